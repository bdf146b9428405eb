//! TCP and Unix-socket listeners.

use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;
use std::{fmt, fs, io};

use tokio::net::{TcpListener, TcpStream, UnixListener, UnixStream};

use crate::policy::{Invalid, printable, quote};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Address {
    Tcp { host: String, port: u16 },
    Unix(PathBuf),
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let tcp = || {
            let (host, port) = text.rsplit_once(':')?;
            let host = host.strip_prefix('[').and_then(|host| host.strip_suffix(']')).unwrap_or(host);
            let is_name =
                !host.is_empty() && host.bytes().all(|b| b.is_ascii_alphanumeric() || b".-_".contains(&b));
            let is_host = is_name || host.parse::<std::net::Ipv6Addr>().is_ok();
            Some(Self::Tcp { host: is_host.then(|| host.to_owned())?, port: port.parse().ok()? })
        };
        let unix =
            text.strip_prefix("unix:").filter(|path| !path.is_empty()).map(|path| Self::Unix(path.into()));
        unix.or_else(tcp).ok_or_else(|| {
            Invalid::new(format!("{} is not an address", quote(text)))
                .advise("write `HOST:PORT` or `unix:PATH`")
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp { host, port } if host.contains(':') => write!(f, "[{host}]:{port}"),
            Self::Tcp { host, port } => write!(f, "{host}:{port}"),
            Self::Unix(path) => write!(f, "unix:{}", printable(&path.to_string_lossy())),
        }
    }
}

pub(crate) enum Listener {
    Tcp(TcpListener),
    Unix(UnixListener, PathBuf),
}

pub(super) enum Stream {
    Tcp(TcpStream, std::net::IpAddr),
    Unix(UnixStream),
}

impl Listener {
    /// The listener, and its address with the port filled in.
    pub async fn bind(address: &Address) -> io::Result<(Self, Address)> {
        match address {
            Address::Tcp { host, port } => {
                let listener = TcpListener::bind((host.as_str(), *port)).await?;
                let bound = listener.local_addr()?;
                Ok((Self::Tcp(listener), Address::Tcp { host: bound.ip().to_string(), port: bound.port() }))
            }
            Address::Unix(path) => {
                // A killed process leaves its socket behind. A live one, or any other file, stays.
                let is_socket = fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket());
                if is_socket
                    && UnixStream::connect(path)
                        .await
                        .is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused)
                {
                    fs::remove_file(path)?;
                }
                Ok((Self::Unix(UnixListener::bind(path)?, path.clone()), address.clone()))
            }
        }
    }

    pub(super) async fn accept(&self) -> io::Result<Stream> {
        match self {
            Self::Tcp(listener) => {
                let (stream, peer) = listener.accept().await?;
                // It fails only if the peer has already gone, which the first read then shows.
                let _ = stream.set_nodelay(true);
                Ok(Stream::Tcp(stream, peer.ip()))
            }
            Self::Unix(listener, _) => Ok(Stream::Unix(listener.accept().await?.0)),
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if let Self::Unix(_, path) = self {
            let _ = fs::remove_file(path);
        }
    }
}
