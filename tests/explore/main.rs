//! `comity explore`, asked over HTTP as its page asks it.

mod guards;
mod jobs;
mod page;
mod runs;
mod server;
