//! One real `ActorModelState`, patched to be whichever state a closure must see.

use std::mem::{replace, swap, take};
use std::sync::Arc;

use comity_models::parts::Reads;
use comity_models::{Checkable, History, NetworkKind, View};
use fixedbitset::FixedBitSet;
use stateright::actor::{ActorModelAction, ActorModelState, Envelope, Id, Network};

use super::local::{Local, Setting};
use super::oracle::{BOUNDARY, Letter, NONE, Oracle, Probe, Shape, Sketch};
use super::shared::Shared;
use super::values::Typed;
use crate::system::network::{insert, remove};

/// The [`Probe`] for a [`Typed`] model.
///
/// It has its own copy of each value that it has shown, and trades those in and out of the state.
/// So a patch neither allocates nor touches memory that another thread uses.
pub(super) struct Scratch<'t, 's, 'a, A: Checkable, C, H: History> {
    typed: &'t Typed<'s, 'a, A, C, H>,
    shape: Shape,
    pub state: ActorModelState<A, H>,
    /// The fields of the state shown.
    fields: Vec<u32>,
    /// For each slot: the node shown, and each that has been.
    shown: Vec<Content>,
    nodes: Vec<Shelf<Content>>,
    inboxes: Shelf<[u32; 2]>,
    letters: Vec<Letter>,
    /// For each actor, as are the next two.
    locals: Vec<Shelf<Local<A::State>>>,
    settings: Vec<Shelf<Box<Setting<A>>>>,
    settings_shown: Vec<u32>,
    histories: Shelf<Box<H>>,
    envelopes: Shelf<Envelope<A::Msg>>,
    timers: Shelf<(Id, A::Timer)>,
    /// The guarded events that have been allowed at least once.
    allowed: FixedBitSet,
}

/// A node's local state, and where its inbox starts and ends among the letters.
#[derive(Clone, Copy)]
struct Content {
    local: u32,
    inbox: [u32; 2],
}

/// Copies of numbered values, fetched when first needed.
struct Shelf<T>(Vec<Option<T>>);

impl<T> Shelf<T> {
    fn new() -> Self {
        Self(Vec::new())
    }

    #[inline(always)]
    fn get(&mut self, number: u32, fetch: impl FnOnce() -> T) -> &mut T {
        let index = number as usize;
        if !matches!(self.0.get(index), Some(Some(_))) {
            self.stock(index, fetch);
        }
        self.0[index].as_mut().expect("the value has been fetched")
    }

    #[cold]
    fn stock(&mut self, index: usize, fetch: impl FnOnce() -> T) {
        self.0.resize_with(self.0.len().max(index + 1), || None);
        self.0[index] = Some(fetch());
    }

    /// Takes back the value `shown`, then hands over the value `wanted`. While a value is on show,
    /// its place on the shelf holds a stand-in.
    #[inline(always)]
    fn exchange(
        &mut self,
        (shown, wanted): (u32, u32),
        fetch: impl FnOnce() -> T,
        mut trade: impl FnMut(&mut T),
    ) {
        if shown != wanted {
            if let Some(Some(place)) = self.0.get_mut(shown as usize) {
                trade(place);
            }
            trade(self.get(wanted, fetch));
        }
    }
}

impl<'t, 's, 'a, A: Checkable, C: Sync, H: History> Scratch<'t, 's, 'a, A, C, H> {
    pub fn new(typed: &'t Typed<'s, 'a, A, C, H>) -> Self {
        let shape = typed.shape();
        let mut state = typed.start.state.clone();
        state.network = shape.network.carrying([]);
        Self {
            typed,
            shape,
            state,
            fields: vec![NONE; shape.fields()],
            shown: vec![Content { local: NONE, inbox: [0; 2] }; shape.slots()],
            nodes: (0..shape.slots()).map(|_| Shelf::new()).collect(),
            inboxes: Shelf::new(),
            letters: Vec::new(),
            locals: (0..shape.actors).map(|_| Shelf::new()).collect(),
            settings: (0..shape.actors).map(|_| Shelf::new()).collect(),
            settings_shown: vec![NONE; shape.actors],
            histories: Shelf::new(),
            envelopes: Shelf::new(),
            timers: Shelf::new(),
            allowed: FixedBitSet::new(),
        }
    }

    fn show_node(&mut self, shared: &Shared, slot: usize, node: u32) {
        let node = *self.nodes[slot].get(node, || {
            let tables = shared.read();
            let node = tables.node(slot, node);
            let inbox = *self.inboxes.get(node.inbox, || {
                let start = self.letters.len() as u32;
                self.letters.extend_from_slice(tables.inbox(node.inbox));
                [start, self.letters.len() as u32]
            });
            Content { local: node.local, inbox }
        });
        let (typed, shown) = (self.typed, replace(&mut self.shown[slot], node));
        if let Some(locals) = self.locals.get_mut(slot) {
            let fetch = || {
                let Local { ref state, setting } = typed.values().locals[slot][node.local];
                Local { state: Arc::new(A::State::clone(state)), setting }
            };
            let mut setting = self.settings_shown[slot];
            locals.exchange((shown.local, node.local), fetch, |local| {
                swap(&mut local.state, &mut self.state.actor_states[slot]);
                setting = local.setting;
            });
            self.settings[slot].exchange(
                (replace(&mut self.settings_shown[slot], setting), setting),
                || Box::new(typed.values().settings[setting].clone()),
                |setting| setting.trade(&mut self.state, slot),
            );
        }
        if shown.inbox != node.inbox {
            let letters = take(&mut self.letters);
            let [old, new] =
                [shown.inbox, node.inbox].map(|[a, b]| &letters[a as usize..b as usize]);
            match self.shape.network {
                NetworkKind::Fifo => self.patch_queues(old, new),
                _ => self.patch_sorted(old, new),
            }
            self.letters = letters;
        }
    }

    fn patch_sorted(&mut self, mut old: &[Letter], mut new: &[Letter]) {
        loop {
            match (old.split_first(), new.split_first()) {
                (None, None) => return,
                (Some((a, old_rest)), Some((b, new_rest))) if a == b => {
                    (old, new) = (old_rest, new_rest);
                }
                (Some((gone, rest)), next) if next.is_none_or(|(next, _)| gone < next) => {
                    self.take(*gone);
                    old = rest;
                }
                _ => {
                    self.put(new[0]);
                    new = &new[1..];
                }
            }
        }
    }

    /// Empties and fills again each channel that differs.
    fn patch_queues(&mut self, old: &[Letter], new: &[Letter]) {
        fn changed<'l>(of: &'l [Letter], from: &[Letter]) -> impl Iterator<Item = &'l Letter> {
            let same_channel = |a: &Letter, b: &Letter| a.channel == b.channel;
            let differs =
                move |queue: &&[Letter]| from.chunk_by(same_channel).all(|it| it != *queue);
            of.chunk_by(same_channel).filter(differs).flatten()
        }
        changed(old, new).for_each(|&letter| self.take(letter));
        changed(new, old).for_each(|&letter| self.put(letter));
    }

    #[inline(always)]
    fn take(&mut self, Letter { envelope, .. }: Letter) {
        let fetch = || self.typed.values().envelopes[envelope].clone();
        remove(&mut self.state.network, self.envelopes.get(envelope, fetch));
    }

    #[inline(always)]
    fn put(&mut self, Letter { envelope, .. }: Letter) {
        let fetch = || self.typed.values().envelopes[envelope].clone();
        insert(&mut self.state.network, self.envelopes.get(envelope, fetch).clone());
    }
}

impl<A: Checkable, C: Sync, H: History> Probe for Scratch<'_, '_, '_, A, C, H> {
    fn show(&mut self, shared: &Shared, fields: &[u32]) {
        let (typed, shape) = (self.typed, self.shape);
        for (slot, &node) in fields[..shape.slots()].iter().enumerate() {
            if self.fields[slot] != node {
                self.show_node(shared, slot, node);
            }
        }
        let history = fields[shape.history()];
        self.histories.exchange(
            (self.fields[shape.history()], history),
            || Box::new(typed.values().histories[history].clone()),
            |history| swap(&mut **history, &mut self.state.history),
        );
        if let Network::UnorderedDuplicating(_, last) = &mut self.state.network
            && self.fields[shape.last()] != fields[shape.last()]
        {
            *last = fields[shape.last()].checked_sub(1).map(|envelope| {
                self.envelopes.get(envelope, || typed.values().envelopes[envelope].clone()).clone()
            });
        }
        self.fields.copy_from_slice(fields);
    }

    fn holds(&self, condition: usize) -> (bool, Reads) {
        let parts = &self.typed.system.parts;
        if condition != BOUNDARY {
            return self.typed.conditions[condition - 1].evaluate(&parts.model, &self.state);
        }
        if parts.own_boundary {
            return (self.typed.system.within_boundary(&self.state), Reads::Anything);
        }
        let view = View::new(&self.state);
        (parts.boundaries.iter().all(|within| within(&view)), view.reads())
    }

    fn allows(&mut self, event: u32) -> (bool, Reads) {
        let (id, timer) = self.timers.get(event, || match &self.typed.values().events[event] {
            ActorModelAction::Timeout(id, timer) => (*id, timer.clone()),
            _ => unreachable!("only timeouts are guarded"),
        });
        let view = View::new(&self.state);
        let allowed = self.typed.system.holding_back(&view, *id, timer).is_none();
        if allowed && !self.allowed.contains(event as usize) {
            self.allowed.grow_and_insert(event as usize);
            self.typed.values().handled.grow_and_insert(event as usize);
        }
        (allowed, view.reads())
    }

    fn normal_form(&self) -> Result<Option<Sketch>, String> {
        let Some(form) = &self.typed.system.parts.normal_form else { return Ok(None) };
        let (before, mut after) = (&self.state, self.state.clone());
        (form.rewrite)(&mut after);
        if after == *before {
            return Ok(None);
        }
        if after.timers_set != before.timers_set
            || after.random_choices != before.random_choices
            || after.crashed != before.crashed
            || after.actor_states.len() != before.actor_states.len()
            || NetworkKind::of(&after.network) != self.shape.network
        {
            return Err("the normal form changes timers, random choices, who is down or the kind \
                        of network, so fairness could not be judged; rewrite only actor states, \
                        storage, messages and the history"
                .to_owned());
        }
        Ok(Some(self.typed.values().sketch(&after)))
    }
}
