//! Random systems, on each of which the checker must agree with the plain search.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::panic::{AssertUnwindSafe, catch_unwind};

use comity::Report;
use comity::stateright::actor::ActorModelAction::{
    Crash, Deliver, Drop, Recover, SelectRandom, Timeout,
};

use crate::audit::{audit, replay};
use crate::case::{Case, Claim, Event, NAMES};
use crate::generate::{Family, Generator};
use crate::semantics::Semantics;

const SEEDS: Range<u64> = 0..300;
const SMALL: RangeInclusive<usize> = 0..=150;
const LARGE: RangeInclusive<usize> = 1_000..=4_000;

const SAFETY: [&str; 2] = ["always", "sometimes"];
const LIVENESS: [&str; 3] = ["eventually", "eventually always", "leads to"];
const STEPS: [&str; 6] = ["deliver", "drop", "timeout", "crash", "recover", "choose"];

#[test]
fn stock_models_have_exactly_the_states_and_steps_of_stateright() {
    let census = Census::of(Family::StockSafety, seeds(), 3, SMALL);
    census.assert_varied(&SAFETY);
}

#[test]
fn liveness_of_stock_models_agrees_with_a_fixpoint() {
    let census = Census::of(Family::StockLiveness, seeds(), 3, SMALL);
    census.assert_varied(&[&SAFETY[..], &LIVENESS].concat());
    census.assert_share("loop", 20);
    census.assert_share("rest", 20);
}

#[test]
fn guards_views_and_real_networks_agree() {
    let census = Census::of(Family::Spec, seeds(), 3, SMALL);
    census.assert_varied(&[&SAFETY[..], &LIVENESS].concat());
    census.assert_share("loop", 10);
    census.assert_share("rest", 20);
}

#[test]
fn normal_forms_agree() {
    let census = Census::of(Family::NormalForm, seeds(), 3, SMALL);
    census.assert_varied(&[&SAFETY[..], &LIVENESS].concat());
    census.assert_share("loop that only the normal form closes", 3);
}

/// These outgrow the engine's first tables and batches.
#[test]
fn systems_of_thousands_of_states_agree() {
    let seeds = seeds();
    let few = seeds.start..seeds.start + (seeds.end - seeds.start).div_ceil(SEEDS.end);
    for family in [Family::StockSafety, Family::StockLiveness, Family::Spec, Family::NormalForm] {
        Census::of(family, few.clone(), 5, LARGE);
    }
}

pub fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("COMITY_SEEDS") else { return SEEDS };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    let number = |text: &str| text.parse().expect("COMITY_SEEDS is a count, or FIRST..END");
    number(first)..number(end)
}

/// Asserts that something occurred in at least `percent` of `cases`, if there are enough to tell.
#[track_caller]
pub fn assert_common(what: &str, count: usize, cases: usize, percent: usize) {
    println!("{what}: {count} of {cases}");
    let too_few_to_tell = seeds().count() < SEEDS.count();
    assert!(too_few_to_tell || count * 100 >= cases * percent, "`{what}` is too rare");
}

/// How often each outcome occurred, to show that agreement was not had cheaply.
#[derive(Debug, Default)]
struct Census {
    cases: usize,
    counts: BTreeMap<String, usize>,
}

impl Census {
    /// Audits one case for each seed: the first that the seed gives with so many `states`.
    fn of(family: Family, seeds: Range<u64>, nodes: usize, states: RangeInclusive<usize>) -> Self {
        let mut census = Self::default();
        let mut failures = Vec::new();
        for seed in seeds {
            let mut generator = Generator::new(family, seed, nodes);
            // Tiny systems are the likeliest to fit, and would crowd out the rest.
            let least = *states.start().max(&(seed as usize % 16));
            let (case, graph) = generator.sized(least..=*states.end());
            let audited = catch_unwind(AssertUnwindSafe(|| audit(&case, &graph)));
            match audited.unwrap_or_else(|_| Err("a panic".to_owned())) {
                Ok(report) => census.count(&case, &report),
                Err(why) => failures.push((graph.worlds.len(), seed, why, case)),
            }
        }
        if let Some((states, seed, why, case)) = failures.iter().min_by_key(|failure| failure.0) {
            let count = failures.len();
            panic!(
                "{count} {family:?} cases disagree. The smallest has seed {seed} and {states} \
                 states.\n{why}\n{case:?}"
            );
        }
        println!("{family:?}: {census:?}");
        census
    }

    fn count(&mut self, case: &Case, report: &Report<Event>) {
        self.cases += 1;
        self.note(case.environment.network.to_string());
        for (claim, name) in case.claims.iter().zip(NAMES) {
            let kind = match claim {
                Claim::Always(_) => "always",
                Claim::Sometimes(_) => "sometimes",
                Claim::Eventually(_) => "eventually",
                Claim::EventuallyAlways(_) => "eventually always",
                Claim::LeadsTo(_) => "leads to",
            };
            self.note(format!("{kind} {}", report.verdict(name).expect("it was audited")));
            let Some(run) = report.counterexample(name) else { continue };
            for step in &run.steps {
                self.note(match step {
                    Deliver { .. } => "deliver",
                    Drop(_) => "drop",
                    Timeout(..) => "timeout",
                    Crash(_) => "crash",
                    Recover(_) => "recover",
                    SelectRandom { .. } => "choose",
                });
            }
            if !claim.is_liveness() && run.steps.len() >= 5 {
                self.note("long path");
            }
            if let Some(start) = run.loop_start {
                self.note("loop");
                let worlds = replay(&Semantics::new(case), &run.steps).expect("it was audited");
                if worlds[start] != worlds[run.steps.len()] {
                    self.note("loop that only the normal form closes");
                }
            } else if claim.is_liveness() {
                self.note("rest");
            }
        }
    }

    fn note(&mut self, outcome: impl Into<String>) {
        *self.counts.entry(outcome.into()).or_default() += 1;
    }

    fn assert_varied(&self, kinds: &[&str]) {
        for kind in kinds {
            self.assert_share(&format!("{kind} holds"), 10);
            self.assert_share(&format!("{kind} violated"), 10);
            self.assert_share(&format!("{kind} bounded"), 3);
        }
        for network in ["fifo", "unordered", "duplicating"] {
            self.assert_share(network, 15);
        }
        self.assert_share("long path", 10);
        for step in STEPS {
            self.assert_share(step, 1);
        }
    }

    /// Asserts that `outcome` occurred at least `least` times for every hundred cases.
    fn assert_share(&self, outcome: &str, least: usize) {
        assert_common(outcome, self.counts.get(outcome).copied().unwrap_or(0), self.cases, least);
    }
}
