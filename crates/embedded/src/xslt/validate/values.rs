//! The rules for the names, prefixes and regular expressions in an element's attributes.

use pleach_ir::standard_prefix;
use rustc_hash::FxHashSet;

use super::{Validator, is_name};
use crate::{
    model::{Text, expand, text_range},
    survey::Regex,
    xslt::{ERRORS, XSLT, standard, state::has_shadow},
};

fn is_reserved(namespace: &str) -> bool {
    standard_prefix(namespace).is_some()
        || [XSLT, ERRORS, pleach_ir::XML_NAMESPACE, "http://www.w3.org/2001/XMLSchema-instance"]
            .contains(&namespace)
}

impl Validator<'_, '_> {
    pub(super) fn values(&mut self) {
        let node = self.node;
        self.prefix_lists();
        if !node.is_xslt() || has_shadow(node) {
            return;
        }
        self.reserved_names();
        match node.local() {
            "namespace-alias" => {
                for text in ["stylesheet-prefix", "result-prefix"].map(|it| node.attribute(it)) {
                    if let Some(text) = text.filter(|it| it.as_str().trim() != "#default") {
                        self.prefix(text.as_str().trim(), text, "XTSE0812");
                    }
                }
            }
            "mode" | "source-document" | "merge-source" => self.accumulator_list(),
            "element" => self.constructed_name("XTDE0820", "XTDE0830"),
            "attribute" => self.constructed_name("XTDE0850", "XTDE0860"),
            "analyze-string" => self.regex(),
            _ => {}
        }
    }

    fn prefix_lists(&mut self) {
        let in_scope = &self.node.element.in_scope;
        let lists =
            [("exclude-result-prefixes", "XTSE0808"), ("extension-element-prefixes", "XTSE1430")];
        for (attribute, code) in lists {
            let Some(list) = standard(self.node, attribute) else { continue };
            let excludes = attribute == "exclude-result-prefixes";
            for word in list.words() {
                let (code, message) = match word.as_str() {
                    "#all" if excludes && list.words().count() == 1 => continue,
                    "#all" if excludes => ("XTSE0020", "`#all` must stand alone"),
                    "#default" if !in_scope.default.is_empty() => continue,
                    "#default" if excludes => ("XTSE0809", "there is no default namespace"),
                    "#default" => (code, "there is no default namespace"),
                    prefix
                        if !excludes && in_scope.uri(prefix).is_some_and(|it| is_reserved(&it)) =>
                    {
                        ("XTSE0085", "a reserved namespace cannot be that of an extension")
                    }
                    prefix => {
                        self.prefix(prefix, &word, code);
                        continue;
                    }
                };
                // The processors of XSLT 1.0 let these pass.
                self.error_at(word.whole().range, code, message.to_owned()).is_ignored =
                    self.is_first_version();
            }
        }
    }

    fn reserved_names(&mut self) {
        let node = self.node;
        let has_own_name = self.ancestors.len() == 1
            || matches!(node.local(), "variable" | "param" | "with-param" | "call-template");
        let names = node.attribute("name").filter(|_| has_own_name).into_iter();
        let names = names.chain(node.attribute("mode")).chain(node.attribute("default-mode"));
        for text in names.filter(|it| it.as_str().contains([':', '{'])).flat_map(Text::words) {
            let name = self.state.around.context.expand(text.as_str());
            let is_xslts_own =
                &*name.namespace == XSLT && matches!(&*name.local, "initial-template" | "original");
            if is_reserved(&name.namespace) && !is_xslts_own && !self.is_first_version() {
                let message = format!("`{}` is reserved", name.namespace);
                self.error_at(text.whole().range, "XTSE0080", message);
            }
        }
        if let Some(text) = node.attribute("name").filter(|_| node.local() == "function")
            && self.state.around.context.expand(text.as_str().trim()).namespace.is_empty()
        {
            let message = "a function's name needs a namespace".to_owned();
            self.error_at(text.trimmed_place().range, "XTSE0740", message);
        }
    }

    fn accumulator_list(&mut self) {
        let Some(list) = self.node.attribute("use-accumulators") else { return };
        let mut seen = FxHashSet::default();
        for word in list.words() {
            if !seen.insert(expand(word.as_str(), &self.node.element.in_scope))
                || word.as_str() == "#all" && list.words().count() > 1
            {
                let message = "each accumulator must be listed once, or `#all` alone".to_owned();
                self.error_at(word.whole().range, "XTSE3300", message);
            }
        }
    }

    /// The standard makes a bad name an error only when the instruction runs.
    fn constructed_name(&mut self, malformed: &str, unbound: &str) {
        let Some(text) = self.node.attribute("name") else { return };
        let (name, known) = (text.as_str().trim(), self.survey.faults.len());
        if text.has_gap || name.contains('{') {
            return;
        }
        if !is_name(name) {
            self.error_at(text.trimmed_place().range, malformed, format!("`{name}` is not a name"));
        } else if let Some((prefix, _)) = name.split_once(':')
            && !self.has("namespace")
            && self.state.around.context.namespaces.uri(prefix).is_none()
        {
            self.prefix(prefix, text, unbound);
        }
        for fault in &mut self.survey.faults[known..] {
            fault.is_ignored = true;
        }
    }

    fn regex(&mut self) {
        let Some(text) = self.node.attribute("regex").filter(|it| !it.has_gap) else { return };
        let (source, flags) = (text.as_str(), self.node.value("flags").unwrap_or_default());
        // In a value template, `\d{4}` is `\d4`.
        let single = source.replace("{{", "..").replace("}}", "..");
        for (open, _) in single.match_indices('{') {
            let Some((inside, _)) = single[open + 1..].split_once('}') else { continue };
            if !inside.is_empty() && inside.chars().all(|c| c.is_ascii_digit() || c == ',') {
                let range = text.place(text_range(open..open + inside.len() + 2)).range;
                let message = "these braces hold an expression, and count nothing".to_owned();
                let fault = self.survey.fault(range, message);
                (fault.meant, fault.is_ignored) = (Some(format!("{{{{{inside}}}}}")), true);
            }
        }
        if !single.contains(['{', '}']) && !flags.contains('{') {
            self.survey.regexes.push(Regex {
                source: source.replace("{{", "{").replace("}}", "}").into(),
                flags: flags.into(),
                range: text.whole().range,
            });
        }
    }
}
