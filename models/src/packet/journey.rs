//! The way of a frame through CPUs and over links.
//!
//! One process follows a frame for as long as it finds each of them free. A frame that has to wait
//! is only an entry in a queue, and whoever leaves that CPU or link starts a process for it.

use sojourn::{Flow, hold, is_settled, settle};

use super::frame::Frame;
use super::meters::Abort;
use super::switch::{State, Switch};
use crate::computer::Job;

/// What a frame has got the use of, in one switch.
#[derive(Clone, Copy)]
pub(super) enum Server {
    Cpu,
    Port(usize),
}

/// Follows the first frame that waits for `server`.
pub(super) async fn frame(mut switch: Switch, server: Server) {
    let Some((mut frame, mut exit)) = switch.with(|state| state.take_first(server)) else {
        return;
    };
    loop {
        let (port, flow) = match exit.take() {
            Some(exit) => exit,
            None => {
                let (mut job, work) = switch.with(|state| state.pick_up(frame.kind()));
                job.run_and_leave(work).await;
                let Some((onward, port, flow)) = switch.act_on(frame, job) else {
                    return;
                };
                frame = onward;
                (port, flow)
            }
        };
        let transmission = switch.with(|state| state.ports[port].begin(&frame, flow));
        hold(transmission.plan.transmission).await;
        let Some(far_end) = switch.with(|state| state.end(port, &frame, transmission)) else {
            return;
        };
        if !far_end.propagation.is_zero() {
            hold(far_end.propagation).await;
        }
        if !is_settled() {
            settle(far_end.rank).await;
        }
        // The one place where a switch affects another.
        switch = far_end.switch;
        match switch.with(|state| {
            state
                .receive(frame)
                .and_then(|frame| state.tasks.enter(frame))
        }) {
            Some(served) => frame = served,
            None => return,
        }
    }
}

impl Switch {
    /// Acts on a frame that has had its CPU time. Returns it if it has got a port at once.
    #[inline(always)]
    fn act_on(self, frame: Frame, job: Job) -> Option<(Frame, usize, Flow)> {
        let (has_crashed, number, max_hops, router) = self.with(|state| {
            (
                state.put_down(job),
                state.number,
                state.plan.max_hops,
                state.router,
            )
        });
        let via = match frame {
            _ if has_crashed => Err(Abort::Failure),
            Frame::Packet(packet) if packet.destination as usize == number => {
                self.accept(*packet);
                self.with(State::leave_cpu);
                return None;
            }
            Frame::Update(bulletin) if bulletin.to as usize == number => {
                self.with(|state| state.updates).send(bulletin.update);
                self.with(State::leave_cpu);
                return None;
            }
            Frame::Packet(ref packet) if packet.hops >= max_hops => Err(Abort::HopLimit),
            Frame::Packet(ref packet) => router
                .with(|router| router.route(packet.destination as usize))
                .ok_or(Abort::NoRoute),
            Frame::Update(ref bulletin) => Ok(bulletin.to as usize),
        };
        self.with(|state| {
            let onward = match via {
                Ok(via) => state.forward(frame, via),
                Err(why) => {
                    state.discard(frame, why);
                    None
                }
            };
            state.leave_cpu();
            onward
        })
    }
}

impl State {
    /// The frame, with its port and flow if it is past the CPU. A failure may have left none.
    #[inline]
    fn take_first(&mut self, server: Server) -> Option<(Frame, Option<(usize, Flow)>)> {
        match server {
            Server::Cpu => Some((self.tasks.take_first()?, None)),
            Server::Port(port) => {
                let (frame, flow) = self.ports[port].queue.take_first()?;
                Some((frame, Some((port, flow))))
            }
        }
    }
}
