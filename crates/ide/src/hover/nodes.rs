//! The part of a hover that says which nodes there are, and what they hold.

use pleach_hir::{Environment, Origin};
use pleach_ir::{Axis, Expr, NameClass, NodeTest, Pattern, Printer, Symbol};
use pleach_paths::{Inferred, Member, NodeKind, Precision, Summary, View};

use super::layout::{HEIGHT, clip, one_line};
use crate::{
    Language, Markup, declarations,
    markup::{Sentence, Target},
    types,
    unit::{Rooted, Unit},
};

/// More kinds of result than this are counted, and named only in the code block.
const NAMED_KINDS: usize = 4;
/// A longer type is left to the code block, which says the same more plainly.
const TYPE_WIDTH: usize = 60;
const MOST_LINKS: usize = 6;

/// What a path selects, and what the schema says of it.
#[derive(Default)]
pub(super) struct Selected {
    pub(super) markup: Markup,
    pub(super) documentation: Markup,
}

/// Leads with the declared view, and says whether the full one holds more. `count` is in words.
pub(super) fn selected(
    unit: &Unit<'_>,
    env: &Environment,
    path: &Rooted<'_>,
    count: Option<&str>,
) -> Option<Selected> {
    let declared = types::summarized(unit.db, env, path)?;
    let has_more = types::may_enter_wildcards(unit.db, env, path)
        && types::of_path(unit.db, env, path, View::Full)
            .is_some_and(|full| full.described != declared.described);
    let (mut markup, mut sentence) = (Markup::default(), Sentence::default());
    let summary = declared.summary.as_ref().filter(|_| !types::says_nothing(&declared));
    match summary {
        _ if declared.empty && has_more => {
            sentence.text("Matches nothing that the schema declares.")
        }
        _ if declared.empty => sentence.text("Never matches."),
        None => sentence.text("The type of these nodes is not known."),
        Some(summary) => {
            sentence.text(&count.map_or("Selects ".to_owned(), |count| format!("{count}: ")));
            let is_named =
                short_type(env, summary).is_some_and(|text| names_an_import(env, summary, &text));
            which(&mut sentence, unit, env, &summary.nodes, !is_named);
            sentence.text(".");
        }
    }
    if declared.empty || summary.is_some() {
        caveats(&mut sentence, env, has_more);
    }
    // Neovim wraps a line as if its links' addresses showed, so the type's link comes last.
    if let Some(summary) = summary {
        sentence.text(" ");
        exact_type(&mut sentence, unit, env, &declared, summary);
    }
    markup.sentence(sentence);
    let nodes = summary.map_or(&[][..], |it| &it.nodes);
    if let Some(listing) = env.listing().results(nodes, HEIGHT) {
        markup.code(Language::Pleach, &listing);
    }
    Some(Selected { markup, documentation: documentation(unit, env, path, nodes) })
}

/// Each variable with its type. A lone one also shows what its nodes hold.
pub(super) fn variables(
    unit: &Unit<'_>,
    env: &Environment,
    typed: &[(&Symbol, Inferred)],
    remark: Option<&str>,
) -> Option<Markup> {
    let least_precise = typed.iter().max_by_key(|(_, it)| it.shown().1)?;
    let mut lines = Vec::new();
    for (name, inferred) in typed {
        let described = inferred.shown().0;
        let mut printer = Printer::new(&env.namespaces);
        lines.push(one_line(&format!("{name}: {}", printer.pattern(&described.pattern))));
        let helpers = described.helpers.iter();
        lines.extend(
            helpers.map(|(name, it)| one_line(&format!("type {name} = {}", printer.pattern(it)))),
        );
    }
    if let [(_, Inferred { summary: Some(summary), .. })] = typed
        && (summary.shown.names().next().is_some() || !env.input.schemas.is_empty())
    {
        let room = HEIGHT.saturating_sub(lines.len()).max(HEIGHT / 2);
        lines.extend(env.listing().results(&summary.nodes, room));
    }

    let mut sentence = Sentence::default();
    match (remark, least_precise.1.shown().1) {
        (Some(remark), _) => sentence.text(remark),
        (None, Precision::Exact) if typed.len() > 1 => sentence.text("Exact types."),
        (None, precision) => sentence.text(&precision_alone(precision, &least_precise.1)),
    }
    links(&mut sentence, unit, env, typed.iter().flat_map(|(_, it)| it.shown().0.names()));
    let mut markup = Markup::default();
    markup.code(Language::Pleach, &clip(&lines.join("\n")));
    markup.sentence(sentence);
    Some(markup)
}

/// "See `A`, `B`.", for the names that are declared somewhere.
pub(super) fn links<'a>(
    sentence: &mut Sentence,
    unit: &Unit<'_>,
    env: &Environment,
    names: impl Iterator<Item = &'a Symbol>,
) {
    let mut found = Vec::<(String, Target)>::new();
    for name in names {
        if found.len() < MOST_LINKS && found.iter().all(|(known, _)| *known != **name) {
            found.extend(target(unit, env, name).map(|target| (name.to_string(), target)));
        }
    }
    sentence.see(found);
}

fn target(unit: &Unit<'_>, env: &Environment, name: &str) -> Option<Target> {
    declarations::of_type(unit, env, name).into_iter().next().map(Target::Place)
}

/// Whether the type is one name of a schema, whose link then serves for the element too.
fn names_an_import(env: &Environment, summary: &Summary, text: &str) -> bool {
    let mut names = summary.shown.names().filter(|name| text.starts_with(&***name));
    let is_declared =
        |name: &Symbol| env.input.schemas.iter().any(|it| it.types.schema_for(name).is_some());
    summary.nodes.len() == 1 && names.any(is_declared)
}

fn which(
    sentence: &mut Sentence,
    unit: &Unit<'_>,
    env: &Environment,
    nodes: &[Member],
    with_links: bool,
) {
    if nodes.len() > NAMED_KINDS {
        let are_all = |test: fn(&NodeKind) -> bool| nodes.iter().all(|it| test(&it.kind));
        let noun = if are_all(|it| matches!(it, NodeKind::Element(_))) {
            "element"
        } else if are_all(|it| matches!(it, NodeKind::Attribute(_))) {
            "attribute"
        } else {
            "node"
        };
        return sentence.text(&format!("{} kinds of {noun}", nodes.len()));
    }
    let mut listing = env.listing();
    for (index, member) in nodes.iter().enumerate() {
        if index > 0 {
            sentence.text(if index + 1 < nodes.len() { ", " } else { " or " });
        }
        let place = declarations::of_member(unit, env, member, 1).into_iter().next();
        sentence.code(&listing.name(&member.kind), place.filter(|_| with_links).map(Target::Place));
    }
}

fn exact_type(
    sentence: &mut Sentence,
    unit: &Unit<'_>,
    env: &Environment,
    inferred: &Inferred,
    summary: &Summary,
) {
    let Some(text) = short_type(env, summary) else {
        return sentence.text(&precision_alone(summary.precision, inferred));
    };
    let precision = inferred.shown().1;
    sentence.text(if precision == Precision::Exact { "Exact type: " } else { "At most the type " });
    let names: Vec<_> = summary.shown.names().collect();
    let is_one_name = names.len() == 1 && text.starts_with(&**names[0]);
    sentence
        .code(&text, names.first().filter(|_| is_one_name).and_then(|it| target(unit, env, it)));
    sentence.text(&format!("{}.", cause(precision, inferred)));
    if !is_one_name {
        links(sentence, unit, env, names.into_iter());
    }
}

/// The type as source, if that tells the reader something that the code block does not.
fn short_type(
    env: &Environment,
    Summary { shown: described, nodes, .. }: &Summary,
) -> Option<String> {
    // Of several equal declarations, the type names only one.
    if let [Member { definitions, .. }] = &nodes[..]
        && definitions.len() > 1
        && !env.input.schemas.is_empty()
        && described.names().any(|it| definitions.contains(it))
    {
        return None;
    }
    let mut is_spelt_out = false;
    described.pattern.walk(&mut |part| is_spelt_out |= matches!(part, Pattern::Element(_)));
    // A schema's alias would stand before every child, and learned names are declared nowhere.
    let is_noisy = match env.input.origin {
        Origin::Samples => true,
        _ => !env.input.schemas.is_empty() && (is_spelt_out || described.names().count() > 1),
    };
    let has_names_alone = !is_spelt_out && described.names().next().is_none();
    let text = Printer::new(&env.namespaces).pattern(&described.pattern);
    let is_short = text.chars().count() <= TYPE_WIDTH && described.helpers.is_empty();
    (is_short && !is_noisy && !has_names_alone).then_some(text)
}

fn precision_alone(precision: Precision, inferred: &Inferred) -> String {
    match precision {
        Precision::Exact => "Exact type.".to_owned(),
        _ => format!("At most this type{}.", cause(precision, inferred)),
    }
}

fn cause(precision: Precision, inferred: &Inferred) -> String {
    match (precision, inferred.summary.as_ref().and_then(|it| it.approximated.as_ref())) {
        (Precision::TooComplex, _) => ": the analysis reached its work limit".to_owned(),
        (Precision::AtMost, Some(words)) => format!(", as {words} is not analysed exactly"),
        _ => String::new(),
    }
}

fn caveats(sentence: &mut Sentence, env: &Environment, has_more: bool) {
    if has_more {
        sentence.text(" Wildcard content may add more.");
    }
    sentence.text(match env.input.origin {
        Origin::Declared => "",
        Origin::Samples => " The input's type is learned from the samples.",
        Origin::Unknown => " No input type is given.",
        Origin::Broken => " The input type has an error, and is not used.",
    });
}

fn documentation(
    unit: &Unit<'_>,
    env: &Environment,
    path: &Rooted<'_>,
    nodes: &[Member],
) -> Markup {
    let [only] = nodes else { return Markup::default() };
    note(unit, env, path, only).unwrap_or_else(|| declarations::documentation(unit, env, only))
}

/// What the parents of the results say of them, if all say the same.
fn note(unit: &Unit<'_>, env: &Environment, path: &Rooted<'_>, member: &Member) -> Option<Markup> {
    let NodeKind::Element(NameClass::Name(name)) = &member.kind else { return None };
    let types = env.input.schemas.iter().map(|it| &it.types).find(|it| it.has_notes())?;
    let parents = path.expr.then(&Expr::step(Axis::Parent, NodeTest::Node));
    let parents = env.analyze(unit.db, |analysis| analysis.candidates(&path.at, &parents)).labels;
    let mut notes = parents.iter().flat_map(|it| &it.1).map(|parent| types.note(parent, name));
    let first = notes.next()??;
    let mut markup = Markup::default();
    markup.verbatim(&first);
    notes.all(|it| it.as_ref() == Some(&first)).then_some(markup)
}
