use sojourn::prelude::*;

async fn request(name: &str, work: Span) {
    println!("{}: {name} arrives", now());
    hold(work).await;
    println!("{}: {name} is done", now());
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.spawn(async {
        spawn(request("long", 10.secs()));
        hold(1.secs()).await;
        spawn(request("short", 2.secs()));
    });
    sim.run()?;
    Ok(())
}
