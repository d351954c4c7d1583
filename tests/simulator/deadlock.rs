use sojourn::Deadlock;
use sojourn::prelude::*;

const SECOND_FORK: u32 = line!() + 5;

async fn philosopher(left: Resource, right: Resource) {
    let _left = left.acquire(1).await;
    hold(1.secs()).await;
    let _right = right.acquire(1).await;
}

fn table(seats: usize) -> Vec<Resource> {
    let forks: Vec<Resource> = (0..seats)
        .map(|seat| Resource::new(format!("fork {seat}"), 1))
        .collect();
    for seat in 0..seats {
        process(format!("p{seat}")).spawn(philosopher(forks[seat], forks[(seat + 1) % seats]));
    }
    forks
}

fn outcome(setup: impl FnOnce()) -> Result<Ended, RunError> {
    let mut sim = Simulation::new();
    sim.enter(setup);
    sim.run_for(1.hours())
}

fn deadlock(setup: impl FnOnce()) -> Deadlock {
    match outcome(setup) {
        Err(RunError::Deadlock(deadlock)) => *deadlock,
        other => panic!("expected a deadlock, got {other:?}"),
    }
}

#[test]
fn the_report_names_processes_parts_holders_lines_and_the_cycle() {
    let found = deadlock(|| {
        table(3);
        process("idle server").spawn(Mailbox::<()>::new("orders").recv());
    });
    let place = format!("{}:{SECOND_FORK}", file!());
    let expected = format!(
        "deadlock at 1s:
  `p0` waits for 1 of fork 1, held by `p1`, at {place}
  `p1` waits for 1 of fork 2, held by `p2`, at {place}
  `p2` waits for 1 of fork 0, held by `p0`, at {place}
  the cycle: `p0` -> `p1` -> `p2` -> `p0`"
    );
    assert_eq!(found.to_string(), expected);
}

#[test]
fn those_stuck_behind_a_cycle_are_named_but_are_not_in_it() {
    let found = deadlock(|| {
        let guest = Shared::new(None::<Process<_>>);
        process("host").spawn(async move { drop(guest.with(Option::take).unwrap().await) });
        let forks = table(2);
        guest.set(Some(process("guest").spawn(forks[1].acquire(1))));
    });
    let names: Vec<&str> = found
        .blocked()
        .iter()
        .map(|blocked| blocked.process())
        .collect();
    assert_eq!(
        (names, found.cycle().join(" ")),
        (vec!["host", "p0", "p1", "guest"], "p0 p1".into())
    );
    assert_eq!(found.blocked()[0].held_by(), ["guest"]);
}

#[test]
fn a_process_can_deadlock_itself() {
    let found = deadlock(|| {
        let lock = Resource::new("lock", 1);
        process("greedy").spawn(philosopher(lock, lock));
    });
    assert_eq!(found.cycle(), ["greedy"]);
}

#[test]
fn a_holder_that_waits_for_mail_from_its_own_victim_is_a_deadlock_without_a_visible_cycle() {
    let found = deadlock(|| {
        let (lock, post) = (Resource::new("lock", 1), Mailbox::new("post"));
        process("reader").spawn(async move { (lock.acquire(1).await, post.recv().await) });
        process("writer").spawn(async move {
            let _lock = lock.acquire(1).await;
            post.send(());
        });
    });
    let waits: Vec<&str> = found
        .blocked()
        .iter()
        .map(|blocked| blocked.waits_for())
        .collect();
    assert_eq!(
        (waits, found.cycle()),
        (vec!["an arrival in post", "1 of lock"], &[][..])
    );
}

#[test]
fn two_that_fill_each_others_mailboxes_deadlock() {
    let found = deadlock(|| {
        let (east, west) = (Mailbox::bounded("east", 1), Mailbox::bounded("west", 1));
        for (name, mine, theirs) in [("e", east, west), ("w", west, east)] {
            mine.send(());
            process(name).spawn(async move {
                mine.recv().await;
                loop {
                    theirs.send_when_room(()).await;
                }
            });
        }
    });
    assert_eq!(found.cycle(), ["e", "w"]);
}

#[test]
fn idle_servers_and_their_parents_are_no_deadlock_but_can_be_listed() {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let server = process("server").spawn(Mailbox::<()>::new("orders").recv());
        process("parent").spawn(server);
        process("sleeper").spawn(passivate());
        process("early").spawn(Resource::new("shop", 0).up_to(1).acquire(1));
        process("thirsty").spawn(Bin::new("tank", 0).take(3));
        process("watchful").spawn(interrupted::<()>());
    });
    assert_eq!(sim.run(), Ok(Ended::Idle));
    let blocked = sim.blocked();
    let waits: Vec<&str> = blocked.iter().map(|blocked| blocked.waits_for()).collect();
    assert_eq!(
        waits,
        [
            "an arrival in orders",
            "the end of a process",
            "activation",
            "1 of shop",
            "3 from tank",
            "an interrupt"
        ]
    );
}

#[test]
fn a_deadlock_among_running_processes_can_be_asked_for_and_broken() {
    let mut sim = Simulation::new();
    let forks = sim.enter(|| {
        spawn(hold(1.days()));
        let busy = Resource::new("busy", 1);
        (0..2).for_each(|_| drop(spawn(busy.acquire(1).use_for(1.hours()))));
        table(2)
    });
    sim.run_for(500.millis()).unwrap();
    assert_eq!(sim.deadlock(), None);
    assert_eq!(sim.run_for(1.mins()), Ok(Ended::TimeUp));
    assert_eq!(sim.deadlock().unwrap().blocked().len(), 2);
    forks[0].set_capacity(2);
    assert_eq!(sim.run(), Ok(Ended::Idle));
}

#[test]
fn a_wait_with_a_time_limit_is_no_deadlock() {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let (a, b) = (Resource::new("a", 1), Resource::new("b", 1));
        spawn(philosopher(a, b));
        spawn(timeout(1.hours(), philosopher(b, a)));
    });
    sim.run_for(1.mins()).unwrap();
    assert_eq!((sim.blocked().len(), sim.deadlock()), (2, None));
    assert_eq!(sim.run(), Ok(Ended::Idle));
}

#[test]
fn a_large_deadlock_is_found_whole_and_printed_short() {
    let found = deadlock(|| drop(table(20_000)));
    assert_eq!(
        (found.blocked().len(), found.cycle().len()),
        (20_000, 20_000)
    );
    assert!(found.to_string().lines().count() < 50);
}
