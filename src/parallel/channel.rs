//! Messages between modules.

use std::fmt;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::layout::{Connection, Endpoint, Route};
use super::module::Module;
use crate::kernel::{Handle, ProcessBuilder, Span, Time, now, settle};

/// Above the ranks at which parts settle among themselves.
const FIRST_RANK: u64 = 1 << 32;

struct State<M> {
    name: String,
    number: usize,
    to: Module,
    least_delay: Span,
    rank: u64,
    route: Route,
    /// `None` once the simulation is being dropped.
    deliver: Option<Rc<dyn Fn(M)>>,
}

/// Carries messages one way between two [`Module`]s, each in no less than a promised delay.
///
/// The promise is what lets partitions run side by side, so the longer the better. A message is
/// delivered after all else at its instant, and those of one instant in the order of their channels.
pub struct Channel<M>(Handle<State<M>>);

impl<M: Serialize + DeserializeOwned + 'static> Channel<M> {
    /// A channel whose messages are handed to `deliver`, as part of the module `to`.
    pub fn new(
        name: impl Into<String>,
        from: Module,
        to: Module,
        least_delay: Span,
        deliver: impl Fn(M) + 'static,
    ) -> Channel<M> {
        from.layout.with(|layout, kernel| {
            let (name, number) = (name.into(), layout.connections.len());
            let state = State {
                name: name.clone(),
                number,
                to,
                least_delay,
                rank: FIRST_RANK + number as u64,
                route: Route::Here,
                deliver: Some(Rc::new(deliver)),
            };
            let channel = Channel(Handle::new(kernel, state));
            channel.0.empty_early(|state, _| state.deliver.take());
            layout.connections.push(Connection {
                name,
                from: from.index,
                to: to.index,
                least_delay,
                endpoint: Some(Rc::new(channel)),
            });
            channel
        })
    }

    /// Has its deliveries [`settle`](crate::settle) at `rank`, which no other channel into the same
    /// module may have. The default is 2^32 plus its place among all channels and ties.
    pub fn ranked(self, rank: u64) -> Channel<M> {
        self.0.with(|state, _| state.rank = rank);
        self
    }

    /// Whether its messages leave this partition.
    ///
    /// If not, a model can deliver them by any means that gives the same time and rank.
    #[inline]
    pub fn crosses(self) -> bool {
        self.0.with(|state, _| matches!(state.route, Route::Out(_)))
    }

    /// Has `message` delivered after `delay`. The sender runs on.
    ///
    /// # Panics
    /// If that is sooner than the channel promised.
    #[track_caller]
    pub fn send(self, message: M, delay: Span) {
        let kept = self.0.with(|state, kernel| {
            let (name, least) = (&state.name, state.least_delay);
            assert!(
                delay >= least,
                "a message on `{name}` takes {delay}, and the link promised at least {least}"
            );
            match &state.route {
                Route::Here => return Some((message, state.to, kernel.is_running_a_process())),
                Route::Out(outbox) => {
                    let entry = (state.number, (kernel.now() + delay).as_nanos(), message);
                    let encoded = postcard::to_extend(&entry, outbox.take());
                    outbox.replace(encoded.unwrap_or_else(|why| {
                        panic!("a message on `{name}` cannot be encoded: {why}")
                    }));
                }
                Route::Nowhere => {}
            }
            None
        });
        match kept {
            Some((message, _, true)) => self.deliver_after(delay, message),
            Some((message, to, false)) => to.enter(|| self.deliver_after(delay, message)),
            None => {}
        }
    }

    fn deliver_after(self, delay: Span, message: M) {
        let helper = ProcessBuilder::default().unlisted().after(delay);
        helper.spawn(delivery(self.0, message));
    }
}

async fn delivery<M: 'static>(channel: Handle<State<M>>, message: M) {
    settle(channel.with(|state, _| state.rank)).await;
    if let Some(deliver) = channel.with(|state, _| state.deliver.clone()) {
        deliver(message);
    }
}

impl<M: Serialize + DeserializeOwned + 'static> Endpoint for Channel<M> {
    fn reroute(&self, route: Route) {
        self.0.with(|state, _| state.route = route);
    }

    fn inject<'a>(&self, arrival: Time, bytes: &'a [u8]) -> &'a [u8] {
        let name = || self.0.with(|state, _| state.name.clone());
        let (message, rest) = postcard::take_from_bytes(bytes)
            .unwrap_or_else(|why| panic!("a message on `{}` cannot be decoded: {why}", name()));
        self.deliver_after(arrival - now(), message);
        rest
    }
}

impl<M> Clone for Channel<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Channel<M> {}

impl<M> fmt::Debug for Channel<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Channel").field(&self.0).finish()
    }
}
