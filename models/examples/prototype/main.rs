//! One application, `service.rs`, on a modelled network and on a real one.
//!
//! ```text
//! prototype simulate    on a model of this computer, with the saved calibration if there is one
//! prototype real        as three processes, over TCP
//! prototype calibrate   measures the written code in short real runs, and saves that
//! prototype compare     calibrates, then prints predicted beside measured throughput, with intervals
//! ```
//!
//! Logs and the calibration go to `target/prototype`, or to a directory given second.

mod service;

use std::path::{Path, PathBuf};
use std::thread::available_parallelism;

use service::{Summary, Workload, application, session};
use sojourn::prelude::*;
use sojourn_models::app::prelude::*;
use sojourn_models::computer::Drive;
use sojourn_models::network::{LinkSpec, Topology};

const NODES: usize = 3;
const CALIBRATION: &str = "calibration.json";

fn simulate(load: Workload, directory: &Path) -> Outcome<(Summary, Report)> {
    let saved = directory.join(CALIBRATION);
    let calibration = saved
        .exists()
        .then(|| Calibration::read(saved))
        .transpose()?;
    // This computer, as the real run uses it. Loopback and the file cache cost only the CPU time that is calibrated.
    let delay = calibration
        .as_ref()
        .map_or(Span::ZERO, Calibration::link_delay);
    let links = Links::new(
        Topology::full(NODES).routes()?,
        LinkSpec::time_each(Span::ZERO).propagation(delay),
    );
    let machine = Machine::new()
        .cpus(available_parallelism()?.get())
        .disk(Drive::new(Span::ZERO));
    let mut model = Model::new(links).machine(machine).on_one_machine();
    if let Some(calibration) = calibration {
        model = model.calibration(calibration);
    }
    let mut sim = Simulation::new();
    let summary = sim.block_on(model.run(&application(), session, load))??;
    Ok((summary, sim.report()))
}

/// This process is node 0, and starts the others as copies of itself.
fn leader(directory: &Path) -> Outcome<Leader> {
    Ok(Leader::bind(NODES)?
        .directory(directory)
        .spend_estimates()
        .launch_copies())
}

/// Calls `between` after each of its runs.
fn calibrate(directory: &Path, mut between: impl FnMut() -> Outcome) -> Outcome<Calibration> {
    let load = Workload {
        clients: 2,
        puts_each: 60,
    };
    let calibration = Calibration::until_steady(|| -> Outcome<Calibration> {
        let run = leader(directory)?.calibrate(&application(), session, load)?;
        between().map(|()| run)
    })?;
    calibration
        .warnings()
        .for_each(|warning| eprintln!("warning: {warning}"));
    calibration.save(directory.join(CALIBRATION))?;
    Ok(calibration)
}

/// The mean, and the half width of its 95% interval.
fn interval(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    // Student's t, to within 1% from five values up.
    let student = 1.96 + 2.4 / (count - 1.0) + 3.0 / (count - 1.0).powi(2);
    (mean, student * (squares / (count - 1.0) / count).sqrt())
}

fn compare(directory: &Path) -> Outcome {
    let loads = [1, 4, 16].map(|clients| Workload {
        clients,
        puts_each: 400 / clients,
    });
    // A machine's speed drifts. All runs take turns, so that a slow spell falls on the calibration and on each load alike.
    let mut real_runs: [Vec<Summary>; 3] = Default::default();
    let calibration = calibrate(directory, || {
        for (load, runs) in loads.iter().zip(&mut real_runs) {
            runs.push(leader(directory)?.run(&application(), session, *load)?);
        }
        Ok(())
    })?;
    let uncertainty = calibration.uncertainty().unwrap_or_default();
    println!(
        "\n| Clients | Predicted puts/s | Measured puts/s | Error |\n| --- | --- | --- | --- |"
    );
    for (load, runs) in loads.into_iter().zip(real_runs) {
        let (simulated, _) = simulate(load, directory)?;
        if runs.iter().any(|real| real.table != simulated.table) {
            return Err("the runs stored different data".into());
        }
        let predicted = simulated.puts_per_second;
        let (measured, half_width) = interval(
            &runs
                .iter()
                .map(|real| real.puts_per_second)
                .collect::<Vec<f64>>(),
        );
        let ratio = predicted / measured;
        println!(
            "| {} | {predicted:.0} ± {:.0} | {measured:.0} ± {half_width:.0} | {:+.1} ± {:.1}% |",
            load.clients,
            predicted * uncertainty,
            100.0 * (ratio - 1.0),
            100.0 * ratio * uncertainty.hypot(half_width / measured)
        );
    }
    Ok(())
}

fn show(summary: &Summary) {
    let stored = summary
        .table
        .iter()
        .flat_map(|(key, digest)| key.bytes().chain(digest.to_le_bytes()));
    let checksum = stored.fold(0u64, |sum, byte| {
        sum.wrapping_mul(31).wrapping_add(byte.into())
    });
    println!("{:.0} puts per second", summary.puts_per_second);
    println!("checksum of the stored data: {checksum:016x}");
}

fn main() -> Outcome {
    if let Some(follower) = Follower::launched()? {
        return Ok(follower.serve(&application())?);
    }
    let (mode, directory) = (std::env::args().nth(1), std::env::args_os().nth(2));
    let directory = PathBuf::from(directory.unwrap_or("target/prototype".into()));
    let load = Workload {
        clients: 4,
        puts_each: 50,
    };
    match mode.as_deref().unwrap_or("simulate") {
        "simulate" => {
            let (summary, report) = simulate(load, &directory)?;
            println!("{report}");
            show(&summary);
        }
        "real" => show(&leader(&directory)?.run(&application(), session, load)?),
        "calibrate" => drop(calibrate(&directory, || Ok(()))?),
        "compare" => compare(&directory)?,
        _ => return Err("usage: prototype [simulate|real|calibrate|compare] [DIRECTORY]".into()),
    }
    Ok(())
}
