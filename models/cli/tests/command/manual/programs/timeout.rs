use sojourn::prelude::*;

async fn request(name: &str, server: Resource, patience: Span) {
    let Ok(_turn) = timeout(patience, server.acquire(1)).await else {
        return println!("{}: {name} gives up", now());
    };
    println!("{}: {name} is served", now());
    hold(10.secs()).await;
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.spawn(async {
        let server = Resource::new("server", 1);
        spawn(request("first", server, 5.secs()));
        spawn(request("hasty", server, 5.secs()));
        spawn(request("patient", server, 1.mins()));
    });
    sim.run()?;
    Ok(())
}
