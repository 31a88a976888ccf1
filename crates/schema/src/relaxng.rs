//! RELAX NG, in both its syntaxes, into grammars.

mod build;
mod compact;
mod lexer;
mod restrictions;
mod xml;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_datatypes::{Context, SimpleType, words::suggestion};
use pleach_ir::{NameClass, Symbol};

use crate::{
    Declaration, FileRange,
    grammar::{DEEPEST, Grammar},
    load::{Files, too_deep},
};

pub(crate) const NAMESPACE: &str = "http://relaxng.org/ns/structure/1.0";
const ANNOTATIONS: &str = "http://relaxng.org/ns/compatibility/annotations/1.0";
const XSD_DATATYPES: &str = "http://www.w3.org/2001/XMLSchema-datatypes";
const DTD_DATATYPES: &str = "http://relaxng.org/ns/compatibility/datatypes/1.0";
/// A file counts each time that it is named, since it is read anew for the namespace there.
const MOST_BYTES: usize = 64 << 20;

#[derive(Clone, Copy)]
pub(crate) enum Syntax {
    Xml,
    Compact,
}

pub(crate) fn load(path: &Path, syntax: Syntax, files: &mut Files) -> Option<Grammar> {
    let mut reader = Reader { files, open: Vec::new(), bytes: 0, depth: 0, prefixes: Vec::new() };
    let pattern = reader.read(path, syntax, &Symbol::default(), None)?;
    let prefixes = reader.prefixes;
    Some(build::grammar(&pattern, prefixes, files))
}

/// A pattern of either syntax, with the files that it names read in.
struct Pattern {
    kind: Kind,
    place: FileRange,
    documentation: Option<Arc<str>>,
    /// An attribute's `a:defaultValue`.
    default: Option<Symbol>,
}

enum Kind {
    Element(NameClass, Box<Pattern>),
    Attribute(NameClass, Box<Pattern>),
    Group(Vec<Pattern>),
    Interleave(Vec<Pattern>),
    Choice(Vec<Pattern>),
    /// The least and the most repetitions.
    Repeat(Box<Pattern>, u32, Option<u32>),
    Mixed(Box<Pattern>),
    List(Box<Pattern>),
    Ref(Symbol),
    ParentRef(Symbol),
    Empty,
    Text,
    NotAllowed,
    /// A `value` without a type.
    Token(String),
    /// With its `except`.
    Data(Arc<SimpleType>, Option<Box<Pattern>>),
    Grammar(Vec<Definition>),
}

struct Definition {
    /// `None` for `start`.
    name: Option<Symbol>,
    combine: Option<Combine>,
    pattern: Pattern,
    declaration: Declaration,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Combine {
    Choice,
    Interleave,
}

impl Pattern {
    fn new(kind: Kind, place: FileRange) -> Pattern {
        Pattern { kind, place, documentation: None, default: None }
    }
}

/// What the parsers of the two syntaxes share. They give `None` after reporting a mistake.
struct Reader<'a, 'f> {
    files: &'a mut Files<'f>,
    /// The files that are being read, outermost first.
    open: Vec<PathBuf>,
    bytes: usize,
    depth: usize,
    prefixes: Vec<(Symbol, Symbol)>,
}

impl Reader<'_, '_> {
    fn error<T>(&mut self, place: &FileRange, message: impl Into<String>) -> Option<T> {
        self.files.report(place.problem(message));
        None
    }

    /// Counts one level of nesting, which the caller gives back by lowering `depth`.
    fn descend(&mut self, place: impl FnOnce() -> FileRange) -> Option<()> {
        if self.depth >= DEEPEST {
            return self.error(&place(), too_deep());
        }
        self.depth += 1;
        Some(())
    }

    fn read(
        &mut self,
        path: &Path,
        syntax: Syntax,
        namespace: &Symbol,
        from: Option<&FileRange>,
    ) -> Option<Pattern> {
        self.open.push(self.files.loader.identity(path));
        let pattern = match syntax {
            Syntax::Xml => self.files.xml(path, from).and_then(|file| {
                self.bytes += file.start.text.len().max(4096);
                xml::parse(self, &file, namespace)
            }),
            Syntax::Compact => self.files.text(path, from).and_then(|start| {
                self.bytes += start.text.len().max(4096);
                compact::parse(self, &start, namespace)
            }),
        };
        self.open.pop();
        pattern
    }

    /// The pattern in another file. `base` is the file that `reference` is relative to.
    fn external(
        &mut self,
        reference: &str,
        base: &Path,
        place: &FileRange,
        syntax: Syntax,
        namespace: &Symbol,
    ) -> Option<Pattern> {
        if reference.contains('#') {
            return self.error(place, "a reference to a schema cannot have a fragment identifier");
        }
        let located = self.files.locate(reference, base);
        let path = located.map_err(|error| self.files.report_xml(&error, Some(place))).ok()?;
        if self.open.contains(&self.files.loader.identity(&path)) {
            return self
                .error(place, format!("`{reference}` includes itself, by way of this reference"));
        } else if self.bytes > MOST_BYTES {
            return self.error(
                place,
                "the schema's includes come to more than 64 MB, which is Pleach's limit",
            );
        }
        let syntax = match path.extension().and_then(|extension| extension.to_str()) {
            Some("rnc") => Syntax::Compact,
            Some("rng") => Syntax::Xml,
            _ => syntax,
        };
        self.descend(|| place.clone())?;
        let pattern = self.read(&path, syntax, namespace, Some(place));
        self.depth -= 1;
        pattern
    }

    /// The definitions of an included grammar, with `overrides` in place of those of their names.
    fn include(
        &mut self,
        included: Pattern,
        overrides: Vec<Definition>,
        place: &FileRange,
    ) -> Option<Vec<Definition>> {
        let Kind::Grammar(mut definitions) = included.kind else {
            return self
                .error(place, "only a grammar can be included, and this file holds a pattern");
        };
        for Definition { name, declaration, .. } in &overrides {
            if !definitions.iter().any(|original| original.name == *name) {
                let name = name.as_deref().unwrap_or("start");
                let suggestion =
                    suggestion(name, definitions.iter().filter_map(|it| it.name.as_deref()));
                self.error::<()>(
                    &declaration.place,
                    format!("the included grammar has no `{name}` to override{suggestion}"),
                );
            }
        }
        definitions.retain(|original| overrides.iter().all(|it| it.name != original.name));
        definitions.extend(overrides);
        Some(definitions)
    }

    fn datatype(
        &mut self,
        library: &str,
        name: &str,
        parameters: &[(String, String, FileRange)],
        place: &FileRange,
    ) -> Option<SimpleType> {
        let known = match (library, name) {
            ("", "string" | "token") | (DTD_DATATYPES, "ID" | "IDREF" | "IDREFS")
                if !parameters.is_empty() =>
            {
                return self.error(place, format!("this `{name}` takes no parameters; XSD's does"));
            }
            ("", "string" | "token")
            | (DTD_DATATYPES, "ID" | "IDREF" | "IDREFS")
            | (XSD_DATATYPES, _) => SimpleType::builtin(name),
            ("" | DTD_DATATYPES, _) => None,
            _ => {
                self.files.leave_unchecked(
                    place.problem(format!("the datatypes of `{library}` are not checked")),
                );
                return Some(SimpleType::string());
            }
        };
        let Some(mut datatype) = known else {
            let mend = match SimpleType::builtin(name) {
                Some(_) => format!(" outside the library `{XSD_DATATYPES}`"),
                None => suggestion(name, SimpleType::builtin_names().map(|names| names.0)),
            };
            return self.error(place, format!("there is no datatype `{name}`{mend}"));
        };
        // Unlike the facets of one step in XSD, all the patterns must match.
        for (name, value, place) in parameters {
            let mut restriction = datatype.restrict();
            let added = match &**name {
                "enumeration" | "whiteSpace" => {
                    Err(format!("`{name}` cannot be a parameter in RELAX NG"))
                }
                _ => restriction.add(name, value, &pleach_datatypes::NoContext),
            };
            added.map_err(|message| self.files.report(place.problem(message))).ok()?;
            datatype = restriction.finish();
        }
        Some(datatype)
    }

    fn value(
        &mut self,
        library: &str,
        name: &str,
        text: &str,
        context: &dyn Context,
        place: &FileRange,
    ) -> Option<Kind> {
        let datatype = self.datatype(library, name, &[], place)?;
        // Another library may count other spellings as the same value.
        if !["", XSD_DATATYPES, DTD_DATATYPES].contains(&library) {
            return Some(Kind::Data(Arc::new(datatype), None));
        }
        match datatype.only([text], context) {
            Ok(only) => Some(Kind::Data(Arc::new(only), None)),
            Err(message) => self.error(place, message),
        }
    }

    /// `base - without`, where `base` is `*` or `p:*`.
    fn name_except(
        &mut self,
        base: NameClass,
        without: NameClass,
        place: &FileRange,
    ) -> Option<NameClass> {
        let is_too_wide = |class: &NameClass| match class {
            NameClass::Namespace(_) => base != NameClass::Any,
            other => *other == NameClass::Any,
        };
        if mentions(&without, &is_too_wide) {
            return self.error(
                place,
                "an exception cannot hold a name class as wide as the one that it narrows",
            );
        }
        Some(NameClass::Except(Box::new(base), Box::new(without)))
    }

    fn attribute(&mut self, name: NameClass, value: Pattern, place: &FileRange) -> Option<Kind> {
        let is_reserved =
            |namespace: &str| namespace.trim_end_matches('/') == "http://www.w3.org/2000/xmlns";
        let is_declaration = |class: &NameClass| match class {
            NameClass::Name(name) => {
                is_reserved(&name.namespace)
                    || (name.namespace.is_empty() && &*name.local == "xmlns")
            }
            NameClass::Namespace(namespace) => is_reserved(namespace),
            _ => false,
        };
        if mentions(&name, &is_declaration) {
            return self.error(
                place,
                "`xmlns` is not an attribute in RELAX NG; give the element a namespace",
            );
        }
        Some(Kind::Attribute(name, Box::new(value)))
    }
}

fn mentions(class: &NameClass, test: &dyn Fn(&NameClass) -> bool) -> bool {
    match class {
        NameClass::Union(parts) => parts.iter().any(|part| mentions(part, test)),
        NameClass::Except(class, without) => mentions(class, test) || mentions(without, test),
        _ => test(class),
    }
}
