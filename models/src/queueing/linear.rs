//! The linear equations of flows.

/// A smaller pivot is zero but for rounding.
const LEAST_PIVOT: f64 = 1e-14;

/// Solves `x = given + A x`, where `A` has the entries `(row, column, value)`.
///
/// `A` holds the probabilities of a network that everybody leaves, so no pivot is zero, and none needs choosing.
pub(super) fn balance(
    given: &[f64],
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> Vec<f64> {
    eliminate(given, entries).0
}

/// Like [`balance`] for any `A` with no negative entry. `None` if the powers of `A` do not shrink, so
/// that `x` is infinite.
pub(super) fn try_balance(
    given: &[f64],
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> Option<Vec<f64>> {
    let (solution, are_pivots_positive) = eliminate(given, entries);
    are_pivots_positive.then_some(solution)
}

fn eliminate(
    given: &[f64],
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> (Vec<f64>, bool) {
    let size = given.len();
    let mut rows = vec![vec![0.0; size + 1]; size];
    for (index, row) in rows.iter_mut().enumerate() {
        (row[index], row[size]) = (1.0, given[index]);
    }
    entries.for_each(|(row, column, value)| rows[row][column] -= value);
    for column in 0..size {
        let (above, below) = rows.split_at_mut(column + 1);
        let pivot = &above[column][column..];
        for row in below.iter_mut().filter(|row| row[column] != 0.0) {
            let factor = row[column] / pivot[0];
            (row[column..].iter_mut().zip(pivot)).for_each(|(cell, above)| *cell -= factor * above);
        }
    }
    let mut solution = vec![0.0; size];
    for (index, row) in rows.iter().enumerate().rev() {
        let known: f64 = (index + 1..size)
            .map(|column| row[column] * solution[column])
            .sum();
        solution[index] = (row[size] - known) / row[index];
    }
    (
        solution,
        (0..size).all(|index| rows[index][index] > LEAST_PIVOT),
    )
}
