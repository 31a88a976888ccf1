//! The four kinds of declaration, each up to its closing `>`.

use std::{rc::Rc, sync::Arc};

use super::{
    Attribute, AttributeDefault, AttributeKind, AttributeList, Content, Element, Entity,
    EntityValue, Name, Notation, Particle, ParticleKind, Repeat, Span,
    parser::{Parser, Result},
    scanner::{Module, Parameter},
};
use crate::{Error, ErrorKind, Limits, chars, error::Fault, escape};

/// Parentheses within parentheses in a content model.
const MAX_GROUP_DEPTH: usize = 200;

impl Parser<'_> {
    pub(super) fn declaration(&mut self) -> Result<()> {
        let external = !self.outer.is_empty();
        if self.eat("<!ENTITY") {
            self.entity(external)
        } else if self.eat("<!ELEMENT") {
            self.element(external)
        } else if self.eat("<!ATTLIST") {
            self.attribute_list(external)
        } else if self.eat("<!NOTATION") {
            self.notation()
        } else if self.eat("<!") {
            Err(self.expected("`ELEMENT`, `ATTLIST`, `ENTITY` or `NOTATION`"))
        } else {
            Err(self.expected("a declaration, such as `<!ELEMENT ...>`"))
        }
    }

    /// `S Name S ('EMPTY' | 'ANY' | Mixed | children)`
    fn element(&mut self, external: bool) -> Result<()> {
        self.expect_space()?;
        let (name, span) = self.name_with_span("an element's name")?;
        self.expect_space()?;
        let content = self.content()?;
        if self.dtd.element_index.contains_key(&name) {
            self.report_duplicate("element", &name, span);
        } else {
            self.dtd.element_index.insert(name.clone(), self.dtd.elements.len());
            self.dtd.elements.push(Element {
                name,
                content,
                span,
                comment: self.comment,
                external,
            });
        }
        Ok(())
    }

    fn content(&mut self) -> Result<Content> {
        let serial = self.frame.serial;
        if self.eat("EMPTY") {
            return Ok(Content::Empty);
        }
        if self.eat("ANY") {
            return Ok(Content::Any);
        }
        if !self.eat("(") {
            return Err(self.expected("`(`, `EMPTY` or `ANY`"));
        }
        self.space()?;
        if self.eat("#PCDATA") {
            self.mixed(serial)
        } else {
            Ok(Content::Children(self.group(serial, 0)?))
        }
    }

    /// `(S? '|' S? Name)* S? ')*' | S? ')'`
    fn mixed(&mut self, serial: usize) -> Result<Content> {
        let mut names = Vec::new();
        loop {
            self.space()?;
            if self.eat(")") {
                break;
            }
            if !self.eat("|") {
                return Err(self.expected("`|` or `)`").with_help(MIXED));
            }
            self.space()?;
            names.push(self.name("an element's name")?);
        }
        self.check_nesting(serial, "group");
        if !self.eat("*") && !names.is_empty() {
            return Err(self.expected("`*`").with_help(MIXED));
        }
        Ok(Content::Mixed(names))
    }

    /// `choice | seq`, after the `(` that stood in the frame `serial`.
    fn group(&mut self, serial: usize, depth: usize) -> Result<Particle> {
        if depth > MAX_GROUP_DEPTH {
            let message = format!("a content model nests more than {MAX_GROUP_DEPTH} deep");
            let at = self.frame.at;
            return Err(self.locate(Fault::new(at..at, message).kind(ErrorKind::Limit)));
        }
        let (mut parts, mut separator) = (Vec::new(), None);
        loop {
            self.space()?;
            parts.push(self.particle(depth)?);
            self.space()?;
            match (self.peek(), separator) {
                (b')', _) => break,
                (next @ (b',' | b'|'), None) => separator = Some(next),
                (next, Some(first)) if next == first => {}
                (b',' | b'|', Some(first)) => {
                    let error = self.expected(&format!("`{}` or `)`", char::from(first)));
                    return Err(
                        error.with_help("one group cannot mix `,` and `|`: add parentheses")
                    );
                }
                _ => return Err(self.expected("`,`, `|` or `)`")),
            }
            self.frame.at += 1;
        }
        self.frame.at += 1;
        self.check_nesting(serial, "group");
        let term = if separator == Some(b'|') {
            ParticleKind::Choice(parts)
        } else {
            ParticleKind::Sequence(parts)
        };
        Ok(Particle { term, repeat: self.repeat() })
    }

    /// `(Name | choice | seq) ('?' | '*' | '+')?`
    fn particle(&mut self, depth: usize) -> Result<Particle> {
        if self.eat("(") {
            return self.group(self.frame.serial, depth + 1);
        }
        if self.peek() == b'#' {
            return Err(self.expected("an element's name or `(`").with_help(MIXED));
        }
        let term = ParticleKind::Name(self.name("an element's name or `(`")?);
        Ok(Particle { term, repeat: self.repeat() })
    }

    fn repeat(&mut self) -> Repeat {
        let repeat = match self.peek() {
            b'?' => Repeat::Optional,
            b'*' => Repeat::Star,
            b'+' => Repeat::Plus,
            _ => return Repeat::Once,
        };
        self.frame.at += 1;
        repeat
    }

    /// `S Name (S Name S AttType S DefaultDecl)*`
    fn attribute_list(&mut self, external: bool) -> Result<()> {
        self.expect_space()?;
        let element = self.name("an element's name")?;
        let lists = &mut self.dtd.attribute_lists;
        let index = *self.dtd.list_index.entry(element.clone()).or_insert(lists.len());
        if index == lists.len() {
            lists.push(AttributeList { element, attributes: Vec::new(), defaulted: Vec::new() });
        }
        while self.space()? && self.peek() != b'>' {
            let (name, span) = self.name_with_span("an attribute's name or `>`")?;
            self.expect_space()?;
            let kind = self.attribute_kind()?;
            self.expect_space().map_err(|_| self.expected(DEFAULT))?;
            let default = self.attribute_default(&kind, span)?;
            let list = &mut self.dtd.attribute_lists[index];
            // Names are interned.
            if list.attributes.iter().any(|earlier| Arc::ptr_eq(&earlier.name, &name)) {
                continue;
            }
            if list.attributes.len() >= Limits::ATTRIBUTES {
                let message = format!("an element has more than {} attributes", Limits::ATTRIBUTES);
                return Err(self.dtd.error(ErrorKind::Limit, span, message));
            }
            if default.value().is_some() {
                list.defaulted.push(list.attributes.len());
            }
            list.attributes.push(Attribute {
                name,
                kind,
                default,
                span,
                comment: self.comment,
                external,
            });
        }
        Ok(())
    }

    fn attribute_kind(&mut self) -> Result<AttributeKind> {
        if self.peek() == b'(' {
            return Ok(AttributeKind::Enumeration(self.alternatives(Parser::nmtoken)?));
        }
        let end = chars::nmtoken_end(self.text(), self.frame.at);
        let kind = match &self.text()[self.frame.at..end] {
            "CDATA" => AttributeKind::Cdata,
            "ID" => AttributeKind::Id,
            "IDREF" => AttributeKind::IdRef,
            "IDREFS" => AttributeKind::IdRefs,
            "ENTITY" => AttributeKind::Entity,
            "ENTITIES" => AttributeKind::Entities,
            "NMTOKEN" => AttributeKind::NmToken,
            "NMTOKENS" => AttributeKind::NmTokens,
            "NOTATION" => {
                self.frame.at = end;
                self.expect_space()?;
                return Ok(AttributeKind::Notation(self.alternatives(Parser::name)?));
            }
            _ => return Err(self.expected("an attribute type, such as `CDATA`, `ID` or `(a | b)`")),
        };
        self.frame.at = end;
        Ok(kind)
    }

    /// `'(' S? token (S? '|' S? token)* S? ')'`
    fn alternatives(&mut self, token: fn(&mut Self, &str) -> Result<Name>) -> Result<Arc<[Name]>> {
        self.expect("(")?;
        let mut tokens = Vec::new();
        loop {
            self.space()?;
            tokens.push(token(self, "a value, without quotes")?);
            self.space()?;
            if self.eat(")") {
                return Ok(tokens.into());
            }
            if !self.eat("|") {
                return Err(self.expected("`|` or `)`"));
            }
        }
    }

    /// `'#REQUIRED' | '#IMPLIED' | ('#FIXED' S)? AttValue`
    fn attribute_default(&mut self, kind: &AttributeKind, name: Span) -> Result<AttributeDefault> {
        if self.eat("#IMPLIED") {
            return Ok(AttributeDefault::Implied);
        }
        if self.eat("#REQUIRED") {
            return Ok(AttributeDefault::Required);
        }
        let is_fixed = self.eat("#FIXED");
        if is_fixed {
            self.expect_space()?;
        }
        let span = self.literal(if is_fixed { "a quoted value" } else { DEFAULT })?;
        let (text, mut value) = (&self.frame.text, String::new());
        self.expander.standalone = self.standalone && self.outer.is_empty();
        self.expander
            .push_attribute(&mut value, &self.dtd, &text.content, span, text.returns())
            .map_err(|fault| self.locate(fault))?;
        for error in std::mem::take(&mut self.expander.undeclared) {
            self.report(error, name);
        }
        if *kind != AttributeKind::Cdata {
            value = escape::collapse_spaces(&value).unwrap_or(value);
        }
        Ok(if is_fixed {
            AttributeDefault::Fixed(value.into())
        } else {
            AttributeDefault::Value(value.into())
        })
    }

    /// `S ('%' S)? Name S (EntityValue | ExternalID NDataDecl?)`
    fn entity(&mut self, external: bool) -> Result<()> {
        let (base, is_documents) = (self.frame.base, self.frame.is_internal);
        self.expect_space()?;
        let is_parameter = self.eat("%");
        if is_parameter {
            self.expect_space()?;
        }
        let (name, span) = self.name_without_colon("an entity's name")?;
        self.expect_space()?;
        let is_internal = !matches!(self.peek(), b'S' | b'P');
        if is_parameter {
            let parameter = if is_internal {
                Parameter::Internal(Rc::new(self.entity_value()?))
            } else {
                let (public, system) = self.external_id()?;
                Parameter::External(Rc::new(Module { public, system, base, is_documents }))
            };
            self.parameters.entry(name).or_insert(parameter);
            return Ok(());
        }
        let value = if is_internal {
            EntityValue::Internal(self.entity_value()?.content)
        } else {
            self.external_entity()?
        };
        let entities = &mut self.dtd.entities;
        if *self.dtd.entity_index.entry(name.clone()).or_insert(entities.len()) == entities.len() {
            entities.push(Entity { name, value, span, external, base });
        }
        Ok(())
    }

    /// `ExternalID (S 'NDATA' S Name)?`
    fn external_entity(&mut self) -> Result<EntityValue> {
        let (public, system) = self.external_id()?;
        if !(self.space()? && self.eat("NDATA")) {
            return Ok(EntityValue::External { public, system });
        }
        self.expect_space()?;
        Ok(EntityValue::Unparsed { public, system, notation: self.name("a notation's name")? })
    }

    /// `S Name S (ExternalID | PublicID)`
    fn notation(&mut self) -> Result<()> {
        self.expect_space()?;
        let (name, span) = self.name_without_colon("a notation's name")?;
        self.expect_space()?;
        let public = self.public_id()?;
        let system = match (self.space()?, self.peek()) {
            (_, b'>') if public.is_some() => None,
            (true, _) => Some(self.system_literal()?),
            (false, _) => return Err(self.expected("a space")),
        };
        if self.dtd.notations.iter().any(|earlier| Arc::ptr_eq(&earlier.name, &name)) {
            self.report_duplicate("notation", &name, span);
        } else {
            self.dtd.notations.push(Notation { name, public, system, span });
        }
        Ok(())
    }

    fn name_without_colon(&mut self, what: &str) -> Result<(Name, Span)> {
        let (name, span) = self.name_with_span(what)?;
        if name.contains(':') {
            return Err(self.dtd.error(
                ErrorKind::IllFormed,
                span,
                format!("{what} cannot hold a colon"),
            ));
        }
        Ok((name, span))
    }

    fn report_duplicate(&mut self, what: &str, name: &str, span: Span) {
        let error =
            Error::new(ErrorKind::Invalid, format!("the {what} `{name}` is declared twice"));
        self.report(error.with_help("remove one of the declarations"), span);
    }
}

const MIXED: &str = "write text mixed with elements as `(#PCDATA | a | b)*`";
const DEFAULT: &str = "`#REQUIRED`, `#IMPLIED`, `#FIXED` or a quoted default";
