//! Evaluates conditions and guards, once for each distinct value of what they read.

use comity_models::parts::Reads;
use foldhash::HashMap;

use super::expand::Shared;
use super::keyset::KeySet;
use super::layout::{Layout, width};
use super::oracle::{BOUNDARY, Probe, Shape};
use super::tables::{EMPTY_INBOX, Tables};

/// Past this many projections, answers are forgotten and worked out again when needed.
const PROJECTIONS: usize = 1 << 17;

/// What is known of 64 conditions.
#[derive(Clone, Copy, Default)]
struct Answers {
    known: u64,
    truth: u64,
}

/// One thread's memory of answers.
///
/// A state's projection is what [`Reads::Nodes`] covers. A closure that read no more than that in
/// one state would do just the same in every state with that projection.
pub(super) struct Inspector<'o> {
    shared: &'o Shared<'o>,
    probe: Box<dyn Probe + 'o>,
    layout: Layout,
    /// The number of words that hold a bit for each condition.
    groups: usize,
    /// Whether any answer has depended on the nodes alone. Until then projections are not made.
    by_nodes_pays: bool,
    projections: KeySet,
    /// For each projection with a busy and an empty network, and each group.
    by_nodes: Vec<Answers>,
    /// For each history and group.
    by_history: Vec<Answers>,
    constant: Vec<Answers>,
    /// By projection and event.
    guards: HashMap<(usize, u32), bool>,
    key: Vec<u64>,
}

impl<'o> Inspector<'o> {
    pub fn new(shared: &'o Shared<'o>, layout: Layout, groups: usize) -> Self {
        Self {
            shared,
            probe: shared.oracle.probe(),
            groups,
            by_nodes_pays: false,
            projections: KeySet::new(layout.words()),
            by_nodes: Vec::new(),
            by_history: Vec::new(),
            constant: vec![Answers::default(); groups],
            guards: HashMap::default(),
            key: vec![0; layout.words()],
            layout,
        }
    }

    pub fn shape(&self) -> Shape {
        self.shared.shape
    }

    pub fn relayout(&mut self, layout: &Layout) {
        self.layout = layout.clone();
        self.key.resize(layout.words(), 0);
        self.forget();
    }

    /// Sets the bits of `truth` for the `wanted` conditions. Outside the boundary, evaluates no
    /// other condition and returns false.
    #[inline(always)]
    pub fn evaluate<const W: usize>(
        &mut self,
        tables: &Tables,
        fields: &[u32],
        wanted: &[u64],
        truth: &mut [u64],
    ) -> bool {
        let projection = self.by_nodes_pays.then(|| self.project::<W>(tables, fields));
        let history = fields[self.shared.shape.history()] as usize;
        let mut shown = false;
        for group in 0..self.groups {
            let by_nodes = projection.map(|projection| projection * self.groups + group);
            let by_history = history * self.groups + group;
            let mut answers = self.constant[group];
            let kept = [by_nodes.map(|at| &self.by_nodes[at]), self.by_history.get(by_history)];
            for kept in kept.into_iter().flatten() {
                answers.known |= kept.known;
                answers.truth |= kept.truth;
            }
            let mut open = wanted[group] & !answers.known;
            loop {
                if group == 0 && (answers.known & !answers.truth) >> BOUNDARY & 1 == 1 {
                    return false;
                }
                if open == 0 {
                    break;
                }
                if !std::mem::replace(&mut shown, true) {
                    self.probe.show(tables, fields);
                }
                let bit = open.trailing_zeros();
                open &= open - 1;
                let (holds, reads) = self.probe.holds(group * 64 + bit as usize);
                answers.note(bit, holds);
                if let Some(kept) = self.keeper(reads, group, by_nodes, by_history) {
                    kept.note(bit, holds);
                }
            }
            truth[group] = answers.truth;
        }
        true
    }

    /// Whether a guarded event may happen. `projection` carries over between calls on one state.
    pub fn allows(&mut self, fields: &[u32], projection: &mut Option<usize>, event: u32) -> bool {
        let shared = self.shared;
        let at = *projection.get_or_insert_with(|| self.project::<0>(&shared.read(), fields));
        if let Some(&allowed) = self.guards.get(&(at, event)) {
            return allowed;
        }
        self.probe.show(&shared.read(), fields);
        let (allowed, reads) = self.probe.allows(event);
        if matches!(reads, Reads::Nothing | Reads::Nodes) {
            self.guards.insert((at, event), allowed);
        }
        allowed
    }

    /// Replaces `fields` by those of the state's normal form.
    pub fn normalise(&mut self, fields: &mut Vec<u32>) -> Result<(), String> {
        self.probe.show(&self.shared.read(), fields);
        if let Some(sketch) = self.probe.normal_form()? {
            *fields = self.shared.write().fields(&sketch, fields[self.shared.shape.crashes()]);
        }
        Ok(())
    }

    /// Where to keep an answer that depends on `reads`.
    fn keeper(
        &mut self,
        reads: Reads,
        group: usize,
        by_nodes: Option<usize>,
        by_history: usize,
    ) -> Option<&mut Answers> {
        match reads {
            Reads::Nothing => Some(&mut self.constant[group]),
            Reads::Nodes => {
                self.by_nodes_pays = true;
                by_nodes.map(|at| &mut self.by_nodes[at])
            }
            Reads::History => {
                if by_history >= self.by_history.len() {
                    self.by_history.resize(by_history + 1, Answers::default());
                }
                Some(&mut self.by_history[by_history])
            }
            Reads::Anything => None,
        }
    }

    /// The number of a state's projection.
    #[inline(always)]
    fn project<const W: usize>(&mut self, tables: &Tables, fields: &[u32]) -> usize {
        if self.projections.len() >= PROJECTIONS {
            self.forget();
        }
        let key = &mut self.key[..width::<W>(self.layout.words())];
        key.fill(0);
        let mut quiet = true;
        for (slot, &node) in fields[..self.shared.shape.slots()].iter().enumerate() {
            let node = tables.node(slot, node);
            quiet &= node.inbox == EMPTY_INBOX;
            let first = tables.first_node(slot, node.local);
            self.layout.change::<W>(key, &mut 0, slot, (0, first)).expect("it is no larger");
        }
        let number = self.projections.insert::<W>(key) as usize;
        if self.by_nodes.len() == 2 * number * self.groups {
            self.by_nodes.resize(2 * (number + 1) * self.groups, Answers::default());
        }
        2 * number + usize::from(quiet)
    }

    fn forget(&mut self) {
        self.projections = KeySet::new(self.layout.words());
        self.by_nodes.clear();
        self.guards.clear();
    }
}

impl Answers {
    fn note(&mut self, bit: u32, holds: bool) {
        self.known |= 1 << bit;
        self.truth |= u64::from(holds) << bit;
    }
}
