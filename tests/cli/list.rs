//! `list`, and what all commands' output has in common.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn list_names_variants_parameters_properties_and_assumptions() {
    let sandbox = Sandbox::new();
    let listed = sandbox.run("list").exits(0).prints("majority").prints("nodes=");
    listed.prints("mutual-exclusion").prints("the failure detector reports");

    let all = sandbox.run("list ricart-agrawala --json").exits(0).json();
    let model = &all["models"][0];
    assert_eq!((&all["format"], &model["name"]), (&json!(1), &json!("ricart-agrawala")));
    assert_eq!(model["variants"][0], "default");
    assert!(model["params"]["nodes"].is_u64());
    assert_eq!(model["properties"][0]["kind"], "safety");
}

#[test]
fn colour_is_for_terminals_and_no_color_turns_it_off() {
    let sandbox = Sandbox::new();
    let is_styled = |variables: &[&str]| {
        let mut command = sandbox.command("list");
        command.envs(variables.iter().map(|name| (name, "1")));
        command.output().unwrap().stdout.contains(&0x1b)
    };
    assert!(!is_styled(&[]));
    assert!(is_styled(&["CLICOLOR_FORCE"]));
    assert!(!is_styled(&["CLICOLOR_FORCE", "NO_COLOR"]));
}
