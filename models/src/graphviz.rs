//! Quoting for the DOT language of Graphviz.

/// A string in quotes that Graphviz shows as these `lines`, with nothing in them taken for markup.
pub(crate) fn quoted(lines: &[&str]) -> String {
    let escaped = |line: &&str| {
        let line = line
            .replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;");
        line.replace(char::is_control, " ")
    };
    format!(
        "\"{}\"",
        lines
            .iter()
            .map(escaped)
            .collect::<Vec<String>>()
            .join("\\n")
    )
}
