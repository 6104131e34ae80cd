//! Runs of real nodes, which no one holds to the model's assumptions on timing and faults.

use comity_models::parts::{Claim, Clause};
use comity_models::{History, Portable};
use stateright::actor::Envelope;

use super::playback::Breach;
use super::{Ending, Trace};
use crate::system::{Event, Refusal, System, World};

/// What a step sent, whether its message reached a crashed node, and the assumption that it broke.
type Taken<M> = (Vec<Envelope<M>>, bool, Option<String>);

/// Takes a step that the state allows, even if the model assumes that it does not happen.
pub(crate) fn take_regardless<A: Portable, H: History>(
    system: &System<'static, A, (), H>,
    world: &mut World<A, H>,
    event: &Event<A>,
) -> Result<Taken<A::Msg>, Refusal> {
    let assumption = match system.apply(world, event) {
        Ok(effects) => return Ok((effects.sent, effects.lost, None)),
        Err(Refusal::Guarded(assumption)) => assumption,
        Err(Refusal::NotLossy) => {
            "a message between two nodes is lost only while its receiver is down".to_owned()
        }
        Err(Refusal::NoRecovery) => "a crashed node stays down".to_owned(),
        Err(Refusal::NoCrashesLeft) => match system.parts.model.max_crashes {
            0 => "no node crashes or stops".to_owned(),
            most => format!("nodes crash or stop no more often than --crashes {most} allows"),
        },
        Err(impossible) => return Err(impossible),
    };
    system.force(world, event).map(|effects| (effects.sent, effects.lost, Some(assumption)))
}

/// Judges a real run that ends in `world`.
pub(super) fn ending<A: Portable, H: History>(
    system: &System<'static, A, (), H>,
    trace: &Trace,
    world: &World<A, H>,
) -> Ending {
    let flawed = |why: &str| Ending::Flawed { step: None, why: why.to_owned() };
    if trace.loop_start.is_some() {
        return flawed("a real run has no loop");
    }
    let Some(name) = &trace.property else { return Ending::Possible };
    let is_broken = |clause: &&Clause<'static, A, (), H>| matches!(&clause.claim, Claim::Always(safe) if !safe.holds(&system.parts.model, &world.state));
    match system.property(name).and_then(|property| property.clauses.iter().find(is_broken)) {
        Some(clause) => {
            Ending::Violation { subject: clause.subject.clone(), breach: Breach::Unsafe }
        }
        None => flawed("a real run can only violate safety, and its last state does not do so"),
    }
}
