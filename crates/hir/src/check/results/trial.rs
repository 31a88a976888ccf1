//! Runs all the rules on a document, and words what goes wrong.

use pleach_eval::{Atom, StaticContext};
use pleach_ir::{Axis, Expr, ExprKind, Function, Name, NameClass, NodeId, NodeTest, Symbol};
use pleach_rewrite::{Cause, Change, Options, Outcome, Rewriter};
use pleach_schema::Invalid;
use pleach_xml::{Document, Kind, Node, Tree};
use rustc_hash::FxHashMap;

use super::{RuleSet, proposals::anywhere};
use crate::{
    TextRange,
    base::{Code, Diagnostic, words},
    item_tree::by_kind,
    names::{namespaces, visible_items},
    run::program::parameter,
};

/// How far rules that do arithmetic may count before they are taken not to end.
const MAX_COUNT: u64 = 1000;

/// How many of a result's violations are traced to their rules.
const MAX_VIOLATIONS: usize = 8;

pub(super) struct Trial<'a, 'db> {
    set: &'a RuleSet<'db>,
    /// `None` if a rule cannot be run.
    rewriter: Option<Rewriter>,
    scope: StaticContext,
    /// The parameters that have no default, for which any value stands in.
    guessed: Vec<Symbol>,
    /// What [`Trial::run`] said of each document.
    tried: FxHashMap<String, Option<Expr>>,
    faults: Vec<Fault>,
}

struct Fault {
    culprit: Culprit,
    warning: Diagnostic,
}

/// There is one warning for each.
#[derive(PartialEq)]
enum Culprit {
    Rule(usize),
    /// The first of the rules that do not end.
    Loop(usize),
    /// A node of this name that the output type refuses, and that no rule changes.
    Leftover(Name),
}

impl<'a, 'db> Trial<'a, 'db> {
    pub(super) fn new(set: &'a RuleSet<'db>) -> Self {
        let (db, mut guessed, mut parameters) = (set.db, Vec::new(), Vec::new());
        for (name, default) in visible_items(db, set.file).filter_map(|it| parameter(db, it.1)) {
            guessed.extend(default.is_none().then(|| name.clone()));
            parameters.push((name, default.unwrap_or(Atom::String("x".into()))));
        }
        let scope = StaticContext { definitions: set.environment().definitions, parameters };
        let rewriter = Rewriter::new(&set.rules, &scope, options(set)).ok();
        Trial { set, rewriter, scope, guessed, tried: FxHashMap::default(), faults: Vec::new() }
    }

    pub(super) fn blamed(&self) -> impl Iterator<Item = usize> {
        self.faults.iter().filter_map(|fault| match fault.culprit {
            Culprit::Rule(index) => Some(index),
            Culprit::Loop(_) | Culprit::Leftover(_) => None,
        })
    }

    pub(super) fn blames(&self, index: usize) -> bool {
        self.blamed().any(|it| it == index)
    }

    pub(super) fn has_loop(&self) -> bool {
        self.faults.iter().any(|it| matches!(it.culprit, Culprit::Loop(_)))
    }

    pub(super) fn warnings(self) -> Vec<(Option<usize>, Diagnostic)> {
        let placed = |Fault { culprit, warning }| match culprit {
            Culprit::Rule(index) | Culprit::Loop(index) => (Some(index), warning),
            Culprit::Leftover(_) => (None, warning),
        };
        self.faults.into_iter().map(placed).collect()
    }

    /// Gives a path to what this document was tried for. The next proposal should be without it.
    pub(super) fn run(&mut self, xml: &str) -> Option<Expr> {
        if let Some(known) = self.tried.get(xml) {
            return known.clone();
        }
        self.set.db.unwind_if_revision_cancelled();
        let document = Document::parse(xml).ok()?;
        let (faults, mut path) = (self.faults_in(&document), None);
        for (mut fault, own) in faults {
            fault.warning.example = Some(xml.to_owned());
            let size = |it: &Fault| it.warning.example.as_ref().map(String::len);
            match self.faults.iter_mut().find(|it| it.culprit == fault.culprit) {
                Some(earlier) if size(earlier) <= size(&fault) => {}
                Some(earlier) => *earlier = fault,
                None => self.faults.push(fault),
            }
            path.get_or_insert(own);
        }
        let path = path.or_else(|| Some(path_to(&document, *named_nodes(&document).last()?)));
        self.tried.insert(xml.to_owned(), path.clone());
        path
    }

    /// Rules that end make a few changes to each node, or one for each pair if they sort.
    fn max_steps(&self, document: &Document) -> u64 {
        let (nodes, rules) = (named_nodes(document).len() as u64, &self.set.rules);
        let is_arithmetic = |it: &Expr| match &it.kind {
            ExprKind::Arith(..) | ExprKind::Call(Function::StringLength | Function::Count, _) => {
                true
            }
            ExprKind::Number(number) => number.get() > 8.0,
            _ => false,
        };
        let counts = rules
            .iter()
            .any(|it| [&it.left, &it.right].iter().any(|it| it.contains(&is_arithmetic)));
        40 + nodes * (nodes + 2 * rules.len() as u64) + if counts { MAX_COUNT } else { 0 }
    }

    /// Each with a path to what brings it about.
    fn faults_in(&self, before: &Document) -> Vec<(Fault, Expr)> {
        let is_valid = || self.set.input.violations(before).is_empty();
        match self.rewriter.as_ref().map(|it| it.rewrite_within(before, self.max_steps(before))) {
            Some(Ok(outcome)) => {
                let (Some(output), Ok(after)) = (self.set.output, Document::parse(&outcome.text))
                else {
                    return Vec::new();
                };
                let violations = output.violations(&after).into_iter().take(MAX_VIOLATIONS);
                let violations = violations.enumerate().filter(|_| is_valid());
                violations
                    .filter_map(|(index, it)| {
                        self.invalid(before, &after, &outcome, it, index == 0)
                    })
                    .collect()
            }
            Some(Err(error)) if is_valid() => Vec::from_iter(self.failure(before, error)),
            _ => Vec::new(),
        }
    }

    fn failure(&self, before: &Document, error: pleach_rewrite::Error) -> Option<(Fault, Expr)> {
        let set = self.set;
        let of_rule = |index: usize, fault| Some((fault, anywhere(&set.rules[index].left)));
        match &error.cause {
            Cause::Endless(applied) => {
                let (index, fault) = self.endless(applied)?;
                of_rule(index, fault)
            }
            &Cause::Refused(index) if set.output.is_some() => {
                // A DTD lets any element be the root, which no rule needs to allow for.
                let root = before.name_span(before.tree().root_element());
                if error.span.is_none_or(|it| it.start <= root.start)
                    && error.message.contains("root")
                    && set.input.has_many_roots()
                {
                    return None;
                }
                let step = set.effects[index].changes.first()?.step;
                let mut fault = self.fault(index, step, error.message);
                fault.warning.notes.extend(error.help);
                of_rule(index, fault)
            }
            _ => None,
        }
    }

    fn endless(&self, applied: &[u64]) -> Option<(usize, Fault)> {
        let (set, most) = (self.set, applied.iter().max()?);
        let involved: Vec<usize> =
            (0..applied.len()).filter(|&it| applied[it] * 4 > *most).collect();
        let (&first, item) = (involved.first()?, set.items[*involved.first()?]);
        let names: Vec<_> =
            involved.iter().map(|&it| format!("`{}`", set.rules[it].name)).collect();
        let (message, label) = match &names[..] {
            [only] => {
                (format!("the rule {only} does not come to an end"), "it matches its own result")
            }
            _ => (
                format!("the rules {} do not come to an end", words::list(&names, "and")),
                "each matches the result of another",
            ),
        };
        let location = item.location(set.db, item.local_name_range(set.db));
        let warning = Diagnostic::new(Code::EndlessRule, location, message).label(label).note(
            "add a condition that the result does not meet, such as `[not(...)]`; rules that are \
             meant for `--once` can allow this warning",
        );
        Some((first, Fault { culprit: Culprit::Loop(first), warning }))
    }

    /// A violation after the first may follow from that, so it counts only if it names a step.
    fn invalid(
        &self,
        before: &Document,
        after: &Document,
        outcome: &Outcome,
        invalid: Invalid,
        is_first: bool,
    ) -> Option<(Fault, Expr)> {
        let (set, db) = (self.set, self.set.db);
        let applied: Vec<usize> =
            (0..set.rules.len()).filter(|&it| outcome.applied[it] > 0).collect();
        let is_guessed =
            |it: &Expr| matches!(&it.kind, ExprKind::Variable(name) if self.guessed.contains(name));
        let is_value = invalid.message.starts_with('"');
        if is_value && applied.iter().any(|&it| set.rules[it].right.contains(&is_guessed)) {
            return None;
        }
        let node = node_at(after, &invalid);
        let result = format!("the rules turn the example into {}", outcome.text);
        let named = self.named_step(before, &applied, after.local_name(node), &invalid);
        if named.is_none() && !is_first {
            return None;
        }
        if let Some((index, step)) = named.or_else(|| self.sufficient_rule(before, &applied)) {
            let message =
                format!("the rule `{}` can make a valid document invalid", set.rules[index].name);
            let mut fault = self.fault(index, step, message);
            fault.warning = fault.warning.label(invalid.message).note(result);
            if set.output == Some(set.input) {
                fault
                    .warning
                    .notes
                    .push("if the result has another type, name that with `output`".into());
            }
            return Some((fault, anywhere(&set.rules[index].left)));
        }
        let item = *by_kind(db, set.file).outputs.first()?;
        let range =
            item.syntax(db)?.patterns().next().map(|it| pleach_syntax::AstNode::range(&it))?;
        let message = "the rules can leave a document that is not of this type";
        let mut warning = Diagnostic::new(Code::InvalidOutput, item.location(db, range), message);
        warning = warning.label(invalid.message);
        warning = warning.note(if applied.is_empty() {
            "no rule changes the example".into()
        } else {
            result
        });
        let name = Name::new(after.namespace(node), after.local_name(node));
        Some((Fault { culprit: Culprit::Leftover(name), warning }, path_to(after, node)))
    }

    /// The rule and the step that brought a violation about. The validator stopped at a node with
    /// the name `at`.
    fn named_step(
        &self,
        before: &Document,
        applied: &[usize],
        at: &str,
        invalid: &Invalid,
    ) -> Option<(usize, NodeId)> {
        let set = self.set;
        // In a migration, the example may be no output whatever the rules do to it.
        let was_there =
            set.output?.violations(before).iter().any(|it| it.message == invalid.message);
        let mentions = |name: &Option<Symbol>| {
            let ends = ['`', ':', '}'].map(|start| name.as_ref().map(|it| format!("{start}{it}`")));
            ends.iter().flatten().any(|it| invalid.message.contains(it))
        };
        let find = |is_meant: &dyn Fn(&Change) -> bool| {
            applied.iter().rev().find_map(|&index| {
                Some((index, set.effects[index].changes.iter().find(|it| is_meant(it))?.step))
            })
        };
        find(&|it| it.written.as_deref() == Some(at))
            .or_else(|| find(&|it| mentions(&it.removed)))
            .filter(|_| !was_there)
    }

    /// Where the type stays the same, some rule is at fault: at best one that is so by itself.
    fn sufficient_rule(&self, before: &Document, applied: &[usize]) -> Option<(usize, NodeId)> {
        let set = self.set;
        if set.output != Some(set.input) {
            return None;
        }
        let is_enough = |&&index: &&usize| {
            let alone = Rewriter::new(&set.rules[index..=index], &self.scope, options(set));
            let after = alone.ok().and_then(|it| {
                Document::parse(&it.rewrite_within(before, self.max_steps(before)).ok()?.text).ok()
            });
            after.is_some_and(|it| !set.input.violations(&it).is_empty())
        };
        let index = *applied.iter().find(is_enough).or(applied.last())?;
        Some((index, set.effects[index].changes.first()?.step))
    }

    fn fault(&self, index: usize, step: NodeId, message: String) -> Fault {
        let (db, item) = (self.set.db, self.set.items[index]);
        let range: TextRange =
            item.lowered(db).map.focus(step).unwrap_or(item.local_name_range(db));
        let warning = Diagnostic::new(Code::InvalidOutput, item.location(db, range), message);
        Fault { culprit: Culprit::Rule(index), warning }
    }
}

fn options(set: &RuleSet<'_>) -> Options {
    let namespaces = namespaces(set.db, set.file).clone();
    Options { once: false, namespaces, max_steps: None, files: None }
}

/// The elements, each followed by its attributes.
fn named_nodes(document: &Document) -> Vec<Node> {
    let elements = document.tree().descendants().filter(|it| it.is_element()).map(Node::from);
    elements.flat_map(|it| [it].into_iter().chain(document.attributes(it))).collect()
}

/// The innermost element or attribute that holds the place.
fn node_at(document: &Document, invalid: &Invalid) -> Node {
    let holds = |&node: &Node| document.span(node).contains(&invalid.range.start);
    let root = || document.tree().root_element().into();
    named_nodes(document).into_iter().rfind(holds).unwrap_or_else(root)
}

/// To all nodes of this one's name.
fn path_to(document: &Document, node: Node) -> Expr {
    let name = Name::new(document.namespace(node), document.local_name(node));
    let axis = if document.kind(node) == Kind::Attribute { Axis::Attribute } else { Axis::Child };
    anywhere(&Expr::step(axis, NodeTest::Name(NameClass::Name(name))))
}
