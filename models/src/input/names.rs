//! Names and headings, however they are spelt.

use unicode_normalization::UnicodeNormalization;

/// `name` in a form that ignores letter case, extra spaces, and how accents are stored.
pub(crate) fn folded(name: &str) -> String {
    if name.bytes().all(|byte| byte.is_ascii_graphic()) {
        return name.to_ascii_lowercase();
    }
    let name = name.nfkc().collect::<String>().to_lowercase();
    name.split_whitespace().collect::<Vec<&str>>().join(" ")
}

/// [`folded`], without spaces and punctuation.
pub(crate) fn letters(name: &str) -> String {
    folded(name).replace(|mark: char| !mark.is_alphanumeric(), "")
}

/// The candidate that `given` is most likely a misspelling of, if any is near.
pub(crate) fn nearest<'a>(
    given: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let start = |name: &str| folded(&name[..name.floor_char_boundary(100)]);
    let given = start(given);
    let scored = candidates.into_iter().filter_map(|candidate| {
        let name = start(candidate);
        let likeness = strsim::jaro_winkler(&given, &name);
        // In a word of three or four letters, one slip leaves little likeness.
        let is_one_slip = given.len() > 2 && strsim::osa_distance(&given, &name) == 1;
        (likeness > 0.85 || is_one_slip)
            .then_some((likeness + f64::from(is_one_slip) / 2.0, candidate))
    });
    let best = scored.min_by(|a, b| b.0.total_cmp(&a.0));
    best.map(|(_, candidate)| candidate)
}

/// The end of a message about `given`, if one of the candidates is near it.
pub(crate) fn suggestion<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(given, candidates).map_or_else(String::new, |name| format!("; did you mean `{name}`?"))
}

/// The warning for a heading that is none of those `known`.
pub(crate) fn unused_column<'a>(heading: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    format!(
        "the column {} is not used{}",
        super::quoted(heading),
        suggestion(heading, known)
    )
}
