//! Who is listed for which molecule, and who has its promise, its loan or the molecule itself.

use std::collections::BTreeMap;

use stateright::actor::Id;

use super::holder::Claims;
use super::requester::{Attempt, Phase};
use super::setup::Peer;
use super::{Answer, Ask, Mode, Msg};
use crate::View;
use crate::describe::wording::{commas, doing, name, names};
use crate::picture::{Layout, Picture, Text, Tone};

/// One molecule, as its holder and the applications see it.
struct Molecule {
    number: u32,
    home: Id,
    is_home: bool,
    claims: Claims,
    consumers: Vec<(Id, Mode)>,
}

/// The first `requesters` nodes above the molecules, which are in their `homes`.
pub(super) fn draw(view: &View<Peer>, requesters: usize, homes: &BTreeMap<u32, Id>) -> Picture {
    let molecules: Vec<_> =
        homes.iter().map(|(&one, &home)| Molecule::of(view, one, home)).collect();
    let ids: Vec<Id> = view.ids().take(requesters).collect();
    let mut picture = Picture::new(Layout::Rows);
    for &id in &ids {
        picture.actor(view, id, 0);
        describe_requester(view, id, &mut picture);
    }
    let mut first_fault = None;
    for molecule in &molecules {
        let (index, fault) = (picture.thing(molecule.name(), 1), molecule.fault(view, &ids));
        let (role, tone) = molecule.role();
        picture.node(index).role(role, if fault.is_some() { Tone::Bad } else { tone }).down =
            !view.is_up(molecule.home);
        for &id in &ids {
            if let Some((label, tone)) = molecule.tie(id) {
                let tone = if fault.is_some() { Tone::Bad } else { tone };
                picture.edge(id, index).label(label).tone(tone);
            } else if wants(view, id, molecule.number) {
                picture.edge(id, index).tone(Tone::Muted).dashed(true);
            }
        }
        first_fault = first_fault.or(fault);
    }
    tabulate(view, &ids, &molecules, &mut picture);

    if let Some(fault) = first_fault.or_else(|| stranded(view, &ids)) {
        picture.caption(fault, Tone::Bad);
    } else if let Some(rivalry) = standoff(view, &molecules).or_else(|| retreat(view, &ids)) {
        picture.caption(rivalry, Tone::Waiting);
    }
    picture.legend(
        "A solid arrow is a claim that the holder has noted, or a reaction. A dashed one leads to a \
         molecule that the requester's attempt needs, and has no claim on.",
    );
    picture
}

impl Molecule {
    fn of(view: &View<Peer>, number: u32, home: Id) -> Self {
        let holder = &view.node(home).service.holder;
        let consumers = view.ids().flat_map(|id| {
            let reactions = view.node(id).workload.reactions.iter();
            reactions.filter(|it| it.molecules.contains(&number)).map(move |it| (id, it.mode))
        });
        Self {
            number,
            home,
            is_home: holder.contains(&number),
            claims: holder.claims(&number).cloned().unwrap_or_default(),
            consumers: consumers.collect(),
        }
    }

    fn name(&self) -> String {
        format!("molecule {}", self.number)
    }

    fn role(&self) -> (String, Tone) {
        match (self.consumers.is_empty(), self.is_home) {
            (false, _) => ("consumed".to_owned(), Tone::Good),
            (true, false) => (format!("has left {}", name(self.home)), Tone::Waiting),
            (true, true) if self.claims.is_reserved() => {
                (format!("reserved at {}", name(self.home)), Tone::Active)
            }
            (true, true) => (format!("free at {}", name(self.home)), Tone::Plain),
        }
    }

    /// The strongest of what ties `id` to this molecule.
    fn tie(&self, id: Id) -> Option<(String, Tone)> {
        let place = self.claims.listed.iter().position(|rank| rank.id == id);
        Some(if self.consumers.iter().any(|&(consumer, _)| consumer == id) {
            ("consumed".to_owned(), Tone::Good)
        } else if self.claims.borrower == Some(id) {
            ("on loan".to_owned(), Tone::Active)
        } else if self.claims.locker == Some(id) {
            ("committed".to_owned(), Tone::Active)
        } else {
            (format!("listed #{}", place? + 1), Tone::Waiting)
        })
    }

    fn fault(&self, view: &View<Peer>, requesters: &[Id]) -> Option<String> {
        let (molecule, number) = (self.number, &self.number);
        if self.consumers.len() > 1 {
            let consumers = names(self.consumers.iter().map(|&(id, _)| id));
            return Some(format!("{consumers} have each consumed molecule {molecule}."));
        }
        let find = |test: &dyn Fn(Id) -> bool| requesters.iter().copied().find(|&id| test(id));
        let is_assured =
            |id| attempt(view, id).is_some_and(|it| it.assured().any(|it| it == number));
        if let ([(thief, Mode::Optimistic)], Some(id)) = (&self.consumers[..], find(&is_assured)) {
            let (thief, id) = (name(*thief), name(id));
            return Some(format!(
                "{thief} has consumed molecule {molecule}, though {id} had an ok."
            ));
        }
        let is_in_flight = view.in_flight().any(|sent| {
            let (Msg::Ask { molecule, .. } | Msg::Answer { molecule, .. }) = sent.msg;
            molecule == number
        });
        if is_in_flight || !self.consumers.is_empty() {
            return None;
        }
        if !self.is_home
            && find(&|id| answer(view, id, molecule) == Some(Answer::Molecule)).is_none()
        {
            return Some(format!(
                "Molecule {molecule} is lost: it has left its holder, and nobody has it."
            ));
        }
        let id = name(find(&|id| self.tie(id).is_some() && !wants(view, id, molecule))?);
        Some(format!("{id} has given up, but its claim on molecule {molecule} remains."))
    }
}

fn describe_requester(view: &View<Peer>, id: Id, picture: &mut Picture) {
    let (node, shown) = (view.node(id), picture.node(id));
    match attempt(view, id) {
        Some(attempt) => {
            let role = match attempt.phase {
                _ if attempt.is_refused() => "refused",
                Phase::Waiting => "waits to retry",
                Phase::Query => "queries",
                Phase::Commitment => "commits",
                Phase::Fetch => "fetches",
            };
            let mode = if attempt.mode == Mode::Optimistic { "optimistic" } else { "pessimistic" };
            shown.role(role, Tone::Waiting).badge(mode, Tone::Plain)
        }
        None if !node.service.requester.owed.is_empty() => shown.role("gives up", Tone::Waiting),
        None if !node.workload.is_done() => shown.role("between attempts", Tone::Plain),
        None if node.workload.reactions.is_empty() => shown.role("lost out", Tone::Muted),
        None => shown.role("has reacted", Tone::Good),
    };
}

/// The holder's record of each molecule, beside the answer that each requester has accepted.
fn tabulate(view: &View<Peer>, requesters: &[Id], molecules: &[Molecule], picture: &mut Picture) {
    let own = ["molecule", "listed", "committed to", "lent to"].map(str::to_owned);
    let heard = requesters.iter().map(|&id| format!("{} heard", name(id)));
    let table = picture.table("Claims and answers", own.into_iter().chain(heard));
    for Molecule { number, claims, .. } in molecules {
        let reserved =
            |id: Option<Id>| id.map_or(Text::default(), |id| Text::new(name(id), Tone::Active));
        let listed = Text::plain(commas(claims.listed.iter().map(|rank| name(rank.id))));
        let heard = requesters.iter().map(|&id| match answer(view, id, *number) {
            None => Text::default(),
            Some(Answer::Ok) => Text::new("ok", Tone::Good),
            Some(Answer::Molecule) => Text::new("molecule", Tone::Good),
            Some(Answer::Taken) => Text::new("taken", Tone::Waiting),
            Some(Answer::Removed) => Text::new("removed", Tone::Waiting),
        });
        let own = [Text::plain(number), listed, reserved(claims.locker), reserved(claims.borrower)];
        table.row(own.into_iter().chain(heard));
    }
}

fn stranded(view: &View<Peer>, requesters: &[Id]) -> Option<String> {
    let id = requesters.iter().find(|&&id| view.is_up(id) && attempt(view, id).is_some())?;
    view.is_quiet().then(|| format!("{} waits for an answer, but nothing is in flight.", name(*id)))
}

/// Two requesters of which each has reserved a molecule that the other needs.
fn standoff(view: &View<Peer>, molecules: &[Molecule]) -> Option<String> {
    let reserved = molecules.iter().filter(|it| it.consumers.is_empty());
    let reserved =
        reserved.filter_map(|it| Some((it.claims.locker.or(it.claims.borrower)?, it.number)));
    reserved.clone().find_map(|(one, first)| {
        let (other, second) = reserved.clone().find(|&(other, second)| {
            other != one && wants(view, other, first) && wants(view, one, second)
        })?;
        let (one, other) = (name(one), name(other));
        Some(format!(
            "{one} has molecule {first} and {other} has molecule {second}. Each needs both, so each \
             stands in the other's way."
        ))
    })
}

/// The requesters that are handing back what they had reserved.
fn retreat(view: &View<Peer>, requesters: &[Id]) -> Option<String> {
    let is_retreating = |&id: &Id| {
        view.in_flight()
            .any(|sent| sent.src == id && matches!(sent.msg, Msg::Ask { ask: Ask::GiveUp(_), .. }))
    };
    let retreating: Vec<Id> = requesters.iter().copied().filter(is_retreating).collect();
    let who = (!retreating.is_empty()).then(|| doing(&retreating, "gives", "give"))?;
    Some(format!("{who} up without a reaction."))
}

fn attempt<'s>(view: &View<'s, Peer>, id: Id) -> Option<&'s Attempt<u32>> {
    view.node(id).service.requester.attempt.as_ref()
}

fn wants(view: &View<Peer>, id: Id, molecule: u32) -> bool {
    attempt(view, id).is_some_and(|attempt| attempt.answers().any(|(&part, _)| part == molecule))
}

/// What `id` has accepted about `molecule` in this phase of its attempt.
fn answer(view: &View<Peer>, id: Id, molecule: u32) -> Option<Answer> {
    attempt(view, id)?.answers().find(|&(&part, _)| part == molecule)?.1
}

#[cfg(test)]
mod tests {
    use crate::capture::{CaptureOptimistic, CapturePessimistic};
    use crate::describe::sketch::{assert_shows, nearest};

    #[test]
    fn rivals_with_one_molecule_each_stand_off() {
        let sketch = nearest(&CaptureOptimistic::default(), "default", 0, "the other's way");
        let lines = ["n0: fetches, optimistic", "n0 -> molecule 0 on loan", "n0 ..> molecule 1"];
        assert_shows(&sketch, &lines);
        assert_shows(&sketch, &["molecule 1: reserved at n3", "1 |  |  | n1 |  |"]);
    }

    #[test]
    fn a_molecule_in_two_reactions_is_marked() {
        let protocol = CapturePessimistic { wants: vec![vec![0]; 2], ..Default::default() };
        let lines = ["n0 -> molecule 0 !consumed", "n1 -> molecule 0 !consumed"];
        assert_shows(&nearest(&protocol, "fetch-leaves", 0, "each consumed"), &lines);
    }
}
