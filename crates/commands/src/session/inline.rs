//! Rules that are given on the command line.

use std::{fmt::Write, path::PathBuf};

use pleach_ir::Namespaces;
use pleach_xml::{Element, Flow, Handler};

use super::Session;
use crate::{Result, bail, documents::Documents};

impl Session<'_> {
    /// Makes a `.pleach` file of the rules, which exists only in the database, and gives its name.
    ///
    /// As in a query, the root elements of the documents bind the prefixes that `-n` does not, and
    /// `_` is their default namespace. The rules are compiled once, so they must agree on those.
    pub fn inline_rules(&mut self, rules: &[String], paths: &[PathBuf]) -> Result<PathBuf> {
        let mut namespaces = self.scope.namespaces.clone();
        let is_open = |prefix: &str| {
            let is_written = |rule: &String| {
                let is_in_name = |it| it != ':' && pleach_xml::is_name_char(it);
                rule.match_indices(&format!("{prefix}:"))
                    .any(|(at, _)| !rule[..at].ends_with(is_in_name))
            };
            rules.iter().any(is_written) && self.scope.namespaces.uri(prefix).is_none()
        };
        let has_prefixes =
            !paths.is_empty() && rules.iter().any(|rule| rule.replace("::", "").contains(':'));
        let documents = if has_prefixes { Documents::new(self.cx, paths)?.all } else { Vec::new() };
        for document in documents.iter().filter(|it| !it.is_piped()) {
            let mut root = Root::default();
            // What is wrong with a document is told when it is rewritten.
            _ = self.loader.stream(document.resource(), &mut root);
            let Some(root) = root.0 else { continue };
            for (prefix, uri) in root
                .prefixes
                .into_iter()
                .chain([("_".into(), root.default)])
                .filter(|it| is_open(&it.0))
            {
                match namespaces.uri(&prefix) {
                    Some(other) if other != uri => {
                        bail!(
                            "the documents disagree on `{prefix}`: bind it with `-n {prefix}=URI`"
                        )
                    }
                    Some(_) => {}
                    None => namespaces.bind(prefix, uri),
                }
            }
        }
        let mut text = String::new();
        for (number, rule) in (1..).zip(rules) {
            _ = writeln!(text, "rule e{number} = {}", rule.replace('\n', "\n "));
        }
        if self.version() != pleach_ir::xpath::Version::Pleach {
            _ = writeln!(text, "xpath {}", self.version().name().trim_start_matches("XPath "));
            // The file says it now.
            self.scope.version = pleach_ir::xpath::Version::Pleach;
        }
        let quoted = |uri: &str| format!("\"{}\"", uri.replace('"', "\"\""));
        for (prefix, uri) in &namespaces.prefixes {
            _ = writeln!(text, "namespace {prefix} = {}", quoted(uri));
        }
        if !namespaces.default.is_empty() {
            _ = writeln!(text, "namespace {}", quoted(&namespaces.default));
        }
        for (name, _) in &self.variables {
            _ = writeln!(text, "param {name}");
        }
        let path = self.cx.folder.join("<rules>.pleach");
        self.db.set_overlay(&path, Some(text));
        Ok(path)
    }
}

/// Reads a document as far as its root element's prefixes.
#[derive(Default)]
struct Root(Option<Namespaces>);

impl Handler for Root {
    fn start(&mut self, element: &Element) -> Flow {
        self.0 = Some(pleach_eval::namespaces(element.bindings()));
        Flow::Stop
    }
}
