//! The real runtime's door, and its peers. Every address here is one that the test has bound.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::thread;

use sojourn::prelude::*;
use sojourn_models::app::prelude::*;
use sojourn_models::app::send_command;

use crate::support::*;

const ORDERS: Port<String, Never> = Port::inner("orders");

/// Ends at its second command.
async fn root(me: Entity, (): ()) -> Outcome<String> {
    me.open(ORDERS, commands, ()).await?;
    let first = me.get(ORDERS).await;
    me.create(sleeper, 0).on(1).await?;
    Ok(first + &me.get(ORDERS).await)
}

/// Holds up its node's thread, and then waits.
async fn sleeper(me: Entity, millis: u64) -> Outcome {
    thread::sleep(std::time::Duration::from_millis(millis));
    if millis == 0 {
        me.hold(1.hours()).await;
    }
    Ok(())
}

async fn patient(me: Entity, millis: u64) -> Outcome {
    let child = me.create(sleeper, millis).on(1).await?;
    Ok(me.join(&child).await?)
}

fn app() -> Application {
    Application::new("test")
        .entity("root", root, &[&ORDERS])
        .entity("sleeper", sleeper, &[])
        .entity("patient", patient, &[])
}

#[test]
fn only_nodes_of_the_run_get_in_and_strangers_do_not_disturb_it() {
    let leader = Leader::bind(2).unwrap();
    let (address, token) = (leader.address(), leader.token().to_owned());
    assert!(address.ip().is_loopback());
    assert_ne!(token, Leader::bind(1).unwrap().token());
    let run = thread::spawn(move || leader.run(&app(), root, ()));

    let _silent = TcpStream::connect(address).unwrap();
    let mut verbose = TcpStream::connect(address).unwrap();
    verbose.write_all(&u32::MAX.to_le_bytes()).unwrap();
    assert_eq!(
        verbose.read(&mut [0]).unwrap_or(0),
        0,
        "a frame of 4 GiB is not waited for"
    );

    let join = |node, token: &str, app: Application| {
        Follower::bind(node, address, token).unwrap().serve(&app)
    };
    assert_says(
        join(1, "guess", app()),
        "turned away: the token is not the run's",
    );
    assert_says(
        join(1, &token, Application::new("other")),
        "the run is of another application",
    );
    assert_says(join(2, &token, app()), "not waiting for node 2");
    assert_says(
        send_command(address, "guess", "no"),
        "the token is not the run's",
    );

    let follower = Follower::bind(1, address, &token).unwrap();
    assert!(follower.address().ip().is_loopback());
    let follower = thread::spawn(move || follower.serve(&app()));
    for command in ["a", "b"] {
        send_command(address, &token, command).unwrap();
    }
    assert_eq!(run.join().unwrap().unwrap(), "ab");
    follower.join().unwrap().unwrap();
}

#[test]
fn a_run_does_not_wait_for_ever_for_its_nodes() {
    let leader = Leader::bind(3).unwrap().startup(50.millis());
    assert_says(leader.run(&app(), root, ()), "nodes [1, 2] have not joined");
    let leader = Leader::bind(2)
        .unwrap()
        .launch(|_| std::process::Command::new("/no/such/program"));
    assert_says(leader.run(&app(), root, ()), "cannot launch node 1");
    assert_says(Leader::bind(0), "1 to 256 nodes");
    assert_says(
        Leader::bind(1)
            .unwrap()
            .with_token("")
            .run(&app(), root, ()),
        "a token has",
    );
}

#[test]
fn a_long_computing_phase_is_not_taken_for_death() {
    let leader = Leader::bind(2).unwrap().patience(1.secs());
    with_followers(leader, 2, &app(), |leader| {
        leader.run(&app(), patient, 2000)
    })
    .unwrap();
}

const WORKS: u8 = 0;
const IS_MUTE: u8 = 1;
const IS_CUT: u8 = 2;

/// A cable to `to`, which goes into the state `fault` once it has carried `word`.
fn cable(to: SocketAddr, word: &'static [u8], fault: u8) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        let (near, far) = (
            listener.accept().unwrap().0,
            TcpStream::connect(to).unwrap(),
        );
        let state = Arc::new(AtomicU8::new(WORKS));
        for (mut from, mut to) in [(&near, &far), (&far, &near)]
            .map(|(a, b)| (a.try_clone().unwrap(), b.try_clone().unwrap()))
        {
            let state = Arc::clone(&state);
            thread::spawn(move || {
                let mut buffer = [0; 4096];
                while let Ok(length @ 1..) = from.read(&mut buffer) {
                    if buffer[..length]
                        .windows(word.len())
                        .any(|bytes| bytes == word)
                    {
                        state.store(fault, Ordering::SeqCst);
                    }
                    match state.load(Ordering::SeqCst) {
                        WORKS => drop(to.write_all(&buffer[..length])),
                        IS_CUT => {
                            drop((to.shutdown(Shutdown::Both), from.shutdown(Shutdown::Both)))
                        }
                        _ => {}
                    }
                }
            });
        }
    });
    address
}

#[test]
fn both_ends_report_a_connection_that_is_cut_or_falls_silent() {
    for (fault, words) in [
        (IS_CUT, "closed the connection"),
        (IS_MUTE, "it has been silent for 1s"),
    ] {
        let leader = Leader::bind(2).unwrap().patience(1.secs());
        let follower = Follower::bind(
            1,
            cable(leader.address(), b"sleeper", fault),
            leader.token(),
        )
        .unwrap();
        let follower = thread::spawn(move || follower.serve(&app()));
        let error = leader.run(&app(), patient, 0).unwrap_err().to_string();
        assert!(
            error.contains("`patient.sleeper` on node 1 failed: its node is lost")
                && error.contains(words),
            "{error}"
        );
        assert_says(follower.join().unwrap(), "node 0 is lost");
    }
}

#[test]
fn a_message_of_the_greatest_size_gets_through() {
    async fn measure(_: Entity, text: String) -> Outcome<String> {
        Ok(text)
    }
    async fn root(me: Entity, bytes: usize) -> Outcome<usize> {
        let child = me.create(measure, "x".repeat(bytes)).on(1).await?;
        Ok(me.join(&child).await?.len())
    }
    // Three bytes give the length.
    let app = Application::new("test")
        .entity("root", root, &[])
        .entity("measure", measure, &[])
        .message_limit(1_000_003);
    assert_eq!(everywhere(&app, root, 1_000_000), Ok(1_000_000));
    assert_says(everywhere(&app, root, 1_000_001), "over the limit");
}
