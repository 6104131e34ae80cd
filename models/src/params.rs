//! What the protocols' parameters and variants have in common.

use crate::DEFAULT_VARIANT;

/// The most nodes in one instance. Several protocols send messages by the square of the number.
pub(crate) const MAX_NODES: usize = 64;

/// The most rounds, or messages, of a bounded workload. A search of more could never finish.
pub(crate) const MAX_ROUNDS: u32 = 100_000;

/// Checks that the parameter `name` is a number of nodes from `least` to [`MAX_NODES`].
pub(crate) fn node_count(name: &str, count: usize, least: usize) -> Result<usize, String> {
    if (least..=MAX_NODES).contains(&count) {
        Ok(count)
    } else {
        Err(format!("`{name}` is {count}; give a number from {least} to {MAX_NODES}"))
    }
}

/// The error for a variant that is neither the default nor one of `variants`.
pub(crate) fn unknown_variant(name: &str, variants: &[(&str, &str)]) -> String {
    let known: Vec<_> = [DEFAULT_VARIANT].into_iter().chain(variants.iter().map(|v| v.0)).collect();
    format!("unknown variant `{name}`; the valid ones are: {}", known.join(", "))
}
