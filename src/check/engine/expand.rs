//! Finds the successors of a state by table lookups.

use std::ops::Range;

use foldhash::HashMap;

use super::halt::Halt;
use super::inspect::Inspector;
use super::keyset::KeySet;
use super::layout::{Layout, width};
use super::oracle::{Label, NONE, Nature, Probe};
use super::shared::Shared;
use super::tables::Parcel;

/// The most states whose normal form is remembered.
const NORMAL_FORMS: usize = 1 << 18;

/// One step of one node.
struct Edge {
    label: Label,
    node: u32,
    parcels: Range<u32>,
    /// The slots that may not sleep after it.
    wakes: Sleepers,
}

/// A node's part of the edges. The [local](Label::is_local) ones come before `shared`.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    shared: u32,
    end: u32,
}

const UNKNOWN: Span = Span { start: NONE, shared: NONE, end: NONE };

/// A bit for each of the first slots, set if its local steps need not be followed from a state.
///
/// A slot falls asleep when a later slot takes a step, and wakes when something is sent to it. Any
/// run in which it steps while asleep has a twin, as long and with the same end, in which it took
/// that step before the later slot did. So among the shortest runs to a state, one that has the
/// least sequence of slots is never cut, as long as a state keeps only the sleepers that all
/// shortest ways to it agree on. Every state is still found, and at the same depth.
pub(super) type Sleepers = u16;

/// A step's target.
pub(super) struct Target<'k> {
    pub key: &'k [u64],
    pub route: u64,
    pub sleepers: Sleepers,
}

#[inline(always)]
fn sleeper(slot: usize) -> Sleepers {
    (1u32 << slot.min(Sleepers::BITS as usize)) as Sleepers
}

/// One thread's memory of what nodes do.
pub(super) struct Expander<'o> {
    shared: &'o Shared<'o>,
    layout: Layout,
    pub inspector: Inspector<'o>,
    /// For each slot and node.
    spans: Vec<Vec<Span>>,
    edges: Vec<Edge>,
    parcels: Vec<Parcel>,
    /// By node and parcel.
    arrivals: HashMap<u64, u32>,
    /// By history and record.
    histories: HashMap<u64, u32>,
    /// Keys, and for each its normal form's key and route.
    normal_forms: (KeySet, Vec<u64>),
    fields: Vec<u32>,
    next: Vec<u64>,
}

impl<'o> Expander<'o> {
    pub fn new(shared: &'o Shared<'o>, layout: Layout, inspector: Inspector<'o>) -> Self {
        Self {
            shared,
            inspector,
            spans: vec![Vec::new(); shared.shape.slots()],
            edges: Vec::new(),
            parcels: Vec::new(),
            arrivals: HashMap::default(),
            histories: HashMap::default(),
            normal_forms: (KeySet::new(layout.words()), Vec::new()),
            fields: vec![0; shared.shape.fields()],
            next: vec![0; layout.words()],
            layout,
        }
    }

    pub fn relayout(&mut self, layout: &Layout) {
        self.layout = layout.clone();
        self.next.resize(layout.words(), 0);
        self.normal_forms = (KeySet::new(layout.words()), Vec::new());
        self.inspector.relayout(layout);
    }

    /// Visits each step from a state, always in the same order, but for those of `sleepers`.
    #[inline(always)]
    pub fn expand<const W: usize>(
        &mut self,
        key: &[u64],
        sleepers: Sleepers,
        mut visit: impl FnMut(&Label, Target),
    ) -> Result<(), Halt> {
        let (shape, words) = (self.shared.shape, width::<W>(self.layout.words()));
        self.layout.unpack::<W>(key, &mut self.fields);
        let route = self.layout.route(&self.fields);
        let mut guards = (0, [0; 2]);
        for slot in 0..shape.slots() {
            let node = self.fields[slot];
            let span = match self.spans[slot].get(node as usize) {
                Some(&span) if span.start != NONE => span,
                _ => self.learn(slot, node)?,
            };
            let Self { shared, layout, fields, next, .. } = self;
            let start = if sleepers & sleeper(slot) == 0 { span.start } else { span.shared };
            let drowsy = sleepers | sleeper(slot).wrapping_sub(1);
            for edge in &self.edges[start as usize..span.end as usize] {
                let (label, next, mut route) = (&edge.label, &mut next[..words], route);
                next.copy_from_slice(&key[..words]);
                let mut change = |field: usize, value: u32| {
                    layout.change::<W>(next, &mut route, field, (fields[field], value))
                };
                if label.nature != Nature::Plain {
                    let crashes = fields[shape.crashes()];
                    match label.nature {
                        Nature::Guarded if !self.inspector.allows(fields, label, &mut guards) => {
                            continue;
                        }
                        Nature::Crash if crashes as usize >= shape.max_crashes => continue,
                        Nature::Crash => change(shape.crashes(), crashes + 1)?,
                        Nature::Recovery if shape.recovery_refunds => {
                            change(shape.crashes(), crashes - 1)?;
                        }
                        _ => {}
                    }
                }
                if edge.node == NONE {
                    return Err(Halt::Handler(label.event));
                }
                change(slot, edge.node)?;
                for &parcel in &self.parcels[edge.parcels.start as usize..edge.parcels.end as usize]
                {
                    let node = fields[parcel.slot as usize];
                    let arrival = || shared.write().arrival(node, parcel);
                    let node = remembered(&mut self.arrivals, node, parcel.letters, arrival);
                    change(parcel.slot as usize, node)?;
                }
                if label.record != NONE {
                    let history = fields[shape.history()];
                    let recorded = || shared.oracle.recorded(history, label.record);
                    let history = remembered(&mut self.histories, history, label.record, recorded);
                    change(shape.history(), history)?;
                }
                if label.last != NONE {
                    change(shape.last(), label.last)?;
                }
                if shared.merges_states() {
                    let (probe, forms) = (&mut *self.inspector.probe, &mut self.normal_forms);
                    route = normalise(shared, layout, probe, forms, next)?;
                }
                visit(label, Target { key: next, route, sleepers: drowsy & !edge.wakes });
            }
        }
        Ok(())
    }

    #[cold]
    fn learn(&mut self, slot: usize, node: u32) -> Result<Span, Halt> {
        self.shared.confirm_steps(slot, node)?;
        let start = self.edges.len();
        self.shared.write().steps(self.shared.oracle, slot, node, |label, node, parcels| {
            let receivers = parcels.iter().map(|parcel| sleeper(parcel.slot as usize));
            let wakes = match label.nature {
                // Had a sleeper stepped first, the guard might have refused.
                Nature::Guarded => Sleepers::MAX,
                _ => receivers.fold(sleeper(slot), |all, receiver| all | receiver),
            };
            let first = self.parcels.len() as u32;
            self.parcels.extend_from_slice(parcels);
            self.edges.push(Edge { label, node, parcels: first..self.parcels.len() as u32, wakes });
        });
        let edges = &mut self.edges[start..];
        edges.sort_by_key(|edge| !edge.label.is_local());
        let shared = (start + edges.partition_point(|edge| edge.label.is_local())) as u32;
        let (spans, node) = (&mut self.spans[slot], node as usize);
        spans.resize(spans.len().max(node + 1), UNKNOWN);
        spans[node] = Span { start: start as u32, shared, end: self.edges.len() as u32 };
        Ok(spans[node])
    }
}

#[inline(always)]
fn remembered(memo: &mut HashMap<u64, u32>, a: u32, b: u32, work: impl FnOnce() -> u32) -> u32 {
    #[cold]
    fn learn(memo: &mut HashMap<u64, u32>, key: u64, work: impl FnOnce() -> u32) -> u32 {
        *memo.entry(key).or_insert_with(work)
    }
    let key = u64::from(a) << 32 | u64::from(b);
    match memo.get(&key) {
        Some(&value) => value,
        None => learn(memo, key, work),
    }
}

/// Replaces `key` by that of the state that stands for it, and returns the route.
fn normalise(
    shared: &Shared,
    layout: &Layout,
    probe: &mut dyn Probe,
    (keys, forms): &mut (KeySet, Vec<u64>),
    key: &mut [u64],
) -> Result<u64, Halt> {
    let words = key.len();
    // After a halt, the last key has no form.
    if keys.len() >= NORMAL_FORMS || forms.len() < keys.len() * (words + 1) {
        *keys = KeySet::new(words);
        forms.clear();
    }
    let at = keys.insert(key) as usize * (words + 1);
    if at == forms.len() {
        let mut fields = vec![0; shared.shape.fields()];
        layout.unpack::<0>(key, &mut fields);
        shared.normalise(probe, &mut fields)?;
        layout.pack(&fields, key)?;
        forms.extend_from_slice(key);
        forms.push(layout.route(&fields));
    }
    key.copy_from_slice(&forms[at..at + words]);
    Ok(forms[at + words])
}
