//! JSON as the page needs it: exact, safe inside HTML, and with only what changes.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};
use serde_json::{Value, json};

/// JavaScript may round an integer beyond this.
const MOST_EXACT: u64 = (1 << 53) - 1;

/// `value` with large integers as `{"#bigint": "…"}`, and with no `<` that could end a script element.
pub(super) fn for_browser(value: &Value) -> String {
    let mut bytes = Vec::new();
    (value.serialize(&mut Serializer::with_formatter(&mut bytes, ForBrowser)))
        .expect("a value can be written to memory");
    String::from_utf8(bytes).expect("JSON is UTF-8")
}

struct ForBrowser;

impl Formatter for ForBrowser {
    fn write_u64<W: Write + ?Sized>(&mut self, out: &mut W, number: u64) -> io::Result<()> {
        self.write_i128(out, number.into())
    }

    fn write_i64<W: Write + ?Sized>(&mut self, out: &mut W, number: i64) -> io::Result<()> {
        self.write_i128(out, number.into())
    }

    fn write_i128<W: Write + ?Sized>(&mut self, out: &mut W, number: i128) -> io::Result<()> {
        if number.unsigned_abs() <= MOST_EXACT.into() {
            write!(out, "{number}")
        } else {
            write!(out, r##"{{"#bigint":"{number}"}}"##)
        }
    }

    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        for (index, piece) in text.split('<').enumerate() {
            if index > 0 {
                out.write_all(br"\u003c")?;
            }
            out.write_all(piece.as_bytes())?;
        }
        Ok(())
    }
}

/// The `[path, value]` pairs that, once set, turn `before` into `after`.
pub(super) fn patch(before: &Value, after: &Value) -> Vec<Value> {
    patch_at(Vec::new(), before, after)
}

/// The same, for values that lie at `path` within a larger one.
pub(super) fn patch_at(mut path: Vec<Value>, before: &Value, after: &Value) -> Vec<Value> {
    let mut pairs = Vec::new();
    compare(before, after, &mut path, &mut pairs);
    pairs
}

fn compare(before: &Value, after: &Value, path: &mut Vec<Value>, pairs: &mut Vec<Value>) {
    let mut descend = |key: &dyn Fn() -> Value, old: &Value, new: &Value| {
        if old != new {
            path.push(key());
            compare(old, new, path, pairs);
            path.pop();
        }
    };
    match (before, after) {
        (Value::Object(old), Value::Object(new)) if old.keys().eq(new.keys()) => {
            for ((key, old), new) in old.iter().zip(new.values()) {
                descend(&|| key.as_str().into(), old, new);
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                descend(&|| index.into(), old, new);
            }
        }
        _ if before == after => {}
        _ => pairs.push(json!([path, after])),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_are_spelt_out_from_where_javascript_rounds() {
        assert_eq!(
            for_browser(&json!([MOST_EXACT, MOST_EXACT + 1, i64::MIN, -1])),
            r##"[9007199254740991,{"#bigint":"9007199254740992"},{"#bigint":"-9223372036854775808"},-1]"##
        );
    }

    #[test]
    fn a_patch_sets_a_container_whole_only_if_its_shape_changes() {
        let before = json!({"same": 1, "list": [1, 2], "grows": [], "phase": {"idle": 0}});
        let after = json!({"same": 1, "list": [1, 3], "grows": [7], "phase": {"busy": 0}});
        assert_eq!(
            Value::from(patch(&before, &after)),
            json!([[["list", 1], 3], [["grows"], [7]], [["phase"], {"busy": 0}]])
        );
        assert!(patch(&after, &after).is_empty());
    }
}
