//! Distributed applications that run both simulated and for real, after Mühlhäuser's DESIGN.
//!
//! An application is a tree of function entities: async fns that talk through typed ports. A
//! [`Model`] runs it on modelled computers. With the feature `real`, a `Leader` and its `Follower`s
//! run the same functions as processes of the operating system.
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::app::prelude::*;
//! use sojourn_models::network::{LinkSpec, Topology};
//!
//! const SERVICE: Port<u32, u32> = Port::interface("service");
//! const SERVER: Port<u32, u32> = Port::inner("server");
//!
//! async fn squarer(me: Entity, (): ()) -> Outcome {
//!     loop {
//!         let (number, asker) = me.get(SERVICE.with_sender()).await;
//!         me.to_develop("audit", "notes who asked", Estimate::time(3.millis()), || ());
//!         me.reply(&asker, number * number).await;
//!     }
//! }
//!
//! async fn root(me: Entity, number: u32) -> Outcome<u32> {
//!     let server = me.create(squarer, ()).on(1).await?;
//!     me.connect(SERVER, server.port(SERVICE)).await?;
//!     me.transmit(SERVER, number).await;
//!     Ok(me.get(SERVER).await)
//! }
//!
//! let app = Application::new("squares")
//!     .entity("root", root, &[&SERVER])
//!     .entity("squarer", squarer, &[&SERVICE]);
//! let model = Model::new(Links::new(Topology::chain(2).routes()?, LinkSpec::baud(1e6)));
//! let mut sim = Simulation::new();
//! assert_eq!(sim.block_on(model.run(&app, root, 7))??, 49);
//! assert_eq!(sim.report()["to_develop.audit.time"], 0.003);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// From the bottom up:
// - `message`, `port`, `notice`, `exception` and `kind` are plain data, and a `slot` is one entity's queues.
// - `host` is what a runtime provides, and `recording` keeps what entities did.
// - `admin` routes messages between a node's slots, and an `entity` runs the code that the `application`
//   declares. These need each other, since entities create entities.
// - `simulated` and `real` are the two runtimes.

mod admin;
mod application;
mod calibration;
mod devices;
mod entity;
mod error;
mod estimate;
mod exception;
mod host;
mod kind;
mod message;
mod notice;
mod port;
#[cfg(feature = "real")]
mod real;
mod recording;
mod select;
mod simulated;
mod slot;
mod storage;

pub use application::{Application, EntityFn};
pub use calibration::Calibration;
pub use devices::{
    COMMANDS, FILE, FileReply, FileRequest, TERMINAL, TerminalReply, TerminalRequest, commands,
    file, terminal,
};
pub use entity::{Create, Delayed, Endpoint, Entity, Subsystem};
pub use error::{AppError, Failure, Outcome};
pub use estimate::Estimate;
pub use exception::{Exception, FAILED};
pub use message::{Dummy, Message, Never};
pub use port::{AnyPort, Port, Sender};
#[cfg(feature = "real")]
pub use real::{Follower, Leader, send_command};
pub use recording::{RecordedMessage, Recording};
pub use select::{Only, Or, Select, WithSender};
pub use simulated::{
    CommunicationSubsystem, FileIo, FileModule, Links, Load, Machine, Model, Parcel, Station,
    System,
};
pub use storage::FileAccess;

/// What most applications need: `use sojourn_models::app::prelude::*`.
pub mod prelude {
    pub use super::{
        Application, Calibration, Dummy, Entity, Estimate, Exception, FAILED, Failure, FileReply,
        FileRequest, Links, Load, Machine, Model, Never, Outcome, Port, Recording, Select,
        TerminalReply, TerminalRequest, commands, file, terminal,
    };
    #[cfg(feature = "real")]
    pub use super::{Follower, Leader};
}
