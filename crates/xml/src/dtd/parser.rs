//! DOCTYPEs, subsets and conditional sections.

use std::{
    path::{Path, PathBuf},
    rc::Rc,
    sync::{Arc, PoisonError},
};

use memchr::{memchr2, memchr2_iter};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Doctype, Dtd, Expander, ExternalId, File, Name, Span,
    scanner::{Frame, Parameter, Text},
};
use crate::{Error, ErrorKind, Loader, chars, error::Fault, lexer, loader::Reach, uri};

pub(super) type Result<T> = std::result::Result<T, Error>;

pub(super) struct Parser<'a> {
    pub(super) loader: &'a Loader,
    pub(super) reach: Reach<'a>,
    pub(super) standalone: bool,
    pub(super) dtd: Dtd,
    pub(super) frame: Frame,
    pub(super) outer: Vec<Frame>,
    pub(super) serials: usize,
    pub(super) parameters: FxHashMap<Name, Parameter>,
    pub(super) loaded: FxHashMap<PathBuf, Rc<Text>>,
    pub(super) names: FxHashSet<Name>,
    pub(super) expander: Expander,
    /// The comment that the next declaration gets.
    pub(super) comment: Option<Span>,
    /// The open `INCLUDE` sections: the frame and the place of each `<![`.
    sections: Vec<(usize, Span)>,
}

/// Parses a DTD that the user has named, and so trusts.
pub(crate) fn parse(loader: &Loader, text: &str, path: Option<&Path>) -> Dtd {
    let mut parser = Parser::new(loader, Reach::Anywhere, Text::of_file(0, "".into(), 0));
    let result = parser.add_file(text, path).and_then(|text| parser.external_subset(text));
    // In a DTD that is read for its own sake, a gap would give wrong types.
    let gap = parser.dtd.problems.iter().find(|it| it.kind == ErrorKind::UndeclaredParameter);
    let gap = gap.filter(|_| parser.dtd.errors.is_empty()).cloned();
    parser.dtd.errors.extend(gap.into_iter().chain(result.err()));
    parser.dtd
}

/// Parses the DOCTYPE that starts at `start` and ends `prolog`, and the DTD that it names.
pub(crate) fn parse_doctype(
    loader: &Loader,
    prolog: &str,
    start: usize,
    path: Option<&Path>,
    standalone: bool,
) -> Result<Doctype> {
    let text = Arc::<str>::from(prolog);
    let mut parser = Parser::new(loader, Reach::Near(path), Text::of_file(0, text.clone(), start));
    parser.standalone = standalone;
    parser.expander.budget.earn(prolog.len());
    parser.dtd.files.push(File { path: path.map(Path::to_owned), text });
    parser.doctype(path)
}

impl<'a> Parser<'a> {
    fn new(loader: &'a Loader, reach: Reach<'a>, text: Text) -> Parser<'a> {
        let (at, text) = (text.start, Rc::new(text));
        Parser {
            loader,
            reach,
            standalone: false,
            dtd: Dtd::default(),
            frame: Frame {
                text,
                at,
                serial: 0,
                entity: None,
                base: 0,
                is_whole: true,
                is_internal: true,
            },
            outer: Vec::new(),
            serials: 0,
            parameters: FxHashMap::default(),
            loaded: FxHashMap::default(),
            names: FxHashSet::default(),
            expander: Expander::new(loader.limits),
            comment: None,
            sections: Vec::new(),
        }
    }

    /// `'<!DOCTYPE' S Name (S ExternalID)? S? ('[' intSubset ']' S?)? '>'`
    fn doctype(mut self, path: Option<&Path>) -> Result<Doctype> {
        self.expect("<!DOCTYPE")?;
        self.expect_space()?;
        let name = self.name("the root element's name")?.to_string();
        self.space()?;
        let start = self.frame.at;
        let (public, system) = match self.peek() {
            b'[' | b'>' => (None, None),
            _ => self.external_id().map(|(public, system)| (public, Some(system)))?,
        };
        let id_span = self.span(start..self.frame.at);
        self.dtd.is_open = system.is_some();
        self.space()?;
        let has_subset = self.eat("[");
        if has_subset {
            self.subset()?;
            self.expect("]")?;
            self.space()?;
        }
        self.expect(">")?;

        let standalone = self.standalone;
        let id = system.as_deref().map(|system| ExternalId { public: public.as_deref(), system });
        let dtd = match id.map(|id| self.loader.find(id, path, Reach::Anywhere)) {
            Some(Ok(file)) if has_subset => Arc::new(self.finish_with(&file)?),
            Some(Ok(file)) => self.shared(file, path)?,
            Some(Err(error)) => {
                self.report(error, id_span);
                Arc::new(self.dtd)
            }
            None => Arc::new(self.dtd),
        };
        Ok(Doctype { name, public, system, standalone, dtd })
    }

    /// The DTD of a document that declares nothing itself, which is read once for all such.
    fn shared(mut self, file: PathBuf, document: Option<&Path>) -> Result<Arc<Dtd>> {
        let cache = &self.loader.dtds;
        let lock = || cache.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (file, uri::folder_of(document).to_owned());
        if let Some(dtd) = lock().get(&key) {
            return Ok(dtd.clone());
        }
        self.dtd.files.clear();
        let dtd = Arc::new(self.finish_with(&key.0)?);
        const CAPACITY: usize = 16;
        let mut cache = lock();
        if cache.len() >= CAPACITY {
            cache.clear();
        }
        cache.insert(key, dtd.clone());
        Ok(dtd)
    }

    fn finish_with(mut self, file: &Path) -> Result<Dtd> {
        match self.load(file).and_then(|text| self.external_subset(text)) {
            // Where a module is missing, what builds on it cannot be parsed, and is no fault.
            Err(error) if self.dtd.errors.is_empty() || error.kind == ErrorKind::Limit => {
                Err(error)
            }
            _ => Ok(self.dtd),
        }
    }

    fn external_subset(&mut self, text: Rc<Text>) -> Result<()> {
        self.dtd.is_open = true;
        self.enter(text, None, true);
        self.subset()
    }

    /// `(markupdecl | conditionalSect | DeclSep)*`, to the end of this frame or the DOCTYPE's `]`.
    fn subset(&mut self) -> Result<()> {
        let depth = self.outer.len();
        loop {
            self.frame.at = chars::space_end(self.text(), self.frame.at);
            match self.peek() {
                0 => {
                    let is_inside = |section: &&(usize, Span)| section.0 >= self.frame.serial;
                    if let Some(&(_, span)) = self.sections.last().filter(is_inside)
                        && self.frame.is_whole
                    {
                        return Err(self.unclosed_section(span));
                    }
                    if self.outer.len() == depth {
                        return Ok(());
                    }
                    self.leave();
                }
                b'%' => self.include(true)?,
                b']' if self.outer.is_empty() => return Ok(()),
                b']' if self.may_close_section() => {
                    self.expect("]]>")?;
                    self.sections.pop();
                    self.comment = None;
                }
                _ => self.markup()?,
            }
        }
    }

    fn may_close_section(&self) -> bool {
        let mut frames = std::iter::once(&self.frame).chain(self.outer.iter().rev());
        let whole = frames.find(|frame| frame.is_whole).map_or(0, |frame| frame.serial);
        self.sections.last().is_some_and(|section| section.0 >= whole)
    }

    fn markup(&mut self) -> Result<()> {
        let (start, serial) = (self.frame.at, self.frame.serial);
        if self.rest().starts_with(b"<!--") {
            self.comment = Some(self.skip_comment()?);
            return Ok(());
        }
        if self.rest().starts_with(b"<?") {
            let end = lexer::instruction(self.text(), start).map_err(|it| self.locate(it))?;
            self.frame.at = end.ok_or_else(|| self.locate(lexer::unclosed(self.text(), start)))?;
            return Ok(());
        }
        if self.rest().starts_with(b"<![") {
            return self.conditional_section();
        }
        let elements = self.dtd.elements.len();
        self.declaration()?;
        self.space()?;
        self.expect(">")?;
        self.check_nesting(serial, "declaration");
        self.comment = None;
        // A comment on the same line speaks of this declaration, and not of the next.
        self.frame.at += self.rest().iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        if self.rest().starts_with(b"<!--") {
            let comment = self.skip_comment()?;
            let line =
                &self.rest()[..memchr2(b'\n', b'\r', self.rest()).unwrap_or(self.rest().len())];
            if line.trim_ascii_start().starts_with(b"<") {
                self.comment = Some(comment);
            } else if let Some(element) = self.dtd.elements.get_mut(elements) {
                element.comment.get_or_insert(comment);
            }
        }
        Ok(())
    }

    fn skip_comment(&mut self) -> Result<Span> {
        let start = self.frame.at;
        let end = lexer::comment(self.text(), start).map_err(|it| self.locate(it))?;
        self.frame.at = end.ok_or_else(|| self.locate(lexer::unclosed(self.text(), start)))?;
        Ok(self.span(start + 4..self.frame.at - 3))
    }

    /// `'<![' S? ('INCLUDE' | 'IGNORE') S? '['`, and all of an ignored section.
    fn conditional_section(&mut self) -> Result<()> {
        let (serial, span) = (self.frame.serial, self.span(self.frame.at..self.frame.at + 3));
        if self.frame.is_internal {
            let message = "a conditional section may stand only in an external DTD";
            return Err(self.dtd.error(ErrorKind::IllFormed, span, message.into()));
        }
        self.frame.at += 3;
        self.space()?;
        let is_included = self.eat("INCLUDE");
        if !is_included && !self.eat("IGNORE") {
            return Err(self.expected("`INCLUDE` or `IGNORE`"));
        }
        self.space()?;
        self.expect("[")?;
        self.check_nesting(serial, "conditional section");
        if is_included {
            self.sections.push((serial, span));
            return Ok(());
        }
        self.comment = None;
        self.skip_ignored(span)
    }

    fn skip_ignored(&mut self, opening: Span) -> Result<()> {
        let mut depth = 1;
        loop {
            let rest = self.rest();
            let end = memchr2_iter(b'[', b'>', rest).find(|&at| {
                depth += usize::from(rest[..=at].ends_with(b"<!["));
                depth -= usize::from(rest[..=at].ends_with(b"]]>"));
                depth == 0
            });
            match end {
                Some(end) => {
                    self.frame.at += end + 1;
                    return Ok(());
                }
                None if self.frame.is_whole => return Err(self.unclosed_section(opening)),
                None => self.leave(),
            }
        }
    }

    fn unclosed_section(&self, opening: Span) -> Error {
        let message = "this conditional section is never closed";
        self.dtd.error(ErrorKind::IllFormed, opening, message.into()).with_help("add `]]>`")
    }

    /// What was opened in the frame `serial` has just been closed.
    pub(super) fn check_nesting(&mut self, serial: usize, what: &str) {
        if serial != self.frame.serial {
            let message = format!("this {what} starts and ends in different parameter entities");
            let span = self.span(self.frame.at - 1..self.frame.at);
            self.report(Error::new(ErrorKind::Invalid, message), span);
        }
    }

    /// Notes something that does not stop the parser.
    pub(super) fn report(&mut self, error: Error, span: Span) {
        const ENOUGH: usize = 100;
        let is_problem = matches!(error.kind, ErrorKind::Invalid | ErrorKind::UndeclaredParameter);
        if (if is_problem { &self.dtd.problems } else { &self.dtd.errors }).len() < ENOUGH {
            let error = self.dtd.locate(error, span);
            if is_problem { self.dtd.problems.push(error) } else { self.dtd.errors.push(error) }
        }
    }

    /// `'SYSTEM' S SystemLiteral | 'PUBLIC' S PubidLiteral S SystemLiteral`
    pub(super) fn external_id(&mut self) -> Result<(Option<String>, String)> {
        let public = self.public_id()?;
        self.expect_space().map_err(|_| self.expected("a space and a quoted file name"))?;
        Ok((public, self.system_literal()?))
    }

    /// `'SYSTEM' | 'PUBLIC' S PubidLiteral`
    pub(super) fn public_id(&mut self) -> Result<Option<String>> {
        if self.eat("SYSTEM") {
            return Ok(None);
        }
        if !self.eat("PUBLIC") {
            return Err(self.expected("`SYSTEM` or `PUBLIC`"));
        }
        self.expect_space()?;
        let span = self.literal("a quoted public identifier")?;
        let id = &self.text()[span.clone()];
        let is_allowed =
            |c: char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c);
        if let Some(at) = id.find(|c| !is_allowed(c)).map(|at| span.start + at) {
            let message = "a public identifier cannot hold this character";
            return Err(self.locate(Fault::new(at..at + 1, message)));
        }
        Ok(Some(id.split_ascii_whitespace().collect::<Vec<_>>().join(" ")))
    }

    pub(super) fn system_literal(&mut self) -> Result<String> {
        let span = self.literal("a quoted file name")?;
        Ok(self.text()[span].to_owned())
    }
}
