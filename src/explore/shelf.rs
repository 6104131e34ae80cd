//! The traces that were uploaded or found since the server started.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};

use super::Run;

/// Beyond this many bytes of trace files, the oldest are forgotten.
const MOST_BYTES: usize = 64 << 20;
/// What an entry counts for at least, since it holds a model too.
const LEAST_BYTES: usize = 16 << 10;

#[derive(Default)]
pub(super) struct Shelf(Mutex<VecDeque<Entry>>);

struct Entry {
    id: String,
    bytes: usize,
    run: Arc<Run>,
}

impl Shelf {
    /// Keeps `run`, under an id that depends only on its content.
    pub fn put(&self, run: Run) -> serde_json::Result<String> {
        let text = run.trace.text()?;
        let id = format!("trace-{}", digest(&text));
        let mut entries = self.entries();
        entries.retain(|entry| entry.id != id);
        let bytes = text.len().max(LEAST_BYTES);
        let mut total = bytes + entries.iter().map(|entry| entry.bytes).sum::<usize>();
        while total > MOST_BYTES
            && let Some(oldest) = entries.pop_front()
        {
            total -= oldest.bytes;
        }
        entries.push_back(Entry { id: id.clone(), bytes, run: Arc::new(run) });
        Ok(id)
    }

    pub fn get(&self, id: &str) -> Option<Arc<Run>> {
        self.entries().iter().find(|entry| entry.id == id).map(|entry| entry.run.clone())
    }

    fn entries(&self) -> MutexGuard<'_, VecDeque<Entry>> {
        self.0.lock().expect("no model runs under this lock")
    }
}

/// A short name for `text`, fit for a URL.
pub(super) fn digest(text: &str) -> String {
    blake3::hash(text.as_bytes()).to_hex()[..16].to_owned()
}
