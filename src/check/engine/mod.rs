//! The fast search.
//!
//! An actor meets few distinct situations, however many states the whole system has. So each value
//! gets a number ([`values`]), each actor's local state and inbox together get one ([`tables`]),
//! and a state is a row of those numbers packed into a word or two ([`layout`]). A handler runs
//! once for each situation; after that a step is a few table lookups ([`expand`]). Numbers are
//! given by `==` and whole keys are stored ([`keyset`]), so no two states are ever confused.

mod expand;
mod inspect;
mod intern;
mod keyset;
mod layout;
mod liveness;
mod local;
mod memo;
mod oracle;
mod pages;
mod plan;
mod scratch;
mod search;
mod shard;
mod tables;
mod values;

use comity_models::parts::Claim;
use comity_models::{Checkable, History};

use super::confirm::confirmed;
use super::limits::Budget;
use super::report::Figures;
use super::{CheckError, Kind, Limit, Options, PropertyReport, Report, Verdict};
use crate::system::{Event, System, World};
use expand::Shared;
use liveness::Lasso;
use oracle::Probe;
use plan::Plan;
use scratch::Scratch;
use search::{Search, Stop};
use values::Typed;

/// When only liveness is undecided, it is tried at this many states, and at each multiple by
/// [`BETWEEN_TRIES`]. A model with endless states can then still be refuted.
const FIRST_TRY: usize = 1 << 16;
const BETWEEN_TRIES: usize = 8;

/// What decides a property before the search is complete.
enum Find {
    Witness,
    Counterexample(Lasso),
}

pub(super) fn check<A: Checkable, C: Sync, H: History>(
    system: &System<A, C, H>,
    options: &Options,
) -> Result<Report<Event<A>>, CheckError> {
    let mut budget = Budget::new(options);
    let selected = options.select(system)?;
    let (plan, conditions) = Plan::new(system, &selected, !options.no_reduce);
    let typed = Typed::new(system, conditions);
    let shared = Shared::new(&typed);
    let mut search = Search::new(&shared, &plan, options).map_err(CheckError::BadModel)?;
    let (finds, limit) = decide(&mut search, &plan, &mut budget).map_err(CheckError::BadModel)?;

    let cut_off = search.shards.iter().any(|shard| shard.cut_count > 0);
    let mut scratch = Scratch::new(&typed);
    let mut step = |(event, state)| {
        let (fields, shape) = (search.fields(state), shared.shape);
        scratch.show(&shared.read(), &fields);
        let crashes = if shape.recovery_refunds { 0 } else { fields[shape.crashes()] as usize };
        (typed.values().events[event].clone(), World { state: scratch.state.clone(), crashes })
    };
    let mut properties = Vec::new();
    for (&index, find) in selected.iter().zip(finds) {
        let property = &system.parts.properties[index];
        let (name, kind) = (property.name.clone(), Kind::of(property));
        let verdict = Verdict::after(kind, find.is_some(), limit, cut_off);
        let counterexample = match find {
            Some(Find::Counterexample(Lasso { hops, loop_start })) => {
                Some(confirmed(system, property, hops.into_iter().map(&mut step), loop_start)?)
            }
            _ => None,
        };
        properties.push(PropertyReport { name, kind, verdict, counterexample });
    }
    let figures = Figures {
        states: search.states(),
        transitions: search.shards.iter().map(|shard| shard.transitions).sum(),
        depth: search.depth,
        elapsed: budget.elapsed(),
        complete: search.is_complete() && limit.is_none(),
        limit,
    };
    Ok(Report { properties, figures })
}

/// Searches until each property has a find, no state is left, or a limit is hit.
fn decide(
    search: &mut Search,
    plan: &Plan,
    budget: &mut Budget,
) -> Result<(Vec<Option<Find>>, Option<Limit>), String> {
    let mut finds: Vec<Option<Find>> = (0..plan.properties).map(|_| None).collect();
    let mut limit = None;
    let mut note = |result: Result<(), Stop>| match result {
        Ok(()) => Ok(()),
        Err(Stop::Limit(hit)) => Ok(_ = limit.get_or_insert(hit)),
        Err(Stop::BadModel(why)) => Err(why),
    };
    note(explore(search, plan, budget, &mut finds))?;
    note(refute_liveness(search, plan, budget, &mut finds))?;
    for goal in &plan.goals {
        let find = &mut finds[goal.property];
        match goal.claim {
            Claim::Always(condition) => {
                let Some(state) = search.finds[condition] else { continue };
                let found = |hops| Find::Counterexample(Lasso { hops, loop_start: None });
                note(search.run_to(state).map(|hops| *find = Some(found(hops))))?;
            }
            Claim::Sometimes(condition) => *find = search.finds[condition].map(|_| Find::Witness),
            _ => {}
        }
    }
    Ok((finds, limit))
}

/// Always ends with a whole depth, so that counts do not depend on the number of threads.
fn explore(
    search: &mut Search,
    plan: &Plan,
    budget: &mut Budget,
    finds: &mut [Option<Find>],
) -> Result<(), Stop> {
    let mut next_try = FIRST_TRY;
    while !search.is_complete() {
        if plan.properties > 0 && plan.sought().all(|(it, ..)| search.finds[it].is_some()) {
            if search.states() >= next_try {
                next_try = search.states().saturating_mul(BETWEEN_TRIES);
                refute_liveness(search, plan, budget, finds)?;
            }
            let mut liveness = plan.goals.iter().filter(|goal| goal.claim.is_liveness());
            if liveness.all(|goal| finds[goal.property].is_some()) {
                break;
            }
        }
        search.deepen(budget)?;
    }
    Ok(())
}

fn refute_liveness(
    search: &mut Search,
    plan: &Plan,
    budget: &mut Budget,
    finds: &mut [Option<Find>],
) -> Result<(), Stop> {
    for goal in plan.goals.iter().filter(|goal| goal.claim.is_liveness()) {
        if finds[goal.property].is_none() {
            let lasso = liveness::refute(search, budget, goal.claim)?;
            finds[goal.property] = lasso.map(Find::Counterexample);
        }
    }
    Ok(())
}
