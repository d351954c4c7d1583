use sojourn::prelude::*;
use sojourn_models::groups::{Groups, Model};

async fn patient(clinic: Groups) {
    let mut patient = clinic.create("patient", "arrives").await;
    patient.pass("is called").await;
    hold(10.mins()).await;
    patient.pass("leaves").await;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let model = Model::new("Clinic")
        .source("street", ["patient"])
        .group("lobby", ["patient"])
        .limited_group("surgery", ["patient"], 1)
        .sink("home", ["patient"])
        .transition("arrives", "street", "lobby")
        .transition("is called", "lobby", "surgery")
        .transition("leaves", "surgery", "home");

    let mut sim = Simulation::new();
    let clinic = sim.enter(|| model.start())?;
    for _ in 0..3 {
        sim.spawn(patient(clinic));
    }
    sim.run()?;
    println!("a mean stay of {} s in the lobby", sim.report()["group.lobby.stay.mean"]);
    Ok(())
}
