//! `model = "servers"`.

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
use super::structure;
use crate::servers::{
    Balancing, Clients, Cluster, Eviction, Proxy, Service, System, SystemBuilder,
};
use crate::structures::{Net, Settings, StructureError};

const MOST_REQUESTS: usize = 1_000_000_000;

pub(super) const MODEL: Model = Model {
    name: "servers",
    help: "Clients, caches and clusters of servers",
    keys,
    needs_duration: true,
    read,
};

type MakeNet = fn() -> Net;

const NETS: [(&str, MakeNet); 5] = [
    ("bus", Net::bus),
    ("crossbar", Net::crossbar),
    ("ring", Net::ring),
    ("star", Net::star),
    ("full", Net::full),
];

fn keys(_: &Plugins) -> Vec<Declaration> {
    let site = declare![net_key(
        "What joins all that is at the site, and its `gate`"
    )];
    declare![
        net_key("What joins the sites, and whatever has no site")
            .sets(|system: SystemBuilder, net| system.net(net)),
        key::tables("sites", site).otherwise(""),
        key::tables("links", structure::link_keys()).otherwise(""),
        key::tables("services", service_keys()).otherwise(""),
        key::tables("clusters", cluster_keys()).otherwise(""),
        key::tables("proxies", proxy_keys()).otherwise(""),
        key::tables("clients", client_keys()),
    ]
}

fn net_key(help: &str) -> Parameter<Net> {
    let fan_out = key::whole("tree", 2..=Cluster::MOST_SERVERS, "");
    let shape = Shape::Either(vec![
        Shape::Choice(NETS.map(|(name, _)| name.to_owned()).into()),
        Shape::Table(declare![fan_out]),
        Shape::list_of(Shape::list_of(Shape::Text)),
    ]);
    Parameter::new("net", shape, help, net).otherwise("no time")
}

fn count_key(name: &str, help: &str) -> Parameter<u64> {
    key::whole(name, 1..=Cluster::MOST_SERVERS as u64, help).default("1")
}

fn site_key(help: &str) -> Parameter<String> {
    key::text("site", help).otherwise("the top")
}

fn service_keys() -> Vec<Declaration> {
    declare![
        key::drawn_time("work", "The time that a request keeps a core of speed 1 busy"),
        key::drawn_count("request_bytes", "The length of a request")
            .default("0")
            .sets(Service::request_bytes),
        key::drawn_count("response_bytes", "The length of a response")
            .default("0")
            .sets(Service::response_bytes),
        key::whole("objects", 1..=Service::MOST_OBJECTS, "How many objects requests are about, which caches can keep")
            .otherwise("nothing is cached"),
        key::number("skew", 0.0..=10.0, "The exponent of Zipf's law for their popularity. The nth is asked for in proportion to 1 / n^skew")
            .default("0")
            .needs("objects"),
        key::texts("calls", "The services that a server asks for, in order, after its own work")
            .otherwise("none"),
    ]
}

fn cluster_keys() -> Vec<Declaration> {
    let balancers = [
        ("random", Balancing::Random),
        ("round-robin", Balancing::RoundRobin),
        ("shortest-queue", Balancing::ShortestQueue),
        ("two-choices", Balancing::TwoChoices),
        ("hash", Balancing::Hash),
    ];
    let members = Shape::list_of(Shape::Whole(0, Cluster::MOST_SERVERS as i128));
    let services = Shape::Either(vec![Shape::one_or_more(Shape::Text), Shape::named(members)]);
    let limit =
        |name: &str, help: &str| key::whole(name, 1..=MOST_REQUESTS, help).otherwise("none");
    declare![
        key::raw("services", services, "What all of its servers offer, or a table of the servers that offer each service. Such a table is `{ db = [0, 1] }`"),
        site_key("Where it stands"),
        count_key("servers", "How many servers it has"),
        count_key("cores", "How many requests each works on at once").sets(Cluster::cores),
        key::speed("speed", "What the time of all work is divided by")
            .default("1")
            .sets(Cluster::speed),
        net_key("What joins its servers and its `gate`").sets(Cluster::net),
        key::choice("balancer", &balancers, "Which server gets a request. Ties go at random, and a hash is of the object, or else of the session")
            .default("random")
            .sets(Cluster::balancing),
        limit("queue_limit", "A request is rejected if its server has this many outstanding")
            .sets(Cluster::queue_limit),
        limit("session_limit", "Like `queue_limit`, but only for the first request of a session")
            .sets(Cluster::session_limit),
    ]
}

fn proxy_keys() -> Vec<Declaration> {
    let evictions = [
        ("lru", Eviction::Lru),
        ("fifo", Eviction::Fifo),
        ("random", Eviction::Random),
    ];
    declare![
        key::whole(
            "capacity",
            0..=Service::MOST_OBJECTS,
            "How many objects it keeps"
        ),
        key::choice("eviction", &evictions, "Which object a full cache evicts")
            .default("lru")
            .sets(Proxy::eviction),
        site_key("Where it stands"),
        key::drawn_time(
            "work",
            "The time that a request keeps one of its cores busy"
        )
        .otherwise("none")
        .sets(Proxy::work),
        count_key("cores", "How many requests it works on at once").sets(Proxy::cores),
    ]
}

fn client_keys() -> Vec<Declaration> {
    [
        declare![key::text("service", "What they ask for")],
        arrivals::required_keys("The time between the starts of sessions"),
        declare![
            key::drawn_count("requests", "How many requests a session has")
                .default("1")
                .sets(Clients::requests),
            key::drawn_time("think", "The time from a response to the next request")
                .default("0s")
                .sets(Clients::think),
            site_key("Where they are"),
            key::text("proxy", "The proxy that they ask").otherwise("none")
        ],
    ]
    .concat()
}

/// The user's names in one section, with their values.
fn entries<'a>(root: &Table<'a>, section: &str) -> Result<Vec<(&'a str, Field<'a>)>, KeyError> {
    let Some(table) = root.optional(section, Field::open_table)? else {
        return Ok(Vec::new());
    };
    let most = System::MOST_OF_A_KIND;
    match table.keys().count() {
        count if count > most => {
            Err(table.error(format!("{count} entries are over the limit of {most}")))
        }
        _ => Ok(table.fields().collect()),
    }
}

fn read(root: &Table<'_>, context: &mut Context) -> Result<Build, KeyError> {
    let mut builder = root.configure(System::builder())?;
    for (name, field) in entries(root, "sites")? {
        builder = builder.site(name, field.table()?.maybe::<Net>("net")?);
    }
    for (pattern, field) in entries(root, "links")? {
        builder = builder.links(pattern, field.table()?.configure(Settings::new())?);
    }
    for (name, field) in entries(root, "services")? {
        builder = builder.service(service(name, &field, root)?);
    }
    for (name, field) in entries(root, "clusters")? {
        builder = builder.cluster(cluster(name, &field, root)?);
    }
    for (name, field) in entries(root, "proxies")? {
        builder = builder.proxy(proxy(name, &field, root)?);
    }
    let groups = entries(root, "clients")?;
    if groups.is_empty() {
        return Err(root.need("clients")?.error("it needs at least one group"));
    }
    for (name, field) in groups {
        builder = builder.clients(clients(name, &field, root)?);
    }
    let system = builder.build().map_err(|error| blame(root, &error))?;
    let solved = system.clone();
    context.theory = Some(Arc::new(move || solved.analyze()));
    Ok(Arc::new(move || _ = system.start()))
}

/// Points at the entry that an error names, or at the one that the named part is in.
fn blame(root: &Table<'_>, error: &StructureError) -> KeyError {
    let find = |section: &str, name: &str| root.get(section)?.open_table().ok()?.get(name);
    let field = match error {
        StructureError::NoMatch { pattern, .. } => find("links", pattern),
        StructureError::Invalid { name, .. } => {
            let owner = name.strip_suffix(".net").unwrap_or(name);
            let last = owner.rsplit('.').next().unwrap_or(owner);
            let sections = ["clusters", "proxies", "clients", "services"];
            (find("sites", owner))
                .or_else(|| {
                    sections
                        .iter()
                        .find_map(|section| find(section, owner).or_else(|| find(section, last)))
                })
                .or_else(|| root.get("net"))
        }
    };
    field.map_or_else(|| root.error(error), |field| field.error(error))
}

/// Checks that `name`, which stands at `field`, is an entry of `section`.
fn known<'a>(
    name: &'a str,
    field: &Field<'_>,
    root: &Table<'_>,
    section: &str,
) -> Result<&'a str, KeyError> {
    let table = root.optional(section, Field::open_table)?;
    let names = || table.iter().flat_map(Table::keys);
    if names().any(|other| other == name) {
        return Ok(name);
    }
    Err(field
        .error(format!("there is no `{name}` under `[{section}]`"))
        .suggest(name, names()))
}

/// Reads a name that refers to an entry of `section`.
fn entry_of<'a>(
    root: &Table<'_>,
    section: &str,
) -> impl Fn(&Field<'a>) -> Result<&'a str, KeyError> {
    move |field| known(field.text()?, field, root, section)
}

fn net(field: &Field<'_>) -> Result<Net, KeyError> {
    match field.value() {
        Value::Text(_) => Ok(NETS[field.choice(NETS.iter().map(|(name, _)| *name))?].1()),
        Value::Table(_) => Ok(Net::tree(field.table()?.value("tree")?)),
        Value::List(_) => {
            let pair = |link: &Field<'_>| match link
                .list()
                .and_then(|_| link.texts())
                .map(<[String; 2]>::try_from)
            {
                Ok(Ok([a, b])) => Ok((a, b)),
                _ => Err(link.expected("two names, such as [\"east\", \"west\"]")),
            };
            Ok(Net::links(
                field
                    .list()?
                    .iter()
                    .map(pair)
                    .collect::<Result<Vec<_>, KeyError>>()?,
            ))
        }
        _ => Err(field.expected("a shape such as \"bus\", a list of links, or { tree = FAN_OUT }")),
    }
}

fn service(name: &str, field: &Field<'_>, root: &Table<'_>) -> Result<Service, KeyError> {
    let table = field.table()?;
    let mut service = table.configure(Service::new(name, table.value::<Dist<Span>>("work")?))?;
    if let Some(objects) = table.maybe("objects")? {
        service = service.objects(objects, table.value("skew")?);
    }
    if let Some(calls) = table.get("calls") {
        for called in calls.texts()? {
            service = service.calls(known(&called, &calls, root, "services")?);
        }
    }
    Ok(service)
}

fn cluster(name: &str, field: &Field<'_>, root: &Table<'_>) -> Result<Cluster, KeyError> {
    let table = field.table()?;
    let servers = table.value::<u64>("servers")? as usize;
    let cluster = table.configure(Cluster::new(name, servers))?;
    let mut cluster = table.apply(cluster, "site", entry_of(root, "sites"), Cluster::site)?;

    let services = table.need("services")?;
    let Ok(placements) = services.open_table() else {
        let serves = |cluster: Cluster, name: &String| {
            Ok(cluster.serves(known(name, &services, root, "services")?))
        };
        return services.texts()?.iter().try_fold(cluster, serves);
    };
    for (name, numbers) in placements.fields() {
        let members = numbers
            .list()?
            .into_iter()
            .map(|number| number.whole(0, servers - 1));
        cluster = cluster.serves_on(
            known(name, &numbers, root, "services")?,
            members.collect::<Result<Vec<_>, KeyError>>()?,
        );
    }
    Ok(cluster)
}

fn proxy(name: &str, field: &Field<'_>, root: &Table<'_>) -> Result<Proxy, KeyError> {
    let table = field.table()?;
    let proxy = table.configure(Proxy::new(name, table.value("capacity")?))?;
    table.apply(proxy, "site", entry_of(root, "sites"), Proxy::site)
}

fn clients(name: &str, field: &Field<'_>, root: &Table<'_>) -> Result<Clients, KeyError> {
    let table = field.table()?;
    let service = entry_of(root, "services")(&table.need("service")?)?;
    let interarrival = arrivals::required(&table)?;
    let clients = table.configure(Clients::new(name, service, interarrival))?;
    let clients = table.apply(clients, "site", entry_of(root, "sites"), Clients::site)?;
    table.apply(clients, "proxy", entry_of(root, "proxies"), Clients::proxy)
}
