//! The checkers that are compared.

use std::fmt;

use clap::ValueEnum;
use comity::stateright::{Checker, Model};

use crate::Result;
use crate::ricart_agrawala::model;

/// Comity comes first: the others' ratios are to it.
#[derive(Clone, Copy, ValueEnum)]
pub enum Contender {
    Comity,
    StaterightDfs,
    StaterightBfs,
}

impl Contender {
    /// Searches the whole model on one thread, and counts its states. Every property must hold.
    pub fn search(self, nodes: u8, rounds: u8) -> Result<usize> {
        let model = model(nodes, rounds);
        match self {
            Self::Comity => {
                let report = comity::Checker::new(model).threads(1).reduce(false).try_run()?;
                match report.properties().iter().find(|p| p.verdict != comity::Verdict::Holds) {
                    Some(failed) => Err(format!("`{}` is {}", failed.name, failed.verdict).into()),
                    None => Ok(report.states()),
                }
            }
            Self::StaterightDfs => Ok(count(model.checker().threads(1).spawn_dfs().join())),
            Self::StaterightBfs => Ok(count(model.checker().threads(1).spawn_bfs().join())),
        }
    }
}

fn count(search: impl Checker<crate::ricart_agrawala::Model>) -> usize {
    search.assert_properties();
    search.unique_state_count()
}

impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().expect("no contender is skipped").get_name())
    }
}
