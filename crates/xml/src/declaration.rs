//! `<?xml ... ?>`, at the start of a document or of an external entity.

use std::ops::Range;

use crate::{chars, error::Fault};

#[derive(Default)]
pub(crate) struct Declaration {
    pub(crate) encoding: Option<Range<usize>>,
    pub(crate) standalone: bool,
    /// Zero if there is no declaration.
    pub(crate) end: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Of {
    /// `XMLDecl`, which must give a version.
    Document,
    /// `TextDecl`, which must give an encoding.
    Entity,
}

pub(crate) fn parse(text: &str, of: Of) -> Result<Declaration, Fault> {
    if !text.starts_with("<?xml") || chars::nmtoken_end(text, 5) != 5 {
        return Ok(Declaration::default());
    }
    let mut at = 5;
    match field(text, &mut at, "version")? {
        Some(span) => check_version(text, span, of)?,
        None if of == Of::Document => {
            return Err(Fault::expected("`version=\"1.0\"`", text, chars::space_end(text, at)));
        }
        None => {}
    }
    let encoding = field(text, &mut at, "encoding")?;
    match &encoding {
        Some(span) if !is_encoding_name(&text[span.clone()]) => {
            return Err(Fault::new(span.clone(), "this is not the name of an encoding"));
        }
        None if of == Of::Entity => {
            let fault = Fault::expected("`encoding=\"UTF-8\"`", text, chars::space_end(text, at));
            return Err(fault.help("in a DTD or an entity, the declaration must name the encoding"));
        }
        _ => {}
    }
    let mut standalone = false;
    if of == Of::Document
        && let Some(span) = field(text, &mut at, "standalone")?
    {
        standalone = match &text[span.clone()] {
            "yes" => true,
            "no" => false,
            _ => return Err(Fault::new(span, "`standalone` must be `yes` or `no`")),
        };
    }
    at = chars::space_end(text, at);
    if !text[at..].starts_with("?>") {
        return Err(Fault::expected("`?>`", text, at)
            .help("the declaration holds `version`, `encoding` and `standalone`, in this order"));
    }
    Ok(Declaration { encoding, standalone, end: at + 2 })
}

/// `S name Eq quoted`; gives the value's span.
fn field(text: &str, at: &mut usize, name: &str) -> Result<Option<Range<usize>>, Fault> {
    let start = chars::space_end(text, *at);
    if start == *at || !text[start..].starts_with(name) {
        return Ok(None);
    }
    let equals = chars::space_end(text, start + name.len());
    if !text[equals..].starts_with('=') {
        return Err(Fault::expected("`=`", text, equals));
    }
    let open = chars::space_end(text, equals + 1);
    let Some(quote @ ('"' | '\'')) = text[open..].chars().next() else {
        return Err(Fault::expected("a quote", text, open));
    };
    let close = chars::nmtoken_end(text, open + 1);
    if !text[close..].starts_with(quote) {
        return Err(Fault::expected("the closing quote", text, close));
    }
    *at = close + 1;
    Ok(Some(open + 1..close))
}

/// A document may say any 1.x, and is then read as 1.0.
fn check_version(text: &str, span: Range<usize>, of: Of) -> Result<(), Fault> {
    let minor = text[span.clone()].strip_prefix("1.").unwrap_or_default();
    let is_number = !minor.is_empty() && minor.bytes().all(|byte| byte.is_ascii_digit());
    if is_number && (of == Of::Document || minor != "1") {
        return Ok(());
    }
    Err(Fault::new(span, "this version of XML is not supported").help("write `version=\"1.0\"`"))
}

fn is_encoding_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.bytes().all(chars::is_plain_name_byte)
}
