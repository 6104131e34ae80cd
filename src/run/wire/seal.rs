//! The envelope round every datagram: a prefix that every version keeps, and a tag.

use blake3::Hasher;

pub(super) const VERSION: u8 = 1;
const MAGIC: [u8; 2] = [0xC0, 0x17];

/// Magic, version and key hint.
const LABEL: usize = 5;
/// The label, the sender's number and the receiver's.
pub(super) const PREFIX: usize = LABEL + 4;
pub(super) const TAG: usize = 16;

/// The numbers of a datagram's sender and receiver.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct Route {
    pub from: u16,
    pub to: u16,
}

/// Why a datagram was not opened. Nothing here is authentic: anyone may have written it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Rejection {
    Foreign,
    Damaged,
    OtherVersion(Route, u8),
    OtherKey(Route),
}

pub(super) struct Seal {
    key: [u8; 32],
    label: [u8; LABEL],
}

impl Seal {
    pub fn new(cluster_key: &[u8; 32]) -> Self {
        // The hint tells a wrong key from damage, and gives away nothing of the key for tags.
        let hint = blake3::derive_key("comity wire key hint", cluster_key);
        let label = [MAGIC[0], MAGIC[1], VERSION, hint[0], hint[1]];
        Self { key: blake3::derive_key("comity wire tag, version 1", cluster_key), label }
    }

    /// Replaces what `datagram` holds with a prefix.
    pub fn begin(&self, route: Route, datagram: &mut Vec<u8>) {
        datagram.clear();
        datagram.extend(self.label);
        datagram.extend(route.from.to_le_bytes());
        datagram.extend(route.to.to_le_bytes());
    }

    /// Appends the tag.
    pub fn finish(&self, datagram: &mut Vec<u8>) {
        datagram.extend(self.tag(&datagram[LABEL..]));
    }

    /// The route and contents of an authentic datagram.
    pub fn open<'a>(&self, datagram: &'a [u8]) -> Result<(Route, &'a [u8]), Rejection> {
        let Some((prefix, rest)) = datagram.split_first_chunk::<PREFIX>() else {
            return Err(Rejection::Foreign);
        };
        let [label @ .., from_low, from_high, to_low, to_high] = *prefix;
        let route = Route {
            from: u16::from_le_bytes([from_low, from_high]),
            to: u16::from_le_bytes([to_low, to_high]),
        };
        let contents = rest.split_last_chunk::<TAG>().and_then(|(contents, tag)| {
            let expected = self.tag(&datagram[LABEL..datagram.len() - TAG]);
            // `Hash` compares in constant time.
            (widened(tag) == widened(&expected)).then_some(contents)
        });
        match (label == self.label, contents) {
            (true, Some(contents)) => Ok((route, contents)),
            (true, None) | (false, Some(_)) => Err(Rejection::Damaged),
            _ if !label.starts_with(&MAGIC) => Err(Rejection::Foreign),
            _ if label[2] != VERSION => Err(Rejection::OtherVersion(route, label[2])),
            _ => Err(Rejection::OtherKey(route)),
        }
    }

    /// Leaves out the label, which must match exactly anyway. So a damaged label is seen as
    /// damage, and not as another key or version.
    fn tag(&self, covered: &[u8]) -> [u8; TAG] {
        let hash = blake3::keyed_hash(&self.key, covered);
        *hash.as_bytes().first_chunk().expect("a hash is longer than a tag")
    }
}

fn widened(tag: &[u8; TAG]) -> blake3::Hash {
    let mut bytes = [0; blake3::OUT_LEN];
    bytes[..TAG].copy_from_slice(tag);
    bytes.into()
}

/// Tells lists of texts apart.
pub(super) fn digest<'a>(texts: impl IntoIterator<Item = &'a String>) -> [u8; 8] {
    let mut hasher = Hasher::new();
    for text in texts {
        hasher.update(&(text.len() as u64).to_le_bytes()).update(text.as_bytes());
    }
    *hasher.finalize().as_bytes().first_chunk().expect("a hash is longer than a digest")
}
