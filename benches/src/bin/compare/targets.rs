//! What sojourn aims at, and whether the results meet it.

use crate::contender::Contender;
use crate::measure::{Failure, Figures, Results};
use crate::workload::Workload;

const PEERS: [Contender; 3] = [Contender::OdemRs, Contender::SimuDes, Contender::Simcore];

/// One target, with the figure that decides it.
pub struct Verdict {
    /// What is measured, and in what unit.
    pub measure: String,
    /// What the figure has to be.
    pub bound: Bound,
    /// `None` if a run that it needs failed.
    pub figure: Option<f64>,
}

/// A limit, which itself passes.
#[derive(Clone, Copy)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

impl Verdict {
    /// Whether there is a figure, and it is within the bound.
    pub fn is_met(&self) -> bool {
        self.figure.is_some_and(|figure| match self.bound {
            Bound::AtLeast(limit) => figure >= limit,
            Bound::AtMost(limit) => figure <= limit,
        })
    }
}

/// The verdicts on one workload, leaving out those whose contenders were not chosen.
pub fn verdicts(results: &Results) -> Vec<Verdict> {
    let row = &results.full;
    let Some(sojourn) = row.outcome(Contender::Sojourn) else {
        return Vec::new();
    };
    let own = |measure: &str, bound, figure: &dyn Fn(&Figures) -> Option<f64>| {
        Some(Verdict {
            measure: measure.to_owned(),
            bound,
            figure: sojourn.as_ref().ok().and_then(figure),
        })
    };
    let speed_against = |other: Contender, least| {
        row.outcome(other)?;
        let measure = format!("Speed over {}'s", other.name());
        own(&measure, Bound::AtLeast(least), &|ours| {
            Some(row.seconds(other)? / ours.seconds)
        })
    };
    let lead = |least| speed_against(fastest_peer(results)?, least);

    let verdicts = match results.workload {
        Workload::Mm1Queue => vec![
            lead(2.0),
            row.outcome(Contender::EventLoop).and_then(|_| {
                own("Time over the event loop's", Bound::AtMost(2.5), &|ours| {
                    Some(ours.seconds / row.seconds(Contender::EventLoop)?)
                })
            }),
        ],
        Workload::Mm1Spawn => vec![lead(2.0)],
        Workload::Hold100 => vec![lead(2.2)],
        Workload::Hold10k => vec![lead(3.5)],
        Workload::Hold1m => vec![
            lead(10.0),
            own("Bytes per process", Bound::AtMost(128.0), &|ours| {
                ours.bytes_per_process
            }),
        ],
        Workload::Hold10m => vec![own("Peak memory in GB", Bound::AtMost(2.0), &|ours| {
            Some(ours.peak_bytes / 1e9)
        })],
        Workload::Ticks | Workload::Scales | Workload::Timeouts | Workload::Priorities => {
            let n_log_n = Bound::AtMost(row.job.n_log_n_growth());
            let growth = |_: &Figures| results.growth(Contender::Sojourn);
            vec![lead(1.0), own("Time over a tenth's", n_log_n, &growth)]
        }
        Workload::Terminals => vec![speed_against(Contender::Simpy, 50.0)],
    };
    verdicts.into_iter().flatten().collect()
}

/// `None` unless all three ran. One that is broken might have been the fastest, so it is chosen.
fn fastest_peer(results: &Results) -> Option<Contender> {
    let mut times = Vec::new();
    for peer in PEERS {
        let seconds = match results.full.outcome(peer)? {
            Ok(figures) => figures.seconds,
            Err(Failure::TimedOut) => f64::INFINITY,
            Err(Failure::Crashed | Failure::WrongAnswer) => 0.0,
        };
        times.push((peer, seconds));
    }
    Some(times.into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::Row;

    /// The verdicts on `hold-10k`, which asks for a lead of 3.5, when sojourn takes a second.
    fn judge(peers: &[Result<f64, Failure>]) -> Vec<(Option<f64>, bool)> {
        let figures = |seconds| Figures {
            seconds,
            peak_bytes: 0.0,
            bytes_per_process: None,
            shortened: false,
            rounds: 1,
        };
        let peers = PEERS.into_iter().zip(peers.iter().copied());
        let outcomes = peers.chain([(Contender::Sojourn, Ok(1.0))]);
        let workload = Workload::Hold10k;
        let full = Row {
            job: workload.job(1.0),
            outcomes: outcomes
                .map(|(who, time)| (who, time.map(figures)))
                .collect(),
        };
        let results = Results {
            workload,
            full,
            tenth: None,
        };
        let verdicts = verdicts(&results).into_iter();
        verdicts.map(|v| (v.figure, v.is_met())).collect()
    }

    #[test]
    fn the_fastest_peer_decides() {
        assert_eq!(judge(&[Ok(9.0), Ok(2.5), Ok(4.0)]), [(Some(2.5), false)]);
        let slow = Err(Failure::TimedOut);
        assert_eq!(judge(&[slow, Ok(3.5), Ok(4.0)]), [(Some(3.5), true)]);
    }

    #[test]
    fn no_lead_is_claimed_over_a_peer_that_is_absent_or_broken() {
        assert_eq!(judge(&[Ok(9.0), Ok(9.0)]), []);
        let broken = Err(Failure::WrongAnswer);
        assert_eq!(judge(&[Ok(9.0), broken, Ok(9.0)]), [(None, false)]);
    }
}
