//! What is claimed of slotting.
//!
//! A pool's *sequence* is the lanes that it has granted, then those that wait, lowest first.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::lane::Lane;
use super::picture::Artist;
use super::pool::{Owner, Placed};
use super::workload::Standing::{self, Held, Wanted};
use super::{Clients, Flaw, Node, Request};
use crate::{Driven, Spec, Trigger, View};

pub(super) type Member = Driven<Node<u32>, Clients>;

/// Adds the properties. The client numbered `i` is `owners[i]`, and takes `wants[i]`.
pub(super) fn claim(
    spec: Spec<'static, Member>,
    owners: &[Owner],
    wants: Vec<BTreeSet<u32>>,
    flaw: Option<Flaw>,
) -> Spec<'static, Member> {
    let breaks_ties = !flaw.is_some_and(Flaw::ignores_ties);
    let artist = Artist { owners: owners.to_vec(), wants: wants.clone(), breaks_ties };
    let spec = spec
        .picture(move |view| artist.draw(view))
        .unfair_timers(|_, timer| matches!(timer, Trigger::Request(Request::Acquire { .. })))
        .finished(|view| {
            view.live().flat_map(|(_, node)| node.workload.clients.values()).all(|it| it.is_done())
        })
        .victim(|view| with(view, Held).next().map(|owner| owner.agent));
    let wants = Arc::from(wants);
    reachability(liveness(safety(spec, Arc::clone(&wants), flaw), owners), wants)
}

fn safety(
    spec: Spec<'static, Member>,
    wants: Arc<[BTreeSet<u32>]>,
    flaw: Option<Flaw>,
) -> Spec<'static, Member> {
    let breaks_ties = !flaw.is_some_and(Flaw::ignores_ties);
    let slot = move |lane: &Placed| (lane.index, breaks_ties.then_some(lane.owner.agent));
    let mut spec = spec
        .always("aligned", |view| misplaced(view).is_none())
        .meaning("a lane has the same index in all its pools")
        .always("distinct", move |view| sequences(view).all(|all| differ(all.iter().map(slot))))
        .meaning("no two lanes of a pool have the same slot");
    // A lane is known by its owner and index, so this cannot be judged where indices differ.
    if flaw != Some(Flaw::KeepPromise) {
        spec = spec
            .always("order", agree_on_order)
            .meaning("any two pools have their common lanes in the same order");
    }
    spec.always("lowest", move |view| sequences(view).all(|all| all.is_sorted_by_key(slot)))
        .meaning("nothing is written below a lane that the pool has granted")
        .always("exclusive", move |view| {
            differ(with(view, Held).flat_map(|owner| &wants[owner.client as usize]))
        })
        .meaning("agents that share a resource never hold it together")
        .always("no-deadlock", |view| !is_stuck(view))
        .meaning("while an agent waits, a message is in flight or some agent can release")
}

fn liveness(spec: Spec<'static, Member>, owners: &[Owner]) -> Spec<'static, Member> {
    let agents = || owners.iter().map(|&owner| (format!("agent {}", owner.client), owner));
    let waits = |view: &View<Member>, owner: Owner| {
        view.is_up(owner.agent) && standing(view, owner) == Wanted
    };
    spec.leads_to_each("forms", agents(), waits, |view, owner| {
        !view.is_up(owner.agent) || lane(view, owner).and_then(Lane::written_index).is_some()
    })
    .meaning("every agent that asks writes a lane, unless it crashes")
    .leads_to_each("served", agents(), waits, |view, owner| {
        !view.is_up(owner.agent) || standing(view, owner) == Held
    })
    .meaning("every agent that asks gets its resources, unless it crashes")
}

fn reachability(spec: Spec<'static, Member>, wants: Arc<[BTreeSet<u32>]>) -> Spec<'static, Member> {
    let mut spec =
        spec.sometimes("entry", |view| any(view, Held)).meaning("an agent can get its resources");
    if wants.iter().any(|ours| wants.iter().any(|theirs| ours.is_disjoint(theirs))) {
        spec = spec
            .sometimes("parallel", |view| with(view, Held).count() > 1)
            .meaning("two agents can hold resources at once");
    }
    if !differ(wants.iter().flatten()) {
        spec = spec
            .sometimes("contention", |view| {
                let mut pools = view.nodes().flat_map(|node| node.service.pools.values());
                pools.any(|pool| {
                    let rival = |holder: Placed| pool.waiting().any(|it| it.owner != holder.owner);
                    pool.holder.is_some_and(rival)
                })
            })
            .meaning("a lane can be kept waiting in a pool that has granted another");
    }
    spec
}

pub(super) fn is_stuck(view: &View<Member>) -> bool {
    view.is_quiet() && !any(view, Held) && any(view, Wanted)
}

/// A pool that has an open lane at another index than its agent chose: the resource, the lane and
/// the index chosen.
///
/// A pool's holder may be a finished lane whose `Release` is on its way, so a holder is compared
/// from when its grant arrives.
pub(super) fn misplaced(view: &View<Member>) -> Option<(u32, Placed, u64)> {
    view.nodes().flat_map(|node| &node.service.pools).find_map(|(resource, pool)| {
        let holder = pool.holder.filter(|holder| {
            lane(view, holder.owner).is_some_and(|lane| !lane.awaited.contains(resource))
        });
        pool.waiting().chain(holder).find_map(|placed| {
            let chosen = lane(view, placed.owner).and_then(Lane::written_index)?;
            (chosen != placed.index).then_some((*resource, placed, chosen))
        })
    })
}

fn agree_on_order(view: &View<Member>) -> bool {
    let mut before = BTreeSet::new();
    for sequence in sequences(view) {
        for (position, &early) in sequence.iter().enumerate() {
            before.extend(sequence[position + 1..].iter().map(|&late| (early, late)));
        }
    }
    before.iter().all(|&(early, late)| !before.contains(&(late, early)))
}

fn sequences(view: &View<Member>) -> impl Iterator<Item = Vec<Placed>> {
    view.nodes().flat_map(|node| {
        node.service.pools.iter().map(|(resource, pool)| {
            let granted = node.workload.granted.get(resource).into_iter().flatten();
            granted.copied().chain(pool.waiting()).collect()
        })
    })
}

fn differ<T: Ord>(mut items: impl Iterator<Item = T>) -> bool {
    let mut seen = BTreeSet::new();
    items.all(|item| seen.insert(item))
}

pub(super) fn lane<'s>(view: &View<'s, Member>, owner: Owner) -> Option<&'s Lane<u32>> {
    view.node(owner.agent).service.lanes.get(&owner.client)
}

pub(super) fn standing(view: &View<Member>, owner: Owner) -> Standing {
    view.node(owner.agent).workload.clients[&owner.client].standing
}

/// The clients of live nodes that have this `standing`.
fn with(view: &View<Member>, standing: Standing) -> impl Iterator<Item = Owner> {
    view.live().flat_map(move |(agent, node)| {
        let clients = node.workload.clients.iter().filter(move |(_, it)| it.standing == standing);
        clients.map(move |(&client, _)| Owner { agent, client })
    })
}

fn any(view: &View<Member>, standing: Standing) -> bool {
    with(view, standing).next().is_some()
}
