//! Random small systems.

use std::ops::RangeInclusive;

use comity::stateright::actor::Envelope;
use comity::{Environment, NetworkKind};
use fastrand::Rng;

use crate::case::{Case, Claim, Form, State, Test};
use crate::graph::Graph;
use crate::semantics::Semantics;
use crate::table::{Act, Input, Msg, Rule, Table};

/// Which of the checker's features a generated case uses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// A stock model without liveness, whose steps are exactly stateright's.
    StockSafety,
    StockLiveness,
    /// A `Spec`, often with guards and a real network's rules.
    Spec,
    /// The same, with growing counters and a normal form.
    NormalForm,
    /// A `Spec` with nothing that rules out sleep sets.
    Sleep,
}

pub struct Generator {
    rng: Rng,
    family: Family,
    most_nodes: usize,
    nodes: usize,
    phases: u8,
}

impl Generator {
    pub fn new(family: Family, seed: u64, most_nodes: usize) -> Self {
        let rng = Rng::with_seed(seed * 4 + family as u64);
        Self { rng, family, most_nodes, nodes: 0, phases: 0 }
    }

    /// The next case whose number of states is in `states`, with a claim that only a long run breaks.
    pub fn sized(&mut self, states: RangeInclusive<usize>) -> (Case, Graph) {
        loop {
            let mut case = self.case();
            let graph = Graph::explore(&Semantics::new(&case), *states.end());
            if let Some(graph) = graph.filter(|graph| states.contains(&graph.worlds.len())) {
                case.claims.extend(graph.worlds.last().map(|deepest| self.never(&deepest.state)));
                return (case, graph);
            }
        }
    }

    /// Another case. It may have any number of states, even infinitely many.
    pub fn case(&mut self) -> Case {
        self.nodes = self.rng.usize(1..=self.most_nodes).max(self.rng.usize(1..=2));
        if self.family == Family::Sleep {
            self.nodes = self.nodes.max(2);
        }
        self.phases = self.rng.u8(2..=4);
        let form = (self.family == Family::NormalForm)
            .then(|| if self.chance(70) { Form::Shift } else { Form::Forget });
        let actors: Vec<_> = (0..self.nodes).map(|_| self.table(form)).collect();
        let mut case = Case::new(actors, self.claims());
        case.form = form;
        case.as_spec = !matches!(self.family, Family::StockSafety | Family::StockLiveness);
        case.real = case.as_spec && self.chance(65);
        case.environment = self.environment();
        case.initial = self.some(2, Self::envelope);
        case.records_in = self.chance(15);
        case.records_out = self.chance(15);
        case.unfair = self.some(self.nodes, |this| (this.node(), this.bit()));
        if case.as_spec {
            case.guards = self.some(2, |this| (this.bit(), this.test()));
        }
        case.boundary = match self.rng.u8(..10) {
            0 | 1 => Some(Test::InFlightAtMost(self.rng.usize(1..=3))),
            2 => Some(self.test().and(self.test()).negated()),
            _ => None,
        };
        if form == Some(Form::Shift) {
            let spread = Test::Spread(self.rng.u32(1..=2));
            case.boundary = Some(spread.and(case.boundary.unwrap_or(Test::Is(true))));
            // A recovered node's clock starts from 0, and could tell a shifted state from its source.
            case.environment.recover = false;
            case.environment.crashes *= usize::from(case.real);
        }
        if self.family == Family::Sleep {
            case.boundary = None;
            case.environment.network =
                [NetworkKind::Fifo, NetworkKind::Unordered][self.rng.usize(..2)];
        }
        // Idle actors leave the engine few bits for each node, so that it must widen them as it goes.
        if case.environment.crashes == 0 && self.chance(10) {
            case.actors.resize(30, Table::default());
        }
        case
    }

    /// A safety claim that `state` breaks, as few others do. Random claims mostly fail at once.
    pub fn never(&mut self, state: &State) -> Claim {
        let mut facts = vec![Test::Quiet, Test::History(state.history)];
        for node in 0..self.nodes {
            facts.extend([Test::Phase(node, state.actor_states[node].phase), Test::Up(node)]);
            for bit in [0, 1] {
                facts.extend([Test::Armed(node, bit), Test::Saved(node, bit)]);
                facts.extend(self.chance(30).then_some(Test::InFlightTo(node, bit)));
            }
        }
        if self.chance(70) {
            facts.retain(|fact| !matches!(fact, Test::History(_)));
        }
        let as_here = |fact: Test| if fact.holds(state) { fact } else { fact.negated() };
        Claim::Always(facts.into_iter().map(as_here).fold(Test::Is(true), Test::and).negated())
    }

    fn environment(&mut self) -> Environment {
        let kinds = [NetworkKind::Fifo, NetworkKind::Unordered, NetworkKind::Duplicating];
        let mut environment = Environment::reliable(kinds[self.rng.usize(..3)]);
        environment.lossy = self.chance(30);
        environment.crashes = if self.chance(40) { self.rng.usize(1..=2) } else { 0 };
        environment.recover = self.chance(50);
        environment
    }

    fn envelope(&mut self) -> Envelope<Msg> {
        let (src, dst) = (self.address().into(), self.address().into());
        Envelope { src, dst, msg: Msg { kind: self.bit(), stamp: 0 } }
    }

    fn table(&mut self, form: Option<Form>) -> Table {
        let mut table = Table { stamps: form == Some(Form::Shift), ..Table::default() };
        for saved in [None, Some(0), Some(1)] {
            let mut acts = self.some(1, Self::act);
            acts.push(if self.chance(60) { Act::Arm(self.bit()) } else { self.act() });
            let phase = saved.map(|_| self.phase());
            table.rules.insert((0, Input::Start(saved)), Rule { phase, acts });
        }
        let density = self.rng.u8(50..=100);
        for phase in 0..self.phases {
            for input in
                [0, 1].map(|n| [Input::Message(n), Input::Timer(n), Input::Chosen(n)]).concat()
            {
                if self.chance(density) {
                    table.rules.insert((phase, input), self.rule(input));
                }
            }
        }
        table
    }

    fn rule(&mut self, input: Input) -> Rule {
        let mut acts = self.some(1, Self::act);
        // Passing the turn on makes cycles, which independent acts seldom do.
        if self.chance(55) {
            acts.push(match input {
                Input::Timer(timer) => Act::Arm(timer),
                Input::Chosen(_) => Act::Offer("a", vec![0, 1]),
                _ => Act::Reply(self.bit()),
            });
        }
        if self.family == Family::NormalForm && self.chance(30) {
            acts.insert(0, Act::Tick);
        }
        Rule { phase: self.chance(75).then(|| self.phase()), acts }
    }

    fn act(&mut self) -> Act {
        match self.rng.u8(..10) {
            0..4 => Act::Send(self.address(), self.bit()),
            4 | 5 => Act::Arm(self.bit()),
            6 => Act::Cancel(self.bit()),
            7 | 8 => Act::Offer(["a", "b"][self.rng.usize(..2)], self.some(3, Self::bit)),
            _ => Act::Save(self.bit()),
        }
    }

    fn claims(&mut self) -> Vec<Claim> {
        let mut claims = vec![
            Claim::Always(self.test().and(self.test()).negated()),
            Claim::Sometimes(self.test().and(self.test())),
        ];
        let live = match self.family {
            Family::StockSafety | Family::Sleep => false,
            Family::StockLiveness => true,
            Family::Spec | Family::NormalForm => self.chance(80),
        };
        if live {
            let subjects = if self.family == Family::StockLiveness { 1 } else { 2 };
            claims.extend([
                Claim::Eventually(self.test()),
                Claim::EventuallyAlways(self.test().or(self.test())),
                Claim::LeadsTo((0..subjects).map(|_| (self.test(), self.test())).collect()),
            ]);
            // "Keeps leaving this phase" turns on fairness more often than a random claim does.
            let stays = Test::Phase(self.node(), self.phase());
            claims.push(Claim::LeadsTo(vec![(stays.clone(), stays.negated())]));
        } else {
            claims.push(Claim::Always(self.test().or(self.test()).or(self.test())));
        }
        self.rng.shuffle(&mut claims);
        claims
    }

    fn test(&mut self) -> Test {
        let test = match self.rng.u8(..16) {
            0..6 => Test::Phase(self.node(), self.phase()),
            6 => Test::AnyLiveIn(self.phase()),
            7 => Test::Up(self.node()),
            8 => Test::Armed(self.node(), self.bit()),
            9 => Test::Saved(self.node(), self.bit()),
            10 => Test::InFlightTo(self.address(), self.bit()),
            11 => Test::InFlightAtMost(self.rng.usize(1..=2)),
            12 => Test::Quiet,
            13 => Test::History(self.rng.u8(..3)),
            _ => Test::If(Box::new([self.test(), self.test(), self.test()])),
        };
        if self.chance(40) { test.negated() } else { test }
    }

    fn some<T>(&mut self, most: usize, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.rng.usize(..=most)).map(|_| make(self)).collect()
    }

    /// A node, or now and then an actor that does not exist.
    fn address(&mut self) -> usize {
        if self.chance(5) { self.nodes + self.rng.usize(..2) } else { self.node() }
    }

    fn node(&mut self) -> usize {
        self.rng.usize(..self.nodes)
    }

    fn phase(&mut self) -> u8 {
        self.rng.u8(..self.phases)
    }

    fn bit(&mut self) -> u8 {
        self.rng.u8(..2)
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }
}
