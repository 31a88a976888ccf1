//! A `match` that no input can satisfy.

use pleach_ir::{Axis, Expr, Name, NameClass, NodeTest, Pattern, Printer, Start, Step, nearest};
use pleach_lower::Target;
use pleach_paths::{At, Search};

use super::Checker;
use crate::{
    TextRange, TextSize,
    base::{Code, Diagnostic, Fix, words},
    findings,
    inputs::Origin,
};

pub(super) fn check(checker: &Checker<'_>, pattern: &Pattern) -> Vec<Diagnostic> {
    let name = checker.item.local_name_range(checker.db);
    match checker.env.analyze(checker.db, |analysis| analysis.match_example(pattern)) {
        Search::Found(_) => Vec::new(),
        Search::TooComplex => {
            vec![checker.too_complex(
                Code::TooComplex,
                name,
                "this pattern is too complex to check",
            )]
        }
        Search::Impossible => {
            let diagnostic = unknown_name(checker).unwrap_or_else(|| whole(checker, pattern, name));
            vec![findings::mention_samples(diagnostic, checker.env.input.origin)]
        }
    }
}

fn whole(checker: &Checker<'_>, pattern: &Pattern, name: TextRange) -> Diagnostic {
    let diagnostic = checker.diagnostic(
        Code::NeverMatches,
        name,
        format!("{} never matches", checker.quote(name)),
    );
    let is_alive = |pattern: &Pattern| {
        let search =
            checker.env.analyze(checker.db, |it| it.value_outside(pattern, &Pattern::None));
        search != Search::Impossible
    };
    if !is_alive(pattern) {
        return diagnostic.label("no sequence of nodes has this shape");
    }
    let roots = names(checker, &[Axis::Child]).unwrap_or_default();
    let mut printer = Printer::new(&checker.env.namespaces);
    let roots: Vec<String> =
        roots.iter().map(|it| format!("`{}`", printer.element_name(it))).collect();
    let diagnostic = diagnostic.label("no input has a root element of this shape");
    match roots.len() {
        1..=4 => diagnostic.note(format!(
            "a `match` starts at the root element, which is {}",
            words::list(&roots, "or")
        )),
        _ => diagnostic.note("a `match` starts at the root element"),
    }
}

/// The first name in the pattern that the input has nowhere, which is the likely cause.
fn unknown_name(checker: &Checker<'_>) -> Option<Diagnostic> {
    if !matches!(checker.env.input.origin, Origin::Declared | Origin::Samples) {
        return None;
    }
    let elements = names(checker, &[Axis::Descendant])?;
    let attributes = names(checker, &[Axis::Descendant, Axis::Attribute]);
    checker.item.lowered(checker.db).map.references().iter().find_map(|reference| {
        let (name, known, kind) = match &reference.target {
            Target::Element(name) => (name, &elements, "element"),
            Target::Attribute(name) => (name, attributes.as_ref()?, "attribute"),
            _ => return None,
        };
        if known.contains(name) {
            return None;
        }
        let range = reference.range;
        let message = format!("{} never matches", checker.quote(range));
        let diagnostic = checker.diagnostic(Code::NeverMatches, range, message);
        let diagnostic = diagnostic.label(format!("the input has no such {kind}"));
        if let Some(other) = known.iter().find(|it| it.local == name.local) {
            return Some(diagnostic.note(findings::namespace_of(other)));
        }
        let neighbours = known.iter().filter(|it| it.namespace == name.namespace);
        let Some(near) = nearest(&name.local, neighbours.map(|it| &*it.local)) else {
            return Some(diagnostic);
        };
        let local =
            TextRange::new(range.end().checked_sub(TextSize::of(&*name.local))?, range.end());
        Some(diagnostic.fix(Fix::suggest(near, local, near)))
    })
}

/// The names that these axes lead to from the document node, unless a wildcard leaves them open.
fn names(checker: &Checker<'_>, axes: &[Axis]) -> Option<Vec<Name>> {
    let steps = axes.iter().map(|&axis| Step::new(axis, NodeTest::Name(NameClass::Any)));
    let path = Expr::path(Start::Root, steps.collect());
    let candidates = checker.env.analyze(checker.db, |it| it.candidates(&At::Document, &path));
    let names = candidates.labels.into_iter().filter_map(|(label, _)| label.name().cloned());
    (!candidates.open).then(|| names.collect())
}
