//! What a proof about a schema's types must know of the schema itself.

use pleach_datatypes::{NoContext, Role};
use pleach_ir::Datatype;

use crate::Schema;

impl Schema {
    /// Whether the text is a value of a datatype that this schema's types name, if that is known.
    pub fn accepts(&self, datatype: &Datatype, text: &str) -> Option<bool> {
        let mut all = self.grammar.datatypes.iter().map(|(_, it)| it);
        let own = all.find(|it| *it.description() == *datatype.description)?;
        // A prefix, an entity or a notation means something only in a document.
        let needs_context = ["QName", "NOTATION", "ENTIT"]
            .iter()
            .any(|name| own.builtin_name().contains(name) || datatype.description.contains(name));
        let is_member = own.accepts(text, &NoContext);
        (is_member || !needs_context).then_some(is_member)
    }

    /// Whether it may refuse a document of its type for its IDs, keys or assertions.
    pub fn has_constraints(&self) -> bool {
        let is_identifier =
            |(_, it): (_, &std::sync::Arc<pleach_datatypes::SimpleType>)| it.has_role(Role::Id);
        self.grammar.xsd().is_some()
            || !self.grammar.unchecked.is_empty()
            || self.grammar.datatypes.iter().any(is_identifier)
    }
}
