//! The timeline and the event log.

use std::collections::HashMap;

use serde_json::Value;
use sojourn::Track;
use sojourn::prelude::*;

use crate::support::{Page, assert_near, office};

/// Uses most primitives, with races, evictions and cancellations.
fn workshop(sim: &Simulation) {
    sim.spawn(async {
        let (bench, stock, post) = (
            Resource::new("bench", 2),
            Bin::bounded("stock", 5, 9),
            Mailbox::bounded("post", 3),
        );
        let (rng, stay, oven) = (
            Stream::new("workshop"),
            Histogram::new("stay"),
            Track::new("oven"),
        );
        spawn(async move {
            loop {
                let _baking = oven.begin(post.recv().await);
                futures::join!(
                    hold(rng.exp(1.secs())),
                    timeout(2.secs(), stock.give_when_room(2))
                )
                .1
                .ok();
            }
        });
        loop {
            let job = spawn(async move {
                let arrived = now();
                let _ = timeout(3.secs(), stock.take(1)).await;
                bench
                    .acquire(1)
                    .priority(rng.between(0, 2))
                    .preempt()
                    .use_for(rng.exp(2.secs()))
                    .await;
                post.send_when_room("bakes").await;
                stay.record(now() - arrived);
            });
            hold(rng.exp(1500.millis())).await;
            if rng.chance(0.1) {
                job.cancel();
            }
        }
    });
}

fn written(
    trace: impl FnOnce(Page) -> Trace,
    model: fn(&Simulation),
    span: Span,
) -> (String, Report) {
    let (page, mut sim) = (Page::default(), Simulation::new());
    sim.trace(trace(page.clone()));
    model(&sim);
    sim.run_for(span).unwrap();
    sim.finish_traces().unwrap();
    (page.text(), sim.report())
}

struct Timeline(Vec<Value>);

impl Timeline {
    fn of(model: fn(&Simulation), narrow: impl FnOnce(Trace) -> Trace, span: Span) -> Timeline {
        Timeline(
            serde_json::from_str(&written(|page| narrow(Trace::timeline(page)), model, span).0)
                .unwrap(),
        )
    }

    fn phase(&self, phase: &str) -> impl Iterator<Item = &Value> {
        self.0.iter().filter(move |event| event["ph"] == phase)
    }

    fn track_of(&self, event: &Value) -> &str {
        let names = |meta: &&Value| meta["name"] == "thread_name" && meta["tid"] == event["tid"];
        self.phase("M").find(names).unwrap()["args"]["name"]
            .as_str()
            .unwrap()
    }

    /// The slices of some length on a track: start and length in seconds, and name.
    fn slices(&self, track: &str) -> Vec<(f64, f64, &str)> {
        let slices = self
            .phase("X")
            .filter(|slice| slice["dur"] != 0.0 && self.track_of(slice) == track);
        slices
            .map(|slice| {
                (
                    seconds(slice, "ts"),
                    seconds(slice, "dur"),
                    slice["name"].as_str().unwrap(),
                )
            })
            .collect()
    }

    fn counter(&self, name: &str) -> Vec<(f64, f64)> {
        let points = self.phase("C").filter(|point| point["name"] == name);
        points
            .map(|point| {
                (
                    seconds(point, "ts"),
                    point["args"]["value"].as_f64().unwrap(),
                )
            })
            .collect()
    }
}

fn seconds(event: &Value, key: &str) -> f64 {
    event[key].as_f64().unwrap() / 1e6
}

#[test]
fn results_are_identical_with_tracing_on_and_off() {
    let mut plain = Simulation::new();
    workshop(&plain);
    plain.run_for(10.mins()).unwrap();
    assert!(
        plain.report()["bench.preempted"] > 10.0 && plain.report()["stock.givers.withdrawn"] > 10.0
    );
    for trace in [Trace::text_to, Trace::timeline, Trace::log] {
        assert_eq!(written(trace, workshop, 10.mins()).1, plain.report());
    }
}

#[test]
fn a_timeline_has_tracks_counters_and_flows() {
    let timeline = Timeline::of(office, |trace| trace, 10.secs());
    assert_eq!(
        timeline.slices("bob"),
        [
            (1.0, 2.0, "waits for 1 of desk"),
            (3.0, 3.0, "holds for 3s, until 6s")
        ]
    );
    assert_eq!(
        timeline.counter("desk.wait length"),
        [(1.0, 1.0), (3.0, 0.0)]
    );
    assert_eq!(timeline.counter("desk in use"), [(0.0, 1.0), (6.0, 0.0)]);
    let [from, to] = ["flow_out", "flow_in"].map(|end| {
        timeline
            .phase("X")
            .find(|slice| slice[end] == true)
            .unwrap()
    });
    assert_eq!(
        (timeline.track_of(from), timeline.track_of(to)),
        ("bob", "clerk")
    );
    assert!(from["bind_id"].is_string() && from["bind_id"] == to["bind_id"]);
}

#[test]
fn a_window_cuts_slices_and_starts_counters_at_their_values() {
    let timeline = Timeline::of(office, |trace| trace.from(2.secs()).to(4.secs()), 10.secs());
    assert_eq!(
        timeline.slices("bob"),
        [
            (2.0, 1.0, "waits for 1 of desk"),
            (3.0, 1.0, "holds for 3s, until 6s")
        ]
    );
    assert_eq!(
        timeline.slices("clerk"),
        [(2.0, 2.0, "waits for an arrival in post")]
    );
    assert_eq!(
        timeline.counter("desk.wait length"),
        [(2.0, 1.0), (3.0, 0.0)]
    );
}

#[test]
fn slices_on_a_track_never_overlap() {
    let timeline = Timeline::of(workshop, |trace| trace, 5.mins());
    assert!(timeline.slices("oven").len() > 100);
    let mut ends: HashMap<u64, f64> = HashMap::new();
    for slice in timeline.phase("X").filter(|slice| slice["dur"] != 0.0) {
        let end = ends.insert(
            slice["tid"].as_u64().unwrap(),
            seconds(slice, "ts") + seconds(slice, "dur"),
        );
        assert!(
            end.is_none_or(|end| end <= seconds(slice, "ts") + 1e-10),
            "{slice}"
        );
    }
}

#[test]
fn the_log_holds_every_observation_behind_the_report() {
    let (text, report) = written(Trace::log, workshop, 10.mins());
    assert!(text.starts_with("time,part,metric,value,process\n0.0,\"sojourn\",format,1.0,-\n"));
    let rows: Vec<(f64, String, String, f64, String)> = csv::Reader::from_reader(text.as_bytes())
        .deserialize()
        .map(Result::unwrap)
        .collect();
    let series = |part: &str, metric: &str| -> Vec<(f64, f64)> {
        rows.iter()
            .filter(|row| row.1 == part && row.2 == metric)
            .map(|row| (row.0, row.3))
            .collect()
    };
    let sum = |series: Vec<(f64, f64)>| series.iter().map(|(_, value)| value).sum::<f64>();
    let area = |mut series: Vec<(f64, f64)>| {
        series.push((600.0, 0.0));
        series
            .windows(2)
            .map(|pair| pair[0].1 * (pair[1].0 - pair[0].0))
            .sum::<f64>()
    };
    assert_eq!(series("stay", "value").len() as f64, report["stay.count"]);
    assert_near(
        sum(series("bench.wait", "wait")),
        report["bench.wait.total_wait"],
        1e-9,
    );
    assert_near(
        area(series("bench.wait", "length")),
        report["bench.wait.area"],
        1e-9,
    );
    assert_near(
        area(series("bench", "in_use")) / 1200.0,
        report["bench.utilization"],
        1e-12,
    );
    assert_near(
        area(series("stock", "level")) / 600.0,
        report["stock.mean_level"],
        1e-12,
    );
}

#[test]
fn odd_names_stay_text() {
    const NAME: &str = "=1+1, \"</script>\"\n";
    let model = |sim: &Simulation| {
        drop(sim.enter(|| process(NAME).spawn(Resource::new(NAME, 1).acquire(1).use_for(1.secs()))))
    };
    assert_eq!(
        Timeline::of(model, |trace| trace, 2.secs())
            .slices(NAME)
            .len(),
        1
    );
    let log = written(Trace::log, model, 2.secs()).0;
    let row = csv::Reader::from_reader(log.as_bytes())
        .into_records()
        .last()
        .unwrap()
        .unwrap();
    assert_eq!([&row[1], &row[4]], [&format!("'{NAME}"); 2]);
}
