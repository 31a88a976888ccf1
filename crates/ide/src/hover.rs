//! What a query, a step, a variable or a name is.

mod flow;
mod keywords;
mod layout;
mod nodes;
mod rules;
#[cfg(test)]
mod tests;
mod values;

use pleach_hir::{Environment, File, Item, ItemKind, TextRange, TextSize, Verdict};
use pleach_ir::{Axis, Expr, ExprKind, NodeId, Part, Pattern, Printer, Start, StepKind, Symbol};
use pleach_lower as lower;
use pleach_paths::{At, Cardinality, Member};
use pleach_syntax::{AstNode, SyntaxKind, SyntaxToken};

use self::nodes::Selected;
use crate::{
    Ide, Language, Markup, ViewKind, functions,
    markup::{Sentence, Target},
    names::{self, Meaning},
    samples, schema, types,
    unit::{Rooted, Unit},
};

/// A longer translation is shown by its view.
const TRANSLATION_LINES: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub range: TextRange,
    pub markup: Markup,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HoverOptions {
    /// Whether a query's hover ends with its equivalent pattern.
    pub translation: bool,
}

impl Ide {
    pub fn hover(&self, file: File, offset: TextSize, options: HoverOptions) -> Option<Hover> {
        if let Some(hover) = self.host_hover(file, offset) {
            return Some(hover);
        }
        let Some((unit, offset)) = Unit::at(&self.db, file, offset) else {
            return flow::declaration(&self.db, file, offset);
        };
        let token = unit.token_at(offset).filter(|token| !token.kind().is_trivia())?;
        let found = pattern_operator(&unit, offset)
            .or_else(|| name(&unit, &token, offset, options))
            .or_else(|| function(&unit, &token))
            .or_else(|| step(&unit, &token, offset))
            .or_else(|| element_pattern(&unit, offset))
            .or_else(|| whole(&unit, &token, options));
        let (range, mut markup) = values::with_part(&unit, &token, found)?;
        markup.section(samples::first_embedded_results(&unit));
        Some(Hover { range: unit.in_file(range)?, markup: markup.unless_empty()? })
    }
}

type Found = Option<(TextRange, Markup)>;

/// It comes before a name that ends where it starts, as in `Email*`, unless it is only a comma.
fn pattern_operator(unit: &Unit<'_>, offset: TextSize) -> Found {
    let token = unit.syntax.token_at_offset(offset).right_biased()?;
    let is_whole =
        matches!(token.parent()?.kind(), SyntaxKind::DECLARATION | SyntaxKind::CHAIN_EXPR);
    let is_separator = matches!(token.kind(), SyntaxKind::COMMA | SyntaxKind::COLON);
    if is_whole || is_separator && unit.name_at(offset).is_some() {
        return None;
    }
    Some((token.text_range(), keywords::explain(&token)?))
}

fn name(unit: &Unit<'_>, token: &SyntaxToken, offset: TextSize, options: HoverOptions) -> Found {
    let name = unit.name_at(types::past_sigil(token, offset))?;
    let markup = match name.meaning {
        Meaning::Item(item) => declaration(&Unit::of(unit.db, item), options)?,
        Meaning::Imported(item, name) => imported(&Unit::of(unit.db, item), &name)?,
        Meaning::Binding(item, name) => variables(&Unit::of(unit.db, item), &[&name])?,
        Meaning::Variable(_) | Meaning::HostVariable(_) => {
            let (path, id) = types::variable_source(unit, token)?;
            let of_input = inner(unit, &unit.environment()?, &path, id).map(documented);
            flow::part(unit, id, of_input.unwrap_or_default()).unless_empty()?
        }
        Meaning::Element(_) | Meaning::Attribute(_) => return None,
    };
    Some((name.range, markup))
}

fn function(unit: &Unit<'_>, token: &SyntaxToken) -> Found {
    let holder = token.parent().filter(|name| name.kind() == SyntaxKind::NAME_REF)?.parent()?;
    let function = functions::named(unit, token.text())?;
    let mut markup = Markup::default();
    markup.code(Language::Pleach, &function.signature);
    markup.paragraph(function.summary);
    (holder.kind() == SyntaxKind::CALL_EXPR).then(|| (token.text_range(), markup))
}

fn step(unit: &Unit<'_>, token: &SyntaxToken, offset: TextSize) -> Found {
    let (path, step) = unit.step_at(offset)?;
    let StepKind::Axis(axis, _) = step.kind else { return None };
    let Selected { markup, documentation: mut about } =
        part(unit, &path, step.id).unwrap_or_default();
    let mut markup = flow::part(unit, step.id, markup);
    if about.is_empty() && markup.is_only_a_sentence() {
        // A step that selects nothing, or nothing known, still has a name.
        about = schema::all_documentation(&schema::declarations_at(unit, offset));
    }
    if token.parent()?.kind() == SyntaxKind::AXIS && axis != Axis::Attribute {
        about.paragraph(format!("`{}::` {}", axis.name(), functions::axis_summary(axis)));
    }
    markup.section(about);
    Some((unit.map().focus(step.id)?, markup))
}

/// A name in a pattern, or on the right side of a rule: what the input allows under that name.
fn element_pattern(unit: &Unit<'_>, offset: TextSize) -> Found {
    let name = unit.name_at(offset)?;
    let (mut markup, env) = (Markup::default(), unit.surroundings());
    if let Meaning::Element(name) = name.meaning.clone()
        && !env.input.schemas.is_empty()
    {
        let all = Expr::path(Start::Root, vec![schema::anywhere(Some(name))]);
        let summary = types::summarized(unit.db, &env, &Rooted::from_root(&all))?.summary;
        if let Some(text) = summary.and_then(|it| env.listing().results(&it.nodes, layout::HEIGHT))
        {
            markup.paragraph("In the input:");
            markup.code(Language::Pleach, &text);
        }
    }
    markup.section(schema::all_documentation(&schema::declarations_at(unit, offset)));
    Some((name.range, markup))
}

/// On a declaration's keyword or `=`, or on an operator.
fn whole(unit: &Unit<'_>, token: &SyntaxToken, options: HoverOptions) -> Found {
    let parent = token.parent()?;
    let (range, markup) = match parent.kind() {
        SyntaxKind::DECLARATION => (token.text_range(), declaration(unit, options)),
        SyntaxKind::CHAIN_EXPR | SyntaxKind::PATH_EXPR => {
            let selected =
                unit.expr_at(parent.text_range()).and_then(|(path, id)| part(unit, &path, id));
            (parent.text_range(), selected.map(documented))
        }
        _ => return None,
    };
    let mut markup = markup.unwrap_or_default();
    markup.section(keywords::explain(token).unwrap_or_default());
    Some((range, markup))
}

fn documented(Selected { mut markup, documentation }: Selected) -> Markup {
    markup.section(documentation);
    markup
}

fn declaration(unit: &Unit<'_>, options: HoverOptions) -> Option<Markup> {
    let (db, item) = (unit.db, unit.item()?);
    let (kind, mut below) = (item.kind(db)?, Markup::default());
    let analysed = match kind {
        ItemKind::Query => query(unit).map(|selected| {
            below = selected.documentation;
            below.section(variables(unit, &names::variables(db, item)).unwrap_or_default());
            selected.markup
        }),
        ItemKind::Match | ItemKind::Rule => matching(unit, item),
        ItemKind::Assert
        | ItemKind::Input
        | ItemKind::Output
        | ItemKind::Sample
        | ItemKind::Import
        | ItemKind::Xpath => return None,
        _ => None,
    };
    let mut markup = analysed.unwrap_or_else(|| source(unit));
    values::add_result(unit, &mut markup);
    if let Some(text) = item.docs(db) {
        let mut docs = Markup::default();
        docs.paragraph(text);
        markup.section(docs);
    }
    markup.section(below);
    markup.section(samples::first_results(db, item));
    if options.translation && kind == ItemKind::Query {
        markup.section(translation(unit).unwrap_or_default());
    }
    Some(markup)
}

/// The declaration as it is written. An alias is followed to what it comes to.
fn source(unit: &Unit<'_>) -> Markup {
    let mut markup = Markup::default();
    let Some(declaration) = unit.item().and_then(|item| item.syntax(unit.db)) else {
        return markup;
    };
    let mut text = unit.text()[declaration.range()].to_owned();
    let mut links = Sentence::default();
    if let Some(lower::Item::Type { pattern, .. } | lower::Item::Pattern { pattern, .. }) =
        unit.declaration()
        && let Some(env) = unit.environment()
    {
        text.extend(unaliased(unit, &env, pattern).map(|it| format!("\n{it}")));
        nodes::links(&mut links, unit, &env, Part::Pattern(pattern).names().into_iter());
    }
    markup.code(Language::Pleach, &layout::clip(&text));
    markup.sentence(links);
    markup
}

/// The definition at the end of a chain of names.
fn unaliased(unit: &Unit<'_>, env: &Environment, alias: &Pattern) -> Option<String> {
    let (mut name, mut body) = (None, alias);
    // A sound definition never reaches itself by names alone.
    while let Pattern::Named(next, _) = body {
        (name, body) = (Some(next), env.definitions.pattern(next)?);
    }
    if let Some(pleach_hir::Def::Schema(item)) =
        pleach_hir::resolve_pattern(unit.db, unit.file, name?)
    {
        return imported_content(&Unit::of(unit.db, item), name?, layout::HEIGHT - 1);
    }
    let keyword = if body.variables(&env.definitions).is_empty() { "type" } else { "pattern" };
    let body = Printer::new(&env.namespaces).pattern(body);
    Some(layout::wrap(&format!("{keyword} {} = {body}", name?)))
}

fn query(unit: &Unit<'_>) -> Option<Selected> {
    result(unit, &unit.environment()?, unit.paths().first()?)
}

/// A step or an expression. A step of the path itself stands for the path up to there.
fn part(unit: &Unit<'_>, path: &Rooted<'_>, id: NodeId) -> Option<Selected> {
    let env = unit.environment()?;
    if let ExprKind::Path(start, steps) = &path.expr.kind
        && let Some(index) = steps.iter().position(|step| step.id == id)
    {
        let expr = &Expr::path(*start, steps[..=index].to_vec());
        return result(unit, &env, &Rooted { at: path.at.clone(), expr });
    }
    if id == path.expr.id { result(unit, &env, path) } else { inner(unit, &env, path, id) }
}

/// The nodes that a part of the path selects, in the whole document.
fn inner(unit: &Unit<'_>, env: &Environment, path: &Rooted<'_>, id: NodeId) -> Option<Selected> {
    let nodes = types::nodes_at(unit.db, env, path, id)?;
    nodes::selected(unit, env, &Rooted::from_root(&nodes), None)
}

fn result(unit: &Unit<'_>, env: &Environment, path: &Rooted<'_>) -> Option<Selected> {
    if let Some(atomic) = types::atomic(env, path.expr) {
        let mut selected = Selected::default();
        selected.markup.code(Language::Pleach, atomic);
        return Some(selected);
    }
    if !types::gives_nodes(env, path.expr) {
        return None;
    }
    let each = match path.at {
        At::Document => "",
        At::Nodes(_) => " for each context node",
        // A match pattern, or a rule's left side.
        At::Anywhere | At::Unknown => return nodes::selected(unit, env, path, None),
    };
    let count = match env.analyze(unit.db, |analysis| analysis.cardinality(&path.at, path.expr)) {
        Cardinality::Zero => "No results",
        Cardinality::ExactlyOne => "Exactly one result",
        Cardinality::AtMostOne => "At most one result",
        Cardinality::AtLeastOne => "At least one result",
        Cardinality::AnyNumber => "Any number of results",
    };
    nodes::selected(unit, env, path, Some(&format!("{count}{each}")))
}

/// A `match` or a `rule`.
fn matching(unit: &Unit<'_>, item: Item<'_>) -> Option<Markup> {
    let env = unit.environment()?;
    let ways = match unit.declaration()? {
        lower::Item::Match { pattern, .. } => match env.match_twice(unit.db, pattern) {
            Verdict::Impossible => " Matches a document in at most one way.",
            Verdict::Found(_) => " Can match a document in more than one way.",
            Verdict::Unknown | Verdict::TooComplex => " May match a document in more than one way.",
        },
        _ => "",
    };
    let bound = names::variables(unit.db, item);
    let mut markup = variables(unit, &bound).unwrap_or_else(|| source(unit));
    markup.continue_sentence(ways);
    if item.kind(unit.db) == Some(ItemKind::Rule) {
        markup.section(rules::validity(unit, item).unwrap_or_default());
    }
    Some(markup)
}

fn variables(unit: &Unit<'_>, names: &[&Symbol]) -> Option<Markup> {
    let (env, item) = (unit.environment()?, unit.item()?);
    let typed =
        names.iter().map(|&name| Some((name, types::of_variable(unit.db, &env, item, name)?)));
    let is_unused = item.kind(unit.db) == Some(ItemKind::Pattern)
        && types::matches_using(unit.db, item).is_empty();
    let remark = "That is all that the pattern allows, as no match in this file uses it.";
    nodes::variables(unit, &env, &typed.collect::<Option<Vec<_>>>()?, is_unused.then_some(remark))
}

fn imported(schema: &Unit<'_>, name: &str) -> Option<Markup> {
    let types = &pleach_hir::imported_schema(schema.db, schema.item()?)?.types;
    let declarations = types.declarations(name);
    let (mut markup, mut sentence) = (Markup::default(), Sentence::default());
    sentence.text("The type ");
    sentence
        .code(name, declarations.first().map(|it| Target::Place(schema::location(schema.db, it))));
    sentence.text(":");
    markup.sentence(sentence);
    markup.code(Language::Pleach, &imported_content(schema, name, layout::HEIGHT)?);
    markup.section(schema::all_documentation(&declarations));
    Some(markup)
}

/// What a name of the schema holds: its elements, or the children that a named content allows.
fn imported_content(schema: &Unit<'_>, name: &str, height: usize) -> Option<String> {
    let imported = pleach_hir::imported_schema(schema.db, schema.item()?)?;
    let definitions = pleach_ir::Definitions::from(imported.types.table.clone());
    let members = Member::all_in(imported.types.table.pattern(name)?, &definitions);
    let mut listing = imported.listing(&schema.surroundings().namespaces);
    let is_content = name.contains('.') && imported.types.schema_for(name).is_none();
    if is_content {
        Some(listing.element(name, &members, height))
    } else {
        listing.results(&members, height).or(Some("none".to_owned()))
    }
}

fn translation(unit: &Unit<'_>) -> Option<Markup> {
    let (env, paths) = (unit.environment()?, unit.paths());
    let path = paths.first().filter(|path| types::gives_nodes(&env, path.expr))?;
    let translated =
        env.analyze(unit.db, |analysis| analysis.translate(&path.at, path.expr)).ok()?;
    let printed = env.print(&translated);
    let lines = [printed.text.as_str()].into_iter().chain(printed.definitions.lines());
    let text = lines.map(layout::wrap).collect::<Vec<_>>().join("\n");
    let (mut markup, length) = (Markup::default(), text.lines().count());
    if length <= TRANSLATION_LINES {
        markup.paragraph("As a pattern:");
        markup.code(Language::Pleach, &text);
        return Some(markup);
    }
    let mut sentence = Sentence::default();
    sentence.text(&format!("As a pattern it takes {length} lines. Use the action "));
    let place = unit.item()?.name_location(unit.db);
    sentence
        .link(&format!("“{}”.", ViewKind::Pattern.title()), Target::View(ViewKind::Pattern, place));
    markup.sentence(sentence);
    Some(markup)
}
