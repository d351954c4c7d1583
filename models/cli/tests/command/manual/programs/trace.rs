use sojourn::prelude::*;

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.trace(Trace::text().part("server"));
    sim.enter(|| {
        let server = Resource::new("server", 1);
        process("long").spawn(server.acquire(1).use_for(10.secs()));
        process("short").after(1.secs()).spawn(server.acquire(1).use_for(2.secs()));
    });
    sim.run()?;
    Ok(())
}
