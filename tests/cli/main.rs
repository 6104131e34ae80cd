//! The `comity` command, run as a user runs it.

mod check;
mod check_files;
mod diagnosis;
mod explore;
mod list;
mod replay;
mod sandbox;
mod saved_forms;
