//! Which module goes into which partition.

use std::collections::VecDeque;

use super::layout::{Connection, Layout};

/// Short links are kept whole for as long as each partition still gets this many groups' worth.
const GROUPS_PER_PARTITION: usize = 16;

/// Modules that stay together.
#[derive(Clone)]
struct Groups {
    parents: Vec<usize>,
    /// Of a root: its modules and the ends of their channels, as a guess at their work.
    weights: Vec<usize>,
    heaviest: usize,
}

impl Groups {
    fn root(&mut self, mut module: usize) -> usize {
        while self.parents[module] != module {
            self.parents[module] = self.parents[self.parents[module]];
            module = self.parents[module];
        }
        module
    }

    fn join(&mut self, connection: &Connection) {
        let (a, b) = (self.root(connection.from), self.root(connection.to));
        if a != b {
            self.parents[a.max(b)] = a.min(b);
            self.weights[a.min(b)] += self.weights[a.max(b)];
            self.heaviest = self.heaviest.max(self.weights[a.min(b)]);
        }
    }
}

fn refusal(why: String, instant: Option<&&Connection>) -> String {
    let advice = instant.map_or_else(String::new, |Connection { name, endpoint, .. }| match endpoint {
        Some(_) => format!(": `{name}` has no least delay, so give it a propagation delay or a least time of transmission"),
        None => format!(": {name}"),
    });
    why + &advice
}

/// The partition of each module. No link without delay is cut.
pub(super) fn assign(layout: &Layout, partitions: usize) -> Result<Vec<usize>, String> {
    let modules = layout.wishes.len();
    if modules < partitions {
        return Err(match modules {
            0 => "the model is not built of modules".to_owned(),
            _ => format!("the model has only {modules} modules"),
        });
    }
    let mut links: Vec<&Connection> = layout
        .connections
        .iter()
        .filter(|link| link.from != link.to)
        .collect();
    links.sort_by_key(|link| link.least_delay);
    let (instant, delayed) =
        links.split_at(links.partition_point(|link| link.least_delay.is_zero()));
    let mut groups = Groups {
        parents: (0..modules).collect(),
        weights: vec![1; modules],
        heaviest: 0,
    };
    links
        .iter()
        .flat_map(|link| [link.from, link.to])
        .for_each(|module| groups.weights[module] += 1);
    let total: usize = groups.weights.iter().sum();
    instant.iter().for_each(|link| groups.join(link));

    let has_wishes = layout.wishes.iter().any(Option::is_some);
    for equals in delayed
        .chunk_by(|a, b| a.least_delay == b.least_delay)
        .take_while(|_| !has_wishes)
        .take(64)
    {
        let mut coarser = groups.clone();
        equals.iter().for_each(|link| coarser.join(link));
        if coarser.heaviest * GROUPS_PER_PARTITION * partitions > total {
            break;
        }
        groups = coarser;
    }
    let roots: Vec<usize> = (0..modules).map(|module| groups.root(module)).collect();
    let order = breadth_first(&roots, &links);
    if order.len() < partitions {
        return Err(refusal(
            format!("the most that it falls into is {}", order.len()),
            instant.first(),
        ));
    }

    let (mut of_root, mut partition, mut passed) = (vec![0; modules], 0, 0);
    for (place, &root) in order.iter().enumerate() {
        let is_due = (2 * passed + groups.weights[root]) * partitions > 2 * (partition + 1) * total;
        if place > 0
            && partition + 1 < partitions
            && (is_due || order.len() - place < partitions - partition)
        {
            partition += 1;
        }
        (of_root[root], passed) = (partition, passed + groups.weights[root]);
    }
    let wishes = || {
        layout
            .wishes
            .iter()
            .map(|wish| wish.map(|partition| partition % partitions))
    };
    for (wish, root) in wishes().zip(&roots) {
        of_root[*root] = wish.unwrap_or(of_root[*root]);
    }
    let assigned: Vec<usize> = wishes()
        .zip(&roots)
        .map(|(wish, root)| wish.unwrap_or(of_root[*root]))
        .collect();
    match instant
        .iter()
        .find(|link| assigned[link.from] != assigned[link.to])
    {
        Some(link) => Err(refusal(
            "modules are placed apart that cannot be".to_owned(),
            Some(link),
        )),
        None => Ok(assigned),
    }
}

/// The groups, so that neighbours are near each other.
fn breadth_first(roots: &[usize], links: &[&Connection]) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); roots.len()];
    for link in links {
        neighbours[roots[link.from]].push(roots[link.to]);
        neighbours[roots[link.to]].push(roots[link.from]);
    }
    let (mut order, mut is_seen, mut queue) =
        (Vec::new(), vec![false; roots.len()], VecDeque::new());
    for &start in roots {
        queue.push_back(start);
        while let Some(root) = queue.pop_front() {
            if !std::mem::replace(&mut is_seen[root], true) {
                order.push(root);
                queue.extend(&neighbours[root]);
            }
        }
    }
    order
}
