//! What the simulator allocates. It is a program of its own, since it replaces the allocator.

use allocation_counter::measure;
use sojourn::prelude::*;

fn holders(count: usize) -> Simulation {
    let sim = Simulation::new();
    sim.enter(|| {
        let rng = Stream::new("holds");
        for _ in 0..count {
            spawn(async move {
                loop {
                    hold(rng.exp(1.secs())).await;
                }
            });
        }
    });
    sim
}

#[test]
fn holds_allocate_nothing() {
    let mut sim = holders(20);
    sim.run_for(10.secs()).unwrap();
    assert_eq!(measure(|| drop(sim.run_for(10_000.secs()))).count_total, 0);
}

#[test]
fn a_million_holds_of_many_processes_at_most_top_up_the_pool() {
    let mut sim = holders(10_000);
    sim.run_for(20.secs()).unwrap();
    // The pool of the event list is two vectors, each of which may double once more.
    assert!(measure(|| drop(sim.run_for(100.secs()))).count_total <= 2);
}

#[test]
fn waiting_on_primitives_allocates_nothing() {
    let mut sim = Simulation::new();
    sim.enter(|| {
        let (desk, post) = (Resource::new("desk", 1), Mailbox::new("post"));
        for _ in 0..3 {
            spawn(async move {
                loop {
                    let _desk = desk.acquire(1).await;
                    hold(1.secs()).await;
                    post.send(());
                }
            });
        }
        spawn(async move {
            loop {
                let _ = timeout(700.millis(), post.recv()).await;
            }
        });
    });
    sim.run_for(100.secs()).unwrap();
    assert_eq!(measure(|| drop(sim.run_for(10_000.secs()))).count_total, 0);
}

#[test]
fn a_process_takes_under_200_bytes() {
    // A power of two, so that spare capacity, which the system never has to provide, is not counted.
    let count = 1 << 17;
    let usage = measure(|| drop(holders(count).run_for(3.secs())));
    assert!(usage.bytes_max < 200 * count as u64, "{usage:?}");
}

#[test]
fn ten_million_cancelled_long_timeouts_leave_memory_flat() {
    let usage = measure(|| {
        let mut sim = Simulation::new();
        let waits = async {
            for _ in 0..10_000_000 {
                timeout(1000.days(), hold(1.millis())).await.unwrap();
            }
        };
        sim.block_on(waits).unwrap();
    });
    // Kept, they would take 160 MB.
    assert!(usage.bytes_max < 200_000, "{usage:?}");
}

#[test]
fn finished_and_cancelled_processes_leave_nothing_behind() {
    let usage = measure(|| {
        let mut sim = Simulation::new();
        let churn = async {
            for _ in 0..200_000 {
                spawn_after(1000.days(), async {}).cancel();
                process("named").spawn(async { vec![0_u8; 100] });
                spawn(hold(1.secs())).await;
            }
        };
        sim.block_on(churn).unwrap();
    });
    assert!(usage.bytes_max < 200_000, "{usage:?}");
}

#[test]
fn dropping_a_simulation_frees_everything() {
    let model = || {
        let mut sim = holders(100);
        sim.spawn(async {
            let (desk, post) = (Resource::new("desk", 1), Mailbox::new("post"));
            post.send(desk.acquire(1).await);
            let _waits = spawn(desk.acquire(1));
            std::future::pending::<()>().await;
        });
        sim.run_for(5.secs()).unwrap();
    };
    // The first one sets up what the thread keeps for all simulations.
    model();
    assert_eq!(measure(model).bytes_current, 0);
}

#[test]
fn traces_are_streamed() {
    let peak = |span: Span| {
        let usage = measure(|| {
            let mut sim = Simulation::new();
            for trace in [Trace::text_to, Trace::timeline, Trace::log] {
                sim.trace(trace(std::io::sink()));
            }
            sim.spawn(async {
                let desk = Resource::new("desk", 1);
                loop {
                    spawn(desk.acquire(1).use_for(1.secs())).await;
                }
            });
            sim.run_for(span).unwrap();
        });
        usage.bytes_max
    };
    // One byte kept for each process would be 20 kB more.
    assert!(peak(100.secs()) + 10_000 > peak(20_000.secs()));
}
