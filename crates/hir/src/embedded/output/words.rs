//! The words for content that the output's schema does not allow. Each place gets one message.

use std::{cmp::Reverse, collections::BTreeSet};

use pleach_embedded::Written;
use pleach_flow::{
    Anchor,
    output::{Finding, Input, Problem, Spot},
};
use pleach_ir::{Name, nearest};
use pleach_paths::Label;

use super::Output;
use crate::{
    Code, Db, Diagnostic, Fix, Location, Severity,
    base::words::{indefinite, list},
    embedded::{files, flow, program::Linked},
};

/// If so many other places have the same cause, they share one message.
const FEW_PLACES: usize = 3;

pub(super) fn describe<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    output: Output<'_>,
    findings: &[&Finding],
) -> Vec<Diagnostic> {
    let mut places: Vec<(Location, Vec<&Finding>)> = Vec::new();
    for &finding in findings {
        let is_named = !finding.is_copy
            && matches!(finding.problem, Problem::UnknownElement(_) | Problem::UnknownAttribute(_));
        // A temporary tree need not be like the result.
        let is_sure = matches!(finding.problem, Problem::Value(..)) && finding.doubt.is_none();
        let Some(location) = location(db, linked, finding)
            .filter(|_| !is_named && (is_sure || !finding.is_temporary))
        else {
            continue;
        };
        match places.iter_mut().find(|it| it.0 == location) {
            Some((_, others)) => others.push(finding),
            None => places.push((location, vec![finding])),
        }
    }
    for (_, all) in &mut places {
        all.sort_by_key(|it| (it.doubt.is_some(), it.parent.is_none()));
        let first = all[0];
        all.retain(|it| {
            let is_copy = matches!(it.problem, Problem::UnknownElement(_));
            it.doubt.is_some() == first.doubt.is_some()
                && std::mem::discriminant(&it.problem) == std::mem::discriminant(&first.problem)
                && (is_copy || it.parent == first.parent)
        });
    }
    places.sort_by_key(|(location, all)| {
        (all[0].doubt.is_some(), Reverse(all.len()), location.range.start())
    });
    let mut found = Vec::new();
    while !places.is_empty() {
        let (location, all) = places.remove(0);
        let diagnostic = Diagnostic::new(Code::InvalidOutput, location, message(&all));
        let mut diagnostic = explain(db, linked, output, diagnostic, all[0]);
        if places.iter().filter(|it| has_same_cause(&all, &it.1)).count() >= FEW_PLACES {
            let same: Vec<_> = places.extract_if(.., |it| has_same_cause(&all, &it.1)).collect();
            let parents = same.iter().filter_map(|it| Some(element(&it.1[0].parent.as_ref()?.1)));
            let (count, parents) = (
                same.len(),
                list(&BTreeSet::from_iter(parents).into_iter().collect::<Vec<_>>(), "or"),
            );
            diagnostic
                .notes
                .push(format!("the same gets into {parents} in {count} other places of this file"));
            diagnostic
                .related
                .extend(same.into_iter().take(FEW_PLACES).map(|it| (it.0, "here too".to_owned())));
        }
        found.push(diagnostic);
    }
    found
}

/// Whether templates that are applied in both places write a child that neither parent allows. One
/// template for footnotes can put a `div` into every inline element.
fn has_same_cause(first: &[&Finding], second: &[&Finding]) -> bool {
    let is_called =
        |it: &&&Finding| it.call.is_some() && matches!(it.problem, Problem::Forbidden(_));
    let is_shared = |a: &&Finding| {
        second.iter().filter(is_called).any(|b| a.culprit.is_some() && a.culprit == b.culprit)
    };
    first.iter().filter(is_called).any(is_shared)
}

fn location<'db>(db: &'db dyn Db, linked: Linked<'db>, finding: &Finding) -> Option<Location> {
    let spot = finding.call.or(finding.culprit).or(finding.parent.as_ref().map(|it| it.0))?;
    let own = |attribute| written(db, linked, spot, attribute).filter(|_| finding.call.is_none());
    let range = match &finding.problem {
        Problem::ForbiddenAttribute(name) => own(Some(name)).map(|it| it.name),
        Problem::Value(attribute, _) => own(attribute.as_ref()).and_then(|it| Some(it.value?.1)),
        _ => None,
    };
    let location = place(db, linked, spot);
    Some(Location { range: range.unwrap_or(location.range), ..location })
}

/// For findings of one kind in one parent.
fn message(all: &[&Finding]) -> String {
    let parent = all[0].parent.as_ref().map_or("the document".to_owned(), |it| element(&it.1));
    let child = |name: &Option<Name>| name.as_ref().map_or("text".to_owned(), element);
    let any_of = |names: &[Name]| match names {
        [] => "another element".to_owned(),
        _ => list(&names.iter().map(element).collect::<Vec<_>>(), "or"),
    };
    let mut subjects: Vec<String> = (all.iter())
        .filter_map(|it| match &it.problem {
            Problem::Forbidden(name) => Some(child(name)),
            Problem::UnknownElement(name) => Some(element(name)),
            Problem::ForbiddenAttribute(name) | Problem::MissingAttribute(name) => {
                Some(attribute(name))
            }
            _ => None,
        })
        .collect();
    subjects.sort();
    subjects.dedup();
    let (several, is) = if subjects.len() > 1 { ("s", "are") } else { ("", "is") };
    let subjects = list(&subjects, "and");
    let is_sure = all[0].is_always;
    match &all[0].problem {
        Problem::Forbidden(_) if all[0].parent.is_none() => {
            format!("{subjects} cannot be the root of the output")
        }
        Problem::Forbidden(_) => format!("{subjects} {is} not allowed in {parent}"),
        Problem::ForbiddenAttribute(_) => {
            format!("the attribute{several} {subjects} {is} not allowed on {parent}")
        }
        Problem::Late(_) | Problem::TooMany(_) if all[0].parent.is_none() => {
            "the output can get a second root element".to_owned()
        }
        Problem::Early(name, before) => {
            format!("{parent} needs {} before {}", any_of(before), child(name))
        }
        Problem::Late(name) => {
            format!("{} is not allowed in {parent} after what comes before it", child(name))
        }
        Problem::TooMany(name) => format!(
            "{parent} {} too many {}",
            if is_sure { "gets" } else { "can get" },
            element(name)
        ),
        Problem::Incomplete(wanted) => format!(
            "{parent} {} without {}",
            if is_sure { "ends" } else { "can end" },
            any_of(wanted)
        ),
        Problem::MissingAttribute(_) => {
            format!(
                "{parent} {} the required attribute{several} {subjects}",
                if is_sure { "lacks" } else { "can lack" }
            )
        }
        Problem::Value(name, text) => {
            format!("{text:?} is not a valid value for {}", name.as_ref().map_or(parent, attribute))
        }
        Problem::UnknownElement(_) | Problem::UnknownAttribute(_) => {
            format!("this copies {subjects}, which the output's schema lacks")
        }
    }
}

/// Adds what the schema asks for, and how it comes about.
fn explain<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    output: Output<'_>,
    mut found: Diagnostic,
    finding: &Finding,
) -> Diagnostic {
    match (&finding.problem, &finding.parent) {
        (Problem::Value(name, text), Some((_, parent))) => {
            match output.grammar.values(parent, name.as_ref()) {
                Ok(listed) => {
                    let quoted: Vec<_> = listed.iter().map(|it| format!("{it:?}")).collect();
                    found = found.label(format!("expected {}", list(&quoted, "or")));
                    let is_written =
                        db.file(&found.location.path).text(db)[found.location.range] == **text;
                    if let Some(meant) =
                        nearest(text, listed.iter().map(|it| &**it)).filter(|_| is_written)
                    {
                        let fix = Fix::suggest(meant, found.location.range, meant).optional();
                        found = found.fix(fix);
                    }
                }
                Err(datatype) => {
                    found = found.label(format!("expected {}", crate::words::quote(&datatype)))
                }
            }
        }
        (Problem::Forbidden(_), Some((_, parent))) => {
            let allowed: Vec<_> =
                output.grammar.elements(Some(parent), None).iter().map(element).collect();
            if (1..=8).contains(&allowed.len()) {
                found = found.label(format!(
                    "{} holds {}",
                    indefinite(&element(parent)),
                    list(&allowed, "and")
                ));
            }
        }
        _ => {}
    }
    let mut related = Vec::new();
    related.extend(finding.parent.as_ref().map(|it| (it.0, "the element is built here")));
    related.extend(
        finding.culprit.filter(|_| finding.call.is_some()).map(|it| (it, "it is written here")),
    );
    related.extend(
        finding.doubt.map(|it| (it, "whether that happens depends on this, which is not modelled")),
    );
    for (spot, words) in related {
        let location = place(db, linked, spot);
        let is_beside = location.path == found.location.path
            && matches!(finding.problem, Problem::ForbiddenAttribute(_) | Problem::Value(..))
            && finding.culprit == Some(spot);
        if location != found.location && !is_beside {
            found = found.related(location, words);
        }
    }
    found.notes.extend(finding.input.as_ref().map(input));
    if finding.doubt.is_some() { found.severity(Severity::Hint) } else { found }
}

fn input(Input { element: name, with, without }: &Input) -> String {
    let word = |label: &Label| match label {
        Label::Element(name) => element(name),
        Label::Attribute(name) => format!("`@{}`", name.local),
        _ => "text".to_owned(),
    };
    let node = name
        .as_ref()
        .map_or("an input".to_owned(), |it| indefinite(&element(it)) + " of the input");
    let run = |same: &[Label]| match same.len() {
        1 => word(&same[0]),
        count => format!("{count} {}", word(&same[0])),
    };
    let with = list(&with.chunk_by(|a, b| a == b).map(run).collect::<Vec<_>>(), "and");
    let without = list(&without.iter().map(word).collect::<Vec<_>>(), "or");
    match (with.is_empty(), without.is_empty()) {
        (false, true) => format!("this happens for {node} that has {with}"),
        (false, false) => format!("this happens for {node} that has {with}, and no {without}"),
        (true, _) => format!("this happens for {node} that has no {without}"),
    }
}

pub(super) fn element(name: &Name) -> String {
    format!("`{}`", name.local)
}

pub(super) fn attribute(name: &Name) -> String {
    let prefix = if *name.namespace == *pleach_ir::XML_NAMESPACE { "xml:" } else { "" };
    format!("`{prefix}{}`", name.local)
}

pub(super) fn place<'db>(db: &'db dyn Db, linked: Linked<'db>, spot: Spot) -> Location {
    flow::place(db, linked.declaration(db, spot.item), spot.at).into()
}

/// The element that is built at the spot, or one of its attributes, as it is written.
pub(super) fn written<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    spot: Spot,
    attribute: Option<&Name>,
) -> Option<Written> {
    let (declaration, Anchor::Site(site)) = (linked.declaration(db, spot.item), spot.at) else {
        return None;
    };
    let file = declaration.file(db);
    files::whole(db, file).written(file.text(db), declaration.map(db).find_site(site)?, attribute)
}
