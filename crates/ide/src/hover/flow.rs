//! What flows to a place in a stylesheet, from any tree: the input, other documents, temporary trees.

use pleach_hir::{
    Db, File, Location, TextSize,
    embedded::{self, Described, Source, VariableKind},
    findings::noun,
};
use pleach_ir::{Namespaces, NodeId, Printer};
use pleach_paths::Label;

use super::Hover;
use crate::{
    Markup,
    markup::{Sentence, Target, capitalized, shorten},
    unit::Unit,
};

const MOST_NAMES: usize = 12;
const LITERAL_WIDTH: usize = 60;

/// On a template, or on the name of a variable or parameter where it is declared.
pub(super) fn declaration(db: &dyn Db, file: File, offset: TextSize) -> Option<Hover> {
    let reach = embedded::reach_at(db, file, offset)?;
    let (lead, nothing) = match reach.variable {
        None => ("Runs on", "No node of the input gets here."),
        Some(VariableKind::Parameter { .. }) => ("Is given", "Is given nothing."),
        Some(_) => ("Holds", "Holds nothing."),
    };
    let mut markup = Markup::default();
    if !describe(&mut markup, lead, &reach.value, &reach.namespaces) {
        markup.paragraph(nothing);
    }
    if let Some(ty) = &reach.ty {
        super::values::add(&mut markup, ty, &reach.namespaces);
    }
    explain(&mut markup, reach.doubt);
    match embedded::written_at(db, file, offset).filter(|_| reach.variable.is_none()).as_deref() {
        Some("") => markup.paragraph("Writes nothing."),
        Some(pattern) => markup.paragraph(format!("Writes `{pattern}`.")),
        None => {}
    }
    Some(Hover { range: reach.range, markup })
}

/// For a step or a variable. `of_input` is what the exact engine says, which sees only the input.
pub(super) fn part(unit: &Unit<'_>, id: NodeId, of_input: Markup) -> Markup {
    let Some((expression, mut value)) =
        unit.embedded().and_then(|it| Some((it, it.described(unit.text(), id)?)))
    else {
        return of_input;
    };
    let is_input = |(source, _): &(Source, _)| *source == Source::Input;
    let has_input = value.nodes.iter().any(is_input);
    let has_others = !value.nodes.iter().all(is_input) || value.is_atomic;
    let (mut markup, lead) = if has_input && !of_input.is_empty() {
        value.nodes.retain(|it| !is_input(it));
        (of_input, "May also be")
    } else if has_input || has_others || value.is_opaque {
        (Markup::default(), "Gives")
    } else {
        return of_input;
    };
    describe(&mut markup, lead, &value, &unit.surroundings().namespaces);
    explain(&mut markup, expression.doubt(&value));
    markup
}

/// False if the value is empty, and so nothing was written.
fn describe(markup: &mut Markup, lead: &str, value: &Described, namespaces: &Namespaces) -> bool {
    let mut parts = Vec::new();
    for (source, labels) in &value.nodes {
        let tree = match source {
            Source::Input => "the input".to_owned(),
            Source::Copy => "another tree that is like the input".to_owned(),
            Source::Document(name) => format!("`{name}`"),
            Source::Built => "a temporary tree".to_owned(),
            Source::Opaque => continue,
        };
        parts.push(format!("{} of {tree}", names(labels, namespaces, "or")));
    }
    match &value.literal {
        Some(text) => parts.push(format!("the string `{:?}`", shorten(text, LITERAL_WIDTH))),
        None if value.is_atomic && !value.is_opaque => {
            parts.push("a string, a number or the like".to_owned())
        }
        None => {}
    }
    if value.is_opaque {
        parts.push("something that is not known".to_owned());
    }
    if parts.is_empty() {
        return false;
    }
    markup.paragraph(format!("{lead} {}.", parts.join("; or ")));
    if !value.content.is_empty() {
        let content = names(&value.content, namespaces, "and");
        let has_input = value.nodes.iter().any(|it| it.0 == Source::Input);
        let lead = if has_input { "Outside the input, that" } else { "That" };
        markup.paragraph(format!("{lead} holds {content}."));
    }
    true
}

fn explain(markup: &mut Markup, doubt: Option<(Location, &str)>) {
    let Some((place, words)) = doubt else { return };
    let mut sentence = Sentence::default();
    sentence.text("This rests on an assumption. ");
    sentence.link(&capitalized(words), Target::Place(place));
    sentence.text(".");
    markup.sentence(sentence);
}

fn names(labels: &[Label], namespaces: &Namespaces, conjunction: &str) -> String {
    let mut printer = Printer::new(namespaces);
    let shown = labels.iter().take(MOST_NAMES);
    let with_article =
        |noun: String| if noun.starts_with('`') { noun } else { format!("a {noun}") };
    let mut words: Vec<_> =
        shown.map(|it| with_article(noun(namespaces, &mut printer, it))).collect();
    if labels.len() > MOST_NAMES {
        words.push(format!("{} more", labels.len() - MOST_NAMES));
    }
    match words.pop() {
        None => "elements of any name".to_owned(),
        Some(only) if words.is_empty() => only,
        Some(last) => format!("{} {conjunction} {last}", words.join(", ")),
    }
}
