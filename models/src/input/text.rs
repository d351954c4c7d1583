//! A user's file as text, whole or by the line.
//!
//! It may be UTF-8, UTF-16 or a code page, with or without a byte-order mark, plain or gzipped, with any line ends.

use std::borrow::Cow;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use super::FileError;
use super::unpack::unpack;

/// What DOS programs end a file with.
const END_MARK: u8 = 0x1a;

/// What to make of bytes that are not UTF-8.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum CodePage {
    /// Assume the code page that an XML file declares, or else Windows-1252, whose `µ` most others share.
    Assume,
    /// Refuse them, as for JSON, which is Unicode by its standard.
    Refuse,
}

/// A whole file, with a line feed after each line that had an end.
pub(crate) struct Text {
    pub(crate) content: String,
    /// The lines for which Windows-1252 was assumed.
    pub(crate) assumed: Vec<usize>,
}

impl Text {
    pub(crate) fn read(
        path: &Path,
        most_mebibytes: usize,
        code_page: CodePage,
    ) -> Result<Text, FileError> {
        let most = most_mebibytes << 20;
        let too_large =
            || FileError::of_file(format!("it is over the limit of {most_mebibytes} MiB"));
        if path.metadata().is_ok_and(|file| file.len() > most as u64) {
            return Err(too_large());
        }
        let mut lines = Lines::open(path, most_mebibytes, code_page)?;
        let (mut content, mut assumed) = (String::new(), Vec::new());
        while let Some(line) = lines.next_line()? {
            content += &line.text;
            content.extend(line.has_end.then_some('\n'));
            assumed.extend(line.is_assumed.then_some(line.number));
            if content.len() > most {
                return Err(too_large());
            }
        }
        Ok(Text { content, assumed })
    }
}

/// The warning for one of [`Text::assumed`].
pub(crate) fn assumption(line: usize) -> FileError {
    let why = "it is not UTF-8, and is read as Windows-1252: if its letters come out wrong, save the file as UTF-8";
    FileError::at(line, why)
}

/// Refuses a pipe or a device, for a file that has to be read more than once.
pub(crate) fn check_plain(path: &Path) -> Result<(), FileError> {
    if path.metadata().is_ok_and(|file| !file.is_file()) {
        return Err(FileError::of_file("it is not a plain file"));
    }
    Ok(())
}

pub(crate) struct Line<'a> {
    pub(crate) text: Cow<'a, str>,
    /// The line's number, from 1.
    pub(crate) number: usize,
    /// Whether a line break ends it. Only the last line can lack one.
    pub(crate) has_end: bool,
    is_assumed: bool,
}

/// Reads a file of any length a line at a time.
pub(crate) struct Lines {
    text: BufReader<Box<dyn Read>>,
    longest_mebibytes: usize,
    code_page: CodePage,
    declared: Option<&'static Encoding>,
    line: Vec<u8>,
    count: usize,
    was_return: bool,
}

impl Lines {
    pub(crate) fn open(
        path: &Path,
        longest_mebibytes: usize,
        code_page: CodePage,
    ) -> Result<Lines, FileError> {
        let text = File::open(path)
            .and_then(unpack)
            .map_err(FileError::of_file)?;
        Ok(Lines {
            declared: declared_in(text.buffer()),
            text,
            longest_mebibytes,
            code_page,
            line: Vec::new(),
            count: 0,
            was_return: false,
        })
    }

    pub(crate) fn next_line(&mut self) -> Result<Option<Line<'_>>, FileError> {
        let has_end = self
            .fill()
            .map_err(|why| FileError::at(self.count + 1, why))?;
        if !has_end && self.line.is_empty() {
            return Ok(None);
        }
        self.count += 1;
        let bytes = self.line.strip_suffix(&[END_MARK]).unwrap_or(&self.line);
        let (text, is_assumed) = match (str::from_utf8(bytes), self.declared) {
            (Ok(text), _) => (text.into(), false),
            // A writer that was killed may have stopped within a character.
            (Err(cut), _)
                if self.code_page == CodePage::Refuse && !has_end && cut.error_len().is_none() =>
            {
                (String::from_utf8_lossy(&bytes[..cut.valid_up_to()]), false)
            }
            _ if self.code_page == CodePage::Refuse => {
                return Err(FileError::at(
                    self.count,
                    "it is not UTF-8 text: save the file as UTF-8",
                ));
            }
            (_, Some(declared)) => (declared.decode_without_bom_handling(bytes).0, false),
            (_, None) => (decode_mixed(bytes).into(), true),
        };
        Ok(Some(Line {
            text,
            number: self.count,
            has_end,
            is_assumed,
        }))
    }

    /// Reads the bytes of a line, and says whether it had an end.
    fn fill(&mut self) -> std::io::Result<bool> {
        self.line.clear();
        if std::mem::take(&mut self.was_return) && self.text.fill_buf()?.starts_with(b"\n") {
            self.text.consume(1);
        }
        loop {
            let ahead = self.text.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', ahead);
            let length = end.unwrap_or(ahead.len());
            self.line.extend_from_slice(&ahead[..length]);
            self.was_return = ahead.get(length) == Some(&b'\r');
            self.text.consume(length + usize::from(end.is_some()));
            if self.line.len() > self.longest_mebibytes << 20 {
                let why = format!("it is over the limit of {} MiB", self.longest_mebibytes);
                return Err(std::io::Error::other(why));
            }
            if end.is_some() || length == 0 {
                return Ok(end.is_some());
            }
        }
    }
}

/// The code page in `<?xml version="1.0" encoding="windows-1251"?>`.
fn declared_in(start: &[u8]) -> Option<&'static Encoding> {
    let declaration = start
        .strip_prefix(b"<?xml")?
        .split(|byte| *byte == b'>')
        .next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes())
        .filter(|encoding| encoding.is_ascii_compatible() && *encoding != UTF_8)
}

/// Decodes what is valid as UTF-8, and the rest as Windows-1252. A file that two programs have edited can hold both.
fn decode_mixed(bytes: &[u8]) -> String {
    let chunks = bytes.utf8_chunks().flat_map(|chunk| {
        let (strays, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
        [chunk.valid().into(), strays]
    });
    chunks.collect()
}
