//! Estimates, calibrations, the kernel and the links, against arithmetic.

use std::time::Duration;

use sojourn::prelude::*;
use sojourn_models::app::prelude::*;
use sojourn_models::network::{LinkSpec, Topology};

use crate::support::*;

const LOOP: Port<u8, u8> = Port::inner("loop");
const IN: Port<u8, u8> = Port::interface("in");

async fn worker(me: Entity, work_ms: u32) -> Outcome<f64> {
    work(&me, work_ms.millis());
    Ok(millis(&me).await)
}

async fn pair(me: Entity, (): ()) -> Outcome<[f64; 2]> {
    let (short, long) = (me.create(worker, 10).await?, me.create(worker, 30).await?);
    Ok([me.join(&short).await?, me.join(&long).await?])
}

fn ends_on(machine: Machine) -> ([f64; 2], Report) {
    let app = Application::new("test")
        .entity("pair", pair, &[])
        .entity("worker", worker, &[]);
    let (ends, report) = simulate(
        &model(1).machine(machine).memory_bytes_of("worker", 300),
        &app,
        pair,
        (),
    );
    (ends.unwrap(), report)
}

#[test]
fn entities_share_their_nodes_processors() {
    assert_eq!(ends_on(Machine::new()).0, [20.0, 40.0]);
    assert_eq!(ends_on(Machine::new().speed(2.0)).0, [10.0, 20.0]);
    assert_eq!(ends_on(Machine::new().cpus(2)).0, [10.0, 30.0]);
}

#[test]
fn overcommitted_memory_slows_the_phases_that_begin_then() {
    assert_eq!(
        ends_on(Machine::new().cpus(2).memory_bytes(600)).0,
        [10.0, 30.0]
    );
    // The first begins alone, at 1.5 times the memory; the second at 3 times.
    let (ends, report) = ends_on(Machine::new().cpus(2).memory_bytes(200));
    assert_eq!(ends, [15.0, 90.0]);
    assert!((report["node.0.cpu.system"] - 0.065).abs() < 1e-12);
    assert_eq!(
        ends_on(
            Machine::new()
                .cpus(2)
                .memory_bytes(200)
                .slowdown(|ratio| ratio * ratio)
        )
        .0,
        [22.5, 270.0]
    );
}

async fn sketch(me: Entity, (): ()) -> Outcome<(u8, f64)> {
    me.connect(LOOP, LOOP).await?;
    for _ in 0..2 {
        let value = me.to_develop(
            "parse",
            "reads the request",
            Estimate::statements(1_000_000),
            || 4,
        );
        me.transmit(LOOP, value).await;
    }
    me.to_develop(
        "plan",
        "chooses an index",
        Estimate::lines(1_000_000),
        || (),
    );
    Ok((me.get(LOOP).await, millis(&me).await))
}

fn calibration(text: &str) -> Result<Calibration, sojourn_models::app::AppError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Calibration::read(&file)
}

const CALIBRATION: &str = r#"{"sojourn_calibration": 1, "statement_ns": 3, "message_ns": 0,
"phases": {"sketch: transmit loop -> transmit loop": {"count": 9, "mean_ns": 8e6}}}"#;

#[test]
fn the_report_lists_what_is_undeveloped_with_its_share_of_the_time() {
    let app = Application::new("test").entity("sketch", sketch, &[&LOOP]);
    assert_eq!(simulate(&model(1), &app, sketch, ()).0.unwrap(), (4, 4.0));

    let model = model(1)
        .machine(Machine::new().speed(2.0))
        .calibration(calibration(CALIBRATION).unwrap());
    let (result, report) = simulate(&model, &app, sketch, ());
    // 3 + 3 + 6 ms of estimates and 8 ms of written code, at twice the speed.
    assert_eq!(result.unwrap(), (4, 10.0));
    let expected = [
        ("to_develop.parse.uses", 2.0),
        ("to_develop.parse.time", 0.003),
        ("to_develop.plan.share", 0.3),
        ("app.undeveloped", 0.6),
    ];
    for (metric, value) in expected {
        assert!((report[metric] - value).abs() < 1e-12, "{metric}");
    }
    let text = report.to_string();
    assert!(
        text.contains("plan: chooses an index") && text.contains("sketch: got loop -> now"),
        "{text}"
    );
    assert!(
        report
            .warnings()
            .any(|warning| warning.contains("calibration lacks"))
    );
}

#[test]
fn a_bad_calibration_is_refused_with_its_line() {
    assert_says(
        calibration(&CALIBRATION.replace("8e6", "-1")),
        "-1 ns is not from 0 to an hour at line 2",
    );
    assert_says(
        calibration(&CALIBRATION.replace(": 1,", ": 3,")),
        "its format is 3",
    );
    assert_says(
        calibration(&CALIBRATION.replace("count", "cuont")),
        "unknown field `cuont`",
    );
    assert_says(calibration(""), "line 1");
    assert_says(calibration("// Mine\n{}"), "not valid JSON");
    assert_says(calibration("{}"), "no calibration");
    assert_says(Calibration::read("no/such.json"), "such.json");
    if cfg!(unix) {
        assert_says(Calibration::read("/dev/zero"), "it is not text");
    }
    assert_eq!(
        calibration(&format!("\u{feff}{CALIBRATION}")).unwrap(),
        calibration(CALIBRATION).unwrap()
    );
}

/// Uses that much CPU time, however busy the machine is.
fn burn(millis: u64) {
    let start = cpu_time::ThreadTime::now();
    while start.elapsed() < Duration::from_millis(millis) {}
}

async fn burner(me: Entity, (): ()) -> Outcome {
    for _ in 0..3 {
        burn(10);
        me.to_develop("later", "", Estimate::time(1.millis()), || burn(20));
        me.hold(1.millis()).await;
        me.now().await;
    }
    Ok(())
}

async fn burners(me: Entity, (): ()) -> Outcome<f64> {
    let both = [
        me.create(burner, ()).await?,
        me.create(burner, ()).on(1).await?,
    ];
    for burner in &both {
        me.join(burner).await?;
    }
    Ok(millis(&me).await)
}

#[test]
fn a_calibration_measures_each_phase_without_its_substitutes() {
    let app = Application::new("test")
        .entity("burners", burners, &[])
        .entity("burner", burner, &[]);
    let calibrations = [
        model(2).calibrate(&app, burners, (), 1.hours()).unwrap(),
        #[cfg(feature = "real")]
        with_followers(Leader::bind(2).unwrap(), 2, &app, |leader| {
            leader.calibrate(&app, burners, ()).unwrap()
        }),
    ];
    for calibration in calibrations {
        let (_, count, mean) = calibration
            .phases()
            .find(|phase| phase.0 == "burner: now -> hold")
            .unwrap();
        // With the substitute it would be 30 ms or more.
        assert!(
            count == 4 && (10.millis()..25.millis()).contains(&mean),
            "{count} of {mean}"
        );
        assert!(calibration.statement_time() > 0.0);

        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("new/calibration.json");
        calibration.save(&path).unwrap();
        assert_eq!(Calibration::read(&path).unwrap(), calibration);
        let model = model(2).calibration(calibration);
        let (end, report) = simulate(&model, &app, burners, ());
        assert!(
            end.unwrap() >= 38.0 && report.warnings().count() == 0,
            "{report}"
        );
        assert_eq!(simulate(&model, &app, burners, ()).1, report);
    }
}

async fn mirror(me: Entity, (): ()) -> Outcome {
    let (byte, sender) = me.get(IN.with_sender()).await;
    me.reply(&sender, byte).await;
    me.get(IN).await;
    Ok(())
}

async fn round_trip(me: Entity, (): ()) -> Outcome<f64> {
    let far = me.create(mirror, ()).on(2).await?;
    me.connect(LOOP, far.port(IN)).await?;
    let began = me.now().await;
    me.transmit(LOOP, Dummy::new("photo", "a picture", 990, 1))
        .await;
    me.get(LOOP).await;
    Ok((me.now().await - began) / 1.millis())
}

#[test]
fn a_dummy_takes_the_time_of_its_expected_size_on_every_link() {
    let app = Application::new("test")
        .entity("root", round_trip, &[&LOOP])
        .entity("mirror", mirror, &[&IN]);
    let links = Links::new(
        Topology::chain(3).routes().unwrap(),
        LinkSpec::baud(8000).propagation(5.millis()),
    );
    let model = Model::new(
        links
            .link_between(1, 2, LinkSpec::baud(16_000))
            .header_bytes(10),
    );
    // 1,000 bytes out and 11 back, at 1 ms a byte and then at half that.
    let (time, report) = simulate(&model, &app, round_trip, ());
    assert_eq!(time.unwrap(), 1011.0 * 1.5 + 10.0);
    assert_eq!(
        (report["dummy.photo.uses"], report["dummy.photo.bytes"]),
        (1.0, 990.0)
    );

    let model = model.machine(Machine::new().message_time(3.millis()));
    assert_eq!(
        simulate(&model, &app, round_trip, ()).0.unwrap(),
        1011.0 * 1.5 + 10.0 + 4.0 * 3.0
    );
}

async fn spread_out(me: Entity, (): ()) -> Outcome<f64> {
    let mut workers = Vec::new();
    for node in [0, 1, 1, 2] {
        workers.push(me.create(late_worker, ()).on(node).await?);
    }
    let mut ends = 0.0;
    for worker in &workers {
        ends += me.join(worker).await?;
    }
    Ok(ends)
}

/// Works for 30 ms from 100 ms on, and tells how long that took.
async fn late_worker(me: Entity, (): ()) -> Outcome<f64> {
    me.hold(Time::from(100.millis()) - me.now().await).await;
    work(&me, 30.millis());
    Ok(millis(&me).await - 100.0)
}

#[test]
fn nodes_on_one_machine_share_its_cpus_with_a_thread_each() {
    let app = Application::new("test")
        .entity("root", spread_out, &[])
        .entity("worker", late_worker, &[]);
    let machines = model(3).machine(Machine::new().cpus(2));
    assert_eq!(
        simulate(&machines, &app, spread_out, ()).0.unwrap(),
        4.0 * 30.0
    );
    // Three threads on two CPUs take 45 ms. The fourth worker then has a CPU to itself.
    let (total, report) = simulate(&machines.on_one_machine(), &app, spread_out, ());
    assert_eq!(total.unwrap(), 3.0 * 45.0 + 75.0);
    assert_eq!(report["machine.cpu.user"], 0.12);
}

async fn stepper(me: Entity, (): ()) -> Outcome<Vec<f64>> {
    let mut times = Vec::new();
    for _ in 0..=4000 {
        times.push(millis(&me).await);
    }
    Ok(times.windows(2).map(|pair| pair[1] - pair[0]).collect())
}

#[test]
fn a_phase_is_drawn_with_its_measured_spread_and_a_calibration_passes_on_its_warnings() {
    let text = r#"{"sojourn_calibration": 2, "statement_ns": 1, "message_ns": 5, "transit_ns": 70, "warnings": ["it was busy"],
        "phases": {"root: now -> now": {"count": 9, "mean_ns": 8e6, "std_dev_ns": 3e6, "least_ns": 5e6}}}"#;
    let measured = calibration(text).unwrap();
    assert_eq!(measured.link_delay(), 60.nanos());
    let app = Application::new("test").entity("root", stepper, &[]);
    let (steps, report) = simulate(&model(1).calibration(measured), &app, stepper, ());
    // 5 ms and an exponential of 3 ms. Its mean has a standard error of 0.047 ms, and the share beyond that mean 0.0076.
    let steps = steps.unwrap();
    let long = steps.iter().filter(|step| **step > 8.0).count() as f64 / 4000.0;
    assert!(
        (steps.iter().sum::<f64>() / 4000.0 - 8.0).abs() < 0.19
            && (long - (-1.0_f64).exp()).abs() < 0.03
    );
    assert!(
        steps.iter().all(|step| *step > 4.999)
            && report.warnings().any(|warning| warning == "it was busy")
    );
}

async fn sink(me: Entity, (): ()) -> Outcome<f64> {
    me.get(IN).await;
    me.get(IN).await;
    me.get(IN).await;
    Ok(millis(&me).await)
}

async fn large_then_small(me: Entity, (): ()) -> Outcome<f64> {
    let far = me.create(sink, ()).on(1).await?;
    me.connect(LOOP, far.port(IN)).await?;
    me.hold(1.secs()).await;
    let began = millis(&me).await;
    me.transmit(LOOP, Dummy::new("large", "", 100, 1)).await;
    for _ in 0..2 {
        me.hold(20.millis()).await;
        me.transmit(LOOP, Dummy::new("small", "", 10, 1)).await;
    }
    Ok(me.join(&far).await? - began)
}

#[test]
fn a_parcel_takes_the_least_loaded_of_parallel_links() {
    let app = Application::new("test")
        .entity("root", large_then_small, &[&LOOP])
        .entity("sink", sink, &[&IN]);
    let routes = Topology::with_links(2, [(0, 1), (0, 1)])
        .unwrap()
        .routes()
        .unwrap();
    let model = Model::new(Links::new(routes, LinkSpec::baud(8000)).header_bytes(0));
    // Taking turns, the second small one would follow the large one, and end at 110 ms.
    assert_eq!(
        simulate(&model, &app, large_then_small, ())
            .0
            .unwrap()
            .round(),
        100.0
    );
}

#[test]
fn a_message_takes_its_measured_transit_even_if_its_cpu_time_is_longer() {
    let app = Application::new("test")
        .entity("root", round_trip, &[&LOOP])
        .entity("mirror", mirror, &[&IN]);
    let time = |transit: &str| {
        let text = format!(
            r#"{{"sojourn_calibration": 2, "statement_ns": 1, "message_ns": 3e6, "transit_ns": {transit}, "phases": {{}}}}"#
        );
        let model = model(3)
            .machine(Machine::new().cpus(4))
            .calibration(calibration(&text).unwrap());
        simulate(&model, &app, round_trip, ()).0.unwrap()
    };
    // Each way is 1 ms on the link. Unmeasured, the transit has all 3 ms at each end.
    assert_eq!((time("0"), time("4e6")), (14.0, 10.0));
}
