//! The same actors on real sockets and real timers.

use comity_models::{History, Portable};

use crate::system::System;

/// Runs a catalog's model, whatever its types.
pub(crate) trait Runnable {}

impl<A: Portable, H: History> Runnable for System<'static, A, (), H> {}
