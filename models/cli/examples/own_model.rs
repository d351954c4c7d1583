//! A model that is written wholly in Rust, with the command line of `sojourn`:
//!
//! ```sh
//! cargo run --release --example own_model -- sweep --vary tellers=3..5 --html bank.html
//! ```

use std::process::ExitCode;

use sojourn::prelude::*;
use sojourn_cli::{Registry, key};

fn bank(tellers: u64, gap: Dist<Span>) {
    let tellers = Resource::new("tellers", tellers);
    let customers = Workload::open("customer", gap);
    customers.start(move |mut rng| tellers.acquire(1).use_for(rng.exp(4.mins())));
}

fn main() -> ExitCode {
    let tellers = key::whole("tellers", 1..=100, "How many tellers there are").default("3");
    let gap = key::positive_drawn_time("gap", "The time between customers").default("exp(2min)");
    let experiment = |(tellers, gap): (u64, Dist<Span>)| {
        let experiment = Experiment::new(move |sim| sim.enter(|| bank(tellers, gap.clone())));
        experiment.duration(8.hours()).replications(20)
    };
    sojourn_cli::main(Registry::new().model("bank", "A day at a bank", (tellers, gap), experiment))
}
