//! Answers as Pleach source, with the declarations that make them mean what the flags did.

use pleach_hir::{Origin, Printed};
use pleach_ir::{Namespaces, Printer};
use pleach_paths::Described;
use pleach_system::slashed;

use super::Session;

impl Session<'_> {
    /// The pattern as source, with a declaration for each prefix in it that the user did not bind.
    pub(crate) fn print(&self, described: &Described) -> Printed {
        let mut printed = self.env.print(described);
        let declarations =
            namespace_declarations(&self.suggested, &[&printed.text, &printed.definitions]);
        printed.definitions.insert_str(0, &declarations);
        printed
    }

    /// A `.pleach` file that stands by itself, and whose `match result` is the pattern.
    pub(crate) fn source_file(&self, mut described: Described) -> String {
        let env = &self.env;
        let reached = env.definitions.reached(described.names()).into_iter();
        let mut reached: Vec<_> =
            reached.map(|(name, body)| (name.clone(), body.clone())).collect();
        let mut imports = String::new();
        for schema in &env.input.schemas {
            let before = reached.len();
            reached.retain(|(name, _)| schema.types.table.pattern(name).is_none());
            if reached.len() < before {
                let path = Printer::literal(&slashed(&schema.path));
                imports += &format!("schema {} = {path}\n", schema.alias);
            }
        }
        // Types that were learned from samples are printed in any case.
        reached.retain(|(name, _)| {
            env.input.origin != Origin::Samples || env.input.definitions.pattern(name).is_none()
        });
        described.helpers.extend(reached);

        let printed = self.print(&described);
        let namespaces =
            namespace_declarations(&self.scope.namespaces, &[&printed.text, &printed.definitions]);
        pleach_syntax::format(&format!(
            "{namespaces}{imports}{}match result = {}\n",
            printed.definitions, printed.text
        ))
    }
}

/// The `namespace` declarations that source with these texts needs.
pub(crate) fn namespace_declarations(namespaces: &Namespaces, texts: &[&str]) -> String {
    let mut source = String::new();
    if !namespaces.default.is_empty() {
        source += &format!("namespace {}\n", Printer::literal(&namespaces.default));
    }
    for (prefix, uri) in &namespaces.prefixes {
        let is_used = texts.iter().any(|text| text.contains(&format!("{prefix}:")));
        if is_used && namespaces.uri(prefix).as_ref() == Some(uri) {
            source += &format!("namespace {prefix} = {}\n", Printer::literal(uri));
        }
    }
    source
}
