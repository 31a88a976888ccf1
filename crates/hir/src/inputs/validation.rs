//! Whether a document is of an input type.

use std::sync::Arc;

use pleach_ir::Pattern;
use pleach_schema::{Invalid, Kind};
use pleach_xml::Document;

use super::InputType;
use crate::names::Schema;

impl InputType {
    /// What validates documents of this type: the imported schema itself, if that is all it is.
    pub fn schema(&self) -> &pleach_schema::Schema {
        let is_root =
            |it: &&Arc<Schema>| matches!(&self.root, Pattern::Named(name, _) if *name == it.alias);
        match self.schemas.iter().find(is_root) {
            Some(schema) => &schema.source,
            None => self.validator.get_or_init(|| {
                let elements = self.schemas.iter().find_map(|schema| match &self.root {
                    Pattern::Named(name, _) => schema.types.schema_for(name),
                    _ => None,
                });
                elements.unwrap_or_else(|| {
                    pleach_schema::Schema::from_pattern(&self.root, &self.definitions)
                })
            }),
        }
    }

    /// Where a document departs from the type, as far as that can be decided.
    pub fn violations(&self, document: &Document) -> Vec<Invalid> {
        let mut errors = self.schema().validator().validate(document);
        if errors.is_empty() && self.has_predicates() {
            errors.extend(self.failed_predicate(document).ok().flatten());
        }
        errors
    }

    /// Whether the type says more than its validator checks.
    pub fn has_predicates(&self) -> bool {
        self.schema().kind() == Kind::Pleach && !self.schema().unchecked().is_empty()
    }

    /// For a document that has the type's structure. The error says why there is no verdict.
    pub fn failed_predicate(&self, document: &Document) -> Result<Option<Invalid>, &'static str> {
        let verdict =
            self.matcher().and_then(|it| it.is_match(document, &[it.subject(document)]).ok());
        let holds = verdict.ok_or("a predicate in the type cannot be run: it uses a parameter, or more of XPath than Pleach runs")?;
        Ok((!holds).then(|| Invalid {
            message: "the document has the structure of the type, but a predicate in the type does not hold".to_owned(),
            range: document.name_span(document.tree().root_element()),
        }))
    }

    /// Whether the imported schemas refuse a document of this type, which holds more than they do.
    pub(crate) fn refuses_example(&self, example: &Document) -> bool {
        let refuses = |root: &Pattern| {
            let Pattern::Named(name, _) = root else { return false };
            self.schemas.iter().any(|schema| match schema.types.schema_for(name) {
                Some(elements) => elements.refuses_example(example),
                None => *name == schema.alias && schema.source.refuses_example(example),
            })
        };
        self.root.alternatives().iter().all(refuses)
    }
}
