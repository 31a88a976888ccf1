//! What a stylesheet writes, held against the schema of its result.
//!
//! Each item becomes a [`Sketch`]: its constructors, calls and choices, and nothing else. The
//! content of each element is then *run* through the automaton of its content model. Take
//!
//! ```xml
//! <xsl:template match="item"><item><xsl:copy-of select="tag"/><name/></item></xsl:template>
//! ```
//!
//! where both schemas say `item = name, tag*`. The run walks the input's automaton beside the
//! output's. With no `tag`, it ends well. With one, it fails, and its *trail* holds the fact that the
//! `item` has a `tag`. Facts about one node must fit together, so a test for `tag` and a loop over
//! `tag` agree. A test that is not modelled goes both ways and leaves a doubt in the trail. A failure
//! without a doubt happens on some valid input.

mod check;
mod content;
mod describe;
mod dispatch;
mod grammar;
mod order;
mod run;
mod sketch;
mod trail;
mod writers;

use pleach_ir::{Name, Symbol};

pub use self::{
    check::check,
    describe::describe,
    dispatch::{Sketches, Stylesheet},
    grammar::Grammar,
    order::LateAttribute,
    sketch::{Literals, Sketch},
};
use crate::nodes::{Anchor, ItemId};

/// A place in a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Spot {
    pub item: ItemId,
    pub at: Anchor,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub problem: Problem,
    /// The element whose content is at fault, and its name. The document node has neither.
    pub parent: Option<(Spot, Name)>,
    /// What writes the node that is at fault.
    pub culprit: Option<Spot>,
    /// The call in the parent's own item that leads to the culprit, if that is in another.
    pub call: Option<Spot>,
    /// What is not modelled, and decides whether it happens.
    pub doubt: Option<Spot>,
    /// An input on which it happens, if it takes a special one.
    pub input: Option<Input>,
    /// It happens whenever the parent is built.
    pub is_always: bool,
    /// The culprit is the copy of a node of the input.
    pub is_copy: bool,
    /// The node is built in a variable or a message, and may never get to the result.
    pub is_temporary: bool,
}

/// A node of the input. Its children and attributes are written as in a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Input {
    /// `None` is the document node.
    pub element: Option<Name>,
    pub with: Vec<pleach_paths::Label>,
    pub without: Vec<pleach_paths::Label>,
}

/// A child is an element, or text if it has no name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Problem {
    /// The schema has no such element.
    UnknownElement(Name),
    /// No element of the schema has this attribute.
    UnknownAttribute(Name),
    /// The parent never holds it.
    Forbidden(Option<Name>),
    /// One of these must come before it.
    Early(Option<Name>, Vec<Name>),
    /// Its turn has passed.
    Late(Option<Name>),
    TooMany(Name),
    /// One of these must yet come.
    Incomplete(Vec<Name>),
    ForbiddenAttribute(Name),
    MissingAttribute(Name),
    /// Of an attribute, or of the parent's text.
    Value(Option<Name>, Symbol),
}
