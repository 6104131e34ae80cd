//! `comity cluster`, with real processes and real sockets on loopback.

mod harness;
mod logs;
mod processes;
mod runs;
