//! The one form into which every kind of schema is read.
//!
//! It is RELAX NG's simplified form, in which attributes and children share one content model,
//! plus counted repetition for XSD, and intersection and difference for Pleach's own types.

use std::{ops::Index, sync::Arc};

use indexmap::IndexSet;
use pleach_datatypes::SimpleType;
use pleach_ir::{Layout, Name, NameClass, Namespaces, Symbol};
use pleach_xml::dtd::Dtd;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::{
    Declaration, Problem,
    arena::{Arena, id},
    xsd,
};

/// How deeply a content model may nest, counting through the definitions that it uses.
pub(crate) const DEEPEST: usize = 1_000;
/// By how many items a sequence may outgrow the whole schema once its definitions are written out.
pub(crate) const LONGEST: usize = 100_000;

#[derive(Debug)]
pub(crate) struct Grammar {
    pub(crate) dialect: Dialect,
    pub(crate) models: Models,
    /// The content of the document node.
    pub(crate) start: ModelId,
    pub(crate) start_layout: Layout,
    pub(crate) elements: Arena<Element>,
    pub(crate) attributes: Arena<Attribute>,
    pub(crate) defines: Arena<Define>,
    pub(crate) datatypes: Arena<Arc<SimpleType>>,
    pub(crate) namespaces: Namespaces,
    pub(crate) unchecked: Vec<Problem>,
}

/// The kind of schema, with the rules that only it has.
#[derive(Debug)]
pub(crate) enum Dialect {
    Dtd(Arc<Dtd>),
    Xsd(Box<xsd::Rules>),
    RelaxNg,
    Pleach,
}

#[derive(Debug)]
pub(crate) struct Element {
    pub(crate) name: NameClass,
    /// The name as a DTD has it, with its prefix in place of a namespace.
    pub(crate) written: Option<Name>,
    pub(crate) body: Body,
    /// Tells this declaration from others of the same name, such as `Person.name`.
    pub(crate) label: Option<Symbol>,
    pub(crate) declaration: Option<Declaration>,
}

/// What an element holds: its attributes and its children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Body {
    pub(crate) model: ModelId,
    pub(crate) layout: Layout,
}

#[derive(Debug)]
pub(crate) struct Attribute {
    pub(crate) name: NameClass,
    pub(crate) written: Option<Name>,
    pub(crate) value: ModelId,
    /// The value that it has where a document leaves it out.
    pub(crate) default: Option<Symbol>,
    pub(crate) declaration: Option<Declaration>,
}

/// Content that has a name in the schema.
#[derive(Debug)]
pub(crate) struct Define {
    pub(crate) name: Symbol,
    pub(crate) model: ModelId,
    pub(crate) declaration: Option<Declaration>,
}

/// A content model: a regular expression over attributes, children and values. Those without parts
/// are called *leaves*.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Model {
    Fail,
    Empty,
    /// Any run of text nodes, or any value.
    Text,
    Leaf(Leaf),
    Element(ElementId),
    Attribute(AttributeId),
    /// A whole value or content of this type. In a list, one item.
    Data(DatatypeId),
    /// A whole value or content whose whitespace-separated items match.
    List(ModelId),
    Ref(DefineId),
    /// Long sequences nest to the right, so that their suffixes are shared.
    Then(ModelId, ModelId),
    Interleave(Arc<[ModelId]>),
    Choice(Arc<[ModelId]>),
    Repeat {
        model: ModelId,
        min: u32,
        max: Option<u32>,
    },
    Both(ModelId, ModelId),
    Except(ModelId, ModelId),
}

/// One node that is neither an element nor an attribute.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Leaf {
    Text,
    Space,
    Comment,
    Instruction(Option<Symbol>),
}

id!(ModelId);
id!(ElementId for Element);
id!(AttributeId for Attribute);
id!(DefineId for Define);
id!(DatatypeId for Arc<SimpleType>);

/// Each model is stored once. The constructors simplify: `a, ()` is `a`, and `a, fail` is `fail`.
#[derive(Clone, Debug)]
pub(crate) struct Models(IndexSet<Model, FxBuildHasher>);

impl ModelId {
    pub(crate) const FAIL: ModelId = ModelId(0);
    pub(crate) const EMPTY: ModelId = ModelId(1);
    pub(crate) const TEXT: ModelId = ModelId(2);
}

impl Default for Body {
    fn default() -> Body {
        Body::new(ModelId::FAIL)
    }
}

impl Body {
    pub(crate) const fn new(model: ModelId) -> Body {
        Body { model, layout: Layout::Skipped }
    }
}

impl Grammar {
    pub(crate) fn new(dialect: Dialect) -> Grammar {
        Grammar {
            dialect,
            models: Models([Model::Fail, Model::Empty, Model::Text].into_iter().collect()),
            start: ModelId::FAIL,
            start_layout: Layout::Skipped,
            elements: Arena::default(),
            attributes: Arena::default(),
            defines: Arena::default(),
            datatypes: Arena::default(),
            namespaces: Namespaces::default(),
            unchecked: Vec::new(),
        }
    }

    pub(crate) fn xsd(&self) -> Option<&xsd::Rules> {
        match &self.dialect {
            Dialect::Xsd(rules) => Some(rules),
            _ => None,
        }
    }

    /// Such an element has no body of its own: its name decides what it may hold.
    pub(crate) fn is_xsd_wildcard(&self, element: ElementId) -> bool {
        self.xsd().is_some_and(|rules| rules.is_wildcard(element))
    }

    pub(crate) fn dtd(&self) -> Option<&Arc<Dtd>> {
        match &self.dialect {
            Dialect::Dtd(dtd) => Some(dtd),
            _ => None,
        }
    }

    /// Declares an element, whose body is filled in later.
    pub(crate) fn element(
        &mut self,
        name: NameClass,
        declaration: Option<Declaration>,
    ) -> ElementId {
        let body = Body::default();
        self.elements.push(Element { name, written: None, body, label: None, declaration })
    }

    pub(crate) fn attribute(
        &mut self,
        name: NameClass,
        value: ModelId,
        default: Option<Symbol>,
        declaration: Option<Declaration>,
    ) -> ModelId {
        let attribute =
            self.attributes.push(Attribute { name, written: None, value, default, declaration });
        self.models.intern(Model::Attribute(attribute))
    }

    pub(crate) fn data(&mut self, datatype: impl Into<Arc<SimpleType>>) -> ModelId {
        let datatype = self.datatypes.push(datatype.into());
        self.models.intern(Model::Data(datatype))
    }

    /// Gives a model a name, unless it is too small to need one.
    pub(crate) fn define(
        &mut self,
        name: Symbol,
        model: ModelId,
        declaration: Option<Declaration>,
    ) -> ModelId {
        if matches!(
            self.models[model],
            Model::Fail | Model::Empty | Model::Text | Model::Element(_)
        ) {
            return model;
        }
        let define = self.defines.push(Define { name, model, declaration });
        self.models.intern(Model::Ref(define))
    }

    /// The models inside `root` that have no parts, in order and without entering elements.
    pub(crate) fn leaves(&self, models: &Models, root: ModelId) -> Vec<ModelId> {
        let (mut pending, mut seen, mut leaves) = (vec![root], FxHashSet::default(), Vec::new());
        while let Some(model) = pending.pop() {
            if seen.insert(model) {
                let before = pending.len();
                self.for_each_part(&models[model], |part| pending.push(part));
                pending[before..].reverse();
                if pending.len() == before {
                    leaves.push(model);
                }
            }
        }
        leaves
    }

    /// The element declarations that `root` mentions.
    pub(crate) fn elements_in(&self, root: ModelId) -> impl Iterator<Item = ElementId> {
        self.leaves(&self.models, root).into_iter().filter_map(|leaf| match self.models[leaf] {
            Model::Element(element) => Some(element),
            _ => None,
        })
    }

    pub(crate) fn for_each_part(&self, model: &Model, mut visit: impl FnMut(ModelId)) {
        match *model {
            Model::Ref(define) => visit(self.defines[define].model),
            Model::Repeat { model, .. } => visit(model),
            Model::Then(a, b) | Model::Both(a, b) | Model::Except(a, b) => {
                [a, b].into_iter().for_each(visit)
            }
            Model::Interleave(ref parts) | Model::Choice(ref parts) => {
                parts.iter().copied().for_each(visit)
            }
            _ => {}
        }
    }

    /// A fact about every model, each worked out from those of its parts. Only for grammars whose
    /// definitions recurse through elements alone, where a model is made after its parts.
    pub(crate) fn bottom_up<T>(
        &self,
        mut fact: impl FnMut(&Model, &PerModel<T>) -> T,
    ) -> PerModel<T> {
        let mut facts = PerModel(Vec::with_capacity(self.models.len()));
        for model in &self.models.0 {
            let next = fact(model, &facts);
            facts.0.push(next);
        }
        facts
    }

    /// Whether some model nests more deeply than [`DEEPEST`], and so must not be recursed into.
    pub(crate) fn is_too_deep(&self) -> bool {
        let depths = self.bottom_up(|model, depths: &PerModel<usize>| match *model {
            Model::Then(first, rest) => depths[rest].max(depths[first] + 1),
            Model::List(items) => depths[items] + 1,
            _ => {
                let mut depth = 0;
                self.for_each_part(model, |part| depth = depth.max(depths[part] + 1));
                depth
            }
        });
        depths.0.iter().any(|&depth| depth > DEEPEST)
    }

    /// How many items each model has in a row, with its definitions written out, and a repetition
    /// with this minimum as so many `copies`. The type engine needs a state for each item. The
    /// branches of a choice share their states, so only the longest counts.
    pub(crate) fn lengths(&self, copies: fn(u32) -> usize) -> PerModel<usize> {
        self.bottom_up(|model, lengths: &PerModel<usize>| {
            let (mut sum, mut longest) = (0_usize, 1);
            self.for_each_part(model, |part| {
                sum = sum.saturating_add(lengths[part]);
                longest = longest.max(lengths[part]);
            });
            match *model {
                Model::Then(..) | Model::Interleave(_) => sum,
                Model::Repeat { min, .. } => longest.saturating_mul(copies(min)),
                _ => longest,
            }
        })
    }

    /// The first definition or element that is longer than [`LONGEST`] allows. Definitions that
    /// each use the one before twice get there in a few lines.
    pub(crate) fn too_long(&self) -> Option<Option<&Declaration>> {
        let lengths = self.lengths(|_| 1);
        let defines = self.defines.iter().map(|(_, it)| (it.model, &it.declaration));
        let elements = self.elements.iter().map(|(_, it)| (it.body.model, &it.declaration));
        let most = LONGEST + self.models.len();
        let (_, declaration) = defines.chain(elements).find(|&(model, _)| lengths[model] > most)?;
        Some(declaration.as_ref())
    }
}

/// One value for each model.
pub(crate) struct PerModel<T>(Vec<T>);

impl<T> Index<ModelId> for PerModel<T> {
    type Output = T;

    fn index(&self, model: ModelId) -> &T {
        &self.0[usize::from(model)]
    }
}

impl Models {
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn intern(&mut self, model: Model) -> ModelId {
        self.0.insert_full(model).0.into()
    }

    pub(crate) fn then(&mut self, first: ModelId, rest: ModelId) -> ModelId {
        match (first, rest) {
            (ModelId::FAIL, _) | (_, ModelId::FAIL) => ModelId::FAIL,
            (ModelId::EMPTY, only) | (only, ModelId::EMPTY) => only,
            _ => self.intern(Model::Then(first, rest)),
        }
    }

    pub(crate) fn sequence(&mut self, parts: &[ModelId]) -> ModelId {
        parts.iter().rfold(ModelId::EMPTY, |rest, &first| self.then(first, rest))
    }

    /// The parts of a sequence; any other model is its own only part.
    pub(crate) fn sequence_parts(&self, model: ModelId) -> Vec<ModelId> {
        let (mut parts, mut rest) = (Vec::new(), model);
        while let Model::Then(first, next) = self[rest] {
            parts.push(first);
            rest = next;
        }
        parts.push(rest);
        parts
    }

    pub(crate) fn interleave(&mut self, mut parts: Vec<ModelId>) -> ModelId {
        parts.retain(|&part| part != ModelId::EMPTY);
        match parts[..] {
            [] => ModelId::EMPTY,
            [only] => only,
            _ if parts.contains(&ModelId::FAIL) => ModelId::FAIL,
            _ => self.intern(Model::Interleave(parts.into())),
        }
    }

    /// Keeps the order of first mention.
    pub(crate) fn choice(&mut self, parts: impl IntoIterator<Item = ModelId>) -> ModelId {
        let mut flat = IndexSet::<_, FxBuildHasher>::default();
        for part in parts {
            match &self[part] {
                Model::Fail => {}
                Model::Choice(inner) => flat.extend(inner.iter().copied()),
                _ => _ = flat.insert(part),
            }
        }
        match flat.len() {
            0 => ModelId::FAIL,
            1 => flat[0],
            _ => self.intern(Model::Choice(flat.into_iter().collect())),
        }
    }

    pub(crate) fn repeat(&mut self, model: ModelId, min: u32, max: Option<u32>) -> ModelId {
        match (&self[model], min, max) {
            (Model::Empty, ..) | (_, _, Some(0)) | (Model::Fail, 0, _) => ModelId::EMPTY,
            (Model::Fail | Model::Text | Model::Repeat { min: 0, max: None, .. }, ..)
            | (_, 1, Some(1)) => model,
            // `(a^1..3)^2..4` is `a^2..12`. That needs an inner minimum of 0 or 1: `(a^2)^1..2`
            // has no three `a`s.
            (&Model::Repeat { model, min: least @ (0 | 1), max: most }, ..) => {
                self.repeat(model, min * least, max.zip(most).and_then(|(a, b)| a.checked_mul(b)))
            }
            _ => self.intern(Model::Repeat { model, min, max }),
        }
    }

    pub(crate) fn optional(&mut self, model: ModelId) -> ModelId {
        self.repeat(model, 0, Some(1))
    }

    pub(crate) fn star(&mut self, model: ModelId) -> ModelId {
        self.repeat(model, 0, None)
    }

    /// Text and the elements, in any order and number.
    pub(crate) fn mixed(&mut self, elements: impl IntoIterator<Item = ModelId>) -> ModelId {
        let item = self.choice([ModelId::TEXT].into_iter().chain(elements));
        self.star(item)
    }

    /// Any number of comments and processing instructions.
    pub(crate) fn asides(&mut self) -> ModelId {
        let leaves =
            [Leaf::Comment, Leaf::Instruction(None)].map(|it| self.intern(Model::Leaf(it)));
        let item = self.choice(leaves);
        self.star(item)
    }

    pub(crate) fn both(&mut self, left: ModelId, right: ModelId) -> ModelId {
        match (left, right) {
            (ModelId::FAIL, _) | (_, ModelId::FAIL) => ModelId::FAIL,
            _ if left == right => left,
            _ => self.intern(Model::Both(left, right)),
        }
    }

    pub(crate) fn except(&mut self, left: ModelId, right: ModelId) -> ModelId {
        match (left, right) {
            _ if left == right => ModelId::FAIL,
            (ModelId::FAIL, _) | (_, ModelId::FAIL) => left,
            _ => self.intern(Model::Except(left, right)),
        }
    }
}

impl Index<ModelId> for Models {
    type Output = Model;

    fn index(&self, model: ModelId) -> &Model {
        &self.0[usize::from(model)]
    }
}
