//! Playing, branching, saving and comparing.

use serde_json::{Value, json};

use crate::server::{LASSO, STUCK, Server, UNSAFE, comity, folder_with, items};

fn given() -> Value {
    json!({"trace": "given"})
}

/// The status of the claimed property at the start, and after each step.
fn statuses(play: &Value) -> Vec<&str> {
    let index = items(&play["properties"]).iter().position(|it| it["name"] == play["property"]);
    let index = index.unwrap();
    let mut all = vec![play["start"]["status"][index]["is"].as_str().unwrap()];
    for frame in items(&play["frames"]) {
        let mut changes = frame["status"].as_array().into_iter().flatten();
        let change = changes.find(|change| change[0] == index);
        all.push(change.map_or(all[all.len() - 1], |change| change[1]["is"].as_str().unwrap()));
    }
    all
}

fn replays(server: &Server, run: &Value) -> bool {
    std::fs::write(server.folder.path().join("saved.json"), server.try_post("save", run).body)
        .unwrap();
    comity(server.folder.path(), "replay saved.json").output().unwrap().status.success()
}

#[test]
fn every_stored_trace_shows_its_violation_where_it_is() {
    let server = Server::start("");
    let catalog = server.get("catalog");
    assert_eq!((&catalog["open"], &catalog["checks_from"]), (&Value::Null, &json!("built-in")));
    let checks = items(&catalog["models"]).iter().flat_map(|model| items(&model["checks"]));
    let mut endings = Vec::new();
    for check in checks.filter(|check| !check["trace"].is_null()) {
        let play = server.post("play", &json!({"trace": check["trace"]}));
        assert_eq!(play["ending"]["kind"], "violation", "{check}");
        let all = statuses(&play);
        let (&last, earlier) = all.split_last().unwrap();
        if last == "violated" {
            assert!(earlier.iter().all(|&status| status == "holds"), "{check}");
        } else {
            let forever = play["loop_start"].as_u64().map_or(earlier.len(), |start| start as usize);
            assert!(all[forever..].contains(&"owed"), "{check}");
        }
        endings.push(last.to_owned());
    }
    assert!(["violated", "owed"].iter().all(|kind| endings.iter().any(|last| last == kind)));
}

#[test]
fn patches_bring_a_loop_back_to_where_it_began() {
    let play = Server::showing(LASSO).post("play", &given());
    let mut states = vec![play["start"]["nodes"].clone()];
    for frame in items(&play["frames"]) {
        let mut nodes = states[states.len() - 1].clone();
        for pair in frame["patch"].as_array().into_iter().flatten() {
            let path = [&frame["node"]].into_iter().chain(items(&pair[0]));
            let place = path.fold(&mut nodes, |value, key| match key.as_u64() {
                Some(index) => &mut value[index as usize],
                None => &mut value[key.as_str().unwrap()],
            });
            *place = pair[1].clone();
        }
        states.push(nodes);
    }
    let start = play["loop_start"].as_u64().unwrap() as usize;
    assert_ne!(states[start], states[start + 1]);
    assert_eq!(states[start], states[states.len() - 1]);
}

#[test]
fn a_branch_saves_as_a_trace_that_replays() {
    let server = Server::showing(UNSAFE);
    let enabled = server.post("enabled", &json!({"trace": "given", "keep": 1}));
    let (taken, others): (Vec<_>, Vec<_>) =
        items(&enabled["events"]).iter().partition(|event| event["taken"] == true);
    assert_eq!(taken.len(), 1);
    let branch = json!({"trace": "given", "keep": 1, "then": [others[0]["id"]]});
    let play = server.post("play", &branch);
    assert_eq!(play["frames"][1]["text"], others[0]["text"]);
    assert_eq!((&play["ending"]["kind"], &play["property"]), (&json!("possible"), &Value::Null));
    assert!(replays(&server, &branch));
}

#[test]
fn a_deadlock_reached_by_hand_is_claimed_and_not_a_step_before() {
    let server = Server::showing(STUCK);
    let trace: Value = serde_json::from_str(STUCK).unwrap();
    let ids: Vec<_> = items(&trace["steps"]).iter().map(Value::to_string).collect();
    let by_hand = |count: usize| json!({"trace": "given", "keep": 0, "then": ids[..count]});
    assert_eq!(server.post("play", &by_hand(ids.len() - 1))["ending"]["kind"], "possible");
    assert_eq!(server.post("play", &by_hand(ids.len()))["ending"]["kind"], "violation");
    assert!(replays(&server, &by_hand(ids.len())));
}

#[test]
fn a_trace_that_does_not_replay_is_shown_as_flawed_and_not_saved() {
    let server = Server::showing(&UNSAFE.replace("no-tie-break", "default"));
    let play = server.post("play", &given());
    assert_eq!(play["ending"]["kind"], "flawed");
    assert_eq!(play["ending"]["at"], items(&play["frames"]).len());
    server.try_post("save", &given()).refuses(400, "cannot happen");
}

#[test]
fn the_sound_rules_part_from_the_faulty_ones_at_the_tie() {
    let server = Server::showing(UNSAFE);
    let compared = server.post("compare", &json!({"run": given()}));
    assert_eq!((&compared["parts_at"], &compared["stops_at"]), (&json!(2), &json!(5)));
    assert_eq!(compared["original"], json!(["sends ok to n1"]));
    assert_eq!(compared["repaired"], json!(["deferred: [] → [1]"]));
    assert_eq!(
        items(&compared["lines"]).last().unwrap(),
        "In this run n0 sends it in step 3; under the sound rules it sends nothing."
    );
    let play = server.post("play", &json!({"trace": compared["trace"]}));
    assert_eq!((items(&play["frames"]).len(), &play["ending"]["kind"]), (5, &json!("possible")));

    let same = server.post("compare", &json!({"run": given(), "variant": "no-tie-break"}));
    assert_eq!((&same["parts_at"], &same["at_start"]), (&Value::Null, &json!(false)));
}

#[test]
fn a_dropped_file_reads_the_same_however_it_was_saved() {
    let server = Server::start("");
    let upload = |bytes: &[u8]| server.send("POST", "/api/traces", bytes).json();
    let clean = upload(UNSAFE.as_bytes());
    let windows = format!("\u{feff}{}", UNSAFE.replace('\n', "\r\n"));
    assert_eq!(upload(windows.as_bytes()), clean);
    assert_eq!(upload(&Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes))), clean);
    assert_eq!(server.try_post("save", &clean).body, UNSAFE);
}

#[test]
fn a_model_opens_with_the_settings_of_the_command_line() {
    let server = Server::start("bully -p nodes=4 --crashes 1");
    let open = &server.get("catalog")["open"];
    assert_eq!(items(&server.post("play", open)["nodes"]).len(), 4);
    let enabled = server.post("enabled", open);
    assert_eq!(items(&enabled["events"]).iter().filter(|it| it["fault"] == true).count(), 4);
}

#[test]
fn a_real_run_opens_from_its_logs_and_a_damaged_one_says_so() {
    for (damaged, ending) in [(false, "possible"), (true, "flawed")] {
        let folder = folder_with(&[]);
        let ran = comity(folder.path(), "cluster ricart-agrawala -p nodes=2 --log logs").output();
        assert!(ran.unwrap().status.success());
        if damaged {
            let log = folder.path().join("logs/n0.jsonl");
            let text = std::fs::read_to_string(&log).unwrap();
            std::fs::write(log, text.replace("\"holding\"", "\"idle\"")).unwrap();
        }
        let play = Server::within(folder, "logs").post("play", &given());
        assert_eq!((&play["real"], &play["ending"]["kind"]), (&json!(true), &json!(ending)));
        assert!(!items(&play["frames"]).is_empty());
    }
}
