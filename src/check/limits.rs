//! Keeps a search within its time and memory.

use std::time::{Duration, Instant};

use super::{Limit, Options, Progress};

const BETWEEN_MEASUREMENTS: Duration = Duration::from_millis(2);
const BETWEEN_REPORTS: Duration = Duration::from_millis(100);

/// The time and memory that a search may still use.
pub(super) struct Budget<'o> {
    options: &'o Options,
    started: Instant,
    measured: Option<Instant>,
    reported: Instant,
}

impl<'o> Budget<'o> {
    pub fn new(options: &'o Options) -> Self {
        let started = Instant::now();
        Self { options, started, measured: None, reported: started }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Reports progress now and then, and says whether to stop. Cheap enough to call often.
    pub fn poll(&mut self, progress: Progress) -> Result<(), Limit> {
        let now = Instant::now();
        if self.options.timeout.is_some_and(|timeout| now - self.started >= timeout) {
            return Err(Limit::Time);
        }
        if let Some(report) = &self.options.progress
            && now - self.reported >= BETWEEN_REPORTS
        {
            self.reported = now;
            report(progress);
        }
        if self.measured.is_none_or(|measured| now - measured >= BETWEEN_MEASUREMENTS) {
            self.measured = Some(now);
            self.afford(0)?;
        }
        Ok(())
    }

    /// Whether the process may grow by `bytes`.
    pub fn afford(&self, bytes: usize) -> Result<(), Limit> {
        let Some(most) = self.options.max_memory else { return Ok(()) };
        let resident = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
        if (resident + bytes) as u64 > most { Err(Limit::Memory) } else { Ok(()) }
    }
}
