//! One expression's text as a tree, with what it needs from the rest of the program.

use std::sync::Arc;

use pleach_embedded::{StaticContext, current_group};
use pleach_ir::{
    Axis, CompareOp, Name, NameClass, NodeId, Symbol,
    xpath::{Expr, ExprKind, NodeTest, Operator, SequenceType, Step, StepKind, Tree},
};
use pleach_lower::Lowered;

use super::{Builtin, builtin, class_token};

#[derive(Debug, PartialEq, Eq)]
pub struct Parsed {
    pub lowered: Lowered<Tree>,
    pub context: Arc<StaticContext>,
    /// What it says, if it is a sequence type and no expression.
    pub(crate) declared: Option<SequenceType>,
    /// The variables that it does not bind itself, each once.
    pub variables: Vec<Name>,
    /// If there are any, evaluating it hands nodes to other items.
    pub uses: Vec<Use>,
    /// The names and values that it asks for.
    pub subjects: Vec<(Subject, NodeId)>,
    /// Whether it may take a step from the nodes of a variable.
    pub(crate) navigates: bool,
    pub(crate) uses_current: bool,
}

/// Something outside an item that the item calls on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Use {
    Template(Name),
    AttributeSet(Name),
    Mode(Name),
    /// With the number of its arguments.
    Function(Name, usize),
    /// `None` if the name is computed.
    Key(Option<Name>),
    /// By its URI, or `None` if that is computed.
    Document(Option<Symbol>),
    CurrentMode,
    NextMatch,
    /// Any function or key.
    Anything,
}

/// A name or a value that an expression asks for.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Subject {
    Element(Name),
    Attribute(Name),
    Value(Symbol),
}

impl Subject {
    pub(crate) fn of(step: &Step) -> Option<Subject> {
        let StepKind::Axis(axis, NodeTest::Name(NameClass::Name(name))) = &step.kind else {
            return None;
        };
        match axis {
            Axis::Namespace => None,
            Axis::Attribute => Some(Subject::Attribute(name.clone())),
            _ => Some(Subject::Element(name.clone())),
        }
    }

    pub fn name(&self) -> Option<&Name> {
        match self {
            Subject::Element(name) | Subject::Attribute(name) => Some(name),
            Subject::Value(_) => None,
        }
    }
}

impl Parsed {
    pub fn expression(text: &str, context: Arc<StaticContext>) -> Parsed {
        let lowered = pleach_lower::xpath(text, &context.namespaces, context.version);
        let mut survey = Survey {
            context: &context,
            variables: Vec::new(),
            uses: Vec::new(),
            subjects: Vec::new(),
            uses_current: false,
        };
        let mut navigates = false;
        lowered.value.root.walk(&mut |part| {
            survey.visit(part);
            navigates |= match &part.kind {
                ExprKind::Path(_, steps) => {
                    steps.iter().any(|it| matches!(it.kind, StepKind::Expr(_)))
                }
                kind => matches!(kind, ExprKind::SimpleMap(_)),
            };
        });
        let Survey { mut variables, uses, subjects, uses_current, .. } = survey;
        variables.sort();
        variables.dedup();
        Parsed {
            lowered,
            context,
            declared: None,
            variables,
            uses,
            subjects,
            navigates,
            uses_current,
        }
    }

    pub fn sequence_type(text: &str, context: Arc<StaticContext>) -> Parsed {
        let mut lowered = pleach_lower::sequence_type(text, &context.namespaces);
        let root = Expr { id: NodeId::NONE, kind: ExprKind::Sequence(Vec::new()) };
        let declared = lowered.value.take();
        let lowered = lowered.with(Tree { version: context.version, root });
        let (variables, uses, subjects) = Default::default();
        Parsed {
            lowered,
            context,
            declared,
            variables,
            uses,
            subjects,
            navigates: false,
            uses_current: false,
        }
    }

    pub fn root(&self) -> &Expr {
        &self.lowered.value.root
    }
}

struct Survey<'a> {
    context: &'a StaticContext,
    variables: Vec<Name>,
    uses: Vec<Use>,
    subjects: Vec<(Subject, NodeId)>,
    uses_current: bool,
}

impl Survey<'_> {
    fn visit(&mut self, part: &Expr) {
        match &part.kind {
            ExprKind::Variable(name) => self.variables.push(name.clone()),
            ExprKind::Path(_, steps) => {
                self.subjects.extend(steps.iter().filter_map(|it| Some((Subject::of(it)?, it.id))));
            }
            ExprKind::Binary(operator, left, right) if is_equality(*operator) => {
                for value in [left, right].into_iter().flat_map(|side| members(side)) {
                    self.subjects
                        .extend(value.as_string().map(|it| (Subject::Value(it.clone()), value.id)));
                }
            }
            ExprKind::Call { name, arguments, .. } => {
                self.call(name, arguments, arguments.len());
                let token = class_token(part)
                    .map(|(_, literal, it)| (Subject::Value(it.into()), literal.id));
                self.subjects.extend(token);
            }
            ExprKind::FunctionRef(name, arity) => self.call(name, &[], *arity),
            _ => {}
        }
    }

    fn call(&mut self, name: &Name, arguments: &[Expr], arity: usize) {
        let first = arguments.first().and_then(Expr::as_string);
        match builtin(name) {
            None => self.uses.push(Use::Function(name.clone(), arity)),
            Some(Builtin::Current) => self.uses_current = true,
            Some(Builtin::CurrentGroup) => self.variables.push(current_group()),
            Some(Builtin::Key) => self.uses.push(Use::Key(first.map(|it| self.context.expand(it)))),
            Some(Builtin::Document) => {
                self.uses.push(Use::Document(first.filter(|_| arity == 1).cloned()))
            }
            Some(Builtin::Evaluate) => self.uses.push(Use::Anything),
            // The user may define what is otherwise an extension.
            Some(_) if pleach_ir::standard_prefix(&name.namespace).is_none() => {
                self.uses.push(Use::Function(name.clone(), arity));
            }
            Some(_) => {}
        }
    }
}

pub(crate) fn is_equality(operator: Operator) -> bool {
    matches!(operator.comparison(), Some(CompareOp::Eq | CompareOp::Ne))
}

/// The members of `(a, b)`, or else the expression itself.
pub(crate) fn members(expr: &Expr) -> &[Expr] {
    match &expr.kind {
        ExprKind::Sequence(all) => all,
        _ => std::slice::from_ref(expr),
    }
}
