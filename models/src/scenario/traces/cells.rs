//! The cells of a CSV row, and the numbers in them.

use sojourn::Span;

use super::{cut_at, excerpt, number_of};

/// The cells without their quotes and spaces, or `None` if the text ends inside quotes.
///
/// A doubled quote stays doubled, since no cell that is read has one.
pub(super) fn split(row: &str, delimiter: char) -> Option<Vec<&str>> {
    let (mut cells, mut rest) = (Vec::with_capacity(8), row);
    loop {
        let mut unquoted = rest.trim_start_matches(' ');
        while let Some(inside) = unquoted.strip_prefix('"') {
            unquoted = inside.split_once('"')?.1;
        }
        let next = cut_at(unquoted, |byte| char::from(byte) == delimiter).map(|(_, next)| next);
        let cell = &rest[..rest.len() - next.map_or(0, |next| next.len() + 1)];
        cells.push(cell.trim_matches(|mark: char| mark == '"' || mark.is_whitespace()));
        match next {
            Some(next) => rest = next,
            None => return Some(cells),
        }
    }
}

/// Reads the times of one file, whose decimal mark is a point or a comma, but not both.
#[derive(Clone, Default)]
pub(super) struct Times {
    has_point: bool,
    has_comma: bool,
}

impl Times {
    /// A time with a unit, or a bare number of `unit`s. An error says what else it is.
    pub(super) fn read(&mut self, text: &str, unit: Span, delimiter: char) -> Result<Span, String> {
        let parse = |text: &str| number_of(text, unit).or_else(|| text.parse().ok());
        let time = match cut_at(text, |byte| byte == b',') {
            Some((whole, rest)) => {
                let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
                let may_be_thousands = digits == 3 && whole.len() <= 3 && !whole.starts_with('0');
                if may_be_thousands && delimiter != ';' && !self.has_comma {
                    return Err(
                        "whose comma may mark thousands or decimals: write it without one"
                            .to_owned(),
                    );
                }
                self.has_comma = true;
                parse(&format!("{whole}.{rest}"))
            }
            None => parse(text),
        };
        self.has_point |= text.contains('.');
        if self.has_point && self.has_comma {
            return Err(
                "but the file's times have both points and commas, and one may mark thousands"
                    .to_owned(),
            );
        }
        time.ok_or_else(|| "not a time such as `1.5` (seconds) or `250ms`".to_owned())
    }
}

/// A whole number from `least` to `most`. An error says what else it is.
pub(super) fn whole(text: &str, least: i64, most: i64) -> Result<i64, String> {
    // `2.0` is how some programs write 2, but `2.000` may be two thousand.
    let digits = match cut_at(text, |byte| matches!(byte, b'.' | b',')) {
        Some((digits, zeros)) if zeros.len() != 3 && zeros.bytes().all(|byte| byte == b'0') => {
            digits
        }
        _ => text,
    };
    let whole = digits
        .parse()
        .ok()
        .filter(|whole| (least..=most).contains(whole));
    whole.ok_or_else(|| format!("not a whole number from {least} to {most}"))
}

/// The message for a cell that [`Times::read`] or [`whole`] refused.
pub(super) fn refusal(column: &str, text: &str, why: &str) -> String {
    format!("`{column}` is `{}`, {why}", excerpt(text))
}
