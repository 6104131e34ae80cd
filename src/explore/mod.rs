//! Models in a browser.

use comity_models::{History, Portable};

use crate::system::System;

/// Serves a catalog's model, whatever its types.
pub(crate) trait Explorable {}

impl<A: Portable, H: History> Explorable for System<'static, A, (), H> {}
