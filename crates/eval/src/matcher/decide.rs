//! Whether nodes match, decided on an explicit stack.

use pleach_ir::Layout;
use pleach_xml::{Kind, Node, Tree};

use super::{
    Matcher, Session,
    attributes::{AttributesOf, fits, value_holds},
    models::{Leaf, LeafId, Leaves, ModelId, Models},
};
use crate::{axil::Var, machine::Machine};

/// A verdict that took fewer steps than this is cheaper to find again than to keep.
const WORTH_KEEPING: u64 = 8;

pub(super) struct Run<'a, T> {
    pub(super) matcher: &'a Matcher,
    pub(super) session: &'a mut Session,
    pub(super) tree: &'a T,
    steps: u64,
    stack: Vec<Frame>,
}

/// The nodes that the model inside a leaf reads.
#[derive(Clone, Copy)]
pub(super) struct Content {
    pub(super) model: ModelId,
    pub(super) first: Option<Node>,
    /// `None` where it reads one node alone.
    layout: Option<Layout>,
}

/// The question whether a node matches a leaf, part way through its content.
struct Frame {
    question: (Node, LeafId),
    started: u64,
    /// What is left of the content, and of the model.
    content: Content,
    /// The leaves that its first node has yet to be tried against, and those that it matches.
    untried: Leaves,
    matched: Leaves,
}

impl<'a, T: Tree> Run<'a, T> {
    pub(super) fn new(matcher: &'a Matcher, session: &'a mut Session, tree: &'a T) -> Self {
        Run { matcher, session, tree, steps: 0, stack: Vec::new() }
    }

    pub(super) fn accepts(&mut self, mut model: ModelId, sequence: &[Node]) -> bool {
        for &node in sequence {
            let matched = self.matched(model, node);
            model = self.session.models.derivative(model, &matched);
        }
        self.session.models.nullable(model)
    }

    /// Those of the model's first leaves that the node matches.
    pub(super) fn matched(&mut self, model: ModelId, node: Node) -> Leaves {
        let mut leaves = self.candidates(model, node);
        leaves.retain(|&mut leaf| self.decide(node, leaf));
        leaves
    }

    /// What a leaf reads inside a node of the right kind.
    pub(super) fn content(&mut self, node: Node, leaf: LeafId) -> Option<Content> {
        let (model, layout) = match &self.matcher.leaves[leaf.0] {
            Leaf::Element(element, content) => (*content, element.layout),
            Leaf::Document(layout, content) => (*content, *layout),
            Leaf::Filter(inner, _) => {
                return Some(Content { model: *inner, first: Some(node), layout: None });
            }
            _ => return None,
        };
        let tree = self.tree;
        let is_text_only = || tree.children(node).all(|child| tree.kind(child) != Kind::Element);
        let holds = |value: &_| is_text_only() && value_holds(value, &tree.string_value(node));
        let model = self.session.models.with_values(model, &self.matcher.leaves, &holds);
        Some(Content {
            model,
            first: visible(tree, tree.first_child(node), layout),
            layout: Some(layout),
        })
    }

    /// The node of the content that comes after this one.
    pub(super) fn next(&self, content: &Content, node: Node) -> Option<Node> {
        visible(self.tree, self.tree.next_sibling(node), content.layout?)
    }

    fn candidates(&mut self, model: ModelId, node: Node) -> Leaves {
        let heads = self.session.models.heads(model, &self.matcher.leaves);
        let named = heads.named.get(self.tree.local_name(node)).into_iter().flatten();
        named.chain(&heads.others).copied().collect()
    }

    fn decide(&mut self, node: Node, leaf: LeafId) -> bool {
        let mut answer = self.open(node, leaf);
        while let Some(top) = self.stack.len().checked_sub(1) {
            let frame = &mut self.stack[top];
            if let Some(matches) = answer.take() {
                let tried = frame.untried.pop();
                frame.matched.extend(tried.filter(|_| matches));
            }
            answer = match (frame.content.first, frame.untried.last()) {
                (Some(child), Some(&leaf)) => self.open(child, leaf),
                (Some(child), None) => {
                    self.advance(top, child);
                    None
                }
                (None, _) => self.stack.pop().map(|frame| self.close(&frame)),
            };
        }
        answer == Some(true)
    }

    /// Answers at once, or else starts a frame.
    fn open(&mut self, node: Node, leaf: LeafId) -> Option<bool> {
        self.steps += 1;
        if !self.fits_outside(node, leaf) {
            return Some(false);
        }
        if let Some(&known) = self.session.verdicts.get(&(node, leaf)) {
            return Some(known);
        }
        let Some(mut content) = self.content(node, leaf) else { return Some(true) };
        let untried = self.prepare(&mut content);
        self.stack.push(Frame {
            question: (node, leaf),
            started: self.steps,
            content,
            untried,
            matched: Leaves::new(),
        });
        None
    }

    /// Moves a frame past a node whose leaves have all been tried.
    fn advance(&mut self, top: usize, node: Node) {
        self.steps += 1;
        let (mut content, matched) =
            (self.stack[top].content, std::mem::take(&mut self.stack[top].matched));
        content.model = self.session.models.derivative(content.model, &matched);
        content.first = self.next(&content, node);
        self.stack[top].untried = self.prepare(&mut content);
        self.stack[top].content = content;
    }

    /// The leaves to try next. The content is cut short where the rest cannot change the verdict.
    fn prepare(&mut self, content: &mut Content) -> Leaves {
        content.first.take_if(|_| matches!(content.model, Models::ANY | Models::NONE));
        content.first.map(|node| self.candidates(content.model, node)).unwrap_or_default()
    }

    fn close(&mut self, frame: &Frame) -> bool {
        let (node, leaf) = frame.question;
        let mut matches = self.session.models.nullable(frame.content.model);
        if matches && let Leaf::Filter(_, predicate) = self.matcher.leaves[leaf.0] {
            let (plan, state) =
                (&self.matcher.predicates[predicate], &mut self.session.predicates[predicate]);
            state.set_node(Var::CONTEXT, node);
            matches = Machine::new(&plan.code, self.tree, state).boolean(&plan.term);
            self.steps += WORTH_KEEPING;
        }
        if self.steps - frame.started >= WORTH_KEEPING {
            self.session.verdicts.insert(frame.question, matches);
        }
        matches
    }

    /// Everything about a node but its content.
    fn fits_outside(&self, node: Node, leaf: LeafId) -> bool {
        let (tree, kind) = (self.tree, self.tree.kind(node));
        match &self.matcher.leaves[leaf.0] {
            Leaf::Node | Leaf::Filter(..) => true,
            Leaf::Text => kind == Kind::Text,
            Leaf::Space => kind == Kind::Text && pleach_xml::is_space(tree.value(node)),
            Leaf::Comment => kind == Kind::Comment,
            Leaf::Instruction(target) => {
                kind == Kind::Instruction
                    && target.as_deref().is_none_or(|name| name == tree.local_name(node))
            }
            Leaf::Attribute(attribute) => kind == Kind::Attribute && fits(tree, attribute, node),
            Leaf::AnyElement => kind == Kind::Element,
            Leaf::Element(element, _) => {
                kind == Kind::Element
                    && element.name.contains(tree.namespace(node), tree.local_name(node))
                    && AttributesOf(tree, node).satisfy(element)
            }
            Leaf::Document(..) => kind == Kind::Document,
        }
    }
}

/// The first sibling from `node` on that a content pattern sees.
fn visible(tree: &impl Tree, node: Option<Node>, layout: Layout) -> Option<Node> {
    std::iter::successors(node, |&node| tree.next_sibling(node)).find(|&node| {
        match tree.kind(node) {
            _ if layout == Layout::Seen => true,
            Kind::Text => !pleach_xml::is_space(tree.value(node)),
            kind => kind == Kind::Element,
        }
    })
}
