//! The simulator's behaviour through its public API, by topic.

mod bin;
mod combinators;
mod condition;
mod deadlock;
mod distributions;
mod interrupts;
mod invariants;
mod isolation;
mod mailbox;
mod naive_model;
mod preemption;
mod processes;
mod queueing_theory;
mod rendezvous;
mod replications;
mod resource;
mod running;
mod signals;
mod statistics;
mod streams;
mod support;
mod time;
mod trace_files;
mod trace_text;
