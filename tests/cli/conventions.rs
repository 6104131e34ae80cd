//! What every command has in common.

use std::io::{PipeWriter, Write};

use crate::sandbox::{Sandbox, UNSAFE};

/// A sandbox with a trace and logs, and a use of each command that ends by itself.
fn every_command() -> (Sandbox, [&'static str; 11]) {
    let sandbox = Sandbox::new();
    sandbox.write("t.json", sandbox.trace(UNSAFE, "mutual-exclusion"));
    sandbox.run("cluster ricart-agrawala -p nodes=2 --log logs").exits(0);
    let commands = [
        "list",
        "list --json",
        "check ricart-agrawala -p nodes=2",
        "replay t.json",
        "replay t.json --format mermaid",
        "cluster ricart-agrawala -p nodes=2",
        "cluster ricart-agrawala -p nodes=2 --json",
        "verify logs",
        "init site a=127.0.0.1:1",
        "completions bash",
        "man",
    ];
    (sandbox, commands)
}

fn closed_pipe() -> PipeWriter {
    let (reader, mut writer) = std::io::pipe().unwrap();
    drop(reader);
    // A child that another test is just starting may hold the reader for a moment.
    while writer.write(b"\n").is_ok() {
        std::thread::yield_now();
    }
    writer
}

#[test]
fn a_closed_pipe_ends_a_command_quietly_and_not_as_a_success() {
    let (sandbox, commands) = every_command();
    for args in commands.into_iter().chain(["explore"]) {
        let output = sandbox.command(args).stdout(closed_pipe()).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(141), Vec::new()), "{args}");
    }
    let output = sandbox.command("replay absent.json").stderr(closed_pipe()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
}

#[test]
fn no_color_holds_for_every_command_and_error() {
    let (sandbox, commands) = every_command();
    for args in commands.into_iter().chain(["--help", "check -p x", "chekc", "replay absent"]) {
        let mut command = sandbox.command(args);
        let output = command.env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1").output().unwrap();
        let text = [output.stdout, output.stderr].concat();
        assert!(!text.is_empty() && !text.contains(&0x1b), "{args}");
    }
}

#[test]
fn every_time_is_read_alike() {
    let sandbox = Sandbox::new();
    for flag in [
        "check bully --timeout",
        "cluster bully --timeout",
        "cluster bully --delay",
        "cluster bully --partitions 1 --heal-after",
        "run bully --cluster c --node a --for",
        "run bully --cluster c --node a --wait",
    ] {
        sandbox.run(&format!("{flag} soon")).refuses("write a time such as 500ms");
        sandbox.run(&format!("{flag} 1e19")).refuses("at most 100 years");
        for time in ["0.5", "2", "500ms"] {
            sandbox.run(&format!("{flag} {time} --variant none")).refuses(match flag {
                _ if flag.starts_with("run") => "cannot read this cluster file",
                _ => "unknown variant",
            });
        }
    }
}

#[test]
fn the_version_completions_and_manual_describe_this_program() {
    let sandbox = Sandbox::new();
    sandbox.run("--version").exits(0).prints(concat!("comity ", env!("CARGO_PKG_VERSION")));
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = sandbox.run(&format!("completions {shell}")).exits(0).prints("max-states");
        assert!(!script.out.contains("cluster-node"), "{shell}");
    }
    sandbox.run("completions bash").prints("ricart-agrawala");
    let page = sandbox.run("man").exits(0).prints(".TH comity 1").prints(".SH VERIFY");
    page.prints(r"\-\-max\-states");
}
