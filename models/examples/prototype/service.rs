//! A replicated key-value service. Nothing here knows whether it is simulated or real.
//!
//! ```text
//!   node 0         node 1                      node 2
//!             +-- store -------------------------------+
//!   client ---+--> primary --------------> backup      |
//!   client ---+       |                       |        |
//!             |     file                    file       |
//!             +----------------------------------------+
//! ```

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sojourn::Either;
use sojourn_models::app::prelude::*;

type Key = String;

/// Each key's value, as the digest that the service keeps of it.
pub(crate) type Table = BTreeMap<Key, u64>;

#[derive(Debug, Serialize, Deserialize)]
enum Request {
    Put(Key, u64),
    Get(Key),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Response {
    Stored(u64),
    Found(Option<u64>),
}

#[derive(Debug, Serialize, Deserialize)]
enum Update {
    Set(Key, u64),
    Last,
}

#[derive(Debug, Serialize, Deserialize)]
struct Ack;

#[derive(Debug, Serialize, Deserialize)]
struct Stop;

// A port is declared with what comes in and what goes out.
const SERVICE: Port<Request, Response> = Port::interface("service");
const STORE: Port<Response, Request> = Port::interface("store");
const BACKUPS: Port<Ack, Update> = Port::interface("backups");
const PRIMARY: Port<Update, Ack> = Port::interface("primary");
const CONTROL: Port<Stop, Never> = Port::interface("control");
const SWITCH: Port<Never, Stop> = Port::inner("switch");
const LOG: Port<FileReply, FileRequest> = Port::inner("log");
const SCREEN: Port<TerminalReply, TerminalRequest> = Port::inner("screen");

pub(crate) fn application() -> Application {
    Application::new("key-value service")
        .entity("session", session, &[&SWITCH, &SCREEN])
        .entity("client", client, &[&STORE])
        .entity("store", store, &[&SERVICE, &CONTROL])
        .entity("primary", primary, &[&SERVICE, &CONTROL, &BACKUPS, &LOG])
        .entity("backup", backup, &[&PRIMARY, &LOG])
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Workload {
    pub(crate) clients: u32,
    pub(crate) puts_each: u32,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub(crate) table: Table,
    pub(crate) puts_per_second: f64,
}

/// The root: it starts a store, lets clients loose on it, and stops it.
pub(crate) async fn session(me: Entity, load: Workload) -> Outcome<Summary> {
    let store = me.create(store, ()).on(1 % me.nodes()).await?;
    let began = me.now().await;
    let mut clients = Vec::new();
    for _ in 0..load.clients {
        let client = me.create(client, load.puts_each).await?;
        me.connect(client.port(STORE), store.port(SERVICE)).await?;
        clients.push(client);
    }
    for client in &clients {
        me.join(client).await?;
    }
    let elapsed = me.now().await - began;

    me.connect(SWITCH, store.port(CONTROL)).await?;
    me.transmit(SWITCH, Stop).await;
    let table = me.join(&store).await?;

    me.open(SCREEN, terminal, ()).await?;
    let line = format!("{} keys are stored", table.len());
    me.transmit(SCREEN, TerminalRequest::Write(line)).await;
    Ok(Summary {
        table,
        puts_per_second: f64::from(load.clients * load.puts_each) / elapsed.as_secs(),
    })
}

/// Writes keys of its own, and reads each back.
async fn client(me: Entity, puts: u32) -> Outcome {
    for _ in 0..puts {
        let (slot, value) = me.random(|rng| (rng.pick(20), rng.between(0, 9999))).await;
        let key = format!("{}/{slot}", me.name());
        let put = Request::Put(key.clone(), value);
        let put = Dummy::new("document", "a whole document, not a number", 2000, put);
        me.transmit(STORE, put).await;
        let stored = me.get(STORE).await;

        me.transmit(STORE, Request::Get(key)).await;
        match (stored, me.get(STORE).await) {
            (Response::Stored(put), Response::Found(Some(got))) if put == got => {}
            answers => return Err(format!("the store answered {answers:?}").into()),
        }
    }
    Ok(())
}

/// A subsystem: from outside, one service. Inside, a primary and its backup.
async fn store(me: Entity, (): ()) -> Outcome<Table> {
    let primary = me.create(primary, ()).await?;
    let backup = me.create(backup, ()).on(me.nodes() - 1).await?;
    me.connect(primary.port(BACKUPS), backup.port(PRIMARY))
        .await?;
    me.map(SERVICE, primary.port(SERVICE)).await?;
    me.map(CONTROL, primary.port(CONTROL)).await?;

    let table = me.join(&primary).await?;
    if me.join(&backup).await? != table {
        return Err("the replicas differ".into());
    }
    Ok(table)
}

/// Answers a put once the backup has it too.
async fn primary(me: Entity, (): ()) -> Outcome<Table> {
    let mut replica = Replica::open(&me).await?;
    while let Either::First((request, client)) = me.get(SERVICE.with_sender().or(CONTROL)).await {
        let response = match request {
            Request::Get(key) => Response::Found(replica.table.get(&key).copied()),
            Request::Put(key, value) => {
                authorize(&me);
                let digest = stretch(value);
                me.transmit(BACKUPS, Update::Set(key.clone(), digest)).await;
                replica.set(&me, key, digest).await;
                me.get(BACKUPS).await;
                Response::Stored(digest)
            }
        };
        me.reply(&client, response).await;
    }
    me.transmit(BACKUPS, Update::Last).await;
    Ok(replica.table)
}

async fn backup(me: Entity, (): ()) -> Outcome<Table> {
    let mut replica = Replica::open(&me).await?;
    while let Update::Set(key, digest) = me.get(PRIMARY).await {
        replica.set(&me, key, digest).await;
        me.transmit(PRIMARY, Ack).await;
    }
    Ok(replica.table)
}

/// A table, and a log file of its changes.
struct Replica {
    table: Table,
}

impl Replica {
    async fn open(me: &Entity) -> Outcome<Replica> {
        me.open(LOG, file, format!("{}.log", me.name())).await?;
        me.transmit(LOG, FileRequest::Clear).await;
        Ok(Replica {
            table: Table::new(),
        })
    }

    async fn set(&mut self, me: &Entity, key: Key, digest: u64) {
        let record = format!("{key} {digest:016x}");
        me.transmit(LOG, FileRequest::Put(record)).await;
        self.table.insert(key, digest);
    }
}

/// Not written yet, but its time is in the predictions.
fn authorize(me: &Entity) {
    let size = Estimate::lines(20_000);
    me.to_develop("authorize", "checks the client's rights", size, || ());
}

/// A digest that is slow on purpose, as a password's is. This is the written code that costs.
fn stretch(value: u64) -> u64 {
    (0..1_000_000).fold(value, |state, round| {
        (state ^ (state >> 29) ^ round).wrapping_mul(0xbf58_476d_1ce4_e5b9)
    })
}
