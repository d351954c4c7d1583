use sojourn::prelude::*;

async fn request(server: Resource, work: Span) {
    let _turn = server.acquire(1).await;
    hold(work).await;
}

fn main() -> Result<(), RunError> {
    let mut sim = Simulation::new();
    sim.spawn(async {
        let server = Resource::new("server", 1);
        spawn(request(server, 10.secs()));
        spawn_after(1.secs(), request(server, 2.secs()));
    });
    sim.run()?;
    println!("{}", sim.report());
    Ok(())
}
