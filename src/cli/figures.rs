//! Counts, sizes and shares, as people read them.

use crate::entries::Volume;

const BAR_WIDTH: f64 = 10.0;

/// `1,200`.
pub(super) fn number(value: u64) -> String {
    if value < 1000 { value.to_string() } else { format!("{},{:03}", number(value / 1000), value % 1000) }
}

/// `1 entry`, `1,200 entries`.
pub(super) fn entries(value: u64) -> String {
    format!("{} {}", number(value), if value == 1 { "entry" } else { "entries" })
}

/// In the binary units that Google bills in.
pub(super) fn size(bytes: u64) -> String {
    let mut shown = format!("{bytes} B");
    let mut amount = bytes as f64;
    for unit in ["KiB", "MiB", "GiB", "TiB", "PiB"] {
        if amount >= 1024.0 {
            amount /= 1024.0;
            shown = format!("{amount:.1} {unit}");
        }
    }
    shown
}

/// A part of all the bytes, or of all the entries where rows came with no sizes.
pub(super) struct Share(f64);

impl Share {
    pub fn of(part: Volume, whole: Volume) -> Self {
        let (part, whole) =
            if whole.bytes > 0 { (part.bytes, whole.bytes) } else { (part.entries, whole.entries) };
        Self(part as f64 / whole.max(1) as f64)
    }

    /// Only nothing is `0%`, and only everything is `100%`.
    pub fn percent(&self) -> String {
        match self.0 * 100.0 {
            percent if percent > 0.0 && percent < 1.0 => "<1%".to_owned(),
            percent if percent > 99.0 && percent < 100.0 => ">99%".to_owned(),
            percent => format!("{percent:.0}%"),
        }
    }

    pub fn bar(&self) -> String {
        let filled = (self.0 * BAR_WIDTH).round().min(BAR_WIDTH) as usize;
        format!("{}{} {}", "█".repeat(filled), "░".repeat(BAR_WIDTH as usize - filled), self.percent())
    }
}
