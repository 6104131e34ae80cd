//! The probe rules as published, for the faulty variants. A probe has a number in place of a path,
//! and its second arrival at a process is taken for a cycle.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use stateright::actor::Id;

use super::probe::{Links, Response};

/// A probe as published. `P` measures a link's progress.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub struct NumberedProbe<P> {
    initiator: Id,
    number: u64,
    /// The progress that its sender had received from its receiver.
    pub(super) received: P,
}

/// The latest number that a process has seen from each initiator, itself included.
#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub(super) struct Seen(BTreeMap<Id, u64>);

impl Seen {
    /// The probes of a new computation, each with its receiver.
    pub(super) fn launch<L: Links>(
        &mut self,
        me: Id,
        links: &L,
    ) -> Vec<(Id, NumberedProbe<L::Progress>)> {
        self.spread(me, self.latest(me) + 1, links)
    }

    pub(super) fn arrive<L: Links>(
        &mut self,
        from: Id,
        probe: &NumberedProbe<L::Progress>,
        links: &L,
    ) -> Response<NumberedProbe<L::Progress>> {
        if links.is_stale(from, &probe.received) {
            return Response::Drop;
        }
        match probe.number.cmp(&self.latest(probe.initiator)) {
            Ordering::Less => Response::Drop,
            Ordering::Equal => Response::Declare,
            Ordering::Greater if links.is_finished() => Response::Declare,
            Ordering::Greater => {
                Response::Forward(self.spread(probe.initiator, probe.number, links))
            }
        }
    }

    fn latest(&self, initiator: Id) -> u64 {
        self.0.get(&initiator).copied().unwrap_or(0)
    }

    fn spread<L: Links>(
        &mut self,
        initiator: Id,
        number: u64,
        links: &L,
    ) -> Vec<(Id, NumberedProbe<L::Progress>)> {
        self.0.insert(initiator, number);
        let probe = |received| NumberedProbe { initiator, number, received };
        links.waits().map(|(to, received)| (to, probe(received))).collect()
    }
}
