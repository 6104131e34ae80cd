//! Measures a search in a process of its own, the same way for every checker.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::Result;
use crate::peer::Search;

/// How much of a failed search's output is shown.
const LAST_LINES: usize = 40;

#[derive(Clone, Copy)]
pub struct Measurement {
    pub states: u64,
    pub wall_seconds: f64,
    /// User and system time, over all threads.
    pub cpu_seconds: f64,
    /// The most memory that the process had resident.
    pub peak_bytes: f64,
}

impl Measurement {
    pub fn bytes_per_state(self) -> f64 {
        self.peak_bytes / self.states as f64
    }
}

/// The standard library does not tell what a child process used, so GNU time is asked.
pub fn find_timer() -> Result<()> {
    match Command::new("time").arg("--version").output() {
        Ok(output) if output.status.success() => Ok(()),
        _ => Err("the benchmark needs GNU time on the PATH: `apt install time`".into()),
    }
}

pub fn run(search: &Search, dir: &Path) -> Result<Measurement> {
    let usage = dir.join("usage.txt");
    let mut timed = Command::new("time");
    timed.args(["--format", "%U %S %M", "--output"]).arg(&usage).current_dir(dir);
    timed.arg(search.command.get_program()).args(search.command.get_args());
    for (name, value) in search.command.get_envs() {
        match value {
            Some(value) => timed.env(name, value),
            None => timed.env_remove(name),
        };
    }

    let started = Instant::now();
    let output = timed.output()?;
    let wall_seconds = started.elapsed().as_secs_f64();

    let stdout = String::from_utf8_lossy(&output.stdout);
    let explain = |why: String| {
        let stderr = String::from_utf8_lossy(&output.stderr);
        let lines: Vec<_> = stdout.lines().chain(stderr.lines()).collect();
        format!("{why}\n{}", lines[lines.len().saturating_sub(LAST_LINES)..].join("\n"))
    };
    if !output.status.success() {
        return Err(explain(output.status.to_string()).into());
    }
    let states = (search.states)(&stdout).map_err(|why| explain(why.to_string()))?;

    let usage = fs::read_to_string(usage)?;
    let figures: Vec<f64> = usage.split_whitespace().map_while(|word| word.parse().ok()).collect();
    let [user, system, kibibytes] = figures[..] else {
        return Err(format!("GNU time wrote `{usage}`, not three numbers").into());
    };
    let (cpu_seconds, peak_bytes) = (user + system, kibibytes * 1024.0);
    Ok(Measurement { states, wall_seconds, cpu_seconds, peak_bytes })
}
