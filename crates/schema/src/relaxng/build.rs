//! Patterns into a grammar: references are resolved, and definitions combined.

use indexmap::IndexMap;
use pleach_datatypes::{NoContext, SimpleType, words::suggestion};
use pleach_ir::{NameClass, Symbol};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Combine, Definition, Kind, Pattern, restrictions};
use crate::{
    Declaration, FileRange,
    grammar::{Body, DEEPEST, Dialect, ElementId, Grammar, Model, ModelId},
    load::{Files, too_deep},
    names::single_name,
};

pub(super) fn grammar(
    root: &Pattern,
    prefixes: Vec<(Symbol, Symbol)>,
    files: &mut Files,
) -> Grammar {
    let mut builder = Builder {
        // A part that could not be read explains any name that is missing.
        is_complete: !files.has_problems(),
        files,
        grammar: Grammar::new(Dialect::RelaxNg),
        grammars: Vec::new(),
        grammar_ids: FxHashMap::default(),
        built: FxHashMap::default(),
        pending: Vec::new(),
        depth: 0,
    };
    builder.declare(root, None);
    builder.grammar.start = builder.model(root, None);
    let mut next = 0;
    while let Some(&(element, content, within)) = builder.pending.get(next) {
        builder.grammar.elements[element].body = Body::new(builder.model(content, within));
        next += 1;
    }
    let start = builder.grammars.first().and_then(|within| within.definitions.get(&None));
    let start = start.map_or(&root.place, |all| &all[0].declaration.place).clone();
    let mut grammar = builder.grammar;
    if !files.has_problems() {
        restrictions::check(&grammar, &start, files);
    }
    suggest_prefixes(&mut grammar, prefixes);
    grammar
}

/// The root's namespace, and the schema's prefixes for the namespaces that its names are in.
fn suggest_prefixes(grammar: &mut Grammar, prefixes: Vec<(Symbol, Symbol)>) {
    let root =
        grammar.elements_in(grammar.start).find_map(|it| single_name(&grammar.elements[it].name));
    grammar.namespaces.default = root.map(|name| name.namespace.clone()).unwrap_or_default();
    let classes = grammar
        .elements
        .iter()
        .map(|it| &it.1.name)
        .chain(grammar.attributes.iter().map(|it| &it.1.name));
    let used = classes.filter_map(|class| match class {
        NameClass::Namespace(uri) => Some(uri),
        other => single_name(other).map(|name| &name.namespace),
    });
    let used: FxHashSet<_> = used.filter(|uri| !uri.is_empty()).collect();
    for (prefix, uri) in prefixes {
        if used.contains(&uri) {
            grammar.namespaces.suggest(&prefix, &uri);
        }
    }
}

/// The index of a `grammar`, or `None` outside all of them.
type GrammarId = Option<usize>;

struct Definitions<'a> {
    parent: GrammarId,
    /// `start` has no name.
    definitions: IndexMap<Option<Symbol>, Vec<&'a Definition>, FxBuildHasher>,
}

struct Builder<'a, 'r, 'f> {
    files: &'r mut Files<'f>,
    is_complete: bool,
    grammar: Grammar,
    grammars: Vec<Definitions<'a>>,
    grammar_ids: FxHashMap<*const Pattern, usize>,
    /// `None` while a definition is being built.
    built: FxHashMap<(usize, Option<Symbol>), Option<ModelId>>,
    /// Elements with their content, which may lead back to them.
    pending: Vec<(ElementId, &'a Pattern, GrammarId)>,
    depth: usize,
}

impl<'a> Builder<'a, '_, '_> {
    fn error(&mut self, place: &FileRange, message: impl Into<String>) {
        self.files.report(place.problem(message));
    }

    /// Finds the grammars, and checks every reference, also those that `start` does not reach.
    fn declare(&mut self, pattern: &'a Pattern, within: GrammarId) {
        match &pattern.kind {
            Kind::Element(_, inner)
            | Kind::Attribute(_, inner)
            | Kind::Repeat(inner, ..)
            | Kind::Mixed(inner)
            | Kind::List(inner)
            | Kind::Data(_, Some(inner)) => self.declare(inner, within),
            Kind::Group(parts) | Kind::Interleave(parts) | Kind::Choice(parts) => {
                for part in parts.iter() {
                    self.declare(part, within);
                }
            }
            Kind::Ref(name) => self.check_reference(name, within, &pattern.place),
            Kind::ParentRef(name) => {
                self.check_reference(name, self.parent(within), &pattern.place)
            }
            Kind::Grammar(all) => {
                let mut definitions = IndexMap::<_, Vec<_>, _>::default();
                for it in all.iter() {
                    definitions.entry(it.name.clone()).or_default().push(it);
                }
                for parts in definitions.values() {
                    self.check_combination(parts);
                }
                if self.is_complete && !definitions.contains_key(&None) {
                    self.error(
                        &pattern.place,
                        "this grammar has no `start`; name the schema that includes it",
                    );
                }
                let inner = self.grammars.len();
                self.grammars.push(Definitions { parent: within, definitions });
                self.grammar_ids.insert(pattern, inner);
                for it in all.iter() {
                    self.declare(&it.pattern, Some(inner));
                }
            }
            Kind::Empty | Kind::Text | Kind::NotAllowed | Kind::Token(_) | Kind::Data(_, None) => {}
        }
    }

    fn parent(&self, within: GrammarId) -> GrammarId {
        self.grammars[within?].parent
    }

    fn check_reference(&mut self, name: &Symbol, within: GrammarId, place: &FileRange) {
        let definitions = within.map(|within| &self.grammars[within].definitions);
        if self.is_complete
            && !self.files.is_full()
            && !definitions.is_some_and(|all| all.contains_key(&Some(name.clone())))
        {
            let suggestion = suggestion(
                name,
                definitions.into_iter().flat_map(|all| all.keys()).filter_map(|it| it.as_deref()),
            );
            self.error(place, format!("`{name}` is not defined{suggestion}"));
        }
    }

    fn check_combination(&mut self, parts: &[&Definition]) {
        let name = parts[0].name.as_deref().unwrap_or("start");
        if let Some(second) = parts.iter().filter(|part| part.combine.is_none()).nth(1) {
            self.error(
                &second.declaration.place,
                format!("`{name}` is defined twice; say how to combine the two"),
            );
        }
        let method = parts.iter().find_map(|part| part.combine);
        if let Some(other) =
            parts.iter().find(|part| part.combine.is_some() && part.combine != method)
        {
            self.error(
                &other.declaration.place,
                format!("`{name}` is combined both by choice and by interleave"),
            );
        }
    }

    fn model(&mut self, pattern: &'a Pattern, within: GrammarId) -> ModelId {
        if self.depth >= DEEPEST {
            self.error(&pattern.place, too_deep());
            return ModelId::FAIL;
        }
        self.depth += 1;
        let model = self.kind(pattern, within);
        self.depth -= 1;
        model
    }

    fn models(
        &mut self,
        patterns: impl IntoIterator<Item = &'a Pattern>,
        within: GrammarId,
    ) -> Vec<ModelId> {
        patterns.into_iter().map(|pattern| self.model(pattern, within)).collect()
    }

    fn kind(&mut self, pattern: &'a Pattern, within: GrammarId) -> ModelId {
        let declaration = || {
            Some(Declaration {
                place: pattern.place.clone(),
                documentation: pattern.documentation.clone(),
            })
        };
        match &pattern.kind {
            Kind::Empty => ModelId::EMPTY,
            Kind::Text => ModelId::TEXT,
            Kind::NotAllowed => ModelId::FAIL,
            Kind::Token(text) => self.tokens(vec![text]),
            Kind::Element(name, content) => {
                let element = self.grammar.element(name.clone(), declaration());
                self.pending.push((element, content, within));
                self.grammar.models.intern(Model::Element(element))
            }
            Kind::Attribute(name, value) => match self.model(value, within) {
                ModelId::FAIL => ModelId::FAIL,
                value => self.grammar.attribute(
                    name.clone(),
                    value,
                    pattern.default.clone(),
                    declaration(),
                ),
            },
            Kind::Group(parts) => {
                let parts = self.models(parts, within);
                self.grammar.models.sequence(&parts)
            }
            Kind::Interleave(parts) => {
                let parts = self.models(parts, within);
                self.grammar.models.interleave(parts)
            }
            Kind::Choice(parts) => {
                let token = |part: &'a Pattern| {
                    if let Kind::Token(text) = &part.kind { Some(&**text) } else { None }
                };
                let tokens = self.tokens(parts.iter().filter_map(token).collect());
                let others = self.models(parts.iter().filter(|part| token(part).is_none()), within);
                self.grammar.models.choice([tokens].into_iter().chain(others))
            }
            Kind::Repeat(inner, min, max) => {
                let inner = self.model(inner, within);
                self.grammar.models.repeat(inner, *min, *max)
            }
            Kind::Mixed(inner) => {
                let inner = self.model(inner, within);
                self.grammar.models.interleave(vec![ModelId::TEXT, inner])
            }
            Kind::List(items) => match self.model(items, within) {
                ModelId::FAIL => ModelId::FAIL,
                items => self.grammar.models.intern(Model::List(items)),
            },
            Kind::Data(datatype, except) => {
                let except =
                    except.as_ref().map_or(ModelId::FAIL, |except| self.model(except, within));
                let data = self.grammar.data(datatype.clone());
                self.grammar.models.except(data, except)
            }
            Kind::Ref(name) => self.definition(within, Some(name.clone()), &pattern.place),
            Kind::ParentRef(name) => {
                self.definition(self.parent(within), Some(name.clone()), &pattern.place)
            }
            Kind::Grammar(_) => self.definition(
                self.grammar_ids.get(&std::ptr::from_ref(pattern)).copied(),
                None,
                &pattern.place,
            ),
        }
    }

    /// A choice of values as one enumeration, which is tested at once.
    fn tokens(&mut self, values: Vec<&str>) -> ModelId {
        let only = (!values.is_empty()).then(|| SimpleType::token().only(values, &NoContext).ok());
        only.flatten().map_or(ModelId::FAIL, |datatype| self.grammar.data(datatype))
    }

    /// What is not defined has been reported, and is left out.
    fn definition(&mut self, within: GrammarId, name: Option<Symbol>, from: &FileRange) -> ModelId {
        let found = within.and_then(|within| {
            Some((within, self.grammars[within].definitions.get(&name)?.clone()))
        });
        let Some((index, parts)) = found else { return ModelId::EMPTY };
        if let Some(&known) = self.built.get(&(index, name.clone())) {
            return known.unwrap_or_else(|| {
                let name = name.as_deref().unwrap_or("start");
                self.error(
                    from,
                    format!("`{name}` refers to itself without an element in between"),
                );
                ModelId::EMPTY
            });
        }
        self.built.insert((index, name.clone()), None);
        let models = self.models(parts.iter().map(|part| &part.pattern), within);
        let mut model = match parts.iter().find_map(|part| part.combine) {
            Some(Combine::Interleave) => self.grammar.models.interleave(models),
            _ => self.grammar.models.choice(models),
        };
        if let Some(name) = &name {
            self.describe(model, name, &parts[0].declaration);
            model = self.grammar.define(name.clone(), model, Some(parts[0].declaration.clone()));
        }
        self.built.insert((index, name), Some(model));
        model
    }

    /// A definition that is just one element or attribute lends it its documentation.
    fn describe(&mut self, model: ModelId, name: &Symbol, definition: &Declaration) {
        let own = match self.grammar.models[model] {
            Model::Element(element) => {
                self.grammar.elements[element].label.get_or_insert(name.clone());
                &mut self.grammar.elements[element].declaration
            }
            Model::Attribute(attribute) => &mut self.grammar.attributes[attribute].declaration,
            _ => return,
        };
        if let Some(own @ Declaration { documentation: None, .. }) = own {
            own.documentation = definition.documentation.clone();
        }
    }
}
