//! The workloads on odem-rs.
//!
//! Processes are jobs, which are lighter than agents, and come from a pool that reuses their
//! memory. A run ends when its root process does, so the root has to outlast the others.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::pin::pin;
use std::process::ExitCode;

use odem_rs::prelude::*;
use sojourn_benches::{Delays, Holds, Workloads};

struct Odem;

impl Workloads for Odem {
    fn mm1_queue(customers: u64) -> f64 {
        simulate(async |sim| {
            let mailbox = pin!(Channel::new(VecDeque::new()));
            let mailbox = &*mailbox;
            let source = pin!(Job::new(async {
                let mut gaps = Delays::arrivals();
                for _ in 0..customers {
                    sim.advance(gaps.draw()).await;
                    mailbox.try_send(sim.now()).expect("the mailbox has room");
                }
            }));
            sim.activate(source);

            let mut services = Delays::services();
            let mut total = 0.0;
            for _ in 0..customers {
                let arrived = mailbox.recv().await.expect("the mailbox is open");
                sim.advance(services.draw()).await;
                total += sim.now() - arrived;
            }
            total / customers as f64
        })
    }

    fn mm1_spawn(customers: u64) -> f64 {
        simulate(async |sim| {
            let server = Facility::new();
            let services = RefCell::new(Delays::services());
            let total = Cell::new(0.0);
            let customer = async || {
                let arrived = sim.now();
                let _turn = server.seize().await;
                let service = services.borrow_mut().draw();
                sim.advance(service).await;
                total.set(total.get() + (sim.now() - arrived));
            };

            let pool = pin!(Pool::dynamic());
            let mut gaps = Delays::arrivals();
            for number in 1..=customers {
                sim.advance(gaps.draw()).await;
                let job = pool.activate(sim, Job::new(customer()));
                // Service is in order, so the last to arrive is the last to leave.
                if number == customers {
                    job.await;
                }
            }
            total.get() / customers as f64
        })
    }

    fn hold(processes: u64, holds: Holds) -> f64 {
        simulate(async |sim| {
            // Counting the jobs out is cheaper than keeping a handle to each and joining it.
            let running = Cell::new(processes);
            let root = waker().await;
            let process = async || {
                while let Some(delay) = holds.take() {
                    sim.advance(delay).await;
                }
                running.set(running.get() - 1);
                if running.get() == 0 {
                    root.wake_by_ref();
                }
            };

            let pool = pin!(Pool::with_capacity(processes as usize));
            for _ in 0..processes {
                pool.activate(sim, Job::new(process()));
            }
            while running.get() > 0 {
                sleep().await;
            }
            sim.now()
        })
    }
}

fn simulate(root: impl AsyncFnOnce(&Sim) -> f64) -> f64 {
    Simulator::new(()).run(root).expect("no deadlock")
}

fn main() -> ExitCode {
    sojourn_benches::run::<Odem>()
}
