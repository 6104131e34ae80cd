//! The fast search.

use comity_models::{Checkable, History};

use super::{CheckError, Options, Report};
use crate::system::{Event, System};

pub(super) fn check<A: Checkable, C: Sync, H: History>(
    _system: &System<A, C, H>,
    _options: &Options,
) -> Result<Report<Event<A>>, CheckError> {
    Err(CheckError::BadModel("this build has only stateright's engine".to_owned()))
}
