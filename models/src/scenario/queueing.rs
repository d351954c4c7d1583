//! `model = "queueing"`.

use std::sync::Arc;

use sojourn::{Dist, Span};

use super::arrivals;
use super::context::{Build, Context};
use super::declaration::{Declaration, Shape, declare};
use super::document::Value;
use super::error::KeyError;
use super::field::{Field, Table};
use super::key::{self, Parameter};
use super::model::Model;
use super::plugins::Plugins;
use super::policy::PolicySpec;
use crate::computer::{LcfsPreemptive, PreemptivePriority, Priority, ProcessorSharing};
use crate::queueing::{Class, Network, QueueingError, Station, name_list};

pub(super) const MODEL: Model = Model {
    name: "queueing",
    help: "A network of queues, simulated or solved",
    keys,
    needs_duration: true,
    read,
};

fn keys(plugins: &Plugins) -> Vec<Declaration> {
    declare![
        key::tables("stations", station_keys(plugins)),
        key::tables("classes", class_keys()).otherwise("")
    ]
}

fn or_by_name(shape: Shape, each: Shape) -> Shape {
    Shape::Either(vec![shape, Shape::named(each)])
}

fn station_keys(plugins: &Plugins) -> Vec<Declaration> {
    let most = Station::MOST_CUSTOMERS;
    let count = Shape::Either(vec![
        Shape::Whole(1, Station::MOST_SERVERS.into()),
        Shape::word("infinite"),
    ]);
    let by_class = |is_positive| {
        or_by_name(
            Shape::DrawnTime { is_positive },
            Shape::DrawnTime { is_positive },
        )
    };
    let chance = || Shape::Number(0.0, 1.0);
    let route = or_by_name(chance(), or_by_name(chance(), chance()));
    let service = declare![
        key::raw("service", by_class(true), "The time that serving one customer takes, or a table of them by class"),
        Parameter::new("servers", count, "How many are served at once. `infinite` makes a pure delay", servers)
            .default("1")
            .sets(|station: Station, servers| match servers {
                Some(count) => station.servers(count),
                None => station.infinite_servers(),
            }),
        key::whole("waiting_room", 0..=most, "How many can wait, besides those in service. An arrival that finds no place is lost")
            .otherwise("no limit")
            .sets(Station::waiting_room),
        key::raw("patience", by_class(false), "How long an arrival waits for its service to begin before it leaves the network, or a table of that by class")
            .otherwise("no limit"),
    ];
    let routes = declare![
        key::whole("customers", 1..=most, "Closes a network without classes: this many start here, and return in place of leaving")
            .otherwise("")
            .sets(Station::customers),
        key::raw("next", Shape::named(route), "The probability of going on to this station. The rest leave. Under the name of a class, a table of that class's own routes")
            .otherwise("all leave"),
        key::raw("fork", Shape::list_of(Shape::Text), "Stations that each get a task after a customer's service. The customer goes on when the tasks have all left the network")
            .otherwise(""),
        plugins.policies.choice("policy", "Who is served next").default("fcfs"),
    ];
    let arrivals = arrivals::optional_keys(
        "The time between arrivals from outside, which have no class",
        &[],
    );
    [service, arrivals, routes, plugins.policies.keys()].concat()
}

fn class_keys() -> Vec<Declaration> {
    let start = declare![
        key::text("station", "Where its customers start").otherwise("required with customers or arrivals"),
        key::whole("customers", 1..=Station::MOST_CUSTOMERS, "Makes the class closed: this many start at its station, and return there in place of leaving")
            .otherwise("")
            .needs("station"),
    ];
    let urgency = declare![
        key::whole(
            "priority",
            i32::MIN..=i32::MAX,
            "Higher goes first under the two priority policies"
        )
        .default("0")
        .sets(Class::priority),
        key::whole(
            "weight",
            1..=u32::MAX,
            "A customer's claim on the servers under `lottery` and `weighted-fair`"
        )
        .default("1")
        .sets(Class::weight),
        key::whole("nice", -20..=19, "Its nice level under `linux`")
            .default("0")
            .sets(Class::nice),
        key::drawn_time(
            "deadline",
            "How long a response should take. `earliest-deadline-first` goes by it"
        )
        .otherwise("none")
        .sets(Class::deadline),
    ];
    let arrivals = arrivals::optional_keys(
        "Makes the class open: the time between arrivals from outside",
        &["customers"],
    );
    [start, arrivals, urgency].concat()
}

/// The names that a scenario gives to its stations, or to its classes.
struct Names<'a> {
    kind: &'static str,
    all: Vec<&'a str>,
}

impl<'a> Names<'a> {
    fn of(kind: &'static str, tables: &[(&'a str, Field<'a>)]) -> Result<Names<'a>, KeyError> {
        match tables
            .iter()
            .find(|(name, _)| name.is_empty() || name.contains('.'))
        {
            Some((_, field)) => {
                Err(field.error(format!("a {kind} needs a name, with no dot in it")))
            }
            None => Ok(Names {
                kind,
                all: tables.iter().map(|(name, _)| *name).collect(),
            }),
        }
    }

    /// Gives an error at `field` unless `name` is one of the names.
    fn check(&self, name: &str, field: &Field<'_>) -> Result<(), KeyError> {
        if self.all.contains(&name) {
            return Ok(());
        }
        let error = field.error(format!("there is no {} `{name}`", self.kind));
        Err(error.suggest(name, self.all.iter().copied()))
    }

    /// The entries of a table, each of whose keys must be one of the names.
    fn entries<'f>(&self, table: &Field<'f>) -> Result<Vec<(&'f str, Field<'f>)>, KeyError> {
        let entries: Vec<_> = table.open_table()?.fields().collect();
        entries
            .iter()
            .try_for_each(|(name, field)| self.check(name, field))?;
        Ok(entries)
    }
}

struct Reader<'a> {
    stations: Names<'a>,
    classes: Names<'a>,
}

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, KeyError> {
    let (station_tables, class_tables) = (root.named("stations")?, root.named("classes")?);
    if station_tables.len() > Network::MOST_STATIONS {
        return Err(root
            .need("stations")?
            .error(QueueingError::TooLarge(station_tables.len())));
    }
    let reader = Reader {
        stations: Names::of("station", &station_tables)?,
        classes: Names::of("class", &class_tables)?,
    };
    let classes = class_tables
        .iter()
        .map(|(name, field)| reader.class(name, &field.table()?));
    let classes = classes.collect::<Result<Vec<Class>, KeyError>>()?;
    let stations = station_tables
        .iter()
        .map(|(name, field)| reader.station(name, &field.table()?, context));
    let stations = stations.collect::<Result<Vec<Station>, KeyError>>()?;
    let network = match Network::with_classes(stations, classes) {
        Ok(network) => network,
        Err(error) => return Err(locate(&error, root)?),
    };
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

/// Turns `error` into one that points at the station or class that it is about.
fn locate(error: &QueueingError, root: &Table<'_>) -> Result<KeyError, KeyError> {
    let entry = |table: &str, name: &str| root.need(table)?.open_table()?.need(name);
    Ok(match error {
        QueueingError::Station { station, key, why } => {
            let station = entry("stations", station)?;
            let table = station.open_table()?;
            key.and_then(|key| table.get(key))
                .unwrap_or(station)
                .error(why)
        }
        QueueingError::Class { class, why } => entry("classes", class)?.error(why),
        _ => root.need("stations")?.error(error),
    })
}

fn is_table(field: &Field<'_>) -> bool {
    matches!(field.value(), Value::Table(_))
}

impl Reader<'_> {
    fn class(&self, name: &str, table: &Table<'_>) -> Result<Class, KeyError> {
        let station = || self.station_in(&table.need("station")?);
        let class = match (
            table.maybe::<usize>("customers")?,
            arrivals::optional(table)?,
        ) {
            (Some(customers), _) => Class::closed(name, station()?, customers),
            (None, Some(arrivals)) => Class::open(name, station()?, arrivals),
            (None, None) => match table.get("station") {
                Some(station) => {
                    return Err(
                        station.error("it needs `customers`, `interarrival` or `phases` too")
                    );
                }
                None => Class::new(name),
            },
        };
        table.configure(class)
    }

    fn station_in(&self, field: &Field<'_>) -> Result<String, KeyError> {
        self.stations.check(field.text()?, field)?;
        Ok(field.text()?.to_owned())
    }

    fn station(
        &self,
        name: &str,
        table: &Table<'_>,
        context: &mut Context,
    ) -> Result<Station, KeyError> {
        let service = table.need("service")?;
        let mut station = match is_table(&service) {
            true => self.by_class(
                Station::by_class(name),
                &service,
                Field::positive_dist,
                Station::service_for,
            )?,
            false => Station::new(name, service.positive_dist()?),
        };
        station = match table.get("patience") {
            Some(each) if is_table(&each) => {
                self.by_class(station, &each, Field::dist, Station::patience_for)?
            }
            Some(patience) => station.patience(patience.dist::<Span>()?),
            None => station,
        };
        if let Some(arrivals) = arrivals::optional(table)? {
            station = station.interarrival(arrivals);
        }
        if let Some(policy) = PolicySpec::read(&[table], context)? {
            station = with_policy(station, format!("station.{name}"), policy);
        }
        if let Some(fork) = table.get("fork") {
            let targets = fork
                .list()?
                .into_iter()
                .map(|target| self.station_in(&target));
            station = station.fork(targets.collect::<Result<Vec<String>, KeyError>>()?);
        }
        for (to, field) in table.named("next")? {
            station = if is_table(&field) {
                // A route that nobody takes gives the class routes of its own, even if its table is empty.
                self.routes_of_class(station.next_for(to, name, 0.0), to, &field)?
            } else {
                self.stations.check(to, &field)?;
                station.next(to, probability(&field)?)
            };
        }
        table.configure(station)
    }

    fn by_class<'f>(
        &self,
        mut station: Station,
        table: &Field<'f>,
        read: fn(&Field<'f>) -> Result<Dist<Span>, KeyError>,
        set: fn(Station, &'f str, Dist<Span>) -> Station,
    ) -> Result<Station, KeyError> {
        for (class, time) in self.classes.entries(table)? {
            station = set(station, class, read(&time)?);
        }
        Ok(station)
    }

    fn routes_of_class(
        &self,
        mut station: Station,
        class: &str,
        table: &Field<'_>,
    ) -> Result<Station, KeyError> {
        self.classes.check(class, table).map_err(|error| {
            match self.stations.all.contains(&class) {
                true => error.help(
                    "a change of class is written `next.CLASS.STATION.NEW_CLASS = PROBABILITY`",
                ),
                false => error,
            }
        })?;
        for (to, field) in self.stations.entries(table)? {
            if !is_table(&field) {
                station = station.next_for(class, to, probability(&field)?);
                continue;
            }
            for (new_class, chance) in self.classes.entries(&field)? {
                station = station.next_as(class, to, new_class, probability(&chance)?);
            }
        }
        Ok(station)
    }
}

/// Gives `station` its policy. Theory recognizes a policy by its Rust type, so the ones that it can
/// solve are passed unboxed.
fn with_policy(station: Station, part: String, policy: PolicySpec) -> Station {
    match policy.name.as_str() {
        "fcfs" => station,
        "processor-sharing" => station.policy(ProcessorSharing::default),
        "lcfs-preemptive" => station.policy(LcfsPreemptive::default),
        "priority" => station.policy(Priority::default),
        "priority-preemptive" => station.policy(PreemptivePriority::default),
        _ => station.policy(move || policy.build(&part)),
    }
}

fn probability(field: &Field<'_>) -> Result<f64, KeyError> {
    (field.real(0.0, 1.0)).map_err(|_| field.expected("a probability from 0 to 1"))
}

fn servers(field: &Field<'_>) -> Result<Option<u64>, KeyError> {
    match field.value() {
        _ if field.is("infinite") => Ok(None),
        Value::Real(f64::INFINITY) => Ok(None),
        _ => (field.whole(1, Station::MOST_SERVERS).map(Some)).map_err(|error| {
            error.help("a station at which nobody waits has \"infinite\" servers")
        }),
    }
}
