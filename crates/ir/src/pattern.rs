//! Regular tree patterns, as users write them and as schemas are imported.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::{Definitions, Expr, NameClass, NodeId, Symbol};

/// A set of node sequences, possibly with variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    /// `none`
    None,
    /// `()`
    Empty,
    /// `any`: any sequence of nodes.
    Any,
    /// `anyone`: any one element.
    AnyElement,
    /// `text`: any run of text nodes, or none.
    Text,
    /// `text()`, which covers `space()`.
    TextNode,
    /// `space()`: one whitespace-only text node.
    Space,
    Comment,
    /// `processing-instruction()`, with an optional target.
    Instruction(Option<Symbol>),
    /// `node()`: one node of any kind.
    Node,
    /// Content without child elements whose string value is in the set. It stands only as a whole
    /// content (through names, `|`, `?`, `&` and `-`), and there it sees layout too.
    Value(Value),
    Element(Arc<Element>),
    /// One attribute node, outside an attribute list.
    Attribute(Arc<Attribute>),
    /// `document-node(P)` or `document-node(= P)`
    Document(Box<Pattern>, Layout),
    /// A reference into [`crate::Definitions`].
    Named(Symbol, NodeId),
    /// `P[XPATH]`: one node that matches and satisfies a downward predicate.
    Filter(Box<Pattern>, Arc<Expr>),
    /// `P*`, `P+`, `P?` and `P^min..max`.
    Repeat {
        pattern: Box<Pattern>,
        min: u32,
        max: Option<u32>,
    },
    /// `P as x`
    Bind(Box<Pattern>, Symbol, NodeId),
    Sequence(Vec<Pattern>),
    /// `interleave(P, Q, ...)`: every shuffle of one match of each.
    Interleave(Vec<Pattern>),
    Intersection(Vec<Pattern>),
    Difference(Box<Pattern>, Box<Pattern>),
    Union(Vec<Pattern>),
}

/// `name{attributes, content}`
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Element {
    pub name: NameClass,
    pub attributes: Vec<Attributes>,
    /// `!`: an attribute that `attributes` does not name is forbidden.
    pub closed: bool,
    pub layout: Layout,
    pub content: Pattern,
    /// It stands for an imported schema's wildcard, or for what lies inside one. The declared
    /// view does not enter it.
    pub wildcard: bool,
}

/// Whether a content pattern sees comments, processing instructions and whitespace-only text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    /// `a{P}`
    Skipped,
    /// `a{= P}`
    Seen,
}

/// One item of an attribute list.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Attributes {
    /// `@a{V}`: the element has an attribute of this name class with such a value.
    One(Attribute),
    /// `@a{V} as x`: the same, binding each such attribute in turn.
    Bind(Attribute, Symbol, NodeId),
    /// `@a{V}?`: every attribute of this name class, if there is any, has such a value.
    /// `@a{V}? as x`: the same, binding each such attribute in turn, or nothing if there is none.
    /// `(@a, @b)?`: the group holds, or none of the names that it mentions is present.
    Optional(Box<Attributes>),
    /// `(@a, @b)`: all hold.
    Group(Vec<Attributes>),
    /// `(@a | @b)`: one holds, and no name that only the others mention is present.
    Choice(Vec<Attributes>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Attribute {
    pub name: NameClass,
    pub value: Value,
}

/// A set of strings.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Any,
    /// `"x" | "y"`: exactly these.
    Strings(Vec<Symbol>),
    /// `token("x" | "y")`: these, once whitespace is normalised.
    Tokens(Vec<Symbol>),
    /// A schema's datatype. The analysis treats it as an unknown condition.
    Data(Arc<Datatype>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Datatype {
    /// Describes the set completely, facets included: equal descriptions mean equal sets.
    pub description: Symbol,
    /// Whether the empty string is a member.
    pub allows_empty: bool,
    /// What an example document may use as a member.
    pub sample: Sample,
    pub members: Members,
}

/// What decides which strings a datatype has, if anything does. The description already tells
/// datatypes apart, so all of these are equal.
#[derive(Clone, Debug, Default)]
pub struct Members(pub Option<Arc<dyn Lexical>>);

/// A set of strings that can be asked about its members. Where it cannot tell, it says yes.
pub trait Lexical: std::fmt::Debug + Send + Sync {
    /// The local name of the built-in type of XSD that it restricts.
    fn builtin(&self) -> &'static str;

    fn may_be(&self, text: &str) -> bool;

    /// Whether some member has the value of this number, however it is written.
    fn may_equal(&self, number: f64) -> bool;
}

impl PartialEq for Members {
    fn eq(&self, _: &Members) -> bool {
        true
    }
}

impl Eq for Members {}

impl std::hash::Hash for Members {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Sample {
    Text(Symbol),
    /// A name that no other ID in the document has.
    Id,
    /// The name of an ID in the document.
    IdRef,
}

impl Pattern {
    pub fn named(name: impl Into<Symbol>) -> Pattern {
        Pattern::Named(name.into(), NodeId::NONE)
    }

    /// An open element that skips layout: `name{content}`.
    pub fn element(name: NameClass, content: Pattern) -> Pattern {
        Element::new(name, content).into()
    }

    /// `document-node(content)`
    pub fn document(content: Pattern) -> Pattern {
        Pattern::Document(Box::new(content), Layout::Skipped)
    }

    pub fn repeat(self, min: u32, max: Option<u32>) -> Pattern {
        match (min, max) {
            (1, Some(1)) => self,
            _ => Pattern::Repeat { pattern: Box::new(self), min, max },
        }
    }

    pub fn optional(self) -> Pattern {
        self.repeat(0, Some(1))
    }

    pub fn star(self) -> Pattern {
        self.repeat(0, None)
    }

    /// The members of a union, or else the pattern itself.
    pub fn alternatives(&self) -> &[Pattern] {
        match self {
            Pattern::Union(all) => all,
            single => std::slice::from_ref(single),
        }
    }

    pub fn as_element(&self) -> Option<&Arc<Element>> {
        if let Pattern::Element(element) = self { Some(element) } else { None }
    }

    /// A flat concatenation, without `()`.
    pub fn sequence(parts: impl IntoIterator<Item = Pattern>) -> Pattern {
        let flat = parts.into_iter().flat_map(|part| match part {
            Pattern::Sequence(inner) => inner,
            Pattern::Empty => Vec::new(),
            other => vec![other],
        });
        Pattern::join(flat.collect(), Pattern::Empty, Pattern::Sequence)
    }

    /// A flat union, without `none`.
    pub fn union(parts: impl IntoIterator<Item = Pattern>) -> Pattern {
        let flat = parts.into_iter().flat_map(|part| match part {
            Pattern::Union(inner) => inner,
            Pattern::None => Vec::new(),
            other => vec![other],
        });
        Pattern::join(flat.collect(), Pattern::None, Pattern::Union)
    }

    /// A flat intersection, without `any`.
    pub fn intersection(parts: impl IntoIterator<Item = Pattern>) -> Pattern {
        let flat = parts.into_iter().flat_map(|part| match part {
            Pattern::Intersection(inner) => inner,
            Pattern::Any => Vec::new(),
            other => vec![other],
        });
        Pattern::join(flat.collect(), Pattern::Any, Pattern::Intersection)
    }

    fn join(mut parts: Vec<Pattern>, unit: Pattern, many: fn(Vec<Pattern>) -> Pattern) -> Pattern {
        if parts.len() > 1 { many(parts) } else { parts.pop().unwrap_or(unit) }
    }

    /// The patterns directly inside this one. Names are not unfolded, predicates not entered.
    pub fn children(&self) -> impl Iterator<Item = &Pattern> {
        let (many, last): (&[Pattern], Option<&Pattern>) = match self {
            Pattern::Element(element) => (&[], Some(&element.content)),
            Pattern::Document(pattern, _)
            | Pattern::Filter(pattern, _)
            | Pattern::Repeat { pattern, .. }
            | Pattern::Bind(pattern, ..) => (&[], Some(pattern)),
            Pattern::Sequence(parts)
            | Pattern::Interleave(parts)
            | Pattern::Intersection(parts)
            | Pattern::Union(parts) => (parts, None),
            Pattern::Difference(left, right) => (std::slice::from_ref(left), Some(right)),
            _ => (&[], None),
        };
        many.iter().chain(last)
    }

    pub fn children_mut(&mut self) -> impl Iterator<Item = &mut Pattern> {
        let (many, last): (&mut [Pattern], Option<&mut Pattern>) = match self {
            Pattern::Element(element) => (&mut [], Some(&mut Arc::make_mut(element).content)),
            Pattern::Document(pattern, _)
            | Pattern::Filter(pattern, _)
            | Pattern::Repeat { pattern, .. }
            | Pattern::Bind(pattern, ..) => (&mut [], Some(pattern)),
            Pattern::Sequence(parts)
            | Pattern::Interleave(parts)
            | Pattern::Intersection(parts)
            | Pattern::Union(parts) => (parts, None),
            Pattern::Difference(left, right) => (std::slice::from_mut(left), Some(right)),
            _ => (&mut [], None),
        };
        many.iter_mut().chain(last)
    }

    /// The variables that this pattern binds itself, by `as` or in its attribute list.
    pub fn bound_here(&self) -> Vec<&Symbol> {
        let mut variables = Vec::new();
        match self {
            Pattern::Bind(_, variable, _) => variables.push(variable),
            Pattern::Element(element) => {
                for item in &element.attributes {
                    item.walk(&mut |_, variable| variables.extend(variable));
                }
            }
            _ => {}
        }
        variables
    }

    /// The variables that a match binds, through names too, each once.
    pub fn variables(&self, definitions: &Definitions) -> Vec<Symbol> {
        let mut variables = Vec::new();
        self.walk_unfolded(definitions, &mut |part| {
            variables.extend(part.bound_here().into_iter().cloned())
        });
        let mut seen = FxHashSet::default();
        variables.retain(|variable| seen.insert(variable.clone()));
        variables
    }

    /// Like [`Pattern::walk`], and then once through each definition that is reached.
    pub fn walk_unfolded<'a>(
        &'a self,
        definitions: &'a Definitions,
        visit: &mut impl FnMut(&'a Pattern),
    ) {
        let (mut pending, mut unfolded) = (vec![self], FxHashSet::default());
        while let Some(pattern) = pending.pop() {
            pattern.walk(&mut |part| {
                visit(part);
                if let Pattern::Named(name, _) = part
                    && unfolded.insert(name)
                {
                    pending.extend(definitions.pattern(name));
                }
            });
        }
    }

    /// Visits this pattern and all inside it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Pattern)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }
}

impl Element {
    pub fn new(name: NameClass, content: Pattern) -> Element {
        let (attributes, layout) = (Vec::new(), Layout::Skipped);
        Element { name, attributes, closed: false, layout, content, wildcard: false }
    }
}

impl From<Element> for Pattern {
    fn from(element: Element) -> Pattern {
        Pattern::Element(Arc::new(element))
    }
}

impl Attributes {
    pub fn one(name: NameClass, value: Value) -> Attributes {
        Attributes::One(Attribute { name, value })
    }

    pub fn optional(self) -> Attributes {
        Attributes::Optional(Box::new(self))
    }

    /// Visits every attribute that the item mentions, with the variable that binds it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Attribute, Option<&'a Symbol>)) {
        match self {
            Attributes::One(attribute) => visit(attribute, None),
            Attributes::Bind(attribute, variable, _) => visit(attribute, Some(variable)),
            Attributes::Optional(inner) => inner.walk(visit),
            Attributes::Group(items) | Attributes::Choice(items) => {
                for item in items {
                    item.walk(visit);
                }
            }
        }
    }
}
