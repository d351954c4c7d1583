//! Five philosophers who each take the left fork first, and the deadlock that comes of it.
//!
//! Run it with `RUST_LOG=debug` to see every step on the way there.

use sojourn::prelude::*;

async fn philosopher(first: Resource, second: Resource, meals: Counter, rng: Stream) {
    loop {
        hold(rng.exp(3.mins())).await;
        let _first = first.acquire(1).await;
        hold(1.mins()).await;
        let _second = second.acquire(1).await;
        hold(rng.exp(2.mins())).await;
        meals.add(1);
    }
}

fn dine(order: fn([usize; 2]) -> [usize; 2]) {
    let mut sim = Simulation::new();
    let meals = sim.enter(|| {
        let forks = [0, 1, 2, 3, 4].map(|place| Resource::new(format!("fork {place}"), 1));
        let meals = Counter::new("meals");
        for (seat, name) in ["Thales", "Zeno", "Plato", "Hypatia", "Seneca"]
            .into_iter()
            .enumerate()
        {
            let [first, second] = order([seat, (seat + 1) % 5]).map(|place| forks[place]);
            process(name).spawn(philosopher(first, second, meals, Stream::new(name)));
        }
        meals
    });
    match sim.run_for(30.days()) {
        Ok(why) => println!("After {} meals, {why}.", meals.count()),
        Err(error) => println!("After {} meals, {error}", meals.count()),
    }
}

fn main() {
    println!("Left fork first.");
    dine(|[left, right]| [left, right]);
    println!("\nLower-numbered fork first.");
    dine(|[left, right]| [left.min(right), left.max(right)]);
}
