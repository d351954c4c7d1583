//! What the destructors of a model's values may do as their simulation is dropped.

use std::cell::{Cell, RefCell};
use std::future::pending;
use std::rc::Rc;

use sojourn::prelude::*;
use sojourn::{Channel, Gathered, Module, on_idle, on_report, on_reset};

use crate::support::{panic_message, simulate};

/// Calls its function when it is dropped.
struct OnDrop(Box<dyn FnMut()>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0();
    }
}

fn on_drop(action: impl FnMut() + 'static) -> OnDrop {
    OnDrop(Box::new(action))
}

/// A closure that owns `value`.
fn keeping(value: OnDrop) -> impl Fn() {
    move || {
        let _kept = &value;
    }
}

/// Hands two values to the current simulation.
type Owner = fn([OnDrop; 2]);

/// Every way in which a simulation comes to own a modeller's values.
const OWNERS: [(&str, Owner); 14] = [
    ("mailbox", |values| {
        let post = Mailbox::new("post");
        values.into_iter().for_each(|value| post.send(value));
    }),
    ("full mailbox", |[first, second]| {
        let post = Mailbox::bounded("post", 1);
        post.send(first);
        spawn(post.send_when_room(second));
    }),
    ("message on its way", |values| {
        let post = Mailbox::new("post");
        for value in values {
            post.send_after(1.hours(), value);
        }
    }),
    ("rendezvous", |values| {
        let meeting = Rendezvous::new("meeting");
        drop(values.map(|value| spawn(meeting.offer(value))));
    }),
    ("shared value", |values| {
        let _ = values.map(Shared::new);
    }),
    ("variable", |values| {
        let _ = values.map(|value| Variable::new("variable", value).unlisted());
    }),
    ("waiting process", |values| {
        drop(values.map(|value| {
            spawn(async move {
                let _kept = value;
                pending::<()>().await;
            })
        }));
    }),
    ("process that has not started", |values| {
        drop(values.map(|value| spawn_after(1.hours(), async move { drop(value) })));
    }),
    ("result that nobody has asked for", |values| {
        std::mem::forget(values.map(|value| spawn(async move { value })));
    }),
    ("interrupts", |values| {
        let deaf = spawn(pending::<()>()).id();
        assert!(values.into_iter().all(|one| deaf.interrupt(one).is_ok()));
    }),
    ("locals of a process", |[first, second]| {
        let id = spawn(pending::<()>()).id();
        id.local::<Cell<Option<_>>>().unwrap().set(Some(first));
        id.local::<RefCell<Vec<_>>>().unwrap().replace(vec![second]);
    }),
    ("hooks of statistics", |values| {
        let [report, reset] = values.map(keeping);
        on_report(move |_| report());
        on_reset(reset);
    }),
    ("check and workload", |values| {
        let [check, profile] = values.map(keeping);
        on_idle(check);
        Workload::open("load", 1.hours()).start(move |_| {
            profile();
            async {}
        });
    }),
    ("channel and gathered value", |values| {
        let [deliver, read] = values.map(keeping);
        let (from, to) = (Module::new(), Module::new());
        Channel::new("wire", from, to, 1.secs(), move |()| deliver());
        Gathered::new(read);
    }),
];

/// A simulation that has run for a second after `setup`.
fn started(setup: impl FnOnce()) -> Simulation {
    let mut sim = Simulation::new();
    sim.enter(setup);
    sim.run_for(1.secs()).unwrap();
    sim
}

#[test]
fn destructors_of_all_that_a_simulation_owns_can_use_its_handles() {
    for (name, own) in OWNERS {
        let seen = Rc::new(RefCell::new(Vec::new()));
        let sim = started(|| {
            let (stock, desk) = (Level::new("stock", 2.0), Resource::new("desk", 1));
            let (sold, receipts) = (Shared::new(0), Mailbox::new("receipts"));
            own([(); 2].map(|()| {
                let seen = Rc::clone(&seen);
                on_drop(move || {
                    stock.add(-1.0);
                    sold.with(|sold| *sold += 1);
                    receipts.send(desk.try_acquire(0).unwrap());
                    (seen.borrow_mut()).push((stock.get(), sold.get(), now().as_secs()));
                })
            }));
        });
        assert_eq!(*seen.borrow(), [], "{name}");
        drop(sim);
        assert_eq!(*seen.borrow(), [(1.0, 1, 1.0), (0.0, 2, 1.0)], "{name}");
    }
}

#[test]
fn a_destructor_that_panics_keeps_no_other_from_running_even_while_the_thread_unwinds() {
    for (name, own) in OWNERS {
        let dropped = Rc::new(Cell::new(0));
        let faulty = || {
            started(|| {
                own([(); 2].map(|()| {
                    let dropped = Rc::clone(&dropped);
                    on_drop(move || {
                        dropped.update(|count| count + 1);
                        panic!("a mistake in a destructor");
                    })
                }));
            })
        };
        drop(faulty());
        let message = panic_message(|| {
            let _sim = faulty();
            panic!("an earlier mistake");
        });
        assert_eq!(
            (dropped.get(), &*message),
            (4, "an earlier mistake"),
            "{name}"
        );
    }
}

#[test]
fn an_experiment_keeps_its_results_whatever_destructors_do() {
    let model = |sim: &mut Simulation| {
        sim.enter(|| {
            let (stock, post) = (Level::new("stock", 2.0), Mailbox::new("post"));
            for _ in 0..2 {
                post.send(on_drop(move || stock.add(-1.0)));
                post.send(on_drop(|| panic!("a mistake in a destructor")));
            }
        });
    };
    let experiment = Experiment::new(model).duration(1.secs()).replications(3);
    assert_eq!(experiment.run().unwrap()["stock.mean"], 2.0);
}

#[test]
fn shared_values_go_newest_first_and_plain_data_last() {
    let seen = Rc::new(RefCell::new(Vec::new()));
    drop(started(|| {
        let slots = [(); 2].map(|()| Shared::new(None));
        let log = Shared::new(Vec::<String>::new());
        for (own, other) in [(0, 1), (1, 0)] {
            let seen = Rc::clone(&seen);
            let value = on_drop(move || {
                let is_there = slots[other].try_with(|_| ()).is_some();
                log.with(|log| log.push(format!("{own} finds {other}: {is_there}")));
                seen.replace(log.get());
            });
            slots[own].with(|slot| *slot = Some(value));
        }
    }));
    assert_eq!(*seen.borrow(), ["1 finds 0: true", "0 finds 1: false"]);
}

#[test]
fn what_a_destructor_spawns_stays_in_its_own_simulation() {
    for (name, own) in OWNERS {
        let (has_run, token) = (Rc::new(Cell::new(false)), Rc::new(()));
        let spawners = [(); 2].map(|()| {
            let (has_run, token) = (Rc::clone(&has_run), Rc::clone(&token));
            on_drop(move || {
                let (has_run, token) = (Rc::clone(&has_run), Rc::clone(&token));
                spawn(async move { has_run.set(Rc::strong_count(&token) > 0) });
            })
        });
        let owners_left = simulate(async move {
            drop(started(|| own(spawners)));
            let owners_left = Rc::strong_count(&token);
            hold(1.secs()).await;
            owners_left
        });
        assert_eq!((has_run.get(), owners_left), (false, 1), "{name}");
    }
}

/// A value whose destructor hands another like it to `keep`, until `left` is used up.
fn relay(left: Rc<Cell<u64>>, keep: impl Fn(OnDrop) + Copy + 'static) -> OnDrop {
    on_drop(move || {
        if left.get() > 0 {
            left.update(|left| left - 1);
            keep(relay(Rc::clone(&left), keep));
        }
    })
}

/// How many of `generations` are left after the drop, when each is spawned, sent or shared.
fn generations_left(generations: u64) -> [u64; 3] {
    let starts: [fn(Rc<Cell<u64>>); 3] = [
        |left| {
            drop(relay(left, |next| {
                drop(spawn_after(1.hours(), async { drop(next) }))
            }))
        },
        |left| {
            let post = Mailbox::new("post");
            drop(relay(left, move |next| post.send(next)));
        },
        |left| drop(relay(left, |next| _ = Shared::new(next))),
    ];
    starts.map(|start| {
        let left = Rc::new(Cell::new(generations));
        drop(started(|| start(Rc::clone(&left))));
        left.get()
    })
}

#[test]
fn a_long_chain_of_destructors_is_followed_to_its_end() {
    assert_eq!(generations_left(10_000), [0; 3]);
}

#[test]
fn an_endless_chain_of_destructors_is_given_up() {
    assert!(generations_left(u64::MAX).iter().all(|left| *left > 0));
}
