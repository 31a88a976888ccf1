//! What is asked of the analysis, and what it answers.

use pleach_ir::{Axis, Expr, Name, NodeId, Part, Pattern, Symbol};

/// The context nodes of an expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum At {
    Document,
    /// Each node that this path selects from the document node.
    Nodes(Expr),
    /// Every node of the document.
    Anywhere,
    /// A node that may lie in another document. Only [`pleach_ir::ExprKind::SomeOf`] and `$query`
    /// lead back into the input.
    Unknown,
}

/// Whether descendant steps enter the content of a schema's wildcards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View {
    Full,
    Declared,
}

/// How far an inferred type can be trusted. It always holds every possible result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    Exact,
    /// It rests on a condition that the analysis does not model.
    AtMost,
    /// The work limit was reached, and this is a cheap bound.
    TooComplex,
}

/// A pattern with the helper names that it mentions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Described {
    pub pattern: Pattern,
    /// Fresh names, which clash with none in scope.
    pub helpers: Vec<(Symbol, Pattern)>,
}

impl Described {
    /// The definitions that the pattern and its helpers mention.
    pub fn names(&self) -> impl Iterator<Item = &Symbol> {
        let patterns = [&self.pattern].into_iter().chain(self.helpers.iter().map(|(_, it)| it));
        patterns.flat_map(|pattern| Part::Pattern(pattern).names())
    }
}

/// The type of one result of a path, or of a variable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inferred {
    pub described: Described,
    pub precision: Precision,
    /// Proved to have no value.
    pub empty: bool,
    /// What the results can be, or `None` if their names are unbounded.
    pub labels: Option<Vec<Label>>,
    /// Only where [`crate::Analysis::summarizing`] asked for it, and some node can be a result.
    pub summary: Option<crate::Summary>,
}

impl Inferred {
    /// The type in its most readable form, and how far that can be trusted.
    pub fn shown(&self) -> (&Described, Precision) {
        match &self.summary {
            Some(it) if it.is_shown_wider => (&it.shown, it.precision.max(Precision::AtMost)),
            Some(it) => (&it.shown, it.precision),
            None => (&self.described, self.precision),
        }
    }
}

/// The kind and name of a node.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Label {
    Element(Name),
    Attribute(Name),
    Text,
    Comment,
    Instruction,
    Document,
}

impl Label {
    pub fn name(&self) -> Option<&Name> {
        if let Label::Element(name) | Label::Attribute(name) = self { Some(name) } else { None }
    }
}

/// How many results there are for each context node. Only what is proved is claimed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cardinality {
    Zero,
    ExactlyOne,
    AtMostOne,
    AtLeastOne,
    AnyNumber,
}

/// The answer to "is there a document such that ...?"
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Search {
    /// Proved: there is none.
    Impossible,
    /// A candidate. It may rest on unknown conditions, so run it before showing it.
    Found(Example),
    TooComplex,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Example {
    /// A document, or for a type, a sequence of nodes.
    pub xml: String,
    /// Which of the two `xml` holds.
    pub shape: Shape,
    /// Whether it was built without guessing at an unknown condition or a datatype.
    pub certain: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A document node.
    Document,
    /// Any number of elements, text nodes, comments and processing instructions.
    Content,
    /// One attribute, as `name="value"` after the namespace declaration that it needs.
    Attribute,
}

/// The nodes that a step can stand on: for completion, and for saying what was expected.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Candidates {
    /// Each with the definitions that declare it; for an attribute, those of its element.
    pub labels: Vec<(Label, Vec<Symbol>)>,
    /// A wildcard allows other names too.
    pub open: bool,
    /// The values of those nodes, where a schema enumerates them.
    pub values: Vec<Symbol>,
}

/// Something that the analysis proved about a part of an expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    /// The step, predicate or literal concerned.
    pub id: NodeId,
    pub kind: FindingKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FindingKind {
    Dead(Dead),
    /// The predicate filters nothing.
    AlwaysTrue,
    Pitfall(Pitfall),
    TooComplex,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dead {
    /// [`View::Declared`] if only wildcard content could match.
    pub view: View,
    pub cause: Cause,
    /// It stands under `not()` or `empty()`.
    pub negated: bool,
    /// It is one branch of a `|` or an `or`, and another branch is alive.
    pub beside_live: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// No node on the axis passes the step's node test.
    Step {
        axis: Axis,
        /// What the context nodes can be; empty if there are too many kinds to tell.
        context: Vec<Label>,
        /// What the axis does lead to.
        found: Vec<Label>,
        /// Whether the schema declares the step's name anywhere.
        name_exists: bool,
        /// Whether other nodes of the context's kinds do have such a neighbour.
        is_narrowed: bool,
        mistake: Mistake,
        /// The earlier predicate that the step contradicts, as in `table[not(tr)]/tr`.
        ruled_out_by: Option<NodeId>,
        mend: Option<Mend>,
    },
    /// The literal is none of the values that the schema lists.
    Value { allowed: Vec<Symbol>, nearest: Option<Symbol>, mistake: Mistake },
    /// The predicate is never true, though each path in it is alive.
    Predicate,
    /// An `intersect` or `except` leaves nothing.
    Disjoint,
}

impl Cause {
    pub fn mistake(&self) -> Option<Mistake> {
        match self {
            Cause::Step { mistake, .. } | Cause::Value { mistake, .. } => Some(*mistake),
            Cause::Predicate | Cause::Disjoint => None,
        }
    }
}

/// What kind of mistake a dead name or value looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    /// The schema lacks it, and it is one slip from something that could stand there.
    Slip,
    /// The same local name could stand there, in another namespace.
    Prefix,
    /// The schema has it, but not there.
    Misplaced,
    /// The schema lacks it, and nothing that could stand there is one slip away.
    UnknownName,
}

/// A change to a dead step, which has been tried. With a new name, that step is alive, and no other
/// name would get the path further. With any other change, the whole path is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mend {
    Spelling(Name),
    /// The same local name, in any of these namespaces.
    Namespace(Vec<Name>),
    /// `text()` for `text`, or `false()` for `false`.
    Brackets,
    /// The context node is that node already: `.`
    Context,
    /// The node lies deeper: `//` is missing.
    Descendant,
    /// The step fits the parent: `../` is missing.
    Parent,
    /// The node lies on this axis: an attribute for a child, or an ancestor for the parent.
    Axis(Axis),
    /// The node lies only on this axis, which runs the other way.
    Opposite(Axis),
}

/// Valid XPath that seldom means what its author thinks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pitfall {
    /// On the predicate of `//a[1]`: it counts within each parent, so several nodes can result.
    PositionPerParent,
    /// On the path in `s[//h]`: it searches the whole document, where `.//h` could match.
    AbsoluteInPredicate,
    /// On the predicate of `ancestor::d[1]`: it counts backwards, and there can be several.
    ReversePosition,
    /// On the argument of `contains(text(), "b")`: only the first of several nodes is read.
    FirstNodeOnly,
    /// On `@c != "x"`: false where there is no `@c`, or true where another node does equal it.
    NotEqual { absent: bool },
    /// On the predicate of `a[0]` or `a[-1]`: positions start at 1.
    ImpossiblePosition { negative: bool },
}

/// Why a path has no equivalent pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Untranslatable {
    /// Its place, and words for it such as "a comparison of two paths".
    Construct(NodeId, Symbol),
    TooComplex,
}

/// A path without redundant parts, proved equal to the one given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Simplified {
    Path(Expr),
    /// XPath cannot say it with forward axes; this pattern binds `x` to the same nodes.
    Pattern(Described),
    /// Reverse axes remain, as the path looks above its context node or cannot be translated.
    NotForward(Expr),
}
