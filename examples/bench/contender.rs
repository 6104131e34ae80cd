//! The checkers that are compared, each with its settings.

use std::env;
use std::fmt;
use std::path::Path;
use std::process::Command;

use clap::ValueEnum;

use crate::instance::Instance;
use crate::peer::{Goal, Search};
use crate::{Result, spin, tlc};

/// Each checks safety on one thread, unless its name says otherwise.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd, ValueEnum)]
pub enum Contender {
    Comity,
    ComityNoReduce,
    ComityTwoThreads,
    ComityTwoThreadsNoReduce,
    /// The register's property, declared with `always_of_history`.
    ComityOfHistory,
    ComityLiveness,
    StaterightDfs,
    StaterightBfs,
    Spin,
    SpinLiveness,
    Tlc,
}

#[derive(Clone, Copy, Eq, PartialEq, ValueEnum)]
pub enum Peer {
    StaterightDfs,
    StaterightBfs,
    Spin,
    Tlc,
}

impl Peer {
    /// If it is not installed, says how to install it.
    pub fn find(self) -> std::result::Result<(), String> {
        match self {
            Self::StaterightDfs | Self::StaterightBfs => Ok(()),
            Self::Spin => spin::find(),
            Self::Tlc => tlc::find(),
        }
    }
}

impl Contender {
    /// `None` for Comity.
    pub fn peer(self) -> Option<Peer> {
        match self {
            Self::StaterightDfs => Some(Peer::StaterightDfs),
            Self::StaterightBfs => Some(Peer::StaterightBfs),
            Self::Spin | Self::SpinLiveness => Some(Peer::Spin),
            Self::Tlc => Some(Peer::Tlc),
            _ => None,
        }
    }

    pub fn goal(self) -> Goal {
        match self {
            Self::ComityLiveness | Self::SpinLiveness => Goal::Liveness,
            _ => Goal::Safety,
        }
    }

    /// Gets ready to search about `expected` states in the empty folder `dir`. `None` if it has no
    /// such model.
    pub fn prepare(self, instance: &Instance, expected: u64, dir: &Path) -> Result<Option<Search>> {
        match self {
            Self::Spin | Self::SpinLiveness => spin::prepare(instance, self.goal(), expected, dir),
            Self::Tlc => tlc::prepare(instance, self.goal(), dir),
            Self::ComityOfHistory if !matches!(instance, Instance::Register { .. }) => Ok(None),
            _ => {
                let mut command = Command::new(env::current_exe()?);
                command.args(["--child", &self.to_string()]);
                command.args(["--instance", &serde_json::to_string(instance)?]);
                Ok(Some(Search { command, states: |output| Ok(output.trim().parse()?) }))
            }
        }
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().expect("no contender is skipped").get_name())
    }
}
