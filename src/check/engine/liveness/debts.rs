//! What fairness still asks of a loop.

use foldhash::HashSet;

use crate::check::engine::oracle::{Label, NONE};

/// The classes that a loop has not taken, and must.
#[derive(Default)]
pub(super) struct Debts {
    /// Those that were enabled in every state so far.
    weak: Vec<u32>,
    /// The strongly fair ones that were enabled in any.
    strong: HashSet<u32>,
    strong_taken: HashSet<u32>,
}

impl Debts {
    /// For a loop that starts in a state with these steps.
    pub fn new(steps: &[Label]) -> Self {
        let weak = steps.iter().filter(|step| !step.strong && step.class != NONE);
        let mut debts = Self { weak: weak.map(|step| step.class).collect(), ..Self::default() };
        debts.pass(steps);
        debts
    }

    /// The loop passes a state with these steps.
    pub fn pass(&mut self, steps: &[Label]) {
        self.weak.retain(|&class| enables(steps, class));
        let strong = steps.iter().filter(|step| step.strong).map(|step| step.class);
        self.strong.extend(strong.filter(|class| !self.strong_taken.contains(class)));
    }

    /// The loop takes this step.
    pub fn take(&mut self, step: &Label) {
        self.weak.retain(|&class| class != step.class);
        if step.strong {
            self.strong.remove(&step.class);
            self.strong_taken.insert(step.class);
        }
    }

    pub fn owes(&self, step: &Label) -> bool {
        self.weak.contains(&step.class) || self.strong.contains(&step.class)
    }

    /// Whether passing a state with these steps would cancel a debt.
    pub fn is_eased_by(&self, steps: &[Label]) -> bool {
        self.weak.iter().any(|&class| !enables(steps, class))
    }

    pub fn has_weak(&self) -> bool {
        !self.weak.is_empty()
    }

    pub fn is_clear(&self) -> bool {
        self.weak.is_empty() && self.strong.is_empty()
    }
}

fn enables(steps: &[Label], class: u32) -> bool {
    steps.iter().any(|step| step.class == class)
}
