use std::cell::Cell;
use std::rc::Rc;

use futures::poll;
use sojourn::prelude::*;

use crate::support::{Diary, simulate, story};

#[test]
fn a_result_can_be_awaited_before_or_after_it_is_ready() {
    simulate(async {
        let (quick, slow) = (
            spawn(async { "quick" }),
            spawn_after(2.secs(), async { now() }),
        );
        assert_eq!(slow.await, 2.secs().into());
        assert!(quick.is_finished());
        assert_eq!(quick.await, "quick");
    });
}

#[test]
fn a_process_starts_after_its_parent_waits() {
    let (notes, _) = story(|diary| {
        spawn(async move {
            spawn(async move { diary.note("child") });
            diary.note("parent");
        });
    });
    assert_eq!(notes, "parent@0 child@0");
}

#[test]
fn processes_are_named_after_their_functions() {
    async fn courier<T>(_: T) {}
    simulate(async {
        assert_eq!(spawn(courier(vec![Some(1)])).name(), "courier#2");
        assert_eq!(
            process("night shift").spawn(courier(())).name(),
            "night shift"
        );
    });
}

#[test]
fn cancelling_drops_the_process_at_once() {
    simulate(async {
        let token = Rc::new(());
        let held = Rc::clone(&token);
        let sleeper = spawn(async move {
            hold(1.hours()).await;
            drop(held);
        });
        hold(1.secs()).await;
        assert_eq!(sleeper.cancel(), None);
        assert_eq!(Rc::strong_count(&token), 1);
    });
}

#[test]
fn cancelling_a_finished_process_gives_its_result() {
    simulate(async {
        let done = spawn(async { 7 });
        hold(1.secs()).await;
        assert_eq!(done.cancel(), Some(7));
    });
}

#[test]
fn a_process_cancelled_before_its_start_never_runs_and_its_slot_starts_no_other_early() {
    let (notes, _) = story(|diary| {
        spawn(async move { diary.note("cancelled") }).cancel();
        spawn_after(3.secs(), async move { diary.note("later") });
    });
    assert_eq!(notes, "later@3");
}

#[test]
fn a_process_that_cancels_itself_ends_at_its_next_wait() {
    let (notes, _) = story(|diary| {
        let me = Shared::new(None::<Process<()>>);
        me.set(Some(spawn(async move {
            me.with(Option::take).unwrap().cancel();
            spawn(async move { diary.note("child") });
            diary.note("still here");
            hold(1.secs()).await;
            diary.note("not here");
        })));
    });
    assert_eq!(notes, "still here@0 child@0");
}

#[test]
fn a_hold_can_move_to_another_process_and_outlive_the_first() {
    let (notes, _) = story(|diary| {
        let post = Mailbox::new("post");
        spawn(async move {
            let mut timer = hold(5.secs());
            assert!(poll!(&mut timer).is_pending());
            post.send(timer);
        });
        spawn_after(1.secs(), async move {
            spawn(hold(1.secs()));
            post.recv().await.await;
            diary.note("rang");
        });
    });
    assert_eq!(notes, "rang@5");
}

#[test]
fn dropping_a_simulation_drops_every_process() {
    struct SpawnsWhenDropped(Rc<()>, Diary);
    impl Drop for SpawnsWhenDropped {
        fn drop(&mut self) {
            self.1.note("the context is still there");
            let token = Rc::clone(&self.0);
            spawn(async move { drop(token) });
        }
    }
    let token = Rc::new(());
    let mut sim = Simulation::new();
    let kept_handle = sim.enter(|| {
        let (desk, post) = (Resource::new("desk", 1), Mailbox::new("post"));
        post.send(Rc::clone(&token));
        post.send_after(1.days(), Rc::clone(&token));
        for _ in 0..3 {
            let owned = SpawnsWhenDropped(Rc::clone(&token), Diary::new());
            spawn(async move {
                let _held = (owned, desk.acquire(1).await);
                hold(1.days()).await;
            });
        }
        spawn(std::future::ready(Rc::clone(&token)))
    });
    sim.run_for(1.secs()).unwrap();
    assert_eq!(Rc::strong_count(&token), 7);
    drop(sim);
    assert_eq!(Rc::strong_count(&token), 1);
    drop(kept_handle);
}

#[test]
fn a_process_starts_without_the_locals_of_those_that_have_ended() {
    simulate(async {
        for _ in 0..3 {
            let local = spawn(async {
                let local = current_process().local::<Cell<u32>>().unwrap();
                assert_eq!(local.replace(7), 0);
                local
            });
            assert_eq!(Rc::strong_count(&local.await), 1);
        }
    });
}
