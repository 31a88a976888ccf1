//! Files and standard input, unpacked if they are gzipped.

use std::{
    io::{self, Cursor, Read},
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

use flate2::read::MultiGzDecoder;
use pleach_system::{Stream, System};

use crate::{Decoded, Error, ErrorKind, Limits, decode_text, decode_xml, encoding::decode_source};

/// Reads a file that cannot name its encoding, or else standard input, as [`decode_text`] does.
pub fn read_text(system: &dyn System, path: Option<&Path>) -> Result<Decoded, Error> {
    let bytes = system.read(path).map_err(|error| Error::io(&error));
    bytes.and_then(decode_text).map_err(|error| error.in_file(path))
}

/// Reads the source of a program, which may be in Latin-1 too.
pub fn read_source(system: &dyn System, path: &Path) -> Result<Decoded, Error> {
    let bytes = system.read(Some(path)).map_err(|error| Error::io(&error));
    bytes.and_then(decode_source).map_err(|error| error.in_file(Some(path)))
}

/// Reads an XML file as text, in the encoding that it declares, without parsing it.
pub fn read_xml_text(system: &dyn System, path: &Path) -> Result<Decoded, Error> {
    read_xml(system, Some(path), Limits::default())
}

/// The text in which to show an error. A file that cannot be decoded is read as far as it can be.
pub fn read_lossy(system: &dyn System, path: &Path) -> Option<String> {
    match read_xml_text(system, path) {
        Ok(decoded) => Some(decoded.text),
        Err(_) => Some(String::from_utf8_lossy(&system.read(Some(path)).ok()?).into()),
    }
}

/// Reads a file, or else standard input, whole.
pub(crate) fn read_xml(
    system: &dyn System,
    path: Option<&Path>,
    limits: Limits,
) -> Result<Decoded, Error> {
    let input = Input::open(system, path)?;
    let is_packed = input.is_packed;
    let mut decoded =
        input.read_all(limits).and_then(decode_xml).map_err(|error| error.in_file(path))?;
    decoded.encoding.is_packed = is_packed;
    Ok(decoded)
}

pub(crate) struct Input {
    pub(crate) reader: Box<dyn Read + Send>,
    /// The size on disk of a regular file. Reading anything else may block.
    pub(crate) size: Option<u64>,
    /// How much of that has been read.
    pub(crate) progress: Arc<AtomicU64>,
    is_packed: bool,
}

impl Input {
    /// Opens a file, or else standard input.
    pub(crate) fn open(system: &dyn System, path: Option<&Path>) -> Result<Input, Error> {
        system.open(path).and_then(Input::new).map_err(|error| Error::io(&error).in_file(path))
    }

    fn new(Stream { reader: source, size }: Stream) -> io::Result<Input> {
        let progress = Arc::new(AtomicU64::new(0));
        let mut source = Counted { source, count: progress.clone() };
        let mut magic = Vec::with_capacity(2);
        source.by_ref().take(2).read_to_end(&mut magic)?;
        let is_packed = magic == [0x1F, 0x8B];
        let whole = Cursor::new(magic).chain(source);
        let reader: Box<dyn Read + Send> =
            if is_packed { Box::new(MultiGzDecoder::new(whole)) } else { Box::new(whole) };
        Ok(Input { reader, size, progress, is_packed })
    }

    fn read_all(self, limits: Limits) -> Result<Vec<u8>, Error> {
        let megabytes = limits.expansion.max(Limits::UNPACKED) as u64;
        // A device or a small gzipped file could otherwise fill the memory.
        let limit = match self.size {
            Some(size) if !self.is_packed => size.max(megabytes.saturating_mul(1 << 20)),
            _ => megabytes.saturating_mul(1 << 20),
        };
        let mut bytes = Vec::with_capacity(self.size.unwrap_or_default() as usize + 1);
        let read = self.reader.take(limit.saturating_add(1)).read_to_end(&mut bytes);
        if read.map_err(|error| Error::io(&error))? as u64 > limit {
            let message = format!("the input holds more than {megabytes} MB, and is needed whole");
            return Err(Error::new(ErrorKind::Limit, message).with_help(
                "save it as a plain file first, or raise `--max-expansion` above that",
            ));
        }
        Ok(bytes)
    }
}

struct Counted<R> {
    source: R,
    count: Arc<AtomicU64>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.source.read(buffer)?;
        self.count.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}
