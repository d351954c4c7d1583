//! From the bytes of a file to those of its text: gzip, byte-order marks and UTF-16.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Take};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;

const GZIP_MARK: [u8; 2] = [0x1f, 0x8b];
/// The highest ratio of compression accepted. Real text shrinks some tens of times, and a decompression
/// bomb a thousand.
const MOST_GROWTH: u64 = 250;
/// Up to this size, any growth is harmless.
const SMALL: u64 = 16 << 20;
/// How many bytes are read ahead, which is enough for an XML declaration.
const START: u64 = 256;
const AS_CSV: &str = "it is an archive or a workbook: unpack it, or save the sheet as CSV";
const AS_GZIP: &str = "it is packed, but not by gzip: unpack it";
const AS_UTF_8: &str = "it is UTF-32: save it as UTF-8";

/// How files begin that are often given by mistake.
const NOT_TEXT: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", AS_CSV),
    (b"\xd0\xcf\x11\xe0", AS_CSV),
    (b"BZh9", AS_GZIP),
    (b"\xfd7zXZ", AS_GZIP),
    (b"\x28\xb5\x2f\xfd", AS_GZIP),
    (b"\xff\xfe\0\0", AS_UTF_8),
    (b"\0\0\xfe\xff", AS_UTF_8),
];

/// The text without its mark, and as UTF-8 if it was UTF-16. Other bytes pass as they are.
///
/// Its start is in the buffer already.
pub(super) fn unpack(file: File) -> io::Result<BufReader<Box<dyn Read>>> {
    let mut bytes: Box<dyn BufRead> = Box::new(BufReader::new(file));
    if bytes.fill_buf()?.starts_with(&GZIP_MARK) {
        let decoder = MultiGzDecoder::new(bytes.take(u64::MAX));
        bytes = Box::new(BufReader::new(Gzip { decoder, grown: 0 }));
    }
    let start = bytes.fill_buf()?;
    if let Some((_, why)) = NOT_TEXT.iter().find(|(mark, _)| start.starts_with(mark)) {
        return Err(io::Error::other(*why));
    }
    let unmarked = match start {
        [1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    };
    let mut text = DecodeReaderBytesBuilder::new()
        .encoding(unmarked)
        .utf8_passthru(true)
        .strip_bom(true)
        .bom_override(true)
        .build(bytes);
    let mut start = Vec::new();
    text.by_ref().take(START).read_to_end(&mut start)?;
    if start.windows(2).take(32).any(|two| two == [0, 0]) {
        return Err(io::Error::other("it is not text"));
    }
    let mut text: BufReader<Box<dyn Read>> =
        BufReader::new(Box::new(Cursor::new(start).chain(text)));
    text.fill_buf()?;
    Ok(text)
}

/// A gzip decoder that refuses a decompression bomb.
struct Gzip {
    /// The `Take` counts the packed bytes.
    decoder: MultiGzDecoder<Take<Box<dyn BufRead>>>,
    grown: u64,
}

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.decoder.read(buffer).map_err(|error| {
            io::Error::new(error.kind(), format!("the gzip data is damaged: {error}"))
        })?;
        self.grown += length as u64;
        let packed = u64::MAX - self.decoder.get_ref().limit();
        if self.grown > SMALL && self.grown / MOST_GROWTH > packed {
            return Err(io::Error::other(format!(
                "it unpacks to over the limit of {MOST_GROWTH} times its size: if that is meant, unpack it first"
            )));
        }
        Ok(length)
    }
}
