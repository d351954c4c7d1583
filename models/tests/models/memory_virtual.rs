//! Demand paging and segmentation, the choice of victims, and load control.

use sojourn::prelude::*;
use sojourn_models::computer::memory::*;
use sojourn_models::computer::{Cpu, Disk, Drive, RoundRobin};

use crate::support::{assert_metrics, report_after, story};

/// A page takes 1 s to move, and a program faults every `interval` seconds until it has them all.
fn memory(layout: Layout, interval: u32) -> MemoryBuilder {
    Memory::builder("memory", layout)
        .virtual_on(Disk::new("drum", Drive::new(1.secs())))
        .fault_interval(move |program, pages| (pages < program.pages).then(|| interval.secs()))
}

async fn run(cpu: Cpu, memory: Memory, program: Program) {
    let image = memory.load(program).await;
    image.run(&mut cpu.job(), program.cpu_time).await;
}

#[test]
fn one_program_pays_for_reads_and_dirty_writes() {
    let (paged, segmented) = (
        Program::new(3, 5.secs()),
        Program::new(6, 5.secs()).segment(2),
    );
    // With room it faults until it is whole. Without, it faults every second and from the third evicts.
    for (layout, program, dirty, end, faults, written) in [
        (Layout::pages(4), paged, 1.0, "a@8", 3.0, 0.0),
        (Layout::pages(2), paged, 1.0, "a@13", 5.0, 3.0),
        (Layout::pages(2), paged, 0.0, "a@10", 5.0, 0.0),
        (Layout::partitions([2, 3]), paged, 1.0, "a@8", 3.0, 0.0),
        (Layout::partitions([1, 2]), paged, 1.0, "a@13", 5.0, 3.0),
        (
            Layout::segments(6, Fit::First),
            segmented,
            1.0,
            "a@11",
            3.0,
            0.0,
        ),
        (
            Layout::segments(5, Fit::First),
            segmented,
            1.0,
            "a@21",
            5.0,
            6.0,
        ),
    ] {
        let (ends, report) = story(|diary| {
            diary.at(
                0,
                "a",
                run(
                    Cpu::new("cpu"),
                    memory(layout.clone(), 1).dirty(dirty).build(),
                    program,
                ),
            );
        });
        assert_eq!(ends, end, "{layout:?}");
        let kind = if program == paged {
            "cpu.page_faults"
        } else {
            "cpu.segment_faults"
        };
        assert_metrics(
            &report,
            &[
                ("memory.faults", faults),
                (kind, faults),
                ("memory.pages_written", written),
            ],
        );
    }
}

#[test]
fn the_fault_interval_is_the_papers() {
    let program = Program::new(80, 4.secs()).working_set(20);
    for pages in [0, 1, 5, 10, 20, 79] {
        let k = 0.003 * 20.0 / 4.0;
        let f = (2_f64.powf(-16.0 * pages as f64 / 20.0) + k) / (k + 1.0);
        let interval = program.fault_interval(pages).unwrap().as_secs();
        assert!(
            (interval - (1.0 - f) / (f * 1000.0)).abs() < 1e-9,
            "{pages}"
        );
    }
    assert_eq!(program.fault_interval(80), None);
}

/// Two programs, each on a CPU of its own, compete for two clean frames.
fn contest(allocation: impl PageAllocation, priority_of_b: i32) -> (String, Report) {
    story(|diary| {
        let cpu = Cpu::builder("cpu").count(2).build();
        let memory = memory(Layout::pages(2), 10)
            .dirty(0.0)
            .allocation(allocation)
            .core_map_every(11_500.millis())
            .build();
        diary.at(0, "a", run(cpu, memory, Program::new(9, 25.secs())));
        diary.at(0, "b", async move {
            set_priority(priority_of_b);
            run(cpu, memory, Program::new(9, 15.secs())).await;
        });
    })
}

#[test]
fn wharton_takes_a_free_page_then_a_lesser_jobs_then_its_own_and_else_blocks() {
    // a takes b's page at 11 s and its own at 22 s. b is blocked from 12 s until a ends.
    let (ends, report) = contest(Wharton, 0);
    assert_eq!(ends, "a@28 b@34");
    assert_metrics(
        &report,
        &[
            ("memory.blocked.entries", 1.0),
            ("memory.blocked.total_wait", 16.0),
        ],
    );
    let (title, map) = report.notes().next().unwrap();
    assert_eq!(title, "Core map of memory");
    assert_eq!(
        map.lines()
            .take(3)
            .map(|line| &line[..2])
            .collect::<Vec<_>>(),
        ["A*", "A*", ".."]
    );
    assert_eq!(contest(Wharton, 1).0, "b@17 a@34");
}

#[test]
fn local_replacement_leaves_others_alone() {
    assert_eq!(contest(Local, 0).0, "b@18 a@28");
}

/// Adds up how often the program with the most pages is the victim, less how often it should be.
struct Watched(Horning, Tally);

impl PageAllocation for Watched {
    fn victim(&mut self, needy: usize, residents: &[Resident]) -> Option<usize> {
        let victim = self.0.victim(needy, residents)?;
        let largest = residents.iter().max_by_key(|resident| resident.pages)?;
        let pages: u64 = residents.iter().map(|resident| resident.pages).sum();
        self.1
            .record(f64::from(residents[victim] == *largest) - largest.pages as f64 / pages as f64);
        Some(victim)
    }
}

#[test]
fn horning_picks_every_page_with_the_same_chance() {
    let report = report_after(20_000.secs(), || {
        let allocation = Watched(Horning::new(Stream::new("victims")), Tally::new("excess"));
        let (cpu, memory) = (
            Cpu::new("cpu"),
            memory(Layout::pages(12), 1)
                .dirty(0.0)
                .allocation(allocation)
                .build(),
        );
        (0..3).for_each(|_| drop(spawn(run(cpu, memory, Program::new(99, 1.days())))));
    });
    // Four standard errors of 10,000 coin tosses.
    assert!(report["excess.count"] > 10_000.0 && report["excess.mean"].abs() < 0.02);
}

#[test]
fn programs_that_fight_over_one_frame_all_get_on() {
    let report = report_after(1000.secs(), || {
        let memory = memory(Layout::pages(1), 1).allocation(Horning::new(Stream::new("victims")));
        let (cpu, memory) = (Cpu::new("cpu"), memory.build());
        (0..5).for_each(|_| drop(spawn(run(cpu, memory, Program::new(9, 10.secs())))));
    });
    assert_metrics(&report, &[("cpu.bursts", 5.0), ("memory.faults", 50.0)]);
}

/// The pages of a program that gets three and then idles, at 15, 25 and 35 s.
fn drained(drain: Drain) -> String {
    let pages = Simulation::new().block_on(async move {
        let memory = memory(Layout::pages(10), 1).load_control(drain).build();
        let image = memory.load(Program::new(3, 3.secs())).await;
        image.run(&mut Cpu::new("cpu").job(), 3.secs()).await;
        let mut pages = String::new();
        for time in [15, 25, 35] {
            hold_until(time.secs()).await;
            pages += &image.resident().to_string();
        }
        pages
    });
    pages.unwrap()
}

#[test]
fn a_drain_takes_pages_until_memory_is_underused() {
    let drain = Drain::new(10.secs());
    assert_eq!(drained(drain), "210");
    assert_eq!(drained(drain.pages(2)), "100");
    assert_eq!(drained(drain.sleeps_below(0.25)), "222");
}

#[test]
fn programs_come_in_while_paging_is_quiet_and_are_thrown_out_when_it_is_not() {
    let mut sim = Simulation::new();
    let memory = sim.enter(|| {
        let memory = memory(Layout::pages(3), 0).load_control(ThrowOut::new(10.secs(), 2));
        let (cpu, memory) = (Cpu::new("cpu"), memory.dirty(0.0).build());
        for _ in 0..3 {
            spawn(async move {
                hold(1.secs()).await;
                let image = memory.load(Program::new(9, 1.secs())).await;
                hold_until(29_500.millis()).await;
                // It faults without end.
                image.run(&mut cpu.job(), 1.secs()).await;
            });
        }
        memory
    });
    // They come in at 1, 11 and 21 s. At 31 s all three page; from then on two do, which is allowed.
    sim.run_until(101.secs()).unwrap();
    assert_metrics(
        &sim.report(),
        &[
            ("memory.thrown_out", 1.0),
            (
                "memory.multiprogramming",
                (10.0 + 20.0 + 30.0 + 140.0) / 101.0,
            ),
        ],
    );
    assert!(!sim.enter(|| memory.core_map()).contains('C'));
}

fn any_memory(rng: Stream) -> Memory {
    let size = rng.between(4, 12);
    let layouts = [
        Layout::pages(size),
        Layout::segments(size, Fit::First),
        Layout::segments(size, Fit::Worst),
        Layout::partitions([size, 2]),
    ];
    let memory = memory(layouts[rng.pick(4)].clone(), 2)
        .dirty(0.5)
        .multiprogramming(rng.between(1, 12));
    let memory = match rng.pick(3) {
        0 => memory,
        1 => memory.allocation(Local),
        _ => memory.allocation(Horning::new(rng)),
    };
    let period = rng.between(1, 5).secs();
    match rng.pick(3) {
        0 => memory.build(),
        1 => memory.load_control(Drain::new(period)).build(),
        _ => memory
            .load_control(ThrowOut::new(period, rng.pick(3)))
            .build(),
    }
}

#[test]
fn whatever_happens_every_program_ends_and_all_memory_comes_back() {
    for seed in 0..1000 {
        let mut sim = Simulation::seeded(seed);
        let (memory, done) = sim.enter(|| {
            let (rng, done) = (Stream::new("case"), Counter::new("done"));
            let cpu = Cpu::builder("cpu")
                .count(rng.between(1, 2))
                .policy(RoundRobin::new(1.secs()));
            let (cpu, memory) = (cpu.build(), any_memory(rng));
            for _ in 0..12 {
                spawn_after(rng.between(0, 30).secs(), async move {
                    set_priority(rng.between(0, 2));
                    let image = memory
                        .load(Program::new(rng.between(1, 9), 9.secs()).segment(rng.between(1, 4)))
                        .await;
                    let mut job = cpu.job();
                    for _ in 0..3 {
                        let patience = if rng.chance(0.3) {
                            rng.between(0, 9).secs()
                        } else {
                            9.days()
                        };
                        let _ = timeout(patience, image.run(&mut job, 3.secs())).await;
                        hold(rng.between(0, 2).secs()).await;
                    }
                    done.add(1);
                });
            }
            (memory, done)
        });
        sim.run_until(5.hours())
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let (done, map) = sim.enter(|| (done.count(), memory.core_map()));
        assert_eq!((done, map.trim_matches('.')), (12, ""), "seed {seed}");
    }
}
