//! What rules do to the file: layout, escaping, entities and namespaces.

use pleach_xml::Document;

use super::{check, refuses, try_rewrite};
use crate::Options;

#[test]
fn only_the_changed_bytes_change() {
    check(
        "@k[?k] -> .",
        r#"<r><pre k="1"><b>x</b> <b>y</b></pre></r>"#,
        "<r><pre><b>x</b> <b>y</b></pre></r>",
    );
    check(
        "v -> v[. = 2]",
        "<r><e></e><a x='1'\n   y='2' /><v>1</v></r>",
        "<r><e></e><a x='1'\n   y='2' /><v>2</v></r>",
    );
    check("c -> c[. = 'x<y']", "<r><c>a<![CDATA[b&]]>c</c></r>", "<r><c>x&lt;y</c></r>");
    let file = |name| {
        format!(
            "<?xml version='1.0'?>\r\n<!DOCTYPE r [<!ENTITY e 'x<i/>y'><!ENTITY n ''>]>\r\n<!-- c -->\r\n\
             <{name}  k = '&#65;&n;' >&e;&e;<![CDATA[]]><b/>&n;<b/>&#x41;\r\n</{name}\r\n>\r\n\r\n"
        )
    };
    check("r[?x] -> s[?x]", &file("r"), &file("s"));
}

#[test]
fn new_nodes_follow_their_neighbours() {
    let before = "<r>\r\n  <a/>\r\n  <b/> <!-- c -->\r\n</r>";
    check("r[not(n)] -> r/n", before, "<r>\r\n  <a/>\r\n  <b/> <!-- c -->\r\n  <n/>\r\n</r>");
    check("r[not(n)] -> r/n[1]", before, "<r>\r\n  <n/>\r\n  <a/>\r\n  <b/> <!-- c -->\r\n</r>");
    check(
        "r[not(n)] -> r/n[x = 1][y]",
        "<r>\n  <a/>\n</r>",
        "<r>\n  <a/>\n  <n>\n    <x>1</x>\n    <y/>\n  </n>\n</r>",
    );
    check("a[not(n)] -> a/n", "<r>\n  <a>\n  </a>\n</r>", "<r>\n  <a>\n    <n/>\n  </a>\n</r>");
    check(
        "a[?x][not(parent::w)] -> w/a[?x]",
        "<r>\n  <a/>\n  <b/>\n</r>",
        "<r>\n  <w>\n    <a/>\n  </w>\n  <b/>\n</r>",
    );
    check("b[?x] -> b[?x][1]", "<r>\n  <a/>\n  <b/>\n</r>", "<r>\n  <b/>\n  <a/>\n</r>");
    check(
        "/self::node()[not(comment())] -> /comment()[1][. = 'c']",
        "<?xml version='1.0'?>\n<r/>\n",
        "<?xml version='1.0'?>\n<!--c-->\n<r/>\n",
    );
    check("a[not(@n)] -> a/@n[. = 3]", "<a x='1'\n   y='2' />", "<a x='1'\n   y='2'\n   n='3' />");
    check("a/@x[?x] -> a/@n[. = 3]", "<a x='1'\n   y='2' />", "<a n='3'\n   y='2' />");
}

#[test]
fn mixed_content_gets_no_space() {
    let rule = "a[not(../n)] -> a/following-sibling::n/m";
    check(rule, "<p>t\n  <a/>\n</p>", "<p>t\n  <a/><n><m/></n>\n</p>");
    check(rule, "<p><b/> <a/> <b/></p>", "<p><b/> <a/><n><m/></n> <b/></p>");
    check(
        rule,
        "<p xml:space='preserve'>\n  <a/>\n</p>",
        "<p xml:space='preserve'>\n  <a/><n><m/></n>\n</p>",
    );
}

#[test]
fn a_deleted_node_takes_its_line() {
    check(
        "a[?x] -> .",
        "<r>\r\n  <a/> \r\n\r\n  <b/>\r\n  <a/>\r\n</r>",
        "<r>\r\n\r\n  <b/>\r\n</r>",
    );
    check("a[?x] -> .", "<r>\n  <a/><b/>\n  <b/> <a/>\n</r>", "<r>\n  <b/>\n  <b/> \n</r>");
    check("a[?x] -> .", "<p>one <a/> two\n  <a/>\n  three</p>", "<p>one  two\n  three</p>");
    check("comment()[?c] -> .", "<!--a-->\n<!--b-->\n<r/>\n<!--c-->\n", "<r/>\n");
    check("@y[?y] -> .", "<a x='1'\n   y='2'\n   z='3'/>", "<a x='1'\n   z='3'/>");
}

#[test]
fn text_is_escaped_for_its_place() {
    check(
        "param v\n r[@k] -> r[. = $v][@k = $v]",
        "<r k=''/>\r\n",
        "<r k='&lt;&amp;>\"&apos;&#9;&#13;&#10;]]>'>&lt;&amp;&gt;\"'\t&#13;\r\n]]&gt;</r>\r\n",
    );
    check("a[?x] -> .", "<r>]]<a/>>]<a/>]>\r<a/>\nx</r>", "<r>]]&gt;]]&gt;\nx</r>");
}

#[test]
fn entities_and_defaults() {
    let file = |body: &str| {
        format!(
            "<!DOCTYPE r [<!ENTITY e 'x<i/>y'><!ENTITY t 'T'><!ATTLIST a k CDATA 'd'>]><r>{body}</r>"
        )
    };
    refuses("i[?x] -> j[?x]", &file("&e;"), "comes from an entity");
    refuses("text()[?x] -> .", &file("a&e;"), "comes from an entity");
    refuses("i[not(../n)] -> i/following-sibling::n", &file("&e;"), "comes from an entity");
    refuses("@k[?k] -> .", &file("<a/>"), "a default from the DTD");
    check("a[?x] -> .", &file("<a>&e;</a>&e;"), &file("&e;"));
    check("b -> b[. = 'v']", &file("<b>1&t;&e;</b>"), &file("<b>v</b>"));
    check("b[?b]/text()[?t] -> c/text()[?t]", &file("<b>1&t;</b>"), &file("<c>1&t;</c>"));
    check("a[@k = 'd'][not(@k = 'e')] -> a[@n = 1]", &file("<a/>"), &file(r#"<a n="1"/>"#));
}

#[test]
fn a_renamed_element_keeps_a_namespace_that_was_a_default() {
    let doctype = "<!DOCTYPE r [<!ATTLIST r xmlns CDATA #FIXED 'urn:d'>]>";
    check(
        "*:r[?x] -> *:s[?x]",
        &format!("{doctype}<r><a/></r>"),
        &format!(r#"{doctype}<s xmlns="urn:d"><a/></s>"#),
    );
}

#[test]
fn prefixes_in_scope_are_reused() {
    let rules = "namespace n = 'urn:n'\n a[?x] -> n:a[?x][@n:k = 1]";
    check(rules, "<r xmlns:p='urn:n'><a/></r>", r#"<r xmlns:p='urn:n'><p:a p:k="1"/></r>"#);
    check(
        rules,
        "<r><a><a/></a></r>",
        r#"<r><n:a n:k="1" xmlns:n="urn:n"><n:a n:k="1"/></n:a></r>"#,
    );
    check(
        rules,
        "<r xmlns:n='urn:other'><a/></r>",
        r#"<r xmlns:n='urn:other'><a ns1:k="1" xmlns="urn:n" xmlns:ns1="urn:n"/></r>"#,
    );
    check(
        "namespace 'urn:n'\n r[not(a)] -> r/a",
        "<r xmlns='urn:n'/>",
        "<r xmlns='urn:n'><a/></r>",
    );
    check("*:r[not(a)] -> *:r/a", "<r xmlns='urn:n'/>", r#"<r xmlns='urn:n'><a xmlns=""/></r>"#);
}

#[test]
fn whole_documents_change_their_namespace() {
    check(
        "namespace 'urn:n'\n namespace n = 'urn:n'\n *[?x] -> n:*[?x]",
        "<r><a/></r>",
        r#"<r xmlns="urn:n"><a/></r>"#,
    );
    check(
        "namespace o = 'urn:o'\n namespace n = 'urn:n'\n o:*[?x] -> n:*[?x]",
        "<r xmlns='urn:o'><a/></r>",
        "<r xmlns='urn:n'><a/></r>",
    );
    check(
        "namespace n = ''\n *[?x] -> n:*[?x]",
        "<r xmlns='urn:o' k='1'><a/></r>",
        "<r k='1'><a/></r>",
    );
    check("*:r[?x] -> s[?x]", "<r xmlns='urn:o'><a/></r>", r#"<s><a xmlns="urn:o"/></s>"#);
}

#[test]
fn a_moved_node_keeps_its_namespace() {
    let rule = "*:w[?w]/*[?x] -> *[?x]";
    check(
        rule,
        "<r><w xmlns='urn:d' xmlns:p='urn:p' xmlns:q='urn:q'><a k='p:v'/></w></r>",
        "<r><a k='p:v' xmlns='urn:d' xmlns:p='urn:p'/></r>",
    );
    check(
        rule,
        "<r xmlns='urn:d'><w xmlns=''><a/></w></r>",
        r#"<r xmlns='urn:d'><a xmlns=""/></r>"#,
    );
    check(
        rule,
        "<r xmlns:p='urn:1'><w xmlns:p='urn:2'><a><p:b/></a></w></r>",
        r#"<r xmlns:p='urn:1'><a xmlns:p="urn:2"><p:b/></a></r>"#,
    );
    check(
        "r/w/@*[?k] -> r/@*[?k]",
        "<r><w xmlns:p='urn:p' p:k='1'/></r>",
        r#"<r p:k='1' xmlns:p="urn:p"><w xmlns:p='urn:p'/></r>"#,
    );
}

#[test]
fn lines_are_taken_back_where_words_follow() {
    let unwrap = "s/node()[?n] -> s/preceding-sibling::node()[?n]\ns[?s][not(node())] -> .";
    check(
        unwrap,
        "<p>\n  <s><b>un</b><i>fair</i>ly</s>\n</p>",
        "<p>\n  <b>un</b><i>fair</i>ly\n</p>",
    );
    check(unwrap, "<p>\n  <s><b/><i/></s>\n</p>", "<p>\n  <b/>\n  <i/>\n</p>");
}

#[test]
fn an_element_from_an_entity_keeps_its_namespace() {
    let rules = "namespace \"urn:n\"\nQ{}r[?x] -> r[?x]";
    let with = |entity: &str, root: &str| format!("<!DOCTYPE r [<!ENTITY e \"{entity}\">]>{root}");
    let inheriting = Document::parse(&with("<c/>", "<r>&e;</r>")).unwrap();
    assert_eq!(
        try_rewrite(rules, Options::default(), &inheriting).unwrap_err().message,
        "the rules would change the namespace of an element that comes from an entity"
    );
    let own = "<c xmlns='urn:c'/>";
    check(rules, &with(own, "<r>&e;</r>"), &with(own, "<r xmlns=\"urn:n\">&e;</r>"));
}

#[test]
fn a_moved_value_keeps_its_default_namespace() {
    check(
        "namespace o = 'o'\nnamespace n = 'n'\no:i[?x] -> n:f/n:i[?x]\no:r[?x] -> n:r[?x]",
        "<r xmlns='o'><i alt='logo'/></r>",
        "<r xmlns='n'><f><i alt='logo'/></f></r>",
    );
    check(
        "*:r[*:g[?g]]/*:e[?e] -> *:r/*:g[?g]/*:e[?e]",
        "<x:r xmlns:x='x' xmlns='a'><x:e t='T'/><x:e t='1'/><x:g xmlns='b'/></x:r>",
        "<x:r xmlns:x='x' xmlns='a'><x:g xmlns='b'><x:e t='T' xmlns='a'/><x:e t='1'/></x:g></x:r>",
    );
}

#[test]
fn a_new_name_gets_no_namespace_from_the_dtd() {
    let with = |root: &str| format!("<!DOCTYPE r [<!ATTLIST b xmlns CDATA 'urn:b'>]><r>{root}</r>");
    check("a[?x] -> b[?x]", &with("<a><c/></a>"), &with("<b xmlns=\"\"><c/></b>"));
    check("*:a[?x] -> b[?x]", &with("<a xmlns='urn:a'/>"), &with("<b xmlns=''/>"));
    check("r/a[?x] -> r/b/a[?x]", &with("<a/>"), &with("<b xmlns=\"\"><a/></b>"));
}
