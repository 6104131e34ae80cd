//! The sessions, and each stream's two windows.

use std::iter::once;

use super::Link;
use super::node::{End, Node};
use super::properties::{Stream, streams};
use super::tally::Payload;
use crate::View;
use crate::describe::wording::name;
use crate::picture::{Picture, Text, Tone};

pub(super) fn draw(view: &View<Node>, link: &Link) -> Picture {
    let mut picture = Picture::rows(view, |id| usize::from(link.nodes > 2 && !link.sends(id)));
    for (id, node) in view.live() {
        let Some(end) = node.ends.first() else { continue };
        picture.node(id).badge(format!("session {}", end.machine.session), Tone::Plain);
    }
    for stream in streams(view, link, true) {
        let Some(known) = stream.sender.machine.peer else { continue };
        let tone = if stream.sender_knows_receiver() { Tone::Plain } else { Tone::Waiting };
        let edge = picture.edge(stream.receiver.peer, stream.sender.peer);
        edge.label(format!("knows session {known}")).tone(tone);
    }

    let used: Vec<_> =
        streams(view, link, true).filter(|it| link.sends(it.receiver.peer)).collect();
    let heading =
        |it: &Stream| Text::plain(format!("{} → {}", name(it.receiver.peer), name(it.sender.peer)));
    let places = || (1..=link.window).map(|place| place.to_string());
    let columns = once("stream".to_owned()).chain(places()).chain(["backlog".to_owned()]);
    let table = picture.table("Sender's window", columns);
    for stream in &used {
        table.row(once(heading(stream)).chain(outgoing(*stream, link.window)));
    }
    let columns = ["stream", "last taken"].map(str::to_owned).into_iter().chain(places());
    let table = picture.table("Receiver's window", columns);
    for stream in &used {
        table.row(once(heading(stream)).chain(incoming(stream.receiver, link.window)));
    }

    if let Some(fault) = streams(view, link, true).find_map(fault) {
        picture.caption(fault, Tone::Bad);
    } else if let Some(stream) = streams(view, link, false).find(|it| it.is_held_back()) {
        let (sender, receiver) = (name(stream.receiver.peer), name(stream.sender.peer));
        let caption = format!("{sender} takes the window for shut, but {receiver} has room.");
        picture.caption(caption, Tone::Waiting);
    }
    picture
        .legend("#3 is a sequence number. Payload 1.0 is the first of its sender's first start.");
    picture
}

fn fault(stream: Stream) -> Option<String> {
    let (sender, receiver) = (name(stream.receiver.peer), name(stream.sender.peer));
    let tally = &stream.receiver.tally;
    if tally.repeated {
        Some(format!("{receiver} has taken a payload of {sender} twice, or after a later one."))
    } else if tally.skipped {
        Some(format!("{receiver} has skipped a payload of {sender}."))
    } else if tally.went_back {
        Some(format!("{receiver} has gone back to a dead session of {sender}."))
    } else {
        (!stream.fits()).then(|| format!("{sender} has sent more than {receiver} has room for."))
    }
}

/// A cell for each place of the window, and one for what waits behind it.
fn outgoing(stream: Stream, window: usize) -> Vec<Text> {
    let (config, half) = (&stream.sender.machine.config, &stream.sender.machine.outgoing);
    let cell = |place: usize| {
        let number = config.after(half.oldest, place);
        let (status, tone) = match half.queue.get(place) {
            None if place < half.allowed => {
                return Text::new(format!("#{number} open"), Tone::Muted);
            }
            None => return Text::new(format!("#{number} shut"), Tone::Muted),
            Some(_) if place >= half.sent => ("unsent", Tone::Waiting),
            Some(_) if half.held >> place & 1 == 1 => ("arrived", Tone::Good),
            Some(_) => ("sent", if stream.fits() { Tone::Active } else { Tone::Bad }),
        };
        Text::new(format!("#{number}: {} {status}", payload(half.queue[place])), tone)
    };
    (0..window).map(cell).chain([Text::plain(half.queue.len().saturating_sub(window))]).collect()
}

/// A cell for the last payload taken, and one for each place of the buffer.
fn incoming(end: &End, window: usize) -> Vec<Text> {
    let (config, half) = (&end.machine.config, &end.machine.incoming);
    let tone = if end.tally.repeated || end.tally.skipped { Tone::Bad } else { Tone::Plain };
    let taken = Text::new(end.tally.newest.map(payload).unwrap_or_default(), tone);
    let ready =
        half.ready.iter().map(|&it| Text::new(format!("{} ready", payload(it)), Tone::Good));
    let beyond = (0..window).map(|place| {
        let number = config.after(half.expected, place);
        match half.early.get(place).copied().flatten() {
            Some(early) => Text::new(format!("#{number}: {} early", payload(early)), Tone::Waiting),
            None => Text::new(format!("#{number} free"), Tone::Muted),
        }
    });
    once(taken).chain(ready.chain(beyond).take(window)).collect()
}

fn payload(payload: Payload) -> String {
    format!("{}.{}", payload.start, payload.number)
}

#[cfg(test)]
mod tests {
    use super::Link;
    use crate::describe::sketch::{assert_shows, nearest};

    #[test]
    fn a_full_buffer_holds_the_sender_back() {
        let link = Link { window: 1, ..Link::default() };
        let sketch = nearest(&link, "default", 0, "n0 takes the window for shut");
        assert_shows(&sketch, &["n0 → n1 | #1: 1.1 unsent | 0", "n0 → n1 | 1.0 | #1 free"]);
    }

    #[test]
    fn an_overrun_is_marked() {
        let link = Link { window: 1, ..Link::default() };
        let sketch = nearest(&link, "no-window", 0, "more than n1 has room for");
        assert_shows(&sketch, &["n0 → n1 | !#1: 1.1 sent | 0", "n0 → n1 |  | 1.0 ready"]);
    }
}
