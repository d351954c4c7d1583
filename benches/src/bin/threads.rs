//! Runs a scenario's closed classes as real threads on Linux, and prints their response times beside the predicted ones.
//!
//! A thread sleeps for its think time, and then spins until it has had its burst of CPU time. A response runs
//! from when the sleep was due to end.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use clap::Parser;
use rustix::process::setpriority_process;
use rustix::thread::{CpuSet, gettid, sched_getaffinity, sched_setaffinity};
use rustix::time::{ClockId, clock_gettime};
use sojourn::prelude::*;
use sojourn_models::scenario::Source;

/// More would say little about a scheduler, and could keep the machine from answering.
const MOST_THREADS: usize = 1000;
/// Requests are drawn beforehand, so that drawing takes none of the measured time.
const MOST_REQUESTS: usize = 20_000_000;
/// The threads all start together, after this much time to set them up.
const LEAD: Duration = Duration::from_millis(200);

/// Measures a scenario's closed classes as real threads, beside what sojourn predicts
#[derive(Parser)]
struct Arguments {
    /// A `computer` scenario whose classes have `users`, `think`, `burst`, `nice` and `cpus` alone
    scenario: PathBuf,
    /// How long to measure, in real seconds
    #[arg(long, default_value_t = 15, value_parser = clap::value_parser!(u64).range(1..=600))]
    seconds: u64,
    /// Changes a key, as `sojourn run` does
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Default)]
struct Class {
    users: usize,
    think: Option<Dist<Span>>,
    burst: Option<Dist<Span>>,
    nice: i32,
    cores: Option<Vec<usize>>,
}

/// One real thread.
struct User<'a> {
    class: &'a str,
    nice: i32,
    cpus: CpuSet,
    /// Think times and bursts.
    requests: Vec<[Duration; 2]>,
}

/// The count of cores, and the classes. A key that real threads would not obey is refused.
fn read(source: &Source) -> Result<(usize, BTreeMap<String, Class>)> {
    let (mut cores, mut classes) = (1, BTreeMap::<String, Class>::new());
    for key in source.keys()? {
        let text = key.value.trim_matches(['"', '\'']);
        let about = || format!("`{}` cannot be {} here", key.path, key.value);
        match key.path.split('.').collect::<Vec<&str>>()[..] {
            ["cpu", "count"] => cores = text.parse().with_context(about)?,
            ["format" | "model" | "description"]
            | ["run" | "sweep", ..]
            | ["cpu", "policy" | "quantum" | "tick"] => {}
            [
                "jobs",
                name,
                field @ ("users" | "think" | "burst" | "nice" | "cpus"),
            ] => {
                let class = classes.entry(name.to_owned()).or_default();
                match field {
                    "users" => class.users = text.parse().with_context(about)?,
                    "think" => class.think = Some(text.parse().with_context(about)?),
                    "burst" => class.burst = Some(text.parse().with_context(about)?),
                    "nice" => class.nice = text.parse().with_context(about)?,
                    _ => class.cores = Some(serde_json::from_str(text).with_context(about)?),
                }
            }
            _ => bail!("`{}` cannot be run as real threads", key.path),
        }
    }
    Ok((cores, classes))
}

/// The users of all classes, each with enough requests to fill `span`.
fn users_of<'a>(
    classes: &'a BTreeMap<String, Class>,
    cores: usize,
    span: Duration,
) -> Result<Vec<User<'a>>> {
    let allowed = sched_getaffinity(None)?;
    let machine: Vec<usize> = (0..CpuSet::MAX_CPU)
        .filter(|cpu| allowed.is_set(*cpu))
        .collect();
    ensure!(
        cores <= machine.len(),
        "the scenario has {cores} cores, and this machine {}",
        machine.len()
    );
    let threads: usize = classes.values().map(|class| class.users).sum();
    ensure!(
        threads <= MOST_THREADS,
        "{threads} users are more than {MOST_THREADS}"
    );
    let mut users = Vec::new();
    for (name, class) in classes {
        let burst = class
            .burst
            .as_ref()
            .with_context(|| format!("`jobs.{name}` needs a `burst`"))?;
        let mut cpus = CpuSet::new();
        for core in class.cores.clone().unwrap_or_else(|| (0..cores).collect()) {
            cpus.set(machine[core]);
        }
        let stream = Stream::new(name.as_str());
        for _ in 0..class.users {
            let (mut requests, mut filled) = (Vec::new(), Duration::ZERO);
            while filled < span {
                ensure!(
                    requests.len() < MOST_REQUESTS / threads,
                    "the requests of `jobs.{name}` are too short to measure"
                );
                let think = class
                    .think
                    .as_ref()
                    .map_or(Span::ZERO, |think| stream.draw(think));
                let request = [think, stream.draw(burst)].map(Duration::from);
                filled += request[0] + request[1];
                requests.push(request);
            }
            let (class, nice) = (name.as_str(), class.nice);
            users.push(User {
                class,
                nice,
                cpus,
                requests,
            });
        }
    }
    Ok(users)
}

fn own_cpu_time() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default()
}

/// The responses in seconds, of the requests that are done by `end`.
fn run(user: &User<'_>, start: Instant, end: Instant) -> Result<Vec<f64>> {
    sched_setaffinity(None, &user.cpus)?;
    setpriority_process(Some(gettid()), user.nice)
        .with_context(|| format!("`jobs.{}` may not take nice {}", user.class, user.nice))?;
    let mut responses = Vec::with_capacity(user.requests.len());
    let mut done = start;
    for &[think, burst] in &user.requests {
        let due = done + think;
        thread::sleep(due.min(end).saturating_duration_since(Instant::now()));
        let enough = own_cpu_time() + burst;
        // Reading a thread's CPU time has the kernel look at its slice, as a tick would. So it is read
        // only when the burst could be over.
        while let Some(left) = enough.checked_sub(own_cpu_time()) {
            let earliest = end.min(Instant::now() + left);
            while Instant::now() < earliest {}
            if earliest == end {
                return Ok(responses);
            }
        }
        done = Instant::now();
        responses.push((done - due).as_secs_f64());
    }
    Ok(responses)
}

/// The responses of each class, in rising order.
fn measure<'a>(users: &[User<'a>], span: Duration) -> Result<BTreeMap<&'a str, Vec<f64>>> {
    let start = Instant::now() + LEAD;
    let mut responses: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    thread::scope(|scope| {
        let spawn = |user| scope.spawn(move || run(user, start, start + span));
        let threads: Vec<_> = users.iter().map(spawn).collect();
        for (user, thread) in users.iter().zip(threads) {
            let own = thread.join().ok().context("a thread panicked")??;
            responses.entry(user.class).or_default().extend(own);
        }
        anyhow::Ok(())
    })?;
    responses
        .values_mut()
        .for_each(|own| own.sort_by(f64::total_cmp));
    Ok(responses)
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let source = (arguments.set.iter()).fold(Source::open(&arguments.scenario)?, Source::set);
    let scenario = source.load()?;
    let (cores, classes) = read(&source)?;
    let span = Duration::from_secs(arguments.seconds);
    let users = Simulation::new().enter(|| users_of(&classes, cores, span))?;
    let predicted = scenario.run()?;
    println!("class,requests,figure,measured_ms,predicted_ms,error_percent");
    for (class, responses) in measure(&users, span)? {
        let count = responses.len();
        ensure!(
            count > 0,
            "no request of `jobs.{class}` was done; measure for longer"
        );
        let mean = responses.iter().sum::<f64>() / count as f64;
        let p95 = responses[(count * 95).div_ceil(100) - 1];
        for (figure, measured) in [("mean", mean), ("p95", p95)] {
            let metric = predicted.get(&format!("jobs.{class}.response.{figure}"));
            let predicted = metric.and_then(|metric| metric.mean()).unwrap_or(f64::NAN);
            let error = 100.0 * (predicted / measured - 1.0);
            let [measured, predicted] = [measured, predicted].map(|seconds| 1e3 * seconds);
            println!("{class},{count},{figure},{measured:.3},{predicted:.3},{error:+.1}");
        }
    }
    Ok(())
}
