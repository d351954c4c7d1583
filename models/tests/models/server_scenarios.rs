//! The keys of `model = "servers"`, and its built-in studies.

use sojourn::Report;
use sojourn_models::scenario::Source;

/// One request every 100 s, from site `a` to site `b`. A byte takes a second on every link.
const PAIR: &str = r#"
model = "servers"
run.duration = "199s"
net = "full"
sites = { a = {}, b = {} }
links."*".baud = 8
services.s = { work = "8s", request_bytes = 1, response_bytes = 2 }
clusters.web = { site = "b", servers = 2, services = ["s"] }
clients.c = { site = "a", service = "s", interarrival = "100s" }
"#;

fn changed(source: Source, settings: &[&str]) -> Source {
    settings.iter().copied().fold(source, Source::set)
}

fn run(source: Source, settings: &[&str]) -> Report {
    changed(source, settings).load().unwrap().run().unwrap()
}

#[test]
fn keys_change_the_response() {
    let proxy = [
        "proxies.p={ site = 'a', capacity = 1, work = '1s' }",
        "clients.c.proxy=p",
        "clients.c.requests=2",
    ];
    let twice = [
        "clients.d={ site = 'a', service = 's', interarrival = '100s' }",
        "clusters.web.servers=1",
    ];
    let cases: [(&[&[&str]], f64); 15] = [
        (&[], 11.0),
        (&[&["net=star"]], 14.0),
        (&[&["net=[['b', 'a']]", "links.net.propagation=1s"]], 13.0),
        (&[&["links.\"net.b-a\".baud=16"]], 10.0),
        (
            &[&["sites.a.net=bus", "clusters.web.net={ tree = 2 }"]],
            20.0,
        ),
        (&[&["clusters.web.speed=4"]], 5.0),
        (
            &[&[
                "services.t.work=3s",
                "services.s.calls=t",
                "clusters.web.services={ s = [0], t = [1] }",
            ]],
            14.0,
        ),
        (&[&proxy], 12.0),
        (&[&proxy, &["services.s.objects=1"]], 6.5),
        (
            &[&proxy, &["services.s.objects=1", "proxies.p.capacity=0"]],
            12.0,
        ),
        (&[&twice], 15.0),
        (&[&twice, &["clusters.web.cores=2"]], 12.0),
        (
            &[&twice, &["clusters.web.cores=2", "links.net.servers=2"]],
            11.0,
        ),
        (&[&twice, &["clusters.web.queue_limit=1"]], 11.0),
        (&[&twice, &["clusters.web.session_limit=1"]], 11.0),
    ];
    for (settings, expected) in cases {
        let report = run(Source::from_text("pair", PAIR), &settings.concat());
        assert_eq!(report["response.mean"], expected, "{settings:?}");
    }
}

#[test]
fn errors_point_at_their_cause() {
    let cases = [
        ("clients.c.service=z", "there is no `z` under `[services]`"),
        ("clusters.web.site=c", "there is no `c` under `[sites]`"),
        (
            "links.wan.baud=8",
            "`links.wan`: the pattern `wan` matches no link: there are `net.a-b`, `net.b-a`",
        ),
        ("net=[['a', 'z']]", "there is no node `z`"),
        (
            "sites.b.net=[]",
            "`sites.b`: `b`: its nets have no way from `web` to `gate`",
        ),
        (
            "services.s.calls=s",
            "`services.s`: `s`: its calls go round in a circle",
        ),
        ("services.s.skew=1", "it needs `objects` too"),
        ("clusters.web.services={ s = [2] }", "from 0 to 1"),
    ];
    for (setting, expected) in cases {
        let error = Source::from_text("pair", PAIR)
            .set(setting)
            .load()
            .unwrap_err()
            .to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn balancers_that_know_more_have_shorter_tails() {
    let tails = ["random", "round-robin", "two-choices", "shortest-queue"].map(|balancer| {
        let balancer = format!("clusters.web.balancer={balancer}");
        let settings = [
            &*balancer,
            "run.replications=1",
            "run.duration=40s",
            "run.warmup=5s",
        ];
        run(Source::built_in("balancers").unwrap(), &settings)["response.p99"]
    });
    assert!(
        tails.is_sorted_by(|longer, shorter| *longer > 1.1 * shorter),
        "{tails:?}"
    );
}

#[test]
fn run_and_theory_find_the_congested_link_of_the_intranet() {
    let intranet = || Source::built_in("intranet").unwrap();
    let measured = run(
        intranet(),
        &["run.replications=1", "run.duration=8min", "run.warmup=3min"],
    );
    for report in [measured, intranet().load().unwrap().analyze().unwrap()] {
        let loads = report
            .metrics()
            .filter(|metric| metric.name().ends_with(".utilization"));
        let busiest = loads
            .max_by(|a, b| a.mean().partial_cmp(&b.mean()).unwrap())
            .unwrap();
        assert_eq!(busiest.name(), "net.head-lab.utilization");
        assert_eq!(busiest.mean(), Some(report["structure.load.peak"]));
    }
}

#[test]
fn thinking_is_neither_overload_nor_part_of_a_breakdown() {
    // Sessions take over 270 s of the 500, and keep the two servers a tenth busy.
    let sessions = [
        "run={ duration = '500s', breakdown = true }",
        "links.'*'.baud=8000000",
        "services.s.work=20ms",
        "clients.c={ site = 'a', service = 's', interarrival = '1s', requests = 10, think = '30.1s' }",
    ];
    let report = run(Source::from_text("s.toml", PAIR), &sessions);
    assert!(!report.warns_of(sojourn::WarningKind::Overload), "{report}");
    let parts = report.metrics().filter(|metric| {
        metric.name().starts_with("clients.c.spent.") && !metric.name().contains(".tail.")
    });
    let total: f64 = parts.filter_map(|metric| metric.mean()).sum();
    assert!((total - report["response.mean"]).abs() < 1e-9, "{report}");
    let slowest = report.slowest().next().unwrap().response();
    assert_eq!(slowest.as_secs(), report["response.max"]);
}
