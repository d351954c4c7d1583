//! The example's service, simulated and as two processes. The second is a copy of this program.

#[path = "../examples/prototype/service.rs"]
mod service;

use std::path::Path;
use std::process::{Command, Stdio};

use service::{Workload, application, session};
use sojourn::prelude::*;
use sojourn_models::app::FileIo;
use sojourn_models::app::prelude::*;
use sojourn_models::network::{LinkSpec, Topology};

/// A leader whose follower runs only the test of that name.
fn leader(test: &'static str) -> Leader {
    Leader::bind(2).unwrap().launch(move |_| {
        let mut copy = Command::new(std::env::current_exe().unwrap());
        copy.args(["--exact", test]).stdout(Stdio::null());
        copy
    })
}

fn sorted_log(directory: &Path, replica: &str) -> Vec<String> {
    let log = std::fs::read_to_string(directory.join(format!("node-1/{replica}.log"))).unwrap();
    let mut lines: Vec<String> = log.lines().map(String::from).collect();
    lines.sort();
    lines
}

#[test]
fn two_processes_store_what_the_simulation_does() -> Outcome {
    if let Some(follower) = Follower::launched()? {
        return Ok(follower.serve(&application())?);
    }
    let load = Workload {
        clients: 3,
        puts_each: 15,
    };
    let (real_files, simulated_files) = (tempfile::tempdir()?, tempfile::tempdir()?);
    let leader =
        leader("two_processes_store_what_the_simulation_does").directory(real_files.path());
    let real = leader.seed(5).run(&application(), session, load)?;

    let machine = Machine::new().file_io(FileIo::Both(simulated_files.path().into()));
    let model = Model::new(Links::new(
        Topology::chain(2).routes()?,
        LinkSpec::baud(1e6),
    ))
    .machine(machine);
    let simulated = Simulation::seeded(5).block_on(model.run(&application(), session, load))??;

    assert_eq!(real.table, simulated.table);
    let log = sorted_log(real_files.path(), "primary");
    assert_eq!(log.len(), 45);
    assert!(real.table.len() > 3);
    for (key, digest) in &real.table {
        assert!(log.contains(&format!("{key} {digest:016x}")));
    }
    assert_eq!(sorted_log(real_files.path(), "backup"), log);
    assert_eq!(sorted_log(simulated_files.path(), "backup"), log);
    Ok(())
}

#[test]
fn a_process_that_dies_is_reported() -> Outcome {
    async fn victim(_: Entity, (): ()) -> Outcome {
        std::process::exit(9)
    }
    async fn root(me: Entity, (): ()) -> Outcome {
        let victim = me.create(victim, ()).on(1).await?;
        Ok(me.join(&victim).await?)
    }
    let app = Application::new("doomed")
        .entity("root", root, &[])
        .entity("victim", victim, &[]);
    if let Some(follower) = Follower::launched()? {
        return Ok(follower.serve(&app)?);
    }
    let error = leader("a_process_that_dies_is_reported")
        .run(&app, root, ())
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("`root.victim` on node 1 failed: its node is lost"),
        "{error}"
    );

    let error = leader("no such test")
        .run(&app, root, ())
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("node 1 ended before the run began"),
        "{error}"
    );
    Ok(())
}

#[test]
fn a_real_terminal_is_the_standard_input_and_output() -> Outcome {
    const SCREEN: Port<TerminalReply, TerminalRequest> = Port::inner("screen");
    const MARK: &str = "SOJOURN_TEST_SHOUTS";
    async fn shout(me: Entity, (): ()) -> Outcome {
        me.open(SCREEN, terminal, ()).await?;
        loop {
            me.transmit(SCREEN, TerminalRequest::Read).await;
            let TerminalReply::Line(line) = me.get(SCREEN).await else {
                return Ok(());
            };
            me.transmit(SCREEN, TerminalRequest::Write(line.to_uppercase()))
                .await;
        }
    }
    if std::env::var_os(MARK).is_some() {
        let app = Application::new("shouter").entity("shout", shout, &[&SCREEN]);
        return Ok(Leader::bind(1)?.run(&app, shout, ())?);
    }
    let typed = tempfile::NamedTempFile::new()?;
    std::fs::write(&typed, "one\r\ntwo")?;
    let mut copy = Command::new(std::env::current_exe()?);
    copy.args([
        "--exact",
        "a_real_terminal_is_the_standard_input_and_output",
    ]);
    let output = copy.env(MARK, "1").stdin(typed.reopen()?).output()?;
    assert!(output.status.success() && String::from_utf8(output.stdout)?.contains("ONE\nTWO\n"));
    Ok(())
}
