//! Transmit, cancel, get and test.

use std::rc::Rc;

use futures::FutureExt;
use futures::future::abortable;
use sojourn::{Either, Span, race};

use super::{Entity, Live};
use crate::app::host::EntityEvent;
use crate::app::message::{Dummy, Message, encode, kind_of};
use crate::app::notice::{Address, Letter, Notice, PortName};
use crate::app::port::{AnyPort, Port, Sender};
use crate::app::recording::{Got, Step};
use crate::app::select::{Received, Select};

/// A transmission that can be [cancelled](Entity::cancel) until its time comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delayed(u64);

impl Entity {
    /// Sends a message, or a [`Dummy`], to every port that `port` is connected to, and runs on.
    ///
    /// If the port is not connected, this waits until it is. If all that it was connected to have
    /// ended, the message is dropped.
    pub async fn transmit<In: Message, Out: Message>(
        &self,
        port: Port<In, Out>,
        message: impl Into<Dummy<Out>>,
    ) {
        self.require(self.0.kind.check_port(&port.declaration()))
            .await;
        let port = port.full_name();
        let post = async |Live { admin, slot }: &Live, letter| {
            slot.until(|state| state.links_of(&port, false)).await;
            admin.post(slot, port.clone(), letter);
        };
        self.send("transmit", &port, message.into(), post).await;
    }

    /// Like [`transmit`](Self::transmit) after `delay`, if the entity is still there. It runs on now.
    pub async fn transmit_after<In: Message, Out: Message>(
        &self,
        delay: Span,
        port: Port<In, Out>,
        message: impl Into<Dummy<Out>>,
    ) -> Delayed {
        self.require(self.0.kind.check_port(&port.declaration()))
            .await;
        let start_timer = async |live: &Live, letter: Letter| {
            let (admin, slot) = (Rc::clone(&live.admin), Rc::clone(&live.slot));
            let (number, due) = (letter.number, admin.host.sleep(delay));
            let (timer, cancel) = abortable(async move {
                due.await;
                slot.state.borrow_mut().delayed.remove(&number);
                admin.post(&slot, letter.from.port.clone(), letter);
            });
            live.slot.state.borrow_mut().delayed.insert(number, cancel);
            live.admin.host.spawn(
                &format!("{} timer", self.path()),
                timer.map(drop).boxed_local(),
            );
        };
        Delayed(
            self.send("delay", &port.full_name(), message.into(), start_timer)
                .await,
        )
    }

    /// Withdraws a delayed transmission. False if it is too late.
    pub async fn cancel(&self, delayed: Delayed) -> bool {
        let cancel = async |live: &Live| {
            let timer = live.slot.state.borrow_mut().delayed.remove(&delayed.0);
            timer.inspect(|timer| timer.abort()).is_some()
        };
        self.interact(Step::new("cancel"), cancel).await
    }

    /// Sends a message straight to the port that another came from, however the two are connected.
    pub async fn reply<Out: Message>(&self, to: &Sender<Out>, message: impl Into<Dummy<Out>>) {
        let send = async |live: &Live, letter| {
            live.admin.send(
                to.address.entity.node,
                Notice::Deliver(to.address.clone(), letter),
            );
        };
        self.send("reply", &to.port, message.into(), send).await;
    }

    /// Encodes a message as a letter, and hands that to `dispatch` in one interaction. Returns the letter's number.
    async fn send<M: Message>(
        &self,
        verb: &str,
        port: &PortName,
        Dummy { message, expected }: Dummy<M>,
        dispatch: impl AsyncFnOnce(&Live, Letter),
    ) -> u64 {
        let bytes = self.require(encode(&message, self.message_limit())).await;
        let number = self.0.letters.replace(self.0.letters.get() + 1);
        let letter = Letter {
            from: Address {
                entity: self.0.id.clone(),
                port: port.clone(),
            },
            number,
            kind: kind_of(&message),
            size: expected.map_or(bytes.len() as u64, |expected| expected.bytes),
            bytes,
        };
        let what = format!("{verb} {} {}", port.name, letter.kind)
            .trim_end()
            .to_owned();
        let mut step = self.step_with(what, &message, &letter.bytes);
        step.sent = Some(number);
        let send = async |live: &Live| {
            let host = &live.admin.host;
            host.observe(&self.0.kind, EntityEvent::Transmitted(expected));
            if let Some(track) = host.track() {
                track.note(format_args!("transmits {letter} at {port}"));
            }
            dispatch(live, letter).await;
        };
        self.interact(step, send).await;
        number
    }

    /// Waits for the oldest message that `choice` accepts: a [`Port`], or another [`Select`].
    pub async fn get<S: Select>(&self, choice: S) -> S::Output {
        let message = self.take(None, choice).await;
        self.require(message.ok_or_else(|| "a get ended with no message".into()))
            .await
    }

    /// Like [`get`](Self::get), giving up after `patience`.
    pub async fn get_within<S: Select>(&self, patience: Span, choice: S) -> Option<S::Output> {
        self.take(Some(patience), choice).await
    }

    /// Whether a [`get`](Self::get) would return at once.
    pub async fn test(&self, choice: impl Select) -> bool {
        let ports = self.ports_of(&choice).await;
        let test = async |live: &Live| {
            let inbox = &live.slot.state.borrow().inbox;
            inbox
                .iter()
                .any(|arrival| choice.accepts(&arrival.received))
        };
        self.interact(Step::new(format!("test {ports}")), test)
            .await
    }

    async fn ports_of(&self, choice: &impl Select) -> String {
        let mut ports = Vec::new();
        choice.ports(&mut ports);
        self.require(
            ports
                .iter()
                .try_for_each(|port| self.0.kind.check_port(port)),
        )
        .await;
        ports.dedup();
        ports
            .iter()
            .map(|port| port.name)
            .collect::<Vec<_>>()
            .join(",")
    }

    async fn take<S: Select>(&self, patience: Option<Span>, choice: S) -> Option<S::Output> {
        let ports = self.ports_of(&choice).await;
        let take = async |live: &Live| {
            let next = live.next_message(&ports, &choice);
            let Some(patience) = patience else {
                return Some(next.await);
            };
            match race(next, live.admin.host.sleep(patience)).await {
                Either::First(received) => Some(received),
                Either::Second(()) => None,
            }
        };
        let note = |step: &mut Step, received: &Option<Received>| {
            step.got = received.as_ref().map(Got::from)
        };
        let received = self
            .interact_noting(Step::new(format!("get {ports}")), take, note)
            .await?;
        Some(self.require(choice.open(&received)).await)
    }
}

impl Live {
    async fn next_message(&self, ports: &str, choice: &impl Select) -> Received {
        let host = &self.admin.host;
        let mut refused = None;
        self.slot.state.borrow_mut().is_busy = false;
        let arrival = self.slot.until(|state| {
            // Each message is looked at once, however many come during the wait.
            let first = state
                .inbox
                .partition_point(|arrival| Some(arrival.number) <= refused);
            let mut unseen = state.inbox.range(first..);
            let Some(place) = unseen.position(|arrival| choice.accepts(&arrival.received)) else {
                if let (None, Some(track)) = (refused.replace(state.arrivals), host.track()) {
                    track.wait(format_args!("waits for a message at {ports}"));
                }
                return None;
            };
            (state.is_busy, state.gets) = (true, state.gets + 1);
            state.inbox.remove(first + place)
        });
        let arrival = arrival.await;
        host.observe(&self.slot.kind, EntityEvent::Got(host.now() - arrival.time));
        if let Some((track, flow)) = host.track().zip(arrival.flow) {
            let Received { port, letter } = &arrival.received;
            track.receive(
                flow,
                format_args!("gets {letter} at {port} from {}", letter.from.entity.path),
            );
        }
        arrival.received
    }
}
