//! Files as editors save them, and files that are too large or too deep.

use crate::sandbox::{EXPECTING, Sandbox, UNSAFE};

fn forms(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let mut forms = vec![text.trim_end().into(), text.replace('\n', "\r").into_bytes()];
    for text in [windows, marked] {
        forms.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        forms.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        forms.push(text.into_bytes());
    }
    forms
}

#[test]
fn marks_line_ends_and_utf16_read_like_a_clean_file() {
    let sandbox = Sandbox::new();
    for form in forms(&EXPECTING.replace("ties", "égalité")) {
        sandbox.write("c.toml", form);
        sandbox.run("check c.toml").exits(0).prints("ricart-agrawala: égalité\n");
    }
    for form in forms(&EXPECTING.replace("nodes", "node")) {
        sandbox.write("c.toml", form);
        sandbox.run("check c.toml").refuses("line 6, column 12");
    }
    let trace = sandbox.trace(UNSAFE, "mutual-exclusion");
    sandbox.write("t.json", &trace);
    let story = sandbox.run("replay t.json").exits(0).out;
    for form in forms(&trace) {
        sandbox.write("t.json", form);
        assert_eq!(sandbox.run("replay t.json").exits(0).out, story);
    }
}

#[test]
fn a_legacy_code_page_is_refused_and_not_guessed() {
    let sandbox = Sandbox::new();
    sandbox.write("c.toml", b"model = 'bully'\n# caf\xe9\n");
    sandbox.run("check c.toml").refuses("line 2, column 6: this is not UTF-8");
}

#[test]
fn pasted_spaces_and_quotes_are_pointed_out() {
    let sandbox = Sandbox::new();
    sandbox.write("c.toml", "model =\u{a0}'bully'\n");
    sandbox.run("check c.toml").refuses("no-break");
    sandbox.write("c.toml", "model = “bully”\n");
    sandbox.run("check c.toml").refuses("curly quotes");
}

#[test]
fn size_and_nesting_have_limits() {
    let sandbox = Sandbox::new();
    let file = std::fs::File::create(sandbox.path("large.json")).unwrap();
    file.set_len((64 << 20) + 1).unwrap();
    sandbox.run("replay large.json").refuses("at most 64.0 MiB");
    sandbox.run("check large.json").refuses("at most 1.0 MiB");

    let deep = "[".repeat(100_000) + &"]".repeat(100_000);
    sandbox.write("c.toml", format!("model = {deep}"));
    sandbox.run("check c.toml").refuses("nested too deeply");
    sandbox.write("t.json", format!("{{\"params\": {{\"nodes\": {deep}}}}}"));
    sandbox.run("replay t.json").refuses("nested too deeply");
}

#[test]
fn logs_read_alike_in_every_form_but_a_legacy_code_page() {
    let sandbox = Sandbox::new();
    sandbox.run("cluster ricart-agrawala -p nodes=2 --log journée").exits(0);
    let (log, verdict) = (sandbox.read("journée/n0.jsonl"), sandbox.run("verify journée").exits(0));
    for form in forms(&log) {
        sandbox.write("journée/n0.jsonl", form);
        assert_eq!(sandbox.run("verify journée").exits(0).out, verdict.out);
    }
    let (before, after) = log.split_once("idle").unwrap();
    sandbox.write("journée/n0.jsonl", [before.as_bytes(), b"\xe9", after.as_bytes()].concat());
    sandbox.run("verify journée").refuses("line 2 is not UTF-8 or UTF-16");
}

#[test]
fn a_mistyped_key_gets_a_hint_in_traces_and_logs() {
    let sandbox = Sandbox::new();
    let trace = sandbox.trace(UNSAFE, "mutual-exclusion");
    sandbox.run("cluster ricart-agrawala -p nodes=2 --log logs").exits(0);
    let log = sandbox.read("logs/n0.jsonl");
    let cases = [
        ("t.json", &trace, "replay t.json", &["lossy", "nodes", "kind", "from", "stamp"][..]),
        ("logs/n0.jsonl", &log, "verify logs", &["model", "line", "event", "kind", "sent", "end"]),
    ];
    for (file, text, command, keys) in cases {
        for key in keys {
            sandbox.write(file, text.replace(&format!("\"{key}\":"), &format!("\"{key}x\":")));
            let ran = sandbox.run(command);
            let hint = format!("`{key}x` (did you mean `{key}`?)");
            assert!(
                ran.code != Some(0) && (ran.out.contains(&hint) || ran.err.contains(&hint)),
                "{ran:?}"
            );
        }
    }
}

#[test]
fn a_node_may_have_spaces_and_accents_in_its_name() {
    let sandbox = Sandbox::new();
    let port = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let succeeds = |args: &[&str]| {
        let output = sandbox.command("").args(args).output().unwrap();
        assert!(output.status.success(), "{output:?}");
    };
    // The file spells the accent as a mark of its own, and the command line does not.
    succeeds(&["init", "mon été", &format!("Zoe\u{308} 2={port}")]);
    let run = ["run", "bully", "--cluster", "mon été/cluster.toml", "--for", "0.1"];
    succeeds(&[&run[..], &["--node", "Zoë 2", "--log", "mes logs"]].concat());
    succeeds(&["verify", "mes logs"]);
}
