//! Merges the nodes' logs into one run of the model, and checks it on the way.

mod account;
mod goals;
#[cfg(test)]
mod tests;

use std::collections::{BTreeSet, VecDeque};

use comity_models::{History, Portable};
use serde::Deserialize;
use serde_json::Value;
use stateright::actor::ActorModelAction::{Deliver, Timeout};
use stateright::actor::{Envelope, Id};

use super::log::{Record, Sent, shown};
use crate::system::{Event, Refusal, System, World};
use crate::trace::Step;
use account::Awaited;
pub(crate) use account::{Account, Counts, Prospect, Standing};
use goals::Goals;

/// Why the logs are not a sound run of the model.
#[derive(Debug, PartialEq, thiserror::Error)]
pub(crate) enum Finding {
    #[error("the safety property `{property}` is violated")]
    Violated { property: String },
    #[error("line {line} of {node}'s log is no step of the model: {why}")]
    Diverged { node: String, line: usize, why: String },
}

/// A run so far, whatever the model's types.
pub(crate) trait Audit {
    /// Adds the next record of a node's log.
    fn push(&mut self, node: usize, record: Record);

    /// Applies every record whose causes are in the logs.
    fn merge(&mut self) -> Result<(), Finding>;

    /// As `merge`, when the logs are whole: a record left over has no cause.
    fn merge_all(&mut self) -> Result<(), Finding>;

    /// Whether the model has done its work and owes no liveness goal.
    fn is_settled(&self) -> bool;

    fn prospect(&self) -> Prospect;

    /// Whether the model says whose crash is most telling.
    fn names_victims(&self) -> bool;

    fn victim(&self) -> Option<usize>;

    fn counts(&self) -> Counts;

    fn account(&self) -> Account;

    /// The merged run, if the audit was asked to keep it.
    fn steps(&self) -> serde_json::Result<Vec<Step>>;
}

pub(super) struct Auditor<'s, A: Portable, H: History> {
    system: &'s System<'static, A, (), H>,
    world: World<A, H>,
    goals: Goals<'s, A, H>,
    logs: Vec<Log>,
    /// A safety property that the run has violated.
    violated: Option<&'s str>,
    broken_assumptions: BTreeSet<&'s str>,
    counts: Counts,
    steps: Option<Vec<Event<A>>>,
}

#[derive(Default)]
struct Log {
    backlog: VecDeque<Record>,
    merged: usize,
}

impl<'s, A: Portable, H: History> Auditor<'s, A, H> {
    pub fn new(system: &'s System<'static, A, (), H>, keep_steps: bool) -> Self {
        let (world, mut goals) = (system.start(), Goals::new(system));
        Self {
            system,
            violated: goals.observe(&world),
            world,
            goals,
            logs: (0..system.nodes()).map(|_| Log::default()).collect(),
            broken_assumptions: BTreeSet::new(),
            counts: Counts::default(),
            steps: keep_steps.then(Vec::new),
        }
    }

    /// Applies the earliest record that can be, and says whether there was one.
    fn merge_one(&mut self) -> Result<bool, Finding> {
        let head = |(node, log): (usize, &Log)| Some((log.backlog.front()?.time, node));
        let mut heads: Vec<_> = self.logs.iter().enumerate().filter_map(head).collect();
        heads.sort_unstable();
        for (_, node) in heads {
            let record = self.logs[node].backlog.pop_front().expect("the log has a head");
            if self.follow(node, &record).map_err(|why| self.diverged(node, why))? {
                self.logs[node].merged += 1;
                return Ok(true);
            }
            self.logs[node].backlog.push_front(record);
        }
        Ok(false)
    }

    /// Applies `record`, unless it delivers a message whose sending has yet to be merged.
    fn follow(&mut self, node: usize, record: &Record) -> Result<bool, String> {
        let mut to_bury = false;
        // The model's first state already has every node started.
        if let Some(step) = &record.event {
            let event = step.event::<A>().map_err(|error| error.to_string())?;
            let sent = match self.force(event) {
                Ok(sent) => sent,
                Err(Refusal::NotInFlight) => return Ok(false),
                Err(why @ Refusal::NotFirst) => {
                    return Err(format!("{why}, so UDP has dropped or reordered it"));
                }
                Err(why) => return Err(why.to_string()),
            };
            self.counts.events += 1;
            if matches!(step, Step::Deliver { from, to, .. } if from != to) {
                self.counts.delivered += 1;
            }
            if !same_sends::<A>(&sent, &record.sent) {
                return Err(format!("the model sends {sent:?}. {IMPURE}"));
            }
            to_bury = self.world.state.crashed.contains(&true);
        }
        if !matches!(record.event, Some(Step::Crash { .. })) {
            let expected = shown(self.world.view().node(node));
            if expected != record.state && sorted(&expected) != sorted(&record.state) {
                return Err(format!("the model's state is {expected}. {IMPURE}"));
            }
        }
        if to_bury {
            self.lose_messages_to_the_dead();
        }
        Ok(true)
    }

    /// Takes one step, and returns what it sent.
    fn force(&mut self, event: Event<A>) -> Result<Vec<Envelope<A::Msg>>, Refusal> {
        if let Timeout(id, timer) = &event {
            self.broken_assumptions.extend(self.system.holding_back(
                &self.world.view(),
                *id,
                timer,
            ));
        }
        let effects = self.system.force(&mut self.world, &event)?;
        self.violated = self.goals.observe(&self.world);
        if let Some(steps) = &mut self.steps {
            steps.push(event);
        }
        Ok(effects.sent)
    }

    /// No log shows these: the process that they were sent to is gone.
    fn lose_messages_to_the_dead(&mut self) {
        while self.violated.is_none() {
            let state = &self.world.state;
            let is_down = |id: Id| state.crashed.get(usize::from(id)) == Some(&true);
            let doomed = state.network.iter_deliverable().find(|envelope| is_down(envelope.dst));
            let Some(Envelope { src, dst, msg }) = doomed else { return };
            self.force(Deliver { src, dst, msg: msg.clone() }).expect("it is deliverable");
            self.counts.lost += 1;
        }
    }

    /// Blames the record that `node`'s log has reached. The header is line 1.
    fn diverged(&self, node: usize, why: String) -> Finding {
        let line = self.logs[node].merged + 2;
        Finding::Diverged { node: self.system.names().swap_remove(node), line, why }
    }

    fn backlogged(&self) -> Option<usize> {
        self.logs.iter().position(|log| !log.backlog.is_empty())
    }

    fn standing(&self, id: Id, name: String) -> Standing {
        let view = self.world.view();
        let timers: BTreeSet<_> = view.timers(id).collect();
        let awaited = view.in_flight().filter(|envelope| envelope.dst == id);
        let awaited =
            awaited.map(|sent| Awaited { from: sent.src.into(), message: shown(sent.msg) });
        Standing {
            name,
            up: view.is_up(id),
            state: shown(view.node(id)),
            timers: timers.iter().map(shown).collect(),
            choices: self.world.state.random_choices[usize::from(id)].map.keys().cloned().collect(),
            awaited: awaited.collect(),
        }
    }
}

const IMPURE: &str = "Handlers must be pure, and messages must survive serialisation";

impl<A: Portable, H: History> Audit for Auditor<'_, A, H> {
    fn push(&mut self, node: usize, record: Record) {
        self.logs[node].backlog.push_back(record);
    }

    fn merge(&mut self) -> Result<(), Finding> {
        loop {
            if let Some(property) = self.violated {
                return Err(Finding::Violated { property: property.to_owned() });
            }
            if !self.merge_one()? {
                return Ok(());
            }
        }
    }

    fn merge_all(&mut self) -> Result<(), Finding> {
        self.merge()?;
        match self.backlogged() {
            Some(node) => Err(self.diverged(node, Refusal::NotInFlight.to_string())),
            None => Ok(()),
        }
    }

    fn is_settled(&self) -> bool {
        self.backlogged().is_none()
            && self.goals.unmet().next().is_none()
            && self.system.is_finished(&self.world)
    }

    fn prospect(&self) -> Prospect {
        let view = self.world.view();
        let exists = |id: Id| usize::from(id) < self.system.nodes();
        let will_fire = |timer: &A::Timer| {
            let peer = self.system.parts.watched.and_then(|watched| watched(timer));
            !peer.is_some_and(|peer| exists(peer) && view.is_up(peer))
        };
        let choosing = self.world.state.random_choices.iter().any(|open| !open.map.is_empty());
        if choosing || view.ids().any(|id| view.timers(id).any(will_fire)) {
            Prospect::Initiative
        } else if self.backlogged().is_some() || view.in_flight().any(|sent| exists(sent.dst)) {
            Prospect::Deliveries
        } else {
            Prospect::Nothing
        }
    }

    fn names_victims(&self) -> bool {
        self.system.parts.victim.is_some()
    }

    fn victim(&self) -> Option<usize> {
        self.system.parts.victim.as_ref()?(&self.world.view()).map(usize::from)
    }

    fn counts(&self) -> Counts {
        self.counts
    }

    fn account(&self) -> Account {
        let nodes = self.world.view().ids().zip(self.system.names());
        Account {
            counts: self.counts,
            unmet: self.goals.unmet().collect(),
            broken_assumptions: self.broken_assumptions.iter().map(|&text| text.into()).collect(),
            states: nodes.map(|(id, name)| self.standing(id, name)).collect(),
        }
    }

    fn steps(&self) -> serde_json::Result<Vec<Step>> {
        self.steps.iter().flatten().map(Step::of::<A>).collect()
    }
}

/// Whether each receiver is sent the same. Two processes may walk a hash set of them differently.
fn same_sends<A: Portable>(expected: &[Envelope<A::Msg>], logged: &[Sent]) -> bool {
    let mut expected: Vec<_> = expected.iter().collect();
    let mut logged: Vec<_> = logged.iter().collect();
    expected.sort_by_key(|envelope| envelope.dst);
    logged.sort_by_key(|sent| sent.to);
    expected.len() == logged.len()
        && expected.iter().zip(logged).all(|(envelope, sent)| {
            usize::from(envelope.dst) == sent.to
                && A::Msg::deserialize(&sent.message).is_ok_and(|msg| msg == envelope.msg)
        })
}

/// `value` with its arrays in a fixed order, since two processes may list a hash set differently.
fn sorted(value: &Value) -> Value {
    match value {
        Value::Array(items) => {
            let mut items: Vec<Value> = items.iter().map(sorted).collect();
            items.sort_by_cached_key(Value::to_string);
            items.into()
        }
        Value::Object(fields) => {
            let mut fields: serde_json::Map<_, _> =
                fields.iter().map(|(key, field)| (key.clone(), sorted(field))).collect();
            fields.sort_keys();
            fields.into()
        }
        _ => value.clone(),
    }
}
