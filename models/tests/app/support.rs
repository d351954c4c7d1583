use std::fmt::Debug;

use sojourn::prelude::*;
use sojourn_models::app::prelude::*;
use sojourn_models::app::{AppError, EntityFn, Message};
use sojourn_models::network::{LinkSpec, Topology};

/// Nodes that are all 1 ms from each other, whatever a message's size.
pub(crate) fn model(nodes: usize) -> Model {
    let link = LinkSpec::time_each(Span::ZERO).propagation(1.millis());
    Model::new(Links::new(Topology::full(nodes).routes().unwrap(), link))
}

pub(crate) fn simulate<A: Message, R: Message>(
    model: &Model,
    app: &Application,
    root: impl EntityFn<A, R>,
    argument: A,
) -> (Result<R, AppError>, Report) {
    let mut sim = Simulation::new();
    let result = sim.block_on(model.run(app, root, argument)).unwrap();
    (result, sim.report())
}

/// A real run whose followers are threads.
#[cfg(feature = "real")]
pub(crate) fn with_followers<T>(
    leader: Leader,
    nodes: usize,
    app: &Application,
    lead: impl FnOnce(Leader) -> T,
) -> T {
    std::thread::scope(|scope| {
        for node in 1..nodes {
            let follower = Follower::bind(node, leader.address(), leader.token()).unwrap();
            scope.spawn(move || follower.serve(app).unwrap());
        }
        lead(leader)
    })
}

/// The result on three nodes, which must be the same in each runtime.
pub(crate) fn everywhere<A: Message + Clone, R: Message + PartialEq + Debug>(
    app: &Application,
    root: impl EntityFn<A, R>,
    argument: A,
) -> Result<R, String> {
    let simulated = simulate(&model(3), app, root, argument.clone())
        .0
        .map_err(|error| error.to_string());
    #[cfg(feature = "real")]
    {
        let directory = tempfile::tempdir().unwrap();
        let leader = Leader::bind(3).unwrap().directory(directory.path());
        let real = with_followers(leader, 3, app, |leader| leader.run(app, root, argument));
        assert_eq!(real.map_err(|error| error.to_string()), simulated);
    }
    simulated
}

pub(crate) fn work(me: &Entity, time: Span) {
    me.to_develop("work", "works", Estimate::time(time), || ());
}

pub(crate) async fn millis(me: &Entity) -> f64 {
    me.now().await.as_nanos() as f64 / 1e6
}

#[track_caller]
pub(crate) fn assert_says<T: Debug>(result: Result<T, impl ToString>, words: &str) {
    let error = result.map_err(|error| error.to_string()).unwrap_err();
    assert!(error.contains(words), "`{error}` does not say `{words}`");
}
