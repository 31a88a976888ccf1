//! What a processor must refuse, beside the nearest thing that it must not.

use super::{project, xslt};

/// The standard's code, declarations that have that error, and the edit that mends them.
const CASES: &[(&str, &str, &str, &str)] = &[
    ("XPST0008", "<x:param name='p' static='no'/><x:output use-when='$p'/>", "'no'", "'yes'"),
    (
        "XPST0008",
        "<x:param name='p' static='yes' select='$q'/><x:param name='q' static='yes'/>",
        "$q",
        "1",
    ),
    ("XPST0008", "<x:variable name='v' select='$v + 1'/>", "$v", "1"),
    (
        "XPST0008",
        "<x:param name='p'/><x:variable name='v' _select='{$p}'/>",
        "'p'",
        "'p' static='yes'",
    ),
    ("XPST0017", "<x:function name='f:f'/><x:output use-when='f:f()'/>", "'f:f()", "'true()"),
    ("XPST0017", "<x:output use-when='current()'/>", "current", "false"),
    ("XPST0051", "<x:param name='p' as='xs:strng?'/>", "strng", "string"),
    ("XPST0051", "<x:param name='p' as='f:price?'/><!---->", "<!---->", "<x:import-schema/>"),
    (
        "XPST0051",
        "<x:param name='p' select='1 instance of xs:NMTOKENS'/>",
        "instance of",
        "castable as",
    ),
    ("XPST0080", "<x:param name='p' select='1 cast as xs:NOTATION'/>", "cast as", "instance of"),
    ("XPST0081", "<x:param name='p' select='fn:true()'/>", "fn:", ""),
    (
        "XTSE0020",
        "<x:template match='a'><x:context-item use='absent'/></x:template>",
        "match",
        "name",
    ),
    ("XTSE0020", "<x:template name='a'><x:context-item as='item()?'/></x:template>", "?", ""),
    ("XTSE0020", "<x:strip-space elements='a/b'/>", "a/b", "f:* *:b"),
    ("XTSE0080", "<x:template match='a' mode='xs:m'/>", "xs:", "f:"),
    ("XTSE0085", "<x:output extension-element-prefixes='xs'/>", "'xs'", "'f'"),
    ("XTSE0270", "<x:strip-space elements='a'/><x:preserve-space elements='Q{}a'/>", "Q{}", "f:"),
    ("XTSE0340", "<x:template match='./a'/>", "./", ""),
    ("XTSE0340", "<x:template match='a | .[1]'/>", "a | ", ""),
    ("XTSE0340", "<x:template match='..' version='9.0'/>", "..", "."),
    ("XTSE0809", "<x:output exclude-result-prefixes='#default'/>", "#default", "#all"),
    ("XTSE1295", "<x:decimal-format zero-digit='\u{661}'/>", "\u{661}", "\u{660}"),
    (
        "XTSE1300",
        "<x:decimal-format decimal-separator=','/><!---->",
        "<!---->",
        "<x:decimal-format grouping-separator=' '/>",
    ),
    (
        "XTSE3087",
        "<x:global-context-item/><x:global-context-item />",
        "<x:global-context-item />",
        "",
    ),
    (
        "XTSE3088",
        "<x:template name='a'><x:context-item use='absent' as='item()'/></x:template>",
        "absent",
        "optional",
    ),
    (
        "XTSE3450",
        "<x:import href='lib.xsl'/><x:variable name='s' static='yes' select='2'/>",
        "'2'",
        "'1'",
    ),
    ("XTSE0010", "<x:template name='a'><x:on-empty/>text</x:template>", "text", "<x:fallback/>"),
    (
        "XTSE0010",
        "<x:template name='a' version='9.0'><x:new><a/></x:new></x:template>",
        "<a/>",
        "<x:fallback/>",
    ),
    (
        "`$v` is not",
        "<x:template name='a'><x:try><x:variable name='v'/><x:catch select='$v'/></x:try></x:template>",
        "$v",
        "$err:code",
    ),
];

#[test]
fn each_is_an_error_until_it_is_mended() {
    let prefixes = "xmlns:x='http://www.w3.org/1999/XSL/Transform' xmlns:f='urn:f' \
        xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:err='http://www.w3.org/2005/xqt-errors'";
    let errors = |body: &str| {
        let project = project()
            .file("lib.xsl", xslt("<xsl:variable name='s' static='yes' select='1'/>"))
            .file("a.xsl", format!("<x:transform version='3.0' {prefixes}>{body}</x:transform>"));
        let mut found = project.run("check --format json a.xsl").json();
        found.retain(|it| it["severity"] == "error");
        found.iter().map(|it| it["message"].to_string()).collect::<String>()
    };
    for (code, faulty, old, new) in CASES {
        assert!(errors(faulty).contains(code), "{faulty}: {}", errors(faulty));
        assert_eq!(errors(&faulty.replace(old, new)), "", "{faulty}, mended");
    }
}
