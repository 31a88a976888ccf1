//! Where types, elements and attributes are declared: in a schema, or in a type written in Pleach.

use pleach_hir::{Def, Environment, File, Item, ItemKind, Location, TextSize};
use pleach_ir::{Axis, Expr, NameClass, NodeTest, Pattern, Symbol};
use pleach_paths::{At, Label, Member, NodeKind};
use pleach_schema::Kind;
use pleach_syntax::SyntaxKind;

use crate::{Markup, names::Meaning, schema, types, unit::Unit};

/// The declarations of a type's name, such as `Person` or `s.chapter`.
pub(crate) fn of_type(unit: &Unit<'_>, env: &Environment, name: &str) -> Vec<Location> {
    let imported = match resolve(unit, name) {
        Some(Def::Item(item)) => return vec![item.name_location(unit.db)],
        Some(Def::Schema(item)) => pleach_hir::imported_schema(unit.db, item),
        _ => None,
    };
    let schemas = imported.into_iter().chain(&env.input.schemas);
    let mut each = schemas.map(|it| it.types.declarations(name));
    let declared = each.find(|it| !it.is_empty()).unwrap_or_default();
    declared.iter().map(|it| schema::location(unit.db, it)).collect()
}

/// The declarations of one kind of result, from the first `most` of its definitions.
pub(crate) fn of_member(
    unit: &Unit<'_>,
    env: &Environment,
    member: &Member,
    most: usize,
) -> Vec<Location> {
    let Some(label) = label(member) else { return Vec::new() };
    let definitions = &member.definitions[..member.definitions.len().min(most)];
    let declared = schema::declarations(env, &label, definitions);
    let mut found: Vec<_> = declared.iter().map(|it| schema::location(unit.db, it)).collect();
    if found.is_empty() {
        found.extend(written(unit, &label, definitions).into_iter().map(|it| it.0));
    }
    found
}

/// The types of one kind of result: an XSD's named type, a `type` that is just this element, or
/// else the place where the element is declared.
pub(crate) fn types_of_member(
    unit: &Unit<'_>,
    env: &Environment,
    member: &Member,
) -> Vec<Location> {
    let is_xsd = env.input.schemas.iter().any(|it| it.source.kind() == Kind::Xsd);
    let named = |definition: &Symbol| {
        let element = whole_element(env, definition, member)?;
        if own_item(unit, definition).is_some() {
            return Some(of_type(unit, env, definition));
        }
        let Pattern::Named(content, _) = &element.content else { return None };
        let is_element = matches!(env.definitions.pattern(content)?, Pattern::Element(_));
        (is_xsd && !is_element).then(|| of_type(unit, env, content)).filter(|it| !it.is_empty())
    };
    match member.definitions.iter().map(named).collect::<Option<Vec<_>>>() {
        Some(types) if !types.is_empty() => types.concat(),
        _ => of_member(unit, env, member, usize::MAX),
    }
}

/// What the schema, or the `##` lines of a type, say of one kind of result.
pub(crate) fn documentation(unit: &Unit<'_>, env: &Environment, member: &Member) -> Markup {
    let Some(label) = label(member) else { return Markup::default() };
    let mut markup =
        schema::all_documentation(&schema::declarations(env, &label, &member.definitions));
    if let [only] = &member.definitions[..]
        && whole_element(env, only, member).is_some()
        && let Some(text) = own_item(unit, only).and_then(|item| item.docs(unit.db))
    {
        markup.paragraph(text);
    }
    markup
}

/// Where the input's own types write the element or attribute that the step at the offset selects.
pub(crate) fn of_step(unit: &Unit<'_>, offset: TextSize) -> Option<Vec<Location>> {
    let ((path, step), env) = (unit.step_at(offset)?, unit.environment()?);
    let candidates = |nodes: &Expr| env.analyze(unit.db, |it| it.candidates(&At::Document, nodes));
    let nodes = types::nodes_at(unit.db, &env, &path, step.id)?;
    let labels = candidates(&nodes).labels;
    let mut found: Vec<_> =
        labels.iter().flat_map(|(label, all)| written(unit, label, all)).collect();
    // One type may write a name twice, inside different elements.
    if found.len() > 1 {
        let parents = candidates(&nodes.then(&Expr::step(Axis::Parent, NodeTest::Node))).labels;
        found.retain(|(_, owner)| {
            owner.as_ref().is_none_or(|it| parents.iter().any(|(parent, _)| parent == it))
        });
    }
    Some(found.into_iter().map(|it| it.0).collect())
}

/// Each pattern for the label in the definitions, with the element pattern around it. Without
/// definitions, it can only stand in the `input` itself.
fn written(
    unit: &Unit<'_>,
    label: &Label,
    definitions: &[Symbol],
) -> Vec<(Location, Option<Label>)> {
    let db = unit.db;
    let mut items: Vec<_> = definitions.iter().filter_map(|it| own_item(unit, it)).collect();
    if definitions.is_empty() {
        let all = homes(unit).flat_map(|file| pleach_hir::items(db, file));
        items.extend(all.filter(|it| it.kind(db) == Some(ItemKind::Input)).take(1));
    }
    let mut found = Vec::new();
    for holder in items.into_iter().map(|item| Unit::of(db, item)) {
        for name in holder.names() {
            let is_wanted = match (&name.meaning, label) {
                (Meaning::Element(own), Label::Element(wanted))
                | (Meaning::Attribute(own), Label::Attribute(wanted)) => own == wanted,
                _ => false,
            };
            let node = holder.syntax.covering_element(name.range).ancestors().next();
            let in_predicate = |node: &pleach_syntax::SyntaxNode| {
                node.ancestors().any(|it| it.kind() == SyntaxKind::PREDICATE)
            };
            if let Some(node) = node.filter(|it| is_wanted && !in_predicate(it)) {
                let owner = schema::owner_pattern(&holder, &node).map(Label::Element);
                found.push((holder.location(name.range), owner));
            }
        }
    }
    found
}

/// The files whose names the unit's types can use: its own, and one that gives it its input.
fn homes(unit: &Unit<'_>) -> impl Iterator<Item = File> {
    let own = unit.item().map(|_| unit.file);
    own.into_iter().chain(pleach_hir::configured_types(unit.db, unit.file))
}

fn resolve<'db>(unit: &Unit<'db>, name: &str) -> Option<Def<'db>> {
    homes(unit).find_map(|file| pleach_hir::resolve_pattern(unit.db, file, name))
}

fn own_item<'db>(unit: &Unit<'db>, definition: &str) -> Option<Item<'db>> {
    match resolve(unit, definition)? {
        Def::Item(item) => Some(item),
        Def::Schema(_) | Def::Atomic(_) => None,
    }
}

/// The member's element, if the definition is that and no more. Of several forms, the first.
fn whole_element<'a>(
    env: &'a Environment,
    definition: &str,
    member: &Member,
) -> Option<&'a pleach_ir::Element> {
    let pattern = match env.definitions.pattern(definition)? {
        Pattern::Union(forms) => forms.first()?,
        other => other,
    };
    match (pattern, &member.kind) {
        (Pattern::Element(element), NodeKind::Element(name)) if element.name == *name => {
            Some(element)
        }
        _ => None,
    }
}

fn label(member: &Member) -> Option<Label> {
    match &member.kind {
        NodeKind::Element(NameClass::Name(name)) => Some(Label::Element(name.clone())),
        NodeKind::Attribute(NameClass::Name(name)) => Some(Label::Attribute(name.clone())),
        _ => None,
    }
}
