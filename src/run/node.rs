//! One actor with its timers and random choices. Events come in, commands go out, and the time is
//! an argument: there is no socket, clock or file here.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use comity_models::Checkable;
use stateright::actor::ActorModelAction::{Deliver, SelectRandom, Timeout};
use stateright::actor::{Command, Id, Out, is_no_op_with_timer};

use super::timers::{Alarm, Timers};
use crate::system::Event;

/// Keeps a timer that only arms itself again, with no delay, from spinning.
const LEAST_IDLE_DELAY: Duration = Duration::from_millis(1);

/// The peer that a timer watches, if it belongs to the failure detector.
type Watched<T> = fn(&T) -> Option<Id>;

/// What a node is made from.
pub(super) struct Blueprint<'a, A: Checkable> {
    pub actor: &'a A,
    pub id: Id,
    pub watched: Option<Watched<A::Timer>>,
    /// Fixes the timers' durations within their ranges, and the random choices.
    pub seed: u64,
}

pub(super) struct Node<'a, A: Checkable> {
    blueprint: Blueprint<'a, A>,
    state: A::State,
    /// What the actor has saved in the turn under way.
    saved: Option<A::Storage>,
    timers: Timers<A::Timer>,
    /// Choices that are made but not yet told to the actor, oldest first.
    choices: VecDeque<(String, A::Random)>,
    rng: fastrand::Rng,
}

/// What the actor did. The host records it, and only then sends.
pub(super) struct Turn<A: Checkable> {
    /// `None` for the start.
    pub event: Option<Event<A>>,
    pub sent: Vec<(Id, A::Msg)>,
    pub saved: Option<A::Storage>,
}

/// What a node does of its own accord.
pub(super) enum Due<A: Checkable> {
    Turn(Turn<A>),
    Ping(Id),
    /// A timer only armed itself again, which the model does not count as a step.
    Idle,
}

impl<'a, A: Checkable> Node<'a, A> {
    /// Starts the actor from what it last saved. Times are measured from any fixed moment.
    pub fn start(
        blueprint: Blueprint<'a, A>,
        storage: Option<A::Storage>,
        now: Duration,
    ) -> (Self, Turn<A>) {
        let mut out = Out::new();
        let state = blueprint.actor.on_start(blueprint.id, &storage, &mut out);
        let rng = fastrand::Rng::with_seed(blueprint.seed);
        let (timers, choices) = (Timers::new(), VecDeque::new());
        let mut node = Self { blueprint, state, saved: None, timers, choices, rng };
        let sent = node.obey(out, Duration::ZERO, now);
        let saved = node.saved.take();
        (node, Turn { event: None, sent, saved })
    }

    pub fn state(&self) -> &A::State {
        &self.state
    }

    /// Tells the failure detector of any sign of life from `peer`.
    pub fn heard(&mut self, peer: Id, now: Duration) {
        self.timers.heard(peer, now);
    }

    pub fn deliver(&mut self, src: Id, msg: A::Msg, now: Duration) -> Turn<A> {
        let Blueprint { actor, id, .. } = self.blueprint;
        let (mut state, mut out) = (Cow::Borrowed(&self.state), Out::new());
        actor.on_msg(id, &mut state, src, msg.clone(), &mut out);
        self.finish(Deliver { src, dst: id, msg }, changed(state), out, now)
    }

    /// When the next timer or choice is due.
    pub fn next_due(&self) -> Option<Duration> {
        if self.choices.is_empty() { self.timers.next_due() } else { Some(Duration::ZERO) }
    }

    /// Fires the most overdue timer.
    pub fn take_due(&mut self, now: Duration) -> Option<Due<A>> {
        let timer = match self.timers.take_due(now)? {
            Alarm::Ping(peer) => return Some(Due::Ping(peer)),
            Alarm::Fire(timer) => timer,
        };
        let Blueprint { actor, id, .. } = self.blueprint;
        let (mut state, mut out) = (Cow::Borrowed(&self.state), Out::new());
        actor.on_timeout(id, &mut state, &timer, &mut out);
        if is_no_op_with_timer(&state, &out, &timer) {
            self.obey(out, LEAST_IDLE_DELAY, now);
            return Some(Due::Idle);
        }
        Some(Due::Turn(self.finish(Timeout(id, timer), changed(state), out, now)))
    }

    /// Tells the actor the outcome of its oldest random choice.
    pub fn take_choice(&mut self, now: Duration) -> Option<Turn<A>> {
        let (key, random) = self.choices.pop_front()?;
        let Blueprint { actor, id, .. } = self.blueprint;
        let (mut state, mut out) = (Cow::Borrowed(&self.state), Out::new());
        actor.on_random(id, &mut state, &random, &mut out);
        Some(self.finish(SelectRandom { actor: id, key, random }, changed(state), out, now))
    }

    fn finish(
        &mut self,
        event: Event<A>,
        changed: Option<A::State>,
        out: Out<A>,
        now: Duration,
    ) -> Turn<A> {
        if let Some(state) = changed {
            self.state = state;
        }
        let sent = self.obey(out, Duration::ZERO, now);
        Turn { event: Some(event), sent, saved: self.saved.take() }
    }

    /// Carries out every command but the sends, which it returns.
    fn obey(&mut self, out: Out<A>, least_delay: Duration, now: Duration) -> Vec<(Id, A::Msg)> {
        let mut sent = Vec::new();
        for command in out {
            match command {
                Command::Send(to, msg) => sent.push((to, msg)),
                Command::SetTimer(timer, range) => {
                    let after = self.draw(range).max(least_delay);
                    match self.blueprint.watched.and_then(|watched| watched(&timer)) {
                        Some(peer) => self.timers.watch(timer, peer, after, now),
                        None => self.timers.set(timer, after, now),
                    }
                }
                Command::CancelTimer(timer) => self.timers.cancel(&timer),
                Command::ChooseRandom(key, options) => {
                    self.choices.retain(|(other, _)| *other != key);
                    self.choices.extend(self.rng.choice(options).map(|choice| (key, choice)));
                }
                Command::Save(storage) => self.saved = Some(storage),
            }
        }
        sent
    }

    fn draw(&mut self, range: Range<Duration>) -> Duration {
        let width = range.end.saturating_sub(range.start).as_nanos();
        let width = u64::try_from(width).unwrap_or(u64::MAX);
        range.start + Duration::from_nanos(self.rng.u64(..width.max(1)))
    }
}

fn changed<T: Clone>(state: Cow<T>) -> Option<T> {
    match state {
        Cow::Borrowed(_) => None,
        Cow::Owned(state) => Some(state),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use stateright::actor::Actor;

    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    /// Rolls a die unless it has saved a roll. Its timer only arms itself again, with no delay.
    struct Die;

    impl Actor for Die {
        type Msg = ();
        type State = Option<u8>;
        type Timer = ();
        type Storage = u8;
        type Random = u8;

        fn on_start(&self, _: Id, saved: &Option<u8>, out: &mut Out<Self>) -> Option<u8> {
            out.set_timer((), SECOND..2 * SECOND);
            out.choose_random("roll", (1..=6).collect());
            if saved.is_some() {
                out.remove_random("roll");
            }
            *saved
        }

        fn on_random(&self, _: Id, state: &mut Cow<Option<u8>>, &roll: &u8, out: &mut Out<Self>) {
            *state.to_mut() = Some(roll);
            out.save(roll);
        }

        fn on_timeout(&self, _: Id, _: &mut Cow<Option<u8>>, (): &(), out: &mut Out<Self>) {
            out.set_timer((), Duration::ZERO..Duration::ZERO);
        }
    }

    fn die(seed: u64, saved: Option<u8>) -> Node<'static, Die> {
        let blueprint = Blueprint { actor: &Die, id: Id::from(0), watched: None, seed };
        Node::start(blueprint, saved, Duration::ZERO).0
    }

    #[test]
    fn the_seed_fixes_choices_and_durations_within_their_ranges() {
        let draw = |seed| {
            let mut node = die(seed, None);
            let roll = node.take_choice(Duration::ZERO).unwrap().saved;
            assert_eq!(roll, *node.state());
            (roll.unwrap(), node.next_due().unwrap())
        };
        assert_eq!(draw(7), draw(7));
        let (rolls, dues): (BTreeSet<_>, BTreeSet<_>) = (0..100).map(draw).unzip();
        assert_eq!(rolls, (1..=6).collect());
        assert!(dues.len() > 1 && dues.iter().all(|due| (SECOND..2 * SECOND).contains(due)));
    }

    #[test]
    fn a_node_starts_from_what_it_saved_and_can_withdraw_a_choice() {
        let mut node = die(0, Some(4));
        assert!(node.take_choice(Duration::ZERO).is_none());
        assert_eq!(*node.state(), Some(4));
    }

    #[test]
    fn a_timer_that_only_arms_itself_is_no_event_and_does_not_spin() {
        let mut node = die(0, Some(4));
        assert!(matches!(node.take_due(2 * SECOND), Some(Due::Idle)));
        assert_eq!(node.next_due(), Some(2 * SECOND + LEAST_IDLE_DELAY));
    }
}
