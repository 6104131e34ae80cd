//! Follows `docs/tutorial.md`.
//!
//! A `rust` or `toml` block is the file that the line before it names last. A `diff` block edits
//! the protocol. In a `console` block, the lines after a command are among those that it prints, in
//! order, and `…` stands for the rest of a line.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::shell::Shell;

const PAGE: &str = include_str!("../../docs/tutorial.md");
const PROTOCOL: &str = "src/protocol.rs";

enum Block {
    File { path: &'static str, text: &'static str },
    Edit(&'static str),
    Console(&'static str),
}

fn blocks() -> Vec<Block> {
    let pieces: Vec<_> = PAGE.split("```").collect();
    let block = |pair: &[&'static str]| match pair[1].split_once('\n').unwrap() {
        ("rust" | "toml", text) => Block::File { path: pair[0].rsplit('`').nth(1).unwrap(), text },
        ("diff", text) => Block::Edit(text),
        ("console", text) => Block::Console(text),
        (other, _) => panic!("a `{other}` block would go untested"),
    };
    pieces.chunks_exact(2).map(block).collect()
}

fn edited(text: &str, diff: &str) -> String {
    let without = |sign| -> String {
        let lines = diff.lines().filter(|line| !line.starts_with(sign));
        lines.flat_map(|line| [&line[1..], "\n"]).collect()
    };
    assert_eq!(text.matches(&without('+')).count(), 1, "this edit has no one place:\n{diff}");
    text.replace(&without('+'), &without('-'))
}

#[test]
fn the_page_ends_with_the_code_of_the_example() {
    let (mut protocol, mut checks) = (String::new(), "");
    for block in blocks() {
        match block {
            Block::File { path: PROTOCOL, text } => protocol = text.to_owned(),
            Block::File { path: "checks/protocol.toml", text } => checks = text,
            Block::Edit(diff) => protocol = edited(&protocol, diff),
            Block::File { .. } | Block::Console(_) => {}
        }
    }
    assert_eq!(protocol, include_str!("../../examples/two-phase-commit/protocol.rs"));
    assert_eq!(checks, include_str!("../../examples/two-phase-commit/checks/protocol.toml"));
}

#[test]
#[ignore = "builds a crate"]
fn the_commands_print_what_the_page_shows() {
    let mut shell = Shell::new("tutorial");
    for block in blocks() {
        match block {
            Block::File { path, text } => fs::write(shell.folder.join(path), text).unwrap(),
            Block::Edit(diff) => {
                let path = shell.folder.join(PROTOCOL);
                fs::write(&path, edited(&fs::read_to_string(&path).unwrap(), diff)).unwrap();
            }
            Block::Console(text) => {
                for exchange in format!("\n{text}").split("\n$ ").skip(1) {
                    let (line, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
                    follow(&mut shell, line, shown);
                }
            }
        }
    }
}

fn follow(shell: &mut Shell, line: &str, shown: &str) {
    if let Some(name) = line.strip_prefix("cd ") {
        return shell.enter(name);
    }
    let printed = if line.contains(" explore ") {
        first_line_of_server(shell, line)
    } else {
        shell.run(&line.replace("~/comity", r#""$CHECKOUT""#), shown.contains("FAILED").into())
    };
    let mut rest = printed.lines();
    for wanted in shown.lines() {
        let fits = |line: &str| match wanted.split_once('…') {
            Some((start, _)) => line.starts_with(start.trim_end()),
            None => line == wanted,
        };
        assert!(rest.any(fits), "$ {line}\ndoes not print {wanted:?}, but:\n{printed}");
    }
}

fn first_line_of_server(shell: &Shell, line: &str) -> String {
    let mut server = shell.command(&format!("exec {line}")).stdout(Stdio::piped()).spawn().unwrap();
    let first = BufReader::new(server.stdout.take().unwrap()).lines().next();
    server.kill().unwrap();
    server.wait().unwrap();
    first.expect("the server prints its address").unwrap()
}
