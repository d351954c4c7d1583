//! Memory that holds programs whole.

use sojourn::prelude::*;
use sojourn_models::computer::memory::*;
use sojourn_models::computer::{Disk, Drive};

use crate::support::{assert_metrics, failure, story};

fn program(pages: u64) -> Program {
    Program::new(pages, 1.secs())
}

/// The map after programs of `sizes` are loaded, those at `leaving` leave, and one of 3 pages comes.
fn map_after(layout: Layout, sizes: &'static [u64], leaving: &'static [usize]) -> String {
    let map = Simulation::new().block_on(async move {
        let (memory, mut images) = (Memory::builder("memory", layout).build(), Vec::new());
        for pages in sizes {
            images.push(Some(memory.load(program(*pages)).await));
        }
        leaving.iter().for_each(|index| images[*index] = None);
        let _last = memory.load(program(3)).await;
        memory.core_map()
    });
    map.unwrap()
}

#[test]
fn each_fit_picks_its_hole() {
    let map = |fit| map_after(Layout::segments(20, fit), &[4, 2, 3, 1, 6, 4], &[0, 2, 4]);
    assert_eq!(map(Fit::First), "GGG.BB...D......FFFF");
    assert_eq!(map(Fit::Best), "....BBGGGD......FFFF");
    assert_eq!(map(Fit::Worst), "....BB...DGGG...FFFF");
}

#[test]
fn a_program_gets_the_smallest_free_partition_that_holds_it() {
    let layout = || Layout::partitions([6, 2, 4]);
    assert_eq!(map_after(layout(), &[], &[]), "........AAA-");
    assert_eq!(map_after(layout(), &[3, 1], &[]), "CCC---B-AAA-");
}

#[test]
fn a_large_memory_is_mapped_to_scale() {
    let map = map_after(Layout::pages(1000), &[250, 497], &[]);
    assert_eq!(
        map,
        ["A".repeat(25), "B".repeat(50), ".".repeat(25)].concat()
    );
}

/// When each of (name, arrival, pages, stay, priority) is loaded.
fn loads(
    memory: impl FnOnce() -> MemoryBuilder,
    jobs: &[(&'static str, u32, u64, u32, i32)],
) -> (String, Report) {
    story(|diary| {
        let memory = memory().build();
        for &(name, arrival, pages, stay, priority) in jobs {
            spawn_after(arrival.secs(), async move {
                set_priority(priority);
                let _image = memory.load(program(pages)).await;
                diary.note(name);
                hold(stay.secs()).await;
            });
        }
    })
}

fn memory(layout: Layout) -> impl FnOnce() -> MemoryBuilder {
    || Memory::builder("memory", layout)
}

#[test]
fn a_segment_waits_for_holes_to_coalesce_and_pages_do_not() {
    let jobs = [
        ("a", 0, 3, 1, 0),
        ("b", 0, 3, 3, 0),
        ("c", 0, 3, 2, 0),
        ("big", 0, 6, 1, 0),
        ("all", 0, 9, 1, 0),
    ];
    let (ends, report) = loads(memory(Layout::segments(9, Fit::First)), &jobs);
    assert_eq!(ends, "a@0 b@0 c@0 big@3 all@4");
    assert_metrics(
        &report,
        &[
            ("memory.utilization", 33.0 / 45.0),
            ("memory.multiprogramming", 8.0 / 5.0),
            ("memory.wait.total_wait", 7.0),
        ],
    );
    assert_eq!(
        loads(memory(Layout::pages(9)), &jobs).0,
        "a@0 b@0 c@0 big@2 all@3"
    );
}

#[test]
fn programs_are_let_in_by_priority_and_order_among_those_that_fit() {
    let jobs = [
        ("a", 0, 3, 10, 0),
        ("b", 1, 4, 1, 0),
        ("c", 2, 3, 1, 0),
        ("urgent", 3, 4, 1, 1),
        ("small", 4, 1, 1, 0),
    ];
    assert_eq!(
        loads(memory(Layout::pages(4)), &jobs).0,
        "a@0 small@4 urgent@10 b@11 c@12"
    );
    let one_at_a_time = || memory(Layout::pages(99))().multiprogramming(1);
    assert_eq!(
        loads(one_at_a_time, &jobs).0,
        "a@0 urgent@10 b@11 c@12 small@13"
    );
    assert_eq!(
        loads(memory(Layout::partitions([4])), &jobs).0,
        "a@0 urgent@10 b@11 c@12 small@13"
    );
}

#[test]
fn loading_is_one_seek_and_a_transfer_for_each_page() {
    let disk = || Disk::new("disk", Drive::new(1.secs()).seek(2.secs()));
    let memory = || memory(Layout::segments(8, Fit::Best))().loaded_from(disk());
    assert_eq!(
        loads(
            memory,
            &[("a", 0, 4, 9, 0), ("b", 0, 1, 9, 0), ("c", 0, 8, 0, 0)]
        )
        .0,
        "a@6 b@9 c@28"
    );
}

#[test]
fn a_load_that_is_given_up_takes_nothing() {
    let (ends, _) = story(|diary| {
        let memory = Memory::builder("memory", Layout::pages(4))
            .loaded_from(Disk::new("disk", Drive::new(1.secs())))
            .build();
        diary.at(0, "reading", timeout(2.secs(), memory.load(program(4))));
        diary.at(0, "waiting", timeout(1.secs(), memory.load(program(4))));
        diary.at(0, "patient", memory.load(program(4)));
    });
    assert_eq!(ends, "waiting@1 reading@2 patient@6");
}

#[test]
fn a_job_that_can_never_fit_is_named() {
    let refusal = |layout| failure(async { memory(layout)().build().load(program(9)).await });
    assert_eq!(
        refusal(Layout::pages(8)),
        "a job of 9 pages is larger than the memory, which has 8"
    );
    assert!(refusal(Layout::partitions([8, 8])).contains("the largest partition, which has 8"));
}
