//! DTDs into grammars.

mod faults;
mod namespaces;
mod versions;

use std::{path::Path, sync::Arc};

use pleach_datatypes::{NoContext, SimpleType};
use pleach_ir::{Layout, Name};
use pleach_xml::{
    ErrorKind, Resource,
    dtd::{self, AttributeDefault, AttributeKind, Content, Dtd, Particle, Repeat, Span},
};
use rustc_hash::FxHashMap;

use self::namespaces::Expansion;
pub(crate) use self::{faults::faults, versions::demands_beyond};
use crate::{
    Declaration, Place, Problem,
    grammar::{Attribute, Body, Dialect, ElementId, Grammar, Term, TermId},
    load::Files,
    names::single_name,
    place::tidy,
};

pub(crate) fn load(path: &Path, files: &mut Files) -> Option<Grammar> {
    let dtd = files.loader.dtd(Resource::File(path));
    files.watch(path);
    dtd.files.iter().filter_map(|file| file.path.as_ref()).for_each(|path| files.watch(path));
    for error in &dtd.errors {
        files.report_xml(error, None);
        if let (ErrorKind::Missing, Some(from), Some(place)) =
            (&error.kind, &error.file, &error.place)
        {
            // The error stands on a reference, whose file is to be watched for.
            let reference = place.excerpt.get(place.highlight.clone()).unwrap_or_default();
            let name = reference.trim_matches(['%', ';']);
            if let Some(system) = system_identifier(&dtd, name) {
                _ = files.locate(system, from);
            }
        }
    }
    if dtd.elements.is_empty() && !files.has_problems() {
        let start = places(&dtd).into_iter().next();
        files.report(Problem { message: "this DTD declares no elements".to_owned(), place: start });
    }
    (!dtd.elements.is_empty()).then(|| grammar(Arc::new(dtd)))
}

/// The last literal in the declaration of a parameter entity.
fn system_identifier<'a>(dtd: &'a Dtd, entity: &str) -> Option<&'a str> {
    let mut declarations = dtd.files.iter().flat_map(|file| file.text.split("<!ENTITY").skip(1));
    let declaration =
        declarations.find(|it| it.split_ascii_whitespace().take(2).eq(["%", entity]))?;
    declaration.split('>').next()?.rsplit(['"', '\'']).nth(1)
}

pub(crate) fn grammar(dtd: Arc<Dtd>) -> Grammar {
    let expansion = Expansion::new(&dtd);
    let mut builder = Builder {
        dtd: &dtd,
        places: places(&dtd),
        grammar: Grammar::new(Dialect::Dtd(dtd.clone())),
        expansion: &expansion,
        elements: FxHashMap::default(),
        attributes: FxHashMap::default(),
        types: FxHashMap::default(),
    };
    let (ids, terms): (Vec<_>, Vec<_>) = (dtd.elements.iter().enumerate())
        .map(|(index, element)| {
            let declaration = builder.declaration(element.span, element.comment);
            let id = builder.grammar.element(expansion.element(index), declaration);
            builder.grammar.elements[id].written = Some(written(&element.name));
            let term = builder.grammar.terms.intern(Term::Element(id));
            builder.elements.insert(&element.name, term);
            (id, term)
        })
        .unzip();
    builder.grammar.start = builder.grammar.terms.choice(terms);
    for (id, element) in ids.into_iter().zip(&dtd.elements) {
        builder.grammar.elements[id].body = builder.body(element);
    }
    Grammar { namespaces: expansion.suggestion(), ..builder.grammar }
}

/// Whether the element needs no namespace declaration but those that it may have itself.
pub(crate) fn can_be_root(grammar: &Grammar, element: ElementId) -> bool {
    let element = &grammar.elements[element];
    let (Some(dtd), Some(Name { namespace: prefix, local })) = (grammar.dtd(), &element.written)
    else {
        return true;
    };
    let declares =
        |name: &str, attribute: &str| dtd.attributes(name).iter().any(|it| &*it.name == attribute);
    match &**prefix {
        "" => element.name.contains("", local) || declares(local, "xmlns"),
        _ => {
            single_name(&element.name).is_none()
                || declares(&format!("{prefix}:{local}"), &format!("xmlns:{prefix}"))
        }
    }
}

/// The start of each file.
fn places(dtd: &Dtd) -> Vec<Place> {
    let start = |file: &dtd::File| {
        Place::file(file.path.as_deref().unwrap_or(Path::new("-")), file.text.clone())
    };
    dtd.files.iter().map(start).collect()
}

fn place(places: &[Place], span: Span) -> Option<Place> {
    Some(places.get(span.file as usize)?.at(span.start as usize..span.end as usize))
}

fn written(name: &dtd::Name) -> Name {
    match name.split_once(':') {
        Some((prefix, local)) => Name::new(prefix, local),
        None => Name::new(pleach_ir::Symbol::default(), name.clone()),
    }
}

struct Builder<'a> {
    dtd: &'a Dtd,
    places: Vec<Place>,
    grammar: Grammar,
    expansion: &'a Expansion<'a>,
    elements: FxHashMap<&'a str, TermId>,
    /// A parameter entity gives many elements the same declaration, which is then built once.
    attributes: FxHashMap<(u32, u32), (&'a dtd::Attribute, TermId)>,
    types: FxHashMap<&'static str, TermId>,
}

impl<'a> Builder<'a> {
    fn declaration(&self, span: Span, comment: Option<Span>) -> Option<Declaration> {
        // A row of dots or equals signs is a heading for a part of the file.
        let is_prose =
            |text: &&str| !text.contains("....") && !text.contains("====") && !text.contains("<!");
        let text = comment.map(|comment| self.dtd.text(comment)).filter(is_prose);
        // DocBook marks its descriptions so.
        let documentation = text.and_then(|text| tidy(text.strip_prefix("doc:").unwrap_or(text)));
        Some(Declaration { place: place(&self.places, span)?, documentation })
    }

    fn body(&mut self, element: &'a dtd::Element) -> Body {
        let attributes =
            self.dtd.attributes(&element.name).iter().map(|it| self.attribute(it)).collect();
        let attributes = self.grammar.terms.interleave(attributes);
        let mixed = |grammar: &mut Grammar, elements: Vec<TermId>| {
            let items = grammar.terms.choice([TermId::TEXT].into_iter().chain(elements));
            grammar.terms.star(items)
        };
        let (content, layout) = match &element.content {
            Content::Empty => (TermId::EMPTY, Layout::Seen),
            Content::Any => (self.any(), Layout::Skipped),
            Content::Mixed(names) => {
                let elements = names.iter().map(|name| self.element(name)).collect();
                (mixed(&mut self.grammar, elements), Layout::Skipped)
            }
            Content::Children(particle) => (self.particle(particle), Layout::Skipped),
        };
        Body { term: self.grammar.terms.then(attributes, content), layout }
    }

    fn any(&mut self) -> TermId {
        *self.types.entry("ANY").or_insert_with(|| {
            let items = self.grammar.terms.choice([TermId::TEXT, self.grammar.start]);
            let content = self.grammar.terms.star(items);
            self.grammar.define("ANY".into(), content, None)
        })
    }

    /// A content model may name an undeclared element, but no valid document has one.
    fn element(&self, name: &str) -> TermId {
        self.elements.get(name).copied().unwrap_or(TermId::FAIL)
    }

    fn particle(&mut self, particle: &Particle) -> TermId {
        let mut parts =
            |parts: &[Particle]| parts.iter().map(|it| self.particle(it)).collect::<Vec<_>>();
        let term = match &particle.term {
            dtd::ParticleKind::Name(name) => self.element(name),
            dtd::ParticleKind::Sequence(items) => {
                let items = parts(items);
                self.grammar.terms.sequence(&items)
            }
            dtd::ParticleKind::Choice(items) => {
                let items = parts(items);
                self.grammar.terms.choice(items)
            }
        };
        let (min, max) = match particle.repeat {
            Repeat::Once => (1, Some(1)),
            Repeat::Optional => (0, Some(1)),
            Repeat::Star => (0, None),
            Repeat::Plus => (1, None),
        };
        self.grammar.terms.repeat(term, min, max)
    }

    fn attribute(&mut self, attribute: &'a dtd::Attribute) -> TermId {
        let key = (attribute.span.file, attribute.span.start);
        if let Some(&(known, term)) = self.attributes.get(&key)
            && (&known.name, &known.kind, &known.default)
                == (&attribute.name, &attribute.kind, &attribute.default)
        {
            return term;
        }
        let declared = Attribute {
            name: self.expansion.attribute(&attribute.name),
            written: Some(written(&attribute.name)),
            value: self.value(attribute),
            default: match &attribute.default {
                AttributeDefault::Fixed(text) | AttributeDefault::Value(text) => Some(text.clone()),
                AttributeDefault::Required | AttributeDefault::Implied => None,
            },
            declaration: self.declaration(attribute.span, attribute.comment),
        };
        let declared = self.grammar.attributes.push(declared);
        let mut term = self.grammar.terms.intern(Term::Attribute(declared));
        if !matches!(attribute.default, AttributeDefault::Required) {
            term = self.grammar.terms.optional(term);
        }
        self.attributes.insert(key, (attribute, term));
        term
    }

    fn value(&mut self, attribute: &dtd::Attribute) -> TermId {
        let name = type_name(&attribute.kind);
        let only = match (&attribute.default, &attribute.kind) {
            (AttributeDefault::Fixed(value), _) => std::slice::from_ref(value),
            (_, AttributeKind::Enumeration(values) | AttributeKind::Notation(values)) => values,
            (_, AttributeKind::Cdata) => return TermId::TEXT,
            _ => {
                return *self
                    .types
                    .entry(name)
                    .or_insert_with(|| self.grammar.data(datatype(name)));
            }
        };
        match datatype(name).only(only.iter().map(|value| &**value), &NoContext) {
            Ok(datatype) => self.grammar.data(datatype),
            Err(_) => TermId::FAIL,
        }
    }
}

/// XSD's name for the type.
fn type_name(kind: &AttributeKind) -> &'static str {
    match kind {
        AttributeKind::Cdata => "string",
        AttributeKind::Id => "ID",
        AttributeKind::IdRef => "IDREF",
        AttributeKind::IdRefs => "IDREFS",
        AttributeKind::Entity => "ENTITY",
        AttributeKind::Entities => "ENTITIES",
        AttributeKind::NmToken | AttributeKind::Notation(_) | AttributeKind::Enumeration(_) => {
            "NMTOKEN"
        }
        AttributeKind::NmTokens => "NMTOKENS",
    }
}

fn datatype(name: &str) -> SimpleType {
    SimpleType::builtin(name).unwrap_or_else(SimpleType::string)
}
