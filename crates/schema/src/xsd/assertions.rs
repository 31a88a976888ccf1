//! The expressions of XSD 1.1: assertions, and the tests of type alternatives.

use std::sync::Arc;

use pleach_ir::{Namespaces, xpath::Version};
use pleach_xpath::{Expression, Settings};

use super::{Builder, documents::Item, rules::TypeId};

#[derive(Debug)]
pub(crate) struct Test {
    pub(crate) source: String,
    pub(crate) expression: Expression,
}

/// The type that an element has if this is the first whose test holds. The last has no test.
#[derive(Debug)]
pub(crate) struct Alternative {
    pub(crate) test: Option<Test>,
    pub(crate) ty: TypeId,
}

impl<'a> Builder<'a, '_> {
    /// None if the element has none, or if a test cannot be run.
    pub(super) fn alternatives(&mut self, element: Item<'a>, declared: TypeId) -> Vec<Alternative> {
        let mut all = Vec::new();
        for item in element.children().filter(|it| it.tag() == "alternative") {
            let test = item.raw("test").map(|source| self.test(item, source));
            if matches!(test, Some(None)) {
                return Vec::new();
            }
            all.push(Alternative {
                test: test.flatten(),
                ty: self.type_of(item, "type").unwrap_or(declared),
            });
        }
        all.extend((!all.is_empty()).then_some(Alternative { test: None, ty: declared }));
        all
    }

    /// Whether a simple type or a base of it has an assertion, before any has been compiled.
    pub(super) fn is_asserted(&self, id: TypeId) -> bool {
        let definitions = self.rules.ancestry(id).filter_map(|it| self.definition(it));
        let mut restrictions = definitions.filter_map(|it| it.child(&["restriction"]));
        restrictions.any(|it| it.child(&["assertion"]).is_some())
    }

    /// Gives each type its assertions, once all types have their content.
    pub(super) fn assertions(&mut self) {
        for (id, definition) in self.definitions.clone() {
            let mut holders = vec![definition];
            while let Some(holder) = holders.pop() {
                for item in holder.children() {
                    match (item.tag(), item.raw("test")) {
                        ("assert" | "assertion", Some(source)) => {
                            let test = self.test(item, source);
                            self.rules.has_assertions = true;
                            self.rules.types[id].assertions.extend(test);
                        }
                        ("simpleContent" | "complexContent" | "restriction" | "extension", _) => {
                            holders.push(item)
                        }
                        _ => {}
                    }
                }
            }
        }
        let has_any = self.rules.has_assertions;
        for (id, definition) in self.definitions.clone().into_iter().filter(|_| has_any) {
            let Some(compound) = definition.child(&["list", "union"]) else { continue };
            let item =
                (compound.tag() == "list").then(|| self.type_of(compound, "itemType")).flatten();
            let mut parts = self.rules.types[id].members.iter().chain(&item);
            if parts.any(|&part| self.rules.assertions_of(part).next().is_some()) {
                let message =
                    "the assertions of a list's items or a union's members are not checked";
                self.files.leave_unchecked(compound.place("").problem(message.to_owned()));
            }
        }
    }

    fn test(&mut self, item: Item<'a>, source: &str) -> Option<Test> {
        let (mut namespaces, schema) = (Namespaces::default(), item.node.document().root_element());
        for binding in item.node.namespaces() {
            binding.name().inspect(|&prefix| namespaces.bind(prefix, binding.uri()));
        }
        let default =
            match item.raw("xpathDefaultNamespace").or(schema.attribute("xpathDefaultNamespace")) {
                Some("##targetNamespace") => schema.attribute("targetNamespace"),
                Some("##defaultNamespace") => item.node.default_namespace(),
                other => other.filter(|it| *it != "##local"),
            };
        namespaces.default = default.unwrap_or_default().into();
        let lowered = pleach_lower::xpath(source, &namespaces, Version::XPath31);
        let settings = Arc::new(Settings { namespaces, ..Settings::default() });
        let is_value =
            |name: &pleach_ir::Name| &*name.local == "value" && item.tag() != "alternative";
        let cause = match (
            lowered.problems.first(),
            Expression::new(&lowered.value, settings, &is_value),
        ) {
            (None, Ok(expression)) => {
                return Some(Test { source: pleach_ir::normalize_space(source), expression });
            }
            (Some(problem), _) => problem.message.clone(),
            (_, Err(error)) => error.to_string(),
        };
        self.files.leave_unchecked(
            item.place("test").problem(format!("this test is not checked: {cause}")),
        );
        None
    }
}
