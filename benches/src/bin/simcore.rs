//! The workloads on simcore, in its async mode: its callback mode has no processes.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::future::poll_fn;
use std::process::ExitCode;
use std::rc::Rc;
use std::task::{Poll, Waker};

use simcore::{Event, Simulation, SimulationContext, StaticEventHandler};
use sojourn_benches::{Delays, Holds, Workloads, leak};

/// simcore has no resource, so this is the least one: one unit, granted in ticket order, with
/// no cancellation. It is several times faster than a token in an `UnboundedQueue`.
#[derive(Default)]
struct Resource {
    issued: Cell<u64>,
    serving: Cell<u64>,
    waiting: RefCell<VecDeque<Waker>>,
}

impl Resource {
    async fn acquire(&self) {
        let ticket = self.issued.replace(self.issued.get() + 1);
        // simcore polls a task only when it is woken, so each waiter is queued once.
        poll_fn(|cx| {
            if self.serving.get() == ticket {
                return Poll::Ready(());
            }
            self.waiting.borrow_mut().push_back(cx.waker().clone());
            Poll::Pending
        })
        .await;
    }

    fn release(&self) {
        self.serving.set(self.serving.get() + 1);
        if let Some(next) = self.waiting.borrow_mut().pop_front() {
            next.wake();
        }
    }
}

struct Simcore;

impl Workloads for Simcore {
    fn mm1_queue(customers: u64) -> f64 {
        let (mut sim, ctx) = simulation();
        // The queue keeps a map entry for every wait, so memory grows with the run.
        let mailbox = leak(sim.create_queue("mailbox"));
        let total = leak(Cell::new(0.0));
        ctx.spawn(async move {
            let mut gaps = Delays::arrivals();
            for _ in 0..customers {
                ctx.sleep(gaps.draw()).await;
                mailbox.put(ctx.time());
            }
        });
        ctx.spawn(async move {
            let mut services = Delays::services();
            for _ in 0..customers {
                let arrived = mailbox.take().await;
                ctx.sleep(services.draw()).await;
                total.set(total.get() + (ctx.time() - arrived));
            }
        });
        sim.step_until_no_events();
        total.get() / customers as f64
    }

    fn mm1_spawn(customers: u64) -> f64 {
        let (mut sim, ctx) = simulation();
        let server = leak(Resource::default());
        let services = leak(RefCell::new(Delays::services()));
        let total = leak(Cell::new(0.0));
        ctx.spawn(async move {
            let mut gaps = Delays::arrivals();
            for _ in 0..customers {
                ctx.sleep(gaps.draw()).await;
                ctx.spawn(async move {
                    let arrived = ctx.time();
                    server.acquire().await;
                    let service = services.borrow_mut().draw();
                    ctx.sleep(service).await;
                    server.release();
                    total.set(total.get() + (ctx.time() - arrived));
                });
            }
        });
        sim.step_until_no_events();
        total.get() / customers as f64
    }

    fn hold(processes: u64, holds: Holds) -> f64 {
        let (mut sim, ctx) = simulation();
        let holds = leak(holds);
        for _ in 0..processes {
            ctx.spawn(async move {
                while let Some(delay) = holds.take() {
                    ctx.sleep(delay).await;
                }
            });
        }
        sim.step_until_no_events();
        sim.time()
    }
}

/// A component may spawn tasks only if it has a handler, though no event is sent to this one.
struct NoEvents;

impl StaticEventHandler for NoEvents {
    fn on(self: Rc<Self>, _: Event) {}
}

/// Makes a simulation with one component for all processes, which is cheaper than one each.
fn simulation() -> (Simulation, &'static SimulationContext) {
    let mut sim = Simulation::new(0);
    let ctx = leak(sim.create_context("model"));
    sim.add_static_handler("model", Rc::new(NoEvents));
    (sim, ctx)
}

fn main() -> ExitCode {
    sojourn_benches::run::<Simcore>()
}
