//! The real clock, files and terminal.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::future::{pending, ready};
use std::io::{self, Write};
use std::rc::Rc;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use futures::channel::mpsc::UnboundedReceiver;
use futures::channel::oneshot;
use futures::lock::Mutex;
use futures::{FutureExt, StreamExt};
use sojourn::{Simulation, Span, Stream, Time};

use super::frame::{Frame, Settings};
use super::network::Peer;
use super::transits::TransitTimes;
use crate::app::calibration::Calibration;
use crate::app::estimate::Unwritten;
use crate::app::host::{Host, Task};
use crate::app::kind::Kind;
use crate::app::notice::Notice;
use crate::app::storage::{FileAccess, Storage, read_line};

type Reading = oneshot::Receiver<io::Result<Option<String>>>;

pub(super) struct RealHost {
    node: usize,
    settings: Settings,
    line_limit: usize,
    /// An instant, and the time of the run at that instant. The wall clock may jump, so it is read only once.
    clock: (Instant, Duration),
    pub(super) peers: RefCell<BTreeMap<usize, Peer>>,
    commands: Rc<Mutex<UnboundedReceiver<String>>>,
    /// The read of standard input in progress. It goes on if its caller gives up, and the next caller takes it over.
    reading: Rc<Mutex<Option<Reading>>>,
    /// A simulation that is never run. It holds the streams, so that they are those of a simulated run
    /// with the same seed.
    streams: Simulation,
    /// The nanoseconds of one statement, if unwritten code is to keep the CPU busy for its estimate.
    statement_ns: Option<f64>,
    pub(super) spent: Cell<Duration>,
    pub(super) notices: Cell<u64>,
    pub(super) transits: RefCell<TransitTimes>,
    /// In a calibration, when an entity last computed.
    last_busy: Cell<Time>,
}

impl RealHost {
    pub(super) fn new(
        node: usize,
        settings: Settings,
        line_limit: usize,
        peers: BTreeMap<usize, Peer>,
        commands: UnboundedReceiver<String>,
    ) -> RealHost {
        RealHost {
            node,
            line_limit,
            peers: RefCell::new(peers),
            commands: Rc::new(Mutex::new(commands)),
            reading: Rc::default(),
            streams: Simulation::seeded(settings.seed),
            statement_ns: settings
                .spends_estimates
                .then(|| Calibration::of_this_machine().statement_ns),
            spent: Cell::default(),
            notices: Cell::default(),
            transits: RefCell::default(),
            last_busy: Cell::new(Time::ZERO),
            clock: (Instant::now(), settings.epoch.elapsed().unwrap_or_default()),
            settings,
        }
    }

    /// Times a notice that has just come, unless it may have waited for an entity, which a simulation models itself.
    pub(super) fn time_transit(&self, from: usize, sent: Time) {
        if self.last_busy.get() < sent {
            let nanos = self
                .now()
                .as_nanos()
                .wrapping_sub(sent.as_nanos())
                .cast_signed();
            self.transits.borrow_mut().add(from, nanos);
        }
    }

    /// Queues a frame for `node`. A failed connection is not reported here, but by an `Event::Lost`.
    pub(super) fn send_frame(&self, node: usize, frame: Frame) {
        if let Some(peer) = self.peers.borrow().get(&node) {
            let _ = peer.unbounded_send(frame);
        }
    }
}

impl Host for RealHost {
    fn now(&self) -> Time {
        Span::try_from(self.clock.1 + self.clock.0.elapsed()).map_or(Time::MAX, Time::from)
    }

    fn spawn(&self, _name: &str, task: Task) {
        tokio::task::spawn_local(task);
    }

    fn sleep(&self, span: Span) -> Task {
        tokio::time::sleep(span.into()).boxed_local()
    }

    fn send(&self, node: usize, notice: Notice) {
        self.notices.update(|notices| notices + 1);
        let frame = match self.settings.is_calibrating && !matches!(notice, Notice::Finish) {
            true => Frame::Timed(self.now().as_nanos(), notice),
            false => Frame::Notice(notice),
        };
        self.send_frame(node, frame);
    }

    fn stream(&self, name: &str) -> Stream {
        self.streams.enter(|| Stream::new(name))
    }

    fn compute(&self, _kind: &Kind, _phase: &str, unwritten: &[Unwritten]) -> Task {
        let work = self.statement_ns.map(|statement| {
            unwritten
                .iter()
                .map(|code| code.estimate.at(statement))
                .sum::<Span>()
        });
        if let Some(work) = work.filter(|work| !work.is_zero()) {
            let start = ThreadTime::now();
            while start.elapsed() < work.into() {}
            self.spent.update(|spent| spent + work.into());
        }
        if self.settings.is_calibrating {
            self.last_busy.set(self.now());
        }
        tokio::task::yield_now().boxed_local()
    }

    fn open_file(&self, name: &str) -> io::Result<Storage> {
        Storage::on_disk(&self.settings.directory, self.node, name)
    }

    fn access_file(&self, _name: &str, _access: FileAccess) -> Task {
        ready(()).boxed_local()
    }

    fn unblock(&self, work: Box<dyn FnOnce() -> io::Result<()> + Send>) -> Task<io::Result<()>> {
        tokio::task::spawn_blocking(work)
            .map(|done| done?)
            .boxed_local()
    }

    fn write_line(&self, line: String) -> io::Result<()> {
        writeln!(io::stdout(), "{line}")
    }

    fn read_line(&self) -> Task<io::Result<Option<String>>> {
        let (reading, limit) = (Rc::clone(&self.reading), self.line_limit);
        async move {
            let mut reading = reading.lock().await;
            let line = reading.get_or_insert_with(|| {
                // A thread of its own, since tokio would wait at exit for a blocking task that waits for the user.
                let (typed, line) = oneshot::channel();
                std::thread::spawn(move || typed.send(read_line(&mut io::stdin().lock(), limit)));
                line
            });
            let line = line.await;
            *reading = None;
            line.map_err(io::Error::other)?
        }
        .boxed_local()
    }

    fn next_command(&self) -> Task<String> {
        let commands = Rc::clone(&self.commands);
        async move {
            match commands.lock().await.next().await {
                Some(command) => command,
                None => pending().await,
            }
        }
        .boxed_local()
    }
}
