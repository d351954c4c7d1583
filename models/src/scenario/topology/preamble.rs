//! What stands above the links of an edge list without a header: titles, a line of counts, or a section of nodes.

use std::collections::HashSet;

use super::names::{id_of, number_in};
use crate::input::cells::MOST_TITLES;
use crate::input::grid::{Grid, ends_in};
use crate::input::names::letters;
use crate::input::numbers::is_number;
use crate::input::row::Row;
use crate::input::{FileError, quoted};

const LINKS: [&str; 7] = [
    "edges",
    "links",
    "arcs",
    "edgeslist",
    "arcslist",
    "edgedef",
    "matrix",
];
const NODES: [&str; 3] = ["nodes", "vertices", "nodedef"];

fn is_numbered(row: &Row<'_>) -> bool {
    (0..2).all(|column| number_in(row.cell(column)).is_some())
}

/// How many of the first rows are titles, or headings that we do not know.
pub(super) fn titles(grid: &Grid) -> usize {
    let (last, lower_half) = (grid.len() - 1, grid.rows_from(grid.len() / 2));
    let are_numbered = lower_half.clone().all(|row| is_numbered(&row));
    let has_weights = lower_half.clone().all(|row| is_number(row.cell(2)));
    let recurs = |title: &Row<'_>, column: usize| {
        let (name, mut others) = (
            id_of(title.cell(column)),
            grid.rows().filter(|row| row.line != title.line),
        );
        others.any(|row| (0..2).any(|column| id_of(row.cell(column)) == name))
    };
    let is_title = |row: &Row<'_>| {
        let is_as_wide = row.filled() == grid.row(last).filled();
        if are_numbered {
            number_in(row.cell(0)).is_none() && !(is_as_wide && recurs(row, 0) && recurs(row, 1))
        } else {
            let is_unlike_a_link = !is_as_wide || has_weights && !row.is_numeric(2);
            row.filled() < 2 || is_unlike_a_link && !recurs(row, 0) && !recurs(row, 1)
        }
    };
    grid.rows()
        .take(MOST_TITLES.min(last))
        .take_while(is_title)
        .count()
}

/// Whether the row `first` counts the nodes and links below it. Refuses one that could as well be a link.
pub(super) fn is_count_line(grid: &Grid, first: usize) -> Result<bool, FileError> {
    let row = grid.row(first);
    let counts: Option<Vec<u64>> = row.cells[..row.filled()]
        .iter()
        .map(|cell| cell.parse().ok())
        .collect();
    let Some(counts) =
        counts.filter(|counts| (1..=4).contains(&counts.len()) && first + 2 < grid.len())
    else {
        return Ok(false);
    };
    let width = grid.row(grid.len() - 1).filled();
    let links = grid
        .rows_from(first + 1)
        .filter(|row| row.filled() == width);
    let ids: HashSet<String> = links
        .clone()
        .flat_map(|row| [0, 1].map(|column| id_of(row.cell(column))))
        .collect();
    let highest = ids.iter().filter_map(|id| number_in(id)).max();
    let (links, nodes) = (links.count() as u64, ids.len() as u64);
    let counts_nodes = |count: &u64| {
        *count == nodes
            || highest.is_some_and(|highest| (highest..=highest.saturating_add(1)).contains(count))
    };
    let counts_links =
        |count: &u64| *count == links || counts.len() != width && count.saturating_mul(2) == links;
    let fits = match &counts[..] {
        [only] => counts_nodes(only) || counts_links(only),
        [first, rest @ ..] => {
            rest.iter().any(counts_links)
                && (counts_nodes(first) || counts.len() != width && *first > nodes)
        }
        [] => false,
    };
    // Matrix Market gives the rows, the columns and the entries.
    let is_unlike_a_link =
        counts.len() != width || highest.is_none() || width == 3 && counts[0] == counts[1];
    let has_only_links = links as usize == grid.len() - first - 1;
    match (fits, is_unlike_a_link && has_only_links) {
        (true, false) => Err(FileError::at(
            row.line,
            "this line may count the nodes and links: if so, leave only a link on each row, and if it is a link, put `source target` above it",
        )),
        _ => Ok(fits),
    }
}

/// Whether a line such as `*Edges 12` or `[links]` has only one of `words`, and perhaps a count.
fn begins_section(text: &str, words: &[&str]) -> bool {
    let name = letters(text.split('>').next().unwrap_or(text));
    words.contains(&name.trim_end_matches(|mark: char| mark.is_ascii_digit()))
}

/// Refuses a file that lists more than links from the row `first` on.
pub(super) fn check_for_sections(grid: &Grid, first: usize) -> Result<(), FileError> {
    let refuse = |line: usize, what: &str| {
        let why = format!(
            "{what}, and an edge list has only links: remove the other rows, or save the network as GraphML"
        );
        Err(FileError::at(line, why))
    };
    let (top, last) = (grid.row(first), grid.row(grid.len() - 1));
    let ends = |row: &Row<'_>| [0, 1].map(|column| id_of(row.cell(column)));
    let names: Vec<[String; 2]> = grid.rows_from(first).map(|row| ends(&row)).collect();
    // The rows above `split` declare the nodes if they begin with every name that comes after them.
    let declares = |split: usize| {
        let declared: HashSet<&String> = names[..split].iter().map(|[id, _]| id).collect();
        split > 1
            && split < names.len()
            && declared.len() == split
            && names[split..]
                .iter()
                .flatten()
                .all(|id| declared.contains(id))
    };
    for index in first + 1..grid.len() {
        let (row, text) = (grid.row(index), grid.text(index));
        let is_marked = text.trim_start().starts_with(['*', '['])
            || row.filled() == 1
            || !row.cell(0).ends_with(char::is_alphabetic);
        if is_marked && (begins_section(text, &LINKS) || begins_section(text, &NODES))
            || ends_in(&row).is_some()
        {
            return refuse(
                row.line,
                &format!("{} begins another section", quoted(text.trim())),
            );
        }
    }
    let above = |line: usize| {
        grid.rows_from(first)
            .take_while(|row| row.line < line)
            .count()
    };
    let mut comments = grid
        .comments
        .iter()
        .filter(|(line, _)| (top.line..last.line).contains(line));
    let has_labels = || names.iter().all(|[id, _]| *id != names[0][1]);
    if let Some((line, _)) = comments
        .find(|(_, text)| begins_section(text, &LINKS) || text.trim().is_empty() && has_labels())
        && declares(above(*line))
    {
        return refuse(*line, "the rows above this line seem to be nodes");
    }
    let labelled = names
        .iter()
        .take_while(|[id, label]| number_in(id).is_some() && number_in(label).is_none());
    if declares(labelled.count()) {
        return refuse(top.line, "the first rows seem to be nodes");
    }
    let is_tagged = |row: Row<'_>| {
        ["e", "a", "edge", "link"].contains(&row.cell(0))
            && (1..3).all(|column| number_in(row.cell(column)).is_some())
    };
    if grid.rows_from(grid.len() / 2).all(is_tagged) {
        return refuse(
            last.line,
            &format!("{} seems to be a tag and not a node", quoted(last.cell(0))),
        );
    }
    Ok(())
}
