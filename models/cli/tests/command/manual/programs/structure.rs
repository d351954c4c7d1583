use sojourn::prelude::*;
use sojourn_models::structures::{Design, Item, Net, Node, NodeSpec, Settings, Steps, Traffic};

async fn shed_load(server: Node, item: Item) {
    if server.memory().len() < 10 {
        server.store(item).await;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rack = NodeSpec::new().repeat("server", 8, NodeSpec::new()).net("lan", Net::star());
    let top = NodeSpec::new().repeat("rack", 4, rack).net("core", Net::ring());
    let queries = Traffic::new("query", Dist::exp(20.millis())).bytes(500).to("rack0.*").reply(4000);
    let design = Design::builder(top)
        .links("*", Settings::new().baud(1e9))
        .links("core", Settings::new().baud(1e8).propagation(50.micros()))
        .nodes("rack0.*", Settings::new().service(Dist::exp(3.millis())))
        .traffic("*", queries)
        .build()?;

    let mut sim = Simulation::new();
    sim.enter(|| design.start_with(&Steps::new().store("rack0.*", shed_load)))?;
    sim.run_for(2.secs())?;
    let (report, theory) = (sim.report(), design.analyze()?);
    for metric in ["rack0.load.nodes", "core.load.peak"] {
        println!("{metric}: {:.2} simulated, {:.2} in theory", report[metric], theory[metric]);
    }
    Ok(())
}
