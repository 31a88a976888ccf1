//! What the readers of XSLT and of Schematron share.

use std::sync::Arc;

use pleach_ir::{Namespaces, Symbol};
use pleach_syntax::{Dialect, parse_expr};
use rustc_hash::FxHashMap;

use crate::{
    Compiled, Declared, Expression, Module, Role, Text,
    compile::{compile, expand},
    document::Node,
    module::{Focus, Port, Unit},
    text::text_range,
};

#[derive(Default)]
pub(crate) struct Builder {
    pub(crate) module: Module,
    /// Stylesheets repeat themselves a great deal.
    compiled: FxHashMap<(String, bool), (Arc<Namespaces>, Arc<Compiled>)>,
}

/// What an expression inherits from the elements around it.
#[derive(Clone)]
pub(crate) struct Surroundings {
    pub(crate) focus: Focus,
    pub(crate) scope: Option<usize>,
    pub(crate) namespaces: Arc<Namespaces>,
    pub(crate) is_fragment: bool,
    pub(crate) is_tentative: bool,
}

impl Surroundings {
    pub(crate) fn outermost(namespaces: Arc<Namespaces>) -> Surroundings {
        let focus = Focus::Document;
        Surroundings { focus, scope: None, namespaces, is_fragment: false, is_tentative: false }
    }

    pub(crate) fn at(&self, focus: Focus) -> Surroundings {
        Surroundings { focus, ..self.clone() }
    }
}

impl Builder {
    /// `None` if a part of the text is not known.
    pub(crate) fn expression(
        &mut self,
        text: &Text,
        role: Role,
        around: &Surroundings,
    ) -> Option<usize> {
        if text.has_gap {
            return None;
        }
        let Surroundings { focus, scope, namespaces, is_fragment, is_tentative } = around.clone();
        let key = (text.as_str().to_owned(), role == Role::Pattern);
        let compiled = match self.compiled.get(&key) {
            Some((same, compiled)) if *same == namespaces => compiled.clone(),
            _ => {
                let compiled = Arc::new(compile(&key.0, &namespaces, key.1));
                self.compiled.insert(key, (namespaces.clone(), compiled.clone()));
                compiled
            }
        };
        let text = text.clone();
        let all = &mut self.module.expressions;
        all.push(Expression {
            text,
            role,
            compiled,
            namespaces,
            is_fragment,
            is_tentative,
            focus,
            scope,
        });
        Some(all.len() - 1)
    }

    /// The expressions in braces, as in `href="#{@id}"`.
    pub(crate) fn value_template(&mut self, text: &Text, around: &Surroundings) {
        let source = text.as_str();
        let mut offset = 0;
        while let Some(brace) = source[offset..].find(['{', '}']).map(|index| offset + index) {
            let mut error = |message| {
                let place = text.place(text_range(brace..brace + 1));
                self.module.errors.extend((!around.is_tentative).then_some((place, message)));
            };
            offset = match &source.as_bytes()[brace..] {
                [b'{', b'{', ..] | [b'}', b'}', ..] => brace + 2,
                [b'}', ..] => {
                    error("this `}` closes nothing; write `}}` for a brace");
                    brace + 1
                }
                _ => {
                    let end = enclosed_end(source, brace + 1);
                    if end.is_none() {
                        error("this `{` is never closed; write `{{` for a brace");
                    }
                    let inside = text.slice(brace + 1..end.unwrap_or(source.len()));
                    let role = if is_blank(inside.as_str()) { Role::Blank } else { Role::Value };
                    self.expression(&inside, role, around);
                    end.map_or(source.len(), |end| end + 1)
                }
            };
        }
    }

    /// Declares the variable that an element names, inside the scope of `around`.
    pub(crate) fn variable(
        &mut self,
        node: Node,
        value: Option<usize>,
        around: &Surroundings,
    ) -> Option<usize> {
        self.module.has_gap |= node.attribute("_name").is_some();
        let name = node.attribute("name")?;
        let written = name.as_str().trim();
        let start = name.as_str().len() - name.as_str().trim_start().len();
        // An atomic type turns nodes into values, and an extension may assign to a variable.
        let keeps_nodes = node.value("as").is_none_or(|ty| ty.contains('('))
            && !node.element.attributes.iter().any(|(name, _)| name.ends_with(":assignable"));
        Some(self.declare(Declared {
            name: written.into(),
            place: name.place(text_range(start..start + written.len())),
            is_local_variable: node.local() != "param",
            key: expand(written, &around.namespaces),
            value: value.filter(|_| keeps_nodes),
            outer: around.scope,
        }))
    }

    pub(crate) fn make_global(&mut self, variable: Option<usize>) {
        if let Some(variable) = variable {
            self.module.variables[variable].is_local_variable = false;
            self.module.globals.push(variable);
        }
    }

    pub(crate) fn declare(&mut self, variable: Declared) -> usize {
        self.module.variables.push(variable);
        self.module.variables.len() - 1
    }

    /// A unit that is run on what `pattern` matches, and the focus inside it.
    pub(crate) fn unit(
        &mut self,
        pattern: Option<&Text>,
        entries: Vec<Port>,
        around: &Surroundings,
    ) -> (Option<usize>, Focus) {
        let focus = Focus::Unit(self.module.units.len());
        let matched = pattern.and_then(|it| self.expression(it, Role::Pattern, &around.at(focus)));
        let mut unit = Unit { pattern: matched, entries };
        if pattern.is_some() && matched.is_none() {
            unit.entries.push(Port::Unseen);
        }
        self.module.units.push(unit);
        (matched, focus)
    }

    pub(crate) fn key(name: Option<&str>, around: &Surroundings) -> Vec<Port> {
        let name: Symbol = expand(name.unwrap_or_default(), &around.namespaces);
        vec![Port::Key(name), Port::EveryKey]
    }
}

/// The offset of the `}` that ends an expression. One in a string or a comment does not.
fn enclosed_end(text: &str, start: usize) -> Option<usize> {
    let (mut braces, mut comments, mut quote) = (0_usize, 0_usize, None);
    let bytes = text.as_bytes();
    for index in start..bytes.len() {
        match (quote, comments, &bytes[index..]) {
            (Some(open), _, [byte, ..]) => quote = Some(open).filter(|open| open != byte),
            (_, _, [b'(', b':', ..]) => comments += 1,
            (_, 1.., [b':', b')', ..]) => comments -= 1,
            (_, 0, [byte @ (b'"' | b'\''), ..]) => quote = Some(*byte),
            (_, 0, [b'{', ..]) => braces += 1,
            (_, 0, [b'}', ..]) if braces == 0 => return Some(index),
            (_, 0, [b'}', ..]) => braces -= 1,
            _ => {}
        }
    }
    None
}

/// Whether it holds only space and comments, which XSLT 3.0 allows between braces.
fn is_blank(text: &str) -> bool {
    let text = text.trim();
    text.is_empty()
        || text.starts_with("(:")
            && parse_expr(text, Dialect::XPath).syntax().first_child().is_none()
}
