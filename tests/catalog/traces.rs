//! The stored counterexamples still show what they claim.

use std::path::Path;

use crate::binary::assert_replays;

#[test]
fn every_stored_trace_replays() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("traces");
    let files = folder.read_dir().expect("traces/ exists").map(|file| file.unwrap().path());
    let traces: Vec<_> = files.filter(|file| file.extension() == Some("json".as_ref())).collect();
    assert!(!traces.is_empty(), "traces/ is empty");
    for trace in traces {
        assert_replays(&trace);
    }
}
