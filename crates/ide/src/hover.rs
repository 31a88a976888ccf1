//! What a query, a step, a variable or a name is.

mod layout;
#[cfg(test)]
mod tests;

use pleach_hir::{Environment, File, Item, ItemKind, Origin, TextRange, TextSize, Verdict};
use pleach_ir::{Axis, Expr, ExprKind, NodeId, Printer, Start, StepKind, Symbol};
use pleach_lower as lower;
use pleach_paths::{At, Cardinality, Described, Inferred, Precision, View};
use pleach_syntax::{AstNode, SyntaxKind, SyntaxToken};

use crate::{
    Ide, Language, Markup, functions,
    names::{self, Meaning},
    samples, schema, types,
    unit::{Rooted, Unit},
};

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
        let (unit, offset) = Unit::at(&self.db, file, offset)?;
        let token = unit.token_at(offset).filter(|token| !token.kind().is_trivia())?;
        let (range, markup) = name(&unit, &token, offset, options)
            .or_else(|| function(&unit, &token))
            .or_else(|| step(&unit, &token, offset))
            .or_else(|| element_pattern(&unit, offset))
            .or_else(|| whole(&unit, &token, options))?;
        Some(Hover { range: unit.in_file(range)?, markup: markup.unless_empty()? })
    }
}

type Found = Option<(TextRange, Markup)>;

fn name(unit: &Unit<'_>, token: &SyntaxToken, offset: TextSize, options: HoverOptions) -> Found {
    let after_sigil = matches!(token.kind(), SyntaxKind::DOLLAR | SyntaxKind::QUESTION);
    let name = unit.name_at(if after_sigil { token.text_range().end() } else { offset })?;
    let markup = match name.meaning {
        Meaning::Item(item) => declaration(&Unit::of(unit.db, item), options)?,
        Meaning::Imported(item, name) => imported(&Unit::of(unit.db, item), &name)?,
        Meaning::Binding(item, name) => variables(&Unit::of(unit.db, item), &[&name])?,
        Meaning::Variable(_) | Meaning::HostVariable(_) => local_variable(unit, token)?,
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
    let mut markup = part(unit, &path, step.id).unwrap_or_default();
    let mut about = schema::documentation(&schema::declarations_at(unit, offset));
    if token.parent()?.kind() == SyntaxKind::AXIS && axis != Axis::Attribute {
        about.paragraph(format!("`{}::` {}", axis.name(), functions::axis_summary(axis)));
    }
    markup.section(about);
    Some((unit.map().focus(step.id)?, markup))
}

/// A name in a pattern, or on the right side of a rule: what the input allows under that name.
fn element_pattern(unit: &Unit<'_>, offset: TextSize) -> Found {
    let name = unit.name_at(offset)?;
    let mut markup = Markup::default();
    let env = unit.surroundings();
    if let Meaning::Element(name) = name.meaning.clone()
        && !env.input.schemas.is_empty()
    {
        let all = Expr::path(Start::Root, vec![schema::anywhere(Some(name))]);
        let inferred = types::of_path(unit.db, &env, &Rooted::from_root(&all), View::Declared)?;
        if !inferred.empty {
            markup.code(Language::Pleach, &layout::described(&env, &inferred.described));
        }
    }
    markup.section(schema::documentation(&schema::declarations_at(unit, offset)));
    Some((name.range, markup))
}

/// On a declaration's keyword or `=`, or on an operator.
fn whole(unit: &Unit<'_>, token: &SyntaxToken, options: HoverOptions) -> Found {
    let parent = token.parent()?;
    let markup = match parent.kind() {
        SyntaxKind::DECLARATION => declaration(unit, options)?,
        SyntaxKind::CHAIN_EXPR | SyntaxKind::PATH_EXPR => {
            let (path, id) = unit.expr_at(parent.text_range())?;
            return Some((parent.text_range(), part(unit, &path, id)?));
        }
        _ => return None,
    };
    Some((token.text_range(), markup))
}

fn declaration(unit: &Unit<'_>, options: HoverOptions) -> Option<Markup> {
    let (db, item) = (unit.db, unit.item()?);
    let analysed = match item.kind(db)? {
        ItemKind::Query => query(unit),
        ItemKind::Match | ItemKind::Rule => matching(unit, item),
        ItemKind::Assert | ItemKind::Input | ItemKind::Sample | ItemKind::Import => return None,
        _ => None,
    };
    let mut markup = analysed.unwrap_or_else(|| source(unit));
    let mut docs = Markup::default();
    item.docs(db).into_iter().for_each(|text| docs.paragraph(text));
    markup.section(docs);
    markup.section(samples::first_results(db, item));
    if options.translation && item.kind(db) == Some(ItemKind::Query) {
        markup.section(translation(unit).unwrap_or_default());
    }
    Some(markup)
}

fn source(unit: &Unit<'_>) -> Markup {
    let mut markup = Markup::default();
    if let Some(declaration) = unit.item().and_then(|item| item.syntax(unit.db)) {
        markup.code(Language::Pleach, &layout::clip(&unit.text()[declaration.range()]));
    }
    markup
}

fn query(unit: &Unit<'_>) -> Option<Markup> {
    let (env, item) = (unit.environment()?, unit.item()?);
    let mut markup = result(unit, &env, unit.paths().first()?)?;
    let binders = names::variables(unit.db, item);
    markup.section(variables(unit, &binders).unwrap_or_default());
    Some(markup)
}

/// A step or an expression. The last step stands for its whole path.
fn part(unit: &Unit<'_>, path: &Rooted<'_>, id: NodeId) -> Option<Markup> {
    let env = unit.environment()?;
    let is_last = matches!(&path.expr.kind, ExprKind::Path(_, steps)
        if steps.last().is_some_and(|last| last.id == id));
    if id == path.expr.id || is_last {
        result(unit, &env, path)
    } else {
        inner(unit, &env, path, id)
    }
}

/// The nodes that a part of the path selects, in the whole document.
fn inner(unit: &Unit<'_>, env: &Environment, path: &Rooted<'_>, id: NodeId) -> Option<Markup> {
    let nodes = types::nodes_at(unit.db, env, path, id)?;
    node_type(unit, env, &Rooted::from_root(&nodes), None)
}

fn result(unit: &Unit<'_>, env: &Environment, path: &Rooted<'_>) -> Option<Markup> {
    if let Some(atomic) = types::atomic(env, path.expr) {
        let mut markup = Markup::default();
        markup.code(Language::Pleach, atomic);
        return Some(markup);
    }
    if !types::gives_nodes(env, path.expr) {
        return None;
    }
    let count = match env.analyze(unit.db, |analysis| analysis.cardinality(&path.at, path.expr)) {
        Cardinality::Zero => "No results",
        Cardinality::ExactlyOne => "Exactly one result",
        Cardinality::AtMostOne => "At most one result",
        Cardinality::AtLeastOne => "At least one result",
        Cardinality::AnyNumber => "Any number of results",
    };
    let each = match path.at {
        At::Document => "",
        At::Nodes(_) => " for each context node",
        // A match pattern, or a rule's left side.
        At::Anywhere | At::Unknown => return node_type(unit, env, path, None),
    };
    node_type(unit, env, path, Some(format!("{count}{each}.")))
}

/// Leads with the declared view, and says whether the full one holds more.
fn node_type(
    unit: &Unit<'_>,
    env: &Environment,
    path: &Rooted<'_>,
    count: Option<String>,
) -> Option<Markup> {
    let declared = types::of_path(unit.db, env, path, View::Declared)?;
    if types::says_nothing(&declared) {
        let mut markup = Markup::default();
        markup.paragraph("The type of these nodes is not known.");
        return Some(markup);
    }
    let has_more = types::may_enter_wildcards(env, path)
        && types::of_path(unit.db, env, path, View::Full).is_some_and(|full| full != declared);
    let mut sentences = vec![match (declared.empty, has_more) {
        (true, false) => "Never matches.",
        (true, true) => "Matches nothing that the schema declares.",
        (false, _) => precision(declared.precision),
    }];
    sentences.extend(count.as_deref().filter(|_| !declared.empty));
    sentences.extend(has_more.then_some("Wildcard content may add more."));
    sentences.extend(basis(env));
    if unit.embedded().is_some_and(|expression| expression.is_presumed()) {
        sentences.push("That is for the input: this code may run on other documents too.");
    }

    let mut markup = Markup::default();
    markup.code(Language::Pleach, &layout::described(env, &declared.described));
    markup.paragraph(sentences.join(" "));
    Some(markup)
}

fn precision(precision: Precision) -> &'static str {
    match precision {
        Precision::Exact => "Exact type.",
        Precision::AtMost => "At most this type: a condition is beyond the analysis.",
        Precision::TooComplex => "At most this type: the analysis reached its work limit.",
    }
}

fn basis(env: &Environment) -> Option<&'static str> {
    match env.input.origin {
        Origin::Declared => None,
        Origin::Samples => Some("The input's type is learned from the samples."),
        Origin::Unknown => Some("No input type is given."),
        Origin::Broken => Some("The input type has an error, and is not used."),
    }
}

/// A `match` or a `rule`.
fn matching(unit: &Unit<'_>, item: Item<'_>) -> Option<Markup> {
    let env = unit.environment()?;
    let bound = names::variables(unit.db, item);
    let mut markup = variables(unit, &bound).unwrap_or_else(|| source(unit));
    if let lower::Item::Match { pattern, .. } = unit.declaration()? {
        markup.paragraph(match env.match_twice(unit.db, pattern) {
            Verdict::Impossible => "Matches a document in at most one way.",
            Verdict::Found(_) => "Can match a document in more than one way.",
            Verdict::Unknown | Verdict::TooComplex => "May match a document in more than one way.",
        });
    }
    Some(markup)
}

fn variables(unit: &Unit<'_>, names: &[&Symbol]) -> Option<Markup> {
    let (env, item) = (unit.environment()?, unit.item()?);
    let infer = |name: &str| types::of_variable(unit.db, &env, item, name);
    let inferred: Vec<Inferred> = names.iter().map(|name| infer(name)).collect::<Option<_>>()?;
    let mut markup = Markup::default();
    for (name, inferred) in names.iter().zip(&inferred) {
        let text = layout::described(&env, &inferred.described);
        markup.code(Language::Pleach, &format!("{name}: {text}"));
    }
    let least_precise = inferred.iter().map(|it| it.precision).max()?;
    markup.paragraph(match least_precise {
        Precision::Exact if names.len() > 1 => "Exact types.",
        other => precision(other),
    });
    Some(markup)
}

/// The variable of a `for`, `some` or `every`, or of a stylesheet.
fn local_variable(unit: &Unit<'_>, token: &SyntaxToken) -> Option<Markup> {
    let is_variable = |kind| matches!(kind, SyntaxKind::VAR_REF | SyntaxKind::VAR_BINDING);
    let variable = token.parent_ancestors().find(|node| is_variable(node.kind()))?;
    let source = pleach_syntax::ast::VarBinding::cast(variable.clone()).and_then(|it| it.value());
    let (path, id) = unit.expr_at(source.map_or(variable.text_range(), |it| it.range()))?;
    inner(unit, &unit.environment()?, &path, id)
}

fn imported(schema: &Unit<'_>, name: &str) -> Option<Markup> {
    let types = &pleach_hir::imported_schema(schema.db, schema.item()?)?.types;
    let mut printer = Printer::new(&schema.surroundings().namespaces);
    let mut markup = Markup::default();
    markup.code(
        Language::Pleach,
        &layout::definition(&mut printer, name, types.table.pattern(name)?),
    );
    markup.section(schema::documentation(&types.declarations(name)));
    Some(markup)
}

fn translation(unit: &Unit<'_>) -> Option<Markup> {
    let (env, paths) = (unit.environment()?, unit.paths());
    let path = paths.first().filter(|path| types::gives_nodes(&env, path.expr))?;
    let translated: Described =
        env.analyze(unit.db, |analysis| analysis.translate(&path.at, path.expr)).ok()?;
    let mut markup = Markup::default();
    markup.paragraph("As a pattern:");
    markup.code(Language::Pleach, &layout::translation(&env, &translated));
    Some(markup)
}
