//! What is claimed of the detector. A declaration counts once the application has been told.

use stateright::actor::Id;

use super::{Application, Links, Msg, Phase, Process, Request, State, picture};
use crate::deadlock::graph::{Graph, Set, contains, set_of};
use crate::{Driven, Environment, NetworkKind, Spec, Trigger, View};

pub(super) type Node = Driven<Process, Application>;

/// `nodes`, with the detector's properties. `given` is the graph of their first waits, if fixed.
pub(super) fn spec(
    nodes: Vec<Node>,
    given: Option<&Graph>,
    environment: Environment,
) -> Spec<'static, Node> {
    let count = nodes.len();
    let judge = Judge::new(environment);
    let spec = Spec::new(nodes)
        .unfair_timers(|_, timer| {
            matches!(timer, Trigger::Request(Request::Block(_) | Request::Finish))
        })
        .finished(|view| view.is_quiet() && view.ids().all(|id| view.timers(id).next().is_none()))
        .picture(move |view| picture::draw(view, judge))
        .always("no-phantom", move |view| declared(view) & !judge.may_declare(view) == 0)
        .meaning("a process that declares deadlock is deadlocked, or has finished")
        .leads_to_each(
            "detection",
            (0..count).map(|index| (format!("n{index}"), index)),
            move |view, index| contains(judge.graph(view).deadlocked(finished(view)), index),
            move |view, index| contains(judge.graph(view).leading_to(declared(view)), index),
        )
        .meaning("every deadlocked process declares, or its waits lead to one that does");
    with_witnesses(spec, Possible::new(count, given))
}

/// Finds the waits that no reply in flight will end.
#[derive(Clone, Copy)]
pub(super) struct Judge {
    /// With no faults, the counts tell which replies are in flight, and are far quicker to check.
    trusts_counts: bool,
}

impl Judge {
    fn new(environment: Environment) -> Self {
        let repeats = environment.network == NetworkKind::Duplicating;
        Self { trusts_counts: !repeats && !environment.lossy && environment.crashes == 0 }
    }

    pub(super) fn graph(self, view: &View<Node>) -> Graph {
        let lasting = |me| {
            let waits = view.node(me).service.waits();
            let lasting = waits.filter(|&(peer, had)| !self.is_answered(view, me, peer, had));
            set_of(lasting.map(|(peer, _)| peer))
        };
        Graph(view.ids().map(lasting).collect())
    }

    fn is_answered(self, view: &View<Node>, waiter: Id, peer: Id, received: u64) -> bool {
        if self.trusts_counts {
            return view.node(peer).service.sent.of(waiter) > received;
        }
        view.in_flight().any(|sent| (sent.src, sent.dst, sent.msg) == (peer, waiter, &Msg::Reply))
    }

    pub(super) fn may_declare(self, view: &View<Node>) -> Set {
        let finished = finished(view);
        self.graph(view).deadlocked(finished) | finished
    }
}

/// What an instance is sure to allow, so that no reachability property asks the impossible.
struct Possible {
    cycle: bool,
    dead_end: bool,
    release: bool,
}

impl Possible {
    fn new(count: usize, given: Option<&Graph>) -> Self {
        let Some(graph) = given else {
            return Self { cycle: count > 1, dead_end: count > 1, release: count > 1 };
        };
        let stuck = graph.leading_to_cycle();
        Self {
            cycle: stuck != 0,
            dead_end: graph.waiting_for(graph.sinks()) != 0,
            release: graph.waiting_for(Set::MAX) & !stuck != 0,
        }
    }
}

fn with_witnesses(mut spec: Spec<'static, Node>, possible: Possible) -> Spec<'static, Node> {
    if possible.cycle {
        spec = spec
            .sometimes("cycle-found", |view| declared(view) & !finished(view) != 0)
            .meaning("a process that has not finished can declare deadlock");
    }
    if possible.dead_end {
        spec = spec
            .sometimes("dead-end-found", |view| declared(view) & finished(view) != 0)
            .meaning("a process that has finished can declare deadlock")
            .sometimes("stale-probe", has_stale_probe)
            .meaning("a probe can cross the reply that ends its wait");
    }
    if possible.release {
        let is_released =
            |state: &State| state.phase == Phase::Active && !state.received.0.is_empty();
        spec = spec
            .sometimes("release", move |view| view.nodes().any(|node| is_released(&node.service)))
            .meaning("a blocked process can get all its replies");
    }
    spec
}

fn has_stale_probe(view: &View<Node>) -> bool {
    view.in_flight().any(|sent| {
        let received = match sent.msg {
            Msg::Probe(probe) => &probe.received,
            Msg::Numbered(probe) => &probe.received,
            Msg::Request | Msg::Reply => return false,
        };
        view.node(sent.dst).service.is_stale(sent.src, received)
    })
}

pub(super) fn declared(view: &View<Node>) -> Set {
    set_of(view.ids().filter(|&id| view.node(id).workload.warned))
}

pub(super) fn finished(view: &View<Node>) -> Set {
    set_of(view.ids().filter(|&id| view.node(id).service.is_finished()))
}
