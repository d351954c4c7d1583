use sojourn::prelude::*;
use sojourn_models::app::prelude::*;
use sojourn_models::network::{LinkSpec, Topology};

// What comes in, and what goes out.
const SERVICE: Port<String, usize> = Port::interface("service");
const INDEX: Port<usize, String> = Port::inner("index");

async fn index(me: Entity, (): ()) -> Outcome {
    loop {
        let (word, asker) = me.get(SERVICE.with_sender()).await;
        let estimate = Estimate::time(4.millis());
        let hits = me.to_develop("search", "counts the pages with a word", estimate, || word.len());
        me.reply(&asker, Dummy::new("pages", "the best ten pages", 5000, hits)).await;
    }
}

async fn root(me: Entity, word: String) -> Outcome<usize> {
    let server = me.create(index, ()).on(me.nodes() - 1).await?;
    me.connect(INDEX, server.port(SERVICE)).await?;
    me.transmit(INDEX, word).await;
    Ok(me.get(INDEX).await)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let app = Application::new("search").entity("root", root, &[&INDEX]).entity("index", index, &[&SERVICE]);
    let model = Model::new(Links::new(Topology::star(4).routes()?, LinkSpec::baud(1e6)));
    let mut sim = Simulation::new();
    let hits = sim.block_on(model.run(&app, root, "tokio".into()))??;
    println!("{hits} hits after {}", sim.now());
    Ok(())
}
