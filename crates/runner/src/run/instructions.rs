//! Runs instructions.

use std::{borrow::Cow, rc::Rc};

use pleach_embedded::rules::{AnalyzeString, Instruction as I, SourceId};
use pleach_xml::Kind;
use pleach_xpath::{Atomic, Error, Focus, Item, Sequence, Text, limits};

use super::{Result, Run, host::Scope};
use crate::{
    Probed,
    compile::{Form, REFUSED, Stop},
};

/// One item of what instructions give.
pub(super) enum Piece<'a> {
    Item(Item<'a>),
    /// A text node. Most end up in a string, so one is built only if it has to be.
    Text(Text<'a>),
}

impl<'a> Run<'_, 'a> {
    pub(super) fn execute(
        self,
        body: &'a [I],
        scope: &Scope<'a>,
        out: &mut Vec<Piece<'a>>,
    ) -> Result<()> {
        let mut scope = Cow::Borrowed(scope);
        for instruction in body {
            match instruction {
                I::Let(variable) => scope = Cow::Owned(scope.with(variable, None)),
                _ => self.instruction(instruction, &scope, out)?,
            }
        }
        Ok(())
    }

    fn instruction(
        self,
        instruction: &'a I,
        scope: &Scope<'a>,
        out: &mut Vec<Piece<'a>>,
    ) -> Result<()> {
        match instruction {
            I::Assertion(index) => self.assertion(*index, scope),
            I::Text(text) => out.push(Piece::Text(text.as_str().into())),
            I::Sequence(id) => {
                out.extend(self.evaluate(*id, scope)?.iter().cloned().map(Piece::Item));
                self.check_size(out, *id)?;
            }
            I::CopyOf(id) => {
                for item in self.evaluate(*id, scope)?.iter() {
                    let copy =
                        item.as_node().map_or_else(|| item.clone(), |it| self.copy(it).into());
                    out.push(Piece::Item(copy));
                    self.check_size(out, *id)?;
                }
            }
            I::ValueOf { body, separator } => {
                let separator = separator.as_ref().map(|it| self.string(it, scope)).transpose()?;
                out.push(Piece::Text(self.joined(body, separator.as_deref(), scope)?));
            }
            I::Choose(branches) => {
                for (test, body) in branches {
                    if test.map_or(Ok(true), |it| self.holds(it, scope))? {
                        return self.execute(body, scope, out);
                    }
                }
            }
            I::ForEach(select, body) => {
                let items = self.evaluate(*select, scope)?;
                for (item, position) in items.iter().zip(1..) {
                    let focus = Focus { item: Some(item.clone()), position, size: items.len() };
                    self.execute(body, &scope.with_focus(focus), out)?;
                    self.check_size(out, *select)?;
                }
            }
            I::AnalyzeString(it) => self.analyze_string(it, scope, out)?,
            I::Document(body) => out.push(Piece::Item(self.document(body, scope)?.into())),
            I::Element(name, body) => {
                out.push(Piece::Item(self.element(name, body, scope)?.into()))
            }
            I::Attribute(name, value) => {
                out.push(Piece::Item(self.attribute(name, value, scope)?.into()))
            }
            I::Probe(id) => self.probe(*id, scope)?,
            I::Refused(index, _) => {
                let refusal = &self.rules.model.refusals[*index];
                return Err(Stop(Error::new(REFUSED, &refusal.message), refusal.place.clone()));
            }
            I::Let(_) => unreachable!("`execute` binds it"),
        }
        Ok(())
    }

    fn check_size(self, out: &[Piece], id: SourceId) -> Result<()> {
        limits::check_items(out.len()).and(limits::check_memory()).map_err(|it| self.stop(it, id))
    }

    pub(super) fn pieces(self, body: &'a [I], scope: &Scope<'a>) -> Result<Vec<Piece<'a>>> {
        let mut pieces = Vec::new();
        self.execute(body, scope, &mut pieces)?;
        Ok(pieces)
    }

    /// That of a variable or a function, as its declared type has it.
    pub(super) fn value(
        self,
        body: &'a [I],
        declared: Option<SourceId>,
        scope: &Scope<'a>,
        role: &dyn Fn() -> String,
    ) -> Result<Sequence<'a>> {
        if let [I::Sequence(id)] = body {
            return self.convert(self.evaluate(*id, scope)?, declared, role);
        }
        let form = declared.map(|it| self.rules.code(it)).transpose()?.map(|it| &it.form);
        let is_atomic = matches!(form, Some(Form::Type(ty)) if ty.is_atomic());
        let item = |piece| match piece {
            Piece::Item(item) => item,
            Piece::Text(text) if is_atomic => Atomic::untyped(text).into(),
            Piece::Text(text) => self.text_node(&text).into(),
        };
        self.convert(self.pieces(body, scope)?.into_iter().map(item).collect(), declared, role)
    }

    pub(super) fn convert(
        self,
        value: Sequence<'a>,
        declared: Option<SourceId>,
        role: &dyn Fn() -> String,
    ) -> Result<Sequence<'a>> {
        let Some(id) = declared else { return Ok(value) };
        let Form::Type(ty) = &self.rules.code(id)?.form else {
            unreachable!("the model has a type here")
        };
        ty.coerce(value, role)
            .map_err(|error| Stop(error, self.rules.model.source(id).text.whole()))
    }

    pub(super) fn string(self, body: &'a [I], scope: &Scope<'a>) -> Result<Text<'a>> {
        self.joined(body, Some(""), scope)
    }

    /// XSLT's simple content: adjacent text nodes merge, and the separator parts all else.
    fn joined(self, body: &'a [I], separator: Option<&str>, scope: &Scope<'a>) -> Result<Text<'a>> {
        let (mut parts, mut follows_text) = (Vec::<Text>::new(), false);
        for piece in self.pieces(body, scope)? {
            let (text, is_text) = match piece {
                Piece::Text(text) => (text, true),
                Piece::Item(Item::Node(node)) => (node.string(), node.kind() == Kind::Text),
                Piece::Item(Item::Atomic(Atomic::Double(it))) if separator.is_none() => {
                    (decimal(it).into(), false)
                }
                Piece::Item(Item::Atomic(atomic)) => (atomic.string(), false),
                Piece::Item(other) => {
                    let atomized =
                        Sequence::from(other).atomized().map_err(|it| self.stop_here(it))?;
                    let strings: Vec<_> = atomized.atomics().map(|it| it.to_string()).collect();
                    (strings.join(separator.unwrap_or(" ")).into(), false)
                }
            };
            let Some(separator) = separator else { return Ok(text) };
            if is_text && text.is_empty() {
                continue;
            }
            let merges = is_text && follows_text;
            if !parts.is_empty() && !merges {
                parts.push(separator.to_owned().into());
                self.check_room(0)?;
            }
            parts.push(text);
            follows_text = is_text;
        }
        limits::check_string(parts.iter().map(|it| it.len()).sum())
            .map_err(|it| self.stop_here(it))?;
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            parts.iter().map(|it| &**it).collect::<String>().into()
        })
    }

    /// For an instruction's own error, which is placed at the call or else at the rule.
    pub(super) fn stop_here(self, error: Error) -> Stop {
        let (model, findings) = (&self.rules.model, self.state.findings.borrow());
        let caller = self.state.scope.borrow().as_ref().map(|it| model.source(it.0).text.whole());
        let rule = || findings.outcome.firings.last().map(|it| model.rule(it.rule).place.clone());
        Stop(error, caller.or_else(rule).expect("instructions run in a rule or in a call"))
    }

    fn analyze_string(
        self,
        it: &'a AnalyzeString,
        scope: &Scope<'a>,
        out: &mut Vec<Piece<'a>>,
    ) -> Result<()> {
        let stop = |error| self.stop(error, it.select);
        let value = self.evaluate(it.select, scope)?;
        if value.len() > 1 {
            let message =
                format!("`xsl:analyze-string` needs one string, and not {}", value.describe());
            return Err(stop(Error::new("XPTY0004", message)));
        }
        let text = value.first().map(Item::string).transpose().map_err(stop)?.unwrap_or_default();
        let (regex, flags) = (self.string(&it.regex, scope)?, self.string(&it.flags, scope)?);
        let parts = self.evaluator.analyze_string(&text, regex, flags).map_err(stop)?;
        let size = parts.len();
        for ((part, groups), position) in parts.into_iter().zip(1..) {
            let body = if groups.is_some() { &it.matching } else { &it.non_matching };
            let mut scope = scope.with_focus(Focus { item: Some(part.into()), position, size });
            scope.groups = groups.map(Rc::from);
            self.execute(body, &scope, out)?;
            self.check_size(out, it.select)?;
        }
        Ok(())
    }

    fn probe(self, id: SourceId, scope: &Scope<'a>) -> Result<()> {
        let input = self.state.root;
        let own =
            |item: &Item<'a>| item.as_node().filter(|it| it.root() == input).map(|it| it.id());
        let context = scope.focus.item.as_ref().and_then(own).unwrap_or(input.id());
        for item in self.evaluate(id, scope)?.iter() {
            let text = || match item {
                Item::Atomic(atomic) => atomic.to_string(),
                _ => pleach_xpath::adaptive(item).unwrap_or_default(),
            };
            let probed = own(item).map_or_else(|| Probed::Value(text(), context), Probed::Node);
            self.state.findings.borrow_mut().outcome.probed.push(probed);
        }
        Ok(())
    }
}

/// As XPath 1.0 writes a number.
fn decimal(number: f64) -> String {
    (number + 0.0).to_string().replace("inf", "Infinity")
}
