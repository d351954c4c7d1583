//! The supermarket of the MNSS thesis, with two classes of shoppers. With `--graphviz` it draws itself.
//!
//! ```text
//! street --> shopping --> waiting --> being checked out --> home
//!                            '-------- gives up ------------^
//! ```

use std::error::Error;

use sojourn::prelude::*;
use sojourn_models::groups::{Groups, Model};

const SHOPPERS: [&str; 2] = ["basket", "trolley"];

async fn shopper(shop: Groups, rng: Stream) {
    let (class, groceries, patience) = match rng.chance(0.6) {
        true => ("basket", rng.between(1, 10), 4.mins()),
        false => ("trolley", rng.between(15, 60), 20.mins()),
    };
    let mut shopper = shop.create(class, "enters").await;
    hold(rng.exp(30.secs() * groceries)).await;
    shopper.pass("joins the line").await;
    if timeout(patience, shopper.pass("reaches a till"))
        .await
        .is_err()
    {
        return shopper.pass("gives up").await;
    }
    hold(30.secs() + 3.secs() * groceries).await;
    shopper.pass("pays").await;
}

fn main() -> Result<(), Box<dyn Error>> {
    let model = Model::new("Supermarket")
        .source("street", SHOPPERS)
        .group("shopping", SHOPPERS)
        .group("waiting", SHOPPERS)
        .limited_group("being checked out", SHOPPERS, 3)
        .sink("home", SHOPPERS)
        .transition("enters", "street", "shopping")
        .transition("joins the line", "shopping", "waiting")
        .transition("reaches a till", "waiting", "being checked out")
        .transition("gives up", "waiting", "home")
        .transition("pays", "being checked out", "home");
    if std::env::args().any(|argument| argument == "--graphviz") {
        print!("{}", model.to_graphviz());
        return Ok(());
    }

    let mut sim = Simulation::new();
    let shop = sim.enter(|| model.start())?;
    sim.spawn(async move {
        let rng = Stream::new("shoppers");
        loop {
            hold(rng.exp(31.secs())).await;
            spawn(shopper(shop, rng));
        }
    });
    sim.warm_up(1.hours())?;
    sim.run_for(12.hours())?;
    println!("{}", sim.report());
    Ok(())
}
