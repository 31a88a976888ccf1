//! Patterns into a grammar: references are resolved, and definitions combined.

use indexmap::IndexMap;
use pleach_datatypes::{NoContext, SimpleType, words::suggestion};
use pleach_ir::{NameClass, Symbol};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{Combine, Definition, Kind, Pattern, restrictions};
use crate::{
    Declaration, Place,
    grammar::{Body, DEEPEST, Dialect, ElementId, Grammar, Term, TermId},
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
        scopes: Vec::new(),
        scope_of: FxHashMap::default(),
        built: FxHashMap::default(),
        pending: Vec::new(),
        depth: 0,
    };
    builder.declare(root, None);
    builder.grammar.start = builder.term(root, None);
    let mut next = 0;
    while let Some(&(element, content, scope)) = builder.pending.get(next) {
        builder.grammar.elements[element].body = Body::new(builder.term(content, scope));
        next += 1;
    }
    let start = builder.scopes.first().and_then(|scope| scope.definitions.get(&None));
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
        if used.contains(&uri)
            && grammar.namespaces.uri(&prefix).is_none()
            && grammar.namespaces.prefix(&uri).is_none()
        {
            grammar.namespaces.bind(prefix, uri);
        }
    }
}

/// The index of a `grammar`, or `None` outside all of them.
type ScopeId = Option<usize>;

struct Scope<'a> {
    parent: ScopeId,
    /// `start` has no name.
    definitions: IndexMap<Option<Symbol>, Vec<&'a Definition>, FxBuildHasher>,
}

struct Builder<'a, 'r, 'f> {
    files: &'r mut Files<'f>,
    is_complete: bool,
    grammar: Grammar,
    scopes: Vec<Scope<'a>>,
    scope_of: FxHashMap<*const Pattern, usize>,
    /// `None` while a definition is being built.
    built: FxHashMap<(usize, Option<Symbol>), Option<TermId>>,
    /// Elements with their content, which may lead back to them.
    pending: Vec<(ElementId, &'a Pattern, ScopeId)>,
    depth: usize,
}

impl<'a> Builder<'a, '_, '_> {
    fn error(&mut self, place: &Place, message: impl Into<String>) {
        self.files.report(place.problem(message));
    }

    /// Finds the grammars, and checks every reference, also those that `start` does not reach.
    fn declare(&mut self, pattern: &'a Pattern, scope: ScopeId) {
        match &pattern.kind {
            Kind::Element(_, inner) | Kind::Attribute(_, inner) | Kind::Repeat(inner, ..) => {
                self.declare(inner, scope)
            }
            Kind::Mixed(inner) | Kind::List(inner) | Kind::Data(_, Some(inner)) => {
                self.declare(inner, scope)
            }
            Kind::Group(parts) | Kind::Interleave(parts) | Kind::Choice(parts) => {
                parts.iter().for_each(|part| self.declare(part, scope));
            }
            Kind::Ref(name) => self.check_reference(name, scope, &pattern.place),
            Kind::ParentRef(name) => self.check_reference(name, self.parent(scope), &pattern.place),
            Kind::Grammar(all) => {
                let mut definitions = IndexMap::<_, Vec<_>, _>::default();
                all.iter().for_each(|it| definitions.entry(it.name.clone()).or_default().push(it));
                definitions.values().for_each(|parts| self.check_combination(parts));
                if self.is_complete && !definitions.contains_key(&None) {
                    self.error(
                        &pattern.place,
                        "this grammar has no `start`; name the schema that includes it",
                    );
                }
                let inner = self.scopes.len();
                self.scopes.push(Scope { parent: scope, definitions });
                self.scope_of.insert(pattern, inner);
                all.iter().for_each(|it| self.declare(&it.pattern, Some(inner)));
            }
            Kind::Empty | Kind::Text | Kind::NotAllowed | Kind::Token(_) | Kind::Data(_, None) => {}
        }
    }

    fn parent(&self, scope: ScopeId) -> ScopeId {
        self.scopes[scope?].parent
    }

    fn check_reference(&mut self, name: &Symbol, scope: ScopeId, place: &Place) {
        let definitions = scope.map(|scope| &self.scopes[scope].definitions);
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

    fn term(&mut self, pattern: &'a Pattern, scope: ScopeId) -> TermId {
        if self.depth >= DEEPEST {
            self.error(&pattern.place, too_deep());
            return TermId::FAIL;
        }
        self.depth += 1;
        let term = self.kind(pattern, scope);
        self.depth -= 1;
        term
    }

    fn terms(
        &mut self,
        patterns: impl IntoIterator<Item = &'a Pattern>,
        scope: ScopeId,
    ) -> Vec<TermId> {
        patterns.into_iter().map(|pattern| self.term(pattern, scope)).collect()
    }

    fn kind(&mut self, pattern: &'a Pattern, scope: ScopeId) -> TermId {
        let declaration = || {
            Some(Declaration {
                place: pattern.place.clone(),
                documentation: pattern.documentation.clone(),
            })
        };
        match &pattern.kind {
            Kind::Empty => TermId::EMPTY,
            Kind::Text => TermId::TEXT,
            Kind::NotAllowed => TermId::FAIL,
            Kind::Token(text) => self.tokens(vec![text]),
            Kind::Element(name, content) => {
                let element = self.grammar.element(name.clone(), declaration());
                self.pending.push((element, content, scope));
                self.grammar.terms.intern(Term::Element(element))
            }
            Kind::Attribute(name, value) => match self.term(value, scope) {
                TermId::FAIL => TermId::FAIL,
                value => self.grammar.attribute(
                    name.clone(),
                    value,
                    pattern.default.clone(),
                    declaration(),
                ),
            },
            Kind::Group(parts) => {
                let parts = self.terms(parts, scope);
                self.grammar.terms.sequence(&parts)
            }
            Kind::Interleave(parts) => {
                let parts = self.terms(parts, scope);
                self.grammar.terms.interleave(parts)
            }
            Kind::Choice(parts) => {
                let token = |part: &'a Pattern| {
                    if let Kind::Token(text) = &part.kind { Some(&**text) } else { None }
                };
                let tokens = self.tokens(parts.iter().filter_map(token).collect());
                let others = self.terms(parts.iter().filter(|part| token(part).is_none()), scope);
                self.grammar.terms.choice([tokens].into_iter().chain(others))
            }
            Kind::Repeat(inner, min, max) => {
                let inner = self.term(inner, scope);
                self.grammar.terms.repeat(inner, *min, *max)
            }
            Kind::Mixed(inner) => {
                let inner = self.term(inner, scope);
                self.grammar.terms.interleave(vec![TermId::TEXT, inner])
            }
            Kind::List(items) => match self.term(items, scope) {
                TermId::FAIL => TermId::FAIL,
                items => self.grammar.terms.intern(Term::List(items)),
            },
            Kind::Data(datatype, except) => {
                let except =
                    except.as_ref().map_or(TermId::FAIL, |except| self.term(except, scope));
                let data = self.grammar.data(datatype.clone());
                self.grammar.terms.except(data, except)
            }
            Kind::Ref(name) => self.definition(scope, Some(name.clone()), &pattern.place),
            Kind::ParentRef(name) => {
                self.definition(self.parent(scope), Some(name.clone()), &pattern.place)
            }
            Kind::Grammar(_) => self.definition(
                self.scope_of.get(&std::ptr::from_ref(pattern)).copied(),
                None,
                &pattern.place,
            ),
        }
    }

    /// A choice of values as one enumeration, which is tested at once.
    fn tokens(&mut self, values: Vec<&str>) -> TermId {
        let only = (!values.is_empty()).then(|| SimpleType::token().only(values, &NoContext).ok());
        only.flatten().map_or(TermId::FAIL, |datatype| self.grammar.data(datatype))
    }

    /// What is not defined has been reported, and is left out.
    fn definition(&mut self, scope: ScopeId, name: Option<Symbol>, from: &Place) -> TermId {
        let found = scope
            .and_then(|scope| Some((scope, self.scopes[scope].definitions.get(&name)?.clone())));
        let Some((index, parts)) = found else { return TermId::EMPTY };
        if let Some(&known) = self.built.get(&(index, name.clone())) {
            return known.unwrap_or_else(|| {
                let name = name.as_deref().unwrap_or("start");
                self.error(
                    from,
                    format!("`{name}` refers to itself without an element in between"),
                );
                TermId::EMPTY
            });
        }
        self.built.insert((index, name.clone()), None);
        let terms = self.terms(parts.iter().map(|part| &part.pattern), scope);
        let mut term = match parts.iter().find_map(|part| part.combine) {
            Some(Combine::Interleave) => self.grammar.terms.interleave(terms),
            _ => self.grammar.terms.choice(terms),
        };
        if let Some(name) = &name {
            self.describe(term, name, &parts[0].declaration);
            term = self.grammar.define(name.clone(), term, Some(parts[0].declaration.clone()));
        }
        self.built.insert((index, name), Some(term));
        term
    }

    /// A definition that is just one element or attribute lends it its documentation.
    fn describe(&mut self, term: TermId, name: &Symbol, definition: &Declaration) {
        let own = match self.grammar.terms[term] {
            Term::Element(element) => {
                self.grammar.elements[element].label.get_or_insert(name.clone());
                &mut self.grammar.elements[element].declaration
            }
            Term::Attribute(attribute) => &mut self.grammar.attributes[attribute].declaration,
            _ => return,
        };
        if let Some(own @ Declaration { documentation: None, .. }) = own {
            own.documentation = definition.documentation.clone();
        }
    }
}
