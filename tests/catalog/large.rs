//! Random schedules on instances too large to search.
//!
//! `COMITY_SEED=7 cargo test --test catalog` tries other schedules.

use std::path::{Path, PathBuf};

use comity::Catalog;
use comity::testing::{Failure, Instance, Run};

use crate::binary::{assert_replays, models};
use crate::data::{self, Large};

/// A shrunk failure is short enough to read.
const MOST_SHRUNK_STEPS: usize = 100;

fn try_schedules(model: &str, large: &Large) -> Result<Vec<Run>, Failure> {
    let seed = std::env::var("COMITY_SEED").map_or(0, |seed| seed.parse().expect("a number"));
    let instance = Instance::new(&Catalog::builtin(), model, &large.settings.to_string())
        .unwrap_or_else(|error| panic!("{model}, {}: {error}", large.name));
    instance.try_schedules(seed, large.cases, large.steps)
}

/// Saves under `target/`, where the trace outlives the test.
fn saved(failure: &Failure, model: &str, index: usize) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{model}-{index}.json"));
    failure.save(&path).expect("the trace is saved");
    path
}

#[test]
fn every_model_has_a_sound_large_instance() {
    for model in models() {
        let sound = data::of(&model.name).large.iter().any(|large| large.violates.is_none());
        assert!(sound, "{} has no large instance that must pass", model.name);
    }
}

#[test]
fn sound_instances_stay_safe_and_finish_under_any_schedule() {
    for model in models().into_iter().map(|model| model.name) {
        let all = data::of(&model).large;
        for (index, large) in all.iter().enumerate().filter(|(_, large)| large.violates.is_none()) {
            let runs = try_schedules(&model, large).unwrap_or_else(|failure| {
                let trace = saved(&failure, &model, index);
                panic!("{}: {failure}; see `comity replay {}`", large.name, trace.display())
            });
            let finished = runs.iter().filter(|run| run.finished && run.steps > 0).count();
            assert_eq!(finished, large.cases as usize, "{model}, {}: runs finished", large.name);
        }
    }
}

#[test]
fn faulty_instances_fail_with_a_short_trace_that_replays() {
    for model in models().into_iter().map(|model| model.name) {
        let all = data::of(&model).large;
        for (index, large) in all.iter().enumerate().filter(|(_, large)| large.violates.is_some()) {
            let Err(failure) = try_schedules(&model, large) else {
                panic!("{model}, {}: no schedule found the fault", large.name)
            };
            println!("{}: {failure}", large.name);
            assert_eq!(failure.property(), large.violates.as_deref(), "{model}, {}", large.name);
            assert!(failure.steps() <= MOST_SHRUNK_STEPS, "{}: {failure}", large.name);
            assert_replays(&saved(&failure, &model, index));
        }
    }
}
