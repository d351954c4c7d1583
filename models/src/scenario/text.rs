//! The one way in for a user's text file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

const MOST_MEBIBYTES: u64 = 16;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark.
pub(super) fn read(path: &Path) -> Result<String, String> {
    let limit = MOST_MEBIBYTES << 20;
    let mut bytes = Vec::new();
    let outcome = File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes));
    outcome.map_err(|error| error.to_string())?;
    if bytes.len() as u64 > limit {
        return Err(format!("it is over the limit of {MOST_MEBIBYTES} MiB"));
    }
    decode(&bytes)
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, has_errors) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // A code page cannot be told from its bytes. That does not matter in a comment.
    let is_damaged = |line: &str| without_comment(line).contains(char::REPLACEMENT_CHARACTER);
    match text.lines().position(is_damaged).filter(|_| has_errors) {
        Some(index) => Err(format!(
            "line {} is not {} text: save the file as UTF-8",
            index + 1,
            encoding.name()
        )),
        // Old Macs end lines with a carriage return alone.
        None if !text.contains('\n') => Ok(text.replace('\r', "\n")),
        None => Ok(text.into_owned()),
    }
}

fn without_comment(line: &str) -> &str {
    let mut quote = None;
    let comment = line.find(|character: char| {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (Some(opening), _) if opening == character => quote = None,
            _ => {}
        }
        character == '#' && quote.is_none()
    });
    &line[..comment.unwrap_or(line.len())]
}
