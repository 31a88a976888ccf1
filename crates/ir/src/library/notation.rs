//! Reads `functions.txt`. It panics on a malformed row, and a test reads every row.

use super::{Library, Parameter, Signature, standard_namespace};
use crate::{
    Name, NameClass,
    xpath::{FunctionType, ItemType, KindTest, Occurrence, SequenceType, Version},
};

pub(super) fn table(text: &'static str) -> Vec<Signature> {
    let (mut signatures, mut library, mut namespace) = (Vec::new(), Library::XPath, "");
    let mut lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    while let Some(line) = lines.next() {
        let mut row = Row(line);
        if row.eat("== ") {
            library = match row.until(" ") {
                "XPath" => Library::XPath,
                "XSLT" => Library::Xslt,
                _ => Library::Exslt,
            };
            namespace = row.0;
            continue;
        }
        let since = row.version().expect("a row starts with a version");
        let xslt_since = if row.eat("/") { row.version() } else { None };
        let local = row.until("(").trim_start();
        let (parameters, result) = row.0.split_once(") -> ").expect("a row has a result");
        let summary = lines.next().expect("a summary follows").trim_start();
        signatures.push(Signature {
            namespace,
            local,
            library,
            since,
            xslt_since,
            summary,
            parameters,
            result,
        });
    }
    signatures
}

/// The parameters, and each number of them that a call may give, with its version if it has one.
pub(super) fn parameters(text: &'static str) -> (Vec<Parameter>, Vec<(usize, Option<Version>)>) {
    let (mut parameters, mut arities) = (Vec::new(), Vec::new());
    for group in text.trim_end_matches("...").split(';') {
        let mut row = Row(group.trim_start());
        let since = row.version();
        while !row.0.is_empty() {
            row.0 = row.0.trim_start_matches([',', ' ']);
            let is_passed_on = row.eat("^");
            parameters.push(Parameter {
                name: row.until(" "),
                declared: row.sequence_type(),
                is_passed_on,
            });
        }
        arities.push((parameters.len(), since));
    }
    (parameters, arities)
}

pub(super) fn result(text: &'static str) -> SequenceType {
    Row(text).sequence_type()
}

/// What is left of a row.
struct Row(&'static str);

impl Row {
    fn eat(&mut self, prefix: &str) -> bool {
        self.0.strip_prefix(prefix).inspect(|rest| self.0 = rest).is_some()
    }

    fn until(&mut self, end: &str) -> &'static str {
        let (before, after) = self.0.split_once(end).expect("the row is complete");
        self.0 = after;
        before
    }

    fn version(&mut self) -> Option<Version> {
        use Version as V;
        let all = [("1.0", V::XPath1), ("2.0", V::XPath2), ("3.0", V::XPath3), ("3.1", V::XPath31)];
        all.into_iter().find(|(number, _)| self.eat(number)).map(|(_, version)| version)
    }

    fn sequence_type(&mut self) -> SequenceType {
        use Occurrence as O;
        if self.eat("empty-sequence()") {
            return SequenceType::Empty;
        }
        let item = self.item_type();
        let occurrence =
            [O::Optional, O::ZeroOrMore, O::OneOrMore].into_iter().find(|it| self.eat(it.symbol()));
        SequenceType::Of(item, occurrence.unwrap_or(O::One))
    }

    fn item_type(&mut self) -> ItemType {
        if self.0.starts_with("xs:") {
            return ItemType::Atomic(self.atomic_type());
        }
        let keyword = self.until("(");
        let element =
            || KindTest::Element { name: NameClass::Any, annotation: None, is_nillable: false };
        let item = match keyword {
            "item" => ItemType::Item,
            "node" => ItemType::Node(KindTest::Node),
            "element" => ItemType::Node(element()),
            "document-node" => {
                ItemType::Node(KindTest::Document(self.eat("element()").then(|| element().into())))
            }
            "function" if self.eat("*") => ItemType::Function(None),
            "map" if self.eat("*") => ItemType::Map(None),
            "array" if self.eat("*") => ItemType::Array(None),
            "map" => {
                let key = self.atomic_type();
                self.eat(", ");
                ItemType::Map(Some(Box::new((key, self.sequence_type()))))
            }
            "function" => {
                let mut parameters = vec![self.sequence_type()];
                while self.eat(", ") {
                    parameters.push(self.sequence_type());
                }
                self.until(") as ");
                let result = self.sequence_type();
                return ItemType::Function(Some(Box::new(FunctionType { parameters, result })));
            }
            _ => panic!("`{keyword}` starts no type"),
        };
        self.until(")");
        item
    }

    fn atomic_type(&mut self) -> Name {
        let namespace = standard_namespace(self.until(":")).expect("the prefix is `xs`");
        let end = self.0.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(self.0.len());
        let (local, rest) = self.0.split_at(end);
        self.0 = rest;
        Name::new(namespace, local)
    }
}
