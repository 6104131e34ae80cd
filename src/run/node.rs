//! One actor with its timers and random choices. Events come in, commands go out, and the time is
//! an argument: there is no socket, clock or file here.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use comity_models::Checkable;
use stateright::actor::ActorModelAction::{SelectRandom, Timeout};
use stateright::actor::{Command, Id, Out, is_no_op_with_timer};

use super::timers::{Alarm, Timers};
use crate::system::Event;

/// Keeps a timer that only arms itself again, with no delay, from spinning.
const LEAST_IDLE_DELAY: Duration = Duration::from_millis(1);

const IN_PLACE: &str = "the state is away only while a handler runs";

/// The peer that a timer watches, if it belongs to the failure detector.
pub(super) type Watched<T> = fn(&T) -> Option<Id>;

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
    state: Option<A::State>,
    timers: Timers<A::Timer>,
    /// Choices that are made but not yet told to the actor, oldest first.
    choices: VecDeque<(String, A::Random)>,
    rng: fastrand::Rng,
}

/// What the actor did. The host records it, and only then sends.
pub(super) struct Turn<A: Checkable> {
    pub sent: Vec<(Id, A::Msg)>,
    pub saved: Option<A::Storage>,
}

/// What a node does of its own accord.
pub(super) enum Due<A: Checkable> {
    Turn(Event<A>, Turn<A>),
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
        let mut node = Self { blueprint, state: Some(state), timers, choices, rng };
        let turn = node.obey(out, Duration::ZERO, now);
        (node, turn)
    }

    pub fn id(&self) -> Id {
        self.blueprint.id
    }

    pub fn state(&self) -> &A::State {
        self.state.as_ref().expect(IN_PLACE)
    }

    pub fn state_mut(&mut self) -> &mut A::State {
        self.state.as_mut().expect(IN_PLACE)
    }

    /// Tells the failure detector of any sign of life from `peer`.
    pub fn heard(&mut self, peer: Id, now: Duration) {
        self.timers.heard(peer, now);
    }

    pub fn deliver(&mut self, src: Id, msg: A::Msg, now: Duration) -> Turn<A> {
        self.handle(now, |actor, id, state, out| actor.on_msg(id, state, src, msg, out))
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
        // Borrowed, since only that shows whether the handler touched the state.
        let (mut state, mut out) = (Cow::Borrowed(self.state()), Out::new());
        actor.on_timeout(id, &mut state, &timer, &mut out);
        if is_no_op_with_timer(&state, &out, &timer) {
            self.obey(out, LEAST_IDLE_DELAY, now);
            return Some(Due::Idle);
        }
        if let Cow::Owned(state) = state {
            self.state = Some(state);
        }
        Some(Due::Turn(Timeout(id, timer), self.obey(out, Duration::ZERO, now)))
    }

    /// Fires `timer` whether or not it is due, if it is armed.
    pub fn fire(&mut self, timer: &A::Timer, now: Duration) -> Option<Turn<A>> {
        self.timers.cancel(timer).then(|| {
            self.handle(now, |actor, id, state, out| actor.on_timeout(id, state, timer, out))
        })
    }

    /// The oldest open choice, with the outcome that the seed has given it.
    pub fn next_choice(&self) -> Option<Event<A>> {
        let (key, random) = self.choices.front()?.clone();
        Some(SelectRandom { actor: self.id(), key, random })
    }

    /// Tells the actor the outcome of the choice `key`, if that is open.
    pub fn choose(&mut self, key: &str, random: &A::Random, now: Duration) -> Option<Turn<A>> {
        let place = self.choices.iter().position(|(open, _)| open == key)?;
        self.choices.remove(place);
        Some(self.handle(now, |actor, id, state, out| actor.on_random(id, state, random, out)))
    }

    /// Runs a handler on the state itself, so that an event costs no copy of a large state.
    pub fn handle(
        &mut self,
        now: Duration,
        handler: impl FnOnce(&A, Id, &mut Cow<A::State>, &mut Out<A>),
    ) -> Turn<A> {
        let (mut state, mut out) = (Cow::Owned(self.state.take().expect(IN_PLACE)), Out::new());
        handler(self.blueprint.actor, self.blueprint.id, &mut state, &mut out);
        self.state = Some(state.into_owned());
        self.obey(out, Duration::ZERO, now)
    }

    /// Carries out every command but the sends and the save, which it returns.
    fn obey(&mut self, out: Out<A>, least_delay: Duration, now: Duration) -> Turn<A> {
        let (mut sent, mut saved) = (Vec::new(), None);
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
                Command::CancelTimer(timer) => _ = self.timers.cancel(&timer),
                Command::ChooseRandom(key, options) => {
                    self.choices.retain(|(other, _)| *other != key);
                    self.choices.extend(self.rng.choice(options).map(|choice| (key, choice)));
                }
                Command::Save(storage) => saved = Some(storage),
            }
        }
        Turn { sent, saved }
    }

    fn draw(&mut self, range: Range<Duration>) -> Duration {
        let width = range.end.saturating_sub(range.start).as_nanos();
        let width = u64::try_from(width).unwrap_or(u64::MAX);
        range.start + Duration::from_nanos(self.rng.u64(..width.max(1)))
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
            let Some(SelectRandom { key, random, .. }) = node.next_choice() else { panic!() };
            let roll = node.choose(&key, &random, Duration::ZERO).unwrap().saved;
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
        assert!(node.next_choice().is_none());
        assert!(node.choose("roll", &1, Duration::ZERO).is_none());
        assert_eq!(*node.state(), Some(4));
    }

    #[test]
    fn a_timer_that_only_arms_itself_is_no_event_and_does_not_spin() {
        let mut node = die(0, Some(4));
        assert!(matches!(node.take_due(2 * SECOND), Some(Due::Idle)));
        assert_eq!(node.next_due(), Some(2 * SECOND + LEAST_IDLE_DELAY));
    }
}
