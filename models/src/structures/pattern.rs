//! Values that attach to parts by name.

/// Whether `name` fits `pattern`, in which `*` stands for any text.
pub(super) fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else {
        return pattern == name;
    };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = name
        .strip_prefix(start)
        .and_then(|name| name.strip_suffix(end));
    let mut pieces = middle.split('*').filter(|piece| !piece.is_empty());
    between.is_some_and(|between| {
        pieces
            .try_fold(between, |rest, piece| Some(rest.split_once(piece)?.1))
            .is_some()
    })
}

/// Patterns with their values, from the one that loses to the one that wins.
#[derive(Clone, Debug)]
pub(super) struct Rules<T>(Vec<(String, T)>);

impl<T> Default for Rules<T> {
    fn default() -> Self {
        Rules(Vec::new())
    }
}

impl<T> Rules<T> {
    pub(super) fn add(&mut self, pattern: String, value: T) {
        let specificity = |pattern: &str| {
            let literals = pattern.chars().filter(|character| *character != '*');
            (literals.count(), !pattern.contains('*'))
        };
        let own = specificity(&pattern);
        let place = self
            .0
            .partition_point(|(other, _)| specificity(other) <= own);
        self.0.insert(place, (pattern, value));
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0
            .iter()
            .map(|(pattern, value)| (pattern.as_str(), value))
    }
}
