//! The standard functions that Pleach knows of but cannot run, or not with all their arguments.

use std::ops::RangeInclusive;

pub const FUNCTIONS_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions";

const CONVENTIONAL_PREFIXES: [(&str, &str); 5] = [
    ("fn", FUNCTIONS_NAMESPACE),
    ("xs", "http://www.w3.org/2001/XMLSchema"),
    ("map", "http://www.w3.org/2005/xpath-functions/map"),
    ("array", "http://www.w3.org/2005/xpath-functions/array"),
    ("math", "http://www.w3.org/2005/xpath-functions/math"),
];

/// Names, by the least and the greatest number of arguments.
type Library = &'static [(usize, usize, &'static str)];

const XPATH: Library = &[
    (0, 0, "available-environment-variables current-date current-dateTime current-time"),
    (0, 0, "default-collation default-language implicit-timezone static-base-uri"),
    (0, 1, "base-uri collection data document-uri generate-id has-children nilled node-name"),
    (0, 1, "path random-number-generator root uri-collection"),
    (0, 3, "error"),
    (1, 1, "abs codepoints-to-string day-from-date day-from-dateTime days-from-duration doc"),
    (1, 1, "doc-available encode-for-uri environment-variable escape-html-uri exactly-one"),
    (1, 1, "function-arity function-name head hours-from-dateTime hours-from-duration"),
    (1, 1, "hours-from-time in-scope-prefixes innermost iri-to-uri local-name-from-QName"),
    (1, 1, "minutes-from-dateTime minutes-from-duration minutes-from-time month-from-date"),
    (1, 1, "month-from-dateTime months-from-duration namespace-uri-from-QName one-or-more"),
    (1, 1, "outermost parse-ietf-date parse-xml parse-xml-fragment prefix-from-QName reverse"),
    (1, 1, "seconds-from-dateTime seconds-from-duration seconds-from-time string-to-codepoints"),
    (1, 1, "tail timezone-from-date timezone-from-dateTime timezone-from-time transform"),
    (1, 1, "unordered year-from-date year-from-dateTime years-from-duration zero-or-one"),
    (1, 2, "adjust-date-to-timezone adjust-dateTime-to-timezone adjust-time-to-timezone"),
    (1, 2, "collation-key distinct-values element-with-id id idref json-doc json-to-xml lang"),
    (1, 2, "load-xquery-module max min normalize-unicode parse-json resolve-uri round"),
    (1, 2, "round-half-to-even serialize sum trace unparsed-text unparsed-text-available"),
    (1, 2, "unparsed-text-lines xml-to-json"),
    (1, 3, "sort tokenize"),
    (2, 2, "QName apply codepoint-equal dateTime filter for-each function-lookup"),
    (2, 2, "namespace-uri-for-prefix remove resolve-QName"),
    (2, 3, "analyze-string compare contains contains-token deep-equal ends-with format-integer"),
    (2, 3, "format-number index-of starts-with subsequence substring-after substring-before"),
    (2, 5, "format-date format-dateTime format-time"),
    (3, 3, "fold-left fold-right for-each-pair insert-before"),
];

const XSLT: Library = &[
    (0, 0, "available-system-properties current current-group current-grouping-key"),
    (0, 0, "current-merge-key current-output-uri"),
    (0, 1, "copy-of current-merge-group snapshot"),
    (1, 1, "accumulator-after accumulator-before element-available regex-group"),
    (1, 1, "stream-available system-property type-available"),
    (1, 2, "document function-available unparsed-entity-public-id unparsed-entity-uri"),
    (2, 3, "key"),
];

/// Whether XSLT adds a function of this name to XPath.
pub fn is_xslt_function(name: &str) -> bool {
    entries(XSLT).any(|(known, _)| known == name)
}

pub(crate) fn arity(name: &str, with_xslt: bool) -> Option<RangeInclusive<usize>> {
    all(with_xslt).find(|(known, _)| *known == name).map(|(_, arity)| arity)
}

pub(crate) fn names<'a>(with_xslt: bool) -> impl Iterator<Item = &'a str> {
    all(with_xslt).map(|(name, _)| name)
}

/// XPath's word for another language's function.
pub(crate) fn foreign(name: &str) -> Option<&'static str> {
    Some(match name {
        "length" | "len" | "strlen" => "string-length",
        "trim" | "strip" => "normalize-space",
        "lower" | "toLowerCase" => "lower-case",
        "upper" | "toUpperCase" => "upper-case",
        "size" => "count",
        "substr" => "substring",
        "join" => "string-join",
        "ceil" => "ceiling",
        _ => return None,
    })
}

/// What a function's prefix means if nothing binds it.
pub(crate) fn conventional_namespace(prefix: &str) -> Option<&'static str> {
    CONVENTIONAL_PREFIXES.iter().find(|(known, _)| *known == prefix).map(|(_, uri)| *uri)
}

pub(crate) fn is_standard_namespace(uri: &str) -> bool {
    CONVENTIONAL_PREFIXES.iter().any(|(_, known)| *known == uri)
}

fn all<'a>(with_xslt: bool) -> impl Iterator<Item = (&'a str, RangeInclusive<usize>)> {
    entries(if with_xslt { XSLT } else { &[] }).chain(entries(XPATH))
}

fn entries<'a>(library: Library) -> impl Iterator<Item = (&'a str, RangeInclusive<usize>)> {
    library.iter().flat_map(|&(min, max, names)| names.split(' ').map(move |it| (it, min..=max)))
}
