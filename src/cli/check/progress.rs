//! The progress bar. It draws on standard error, and only if that is a terminal.

use std::sync::Arc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::check::Progress;
use crate::cli::output::counted;

/// Shows one search, and wipes itself when dropped.
pub(super) struct Bar(ProgressBar);

impl Bar {
    pub fn new(name: &str, index: usize, checks: usize) -> Self {
        let template = "{spinner} {prefix} [{bar:20}] {elapsed:>3} {wide_msg}";
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = ProgressBar::new(1)
            .with_style(style.progress_chars("=> "))
            .with_prefix(format!("{}/{checks}", index + 1))
            .with_message(name.to_owned());
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Self(bar)
    }

    /// No search knows its total, so the bar shows how many of the states found are dealt with.
    pub fn reporter(&self) -> Arc<dyn Fn(Progress) + Send + Sync> {
        let (bar, name) = (self.0.clone(), self.0.message());
        Arc::new(move |Progress { states, expanded, depth }| {
            bar.set_length(states as u64);
            bar.set_position(expanded as u64);
            bar.set_message(format!("{}, depth {depth}: {name}", counted(states, "state")));
        })
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
