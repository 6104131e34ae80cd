//! What is claimed of the link.

use super::Link;
use super::flaws::Flaw;
use super::node::{End, Node};
use crate::{Environment, NetworkKind, Spec, View};

type LinkSpec = Spec<'static, Node>;

/// One direction of a link between two running nodes.
#[derive(Clone, Copy)]
pub(super) struct Stream<'s> {
    pub(super) sender: &'s End,
    pub(super) receiver: &'s End,
    /// Which start of the sender is running.
    start: u32,
    /// Whether the sender has payloads yet to queue.
    has_more: bool,
}

/// A property that is true of a state if it is of every stream, or of some.
type Test = (&'static str, &'static str, fn(Stream) -> bool);

const SAFETY: [Test; 4] = [
    (
        "at-most-once",
        "No payload is taken twice or after a later one, even across restarts.",
        |it| !it.receiver.tally.repeated,
    ),
    (
        "in-order",
        "Between two restarts, payloads are taken from the first on, with none skipped.",
        |it| !it.receiver.tally.skipped,
    ),
    ("no-overrun", "No payload is sent before the receiver has room for it.", |it| it.fits()),
    ("no-false-restart", "A session of the peer gives way only to a newer one.", |it| {
        !it.receiver.tally.went_back
    }),
];

impl Stream<'_> {
    pub(super) fn sender_knows_receiver(self) -> bool {
        self.sender.machine.peer == Some(self.receiver.machine.session)
    }

    fn is_live(self) -> bool {
        self.sender_knows_receiver()
            && self.receiver.machine.peer == Some(self.sender.machine.session)
    }

    pub(super) fn fits(self) -> bool {
        let (outgoing, receiver) = (&self.sender.machine.outgoing, &self.receiver.machine);
        let room = receiver.incoming.room(&receiver.config);
        let stored = receiver.config.distance(outgoing.oldest, receiver.incoming.expected);
        !self.is_live() || stored.is_some_and(|stored| outgoing.sent <= stored + room)
    }

    /// Whether the last payload queued has been taken, or was acknowledged by a session now dead.
    fn is_delivered(self) -> bool {
        let (sender, newest) = (self.sender, self.receiver.tally.newest);
        let is_taken =
            newest.is_some_and(|it| (it.start, it.number + 1) == (self.start, sender.tally.sent));
        let is_excused = sender.machine.peer.is_some()
            && !self.sender_knows_receiver()
            && sender.machine.outgoing.queue.is_empty();
        !sender.tally.sending || is_taken || is_excused
    }

    fn is_done(self) -> bool {
        !self.has_more && self.is_delivered() && !self.sender.machine.is_waiting()
    }

    /// The sender has a payload and believes the window shut, though the receiver has room.
    pub(super) fn is_held_back(self) -> bool {
        let outgoing = &self.sender.machine.outgoing;
        let is_empty = self.receiver.machine.incoming.ready.is_empty();
        self.is_live() && is_empty && outgoing.allowed == 0 && !outgoing.queue.is_empty()
    }
}

/// The streams between running nodes. Each fault is noted by a step in which its node is running,
/// but its peer may be down, so safety asks for those of `all` nodes.
pub(super) fn streams<'s>(
    view: &View<'s, Node>,
    link: &Link,
    all: bool,
) -> impl Iterator<Item = Stream<'s>> {
    let counts = move |id| all || view.is_up(id);
    view.ids().filter(move |&id| counts(id)).flat_map(move |id| {
        let node = view.node(id);
        node.ends.iter().filter(move |end| counts(end.peer)).map(move |sender| Stream {
            sender,
            receiver: view.node(sender.peer).end(id),
            start: node.start,
            has_more: link.sends(id) && sender.tally.sent < link.messages,
        })
    })
}

fn every<T: Fn(Stream) -> bool>(link: &Link, test: T) -> impl Fn(&View<Node>) -> bool + use<T> {
    let link = link.clone();
    move |view| streams(view, &link, false).all(&test)
}

fn some<T: Fn(Stream) -> bool>(link: &Link, test: T) -> impl Fn(&View<Node>) -> bool + use<T> {
    let link = link.clone();
    move |view| streams(view, &link, false).any(&test)
}

pub(super) fn declare(
    mut spec: LinkSpec,
    link: &Link,
    flaw: Option<Flaw>,
    environment: Environment,
) -> LinkSpec {
    let only = flaw.and_then(Flaw::only_declares);
    for (name, meaning, test) in SAFETY {
        if only.is_none_or(|names| names.contains(&name)) {
            let link = link.clone();
            spec = spec.always(name, move |view| streams(view, &link, true).all(test));
            spec = spec.meaning(meaning);
        }
    }
    spec = spec.finished(every(link, |it| it.is_done()));
    if only.is_some() { spec } else { witnesses(liveness(spec, link), link, environment) }
}

fn liveness(spec: LinkSpec, link: &Link) -> LinkSpec {
    let spec = spec
        .eventually_always("delivery", every(link, |it| it.is_delivered()))
        .meaning("Every payload queued is taken, unless a restart cuts its stream off.")
        .eventually_always("rest", every(link, |it| !it.sender.machine.is_waiting()))
        .meaning("In the end, a link between running nodes has an empty queue and no timer.");
    if !link.connect {
        return spec;
    }
    spec.eventually_always("acquaintance", every(link, |it| it.sender_knows_receiver()))
        .meaning("In the end, each running node knows the session of each running peer.")
}

/// Each is declared only where the parameters and the faults allow it.
fn witnesses(mut spec: LinkSpec, link: &Link, environment: Environment) -> LinkSpec {
    let (messages, modulus) = (u64::from(link.messages), link.modulus);
    let has_taken = |it: Stream, count| {
        it.receiver.tally.newest.is_some_and(|newest| u64::from(newest.number) + 1 >= count)
    };
    spec = spec
        .sometimes("completion", some(link, move |it| has_taken(it, messages)))
        .meaning("The last payload of a stream can be taken.");
    let can_overtake = environment.lossy || environment.network != NetworkKind::Fifo;
    if can_overtake && link.window > 1 && messages > 1 {
        spec = spec
            .sometimes("overtaking", some(link, |it| it.receiver.machine.incoming.held() != 0))
            .meaning("A payload can arrive early and be held.");
    }
    if messages > modulus {
        let has_wrapped = |it: Stream| {
            let Some(newest) = it.receiver.tally.newest else { return false };
            let machine = &it.receiver.machine;
            u64::from(newest.number) >= machine.config.modulus && machine.incoming.expected == 1
        };
        spec = spec
            .sometimes("wrap-around", some(link, has_wrapped))
            .meaning("A payload can be taken whose sequence number has wrapped.");
    }
    if environment.lossy && link.slow && messages > link.window as u64 {
        let is_held_back = some(link, |it| it.is_held_back());
        spec = spec
            .sometimes("lost-window-update", move |view| view.is_quiet() && is_held_back(view))
            .meaning("The news that a shut window has opened can be lost.");
    }
    if environment.crashes > 0 && environment.recover {
        let has_resumed =
            |it: Stream| it.receiver.tally.told_of_restart && it.receiver.tally.taking;
        spec = spec
            .sometimes("restart", some(link, has_resumed))
            .meaning("A node can learn that its peer has restarted, and take a payload from it.");
    }
    spec
}
