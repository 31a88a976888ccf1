//! From names to their declarations in the input's schemas.

use pleach_hir::{Db, Environment, Location, TextSize};
use pleach_ir::{Axis, Expr, Name, NameClass, NodeTest, Start, Step, Symbol};
use pleach_paths::{At, Candidates, Label};
use pleach_schema::Declaration;
use pleach_syntax::{AstNode, SyntaxKind, SyntaxNode};

use crate::{Markup, names::Meaning, unit::Unit};

/// The declarations of the element or attribute name at the offset. Where a schema declares a name
/// several times, the analysis tells which of them the step can reach.
pub(crate) fn declarations_at(unit: &Unit<'_>, offset: TextSize) -> Vec<Declaration> {
    let label = match unit.name_at(offset).map(|name| name.meaning) {
        Some(Meaning::Element(name)) => Label::Element(name),
        Some(Meaning::Attribute(name)) => Label::Attribute(name),
        _ => return Vec::new(),
    };
    let env = unit.surroundings();
    let among = |candidates: Candidates| {
        let (_, definitions) = candidates.labels.into_iter().find(|(other, _)| *other == label)?;
        Some(declarations(&env, &label, &definitions)).filter(|found| !found.is_empty())
    };
    let by_name = || match &label {
        Label::Attribute(_) => {
            let owner = owner_pattern(unit, &unit.token_at(offset)?.parent()?);
            let steps = vec![anywhere(owner), Step::any(Axis::Attribute)];
            among(env.analyze(unit.db, |it| {
                it.candidates(&At::Document, &Expr::path(Start::Root, steps))
            }))
        }
        _ => Some(declarations(&env, &label, &[])),
    };
    step_candidates(unit, offset).and_then(among).or_else(by_name).unwrap_or_default()
}

/// What the step at the offset can select, if its context is known.
pub(crate) fn step_candidates(unit: &Unit<'_>, offset: TextSize) -> Option<Candidates> {
    let (path, step) = unit.step_at(offset)?;
    unit.environment()?.analyze(unit.db, |analysis| {
        let nodes = analysis.nodes_at(&path.at, path.expr, step.id)?;
        Some(analysis.candidates(&At::Document, &nodes))
    })
}

pub(crate) fn anywhere(name: Option<Name>) -> Step {
    let test = name.map_or(NodeTest::Node, |name| NodeTest::Name(NameClass::Name(name)));
    Step::new(Axis::DescendantOrSelf, test)
}

/// The name of the element pattern whose braces hold the node.
pub(crate) fn owner_pattern(unit: &Unit<'_>, node: &SyntaxNode) -> Option<Name> {
    let patterns = node.ancestors().filter_map(pleach_syntax::ast::ElementPat::cast);
    let name = patterns.filter_map(|it| it.name()).find(|name| name.syntax() != node)?;
    let is_name = name.syntax().first_token()?.kind() == SyntaxKind::IDENT;
    match unit.name_at(name.range().end()).filter(|_| is_name)?.meaning {
        Meaning::Element(name) => Some(name),
        _ => None,
    }
}

/// `definitions` are as [`Candidates`] gives them. Without any, an element's are all found.
pub(crate) fn declarations(
    env: &Environment,
    label: &Label,
    definitions: &[Symbol],
) -> Vec<Declaration> {
    let mut found = Vec::<Declaration>::new();
    for types in env.input.schemas.iter().map(|schema| &schema.types) {
        let each = definitions.iter();
        let declared = match label {
            Label::Element(name) if definitions.is_empty() => types.elements(name),
            Label::Element(_) => each.flat_map(|it| types.declarations(it)).collect(),
            Label::Attribute(name) => each.filter_map(|it| types.attribute(it, name)).collect(),
            _ => Vec::new(),
        };
        found.extend(declared);
    }
    // A parameter entity or an attribute group gives many elements one declaration.
    let mut seen = rustc_hash::FxHashSet::default();
    found.retain(|it| seen.insert((it.place.path.clone(), it.place.range.start)));
    found
}

pub(crate) fn location(db: &dyn Db, declaration: &Declaration) -> Location {
    Location::of(&db.system().normalize(&declaration.place.path), declaration.place.range.clone())
}

/// The first documentation among the declarations.
pub(crate) fn documentation(declarations: &[Declaration]) -> Markup {
    let mut markup = Markup::default();
    if let Some(text) = declarations.iter().find_map(|it| it.documentation.as_ref()) {
        markup.verbatim(text);
    }
    markup
}

/// The same, with a warning where other declarations of the name say something else.
pub(crate) fn all_documentation(declarations: &[Declaration]) -> Markup {
    let mut texts: Vec<_> =
        declarations.iter().filter_map(|it| it.documentation.as_ref()).collect();
    let mut markup = Markup::default();
    let Some(&first) = texts.first() else { return markup };
    texts.retain(|text| *text != first);
    if !texts.is_empty() {
        markup.paragraph(format!("The first of {} declarations says:", declarations.len()));
    }
    markup.verbatim(first);
    markup
}
