use sojourn::prelude::*;

async fn customer(name: &str, desk: Resource) {
    let _turn = desk.acquire(1).await;
    hold(3.secs()).await;
    println!("{}: {name} is done", now());
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    let desk = sim.enter(|| Resource::new("desk", 1));
    sim.spawn(customer("Ann", desk));
    sim.spawn(customer("Bob", desk));
    sim.run()?;
    Ok(())
}
