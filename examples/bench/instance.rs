//! The transition systems that are searched.

use std::fmt;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// A model with its parameters. Each has a reliable, unordered network.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub enum Instance {
    StockRicartAgrawala {
        nodes: u8,
        rounds: u8,
    },
    RicartAgrawala {
        nodes: u8,
        rounds: u8,
    },
    /// `capture-pessimistic`, with a node for each requester and each molecule.
    Capture {
        wants: Vec<Vec<u32>>,
    },
    /// With a node for each agent and each pool.
    Slotting {
        wants: Vec<Vec<u32>>,
        rounds: u8,
    },
    Register {
        servers: u8,
        clients: u8,
        writes: u8,
    },
}

#[derive(Clone, Copy, Eq, PartialEq, ValueEnum)]
pub enum Model {
    StockRicartAgrawala,
    Register,
    RicartAgrawala,
    Capture,
    Slotting,
    /// Slotting with few agents and many rounds, where a node has very many states of its own.
    SlottingRounds,
}

#[derive(Clone, Copy, Eq, PartialEq, ValueEnum)]
pub enum Size {
    /// Shows in seconds that the counts agree. The timings mean nothing.
    Tiny,
    /// A million states or more.
    Full,
    /// About ten times the states of `full`.
    Tenfold,
}

/// Over 200 million states.
pub const HUGE: Instance = Instance::StockRicartAgrawala { nodes: 3, rounds: 19 };

impl Model {
    pub fn at(self, size: Size) -> Instance {
        let (nodes, rounds) = size.pick((3, 2), (4, 1), (3, 10));
        let wants = |tiny: &[&[u32]], full: &[&[u32]], tenfold: &[&[u32]]| {
            size.pick(tiny, full, tenfold).iter().map(|set| set.to_vec()).collect()
        };
        match self {
            Self::StockRicartAgrawala => Instance::StockRicartAgrawala { nodes, rounds },
            Self::RicartAgrawala => Instance::RicartAgrawala { nodes, rounds },
            Self::Capture => Instance::Capture {
                wants: wants(
                    &[&[0, 1], &[1, 2], &[0, 2]],
                    &[&[0, 1], &[1, 2], &[2, 3], &[0, 3]],
                    &[&[0, 1, 2], &[1, 2, 3], &[2, 3], &[0, 3]],
                ),
            },
            Self::Slotting => Instance::Slotting {
                wants: wants(
                    &[&[0, 1], &[1, 2], &[0, 2]],
                    &[&[0, 1], &[0, 1], &[1, 2], &[0, 2]],
                    &[&[0, 1], &[0, 1], &[1, 2], &[0, 1, 2]],
                ),
                rounds: 1,
            },
            Self::SlottingRounds => {
                Instance::Slotting { wants: vec![vec![0, 1]; 2], rounds: size.pick(2, 4, 5) }
            }
            Self::Register => {
                let (servers, clients, writes) = size.pick((2, 2, 1), (2, 3, 2), (2, 4, 1));
                Instance::Register { servers, clients, writes }
            }
        }
    }
}

impl Size {
    fn pick<T>(self, tiny: T, full: T, tenfold: T) -> T {
        match self {
            Self::Tiny => tiny,
            Self::Full => full,
            Self::Tenfold => tenfold,
        }
    }
}

impl Instance {
    /// Reads JSON, and keeps to the sizes that every version of the model can hold.
    pub fn parse(json: &str) -> Result<Self, String> {
        let instance: Self = serde_json::from_str(json).map_err(|why| why.to_string())?;
        match &instance {
            Self::StockRicartAgrawala { nodes, rounds }
            | Self::RicartAgrawala { nodes, rounds } => {
                within("`nodes`", *nodes, 2, 8)?;
                within("`rounds`", *rounds, 1, 30)?;
            }
            Self::Capture { wants } => check_wants(wants)?,
            Self::Slotting { wants, rounds } => {
                check_wants(wants)?;
                // The catalog's pools remember 16 grants, and the peers' forget none.
                let grants = most_rivals(wants) * usize::from(*rounds);
                within("`rounds` times the agents of one pool", grants, 1, 16)?;
            }
            Self::Register { servers, clients, writes } => {
                within("`servers`", *servers, 2, 8)?;
                within("`clients`", *clients, 1, 8)?;
                within("`writes`", *writes, 1, 8)?;
            }
        }
        Ok(instance)
    }
}

/// How many molecules or resources there are.
pub fn things(wants: &[Vec<u32>]) -> u32 {
    wants.iter().flatten().max().map_or(0, |highest| highest.saturating_add(1))
}

/// The most nodes that want one thing.
pub fn most_rivals(wants: &[Vec<u32>]) -> usize {
    (0..things(wants)).map(|thing| rivals(wants, thing).count()).max().unwrap_or(0)
}

/// The nodes that want `thing`.
pub fn rivals(wants: &[Vec<u32>], thing: u32) -> impl Iterator<Item = usize> {
    (0..wants.len()).filter(move |&node| wants[node].contains(&thing))
}

fn check_wants(wants: &[Vec<u32>]) -> Result<(), String> {
    within("the length of `wants`", wants.len(), 1, 8)?;
    within("the number of things in `wants`", things(wants), 1, 8)?;
    match (0..things(wants)).find(|&thing| rivals(wants, thing).next().is_none()) {
        Some(gap) => Err(format!("`wants` skips {gap}; number from 0 without gaps")),
        None => Ok(()),
    }
}

fn within<T: Ord + fmt::Display>(what: &str, value: T, least: T, most: T) -> Result<(), String> {
    if value < least || value > most {
        return Err(format!("{what} is {value}; give from {least} to {most}"));
    }
    Ok(())
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tight = |wants| format!("{wants:?}").replace(' ', "");
        match self {
            Self::StockRicartAgrawala { nodes, rounds } => {
                write!(f, "stock Ricart-Agrawala `nodes={nodes} rounds={rounds}`")
            }
            Self::RicartAgrawala { nodes, rounds } => {
                write!(f, "`ricart-agrawala nodes={nodes} rounds={rounds}`")
            }
            Self::Capture { wants } => write!(f, "`capture-pessimistic wants={}`", tight(wants)),
            Self::Slotting { wants, rounds } => {
                write!(f, "`slotting wants={} rounds={rounds}`", tight(wants))
            }
            Self::Register { servers, clients, writes } => {
                write!(f, "stock register `servers={servers} clients={clients} writes={writes}`")
            }
        }
    }
}
