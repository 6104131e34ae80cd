//! Models and their runs in a browser. `docs/explorer-api.md` describes what the page may ask.
//!
//! Only `probe` and `stock` are generic over the model, and so compiled once for each. The rest
//! works on steps and states as JSON.

mod assets;
mod compare;
mod failure;
mod form;
mod http;
mod jobs;
mod json;
mod listing;
mod play;
mod probe;
mod routes;
mod run;
mod shelf;
mod sketch;
mod status;
mod stock;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::net::TcpListener;
use std::sync::Arc;
use std::thread;

use crate::catalog::Catalog;
use crate::suite::Check;
use jobs::Jobs;
use shelf::Shelf;

pub(crate) use http::listen;
pub(crate) use probe::Explorable;
pub(crate) use run::Run;

/// What the explorer knows. Nothing in it belongs to one visitor: a request names its run in full.
pub(crate) struct Explorer<'c> {
    catalog: &'c Catalog,
    checks: Vec<Check>,
    /// What the command line named.
    given: Option<Arc<Run>>,
    shelf: Shelf,
    jobs: Jobs,
}

impl<'c> Explorer<'c> {
    pub fn new(catalog: &'c Catalog, checks: Vec<Check>, given: Option<Run>) -> Self {
        let (shelf, jobs) = Default::default();
        Self { catalog, checks, given: given.map(Arc::new), shelf, jobs }
    }

    /// Answers requests until the process ends.
    pub fn serve(&self, listener: &TcpListener) -> ! {
        thread::scope(|scope| {
            scope.spawn(|| self.jobs.work(&self.shelf));
            http::serve(listener, &|request| routes::answer(self, request))
        })
    }
}

/// One page that shows `run` with no server.
pub(crate) fn export(catalog: &Catalog, run: &Run) -> Result<String, Box<dyn Error>> {
    let mut play = failure::guarded(|| play::play(catalog, run))?;
    play["file"] = run.trace.text()?.into();
    Ok(assets::self_contained(&json::for_browser(&play))?)
}
