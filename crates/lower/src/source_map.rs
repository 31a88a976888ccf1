//! Where lowered nodes and resolved names stand in the source.

use pleach_ir::{Function, Name, NodeId, Symbol};
use pleach_syntax::{TextRange, TextSize};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceMap {
    /// By [`NodeId`]. A node comes after the nodes inside it.
    nodes: Vec<Ranges>,
    references: Vec<Reference>,
    /// Those of the whole expressions that were approximated.
    pub(crate) faithful: Vec<pleach_ir::xpath::Tree>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Ranges {
    whole: TextRange,
    focus: TextRange,
    name: TextRange,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    pub range: TextRange,
    pub target: Target,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    Pattern(Symbol),
    /// `$q`. The range of a variable leaves out the `$`.
    Query(Symbol),
    /// A parameter, or a host language's variable.
    Param(Symbol),
    /// The variable of a `for` or the like, with the range of its name there.
    Local(TextRange),
    /// `as x` or `?x`
    Binding(Symbol),
    Prefix(Symbol),
    Element(Name),
    Attribute(Name),
    Function(Function),
    /// `typeof(subject)` or `typeof(subject.variable)`. It is lowered to the name `key`, which
    /// whoever decides the assertion must define.
    Typeof {
        key: Symbol,
        subject: Symbol,
        variable: Option<Symbol>,
    },
}

impl SourceMap {
    /// All of an expression, a step with its predicates, a name, `P as x` or `?x`.
    pub fn range(&self, id: NodeId) -> Option<TextRange> {
        Some(self.get(id)?.whole)
    }

    /// What to underline: a step without its predicates, or a variable's name.
    pub fn focus(&self, id: NodeId) -> Option<TextRange> {
        Some(self.get(id)?.focus)
    }

    /// A step's focus without its axis, and without a pattern test's braces. Also the name in a
    /// call or a variable, and a binary operator.
    pub fn name(&self, id: NodeId) -> Option<TextRange> {
        Some(self.get(id)?.name)
    }

    /// The faithful tree of a whole expression, by the id that its approximation has.
    pub fn faithful(&self, id: NodeId) -> Option<&pleach_ir::xpath::Tree> {
        self.faithful.iter().find(|tree| tree.root.id == id)
    }

    /// In source order. A prefix comes before the name that it is part of.
    pub fn references(&self) -> &[Reference] {
        &self.references
    }

    /// What the pattern name at exactly this range stands for.
    pub(crate) fn pattern_at(&self, range: TextRange) -> Option<&Symbol> {
        let index = self.references.binary_search_by_key(&order(range), |it| order(it.range));
        match &self.references[index.ok()?].target {
            Target::Pattern(name) => Some(name),
            _ => None,
        }
    }

    pub(crate) fn add(&mut self, whole: TextRange, focus: TextRange, name: TextRange) -> NodeId {
        self.nodes.push(Ranges { whole, focus, name });
        NodeId(self.nodes.len() as u32 - 1)
    }

    pub(crate) fn refer(&mut self, range: TextRange, target: Target) {
        self.references.push(Reference { range, target });
    }

    pub(crate) fn finish(mut self) -> SourceMap {
        self.references.sort_by_key(|reference| order(reference.range));
        self.references.shrink_to_fit();
        self.nodes.shrink_to_fit();
        self
    }

    fn get(&self, id: NodeId) -> Option<&Ranges> {
        self.nodes.get(id.0 as usize)
    }
}

fn order(range: TextRange) -> (TextSize, TextSize) {
    (range.start(), range.end())
}
