//! All that most protocols need to import: `use comity::prelude::*;`.
//!
//! The derives of `Serialize` and `Deserialize` also need `serde` among your dependencies.

pub use std::borrow::Cow;
pub use std::time::Duration;

pub use comity_models::{Environment, NetworkKind, Protocol, Spec, SpecResult, View};
pub use serde::{Deserialize, Serialize};
pub use stateright::actor::{Actor, Id, Out};

pub use crate::Catalog;
