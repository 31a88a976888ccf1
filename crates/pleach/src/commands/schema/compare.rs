//! `pleach schema compare`

use std::io::{self, Write};

use anyhow::{Result, anyhow};
use pleach_ir::{Definitions, Element, Pattern, Table};
use pleach_paths::{Analysis, Input, Search};
use serde_json::json;

use super::Given;
use crate::{exit::Exit, flags::Format};

enum Answer {
    Yes,
    /// A document that only the old schema accepts, and why the new one does not.
    No(String, String),
    Unknown(String),
}

pub(super) fn run(old: &Given, new: &Given, budget: u64, format: Format) -> Result<Exit> {
    let answer = decide(old, new, budget)?;
    let mut out = io::stdout().lock();
    match (format, &answer) {
        (Format::Human, Answer::Yes) => {
            writeln!(out, "The new schema accepts every document that the old one does.")?
        }
        (Format::Human, Answer::No(document, reason)) => {
            writeln!(out, "The new schema refuses this document, which the old one accepts:\n")?;
            writeln!(out, "{}\n\nIt says: {reason}", document.trim_end())?;
        }
        (Format::Human, Answer::Unknown(reason)) => {
            writeln!(
                out,
                "It is unknown whether the new schema accepts every old document: {reason}."
            )?;
        }
        (Format::Json, _) => {
            let (holds, document, reason) = match &answer {
                Answer::Yes => (Some(true), None, None),
                Answer::No(document, reason) => (Some(false), Some(document), Some(reason)),
                Answer::Unknown(reason) => (None, None, Some(reason)),
            };
            writeln!(
                out,
                "{}",
                json!({ "old_in_new": holds, "only_old": document, "reason": reason })
            )?;
        }
    }
    Ok(match answer {
        Answer::Yes => Exit::Done,
        Answer::No(..) => Exit::No,
        Answer::Unknown(_) => Exit::Failed,
    })
}

fn decide(old: &Given, new: &Given, budget: u64) -> Result<Answer> {
    let mut definitions = Definitions::default();
    let (Some(old_type), Some(new_type)) = (
        document_type(old, "old", &mut definitions)?,
        document_type(new, "new", &mut definitions)?,
    ) else {
        return Ok(Answer::Unknown(
            "a predicate names a type, which this comparison cannot follow".to_owned(),
        ));
    };
    let input = Input::new(&Pattern::AnyElement, &definitions);
    let search =
        Analysis::new(&input, &definitions).with_budget(budget).value_outside(&old_type, &new_type);
    // The validators take a predicate to hold, so they cannot vouch for the old type's.
    let can_confirm = old.input.is_none() || old.schema.unchecked().is_empty();
    Ok(match search {
        Search::Impossible => match new.schema.demands_beyond(&old.schema) {
            None => Answer::Yes,
            Some(demand) => Answer::Unknown(format!("it allows every old structure, but {demand}")),
        },
        Search::TooComplex => {
            Answer::Unknown("the work limit was reached, and `--max-work` raises it".to_owned())
        }
        Search::Found(example) => match new.schema.counter_example(&old.schema, &example.xml) {
            Some((document, error)) if can_confirm || example.certain => {
                Answer::No(document, error.message)
            }
            _ => Answer::Unknown(
                "it depends on datatypes, predicates or keys, which are not compared".to_owned(),
            ),
        },
    })
}

/// The type of the schema's documents, whose definitions are added under names of their own.
fn document_type(
    given: &Given,
    alias: &str,
    definitions: &mut Definitions,
) -> Result<Option<Pattern>> {
    let Some(input) = &given.input else {
        let types = given.schema.types(alias, None).map_err(|message| anyhow!(message))?;
        definitions.push(types.table.clone());
        return Ok(Some(Pattern::document(types.root())));
    };
    let mut table = Table::default();
    for (name, pattern) in
        input.definitions.tables().iter().rev().flat_map(|table| table.patterns())
    {
        let Some(pattern) = renamed(pattern, alias) else { return Ok(None) };
        table.define(format!("{alias}.{name}"), pattern);
    }
    definitions.push(table);
    let root = renamed(&input.root, alias);
    Ok(if pleach_hir::is_document(&input.root, &input.definitions) {
        root
    } else {
        root.map(Pattern::document)
    })
}

/// The pattern with `alias.` before every name, or `None` if one stands inside a predicate.
fn renamed(pattern: &Pattern, alias: &str) -> Option<Pattern> {
    let one = |inner: &Pattern| renamed(inner, alias).map(Box::new);
    let all =
        |parts: &[Pattern]| parts.iter().map(|part| renamed(part, alias)).collect::<Option<_>>();
    Some(match pattern {
        Pattern::Named(name, _) => Pattern::named(format!("{alias}.{name}")),
        Pattern::Element(element) => Pattern::Element(
            Element { content: *one(&element.content)?, ..Element::clone(element) }.into(),
        ),
        Pattern::Filter(inner, predicate) => {
            let mut has_names = false;
            let bare = Pattern::Filter(Box::new(Pattern::Node), predicate.clone());
            pleach_hir::walk::names(&bare, &mut |_| has_names = true);
            Pattern::Filter(one(inner).filter(|_| !has_names)?, predicate.clone())
        }
        Pattern::Document(inner, layout) => Pattern::Document(one(inner)?, *layout),
        Pattern::Bind(inner, ..) => *one(inner)?,
        Pattern::Repeat { pattern, min, max } => one(pattern)?.repeat(*min, *max),
        Pattern::Difference(left, right) => Pattern::Difference(one(left)?, one(right)?),
        Pattern::Sequence(parts) => Pattern::Sequence(all(parts)?),
        Pattern::Interleave(parts) => Pattern::Interleave(all(parts)?),
        Pattern::Intersection(parts) => Pattern::Intersection(all(parts)?),
        Pattern::Union(parts) => Pattern::Union(all(parts)?),
        leaf => leaf.clone(),
    })
}
