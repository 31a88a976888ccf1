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
    Declaration, FileRange, Problem,
    grammar::{Attribute, Body, Dialect, ElementId, Grammar, Model, ModelId},
    load::Files,
    names::single_name,
    problem::tidy,
};

pub(crate) fn load(path: &Path, files: &mut Files) -> Option<Grammar> {
    let dtd = files.loader.dtd(Resource::File(path));
    files.watch(path);
    for path in dtd.files.iter().filter_map(|file| file.path.as_ref()) {
        files.watch(path);
    }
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
    let (ids, models): (Vec<_>, Vec<_>) = (dtd.elements.iter().enumerate())
        .map(|(index, element)| {
            let declaration = builder.declaration(element.span, element.comment);
            let id = builder.grammar.element(expansion.element(index), declaration);
            builder.grammar.elements[id].written = Some(written(&element.name));
            let model = builder.grammar.models.intern(Model::Element(id));
            builder.elements.insert(&element.name, model);
            (id, model)
        })
        .unzip();
    builder.grammar.start = builder.grammar.models.choice(models);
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
fn places(dtd: &Dtd) -> Vec<FileRange> {
    let start = |file: &dtd::File| {
        FileRange::file(file.path.as_deref().unwrap_or(Path::new("-")), file.text.clone())
    };
    dtd.files.iter().map(start).collect()
}

fn place(places: &[FileRange], span: Span) -> Option<FileRange> {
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
    places: Vec<FileRange>,
    grammar: Grammar,
    expansion: &'a Expansion<'a>,
    elements: FxHashMap<&'a str, ModelId>,
    /// A parameter entity gives many elements the same declaration, which is then built once.
    attributes: FxHashMap<(u32, u32), (&'a dtd::Attribute, ModelId)>,
    types: FxHashMap<&'static str, ModelId>,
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
        let attributes = self.grammar.models.interleave(attributes);
        let (content, layout) = match &element.content {
            Content::Empty => (ModelId::EMPTY, Layout::Seen),
            Content::Any => (self.any(), Layout::Skipped),
            Content::Mixed(names) => {
                let elements: Vec<_> = names.iter().map(|name| self.element(name)).collect();
                (self.grammar.models.mixed(elements), Layout::Skipped)
            }
            Content::Children(particle) => (self.particle(particle), Layout::Skipped),
        };
        Body { model: self.grammar.models.then(attributes, content), layout }
    }

    fn any(&mut self) -> ModelId {
        *self.types.entry("ANY").or_insert_with(|| {
            let content = self.grammar.models.mixed([self.grammar.start]);
            self.grammar.define("ANY".into(), content, None)
        })
    }

    /// A content model may name an undeclared element, but no valid document has one.
    fn element(&self, name: &str) -> ModelId {
        self.elements.get(name).copied().unwrap_or(ModelId::FAIL)
    }

    fn particle(&mut self, particle: &Particle) -> ModelId {
        let mut parts =
            |parts: &[Particle]| parts.iter().map(|it| self.particle(it)).collect::<Vec<_>>();
        let model = match &particle.term {
            dtd::ParticleKind::Name(name) => self.element(name),
            dtd::ParticleKind::Sequence(items) => {
                let items = parts(items);
                self.grammar.models.sequence(&items)
            }
            dtd::ParticleKind::Choice(items) => {
                let items = parts(items);
                self.grammar.models.choice(items)
            }
        };
        let (min, max) = match particle.repeat {
            Repeat::Once => (1, Some(1)),
            Repeat::Optional => (0, Some(1)),
            Repeat::Star => (0, None),
            Repeat::Plus => (1, None),
        };
        self.grammar.models.repeat(model, min, max)
    }

    fn attribute(&mut self, attribute: &'a dtd::Attribute) -> ModelId {
        let key = (attribute.span.file, attribute.span.start);
        if let Some(&(known, model)) = self.attributes.get(&key)
            && (&known.name, &known.kind, &known.default)
                == (&attribute.name, &attribute.kind, &attribute.default)
        {
            return model;
        }
        let declared = Attribute {
            name: self.expansion.attribute(&attribute.name),
            written: Some(written(&attribute.name)),
            value: self.value(attribute),
            default: attribute.default.value().map(Into::into),
            declaration: self.declaration(attribute.span, attribute.comment),
        };
        let declared = self.grammar.attributes.push(declared);
        let mut model = self.grammar.models.intern(Model::Attribute(declared));
        if !matches!(attribute.default, AttributeDefault::Required) {
            model = self.grammar.models.optional(model);
        }
        self.attributes.insert(key, (attribute, model));
        model
    }

    fn value(&mut self, attribute: &dtd::Attribute) -> ModelId {
        let name = type_name(&attribute.kind);
        let only = match (&attribute.default, &attribute.kind) {
            (AttributeDefault::Fixed(value), _) => std::slice::from_ref(value),
            (_, AttributeKind::Enumeration(values) | AttributeKind::Notation(values)) => values,
            (_, AttributeKind::Cdata) => return ModelId::TEXT,
            _ => {
                return *self
                    .types
                    .entry(name)
                    .or_insert_with(|| self.grammar.data(datatype(name)));
            }
        };
        match datatype(name).only(only.iter().map(|value| &**value), &NoContext) {
            Ok(datatype) => self.grammar.data(datatype),
            Err(_) => ModelId::FAIL,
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
