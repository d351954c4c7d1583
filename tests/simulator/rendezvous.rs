use sojourn::prelude::*;

use crate::support::{simulate, story};

#[test]
fn whoever_comes_first_waits_and_the_offerer_goes_on_when_let_go() {
    let (notes, report) = story(|diary| {
        let quay = Rendezvous::<String>::new("quay");
        for (name, at) in [("a", 2), ("b", 3)] {
            spawn_after(at.secs(), async move {
                diary.note(quay.offer(name.to_owned()).await)
            });
        }
        spawn(async move {
            loop {
                let mut lorry = quay.coopt().await;
                hold(5.secs()).await;
                lorry.push_str(" loaded");
            }
        });
    });
    assert_eq!(notes, "a loaded@7 b loaded@12");
    assert_eq!(
        (
            report["quay.offers.total_wait"],
            report["quay.masters.total_wait"]
        ),
        (4.0, 2.0)
    );
}

#[test]
fn find_takes_the_oldest_that_suits() {
    simulate(async {
        let quay = Rendezvous::new("quay");
        [3, 12, 15]
            .into_iter()
            .for_each(|tons| drop(spawn(quay.offer(tons))));
        assert_eq!(*quay.find(|tons| *tons > 10).await, 12);
        assert!(quay.try_find(|tons| *tons > 20).is_none());
        assert_eq!(
            (quay.try_find(|_| true).map(|lorry| *lorry), quay.offers()),
            (Some(3), 1)
        );
    });
}

#[test]
fn a_withdrawn_offer_is_never_coopted_even_at_the_same_instant() {
    simulate(async {
        let quay = Rendezvous::new("quay");
        assert!(timeout(1.secs(), quay.offer("impatient")).await.is_err());
        assert_eq!(quay.offers(), 0);

        let crane = spawn(async move { *quay.coopt().await });
        hold(1.secs()).await;
        assert!(futures::poll!(Box::pin(quay.offer("fleeting"))).is_pending());
        spawn_after(1.secs(), quay.offer("steady"));
        assert_eq!(crane.await, "steady");
    });
}

#[test]
fn a_cancelled_master_lets_its_partner_go() {
    simulate(async {
        let quay = Rendezvous::new("quay");
        let crane = spawn(async move {
            let _lorry = quay.coopt().await;
            hold(1.days()).await;
        });
        spawn_after(5.secs(), async { crane.cancel() });
        assert_eq!((quay.offer(1).await, now()), (1, 5.secs().into()));
    });
}

#[test]
fn an_offer_is_gone_if_both_sides_give_up_at_the_instant_they_meet() {
    simulate(async {
        let quay = Rendezvous::new("quay");
        let crane = spawn(quay.coopt());
        hold(1.secs()).await;
        assert!(futures::poll!(Box::pin(quay.offer("fleeting"))).is_pending());
        crane.cancel();
        assert_eq!(quay.offers(), 0);
    });
}
