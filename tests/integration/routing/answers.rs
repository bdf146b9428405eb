//! The rules of the Log Router, through `check`.
