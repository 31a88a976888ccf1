//! The small language in which items have their bodies.
//!
//! It keeps what decides where nodes go: what is selected, bound, built and called. A body gives a
//! sequence, as XSLT's sequence constructors do.

use pleach_ir::Name;

use super::{ExprId, NameRef, SiteId, VariableId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// Evaluates the expression, and gives nothing.
    Evaluate(ExprId),
    /// Matches the pattern against the tree of the context node, and gives nothing.
    Match(ExprId),
    /// Gives the items themselves.
    Sequence(ExprId),
    /// Gives deep copies.
    CopyOf(ExprId),
    /// Gives a text node that holds the expression's string value.
    ValueOf(ExprId),
    Leaf(Leaf),
    /// The name is `None` if it is computed. The site is that of the element that writes it.
    Attribute(Option<Name>, SiteId),
    Element {
        name: Option<Name>,
        site: SiteId,
        body: Vec<Instruction>,
    },
    Document(Vec<Instruction>),
    /// Gives a node like the context node, with the body as its content.
    Copy {
        site: SiteId,
        body: Vec<Instruction>,
    },
    /// Binds a variable for the instructions that follow. For a parameter, this is its default.
    Let(VariableId, Binding),
    /// Runs the body with each selected item as the context item. `group` holds some of them.
    ForEach {
        select: ExprId,
        group: Option<VariableId>,
        body: Vec<Instruction>,
    },
    /// Runs the first branch whose test holds. One without a test may be passed over, unless it is
    /// the last.
    Choose(Vec<Branch>),
    /// Runs the body, and sends what that gives elsewhere.
    Discard(Vec<Instruction>),
    /// Runs the body with a context item of which nothing is known.
    Detach {
        site: SiteId,
        body: Vec<Instruction>,
    },
    Call {
        callee: Callee,
        site: SiteId,
        arguments: Vec<Argument>,
    },
    /// May give anything.
    Opaque(SiteId),
    /// Gives nothing. The result cannot be foreseen from here on: the run stops, or text is
    /// written as markup.
    Unforeseen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaf {
    /// Text that is written out, and is not all space.
    Text,
    /// Text that may be empty, or all space.
    AnyText,
    Comment,
    Instruction,
}

/// How a variable or an argument gets its value.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Binding {
    pub body: Vec<Instruction>,
    /// The type that it is declared to have.
    pub declared: Option<ExprId>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Branch {
    pub test: Option<ExprId>,
    pub body: Vec<Instruction>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Callee {
    Template(NameRef),
    AttributeSet(NameRef),
    /// The templates that match the selected nodes. `mode` is `None` for the current one, and
    /// `sorts` runs on each of the nodes first.
    Apply {
        mode: Option<NameRef>,
        select: ExprId,
        sorts: Vec<Instruction>,
    },
    /// Another template that matches the context node in the current mode.
    NextMatch,
    /// The next round of the loop around it.
    NextIteration,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Argument {
    pub name: NameRef,
    pub is_tunnel: bool,
    pub value: Binding,
}

impl Instruction {
    /// The expressions that it evaluates itself.
    pub fn expressions(&self) -> Vec<ExprId> {
        use Instruction as I;
        match self {
            I::Evaluate(id) | I::Match(id) | I::Sequence(id) | I::CopyOf(id) | I::ValueOf(id) => {
                vec![*id]
            }
            I::ForEach { select, .. } => vec![*select],
            I::Choose(branches) => branches.iter().filter_map(|branch| branch.test).collect(),
            I::Let(_, binding) => Vec::from_iter(binding.declared),
            I::Call { callee, arguments, .. } => {
                let mut all: Vec<_> = arguments.iter().filter_map(|it| it.value.declared).collect();
                if let Callee::Apply { select, .. } = callee {
                    all.push(*select);
                }
                all
            }
            _ => Vec::new(),
        }
    }

    /// The bodies directly inside it.
    pub fn bodies(&self) -> Vec<&[Instruction]> {
        use Instruction as I;
        match self {
            I::Element { body, .. }
            | I::Document(body)
            | I::Copy { body, .. }
            | I::Let(_, Binding { body, .. })
            | I::ForEach { body, .. }
            | I::Discard(body)
            | I::Detach { body, .. } => vec![body],
            I::Choose(branches) => branches.iter().map(|branch| &*branch.body).collect(),
            I::Call { callee, arguments, .. } => {
                let mut all: Vec<_> = arguments.iter().map(|it| &*it.value.body).collect();
                if let Callee::Apply { sorts, .. } = callee {
                    all.push(sorts);
                }
                all
            }
            _ => Vec::new(),
        }
    }

    /// Visits each instruction of a body and all inside it, parents first.
    pub fn walk<'a>(body: &'a [Instruction], visit: &mut impl FnMut(&'a Instruction)) {
        for instruction in body {
            visit(instruction);
            for inner in instruction.bodies() {
                Instruction::walk(inner, visit);
            }
        }
    }
}
