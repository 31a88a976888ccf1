//! An outcome in the Schematron Validation Report Language.

use std::fmt::Write;

use pleach_embedded::rules::{Labels, Message, RuleSet};
use pleach_xml::{escape_attribute, escape_text};

use crate::{Failure, Outcome, Rules, Words};

/// Writes one report on any number of documents. The text so far can be taken at any time.
#[derive(Default)]
pub struct Svrl {
    text: String,
    is_open: bool,
}

impl Svrl {
    /// Adds the runs on one document. Each outcome must have all its firings.
    pub fn add(&mut self, runs: &[(&Rules, &Outcome)], uri: Option<&str>) {
        if !self.is_open {
            self.open(runs);
        }
        for (rules, outcome) in runs {
            self.patterns(rules, outcome, uri);
        }
    }

    pub fn take(&mut self) -> String {
        std::mem::take(&mut self.text)
    }

    /// The rest. A report on no document is empty, so that nothing takes it for a pass.
    pub fn finish(self) -> String {
        self.text + if self.is_open { "</svrl:schematron-output>\n" } else { "" }
    }

    fn open(&mut self, runs: &[(&Rules, &Outcome)]) {
        let first = runs.first().map(|(rules, outcome)| (&rules.model, outcome.phase));
        let root = [
            ("xmlns:svrl", Some("http://purl.oclc.org/dsdl/svrl")),
            ("title", first.and_then(|it| it.0.title.as_deref())),
            ("phase", first.and_then(|(model, phase)| Some(&*model.phases[phase?].id))),
            ("schemaVersion", first.and_then(|it| it.0.schema_version.as_deref())),
        ];
        self.text += "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
        self.tag(0, "schematron-output", &root, ">\n");
        let mut bindings = Vec::new();
        for binding in runs.iter().flat_map(|it| &it.0.model.namespaces.prefixes) {
            if !bindings.contains(&binding) {
                bindings.push(binding);
                let attributes = [("prefix", Some(&*binding.0)), ("uri", Some(&*binding.1))];
                self.tag(1, "ns-prefix-in-attribute-values", &attributes, "/>\n");
            }
        }
        self.is_open = true;
    }

    fn patterns(&mut self, rules: &Rules, outcome: &Outcome, uri: Option<&str>) {
        let (model, mut firings) = (&rules.model, &outcome.firings[..]);
        let patterns = model.patterns.iter().enumerate();
        for (index, pattern) in patterns.filter(|it| rules.is_active(it.0, outcome.phase)) {
            let own;
            (own, firings) = firings.split_at(firings.partition_point(|it| it.rule.0 == index));
            let mut documents: Vec<&str> =
                own.iter().filter_map(|it| it.document.as_deref()).collect();
            documents.dedup();
            let documents =
                if pattern.documents.is_some() { Some(&*documents.join(" ")) } else { uri };
            let attributes = [
                ("id", pattern.id.as_deref()),
                ("name", pattern.title.as_deref()),
                ("role", pattern.role.as_deref()),
                ("documents", documents),
            ];
            self.tag(1, "active-pattern", &attributes, "/>\n");
            for firing in own {
                let rule = model.rule(firing.rule);
                let context = [("context", Some(model.source(rule.context).text.as_str()))];
                self.tag(1, "fired-rule", &[&context, &labels(&rule.labels)[..3]].concat(), "/>\n");
                firing.failures.iter().for_each(|it| self.failure(model, it));
            }
        }
    }

    fn failure(&mut self, model: &RuleSet, failure: &Failure) {
        let assertion = &model.assertions[failure.assertion];
        let name = if assertion.is_report { "successful-report" } else { "failed-assert" };
        let test = [("test", Some(model.source(assertion.test).text.as_str()))];
        let location = [("location", Some(&*failure.spot.location))];
        self.tag(1, name, &[&test[..], &labels(&assertion.labels), &location].concat(), ">\n");
        for (it, words) in assertion.diagnostics.iter().zip(&failure.diagnostics) {
            self.tag(2, "diagnostic-reference", &[("diagnostic", it.id.as_deref())], ">");
            self.words(0, it, words);
            self.text += "</svrl:diagnostic-reference>\n";
        }
        for (it, words) in assertion.properties.iter().zip(&failure.properties) {
            let attributes = [
                ("property", it.id.as_deref()),
                ("role", it.role.as_deref()),
                ("scheme", it.scheme.as_deref()),
            ];
            self.tag(2, "property-reference", &attributes, ">");
            self.words(0, it, words);
            self.text += "</svrl:property-reference>\n";
        }
        self.words(2, &assertion.message, &failure.message);
        _ = writeln!(self.text, "\n  </svrl:{name}>");
    }

    fn words(&mut self, depth: usize, message: &Message, words: &Words) {
        self.tag(depth, "text", &[("xml:lang", message.language.as_deref())], ">");
        self.text += &words.markup.as_deref().map_or_else(|| escape_text(&words.text), Into::into);
        self.text += "</svrl:text>";
    }

    fn tag(&mut self, depth: usize, name: &str, attributes: &[(&str, Option<&str>)], end: &str) {
        _ = write!(self.text, "{}<svrl:{name}", "  ".repeat(depth));
        for (name, value) in attributes {
            if let Some(value) = value {
                _ = write!(self.text, " {name}=\"{}\"", escape_attribute(value, '"'));
            }
        }
        self.text += end;
    }
}

fn labels(it: &Labels) -> [(&'static str, Option<&str>); 5] {
    [
        ("id", &it.id),
        ("flag", &it.flag),
        ("role", &it.role),
        ("severity", &it.severity),
        ("see", &it.see),
    ]
    .map(|(name, value)| (name, value.as_deref()))
}
