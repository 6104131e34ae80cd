//! Finds the state of a run in which a property or a guard panics.

use comity_models::{History, Portable};

use super::{Ending, take_regardless};
use crate::panics::caught;
use crate::system::{Event, System, World};

/// What panics when it looks at `world`, and its message.
pub(super) fn culprit<A: Portable, H: History>(
    system: &System<'static, A, (), H>,
    world: &World<A, H>,
) -> Option<(String, String)> {
    let parts = &system.parts;
    let property = parts.properties.iter().find_map(|property| {
        let ask = || {
            for clause in &property.clauses {
                _ = clause.claim.map(|test| test.holds(&parts.model, &world.state));
            }
        };
        Some((format!("the property `{}`", property.name), caught(ask).err()?))
    });
    property.or_else(|| Some(("a guard".to_owned(), caught(|| system.enabled(world)).err()?)))
}

/// The ending of a run whose `events` can all happen, but which gave `message` as it was judged.
pub(super) fn ending<A: Portable, H: History>(
    system: &System<'static, A, (), H>,
    events: &[Event<A>],
    message: &str,
) -> Ending {
    let mut world = system.start();
    for after in 0..=events.len() {
        if let Some((what, message)) = culprit(system, &world) {
            let when =
                if after == 0 { "at the start".into() } else { format!("after step {after}") };
            let why = format!("{what} panicked {when}: {message}");
            return Ending::Flawed { step: after.checked_sub(1), why };
        }
        if let Some(event) = events.get(after) {
            _ = take_regardless(system, &mut world, event);
        }
    }
    let why = format!("the model panicked after step {}: {message}", events.len());
    Ending::Flawed { step: None, why }
}
