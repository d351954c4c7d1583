//! The command, as a user runs it.

mod authoring;
mod comparing;
mod debugging;
mod failures;
mod files;
mod journals;
mod measuring;
mod options;
mod output;
mod saved;
mod support;
mod sweeping;
