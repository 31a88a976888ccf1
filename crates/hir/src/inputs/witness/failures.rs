//! Valid documents on which an expression stops with an error.

use pleach_ir::{
    Axis, Expr, Function, NameClass, NodeId, NodeTest, Start, Step, StepKind, ValueType,
    xpath::Tree,
};
use pleach_paths::{At, Search, View};
use pleach_values::{Failure, Fault, Misfit, Route};

use crate::{base::Db, inputs::Environment};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Proved: no valid document fails there.
    Impossible,
    /// The evaluator has failed on this document.
    Confirmed(String, Failure),
    Unconfirmed,
}

impl Environment {
    /// Looks for a document that takes the route, and on which the part with this id is a misfit.
    pub fn failure(
        &self,
        db: &dyn Db,
        route: &Route,
        part: NodeId,
        misfit: &Misfit,
        budget: u64,
    ) -> Outcome {
        let Some(goal) = route.goal(part) else { return Outcome::Unconfirmed };
        let at = At::Nodes(approximated(&goal.context));
        let nodes = goal.nodes.as_ref().map(approximated);
        let loose = || {
            Some(approximated(&goal.part))
                .filter(|it| it.value_type(&self.definitions) == Some(ValueType::Nodes))
        };
        // Each question, and whether every failure is an answer to it.
        let mut questions = Vec::new();
        match (&misfit.fault, nodes) {
            // A comment can split any text, but it takes an element for that to be usual.
            (Fault::TooMany, Some(nodes)) if is_own_text(&nodes) => {
                let later = [NodeTest::Name(NameClass::Any), NodeTest::Text]
                    .map(|it| Step::new(Axis::FollowingSibling, it));
                questions.push((Question::Holds(nodes.then(&Expr::relative(later.into()))), true));
            }
            (Fault::TooMany, Some(nodes)) => questions.push((Question::Several(nodes), true)),
            (Fault::Missing, Some(nodes)) => {
                questions.push((Question::Holds(nodes.negated()), true))
            }
            (fault, _) => {
                questions.extend(
                    loose()
                        .filter(|_| *fault == Fault::TooMany)
                        .map(|it| (Question::Several(it), false)),
                );
                let mut paths = Vec::new();
                operands(&approximated(&goal.part), self, &mut paths);
                if !paths.is_empty() {
                    let (all, any) = (Expr::all(paths.clone()), Expr::any(paths));
                    let wanted = if *fault == Fault::Missing {
                        [any.negated(), all]
                    } else {
                        [all, any.negated()]
                    };
                    questions.extend(wanted.map(|it| (Question::Holds(it), false)));
                }
                questions.push((Question::Holds(Expr::boolean(true)), true));
            }
        }
        for (question, is_decisive) in questions {
            let search = self.analyze_within(db, budget, |analysis| match &question {
                Question::Several(nodes) => analysis.example_of_several(&at, nodes),
                Question::Holds(test) => analysis.example(
                    &at,
                    &Expr::call(Function::Boolean, vec![test.clone()]),
                    View::Declared,
                ),
            });
            match search {
                Search::Impossible if is_decisive => return Outcome::Impossible,
                Search::Impossible => {}
                Search::TooComplex => break,
                Search::Found(example) => {
                    if let Some(failure) = self
                        .valid_example(&example.xml)
                        .and_then(|it| route.confirm(part, misfit, &it))
                    {
                        return Outcome::Confirmed(example.xml, failure);
                    }
                }
            }
        }
        Outcome::Unconfirmed
    }

    /// Whether the route can be taken, and its last expression is then never true.
    pub(crate) fn never_holds(&self, db: &dyn Db, route: &Route, budget: u64) -> bool {
        let Some(goal) = route.goal(route.end.tree.root.id) else { return false };
        let (at, test) = (
            At::Nodes(approximated(&goal.context)),
            Expr::call(Function::Boolean, vec![approximated(&goal.part)]),
        );
        let can_hold = |test: &Expr| self.analyze_within(db, budget, |it| it.can_hold(&at, test));
        can_hold(&test) == Some(false) && can_hold(&Expr::boolean(true)) == Some(true)
    }
}

enum Question {
    Several(Expr),
    Holds(Expr),
}

fn is_own_text(nodes: &Expr) -> bool {
    matches!(&nodes.kind, pleach_ir::ExprKind::Path(Start::Context, steps)
        if matches!(&steps[..], [step] if step.kind == StepKind::Axis(Axis::Child, NodeTest::Text) && step.predicates.is_empty()))
}

fn approximated(tree: &Tree) -> Expr {
    pleach_lower::approximate(tree, &()).expr
}

/// The outermost paths in it.
fn operands(expr: &Expr, env: &Environment, all: &mut Vec<Expr>) {
    if expr.value_type(&env.definitions) == Some(ValueType::Nodes)
        && !matches!(expr.kind, pleach_ir::ExprKind::Union(_))
    {
        all.push(expr.clone());
    } else if !matches!(expr.kind, pleach_ir::ExprKind::Path(..)) {
        expr.children().into_iter().for_each(|it| operands(it, env, all));
    }
}
