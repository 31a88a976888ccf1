use expect_test::expect;

use super::{loader, read, read_with};
use crate::{ErrorKind, Limits};

#[test]
fn messages_give_the_place_the_cause_and_the_mend() {
    let documents = [
        "",
        "\n<?xml version='1.0'?><r/>",
        "<?xml encoding='UTF-8'?><r/>",
        "{\"json\": 1}",
        "<!doctype html><html/>",
        "<r>\n  <a>\n</r>",
        "<r><a></b></r>",
        "<r><a>",
        "<r/><r/>",
        "<r/>text",
        "<r>a & b</r>",
        "<r>1 < 2</r>",
        "<r>&nbsp;</r>",
        "<r>&#0;</r>",
        "<r>\u{1b}[0m</r>",
        "<r>]]></r>",
        "<r k=1/>",
        "<r k=“1”/>",
        "<r\u{a0}k='1'/>",
        "<r checked/>",
        "<r k='1><a/></r>",
        "<r k='1' k='2'/>",
        "<r xmlns:a='u' xmlns:b='u' a:k='1' b:k='2'/>",
        "<p:r/>",
        "<r><!-- a -- b --></r>",
        "<r><![CDATA[</r>",
        "<!DOCTYPE r [<!ENTITY a '<b>'>]><r>&a;</r>",
        "<!DOCTYPE r [<!ENTITY a '&b;'><!ENTITY b '&a;'>]><r>&a;</r>",
        "<!DOCTYPE r SYSTEM 'http://example.invalid/r.dtd'><r>&co;</r>",
        "<!DOCTYPE r [<!ELEMENT r (a, b | c)>]><r/>",
        "<!DOCTYPE r [<!ELEMENT r (a | #PCDATA)*>]><r/>",
        "<!DOCTYPE r [<!ATTLIST r k CDATA>]><r/>",
    ];
    let report = |text: &&str| {
        let error = read(text).unwrap_err();
        format!("{text:?}\n    {error}\n    {}\n", error.help.as_deref().unwrap_or("-"))
    };
    expect![[r#"
        ""
            1:1: the file is empty
            an XML document holds one element, such as `<root/>`
        "\n<?xml version='1.0'?><r/>"
            2:1: the XML declaration must be the very first thing in the file
            remove the blank lines and spaces before it
        "<?xml encoding='UTF-8'?><r/>"
            1:7: expected `version="1.0"`, found `encoding`
            -
        "{\"json\": 1}"
            1:1: expected `<`, found `{`
            no text may come before the root element; is this an XML file?
        "<!doctype html><html/>"
            1:1: `DOCTYPE` must be in capitals
            if this is HTML, convert it to XHTML
        "<r>\n  <a>\n</r>"
            3:3: `</r>` does not close `<a>` from line 2
            add `</a>` before this, or write the start tag as `<a/>`
        "<r><a></b></r>"
            1:9: `</b>` does not close `<a>` from line 1
            write `</a>`
        "<r><a>"
            1:7: the file ends, but `<a>` from line 1 is still open
            add `</a>`
        "<r/><r/>"
            1:5: a document has only one root element, and it has ended
            wrap the elements in a common one
        "<r/>text"
            1:5: expected nothing after the root element, found `text`
            move the text into the root element, or remove it
        "<r>a & b</r>"
            1:6: this `&` starts no reference
            write `&amp;` for an ampersand, or end the reference with `;`
        "<r>1 < 2</r>"
            1:6: this `<` starts no tag
            write `&lt;` for a less-than sign
        "<r>&nbsp;</r>"
            1:4: the entity `nbsp` is not declared
            XML itself knows only `lt`, `gt`, `amp`, `apos` and `quot`: write the character, or declare `<!ENTITY nbsp "...">` in the DOCTYPE
        "<r>&#0;</r>"
            1:4: this refers to a character that XML does not allow
            -
        "<r>\u{1b}[0m</r>"
            1:4: the character U+001B is not allowed in XML
            remove it: XML 1.0 cannot hold it, even as a character reference
        "<r>]]></r>"
            1:4: `]]>` is not allowed in text
            write `]]&gt;`
        "<r k=1/>"
            1:6: expected a quote, found `1`
            put the value between `"` and `"`
        "<r k=“1”/>"
            1:6: expected a quote, found `“`
            replace the typographic quote with `"`
        "<r\u{a0}k='1'/>"
            1:3: expected the end of the name, found U+00A0
            replace the no-break space with a plain one
        "<r checked/>"
            1:4: the attribute `checked` has no value
            write `checked="..."`
        "<r k='1><a/></r>"
            1:9: `<` is not allowed in an attribute value
            write `&lt;`, or add the quote that should have closed the value
        "<r k='1' k='2'/>"
            1:10: the attribute `k` is there twice
            remove one of the two
        "<r xmlns:a='u' xmlns:b='u' a:k='1' b:k='2'/>"
            1:36: the attribute `b:k` is there twice
            remove one; prefixes for one namespace count as one
        "<p:r/>"
            1:2: the prefix `p` is not declared
            add `xmlns:p="..."` to this element or to one around it
        "<r><!-- a -- b --></r>"
            1:11: `--` is not allowed inside a comment
            write `- -`, or close the comment with `-->`
        "<r><![CDATA[</r>"
            1:4: this CDATA section is never closed
            add `]]>`
        "<!DOCTYPE r [<!ENTITY a '<b>'>]><r>&a;</r>"
            1:36: in the entity `a`: the text ends, but `<b>` from line 1 is still open
            add `</b>`
        "<!DOCTYPE r [<!ENTITY a '&b;'><!ENTITY b '&a;'>]><r>&a;</r>"
            1:53: in the entity `b`: `&a;` refers to itself
            -
        "<!DOCTYPE r SYSTEM 'http://example.invalid/r.dtd'><r>&co;</r>"
            1:54: the entity `co` is not declared in what could be read of the DTD: `http://example.invalid/r.dtd` is in no catalog, and nothing is ever downloaded
            map it to a local copy in an XML catalog named by `XML_CATALOG_FILES`
        "<!DOCTYPE r [<!ELEMENT r (a, b | c)>]><r/>"
            1:32: expected `,` or `)`, found `|`
            one group cannot mix `,` and `|`: add parentheses
        "<!DOCTYPE r [<!ELEMENT r (a | #PCDATA)*>]><r/>"
            1:31: expected an element's name or `(`, found `#`
            write text mixed with elements as `(#PCDATA | a | b)*`
        "<!DOCTYPE r [<!ATTLIST r k CDATA>]><r/>"
            1:33: expected `#REQUIRED`, `#IMPLIED`, `#FIXED` or a quoted default, found `>`
            -
    "#]].assert_eq(&documents.iter().map(report).collect::<String>());
}

#[test]
fn an_excerpt_is_a_short_part_of_its_line() {
    let place = read(&format!("<r>\n{0}&{0}</r>", "é".repeat(500))).unwrap_err().place.unwrap();
    assert_eq!((place.position.line, place.position.column, place.span.start), (2, 501, 1004));
    assert!(place.excerpt.len() <= 200 && place.excerpt[place.highlight].starts_with('&'));
}

#[test]
fn an_undeclared_entity_is_only_invalid_where_the_dtd_is_open() {
    let text = "<!DOCTYPE r [<!ENTITY % p ''>%p;]><r>a&u;b</r>";
    assert_eq!(read(text).unwrap(), r#"r("ab")"#);
    struct Warnings(Vec<String>);
    impl crate::Handler for Warnings {
        fn warning(&mut self, warning: crate::Error) {
            self.0.push(warning.to_string());
        }
    }
    let mut warnings = Warnings(Vec::new());
    loader().stream(text.into(), &mut warnings).unwrap();
    assert_eq!(warnings.0, ["1:39: the entity `u` is not declared"]);
}

#[test]
fn expansion_is_bounded() {
    let mut loader = loader();
    loader.limits.expansion = 0;
    let levels = |sign: &str, percent: &str| -> String {
        let level =
            |n| format!("<!ENTITY {percent} e{} '{}'>", n + 1, format!("{sign}e{n};").repeat(10));
        format!("<!ENTITY {percent} e0 ''>") + &(0..12).map(level).collect::<String>()
    };
    for body in ["<r>&e12;</r>", "<r k='&e12;'/>"] {
        let text = format!("<!DOCTYPE r [{}]>{body}", levels("&", ""));
        assert_eq!(read_with(&loader, text.as_str().into()).unwrap_err().kind, ErrorKind::Limit);
    }
    let doubling = levels("%", "%").replacen("''", "'text'", 1);
    assert_eq!(loader.dtd(doubling.as_str().into()).errors[0].kind, ErrorKind::Limit);
    let defaults = format!(
        "<!DOCTYPE r [<!ATTLIST a k CDATA '{}'>]><r>{}</r>",
        "x".repeat(1000),
        "<a/>".repeat(1000)
    );
    assert_eq!(read_with(&loader, defaults.as_str().into()).unwrap_err().kind, ErrorKind::Limit);
}

#[test]
fn nesting_is_bounded_and_takes_no_stack() {
    let nested = |open: &str, close: &str, depth| open.repeat(depth) + &close.repeat(depth);
    let mut loader = loader();
    loader.limits = Limits { depth: 50_000, ..Limits::default() };
    assert!(loader.document(nested("<a>", "</a>", 50_000).as_str().into()).is_ok());
    let chain: String = (0..100).map(|n| format!("<!ENTITY e{n} '&e{};'>", n + 1)).collect();
    let attributes: String = (0..10_001).map(|n| format!(" a{n}=''")).collect();
    for text in [
        nested("<a>", "</a>", 50_001),
        format!("<!DOCTYPE r [<!ELEMENT r {}>]><r/>", nested("(", ")", 10_000)),
        format!("<!DOCTYPE r [{chain}]><r>&e0;</r>"),
        format!("<r{attributes}/>"),
    ] {
        assert_eq!(loader.document(text.as_str().into()).unwrap_err().kind, ErrorKind::Limit);
    }
}
