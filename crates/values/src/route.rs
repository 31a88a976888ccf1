//! The way from the document node to one expression, and whether a document fails there.
//!
//! A route is a straight program: go to each of these nodes, bind that variable, go on only if this
//! test holds. The host language gives the stages up to an expression, and those inside it are read
//! off its tree.

mod confirm;
mod goal;

use std::sync::Arc;

use pleach_ir::{
    Axis, Binding, Name, Namespaces, NodeId, Start,
    xpath::{Expr, ExprKind, KindTest, NodeTest, Operator, SequenceType, Step, StepKind, Tree},
};

pub use self::{confirm::Failure, goal::Goal};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Route {
    /// Each is evaluated at the document node, and may use those before it.
    pub globals: Vec<(Name, Code)>,
    pub stages: Vec<Stage>,
    pub end: Code,
}

/// An expression, with what it takes to run it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Code {
    pub tree: Arc<Tree>,
    pub namespaces: Arc<Namespaces>,
    /// The type that its value is converted to.
    pub declared: Option<SequenceType>,
    /// It is a part of a larger expression, whose context item is what `current()` gives.
    is_part: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    /// Each item becomes the context item in turn.
    Each(Code),
    Holds(Code, bool),
    /// Without code, the variable's value is not known.
    Let(Name, Option<Code>),
    For(Name, Code),
    /// The arguments become the only local variables.
    Call(Vec<(Name, Option<Code>)>),
}

impl Code {
    pub fn new(tree: &Tree, namespaces: &Namespaces) -> Code {
        Code {
            tree: tree.clone().into(),
            namespaces: namespaces.clone().into(),
            declared: None,
            is_part: false,
        }
    }

    /// A match pattern, as the path from the document node to what it matches.
    pub fn of_pattern(tree: &Tree, namespaces: &Namespaces) -> Code {
        Code::new(&Tree { version: tree.version, root: anchored(&tree.root) }, namespaces)
    }

    /// Its nodes, without those of the other.
    pub fn except(self, other: &Code) -> Code {
        self.combined(Operator::Except, &self.tree.root, &other.tree.root)
    }

    /// Whether the context node is one of its nodes.
    pub fn has_context(self) -> Code {
        self.combined(Operator::Intersect, &dot(), &self.tree.root)
    }

    fn combined(&self, operator: Operator, left: &Expr, right: &Expr) -> Code {
        let root = unplaced(ExprKind::Binary(operator, left.clone().into(), right.clone().into()));
        let version = self.tree.version.max(pleach_ir::xpath::Version::XPath2);
        Code { tree: Tree { version, root }.into(), ..self.clone() }
    }

    /// The variables that it reads.
    pub fn variables(&self) -> Vec<&Name> {
        let mut all = Vec::new();
        self.tree.root.walk(&mut |part| {
            if let ExprKind::Variable(name) = &part.kind {
                all.push(name);
            }
        });
        all
    }

    /// One of its parts, in which the variables that are bound outside that part are the route's.
    pub fn part(&self, part: &Expr) -> Code {
        let mut bound = Vec::new();
        part.walk(&mut |it| match &it.kind {
            ExprKind::Bound { variable, .. } => bound.push(variable.id),
            ExprKind::InlineFunction(function) => {
                bound.extend(function.parameters.iter().map(|it| it.0.id))
            }
            _ => {}
        });
        let mut root = part.clone();
        root.rewrite(&mut |it| match &it.kind {
            ExprKind::Local(local) if !bound.contains(&local.id) => {
                it.kind = ExprKind::Variable(local.name.clone())
            }
            _ if it.calls("current") => it.kind = ExprKind::Variable(current()),
            _ => {}
        });
        let tree = Tree { version: self.tree.version, root }.into();
        Code { tree, namespaces: self.namespaces.clone(), declared: None, is_part: true }
    }

    /// The stages from its start to one of its parts, and that part.
    pub fn stages_to(&self, id: NodeId) -> Option<(Vec<Stage>, &Expr)> {
        let mut stages = vec![Stage::Let(current(), Some(self.part(&dot())))];
        let mut expr = &self.tree.root;
        while expr.id != id {
            let holds = |part: &Expr| part.contains(&|it| it.id == id);
            let next = expr.children().into_iter().find(|it| holds(it))?;
            let is_before = |part: &&Expr| !std::ptr::eq(*part, next);
            match &expr.kind {
                ExprKind::And(all) | ExprKind::Or(all) => {
                    let truth = matches!(expr.kind, ExprKind::And(_));
                    stages.extend(
                        all.iter()
                            .take_while(is_before)
                            .map(|it| Stage::Holds(self.part(it), truth)),
                    );
                }
                ExprKind::If { condition, then, .. } if is_before(&&**condition) => {
                    stages.push(Stage::Holds(self.part(condition), !is_before(&&**then)));
                }
                ExprKind::SimpleMap(all) => {
                    stages.extend(
                        all.iter().take_while(is_before).map(|it| Stage::Each(self.part(it))),
                    );
                }
                ExprKind::Bound { binding, variable, source, .. } if is_before(&&**source) => {
                    let (name, source) = (variable.name.clone(), self.part(source));
                    stages.push(if *binding == Binding::Let {
                        Stage::Let(name, Some(source))
                    } else {
                        Stage::For(name, source)
                    });
                }
                ExprKind::Path(start, steps) => {
                    let is_own = |step: &Step| matches!(&step.kind, StepKind::Expr(it) if std::ptr::eq(&**it, next));
                    let index = steps.iter().position(|it| {
                        is_own(it) || !it.predicates.iter().all(|it| is_before(&it))
                    })?;
                    let mut before = steps[..index].to_vec();
                    if !is_own(&steps[index]) {
                        let predicates =
                            steps[index].predicates.iter().take_while(is_before).cloned().collect();
                        before.push(Step {
                            id: NodeId::NONE,
                            kind: steps[index].kind.clone(),
                            predicates,
                        });
                    }
                    if *start == Start::Root || !before.is_empty() {
                        stages.push(Stage::Each(
                            self.part(&unplaced(ExprKind::Path(*start, before))),
                        ));
                    }
                }
                // It runs where it is called.
                ExprKind::InlineFunction(_) => return None,
                _ => {}
            }
            expr = next;
        }
        Some((stages, expr))
    }
}

impl Stage {
    /// Whether it is a test, or has a predicate.
    pub fn is_conditional(&self) -> bool {
        let is_filter = |it: &Expr| matches!(&it.kind, ExprKind::Path(_, steps) if steps.iter().any(|it| !it.predicates.is_empty()));
        matches!(self, Stage::Holds(..))
            || self.codes().iter().any(|it| it.tree.root.contains(&is_filter))
    }

    pub fn codes(&self) -> Vec<&Code> {
        match self {
            Stage::Each(code) | Stage::Holds(code, _) | Stage::For(_, code) => vec![code],
            Stage::Let(_, code) => Vec::from_iter(code),
            Stage::Call(arguments) => arguments.iter().filter_map(|it| it.1.as_ref()).collect(),
        }
    }
}

/// The variable that stands for `current()` in a part.
fn current() -> Name {
    Name::new("", "current()")
}

fn unplaced(kind: ExprKind) -> Expr {
    Expr { id: NodeId::NONE, kind }
}

fn step(kind: StepKind) -> Step {
    Step { id: NodeId::NONE, kind, predicates: Vec::new() }
}

fn dot() -> Expr {
    unplaced(ExprKind::Path(Start::Context, vec![step(StepKind::ContextItem)]))
}

fn anchored(pattern: &Expr) -> Expr {
    let descend = step(StepKind::Axis(Axis::DescendantOrSelf, NodeTest::Kind(KindTest::Node)));
    let kind = match &pattern.kind {
        ExprKind::Union(all) => ExprKind::Union(all.iter().map(anchored).collect()),
        ExprKind::Path(Start::Root, _) => return pattern.clone(),
        ExprKind::Path(_, steps) => ExprKind::Path(Start::Root, [&[descend], &steps[..]].concat()),
        _ => {
            ExprKind::Path(Start::Root, vec![descend, step(StepKind::Expr(pattern.clone().into()))])
        }
    };
    Expr { id: pattern.id, kind }
}
