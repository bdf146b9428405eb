//! Seeded property tests, against a reference evaluator that shares no code with the engine.

mod audit;
#[cfg(feature = "hcl")]
mod checkouts;
mod diff;
#[cfg(feature = "hcl")]
mod directories;
mod documents;
mod fold;
mod overview;
mod plans;
mod reference;
mod replay;
mod router;
mod routing;
mod rule;
#[cfg(feature = "hcl")]
mod source;
mod splitting;
mod stored;
mod world;
mod writers;

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};

fn check<S: Strategy>(cases: u32, inputs: S, property: impl Fn(S::Value)) {
    let config =
        Config { cases, rng_seed: RngSeed::Fixed(2026), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&inputs, |input| {
        property(input);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
}
