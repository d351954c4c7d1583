//! The exact solution of a closed network of product form, by the convolution of Buzen, Reiser and Kobayashi.
//!
//! Its means are those of exact mean-value analysis. That recursion loses every digit at a busy station of
//! many servers, and gives no spread; convolution only ever adds.
//!
//! The normalizing constants for all populations are the coefficients of a power series, with a variable for
//! each chain. A centre multiplies the series by `1 + y/c(1) (1 + y/c(2) (1 + ...))`, where `c` is its
//! capacity, and `y` the sum of each chain's variable times its demand there.

use super::product_form::{Answer, Capacity, Centre, CentreAnswer, Problem};
use super::wide::WideFloat;

/// The most populations to solve for. Several series are kept, with 16 bytes for each population.
const MOST_POPULATIONS: f64 = 4e6;
/// The limit on populations times chains times servers. That much work takes some seconds.
const MOST_WORK: f64 = 5e8;

/// How many populations there are, from none to all customers of each chain.
pub(super) fn populations(problem: &Problem) -> f64 {
    problem
        .customers
        .iter()
        .map(|count| *count as f64 + 1.0)
        .product()
}

/// The exact answer. `None` if it would take too long.
pub(super) fn solve(problem: &Problem) -> Option<Answer> {
    let total: usize = problem.customers.iter().sum();
    let servers: f64 = (problem.centres.iter())
        .map(|centre| centre.servers.min(total as u64) as f64)
        .sum();
    let work = populations(problem) * problem.customers.len() as f64 * servers;
    if populations(problem) > MOST_POPULATIONS || work > MOST_WORK {
        return None;
    }
    let lattice = Lattice::new(&problem.customers);
    let mut solver = Solver {
        scratch: Default::default(),
        lattice,
        constant: WideFloat::ONE,
        answer: Answer {
            throughputs: Vec::new(),
            centres: Vec::new(),
            pairs: Vec::new(),
        },
    };
    // An open arrival can find all the closed customers there, and so be one more.
    let centres: Vec<_> = (problem.centres.iter())
        .map(|centre| {
            (
                centre,
                Capacity::new(centre.servers, centre.open_load, total + 1),
            )
        })
        .collect();
    solver.solve_each(solver.lattice.delays(&problem.delays), &centres);
    Some(solver.answer)
}

type Factor<'a> = (&'a Centre, Capacity);

struct Solver {
    lattice: Lattice,
    scratch: [Vec<WideFloat>; 2],
    /// The normalizing constant of the whole network with all its customers.
    constant: WideFloat,
    answer: Answer,
}

impl Solver {
    /// Solves each of `centres` in turn, given the series of all stations but those.
    fn solve_each(&mut self, mut series: Vec<WideFloat>, centres: &[Factor<'_>]) {
        match centres {
            [] => self.read_throughputs(&series),
            [centre] => {
                if self.answer.centres.is_empty() {
                    let mut whole = series.clone();
                    self.include(&mut whole, centres);
                    self.read_throughputs(&whole);
                }
                let answer = self.solve_centre(&series, centre);
                self.answer.centres.push(answer);
            }
            _ => {
                let (left, right) = centres.split_at(centres.len() / 2);
                let mut with_right = series.clone();
                self.include(&mut with_right, right);
                self.solve_each(with_right, left);
                self.include(&mut series, left);
                self.solve_each(series, right);
            }
        }
    }

    /// Multiplies `series` by each of `centres`, from the innermost bracket out.
    fn include(&mut self, series: &mut Vec<WideFloat>, centres: &[Factor<'_>]) {
        for (centre, capacity) in centres {
            let times = |level: usize| -> Vec<f64> {
                (centre.demands.iter())
                    .map(|demand| demand / capacity.with(level))
                    .collect()
            };
            let [original, spare] = &mut self.scratch;
            if capacity.levels() > 1 {
                original.clone_from(series);
                spare.resize(series.len(), WideFloat::ZERO);
            }
            self.lattice.divide(series, &times(capacity.levels()));
            for level in (1..capacity.levels()).rev() {
                self.lattice
                    .multiply_and_add(spare, original, series, &times(level));
                std::mem::swap(series, spare);
            }
        }
    }

    fn read_throughputs(&mut self, whole: &[WideFloat]) {
        let Lattice {
            strides,
            customers,
            len,
        } = &self.lattice;
        self.constant = whole[len - 1];
        let without = |offset: usize| whole[len - 1 - offset].over(self.constant);
        let pair = |a: usize, b: usize| match a == b && customers[a] == 1 {
            true => 0.0,
            false => without(strides[a] + strides[b]),
        };
        let chains = || 0..strides.len();
        self.answer.throughputs = strides.iter().copied().map(without).collect();
        self.answer.pairs = chains()
            .map(|a| chains().map(|b| pair(a, b)).collect())
            .collect();
    }

    /// Sums over every population of the centre. `others` is the series of all other stations.
    fn solve_centre(
        &mut self,
        others: &[WideFloat],
        (centre, capacity): &Factor<'_>,
    ) -> CentreAnswer {
        let (lattice, orders) = (&self.lattice, &mut self.scratch[0]);
        orders.clear();
        orders.resize(lattice.len, WideFloat::ZERO);
        orders[0] = WideFloat::ONE;
        lattice.divide(orders, &centre.demands);
        let total: usize = lattice.customers.iter().sum();
        let mut weights = vec![self.constant.inverse()];
        (1..=total)
            .for_each(|count| weights.push(weights[count - 1].scaled(1.0 / capacity.with(count))));

        let (mut chances, mut means) = (vec![0.0; total + 1], vec![0.0; lattice.strides.len()]);
        let width = lattice.width();
        for start in (0..lattice.len).step_by(width) {
            let counts =
                || (1..lattice.strides.len()).map(|chain| (chain, lattice.count(start, chain)));
            let (base, mut in_row) = (counts().map(|(_, count)| count).sum::<usize>(), 0.0);
            for first in 0..width {
                let (here, elsewhere) = (
                    orders[start + first],
                    others[lattice.len - 1 - start - first],
                );
                let chance = WideFloat::product(weights[base + first], here, elsewhere);
                chances[base + first] += chance;
                means[0] += chance * first as f64;
                in_row += chance;
            }
            counts().for_each(|(chain, count)| means[chain] += in_row * count as f64);
        }

        let loads = self.answer.throughputs.iter().zip(&centre.demands);
        let slowdowns = (means.iter().zip(loads))
            .map(|(mean, (rate, demand))| (mean / (rate * demand)).max(1.0));
        let open = (1..)
            .zip(&chances)
            .map(|(count, chance)| chance * count as f64 / capacity.with(count));
        CentreAnswer {
            slowdowns: slowdowns.collect(),
            open_slowdown: open.sum(),
            chances,
        }
    }
}

/// The place of each population in a series. In a row, only the first chain's count differs.
struct Lattice {
    customers: Vec<usize>,
    /// How far apart the populations are that differ by one customer of each chain.
    strides: Vec<usize>,
    len: usize,
}

impl Lattice {
    fn new(customers: &[usize]) -> Lattice {
        let mut len = 1;
        let strides = customers.iter().map(|count| {
            let stride = len;
            len *= count + 1;
            stride
        });
        Lattice {
            strides: strides.collect(),
            customers: customers.to_vec(),
            len,
        }
    }

    fn width(&self) -> usize {
        self.customers[0] + 1
    }

    fn count(&self, place: usize, chain: usize) -> usize {
        place / self.strides[chain] % (self.customers[chain] + 1)
    }

    /// The series of the stations at which nobody waits.
    fn delays(&self, times: &[f64]) -> Vec<WideFloat> {
        let mut series = Vec::with_capacity(self.len);
        series.push(WideFloat::ONE);
        for ((customers, stride), time) in self.customers.iter().zip(&self.strides).zip(times) {
            for count in 1..=*customers {
                for _ in 0..*stride {
                    series.push(series[series.len() - stride].scaled(time / count as f64));
                }
            }
        }
        series
    }

    /// Divides `series` by `1 - y`, where `y` has these `times`.
    fn divide(&self, series: &mut [WideFloat], times: &[f64]) {
        for start in (0..self.len).step_by(self.width()) {
            let (earlier, rest) = series.split_at_mut(start);
            let (row, mut last) = (&mut rest[..self.width()], WideFloat::ZERO);
            self.add_earlier_rows(row, start, earlier, times);
            for term in row {
                if times[0] > 0.0 {
                    *term = term.plus_scaled(last, times[0]);
                }
                last = term.normalized();
                *term = last;
            }
        }
    }

    /// Makes `sum` into `addend + y series`, where `y` has these `times`.
    fn multiply_and_add(
        &self,
        sum: &mut [WideFloat],
        addend: &[WideFloat],
        series: &[WideFloat],
        times: &[f64],
    ) {
        for (start, row) in (0..)
            .step_by(self.width())
            .zip(sum.chunks_mut(self.width()))
        {
            row.copy_from_slice(&addend[start..][..self.width()]);
            add_scaled(&mut row[1..], &series[start..], times[0]);
            self.add_earlier_rows(row, start, series, times);
            row.iter_mut().for_each(|term| *term = term.normalized());
        }
    }

    /// Adds to the `row` at `start` each row of `series` that has one customer less, times its chain's time.
    fn add_earlier_rows(
        &self,
        row: &mut [WideFloat],
        start: usize,
        series: &[WideFloat],
        times: &[f64],
    ) {
        for chain in (1..times.len()).filter(|chain| self.count(start, *chain) > 0) {
            add_scaled(row, &series[start - self.strides[chain]..], times[chain]);
        }
    }
}

#[inline]
fn add_scaled(row: &mut [WideFloat], others: &[WideFloat], factor: f64) {
    if factor > 0.0 {
        for (term, other) in row.iter_mut().zip(others) {
            *term = term.plus_scaled(*other, factor);
        }
    }
}
