//! Why logs are not a sound run of the model.

/// The names under which a failed run is saved beside its logs.
pub(crate) const TRACE_FILES: [&str; 2] = ["violation.json", "divergence.json"];

/// Nodes are given by name, and lines count from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Finding {
    #[error("the safety property `{property}` is violated {}", moment(after))]
    Violated { property: String, after: Option<(String, usize)> },
    #[error("line {line} of {}'s log is no step of the model: {why}", node.escape_debug())]
    Diverged { node: String, line: usize, why: String },
    #[error("line {line} of {}'s log: {why}", node.escape_debug())]
    Damaged { node: String, line: usize, why: String },
    #[error(
        "the log of node {node} (counting from 0) is missing; copy every node's into the folder"
    )]
    Missing { node: usize },
}

fn moment(after: &Option<(String, usize)>) -> String {
    match after {
        Some((node, line)) => format!("after line {line} of {}'s log", node.escape_debug()),
        None => "at the start".to_owned(),
    }
}

impl Finding {
    pub fn property(&self) -> Option<&str> {
        match self {
            Self::Violated { property, .. } => Some(property),
            _ => None,
        }
    }

    /// The node and the line at fault.
    pub fn place(&self) -> Option<(&str, usize)> {
        match self {
            Self::Violated { after: Some((node, line)), .. }
            | Self::Diverged { node, line, .. }
            | Self::Damaged { node, line, .. } => Some((node, *line)),
            Self::Violated { after: None, .. } | Self::Missing { .. } => None,
        }
    }

    /// The name of the trace that leads up to it, if there is a run to show.
    pub fn trace_file(&self) -> Option<&'static str> {
        match self {
            Self::Violated { .. } => Some(TRACE_FILES[0]),
            Self::Diverged { .. } | Self::Damaged { .. } => Some(TRACE_FILES[1]),
            Self::Missing { .. } => None,
        }
    }
}
