//! Two processes that do something together: the co-opt of Demos.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use super::mailbox::{Filter, Mailbox};
use super::reply::{Reply, reply_called};

struct Offer<T> {
    value: T,
    give_back: Reply<T>,
}

/// Where processes offer themselves, and others co-opt them for a while.
///
/// The one that offers waits until its partner is done with it. It lends a value, which the partner
/// can search by, read and change. Offers are taken oldest first; those who co-opt are served by
/// priority. It reports the queues `offers` and `masters`.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let quay = Rendezvous::<u32>::new("quay");
///     spawn(async move {
///         let mut lorry = quay.find(|tons| *tons < 10).await;
///         hold(20.mins()).await;
///         *lorry += 25;
///     });
///     assert_eq!(quay.offer(3).await, 28);
///     assert_eq!(now(), 20.mins().into());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
pub struct Rendezvous<T: 'static>(Mailbox<Offer<T>>);

impl<T> Rendezvous<T> {
    /// A rendezvous in the current simulation.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Rendezvous<T> {
        Rendezvous(Mailbox::register(
            name.into(),
            [".offers", ".masters"],
            None,
        ))
    }

    /// Leaves it out of reports and traces.
    pub fn unlisted(self) -> Rendezvous<T> {
        Rendezvous(self.0.unlisted())
    }

    /// Waits to be co-opted and then let go, and gets `value` back.
    ///
    /// Dropping the future withdraws the offer. If it has been co-opted, the partner carries on alone.
    #[track_caller]
    pub fn offer(self, value: T) -> impl Future<Output = T> {
        let (give_back, returned) = reply_called("a partner to be done");
        async move {
            let _withdrawal = Withdrawal(self.0, self.0.post(Offer { value, give_back }));
            returned.await.expect("a partner gives the value back")
        }
    }

    /// Waits for an offer, and keeps its process waiting until the result is dropped.
    #[track_caller]
    pub fn coopt(self) -> impl Future<Output = Partner<T>> {
        self.find(|_| true)
    }

    /// Like [`coopt`](Self::coopt), for the oldest offer whose value `wants` accepts.
    #[track_caller]
    pub fn find(self, wants: impl Fn(&T) -> bool + 'static) -> impl Future<Output = Partner<T>> {
        let wants = Rc::new(wants);
        let filter = move || -> Filter<Offer<T>> {
            let wants = Rc::clone(&wants);
            Some(Box::new(move |offer| wants(&offer.value)))
        };
        let pattern = self.0.request(None);
        async move {
            let _sweep = Sweep(self.0);
            loop {
                // An offer can be withdrawn while it is on its way here.
                let offer = pattern.with_ask(filter()).await;
                if offer.give_back.is_awaited() {
                    return Partner(Some(offer));
                }
            }
        }
    }

    /// Like [`find`](Self::find), if that needs no wait.
    pub fn try_find(self, wants: impl Fn(&T) -> bool) -> Option<Partner<T>> {
        let offer = self
            .0
            .try_recv_if(|offer| offer.give_back.is_awaited() && wants(&offer.value))?;
        Some(Partner(Some(offer)))
    }

    /// How many offers are waiting.
    pub fn offers(self) -> usize {
        self.0.len()
    }
}

struct Withdrawal<T: 'static>(Mailbox<Offer<T>>, u64);

impl<T> Drop for Withdrawal<T> {
    fn drop(&mut self) {
        self.0.remove(self.1);
    }
}

/// Cleans up after a `find` that is dropped. An offer on its way there goes back to the queue, and is
/// removed if it was withdrawn meanwhile.
struct Sweep<T: 'static>(Mailbox<Offer<T>>);

impl<T> Drop for Sweep<T> {
    fn drop(&mut self) {
        self.0
            .remove_put_back_if(|offer| !offer.give_back.is_awaited());
    }
}

/// The value of a co-opted process, which goes on when this is dropped.
#[must_use = "the other process goes on at once unless this is kept"]
pub struct Partner<T>(Option<Offer<T>>);

impl<T> Deref for Partner<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self
            .0
            .as_ref()
            .expect("it is taken only when dropped")
            .value
    }
}

impl<T> DerefMut for Partner<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self
            .0
            .as_mut()
            .expect("it is taken only when dropped")
            .value
    }
}

impl<T> Drop for Partner<T> {
    fn drop(&mut self) {
        if let Some(Offer { value, give_back }) = self.0.take() {
            give_back.send(value);
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Partner<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Partner").field(&**self).finish()
    }
}

impl<T> Clone for Rendezvous<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Rendezvous<T> {}

impl<T> fmt::Debug for Rendezvous<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Rendezvous").field(&self.0).finish()
    }
}
