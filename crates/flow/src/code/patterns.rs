//! What the form of a match pattern says.

use pleach_ir::{
    Axis, NameClass, Start,
    xpath::{Expr, ExprKind, KindTest, NodeTest, Step, StepKind},
};

/// The sides of the outermost `|`. XSLT makes a template rule of each.
pub(crate) fn alternatives(pattern: &Expr) -> Vec<&Expr> {
    match &pattern.kind {
        ExprKind::Union(all) => all.iter().flat_map(alternatives).collect(),
        _ => vec![pattern],
    }
}

/// The last step of an alternative, if that is on an axis.
pub(crate) fn last_step(alternative: &Expr) -> Option<(Axis, &NodeTest)> {
    let ExprKind::Path(_, steps) = &alternative.kind else { return None };
    let StepKind::Axis(axis, test) = &steps.last()?.kind else { return None };
    Some((*axis, test))
}

/// XSLT's default priority of an alternative, unless it depends on more than is modelled.
pub(crate) fn default_priority(alternative: &Expr) -> Option<f64> {
    let ExprKind::Path(start, steps) = &alternative.kind else {
        return matches!(alternative.kind, ExprKind::Call { .. } | ExprKind::Variable(_))
            .then_some(0.5);
    };
    match (start, &steps[..]) {
        // `/` has 0.5 in XSLT 1.0 and -0.5 later, which changes no tie.
        (Start::Root, []) => Some(-0.5),
        (Start::Context, [Step { kind, predicates, .. }]) => match (kind, &predicates[..]) {
            (StepKind::ContextItem, []) => Some(-1.0),
            (StepKind::ContextItem, _) => Some(1.0),
            (StepKind::Axis(_, test), []) => of_test(test),
            _ => Some(0.5),
        },
        _ => Some(0.5),
    }
}

fn of_test(test: &NodeTest) -> Option<f64> {
    use KindTest as K;
    let class = match test {
        NodeTest::Name(class)
        | NodeTest::Kind(
            K::Element { name: class, annotation: None, .. }
            | K::Attribute { name: class, annotation: None },
        ) => class,
        NodeTest::Kind(K::Instruction(Some(_))) => return Some(0.0),
        NodeTest::Kind(
            K::Node
            | K::Text
            | K::Comment
            | K::Namespace
            | K::Instruction(None)
            | K::Document(None),
        ) => &NameClass::Any,
        _ => return None,
    };
    Some(match class {
        NameClass::Name(_) => 0.0,
        NameClass::Any => -0.5,
        _ => -0.25,
    })
}

#[test]
fn priorities_and_overlaps() {
    let tree = |text| {
        pleach_lower::xpath(text, &Default::default(), pleach_ir::xpath::Version::XPath31).value
    };
    let patterns =
        ["a", "@a", "xml:*", "*", "text()", "element(a)", "a[b]", "a/b", "//a", ".", ".[a]"];
    let expected = [0.0, 0.0, -0.25, -0.5, -0.5, 0.0, 0.5, 0.5, 0.5, -1.0, 1.0];
    assert_eq!(patterns.map(|it| default_priority(&tree(it).root).unwrap()), expected);

    let overlap = |sides: [&'static str; 2]| {
        let [left, right] = sides.map(|it| pleach_lower::approximate(&tree(it), &()).expr);
        super::may_overlap(&left, &right)
    };
    for apart in [
        ["a/t", "b/t"],
        ["*", "@*"],
        ["*", "text()"],
        ["/a", "b/a"],
        ["/", "a"],
        ["a[@k = '1']/b", "*[2][@k = '2']/b"],
    ] {
        assert!(!overlap(apart), "{apart:?}");
    }
    for both in
        [["a//t", "b/t"], ["a/t", "*[x]"], ["node()", "text()"], ["a[k = '1']", "a[k = '2']"]]
    {
        assert!(overlap(both), "{both:?}");
    }
}
