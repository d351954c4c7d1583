//! Priorities that locks lend to their holders.

use super::calendar::ProcessSlot;
use super::executor::Kernel;
use super::process_id::ProcessKey;

/// Kept for a process while some lock lends it a priority.
pub(super) struct Inheritance {
    own_priority: i32,
    /// Each lock's number, and the priority that it lends.
    loans: Vec<(u32, i32)>,
}

impl Inheritance {
    fn highest(&self) -> i32 {
        let lent = self.loans.iter().map(|(_, priority)| *priority);
        lent.fold(self.own_priority, i32::max)
    }
}

impl ProcessSlot {
    pub(super) fn inherits(&self) -> bool {
        let inheritance = self
            .extras
            .as_ref()
            .and_then(|extras| extras.inheritance.as_ref());
        inheritance.is_some_and(|inheritance| self.priority > inheritance.own_priority)
    }

    pub(super) fn set_own_priority(&mut self, priority: i32) {
        let inheritance = self
            .extras
            .as_mut()
            .and_then(|extras| extras.inheritance.as_mut());
        self.priority = inheritance.map_or(priority, |inheritance| {
            inheritance.own_priority = priority;
            inheritance.highest()
        });
    }
}

impl Kernel {
    /// Sets what the lock `lender` lends to `holder`. Returns the holder's priority, if that changes.
    ///
    /// The holder is then polled again, so that what it waits for can notice.
    pub(crate) fn lend_priority(
        &self,
        holder: ProcessKey,
        lender: u32,
        priority: Option<i32>,
    ) -> Option<i32> {
        let mut calendar = self.calendar.borrow_mut();
        let process = calendar.alive(holder)?;
        let before = process.priority;
        let kept = &mut process.extras().inheritance;
        let inheritance = kept.get_or_insert_with(|| {
            Box::new(Inheritance {
                own_priority: before,
                loans: Vec::new(),
            })
        });
        inheritance.loans.retain(|(other, _)| *other != lender);
        inheritance
            .loans
            .extend(priority.map(|priority| (lender, priority)));
        let after = inheritance.highest();
        kept.take_if(|inheritance| inheritance.loans.is_empty());
        if after == before {
            return None;
        }
        process.priority = after;
        calendar.wake(holder.slot);
        if holder == self.running_key() {
            self.priority.set(after);
        }
        Some(after)
    }
}
