//! Topologies as tables: which kind one is, and connectivity matrices.

use super::adjacency;
use super::edges::{self, Columns};
use super::graph::{Element, Graph, Key};
use crate::input::FileError;
use crate::input::grid::Grid;
use crate::input::matrix::{Matrix, numbers_in_order};
use crate::input::row::Row;

const MOST_PARALLEL: f64 = 16.0;

/// Reads a matrix, an edge list or an adjacency list, whichever the table is.
pub(super) fn any(grid: &Grid) -> Result<Graph, FileError> {
    let last = grid.row(grid.len() - 1);
    if grid.header_of_pairs().is_some()
        && !(2..last.filled()).any(|column| last.cell(column) == "0")
    {
        return edge_list(grid);
    } else if adjacency::has_colons(grid) {
        return adjacency::read(grid, 0);
    }
    let is_wide =
        last.cells.len() > 3 && (1..last.cells.len()).all(|column| last.is_numeric(column));
    let is_binary = |row: Row<'_>| {
        let bits = row
            .cells
            .iter()
            .filter(|cell| ["0", "1"].contains(&cell.as_ref()))
            .count();
        bits >= 3 && bits + 2 >= row.filled()
    };
    let not_a_matrix = match matrix(grid) {
        Ok(graph) => return Ok(graph),
        Err(error) => error,
    };
    let is_like_a_matrix =
        is_wide && last.filled() > 3 || grid.rows_from(grid.len() / 2).all(is_binary);
    let spaced = edges::with_commas_in_names(grid);
    let grid = spaced.as_ref().unwrap_or(grid);
    let list = Columns::of(grid).and_then(|columns| {
        let is_adjacency =
            columns.headings.is_none() && adjacency::is_adjacency(grid, columns.first_row)?;
        Ok((columns, is_adjacency))
    });
    match list {
        Ok((columns, true)) => adjacency::read(grid, columns.first_row),
        _ if is_like_a_matrix => Err(not_a_matrix.hint(
            "if this is an edge list, head its columns `source` and `target`, and for an adjacency list set `file_format`",
        )),
        list => edges::read(grid, list?.0),
    }
}

pub(super) fn edge_list(grid: &Grid) -> Result<Graph, FileError> {
    let spaced = edges::with_commas_in_names(grid);
    let grid = spaced.as_ref().unwrap_or(grid);
    edges::read(grid, Columns::of(grid)?)
}

/// Each entry is the number of links between two nodes. One triangle is enough.
pub(super) fn matrix(grid: &Grid) -> Result<Graph, FileError> {
    let Matrix {
        labels,
        rows,
        lines,
    } = Matrix::read(grid)?;
    let pairs = || (0..rows.len()).flat_map(|a| (a + 1..rows.len()).map(move |b| (a, b)));
    let is_triangle =
        pairs().all(|(a, b)| rows[a][b] == 0.0) || pairs().all(|(a, b)| rows[b][a] == 0.0);
    let counts_up = |entries: &[f64]| {
        entries
            .iter()
            .zip(0..)
            .all(|(entry, place)| *entry == f64::from(place))
    };
    if labels.is_none() && rows.len() > 3 && counts_up(&rows[0]) {
        return Err(FileError::at(
            lines[0],
            "this row may be labels or numbers of links: if it is labels, leave its first cell empty",
        ));
    }
    let mut graph = Graph::of_format(format!("a connectivity matrix, {}", grid.separator));
    let labels = labels.filter(|labels| numbers_in_order(labels) != Some(0));
    for (number, line) in lines.iter().enumerate() {
        let label = labels.as_ref().map_or("", |labels| &labels[number]);
        graph.add_node(
            Element::at(*line)
                .with(Key::Id, &number.to_string())
                .with(Key::Label, label),
        )?;
        if let Some(entry) = rows[number]
            .iter()
            .find(|entry| entry.fract() != 0.0 || **entry > MOST_PARALLEL)
        {
            return Err(FileError::at(
                *line,
                format!("{entry} is not a number of links from 0 to {MOST_PARALLEL}"),
            ));
        }
        if rows[number][number] > 1.0 {
            return Err(FileError::at(
                *line,
                format!("node {number} cannot have several links to itself"),
            ));
        }
    }
    for (a, b) in pairs() {
        let (there, back) = (rows[a][b], rows[b][a]);
        if there != back && !is_triangle {
            let why = format!(
                "node {b} has {back} links to node {a}, but that has {there} to it, and a link works both ways"
            );
            return Err(FileError::at(lines[b], why));
        }
        for _ in 0..there.max(back) as usize {
            graph.add_edge(
                Element::at(lines[a])
                    .with(Key::Source, &a.to_string())
                    .with(Key::Target, &b.to_string()),
            )?;
        }
    }
    if rows.iter().flatten().any(|entry| *entry > 1.0) {
        graph
            .warnings
            .push("entries above 1 are taken as so many parallel links".to_owned());
    }
    Ok(graph)
}
