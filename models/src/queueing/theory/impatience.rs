//! M/M/c with customers who give up before their service begins. Times are in seconds.

use sojourn::{Dist, Span};

use crate::queueing::formulas::{Queue, Spread, erlang_b, expected, log_weights, normalized};

/// The longest queue whose chance is worked out.
const MOST_WAITING: usize = 2_000_000;
/// The logarithm of a weight, over the greatest, below which longer queues are left out.
const NEGLIGIBLE: f64 = -60.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Patience {
    Exponential(f64),
    Constant(f64),
}

impl Patience {
    pub(super) fn of(time: &Dist<Span>) -> Option<Patience> {
        if time.max() == Some(time.min()) {
            Some(Patience::Constant(time.moment(1)))
        } else {
            (time.is_exponential()).then(|| Patience::Exponential(time.moment(1)))
        }
    }

    /// The queue at a `rate` above zero. A constant patience has no `room`. `None` if it is too long to work out.
    pub(super) fn queue(
        self,
        rate: f64,
        service: f64,
        servers: u64,
        room: Option<usize>,
    ) -> Option<Queue> {
        match self {
            Patience::Exponential(mean) => erlang_a(rate, service, servers, room, mean),
            Patience::Constant(limit) => Some(limited_wait(rate, service, servers, limit)),
        }
    }
}

/// Palm's birth-and-death chain, in which each who waits leaves at the rate `1 / patience`.
fn erlang_a(
    rate: f64,
    service: f64,
    servers: u64,
    room: Option<usize>,
    patience: f64,
) -> Option<Queue> {
    let (count, drain) = (servers as usize, servers as f64 / service);
    // How fast the queue moves up for the one who is last of so many.
    let pace = |waiting: usize| drain + waiting as f64 / patience;
    let mut weights = log_weights(rate * service, servers, count);
    let mut top = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for waiting in 1..=room.unwrap_or(usize::MAX) {
        let last = weights[weights.len() - 1];
        if last - top < NEGLIGIBLE {
            break;
        } else if waiting > MOST_WAITING {
            return None;
        }
        top = top.max(*weights.push_mut(last + (rate / pace(waiting)).ln()));
    }
    let present = normalized(&weights);
    let (full, admitted) = present.split_last()?;

    // One who is served has passed each place in the queue, in an exponential time at that place's pace.
    let mut served: f64 = admitted.iter().take(count).sum();
    let (mut mean, mut variance, mut sums) = (0.0, 0.0, [0.0; 2]);
    for (ahead, chance) in admitted.iter().skip(count).enumerate() {
        let time = 1.0 / pace(ahead + 1);
        (mean, variance) = (mean + time, variance + time * time);
        let share = chance * drain * time;
        served += share;
        sums = [
            sums[0] + share * mean,
            sums[1] + share * (variance + mean * mean),
        ];
    }
    let beyond_servers = |n: f64| (n - servers as f64).max(0.0);
    Some(Queue {
        throughput: rate * served,
        loss: if room.is_some() { *full } else { 0.0 },
        abandoned: expected(&present, beyond_servers) / patience / rate,
        wait: Spread::new(sums[0] / served, sums[1] / served),
        length: Spread::over(&present, beyond_servers),
        population: Spread::over(&present, |n| n),
    })
}

/// Barrer's queue, from the density of the wait that an arrival would have if it never gave up.
///
/// That density changes at the exponential rate `rate - drain` up to `limit`, and `-drain` beyond it.
fn limited_wait(rate: f64, service: f64, servers: u64, limit: f64) -> Queue {
    let drain = servers as f64 / service;
    let growth = (rate - drain) * limit;
    let at_zero = rate * erlang_b(rate * service, servers - 1);
    // All weights are over the greater of the densities at zero and at the limit.
    let [none, mut within] = [(-growth.max(0.0)).exp(), at_zero];
    let [waits, first, second] = power_integrals(growth).map(|integral| {
        within *= limit;
        within * integral
    });
    let beyond = at_zero * growth.min(0.0).exp() / drain;
    let (served, total) = (none + waits, none + waits + beyond);
    let (throughput, length) = (
        rate * served / total,
        rate * (first + limit * beyond) / total,
    );
    Queue {
        throughput,
        loss: 0.0,
        abandoned: beyond / total,
        wait: Spread::new(first / served, second / served),
        length: Spread::mean_only(length),
        population: Spread::mean_only(length + throughput * service),
    }
}

/// The integrals from 0 to 1 of `t^k exp(growth t)` for `k` from 0 to 2, over the greatest value of that exponential.
fn power_integrals(growth: f64) -> [f64; 3] {
    let (at_start, at_end) = ((-growth.max(0.0)).exp(), growth.min(0.0).exp());
    if growth.abs() > 1.0 {
        let plain = (at_end - at_start) / growth;
        let first = (at_end - plain) / growth;
        return [plain, first, (at_end - 2.0 * first) / growth];
    }
    // Integration by parts would cancel here, so the exponential is summed as a series.
    [1.0, 2.0, 3.0].map(|power| {
        let (mut sum, mut term) = (0.0, at_start);
        for order in (0..20).map(f64::from) {
            sum += term / (order + power);
            term *= growth / (order + 1.0);
        }
        sum
    })
}
