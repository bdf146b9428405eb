//! Reading a token or the certificate again when its files change.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use crate::files::Digest;
use crate::policy::Invalid;

const PERIOD: Duration = Duration::from_millis(500);

pub(crate) struct Rotating {
    /// The name of its setting.
    pub setting: &'static str,
    pub files: Vec<PathBuf>,
    /// Reads the files and puts what they hold in force, or else changes nothing.
    pub reload: Box<dyn Fn() -> Result<(), Invalid> + Send>,
}

impl Rotating {
    /// Follows the files until the process ends. A pipe can be read only once, so it is not followed.
    pub fn start(self) -> io::Result<()> {
        if self.files.iter().all(|file| file.is_file()) {
            std::thread::Builder::new().name("rotation".into()).spawn(move || self.follow())?;
        }
        Ok(())
    }

    fn follow(&self) {
        let (mut seen, mut tried) = (None, None);
        loop {
            let now =
                Some(Digest::of(self.files.iter().map(|file| Digest::of_file(file)).collect::<Vec<_>>()));
            // The first part of a token is a token too, so the files must have lain still since the last look.
            if now == seen && now != tried {
                match (self.reload)() {
                    Ok(()) if tried.is_none() => {}
                    Ok(()) => tracing::info!(setting = self.setting, "read again"),
                    Err(error) => {
                        tracing::warn!(setting = self.setting, %error, "cannot be read again; the last good one stays")
                    }
                }
                tried = now;
            }
            seen = now;
            std::thread::sleep(PERIOD);
        }
    }
}
