//! The probe rules, for any measure of a link's progress.
//!
//! - P1. To look for a deadlock, send a probe to each process that we wait for. It carries its
//!   path, and the progress that we have received from that process.
//! - P2. Drop a probe if we have sent its sender more than that: the wait is about to end.
//! - P3. Otherwise declare deadlock if we are on its path,
//! - P4. or if we have finished.
//! - P5. Otherwise join its path, and pass it on as in P1.
//!
//! A declaration is true provided that a waiting process makes no progress, and that each message
//! on a link has more progress than the one before.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

/// What the probe rules need to know of a process.
pub(super) trait Links {
    /// How far a link has come, such as a count of messages or a simulation time.
    type Progress: Ord;

    /// Each process that this one waits for, with the progress received from it.
    fn waits(&self) -> impl Iterator<Item = (Id, Self::Progress)>;

    /// The progress sent to `peer`.
    fn sent(&self, peer: Id) -> Self::Progress;

    /// Whether this process waits for nobody, and will never make progress again.
    fn is_finished(&self) -> bool;

    /// P2: whether `peer`, which had `received` so much from us, has more coming.
    fn is_stale(&self, peer: Id, received: &Self::Progress) -> bool {
        *received < self.sent(peer)
    }
}

/// A message that follows the edges of the wait-for graph. `P` measures a link's progress.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub struct Probe<P> {
    /// The processes that have sent it.
    pub(super) path: BTreeSet<Id>,
    /// The progress that its sender had received from its receiver.
    pub(super) received: P,
}

/// What a process must do about a probe of type `M`.
#[derive(Debug, Eq, PartialEq)]
pub(super) enum Response<M> {
    Drop,
    Declare,
    /// Send these. There are none if the process waits for nobody.
    Forward(Vec<(Id, M)>),
}

impl<P: Ord> Probe<P> {
    /// P1: the probes to send, each with its receiver.
    pub(super) fn launch(me: Id, links: &impl Links<Progress = P>) -> Vec<(Id, Self)> {
        Self::spread(BTreeSet::new(), me, links)
    }

    /// P2 to P5.
    pub(super) fn arrive(
        self,
        me: Id,
        from: Id,
        links: &impl Links<Progress = P>,
    ) -> Response<Self> {
        if links.is_stale(from, &self.received) {
            Response::Drop
        } else if self.path.contains(&me) || links.is_finished() {
            Response::Declare
        } else {
            Response::Forward(Self::spread(self.path, me, links))
        }
    }

    fn spread(mut path: BTreeSet<Id>, me: Id, links: &impl Links<Progress = P>) -> Vec<(Id, Self)> {
        path.insert(me);
        links.waits().map(|(to, received)| (to, Self { path: path.clone(), received })).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// Waits for process 2, heard last at time 4, and has sent everyone time 7.
    struct Timed;

    impl Links for Timed {
        type Progress = Duration;

        fn waits(&self) -> impl Iterator<Item = (Id, Duration)> {
            [(Id::from(2), Duration::from_secs(4))].into_iter()
        }

        fn sent(&self, _: Id) -> Duration {
            Duration::from_secs(7)
        }

        fn is_finished(&self) -> bool {
            false
        }
    }

    fn probe(path: &[usize], time: u64) -> Probe<Duration> {
        let path = path.iter().copied().map(Id::from).collect();
        Probe { path, received: Duration::from_secs(time) }
    }

    #[test]
    fn progress_may_be_a_time() {
        let (me, next) = (Id::from(1), Id::from(2));
        let arrive = |probe: Probe<_>| probe.arrive(me, Id::from(0), &Timed);
        assert_eq!(Probe::launch(me, &Timed), [(next, probe(&[1], 4))]);
        assert_eq!(arrive(probe(&[0, 1], 6)), Response::Drop);
        assert_eq!(arrive(probe(&[0, 1], 7)), Response::Declare);
        assert_eq!(arrive(probe(&[0], 7)), Response::Forward(vec![(next, probe(&[0, 1], 4))]));
    }
}
