//! Reads a text file of any size line by line, in the encodings that [`crate::input`] reads.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use bytesize::ByteSize;
use encoding_rs::{Decoder, DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

use crate::run::log::MOST_LINE_BYTES;

pub(super) struct Lines {
    file: BufReader<File>,
    decoder: Decoder,
    /// Decoded text, unread from `start` on.
    text: String,
    start: usize,
    after_return: bool,
    /// What follows `text` in the file cannot be decoded.
    is_malformed: bool,
    /// The number of the line last read, from 1.
    pub number: usize,
}

impl Lines {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        // JSON starts with an ASCII character. If there is a byte-order mark, the decoder obeys it.
        let encoding = match file.fill_buf()? {
            [1..=0x7f, 0, ..] => UTF_16LE,
            [0, 1..=0x7f, ..] => UTF_16BE,
            _ => UTF_8,
        };
        let decoder = encoding.new_decoder();
        Ok(Self {
            file,
            decoder,
            text: String::new(),
            start: 0,
            after_return: false,
            is_malformed: false,
            number: 0,
        })
    }

    /// The next line that is not blank, and whether it has its line end.
    pub fn next(&mut self) -> io::Result<Option<(String, bool)>> {
        let mut line = String::new();
        loop {
            if self.start == self.text.len() && !self.refill()? {
                let is_blank = line.trim().is_empty();
                self.number += usize::from(!is_blank);
                return Ok((!is_blank).then_some((line, false)));
            }
            let rest = &self.text[self.start..];
            if !rest.is_empty() && std::mem::take(&mut self.after_return) && rest.starts_with('\n')
            {
                self.start += 1;
                continue;
            }
            let end = rest.bytes().position(|byte| byte == b'\n' || byte == b'\r');
            line.push_str(&rest[..end.unwrap_or(rest.len())]);
            if line.len() > MOST_LINE_BYTES {
                let (number, most) = (self.number + 1, ByteSize(MOST_LINE_BYTES as u64));
                return Err(io::Error::other(format!("line {number} is longer than {most}")));
            }
            let Some(end) = end else {
                self.start = self.text.len();
                continue;
            };
            self.after_return = rest.as_bytes()[end] == b'\r';
            self.start += end + 1;
            self.number += 1;
            if !line.trim().is_empty() {
                return Ok(Some((line, true)));
            }
            line.clear();
        }
    }

    /// Decodes more, unless the file has ended. Half a character at its end is left out.
    fn refill(&mut self) -> io::Result<bool> {
        if self.is_malformed {
            let number = self.number + 1;
            let why = format!("line {number} is not UTF-8 or UTF-16 text; save it as UTF-8");
            return Err(io::Error::other(why));
        }
        let bytes = self.file.fill_buf()?;
        self.text.clear();
        self.start = 0;
        self.text.reserve(self.decoder.max_utf8_buffer_length(bytes.len()).expect("it is small"));
        let (result, read) =
            self.decoder.decode_to_string_without_replacement(bytes, &mut self.text, false);
        self.is_malformed = matches!(result, DecoderResult::Malformed(..));
        self.file.consume(read);
        Ok(read > 0 || self.is_malformed)
    }
}
