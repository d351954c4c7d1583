//! The one way in for a user's text file.
//!
//! It takes UTF-8 or UTF-16, with or without a byte-order mark, plain or gzipped, with any line ends.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;

const MOST_MEBIBYTES: u64 = 16;
const LONGEST_LINE: usize = 1 << 20;
/// What DOS programs end a file with.
const END_MARK: u8 = 0x1a;
const GZIP_MARK: [u8; 2] = [0x1f, 0x8b];

/// The file without its mark, and as UTF-8 if it was UTF-16. Other bytes pass as they are.
pub(super) fn open(path: &Path) -> io::Result<BufReader<Box<dyn Read>>> {
    let mut bytes: Box<dyn BufRead> = Box::new(BufReader::new(File::open(path)?));
    if bytes.fill_buf()?.starts_with(&GZIP_MARK) {
        bytes = Box::new(BufReader::new(MultiGzDecoder::new(bytes)));
    }
    let unmarked = match bytes.fill_buf()? {
        [1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    };
    let text = DecodeReaderBytesBuilder::new()
        .encoding(unmarked)
        .utf8_passthru(true)
        .strip_bom(true)
        .bom_override(true)
        .build(bytes);
    Ok(BufReader::new(Box::new(text)))
}

/// Reads a whole scenario.
pub(super) fn read(path: &Path) -> Result<String, String> {
    let limit = MOST_MEBIBYTES << 20;
    let mut bytes = Vec::new();
    let outcome = open(path).and_then(|text| text.take(limit + 1).read_to_end(&mut bytes));
    outcome.map_err(|error| error.to_string())?;
    if bytes.len() as u64 > limit {
        return Err(format!("it is over the limit of {MOST_MEBIBYTES} MiB"));
    }
    let text = String::from_utf8_lossy(&bytes);
    // Old Macs end lines with a carriage return alone.
    let text = if text.contains('\n') {
        text.into_owned()
    } else {
        text.replace('\r', "\n")
    };
    // A code page cannot be told from its bytes. That does not matter in a comment.
    match text
        .lines()
        .position(|line| without_comment(line).contains(char::REPLACEMENT_CHARACTER))
    {
        Some(index) => Err(format!(
            "line {} is not UTF-8 text: save the file as UTF-8",
            index + 1
        )),
        None => Ok(text),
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

/// Reads a file of any length a line at a time.
pub(super) struct Lines {
    text: BufReader<Box<dyn Read>>,
    line: Vec<u8>,
    /// The number of the line last read, from 1.
    pub(super) number: u64,
    was_return: bool,
}

impl Lines {
    pub(super) fn open(path: &Path) -> io::Result<Lines> {
        Ok(Lines {
            text: open(path)?,
            line: Vec::new(),
            number: 0,
            was_return: false,
        })
    }

    /// The next line, without its end. One that is not UTF-8 is taken for Windows-1252.
    pub(super) fn next_line(&mut self) -> io::Result<Option<Cow<'_, str>>> {
        self.line.clear();
        self.number += 1;
        if std::mem::take(&mut self.was_return) && self.text.fill_buf()?.starts_with(b"\n") {
            self.text.consume(1);
        }
        loop {
            let ahead = self.text.fill_buf()?;
            if ahead.is_empty() && self.line.is_empty() {
                return Ok(None);
            }
            let end = ahead.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let (length, is_complete) = (
                end.unwrap_or(ahead.len()),
                end.is_some() || ahead.is_empty(),
            );
            self.line.extend_from_slice(&ahead[..length]);
            self.was_return = ahead.get(length) == Some(&b'\r');
            self.text.consume(length + usize::from(end.is_some()));
            if self.line.len() > LONGEST_LINE {
                return Err(io::Error::other("the line is over the limit of 1 MiB"));
            }
            if is_complete {
                let line = self.line.strip_suffix(&[END_MARK]).unwrap_or(&self.line);
                return Ok(Some(str::from_utf8(line).map_or_else(
                    |_| WINDOWS_1252.decode_without_bom_handling(line).0,
                    Cow::Borrowed,
                )));
            }
        }
    }
}
