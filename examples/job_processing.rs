//! The job processing model of the MNSS thesis, in its own discipline. With `--graphviz` it draws itself.
//!
//! ```text
//! source --1--> processing-wait --2--> processing --4--> sink
//!                      ^-----------3-------'
//! ```

use std::error::Error;

use sojourn::prelude::*;
use sojourn_models::groups::{Groups, Model};

async fn job(computer: Groups, mut work: Span, slice: Span) {
    let mut job = computer.create("job", "introduction").await;
    job.pass("processing begins").await;
    while work > slice {
        hold(slice).await;
        work -= slice;
        job.pass("processing suspended").await;
        job.pass("processing begins").await;
    }
    hold(work).await;
    job.pass("processing completes").await;
}

fn main() -> Result<(), Box<dyn Error>> {
    let model = Model::new("Job processing")
        .source("job source", ["job"])
        .group("processing-wait", ["job"])
        .limited_group("processing", ["job"], 1)
        .sink("job sink", ["job"])
        .transition("introduction", "job source", "processing-wait")
        .transition("processing begins", "processing-wait", "processing")
        .transition("processing suspended", "processing", "processing-wait")
        .transition("processing completes", "processing", "job sink");
    if std::env::args().any(|argument| argument == "--graphviz") {
        print!("{}", model.to_graphviz());
        return Ok(());
    }

    let mut sim = Simulation::new();
    let computer = sim.enter(|| model.start())?;
    sim.spawn(async move {
        let rng = Stream::new("jobs");
        loop {
            hold(rng.exp(4.secs())).await;
            spawn(job(computer, rng.exp(3.secs()), 500.millis()));
        }
    });
    sim.run_for(2.days())?;
    println!("{}\n\nIn theory a job stays for 12 s.", sim.report());
    Ok(())
}
