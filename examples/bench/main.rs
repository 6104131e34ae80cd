//! Times Comity against other checkers on the same model: `cargo run --release --example bench`.
//!
//! Each search runs on one thread in a process of its own, so that its peak memory is its own.
//! Needs Linux, for `/proc`.

mod contender;
mod instance;
mod measure;
mod peer;
mod ricart_agrawala;

use std::error::Error;
use std::process::ExitCode;

use clap::{Parser, ValueEnum, value_parser};

use contender::Contender;
use measure::Measurement;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Times Comity against other checkers on Ricart-Agrawala mutual exclusion.
#[derive(Parser)]
struct Args {
    #[arg(long, default_value_t = 4, value_parser = value_parser!(u8).range(2..=8))]
    nodes: u8,
    /// How often each node takes the lock.
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u8).range(1..=20))]
    rounds: u8,
    /// Runs of each checker, taken in turns. The one with the median time is reported.
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u8).range(1..))]
    repeat: u8,
    /// Runs this checker in this process, and prints its measurement as JSON.
    #[arg(long, hide = true)]
    child: Option<Contender>,
}

fn main() -> ExitCode {
    let args = Args::parse();
    let outcome = match args.child {
        Some(contender) => measure::here(|| contender.search(args.nodes, args.rounds)),
        None => compare(&args),
    };
    if let Err(error) = &outcome {
        eprintln!("error: {error}");
    }
    ExitCode::from(u8::from(outcome.is_err()))
}

fn compare(args: &Args) -> Result<()> {
    let contenders = Contender::value_variants();
    let mut runs = vec![Vec::new(); contenders.len()];
    for _ in 0..args.repeat {
        for (contender, runs) in contenders.iter().zip(&mut runs) {
            eprintln!("running {contender}");
            runs.push(measure::in_child(&contender.to_string())?);
        }
    }
    let states = runs[0][0].states;
    for (contender, runs) in contenders.iter().zip(&runs) {
        if let Some(odd) = runs.iter().find(|run| run.states != states) {
            return Err(format!("{contender} found {} states, not {states}", odd.states).into());
        }
    }

    let Args { nodes, rounds, .. } = args;
    let build = if cfg!(debug_assertions) { "a debug build" } else { "a release build" };
    println!("Ricart-Agrawala, nodes={nodes}, rounds={rounds}: {states} states; {build}\n");
    print_table(contenders, &runs.into_iter().map(median).collect::<Vec<_>>());
    Ok(())
}

fn median(mut runs: Vec<Measurement>) -> Measurement {
    runs.sort_by(|a, b| a.wall_seconds.total_cmp(&b.wall_seconds));
    runs[runs.len() / 2]
}

/// Ratios are to the first contender, and memory is the whole process's.
fn print_table(contenders: &[Contender], results: &[Measurement]) {
    let headings = ["wall s", "ratio", "CPU s", "ratio", "peak MiB", "ratio", "bytes/state"];
    println!("{:16}{}", "checker", headings.map(|heading| format!("{heading:>12}")).concat());
    let ours = results[0];
    for (contender, run) in contenders.iter().zip(results) {
        let figures = [
            run.wall_seconds,
            run.wall_seconds / ours.wall_seconds,
            run.cpu_seconds,
            run.cpu_seconds / ours.cpu_seconds,
            run.peak_bytes / f64::from(1 << 20),
            run.peak_bytes / ours.peak_bytes,
            run.peak_bytes / run.states as f64,
        ];
        println!("{contender:16}{}", figures.map(|figure| format!("{figure:12.2}")).concat());
    }
}
