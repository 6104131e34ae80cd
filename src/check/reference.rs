//! A model as stateright's own checker and explorer see it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use comity_models::parts::Claim;
use comity_models::{Checkable, History};
use stateright::{Checker as _, Expectation, Model, Property};

use super::confirm::confirmed;
use super::limits::Budget;
use super::report::Figures;
use super::{CheckError, Kind, Limit, Options, Progress, PropertyReport, Report, Verdict};
use crate::system::{Event, System, World};

/// stateright takes a condition as a plain function, which cannot capture which property it tests.
/// So there is one function for each position, up to this many.
const MOST_PROPERTIES: usize = 32;

/// A property that is never decided. stateright stops when none is open, and we want every state.
const KEEP_GOING: &str = "(every state is visited)";

/// A [`System`] as a `stateright::Model`, with its safety and reachability properties.
pub(crate) struct Reference<A: Checkable + 'static, H: History + 'static> {
    system: Arc<System<'static, A, (), H>>,
    /// Each property's position in the system, and its name as stateright wants it.
    properties: Vec<(usize, &'static str)>,
    stopped: AtomicBool,
    cut_off: AtomicBool,
}

impl<A: Checkable, H: History> Reference<A, H> {
    pub fn new(
        system: Arc<System<'static, A, (), H>>,
        options: &Options,
    ) -> Result<Self, CheckError> {
        let all = &system.parts.properties;
        let properties: Vec<_> = (options.select(&system)?.into_iter())
            .filter(|&index| Kind::of(&all[index]) != Kind::Liveness)
            .map(|index| (index, &*all[index].name.clone().leak()))
            .collect();
        if properties.len() > MOST_PROPERTIES {
            return Err(CheckError::BadModel(format!(
                "stateright's engine takes at most {MOST_PROPERTIES} safety and reachability \
                 properties here; choose some with --property"
            )));
        }
        Ok(Self { system, properties, stopped: false.into(), cut_off: false.into() })
    }

    fn condition<const N: usize>(&self, world: &World<A, H>) -> bool {
        let parts = &self.system.parts;
        match &parts.properties[self.properties[N].0].clauses[0].claim {
            Claim::Always(test) | Claim::Sometimes(test) => test.holds(&parts.model, &world.state),
            _ => unreachable!("liveness properties are left out"),
        }
    }
}

impl<A: Checkable, H: History> Model for Reference<A, H> {
    type State = World<A, H>;
    type Action = Event<A>;

    fn init_states(&self) -> Vec<Self::State> {
        vec![self.system.normalised(self.system.start())]
    }

    fn actions(&self, world: &Self::State, actions: &mut Vec<Self::Action>) {
        actions.extend(self.system.enabled(world));
    }

    fn next_state(&self, world: &Self::State, event: Self::Action) -> Option<Self::State> {
        let mut next = world.clone();
        let effects = self.system.apply(&mut next, &event).ok()?;
        (!effects.idle).then(|| self.system.normalised(next))
    }

    fn within_boundary(&self, world: &Self::State) -> bool {
        // A running search has no other way to be stopped.
        if self.stopped.load(Relaxed) {
            return false;
        }
        let within = self.system.within_boundary(&world.state);
        if !within {
            self.cut_off.store(true, Relaxed);
        }
        within
    }

    fn properties(&self) -> Vec<Property<Self>> {
        macro_rules! conditions {
            ($($n:literal)*) => { [$(Self::condition::<$n>),*] };
        }
        let conditions: [fn(&Self, &Self::State) -> bool; MOST_PROPERTIES] = conditions!(
            0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
        );
        let property = |(&(index, name), condition): (&(usize, &'static str), _)| {
            let expectation = match Kind::of(&self.system.parts.properties[index]) {
                Kind::Safety => Expectation::Always,
                _ => Expectation::Sometimes,
            };
            Property { expectation, name, condition }
        };
        let own = self.properties.iter().zip(conditions).map(property);
        own.chain([Property::always(KEEP_GOING, |_, _| true)]).collect()
    }
}

/// Checks `system` with stateright's breadth-first search.
pub(super) fn check<A: Checkable + 'static, H: History + 'static>(
    system: Arc<System<'static, A, (), H>>,
    options: &Options,
) -> Result<Report<Event<A>>, CheckError> {
    if options.coverage {
        return Err(CheckError::BadModel(
            "stateright's engine does not measure coverage; leave out --coverage or --engine"
                .to_owned(),
        ));
    }
    let mut budget = Budget::new(options);
    let model = Reference::new(system.clone(), options)?;
    let mut search = model.checker().threads(options.threads.unwrap_or(1).max(1)).spawn_bfs();
    let workers = search.handles();
    let too_many = |states| options.max_states.is_some_and(|most| states > most);
    let mut limit = None;
    while !workers.iter().all(|worker| worker.is_finished()) {
        std::thread::sleep(std::time::Duration::from_millis(2));
        let (states, depth) = (search.unique_state_count(), search.max_depth());
        limit = limit.or(budget.poll(Progress { states, expanded: 0, depth }).err());
        limit = limit.or(too_many(states).then_some(Limit::States));
        search.model().stopped.store(limit.is_some(), Relaxed);
    }
    if workers.into_iter().any(|worker| worker.join().is_err()) {
        return Err(CheckError::BadModel("an actor or a property panicked".to_owned()));
    }
    search.model().stopped.store(false, Relaxed);
    limit = limit.or(too_many(search.unique_state_count()).then_some(Limit::States));

    let cut_off = search.model().cut_off.load(Relaxed);
    let mut found = search.discoveries();
    let mut properties = Vec::new();
    for index in options.select(&system)? {
        let property = &system.parts.properties[index];
        let (kind, path) = (Kind::of(property), found.remove(property.name.as_str()));
        let verdict = match kind {
            Kind::Liveness => Verdict::Inconclusive,
            _ => Verdict::after(kind, path.is_some(), limit, cut_off),
        };
        let counterexample = match path.filter(|_| kind == Kind::Safety) {
            Some(path) => {
                let mut path = path.into_vec().into_iter().peekable();
                let mut steps = Vec::new();
                while let (Some((_, Some(event))), Some((next, _))) = (path.next(), path.peek()) {
                    steps.push((event, next.clone()));
                }
                Some(confirmed(&system, property, steps, None)?)
            }
            None => None,
        };
        properties.push(PropertyReport {
            name: property.name.clone(),
            kind,
            verdict,
            counterexample,
        });
    }
    let figures = Figures {
        states: search.unique_state_count(),
        // stateright counts the initial state as generated, and as depth 1.
        transitions: search.state_count().saturating_sub(1) as u64,
        depth: search.max_depth().saturating_sub(1),
        elapsed: budget.elapsed(),
        complete: limit.is_none(),
        limit,
        ..Figures::default()
    };
    Ok(Report { properties, figures, handled: Vec::new() })
}
