//! The searches that this program makes itself: Comity's and stateright's.

use comity::models::capture::CapturePessimistic;
use comity::models::mutex::{RicartAgrawala, Rounds};
use comity::models::parts::{Claim, Condition};
use comity::models::slotting::Slotting;
use comity::models::{Checkable, DEFAULT_VARIANT, History};
use comity::stateright::actor::{ActorModel, Network};
use comity::stateright::semantics::ConsistencyTester;
use comity::stateright::{Checker as _, Expectation, Model};
use comity::{Checker, Protocol, Spec, Verdict, View};

use crate::contender::Contender;
use crate::instance::Instance;
use crate::peer::Goal;
use crate::{Result, register, ricart_agrawala};

/// Searches the whole model, and counts its states. Every property must hold.
pub fn search(contender: Contender, instance: Instance) -> Result<usize> {
    let (is_comity, goal) = (contender.peer().is_none(), contender.goal());
    match instance {
        Instance::StockRicartAgrawala { nodes, rounds } => {
            use ricart_agrawala::{first_holds, first_waits};
            let model = ricart_agrawala::model(nodes, rounds);
            if !is_comity {
                return stateright(contender, model);
            }
            let mut checker = Checker::new(model);
            if goal == Goal::Liveness {
                checker = checker.leads_to("no starvation", first_waits, first_holds);
            }
            comity(contender, checker)
        }
        Instance::Register { servers, clients, writes } => {
            let model = register::model(servers, clients, writes);
            let checker = match contender {
                _ if !is_comity => return stateright(contender, model),
                Contender::ComityOfHistory => {
                    Checker::new(register::without_property(servers, clients, writes))
                        .always_of_history("linearizable", register::History::is_consistent)
                }
                Contender::ComityLiveness => {
                    Checker::new(model).eventually("answered", register::last_client_is_done)
                }
                _ => Checker::new(model),
            };
            comity(contender, checker)
        }
        Instance::RicartAgrawala { nodes, rounds } => {
            let (nodes, rounds) = (nodes.into(), Rounds::Limited(rounds.into()));
            let protocol = RicartAgrawala { nodes, rounds };
            catalog(contender, &protocol, "mutual-exclusion", "no-starvation")
        }
        Instance::Capture { wants } => {
            let protocol = CapturePessimistic { wants, ..CapturePessimistic::default() };
            catalog(contender, &protocol, "once", "progress")
        }
        Instance::Slotting { wants, rounds } => {
            let rounds = Rounds::Limited(rounds.into());
            let protocol = Slotting { wants, rounds, ..Slotting::default() };
            catalog(contender, &protocol, "exclusive", "served")
        }
    }
}

/// Keeps the properties that the peers check too, and liveness for the first node only.
fn catalog<P: Protocol>(
    contender: Contender,
    protocol: &P,
    safety: &str,
    liveness: &str,
) -> Result<usize> {
    let mut spec = protocol.spec(DEFAULT_VARIANT, P::ASSUMES)?;
    let names = match contender.goal() {
        Goal::Safety => vec![safety],
        Goal::Liveness => vec![safety, liveness],
    };
    let properties = &mut spec.parts.properties;
    properties.retain(|property| names.contains(&property.name.as_str()));
    properties.iter_mut().for_each(|property| property.clauses.truncate(1));
    if properties.len() != names.len() {
        return Err(format!("{} lacks one of the properties {names:?}", P::NAME).into());
    }
    match contender.peer() {
        None => comity(contender, Checker::from(spec).environment(P::ASSUMES)),
        Some(_) => stateright(contender, native(spec)?),
    }
}

/// The actors and the safety property of `spec` as a plain `ActorModel`. A property of stateright's
/// can capture nothing, so the condition travels as the model's configuration.
fn native<A: Checkable + 'static>(
    mut spec: Spec<'static, A>,
) -> Result<ActorModel<A, impl Send + Sync + 'static>> {
    let clause = spec.parts.properties.pop().and_then(|mut property| property.clauses.pop());
    let Some(Claim::Always(Condition::View(condition))) = clause.map(|clause| clause.claim) else {
        return Err("the model has no safety property".into());
    };
    Ok(ActorModel::new(condition, ())
        .actors(spec.parts.model.actors)
        .init_network(Network::new_unordered_nonduplicating([]))
        .property(Expectation::Always, "safety", |model, state| (model.cfg)(&View::new(state))))
}

fn comity<A: Checkable + 'static, H: History + 'static>(
    contender: Contender,
    checker: Checker<'static, A, (), H>,
) -> Result<usize> {
    let (threads, reduce) = match contender {
        Contender::ComityNoReduce => (1, false),
        Contender::ComityTwoThreads => (2, true),
        Contender::ComityTwoThreadsNoReduce => (2, false),
        _ => (1, true),
    };
    let report = checker.threads(threads).reduce(reduce).try_run()?;
    match report.properties().iter().find(|property| property.verdict != Verdict::Holds) {
        Some(failed) => Err(format!("`{}` is {}", failed.name, failed.verdict).into()),
        None => Ok(report.states()),
    }
}

fn stateright<A: Checkable + 'static, C: Send + Sync + 'static, H: History + 'static>(
    contender: Contender,
    model: ActorModel<A, C, H>,
) -> Result<usize> {
    let builder = model.checker().threads(1);
    match contender {
        Contender::StaterightDfs => count(builder.spawn_dfs().join()),
        Contender::StaterightBfs => count(builder.spawn_bfs().join()),
        _ => Err(format!("{contender} is another program").into()),
    }
}

fn count<M>(search: impl comity::stateright::Checker<M>) -> Result<usize>
where
    M: Model<State: Clone + PartialEq, Action: Clone + PartialEq>,
{
    if let Some(name) = search.discoveries().keys().next() {
        return Err(format!("`{name}` is violated").into());
    }
    let states = search.unique_state_count();
    // The process is about to end, so stateright is not charged for freeing its tables.
    std::mem::forget(search);
    Ok(states)
}
