//! Wakes a sleeping host from another thread, or from a signal handler.

use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};

use rustix::fs::{OFlags, fcntl_setfl};

use super::RunError;

/// Its descriptor is readable from a ring until it is cleared. Neither blocks.
pub(super) struct Bell {
    reader: PipeReader,
    writer: PipeWriter,
}

impl Bell {
    pub fn new() -> Result<Self, RunError> {
        let open = || -> io::Result<_> {
            let (reader, writer) = io::pipe()?;
            fcntl_setfl(&reader, OFlags::NONBLOCK)?;
            fcntl_setfl(&writer, OFlags::NONBLOCK)?;
            Ok(Self { reader, writer })
        };
        open().map_err(RunError::io("open a pipe"))
    }

    pub fn ring(&self) {
        // A full pipe is ringing already.
        _ = (&self.writer).write(&[0]);
    }

    pub fn ring_on(&self, signal: i32) -> io::Result<()> {
        signal_hook::low_level::pipe::register(signal, self.writer.try_clone()?).map(drop)
    }

    /// Clear it before looking for the reason that it rang, or a ring may be missed.
    pub fn clear(&self) {
        _ = (&self.reader).read(&mut [0; 256]);
    }
}

impl AsFd for Bell {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.reader.as_fd()
    }
}
