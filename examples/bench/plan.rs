//! The searches of one run of the benchmark, and what they cost.

use crate::Result;
use crate::contender::Contender;
use crate::instance::Instance;
use crate::measure::{self, Measurement};

/// Grouped by instance, so that the searches which are compared run close together.
#[derive(Default)]
pub struct Plan {
    pub heats: Vec<Heat>,
}

/// The contenders on one instance.
pub struct Heat {
    pub instance: Instance,
    pub runs: Vec<(Contender, Vec<Measurement>)>,
}

impl Plan {
    pub fn add(&mut self, instance: &Instance, contender: Contender) {
        let place = self.heats.iter().position(|heat| heat.instance == *instance);
        let place = place.unwrap_or_else(|| {
            self.heats.push(Heat { instance: instance.clone(), runs: Vec::new() });
            self.heats.len() - 1
        });
        let runs = &mut self.heats[place].runs;
        if let Err(at) = runs.binary_search_by_key(&contender, |(other, _)| *other) {
            runs.insert(at, (contender, Vec::new()));
        }
    }

    /// The run with the median wall time.
    pub fn median(&self, instance: &Instance, contender: Contender) -> Option<Measurement> {
        let heat = self.heats.iter().find(|heat| heat.instance == *instance)?;
        let mut runs = heat.runs.iter().find(|(other, _)| *other == contender)?.1.clone();
        runs.sort_by(|a, b| a.wall_seconds.total_cmp(&b.wall_seconds));
        runs.get(runs.len() / 2).copied()
    }
}

impl Heat {
    /// Runs the contenders in turns, `repeat` times over.
    pub fn run(&mut self, repeat: u8) -> Result<()> {
        eprintln!("{}", self.instance);
        let mut expected = None;
        for _ in 0..repeat {
            for (contender, runs) in &mut self.runs {
                let dir = tempfile::tempdir()?;
                let hint = expected.map_or(0, |(_, states)| states);
                let prepared = contender.prepare(&self.instance, hint, dir.path())?;
                let Some(search) = prepared else { continue };
                let run = measure::run(&search, dir.path())
                    .map_err(|why| format!("{contender} failed: {why}"))?;
                let Measurement { states, wall_seconds: wall, cpu_seconds: cpu, .. } = run;
                eprintln!("  {contender:30}{states:>10} states{wall:8.2} s{cpu:8.2} s of CPU");
                compare_counts(*expected.get_or_insert((*contender, states)), *contender, states)?;
                runs.push(run);
            }
        }
        Ok(())
    }
}

fn compare_counts(first: (Contender, u64), contender: Contender, states: u64) -> Result<()> {
    let (first, expected) = first;
    // There Spin counts pairs of a state and a state of the claim. Its search for safety, which
    // always comes before, has shown that the model itself has the right number.
    let is_product = contender == Contender::SpinLiveness;
    if states == expected || (is_product && states > expected) {
        return Ok(());
    }
    Err(format!("{contender} found {states} states, but {first} found {expected}").into())
}
