//! Messages to payloads and back. A stream is each message's length, as a varint, and its bytes;
//! it is cut into payloads without regard to where messages end.

use std::collections::VecDeque;

use postcard::Error::DeserializeUnexpectedEnd;

use super::MAX_MESSAGE;
use super::frame::MAX_PAYLOAD;

/// The part of an outgoing stream that the link has had no room for.
#[derive(Default)]
pub(super) struct Backlog {
    /// All but the last are full.
    batches: VecDeque<Batch>,
}

#[derive(Default)]
pub(super) struct Batch {
    pub payload: Vec<u8>,
    /// How many messages end in it.
    pub messages: u64,
}

impl Backlog {
    pub fn push(&mut self, message: &[u8]) {
        let mut length = [0; 10];
        self.write(postcard::to_slice(&message.len(), &mut length).expect("a varint fits"));
        self.write(message);
        self.batches.back_mut().expect("a length was written").messages += 1;
    }

    fn write(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            if self.batches.back().is_none_or(|last| last.payload.len() == MAX_PAYLOAD) {
                let payload = Vec::with_capacity(MAX_PAYLOAD);
                self.batches.push_back(Batch { payload, messages: 0 });
            }
            let payload = &mut self.batches.back_mut().expect("one has room").payload;
            let (fitting, rest) = bytes.split_at(bytes.len().min(MAX_PAYLOAD - payload.len()));
            payload.extend_from_slice(fitting);
            bytes = rest;
        }
    }

    pub fn pop(&mut self) -> Option<Batch> {
        self.batches.pop_front()
    }

    /// The memory that its payloads take.
    pub fn bytes(&self) -> usize {
        self.batches.len() * MAX_PAYLOAD
    }

    pub fn messages(&self) -> u64 {
        self.batches.iter().map(|batch| batch.messages).sum()
    }
}

/// A length that no sender writes. The rest of the stream cannot be read.
#[derive(Debug, Eq, PartialEq)]
pub(super) struct Garbled;

/// The start of a message whose end has yet to come. It grows with the bytes that arrive, never
/// with the length that they claim.
#[derive(Default)]
pub(super) struct Assembly(pub Vec<u8>);

impl Assembly {
    /// Hands over each message that `payload` completes.
    pub fn absorb(&mut self, payload: &[u8], mut take: impl FnMut(&[u8])) -> Result<(), Garbled> {
        self.0.extend_from_slice(payload);
        let mut rest = self.0.as_slice();
        while let Some((message, after)) = first_message(rest)? {
            take(message);
            rest = after;
        }
        let used = self.0.len() - rest.len();
        if used > 0 {
            self.0.drain(..used);
            self.0.shrink_to(4 * MAX_PAYLOAD);
        }
        Ok(())
    }
}

type Split<'a> = (&'a [u8], &'a [u8]);

fn first_message(stream: &[u8]) -> Result<Option<Split<'_>>, Garbled> {
    match postcard::take_from_bytes::<usize>(stream) {
        Ok((length, rest)) if length <= MAX_MESSAGE => Ok(rest.split_at_checked(length)),
        Err(DeserializeUnexpectedEnd) => Ok(None),
        _ => Err(Garbled),
    }
}
