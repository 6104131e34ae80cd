//! What this process costs.

use std::fs;
use std::time::Duration;

use crate::Result;

/// The time that the scheduler has given to the threads now alive, to the nanosecond.
pub fn cpu_time() -> Result<Duration> {
    let threads = fs::read_dir("/proc/self/task");
    let threads = threads.map_err(|why| format!("/proc/self/task: {why}; this needs Linux"))?;
    let mut nanoseconds = 0;
    for thread in threads {
        let path = thread?.path().join("schedstat");
        let text = fs::read_to_string(&path).map_err(|why| format!("{}: {why}", path.display()))?;
        nanoseconds += text.split(' ').next().unwrap_or_default().parse::<u64>()?;
    }
    Ok(Duration::from_nanos(nanoseconds))
}

pub fn resident_mib() -> Result<f64> {
    let stats = memory_stats::memory_stats().ok_or("the system does not tell the memory in use")?;
    Ok(stats.physical_mem as f64 / f64::from(1 << 20))
}
