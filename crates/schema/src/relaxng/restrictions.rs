//! Section 7 of the specification: what a simplified schema may not hold.
//!
//! The validator and the types both rely on it, above all that data is always a whole content.

use pleach_ir::NameClass;
use rustc_hash::FxHashSet;

use crate::{
    FileRange,
    grammar::{Grammar, Model, ModelId, PerModel},
    load::Files,
    names::{is_wildcard, local_names, overlap, single_name},
};

const ATTRIBUTE: u16 = 1;
const ELEMENT: u16 = 1 << 1;
const TEXT: u16 = 1 << 2;
const DATA: u16 = 1 << 3;
const LIST: u16 = 1 << 4;
const EMPTY: u16 = 1 << 5;
const GROUP: u16 = 1 << 6;
const INTERLEAVE: u16 = 1 << 7;
const REPETITION: u16 = 1 << 8;
/// An attribute inside a group or an interleave.
const GROUPED_ATTRIBUTE: u16 = 1 << 9;
/// An attribute with infinitely many names that is not repeated.
const LONE_WILDCARD: u16 = 1 << 10;
/// Data beside other content, which is allowed only in a list.
const DATA_IN_SEQUENCE: u16 = 1 << 11;

const CHILDREN: u16 = ELEMENT | TEXT | DATA | LIST;

#[derive(Clone, Copy, Default)]
struct Summary {
    holds: u16,
    fault: Option<&'static str>,
}

pub(super) fn check(grammar: &Grammar, start: &FileRange, files: &mut Files) {
    let summaries = grammar.bottom_up(|model, known| summarize(grammar, model, known));
    if summaries[grammar.start].holds & !ELEMENT != 0 {
        files.report(
            start.problem("the start of a schema must be an element, or a choice of elements"),
        );
    }
    let mut seen = FxHashSet::default();
    let mut pending = vec![(grammar.start, start)];
    while let Some((model, place)) = pending.pop() {
        if !seen.insert(model) {
            continue;
        }
        let fault = match grammar.models[model] {
            Model::Element(element) => {
                let element = &grammar.elements[element];
                let place = element.declaration.as_ref().map_or(place, |it| &it.place);
                pending.push((element.body.model, place));
                summaries[element.body.model].content_fault().map(|fault| place.problem(fault))
            }
            Model::Then(..) => {
                let parts = grammar.models.sequence_parts(model);
                pending.extend(parts.iter().map(|&part| (part, place)));
                clash(grammar, &summaries, &parts, ATTRIBUTE).map(|fault| place.problem(fault))
            }
            ref other => {
                grammar.for_each_part(other, |part| pending.push((part, place)));
                let Model::Interleave(parts) = other else { continue };
                let mut kinds = [ATTRIBUTE, ELEMENT, TEXT].into_iter();
                kinds
                    .find_map(|kind| clash(grammar, &summaries, parts, kind))
                    .map(|fault| place.problem(fault))
            }
        };
        if let Some(problem) = fault {
            files.report(problem);
        }
    }
}

impl Summary {
    fn forbid(self, kinds: u16, fault: &'static str) -> Option<&'static str> {
        self.fault.or((self.holds & kinds != 0).then_some(fault))
    }

    fn content_fault(self) -> Option<&'static str> {
        self.forbid(
            DATA_IN_SEQUENCE,
            "data cannot be repeated, or stand beside other content; use `list` or `text`",
        )
        .or(self
            .forbid(LONE_WILDCARD, "an attribute with a wildcard for its name must be repeated"))
    }
}

fn summarize(grammar: &Grammar, model: &Model, known: &PerModel<Summary>) -> Summary {
    let (mut all, mut with_children) = (Summary::default(), 0);
    grammar.for_each_part(model, |part| {
        all = Summary {
            holds: all.holds | known[part].holds,
            fault: all.fault.or(known[part].fault),
        };
        with_children += usize::from(known[part].holds & CHILDREN != 0);
    });
    let when = |condition: bool, kind: u16| if condition { kind } else { 0 };
    let has = |kinds: u16| all.holds & kinds != 0;
    let joined = when(has(ATTRIBUTE), GROUPED_ATTRIBUTE)
        | when(with_children > 1 && has(DATA | LIST), DATA_IN_SEQUENCE);
    let (holds, fault) = match *model {
        Model::Empty => (EMPTY, None),
        Model::Text => (TEXT, None),
        Model::Element(_) => (ELEMENT, None),
        Model::Data(_) => (DATA, None),
        Model::Attribute(attribute) => {
            let attribute = &grammar.attributes[attribute];
            let value = known[attribute.value];
            let fault = value
                .forbid(ATTRIBUTE | ELEMENT, "an attribute cannot hold attributes or elements");
            (
                ATTRIBUTE | when(is_wildcard(&attribute.name), LONE_WILDCARD),
                fault.or(value.content_fault()),
            )
        }
        Model::List(items) => {
            let forbidden = LIST | ELEMENT | ATTRIBUTE | TEXT | INTERLEAVE;
            (
                LIST,
                known[items].forbid(
                    forbidden,
                    "a list can hold only data and values, in sequences and choices",
                ),
            )
        }
        Model::Except(..) => {
            (DATA, all.forbid(!DATA, "an exception to data can hold only data and values"))
        }
        Model::Then(..) => (all.holds | GROUP | joined, all.fault),
        Model::Interleave(_) => (all.holds | INTERLEAVE | joined, all.fault),
        Model::Repeat { max: Some(_), .. } => (all.holds | EMPTY, all.fault),
        Model::Repeat { .. } => (
            all.holds & !LONE_WILDCARD | REPETITION | when(has(DATA | LIST), DATA_IN_SEQUENCE),
            all.forbid(GROUPED_ATTRIBUTE, "a group that holds an attribute cannot be repeated"),
        ),
        _ => (all.holds, all.fault),
    };
    Summary { holds, fault }
}

/// A node of this kind that two of the parts could both match.
fn clash(
    grammar: &Grammar,
    summaries: &PerModel<Summary>,
    parts: &[ModelId],
    kind: u16,
) -> Option<String> {
    let parts: Vec<_> =
        parts.iter().copied().filter(|&part| summaries[part].holds & kind != 0).collect();
    if parts.len() < 2 {
        return None;
    } else if kind == TEXT {
        return Some("text stands on both sides of an interleave".to_owned());
    }
    let (mut singles, mut others) = (FxHashSet::<&NameClass>::default(), Vec::<&NameClass>::new());
    for part in parts {
        let classes = grammar.leaves(&grammar.models, part).into_iter().filter_map(|leaf| {
            match grammar.models[leaf] {
                Model::Attribute(it) if kind == ATTRIBUTE => Some(&grammar.attributes[it].name),
                Model::Element(it) if kind == ELEMENT => Some(&grammar.elements[it].name),
                _ => None,
            }
        });
        let (single, other): (Vec<_>, Vec<_>) =
            classes.partition(|class| single_name(class).is_some());
        let clashing = (single
            .iter()
            .find(|class| singles.contains(*class) || others.iter().any(|it| overlap(it, class))))
        .or_else(|| {
            other.iter().find(|class| singles.iter().chain(&others).any(|it| overlap(it, class)))
        });
        if let Some(class) = clashing {
            let name = local_names(class).first().map_or("*", |local| local);
            return Some(match kind {
                ATTRIBUTE => format!("the attribute `{name}` can occur twice here"),
                _ => format!("the element `{name}` stands on both sides of an interleave"),
            });
        }
        singles.extend(single);
        others.extend(other);
    }
    None
}
