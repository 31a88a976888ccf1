//! What there is to say about XPath's and XSLT's functions, and about the axes.

use pleach_ir::Axis;

pub(crate) struct Function {
    /// As `name(parameter, optional?, more...): result`.
    pub(crate) signature: &'static str,
    pub(crate) summary: &'static str,
}

macro_rules! functions {
    ($($signature:literal $summary:literal)*) => {
        &[$(Function { signature: $signature, summary: $summary },)*]
    };
}

/// Those that Pleach can run.
const XPATH: &[Function] = functions! {
    "avg(nodes): number" "The mean of the nodes' values."
    "boolean(value): boolean" "False for no nodes, the empty string, 0 and NaN; else true."
    "ceiling(number): number" "The smallest integer that is not below the number."
    "concat(first, second, more...): string" "The strings, one after the other."
    "contains(string, part): boolean" "Whether the part occurs in the string."
    "count(nodes): number" "How many nodes there are."
    "empty(nodes): boolean" "Whether there are no nodes."
    "ends-with(string, suffix): boolean" "Whether the string ends with the suffix."
    "exists(nodes): boolean" "Whether there is a node."
    "false(): boolean" "False."
    "floor(number): number" "The largest integer that is not above the number."
    "id(ids): nodes" "The elements that have one of these IDs, which are separated by spaces."
    "lang(language): boolean" "Whether the nearest `xml:lang` is this language, or a variant of it."
    "last(): number" "The number of nodes among which the context node stands."
    "local-name(node?): string" "The name of the first node, without its prefix."
    "lower-case(string): string" "The string in lower case."
    "matches(string, regex, flags?): boolean" "Whether the regular expression matches a part of the string."
    "max(nodes): number" "The greatest of the nodes' values."
    "min(nodes): number" "The least of the nodes' values."
    "name(node?): string" "The name of the first node, with the prefix that the document gives it."
    "namespace-uri(node?): string" "The namespace of the first node's name."
    "normalize-space(string?): string" "The string, trimmed, and with each run of whitespace as one space."
    "not(value): boolean" "True if the value is false, or selects nothing."
    "number(value?): number" "The value as a number, or NaN."
    "position(): number" "The place of the context node, counting from 1."
    "replace(string, regex, replacement, flags?): string" "The string with each match replaced. `$1` stands for the first group."
    "round(number): number" "The nearest integer. A half is rounded up."
    "starts-with(string, prefix): boolean" "Whether the string starts with the prefix."
    "string(value?): string" "The value as a string. Of several nodes, only the first is read."
    "string-join(strings, separator?): string" "The strings, with the separator between them."
    "string-length(string?): number" "The number of characters."
    "substring(string, start, length?): string" "The characters from `start`, counting from 1."
    "substring-after(string, part): string" "What follows the part's first occurrence; empty if there is none."
    "substring-before(string, part): string" "What precedes the part's first occurrence; empty if there is none."
    "sum(nodes): number" "The sum of the nodes' values."
    "translate(string, from, to): string" "Each character of `from` replaced by the one at its place in `to`, or dropped."
    "true(): boolean" "True."
    "upper-case(string): string" "The string in upper case."
};

/// What XSLT 1.0 adds, in stylesheets and Schematron.
const XSLT: &[Function] = functions! {
    "current(): nodes" "The context node of the whole expression, also inside a predicate."
    "document(uri, base?): nodes" "The document nodes of other files."
    "element-available(name): boolean" "Whether the processor knows this instruction."
    "format-number(number, picture, format?): string" "The number, written as the picture says."
    "function-available(name): boolean" "Whether the processor knows this function."
    "generate-id(node?): string" "A name that only this node has."
    "key(name, value): nodes" "The nodes that the `xsl:key` of this name files under the value."
    "system-property(name): string" "A property of the processor, such as `xsl:version`."
    "unparsed-entity-uri(name): string" "The URI of an unparsed entity of the document."
};

pub(crate) fn all(in_stylesheet: bool) -> impl Iterator<Item = &'static Function> {
    XPATH.iter().chain(if in_stylesheet { XSLT } else { &[] })
}

pub(crate) fn named(name: &str) -> Option<&'static Function> {
    all(true).find(|function| function.name() == name)
}

impl Function {
    pub(crate) fn name(&self) -> &'static str {
        self.signature.split('(').next().unwrap_or_default()
    }

    pub(crate) fn parameters(&self) -> impl Iterator<Item = &'static str> + use<> {
        let list = self.signature.split(['(', ')']).nth(1).unwrap_or_default();
        list.split(", ").filter(|parameter| !parameter.is_empty())
    }
}

pub(crate) fn axis_summary(axis: Axis) -> &'static str {
    match axis {
        Axis::Itself => "The node itself.",
        Axis::Child => "The nodes directly inside.",
        Axis::Descendant => "The nodes inside, at any depth.",
        Axis::DescendantOrSelf => "The node itself, and those inside it at any depth.",
        Axis::Attribute => "The element's attributes.",
        Axis::Namespace => "The namespaces in scope on the element.",
        Axis::Parent => "The node that holds this one.",
        Axis::Ancestor => "The nodes around this one, nearest first.",
        Axis::AncestorOrSelf => "The node itself, and those around it, nearest first.",
        Axis::FollowingSibling => "The later children of the same parent.",
        Axis::PrecedingSibling => "The earlier children of the same parent, nearest first.",
        Axis::Following => "The nodes that start after this one ends.",
        Axis::Preceding => "The nodes that end before this one starts, nearest first.",
    }
}

#[test]
fn the_signatures_agree_with_the_evaluator() {
    assert_eq!(XPATH.len(), pleach_ir::Function::ALL.len());
    for function in pleach_ir::Function::ALL {
        let described = named(function.name()).unwrap();
        let required = described.parameters().filter(|name| !name.ends_with(['?', '.'])).count();
        let is_open = described.signature.contains("...");
        let most = if is_open { usize::MAX } else { described.parameters().count() };
        assert_eq!(required..=most, function.arity(), "{}", described.signature);
        let result = format!(": {:?}", function.result()).to_lowercase();
        assert!(described.signature.ends_with(&result), "{}", described.signature);
    }
}
