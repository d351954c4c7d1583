//! State that a report needs from every partition.

use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::layout::{Gathering, Layout};
use super::transport::{decode, encode};
use crate::kernel::{Handle, Shared, with_current};

/// A value from each partition, for an [`on_report`](crate::on_report) outside the modules that needs
/// more of them than their statistics.
///
/// ```
/// use sojourn::{Gathered, Module, Row, Unit, on_report, prelude::*};
///
/// Simulation::new().enter(|| {
///     let shelves = [3, 4].map(|items: u64| (Module::new(), Shared::new(items)));
///     let stock = Gathered::new(move || {
///         shelves.iter().filter(|(shop, _)| shop.is_local()).map(|(_, items)| items.get()).sum::<u64>()
///     });
///     on_report(move |report| {
///         report.add(Row::new("Shops", "all").with("stock", stock.all().iter().sum::<u64>() as f64, Unit::Number));
///     });
/// });
/// ```
pub struct Gathered<T> {
    layout: Handle<Layout>,
    index: usize,
    value: PhantomData<T>,
}

impl<T: Serialize + DeserializeOwned> Gathered<T> {
    /// Has every partition call `read` for each report.
    #[track_caller]
    pub fn new(read: impl Fn() -> T + 'static) -> Gathered<T> {
        let layout = with_current("Gathered::new", Layout::of);
        // As a shared value, it is dropped while handles still work.
        let read = Shared::new(read);
        let index = layout.with(|layout, _| {
            layout.gatherings.push(Gathering {
                read: Rc::new(move || encode(&read.with(|read| read()))),
                others: Vec::new(),
            });
            layout.gatherings.len() - 1
        });
        Gathered {
            layout,
            index,
            value: PhantomData,
        }
    }

    /// The values: one in a plain run. Combine them in a way that their number and order cannot change,
    /// as sums of whole numbers.
    pub fn all(self) -> Vec<T> {
        let (read, others) = self.layout.with(|layout, _| {
            let Gathering { read, others } = &layout.gatherings[self.index];
            (Rc::clone(read), others.clone())
        });
        [read()]
            .iter()
            .chain(&others)
            .map(|bytes| decode(bytes).expect("a gathered value can be decoded"))
            .collect()
    }
}

impl<T> Clone for Gathered<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Gathered<T> {}

impl<T> fmt::Debug for Gathered<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Gathered").field(&self.index).finish()
    }
}
