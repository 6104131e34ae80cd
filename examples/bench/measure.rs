//! Measures a search in a process of its own.

use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use serde::{Deserialize, Serialize};

use crate::Result;

/// The unit of times in `/proc`, whatever the kernel's own tick.
const TICKS_PER_SECOND: f64 = 100.0;

#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Measurement {
    pub states: usize,
    pub wall_seconds: f64,
    /// User and system time, over all threads.
    pub cpu_seconds: f64,
    /// The most memory that the process had resident.
    pub peak_bytes: f64,
}

/// Runs this program again with the same arguments, to measure one contender.
pub fn in_child(contender: &str) -> Result<Measurement> {
    let mut child = Command::new(env::current_exe()?);
    child.args(env::args_os().skip(1)).args(["--child", contender]).stderr(Stdio::inherit());
    let output = child.output()?;
    if !output.status.success() {
        return Err(format!("{contender} failed ({})", output.status).into());
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// The child's side: runs `search`, which counts states, and prints what it cost.
pub fn here(search: impl FnOnce() -> Result<usize>) -> Result<()> {
    let started = Instant::now();
    let measurement = Measurement {
        states: search()?,
        wall_seconds: started.elapsed().as_secs_f64(),
        cpu_seconds: cpu_seconds()?,
        peak_bytes: peak_bytes()?,
    };
    println!("{}", serde_json::to_string(&measurement)?);
    Ok(())
}

fn cpu_seconds() -> Result<f64> {
    let stat = own("stat")?;
    // The program's name may hold spaces. After it, `utime` and `stime` are 12th and 13th.
    let (_, fields) = stat.rsplit_once(')').ok_or("/proc/self/stat names no program")?;
    let ticks = fields.split_whitespace().skip(11).take(2).map(|ticks| Ok(ticks.parse::<f64>()?));
    Ok(ticks.sum::<Result<f64>>()? / TICKS_PER_SECOND)
}

fn peak_bytes() -> Result<f64> {
    let status = own("status")?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    Ok(kibibytes.ok_or("/proc/self/status gives no VmHWM")?.trim().parse::<f64>()? * 1024.0)
}

fn own(file: &str) -> Result<String> {
    let path = format!("/proc/self/{file}");
    fs::read_to_string(&path).map_err(|why| format!("{path}: {why}; this needs Linux").into())
}
