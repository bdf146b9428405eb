//! Letting queries through while a long job shares their one core.
//!
//! The kernel takes a core from a busy thread only at a tick, every few milliseconds, and each query
//! in flight waits that long. So the loops of a load call [`step`], which pauses while queries come.
//! A lower priority only makes the long turns rarer, and after a yield the kernel often picks the
//! same thread again.

use std::cell::Cell;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

const LONGEST_TURN: Duration = Duration::from_micros(100);
const PAUSE: Duration = Duration::from_micros(300);
/// The clock is read once in this many steps.
const STEPS_A_LOOK: u32 = 16;

/// Whether a query has been answered since the last pause.
static QUERIED: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// On a paced thread, the steps so far and when its turn began.
    static TURN: Cell<Option<(u32, Instant)>> = const { Cell::new(None) };
}

pub(crate) fn has_one_core() -> bool {
    static ONE: LazyLock<bool> =
        LazyLock::new(|| std::thread::available_parallelism().is_ok_and(|cores| cores.get() == 1));
    *ONE
}

/// Paces this thread from now on. With more cores queries have another to run on.
pub(crate) fn begin() {
    TURN.set(has_one_core().then(|| (0, Instant::now())));
}

pub(crate) fn note_query() {
    // The load spares several cores a write to one cache line for every query.
    if !QUERIED.load(Relaxed) {
        QUERIED.store(true, Relaxed);
    }
}

pub(crate) fn step() {
    let Some((steps, mut began)) = TURN.get() else { return };
    if steps.is_multiple_of(STEPS_A_LOOK) && began.elapsed() > LONGEST_TURN {
        if QUERIED.swap(false, Relaxed) {
            std::thread::sleep(PAUSE);
        }
        began = Instant::now();
    }
    TURN.set(Some((steps.wrapping_add(1), began)));
}

/// A field that takes a step when it is dropped, since freeing a large value is a long loop too.
#[derive(Debug, Clone, Default)]
pub(crate) struct PacedDrop;

impl Drop for PacedDrop {
    fn drop(&mut self) {
        step();
    }
}
