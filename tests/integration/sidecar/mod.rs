//! What operators rely on, against the real binary.

mod directories;
mod durability;
mod files;
mod lifecycle;
mod logs;
mod pushes;
mod rotation;
mod settings;
mod starts;
mod urls;
