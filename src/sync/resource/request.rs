//! What a process asks of a resource.

#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) units: u64,
    /// The flags below in the low bits, and the number of arrival above them, so that tickets sort by arrival.
    /// One word is much cheaper to move than several.
    pub(super) ticket: u64,
}

impl Request {
    pub(super) const PREEMPTS: u64 = 1;
    pub(super) const OVERTAKES: u64 = 2;
    /// An eviction puts the request back in the line.
    pub(super) const REQUEUES: u64 = 4;
    /// The request was evicted, and goes before others of its priority that never ran.
    pub(super) const RESUMES: u64 = 8;
    /// `use_for` begins its span again after an eviction.
    pub(super) const RESTARTS: u64 = 16;
    /// The request can be turned away by a full room, or pushed out of one.
    pub(super) const BALKS: u64 = 32;
    /// What each arrival adds to the ticket.
    pub(super) const NEXT_ARRIVAL: u64 = 64;

    /// Whether it has any of `flags`.
    #[inline(always)]
    pub(super) fn has(self, flags: u64) -> bool {
        self.ticket & flags != 0
    }

    /// Whether the request could be served with no unit free, or out of turn.
    #[inline(always)]
    pub(super) fn may_overtake(self) -> bool {
        self.has(Request::PREEMPTS | Request::OVERTAKES) || self.units == 0
    }
}

/// The rank that a request would have if it were not resuming. Ranks in the line are doubled, and a
/// resumed request has the odd rank just ahead of its own.
#[inline(always)]
pub(super) fn without_resumption(rank: i64) -> i64 {
    (rank + 1) & !1
}
