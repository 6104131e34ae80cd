//! When to kill a node, which one, and when to start it again.

use std::time::Duration;

use super::fleet::Fleet;
use crate::catalog::Settings;
use crate::run::audit::Prospect;

/// The longest that a node which is to recover stays down.
const DOWNTIME: Duration = Duration::from_secs(5);

/// A kill comes at most this many events per node after the last fault.
const EVENTS_PER_NODE: u64 = 8;

pub(super) enum Fault {
    Kill(usize),
    Restart(usize),
}

pub(super) struct Plan {
    crashes_left: usize,
    recover: bool,
    /// The node to restart, and when it was killed.
    down: Option<(usize, Duration)>,
    /// The count of events at which the next kill is due, once drawn.
    kill_at: Option<u64>,
    rng: fastrand::Rng,
}

impl Plan {
    pub fn new(settings: &Settings, seed: u64) -> Self {
        let Settings { crashes, recover, .. } = *settings;
        let rng = fastrand::Rng::with_seed(seed);
        Self { crashes_left: crashes, recover, down: None, kill_at: None, rng }
    }

    /// The fault to inject now. For a `settled` run, `None` means that there are no more.
    pub fn next(&mut self, fleet: &Fleet, settled: bool) -> Option<Fault> {
        if let Some((node, since)) = self.down {
            let stuck = fleet.audit.prospect() == Prospect::Nothing;
            let due = settled || stuck || fleet.elapsed() >= since + DOWNTIME;
            self.down.take_if(|_| due)?;
            return Some(Fault::Restart(node));
        }
        let live = fleet.live();
        if self.crashes_left == 0 || live.len() <= usize::from(!self.recover) {
            return None;
        }
        let events = fleet.audit.counts().events;
        let span = EVENTS_PER_NODE * live.len() as u64;
        let kill_at = *self.kill_at.get_or_insert_with(|| events + self.rng.u64(1..=span));
        let named = fleet.audit.victim().filter(|victim| live.contains(victim));
        let has_target = named.is_some() || !fleet.audit.names_victims();
        if !(settled || events >= kill_at && has_target) {
            return None;
        }
        let victim = named.or_else(|| self.rng.choice(live))?;
        self.crashes_left -= 1;
        self.kill_at = None;
        self.down = self.recover.then(|| (victim, fleet.elapsed()));
        Some(Fault::Kill(victim))
    }
}
