//! Text in any encoding that marks itself.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

pub(crate) fn decode_text(bytes: &[u8]) -> String {
    unmarked_encoding(bytes).decode(bytes).0.into_owned()
}

/// A byte-order mark overrides this. Bytes that are not valid become U+FFFD, which no name may
/// hold, so they are harmless in a comment or a binding and refused where they matter.
pub(crate) fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=127, 0, 1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, 0, 1..=127, ..] => UTF_16BE,
        _ => UTF_8,
    }
}
