//! RELAX NG's compact syntax.

use std::sync::Arc;

use pleach_datatypes::Context;
use pleach_ir::{Name, NameClass, Symbol, XML_NAMESPACE};
use rustc_hash::FxHashMap;

use super::{
    ANNOTATIONS, Combine, Definition, Kind, Pattern, Reader, Syntax, XSD_DATATYPES,
    lexer::{Token, TokenKind, tokens},
};
use crate::{Declaration, FileRange, names, problem::tidy};

const KEYWORDS: &[&str] = &[
    "attribute",
    "datatypes",
    "default",
    "div",
    "element",
    "empty",
    "external",
    "grammar",
    "include",
    "inherit",
    "list",
    "mixed",
    "namespace",
    "notAllowed",
    "parent",
    "start",
    "string",
    "text",
    "token",
];

/// `namespace` is the one that the file inherits. Parsing stops at the first mistake.
pub(super) fn parse(reader: &mut Reader, file: &FileRange, namespace: &Symbol) -> Option<Pattern> {
    let tokens = match tokens(&file.text) {
        Ok(tokens) => tokens,
        Err((range, message)) => return reader.error(&file.at(range), message),
    };
    let prefixes = [("", namespace.clone()), ("xml", XML_NAMESPACE.into())];
    let mut parser = Parser {
        reader,
        file,
        tokens: &tokens,
        next: 0,
        prefixes: Prefixes(
            prefixes.map(|(prefix, uri)| (prefix.to_owned(), uri)).into_iter().collect(),
        ),
        libraries: [("xsd".to_owned(), XSD_DATATYPES.to_owned())].into_iter().collect(),
    };
    parser.top_level(namespace)
}

struct Parser<'p, 'a, 'f> {
    reader: &'p mut Reader<'a, 'f>,
    file: &'p FileRange,
    tokens: &'p [Token],
    next: usize,
    prefixes: Prefixes,
    libraries: FxHashMap<String, String>,
}

/// The empty prefix has the default namespace.
struct Prefixes(FxHashMap<String, Symbol>);

impl Context for Prefixes {
    fn namespace(&self, prefix: &str) -> Option<&str> {
        self.0.get(prefix).map(|uri| &**uri)
    }
}

impl<'p> Parser<'p, '_, '_> {
    fn token(&self, ahead: usize) -> &'p Token {
        &self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn place(&self) -> FileRange {
        self.file.at(self.token(0).range.clone())
    }

    /// Whether a mark or a keyword stands so many tokens ahead.
    fn is_at(&self, ahead: usize, expected: &str) -> bool {
        match &self.token(ahead).kind {
            TokenKind::Mark(mark) => *mark == expected,
            TokenKind::Word(word) => word == expected,
            _ => false,
        }
    }

    fn eat(&mut self, expected: &str) -> bool {
        let found = self.is_at(0, expected);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, expected: &str) -> Option<()> {
        if self.eat(expected) { Some(()) } else { self.expected(&format!("`{expected}`")) }
    }

    fn expected<T>(&mut self, what: &str) -> Option<T> {
        let found = match self.token(0) {
            Token { kind: TokenKind::End, .. } => "the end of the file".to_owned(),
            token => format!(
                "`{}`",
                pleach_datatypes::words::excerpt(&self.file.text[token.range.clone()])
            ),
        };
        self.reader.error(&self.place(), format!("expected {what}, but found {found}"))
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let place = self.place();
        self.reader.descend(|| place)?;
        let parsed = parse(self);
        self.reader.depth -= 1;
        parsed
    }

    /// An identifier or a keyword.
    fn word(&mut self) -> Option<&'p str> {
        let (TokenKind::Word(word) | TokenKind::Quoted(word)) = &self.token(0).kind else {
            return self.expected("a name");
        };
        self.next += 1;
        Some(word)
    }

    fn identifier(&mut self) -> Option<Symbol> {
        match &self.token(0).kind {
            TokenKind::Word(word) if KEYWORDS.contains(&&**word) => {
                self.keyword(word, &self.place())
            }
            _ => self.word().map(Symbol::from),
        }
    }

    fn keyword<T>(&mut self, word: &str, place: &FileRange) -> Option<T> {
        self.reader.error(place, format!("`{word}` is a keyword; as a name, write `\\{word}`"))
    }

    fn literal(&mut self) -> Option<String> {
        let mut text = String::new();
        loop {
            let TokenKind::Literal(part) = &self.token(0).kind else {
                return self.expected("a string");
            };
            text.push_str(part);
            self.next += 1;
            if !self.eat("~") {
                return Some(text);
            }
        }
    }

    fn namespace(&mut self, prefix: &str, place: &FileRange) -> Option<Symbol> {
        let unbound = || {
            format!("the prefix `{prefix}` is not bound; declare `namespace {prefix} = \"...\"`")
        };
        self.prefixes.0.get(prefix).cloned().or_else(|| self.reader.error(place, unbound()))
    }

    /// Passes over `[ ... ]`, and gives the documentation that stood before it.
    fn annotations(&mut self) -> Option<Option<Arc<str>>> {
        let documentation = tidy(&self.token(0).documentation);
        let mut depth = usize::from(self.eat("["));
        while depth > 0 {
            match self.token(0).kind {
                TokenKind::Mark("[") => depth += 1,
                TokenKind::Mark("]") => depth -= 1,
                TokenKind::Mark("=" | "~") => {}
                TokenKind::Mark(_) | TokenKind::End => return self.expected("`]`"),
                _ => {}
            }
            self.next += 1;
        }
        Some(documentation)
    }

    /// The literal of `a:defaultValue = "..."` among the tokens of an annotation.
    fn default_value(&self, annotation: &[Token]) -> Option<Symbol> {
        annotation.windows(3).find_map(|it| match (&it[0].kind, &it[2].kind) {
            (TokenKind::Prefixed(prefix, local), TokenKind::Literal(text))
                if local == "defaultValue"
                    && self.prefixes.namespace(prefix) == Some(ANNOTATIONS) =>
            {
                Some(text.as_str().into())
            }
            _ => None,
        })
    }

    /// Passes over `>> name [ ... ]`.
    fn following_annotations(&mut self) -> Option<()> {
        while self.eat(">>") {
            self.next += 1;
            if !self.is_at(0, "[") {
                return self.expected("`[`");
            }
            self.annotations()?;
        }
        Some(())
    }

    /// topLevel ::= decl* (pattern | grammarContent*)
    fn top_level(&mut self, inherited: &Symbol) -> Option<Pattern> {
        while ["namespace", "default", "datatypes"].iter().any(|keyword| self.is_at(0, keyword)) {
            self.declaration(inherited)?;
        }
        let (start, place) = (self.next, self.place());
        self.annotations()?;
        let is_grammar = ["start", "div", "include"].iter().any(|keyword| self.is_at(0, keyword))
            || ["=", "|=", "&=", "["].iter().any(|mark| self.is_at(1, mark))
                && !matches!(self.token(0).kind, TokenKind::Mark(_))
                && !self.is_at(0, "element")
            || self.token(0).kind == TokenKind::End;
        self.next = start;
        let pattern = if is_grammar {
            Pattern::new(Kind::Grammar(self.definitions(true)?), place)
        } else {
            self.pattern()?
        };
        if self.token(0).kind == TokenKind::End {
            Some(pattern)
        } else {
            self.expected("the end of the file")
        }
    }

    /// decl ::= "default"? "namespace" prefix? "=" (literal | "inherit") | "datatypes" prefix "=" literal
    fn declaration(&mut self, inherited: &Symbol) -> Option<()> {
        if self.eat("datatypes") {
            let prefix = self.word()?.to_owned();
            let library = self.expect("=").and_then(|()| self.literal())?;
            self.libraries.insert(prefix, library);
            return Some(());
        }
        let is_default = self.eat("default");
        self.expect("namespace")?;
        let place = self.place();
        let prefix = if is_default && self.is_at(0, "=") { "" } else { self.word()? };
        self.expect("=")?;
        let uri = if self.eat("inherit") { inherited.clone() } else { self.literal()?.into() };
        if prefix == "xmlns" || (prefix == "xml") != (&*uri == XML_NAMESPACE) {
            return self.reader.error(
                &place,
                "the prefixes `xml` and `xmlns`, and their namespaces, are reserved",
            );
        } else if uri.contains("schematron") {
            self.reader.files.leave_unchecked(place.problem(crate::load::SCHEMATRON_UNCHECKED));
        }
        if is_default {
            self.prefixes.0.insert(String::new(), uri.clone());
        }
        if !prefix.is_empty() {
            self.reader.prefixes.push((prefix.into(), uri.clone()));
            self.prefixes.0.insert(prefix.to_owned(), uri);
        }
        Some(())
    }

    /// grammarContent ::= ("start" | identifier) ("=" | "|=" | "&=") pattern
    ///   | "div" "{" grammarContent* "}" | "include" literal inherit? ("{" grammarContent* "}")?
    fn definitions(&mut self, can_include: bool) -> Option<Vec<Definition>> {
        let mut definitions = Vec::new();
        while !self.is_at(0, "}") && self.token(0).kind != TokenKind::End {
            let documentation = self.annotations()?;
            let place = self.place();
            if self.is_at(1, "[") {
                self.next += 1;
                self.annotations()?;
            } else if self.eat("div") {
                definitions.extend(self.braced(|this| this.definitions(can_include))?);
            } else if can_include && self.eat("include") {
                let (place, included) = (self.place(), self.external());
                let overrides = if self.is_at(0, "{") {
                    self.braced(|this| this.definitions(false))?
                } else {
                    Vec::new()
                };
                definitions.extend(self.reader.include(included?, overrides, &place)?);
            } else {
                let name = if self.eat("start") { None } else { Some(self.identifier()?) };
                let combine = match () {
                    () if self.eat("|=") => Some(Combine::Choice),
                    () if self.eat("&=") => Some(Combine::Interleave),
                    () => self.expect("=").map(|()| None)?,
                };
                let declaration = Declaration { place, documentation };
                definitions.push(Definition {
                    name,
                    combine,
                    pattern: self.pattern()?,
                    declaration,
                });
            }
        }
        Some(definitions)
    }

    fn braced<T>(&mut self, inside: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.expect("{")?;
        let parsed = self.nested(inside)?;
        self.expect("}").map(|()| parsed)
    }

    /// literal ("inherit" "=" prefix)?
    fn external(&mut self) -> Option<Pattern> {
        let (place, reference) = (self.place(), self.literal()?);
        let prefix =
            if self.eat("inherit") { self.expect("=").and_then(|()| self.word())? } else { "" };
        let namespace = self.namespace(prefix, &place)?;
        self.reader.external(&reference, &self.file.path, &place, Syntax::Compact, &namespace)
    }

    /// pattern ::= particle (("," particle)* | ("&" particle)* | ("|" particle)*)
    fn pattern(&mut self) -> Option<Pattern> {
        let (place, first) = (self.place(), self.particle()?);
        let operator_here =
            |this: &Self| [",", "&", "|"].into_iter().find(|operator| this.is_at(0, operator));
        let Some(operator) = operator_here(self) else { return Some(first) };
        let mut parts = vec![first];
        while self.eat(operator) {
            parts.push(self.particle()?);
        }
        if let Some(other) = operator_here(self) {
            return self.reader.error(
                &self.place(),
                format!("`{operator}` and `{other}` cannot be mixed without parentheses"),
            );
        }
        let kind = match operator {
            "," => Kind::Group(parts),
            "&" => Kind::Interleave(parts),
            _ => Kind::Choice(parts),
        };
        Some(Pattern::new(kind, place))
    }

    /// particle ::= primary ("?" | "*" | "+")?
    fn particle(&mut self) -> Option<Pattern> {
        let primary = self.primary()?;
        let counts = [("?", 0, Some(1)), ("*", 0, None), ("+", 1, None)];
        let Some((_, min, max)) = counts.into_iter().find(|(mark, ..)| self.eat(mark)) else {
            return Some(primary);
        };
        self.following_annotations()?;
        let place = primary.place.clone();
        Some(Pattern::new(Kind::Repeat(Box::new(primary), min, max), place))
    }

    fn primary(&mut self) -> Option<Pattern> {
        let start = self.next;
        let documentation = self.annotations()?;
        let default = self.default_value(&self.tokens[start..self.next]);
        let has_name = self.is_at(0, "element") || self.is_at(0, "attribute");
        let place = self.file.at(self.token(has_name.into()).range.clone());
        let mut pattern = if self.eat("(") {
            let inner = self.nested(Self::pattern)?;
            self.expect(")").map(|()| inner)?
        } else {
            Pattern::new(self.kind(&place)?, place)
        };
        pattern.documentation = documentation.or(pattern.documentation);
        pattern.default = default.or(pattern.default);
        self.following_annotations().map(|()| pattern)
    }

    fn kind(&mut self, place: &FileRange) -> Option<Kind> {
        let word = match &self.token(0).kind {
            TokenKind::Literal(_) => return self.literal().map(Kind::Token),
            TokenKind::Prefixed(prefix, name) => {
                let unbound = || {
                    format!(
                        "the prefix `{prefix}` names no datatypes; declare `datatypes {prefix} = \"...\"`"
                    )
                };
                let library = self
                    .libraries
                    .get(prefix)
                    .cloned()
                    .or_else(|| self.reader.error(place, unbound()))?;
                self.next += 1;
                return self.data(&library, name, place);
            }
            TokenKind::Word(word) if KEYWORDS.contains(&&**word) => &**word,
            TokenKind::Word(_) | TokenKind::Quoted(_) => return self.identifier().map(Kind::Ref),
            _ => return self.expected("a pattern"),
        };
        self.next += 1;
        Some(match word {
            "element" => {
                Kind::Element(self.name_class(false)?, Box::new(self.braced(Self::pattern)?))
            }
            "attribute" => {
                let (name, value) = (self.name_class(true)?, self.braced(Self::pattern)?);
                self.reader.attribute(name, value, place)?
            }
            "list" => Kind::List(Box::new(self.braced(Self::pattern)?)),
            "mixed" => Kind::Mixed(Box::new(self.braced(Self::pattern)?)),
            "parent" => Kind::ParentRef(self.identifier()?),
            "empty" => Kind::Empty,
            "text" => Kind::Text,
            "notAllowed" => Kind::NotAllowed,
            "string" | "token" => self.data("", word, place)?,
            "external" => self.external()?.kind,
            "grammar" => Kind::Grammar(self.braced(|this| this.definitions(true))?),
            _ => return self.keyword(word, place),
        })
    }

    /// After a datatype's name: literal | ("{" (name "=" literal)* "}")? ("-" primary)?
    fn data(&mut self, library: &str, name: &str, place: &FileRange) -> Option<Kind> {
        if let TokenKind::Literal(_) = self.token(0).kind {
            let text = self.literal()?;
            return self.reader.value(library, name, &text, &self.prefixes, place);
        }
        let mut parameters = Vec::new();
        if self.eat("{") {
            while !self.eat("}") {
                self.annotations()?;
                let (place, name) = (self.place(), self.word()?);
                parameters.push((
                    name.to_owned(),
                    self.expect("=").and_then(|()| self.literal())?,
                    place,
                ));
            }
        }
        let datatype = self.reader.datatype(library, name, &parameters, place)?;
        let except = if self.eat("-") { Some(Box::new(self.nested(Self::primary)?)) } else { None };
        Some(Kind::Data(Arc::new(datatype), except))
    }

    /// nameClass ::= simpleNameClass ("|" simpleNameClass)*
    fn name_class(&mut self, of_attribute: bool) -> Option<NameClass> {
        let mut parts = vec![self.simple_name_class(of_attribute)?];
        while self.eat("|") {
            parts.push(self.simple_name_class(of_attribute)?);
        }
        Some(names::union(parts))
    }

    /// simpleNameClass ::= name | ("*" | prefix ":*") ("-" simpleNameClass)? | "(" nameClass ")"
    fn simple_name_class(&mut self, of_attribute: bool) -> Option<NameClass> {
        self.annotations()?;
        let place = self.place();
        let mut class = match &self.token(0).kind {
            TokenKind::Word(local) | TokenKind::Quoted(local) => {
                let namespace =
                    if of_attribute { Symbol::default() } else { self.namespace("", &place)? };
                NameClass::Name(Name::new(namespace, &**local))
            }
            TokenKind::Prefixed(prefix, local) => {
                NameClass::Name(Name::new(self.namespace(prefix, &place)?, &**local))
            }
            TokenKind::AnyIn(prefix) => NameClass::Namespace(self.namespace(prefix, &place)?),
            TokenKind::Mark("*") => NameClass::Any,
            TokenKind::Mark("(") => {
                self.next += 1;
                let inner = self.nested(|this| this.name_class(of_attribute))?;
                self.expect(")")?;
                return self.following_annotations().map(|()| inner);
            }
            _ => return self.expected("a name"),
        };
        self.next += 1;
        if !matches!(class, NameClass::Name(_)) && self.eat("-") {
            let without = self.nested(|this| this.simple_name_class(of_attribute))?;
            class = self.reader.name_except(class, without, &place)?;
        }
        self.following_annotations().map(|()| class)
    }
}
