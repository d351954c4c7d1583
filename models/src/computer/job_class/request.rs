//! The profile of a job class.

use std::rc::Rc;

use sojourn::{Dist, Draws, LockGuard, Span, TimedOut, hold, timeout};

use super::{Demand, Hardware, JobClass, Running};
use crate::computer::cpu::Job;
use crate::computer::memory::{Image, Program};

/// One thing that a request does. A lock is named by its place among those of the [`Hardware`].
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

pub(super) async fn request(running: Rc<Running>, mut rng: Draws) -> Result<(), String> {
    let Running {
        class,
        hardware,
        cpu_class,
    } = &*running;
    if let Demand::Profile(profile) = &class.demand {
        return profile.0(*hardware, rng).await;
    }
    let mut job = hardware.cpu().job_of(cpu_class);
    let loops = rng.draw(&class.loops);
    // What only some classes need is boxed, so that a plain request is small.
    let image = match hardware.memory().zip(program(class, loops, &job, &mut rng)) {
        Some((memory, program)) => Some(Box::pin(memory.load(program)).await),
        None => None,
    };
    for _ in 0..loops {
        let work = match &class.demand {
            Demand::Time(time) => rng.draw(time),
            Demand::Instructions(count) => job.work_of(rng.draw(count)),
            Demand::Steps(steps) => {
                let steps = Box::pin(follow(steps, *hardware, &mut job, image.as_ref(), &mut rng));
                steps.await.map_err(|why| why.to_string())?;
                continue;
            }
            Demand::Profile(_) => break,
        };
        if let Some(image) = &image {
            Box::pin(image.run(&mut job, work)).await;
            job.leave();
        } else {
            job.run_and_leave(work).await;
        }
        if let Some(disks) = hardware.computer.disks {
            disks.io(rng.pick(disks.count())).await;
        }
    }
    Ok(())
}

/// The job keeps its core from one `Run` to the next, unless it has to wait in between.
async fn follow(
    steps: &[Step],
    hardware: Hardware,
    job: &mut Job,
    image: Option<&Image>,
    rng: &mut Draws,
) -> Result<(), TimedOut> {
    let mut held: Vec<(usize, LockGuard)> = Vec::new();
    for step in steps {
        match step {
            Step::Run(work) => match image {
                Some(image) => image.run(job, rng.draw(work)).await,
                None => job.run(rng.draw(work)).await,
            },
            Step::Sleep(time) => {
                job.leave();
                hold(rng.draw(time)).await;
            }
            Step::Io(disk) => {
                let disks = hardware.disks();
                job.leave();
                disks
                    .io(disk.unwrap_or_else(|| rng.pick(disks.count())))
                    .await;
            }
            Step::Lock(lock, None) => held.push((*lock, hardware.lock_at(*lock).lock().await)),
            Step::Lock(lock, Some(limit)) => {
                let guard = timeout(rng.draw(limit), hardware.lock_at(*lock).lock()).await?;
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
        Demand::Profile(_) => return None,
    };
    let [working_set, segment] = [&class.working_set, &class.segment]
        .map(|size| size.as_ref().map_or(pages, |size| rng.draw(size)));
    let program = Program::new(pages, mean_loop * loops);
    Some(program.working_set(working_set).segment(segment))
}
