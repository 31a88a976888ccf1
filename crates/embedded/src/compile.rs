//! One expression's text to plain data, before anything is known of its surroundings.
//!
//! Whatever the host language binds (a variable, `current()`, a key) is lowered to an
//! [`ExprKind::Query`] with a name that says which, for the resolver to replace.

use pleach_ir::{
    Axis, Binding, Construct, Expr, ExprKind, FUNCTIONS_NAMESPACE, Focus, Function, Namespaces,
    NodeTest, Pattern, Start, Step, StepKind, Symbol,
    xpath::{self, Version},
};
use pleach_lower::{Approximator, Lowered};

/// Stands for the context node of the whole expression.
pub(crate) const CURRENT: &str = "current()";
/// Bound like a variable, by `xsl:for-each-group`.
pub(crate) const CURRENT_GROUP: &str = "current-group()";
/// Then the key's name, or nothing if that is computed.
pub(crate) const KEY: &str = "key()";

#[derive(Debug, PartialEq, Eq)]
pub struct Compiled {
    pub lowered: Lowered<Expr>,
    pub(crate) is_sequence: bool,
    /// Where the results lie.
    pub(crate) origin: Origin,
    /// The keys that it calls, each with where the searched document lies.
    pub(crate) keys: Vec<(Symbol, Origin)>,
}

/// The documents in which some nodes may lie.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Origin {
    /// That of the expression's context node.
    pub(crate) context: bool,
    pub(crate) variables: Vec<Symbol>,
    /// Any at all. It may not even be nodes.
    pub(crate) unknown: bool,
}

pub(crate) fn compile(text: &str, namespaces: &Namespaces, is_pattern: bool) -> Compiled {
    let mut tree = pleach_lower::xpath(text, namespaces, Version::XPath31);
    tree.problems.extend(tree.check_calls(&|name, _| &*name.namespace != FUNCTIONS_NAMESPACE));
    let approximation = pleach_lower::approximate(&tree.value, &Host(namespaces));
    let (mut lowered, is_sequence) = (tree.with(approximation.expr), approximation.is_sequence);
    if is_pattern {
        let_patterns_match_documents(&mut lowered.value);
    }
    let mut tracer = Tracer::default();
    let origin = tracer.origin(&lowered.value, &Origin::CONTEXT);
    Compiled { lowered, is_sequence, origin, keys: tracer.keys }
}

/// A variable's, template's, mode's or key's name, in a form that does not depend on its prefix.
pub(crate) fn expand(name: &str, namespaces: &Namespaces) -> Symbol {
    let prefixed = name.split_once(':').filter(|_| !name.starts_with("Q{"));
    match prefixed.and_then(|(prefix, local)| Some((namespaces.uri(prefix)?, local))) {
        Some((uri, local)) => format!("Q{{{uri}}}{local}").into(),
        None => name.trim_start_matches("Q{}").into(),
    }
}

struct Host<'a>(&'a Namespaces);

impl pleach_lower::Host for Host<'_> {
    fn answer(&self, expr: &xpath::Expr, approximator: &mut Approximator) -> Option<ExprKind> {
        if let xpath::ExprKind::Variable(name) = &expr.kind {
            return Some(ExprKind::Query(name.to_string().into()));
        }
        let (name, arguments) =
            expr.as_call().filter(|it| &*it.0.namespace == FUNCTIONS_NAMESPACE)?;
        match (&*name.local, arguments.len()) {
            ("current", 0) => Some(ExprKind::Query(CURRENT.into())),
            ("current-group", 0) => Some(ExprKind::Query(CURRENT_GROUP.into())),
            ("key", 2 | 3) => Some(
                self.key(&arguments.iter().map(|it| approximator.expr(it)).collect::<Vec<_>>()),
            ),
            _ => None,
        }
    }
}

impl Host<'_> {
    /// `self::node()[arguments]/key`, so that the arguments are checked in their own context.
    fn key(&self, arguments: &[Expr]) -> ExprKind {
        let name = match &arguments[0].kind {
            ExprKind::String(name) => expand(name, self.0),
            _ => Symbol::default(),
        };
        let operands = arguments.iter().map(|argument| (argument.clone(), Focus::Same)).collect();
        let call = Expr::from(ExprKind::Unsupported { construct: Construct::Selection, operands });
        // A third argument names the tree to search.
        let from = match arguments.len() {
            2 => Step { predicates: vec![call], ..Step::new(Axis::Itself, NodeTest::Node) },
            _ => Step::of(call),
        };
        let key = Step::of(ExprKind::Query(format!("{KEY}{name}").into()).into());
        ExprKind::Path(Start::Context, vec![from, key])
    }
}

/// In a match pattern, `document-node()` is not a child.
fn let_patterns_match_documents(pattern: &mut Expr) {
    match &mut pattern.kind {
        ExprKind::Union(all) => all.iter_mut().for_each(let_patterns_match_documents),
        ExprKind::Intersect(left, right) | ExprKind::Except(left, right) => {
            let_patterns_match_documents(left);
            let_patterns_match_documents(right);
        }
        ExprKind::Path(Start::Context, steps) => match steps.first_mut().map(|step| &mut step.kind)
        {
            Some(StepKind::Expr(inner)) => let_patterns_match_documents(inner),
            Some(StepKind::Axis(axis @ Axis::Child, NodeTest::Pattern(test)))
                if matches!(**test, Pattern::Document(..)) =>
            {
                *axis = Axis::Itself;
            }
            _ => {}
        },
        _ => {}
    }
}

impl Origin {
    pub(crate) const CONTEXT: Origin =
        Origin { context: true, variables: Vec::new(), unknown: false };
    const UNKNOWN: Origin = Origin { context: false, variables: Vec::new(), unknown: true };

    fn or(mut self, other: Origin) -> Origin {
        self.context |= other.context;
        self.unknown |= other.unknown;
        self.variables.extend(other.variables);
        self.variables.sort();
        self.variables.dedup();
        self
    }
}

#[derive(Default)]
struct Tracer {
    bound: Vec<(Symbol, Origin)>,
    keys: Vec<(Symbol, Origin)>,
}

impl Tracer {
    fn origin(&mut self, expr: &Expr, focus: &Origin) -> Origin {
        match &expr.kind {
            ExprKind::Path(_, steps) => steps.iter().fold(focus.clone(), |mut focus, step| {
                if let StepKind::Expr(inner) = &step.kind {
                    focus = self.origin(inner, &focus);
                }
                step.predicates.iter().for_each(|predicate| _ = self.origin(predicate, &focus));
                focus
            }),
            ExprKind::Union(_) | ExprKind::Intersect(..) | ExprKind::Except(..) => {
                let parts = expr.children().into_iter();
                parts.fold(Origin::default(), |all, part| all.or(self.origin(part, focus)))
            }
            ExprKind::If { condition, then, otherwise } => {
                self.origin(condition, focus);
                self.origin(then, focus).or(self.origin(otherwise, focus))
            }
            ExprKind::Bound { binding, variable, source, body } => {
                let source = self.origin(source, focus);
                self.bound.push((variable.clone(), source));
                let body = self.origin(body, focus);
                self.bound.pop();
                if *binding == Binding::For { body } else { Origin::UNKNOWN }
            }
            ExprKind::Variable(name) => {
                let bound = self.bound.iter().rfind(|(bound, _)| bound == name);
                bound.map_or(Origin::UNKNOWN, |(_, origin)| origin.clone())
            }
            ExprKind::Query(name) if &**name == CURRENT => Origin::CONTEXT,
            ExprKind::Query(name) => match name.strip_prefix(KEY) {
                Some(key) => {
                    self.keys.push((key.into(), focus.clone()));
                    focus.clone()
                }
                None => Origin { variables: vec![name.clone()], ..Origin::default() },
            },
            ExprKind::Unsupported { operands, .. } => {
                let unknown = Origin::UNKNOWN;
                for (operand, own) in operands {
                    self.origin(operand, if *own == Focus::Same { focus } else { &unknown });
                }
                unknown
            }
            kind => {
                expr.children().into_iter().for_each(|part| _ = self.origin(part, focus));
                if matches!(kind, ExprKind::Call(Function::Id, _)) {
                    focus.clone()
                } else {
                    Origin::UNKNOWN
                }
            }
        }
    }
}
