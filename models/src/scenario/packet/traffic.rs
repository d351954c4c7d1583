//! `[traffic]` and its matrices.

use std::collections::HashMap;
use std::path::Path;

use sojourn::{Dist, Span};

use crate::input::grid::Grid;
use crate::input::matrix::{Matrix, numbers_in_order};
use crate::input::names::{folded, suggestion};
use crate::input::reading::{Reading, SHOWN_ROWS, counted};
use crate::input::{FileError, quoted};
use crate::network::Routes;
use crate::packet::{Demand, Host, NetworkBuilder, Traffic};
use crate::scenario::arrivals;
use crate::scenario::context::Context;
use crate::scenario::declaration::{Declaration, Shape, declare};
use crate::scenario::document::Value;
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key::{self, Parameter};
use crate::scenario::network::island_error;
use crate::scenario::topology::MOST_NODES;

const HEAVIEST: f64 = 1e30;

pub(super) fn keys() -> Vec<Declaration> {
    let weight = || Shape::Number(0.0, HEAVIEST);
    let demand = || {
        Shape::Either(vec![
            Shape::Text,
            weight(),
            Shape::list_of(Shape::list_of(weight())),
        ])
    };
    [
arrivals::required_keys("The time between messages in the whole network"),
declare![
        key::whole("messages", 0..=u64::MAX, "How many messages there are in all")
            .otherwise("no end")
            .sets(Traffic::messages),
        key::raw("single", demand(), "Who sends single packets to whom: `all-pairs`, a weight for all pairs, a matrix or a CSV file")
            .otherwise("none"),
        key::raw("files", demand(), "Who sends files to whom, written alike. The weights are over both together, and one of the two is required")
            .otherwise("none"),
        bounded_count("file_packets", 1, Host::MOST_PACKETS.into(), "How many packets a file has")
            .default("8")
            .sets(Traffic::file_packets),
        key::time("file_pacing", "The time between the data packets of a file, whose delays count from when each is made")
            .default("0s")
            .sets(NetworkBuilder::file_pacing),
        bounded_count("packet_bytes", 0, u32::MAX.into(), "The size of a data packet")
            .default("128")
            .sets(NetworkBuilder::packet_bytes),
        key::whole("control_bytes", 0..=u32::MAX, "The size of the other packets")
            .default("16")
            .sets(NetworkBuilder::control_bytes),
        key::positive_time("file_timeout", "How long either end of a file transfer waits for the other")
            .otherwise("20 slowest idle hops for each node and each of the file's packets, and at least `1s`")
            .sets(NetworkBuilder::file_timeout),
        key::whole("retries", 0..=1_000_000_u32, "How many more times a refused or failed file is tried")
            .default("0"),
        key::drawn_time("retry_delay", "The time before another try").default("0s")],
].concat()
}

/// A size or a count. The tail of a distribution that has no end may go beyond `most`.
fn bounded_count(name: &str, least: u64, most: u64, help: &str) -> Parameter<Dist<u64>> {
    Parameter::new(name, Shape::DrawnNumber, help, move |field| {
        let dist = field.dist::<u64>()?;
        if dist.mean() < least || dist.max().unwrap_or(dist.mean()) > most {
            return Err(field.expected(format!("values from {least} to {most}")));
        }
        Ok(dist)
    })
}

pub(super) fn read(
    builder: NetworkBuilder,
    root: &Table<'_>,
    routes: &Routes,
    homes: &[usize],
    context: &mut Context,
) -> Result<(NetworkBuilder, Traffic), KeyError> {
    let table = root.table("traffic")?;
    let traffic = table.configure(Traffic::new(arrivals::required(&table)?))?;
    let (hosts, mut has_weight) = (Hosts { routes, homes }, false);
    let mut demand = |field: &Field<'_>| {
        let demand = hosts.demand(field, context)?;
        has_weight |= (0..homes.len()).any(|from| demand.total_from(from, homes.len()) > 0.0);
        hosts.check_reachable(field, &demand).map(|()| demand)
    };
    let traffic = table.apply(traffic, "single", &mut demand, Traffic::single)?;
    let traffic = table.apply(traffic, "files", &mut demand, Traffic::files)?;
    if !has_weight {
        return Err(table.error(
            "no host sends anything: it needs `single` or `files`, with a weight above zero",
        ));
    }
    let delay: Dist<Span> = table.value("retry_delay")?;
    let builder = (table.configure(builder)?).file_retries(table.value::<u32>("retries")?, delay);
    Ok((builder, traffic))
}

struct Hosts<'a> {
    routes: &'a Routes,
    homes: &'a [usize],
}

impl Hosts<'_> {
    /// `"all-pairs"`, a weight for all pairs, a list of rows, or a file.
    fn demand(&self, field: &Field<'_>, context: &mut Context) -> Result<Demand, KeyError> {
        match field.value() {
            _ if field.is("all-pairs") => Ok(Demand::all_pairs(1.0)),
            Value::Text(name) => {
                let path = context.folder.join(name);
                if !name.contains(['.', '/']) && !path.exists() {
                    return Err(
                        field.expected("\"all-pairs\", a weight, a matrix or the name of a file")
                    );
                }
                let blame = |error: FileError| field.error(error.in_file(&path));
                let grid = Grid::read(&path).map_err(blame)?;
                let rows = self.rows_in(&grid).map_err(blame)?;
                context.record_input(&path, self.describe(&path, &grid, &rows), Vec::new());
                context.tables.add_matrix(rows.len(), field)?;
                Ok(Demand::matrix(&rows))
            }
            Value::List(_) => {
                let for_each_host =
                    |list: &Field<'_>, what: &str| match list.list()?.len() == self.homes.len() {
                        true => Ok(()),
                        false => Err(list.expected(format!(
                            "a {what} for each of the {} hosts",
                            self.homes.len()
                        ))),
                    };
                for_each_host(field, "row")?;
                let weights = |row: &Field<'_>| {
                    for_each_host(row, "weight")?;
                    row.list()?
                        .iter()
                        .map(|weight| weight.real(0.0, HEAVIEST))
                        .collect()
                };
                Ok(Demand::matrix(
                    &field
                        .list()?
                        .iter()
                        .map(weights)
                        .collect::<Result<Vec<Vec<f64>>, KeyError>>()?,
                ))
            }
            _ => Ok(Demand::all_pairs(field.real(0.0, HEAVIEST)?)),
        }
    }

    fn describe(&self, path: &Path, grid: &Grid, rows: &[Vec<f64>]) -> Reading {
        let format = if grid.header_of_pairs().is_some() {
            "a list"
        } else {
            "a matrix"
        };
        let host = |host: usize| self.routes.topology().describe(self.homes[host]);
        let flows = rows.iter().enumerate().flat_map(|(from, row)| {
            row.iter()
                .enumerate()
                .map(move |(to, weight)| (from, to, *weight))
        });
        let flows = flows.filter(|(_, _, weight)| *weight > 0.0);
        let first = flows.clone().take(SHOWN_ROWS).map(|(from, to, weight)| {
            format!(
                "from node {} to node {}, weight {weight}",
                host(from),
                host(to)
            )
        });
        Reading::of(path, format!("{format} of traffic, {}", grid.separator))
            .line("Flows", counted(flows.count(), "pair") + " of hosts")
            .list("First flows", first)
    }

    fn check_reachable(&self, field: &Field<'_>, demand: &Demand) -> Result<(), KeyError> {
        let are_apart =
            |from: usize, to: usize| !self.routes.connects(self.homes[from], self.homes[to]);
        let Some((from, to)) = demand.find_pair(self.homes.len(), are_apart) else {
            return Ok(());
        };
        let topology = self.routes.topology();
        let [from, to] = [from, to].map(|host| topology.describe(self.homes[host]));
        Err(island_error(
            field,
            format!("traffic cannot get from node {from} to node {to}"),
            topology,
        ))
    }

    /// The end of a message that suggests a label for `given`. It is empty if `given` is a label already.
    fn suggestion(&self, given: &str) -> String {
        let is_known = self.by_label().contains_key(&folded(given));
        let labels = self
            .homes
            .iter()
            .filter_map(|home| self.routes.topology().label(*home));
        suggestion(given, labels.filter(|_| !is_known))
    }

    /// The hosts by the folded labels of their switches.
    fn by_label(&self) -> HashMap<String, Vec<usize>> {
        let mut hosts: HashMap<String, Vec<usize>> = HashMap::new();
        for (host, home) in self.homes.iter().enumerate() {
            if let Some(label) = self.routes.topology().label(*home) {
                hosts.entry(folded(label)).or_default().push(host);
            }
        }
        hosts
    }

    fn rows_in(&self, grid: &Grid) -> Result<Vec<Vec<f64>>, FileError> {
        let hosts = self.homes.len();
        if hosts > MOST_NODES {
            return Err(FileError::of_file(format!(
                "a matrix is for at most {MOST_NODES} hosts"
            )));
        }
        if let Some((header, ends)) = grid.header_of_pairs() {
            return self.listed(grid, header, ends);
        }
        grid.check_for_half_a_header()?;
        let Matrix {
            labels,
            rows,
            lines,
        } = Matrix::read(grid)?;
        let mut known = self.by_label();
        let is_by_name = |labels: &Vec<String>| {
            let are_all_known = labels
                .iter()
                .all(|label| known.contains_key(&folded(label)));
            are_all_known || !known.is_empty() && numbers_in_order(labels).is_none()
        };
        let Some(labels) = labels.filter(is_by_name) else {
            return match rows.len() {
                size if size == hosts => Ok(rows),
                size => Err(FileError::of_file(format!(
                    "the matrix has {size} rows, and the network {hosts} hosts"
                ))),
            };
        };
        // A label that several hosts have stands for each in turn, so all of them must be there.
        let mut order = Vec::new();
        for (label, line) in labels.iter().zip(&lines) {
            match known
                .get_mut(&folded(label))
                .filter(|hosts| !hosts.is_empty())
            {
                Some(hosts) => order.push(hosts.remove(0)),
                None => {
                    return Err(FileError::at(
                        *line,
                        format!(
                            "no host is left whose switch has the label {}{}",
                            quoted(label),
                            self.suggestion(label)
                        ),
                    ));
                }
            }
        }
        if let Some((label, line)) = labels
            .iter()
            .zip(&lines)
            .find(|(label, _)| !known[&folded(label)].is_empty())
        {
            return Err(FileError::at(
                *line,
                format!(
                    "more hosts than rows have the label {}: give each a row",
                    quoted(label)
                ),
            ));
        }
        let mut whole = vec![vec![0.0; hosts]; hosts];
        for (row, from) in rows.iter().zip(&order) {
            row.iter()
                .zip(&order)
                .for_each(|(weight, to)| whole[*from][*to] = *weight);
        }
        Ok(whole)
    }

    /// Reads a list with a sender, a receiver and perhaps a weight on each row. Rows for the same pair add up.
    fn listed(
        &self,
        grid: &Grid,
        header: usize,
        ends: [usize; 2],
    ) -> Result<Vec<Vec<f64>>, FileError> {
        let (hosts, known, headings) = (self.homes.len(), self.by_label(), grid.row(header));
        let others: Vec<usize> = (0..headings.filled())
            .filter(|column| !ends.contains(column))
            .collect();
        let weights = match (headings.column(&["weight"]), &others[..]) {
            (None, [_, _, ..]) => {
                return Err(FileError::at(
                    headings.line,
                    "several columns could be the weight: head one `weight`",
                ));
            }
            (named, others) => named.or(others.first().copied()),
        };
        // A name that could be a label or a number is a label if the file's other names show that it uses labels.
        let names = || {
            (grid.rows_from(header + 1).filter(|row| !row.is_blank()))
                .flat_map(|row| ends.map(|column| folded(row.cell(column))))
        };
        let is_number = |name: &str| name.parse::<usize>().is_ok_and(|host| host < hosts);
        let uses_labels = names().all(|name| known.contains_key(&name))
            && (names().any(|name| !is_number(&name))
                || known.keys().all(|label| label.parse::<u64>().is_ok()));
        let mut rows = vec![vec![0.0; hosts]; hosts];
        let mut marks = grid.marks(
            header + 1,
            weights.map_or(0..0, |column| column..column + 1),
        );
        for row in grid.rows_from(header + 1).filter(|row| !row.is_blank()) {
            if row.filled() > headings.filled() {
                return Err(FileError::at(
                    row.line,
                    format!(
                        "the row has {} cells, and the header {}",
                        row.filled(),
                        headings.filled()
                    ),
                ));
            }
            let host = |column: usize| {
                let name = row.cell(column);
                match (
                    known.get(&folded(name)).map(Vec::as_slice),
                    name.parse::<usize>(),
                ) {
                    (Some(labelled), Ok(number))
                        if number < hosts && labelled != [number] && !uses_labels =>
                    {
                        let why = format!(
                            "{} is the number of one host and the label of another, host {}: give every host by its label",
                            quoted(name),
                            labelled[0]
                        );
                        Err(FileError::at(row.line, why))
                    }
                    (Some([host]), _) => Ok(*host),
                    (_, Ok(host)) if host < hosts => Ok(host),
                    _ => Err(FileError::at(
                        row.line,
                        format!(
                            "{} is not a host from 0 to {}, nor the label of just one{}",
                            quoted(name),
                            hosts - 1,
                            self.suggestion(name)
                        ),
                    )),
                }
            };
            rows[host(ends[0])?][host(ends[1])?] +=
                weights.map_or(Ok(1.0), |column| row.amount(column, &mut marks))?;
        }
        Ok(rows)
    }
}
