//! Keeps one state of each set that differ only by a renaming of interchangeable actors.
//!
//! The model's word is not taken for it. Each node's steps are compared with those of every renamed
//! node, and each state's conditions with those of every renamed state.

use comity_models::Checkable;
use comity_models::parts::{Plan, Symmetry};
use stateright::actor::{Envelope, Id, RandomChoices, Timers};

use super::local::Setting;
use super::oracle::{Letter, NONE, Oracle, Shape};
use super::tables::{Node, Tables};

/// Each state costs a little for each renaming. Actors past this many keep their names.
const MOST_RENAMINGS: usize = 720;

/// Why a model is not as symmetric as declared. Completes "symmetry was not used, because".
#[derive(Clone, Copy, Debug)]
pub(super) struct Asymmetry(pub &'static str);

/// Each actor's new number, in every renaming that `groups` allow. The identity comes first.
pub(super) fn renamings(actors: usize, groups: &[Vec<Id>]) -> Result<Vec<Vec<usize>>, Asymmetry> {
    let mut all = vec![(0..actors).collect::<Vec<_>>()];
    let mut named = vec![false; actors];
    for group in groups {
        for (count, &id) in group.iter().enumerate() {
            if named.get_mut(usize::from(id)).is_none_or(|named| std::mem::replace(named, true)) {
                return Err(Asymmetry("an actor is declared twice, or does not exist"));
            }
            if all.len() * (count + 1) > MOST_RENAMINGS {
                break;
            }
            let swaps = group[..count].iter().flat_map(|&other| {
                all.iter().cloned().map(move |mut renaming| {
                    renaming.swap(id.into(), other.into());
                    renaming
                })
            });
            all.extend(swaps.collect::<Vec<_>>());
        }
    }
    Ok(all)
}

/// Applies one renaming to a model's values.
pub(super) struct Renamer<'s, A: Checkable> {
    pub symmetry: &'s Symmetry<A>,
    pub plan: Plan,
}

impl<'s, A: Checkable> Renamer<'s, A> {
    /// The renamer, and the one that undoes it.
    pub fn pair(symmetry: &'s Symmetry<A>, renaming: &[usize]) -> [Self; 2] {
        [renaming.to_vec(), inverse(renaming)].map(|names| {
            let rename = |&id: &Id, names: &Vec<usize>| {
                names.get(usize::from(id)).map_or(id, |&to| to.into())
            };
            Self { symmetry, plan: Plan::new(names, rename) }
        })
    }

    pub fn envelope(&self, Envelope { src, dst, msg }: &Envelope<A::Msg>) -> Envelope<A::Msg> {
        let (src, dst) = (self.plan.rewrite(src), self.plan.rewrite(dst));
        Envelope { src, dst, msg: (self.symmetry.msg)(msg, &self.plan) }
    }

    pub fn setting(&self, setting: &Setting<A>) -> Setting<A> {
        let (Symmetry { timer, random, storage, .. }, plan) = (self.symmetry, &self.plan);
        let (mut timers, mut choices) = (Timers::new(), RandomChoices::default());
        setting.timers.iter().for_each(|armed| _ = timers.set(timer(armed, plan)));
        for (key, offered) in setting.choices.map.iter() {
            choices.insert(key.clone(), offered.iter().map(|each| random(each, plan)).collect());
        }
        let storage = setting.storage.as_ref().map(|saved| storage(saved, plan));
        Setting { timers, choices, storage, crashed: setting.crashed }
    }
}

fn inverse(renaming: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; renaming.len()];
    renaming.iter().enumerate().for_each(|(from, &to)| inverse[to] = from);
    inverse
}

/// What each field's values become under each renaming.
pub(super) struct Orbits {
    shape: Shape,
    /// For each renaming and field, the field that it moves to, and the one that it comes from.
    targets: Vec<Vec<usize>>,
    sources: Vec<Vec<usize>>,
    /// For each field, value and renaming. Empty until learnt.
    images: Vec<Vec<Box<[u32]>>>,
}

impl Orbits {
    pub fn new(shape: Shape, renamings: &[Vec<usize>]) -> Self {
        let extended = |renaming: &Vec<usize>| {
            renaming.iter().copied().chain(shape.actors..shape.fields()).collect::<Vec<_>>()
        };
        let targets: Vec<_> = renamings.iter().map(extended).collect();
        let sources = targets.iter().map(|targets| inverse(targets)).collect();
        Self { shape, targets, sources, images: vec![Vec::new(); shape.fields()] }
    }

    pub fn renamings(&self) -> usize {
        self.targets.len()
    }

    /// Whether [`learn`](Self::learn) has seen each of `fields`.
    pub fn knows(&self, fields: &[u32]) -> bool {
        (0..fields.len()).all(|field| self.knows_value(field, fields[field]))
    }

    pub fn learn(
        &mut self,
        tables: &mut Tables,
        oracle: &dyn Oracle,
        fields: &[u32],
    ) -> Result<(), Asymmetry> {
        (0..fields.len()).try_for_each(|at| self.learn_value(tables, oracle, at, fields[at]))
    }

    /// One field of a state, after a renaming.
    pub fn image(&self, fields: &[u32], renaming: usize, field: usize) -> u32 {
        let source = self.sources[renaming][field];
        self.images[source][fields[source] as usize][renaming]
    }

    /// The least of a state's images, which stands for them all.
    pub fn least(&self, fields: &[u32]) -> Vec<u32> {
        let mut tied: Vec<usize> = (0..self.renamings()).collect();
        let least = (0..fields.len()).map(|field| {
            let images = tied.iter().map(|&renaming| self.image(fields, renaming, field));
            let least = images.min().expect("the identity is a renaming");
            tied.retain(|&renaming| self.image(fields, renaming, field) == least);
            least
        });
        least.collect()
    }

    /// Whether each renaming of a node takes the node's own steps, renamed.
    pub fn confirm_steps(
        &mut self,
        tables: &mut Tables,
        oracle: &dyn Oracle,
        slot: usize,
        node: u32,
    ) -> Result<(), Asymmetry> {
        self.learn_value(tables, oracle, slot, node)?;
        for renaming in 1..self.renamings() {
            let twin = (self.targets[renaming][slot], self.images[slot][node as usize][renaming]);
            if self.steps(tables, oracle, (slot, node), renaming)?
                != self.steps(tables, oracle, twin, 0)?
            {
                return Err(Asymmetry("an actor does something else once the ids are renamed"));
            }
        }
        Ok(())
    }

    /// All that a node's steps do, renamed, and sorted.
    fn steps(
        &mut self,
        tables: &mut Tables,
        oracle: &dyn Oracle,
        (slot, node): (usize, u32),
        renaming: usize,
    ) -> Result<Vec<impl Ord + use<>>, Asymmetry> {
        let (mut own, mut renamed) = (Vec::new(), Vec::new());
        tables
            .steps(oracle, slot, node, |label, next, sent| own.push((label, next, sent.to_vec())));
        for (label, next, parcels) in own {
            if next == NONE {
                return Err(Asymmetry("an actor panics"));
            }
            let mut sent = Vec::new();
            for parcel in parcels {
                let letters = renamed_inbox(tables, oracle, tables.parcel(parcel), renaming)?;
                sent.push((self.targets[renaming][parcel.slot as usize], letters));
            }
            sent.sort();
            self.learn_value(tables, oracle, slot, next)?;
            let last = match label.last {
                NONE => NONE,
                last => oracle.renamed_letter(renaming, last - 1)?.envelope,
            };
            renamed.push((
                label.nature as u8,
                self.images[slot][next as usize][renaming],
                last,
                sent,
            ));
        }
        renamed.sort();
        Ok(renamed)
    }

    fn knows_value(&self, field: usize, value: u32) -> bool {
        self.images[field].get(value as usize).is_some_and(|images| !images.is_empty())
    }

    fn learn_value(
        &mut self,
        tables: &mut Tables,
        oracle: &dyn Oracle,
        field: usize,
        value: u32,
    ) -> Result<(), Asymmetry> {
        if self.knows_value(field, value) {
            return Ok(());
        }
        let mut image = |renaming: usize| {
            if field < self.shape.slots() {
                let Node { local, inbox } = tables.node(field, value);
                let inbox = renamed_inbox(tables, oracle, tables.inbox(inbox), renaming)?;
                let local = oracle.renamed_local(renaming, field, local)?;
                Ok(tables.number(self.targets[renaming][field], local, &inbox))
            } else if field == self.shape.last() && value > 0 {
                Ok(oracle.renamed_letter(renaming, value - 1)?.envelope + 1)
            } else {
                Ok(value)
            }
        };
        let images = (0..self.renamings()).map(&mut image).collect::<Result<_, _>>()?;
        let known = &mut self.images[field];
        known.resize(known.len().max(value as usize + 1), Box::default());
        known[value as usize] = images;
        Ok(())
    }
}

fn renamed_inbox(
    tables: &Tables,
    oracle: &dyn Oracle,
    letters: &[Letter],
    renaming: usize,
) -> Result<Vec<Letter>, Asymmetry> {
    let mut inbox = Vec::new();
    for letter in letters {
        tables.post(&mut inbox, oracle.renamed_letter(renaming, letter.envelope)?);
    }
    Ok(inbox)
}
