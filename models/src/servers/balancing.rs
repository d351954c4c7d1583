//! Which server gets a request.

use sojourn::Stream;

/// What a balancer or an admission control is told of a request.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The name of the service that it asks for.
    pub service: &'a str,
    /// The number of its session.
    pub session: u64,
    /// Whether it is the first of that session.
    pub is_first: bool,
    /// The object that it is about, from 0 for the most popular.
    pub object: Option<u64>,
}

/// The servers of a cluster that offer a service, numbered from 0.
#[derive(Clone, Copy, Debug)]
pub struct Pool<'a> {
    /// The servers' numbers in the cluster.
    pub(super) members: &'a [usize],
    pub(super) outstanding: &'a [usize],
    pub(super) rng: Stream,
}

impl Pool<'_> {
    /// How many servers there are, which is at least one.
    pub fn servers(&self) -> usize {
        self.members.len()
    }

    /// How many requests have been given to `server` whose work is not yet done.
    pub fn outstanding(&self, server: usize) -> usize {
        self.outstanding[self.members[server]]
    }

    /// The cluster's stream for random choices.
    pub fn rng(&self) -> Stream {
        self.rng
    }
}

/// The built-in load balancers. For one of your own, see [`Cluster::balancer`](super::Cluster::balancer).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Balancing {
    /// Any server, each as likely.
    #[default]
    Random,
    /// Each in turn.
    RoundRobin,
    /// The one with the fewest outstanding requests, and a random one of those.
    ShortestQueue,
    /// The one with fewer outstanding requests, of two different ones picked at random.
    TwoChoices,
    /// Always the same one for an object, or for a session if the service has no objects.
    Hash,
}

pub(super) type Balancer = dyn FnMut(&Request<'_>, &Pool<'_>) -> usize;

impl Balancing {
    pub(super) fn balancer(self) -> Box<Balancer> {
        let mut turn = 0;
        Box::new(move |request, pool| match (self, pool.servers()) {
            (_, 1) => 0,
            (Balancing::Random, servers) => pool.rng.pick(servers),
            (Balancing::RoundRobin, servers) => {
                turn += 1;
                (turn - 1) % servers
            }
            (Balancing::ShortestQueue, _) => shortest_queue(pool),
            (Balancing::TwoChoices, servers) => {
                let first = pool.rng.pick(servers);
                let second = (first + 1 + pool.rng.pick(servers - 1)) % servers;
                std::cmp::min_by_key(first, second, |server| pool.outstanding(*server))
            }
            (Balancing::Hash, servers) => {
                bucket(request.object.unwrap_or(request.session), servers)
            }
        })
    }
}

fn shortest_queue(pool: &Pool<'_>) -> usize {
    let servers = || 0..pool.servers();
    let least = servers().map(|server| pool.outstanding(server)).min();
    let shortest = || servers().filter(|server| Some(pool.outstanding(*server)) == least);
    shortest()
        .nth(pool.rng.pick(shortest().count()))
        .expect("a pool has a server")
}

/// The bucket of `key`. It is mixed as by SplitMix64, since the standard hasher may change between releases.
pub(super) fn bucket(key: u64, buckets: usize) -> usize {
    let mut mixed = key.wrapping_add(0x9e37_79b9_7f4a_7c15);
    mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^= mixed >> 31;
    (mixed % buckets as u64) as usize
}
