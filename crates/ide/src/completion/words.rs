//! Keywords, functions, and the names that the source defines.

use pleach_hir::{Item, ItemKind, TextSize, visible_items, visible_schemas};
use pleach_ir::Axis;
use pleach_syntax::{AstNode, SyntaxKind, SyntaxToken, ast};

use super::{Completion, CompletionKind as Kind};
use crate::{functions, names, schema, unit::Unit};

pub(super) fn declarations() -> Vec<Completion> {
    let summary = |kind| match kind {
        ItemKind::Type => "A pattern without variables.",
        ItemKind::Pattern => "A pattern that may bind variables.",
        ItemKind::Query => "An XPath expression, started at the document node.",
        ItemKind::Match => "Every match of a pattern against the root element.",
        ItemKind::Rule => "A rewrite rule: `PATH -> PATH`.",
        ItemKind::Assert => "A claim about types or paths, to be proved.",
        ItemKind::Input => "The type of the root element of this file's documents.",
        ItemKind::Output => "The type of the root element once this file's rules have run.",
        ItemKind::Sample => "Real documents, for live results.",
        ItemKind::Schema => "Imports a DTD, XSD or RELAX NG schema.",
        ItemKind::Import => "Brings in the names of another `.pleach` file.",
        ItemKind::Namespace => "Binds a prefix, or sets the namespace of unprefixed elements.",
        ItemKind::Xpath => "The version of XPath whose meaning the file's queries have.",
        ItemKind::Param => "A variable that is given at run time.",
    };
    let item = |kind: ItemKind| keyword(kind.keyword()).explained(Some(summary(kind)));
    ItemKind::ALL.map(item).into()
}

pub(super) fn axes() -> impl Iterator<Item = Completion> {
    let item = |axis: Axis| {
        let item = Completion::new(Kind::Keyword, format!("{}::", axis.name()));
        item.explained(Some(functions::axis_summary(axis)))
    };
    Axis::ALL.into_iter().map(item)
}

/// What can follow a whole operand, where the parser has skipped the placeholder.
pub(super) fn operators(placeholder: &SyntaxToken) -> Vec<Completion> {
    let mut before = std::iter::successors(placeholder.prev_token(), |token| token.prev_token());
    let previous = before.find(|token| !token.kind().is_trivia());
    let holders = previous.iter().flat_map(|token| token.parent_ancestors());
    let words = holders.into_iter().find_map(|node| match node.kind() {
        SyntaxKind::NAME if node.parent()?.kind() == SyntaxKind::DECLARATION => {
            let is_query = ast::Declaration::cast(node.parent()?)?.kind() == ItemKind::Query;
            Some(if is_query { "at" } else { "" })
        }
        SyntaxKind::LITERAL => None,
        _ if ast::Pattern::cast(node.clone()).is_some() => Some("as"),
        _ if ast::Expr::cast(node).is_some() => {
            Some("and or div mod intersect except is return satisfies then else")
        }
        _ => None,
    });
    words.unwrap_or_default().split_whitespace().map(keyword).collect()
}

pub(super) fn functions(unit: &Unit<'_>, with_brackets: bool) -> Vec<Completion> {
    let item = |function: functions::Callable| {
        let item = Completion::new(Kind::Function, &*function.name);
        let item = item.detail(function.signature).explained(Some(function.summary));
        match (with_brackets, function.parameters.first()) {
            (false, _) => item,
            (true, None) => item.followed_by("()", ""),
            (true, Some(_)) => item.followed_by("(", ")"),
        }
    };
    functions::all(unit).into_iter().map(item).collect()
}

/// The innermost first.
pub(super) fn variables(
    unit: &Unit<'_>,
    place: &SyntaxToken,
    sigil: &str,
    max_queries: usize,
) -> Vec<Completion> {
    let variable = |name: &str| Completion::new(Kind::Variable, format!("{sigil}{name}"));
    let scopes = place.parent_ancestors().flat_map(|scope| scope.children());
    let earlier = |binding: &ast::VarBinding| binding.range().end() <= place.text_range().start();
    let locals = scopes.filter_map(ast::VarBinding::cast).filter(earlier);
    let mut items: Vec<_> = locals.filter_map(|it| Some(variable(&it.name()?.text()))).collect();
    let of_host = unit.embedded().into_iter().flat_map(|expression| expression.variables());
    items.extend(of_host.map(|declared| variable(&declared.name)));
    let declared = defined(unit, &[ItemKind::Query, ItemKind::Param]);
    let others = declared.filter(|&(_, item)| Some(item) != unit.item()).take(max_queries);
    items.extend(others.map(|(name, item)| documented(unit, item, variable(name))));
    items
}

/// A schema has hundreds of names, so they are listed once its own has been typed.
pub(super) fn patterns(unit: &Unit<'_>, typed: &str) -> Vec<Completion> {
    let declared = defined(unit, &[ItemKind::Type, ItemKind::Pattern, ItemKind::Schema]);
    let item = |(name, item)| documented(unit, item, Completion::new(Kind::Pattern, name));
    let mut items: Vec<_> = declared.map(item).collect();
    for imported in visible_schemas(unit.db, unit.file) {
        if typed.strip_prefix(&*imported.alias).is_some_and(|rest| rest.starts_with('.')) {
            let names = imported.types.table.patterns().map(|(name, _)| name);
            items.extend(names.filter(|name| **name != imported.alias).map(|name| Completion {
                documentation:
                    schema::documentation(&imported.types.declarations(name)).unless_empty(),
                ..Completion::new(Kind::Pattern, &**name)
            }));
        }
    }
    items
}

/// What can stand for the value of an attribute: the types that are sets of strings, and two words.
pub(super) fn value_patterns(unit: &Unit<'_>) -> Vec<Completion> {
    let is_value = |(_, item): &(&str, Item<'_>)| {
        let has = |kind| item.parse(unit.db).syntax().descendants().any(|it| it.kind() == kind);
        has(SyntaxKind::LITERAL_PAT)
            && !has(SyntaxKind::ELEMENT_PAT)
            && !has(SyntaxKind::ATTRIBUTE_PAT)
    };
    let item = |(name, item)| documented(unit, item, Completion::new(Kind::Pattern, name));
    let words =
        pattern_keywords(unit).into_iter().filter(|it| matches!(&*it.label, "text" | "token"));
    defined(unit, &[ItemKind::Type]).filter(is_value).map(item).chain(words).collect()
}

pub(super) fn pattern_keywords(unit: &Unit<'_>) -> Vec<Completion> {
    let plain = [
        ("any", "Any sequence of nodes."),
        ("anyone", "Any one element."),
        ("text", "Any text, or none."),
        ("none", "Nothing at all."),
        ("text()", "One text node."),
        ("space()", "One text node of whitespace."),
        ("comment()", "One comment."),
        ("processing-instruction()", "One processing instruction."),
        ("node()", "One node of any kind."),
    ];
    let with_operands = [
        ("document-node", "The document node, with this content."),
        ("interleave", "One match of each pattern, in any order."),
        ("token", "One of these strings, once whitespace is normalised."),
        ("typeof", "The inferred type of a query, or of `match.variable`."),
    ];
    let in_assertion = unit.item().and_then(|item| item.kind(unit.db)) == Some(ItemKind::Assert);
    let with_operands =
        with_operands.into_iter().filter(|&(word, _)| word != "typeof" || in_assertion);
    let item = |(word, summary)| Completion::new(Kind::Keyword, word).explained(Some(summary));
    plain
        .map(item)
        .into_iter()
        .chain(with_operands.map(|it| item(it).followed_by("(", ")")))
        .collect()
}

pub(super) fn typeof_subjects(unit: &Unit<'_>) -> Vec<Completion> {
    let mut items = Vec::new();
    for (name, item) in defined(unit, &[ItemKind::Query, ItemKind::Match]) {
        if item.kind(unit.db) == Some(ItemKind::Query) {
            items.push(documented(unit, item, Completion::new(Kind::Variable, name)));
        }
        let variables = names::variables(unit.db, item).into_iter();
        items.extend(variables.map(|it| Completion::new(Kind::Variable, format!("{name}.{it}"))));
    }
    items
}

/// On the right side of a rule, the variables of its left side.
pub(super) fn rule_variables(unit: &Unit<'_>, offset: TextSize) -> Vec<Completion> {
    let mut tokens = unit.syntax.descendants_with_tokens();
    let arrow =
        tokens.find(|token| token.kind() == SyntaxKind::ARROW).map(|it| it.text_range().end());
    let Some(arrow) = arrow.filter(|&arrow| arrow <= offset) else { return Vec::new() };
    let binders = unit.syntax.descendants().filter_map(ast::Binder::cast);
    let left = binders.filter(|binder| binder.range().end() < arrow);
    left.filter_map(|binder| Some(Completion::new(Kind::Variable, binder.name()?.text()))).collect()
}

fn defined<'db>(
    unit: &Unit<'db>,
    kinds: &'static [ItemKind],
) -> impl Iterator<Item = (&'db str, Item<'db>)> + use<'db> {
    let (db, is_pleach) = (unit.db, unit.item().is_some());
    let all = is_pleach.then(|| visible_items(db, unit.file)).into_iter().flatten();
    let wanted = all.filter(move |(_, item)| item.kind(db).is_some_and(|it| kinds.contains(&it)));
    wanted.map(|(name, item)| (&**name, item))
}

fn documented(unit: &Unit<'_>, item: Item<'_>, completion: Completion) -> Completion {
    let has_docs = item.text(unit.db).starts_with('#');
    completion.explained(has_docs.then(|| item.docs(unit.db)).flatten())
}

fn keyword(word: &str) -> Completion {
    Completion::new(Kind::Keyword, word).followed_by(" ", "")
}
