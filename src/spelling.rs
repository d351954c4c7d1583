//! Suggesting the name that a misspelt one was meant to be.

/// The one of `names` that is most like `wanted`, if any is much like it.
pub(crate) fn nearest_name<'a>(
    wanted: &str,
    names: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let wanted: String = wanted.to_lowercase().chars().take(200).collect();
    let scored = names.map(|name| (strsim::normalized_damerau_levenshtein(&wanted, name), name));
    let near = scored.filter(|(likeness, _)| *likeness >= 0.5);
    near.min_by(|a, b| b.0.total_cmp(&a.0))
        .map(|(_, name)| name)
}
