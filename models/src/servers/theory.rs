//! The queues that a system's requests pass, and the hit ratios of its caches.

use std::collections::{BTreeMap, BTreeSet};

use sojourn::{Report, Row, Unit};

use super::balancing::{Balancing, bucket};
use super::cache::Eviction;
use super::plan::{Offer, PlacedCluster, Plan, Source};
use super::{Proxy, Service};
use crate::queueing::{Unsolvable, explain};
use crate::structures::Id;
use crate::structures::theory::{Demands, Trips, Waits};

/// The most objects over all caches and hashing clusters. Solving for that many takes some seconds.
const MOST_OBJECTS: usize = 2 * Service::MOST_OBJECTS;

fn request_rate(source: &Source) -> f64 {
    let gap = source.clients.interarrival.interarrival();
    source.clients.requests.moment(1) / gap.expect("`analyze` refuses any other arrivals").moment(1)
}

pub(super) fn analyze(plan: &Plan) -> Result<Report, Unsolvable> {
    obstacle(plan).map_or(Ok(()), |why| Err(Unsolvable::Beyond(why)))?;
    for source in &plan.sources {
        Unsolvable::steady_gap(&source.clients.interarrival)?;
    }
    let mut derivation = Derivation {
        plan,
        demands: Demands::new(&plan.design),
        shares: plan
            .services
            .iter()
            .zip(&plan.offers)
            .map(|(service, offers)| {
                offers
                    .iter()
                    .map(|offer| shares(service, offer, &plan.clusters[offer.cluster]))
                    .collect()
            })
            .collect(),
        cluster_rates: vec![0.0; plan.clusters.len()],
    };
    let (mut rows, mut approximations) = (Vec::new(), Vec::new());
    let mut hit_ratios = Vec::new();
    for (index, (proxy, _)) in plan.proxies.iter().enumerate() {
        let mut rates = vec![0.0; plan.services.len()];
        for source in plan
            .sources
            .iter()
            .filter(|source| source.proxy == Some(index))
        {
            rates[source.service] += request_rate(source);
        }
        let (hits, rate) = (
            che_hit_ratios(proxy, &plan.services, &rates),
            rates.iter().sum::<f64>(),
        );
        let ratio = rates
            .iter()
            .zip(&hits)
            .map(|(rate, hits)| rate * hits)
            .sum::<f64>()
            / rate;
        let row = Row::new("Proxies", format!("proxy.{}", proxy.name)).with(
            "requests",
            rate,
            Unit::PerSecond,
        );
        rows.push(row.with("hit_ratio", ratio, Unit::Fraction));
        hit_ratios.push(hits);
    }
    if !plan.proxies.is_empty() {
        approximations
            .push("of hit ratios, by Che's, and so of the loads behind proxies".to_owned());
    }
    let trips = plan
        .sources
        .iter()
        .map(|source| derivation.follow(source, &hit_ratios));
    let trips: Vec<Trips> = trips.collect::<Result<_, _>>()?;
    derivation.demands.check_loads()?;
    for (index, placed) in plan.clusters.iter().enumerate() {
        let row = Row::new("Clusters", format!("cluster.{}", placed.cluster.name));
        rows.push(row.with("requests", derivation.cluster_rates[index], Unit::PerSecond));
        approximations.extend(derivation.balance(index)?);
    }

    let mut report = Report::theory();
    let waits = derivation.demands.solve(&mut report)?;
    let response = |name: &str, population: f64, rate: f64| {
        Row::new("Distributions", name).with("mean", population / rate, Unit::Seconds)
    };
    let populations: Vec<f64> = trips.iter().map(|trips| waits.population(trips)).collect();
    report.add(
        response(
            "response",
            populations.iter().sum(),
            plan.sources.iter().map(request_rate).sum(),
        )
        .headline("mean"),
    );
    for (source, population) in plan.sources.iter().zip(populations) {
        let (name, rate) = (
            format!("clients.{}", source.clients.name),
            request_rate(source),
        );
        report.add(response(&format!("{name}.response"), population, rate));
        report.add(Row::new("Clients", name).with("requests", rate, Unit::PerSecond));
    }
    rows.into_iter().for_each(|row| report.add(row));
    let is_poisson = |source: &Source| {
        source
            .clients
            .interarrival
            .interarrival()
            .is_some_and(|gap| gap.is_exponential())
            && source.clients.requests.max() == Some(1)
    };
    if !(waits.is_product_form && plan.sources.iter().all(is_poisson)) {
        approximations.push(Waits::APPROXIMATION.to_owned());
    }
    explain(&mut report, Waits::METHOD, &approximations);
    Ok(report)
}

fn obstacle(plan: &Plan) -> Option<String> {
    let cached: BTreeSet<(usize, usize)> = plan
        .sources
        .iter()
        .filter_map(|source| Some((source.service, source.proxy?)))
        .collect();
    let hashed = plan
        .offers
        .iter()
        .enumerate()
        .flat_map(|(service, offers)| {
            let hashes =
                |offer: &&Offer| plan.clusters[offer.cluster].cluster.balancing == Balancing::Hash;
            offers.iter().filter(hashes).map(move |_| service)
        });
    let services = cached.into_iter().map(|(service, _)| service).chain(hashed);
    if services
        .map(|service| plan.services[service].objects.unwrap_or_default().0)
        .sum::<usize>()
        > MOST_OBJECTS
    {
        return Some(format!(
            "its caches and hashes are for over {MOST_OBJECTS} objects in all"
        ));
    }
    let clusters = plan
        .clusters
        .iter()
        .filter_map(|PlacedCluster { cluster, .. }| {
            let what = if cluster.queue_limit.or(cluster.session_limit).is_some()
                || cluster.admission.is_some()
            {
                "admission control"
            } else if cluster.balancer.is_some() {
                "a balancer of its own"
            } else {
                return None;
            };
            Some(format!("the cluster `{}` has {what}", cluster.name))
        });
    let proxies = plan
        .proxies
        .iter()
        .filter(|(proxy, _)| proxy.cache.is_some());
    clusters
        .chain(
            proxies.map(|(proxy, _)| format!("the proxy `{}` has a cache of its own", proxy.name)),
        )
        .next()
}

/// Each service's hit ratio at a proxy that is asked for them at these `rates`.
///
/// Che's approximation takes every object to stay for one time after a request, which is just long enough to fill the cache.
fn che_hit_ratios(proxy: &Proxy, services: &[Service], rates: &[f64]) -> Vec<f64> {
    let popularity = |(service, rate): (&Service, &f64)| {
        if *rate > 0.0 {
            service.popularity()
        } else {
            Vec::new()
        }
    };
    let chances: Vec<Vec<f64>> = services.iter().zip(rates).map(popularity).collect();
    let is_kept = |requests: f64| match proxy.eviction {
        Eviction::Lru => -(-requests).exp_m1(),
        Eviction::Fifo | Eviction::Random => 1.0 - 1.0 / (1.0 + requests),
    };
    let sums = |stay: f64, weight: fn(f64) -> f64| -> Vec<f64> {
        let sum = |(chances, rate): (&Vec<f64>, &f64)| {
            chances
                .iter()
                .map(|chance| weight(*chance) * is_kept(rate * chance * stay))
                .sum()
        };
        chances.iter().zip(rates).map(sum).collect()
    };
    // Bisection on the logarithm of that time, over a range far wider than any system needs.
    let (mut low, mut high) = (-200.0_f64, 200.0);
    for _ in 0..42 {
        let middle = low.midpoint(high);
        let is_full = sums(middle.exp(), |_| 1.0).iter().sum::<f64>() >= proxy.capacity as f64;
        *(if is_full { &mut high } else { &mut low }) = middle;
    }
    sums(
        if proxy.capacity == 0 { 0.0 } else { high.exp() },
        |chance| chance,
    )
}

/// The share of an offer's requests that each of its servers gets.
fn shares(service: &Service, offer: &Offer, placed: &PlacedCluster) -> Vec<f64> {
    let servers = offer.members.len();
    if placed.cluster.balancing != Balancing::Hash || service.objects.is_none() {
        return vec![1.0 / servers as f64; servers];
    }
    let mut shares = vec![0.0; servers];
    (0..)
        .zip(service.popularity())
        .for_each(|(object, chance)| shares[bucket(object, servers)] += chance);
    shares
}

struct Derivation<'a> {
    plan: &'a Plan,
    demands: Demands<'a>,
    /// For each of the plan's offers, the share of its requests that each of its servers gets.
    shares: Vec<Vec<Vec<f64>>>,
    cluster_rates: Vec<f64>,
}

impl Derivation<'_> {
    fn follow(&mut self, source: &Source, hit_ratios: &[Vec<f64>]) -> Result<Trips, Unsolvable> {
        let (plan, demands, mut trips) = (self.plan, &mut self.demands, Trips::default());
        let (mut asker, mut rate) = (source.node, request_rate(source));
        if let Some(index) = source.proxy {
            let ((proxy, at), service) = (&plan.proxies[index], &plan.services[source.service]);
            demands.carry(&mut trips, [asker, *at], rate, &service.request_bytes)?;
            demands.carry(&mut trips, [*at, asker], rate, &service.response_bytes)?;
            proxy
                .work
                .iter()
                .for_each(|work| demands.visit(&mut trips, *at, rate, Some(work), 1.0));
            (asker, rate) = (
                *at,
                rate * (1.0 - hit_ratios[index][source.service]).max(0.0),
            );
        }
        // By tier, so that all calls of a service are summed before it is followed.
        let mut calls: BTreeMap<(usize, usize, Id), BTreeMap<Id, f64>> = BTreeMap::new();
        calls.insert(
            (plan.tiers[source.service], source.service, asker),
            [(asker, rate)].into(),
        );
        while let Some(((_, index, near), askers)) = calls.pop_last() {
            let (service, nearest) = (&plan.services[index], plan.nearest(near, index));
            let split = 1.0 / nearest.len() as f64;
            let rate = split * askers.values().sum::<f64>();
            for place in nearest {
                let offer = &plan.offers[index][place];
                let placed = &plan.clusters[offer.cluster];
                self.cluster_rates[offer.cluster] += rate;
                for (&asker, rate) in &askers {
                    demands.carry(
                        &mut trips,
                        [asker, placed.gate],
                        split * rate,
                        &service.request_bytes,
                    )?;
                }
                for (member, share) in offer.members.iter().zip(&self.shares[index][place]) {
                    let server = placed.servers[*member];
                    demands.carry(
                        &mut trips,
                        [placed.gate, server],
                        rate * share,
                        &service.request_bytes,
                    )?;
                    demands.visit(
                        &mut trips,
                        server,
                        rate * share,
                        Some(&service.work),
                        1.0 / placed.cluster.speed,
                    );
                    for (&asker, rate) in &askers {
                        demands.carry(
                            &mut trips,
                            [server, asker],
                            split * rate * share,
                            &service.response_bytes,
                        )?;
                    }
                    for &called in &plan.calls[index] {
                        let askers = calls
                            .entry((plan.tiers[called], called, placed.gate))
                            .or_default();
                        *askers.entry(server).or_default() += rate * share;
                    }
                }
            }
        }
        Ok(trips)
    }

    /// Allows for a cluster's balancer, and says how if that is an approximation.
    fn balance(&mut self, index: usize) -> Result<Option<String>, Unsolvable> {
        let PlacedCluster {
            cluster, servers, ..
        } = &self.plan.clusters[index];
        let offers = self
            .plan
            .offers
            .iter()
            .flatten()
            .filter(|offer| offer.cluster == index);
        let pools: Vec<&[usize]> = offers.map(|offer| &*offer.members).collect();
        if pools.iter().all(|pool| pool.len() == 1) || self.cluster_rates[index] == 0.0 {
            return Ok(None);
        }
        let refuse = |why: &str| {
            Err(Unsolvable::Beyond(format!(
                "the cluster `{}` {why}",
                cluster.name
            )))
        };
        let how = match (cluster.balancing, &pools[..]) {
            (Balancing::RoundRobin, [pool]) => {
                // Each server gets every nth arrival of a Poisson stream, so its gaps are Erlang.
                let variability = 1.0 / pool.len() as f64;
                pool.iter().for_each(|member| {
                    self.demands
                        .set_arrival_variability(servers[*member], variability)
                });
                "by the formula of Allen and Cunneen"
            }
            (Balancing::RoundRobin, _) => "as if its servers were picked at random",
            (Balancing::TwoChoices, _) => {
                let (load, service) = self.demands.load(servers[pools[0][0]]);
                let Some(service) = service.filter(|_| pools.len() == 1 && cluster.cores == 1)
                else {
                    return refuse(
                        "balances by two choices, but not one exponential service on single cores",
                    );
                };
                // Among many servers, a share of load^(2^i - 1) has i requests or more.
                let wait = service * (2..64).map(|i| load.powf(2_f64.powi(i) - 2.0)).sum::<f64>();
                pools[0]
                    .iter()
                    .for_each(|member| self.demands.set_wait(servers[*member], wait));
                "by the limit of two choices among very many servers"
            }
            (Balancing::Hash, _) => "as if its servers were picked at random, in the hash's shares",
            (Balancing::ShortestQueue, _) => {
                return refuse("has a balancer that picks the shortest queue");
            }
            (Balancing::Random, _) => return Ok(None),
        };
        Ok(Some(format!("at the cluster `{}`, {how}", cluster.name)))
    }
}
