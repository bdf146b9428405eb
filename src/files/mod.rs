//! What every reader of files needs: which names mean what, the encodings, and a digest of contents.

mod digest;
mod encoding;
mod layout;

pub(crate) use digest::Digest;
pub(crate) use encoding::{decode_text, unmarked_encoding};
pub(crate) use layout::{
    Variable, clean, file_name, is_in_tests, is_read_unasked, is_source_file, is_variables_name, qualifier,
    real_path, relative, repository_of, source_stem,
};
