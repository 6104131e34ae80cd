//! Spin as a peer.
//!
//! The files in promela/ hold each protocol's state and handlers. This adds the parameters and
//! lists the steps, with every node's number a constant, so that Spin loops over nothing and its
//! states hold nothing but the model's.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::Result;
use crate::instance::{Instance, most_rivals, rivals, things};
use crate::peer::{Goal, Search};

/// Spin's own reduction removes nothing here, since every step touches shared variables.
const COMPILE: &[&str] = &["-O2", "-w", "-DNOREDUCE", "-DNOBOUNDCHECK", "-o", "pan", "pan.c"];

/// No listing of dead code, and a state without steps is no error.
const SEARCH: &[&str] = &["-n", "-E"];

struct Promela {
    constants: Vec<(&'static str, String)>,
    handlers: &'static str,
    /// Steps that are weakly fair together.
    classes: Vec<Vec<String>>,
}

pub fn find() -> std::result::Result<(), String> {
    let runs = |program, flag| Command::new(program).arg(flag).output().is_ok();
    if runs("spin", "-V") && runs("gcc", "--version") {
        return Ok(());
    }
    Err("Spin needs `spin` and `gcc` on the PATH: `apt install spin gcc`".into())
}

/// Compiles the verifier, and sizes its table and stack for `expected` states.
pub fn prepare(
    instance: &Instance,
    goal: Goal,
    expected: u64,
    dir: &Path,
) -> Result<Option<Search>> {
    let model = match *instance {
        Instance::StockRicartAgrawala { nodes, rounds } => ricart_agrawala(nodes, rounds, false),
        Instance::RicartAgrawala { nodes, rounds } => {
            ricart_agrawala(nodes, rounds, goal == Goal::Liveness)
        }
        Instance::Capture { ref wants } => capture(wants),
        Instance::Slotting { ref wants, rounds } => slotting(wants, rounds, goal == Goal::Liveness),
        Instance::Register { .. } => return Ok(None),
    };
    fs::write(dir.join("model.pml"), model.text(goal)?)?;
    // Without -o2, Spin leaves out of the state any variable that is never read.
    build(Command::new("spin").args(["-o2", "-a", "model.pml"]), dir)?;

    let mut command = Command::new(dir.join("pan"));
    command.args(SEARCH).arg(format!("-w{}", expected.max(1).ilog2() + 2));
    // Capture's retries make the deepest search: one step for about 140 states.
    command.arg(format!("-m{}", 10_000 + expected / 32));
    let mode = match goal {
        Goal::Safety => ["-DSAFETY", "-DNOFAIR", "-DNOCOMP"].map(String::from).into(),
        Goal::Liveness => {
            command.args(["-a", "-f"]);
            // Two bits for each process, the claim, and the two ends of the count.
            vec![format!("-DNFAIR={}", model.classes.len().div_ceil(4) + 1)]
        }
    };
    build(Command::new("gcc").args(mode).args(COMPILE), dir)?;
    Ok(Some(Search { command, states }))
}

fn build(command: &mut Command, dir: &Path) -> Result<()> {
    let output = command.current_dir(dir).output()?;
    if output.status.success() {
        return Ok(());
    }
    let said = [output.stdout, output.stderr].concat();
    Err(format!("{command:?} failed:\n{}", String::from_utf8_lossy(&said)).into())
}

/// The verifier exits with 0 whatever it finds.
fn states(output: &str) -> Result<u64> {
    let cut_short = ["Search not completed", "depth too small", "out of memory"];
    if !output.contains("errors: 0\n") {
        return Err("Spin found an error".into());
    }
    if let Some(sign) = cut_short.iter().find(|&&sign| output.contains(sign)) {
        return Err(format!("Spin did not finish: {sign}").into());
    }
    let stored = output.lines().find_map(|line| line.split_once("states, stored"));
    Ok(stored.ok_or("Spin gave no count of states")?.0.trim().parse()?)
}

impl Promela {
    fn text(&self, goal: Goal) -> Result<String> {
        let mut text = String::new();
        for (name, value) in &self.constants {
            writeln!(text, "#define {name} {value}")?;
        }
        text += self.handlers;
        // Spin's fairness is by process. Without it, one process is faster.
        let processes = match goal {
            Goal::Safety => vec![self.classes.concat()],
            Goal::Liveness => self.classes.clone(),
        };
        for (number, steps) in processes.iter().enumerate() {
            writeln!(text, "active proctype p{number}() {{\n  do")?;
            for step in steps {
                writeln!(text, "  :: d_step {{ {step} }}")?;
            }
            text += "  od\n}\n";
        }
        if goal == Goal::Liveness {
            text += "ltl liveness { LIVENESS }\n";
        }
        Ok(text)
    }
}

/// With `may_rest`, a node need never ask.
fn ricart_agrawala(nodes: u8, rounds: u8, may_rest: bool) -> Promela {
    let steps = |me: u8| {
        let mut steps = vec![format!("ask({me})"), format!("leave({me})")];
        for peer in (0..nodes).filter(|&peer| peer != me) {
            steps.extend(["on_request", "on_reply"].map(|step| format!("{step}({me}, {peer})")));
        }
        if may_rest {
            let quiet: Vec<_> = (0..nodes).map(|peer| format!("!REQUEST({me}, {peer})")).collect();
            steps.push(format!("MAY_ASK({me}) && {}", quiet.join(" && ")));
        }
        steps
    };
    Promela {
        constants: vec![("NODES", nodes.to_string()), ("ROUNDS", rounds.to_string())],
        handlers: include_str!("promela/ricart_agrawala.pml"),
        classes: (0..nodes).map(steps).collect(),
    }
}

/// Requesters retry, so a holder that is fair as a whole could still neglect one of them. Each link
/// between a requester and a holder is therefore a class.
fn capture(wants: &[Vec<u32>]) -> Promela {
    let mut classes = Vec::new();
    for (me, molecules) in wants.iter().enumerate() {
        classes.push(vec![format!("attempt({me})")]);
        for molecule in molecules {
            let steps = ["on_ask", "on_answer"].map(|step| format!("{step}({me}, {molecule})"));
            classes.push(steps.into());
        }
    }
    let beaten = |ours: &Vec<u32>| {
        let mut winners: Vec<_> = ours.iter().flat_map(|&one| rivals(wants, one)).collect();
        winners.sort_unstable();
        winners.dedup();
        format!("(reacted & {})", winners.iter().map(|winner| 1 << winner).sum::<u32>())
    };
    let mut constants = dimensions(wants);
    let settled: Vec<_> = wants.iter().map(beaten).collect();
    constants.push(("SETTLED", format!("({})", settled.join(" && "))));
    Promela { constants, handlers: include_str!("promela/capture.pml"), classes }
}

/// With `may_rest`, an agent need never ask.
fn slotting(wants: &[Vec<u32>], rounds: u8, may_rest: bool) -> Promela {
    let agent = |(me, pools): (usize, &Vec<u32>)| {
        let mut steps = vec![format!("acquire({me})"), format!("release({me})")];
        for pool in pools {
            steps.extend(["on_reply", "on_grant"].map(|step| format!("{step}({me}, {pool})")));
        }
        steps.extend(may_rest.then(|| format!("MAY_ASK({me})")));
        steps
    };
    let pool = |pool| {
        let handlers = ["on_request", "on_write", "on_release"];
        let steps = |agent| handlers.map(|step| format!("{step}({agent}, {pool})"));
        rivals(wants, pool).flat_map(steps).collect()
    };
    let mut constants = dimensions(wants);
    constants.push(("ROUNDS", rounds.to_string()));
    constants.push(("GRANTS", (most_rivals(wants) * usize::from(rounds)).to_string()));
    let classes = wants.iter().enumerate().map(agent).chain((0..things(wants)).map(pool)).collect();
    Promela { constants, handlers: include_str!("promela/slotting.pml"), classes }
}

/// `WANTS(node)` has a bit for each thing that the node wants.
fn dimensions(wants: &[Vec<u32>]) -> Vec<(&'static str, String)> {
    let masks = wants.iter().map(|set| set.iter().map(|thing| 1 << thing).sum::<u32>());
    let choose = |rest, (node, mask)| format!("((node) == {node} -> {mask} : {rest})");
    vec![
        ("NODES", wants.len().to_string()),
        ("THINGS", things(wants).to_string()),
        ("WANTS(node)", masks.enumerate().fold("0".into(), choose)),
    ]
}
