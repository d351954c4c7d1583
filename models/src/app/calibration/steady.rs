//! Repeats a calibration until it can be relied on, and says when it cannot.

use std::num::NonZero;
use std::thread;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::Calibration;

const LEAST_RUNS: usize = 5;
const MOST_RUNS: usize = 30;
const WANTED_UNCERTAINTY: f64 = 0.02;
/// A machine is busy if other work takes more than this share of its cores.
const BUSY: f64 = 0.1;
const PROBE: Duration = Duration::from_millis(30);

impl Calibration {
    /// Calls `run`, which calibrates once, until the cost of the code is known to 2%, and pools what it gives.
    ///
    /// That takes from 5 to 30 runs. The result has [`warnings`](Self::warnings) if it did not get there, or if this
    /// machine had other work between the runs.
    ///
    /// ```
    /// use sojourn::prelude::*;
    /// use sojourn_models::app::prelude::*;
    /// use sojourn_models::network::{LinkSpec, Topology};
    ///
    /// async fn root(_: Entity, count: u64) -> Outcome<usize> {
    ///     Ok((0..count).map(|number| number.to_string().len()).sum())
    /// }
    ///
    /// let app = Application::new("digits").entity("root", root, &[]);
    /// let model = Model::new(Links::new(Topology::full(1).routes()?, LinkSpec::baud(1e6)));
    /// let calibration = Calibration::until_steady(|| model.calibrate(&app, root, 10_000, 1.hours()))?;
    /// calibration.warnings().for_each(|warning| eprintln!("warning: {warning}"));
    /// assert!(calibration.uncertainty().is_some());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn until_steady<E>(run: impl FnMut() -> Result<Calibration, E>) -> Result<Calibration, E> {
        repeat(run, share_of_other_work)
    }

    /// For one made by [`until_steady`](Self::until_steady): the half width of the 95% interval of the code's cost, as a share of it.
    ///
    /// A prediction that is bound by CPU time is about as uncertain.
    pub fn uncertainty(&self) -> Option<f64> {
        self.uncertainty
    }

    /// Why the calibration may mislead. The report of a simulation that uses it repeats these warnings.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}

fn repeat<E>(
    mut run: impl FnMut() -> Result<Calibration, E>,
    mut other_work: impl FnMut() -> f64,
) -> Result<Calibration, E> {
    let (mut runs, mut busy) = (Vec::new(), 0);
    let mut pooled = loop {
        runs.push(run()?);
        busy += usize::from(other_work() > BUSY);
        if runs.len() >= LEAST_RUNS {
            let pooled = pool(&runs);
            if pooled.uncertainty <= Some(WANTED_UNCERTAINTY) || runs.len() == MOST_RUNS {
                break pooled;
            }
        }
    };
    if let Some(share) = pooled
        .uncertainty
        .filter(|share| *share > WANTED_UNCERTAINTY)
    {
        pooled.warnings.push(format!(
            "after {MOST_RUNS} runs the calibration is known only to {:.1} %: give each run more work, or use a steadier machine",
            100.0 * share
        ));
    }
    // Any machine has a moment of other work now and then.
    if 4 * busy > runs.len() {
        pooled.warnings.push(format!(
            "the machine was busy after {busy} of the calibration's {} runs, which makes code and messages slower: calibrate on an idle one",
            runs.len()
        ));
    }
    Ok(pooled)
}

fn pool(runs: &[Calibration]) -> Calibration {
    let count = runs.len() as f64;
    let mean = |figure: &dyn Fn(&Calibration) -> f64| runs.iter().map(figure).sum::<f64>() / count;
    let mut pooled = Calibration {
        statement_ns: mean(&|run| run.statement_ns),
        message_ns: mean(&|run| run.message_ns),
        transit_ns: mean(&|run| run.transit_ns),
        ..Calibration::default()
    };
    runs.iter().for_each(|run| pooled.merge(run.clone()));
    // Each run's times are weighted by the same counts, so that one which happened to do more does not seem slower.
    let cost = |run: &Calibration| -> f64 {
        let phases = pooled.phases.iter();
        phases
            .map(|(phase, all)| all.count as f64 * run.phases.get(phase).unwrap_or(all).mean_ns)
            .sum()
    };
    let centre = mean(&cost);
    let standard_error = (mean(&|run| (cost(run) - centre).powi(2)) / (count - 1.0)).sqrt();
    let student = StudentsT::new(0.0, 1.0, count - 1.0).expect("there are several runs");
    pooled.uncertainty = Some(student.inverse_cdf(0.975) * standard_error / centre.max(1.0));
    pooled
}

/// Estimates how busy the machine is: the share of the time that a spinning thread on each core does not get.
fn share_of_other_work() -> f64 {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let spin = |start: Instant| {
        let cpu = ThreadTime::now();
        while start.elapsed() < PROBE {}
        cpu.elapsed()
    };
    let probe = || {
        let start = Instant::now();
        let used: Duration = thread::scope(|scope| {
            let others: Vec<_> = (1..cores)
                .map(|_| scope.spawn(move || spin(start)))
                .collect();
            spin(start)
                + others
                    .into_iter()
                    .flat_map(|thread| thread.join())
                    .sum::<Duration>()
        });
        1.0 - used.div_duration_f64(PROBE) / cores as f64
    };
    // New threads may start out on one core, and so a probe that finds other work is made again.
    (0..3)
        .map(|_| probe())
        .find(|share| *share <= BUSY)
        .unwrap_or(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Pools runs in which the one phase takes each of `millis` in turn.
    fn of_runs(millis: &[u64], other_work: f64) -> Calibration {
        let mut times = millis.iter().cycle();
        let run = || {
            let mut run = Calibration::default();
            run.record(
                "phase".into(),
                Duration::from_millis(*times.next().unwrap()),
            );
            Ok::<_, ()>(run)
        };
        repeat(run, || other_work).unwrap()
    }

    #[test]
    fn runs_that_agree_end_early_and_keep_their_spread() {
        let pooled = of_runs(&[99, 101, 100, 99, 101], 0.0);
        let cost = pooled.phases["phase"];
        assert_eq!(
            (cost.count, cost.mean_ns.round(), cost.std_dev_ns.round()),
            (5, 1e8, (0.8_f64.sqrt() * 1e6).round())
        );
        // 2.776 times a standard deviation of 1, over the root of 5.
        assert!((pooled.uncertainty().unwrap() - 0.01242).abs() < 1e-5);
        assert_eq!(pooled.warnings().count(), 0);
    }

    #[test]
    fn runs_that_differ_and_a_busy_machine_get_warnings() {
        let unsteady = of_runs(&[80, 120], 0.0);
        assert!(
            unsteady.phases["phase"].count == 30 && unsteady.warnings[0].contains("only to 7.6 %")
        );
        assert!(of_runs(&[100], 0.3).warnings[0].contains("busy after 5 of"));
    }
}
