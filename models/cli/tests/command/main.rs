//! The command, as a user runs it.

mod analyzing;
mod authoring;
mod comparing;
mod debugging;
mod destinations;
mod explaining;
mod failures;
mod files;
mod finding;
mod fitting;
mod journals;
#[cfg(not(feature = "mpi"))]
mod launchers;
mod limits;
mod manual;
mod measuring;
mod options;
mod output;
#[cfg(feature = "mpi")]
mod ranks;
mod saved;
mod spreading;
mod support;
mod sweeping;
