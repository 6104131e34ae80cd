//! Finds the successors of a state by table lookups.

use super::halt::Halt;
use super::inspect::Inspector;
use super::intern::Interner;
use super::keyset::KeySet;
use super::layout::{Layout, width};
use super::oracle::{Label, NONE, Nature, Probe};
use super::pairs::PairMap;
use super::shared::Shared;
use super::tables::Parcel;

/// The most states whose normal form is remembered.
const NORMAL_FORMS: usize = 1 << 18;

/// One step of one node. Many edges share an effect, which keeps them small enough for the cache.
#[derive(Clone, Copy)]
struct Edge {
    node: u32,
    effect: u32,
}

/// What a step does besides changing its own node.
#[derive(Hash, PartialEq)]
struct Effect {
    label: Label,
    parcels: Box<[Parcel]>,
    /// The slots that sleep after it.
    lulls: Sleepers,
    /// The step is [plain](Nature::Plain) and [local](Label::is_local).
    simple: bool,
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
/// A slot sleeps in a state if some shortest run gets there by a later slot's step that sent it
/// nothing. The sleeper could have stepped first, with the same end. So the step's target is also
/// entered, no later, by a later slot's step; and of all the last steps of shortest runs to a state,
/// that of the latest slot is never skipped. Every state is still found, and at the same depth.
pub(super) type Sleepers = u16;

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
    effects: Interner<Effect>,
    /// By node and parcel.
    arrivals: PairMap,
    /// By history and record.
    histories: PairMap,
    /// Keys, and for each its normal form's key.
    normal_forms: (KeySet, Vec<u64>),
    fields: Vec<u32>,
    next: Vec<u64>,
}

impl<'o> Expander<'o> {
    pub fn new(shared: &'o Shared<'o>, layout: &Layout, groups: usize) -> Self {
        Self {
            shared,
            inspector: Inspector::new(shared, layout.clone(), groups),
            spans: vec![Vec::new(); shared.shape.slots()],
            edges: Vec::new(),
            effects: Interner::default(),
            arrivals: PairMap::new(),
            histories: PairMap::new(),
            normal_forms: (KeySet::new(layout.words()), Vec::new()),
            fields: vec![0; shared.shape.fields()],
            next: vec![0; layout.words()],
            layout: layout.clone(),
        }
    }

    pub fn relayout(&mut self, layout: &Layout) {
        self.layout = layout.clone();
        self.next.resize(layout.words(), 0);
        self.normal_forms = (KeySet::new(layout.words()), Vec::new());
        self.inspector.relayout(layout);
    }

    /// Visits each step from a state, always in the same order, but for those of `sleepers`.
    /// Each comes with its target's key, and the slots that it lulls to sleep there.
    #[inline(always)]
    pub fn expand<const W: usize>(
        &mut self,
        key: &[u64],
        sleepers: Sleepers,
        mut visit: impl FnMut(&Label, &[u64], Sleepers),
    ) -> Result<(), Halt> {
        let (shape, words) = (self.shared.shape, width::<W>(self.layout.words()));
        self.layout.unpack::<W>(key, &mut self.fields);
        let (mut guards, merges_states) = ((0, [0; 2]), self.shared.merges_states());
        for slot in 0..shape.slots() {
            let node = self.fields[slot];
            let span = match self.spans[slot].get(node as usize) {
                Some(&span) if span.start != NONE => span,
                _ => self.learn(slot, node)?,
            };
            let Self { shared, layout, fields, next, .. } = self;
            let start = if sleepers & sleeper(slot) == 0 { span.start } else { span.shared };
            for edge in &self.edges[start as usize..span.end as usize] {
                let Effect { label, parcels, lulls, simple } = &self.effects[edge.effect];
                let next = &mut next[..words];
                next.copy_from_slice(&key[..words]);
                let mut change = |field: usize, value: u32| {
                    layout.change::<W>(next, field, (fields[field], value))
                };
                if !simple {
                    let (crashes, history) = (fields[shape.crashes()], fields[shape.history()]);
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
                    if label.record != NONE {
                        let recorded = || shared.oracle.recorded(history, label.record);
                        change(
                            shape.history(),
                            self.histories.get(history, label.record, recorded),
                        )?;
                    }
                    if label.last != NONE {
                        change(shape.last(), label.last)?;
                    }
                }
                if edge.node == NONE {
                    return Err(Halt::Handler(label.event));
                }
                change(slot, edge.node)?;
                for &parcel in parcels {
                    let node = fields[parcel.slot as usize];
                    let arrival = || shared.write().arrival(node, parcel);
                    change(parcel.slot as usize, self.arrivals.get(node, parcel.letters, arrival))?;
                }
                if merges_states {
                    let (probe, forms) = (&mut *self.inspector.probe, &mut self.normal_forms);
                    normalise(shared, layout, probe, forms, next)?;
                }
                visit(label, next, *lulls);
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
            let lulls = match label.nature {
                // Had a sleeper stepped first, the guard might have refused.
                Nature::Guarded => 0,
                _ => receivers.fold(sleeper(slot).wrapping_sub(1), |all, awake| all & !awake),
            };
            let simple = label.nature == Nature::Plain && label.is_local();
            let effect =
                self.effects.intern(Effect { label, parcels: parcels.into(), lulls, simple });
            self.edges.push(Edge { node, effect });
        });
        let is_local = |edge: &Edge| self.effects[edge.effect].label.is_local();
        let edges = &mut self.edges[start..];
        edges.sort_by_key(|edge| !is_local(edge));
        let shared = (start + edges.partition_point(is_local)) as u32;
        let (spans, node) = (&mut self.spans[slot], node as usize);
        spans.resize(spans.len().max(node + 1), UNKNOWN);
        spans[node] = Span { start: start as u32, shared, end: self.edges.len() as u32 };
        Ok(spans[node])
    }
}

/// Replaces `key` by that of the state that stands for it.
fn normalise(
    shared: &Shared,
    layout: &Layout,
    probe: &mut dyn Probe,
    (keys, forms): &mut (KeySet, Vec<u64>),
    key: &mut [u64],
) -> Result<(), Halt> {
    let words = key.len();
    // After a halt, the last key has no form.
    if keys.len() >= NORMAL_FORMS || forms.len() < keys.len() * words {
        *keys = KeySet::new(words);
        forms.clear();
    }
    let at = keys.insert(key) as usize * words;
    if at == forms.len() {
        let mut fields = vec![0; shared.shape.fields()];
        layout.unpack::<0>(key, &mut fields);
        shared.normalise(probe, &mut fields)?;
        layout.pack(&fields, key)?;
        forms.extend_from_slice(key);
    }
    key.copy_from_slice(&forms[at..at + words]);
    Ok(())
}
