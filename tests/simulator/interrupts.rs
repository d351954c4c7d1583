use sojourn::Finished;
use sojourn::prelude::*;

use crate::support::{simulate, story};

#[derive(Debug, PartialEq)]
struct Breakdown(u32);

#[test]
fn an_interrupt_withdraws_the_wait_that_it_ends() {
    simulate(async {
        let (desk, me) = (Resource::new("desk", 0).up_to(1), current_process());
        spawn_after(2.secs(), async move { me.interrupt(Breakdown(7)) });
        assert_eq!(
            interruptible(desk.acquire(1)).await.err(),
            Some(Breakdown(7))
        );
        assert_eq!((now(), desk.waiting()), (2.secs().into(), 0));
    });
}

#[test]
fn interrupts_wait_in_order_for_a_listener_of_their_type() {
    let (_, report) = story(|_| {
        let worker = spawn(async {
            assert_eq!(interruptible::<u8, _>(hold(5.secs())).await, Ok(()));
            assert_eq!(interrupted::<&str>().await, "lunch");
            assert_eq!(
                [interrupted::<Breakdown>().await, interrupted().await],
                [Breakdown(1), Breakdown(2)]
            );
        });
        let worker = worker.id();
        spawn_after(1.secs(), async move {
            worker.interrupt(Breakdown(1)).unwrap();
            worker.interrupt("lunch").unwrap();
            worker.interrupt(Breakdown(2)).unwrap();
            worker.interrupt('?').unwrap();
        });
    });
    assert_eq!(
        (
            report["interrupts.total_wait"],
            report["interrupts.withdrawn"]
        ),
        (12.0, 1.0)
    );
}

#[test]
fn interrupting_a_finished_process_is_harmless_and_says_so() {
    simulate(async {
        let gone = spawn(async {}).id();
        hold(1.secs()).await;
        // This one has the same slot.
        let successor = spawn(interruptible::<Breakdown, _>(hold(1.secs())));
        assert!(gone.is_finished());
        assert_eq!(gone.interrupt(Breakdown(1)), Err(Finished(Breakdown(1))));
        assert_eq!(successor.await, Ok(()));
    });
}

#[test]
fn work_that_ends_at_the_instant_of_an_interrupt_is_done_and_the_interrupt_kept() {
    simulate(async {
        let me = current_process();
        spawn_after(3.secs(), async move { me.interrupt(Breakdown(1)) });
        assert_eq!(interruptible::<Breakdown, _>(hold(3.secs())).await, Ok(()));
        assert_eq!(interruptible(hold(3.secs())).await, Err(Breakdown(1)));
        assert_eq!(now(), 3.secs().into());
    });
}
