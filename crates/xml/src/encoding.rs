//! Bytes into text and back.

mod portable;

use std::{
    borrow::Cow,
    io::{self, Write},
};

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::{Compression, write::GzEncoder};

use self::portable::is_portable;
use crate::{
    Error, ErrorKind, chars,
    declaration::{self, Of},
    error::Fault,
    position::Window,
};

/// A file's text, without its byte-order mark, and with its line ends as written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    pub text: String,
    pub encoding: Encoding,
}

/// How a file's text is stored: its character encoding, its byte-order mark, and whether it is gzipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    charset: Charset,
    has_mark: bool,
    /// Whether the file has bytes that encoding its text would not give back.
    is_lossy: bool,
    pub(crate) is_packed: bool,
}

/// The web's encodings read some ISO and ASCII labels as Windows code pages. XML does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Charset {
    Ascii,
    Latin1,
    /// The code page without its characters from 0x80 to 0x9F.
    IsoPartOf(&'static encoding_rs::Encoding),
    Web(&'static encoding_rs::Encoding),
}

/// Whether a file may name its own encoding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Plain,
    Xml,
}

/// Decodes a file that cannot name its encoding: it is UTF-16 or UTF-8.
pub fn decode_text(bytes: Vec<u8>) -> Result<Decoded, Error> {
    decode(bytes, Format::Plain)
}

/// Decodes the source of a program, whose encoding only its compiler is told. One with no sign of
/// Unicode is taken as Latin-1, which gives every byte back when the file is written again.
pub(crate) fn decode_source(bytes: Vec<u8>) -> Result<Decoded, Error> {
    decode_text(bytes.clone()).or_else(|error| {
        if bytes.contains(&0) || bytes.utf8_chunks().any(|it| !it.valid().is_ascii()) {
            return Err(error);
        }
        let encoding = Encoding {
            charset: Charset::Latin1,
            has_mark: false,
            is_lossy: false,
            is_packed: false,
        };
        Ok(Decoded { text: bytes.into_iter().map(char::from).collect(), encoding })
    })
}

/// Decodes an XML document or entity, by its byte-order mark or its declaration.
pub(crate) fn decode_xml(bytes: Vec<u8>) -> Result<Decoded, Error> {
    decode(bytes, Format::Xml)
}

/// Decodes text whose encoding may be named from outside. A byte-order mark counts for more.
pub(crate) fn decode_as(bytes: Vec<u8>, named: Option<Encoding>) -> Result<Decoded, Error> {
    let seen = Encoding::detect(&bytes, Format::Plain)?;
    decode_with(bytes, named.filter(|_| !seen.has_mark).unwrap_or(seen), Format::Plain)
}

fn decode(bytes: Vec<u8>, format: Format) -> Result<Decoded, Error> {
    let encoding = Encoding::detect(&bytes, format)?;
    decode_with(bytes, encoding, format)
}

fn decode_with(mut bytes: Vec<u8>, encoding: Encoding, format: Format) -> Result<Decoded, Error> {
    bytes.drain(..encoding.mark().len());
    if encoding.charset == Charset::Web(UTF_8) {
        match String::from_utf8(bytes) {
            Ok(text) => return Ok(Decoded { text, encoding }),
            Err(error) => bytes = error.into_bytes(),
        }
    }
    let mut text = String::new();
    match Decoder::new(encoding, format).decode(&bytes, true, &mut text) {
        Ok(()) => {
            // Some East Asian encodings have two ways to write one character.
            let is_ambiguous = matches!(encoding.charset, Charset::Web(it) if !it.is_single_byte() && it.output_encoding() != UTF_8);
            let is_lossy = is_ambiguous && encoding.encode(&text) != bytes;
            Ok(Decoded { text, encoding: Encoding { is_lossy, ..encoding } })
        }
        Err(fault) => Err(Window::whole(&text, None).locate(fault)),
    }
}

impl Encoding {
    pub const UTF_8: Encoding = Encoding::new(Charset::Web(UTF_8), false);

    /// The length of a file's start that settles its encoding.
    pub(crate) const HEAD: usize = 1024;

    const fn new(charset: Charset, has_mark: bool) -> Encoding {
        Encoding { charset, has_mark, is_lossy: false, is_packed: false }
    }

    pub(crate) fn for_label(label: &str) -> Result<Encoding, Error> {
        let unknown =
            || Error::new(ErrorKind::Encoding, format!("the encoding `{label}` is not supported"));
        Ok(Encoding::new(Charset::for_label(label).ok_or_else(unknown)?, false))
    }

    pub fn name(self) -> &'static str {
        match self.charset {
            Charset::Ascii => "US-ASCII",
            Charset::Latin1 => "ISO-8859-1",
            Charset::IsoPartOf(page) if page == encoding_rs::WINDOWS_1254 => "ISO-8859-9",
            Charset::IsoPartOf(_) => "ISO-8859-11",
            Charset::Web(encoding) => encoding.name(),
        }
    }

    /// Whether `c` can be written as itself, and read back by any parser.
    pub fn can_encode(self, c: char) -> bool {
        match self.charset {
            _ if c.is_ascii() => true,
            Charset::Ascii => false,
            Charset::Latin1 => c <= '\u{FF}',
            Charset::Web(encoding) if encoding.output_encoding() == UTF_8 => true,
            Charset::Web(encoding) | Charset::IsoPartOf(encoding) => {
                let text = c.to_string();
                let (bytes, ..) = encoding.encode(&text);
                let is_outside = self.charset == Charset::IsoPartOf(encoding) && bytes[0] < 0xA0;
                !is_outside
                    && is_portable(encoding, c)
                    && encoding.decode_without_bom_handling(&bytes).0 == text
            }
        }
    }

    /// The bytes of a whole file. The text must hold only what [`Encoding::can_encode`] allows.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let units = || text.encode_utf16();
        let body: Cow<[u8]> = match self.charset {
            Charset::Ascii | Charset::Latin1 => text.chars().map(|c| c as u8).collect(),
            Charset::Web(it) if it == UTF_16LE => units().flat_map(u16::to_le_bytes).collect(),
            Charset::Web(it) if it == UTF_16BE => units().flat_map(u16::to_be_bytes).collect(),
            Charset::Web(it) | Charset::IsoPartOf(it) => it.encode(text).0,
        };
        [self.mark(), &body].concat()
    }

    /// Whether encoding the file's text gives its bytes back.
    pub fn is_reversible(self) -> bool {
        !self.is_lossy
    }

    /// As [`Encoding::encode`], and gzipped if the file was.
    pub fn store(self, text: &str) -> io::Result<Vec<u8>> {
        if !self.is_packed {
            return Ok(self.encode(text));
        }
        let mut packer = GzEncoder::new(Vec::new(), Compression::default());
        packer.write_all(&self.encode(text))?;
        packer.finish()
    }

    pub(crate) fn mark(self) -> &'static [u8] {
        match self.charset {
            _ if !self.has_mark => b"",
            Charset::Web(it) if it == UTF_16LE => b"\xFF\xFE",
            Charset::Web(it) if it == UTF_16BE => b"\xFE\xFF",
            _ => b"\xEF\xBB\xBF",
        }
    }

    pub(crate) fn detect(bytes: &[u8], format: Format) -> Result<Encoding, Error> {
        let unsupported = |name: &str| {
            let message = format!("the file is in {name}, which is not supported");
            Err(Error::new(ErrorKind::Encoding, message).with_help("save it as UTF-8"))
        };
        let (encoding, has_mark) = match bytes {
            [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return unsupported("UTF-32"),
            [1..0x80, 0, 0, 0, ..] | [0, 0, 0, 1..0x80, ..] => return unsupported("UTF-32"),
            [0x4C, 0x6F, 0xA7, 0x94, ..] => return unsupported("EBCDIC"),
            [0xEF, 0xBB, 0xBF, ..] => (UTF_8, true),
            [0xFF, 0xFE, ..] => (UTF_16LE, true),
            [0xFE, 0xFF, ..] => (UTF_16BE, true),
            [1..0x80, 0, ..] => (UTF_16LE, false),
            [0, 1..0x80, ..] => (UTF_16BE, false),
            _ => (UTF_8, false),
        };
        let seen = Encoding::new(Charset::Web(encoding), has_mark);
        // UTF-16 cannot be mistaken, so a declaration that an editor left stale does no harm.
        if format == Format::Plain || encoding != UTF_8 {
            return Ok(seen);
        }
        let head = &bytes[seen.mark().len()..bytes.len().min(Self::HEAD)];
        let head =
            String::from_utf8_lossy(memchr::memchr(b'>', head).map_or(head, |end| &head[..=end]));
        seen.as_declared(&head).map_err(|fault| Window::whole(&head, None).locate(fault))
    }

    fn as_declared(self, head: &str) -> Result<Encoding, Fault> {
        // A declaration that is malformed or misplaced is for the lexer to report.
        let start = chars::space_end(head, 0);
        let parse = |of| declaration::parse(&head[start..], of).ok();
        let declared = parse(Of::Document).or_else(|| parse(Of::Entity));
        let Some(span) = declared.and_then(|it| it.encoding) else { return Ok(self) };
        let span = start + span.start..start + span.end;
        let label = &head[span.clone()];
        let fault = |message: String| Fault::new(span.clone(), message).kind(ErrorKind::Encoding);
        match Charset::for_label(label) {
            None => Err(fault(format!("the encoding `{label}` is not supported"))
                .help("save the file as UTF-8, and declare `encoding=\"UTF-8\"`")),
            Some(charset) if charset == self.charset => Ok(self),
            Some(Charset::Web(it)) if it == UTF_16LE || it == UTF_16BE => {
                Err(fault(format!("the file says `{label}`, but is not saved in it"))
                    .help("declare `encoding=\"UTF-8\"`, or save the file as UTF-16"))
            }
            Some(_) if self.has_mark => {
                Err(fault(format!("the file says `{label}`, but has UTF-8's byte-order mark"))
                    .help("declare `encoding=\"UTF-8\"`"))
            }
            Some(charset) => Ok(Encoding::new(charset, false)),
        }
    }
}

impl Charset {
    fn for_label(label: &str) -> Option<Charset> {
        let label = label.to_ascii_lowercase();
        let label = if label == "latin-1" { "latin1" } else { &label };
        let encoding = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())?;
        let page = encoding.name().strip_prefix("windows-");
        Some(match page {
            Some(page) if label.ends_with(page) => Charset::Web(encoding),
            Some(_) if label.contains("ascii") || label.starts_with("ansi") => Charset::Ascii,
            Some(_) if encoding == WINDOWS_1252 => Charset::Latin1,
            Some(_) => Charset::IsoPartOf(encoding),
            None => Charset::Web(encoding),
        })
    }
}

/// Decodes a file piece by piece, from after its byte-order mark.
pub(crate) struct Decoder {
    encoding: Encoding,
    format: Format,
    state: encoding_rs::Decoder,
}

impl Decoder {
    pub(crate) fn new(encoding: Encoding, format: Format) -> Decoder {
        let web = match encoding.charset {
            Charset::Web(it) | Charset::IsoPartOf(it) => it,
            Charset::Ascii | Charset::Latin1 => WINDOWS_1252,
        };
        Decoder { encoding, format, state: web.new_decoder_without_bom_handling() }
    }

    /// Appends to `out`. After a fault, `out` ends with a little of what follows, for an excerpt.
    pub(crate) fn decode(
        &mut self,
        bytes: &[u8],
        last: bool,
        out: &mut String,
    ) -> Result<(), Fault> {
        let rest = match self.encoding.charset {
            Charset::Latin1 => {
                out.push_str(&encoding_rs::mem::decode_latin1(bytes));
                return Ok(());
            }
            Charset::Ascii => {
                let (valid, rest) = bytes.split_at(encoding_rs::Encoding::ascii_valid_up_to(bytes));
                out.push_str(&encoding_rs::mem::decode_latin1(valid));
                match rest.split_first() {
                    Some((_, rest)) => rest,
                    None => return Ok(()),
                }
            }
            Charset::Web(_) | Charset::IsoPartOf(_) => match self.decode_web(bytes, last, out) {
                Some(rest) => rest,
                None => return Ok(()),
            },
        };
        let start = out.len();
        out.push(char::REPLACEMENT_CHARACTER);
        let span = start..out.len();
        let following = &rest[..rest.len().min(60)];
        out.push_str(&self.state.encoding().decode_without_bom_handling(following).0);
        let help = match self.format {
            Format::Plain => "save the file as UTF-8",
            Format::Xml => {
                "save the file as UTF-8, or name its real encoding in its first line, as in \
                 `<?xml version=\"1.0\" encoding=\"windows-1252\"?>`"
            }
        };
        let message = format!("the bytes here are not valid {}", self.encoding.name());
        Err(Fault::new(span, message).kind(ErrorKind::Encoding).help(help))
    }

    /// Gives the bytes after the first malformed ones, if there are such.
    fn decode_web<'a>(
        &mut self,
        mut bytes: &'a [u8],
        last: bool,
        out: &mut String,
    ) -> Option<&'a [u8]> {
        loop {
            out.reserve(bytes.len() + 16);
            let (result, read) = self.state.decode_to_string_without_replacement(bytes, out, last);
            bytes = &bytes[read..];
            match result {
                DecoderResult::InputEmpty => return None,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => return Some(bytes),
            }
        }
    }
}
