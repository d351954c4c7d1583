//! Choosing the node that a request or a message goes to.

use sojourn::{Dist, Draws};

/// The destinations of `given` other than `node`, in their proportions.
pub(super) fn others_of(given: &Dist<u64>, node: usize, nodes: usize) -> Result<Dist<u64>, String> {
    let (Some(_), Some(highest)) = (given.chance_of(0), given.max()) else {
        return Err(
            "a destination is a node, `randint(LOW, HIGH)` or `table(NODE: CHANCE, ...)`".into(),
        );
    };
    if highest >= nodes as u64 {
        return Err(format!(
            "there is no node {highest}: the {nodes} nodes are numbered from 0"
        ));
    }
    let others = (given.min()..=highest).filter(|other| *other != node as u64);
    let chances: Vec<(u64, f64)> = others
        .map(|other| (other, given.chance_of(other).unwrap_or(0.0)))
        .collect();
    let total: f64 = chances.iter().map(|(_, chance)| chance).sum();
    if total == 0.0 {
        return Err(format!("node {node} cannot send requests to itself"));
    }
    Ok(Dist::table(
        chances
            .into_iter()
            .map(|(other, chance)| (other, chance / total)),
    ))
}

/// One of `destinations`, or else any node but `node`.
pub(super) fn choose_destination(
    destinations: Option<&Dist<u64>>,
    node: usize,
    nodes: usize,
    rng: &mut Draws,
) -> usize {
    match destinations {
        Some(destinations) => rng.draw(destinations) as usize,
        None => {
            let other = rng.pick(nodes - 1);
            other + usize::from(other >= node)
        }
    }
}
