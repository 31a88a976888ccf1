//! Markup that may hold a `<`, and so may be cut short by the end of a block. Each function takes
//! the offset of the opening `<`, and gives the end, or `None` if the text ends first.

use memchr::{memchr, memchr_iter};

use super::TokenKind;
use crate::{chars, error::Fault};

pub(super) fn in_content(text: &str, start: usize) -> Result<(TokenKind, Option<usize>), Fault> {
    let rest = &text[start..];
    if rest.starts_with("<?") {
        Ok((TokenKind::Instruction, instruction(text, start)?))
    } else if rest.starts_with("<!--") {
        Ok((TokenKind::Comment, comment(text, start)?))
    } else if rest.starts_with("<![CDATA[") {
        Ok((TokenKind::Cdata, end_of(text, start + 9, "]]>")))
    } else if rest.starts_with("<!DOCTYPE") {
        Err(misplaced(text, start, false))
    } else {
        Err(Fault::expected("`--` or `[CDATA[` after `<!`", text, start + 2))
    }
}

/// `'<!--' ((Char - '-') | ('-' (Char - '-')))* '-->'`
pub(crate) fn comment(text: &str, start: usize) -> Result<Option<usize>, Fault> {
    let inside = start + 4;
    let mut hyphens = memchr_iter(b'-', &text.as_bytes()[inside..]).map(|at| inside + at);
    let Some(dashes) = hyphens.find(|at| text.as_bytes().get(at + 1) == Some(&b'-')) else {
        return Ok(None);
    };
    match text.as_bytes().get(dashes + 2) {
        None => Ok(None),
        Some(b'>') => Ok(Some(dashes + 3)),
        Some(_) => Err(Fault::new(dashes..dashes + 2, "`--` is not allowed inside a comment")
            .help("write `- -`, or close the comment with `-->`")),
    }
}

/// `'<?' PITarget (S Char*)? '?>'`
pub(crate) fn instruction(text: &str, start: usize) -> Result<Option<usize>, Fault> {
    let target = start + 2..chars::name_end(text, start + 2);
    let name = &text[target.clone()];
    if name.is_empty() {
        return Err(Fault::expected("a name after `<?`", text, target.start));
    }
    if name == "xml" {
        let help = if start > 0 && chars::is_space(&text[..start]) {
            "remove the blank lines and spaces before it"
        } else {
            "move it to the start of the file, or remove it"
        };
        let message = "the XML declaration must be the very first thing in the file";
        return Err(Fault::new(start..target.end, message).help(help));
    }
    if name.eq_ignore_ascii_case("xml") {
        let fault = Fault::new(target, format!("the name `{name}` is reserved"));
        return Err(fault.help("the XML declaration is written `<?xml`, in small letters"));
    }
    if name.contains(':') {
        return Err(Fault::new(target, "the name of a processing instruction cannot hold a colon"));
    }
    if chars::space_end(text, target.end) == target.end && !text[target.end..].starts_with("?>") {
        return Err(Fault::expected("a space or `?>`", text, target.end));
    }
    Ok(end_of(text, target.end, "?>"))
}

/// Only finds the end; the DTD parser reads it.
pub(super) fn doctype(text: &str, start: usize) -> Option<usize> {
    let (mut at, mut in_subset) = (start + 1, false);
    loop {
        at = match &text.as_bytes()[at..] {
            [] => return None,
            [quote @ (b'"' | b'\''), rest @ ..] => at + memchr(*quote, rest)? + 2,
            [b'<', b'!', b'-', b'-', ..] => end_of(text, at + 4, "-->")?,
            [b'<', b'?', ..] => end_of(text, at + 2, "?>")?,
            [b'>', ..] if !in_subset => return Some(at + 1),
            [byte, ..] => {
                in_subset = (in_subset || *byte == b'[') && *byte != b']';
                at + 1
            }
        };
    }
}

/// The end of the first `closer`, which ends with `>`, from `from` on.
fn end_of(text: &str, from: usize, closer: &str) -> Option<usize> {
    let rest = &text.as_bytes()[from..];
    memchr_iter(b'>', rest)
        .find(|&at| rest[..=at].ends_with(closer.as_bytes()))
        .map(|at| from + at + 1)
}

#[cold]
pub(crate) fn unclosed(text: &str, start: usize) -> Fault {
    let (what, opener, closer) = match &text.as_bytes()[start..] {
        [b'<', b'?', ..] => ("processing instruction", 2, "?>"),
        [b'<', b'!', b'[', ..] => ("CDATA section", 9, "]]>"),
        _ => ("comment", 4, "-->"),
    };
    Fault::new(start..start + opener, format!("this {what} is never closed"))
        .help(format!("add `{closer}`"))
}

/// For what may not stand before or after the root element.
#[cold]
pub(super) fn misplaced(text: &str, start: usize, is_prolog: bool) -> Fault {
    let rest = &text[start..];
    let tag = |skip| start..chars::nmtoken_end(text, start + skip);
    if rest.starts_with("<!DOCTYPE") {
        Fault::new(tag(2), "there may be only one DOCTYPE, before the root element")
    } else if rest.get(..9).is_some_and(|it| it.eq_ignore_ascii_case("<!doctype")) {
        Fault::new(tag(2), "`DOCTYPE` must be in capitals")
            .help("if this is HTML, convert it to XHTML")
    } else if ["<!ELEMENT", "<!ATTLIST", "<!ENTITY"].iter().any(|it| rest.starts_with(it)) {
        Fault::new(tag(2), "this declaration belongs in a DTD, and not in a document")
            .help("if the file is a DTD, name it with `--schema`; else put this in `<!DOCTYPE name [...]>`")
    } else if rest.starts_with("<!") {
        Fault::new(
            tag(2),
            "only comments and a DOCTYPE may start with `<!` outside the root element",
        )
    } else if rest.starts_with("</") {
        Fault::new(tag(2), "this end tag closes nothing").help("remove it, or add its start tag")
    } else if rest.starts_with('<') {
        Fault::new(tag(1), "a document has only one root element, and it has ended")
            .help("wrap the elements in a common one")
    } else if is_prolog {
        let fault = Fault::expected("`<`", text, start);
        if rest.starts_with('\u{FEFF}') {
            fault.help("remove the second byte-order mark")
        } else {
            fault.help("no text may come before the root element; is this an XML file?")
        }
    } else {
        Fault::expected("nothing after the root element", text, start)
            .help("move the text into the root element, or remove it")
    }
}
