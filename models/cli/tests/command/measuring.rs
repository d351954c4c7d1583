use crate::support::*;

#[test]
fn precision_batches_and_warm_up_are_flags() {
    let results =
        json("run terminals --set run.duration=5min --precision 2% --metric jobs.*.response.mean");
    let response = &results["metrics"]["jobs.user.response.mean"];
    assert!(results["replications"].as_u64().unwrap() > 10);
    assert!(response["half_width"].as_f64().unwrap() <= 0.02 * response["mean"].as_f64().unwrap());

    let results = json("run terminals --batches 6 --warmup 30min");
    assert_eq!([&results["replications"], &results["batches"]], [1, 6]);
    assert_eq!(results["warmup"], 1800.0);

    let on = |threads: u32| {
        success(&mut sojourn(&format!(
            "run terminals --set run.duration=20min --warmup auto --format json --threads {threads}"
        )))
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn doubts_go_to_standard_error() {
    let folder = folder_with(
        "one.toml",
        "model = 'computer'\nrun.duration = '1h'\njobs.a = { interarrival = 'exp(1s)', burst = '2s' }",
    );
    for policy in ["fcfs", "processor-sharing"] {
        let (status, results, remarks) = outcome(&mut within(
            &folder,
            &format!("run one.toml --set cpu.policy={policy}"),
        ));
        assert!(
            status == Some(0)
                && !results.contains("warning")
                && remarks.contains("grows without bound"),
            "{policy}: {remarks}"
        );
    }
    let (_, _, remarks) = outcome(&mut sojourn(
        "run terminals --set run.duration=2min --precision 0.01% --max-replications 11",
    ));
    assert!(
        remarks.contains("not reached: after 11 replications"),
        "{remarks}"
    );
}

#[test]
fn bad_measures_are_bad_input() {
    assert_fails(
        &mut sojourn("run star --precision 5"),
        2,
        &["run.precision", "1%"],
    );
    assert_fails(&mut sojourn("run star --batches 1"), 2, &["run.batches"]);
    assert_fails(
        &mut sojourn("run star --set run.batches=5"),
        2,
        &["`replications` must be 1"],
    );
    assert_fails(
        &mut sojourn("run star --set run.duration=2min --metric network.transaction"),
        2,
        &["did you mean `network.transactions`"],
    );
}

#[test]
fn interim_results_are_written_at_the_interval() {
    let folder = folder_with("one.toml", ONE_USER);
    success(&mut within(
        &folder,
        "run one.toml --set run.interim=40s --interim so-far.csv",
    ));
    let text = read(&folder, "so-far.csv");
    let lines: Vec<&str> = text
        .lines()
        .filter(|line| line.contains("completed") || line.starts_with("time"))
        .collect();
    assert_eq!(
        lines,
        [
            "time,metric,value,unit",
            "40,jobs.edit.completed,4,",
            "80,jobs.edit.completed,8,"
        ]
    );
}
