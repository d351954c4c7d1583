//! Numbers in cells, with a decimal point or comma, and perhaps marks of thousands.

use std::borrow::Cow;

/// What the numbers of one file have shown of a point, or of a comma.
#[derive(Clone, Copy, Default)]
struct Use {
    is_decimal: bool,
    is_thousands: bool,
    /// A number that could be either was taken for a decimal.
    is_assumed: bool,
}

/// Learns from a file's numbers whether its points and commas mark decimals or thousands, as in `1,250`.
#[derive(Clone, Default)]
pub(crate) struct Marks {
    /// How the point is used, and how the comma is.
    uses: [Use; 2],
    /// Whether decimal commas are likely, as they are between semicolons.
    expects_commas: bool,
}

/// The digits and marks that a cell starts with.
struct Digits<'a> {
    whole: &'a str,
    /// The last point or comma and what follows, unless that is surely thousands.
    fraction: &'a str,
    /// An exponent or a unit.
    rest: &'a str,
}

fn is_mark(mark: char) -> bool {
    mark.is_whitespace() || ",.'’".contains(mark)
}

impl<'a> Digits<'a> {
    /// Takes a number apart. `None` if its digits are grouped, but not in threes.
    fn of(text: &'a str) -> Option<Digits<'a>> {
        // Nearly all are as plain as this, and a trace has millions.
        let (whole, fraction) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        if let [b'.', decimals @ ..] = fraction.as_bytes()
            && decimals.iter().all(u8::is_ascii_digit)
        {
            return Some(Digits {
                whole,
                fraction,
                rest: "",
            });
        }
        let rest = text.trim_start_matches(|mark: char| mark.is_ascii_digit() || is_mark(mark));
        let number = text[..text.len() - rest.len()].trim_end();
        let last = number.rfind([',', '.']);
        let decimal = last.filter(|last| !number[..*last].contains(&number[*last..=*last]));
        let (whole, fraction) = number.split_at(decimal.unwrap_or(number.len()));
        let mut groups = whole.split(is_mark).map(str::len);
        let is_grouped_well = !whole.contains(is_mark)
            || (matches!(groups.next(), Some(1..=3)) && groups.all(|length| length == 3));
        is_grouped_well.then_some(Digits {
            whole,
            fraction,
            rest,
        })
    }

    fn is_ambiguous(&self) -> bool {
        self.fraction.len() == 4
            && (1..=3).contains(&self.whole.len())
            && !self.whole.starts_with('0')
            && !self.rest.starts_with(['e', 'E'])
    }
}

impl Marks {
    pub(super) fn new(expects_commas: bool) -> Marks {
        Marks {
            expects_commas,
            ..Marks::default()
        }
    }

    /// Learns from a number without converting it.
    pub(crate) fn observe(&mut self, text: &str) {
        if let Some(digits) = has_marks(text).then(|| Digits::of(text)).flatten() {
            self.learn(&digits);
        }
    }

    fn learn(&mut self, digits: &Digits<'_>) {
        for (known, mark) in self.uses.iter_mut().zip(['.', ',']) {
            known.is_thousands |= digits.whole.contains(mark);
            known.is_decimal |= digits.fraction.starts_with(mark) && !digits.is_ambiguous();
        }
    }

    /// Whether `text` is like `1.200`, and no other number has shown what its mark is.
    pub(crate) fn is_unsettled(&self, text: &str) -> bool {
        let has_shown = |known: &Use| known.is_decimal || known.is_thousands;
        Digits::of(text).is_some_and(|digits| digits.is_ambiguous())
            && !self.uses.iter().any(has_shown)
    }

    fn may_be_thousands(&self, mark: usize) -> bool {
        self.uses[mark].is_thousands
            || self.uses[1 - mark].is_decimal
            || self.uses[1 - mark].is_assumed
    }

    /// The text as Rust reads numbers, with any unit kept. What is no number stays as it is.
    ///
    /// An error completes "the cell is `1,250`, ...".
    pub(crate) fn plain<'a>(&mut self, text: &'a str) -> Result<Cow<'a, str>, &'static str> {
        let Some(digits) = has_marks(text).then(|| Digits::of(text)).flatten() else {
            return Ok(text.into());
        };
        self.learn(&digits);
        let mark = usize::from(digits.fraction.starts_with(','));
        let (own, other) = (self.uses[mark], self.uses[1 - mark]);
        let mut point = ".";
        if digits.is_ambiguous() {
            let is_usual = mark == 0 || self.expects_commas || own.is_decimal || other.is_thousands;
            if own.is_thousands && !own.is_decimal {
                point = "";
            } else if is_usual && !self.may_be_thousands(mark) {
                self.uses[mark].is_assumed = true;
            } else {
                return Err([
                    "whose point may mark thousands or decimals: write it without one, or with more digits",
                    "whose comma may mark thousands or decimals: write it without one, or with more digits",
                ][mark]);
            }
        }
        if (0..2).any(|mark| self.uses[mark].is_assumed && self.may_be_thousands(mark)) {
            return Err(
                "so an earlier number such as `1.250` or `1,250` may have been thousands: write the file without marks of thousands",
            );
        }
        if mark == 0 && !point.is_empty() && digits.whole.bytes().all(|byte| byte.is_ascii_digit())
        {
            return Ok(text.into());
        }
        let decimals = digits
            .fraction
            .get(1..)
            .map(|decimals| [point, decimals].concat());
        Ok(
            (digits.whole.replace(is_mark, "") + &decimals.unwrap_or_default() + digits.rest)
                .into(),
        )
    }
}

fn has_marks(text: &str) -> bool {
    !text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}

/// Whether a cell is meant as a number, though perhaps not one that can be used.
pub(crate) fn is_number(text: &str) -> bool {
    let has_digit = text.bytes().any(|byte| byte.is_ascii_digit());
    has_digit && (text.parse::<f64>().is_ok() || text.replace(is_mark, "").parse::<f64>().is_ok())
}
