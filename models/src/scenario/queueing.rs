//! `model = "queueing"`.

use std::sync::Arc;

use sojourn::{Dist, Span};

use super::arrivals;
use super::declaration::{Declaration, Shape, declare};
use super::document::Value;
use super::error::Fault;
use super::field::{Field, Table};
use super::key::{self, Parameter};
use super::{Build, Context, Model, Registry};
use crate::queueing::{Network, QueueingError, Station, name_list};

pub(super) const MODEL: Model = Model {
    name: "queueing",
    help: "A network of queues, simulated or solved",
    keys,
    needs_duration: true,
    read,
};

fn keys(_: &Registry) -> Vec<Declaration> {
    let most = Station::MOST_CUSTOMERS;
    let count = Shape::Either(vec![
        Shape::Whole(1, Station::MOST_SERVERS.into()),
        Shape::word("infinite"),
    ]);
    let station = [
        declare![
        key::positive_drawn_time(
            "service",
            "The time that serving one customer takes. The order is first come, first served"
        ),
        Parameter::new(
            "servers",
            count,
            "How many are served at once. `infinite` makes a pure delay",
            servers
        )
        .default("1")
        .sets(|station: Station, servers| match servers {
            Some(count) => station.servers(count),
            None => station.infinite_servers(),
        }),
        key::whole(
            "waiting_room",
            0..=most,
            "How many can wait, besides those in service. An arrival that finds no place is lost"
        )
        .otherwise("no limit")
        .sets(Station::waiting_room)],
        arrivals::optional_keys("The time between arrivals from outside", &[]),
        declare![
            key::whole(
                "customers",
                1..=most,
                "Closes the network: this many start here, and return in place of leaving"
            )
            .otherwise("")
            .sets(Station::customers),
            key::raw(
                "next",
                Shape::named(Shape::Number(0.0, 1.0)),
                "The probability of going on to this station. The rest leave"
            )
            .otherwise("all leave")
        ],
    ]
    .concat();
    declare![key::tables("stations", station)]
}

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, Fault> {
    let table = root.need("stations")?.open_table()?;
    let count = table.keys().count();
    if count > Network::MOST_STATIONS {
        return Err(table.fault(QueueingError::TooLarge(count)));
    }
    let stations = table
        .fields()
        .map(|(name, field)| station(name, &field, &table));
    let stations = stations.collect::<Result<Vec<Station>, Fault>>()?;
    let network = Network::new(stations).map_err(|error| match &error {
        QueueingError::Station { station, why } => table
            .get(station)
            .map_or_else(|| table.fault(&error), |field| field.fault(why)),
        _ => table.fault(&error),
    })?;
    let unreached = name_list(network.unreached());
    if !unreached.is_empty() {
        context
            .warnings
            .push(format!("no customer ever reaches {unreached}"));
    }
    let solved = network.clone();
    context.theory = Some(Arc::new(move || solved.analyze()));
    Ok(Arc::new(move || network.start()))
}

fn station(name: &str, field: &Field<'_>, all: &Table<'_>) -> Result<Station, Fault> {
    let table = field.table()?;
    if name.is_empty() || name.contains('.') {
        return Err(field.fault("a station needs a name, with no dot in it"));
    }
    let service: Dist<Span> = table.value("service")?;
    let mut station = table.configure(Station::new(name, service))?;
    if let Some(arrivals) = arrivals::optional(&table)? {
        station = station.interarrival(arrivals);
    }
    for (to, chance) in table.named("next")? {
        if !all.keys().any(|name| name == to) {
            return Err(chance
                .fault(format!("there is no station `{to}`"))
                .suggest(to, all.keys()));
        }
        let probability = chance.real(0.0, 1.0);
        station = station.next(
            to,
            probability.map_err(|_| chance.expected("a probability from 0 to 1"))?,
        );
    }
    Ok(station)
}

fn servers(field: &Field<'_>) -> Result<Option<u64>, Fault> {
    match field.value() {
        _ if field.is("infinite") => Ok(None),
        Value::Real(f64::INFINITY) => Ok(None),
        _ => (field.whole(1, Station::MOST_SERVERS).map(Some)).map_err(|fault| {
            fault.help("a station at which nobody waits has \"infinite\" servers")
        }),
    }
}
