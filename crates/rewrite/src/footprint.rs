//! Which edits can change what the absolute paths in the rules' conditions give.
//!
//! `o[?o][not(@c = //c/@id)] -> .` would read all of `//c/@id` again after each `o` that it deletes.
//! But that path depends only on the nodes named `c` and `id`, so its value is kept until an edit
//! touches one of those.

use std::iter::{once, successors};

use pleach_ir::{Axis, Expr, ExprKind, Function, NameClass, NodeTest, Start, Step, StepKind};
use pleach_xml::{Kind, Node, Tree};

use crate::draft::Draft;

#[derive(Clone, Default)]
pub(crate) struct Footprint {
    /// The names of the elements that steps ask for.
    elements: Vec<NameClass>,
    /// Those of the attributes, each with its element's. In `//@id`, that is any.
    attributes: Vec<(NameClass, NameClass)>,
    /// Those of the elements whose text may be read, so that any edit inside them counts.
    read: Vec<NameClass>,
    /// Names do not tell, so every edit counts.
    pub(crate) is_everything: bool,
}

impl Footprint {
    pub(crate) fn add_condition(&mut self, expr: &Expr) {
        self.add(expr, None);
    }

    pub(crate) fn extend(&mut self, other: &Footprint) {
        self.elements.extend(other.elements.iter().cloned());
        self.attributes.extend(other.attributes.iter().cloned());
        self.read.extend(other.read.iter().cloned());
        self.is_everything |= other.is_everything;
    }

    /// Within an absolute path, `context` holds the names that the context node may have.
    fn add(&mut self, expr: &Expr, context: Option<&NameClass>) {
        match &expr.kind {
            ExprKind::Path(Start::Root, steps) => {
                return self.add_path(steps, Some(&NameClass::Any), true);
            }
            ExprKind::Path(_, steps) => return self.add_path(steps, context, false),
            ExprKind::Query(_) | ExprKind::Bound { .. } | ExprKind::Call(Function::Id, _) => {
                self.is_everything = true
            }
            ExprKind::Call(Function::Lang, _) => self.is_everything |= context.is_some(),
            _ => {}
        }
        for child in expr.children() {
            self.add(child, context);
        }
    }

    fn add_path<'a>(
        &mut self,
        steps: &'a [Step],
        mut context: Option<&'a NameClass>,
        is_absolute: bool,
    ) {
        // Whether the node that the path has reached is an element whose text is not among `read`.
        let mut is_unread = is_absolute;
        for (index, step) in steps.iter().enumerate() {
            let next_axis = steps.get(index + 1).and_then(Step::axis);
            match (&step.kind, context) {
                // What follows `(//a)` is kept too, though no `/` starts it.
                (StepKind::Expr(_) | StepKind::Axis(_, NodeTest::Pattern(_)), _) => {
                    self.is_everything = true
                }
                (_, None) => {}
                (StepKind::Axis(Axis::Attribute, NodeTest::Name(class)), Some(owner)) => {
                    self.attributes.push((class.clone(), owner.clone()));
                    is_unread = false;
                }
                (StepKind::Axis(axis, NodeTest::Name(class)), _) if *axis != Axis::Namespace => {
                    self.elements.push(class.clone());
                    (context, is_unread) = (Some(class), step.predicates.is_empty());
                    self.read.extend((!is_unread).then(|| class.clone()));
                }
                _ if step.is_bare(Axis::DescendantOrSelf)
                    && next_axis.is_some_and(Axis::is_downward) =>
                {
                    (context, is_unread) = (Some(&NameClass::Any), true)
                }
                _ if step.is_bare(Axis::Itself) => {}
                _ => self.is_everything = true,
            }
            step.predicates.iter().for_each(|it| self.add(it, context));
        }
        self.read.extend(context.filter(|_| is_unread).cloned());
    }

    /// Whether it matters if this node comes, goes, moves or changes, with all that is in it.
    pub(crate) fn covers(&self, draft: &Draft, node: Node) -> bool {
        let has =
            |class: &NameClass, node| class.contains(draft.namespace(node), draft.local_name(node));
        let is_named = |node: Node| match draft.kind(node) {
            Kind::Element => self.elements.iter().any(|it| has(it, node)),
            Kind::Attribute => {
                self.attributes.iter().any(|it| has(&it.0, node) && has(&it.1, node.owner()))
            }
            _ => false,
        };
        let subtree = once(node).chain(draft.descendants(node));
        let mut nodes = subtree.flat_map(|it| once(it).chain(draft.attributes(it)));
        let mut ancestors = successors(draft.parent(node), |&it| draft.parent(it));
        self.is_everything
            || ancestors.any(|it| self.read.iter().any(|class| has(class, it)))
            || nodes.any(is_named)
    }
}
