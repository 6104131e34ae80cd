//! Random runs, at sizes that no search reaches.

use comity_models::{History, Portable};

use crate::system::System;

/// Makes random runs of a catalog's model, whatever its types.
pub(crate) trait Simulable {}

impl<A: Portable, H: History> Simulable for System<'static, A, (), H> {}
