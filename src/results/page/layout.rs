//! Where to draw the nodes of a diagram.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::stats::Diagram;

/// The work grows with the square of the nodes. More stay on a circle.
const MOST_ARRANGED: usize = 1500;
const ROUNDS: i32 = 30;

pub(super) type Place = (f64, f64);

pub(super) fn distance(a: Place, b: Place) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

/// The hops from `start` to every node.
fn hops(neighbours: &[Vec<usize>], start: usize) -> Vec<Option<u32>> {
    let mut hops = vec![None; neighbours.len()];
    hops[start] = Some(0);
    let mut queue = VecDeque::from([(start, 0)]);
    while let Some((node, count)) = queue.pop_front() {
        for &next in &neighbours[node] {
            if hops[next].is_none() {
                hops[next] = Some(count + 1);
                queue.push_back((next, count + 1));
            }
        }
    }
    hops
}

/// Keeps the places that are given. The other nodes are moved, a pair at a time in ever smaller
/// steps, until distances are as near to the numbers of hops as they get.
pub(super) fn arrange(diagram: &Diagram) -> Vec<Place> {
    let (nodes, count) = (&diagram.nodes, diagram.nodes.len());
    let lengths = diagram
        .edges
        .iter()
        .filter_map(|(from, to, _)| Some(distance(nodes[*from].place?, nodes[*to].place?)));
    let mut lengths: Vec<f64> = lengths.filter(|length| length.is_normal()).collect();
    lengths.sort_by(f64::total_cmp);
    let hop = lengths.get(lengths.len() / 2).copied().unwrap_or(1.0);
    let centre = nodes.iter().find_map(|node| node.place).unwrap_or_default();
    let on_circle = |index: usize| {
        let (sine, cosine) = (TAU * (index as f64 - 0.5) / count as f64).sin_cos();
        (centre.0 + hop * sine, centre.1 + hop * cosine)
    };
    let mut places: Vec<Place> = (0..count)
        .map(|index| nodes[index].place.unwrap_or(on_circle(index)))
        .collect();
    if count > MOST_ARRANGED {
        return places;
    }

    let mut neighbours = vec![Vec::new(); count];
    for &(from, to, _) in &diagram.edges {
        neighbours[from].push(to);
        neighbours[to].push(from);
    }
    let is_free = |node: usize| nodes[node].place.is_none();
    let mut pairs: Vec<(usize, usize, Option<u32>)> = Vec::new();
    for a in (0..count).filter(|a| is_free(*a)) {
        pairs.extend(
            hops(&neighbours, a)
                .into_iter()
                .enumerate()
                .filter(|(b, _)| *b < a || !is_free(*b))
                .map(|(b, hops)| (a, b, hops)),
        );
    }
    // A circle shows a ring or a full mesh best.
    let is_ring = (0..count).all(|node| {
        neighbours[node]
            .iter()
            .all(|next| [1, count - 1].contains(&next.abs_diff(node)))
            && neighbours[node].contains(&((node + 1) % count))
    });
    if lengths.is_empty()
        && (is_ring || pairs.iter().all(|pair| pair.2.is_none_or(|hops| hops == 1)))
    {
        return places;
    }
    let widest = f64::from(pairs.iter().filter_map(|pair| pair.2).max().unwrap_or(0) + 1);
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for round in 0..ROUNDS {
        let step = widest
            * widest
            * (0.01 / (widest * widest)).powf(f64::from(round) / f64::from(ROUNDS - 1));
        pairs.shuffle(&mut rng);
        for &(a, b, hops) in &pairs {
            let (hops, apart) = (
                hops.map_or(widest, f64::from),
                distance(places[a], places[b]).max(1e-9 * hop),
            );
            let pull = (step / (hops * hops)).min(1.0) * (apart - hops * hop) / apart / 2.0;
            let (x, y) = (
                pull * (places[b].0 - places[a].0),
                pull * (places[b].1 - places[a].1),
            );
            places[a] = (places[a].0 + x, places[a].1 + y);
            if is_free(b) {
                places[b] = (places[b].0 - x, places[b].1 - y);
            }
        }
    }
    places
}
