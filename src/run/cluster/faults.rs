//! When to kill a node and start it again, and when to split the network and heal it.

use std::time::Duration;

use super::Options;
use super::fleet::Fleet;
use crate::catalog::Settings;
use crate::run::audit::Prospect;

/// The longest that a node which is to recover stays down.
const DOWNTIME: Duration = Duration::from_secs(5);

/// A kill or a partition comes at most this many events per node after the last.
const EVENTS_PER_NODE: u64 = 8;

pub(super) enum Fault {
    Kill(usize),
    Restart(usize),
    /// Parts these nodes from the others.
    Partition(Vec<usize>),
    Heal,
}

pub(super) struct Plan {
    crashes_left: usize,
    recover: bool,
    /// The node to restart, and when it was killed.
    down: Option<(usize, Duration)>,
    /// The count of events at which the next kill is due, once drawn.
    kill_at: Option<u64>,
    rng: fastrand::Rng,
    partitions: Partitions,
}

struct Partitions {
    left: usize,
    length: Duration,
    /// The count of events at which the next is due, once drawn.
    split_at: Option<u64>,
    /// When the one in force ends.
    heal_at: Option<Duration>,
    rng: fastrand::Rng,
}

impl Partitions {
    fn next(&mut self, fleet: &Fleet, settled: bool) -> Option<Fault> {
        if self.heal_at.is_some() {
            return self.heal_at.take_if(|at| fleet.elapsed() >= *at).map(|_| Fault::Heal);
        }
        let mut side = fleet.live();
        if self.left == 0 || side.len() < 2 {
            return None;
        }
        let (events, span) = (fleet.audit.counts().events, EVENTS_PER_NODE * side.len() as u64);
        self.split_at.get_or_insert_with(|| events + self.rng.u64(1..=span));
        self.split_at.take_if(|at| settled || events >= *at)?;
        self.left -= 1;
        self.heal_at = Some(fleet.elapsed().saturating_add(self.length));
        self.rng.shuffle(&mut side);
        side.truncate(self.rng.usize(1..=side.len() / 2));
        side.sort_unstable();
        Some(Fault::Partition(side))
    }
}

impl Plan {
    pub fn new(settings: &Settings, options: &Options) -> Self {
        let Settings { crashes, recover, .. } = *settings;
        let rng = fastrand::Rng::with_seed(options.seed);
        let partitions = Partitions {
            left: options.partitions,
            length: options.heal_after,
            split_at: None,
            heal_at: None,
            rng: fastrand::Rng::with_seed(!options.seed),
        };
        Self { crashes_left: crashes, recover, down: None, kill_at: None, rng, partitions }
    }

    /// The fault to inject now. For a `settled` run, `None` means that there are no more.
    pub fn next(&mut self, fleet: &Fleet, settled: bool) -> Option<Fault> {
        self.partitions.next(fleet, settled).or_else(|| self.next_crash(fleet, settled))
    }

    fn next_crash(&mut self, fleet: &Fleet, settled: bool) -> Option<Fault> {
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
