//! The classes that a CPU gives to the jobs of each workload.

use std::collections::BTreeMap;
use std::sync::Arc;

use sojourn::Span;

use super::burst::Class;

#[derive(Default)]
pub(super) struct Classes {
    /// Each with the name of its workload.
    list: Vec<(String, Arc<Class>)>,
    places: BTreeMap<String, usize>,
    /// The place of the class that was asked for last, which saves most searches.
    latest: usize,
}

impl Classes {
    pub(super) fn set(&mut self, workload: &str, class: Arc<Class>) {
        self.latest = *self
            .places
            .entry(workload.to_owned())
            .or_insert(self.list.len());
        match self.list.get_mut(self.latest) {
            Some((_, known)) => *known = class,
            None => self.list.push((workload.to_owned(), class)),
        }
    }

    /// The class that was set for `workload`, or else a plain one of that name.
    #[inline]
    pub(super) fn of(&mut self, workload: &str, period: Option<Span>) -> &Arc<Class> {
        let latest = self.list.get(self.latest);
        if !latest.is_some_and(|(name, class)| name == workload && class.period == period) {
            self.find(workload, period);
        }
        &self.list[self.latest].1
    }

    fn find(&mut self, workload: &str, period: Option<Span>) {
        match self.places.get(workload) {
            Some(&place) if self.list[place].1.period == period => self.latest = place,
            _ => {
                let class = Class {
                    name: workload.to_owned(),
                    period,
                    ..Class::default()
                };
                self.set(workload, Arc::new(class));
            }
        }
    }
}
