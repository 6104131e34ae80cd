//! Times embedded nodes against plain UDP on loopback: `cargo run --release --example udp-bench`.
//!
//! Needs Linux, for `/proc`.

mod nodes;
mod plain;
mod process;

use std::error::Error;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, value_parser};

use nodes::Pair;

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Thirty-two bytes, in postcard as in memory.
type Payload = [u8; 32];

/// How long the nodes are left with nothing to do.
const IDLE: Duration = Duration::from_secs(2);

/// Times two embedded nodes against two plain UDP sockets, with 32-byte messages.
#[derive(Parser)]
struct Args {
    /// Messages in each one-way stream.
    #[arg(long, default_value_t = 1_000_000, value_parser = value_parser!(u32).range(1000..))]
    messages: u32,
    /// Round trips in each volley.
    #[arg(long, default_value_t = 10_000, value_parser = value_parser!(u32).range(1..=100_000))]
    trips: u32,
    /// Runs of each measurement, taken in turns. The median is reported.
    #[arg(long, default_value_t = 5, value_parser = value_parser!(u8).range(1..))]
    repeat: u8,
}

fn main() -> ExitCode {
    match run(&Args::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &Args) -> Result<()> {
    if cfg!(debug_assertions) {
        eprintln!("warning: this build is not optimised; add --release");
    }
    let pair = Pair::start()?;
    // First, so that no other measurement has left memory for the nodes to grow into.
    let memory = resident_by_tenths(&pair, args.messages)?;
    compare(&pair, args)?;

    let before = process::cpu_time()?;
    std::thread::sleep(IDLE);
    let idle = process::cpu_time()?.saturating_sub(before);
    println!("\nCPU time of both nodes, idle for {IDLE:?}: {idle:?}");
    println!("Resident MiB after each tenth of {} messages: {memory:.1?}", args.messages);
    pair.stop()
}

fn resident_by_tenths(pair: &Pair, messages: u32) -> Result<Vec<f64>> {
    (0..10).map(|_| pair.stream(messages / 10).and_then(|_| process::resident_mib())).collect()
}

fn compare(pair: &Pair, &Args { messages, trips, repeat }: &Args) -> Result<()> {
    let microseconds = |times: Vec<Duration>| median(times.iter().map(|t| t.as_secs_f64() * 1e6));
    let mut runs = Vec::new();
    for run in 1..=repeat {
        eprintln!("run {run} of {repeat}");
        runs.push([
            plain::stream(messages)?,
            pair.stream(messages)?,
            microseconds(plain::volley(trips)?),
            microseconds(pair.volley(trips)?),
            microseconds(plain::calls(trips)?),
            microseconds(pair.calls(trips)?),
        ]);
    }
    println!("{:<48}{:>12}{:>12}{:>8}", "", "plain UDP", "Comity", "ratio");
    let rows = [
        ("messages a second, program to program", 0),
        ("median round trip, actor to actor (µs)", 1),
        ("median round trip, from another thread (µs)", 1),
    ];
    for (row, (title, decimals)) in rows.into_iter().enumerate() {
        let [plain, comity] = [0, 1].map(|side| median(runs.iter().map(|run| run[2 * row + side])));
        println!("{title:<48}{plain:>12.decimals$}{comity:>12.decimals$}{:>8.2}", comity / plain);
    }
    Ok(())
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// A payload that tells which message it is.
fn payload(number: u32) -> Payload {
    let mut payload = [0x5A; 32];
    payload[..4].copy_from_slice(&number.to_le_bytes());
    payload
}
