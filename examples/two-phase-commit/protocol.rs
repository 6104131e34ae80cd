//! Two-phase commit. Node 0 coordinates, and the others take part.

use comity::prelude::*;

/// The protocols that the commands know, each with its default parameters.
pub fn catalog() -> Catalog {
    Catalog::new().with(TwoPhaseCommit { participants: 2 })
}

const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Msg {
    Prepare,
    Yes,
    No,
    Commit,
    Abort,
}

#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize, Deserialize)]
pub enum Timer {
    GiveUp,
}

#[derive(Clone, Debug, Hash, PartialEq, Serialize)]
pub enum State {
    Collecting { awaited: Vec<Id> },
    Working,
    Prepared,
    Committed,
    Aborted,
}

pub enum Role {
    Coordinator(Vec<Id>),
    Participant,
}

impl Role {
    fn decide(&self, state: &mut State, decision: Msg, out: &mut Out<Self>) {
        *state = match decision {
            Msg::Commit => State::Committed,
            _ => State::Aborted,
        };
        out.cancel_timer(Timer::GiveUp);
        if let Role::Coordinator(participants) = self {
            out.broadcast(participants, &decision);
        }
    }
}

impl Actor for Role {
    type Msg = Msg;
    type Timer = Timer;
    type State = State;
    type Storage = ();
    type Random = ();

    fn on_start(&self, _: Id, _: &Option<()>, out: &mut Out<Self>) -> State {
        out.set_timer(Timer::GiveUp, PATIENCE..PATIENCE);
        let Role::Coordinator(participants) = self else { return State::Working };
        out.broadcast(participants, &Msg::Prepare);
        State::Collecting { awaited: participants.clone() }
    }

    fn on_msg(&self, _: Id, state: &mut Cow<State>, from: Id, msg: Msg, out: &mut Out<Self>) {
        let state = state.to_mut();
        match (&mut *state, &msg) {
            (State::Working, Msg::Prepare) => {
                *state = State::Prepared;
                out.send(from, Msg::Yes);
            }
            (State::Aborted, Msg::Prepare) => out.send(from, Msg::No),
            (State::Collecting { awaited }, Msg::Yes) => {
                awaited.retain(|&id| id != from);
                if awaited.is_empty() {
                    self.decide(state, Msg::Commit, out);
                }
            }
            (State::Collecting { .. }, Msg::No) => self.decide(state, Msg::Abort, out),
            (State::Working | State::Prepared, Msg::Commit | Msg::Abort) => {
                self.decide(state, msg, out);
            }
            _ => {} // A vote or a decision that comes after this node has decided.
        }
    }

    fn on_timeout(&self, _: Id, state: &mut Cow<State>, _: &Timer, out: &mut Out<Self>) {
        // A yes is a promise: the coordinator may already have committed on it.
        if **state != State::Prepared {
            self.decide(state.to_mut(), Msg::Abort, out);
        }
    }

    fn name(&self) -> String {
        match self {
            Role::Coordinator(_) => "coordinator".into(),
            Role::Participant => "p".into(),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct TwoPhaseCommit {
    pub participants: usize,
}

impl Protocol for TwoPhaseCommit {
    type Actor = Role;

    const NAME: &str = "two-phase-commit";
    const SUMMARY: &str = "all nodes commit, or none does";

    fn spec(&self, _: &str, _: Environment) -> SpecResult<Role> {
        if !(1..=63).contains(&self.participants) {
            return Err("`participants` must be from 1 to 63".into());
        }
        let mut roles = vec![Role::Coordinator(Id::vec_from(1..=self.participants))];
        roles.extend((0..self.participants).map(|_| Role::Participant));
        Ok(Spec::new(roles)
            .always("atomic", |view| {
                let some = |state| view.nodes().any(|node| *node == state);
                !(some(State::Committed) && some(State::Aborted))
            })
            .meaning("no node commits while another aborts")
            .leads_to_at(
                "decides",
                1..=self.participants,
                |node| *node == State::Prepared,
                |node| matches!(node, State::Committed | State::Aborted),
            )
            .meaning("a participant that has voted yes learns the decision")
            .sometimes("commits", |view| view.nodes().all(|node| *node == State::Committed)))
    }
}
