//! A digest that tells whether an input is the same in two checkouts. It holds against a forger, since a
//! pull request that could pass for no change would pass the gate.

use std::fs::File;
use std::hash::{Hash, Hasher};
use std::io::Read;
use std::path::Path;

use sha2::{Digest as _, Sha256};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Digest(u128);

#[derive(Default)]
struct Sha(Sha256);

impl Sha {
    fn digest(self) -> Digest {
        Digest(self.0.finalize().first_chunk().copied().map_or(0, u128::from_le_bytes))
    }
}

impl Hasher for Sha {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        Self(self.0.clone()).digest().short()
    }
}

impl Digest {
    pub fn of<T: Hash>(value: T) -> Self {
        let mut hasher = Sha::default();
        value.hash(&mut hasher);
        hasher.digest()
    }

    /// Of a file's bytes, as far as they can be read. What is no regular file has the default digest.
    pub fn of_file(path: &Path) -> Self {
        let Some(Ok(mut file)) = path.is_file().then(|| File::open(path)) else { return Self::default() };
        let (mut hasher, mut buffer) = (Sha::default(), vec![0; 1 << 16]);
        while let Ok(count @ 1..) = file.read(&mut buffer) {
            hasher.write(buffer.get(..count).unwrap_or_default());
        }
        hasher.digest()
    }

    pub fn short(self) -> u64 {
        self.0 as u64
    }
}
