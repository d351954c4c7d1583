//! The profile of a job class.

use std::rc::Rc;
use std::sync::Arc;

use sojourn::{Dist, Draws, Lock, LockGuard, Span, TimedOut, hold, timeout};

use super::{Computer, Demand, JobClass};
use crate::computer::cpu::{Class, Job};
use crate::computer::memory::{Image, Program};

/// One thing that a request does. A lock is named by its place among those of the [`Site`].
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "scenario"), expect(dead_code))]
pub(crate) enum Step {
    Run(Dist<Span>),
    Sleep(Dist<Span>),
    /// On this disk, or on any.
    Io(Option<usize>),
    /// With how long to wait before the request fails.
    Lock(usize, Option<Dist<Span>>),
    Unlock(usize),
}

/// What the requests of a class run on.
#[derive(Clone)]
pub(super) struct Site {
    pub(super) computer: Computer,
    pub(super) locks: Rc<[Lock]>,
    pub(super) cpu_class: Arc<Class>,
}

pub(super) async fn request(
    site: Rc<Site>,
    class: Rc<JobClass>,
    mut rng: Draws,
) -> Result<(), TimedOut> {
    let mut job = site.computer.cpu.job().of_class(&site.cpu_class);
    if class.weight != 1 {
        job = job.weight(class.weight);
    }
    let loops = rng.draw(&class.loops);
    // What only some classes need is boxed, so that a plain request is small.
    let image = match (site.computer.memory).zip(program(&class, loops, &job, &mut rng)) {
        Some((memory, program)) => Some(Box::pin(memory.load(program)).await),
        None => None,
    };
    for _ in 0..loops {
        let work = match &class.demand {
            Demand::Time(time) => rng.draw(time),
            Demand::Instructions(count) => job.work_of(rng.draw(count)),
            Demand::Steps(steps) => {
                Box::pin(follow(steps, &site, &mut job, image.as_ref(), &mut rng)).await?;
                continue;
            }
        };
        compute(&mut job, image.as_ref(), work).await;
        job.leave();
        if let Some(disks) = site.computer.disks {
            disks.io(rng.pick(disks.count())).await;
        }
    }
    Ok(())
}

async fn compute(job: &mut Job, image: Option<&Image>, work: Span) {
    match image {
        Some(image) => Box::pin(image.run(job, work)).await,
        None => job.run(work).await,
    }
}

/// The job keeps its core from one `Run` to the next, unless it has to wait in between.
async fn follow(
    steps: &[Step],
    site: &Site,
    job: &mut Job,
    image: Option<&Image>,
    rng: &mut Draws,
) -> Result<(), TimedOut> {
    let mut held: Vec<(usize, LockGuard)> = Vec::new();
    for step in steps {
        match step {
            Step::Run(work) => compute(job, image, rng.draw(work)).await,
            Step::Sleep(time) => {
                job.leave();
                hold(rng.draw(time)).await;
            }
            Step::Io(disk) => {
                let disks = site.computer.disks.expect("a class with I/O has disks");
                job.leave();
                disks
                    .io(disk.unwrap_or_else(|| rng.pick(disks.count())))
                    .await;
            }
            Step::Lock(lock, None) => held.push((*lock, site.locks[*lock].lock().await)),
            Step::Lock(lock, Some(limit)) => {
                let guard = timeout(rng.draw(limit), site.locks[*lock].lock()).await?;
                held.push((*lock, guard));
            }
            Step::Unlock(lock) => held.retain(|(other, _)| other != lock),
        }
    }
    job.leave();
    Ok(())
}

/// The program of a request of `loops`, whose CPU time is taken to be that of so many mean loops.
fn program(class: &JobClass, loops: u64, job: &Job, rng: &mut Draws) -> Option<Program> {
    let pages = rng.draw(class.pages.as_ref()?).max(1);
    let mean_work = |step: &Step| match step {
        Step::Run(work) => work.mean(),
        _ => Span::ZERO,
    };
    let mean_loop = match &class.demand {
        Demand::Time(time) => time.mean(),
        Demand::Instructions(count) => job.work_of(count.mean()),
        Demand::Steps(steps) => steps.iter().map(mean_work).sum(),
    };
    let [working_set, segment] = [&class.working_set, &class.segment]
        .map(|size| size.as_ref().map_or(pages, |size| rng.draw(size)));
    let program = Program::new(pages, mean_loop * loops);
    Some(program.working_set(working_set).segment(segment))
}
