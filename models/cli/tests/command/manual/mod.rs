//! The manual's programs, scenarios, links and names of tests are what it says they are.
//!
//! Its other Rust code runs as doctests of the crate `sojourn`.

mod pages;

mod programs;
mod references;
mod scenarios;
