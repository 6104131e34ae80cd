//! The `comity` command, run as a user runs it.

mod check;
mod check_files;
mod diagnosis;
mod explore;
mod exports;
mod list;
mod replay;
mod sandbox;
mod saved_forms;
