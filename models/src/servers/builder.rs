//! Putting a system together.

use std::collections::HashMap;
use std::sync::Arc;

use super::plan::{Offer, PlacedCluster, Plan, Source};
use super::system::System;
use super::{Clients, Cluster, Proxy, Service};
use crate::structures::{Design, Net, NodeSpec, Settings, StructureError};

const MOST_TIERS: usize = 32;
const MOST_CALLS: f64 = 10_000.0;

/// A [`System`] that has not been checked yet. See the [module](super) for an example.
///
/// Every net is called `net`, so the links of a system have names like `net.london-paris`, `london.net.bus` and
/// `london.web.net.server0-switch`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SystemBuilder {
    net: Option<Net>,
    sites: Vec<(String, Option<Net>)>,
    links: Vec<(String, Settings)>,
    services: Vec<Service>,
    clusters: Vec<Cluster>,
    proxies: Vec<Proxy>,
    clients: Vec<Clients>,
}

impl System {
    /// Describes a system.
    pub fn builder() -> SystemBuilder {
        SystemBuilder::default()
    }
}

fn full_name(site: &Option<String>, name: &str) -> String {
    site.as_ref()
        .map_or_else(|| name.to_owned(), |site| format!("{site}.{name}"))
}

/// The index of each name in its list, for one kind of thing.
struct Names<'a> {
    kind: &'static str,
    places: HashMap<&'a str, usize>,
}

impl<'a> Names<'a> {
    fn new(
        kind: &'static str,
        names: impl Iterator<Item = &'a String>,
    ) -> Result<Names<'a>, StructureError> {
        let mut places = HashMap::new();
        for (place, name) in names.enumerate() {
            if place == System::MOST_OF_A_KIND {
                return Err(StructureError::invalid(
                    name,
                    format!("it is one {kind} over the limit of {place}"),
                ));
            }
            if places.insert(name.as_str(), place).is_some() {
                return Err(StructureError::invalid(
                    name,
                    format!("another {kind} has this name"),
                ));
            }
        }
        Ok(Names { kind, places })
    }

    fn find(&self, name: &str, asker: &str) -> Result<usize, StructureError> {
        let place = self.places.get(name).copied();
        place.ok_or_else(|| {
            StructureError::invalid(asker, format!("there is no {} `{name}`", self.kind))
        })
    }
}

impl SystemBuilder {
    /// The net between the sites, and whatever else is at the top. With none, they reach each other in no time.
    pub fn net(mut self, net: Net) -> Self {
        self.net = Some(net);
        self
    }

    /// Adds a site, with the net inside it if it has one. A name like `europe.london` puts it inside another.
    pub fn site(mut self, name: impl Into<String>, net: impl Into<Option<Net>>) -> Self {
        self.sites.push((name.into(), net.into()));
        self
    }

    /// Gives parameters to links, as [`DesignBuilder::links`](crate::structures::DesignBuilder::links) does.
    pub fn links(mut self, pattern: impl Into<String>, settings: Settings) -> Self {
        self.links.push((pattern.into(), settings));
        self
    }

    /// Adds a service.
    pub fn service(mut self, service: Service) -> Self {
        self.services.push(service);
        self
    }

    /// Adds a cluster.
    pub fn cluster(mut self, cluster: Cluster) -> Self {
        self.clusters.push(cluster);
        self
    }

    /// Adds a proxy.
    pub fn proxy(mut self, proxy: Proxy) -> Self {
        self.proxies.push(proxy);
        self
    }

    /// Adds a group of clients.
    pub fn clients(mut self, clients: Clients) -> Self {
        self.clients.push(clients);
        self
    }

    /// Checks every name and connection, and lays the structure out.
    pub fn build(&self) -> Result<System, StructureError> {
        let services = Names::new("service", self.services.iter().map(|service| &service.name))?;
        let proxies = Names::new("proxy", self.proxies.iter().map(|proxy| &proxy.name))?;
        Names::new("cluster", self.clusters.iter().map(|cluster| &cluster.name))?;
        Names::new(
            "group of clients",
            self.clients.iter().map(|clients| &clients.name),
        )?;
        let calls = self.services.iter().map(|service| {
            service
                .calls
                .iter()
                .map(|name| services.find(name, &service.name))
                .collect()
        });
        let calls: Vec<Vec<usize>> = calls.collect::<Result<_, _>>()?;
        let tiers = self.tiers(&calls)?;
        self.check_objects()?;
        let offers = self.offers(&services)?;
        let design = self.design()?;

        let node = |site: &Option<String>, name: &str| {
            design
                .id_of(&full_name(site, name))
                .expect("it was laid out")
        };
        let source = |clients: &Clients| {
            let name = &clients.name;
            if clients
                .interarrival
                .interarrival()
                .is_some_and(|gap| gap.mean().is_zero())
            {
                return Err(StructureError::invalid(
                    name,
                    "the mean time between sessions must be above zero",
                ));
            }
            Ok(Source {
                clients: clients.clone(),
                node: node(&clients.site, name),
                service: services.find(&clients.service, name)?,
                proxy: clients
                    .proxy
                    .as_ref()
                    .map(|proxy| proxies.find(proxy, name))
                    .transpose()?,
            })
        };
        let sources: Vec<Source> = self.clients.iter().map(source).collect::<Result<_, _>>()?;
        let mut wanted = sources
            .iter()
            .map(|source| source.service)
            .chain(calls.iter().flatten().copied());
        if let Some(service) = wanted.find(|service| offers[*service].is_empty()) {
            return Err(StructureError::invalid(
                &self.services[service].name,
                "it is asked for, but no cluster offers it",
            ));
        }
        let placed = |cluster: &Cluster| PlacedCluster {
            cluster: cluster.clone(),
            gate: node(&cluster.site, &cluster.name),
            servers: (0..cluster.servers)
                .map(|number| node(&cluster.site, &format!("{}.server{number}", cluster.name)))
                .collect(),
        };
        Ok(System(Arc::new(Plan {
            services: self.services.clone(),
            clusters: self.clusters.iter().map(placed).collect(),
            proxies: self
                .proxies
                .iter()
                .map(|proxy| (proxy.clone(), node(&proxy.site, &proxy.name)))
                .collect(),
            calls,
            tiers,
            offers,
            sources,
            design,
        })))
    }

    /// How long a chain of calls each service starts.
    fn tiers(&self, calls: &[Vec<usize>]) -> Result<Vec<usize>, StructureError> {
        let (mut tiers, mut requests) = (vec![0; calls.len()], vec![0.0; calls.len()]);
        for _ in 0..=MOST_TIERS {
            for (service, calls) in calls.iter().enumerate() {
                tiers[service] = calls
                    .iter()
                    .map(|called| tiers[*called] + 1)
                    .max()
                    .unwrap_or(0);
                requests[service] = calls.iter().map(|called| requests[*called] + 1.0).sum();
            }
        }
        match (0..calls.len())
            .find(|service| tiers[*service] > MOST_TIERS || requests[*service] > MOST_CALLS)
        {
            Some(service) => {
                let why = format!(
                    "its calls go round in a circle, or are over {MOST_TIERS} deep or {MOST_CALLS} in all"
                );
                Err(StructureError::invalid(&self.services[service].name, why))
            }
            None => Ok(tiers),
        }
    }

    fn check_objects(&self) -> Result<(), StructureError> {
        let (mut total, most) = (0_usize, Service::MOST_OBJECTS);
        for service in &self.services {
            let Some((count, skew)) = service.objects else {
                continue;
            };
            total = total.saturating_add(count);
            if count == 0 || total > most {
                let why = format!(
                    "it needs at least one object, and all services can have {most} together"
                );
                return Err(StructureError::invalid(&service.name, why));
            }
            if !(skew.is_finite() && skew >= 0.0) {
                return Err(StructureError::invalid(
                    &service.name,
                    format!("the skew cannot be {skew}"),
                ));
            }
        }
        Ok(())
    }

    fn offers(&self, services: &Names<'_>) -> Result<Vec<Vec<Offer>>, StructureError> {
        let mut offers: Vec<Vec<Offer>> = self.services.iter().map(|_| Vec::new()).collect();
        for (index, cluster) in self.clusters.iter().enumerate() {
            cluster.why_invalid().map_or(Ok(()), |why| {
                Err(StructureError::invalid(&cluster.name, why))
            })?;
            let all: Arc<[usize]> = (0..cluster.servers).collect();
            for (name, servers) in &cluster.services {
                let offers = &mut offers[services.find(name, &cluster.name)?];
                if offers.last().is_some_and(|offer| offer.cluster == index) {
                    return Err(StructureError::invalid(
                        &cluster.name,
                        format!("it has the service `{name}` twice"),
                    ));
                }
                let some = servers
                    .as_ref()
                    .map(|servers| std::collections::BTreeSet::from_iter(servers.iter().copied()));
                let members =
                    some.map_or_else(|| Arc::clone(&all), |servers| servers.into_iter().collect());
                offers.push(Offer {
                    cluster: index,
                    members,
                });
            }
        }
        Ok(offers)
    }

    fn design(&self) -> Result<Design, StructureError> {
        let sites = Names::new("site", self.sites.iter().map(|(name, _)| name))?;
        let nested = self
            .sites
            .iter()
            .filter_map(|(name, _)| Some((name.rsplit_once('.')?.0, name)));
        let clusters = self
            .clusters
            .iter()
            .map(|cluster| (&cluster.site, &cluster.name));
        let proxies = self.proxies.iter().map(|proxy| (&proxy.site, &proxy.name));
        let clients = self
            .clients
            .iter()
            .map(|clients| (&clients.site, &clients.name));
        let residents = clusters
            .chain(proxies)
            .chain(clients)
            .filter_map(|(site, name)| Some((site.as_deref()?, name)));
        nested
            .chain(residents)
            .try_for_each(|(site, name)| sites.find(site, name).map(drop))?;

        let mut builder = Design::builder(self.inside(None, self.net.as_ref()));
        for cluster in &self.clusters {
            let servers = format!("{}.server*", full_name(&cluster.site, &cluster.name));
            builder = builder.nodes(servers, Settings::new().servers(cluster.cores));
        }
        for proxy in &self.proxies {
            builder = builder.nodes(
                full_name(&proxy.site, &proxy.name),
                Settings::new().servers(proxy.cores),
            );
        }
        for (pattern, settings) in &self.links {
            builder = builder.links(pattern, settings.clone());
        }
        builder.build()
    }

    /// The node of a site, or of the top.
    fn inside(&self, site: Option<&str>, net: Option<&Net>) -> NodeSpec {
        let with_net = |node: NodeSpec, net: Option<&Net>| match net {
            Some(net) => node.net("net", net.clone()),
            None => node,
        };
        let mut node = NodeSpec::new();
        for (name, net) in &self.sites {
            let (above, own) = name
                .rsplit_once('.')
                .map_or((None, name.as_str()), |(above, own)| (Some(above), own));
            if above == site {
                node = node.child(own, self.inside(Some(name), net.as_ref()));
            }
        }
        for cluster in self
            .clusters
            .iter()
            .filter(|cluster| cluster.site.as_deref() == site)
        {
            let servers = NodeSpec::new().repeat("server", cluster.servers, NodeSpec::new());
            node = node.child(&cluster.name, with_net(servers, cluster.net.as_ref()));
        }
        let proxies = self.proxies.iter().map(|proxy| (&proxy.site, &proxy.name));
        let clients = self
            .clients
            .iter()
            .map(|clients| (&clients.site, &clients.name));
        for (at, name) in proxies.chain(clients) {
            if at.as_deref() == site {
                node = node.child(name, NodeSpec::new());
            }
        }
        with_net(node, net)
    }
}
