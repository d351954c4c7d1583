//! The mean waits of classes with priorities, after Cobham. Times are in seconds.

use crate::queueing::formulas::{Moments, Queue};

/// The arrivals of one class at a station.
#[derive(Clone, Copy)]
pub(super) struct Load {
    pub(super) priority: i32,
    pub(super) rate: f64,
    pub(super) service: Moments,
}

/// A stable station whose arrivals vary as `arrival_variability` says.
///
/// The waits are exact for Poisson arrivals, at one server or with one exponential service time.
pub(super) struct PriorityQueue<'a> {
    pub(super) loads: &'a [Load],
    pub(super) arrival_variability: f64,
    pub(super) servers: u64,
    pub(super) is_preemptive: bool,
}

impl PriorityQueue<'_> {
    /// The mean time for which a customer of `own` is there without being served.
    pub(super) fn wait(&self, own: &Load) -> f64 {
        let (higher, higher_load) = self.in_order(|priority| priority > own.priority);
        let (level, level_load) = self.in_order(|priority| priority >= own.priority);
        if !self.is_preemptive {
            let (all, load) = self.in_order(|_| true);
            all.wait.mean * (1.0 - load) / ((1.0 - higher_load) * (1.0 - level_load))
        } else if self.servers == 1 {
            // It waits for the work that it finds, and for all of higher priority that comes during its stay.
            (level.wait.mean + own.service.mean() * higher_load) / (1.0 - higher_load)
        } else {
            // Those of a priority and above are an M/M/c queue of their own.
            (level.length.mean - higher.length.mean) / (level.throughput - higher.throughput)
        }
    }

    /// The queue that some of the classes would form alone, first come, first served, and its utilization.
    fn in_order(&self, is_included: impl Fn(i32) -> bool) -> (Queue, f64) {
        let loads = self.loads.iter().filter(|load| is_included(load.priority));
        let rate: f64 = loads.clone().map(|load| load.rate).sum();
        if rate <= 0.0 {
            return (Queue::default(), 0.0);
        }
        let service = Moments::mixture(loads.map(|load| (load.rate, load.service)));
        let queue = Queue::general(rate, self.arrival_variability, service, self.servers);
        (queue, rate * service.mean() / self.servers as f64)
    }
}
