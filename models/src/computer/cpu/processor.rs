//! The processes of a CPU: one for each core, an arbiter that preempts, and a clock for timers.

use std::future::poll_fn;
use std::mem::take;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use sojourn::{
    Condition, Either, ServiceState, Shared, current_process, hold, hold_until, is_settled, race,
    settle,
};

use super::burst::Core;
use super::engine::Engine;
use super::hooks::Hooks;
use super::scheduler::Scheduler;
use super::turns::Ending;
use crate::rank;

/// Serves bursts for as long as the scheduler has any for this core, and then sleeps.
pub(super) async fn processor<S: Scheduler>(
    engine: Shared<Engine>,
    hooks: Rc<Hooks<S>>,
    core: Core,
) {
    let waker = poll_fn(|context| Poll::Ready(context.waker().clone())).await;
    let has_mixed_speeds = engine.with(|engine| {
        let record = &mut engine.cores.cores[core];
        record.waker = waker;
        // So that a schedule shows a core that never has work.
        if !engine.switching.is_pooled {
            (record.track).set_state(current_process(), ServiceState::Left);
        }
        engine.cores.idle.has_mixed_speeds()
    });
    loop {
        // The core asks for work once this instant's arrivals are in, and faster cores have had theirs.
        if !is_settled() {
            settle(rank::CPU_CHOOSES).await;
        }
        while has_mixed_speeds && engine.with(|engine| engine.must_defer(core)) {
            settle(rank::CPU_CHOOSES).await;
        }
        'busy: loop {
            let Some(mut span) = engine.with(|engine| engine.proceed(&hooks, core)) else {
                break woken(engine, core).await;
            };
            loop {
                race(hold(span), Signalled::new(engine, core)).await;
                match engine.with(|engine| engine.end_turn(&hooks, core)) {
                    Ending::Later(rest) => span = rest,
                    Ending::Left => break 'busy,
                    Ending::SliceEnded if !is_settled() => break settle(rank::SLICE_ENDS).await,
                    Ending::SliceEnded | Ending::Stopped => break,
                }
            }
        }
    }
}

/// Waits until the core is no longer idle. Whoever ends that also wakes its process.
#[inline(always)]
fn woken(engine: Shared<Engine>, core: Core) -> impl Future<Output = ()> {
    poll_fn(
        #[inline(always)]
        move |_| match engine.with(|engine| engine.cores.is_idle(core)) {
            true => Poll::Pending,
            false => Poll::Ready(()),
        },
    )
}

/// Waits until the engine signals the core. A `Condition` for each core would double its cache misses.
struct Signalled {
    engine: Shared<Engine>,
    core: Core,
    /// Each signal also wakes the process, so the first poll need not look for one.
    is_first_poll: bool,
}

impl Signalled {
    #[inline]
    fn new(engine: Shared<Engine>, core: Core) -> Signalled {
        Signalled {
            engine,
            core,
            is_first_poll: true,
        }
    }
}

impl Future for Signalled {
    type Output = ();

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        let is_signalled = !take(&mut self.is_first_poll)
            && (self.engine).with(|engine| take(&mut engine.cores.cores[self.core].is_signalled));
        match is_signalled {
            true => Poll::Ready(()),
            false => Poll::Pending,
        }
    }
}

/// Lets the scheduler review and preempt, once the free cores have chosen.
pub(super) async fn arbiter(engine: Shared<Engine>, signal: Condition) {
    loop {
        settle(rank::PREEMPTION).await;
        if !engine.with(Engine::review) {
            signal.wait().await;
        }
    }
}

/// Fires the scheduler's timers.
pub(super) async fn clock(engine: Shared<Engine>, changed: Condition) {
    loop {
        match engine.with(|engine| engine.cores.timers.next()) {
            Some(timer) => {
                if let Either::First(()) = race(hold_until(timer.due()), changed.wait()).await {
                    engine.with(Engine::fire_timer);
                }
            }
            None => changed.wait().await,
        }
    }
}
