//! One `xi:include`: its attributes, the file that they name, and what is taken from that.

use std::{borrow::Cow, path::PathBuf, rc::Rc};

use super::{Expander, merger::Part, pointer::Pointer};
use crate::{
    Element, Error, ErrorKind, Limits, Loader, Resource, chars,
    dtd::ExternalId,
    encoding::{self, Encoding},
    error::Fault,
    loader::Reach,
    position::Window,
    uri,
};

/// Why an `xi:include` gives nothing.
pub(super) enum Failure {
    /// A resource error (4.4), which an `xi:fallback` makes up for.
    Unavailable(Error),
    Fatal(Error),
}

/// The attributes of an `xi:include` (3.1).
struct Include<'a> {
    element: &'a Element<'a>,
    href: Cow<'a, str>,
    pointer: Option<Cow<'a, str>>,
    is_text: bool,
}

impl<'a> Include<'a> {
    fn new(element: &'a Element<'a>) -> Result<Include<'a>, Failure> {
        let parse = element.attribute("", "parse").unwrap_or("xml".into());
        let href = element.attribute("", "href").unwrap_or_default();
        let pointer = element.attribute("", "xpointer");
        let it = Include { element, href, pointer, is_text: parse == "text" };
        if !it.is_text && parse != "xml" {
            Err(it.mistake(
                "parse",
                &format!("`{parse}` is no way to parse"),
                "write `xml` or `text`",
            ))
        } else if it.href.contains('#') {
            let help = "move what follows the `#` into an `xpointer` attribute";
            Err(it.mistake("href", "an `href` cannot have a fragment", help))
        } else if it.is_text && it.pointer.is_some() {
            Err(it.mistake("xpointer", "text has no parts to point at", "remove `xpointer`"))
        } else if !it.is_text && it.href.is_empty() && it.pointer.is_none() {
            Err(it.mistake("href", "this includes nothing", "give it an `href` or an `xpointer`"))
        } else {
            Ok(it)
        }
    }

    /// Puts an error at an attribute or, without that, at the element.
    fn at(&self, attribute: &str, error: Error) -> Error {
        let attribute = self.element.attributes().find(|it| it.name() == attribute);
        attribute.map_or(self.element.at(), |it| it.at()).locate(error)
    }

    fn mistake(&self, attribute: &str, message: &str, help: &str) -> Failure {
        Failure::Fatal(
            self.at(attribute, Error::new(ErrorKind::IllFormed, message).with_help(help)),
        )
    }

    /// For an error in reading the other file. One that has no place there gets one here.
    fn failure(&self, error: Error) -> Failure {
        Failure::Fatal(if error.place.is_some() { error } else { self.at("href", error) })
    }
}

impl Expander<'_, '_> {
    /// Passes on what the element stands for. `base` is its base URI.
    pub(super) fn include(&mut self, element: &Element, base: &str) -> Result<(), Failure> {
        let (include, loader) = (Include::new(element)?, self.run.loader);
        let (target, mut found) = (uri::join(base, &include.href), None);
        if !include.href.is_empty() {
            // Messages then name the file as the user would, from the document's folder.
            let is_relative =
                uri::scheme(&include.href).is_none() && !include.href.starts_with('/');
            let system =
                if is_relative { &uri::relative(&self.run.base, &target) } else { &target };
            let id = ExternalId { public: None, system };
            let path = loader.find(id, self.run.path, Reach::Near(self.run.path));
            // Once a part of a file has been passed on, it is too late for the fallback.
            let can_open = |path: &PathBuf| loader.system.open(Some(path)).map(|_| ());
            let path = path.and_then(|it| can_open(&it).map(|()| it).map_err(|it| Error::io(&it)));
            found = Some(path.map_err(|it| Failure::Unavailable(include.at("href", it)))?);
        }
        let own = self.resource.path().map(|it| loader.identity(it));
        let identity = found.as_ref().map(|it| loader.identity(it)).or(own.clone());
        let is_own = identity == own;
        let resource = found.as_deref().filter(|_| !is_own).map_or(self.resource, Resource::File);
        let is_repeat = self.run.pay_for_reading(size(loader, resource), identity.as_ref());
        let is_repeat = is_repeat.map_err(|it| include.failure(it))?;
        let part = self.run.merger.new_part(self.part, &element.at(), is_own, is_repeat);
        if let Some(path) = resource.path() {
            self.run.merger.handler.entity_file(path);
        }
        if include.is_text {
            return self.include_text(&include, resource, part);
        }

        let link = (identity, include.pointer.as_deref().map(str::to_owned));
        if self.run.chain.contains(&link) {
            let help = "remove it, or point at a part that does not hold it";
            return Err(include.mistake("href", "this inclusion leads back to itself", help));
        }
        if self.run.chain.len() > Limits::ENTITY_DEPTH {
            let message = format!("inclusions nest more than {} deep", Limits::ENTITY_DEPTH);
            return Err(include.failure(Error::new(ErrorKind::Limit, message)));
        }
        let base = if is_own { self.open[0].inherited.base.clone() } else { target.into() };
        self.run.chain.push(link);
        let result = self.include_xml(&include, resource, base, is_own, part);
        self.run.chain.pop();
        result
    }

    fn include_xml(
        &mut self,
        include: &Include,
        resource: Resource,
        base: Rc<str>,
        is_own: bool,
        part: Part,
    ) -> Result<(), Failure> {
        let run = &mut *self.run;
        let Some(pointer) = &include.pointer else {
            return run
                .read(resource, base, None, part)
                .map(|_| ())
                .map_err(|it| include.failure(it));
        };
        let unavailable = |error| Failure::Unavailable(include.at("xpointer", error));
        let pointer = Pointer::parse(pointer).map_err(unavailable)?;
        for selector in pointer.selectors() {
            // In another file, a pointer also sees what that file includes (4.2).
            let read = if is_own {
                run.read(resource, base.clone(), Some(selector), part)
            } else {
                run.merger.selectors.push(selector);
                let read = run.read(resource, base.clone(), None, part);
                let selector = run.merger.selectors.pop();
                read.map(|_| selector)
            };
            let selector = read.map_err(|it| include.failure(it))?;
            if run.merger.is_stopped || selector.is_some_and(|it| it.has_found()) {
                return Ok(());
            }
            // Each further part of the pointer reads the file again.
            run.pay_for_reading(size(run.loader, resource), None)
                .map_err(|it| include.failure(it))?;
        }
        Err(unavailable(pointer.miss()))
    }

    fn include_text(
        &mut self,
        include: &Include,
        resource: Resource,
        part: Part,
    ) -> Result<(), Failure> {
        let encoding = include.element.attribute("", "encoding").map(|it| Encoding::for_label(&it));
        let encoding =
            encoding.transpose().map_err(|it| Failure::Unavailable(include.at("encoding", it)))?;
        let mut pass_on = || {
            let text = read_text(self.run.loader, resource, encoding)?;
            self.run.spend(if part.is_repeat { text.len() } else { 0 })?;
            self.run.merger.whole_text(part, resource.path(), &text)
        };
        pass_on().map_err(|it| include.failure(it))
    }
}

/// In bytes.
fn size(loader: &Loader, resource: Resource) -> usize {
    match resource {
        Resource::Text { text, .. } => text.len(),
        Resource::File(path) => loader.system.metadata(path).map_or(0, |it| it.size as usize),
        Resource::Stdin => 0,
    }
}

/// The characters of a file for `parse="text"`. Line ends stay as they are.
fn read_text(
    loader: &Loader,
    resource: Resource,
    encoding: Option<Encoding>,
) -> Result<String, Error> {
    if size(loader, resource) > Limits::TOKEN << 20 {
        let message = format!("the text is longer than {} MB", Limits::TOKEN);
        return Err(Error::new(ErrorKind::Limit, message));
    }
    let (path, text) = match resource {
        Resource::Text { text, path } => (path, text.to_owned()),
        _ => {
            let bytes = loader.system.read(resource.path()).map_err(|it| Error::io(&it))?;
            let help = "save it as UTF-8, or give the `xi:include` its `encoding`";
            let decoded = encoding::decode_as(bytes, encoding);
            (
                resource.path(),
                decoded.map_err(|it| it.with_help(help).in_file(resource.path()))?.text,
            )
        }
    };
    match chars::find_forbidden(&text) {
        Some(at) => Err(Window::whole(&text, path).locate(Fault::forbidden_character(&text, at))),
        None => Ok(text),
    }
}
