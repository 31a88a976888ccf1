//! A schema with its order and counts. Its kinds are numbered as in a [`crate::Shape`].

use std::sync::Arc;

use pleach_ir::{Definitions, Element, Name, NameClass, Pattern, Symbol, Value, normalize_space};
use pleach_paths::{Automaton, ElementKind, Input};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::nodes::{Kind, Kinds};

pub(super) const DOCUMENT: Kind = 0;
pub(super) const TEXT: Kind = 1;
pub(super) const FIRST_ELEMENT: Kind = 4;

#[derive(Default)]
pub struct Grammar {
    /// By kind. Text, comments and processing instructions have empty ones.
    declarations: Vec<Declaration>,
    by_name: FxHashMap<Name, Kinds>,
    /// The elements that have no one name.
    pub(super) open: Kinds,
    /// The attributes that some element names.
    attributes: FxHashSet<Name>,
    /// The wildcards among them.
    open_attributes: Vec<NameClass>,
}

#[derive(Default)]
pub(super) struct Declaration {
    pub(super) name: Option<NameClass>,
    pub(super) is_wildcard: bool,
    pub(super) model: Arc<Model>,
    pub(super) required: Vec<Name>,
    attributes: Vec<(NameClass, Value)>,
    /// The values of its text, if it holds nothing else.
    text: Option<Value>,
}

/// The first state is the start.
#[derive(Default)]
pub(super) struct Model {
    pub(super) states: Vec<ModelState>,
    /// All that its edges read.
    pub(super) children: Kinds,
    /// Otherwise the real one is too large, and this takes the children in any order.
    pub(super) is_exact: bool,
}

pub(super) struct ModelState {
    pub(super) is_final: bool,
    pub(super) edges: Vec<(Kinds, usize)>,
}

impl Grammar {
    /// `defaults` gives the attributes that have a default, from the definition of their element.
    pub fn new(
        input: &Input,
        definitions: &Definitions,
        defaults: impl Fn(&Symbol) -> Vec<(Name, Symbol)>,
    ) -> Option<Grammar> {
        let (kinds, contents) = (input.element_kinds(definitions)?, input.contents(definitions)?);
        let mut known = FxHashMap::default();
        let mut model = |automaton: &Option<Arc<Automaton>>, children: &[u32]| match automaton {
            Some(it) => known.entry(Arc::as_ptr(it)).or_insert_with(|| Model::of(it)).clone(),
            None => Model::loose(children),
        };
        let mut grammar = Grammar::default();
        grammar.declarations.resize_with(FIRST_ELEMENT as usize, Declaration::default);
        grammar.declarations[0].model = model(&contents.document, &kinds.roots);
        let sources = input.element_declarations();
        for (index, (element, source)) in kinds.all.iter().zip(&sources).enumerate() {
            let defaults = element.definitions.first().map(&defaults).unwrap_or_default();
            let mut required = contents.required[index].clone();
            required.retain(|name| defaults.iter().all(|it| it.0 != *name));
            grammar.declare(Declaration {
                name: Some(element.name.clone()),
                is_wildcard: element.is_wildcard,
                model: model(&contents.elements[index], &element.children),
                required,
                attributes: attributes(element, source.as_deref()),
                text: source.as_ref().and_then(|it| text(&it.content, definitions)),
            });
        }
        Some(grammar)
    }

    fn declare(&mut self, declaration: Declaration) {
        let kind = self.declarations.len() as Kind;
        match &declaration.name {
            Some(NameClass::Name(name)) => {
                self.by_name.entry(name.clone()).or_default().insert(kind)
            }
            _ => self.open.insert(kind),
        }
        for (class, _) in &declaration.attributes {
            match class {
                NameClass::Name(name) => _ = self.attributes.insert(name.clone()),
                _ if self.open_attributes.contains(class) => {}
                _ => self.open_attributes.push(class.clone()),
            }
        }
        self.declarations.push(declaration);
    }

    /// The attributes of the input have kinds too, and nothing in them.
    pub(super) fn get(&self, kind: Kind) -> Option<&Declaration> {
        self.declarations.get(kind as usize).filter(|it| !it.model.states.is_empty())
    }

    pub(super) fn all<'a>(&'a self, kinds: &'a Kinds) -> impl Iterator<Item = &'a Declaration> {
        kinds.iter().filter_map(|kind| self.get(kind))
    }

    pub(super) fn name(&self, kind: Kind) -> Option<&Name> {
        if let Some(NameClass::Name(name)) = &self.get(kind)?.name { Some(name) } else { None }
    }

    pub(super) fn names(&self, kinds: &Kinds) -> Vec<Name> {
        sorted(kinds.iter().filter_map(|kind| self.name(kind).cloned()))
    }

    /// The kinds that an element of this name can be.
    pub(super) fn named(&self, name: &Name) -> Kinds {
        let takes = |&kind: &Kind| {
            let class = self.get(kind).and_then(|it| it.name.as_ref());
            class.is_some_and(|it| it.contains(&name.namespace, &name.local))
        };
        let open: Kinds = self.open.iter().filter(takes).collect();
        self.by_name.get(name).map_or_else(|| open.clone(), |it| it.clone().union(&open))
    }

    pub(super) fn children(&self, kinds: &Kinds) -> Kinds {
        Kinds::union_of(self.all(kinds).map(|it| &it.model.children))
    }

    pub(super) fn has_attribute(&self, name: &Name) -> bool {
        self.attributes.contains(name)
            || self.open_attributes.iter().any(|it| it.contains(&name.namespace, &name.local))
    }

    pub fn has_namespace(&self, uri: &str) -> bool {
        self.by_name.keys().any(|it| *it.namespace == *uri)
    }

    pub fn has_element(&self, name: &Name) -> bool {
        self.by_name.contains_key(name)
    }

    /// The elements that a `parent` can hold, or all of them. If `before` is known to be all that
    /// it holds so far, just those that can come next.
    pub fn elements(&self, parent: Option<&Name>, before: Option<&[Name]>) -> Vec<Name> {
        let Some(parents) = parent.map(|it| self.named(it)).filter(|it| !it.is_empty()) else {
            return sorted(self.by_name.keys().cloned());
        };
        let mut next = Kinds::default();
        for Declaration { model, .. } in self.all(&parents) {
            let mut states = vec![0];
            for kinds in before.into_iter().flatten().map(|it| self.named(it)) {
                states = sorted(states.iter().flat_map(|&it| model.after(it, &kinds)));
            }
            if before.is_none() || states.is_empty() {
                next.add(&model.children);
            }
            for (kinds, _) in states.iter().flat_map(|&it| &model.states[it].edges) {
                next.add(kinds);
            }
        }
        self.names(&next)
    }

    /// The attributes of an element, or of any, each with whether it is required.
    pub fn attributes(&self, element: Option<&Name>) -> Vec<(Name, bool)> {
        let Some(kinds) = element.map(|it| self.named(it)).filter(|it| !it.is_empty()) else {
            return sorted(self.attributes.iter().map(|it| (it.clone(), false)));
        };
        let classes = self.all(&kinds).flat_map(|it| &it.attributes);
        sorted(classes.filter_map(|(class, _)| {
            let NameClass::Name(name) = class else { return None };
            Some((name.clone(), self.all(&kinds).all(|it| it.required.contains(name))))
        }))
    }

    /// The values that the schema lists for an element's attribute or text, or else what it calls
    /// their datatype.
    pub fn values(&self, element: &Name, attribute: Option<&Name>) -> Result<Vec<Symbol>, Symbol> {
        let (kinds, mut listed) = (self.named(element), Vec::new());
        for value in self.all(&kinds).flat_map(|it| it.values(attribute)) {
            match value {
                Value::Strings(all) | Value::Tokens(all) => listed.extend(all.iter().cloned()),
                Value::Data(datatype) => return Err(datatype.description.clone()),
                Value::Any => {}
            }
        }
        Ok(sorted(listed))
    }
}

impl Declaration {
    /// Nothing, if it cannot have the attribute.
    pub(super) fn values(&self, attribute: Option<&Name>) -> Vec<&Value> {
        let Some(name) = attribute else { return vec![self.text.as_ref().unwrap_or(&Value::Any)] };
        let named = self.attributes.iter().filter(|it| it.0.contains(&name.namespace, &name.local));
        named.map(|it| &it.1).collect()
    }
}

pub(super) fn may_hold(value: &Value, text: &str) -> bool {
    match value {
        Value::Any => true,
        // A DTD's tokens are listed as strings, since its parser tidies them.
        Value::Strings(all) | Value::Tokens(all) => {
            all.iter().any(|it| normalize_space(it) == normalize_space(text))
        }
        Value::Data(datatype) => datatype.members.0.as_ref().is_none_or(|it| it.may_be(text)),
    }
}

impl Model {
    fn of(automaton: &Automaton) -> Arc<Model> {
        let kind = |letter: &Option<u32>| letter.map_or(TEXT, |it| it + FIRST_ELEMENT);
        let mut model = Model { is_exact: true, ..Model::default() };
        for state in &automaton.states {
            let edges =
                state.edges.iter().map(|(all, next)| (all.iter().map(kind).collect(), *next));
            let edges: Vec<(Kinds, usize)> = edges.collect();
            model.children.add(&Kinds::union_of(edges.iter().map(|it| &it.0)));
            model.states.push(ModelState { is_final: state.is_final, edges });
        }
        Arc::new(model)
    }

    fn loose(children: &[u32]) -> Arc<Model> {
        let children: Kinds = children.iter().map(|it| it + FIRST_ELEMENT).chain([TEXT]).collect();
        let state = ModelState { is_final: true, edges: vec![(children.clone(), 0)] };
        Arc::new(Model { states: vec![state], children, is_exact: false })
    }

    pub(super) fn after<'a>(
        &'a self,
        state: usize,
        kinds: &'a Kinds,
    ) -> impl Iterator<Item = usize> {
        self.states[state].edges.iter().filter(|it| it.0.overlaps(kinds)).map(|it| it.1)
    }

    /// Whether it takes its children in any order and number.
    pub(super) fn is_free(&self) -> bool {
        self.states.iter().all(|state| {
            state.is_final && Kinds::union_of(state.edges.iter().map(|it| &it.0)) == self.children
        })
    }

    /// Whether there can be no child of these kinds, and whether there can be several.
    pub(super) fn count(&self, kinds: &Kinds) -> (bool, bool) {
        let (mut pending, mut seen) = (vec![(0, 0)], FxHashSet::from_iter([(0, 0)]));
        while let Some((state, count)) = pending.pop() {
            for (own, next) in &self.states[state].edges {
                let other = (!own.is_within(kinds)).then_some((*next, count));
                let counted = own.overlaps(kinds).then_some((*next, 2.min(count + 1)));
                pending.extend(other.into_iter().chain(counted).filter(|&it| seen.insert(it)));
            }
        }
        let can_end_with =
            |count| seen.iter().any(|it| it.1 == count && self.states[it.0].is_final);
        (can_end_with(0), can_end_with(2))
    }

    /// The first children on the shortest ways from a state to one that passes the test.
    pub(super) fn ways_to(&self, from: usize, is_goal: impl Fn(usize) -> bool) -> Kinds {
        let mut seen = FxHashSet::from_iter([from]);
        let mut front: Vec<(usize, Option<&Kinds>)> = vec![(from, None)];
        while !front.is_empty() {
            let steps = front.iter().flat_map(|&(state, first)| {
                self.states[state].edges.iter().map(move |it| (it.1, first.or(Some(&it.0))))
            });
            front = steps.filter(|it| !seen.contains(&it.0)).collect();
            let found =
                Kinds::union_of(front.iter().filter(|it| is_goal(it.0)).filter_map(|it| it.1));
            if !found.is_empty() {
                return found;
            }
            front.retain(|it| seen.insert(it.0));
        }
        Kinds::default()
    }
}

fn attributes(element: &ElementKind, source: Option<&Element>) -> Vec<(NameClass, Value)> {
    let mut declared = Vec::new();
    for item in source.into_iter().flat_map(|it| &it.attributes) {
        item.walk(&mut |attribute, _| declared.push(attribute));
    }
    let mut all = Vec::new();
    for (class, _) in &element.attributes {
        let own = declared.iter().filter(|it| it.name == *class).map(|it| it.value.clone());
        let own: Vec<Value> = own.collect();
        let values = if own.is_empty() { vec![Value::Any] } else { own };
        all.extend(values.into_iter().map(|value| (class.clone(), value)));
    }
    all
}

fn text(content: &Pattern, definitions: &Definitions) -> Option<Value> {
    match content {
        Pattern::Value(value) => Some(value.clone()),
        Pattern::Named(name, _) => text(definitions.pattern(name)?, definitions),
        _ => None,
    }
}

pub(super) fn sorted<T: Ord>(all: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut all: Vec<T> = all.into_iter().collect();
    all.sort();
    all.dedup();
    all
}
