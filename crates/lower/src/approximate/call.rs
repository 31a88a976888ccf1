//! Calls of the functions that the engines know, and of those that pass nodes on.

use pleach_ir::{
    Binding, Construct, Expr, ExprKind, FUNCTIONS_NAMESPACE, Function, Name, Signature, Start,
    Step, xpath,
};

use super::{Approximator, is_atomic};
use crate::call::runnable;

impl Approximator<'_> {
    pub(super) fn call(&mut self, name: &Name, sources: &[xpath::Expr]) -> ExprKind {
        match runnable(name) {
            Some(function) if function.arity().contains(&sources.len()) => {
                let arguments = sources.iter().map(|it| self.argument(function, it)).collect();
                self.runnable_call(function, arguments)
            }
            Some(function) => ExprKind::unsupported(
                Construct::Overload(function, sources.len()),
                self.exprs(sources),
            ),
            None => {
                let arguments = self.exprs(sources);
                self.other_call(name, arguments)
            }
        }
    }

    fn argument(&mut self, function: Function, source: &xpath::Expr) -> Expr {
        use Function as F;
        let (argument, is_sequence) = self.watched(source);
        // `count((a, a))` must not be taken for `count(a | a)`.
        let sees_repeats = matches!(function, F::Count | F::Sum | F::Avg | F::StringJoin);
        if is_sequence && sees_repeats && !is_atomic(&argument) {
            argument.some()
        } else {
            argument
        }
    }

    fn runnable_call(&mut self, function: Function, mut arguments: Vec<Expr>) -> ExprKind {
        use Function as F;
        let needs_nodes = match function {
            F::LocalName | F::NamespaceUri | F::Name => true,
            F::Count | F::Sum => !self.is_pure_xpath,
            F::Exists | F::Empty | F::Min | F::Max | F::Avg | F::StringJoin => false,
            _ => return ExprKind::Call(function, arguments),
        };
        let is_list = |it: &Expr| matches!(it.kind, ExprKind::Bound { binding: Binding::For, .. });
        let takes_list = !matches!(function, F::LocalName | F::NamespaceUri | F::Name);
        if arguments.first().is_none_or(|it| !is_atomic(it) || takes_list && is_list(it)) {
            return ExprKind::Call(function, arguments);
        }
        if needs_nodes {
            let user = format!("`{}`", function.name());
            arguments = arguments.into_iter().map(|it| self.require_nodes(it, &user)).collect();
        }
        ExprKind::unsupported(Construct::OfValues(function), arguments)
    }

    fn other_call(&mut self, name: &Name, arguments: Vec<Expr>) -> ExprKind {
        let unknown = |operands| ExprKind::unsupported(Construct::Function(name.clone()), operands);
        let signature = Signature::find(name).filter(|it| it.overload(arguments.len()).is_some());
        let Some(signature) = signature.filter(|_| self.is_pure_xpath) else {
            return unknown(arguments);
        };
        if (signature.namespace, signature.local) == (FUNCTIONS_NAMESPACE, "root")
            && !arguments.iter().any(is_atomic)
        {
            // Every node that the engines know lies in a document.
            let steps = arguments.into_iter().chain([Expr::root()]);
            return ExprKind::Path(Start::Context, steps.map(Step::of).collect());
        }
        let is_passed = |(index, _): &(usize, &Expr)| signature.passes_on(*index);
        let mut sources = arguments.iter().enumerate().filter(is_passed).peekable();
        if sources.peek().is_none() || sources.any(|(_, source)| is_atomic(source)) {
            return unknown(arguments);
        }
        let (mut passed, mut others) = (Vec::new(), Vec::new());
        for (index, argument) in arguments.into_iter().enumerate() {
            if signature.passes_on(index) { &mut passed } else { &mut others }.push(argument);
        }
        let nodes = match <[Expr; 1]>::try_from(passed) {
            Ok([only]) => only,
            // A union is taken to be nodes, so each part must be known to be.
            Err(all) if all.iter().all(super::is_nodes) => ExprKind::Union(all).into(),
            Err(all) => return unknown(all.into_iter().chain(others).collect()),
        };
        self.note_sequence();
        if others.is_empty() {
            return nodes.some().kind;
        }
        // The other arguments go in a condition, where they are checked in the call's own context.
        let (condition, otherwise) = (unknown(others), ExprKind::Union(Vec::new()));
        let [condition, then, otherwise] =
            [condition.into(), nodes.some(), otherwise.into()].map(Box::new);
        ExprKind::If { condition, then, otherwise }
    }
}
