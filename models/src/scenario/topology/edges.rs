//! Edge lists: on each row a link's two ends, and perhaps its speed.

use std::collections::{BTreeMap, HashSet};

use super::graph::{Element, Graph, Key};
use super::names::{Names, id_of};
use super::preamble;
use crate::input::cells::Separator;
use crate::input::grid::Grid;
use crate::input::names::unused_column;
use crate::input::numbers::Marks;
use crate::input::reading::counted;
use crate::input::row::{Row, is_blank};
use crate::input::{FileError, quoted};

const SPEED: [&str; 4] = ["baud", "bandwidth", "speed", "bps"];

/// Where the links of an edge list begin, and what their columns are.
pub(super) struct Columns {
    pub(super) first_row: usize,
    /// How many headings there are, if any.
    pub(super) headings: Option<usize>,
    ends: [usize; 2],
    baud: Option<usize>,
    /// Labelled lines for the account of how the file was read.
    notes: Vec<(&'static str, String)>,
    warnings: Vec<String>,
}

impl Columns {
    pub(super) fn of(grid: &Grid) -> Result<Columns, FileError> {
        let (mut columns, titles) = match grid.header_of_pairs() {
            Some((index, ends)) => (Columns::headed(&grid.row(index), index, ends), index),
            None => {
                let titles = preamble::titles(grid);
                (Columns::bare(grid, titles)?, titles)
            }
        };
        if titles > 0 {
            columns
                .notes
                .push(("Other lines", counted(titles, "title")));
        }
        Ok(columns)
    }

    fn headed(header: &Row<'_>, index: usize, ends: [usize; 2]) -> Columns {
        let baud = header.column(&SPEED);
        let unused =
            (0..header.filled()).filter(|column| !ends.contains(column) && baud != Some(*column));
        let unused = unused
            .map(|column| header.cell(column))
            .filter(|heading| !heading.is_empty());
        let [source, target] = ends.map(|column| quoted(header.cell(column)));
        let speed = baud.map_or_else(String::new, |column| {
            format!(", bits a second from {}", quoted(header.cell(column)))
        });
        Columns {
            first_row: index + 1,
            headings: Some(header.filled()),
            ends,
            baud,
            notes: vec![("Columns", format!("ends from {source} and {target}{speed}"))],
            warnings: unused
                .map(|heading| unused_column(heading, SPEED))
                .collect(),
        }
    }

    fn bare(grid: &Grid, titles: usize) -> Result<Columns, FileError> {
        grid.check_for_half_a_header()?;
        let first = grid.row(titles);
        if first.column(&["source", "target", "from", "to"]).is_some() {
            return Err(FileError::at(
                first.line,
                "the header needs both `source` and `target`",
            ));
        }
        let has_counts = preamble::is_count_line(grid, titles)?;
        let first_row = titles + usize::from(has_counts);
        preamble::check_for_sections(grid, first_row)?;
        let mut notes = vec![(
            "Columns",
            "ends from columns 1 and 2, and any bits a second from column 3".to_owned(),
        )];
        notes.extend(has_counts.then(|| {
            (
                "Counts",
                format!("line {} counts the rows below it", first.line),
            )
        }));
        let wide_titles = grid.rows().take(titles).filter(|title| title.filled() > 1);
        let warn = |title: Row<'_>| {
            format!(
                "line {}, which begins {}, is taken for a title",
                title.line,
                quoted(title.cell(0))
            )
        };
        Ok(Columns {
            first_row,
            headings: None,
            ends: [0, 1],
            baud: Some(2),
            notes,
            warnings: wide_titles.map(warn).collect(),
        })
    }
}

/// The same table with spaces between its cells, if its commas are rather part of its names, as in `Oslo,NO Bern,CH`.
///
/// Names recur in a network, so the right way to cut the rows gives fewer of them.
pub(super) fn with_commas_in_names(grid: &Grid) -> Option<Grid> {
    if grid.separator != Separator::Mark(',') || grid.header_of_pairs().is_some() {
        return None;
    }
    let mut spaced = grid.clone();
    spaced.separator = Separator::Spaces;
    // In an adjacency list every name begins a row.
    let heads: HashSet<String> = spaced.rows().map(|row| id_of(row.cell(0))).collect();
    if spaced.rows().any(|row| row.filled() > 1)
        && spaced
            .rows()
            .all(|row| row.cells.iter().all(|name| heads.contains(&id_of(name))))
    {
        return Some(spaced);
    }
    let is_link = |row: Row<'_>| {
        let is_name =
            |name: &str| !name.is_empty() && !name.starts_with(',') && !name.ends_with(',');
        is_name(row.cell(0))
            && is_name(row.cell(1))
            && (row.is_numeric(2) || row.cell(2).starts_with('{'))
    };
    let names = |grid: &Grid| {
        let ends = grid
            .rows()
            .flat_map(|row| [0, 1].map(|column| id_of(row.cell(column))));
        ends.collect::<HashSet<String>>().len()
    };
    let is_uneven = || {
        grid.rows()
            .any(|row| row.filled() < 2 || !row.is_numeric(2))
    };
    let could_be = spaced.rows_from(spaced.len() / 2).all(is_link);
    (could_be && names(&spaced) < names(grid) + usize::from(is_uneven())).then_some(spaced)
}

/// The bits per second in a cell such as `10Gbps` or `56 kbit/s`.
fn rate_with_unit(cell: &str) -> Option<f64> {
    let number = ["bps", "bit/s", "b/s"]
        .iter()
        .find_map(|unit| cell.strip_suffix(unit))?;
    let digits = number.trim_end_matches(['k', 'K', 'M', 'G', 'T']);
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|prefix| prefix.eq_ignore_ascii_case(&number[digits.len()..]))?;
    Some(digits.trim().parse::<f64>().ok()? * 1000_f64.powi(power as i32))
}

/// Gives `edge` the speed in `column`. False if the cell is not a speed, and so is unused.
fn take_speed(
    row: &Row<'_>,
    column: usize,
    is_headed: bool,
    marks: &mut Marks,
    edge: &mut Element,
    graph: &mut Graph,
) -> Result<bool, FileError> {
    let cell = row.cell(column);
    if let Some(rate) = rate_with_unit(cell) {
        edge.set(Key::Baud, &rate.to_string());
    } else if !is_headed && !row.is_numeric(column) {
        return Ok(false);
    } else if marks.is_unsettled(cell) {
        let why = format!(
            "the speed {} may have thousands or decimals: write it without its mark, or with more digits",
            quoted(cell)
        );
        graph
            .ambiguous_speed
            .get_or_insert(FileError::at(row.line, why));
    } else {
        edge.set(Key::Baud, &row.amount(column, marks)?.to_string());
    }
    Ok(true)
}

pub(super) fn read(grid: &Grid, columns: Columns) -> Result<Graph, FileError> {
    let mut graph = Graph::of_format(format!("an edge list, {}", grid.separator));
    (graph.notes, graph.warnings) = (columns.notes, columns.warnings);
    graph.notes.extend(
        grid.totals
            .map(|line| ("Left out", format!("the totals on line {line}"))),
    );
    let (mut names, mut unused) = (Names::default(), None);
    let mut balance: BTreeMap<[String; 2], i64> = BTreeMap::new();
    let mut marks = grid.marks(
        columns.first_row,
        columns.baud.map_or(0..0, |baud| baud..baud + 1),
    );
    for row in grid
        .rows_from(columns.first_row)
        .filter(|row| !row.is_blank())
    {
        let [a, b] = columns.ends.map(|column| row.cell(column));
        if a.is_empty() || b.is_empty() {
            return Err(FileError::at(
                row.line,
                format!(
                    "expected two nodes, found only {}",
                    quoted(&[a, b].concat())
                ),
            ));
        }
        let (a, b) = (names.add(a, row.line)?, names.add(b, row.line)?);
        let mut edge = Element::at(row.line)
            .with(Key::Source, &a)
            .with(Key::Target, &b);
        let has_speed = match columns.baud {
            Some(column) => take_speed(
                &row,
                column,
                columns.headings.is_some(),
                &mut marks,
                &mut edge,
                &mut graph,
            )?,
            None => false,
        };
        let further = row
            .cells
            .iter()
            .skip(columns.headings.unwrap_or(2 + usize::from(has_speed)));
        match (
            further
                .filter(|cell| !is_blank(cell))
                .find(|cell| *cell != "{}"),
            columns.headings,
        ) {
            (Some(cell), Some(headings)) if !cell.starts_with('{') => {
                let why = format!(
                    "the row has {} cells, and the header {headings}: give each a heading, and put names with spaces or commas in quotes",
                    row.filled()
                );
                return Err(FileError::at(row.line, why));
            }
            (Some(cell), _) => unused = unused.or_else(|| Some((row.line, quoted(cell)))),
            (None, _) => {}
        }
        graph.add_edge(edge)?;
        let direction = a.cmp(&b) as i64;
        *balance
            .entry(if a < b { [a, b] } else { [b, a] })
            .or_default() += direction;
    }
    if let Some((line, cell)) = unused {
        graph.warnings.push(format!(
            "cells that are not a link's ends or speed are not used, such as {cell} on line {line}"
        ));
    }
    graph.is_directed = balance.values().all(|surplus| *surplus == 0);
    if graph.is_directed && !balance.is_empty() {
        graph
            .warnings
            .push("every edge is listed both ways, so each such pair is one link".to_owned());
    }
    names.add_to(&mut graph)?;
    Ok(graph)
}
