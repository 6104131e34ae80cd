//! Instances and files that are far too large.

use crate::sandbox::{Sandbox, UNSAFE};

#[test]
fn every_model_refuses_a_million_of_anything_that_sizes_it() {
    let sandbox = Sandbox::new();
    let lists = format!("[{}]", "[0],".repeat(2000));
    for model in sandbox.run("list --json").json()["models"].as_array().unwrap() {
        let name = model["name"].as_str().unwrap();
        for key in model["params"].as_object().unwrap().keys() {
            let value = match key.as_str() {
                "nodes" | "rounds" | "messages" => "1000000",
                "wants" | "waits" => &lists,
                _ => continue,
            };
            sandbox.run(&format!("check {name} -p {key}={value} --max-states 1")).refuses(key);
        }
    }
}

#[test]
fn a_deep_parameter_is_refused_in_one_short_line() {
    let ran = Sandbox::new().run(&format!("check bully -p nodes={}", "[".repeat(100_000)));
    assert!(ran.refuses("nested too deeply").err.len() < 200);
}

#[test]
fn a_small_file_cannot_hold_a_vast_instance() {
    let sandbox = Sandbox::new();
    let lists = format!("[{}[0]]", "[0],".repeat(200_000));
    sandbox.write("c.toml", format!("model = 'slotting'\n[[check]]\nparams.wants = {lists}"));
    sandbox.run("check c.toml").refuses("at most 200000 lines, lists and items");
    let trace = sandbox.trace(UNSAFE, "mutual-exclusion");
    sandbox.write("t.json", trace.replace("\"nodes\":2", &format!("\"nodes\":{lists}")));
    sandbox.run("replay t.json").refuses("a trace's `params` may have at most");
}
