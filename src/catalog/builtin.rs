//! The protocols that ship with Comity. No other code names them.

#![cfg(feature = "protocols")]

use comity_models::capture::{CaptureMixed, CaptureOptimistic, CapturePessimistic};
use comity_models::deadlock::DeadlockProbe;
use comity_models::election::{Bully, RingElection};
use comity_models::link::Link;
use comity_models::mutex::RicartAgrawala;
use comity_models::slotting::Slotting;

use super::Catalog;

impl Catalog {
    /// The protocols that ship with Comity.
    pub fn builtin() -> Self {
        Self::new()
            .with(RicartAgrawala::default())
            .with(Bully::default())
            .with(RingElection::default())
            .with(DeadlockProbe::default())
            .with(Slotting::default())
            .with(CapturePessimistic::default())
            .with(CaptureOptimistic::default())
            .with(CaptureMixed::default())
            .with(Link::default())
    }
}
