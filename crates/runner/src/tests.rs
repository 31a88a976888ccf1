//! The public suites cover Schematron's structure. These cover XSLT's part, errors, and the claim
//! that dispatch and the index change no result.

use std::{path::Path, sync::Arc};

use expect_test::{Expect, expect};
use fastrand::Rng;
use pleach_xml::{Fragment, Loader};
use pleach_xpath::Document;

use crate::{Choices, Options, Outcome, Rules, Shelf};

fn rules(binding: &str, body: &str) -> Rules {
    let text = format!(
        "<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='{binding}' \
         xmlns:xsl='http://www.w3.org/1999/XSL/Transform'>\
         <ns prefix='f' uri='urn:f'/><ns prefix='java' uri='java:java.io.File'/>{body}</schema>"
    );
    let document =
        pleach_embedded::Document::read(Arc::from(Path::new("/rules.sch")), &text, &|_| None);
    assert_eq!(document.flaw, None);
    Rules::new(document.rules(&|_, _| None), &Choices::default(), Loader::isolated()).unwrap()
}

fn run(rules: &Rules, xml: &str, is_indexed: bool, most_steps: Option<u64>) -> Outcome {
    let mut tree = Fragment::default();
    Loader::isolated().stream(xml.into(), &mut tree).unwrap();
    let document = if is_indexed { Document::indexed(&tree) } else { Document::new(&tree) };
    rules.run(
        &document,
        &Shelf::new(rules, Loader::isolated()),
        Options { most_steps, ..Options::default() },
    )
}

fn shown(rules: &Rules, outcome: &Outcome) -> String {
    let faults = rules.faults().into_iter().map(|it| format!("fault: {}\n", it.message));
    let failures = outcome.failures().map(|it| format!("{} {}\n", it.spot.path, it.message.text));
    let troubles = outcome.troubles.iter().map(|it| {
        let kind = if it.is_in_context { "no match" } else { "error" };
        format!("{kind} at {} and {} more: {}\n", it.spot.path, it.more, it.error)
    });
    faults.chain(failures).chain(troubles).collect()
}

fn check(binding: &str, body: &str, xml: &str, expect: Expect) {
    let rules = rules(binding, body);
    expect.assert_eq(&shown(&rules, &run(&rules, xml, true, None)));
}

/// A pattern that reports the value of each expression at the root element.
fn values(expressions: &[&str]) -> String {
    let report = |it| format!("<report test='true()'><value-of select=\"{it}\"/></report>");
    format!(
        "<pattern><rule context='/*'>{}</rule></pattern>",
        String::from_iter(expressions.iter().map(report))
    )
}

#[test]
fn functions_run_their_instructions() {
    let functions = r#"
      <xsl:function name="f:factorial" as="xs:integer"><xsl:param name="n" as="xs:integer"/>
        <xsl:choose>
          <xsl:when test="$n = 0">1</xsl:when>
          <xsl:otherwise><xsl:sequence select="$n * f:factorial($n - 1)"/></xsl:otherwise>
        </xsl:choose></xsl:function>
      <xsl:function name="f:no"><xsl:value-of select="false()"/></xsl:function>
      <xsl:function name="f:parts"><xsl:param name="text"/>
        <xsl:analyze-string select="$text" regex="(\d{{2}})-(\d)">
          <xsl:matching-substring><m xmlns="" n="{regex-group(2)}{position()}"><xsl:value-of select="."/></m></xsl:matching-substring>
          <xsl:non-matching-substring><xsl:text> </xsl:text></xsl:non-matching-substring>
        </xsl:analyze-string></xsl:function>
      <xsl:function name="f:wrap"><xsl:param name="nodes"/>
        <xsl:variable name="tree">
          <xsl:element name="f:{name($nodes[1])}">
            <xsl:attribute name="k">old</xsl:attribute><xsl:attribute name="k" select="1, 2"/>
            <xsl:for-each select="$nodes"><xsl:if test="position() = last()"><xsl:copy-of select="."/></xsl:if></xsl:for-each>
            <xsl:sequence select="3, 4"/>
          </xsl:element></xsl:variable>
        <xsl:sequence select="$tree/*"/></xsl:function>"#;
    let values = values(&[
        "f:factorial(22)",
        "f:no() instance of text(), boolean(f:no())",
        "f:parts('a12-3b45-6') ! (name(), @n, string(), count(..))",
        "serialize(f:wrap(a))",
    ]);
    check(
        "xslt2",
        &(functions.to_owned() + &values),
        "<r><a>x</a><a k='y'>z</a></r>",
        expect![[r#"
        /r[1] 1124000727777607680000
        /r[1] true true
        /r[1]    0 m 32 12-3 0    0 m 64 45-6 0
        /r[1] <f:a xmlns:f="urn:f" k="1 2"><a k="y">z</a>3 4</f:a>
    "#]],
    );
}

#[test]
fn the_first_binding_has_the_first_meaning() {
    let values = values(&["a", "1000000 * 10", "1 div 0", "a = true()", "concat(a, '')"]);
    check(
        "xslt",
        &values,
        "<r><a>x</a><a>y</a></r>",
        expect![[r#"
        /r[1] x
        /r[1] 10000000
        /r[1] Infinity
        /r[1] true
        /r[1] x
    "#]],
    );
    check(
        "xslt2",
        &values,
        "<r><a>x</a><a>y</a></r>",
        expect![[r#"
        /r[1] x y
        /r[1] 10000000
        /r[1] 
        /r[1] 
        /r[1] 
        error at /r[1] and 0 more: FOAR0001: division by zero
        error at /r[1] and 0 more: FORG0001: "x" is not a valid xs:boolean
        error at /r[1] and 0 more: XPTY0004: argument 1 of `concat` must be `xs:anyAtomicType?`, but is a sequence of 2 items
    "#]],
    );
}

#[test]
fn keys_and_current() {
    let body = "<xsl:key name='by' match='a | b/@id' use='tokenize(., \" \")'/><pattern><rule context='ref'>
      <report test='key(\"by\", @to)'><value-of select='key(\"by\", @to) ! name()'/>,<value-of select='count(//a[. = current()/@to])'/></report>
      </rule></pattern>";
    check(
        "xslt2",
        body,
        "<r><a>x y</a><b id='x'/><a>x</a><ref to='x'/><ref to='z'/></r>",
        expect![[r#"
            /r[1]/ref[1] a id a,1
        "#]],
    );
}

#[test]
fn an_error_stops_only_its_own_assertion() {
    let body = "<let name='loop' value='$loop'/>
      <xsl:function name='f:endless'><xsl:number/></xsl:function>
      <pattern><rule context='a[. = 1]'><report test='true()'>one</report></rule>
      <rule context='a'><let name='unused' value='1 div 0'/>
        <assert test='xs:date(.)'/><assert test='java:exists(.)'/><assert test='f:endless()'/>
        <assert test='$loop'/><assert test='$typo'/><asert/><assert test='false()'>still runs</assert>
      </rule></pattern>";
    check(
        "xslt2",
        body,
        "<r><a>1</a><a>x</a><a>y</a></r>",
        expect![[r#"
        fault: Schematron has no `asert` in this place
        fault: XPST0008: there is no variable `$typo`
        /r[1]/a[1] one
        /r[1]/a[2] still runs
        /r[1]/a[3] still runs
        no match at /r[1]/a[2] and 1 more: FORG0001: "x" is not a valid xs:double
        error at /r[1]/a[2] and 1 more: FORG0001: "x" is not a valid xs:date
        error at /r[1]/a[2] and 1 more: XTDE1425: Pleach does not run the extension function `java:exists()`
        error at /r[1]/a[2] and 1 more: XTDE1425: Pleach does not run `xsl:number`
        error at /r[1]/a[2] and 1 more: XTDE0640: `$loop` depends on itself
        error at /r[1]/a[2] and 1 more: XPST0008: there is no variable `$typo`
    "#]],
    );
}

fn random_xml(rng: &mut Rng, depth: usize) -> String {
    let name = rng.choice(["a", "a", "b", "c"]).unwrap();
    let key = rng.choice(["", " k='1'", " k='2'"]).unwrap();
    // Some elements are wide enough for their children to be indexed.
    let count = if depth == 0 { 0 } else { rng.usize(0..if depth == 1 { 90 } else { 4 }) };
    let child =
        |_| if rng.u8(..9) == 0 { "t<!--c-->".to_owned() } else { random_xml(rng, depth - 1) };
    format!("<{name}{key}>{}</{name}>", (0..count).map(child).collect::<String>())
}

fn random_pattern(rng: &mut Rng) -> String {
    let mut pattern = rng.choice(["", "", "/", "//"]).unwrap().to_owned();
    for step in (0..rng.usize(1..4)).rev() {
        let tests: &[_] = if step == 0 {
            &["a", "b", "*", "@k", "@*", "text()", "node()", "(a | c)", "d"]
        } else {
            &["a", "b", "*"]
        };
        pattern += rng.choice(tests).unwrap();
        for _ in 0..rng.usize(..3) {
            pattern += rng
                .choice([
                    "[@k]",
                    "[2]",
                    "[last()]",
                    "[b]",
                    "[position() > 1]",
                    "[@k = 1]",
                    "[.//c]",
                    "[count(c)]",
                ])
                .unwrap();
        }
        pattern += if step == 0 { "" } else { rng.choice(["/", "//"]).unwrap() };
    }
    pattern
}

#[test]
fn a_context_takes_what_its_path_selects() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let (xml, pattern) =
            (random_xml(rng, 3), format!("{} | {}", random_pattern(rng), random_pattern(rng)));
        let report = "<report test='true()'><value-of select='count(a), count(.//b), count(../c/d), not(c/b/@k), count((a | b)/c[@k]/a), exists(//c/c/c/c)'/></report>";
        let [dispatched, selected] =
            [format!("context='{pattern}'"), format!("context='/' visit-each='//({pattern})'")]
                .map(|it| {
                    rules("xslt2", &format!("<pattern><rule {it}>{report}</rule></pattern>"))
                });
        let expected = shown(&selected, &run(&selected, &xml, false, None));
        assert_eq!(
            shown(&dispatched, &run(&dispatched, &xml, true, None)),
            expected,
            "{pattern}, seed {seed}"
        );
    }
}

#[test]
fn the_work_is_linear_in_the_document() {
    const LINES: u64 = 2000;
    let body = "<let name='codes' value='//code'/><pattern><rule context='/r[count(//line) > 1]/line[@n > 0][position() > 1]'>
      <assert test='count(//line) = count(../line) and ancestor::r/head'/>
      <assert test='//code[@id = current()/@n] and $codes[@id = current()/@n] and @n = $codes/@id'/>
      <assert test='not(@n = preceding-sibling::line/@n)'/></rule></pattern>";
    let lines: String = (0..LINES).map(|it| format!("<line n='{it}'/><code id='{it}'/>")).collect();
    let rules = rules("xslt2", body);
    assert_eq!(
        shown(&rules, &run(&rules, &format!("<r>{lines}<head/></r>"), true, Some(100 * LINES))),
        ""
    );
}

#[test]
fn several_threads_find_what_one_does() {
    let mut random = Rng::with_seed(22);
    let lines = (0..3000).map(|_| format!("<a n='{}'><b/></a>", random.u8(..9)));
    let xml = format!("<r>{}</r>", String::from_iter(lines));
    for test in ["@n > 2", "1 idiv @n"] {
        let rules = rules(
            "xslt2",
            &format!(
                "<pattern><rule context='a'><assert test='{test}'>a</assert></rule>\
                 <rule context='r | @n[. = 1]'><report test='.'>n</report></rule></pattern>\
                 <pattern><rule context='a[@n = 8]/b'><report test='.'>b</report></rule></pattern>"
            ),
        );
        let mut tree = Fragment::default();
        Loader::isolated().stream(xml.as_str().into(), &mut tree).unwrap();
        let (tree, shelf) =
            (pleach_xpath::SharedTree::new(tree), Shelf::new(&rules, Loader::isolated()));
        let shared = rules.run_in_shares(
            &pleach_system::OsSystem,
            (&tree, None),
            &shelf,
            Options::default(),
        );
        assert!(shared.failures().count() > 500);
        assert_eq!(shown(&rules, &shared), shown(&rules, &run(&rules, &xml, true, None)));
    }
}
