//! Faults are predicted ahead, and handled by their hooks.

use sojourn::prelude::*;
use sojourn_models::computer::*;

use crate::support::{Diary, assert_metrics, story};

/// Faults after every 2 s of work, of each kind in turn. Handling takes 10 s.
#[derive(Clone, Copy)]
struct Rota {
    diary: Diary,
    work: Shared<Span>,
    handled: Shared<usize>,
}

impl Rota {
    async fn handle(&self, hook: &str) {
        self.diary.note(hook);
        self.work.set(Span::ZERO);
        self.handled.with(|handled| *handled += 1);
        hold(10.secs()).await;
    }
}

impl Faults for Rota {
    fn next_fault(&self) -> Option<(Span, Fault)> {
        let kind = [Fault::Page, Fault::Segment, Fault::Other][self.handled.get() % 3];
        Some((2.secs() - self.work.get(), kind))
    }

    fn ran(&self, work: Span) {
        self.work.with(|total| *total += work);
    }

    async fn get_page(&self) {
        self.handle("page").await;
    }

    async fn get_segment(&self) {
        self.handle("segment").await;
    }

    async fn other(&self) {
        self.handle("other").await;
    }
}

/// A job `f` that faults, with `work`, and a plain one `p` of 3 s that comes at `rival`.
fn faulting(cpu: CpuBuilder, work: u32, rival: u32) -> (String, Report) {
    story(|diary| {
        let (cpu, rota) = (
            cpu.build(),
            Rota {
                diary,
                work: Shared::new(Span::ZERO),
                handled: Shared::new(0),
            },
        );
        diary.at(0, "f", async move {
            cpu.job().run_with(work.secs(), &rota).await
        });
        diary.at(rival, "p", cpu.run(3.secs()));
    })
}

#[test]
fn each_fault_goes_to_its_hook_and_frees_the_cpu() {
    let (ends, report) = faulting(Cpu::builder("cpu"), 7, 1);
    assert_eq!(ends, "page@2 p@5 segment@14 other@26 f@37");
    assert_metrics(
        &report,
        &[
            ("cpu.page_faults", 1.0),
            ("cpu.segment_faults", 1.0),
            ("cpu.other_faults", 1.0),
            ("cpu.bursts", 2.0),
            ("cpu.user", 10.0),
        ],
    );
}

#[test]
fn a_fault_at_the_end_of_a_burst_does_not_happen() {
    assert_eq!(faulting(Cpu::builder("cpu"), 2, 1).0, "f@2 p@5");
}

#[test]
fn work_toward_a_fault_survives_slices_preemption_and_sharing() {
    fn ends(policy: impl Policy) -> String {
        faulting(Cpu::builder("cpu").policy(policy), 3, 1).0
    }
    assert_eq!(ends(RoundRobin::new(1.secs())), "page@3 p@5 f@14");
    assert_eq!(ends(LcfsPreemptive::default()), "p@4 page@5 f@16");
    assert_eq!(ends(ProcessorSharing::default()), "page@3 p@5 f@14");
}

#[test]
fn a_faster_cpu_faults_sooner_and_every_return_costs_a_switch() {
    let cpu = Cpu::builder("cpu").speed(2.0).switch_cost(1.secs());
    assert_eq!(faulting(cpu, 5, 50).0, "page@2 segment@14 f@25.5 p@52.5");
}
