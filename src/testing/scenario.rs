//! One chosen run, as a test that reads as a story.

use std::collections::{BTreeSet, VecDeque};
use std::fmt;

use comity_models::{History, NetworkKind, Portable, Protocol, Trigger, View, in_flight};
use stateright::actor::ActorModelAction::{Crash, Deliver, Drop, Recover, SelectRandom, Timeout};
use stateright::actor::{Envelope, Id};

use super::instance::typed;
use super::replay::broken;
use super::telling::{or_fail, saved, story};
use crate::catalog::Typed;
use crate::system::{Event, World};
use crate::trace::{Step, Trace, Words};

/// Where `deliver_all` gives up on actors that answer each other for ever.
const MOST_DELIVERIES: usize = 100_000;

/// A run of a protocol in which the test chooses every step. Nodes are given by number.
///
/// Steps follow the checker's rules, so the network, the faults and the timing guards of the model
/// apply. A step that cannot happen panics, and lists those that can. So does one that breaks a
/// safety property. A scenario displays as the story of its run so far.
///
/// ```
/// use comity::models::mutex::{Request, RicartAgrawala};
/// use comity::testing::Scenario;
///
/// let mut run = Scenario::new(RicartAgrawala { nodes: 2, ..Default::default() });
/// run.request(1, Request::Acquire);
/// run.request(0, Request::Acquire); // Neither has heard the other: their stamps tie.
/// run.deliver_all();
/// run.request(0, Request::Release); // Only a holder can, so the lower node went first.
/// ```
pub struct Scenario<A: Portable, H: History + 'static = ()> {
    model: Typed<A, H>,
    world: World<A, H>,
    steps: Vec<Step>,
    /// The messages not yet delivered or lost, in the order sent.
    unread: VecDeque<Envelope<A::Msg>>,
    /// The safety properties that the test means to break, and those that it has broken.
    excused: BTreeSet<String>,
    violated: BTreeSet<String>,
}

impl<A: Portable, H: History + 'static> Scenario<A, H> {
    /// Starts the nodes of `protocol`, with its sound rules and the faults that it assumes.
    #[track_caller]
    pub fn new(protocol: impl Protocol<H, Actor = A>) -> Self {
        Self::with(protocol, "")
    }

    /// As [`new`](Self::new), with `settings` as for [`Instance::new`](super::Instance::new), such
    /// as `"crashes = 1"`.
    #[track_caller]
    pub fn with(protocol: impl Protocol<H, Actor = A>, settings: &str) -> Self {
        let model = typed(protocol, settings);
        let world = model.system.start();
        let mut unread: Vec<_> =
            in_flight(&world.state.network).map(|envelope| envelope.to_cloned_msg()).collect();
        // A FIFO channel keeps its order. The other networks have none, and must not vary by run.
        if model.system.network() != NetworkKind::Fifo {
            unread.sort();
        }
        let (excused, violated) = Default::default();
        let mut run =
            Self { model, world, steps: Vec::new(), unread: unread.into(), excused, violated };
        run.assert_safe();
        run
    }

    /// One node's state.
    pub fn node(&self, node: impl Into<Id>) -> &A::State {
        self.view().node(node)
    }

    /// The whole state, as a property sees it.
    pub fn view(&self) -> View<'_, A, H> {
        self.world.view()
    }

    /// Hands a message in flight to its receiver.
    #[track_caller]
    pub fn deliver(&mut self, from: impl Into<Id>, to: impl Into<Id>, msg: A::Msg) {
        self.take(&Deliver { src: from.into(), dst: to.into(), msg });
    }

    /// Delivers each message once, in the order sent, until none is left. No timer fires.
    #[track_caller]
    pub fn deliver_all(&mut self) {
        for _ in 0..MOST_DELIVERIES {
            let Some(Envelope { src, dst, msg }) = self.unread.front().cloned() else { return };
            self.take(&Deliver { src, dst, msg });
        }
        panic!("messages are still in flight after {MOST_DELIVERIES} deliveries; use `deliver`");
    }

    /// Drops a message in flight. The network must be lossy.
    #[track_caller]
    pub fn lose(&mut self, from: impl Into<Id>, to: impl Into<Id>, msg: A::Msg) {
        self.take(&Drop(Envelope { src: from.into(), dst: to.into(), msg }));
    }

    /// Fires an armed timer.
    #[track_caller]
    pub fn fire(&mut self, node: impl Into<Id>, timer: A::Timer) {
        self.take(&Timeout(node.into(), timer));
    }

    /// Makes a request that the workload of a [`Driven`](comity_models::Driven) node has on offer.
    #[track_caller]
    pub fn request<T, R>(&mut self, node: impl Into<Id>, request: R)
    where
        A: Portable<Timer = Trigger<T, R>>,
    {
        self.fire(node, Trigger::Request(request));
    }

    /// Decides the random choice that a node offers under `key`.
    #[track_caller]
    pub fn choose(&mut self, node: impl Into<Id>, key: &str, random: A::Random) {
        self.take(&SelectRandom { actor: node.into(), key: key.to_owned(), random });
    }

    /// Crashes a node. The settings must allow a crash.
    #[track_caller]
    pub fn crash(&mut self, node: impl Into<Id>) {
        self.take(&Crash(node.into()));
    }

    /// Starts a crashed node again, with what it saved. The settings must allow recovery.
    #[track_caller]
    pub fn recover(&mut self, node: impl Into<Id>) {
        self.take(&Recover(node.into()));
    }

    /// Takes `steps`, and asserts that one of them breaks the safety property `name`. From then on
    /// that property fails the test no more.
    #[track_caller]
    pub fn assert_violates(&mut self, name: &str, steps: impl FnOnce(&mut Self)) {
        or_fail(self.model.instance.outline.property(name));
        self.excused.insert(name.to_owned());
        self.violated.remove(name);
        steps(self);
        assert!(self.violated.contains(name), "the steps do not violate {name}\n\n{self}");
    }

    #[track_caller]
    fn take(&mut self, event: &Event<A>) {
        let step = or_fail(Step::of::<A>(event));
        let effects = match self.model.system.apply(&mut self.world, event) {
            Ok(effects) => effects,
            Err(why) => panic!(
                "step {} ({}) cannot happen: {why}\n\n{}\n{self}",
                self.steps.len() + 1,
                self.words().step(&step),
                self.possible()
            ),
        };
        self.steps.push(step);
        match event {
            Deliver { src, dst, msg } | Drop(Envelope { src, dst, msg }) => {
                self.mark_read(&Envelope { src: *src, dst: *dst, msg: msg.clone() });
            }
            _ => {}
        }
        // A duplicating network holds one copy of a message, however often it is sent.
        let merges = self.model.system.network() == NetworkKind::Duplicating;
        for envelope in effects.sent {
            if !(merges && self.unread.contains(&envelope)) {
                self.unread.push_back(envelope);
            }
        }
        self.assert_safe();
    }

    fn mark_read(&mut self, envelope: &Envelope<A::Msg>) {
        if let Some(oldest) = self.unread.iter().position(|other| other == envelope) {
            self.unread.remove(oldest);
        }
    }

    #[track_caller]
    fn assert_safe(&mut self) {
        for name in broken(&self.model.system, &self.world) {
            if !self.excused.contains(name) {
                let trace = self.trace(Some(name));
                let story = story(&self.model.instance, &trace);
                panic!("{name} is violated\n\n{story}{}", saved(&trace, "scenario.json"));
            }
            self.violated.insert(name.to_owned());
        }
    }

    /// The steps that can happen now, in words.
    fn possible(&self) -> String {
        let events = self.model.system.enabled(&self.world);
        if events.is_empty() {
            return "No step is possible.\n".to_owned();
        }
        let line = |event: &Event<A>| match Step::of::<A>(event) {
            Ok(step) => format!("  {}\n", self.words().step(&step)),
            Err(_) => format!("  {event:?}\n"),
        };
        format!("Possible instead:\n{}", events.iter().map(line).collect::<String>())
    }

    fn words(&self) -> Words<'_> {
        Words(&self.model.instance.outline.nodes)
    }

    fn trace(&self, property: Option<&str>) -> Trace {
        let settings = self.model.instance.settings.clone();
        Trace::new(settings, property.map(str::to_owned), self.steps.clone(), None)
    }
}

impl<A: Portable, H: History + 'static> fmt::Display for Scenario<A, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The story's last paragraph judges the trace's claim, and a scenario makes none.
        let story = story(&self.model.instance, &self.trace(None));
        writeln!(f, "{}", story.rsplit_once("\n\n").map_or(&*story, |(run, _)| run))
    }
}
