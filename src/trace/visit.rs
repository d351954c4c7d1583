//! A request's stay at a model's own part, for its breakdown.

use std::fmt;
use std::rc::Rc;

use crate::kernel::{Handle, Kernel, RequestState, Span, Time, now};

/// A request's stay at a part; see [`Track::visit`](super::Track::visit). What is not service counts as waiting.
///
/// It does nothing unless there is to be a breakdown, and nor does the default one.
#[derive(Default)]
#[must_use = "the visit ends when this is dropped"]
pub struct Visit(Option<Box<Stay>>);

struct Stay {
    track: Handle<String>,
    part: Rc<str>,
    request: Rc<RequestState>,
    start: Time,
    service: Span,
    served_since: Option<Time>,
}

impl Visit {
    #[inline]
    pub(super) fn begin(track: Handle<String>) -> Visit {
        Visit(
            track
                .in_kernel(Kernel::logs_time)
                .then(|| Stay::begin(track))
                .flatten(),
        )
    }

    /// Counts the rest of the visit as service.
    #[inline]
    pub fn serve(&mut self) {
        if let Some(stay) = &mut self.0 {
            stay.served_since.get_or_insert_with(now);
        }
    }

    /// Counts `span` of the visit so far as service, for a part that serves in turns.
    #[inline]
    pub fn add_service(&mut self, span: Span) {
        if let Some(stay) = &mut self.0 {
            stay.service += span;
        }
    }
}

impl Stay {
    #[inline(never)]
    fn begin(track: Handle<String>) -> Option<Box<Stay>> {
        track.with(|name, kernel| {
            kernel.with_request(|request| {
                Box::new(Stay {
                    track,
                    part: name.as_str().into(),
                    request: Rc::clone(request),
                    start: kernel.now(),
                    service: Span::ZERO,
                    served_since: None,
                })
            })
        })
    }
}

impl Drop for Stay {
    #[inline(never)]
    fn drop(&mut self) {
        self.track.try_with(|_, kernel| {
            let end = kernel.now();
            let service = self.service + self.served_since.map_or(Span::ZERO, |since| end - since);
            if let Some(log) = self.request.time_log.borrow_mut().as_mut() {
                log.visit(Rc::clone(&self.part), self.start, end, service);
            }
        });
    }
}

impl fmt::Debug for Visit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part = self.0.as_ref().map(|stay| &stay.part);
        f.debug_tuple("Visit").field(&part).finish()
    }
}
