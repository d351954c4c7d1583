use sojourn::prelude::*;

async fn ship(name: &str, berth: Resource, fuel: Bin) {
    let Ok(_berth) = timeout(5.hours(), berth.acquire(1)).await else {
        return println!("{}: {name} sails on", now());
    };
    fuel.take(40).await;
    hold(3.hours()).await;
    println!("{}: {name} leaves with fuel", now());
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let (berth, fuel) = (Resource::new("berth", 1), Bin::new("fuel", 100));
        for name in ["Ada", "Bea", "Cleo"] {
            spawn(ship(name, berth, fuel));
        }
    });
    sim.run()?;
    Ok(())
}
