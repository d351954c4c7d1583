//! What the Rust contenders share: the command line and the random numbers.

pub mod usage;

use std::cell::{Cell, RefCell};
use std::process::ExitCode;

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;

/// The three workloads, as one simulator runs them. Times are in seconds.
pub trait Workloads {
    /// Runs M/M/1 as a source, a mailbox and a server, and returns the mean time in system.
    fn mm1_queue(customers: u64) -> f64;

    /// Runs M/M/1 with a process per customer, and returns the mean time in system.
    fn mm1_spawn(customers: u64) -> f64;

    /// Lets `processes` processes use up `holds`, and returns the final time.
    fn hold(processes: u64, holds: Holds) -> f64;
}

/// Runs the workload named on the command line and prints its answer.
pub fn run<W: Workloads>() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let parsed = match args.as_slice() {
        [workload, n, count] => Some((workload.as_str(), n.parse(), count.parse())),
        _ => None,
    };
    match parsed {
        Some(("mm1-queue", Ok(_), Ok(count))) => println!("mean={}", W::mm1_queue(count)),
        Some(("mm1-spawn", Ok(_), Ok(count))) => println!("mean={}", W::mm1_spawn(count)),
        Some(("hold", Ok(n), Ok(count))) => println!("end={}", W::hold(n, Holds::new(count))),
        _ => {
            eprintln!("expected the arguments: mm1-queue|mm1-spawn|hold N COUNT");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

/// A seeded stream of exponential delays.
pub struct Delays {
    rng: Xoshiro256PlusPlus,
    mean: f64,
}

impl Delays {
    /// The gaps between M/M/1 arrivals.
    pub fn arrivals() -> Self {
        Self::new(1, 1.0 / 0.9)
    }

    /// The M/M/1 service times.
    pub fn services() -> Self {
        Self::new(2, 1.0)
    }

    fn new(seed: u64, mean: f64) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { rng, mean }
    }

    /// Draws the next delay.
    pub fn draw(&mut self) -> f64 {
        self.mean * self.rng.sample::<f64, _>(Exp1)
    }
}

/// The counter of the hold workload. It owns the one generator, which keeps processes small.
pub struct Holds {
    left: Cell<u64>,
    delays: RefCell<Delays>,
}

impl Holds {
    fn new(count: u64) -> Self {
        Self {
            left: Cell::new(count),
            delays: RefCell::new(Delays::new(3, 1.0)),
        }
    }

    /// Takes one hold off the counter and returns its length, or `None` if none is left.
    pub fn take(&self) -> Option<f64> {
        self.left.set(self.left.get().checked_sub(1)?);
        Some(self.delays.borrow_mut().draw())
    }
}

/// Shares `value` among `'static` processes without the cost of a reference count.
pub fn leak<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}
