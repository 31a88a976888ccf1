//! XSLT's patterns, in a form that is tried from a node upwards.

use pleach_ir::{
    Axis, NameClass, Start,
    xpath::{self, Expr, ExprKind, KindTest, NodeTest, StepKind, Tree},
};
use pleach_xml::Kind;
use pleach_xpath::{Expression, Node, Result};

pub(crate) struct MatchPattern {
    pub(crate) alternatives: Vec<Alternative>,
    /// What its predicates say of a node then depends on which node is being matched.
    pub(crate) uses_current: bool,
}

pub(crate) enum Alternative {
    /// An absolute path has a first step for the document node.
    Steps(Vec<Step>),
    /// Any other form, such as `key('k', 'v')/a` or `a except b`. It is evaluated from the root
    /// if that gives all its matches, and else from every node.
    Selection { expression: Expression, is_from_root: bool },
}

pub(crate) struct Step {
    /// `None` is any node that can be a child.
    pub(crate) kind: Option<Kind>,
    pub(crate) name: NameClass,
    /// It follows `//`, so the step before it may match any ancestor.
    pub(crate) is_deep: bool,
    pub(crate) predicates: Vec<Expression>,
}

type Compile<'c> = &'c dyn Fn(&Tree) -> Result<Expression>;

impl MatchPattern {
    pub(super) fn new(tree: &Tree, compile: Compile) -> Result<MatchPattern> {
        let part = |root: &Expr| compile(&Tree { version: tree.version, root: root.clone() });
        let (mut pending, mut alternatives) = (vec![&tree.root], Vec::new());
        while let Some(expr) = pending.pop() {
            if let ExprKind::Union(members) = &expr.kind {
                pending.extend(members.iter().rev());
                continue;
            }
            alternatives.push(match steps(expr, &part)? {
                Some(steps) => Alternative::Steps(steps),
                None => Alternative::Selection {
                    expression: part(expr)?,
                    is_from_root: is_from_root(expr),
                },
            });
        }
        let is_current =
            |it: &Expr| it.as_call().is_some_and(|(name, _)| &*name.local == "current");
        Ok(MatchPattern { alternatives, uses_current: tree.root.contains(&is_current) })
    }
}

/// `None` unless it is a path of child and attribute steps, joined by `/` and `//`.
fn steps(expr: &Expr, compile: &dyn Fn(&Expr) -> Result<Expression>) -> Result<Option<Vec<Step>>> {
    let ExprKind::Path(start, written) = &expr.kind else { return Ok(None) };
    let (mut steps, mut is_deep) = (Vec::new(), false);
    if *start == Start::Root {
        let (kind, name) = (Some(Kind::Document), NameClass::Any);
        steps.push(Step { kind, name, is_deep, predicates: Vec::new() });
    }
    for step in written {
        let any = StepKind::Axis(Axis::DescendantOrSelf, NodeTest::Kind(KindTest::Node));
        if step.kind == any && step.predicates.is_empty() {
            is_deep = true;
            continue;
        }
        let Some((kind, name)) = test(step) else { return Ok(None) };
        // All nodes lie below the document node, so `//a` need not climb to it.
        if is_deep
            && matches!(&steps[..], [only] if only.kind == Some(Kind::Document) && only.predicates.is_empty())
        {
            steps.clear();
        }
        let predicates = step.predicates.iter().map(compile).collect::<Result<_>>()?;
        steps.push(Step { kind, name, is_deep: std::mem::take(&mut is_deep), predicates });
    }
    Ok((!is_deep).then_some(steps))
}

fn test(step: &xpath::Step) -> Option<(Option<Kind>, NameClass)> {
    use {Axis as A, KindTest as K};
    let StepKind::Axis(axis, test) = &step.kind else { return None };
    let any = |kind| (Some(kind), NameClass::Any);
    Some(match (axis, test) {
        (
            A::Child,
            NodeTest::Name(name) | NodeTest::Kind(K::Element { name, annotation: None, .. }),
        ) => (Some(Kind::Element), name.clone()),
        (
            A::Attribute,
            NodeTest::Name(name) | NodeTest::Kind(K::Attribute { name, annotation: None }),
        ) => (Some(Kind::Attribute), name.clone()),
        (A::Attribute, NodeTest::Kind(K::Node)) => any(Kind::Attribute),
        (A::Child, NodeTest::Kind(K::Node)) => (None, NameClass::Any),
        (A::Child, NodeTest::Kind(K::Text)) => any(Kind::Text),
        (A::Child, NodeTest::Kind(K::Comment)) => any(Kind::Comment),
        (A::Child, NodeTest::Kind(K::Document(None))) => any(Kind::Document),
        (A::Child, NodeTest::Kind(K::Instruction(target))) => {
            (Some(Kind::Instruction), target.clone().map_or(NameClass::Any, NameClass::Local))
        }
        _ => return None,
    })
}

fn is_from_root(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Variable(_) | ExprKind::Call { .. } | ExprKind::Path(Start::Root, _) => true,
        ExprKind::Path(_, steps) => {
            matches!(&steps[..], [xpath::Step { kind: StepKind::Expr(first), .. }, ..] if is_from_root(first))
        }
        ExprKind::Union(members) => members.iter().all(is_from_root),
        ExprKind::Binary(_, left, right) => is_from_root(left) && is_from_root(right),
        _ => false,
    }
}

impl Step {
    pub(crate) fn admits_kind(&self, kind: Kind) -> bool {
        let is_child = !matches!(kind, Kind::Document | Kind::Attribute | Kind::Namespace);
        self.kind.map_or(is_child, |own| own == kind)
    }

    /// Whether the node has its kind and its name.
    pub(crate) fn admits(&self, node: Node) -> bool {
        let has_name = match &self.name {
            NameClass::Any => true,
            NameClass::Name(name) => {
                *name.local == *node.local_name() && *name.namespace == *node.namespace()
            }
            class => class.contains(node.namespace(), node.local_name()),
        };
        has_name && self.admits_kind(node.kind())
    }
}
