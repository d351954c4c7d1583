use serde_json::{Value, json};
use sojourn::prelude::*;
use sojourn::{Chart, Comparison, Diagram, Results, Sweep, on_report};

use crate::coverage::mm1;
use crate::support::assert_near;

const HOSTILE: &str = "=1+1</script><img src=x>\"'";

fn saved(report: Report) -> Value {
    serde_json::from_str(&Results::from(report).to_json()).unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

/// A run, a sweep and a comparison, with that name wherever a name can go.
fn of_every_kind() -> [Results; 3] {
    let model = |seconds: u32| {
        Experiment::new(move |sim| {
            sim.spawn(async move {
                let mut diagram = Diagram::new(HOSTILE);
                let nodes =
                    [0, 1, 2].map(|_| diagram.node(HOSTILE, format!("{HOSTILE}.utilization")));
                diagram.edge(nodes[0], nodes[2], HOSTILE);
                on_report(move |report| {
                    report.add_diagram(diagram.clone());
                    report.add_note(HOSTILE, HOSTILE);
                    report.warn(HOSTILE);
                });
                let _unit = Resource::new(HOSTILE, 2).acquire(1).await;
                let span = Stream::new("x").exp(seconds.secs());
                Histogram::new(format!("{HOSTILE}.time")).record(span);
                Histogram::with_bins("bins", 0, 4, 2).record(1);
                hold(span).await;
            })
        })
        .replications(3)
    };
    let sweep = Sweep::new()
        .vary(HOSTILE, [HOSTILE, "-2"])
        .vary("seconds", [1, 2])
        .chart(Chart::new(HOSTILE, ["*.mean"]));
    [
        Results::from(model(1).trace(Trace::history()).run().unwrap()),
        Results::from(sweep.run(|point| model(point.get("seconds"))).unwrap()),
        Results::from(
            Comparison::new(HOSTILE, model(1))
                .with("@two", model(2))
                .run()
                .unwrap(),
        ),
    ]
    .map(|results| results.title(HOSTILE).command(HOSTILE))
}

#[test]
fn saved_results_come_back_whole() {
    for results in of_every_kind() {
        let again = Results::from_json(&results.to_json()).unwrap();
        for form in [
            Results::to_json,
            Results::to_csv,
            Results::to_text,
            Results::to_html,
        ] {
            assert!(form(&again) == form(&results), "{}", results.to_text());
        }
        assert_eq!(again.warnings(), results.warnings());
    }
}

#[test]
fn names_stay_text() {
    for results in of_every_kind() {
        let page = results.to_html();
        assert_eq!(
            (
                page.matches("</script>").count(),
                page.matches("<img").count()
            ),
            (3, 0)
        );
        let csv = results.to_csv();
        let mut rows = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(csv.as_bytes());
        let cells: Vec<String> = rows
            .records()
            .flat_map(|row| {
                row.unwrap()
                    .iter()
                    .map(str::to_owned)
                    .collect::<Vec<String>>()
            })
            .collect();
        assert!(
            cells
                .iter()
                .any(|cell| cell.starts_with(&format!("'{HOSTILE}")))
        );
        assert!(
            cells
                .iter()
                .all(|cell| !cell.starts_with(['=', '@', '+', '-']) || cell.parse::<f64>().is_ok())
        );
    }
}

#[test]
fn damaged_results_are_read_or_refused_without_a_panic() {
    let rng = Simulation::new();
    let pick = rng.enter(|| Stream::new("damage"));
    let oddities = [
        json!(null),
        json!(0),
        json!(-1),
        json!(u64::MAX),
        json!(1e308),
        json!(-1e308),
        json!(""),
        json!([]),
        json!({}),
        json!([[9, 9, ""]]),
    ];
    for results in of_every_kind() {
        let whole: Value = serde_json::from_str(&results.to_json()).unwrap();
        let mut readable = 0;
        for _ in 0..400 {
            let mut damaged = whole.clone();
            let mut place = &mut damaged;
            while pick.chance(0.85)
                && (place.as_array().is_some_and(|items| !items.is_empty())
                    || place.as_object().is_some_and(|keys| !keys.is_empty()))
            {
                let mut children: Vec<&mut Value> = match place {
                    Value::Array(items) => items.iter_mut().collect(),
                    other => other.as_object_mut().unwrap().values_mut().collect(),
                };
                place = children.swap_remove(pick.pick(children.len()));
            }
            *place = oddities[pick.pick(oddities.len())].clone();
            if let Ok(results) = Results::from_json(&damaged.to_string()) {
                readable += usize::from(
                    results.to_html().len() > results.to_text().len()
                        && !results.to_csv().is_empty(),
                );
            }
        }
        assert!(readable > 40, "{readable}");
    }
    assert!(
        Results::from_json(r#"{"format": 3, "metrics": 7}"#)
            .unwrap_err()
            .to_string()
            .contains("upgrade")
    );
}

#[test]
fn bars_are_the_shares_of_all_replications() {
    let experiment = Experiment::new(|sim| {
        sim.enter(|| {
            let (hops, gaps, rng) = (
                Histogram::new("hops"),
                Histogram::new("gaps"),
                Stream::new("gaps"),
            );
            [1, 2, 2, 4]
                .into_iter()
                .for_each(|count| hops.record(count));
            (0..10_000).for_each(|_| gaps.record(rng.exp(1.secs())));
        })
    });
    let results = saved(experiment.replications(10).run().unwrap());
    let [hops, gaps] = [0, 1].map(|index| &results["page"]["histograms"][index]);
    assert_eq!(
        (&hops["low"], &hops["width"], numbers(&hops["shares"])),
        (&json!(1.0), &json!(1.0), vec![0.25, 0.5, 0.0, 0.25])
    );
    let width = gaps["width"].as_f64().unwrap();
    for (index, share) in numbers(&gaps["shares"]).into_iter().enumerate() {
        let expected = (-width * index as f64).exp() * (1.0 - (-width).exp());
        // Five standard errors of a count among 100,000.
        assert_near(share, expected, 5.0 * (expected / 1e5).sqrt());
    }
}

/// A level that is 1 in every other second, and 50 for one nanosecond.
fn flickering(trace: Trace) -> Value {
    let mut sim = Simulation::new();
    sim.trace(trace);
    sim.spawn(async {
        let level = Level::new("lamp", 0.0);
        for second in 0..100_000 {
            hold_until(second.secs()).await;
            if second == 77_777 {
                level.set(50.0);
                hold(1.nanos()).await;
            }
            level.set(f64::from(second % 2));
        }
    });
    sim.run_for(100_000.secs()).unwrap();
    saved(sim.report())["page"]["history"]["series"][0].take()
}

#[test]
fn a_long_history_is_thinned_and_keeps_its_peak() {
    let series = flickering(Trace::history());
    let (period, highs, means) = (
        series["period"].as_f64().unwrap() / 1e9,
        numbers(&series["highs"]),
        numbers(&series["values"]),
    );
    assert!((1000..=2000).contains(&highs.len()));
    for (index, (high, mean)) in highs.into_iter().zip(means).enumerate() {
        assert_eq!(
            high,
            if index == (77_777.0 / period) as usize {
                50.0
            } else {
                1.0
            }
        );
        let lit = |until: f64| (until / 2.0).floor() + (until % 2.0 - 1.0).max(0.0);
        let (from, to) = (
            period * index as f64,
            (period * (index + 1) as f64).min(1e5),
        );
        assert_near(mean, (lit(to) - lit(from)) / (to - from), 1e-4);
    }
}

#[test]
fn a_window_of_a_history_has_every_event() {
    let series = flickering(Trace::history().from(77_775_500.millis()).to(77_778.secs()));
    assert_eq!(
        series["times"],
        json!([
            77_775_500_000_000_u64,
            77_776_000_000_000_u64,
            77_777_000_000_000_u64,
            77_777_000_000_001_u64,
            77_778_000_000_000_u64
        ])
    );
    assert_eq!(numbers(&series["values"]), [1.0, 0.0, 50.0, 1.0, 0.0]);
}

#[test]
fn a_history_changes_no_result() {
    let experiment = mm1(0.8).duration(500.secs()).replications(2);
    let recorded = experiment
        .clone()
        .trace(Trace::history())
        .inspect(1)
        .run()
        .unwrap();
    assert!(recorded.metrics().eq(experiment.run().unwrap().metrics()));
    assert_eq!(saved(recorded)["page"]["history"]["replication"], 1);
}
