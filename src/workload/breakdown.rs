//! Where the time of a workload's requests goes: on average, and for the slowest.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::kernel::{Kernel, OTHER, RequestState, Shared, Spent};
use crate::stats::{BREAKDOWN, Report, Row, SlowRequest, Unit, on_report, on_reset};

/// The share of the requests that count as the slowest.
const TAIL: f64 = 0.01;
/// Responses in one band agree in this many bits after the first, so they differ by under 1/32.
const BAND_BITS: u32 = 5;

/// The requests whose responses are about the same.
#[derive(Default)]
struct Band {
    requests: u64,
    /// The seconds of waiting and of service, by part.
    seconds: BTreeMap<Rc<str>, [f64; 2]>,
}

/// Sums by bands of response, so that memory does not grow with the number of requests.
#[derive(Default)]
pub(super) struct Breakdown {
    bands: BTreeMap<u64, Band>,
    /// The slowest first.
    slowest: Vec<SlowRequest>,
}

impl Breakdown {
    /// An empty one, which the current simulation reports and resets.
    pub(super) fn start(workload: &str) -> Shared<Breakdown> {
        let (breakdown, name) = (Shared::new(Breakdown::default()), workload.to_owned());
        on_report(move |report| breakdown.with(|breakdown| breakdown.report(&name, report)));
        on_reset(move || breakdown.set(Breakdown::default()));
        breakdown
    }

    /// Adds a request that ends now.
    pub(super) fn add(&mut self, request: &RequestState, spent: Vec<Spent>, kernel: &Kernel) {
        let response = kernel.now() - request.arrived;
        let place = (self.slowest).partition_point(|other| other.response() >= response);
        if place < SlowRequest::LISTED {
            (self.slowest).insert(place, SlowRequest::of(request, &spent, kernel));
            self.slowest.truncate(SlowRequest::LISTED);
        }
        let nanos = response.as_nanos();
        let dropped_bits = nanos.max(1).ilog2().saturating_sub(BAND_BITS);
        let band = self
            .bands
            .entry(nanos >> dropped_bits << dropped_bits)
            .or_default();
        band.requests += 1;
        for Spent {
            part,
            wait,
            service,
        } in spent
        {
            let [waits, services] = band.seconds.entry(part).or_default();
            *waits += wait.as_secs();
            *services += service.as_secs();
        }
    }

    /// The mean wait and service at each part, over the slowest `share` of the requests. The band in
    /// which that share ends counts in proportion.
    fn means(&self, share: f64) -> BTreeMap<&str, [f64; 2]> {
        let wanted = share
            * self
                .bands
                .values()
                .map(|band| band.requests as f64)
                .sum::<f64>();
        let (mut means, mut left) = (BTreeMap::<&str, [f64; 2]>::new(), wanted);
        for band in self.bands.values().rev() {
            let taken = left.min(band.requests as f64);
            left -= taken;
            for (part, seconds) in &band.seconds {
                for (mean, seconds) in means.entry(part).or_default().iter_mut().zip(seconds) {
                    *mean += seconds * (taken / band.requests as f64) / wanted;
                }
            }
        }
        means
    }

    /// Adds a row for each part, the largest first.
    fn report(&self, workload: &str, report: &mut Report) {
        if self.bands.is_empty() {
            return;
        }
        let requests: f64 = self.bands.values().map(|band| band.requests as f64).sum();
        let (mut means, tail) = (self.means(1.0), self.means(TAIL));
        // Every run has this row, by which an experiment tells how many runs its means are over.
        means.entry(OTHER).or_default();
        let mut parts: Vec<(&str, [f64; 2])> = means.into_iter().collect();
        parts.sort_by(|(_, a), (_, b)| (b[0] + b[1]).total_cmp(&(a[0] + a[1])));
        for (part, [wait, service]) in parts {
            let [tail_wait, tail_service] = tail.get(part).copied().unwrap_or_default();
            let figures = [
                ("wait", wait),
                ("service", service),
                ("tail.wait", tail_wait),
                ("tail.service", tail_service),
            ];
            let mut row = Row::new(BREAKDOWN, format!("{workload}.spent.{part}"));
            row.class = Some(workload.to_owned());
            for (key, seconds) in figures {
                row = row
                    .push(key, Some(seconds), Unit::Seconds, wait + service > 0.0)
                    .weighted(requests);
            }
            report.add(row);
        }
        report.slowest.extend(self.slowest.iter().cloned());
    }
}
