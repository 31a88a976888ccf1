//! `matches` and `replace`, and the regular expressions that a run keeps compiled for them.

use pleach_datatypes::regex::Error as RegexError;
use pleach_ir::{Function, NodeId};
use regex::{Captures, Regex};

use crate::{Atom, Error, axil::Axil, error::Result, value::Scalar};

/// How many computed expressions a run keeps compiled.
const KEPT: usize = 16;

/// Compiled expressions, each with its source and its flags.
#[derive(Default)]
pub(crate) struct Regexes(Vec<(String, String, Regex)>);

impl Regexes {
    /// Compiles the expressions that the term holds as literals.
    pub(crate) fn add_literals(&mut self, term: &Axil) -> Result<()> {
        let mut calls = Vec::new();
        term.walk(&mut |term| match term {
            Axil::Call(Function::Matches, arguments) => {
                calls.push((&arguments[1], arguments.get(2)))
            }
            Axil::Call(Function::Replace, arguments) => {
                calls.push((&arguments[1], arguments.get(3)))
            }
            _ => {}
        });
        let no_flags = Axil::Constant(Atom::String(String::new()));
        for (source, flags) in calls {
            if let (Axil::Constant(Atom::String(source)), Axil::Constant(Atom::String(flags))) =
                (source, flags.unwrap_or(&no_flags))
            {
                self.0.push((source.clone(), flags.clone(), compile(source, flags)?));
            }
        }
        Ok(())
    }

    pub(crate) fn call<'a>(
        &mut self,
        literals: &Regexes,
        function: Function,
        arguments: impl IntoIterator<Item = Scalar<'a>>,
    ) -> Result<Scalar<'a>> {
        let mut arguments = arguments.into_iter().map(Scalar::string);
        let mut next = || arguments.next().unwrap_or_default();
        let (text, source) = (next(), next());
        let replacement = (function == Function::Replace).then(&mut next);
        let flags = next();
        let regex = match literals.position(&source, &flags) {
            Some(place) => &literals.0[place].2,
            None => self.computed(&source, &flags)?,
        };
        match replacement {
            None => Ok(Scalar::Boolean(regex.is_match(&text))),
            Some(with) => {
                Ok(Scalar::String(replace(regex, &text, &with, flags.contains('q'))?.into()))
            }
        }
    }

    fn position(&self, source: &str, flags: &str) -> Option<usize> {
        self.0.iter().position(|entry| entry.0 == source && entry.1 == flags)
    }

    fn computed(&mut self, source: &str, flags: &str) -> Result<&Regex> {
        if let Some(place) = self.position(source, flags) {
            return Ok(&self.0[place].2);
        }
        self.0.truncate(KEPT);
        self.0.insert(0, (source.to_owned(), flags.to_owned(), compile(source, flags)?));
        Ok(&self.0[0].2)
    }
}

fn failure(message: String) -> Error {
    Error::new(NodeId::NONE, message)
}

fn compile(source: &str, flags: &str) -> Result<Regex> {
    let has_back_references = || {
        pleach_datatypes::regex::Expression::new(
            source,
            flags,
            pleach_datatypes::regex::Syntax::Lenient,
        )
        .is_ok()
    };
    pleach_datatypes::regex::compile(source, flags)
        .map_err(|error| match error {
            RegexError::Flag(flag) => {
                failure(format!("`{flag}` is no flag of a regular expression"))
                    .help("the flags are `s`, `m`, `i`, `x` and `q`")
            }
            RegexError::Expression(cause) => {
                failure(format!("the regular expression `{source}` cannot be used: {cause}"))
            }
        })
        .map_err(|error| if has_back_references() { error.beyond_axil() } else { error })
}

fn replace(regex: &Regex, text: &str, replacement: &str, is_literal: bool) -> Result<String> {
    if regex.is_match("") {
        return Err(failure(
            "the regular expression of `replace` matches the empty string".to_owned(),
        )
        .help("make it match at least one character, with `+` for `*`"));
    }
    let pieces = if is_literal {
        vec![Piece::Text(replacement)]
    } else {
        pieces(replacement, regex.captures_len()).ok_or_else(|| {
            failure(format!("the replacement `{replacement}` has a stray `$` or `\\`"))
                .help("write `$1` for a group, `\\$` for a dollar sign and `\\\\` for a backslash")
        })?
    };
    let expand = |groups: &Captures<'_>| -> String {
        let texts = pieces.iter().map(|piece| match *piece {
            Piece::Text(text) => text,
            Piece::Group(group) => groups.get(group).map_or("", |found| found.as_str()),
        });
        texts.collect()
    };
    Ok(regex.replace_all(text, expand).into_owned())
}

enum Piece<'a> {
    Text(&'a str),
    Group(usize),
}

fn pieces(mut rest: &str, groups: usize) -> Option<Vec<Piece<'_>>> {
    let mut pieces = Vec::new();
    while let Some(at) = rest.find(['$', '\\']) {
        pieces.push(Piece::Text(&rest[..at]));
        let after = &rest[at + 1..];
        let length = if rest[at..].starts_with('\\') {
            pieces.push(Piece::Text(
                after.get(..1).filter(|&escaped| matches!(escaped, "$" | "\\"))?,
            ));
            1
        } else {
            // Further digits belong to the number only while it names a group.
            let group = |length| {
                after[..length].parse::<usize>().ok().filter(|&n| length == 1 || n < groups)
            };
            let digits = after.bytes().take_while(u8::is_ascii_digit).count();
            let (length, group) =
                (1..=digits).rev().find_map(|length| Some((length, group(length)?)))?;
            pieces.push(Piece::Group(group));
            length
        };
        rest = &after[length..];
    }
    pieces.push(Piece::Text(rest));
    Some(pieces)
}
