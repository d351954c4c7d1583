//! A closed network of product form, reduced to what its solvers need. Times are in seconds.

use crate::queueing::formulas::log_weights;

pub(super) struct Problem {
    /// The number of customers of each chain.
    pub(super) customers: Vec<usize>,
    /// For each chain, its time in one round at the stations where nobody waits.
    pub(super) delays: Vec<f64>,
    pub(super) centres: Vec<Centre>,
}

/// A station at which customers can wait.
pub(super) struct Centre {
    /// For each chain, its service time here in one round.
    pub(super) demands: Vec<f64>,
    pub(super) servers: u64,
    /// The mean number of servers that open chains keep busy.
    pub(super) open_load: f64,
}

pub(super) struct Answer {
    /// For each chain, its rounds in a second.
    pub(super) throughputs: Vec<f64>,
    pub(super) centres: Vec<CentreAnswer>,
    /// For each two chains, the normalizing constant with a customer of each less, over that with all.
    /// It is empty in an approximation.
    pub(super) pairs: Vec<Vec<f64>>,
}

pub(super) struct CentreAnswer {
    /// For each chain, the mean time of a visit over that of its service.
    pub(super) slowdowns: Vec<f64>,
    /// The mean time of a visit over that of its service, for the open chains.
    pub(super) open_slowdown: f64,
    /// The probability of each number of closed customers at the centre. It is empty in an approximation.
    pub(super) chances: Vec<f64>,
}

/// How many servers' worth of work a centre does for the closed customers that are at it.
pub(super) struct Capacity(Vec<f64>);

impl Capacity {
    /// The capacity with each number of closed customers up to `most`, on average over the open ones
    /// that are there too.
    ///
    /// With a `count` of `m` servers and an open `load` of `a`, the weight of `n` closed customers is the sum over `k` of
    /// `C(n + k, k) a^k`, over the product of `min(j, m)` up to `n + k`. The capacity is the ratio of two
    /// such weights, which is `m - a` from `n = m` on.
    pub(super) fn new(count: u64, load: f64, most: usize) -> Capacity {
        let servers = count as usize;
        let levels = servers.min(most);
        if load <= 0.0 {
            return Capacity((1..=levels).map(|busy| busy as f64).collect());
        }
        // All of these are logarithms. First `a^k / k!`, and its sums below each `k`.
        let powers = log_weights(load, count, servers);
        let mut sums = vec![f64::NEG_INFINITY];
        (0..servers).for_each(|k| sums.push(log_sum(sums[k], powers[k])));
        let inverse_factorials = log_weights(1.0, count, levels);
        let (pool, idle) = ((servers as f64).ln(), (-load / servers as f64).ln_1p());
        // The terms with all servers busy follow from those for one closed customer less, by Pascal's rule.
        let mut all_busy = f64::NEG_INFINITY;
        let weights = (0..=levels).map(|closed| {
            let [none_waits, some_idle] =
                [&powers, &sums].map(|of| of[servers - closed] + inverse_factorials[closed]);
            all_busy = log_sum(none_waits, all_busy - pool) - idle;
            log_sum(some_idle, all_busy)
        });
        let weights: Vec<f64> = weights.collect();
        Capacity(
            weights
                .windows(2)
                .map(|pair| (pair[0] - pair[1]).exp())
                .collect(),
        )
    }

    /// The capacity with this many closed customers at the centre, which is at least 1.
    pub(super) fn with(&self, customers: usize) -> f64 {
        self.0[customers.min(self.0.len()) - 1]
    }

    /// The number of customers beyond which the capacity rises no more.
    pub(super) fn levels(&self) -> usize {
        self.0.len()
    }
}

fn log_sum(a: f64, b: f64) -> f64 {
    match a.min(b) {
        f64::NEG_INFINITY => a.max(b),
        less => a.max(b) + (less - a.max(b)).exp().ln_1p(),
    }
}
