//! The command, as a user runs it.

mod debugging;
mod failures;
mod files;
mod options;
mod output;
mod support;
