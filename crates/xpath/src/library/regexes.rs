//! Functions that take regular expressions.

use std::{
    cell::RefCell,
    fmt::Write,
    sync::{Arc, LazyLock, Mutex, PoisonError},
};

use pleach_datatypes::regex::{self, Expression, Groups, MAX_BACKTRACKING, Syntax};
use pleach_ir::FUNCTIONS_NAMESPACE;
use pleach_xml::escape_text;
use rustc_hash::FxHashMap;

use super::{Builtin, Call, give, resources::build, strings::SPACE};
use crate::{
    Error, Evaluator, Result, Sequence, Text,
    error::{fail, quoted},
    limits,
    value::Builder,
};

/// By the source, the flags and the syntax.
pub(super) type Cache<'a> = RefCell<FxHashMap<(Text<'a>, Text<'a>, Syntax), Arc<Expression>>>;

#[derive(Default)]
struct Shared {
    known: FxHashMap<(String, String, Syntax), Arc<Expression>>,
    bytes: usize,
}

/// A cache that holds more is emptied, since expressions may be computed without end.
const MOST_KEPT: usize = 2048;
const MOST_BYTES: usize = 512 << 20;

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "matches" => |c| give(compile(c, 2)?.is_match(&c.text(0)).ok_or_else(too_long)?),
        "replace" => replace,
        "tokenize" => tokenize,
        "analyze-string" => analyze,
        _ => return None,
    })
}

fn too_long() -> Error {
    Error::new(
        "XPDY0130",
        format!("a search with back-references takes more than {MAX_BACKTRACKING} steps"),
    )
}

/// The second argument, with the flags at the index `flags`.
fn compile(call: &Call, flags: usize) -> Result<Arc<Expression>> {
    cached(call.evaluator, (call.text(1), call.text(flags), call.settings.regex_syntax()))
}

impl<'a> Evaluator<'a> {
    /// The parts of a text as `xsl:analyze-string` has them. A match comes with its groups.
    pub fn analyze_string(
        &self,
        text: &Text<'a>,
        source: Text<'a>,
        flags: Text<'a>,
    ) -> Result<Vec<Part<'a>>> {
        let (regex, mut parts) = (cached(self, (source, flags, Syntax::Standard))?, Vec::new());
        matches(text, &regex, true, |before, groups| {
            parts.extend((!before.is_empty()).then(|| (text.slice(before), None)));
            if let Some(groups) = groups {
                let all: Vec<_> =
                    groups.iter().map(|it| text.slice(it.clone().unwrap_or(0..0))).collect();
                parts.push((all[0].clone(), Some(all)));
            }
            self.take_steps(1)
        })?;
        Ok(parts)
    }
}

type Part<'a> = (Text<'a>, Option<Vec<Text<'a>>>);

fn cached<'a>(
    evaluator: &Evaluator<'a>,
    key: (Text<'a>, Text<'a>, Syntax),
) -> Result<Arc<Expression>> {
    /// Each document has an evaluator of its own, and compiling takes longer than a small one does.
    static SHARED: LazyLock<Mutex<Shared>> = LazyLock::new(Mutex::default);
    let own = &evaluator.caches.regexes;
    if let Some(known) = own.borrow().get(&key) {
        return Ok(known.clone());
    }
    let (mut own, mut shared) =
        (own.borrow_mut(), SHARED.lock().unwrap_or_else(PoisonError::into_inner));
    if own.len().max(shared.known.len()) >= MOST_KEPT || shared.bytes > MOST_BYTES {
        own.clear();
        *shared = Shared::default();
    }
    let shared_key = (key.0.to_string(), key.1.to_string(), key.2);
    let compiled = match shared
        .known
        .get(&shared_key)
        .cloned()
        .map_or_else(|| Expression::new(&key.0, &key.1, key.2).map(Arc::new), Ok)
    {
        Ok(compiled) => compiled,
        Err(regex::Error::Flag(flag)) => {
            fail!("FORX0001", "the flags are `smixq`, and not `{flag}`")
        }
        Err(regex::Error::Expression(cause)) => {
            fail!("FORX0002", "{} is not a regular expression: {cause}", quoted(&key.0))
        }
    };
    if shared.known.insert(shared_key, compiled.clone()).is_none() {
        shared.bytes += compiled.size();
    }
    own.insert(key, compiled.clone());
    Ok(compiled)
}

/// [`matches`] for the first argument, with an expression that cannot match nothing.
fn split(
    call: &Call,
    regex: &Expression,
    wants_groups: bool,
    visit: impl FnMut(std::ops::Range<usize>, Option<&Groups>) -> Result<()>,
) -> Result<()> {
    if regex.is_match("").ok_or_else(too_long)? {
        fail!("FORX0003", "{} matches the empty string", quoted(&call.text(1)));
    }
    matches(&call.text(0), regex, wants_groups, visit)
}

/// Gives the bytes before each match with its groups, and at last the bytes that are left.
fn matches(
    text: &str,
    regex: &Expression,
    wants_groups: bool,
    mut visit: impl FnMut(std::ops::Range<usize>, Option<&Groups>) -> Result<()>,
) -> Result<()> {
    let (mut done, mut from) = (0, 0);
    while from < text.len()
        && let Some(groups) = regex.find(text, from, wants_groups).ok_or_else(too_long)?
        && let Some(whole) = groups[0].clone()
    {
        visit(done..whole.start, Some(&groups))?;
        // A lenient `\b` can match nothing, and so can the expression of `xsl:analyze-string`.
        (done, from) =
            (whole.end, text.ceil_char_boundary(whole.end + usize::from(whole.is_empty())));
    }
    visit(done..text.len(), None)
}

enum Piece {
    Character(char),
    Group(usize),
}

fn pieces(replacement: &str, groups: usize) -> Result<Vec<Piece>> {
    let (mut pieces, mut rest) = (Vec::new(), replacement.chars().peekable());
    while let Some(next) = rest.next() {
        let digit = |it: &char| it.to_digit(10).map(|it| it as usize);
        pieces.push(match next {
            '\\' if let Some(escaped) = rest.next_if(|it| matches!(it, '\\' | '$')) => {
                Piece::Character(escaped)
            }
            '$' if let Some(mut group) = rest.peek().and_then(digit) => {
                rest.next();
                while let Some(longer) = rest.peek().and_then(digit).map(|it| group * 10 + it)
                    && longer <= groups.max(9)
                {
                    (group, _) = (longer, rest.next());
                }
                Piece::Group(group)
            }
            '\\' | '$' => fail!("FORX0004", "in a replacement, write `\\{next}` for `{next}`"),
            _ => Piece::Character(next),
        });
    }
    Ok(pieces)
}

fn replace<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let (regex, text, mut result) = (compile(call, 3)?, call.text(0), String::new());
    let pieces = if call.text(3).contains('q') {
        call.text(2).chars().map(Piece::Character).collect()
    } else {
        pieces(&call.text(2), regex.parents().len())?
    };
    let wants_groups = pieces.iter().any(|it| matches!(it, Piece::Group(1..)));
    split(call, &regex, wants_groups, |before, groups| {
        result += &text[before];
        let Some(groups) = groups else { return Ok(()) };
        pieces.iter().try_for_each(|piece| {
            match piece {
                Piece::Character(character) => result.push(*character),
                Piece::Group(group) => {
                    result += &text[groups.get(*group).cloned().flatten().unwrap_or(0..0)]
                }
            }
            limits::check_string(result.len())
        })
    })?;
    give(result)
}

fn tokenize<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let (text, mut tokens) = (call.text(0), Builder::default());
    if call.arguments.len() == 1 {
        let mut start = 0;
        for word in text.split(SPACE) {
            if !word.is_empty() {
                tokens.push(text.slice(start..start + word.len()))?;
            }
            start += word.len() + 1;
        }
    } else {
        split(call, &*compile(call, 2)?, false, |token, _| {
            if text.is_empty() { Ok(()) } else { tokens.push(text.slice(token)) }
        })?;
    }
    Ok(tokens.finish())
}

fn analyze<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let (regex, text) = (compile(call, 2)?, call.text(0));
    let mut xml = format!("<analyze-string-result xmlns=\"{FUNCTIONS_NAMESPACE}\">");
    split(call, &regex, true, |before, groups| {
        if !before.is_empty() {
            xml.extend(["<non-match>", &escape_text(&text[before]), "</non-match>"]);
        }
        if let Some(groups) = groups {
            xml += "<match>";
            write_group(&mut xml, &text, groups, regex.parents(), 0);
            xml += "</match>";
        }
        limits::check_string(xml.len())
    })?;
    xml += "</analyze-string-result>";
    let document = call.evaluator.documents.add(build(call, &xml, "FOCH0001")?.rooted_at_element());
    give(document.root())
}

/// The text of a group, with the groups that lie within it as elements.
fn write_group(xml: &mut String, text: &str, groups: &Groups, parents: &[usize], number: usize) {
    let Some(mut rest) = groups[number].clone() else { return };
    let inner = (1..).zip(parents).filter(|it| *it.1 == number);
    let mut inner: Vec<_> =
        inner.filter_map(|(number, _)| Some((number, groups.get(number)?.clone()?))).collect();
    inner.sort_by_key(|(_, bytes): &(usize, _)| (bytes.start, bytes.end));
    for (number, bytes) in inner {
        // What an earlier round of a repetition captured may lie outside.
        if rest.start <= bytes.start && bytes.end <= rest.end {
            _ = write!(
                xml,
                "{}<group nr=\"{number}\">",
                escape_text(&text[rest.start..bytes.start])
            );
            write_group(xml, text, groups, parents, number);
            *xml += "</group>";
            rest.start = bytes.end;
        }
    }
    *xml += &escape_text(&text[rest]);
}
