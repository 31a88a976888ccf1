//! Whether a node matches a pattern.

use std::{cell::RefCell, rc::Rc};

use pleach_embedded::rules::SourceId;
use pleach_ir::Axis;
use pleach_xml::Kind;
use pleach_xpath::{Error, Expression, Focus, Item, Node};
use rustc_hash::FxHashMap;

use super::{Result, Run, host::Scope};
use crate::compile::{Alternative, Form, MatchPattern, REFUSED, Step};

/// What is worked out once for a node, and not again for each node below or beside it.
#[derive(Default)]
pub(super) struct Matches<'a> {
    /// Whether the steps up to this one match.
    steps: RefCell<FxHashMap<(*const Step, Node<'a>), bool>>,
    /// Among a parent's children, those that get to a predicate. For a root, those that an
    /// [`Alternative::Selection`] selects. They are in document order.
    nodes: RefCell<FxHashMap<(*const Expression, Node<'a>), Nodes<'a>>>,
}

type Nodes<'a> = Rc<[Node<'a>]>;

/// One pattern, tried on one node.
#[derive(Clone, Copy)]
struct Attempt<'r, 'a> {
    run: Run<'r, 'a>,
    id: SourceId,
    pattern: &'a MatchPattern,
    current: Node<'a>,
}

/// XSLT takes a pattern that raises an error not to match. That would be a wrong answer if the
/// fault is not the document's: a limit, something refused, a static error or a missing file.
pub(super) fn is_fatal(error: &Error) -> bool {
    ["XPDY0130", REFUSED, "XPST", "XTSE", "XTDE0640", "FODC"]
        .iter()
        .any(|it| error.code.local.starts_with(it))
}

impl<'a> Run<'_, 'a> {
    pub(super) fn pattern(self, id: SourceId) -> Result<&'a MatchPattern> {
        match &self.rules.code(id)?.form {
            Form::Pattern(pattern) => Ok(pattern),
            _ => unreachable!("the model has a pattern here"),
        }
    }

    pub(super) fn matches(self, id: SourceId, alternative: usize, node: Node<'a>) -> Result<bool> {
        let attempt = Attempt { run: self, id, pattern: self.pattern(id)?, current: node };
        match &attempt.pattern.alternatives[alternative] {
            Alternative::Steps(steps) => Ok(has_names(steps, node) && attempt.steps(steps, node)?),
            Alternative::Selection { expression, is_from_root } => {
                Ok(attempt.selection(expression, *is_from_root)?.binary_search(&node).is_ok())
            }
        }
    }
}

/// Whether the last steps, back to a `//`, admit the node and its ancestors. Most attempts end here.
fn has_names(steps: &[Step], node: Node) -> bool {
    let mut ancestry = node.ancestry();
    for step in steps.iter().rev() {
        if !ancestry.next().is_some_and(|it| step.admits(it)) {
            return false;
        }
        if step.is_deep {
            break;
        }
    }
    true
}

impl<'a> Attempt<'_, 'a> {
    /// The node has the name of the last step. Predicates run from the top down, as in a path.
    fn steps(self, steps: &'a [Step], node: Node<'a>) -> Result<bool> {
        let Some((last, earlier)) = steps.split_last() else { return Ok(true) };
        let mut has_ancestor = earlier.is_empty();
        let candidates = node.ancestry().skip(1).take(if last.is_deep { usize::MAX } else { 1 });
        for ancestor in candidates {
            if has_ancestor {
                break;
            }
            has_ancestor = has_names(earlier, ancestor) && self.earlier_steps(earlier, ancestor)?;
        }
        Ok(has_ancestor && self.passes(last, last.predicates.len(), node)?)
    }

    fn earlier_steps(self, steps: &'a [Step], node: Node<'a>) -> Result<bool> {
        let (last, known) = (&steps[steps.len() - 1], &self.run.state.matches.steps);
        if self.pattern.uses_current || last.predicates.is_empty() && !last.is_deep {
            return self.steps(steps, node);
        }
        if let Some(&matches) = known.borrow().get(&(last as *const Step, node)) {
            return Ok(matches);
        }
        let matches = self.steps(steps, node)?;
        known.borrow_mut().insert((last, node), matches);
        Ok(matches)
    }

    /// Whether the first `count` predicates hold.
    fn passes(self, step: &'a Step, count: usize, node: Node<'a>) -> Result<bool> {
        for (index, predicate) in step.predicates[..count].iter().enumerate() {
            let place = || -> Result<Focus<'a>> {
                let siblings = self.siblings(step, index, node)?;
                let position = siblings.partition_point(|&it| it <= node);
                Ok(Focus { position, size: siblings.len(), ..Focus::on(node) })
            };
            let focus = if predicate.uses_place() { place()? } else { Focus::on(node) };
            let evaluator = self.run.evaluator;
            let holds = if predicate.is_positional() {
                let value = self.within(|| evaluator.evaluate(predicate, &focus))?;
                match &*value {
                    [Item::Atomic(it)] if it.is_numeric() => {
                        it.number() == place()?.position as f64
                    }
                    _ => self.within(|| value.boolean())?,
                }
            } else {
                self.within(|| evaluator.holds(predicate, &focus))?
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The nodes among which the predicate with this index counts.
    fn siblings(self, step: &'a Step, index: usize, node: Node<'a>) -> Result<Nodes<'a>> {
        let Some(parent) = node.parent() else { return Ok([node].into()) };
        self.remembered(&step.predicates[index], parent, || {
            let axis = if node.kind() == Kind::Attribute { Axis::Attribute } else { Axis::Child };
            let mut siblings = Vec::new();
            for sibling in parent.axis(axis).into_iter().filter(|&it| step.admits(it)) {
                match self.passes(step, index, sibling) {
                    Ok(true) => siblings.push(sibling),
                    Err(stop) if is_fatal(&stop.0) => return Err(stop),
                    _ => {}
                }
            }
            Ok(siblings)
        })
    }

    fn selection(self, expression: &'a Expression, is_from_root: bool) -> Result<Nodes<'a>> {
        let root = self.current.root();
        self.remembered(expression, root, || {
            let mut starts = vec![root];
            if !is_from_root {
                root.for_each(Axis::Descendant, |node| {
                    starts.push(node);
                    starts.extend(node.axis(Axis::Attribute));
                });
            }
            let mut selected = Vec::new();
            for start in starts {
                let value =
                    self.within(|| self.run.evaluator.evaluate(expression, &Focus::on(start)));
                match value {
                    Ok(value) => selected.extend(value.iter().filter_map(Item::as_node)),
                    // Many nodes may hang on this one evaluation, so they are not let off in silence.
                    Err(stop) => self.run.trouble(stop, (None, None, false), start),
                }
            }
            selected.sort();
            Ok(selected)
        })
    }

    fn remembered(
        self,
        expression: &'a Expression,
        node: Node<'a>,
        compute: impl FnOnce() -> Result<Vec<Node<'a>>>,
    ) -> Result<Nodes<'a>> {
        let (key, known) = ((expression as *const Expression, node), &self.run.state.matches.nodes);
        if let Some(nodes) = known.borrow().get(&key) {
            return Ok(nodes.clone());
        }
        let nodes = Rc::<[Node]>::from(compute()?);
        if !self.pattern.uses_current {
            known.borrow_mut().insert(key, nodes.clone());
        }
        Ok(nodes)
    }

    fn within<T>(self, evaluate: impl FnOnce() -> Result<T, Error>) -> Result<T> {
        self.run.within(self.id, &Scope::at(self.current), |_| evaluate())
    }
}
