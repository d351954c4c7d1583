//! The simulator's behaviour through its public API, by topic.

mod combinators;
mod condition;
mod distributions;
mod isolation;
mod mailbox;
mod processes;
mod queueing_theory;
mod replications;
mod resource;
mod running;
mod statistics;
mod streams;
mod support;
mod time;
