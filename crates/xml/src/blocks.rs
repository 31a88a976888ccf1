//! A document as a series of lexed blocks, made on a second thread where that pays.

use std::{
    cell::Cell,
    io::{ErrorKind as IoErrorKind, Read},
    ops::ControlFlow,
    path::Path,
    sync::{atomic::Ordering, mpsc},
};

use pleach_system::System;

use crate::{
    Encoding, Error, ErrorKind, Limits, Position, chars,
    encoding::{Decoder, Format},
    error::Fault,
    input::Input,
    lexer::{Lexer, Tape},
    position::Window,
};

/// Small enough for a block and its tape to stay in the cache.
const BLOCK: usize = 128 << 10;

thread_local! {
    /// The buffers of this thread's last document. A small file would spend much of its time on
    /// growing new ones.
    static SPARE_BLOCK: Cell<Option<Block>> = const { Cell::new(None) };
    static SPARE_BYTES: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

pub(crate) struct Block {
    /// It may go on beyond what the tape covers.
    pub(crate) text: String,
    pub(crate) tape: Tape,
    pub(crate) offset: usize,
    pub(crate) start: Position,
    /// Bytes of the file as it is stored that have been read.
    pub(crate) progress: u64,
    /// How the document ends after this tape, if it does.
    pub(crate) end: Option<Result<(), Error>>,
}

impl Default for Block {
    fn default() -> Block {
        let (text, tape) = Default::default();
        Block { text, tape, offset: 0, start: Position::START, progress: 0, end: None }
    }
}

/// Decoded text, in pieces.
pub(crate) trait Supply: Send {
    /// Appends at least about `least` bytes, if there are as many, and says whether that was all.
    fn fill(&mut self, text: &mut String, least: usize) -> Result<bool, Fault>;
    fn progress(&self) -> u64;
    /// The size of the input, if reading it never waits for another process.
    fn size(&self) -> Option<u64>;
}

/// Calls `consume` on each block, until it breaks, which it must at the latest on the last.
pub(crate) fn for_each<B>(
    system: &dyn System,
    supply: &mut dyn Supply,
    path: Option<&Path>,
    consume: &mut dyn FnMut(&mut Block) -> ControlFlow<B>,
) -> B {
    let is_large = supply.size().is_some_and(|size| size > 8 * BLOCK as u64);
    let mut cutter = Cutter { supply, path, lexer: Lexer::new(path), rest: String::new() };
    if is_large
        && system.cores() > 1
        && let Some(result) = on_two_threads(system, &mut cutter, consume)
    {
        return result;
    }
    let mut block = SPARE_BLOCK.take().unwrap_or_default();
    block.tape.standalone = false;
    loop {
        cutter.next(&mut block);
        if let ControlFlow::Break(result) = consume(&mut block) {
            SPARE_BLOCK.set((block.text.capacity() <= 4 * BLOCK).then_some(block));
            return result;
        }
    }
}

/// `None` if there is no second thread to be had, and so nothing was read.
fn on_two_threads<B>(
    system: &dyn System,
    cutter: &mut Cutter<'_>,
    consume: &mut dyn FnMut(&mut Block) -> ControlFlow<B>,
) -> Option<B> {
    // A few blocks go round between the threads, so memory is bounded and stays warm.
    const IN_FLIGHT: usize = 6;
    let (send_full, full) = mpsc::channel();
    let (send_empty, empty) = mpsc::channel();
    let cut = move || {
        for mut block in std::iter::repeat_with(Block::default).take(IN_FLIGHT).chain(empty) {
            cutter.next(&mut block);
            let is_last = block.end.is_some();
            if send_full.send(block).is_err() || is_last {
                break;
            }
        }
    };
    let mut result = None;
    let consume_all = || {
        // The cutter ends when these close, which they must before it is waited for.
        let (full, send_empty) = (full, send_empty);
        for mut block in full {
            result = consume(&mut block).break_value();
            if result.is_some() {
                break;
            }
            _ = send_empty.send(block);
        }
    };
    system.alongside(vec![Box::new(cut)], Box::new(consume_all));
    result
}

struct Cutter<'a> {
    supply: &'a mut dyn Supply,
    path: Option<&'a Path>,
    lexer: Lexer<'a>,
    /// The end of the last block, with which the next one starts.
    rest: String,
}

impl Cutter<'_> {
    fn next(&mut self, block: &mut Block) {
        (block.offset, block.start) = self.lexer.next_start();
        block.text.clear();
        block.text.push_str(&self.rest);
        block.end = loop {
            match self.extend(block) {
                Ok((true, _)) => break Some(Ok(())),
                Ok((false, Some(kept))) => {
                    self.rest.clear();
                    self.rest.push_str(&block.text[kept..]);
                    break None;
                }
                Ok((false, None)) => {}
                Err(error) => break Some(Err(error)),
            }
        };
        block.progress = self.supply.progress();
    }

    /// Adds text and lexes the block afresh. Says whether it is the last, and what the lexer says.
    fn extend(&mut self, block: &mut Block) -> Result<(bool, Option<usize>), Error> {
        let (checked, text) = (block.text.len(), &mut block.text);
        // Doubling keeps the time linear in a long token.
        let least = if text.len() < BLOCK / 2 { 1 } else { text.len().min(64 << 20) };
        let filled = if text.len() > Limits::TOKEN << 20 {
            let message = format!("a text, a comment or a tag is longer than {} MB", Limits::TOKEN);
            Err(Fault::new(0..1, message).kind(ErrorKind::Limit))
        } else {
            self.supply.fill(text, least)
        };
        let forbidden = chars::find_forbidden(&text[checked..]).map(|at| checked + at);
        let fault = match (filled, forbidden) {
            (Ok(is_last), None) => {
                return Ok((is_last, self.lexer.block(text, is_last, &mut block.tape)?));
            }
            (Err(fault), Some(at)) if fault.start() <= at => fault,
            (_, Some(at)) => Fault::forbidden_character(text, at),
            (Err(fault), None) => fault,
        };
        self.lexer.block(&text[..fault.start()], false, &mut block.tape)?;
        Err(Window::new(text, self.path, block.offset, block.start).locate(fault))
    }
}

pub(crate) struct FromText<'a> {
    text: &'a str,
    at: usize,
}

impl FromText<'_> {
    pub(crate) fn new(text: &str) -> FromText<'_> {
        FromText { text, at: 0 }
    }
}

impl Supply for FromText<'_> {
    fn fill(&mut self, text: &mut String, least: usize) -> Result<bool, Fault> {
        let end = self.text.ceil_char_boundary(self.at + least.max(BLOCK));
        text.push_str(&self.text[self.at..end]);
        self.at = end;
        Ok(end == self.text.len())
    }

    fn progress(&self) -> u64 {
        self.at as u64
    }

    fn size(&self) -> Option<u64> {
        Some(self.text.len() as u64)
    }
}

pub(crate) struct FromBytes {
    input: Input,
    decoder: Decoder,
    buffer: Vec<u8>,
    /// The part of the buffer that was read to find the encoding, and is not yet decoded.
    head: std::ops::Range<usize>,
}

impl FromBytes {
    pub(crate) fn new(mut input: Input) -> Result<FromBytes, Error> {
        let size = input.size.map_or(BLOCK, |size| size.min(BLOCK as u64) as usize);
        let mut buffer = SPARE_BYTES.take();
        buffer.resize(buffer.len().max(size + Encoding::HEAD), 0);
        let mut length = 0;
        while length < Encoding::HEAD && !buffer[..length].contains(&b'>') {
            match read(&mut input, &mut buffer[length..])? {
                0 => break,
                read => length += read,
            }
        }
        let encoding = Encoding::detect(&buffer[..length], Format::Xml)?;
        let decoder = Decoder::new(encoding, Format::Xml);
        Ok(FromBytes { input, decoder, buffer, head: encoding.mark().len()..length })
    }
}

impl Drop for FromBytes {
    fn drop(&mut self) {
        SPARE_BYTES.set(std::mem::take(&mut self.buffer));
    }
}

impl Supply for FromBytes {
    fn fill(&mut self, text: &mut String, least: usize) -> Result<bool, Fault> {
        // A file keeps no one waiting, so a small one is read to its end and lexed as one block.
        let goal =
            text.len() + if self.input.size.is_some() { least.max(BLOCK / 2) } else { least };
        self.decoder.decode(&self.buffer[std::mem::take(&mut self.head)], false, text)?;
        while text.len() < goal {
            let read = read(&mut self.input, &mut self.buffer);
            let length = read.map_err(|error| error.at(text.len()..text.len()))?;
            self.decoder.decode(&self.buffer[..length], length == 0, text)?;
            if length == 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn progress(&self) -> u64 {
        self.input.progress.load(Ordering::Relaxed)
    }

    fn size(&self) -> Option<u64> {
        self.input.size
    }
}

fn read(input: &mut Input, buffer: &mut [u8]) -> Result<usize, Error> {
    loop {
        match input.reader.read(buffer) {
            Err(error) if error.kind() == IoErrorKind::Interrupted => {}
            result => return result.map_err(|error| Error::io(&error)),
        }
    }
}
