//! Systems of servers, against hand arithmetic and known limits.

use sojourn::prelude::*;
use sojourn_models::servers::{
    Balancing, Cache, Clients, Cluster, Eviction, Proxy, Service, System, SystemBuilder,
};
use sojourn_models::structures::{Net, Settings};

use crate::support::{assert_covers, assert_metrics, report_after, steady_state};

fn exp(seconds: f64) -> Dist<Span> {
    Dist::exp(seconds.secs())
}

/// The service `s` on `cluster`, with a request every `gap`.
fn farm(
    work: impl Into<Dist<Span>>,
    cluster: Cluster,
    gap: impl Into<Dist<Span>>,
) -> SystemBuilder {
    System::builder()
        .service(Service::new("s", work))
        .cluster(cluster.serves("s"))
        .clients(Clients::new("c", "s", gap))
}

fn run(seconds: u32, builder: SystemBuilder) -> Report {
    report_after(seconds.secs(), || builder.build().unwrap().start())
}

fn measure(warm_up: u32, seconds: u32, system: &System) -> Report {
    let mut sim = Simulation::new();
    sim.enter(|| system.start());
    sim.warm_up(warm_up.secs()).unwrap();
    sim.run_for(seconds.secs()).unwrap();
    sim.report()
}

#[test]
fn two_choices_among_500_servers_reach_their_limit() {
    let cluster = Cluster::new("web", 500).balancing(Balancing::TwoChoices);
    let system = farm(exp(1.0), cluster, exp(1.0 / 450.0)).build().unwrap();
    // The sum of 0.9^(2^i - 2). Random choice would give 10.
    assert!((system.analyze().unwrap()["response.mean"] - 2.614).abs() < 1e-3);
    // The load of 225,000 requests is uncertain by 0.3%, which moves the mean by 1.3%.
    let mean = measure(100, 500, &system)["response.mean"];
    assert!((mean / 2.614 - 1.0).abs() < 0.05, "{mean}");
}

#[test]
fn random_choice_makes_each_server_mm1_and_round_robin_e2m1() {
    let system = |balancing| {
        farm(
            exp(1.0),
            Cluster::new("web", 2).balancing(balancing),
            exp(1.0),
        )
        .build()
        .unwrap()
    };
    let (random, in_turn) = (system(Balancing::Random), system(Balancing::RoundRobin));
    let theory = random.analyze().unwrap();
    assert_metrics(
        &theory,
        &[("response.mean", 2.0), ("web.server1.utilization", 0.5)],
    );
    assert_eq!(theory.warnings().next(), None);
    assert_covers(
        &steady_state(9000.secs(), || random.start()),
        "response.mean",
        2.0,
    );
    // The root of x = 1 / (2 - x)² gives 1 / (1 - x), which is the golden ratio.
    assert_covers(
        &steady_state(3000.secs(), || in_turn.start()),
        "response.mean",
        1.618,
    );
}

#[test]
fn the_shortest_queue_is_an_idle_server_if_there_is_one() {
    let wait = |balancing| {
        run(
            200,
            farm(
                3500.millis(),
                Cluster::new("web", 4).balancing(balancing),
                1.secs(),
            ),
        )["response.max"]
    };
    assert_eq!(
        [Balancing::ShortestQueue, Balancing::RoundRobin].map(wait),
        [3.5; 2]
    );
    assert!(wait(Balancing::TwoChoices) > 3.5);
}

#[test]
fn hashing_keeps_an_object_or_a_session_on_one_server() {
    let servers_used = |service: Service, clients: Clients| {
        let cluster = Cluster::new("web", 5)
            .serves("s")
            .balancing(Balancing::Hash);
        let report = run(
            199,
            System::builder()
                .service(service)
                .cluster(cluster)
                .clients(clients),
        );
        (0..5)
            .filter(|server| report[&*format!("web.server{server}.grants")] > 0.0)
            .count()
    };
    let (service, each_second) = (
        || Service::new("s", 1.millis()),
        || Clients::new("c", "s", 1.secs()),
    );
    assert_eq!(servers_used(service().objects(1, 0.0), each_second()), 1);
    assert_eq!(
        servers_used(service(), Clients::new("c", "s", 100.secs()).requests(50)),
        1
    );
    assert_eq!(servers_used(service(), each_second()), 5);
}

fn cached(service: Service, proxy: Proxy) -> SystemBuilder {
    let clients = Clients::new("c", "s", exp(0.01)).proxy("p");
    System::builder()
        .service(service)
        .cluster(Cluster::new("web", 1).serves("s"))
        .proxy(proxy)
        .clients(clients)
}

#[test]
fn caches_match_the_approximation_of_che() {
    // Solved apart from this crate, for 100 of 1,000 objects at a skew of 0.8.
    for (eviction, expected) in [
        (Eviction::Lru, 0.37779),
        (Eviction::Fifo, 0.33368),
        (Eviction::Random, 0.33368),
    ] {
        let service = Service::new("s", 1.micros()).objects(1000, 0.8);
        let system = cached(service, Proxy::new("p", 100).eviction(eviction))
            .build()
            .unwrap();
        assert!((system.analyze().unwrap()["proxy.p.hit_ratio"] - expected).abs() < 1e-5);
        // Four standard errors of 40,000 requests.
        let report = measure(20, 400, &system);
        assert!(
            (report["proxy.p.hit_ratio"] - expected).abs() < 0.01,
            "{eviction:?}"
        );
        assert!((report["cluster.web.requests"] / 100.0 - (1.0 - expected)).abs() < 0.02);
    }
}

#[test]
fn a_request_crosses_the_links_to_the_nearest_cluster_and_its_calls_go_on() {
    let builder = System::builder()
        .net(Net::links([("west", "middle"), ("middle", "east")]))
        .site("west", None)
        .site("middle", None)
        .site("east", None)
        .site("east.cellar", None)
        .links("net", Settings::new().baud(8))
        .service(
            Service::new("front", 100.secs())
                .request_bytes(1)
                .response_bytes(2)
                .objects(1, 0.0)
                .calls("back")
                .calls("back"),
        )
        .service(Service::new("back", 20.secs()).request_bytes(4))
        .cluster(
            Cluster::new("near", 1)
                .site("middle")
                .speed(2.0)
                .serves("front"),
        )
        .cluster(
            Cluster::new("far", 3)
                .site("east.cellar")
                .serves("front")
                .serves_on("back", [2]),
        )
        .proxy(Proxy::new("p", 1).site("west").work(500.millis()))
        .clients(
            Clients::new("c", "front", 1000.secs())
                .site("west")
                .proxy("p")
                .requests(2),
        );
    let report = run(1999, builder);
    // The miss takes 0.5 + 1 + 50 + 2 × (4 + 20) + 2, and the hit 0.5.
    assert_metrics(
        &report,
        &[
            ("response.max", 101.5),
            ("response.min", 0.5),
            ("east.cellar.far.server2.grants", 2.0),
            ("east.cellar.far.server0.grants", 0.0),
        ],
    );
}

#[test]
fn theory_follows_calls_and_caches_to_the_loads_that_a_run_has() {
    let system = System::builder()
        .net(Net::ring())
        .links("*", Settings::new().baud(8e6))
        .service(
            Service::new("front", exp(0.03))
                .response_bytes(5000)
                .objects(4, 0.0)
                .calls("back")
                .calls("back"),
        )
        .service(Service::new("back", 10.millis()).request_bytes(1000))
        .cluster(Cluster::new("web", 3).net(Net::bus()).serves("front"))
        .cluster(Cluster::new("db", 1).cores(2).serves("back"))
        .proxy(Proxy::new("p", 1))
        .clients(
            Clients::new("c", "front", exp(0.05))
                .requests(2)
                .think(exp(1.0))
                .proxy("p"),
        )
        .build()
        .unwrap();
    // Of 40 requests a second, 30 miss.
    let expected = [
        ("web.load.nodes", 0.3),
        ("db.server0.utilization", 0.3),
        ("web.net.bus.utilization", 0.21),
    ];
    let (theory, measured) = (system.analyze().unwrap(), measure(10, 500, &system));
    for (name, value) in expected {
        assert!((theory[name] - value).abs() < 1e-9, "{name}");
        // 10,000 sessions are uncertain by 1%.
        assert!((measured[name] / value - 1.0).abs() < 0.05, "{name}");
    }
}

#[test]
fn a_queue_limit_loses_what_mm1k_does() {
    let system = farm(exp(1.0), Cluster::new("web", 1).queue_limit(3), exp(1.0))
        .build()
        .unwrap();
    assert_covers(
        &steady_state(5000.secs(), || system.start()),
        "clients.c.rejected",
        0.25,
    );
    assert!(
        system
            .analyze()
            .unwrap_err()
            .to_string()
            .contains("`web` has admission control")
    );
}

#[test]
fn a_session_limit_turns_away_only_new_sessions() {
    let overloaded = |cluster: Cluster| {
        let clients = Clients::new("c", "s", exp(2.0)).requests(5).think(exp(1.0));
        run(
            2000,
            System::builder()
                .service(Service::new("s", exp(1.0)))
                .cluster(cluster.serves("s"))
                .clients(clients),
        )
    };
    let by_session = overloaded(Cluster::new("web", 1).session_limit(3));
    assert!(
        by_session["clients.c.sessions.aborted"] == 0.0
            && by_session["clients.c.sessions.refused"] > 0.5
    );
    assert!(overloaded(Cluster::new("web", 1).queue_limit(3))["clients.c.sessions.aborted"] > 0.2);
}

#[test]
fn balancer_admission_and_cache_can_be_ones_own() {
    #[derive(Clone)]
    struct EveryOther(bool);
    impl Cache for EveryOther {
        fn look_up(&mut self, _: u64) -> bool {
            self.0 = !self.0;
            self.0
        }
        fn offer(&mut self, _: u64) {}
    }
    let cluster = Cluster::new("web", 3)
        .serves("s")
        .balancer(|_, pool| pool.servers() - 1)
        .admission(|request, _, server| server == 2 && request.session % 4 == 1);
    let builder = System::builder()
        .service(Service::new("s", 1.millis()).objects(9, 1.0))
        .cluster(cluster)
        .proxy(Proxy::new("p", 0).cache(EveryOther(false)))
        .clients(Clients::new("c", "s", 10.secs()).proxy("p"));
    assert_metrics(
        &run(85, builder),
        &[
            ("proxy.p.hit_ratio", 0.5),
            ("cluster.web.rejected", 0.5),
            ("web.server2.grants", 2.0),
        ],
    );
}

#[test]
fn a_system_that_makes_no_sense_is_refused() {
    let base = || farm(1.secs(), Cluster::new("web", 2), 9.secs());
    let other = || Service::new("t", 1.secs());
    let cases = [
        (
            base().clients(Clients::new("d", "t", 1.secs())),
            "`d`: there is no service `t`",
        ),
        (
            base()
                .service(other())
                .clients(Clients::new("d", "t", 1.secs())),
            "`t`: it is asked for, but no cluster offers it",
        ),
        (base().service(other().calls("t")), "circle"),
        (
            base().proxy(Proxy::new("p", 1).site("mars")),
            "`p`: there is no site `mars`",
        ),
        (
            base().cluster(Cluster::new("db", 2).serves_on("s", [2])),
            "no server 2",
        ),
        (
            base().proxy(Proxy::new("web", 1)),
            "two parts have this name",
        ),
        (
            base().links("net*", Settings::new()),
            "matches no link, as there are none",
        ),
    ];
    for (builder, expected) in cases {
        let error = builder.build().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
