//! Adjacency lists: on each row a node, and then its neighbours.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::graph::{Element, Graph, Key};
use super::names::{Names, id_of, number_in};
use crate::input::FileError;
use crate::input::cells::Separator;
use crate::input::grid::Grid;
use crate::input::numbers::is_number;
use crate::input::row::Row;

/// Reads the rows from `first` on. A link that both its ends list is one link.
pub(super) fn read(grid: &Grid, first: usize) -> Result<Graph, FileError> {
    let mut graph = Graph::of_format(format!("an adjacency list, {}", grid.separator));
    let (mut names, mut unanswered) = (Names::default(), HashMap::<[String; 2], usize>::new());
    let rows: Vec<Row<'_>> = (first..grid.len())
        .map(|index| with_colon(grid, index).unwrap_or_else(|| grid.row(index)))
        .collect();
    let heads = rows
        .iter()
        .map(|row| names.add(row.cell(0), row.line))
        .collect::<Result<Vec<String>, FileError>>()?;
    for (row, head) in rows.iter().zip(heads) {
        for neighbour in row.cells.iter().skip(1).filter(|cell| !cell.is_empty()) {
            let neighbour = names.add(neighbour, row.line)?;
            if let Some(count @ 1..) = unanswered.get_mut(&[neighbour.clone(), head.clone()]) {
                *count -= 1;
                continue;
            }
            graph.add_edge(
                Element::at(row.line)
                    .with(Key::Source, &head)
                    .with(Key::Target, &neighbour),
            )?;
            *unanswered.entry([head.clone(), neighbour]).or_default() += 1;
        }
    }
    names.add_to(&mut graph)?;
    Ok(graph)
}

/// The cells of a row such as `0: 1 2` or `a: [b, c]`.
fn with_colon(grid: &Grid, index: usize) -> Option<Row<'_>> {
    let text = grid.text(index).trim_end();
    let (head, rest) = text
        .split_once(": ")
        .or(text.strip_suffix(':').zip(Some("")))?;
    let rest = rest.trim().trim_start_matches('[').trim_end_matches(']');
    // Where the node has a comma in its name, so may its neighbours.
    let has_commas = rest.contains(',') && !head.contains(',');
    let separator = if has_commas {
        Separator::Mark(',')
    } else {
        Separator::Spaces
    };
    let mut row = separator.split(grid.row(index).line, rest);
    row.cells.insert(0, head.trim().into());
    (!head.contains(['{', ';', '\t'])).then_some(row)
}

/// Whether every row is like `0: 1 2`.
pub(super) fn has_colons(grid: &Grid) -> bool {
    let rows: Option<Vec<Row<'_>>> = (0..grid.len())
        .map(|index| with_colon(grid, index))
        .collect();
    rows.is_some_and(|rows| {
        // `a,b,note: slow` is a link with a remark, unless what follows each colon begins a row too.
        let heads: HashSet<String> = rows.iter().map(|row| id_of(row.cell(0))).collect();
        let mut names = rows.iter().flat_map(|row| &row.cells);
        heads.iter().all(|head| !head.contains(','))
            || names.all(|name| heads.contains(&id_of(name)))
    })
}

/// Whether the rows from `first` on are an adjacency list and not an edge list. Refuses those that could be either.
pub(super) fn is_adjacency(grid: &Grid, first: usize) -> Result<bool, FileError> {
    let ids = |row: &Row<'_>| -> Vec<String> {
        let cells = row
            .cells
            .iter()
            .filter(|cell| !cell.is_empty() && !cell.starts_with('{'));
        cells.map(|cell| id_of(cell)).collect()
    };
    let rows: Vec<(usize, Vec<String>)> = grid
        .rows_from(first)
        .map(|row| (row.line, ids(&row)))
        .filter(|(_, ids)| !ids.is_empty())
        .collect();
    let lists = || rows.iter().map(|(_, ids)| ids);
    let Some((line, _)) = rows.iter().find(|(_, ids)| ids.len() != 2) else {
        return Ok(false);
    };
    let heads: HashSet<&String> = lists().map(|ids| &ids[0]).collect();
    let ends: HashSet<&String> = lists().flat_map(|ids| ids.iter().take(2)).collect();
    let further = || lists().flat_map(|ids| ids.iter().skip(2));
    let is_ragged = lists().any(|ids| ids.len() != rows[0].1.len());
    let has_no_repeats = heads.len() == rows.len()
        && lists().all(|ids| ids.iter().collect::<HashSet<_>>().len() == ids.len());
    let is_complete = has_no_repeats && lists().flatten().all(|id| heads.contains(id));
    let are_numbered = ends.iter().all(|id| number_in(id).is_some());
    let is_symmetric = || {
        let pairs: HashSet<(&String, &String)> = lists()
            .flat_map(|ids| ids[1..].iter().map(|other| (&ids[0], other)))
            .collect();
        pairs.iter().all(|(a, b)| pairs.contains(&(b, a)))
    };
    if is_complete && (is_ragged || !are_numbered || is_symmetric()) {
        return Ok(true);
    }
    // Where nodes are numbers, small weights look like neighbours. But an edge list has a weight on
    // every row, and its weights do not fill the gaps in the nodes' numbering.
    let could_be = if are_numbered {
        let fills_gaps = !has_no_gaps(ends.iter().copied()) && has_no_gaps(lists().flatten());
        let are_nodes = further().next().is_some() && further().all(|id| ends.contains(id));
        is_complete || has_no_repeats && fills_gaps || is_ragged && are_nodes
    } else {
        further().any(|id| !is_number(id) && ends.contains(id))
    };
    let why = "the cells after the first two look like nodes too: if this is an adjacency list set `file_format = \"adjacency\"`, and if it is an edge list put names with spaces or commas in quotes, or set `file_format = \"edges\"`";
    if could_be {
        Err(FileError::at(*line, why))
    } else {
        Ok(false)
    }
}

fn has_no_gaps<'a>(ids: impl Iterator<Item = &'a String>) -> bool {
    let numbers: Option<BTreeSet<u64>> = ids.map(|id| number_in(id)).collect();
    numbers.is_some_and(|numbers| {
        numbers
            .first()
            .zip(numbers.last())
            .is_some_and(|(low, high)| high - low < numbers.len() as u64)
    })
}
