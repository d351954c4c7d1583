//! The processes of a CPU: one for each core, an arbiter that preempts, and a clock for timers.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};

use sojourn::{
    Condition, Either, ServiceState, Shared, current_process, hold, hold_until, is_settled, race,
    settle,
};

use super::burst::{Core, Reason};
use super::engine::Engine;
use super::sharing::Sharing;
use super::turns::Ending;
use crate::rank;

/// Serves bursts for as long as the scheduler has any for this core, and then sleeps.
pub(super) async fn processor(engine: Shared<Engine>, core: Core) {
    let waker = poll_fn(|context| Poll::Ready(context.waker().clone())).await;
    engine.with(|engine| {
        let is_pooled = engine.cores.sharing.is_some_and(Sharing::is_pooled);
        let record = &mut engine.cores.cores[core];
        record.waker = waker;
        // So that a schedule shows a core that never has work.
        if !is_pooled {
            (record.track).set_state(current_process(), ServiceState::Left);
        }
    });
    loop {
        // The core asks for work once this instant's arrivals are in, and faster cores have had theirs.
        while !is_settled() || engine.with(|engine| engine.must_defer(core)) {
            settle(rank::CPU_CHOOSES).await;
            if !engine.with(|engine| engine.must_defer(core)) {
                break;
            }
        }
        let mut busy_for = engine.with(|engine| engine.choose(core));
        while let Some(span) = busy_for {
            race(hold(span), Signalled(engine, core)).await;
            busy_for = match engine.with(|engine| engine.end_turn(core)) {
                Ending::Later(rest) => Some(rest),
                Ending::Switched => engine.with(|engine| engine.end_switch(core)),
                Ending::Left => None,
                Ending::Stopped(reason) => engine.with(|engine| engine.exchange(core, reason)),
                Ending::SliceEnded => {
                    if !is_settled() {
                        settle(rank::SLICE_ENDS).await;
                    }
                    engine.with(|engine| engine.exchange(core, Reason::SliceEnded))
                }
            };
        }
        while engine.with(|engine| engine.cores.is_idle(core)) {
            Signalled(engine, core).await;
        }
    }
}

/// Waits until the engine signals the core. A `Condition` for each core would double its cache misses.
struct Signalled(Shared<Engine>, Core);

impl Future for Signalled {
    type Output = ();

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        let Signalled(engine, core) = *self;
        match engine.with(|engine| std::mem::take(&mut engine.cores.cores[core].is_signalled)) {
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
