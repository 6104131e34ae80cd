//! A catalog's model, built for a test.

use std::cell::RefCell;

use comity_models::{History, NetworkKind, Protocol};
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::checks::assert_passes;
use super::telling::{or_fail, story};
use super::{Failure, Run, Schedule, schedules};
use crate::catalog::{self, Catalog, Overrides, Typed};
use crate::input::reworded;
use crate::suite::Check;
use crate::trace::Trace;

/// A model with its parameters, variant and environment chosen.
pub struct Instance(catalog::Instance);

/// Why a name and settings give no [`Instance`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadSettings(String);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Given {
    variant: Option<String>,
    #[serde(default)]
    params: Map<String, Value>,
    network: Option<NetworkKind>,
    lossy: Option<bool>,
    crashes: Option<usize>,
    recover: Option<bool>,
}

impl Instance {
    /// Builds `model`. `settings` is TOML with any of a check's keys `variant`, `params`, `network`,
    /// `lossy`, `crashes` and `recover`; the model supplies the rest.
    ///
    /// # Errors
    ///
    /// If the model, a key or a value is unknown, or the model refuses its parameters.
    pub fn new(catalog: &Catalog, model: &str, settings: &str) -> Result<Self, BadSettings> {
        let overrides = overrides(settings)?;
        let built = catalog.entry(model).and_then(|entry| entry.instance(&overrides));
        built.map(Self).map_err(|error| BadSettings(error.to_string()))
    }

    /// Builds `protocol`, with `settings` as for [`new`](Self::new).
    ///
    /// # Panics
    ///
    /// Where `new` returns an error.
    #[track_caller]
    pub fn of<P: Protocol<H>, H: History + 'static>(protocol: P, settings: &str) -> Self {
        Self(typed(protocol, settings).instance)
    }

    /// Searches every state, as [`check`](super::check) does.
    ///
    /// # Panics
    ///
    /// Unless every property is `holds` or `bounded`.
    #[track_caller]
    pub fn check(&self) {
        // Only stored traces are looked up in the catalog, and this check has none.
        assert_passes(&Catalog::new(), &[Check::of(self.0.clone())]);
    }

    /// Follows one schedule, and continues fairly.
    ///
    /// # Errors
    ///
    /// The run as it happened, if it goes wrong.
    ///
    /// # Panics
    ///
    /// If a failed run has a message, timer or choice that JSON cannot hold.
    pub fn run(&self, schedule: &Schedule) -> Result<Run, Failure> {
        self.simulate(schedule, false)
    }

    /// [Runs](Self::run) `cases` schedules of up to `steps` steps each. One `seed` always gives the
    /// same runs.
    ///
    /// # Errors
    ///
    /// The first run that goes wrong, shrunk.
    ///
    /// # Panics
    ///
    /// As [`run`](Self::run) does.
    pub fn try_schedules(&self, seed: u64, cases: u32, steps: usize) -> Result<Vec<Run>, Failure> {
        let mut runner = TestRunner::new(Config {
            cases,
            rng_seed: RngSeed::Fixed(seed),
            // The run's own steps shrink further, and sooner, than its schedule.
            max_shrink_iters: 0,
            failure_persistence: None,
            ..Config::default()
        });
        let runs = RefCell::new(Vec::new());
        let outcome = runner.run(&schedules(steps), |schedule| {
            let run = self.run(&schedule).map_err(|why| TestCaseError::fail(why.to_string()))?;
            runs.borrow_mut().push(run);
            Ok(())
        });
        match outcome {
            Ok(()) => Ok(runs.into_inner()),
            Err(TestError::Fail(why, schedule)) => match self.simulate(&schedule, true) {
                Err(failure) => Err(failure),
                Ok(_) => {
                    panic!("{why}, but not when run again: actors and properties must be pure")
                }
            },
            Err(TestError::Abort(why)) => unreachable!("no schedule is ever rejected: {why}"),
        }
    }

    fn simulate(&self, schedule: &Schedule, shrink: bool) -> Result<Run, Failure> {
        let outcome = self.0.model.simulate(schedule, shrink);
        let outcome = outcome
            .unwrap_or_else(|why| panic!("a run failed, and cannot be written as a trace: {why}"));
        outcome.map_err(|run| {
            let trace =
                Trace::new(self.0.settings.clone(), run.property, run.steps, run.loop_start);
            let panic = run.panic.map(|why| format!("{why}\n\n{}", story(&self.0, &trace)));
            Failure { trace: Box::new(trace), panic }
        })
    }
}

fn overrides(settings: &str) -> Result<Overrides, BadSettings> {
    let Given { variant, params, network, lossy, crashes, recover } =
        toml::from_str(settings).map_err(|error| BadSettings(reworded(error.message())))?;
    Ok(Overrides { variant, params, network, lossy, crashes, recover })
}

#[track_caller]
pub(super) fn typed<P: Protocol<H>, H: History + 'static>(
    protocol: P,
    settings: &str,
) -> Typed<P::Actor, H> {
    or_fail(Typed::of(protocol, &or_fail(overrides(settings))))
}
