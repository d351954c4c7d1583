//! The steady state of one queue. Times are in seconds.

use sojourn::{Dist, Quantity};

/// The first three moments of a time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Moments(pub(crate) [f64; 3]);

impl Moments {
    pub(crate) fn of<T: Quantity>(dist: &Dist<T>) -> Moments {
        Moments([1, 2, 3].map(|order| dist.moment(order)))
    }

    pub(crate) fn mean(self) -> f64 {
        self.0[0]
    }

    pub(crate) fn variance(self) -> f64 {
        (self.0[1] - self.mean().powi(2)).max(0.0)
    }

    /// The moments of the value times `factor`.
    pub(crate) fn scaled(self, factor: f64) -> Moments {
        Moments([1, 2, 3].map(|order| self.0[order as usize - 1] * factor.powi(order)))
    }

    /// The moments of the sum of this time and an independent one.
    pub(crate) fn plus(self, Moments([b1, b2, b3]): Moments) -> Moments {
        let [a1, a2, a3] = self.0;
        Moments([
            a1 + b1,
            a2 + 2.0 * a1 * b1 + b2,
            a3 + 3.0 * (a2 * b1 + a1 * b2) + b3,
        ])
    }

    /// The moments of one of several times, each chosen in proportion to its weight.
    pub(super) fn mixture(parts: impl Iterator<Item = (f64, Moments)> + Clone) -> Moments {
        let parts = parts.filter(|(weight, _)| *weight > 0.0);
        let total: f64 = parts.clone().map(|(weight, _)| weight).sum();
        Moments([0, 1, 2].map(|order| {
            let terms = parts.clone();
            terms
                .map(|(weight, time)| weight / total * time.0[order])
                .sum()
        }))
    }

    /// The squared coefficient of variation, which is 1 for an exponential.
    pub(crate) fn variability(self) -> f64 {
        self.variance() / self.mean().powi(2)
    }
}

/// A mean, and a variance if theory gives one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Spread {
    pub(crate) mean: f64,
    variance: Option<f64>,
}

impl Spread {
    const ZERO: Spread = Spread {
        mean: 0.0,
        variance: Some(0.0),
    };

    pub(super) fn mean_only(mean: f64) -> Spread {
        let variance = None;
        Spread { mean, variance }
    }

    /// From the mean, and the mean of the square.
    pub(super) fn new(mean: f64, square: f64) -> Spread {
        let variance = square.is_finite().then(|| (square - mean * mean).max(0.0));
        Spread { mean, variance }
    }

    /// The mean and variance of `value(n)`, where `n` has these chances.
    pub(super) fn over(chances: &[f64], value: impl Fn(f64) -> f64) -> Spread {
        let mean = expected(chances, &value);
        let variance = Some(expected(chances, |n| (value(n) - mean).powi(2)));
        Spread { mean, variance }
    }

    pub(super) fn std_dev(self) -> Option<f64> {
        self.variance.map(f64::sqrt)
    }
}

pub(super) fn expected(chances: &[f64], value: impl Fn(f64) -> f64) -> f64 {
    let terms = chances.iter().enumerate();
    terms.map(|(n, chance)| chance * value(n as f64)).sum()
}

/// What a station is like in the long run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Queue {
    /// The rate of the customers who are served.
    pub(crate) throughput: f64,
    /// The shares of arrivals that find no place, and that give up.
    pub(crate) loss: f64,
    pub(crate) abandoned: f64,
    /// The wait of the customers who are served.
    pub(crate) wait: Spread,
    pub(crate) length: Spread,
    pub(crate) population: Spread,
}

impl Queue {
    /// The response time: the wait plus the service, which is independent of the wait.
    pub(super) fn response(&self, service: Moments) -> Spread {
        Spread {
            mean: self.wait.mean + service.mean(),
            variance: self.wait.variance.map(|wait| wait + service.variance()),
        }
    }

    /// Forgets the variances, which would be rougher than an approximate mean.
    pub(super) fn means_only(mut self) -> Queue {
        for spread in [&mut self.wait, &mut self.length, &mut self.population] {
            spread.variance = None;
        }
        self
    }

    /// Forgets the variance of the wait, which was worked out for service in order of arrival.
    pub(super) fn in_any_order(mut self) -> Queue {
        self.wait.variance = None;
        self
    }

    /// A pure delay, at which nobody waits.
    pub(super) fn delay(throughput: f64, population: Spread) -> Queue {
        Queue {
            throughput,
            loss: 0.0,
            abandoned: 0.0,
            wait: Spread::ZERO,
            length: Spread::ZERO,
            population,
        }
    }

    /// M/M/c, below a load of 1.
    pub(super) fn markovian(rate: f64, service: f64, servers: u64) -> Queue {
        let (offered, count) = (rate * service, servers as f64);
        let (load, waits) = (offered / count, erlang_c(offered, servers));
        let drain = count / service - rate;
        let length = waits * load / (1.0 - load);
        let length = Spread::new(length, length * (1.0 + load) / (1.0 - load));
        let variance = length
            .variance
            .map(|queued| queued + offered * (1.0 + waits));
        Queue {
            throughput: rate,
            loss: 0.0,
            abandoned: 0.0,
            wait: Spread::new(waits / drain, 2.0 * waits / drain.powi(2)),
            length,
            population: Spread {
                mean: length.mean + offered,
                variance,
            },
        }
    }

    /// M/G/1, by the formulas of Pollaczek and Khinchine and of Takács.
    pub(super) fn single(rate: f64, Moments([first, second, third]): Moments) -> Queue {
        let idle = 1.0 - rate * first;
        let wait = rate * second / (2.0 * idle);
        let wait_square = 2.0 * wait * wait + rate * third / (3.0 * idle);
        // Those present are the Poisson arrivals during one stay.
        let during =
            |mean: f64, square: f64| Spread::new(rate * mean, rate * mean + rate * rate * square);
        Queue {
            throughput: rate,
            loss: 0.0,
            abandoned: 0.0,
            wait: Spread::new(wait, wait_square),
            length: during(wait, wait_square),
            population: during(wait + first, wait_square + 2.0 * wait * first + second),
        }
    }

    /// G/G/c, by the approximation of Allen and Cunneen. Its mean is exact for M/M/c and M/G/1.
    pub(crate) fn general(
        rate: f64,
        arrival_variability: f64,
        service: Moments,
        servers: u64,
    ) -> Queue {
        let markovian = Queue::markovian(rate, service.mean(), servers);
        let wait = markovian.wait.mean * (arrival_variability + service.variability()) / 2.0;
        Queue::of_mean_wait(rate, wait, service.mean())
    }

    /// A queue of which only the mean wait is known. The other means follow by Little's law.
    pub(super) fn of_mean_wait(rate: f64, wait: f64, service: f64) -> Queue {
        Queue {
            throughput: rate,
            loss: 0.0,
            abandoned: 0.0,
            wait: Spread::mean_only(wait),
            length: Spread::mean_only(rate * wait),
            population: Spread::mean_only(rate * (wait + service)),
        }
    }

    /// M/M/c/K, at any load above zero.
    pub(super) fn limited(rate: f64, service: f64, servers: u64, room: usize) -> Queue {
        let places = servers as usize + room;
        let weights = log_weights(rate * service, servers, places);
        let (present, found) = (normalized(&weights), normalized(&weights[..places]));
        Queue {
            loss: present[places],
            ..Queue::of_chances(&present, &found, service, servers)
        }
    }

    /// Exponential servers, given the chances of each population over time, and as those served find it.
    pub(super) fn of_chances(present: &[f64], found: &[f64], service: f64, servers: u64) -> Queue {
        let count = servers as f64;
        // An arrival waits for this many departures, each an exponential `gap` after the last.
        let (ahead, gap) = (|n: f64| (n + 1.0 - count).max(0.0), service / count);
        Queue {
            throughput: expected(present, |n| n.min(count)) / service,
            loss: 0.0,
            abandoned: 0.0,
            wait: Spread::new(
                gap * expected(found, ahead),
                gap * gap * expected(found, |n| ahead(n) * (ahead(n) + 1.0)),
            ),
            length: Spread::over(present, |n| (n - count).max(0.0)),
            population: Spread::over(present, |n| n),
        }
    }
}

/// The logarithms of how likely 0 to `most` customers are at a station, up to a common factor.
pub(super) fn log_weights(offered: f64, servers: u64, most: usize) -> Vec<f64> {
    let mut weights = vec![0.0];
    let (servers, step) = (servers.min(most as u64) as usize, |busy: usize| {
        (offered / busy as f64).ln()
    });
    (1..=servers).for_each(|n| weights.push(weights[n - 1] + step(n)));
    let (full, each) = (weights[servers], step(servers));
    weights.extend((1..=most - servers).map(|waiting| full + waiting as f64 * each));
    weights
}

/// Probabilities in proportion to weights that are given as logarithms.
pub(super) fn normalized(log_weights: &[f64]) -> Vec<f64> {
    let top = log_weights
        .iter()
        .copied()
        .fold(f64::NEG_INFINITY, f64::max);
    let weights: Vec<f64> = log_weights.iter().map(|log| (log - top).exp()).collect();
    let sum: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / sum).collect()
}

/// The chance that all servers are busy, where nobody can wait.
pub(super) fn erlang_b(offered: f64, servers: u64) -> f64 {
    // Sums the weights of ever fewer busy servers, relative to that of all busy, for as long as they change the sum.
    let (mut sum, mut weight) = (1.0f64, 1.0);
    for busy in (1..=servers).rev() {
        weight *= busy as f64 / offered;
        sum += weight;
        if sum.is_infinite() || weight < 1e-20 * sum {
            break;
        }
    }
    1.0 / sum
}

/// The chance of having to wait in M/M/c.
pub(super) fn erlang_c(offered: f64, servers: u64) -> f64 {
    let full = erlang_b(offered, servers);
    full / (1.0 - offered / servers as f64 * (1.0 - full))
}

/// The share of arrivals that M/M/c/K lets in.
pub(super) fn acceptance(offered: f64, servers: u64, room: usize) -> f64 {
    let (load, full) = (offered / servers as f64, erlang_b(offered, servers));
    let (rooms, log) = (room as f64, load.ln());
    // The sum of `ratio` to the powers below `room`.
    let series = |log_ratio: f64| match log_ratio {
        0.0 => rooms,
        _ => (rooms * log_ratio).exp_m1() / log_ratio.exp_m1(),
    };
    if full == 0.0 {
        1.0
    } else if load <= 1.0 {
        1.0 - full * load.powf(rooms) / (1.0 + full * load * series(log))
    } else {
        1.0 - full / (load.powf(-rooms) + full * series(-log))
    }
}
