//! What a node measures beside its CPU.

use sojourn::{Counter, Level, Tally};

#[derive(Clone, Copy, Debug)]
pub(super) struct NodeMeters {
    /// How many of the node's own processes run here, and how many processes run on other nodes to serve its requests.
    pub(super) local_user: Level,
    pub(super) remote_work: Level,
    /// The turnaround times of the node's own processes, and of those that serve requests here.
    pub(super) local_lives: Tally,
    pub(super) remote_lives: Tally,
    /// The response times of the node's requests.
    pub(super) requests: Tally,
    pub(super) generated: Counter,
    pub(super) routed: Counter,
    /// How many sources of messages the node has, and the delays of the sources' messages that end here.
    pub(super) sources: usize,
    pub(super) delays: Tally,
}

impl NodeMeters {
    pub(super) fn new(node: &str, remote_work: Level) -> NodeMeters {
        let level = |what: &str| Level::new(format!("{node}.{what}"), 0.0).unlisted();
        let tally = |what: &str| Tally::new(format!("{node}.{what}")).unlisted();
        let counter = |what: &str| Counter::new(format!("{node}.{what}")).unlisted();
        NodeMeters {
            local_user: level("cpu.local_user"),
            remote_work,
            local_lives: tally("local.turnaround"),
            remote_lives: tally("remote.turnaround"),
            requests: tally("requests.response"),
            generated: counter("generated"),
            routed: counter("routed"),
            sources: 0,
            delays: tally("messages.delay"),
        }
    }
}
