//! The findings of Green's study hold in the built-in scenarios, and bad machines are refused.

use sojourn::Report;
use sojourn_models::scenario::Source;

fn source(name: &str, settings: &[&str]) -> Source {
    settings
        .iter()
        .copied()
        .fold(Source::built_in(name).unwrap(), Source::set)
}

fn run(name: &str, settings: &[&str]) -> Report {
    source(name, settings).load().unwrap().run().unwrap()
}

/// The useful share of the CPU, which is throughput times the 4 s of a job, with less noise.
fn useful(level: u32, allocation: &str, control: &str) -> f64 {
    let report = run(
        "thrashing",
        &[
            "run.replications=1",
            "run.duration=250s",
            &format!("memory.multiprogramming={level}"),
            &format!("memory.allocation={allocation}"),
            &format!("memory.load_control={control}"),
        ],
    );
    report["cpu.utilization"]
}

#[test]
fn throughput_rises_and_collapses_unless_jobs_are_thrown_out() {
    let [one, six, crowd] = [1, 6, 24].map(|level| useful(level, "horning", "none"));
    // Alone, a job computes for 4 s, does I/O for 4.75 s, and pages for about 0.8 s.
    assert!((one - 4.0 / 9.55).abs() < 0.03, "{one}");
    assert!(six > 2.0 * one && crowd < one, "{one} {six} {crowd}");
    assert!(useful(24, "horning", "throw-out") > 0.95 * six);
}

#[test]
fn a_drain_gives_back_the_overlap_that_wharton_loses() {
    let (alone, drained) = (useful(6, "wharton", "none"), useful(6, "wharton", "drain"));
    assert!(alone < 0.9 && drained > 0.95, "{alone} {drained}");
}

#[test]
fn whartons_top_job_swallows_memory_unless_it_is_drained() {
    let most_pages = |settings: &[&str]| {
        let report = run("wharton", settings);
        let (_, map) = report.notes().next().unwrap();
        let pages = |line: &str| ('A'..='Z').map(|letter| line.matches(letter).count()).max();
        map.lines().filter_map(pages).max().unwrap()
    };
    // Of 60, with a working set of 20.
    assert!(most_pages(&[]) >= 55);
    assert!(most_pages(&["memory.load_control=drain"]) <= 30);
}

#[test]
fn a_machine_that_cannot_work_is_refused_by_key() {
    for (settings, key, cause) in [
        (
            &["memory.virtual=false"][..],
            "jobs.batch.pages",
            "a job of 80 pages is larger than the memory, which has 60",
        ),
        (
            &["memory.layout=segments"],
            "jobs.batch.pages",
            "a segment of 80 pages",
        ),
        (
            &["memory.virtual=false", "jobs.batch.pages=exp(5)"],
            "jobs.batch.pages",
            "no upper limit",
        ),
        (&["cpu.quantum=0s"], "cpu.quantum", "zero"),
        (
            &["memory.backing_store="],
            "memory.virtual",
            "backing_store",
        ),
        (&["memory.drain.period=0s"], "memory.drain.period", "zero"),
        (&["cpu.policy=lotery"], "cpu.policy", "`lottery`"),
    ] {
        let error = source("thrashing", settings)
            .load()
            .unwrap_err()
            .to_string();
        assert!(error.contains(key) && error.contains(cause), "{error}");
    }
}
