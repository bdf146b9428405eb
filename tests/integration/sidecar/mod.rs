//! What operators rely on, against the real binary.

mod durability;
mod files;
mod lifecycle;
mod settings;
mod urls;
