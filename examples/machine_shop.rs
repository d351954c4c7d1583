//! Ten machines that break down, and one mechanic who drops other work to mend them.
//!
//! ```text
//! wear --interrupts--> machine --preempts--> mechanic <-- routine maintenance
//! ```

use sojourn::prelude::*;

struct Breakdown;

async fn machine(mechanic: Resource, parts: Counter, downtime: Tally, rng: Stream) {
    spawn(wear(current_process(), rng));
    loop {
        let mut left = rng.uniform(8.mins(), 12.mins());
        let mut started = now();
        while let Err(Breakdown) = interruptible(hold(left)).await {
            let broke = now();
            left -= broke - started;
            mechanic
                .acquire(1)
                .priority(1)
                .preempt()
                .use_for(rng.exp(25.mins()))
                .await;
            downtime.record(now() - broke);
            spawn(wear(current_process(), rng));
            started = now();
        }
        parts.add(1);
    }
}

/// Runs from a machine's start, or its repair, to its next failure.
async fn wear(machine: ProcessId, rng: Stream) {
    hold(rng.exp(6.hours())).await;
    machine.interrupt(Breakdown).expect("machines run for ever");
}

async fn maintenance(mechanic: Resource) {
    let job_time = Tally::new("maintenance job");
    loop {
        let started = now();
        mechanic.acquire(1).use_for(45.mins()).await;
        job_time.record(now() - started);
    }
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let mechanic = Resource::new("mechanic", 1);
        let (parts, downtime) = (Counter::new("parts"), Tally::new("downtime"));
        for number in 0..10 {
            let name = format!("machine {number}");
            process(name.clone()).spawn(machine(mechanic, parts, downtime, Stream::new(name)));
        }
        spawn(maintenance(mechanic));
    });
    sim.run_for(28.days())?;
    println!("{}", sim.report());
    Ok(())
}
