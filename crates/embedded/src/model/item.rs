//! One template, function, global variable, key or rule.

use std::sync::{Arc, OnceLock};

use pleach_ir::{Name, Namespaces, Number, Symbol, xpath::Version};
use pleach_syntax::TextSize;

use super::{Instruction, Place, Text};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    pub signature: Signature,
    pub expressions: Vec<Expression>,
    /// In the order in which they come into scope.
    pub variables: Vec<Variable>,
    pub body: Vec<Instruction>,
}

/// Where the parts of an item are written.
#[derive(Debug)]
pub struct ItemMap {
    read: Arc<Places>,
    /// How much later in the file they are than where they were read.
    shift: TextSize,
    /// A keystroke moves hundreds of items, and the places of few are asked for.
    shifted: OnceLock<Box<Places>>,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Places {
    pub(super) texts: Vec<Text>,
    pub(super) sites: Vec<Place>,
}

/// An expression of one item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ExprId(pub u32);

/// A variable or parameter of one item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub u32);

/// A name or an instruction of one item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SiteId(pub u32);

/// All that other items can know of an item without reading its body.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub kind: ItemKind,
    pub parameters: Vec<Parameter>,
    /// The type that its result is declared to have.
    pub result: Option<ExprId>,
    /// The Schematron pattern that it stands in, by its number in the module.
    pub group: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ItemKind {
    Template(Template),
    Function {
        name: NameRef,
        /// EXSLT's functions see their caller's context node.
        keeps_focus: bool,
    },
    /// A global variable or parameter. Its body declares it last.
    Global(NameRef),
    Key {
        name: NameRef,
        pattern: ExprId,
    },
    AttributeSet(NameRef),
    Mode {
        name: NameRef,
        /// It declares that the last of several matching templates wins.
        is_lenient: bool,
    },
    /// Declares, as its result, the type of the context item of global variables.
    GlobalContext,
    Rule(Rule),
    /// Runs at the input's document node.
    Start,
    /// Runs at the document node of every document that is read.
    EveryDocument,
    /// Runs on nodes of which nothing is known.
    Detached,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Template {
    pub name: Option<NameRef>,
    pub pattern: Option<ExprId>,
    /// Empty for `#all`.
    pub modes: Vec<NameRef>,
    pub priority: Option<Number>,
    /// It may be left out, or have another priority, for reasons that are not known.
    pub is_conditional: bool,
    /// It spells out what a mode does with a node that no template matches.
    pub is_built_in: bool,
    /// A processor may start with it.
    pub is_initial: bool,
}

/// A Schematron rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    pub context: ExprId,
    /// It takes only the nodes that no earlier rule of its group does.
    pub is_exclusive: bool,
    /// It checks other documents than the input.
    pub is_for_other_documents: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Parameter {
    pub name: NameRef,
    pub is_tunnel: bool,
    pub is_required: bool,
}

/// A name of the host language, where it is written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NameRef {
    pub name: Name,
    pub site: SiteId,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expression {
    pub text: Symbol,
    pub context: Arc<StaticContext>,
    pub role: Role,
    /// The innermost local variable.
    pub scope: Option<VariableId>,
    /// Whatever includes it may bind more prefixes and variables.
    pub is_fragment: bool,
    /// A processor may never read it as XPath: it is conditional, or belongs to an extension.
    pub is_tentative: bool,
    /// It is evaluated as the stylesheet is compiled, as a `use-when` is.
    pub is_static: bool,
    /// Its default namespace is computed, so it is not known which nodes its names mean.
    pub has_unknown_names: bool,
    /// An instruction around it catches its errors.
    pub is_caught: bool,
}

/// All that it takes to parse an expression.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct StaticContext {
    pub namespaces: Namespaces,
    pub version: Version,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Value,
    /// A match pattern or a rule's context.
    Pattern,
    /// The test of a `report`, which a good document fails.
    Absence,
    /// The test of an assertion. The body of its branch runs if it fails.
    Assertion,
    /// It may give at most one item.
    SortKey,
    /// Not written, but what an instruction selects by default.
    Implied,
    /// The nothing between the braces of `{}`, where something may yet be typed.
    Blank,
    /// No expression, but a sequence type.
    Type,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    pub name: NameRef,
    /// The name with its prefix.
    pub written: Symbol,
    pub kind: VariableKind,
    /// Another declaration or an extension may give it another value.
    pub is_uncertain: bool,
    /// The innermost variable in whose scope it is declared.
    pub outer: Option<VariableId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableKind {
    Variable,
    Parameter {
        is_tunnel: bool,
    },
    /// An instruction binds it without naming it.
    Implicit,
}

/// The name that stands for the mode without one.
pub fn unnamed_mode() -> Name {
    Name::new("", "#unnamed")
}

/// The implicit variable that holds the value of `current-group()`.
pub fn current_group() -> Name {
    Name::new("", "current-group()")
}

impl StaticContext {
    /// What a name of the host language stands for.
    pub fn expand(&self, written: &str) -> Name {
        expand(written, &self.namespaces)
    }
}

/// With an unbound prefix, a name equals only itself.
pub(crate) fn expand(written: &str, namespaces: &Namespaces) -> Name {
    if let Some((uri, local)) = written.strip_prefix("Q{").and_then(|it| it.split_once('}')) {
        return Name::new(uri.trim(), local);
    }
    let bound = |(prefix, local)| Some(Name::new(namespaces.uri(prefix)?, local));
    written.split_once(':').and_then(bound).unwrap_or_else(|| Name::new(Symbol::default(), written))
}

impl Variable {
    /// Whether its declaration alone says what its value is.
    pub fn is_settled(&self) -> bool {
        self.kind == VariableKind::Variable && !self.is_uncertain
    }
}

impl SiteId {
    /// The element that declares the item.
    pub const DECLARATION: SiteId = SiteId(0);
}

impl ExprId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl VariableId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Signature {
    /// The pattern that chooses the nodes on which the item runs.
    pub fn pattern(&self) -> Option<ExprId> {
        match &self.kind {
            ItemKind::Template(template) => template.pattern,
            ItemKind::Key { pattern, .. } => Some(*pattern),
            ItemKind::Rule(rule) => Some(rule.context),
            _ => None,
        }
    }

    /// The name that it declares.
    pub fn name(&self) -> Option<&NameRef> {
        match &self.kind {
            ItemKind::Template(template) => template.name.as_ref(),
            ItemKind::Function { name, .. }
            | ItemKind::Global(name)
            | ItemKind::Key { name, .. }
            | ItemKind::AttributeSet(name)
            | ItemKind::Mode { name, .. } => Some(name),
            _ => None,
        }
    }
}

impl Item {
    pub fn expression_ids(&self) -> impl Iterator<Item = ExprId> + use<> {
        (0..self.expressions.len() as u32).map(ExprId)
    }

    /// The local variables around an expression, innermost first.
    pub fn locals(&self, expression: ExprId) -> impl Iterator<Item = &Variable> {
        let variable = |id: VariableId| &self.variables[id.index()];
        let innermost = self.expressions[expression.index()].scope.map(variable);
        std::iter::successors(innermost, move |inner| inner.outer.map(variable))
    }
}

impl ItemMap {
    pub(super) fn new(places: Places) -> ItemMap {
        ItemMap { read: Arc::new(places), shift: TextSize::default(), shifted: OnceLock::new() }
    }

    pub(super) fn shifted(&self, shift: TextSize) -> ItemMap {
        ItemMap { read: self.read.clone(), shift: self.shift + shift, shifted: OnceLock::new() }
    }

    fn places(&self) -> &Places {
        if self.shift == TextSize::default() {
            return &self.read;
        }
        self.shifted.get_or_init(|| {
            Box::new(Places {
                texts: self.read.texts.iter().map(|it| it.shifted(self.shift)).collect(),
                sites: self.read.sites.iter().map(|it| it.shifted(self.shift)).collect(),
            })
        })
    }

    pub fn text(&self, expression: ExprId) -> &Text {
        &self.places().texts[expression.index()]
    }

    pub fn site(&self, site: SiteId) -> &Place {
        &self.places().sites[site.0 as usize]
    }

    /// The same for a site that may be of an earlier text of the item.
    pub fn find_site(&self, site: SiteId) -> Option<&Place> {
        self.places().sites.get(site.0 as usize)
    }
}

impl PartialEq for ItemMap {
    fn eq(&self, other: &ItemMap) -> bool {
        self.places() == other.places()
    }
}
