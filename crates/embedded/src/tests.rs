use std::{fmt::Write, path::Path, sync::Arc};

use expect_test::{Expect, expect};
use pleach_ir::Printer;
use pleach_paths::At;
use pleach_syntax::{TextRange, TextSize};
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use crate::*;

fn read(name: &str, text: &str) -> Document {
    let entities = |name: &str| match name {
        "step" => Some("a/&quot;&inner;&quot;".into()),
        "inner" => Some("b".into()),
        "markup" => Some("<xsl:value-of select='c'/>".into()),
        "loop" => Some("&loop;&loop;".into()),
        _ => None,
    };
    Document::read(Path::new(name).into(), text, &entities)
}

fn stylesheet(body: &str) -> String {
    format!(
        "<xsl:stylesheet xmlns:xsl='http://www.w3.org/1999/XSL/Transform'>{body}</xsl:stylesheet>"
    )
}

fn program(files: &[(&str, &str)]) -> Program {
    let documents: Vec<_> = files.iter().map(|(name, text)| read(name, text)).collect();
    let include = |_: &Document, href: &str| documents.iter().find(|it| *it.path == *href);
    Program::new(vec![Arc::new(Module::new(&documents[0], &include))], false)
}

/// Each expression, with its context and with what it is resolved to.
fn check(files: &[(&str, &str)], expect: Expect) {
    let program = program(files);
    let mut resolver = Resolver::new(&program, Stance::Proved);
    let mut actual = String::new();
    for (index, source) in program.modules[0].expressions.iter().enumerate() {
        let Resolved { at, expr } = resolver.resolve(0, index);
        let mut printer = Printer::new(&source.namespaces);
        let at = if let At::Nodes(path) = at { printer.expr(&path) } else { format!("{at:?}") };
        let (written, resolved) = (source.text.as_str(), printer.expr(&expr));
        let changed =
            if written.contains(['$', '(']) { format!("  =  {resolved}") } else { String::new() };
        writeln!(actual, "{written}  at  {at}{changed}").unwrap();
    }
    expect.assert_eq(&actual);
}

fn check_xslt(body: &str, expect: Expect) {
    check(&[("a.xsl", &stylesheet(body))], expect);
}

#[test]
fn contexts_follow_instructions() {
    check_xslt(
        r#"<xsl:variable name="top" select="/book"/>
        <xsl:key name="k" match="item" use="@id"/>
        <xsl:template match="a | /b/@c">
          <xsl:param name="p" select="d"/>
          <xsl:variable name="v" select="e"/>
          <xsl:for-each select="$v/f">
            <xsl:sort select="g" order="{h}"/>
            <p x="{{}}{current()/i}" xsl:expand-text="yes">{key('k', j)/l}<![CDATA[{'}'}]]></p>
          </xsl:for-each>
          <xsl:for-each select="$p"><xsl:value-of select="m | $top/n"/></xsl:for-each>
          <xsl:apply-templates><xsl:sort select="o"/><xsl:with-param name="q" select="q"/></xsl:apply-templates>
        </xsl:template>
        <xsl:template match="/">
          <xsl:for-each-group select="r" group-by="s"><xsl:copy-of select="current-group()"/></xsl:for-each-group>
          <xsl:analyze-string select="t" regex="x{{2}}"><xsl:matching-substring><xsl:value-of select="u"/></xsl:matching-substring></xsl:analyze-string>
        </xsl:template>"#,
        expect![[r#"
            /book  at  Document
            item  at  Anywhere
            @id  at  //item
            a | /b/@c  at  Anywhere
            d  at  //a | /b/@c
            e  at  //a | /b/@c
            $v/f  at  //a | /b/@c  =  ((: some of :) (//a | /b/@c)/e)/f
            g  at  (//a | /b/@c)/e/f
            h  at  //a | /b/@c
            current()/i  at  (//a | /b/@c)/e/f  =  ((: some of :) (//a | /b/@c)/e/f)/i
            key('k', j)/l  at  (//a | /b/@c)/e/f  =  (self::node()[(: a choice among nodes :)]/((: some of :) //item))/l
            '}'  at  (//a | /b/@c)/e/f
            $p  at  //a | /b/@c  =  (: the variable `$p` :)
            m | $top/n  at  Unknown  =  m | ((: some of :) /book)/n
            node()  at  //a | /b/@c  =  node()
            o  at  (//a | /b/@c)/node()
            q  at  //a | /b/@c
            /  at  Anywhere
            r  at  Document
            s  at  /r
            current-group()  at  /r  =  (: some of :) /r
            t  at  Document
            u  at  Unknown
        "#]],
    );
}

#[test]
fn named_templates_have_their_callers_contexts() {
    check_xslt(
        r#"<xsl:template match="a"><xsl:call-template name="two"/><xsl:call-template name="down"/></xsl:template>
        <xsl:template match="b"><xsl:call-template name="two"/></xsl:template>
        <xsl:template name="two"><xsl:value-of select="two"/><xsl:call-template name="two"/></xsl:template>
        <xsl:template name="down"><xsl:for-each select="down"><xsl:call-template name="down"/></xsl:for-each></xsl:template>
        <xsl:template name="uncalled"><xsl:value-of select="uncalled"/></xsl:template>"#,
        expect![[r#"
            a  at  Anywhere
            b  at  Anywhere
            two  at  //a | //b
            down  at  //a | //down
            uncalled  at  Unknown
        "#]],
    );
}

#[test]
fn foreign_nodes_spread_through_modes_calls_and_keys() {
    check_xslt(
        r##"<xsl:key name="k" match="keyed" use="@id"/>
        <xsl:template match="/">
          <xsl:variable name="tree"><x/></xsl:variable>
          <xsl:apply-templates select="$tree/x" mode="m"/>
          <xsl:for-each select="document('d')"><xsl:copy-of select="key('k', 1)"/></xsl:for-each>
        </xsl:template>
        <xsl:template match="first" mode="m"><xsl:apply-templates mode="n"/></xsl:template>
        <xsl:template match="second" mode="n"><xsl:call-template name="t"/></xsl:template>
        <xsl:template name="t"><xsl:value-of select="third"/></xsl:template>
        <xsl:template match="every" mode="#all"><xsl:apply-templates mode="#current"/></xsl:template>
        <xsl:template match="clean" mode="o"/>"##,
        expect![[r#"
            keyed  at  Unknown
            @id  at  Unknown
            /  at  Anywhere
            $tree/x  at  Document  =  (: the variable `$tree` :)/x
            document('d')  at  Document  =  (: the function `document` :)
            key('k', 1)  at  Unknown  =  self::node()[(: a choice among nodes :)]/(: the variable `$key()k` :)
            first  at  Unknown
            second  at  Unknown
            third  at  Unknown
            every  at  Unknown
            clean  at  Anywhere
        "#]],
    );
}

#[test]
fn namespaces_are_those_of_xpath() {
    let source = stylesheet(
        r#"<xsl:template match="a/p:b" xmlns="urn:result" xmlns:p="urn:p">
        <xsl:if test="c/@d" xpath-default-namespace="urn:default"/></xsl:template>"#,
    );
    let program = program(&[("a.xsl", &source)]);
    let mut printer = Printer::new(&Default::default());
    let all =
        program.modules[0].expressions.iter().map(|it| printer.expr(&it.compiled.lowered.value));
    assert_eq!(all.collect::<Vec<_>>(), ["a/ns:b", "ns2:c/@d"]);
    assert_eq!(
        printer.invented().iter().map(|(_, uri)| &**uri).collect::<Vec<_>>(),
        ["urn:p", "urn:default"]
    );
}

const SCHEMATRON: [(&str, &str); 2] = [
    (
        "main.sch",
        r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron">
        <let name="all" value="//item"/>
        <include href="abstract.sch"/>
        <pattern is-a="table"><param name="row" value="tr"/><param name="row-cell" value="td[@x &lt; 1]"/></pattern>
        <pattern>
          <rule abstract="true" id="base"><assert test="@id" diagnostics="d"/></rule>
          <rule context="a"><let name="v" value="b"/><extends rule="base"/><report test="$v = $all"><name path="c"/></report></rule>
        </pattern>
        <pattern documents="@href"><rule context="other"/></pattern>
        <diagnostics><diagnostic id="d"><value-of select="e"/></diagnostic><diagnostic id="x"><value-of select="f"/></diagnostic></diagnostics>
        </schema>"#,
    ),
    (
        "abstract.sch",
        r#"<pattern xmlns="http://www.ascc.net/xml/schematron" abstract="true" id="table">
        <rule context="$row"><assert test="count($row-cell) > 1"/></rule></pattern>"#,
    ),
];

#[test]
fn schematron_is_expanded() {
    check(
        &SCHEMATRON,
        expect![[r#"
            //item  at  Document
            tr  at  Anywhere
            count(td[@x < 1]) > 1  at  //tr  =  count(td[@x < 1]) > 1
            a  at  Anywhere
            b  at  //a
            @id  at  //a
            e  at  //a
            $v = $all  at  //a  =  ((: some of :) //a/b) = ((: some of :) //item)
            c  at  //a
            @href  at  Document
            other  at  Unknown
            f  at  Unknown
        "#]],
    );
}

/// The file and the text that `part` of the expression `index` was written as.
fn written<'a>(files: &[(&'a str, &'a str)], index: usize, part: &str) -> (&'a str, &'a str) {
    let program = program(files);
    let text = &program.modules[0].expressions[index].text;
    let start = TextSize::new(text.as_str().find(part).unwrap() as u32);
    let place = text.place(TextRange::at(start, TextSize::of(part)));
    let (name, source) = files.iter().find(|(name, _)| *place.path == **name).unwrap();
    (name, &source[place.range])
}

#[test]
fn positions_are_exact() {
    let source = stylesheet(
        "<xsl:template match='😀'><xsl:if test=\"@n &lt; 3\r\n and &#x74;ilte or &step; or end\"/>&markup;</xsl:template>",
    );
    let files = [("a.xsl", &*source)];
    assert_eq!(written(&files, 1, "< 3  and").1, "&lt; 3\r\n and");
    assert_eq!(written(&files, 1, "tilte").1, "&#x74;ilte");
    assert_eq!(written(&files, 1, "\"b\"").1, "&step;");
    assert_eq!(written(&files, 1, "end").1, "end");
    assert_eq!(written(&files, 2, "c").1, "&markup;");

    assert_eq!(written(&SCHEMATRON, 2, "@x < 1"), ("main.sch", "@x &lt; 1"));
    assert_eq!(written(&SCHEMATRON, 2, "count(td"), ("abstract.sch", "count($row-cell"));
}

#[test]
fn half_typed_buffers_keep_their_structure() {
    check_xslt(
        r#"
        <xsl:template match="a">
          <xsl:for-each select="b
            <xsl:value-of select="c/>
            <xsl:apply-templates select="d mode="m"/>
          </xsl:for-each>
          <xsl:variable name="v" select="e"
          <xsl:if test="$v < 1">
        </xsl:template>
        <xsl:template match="f"><xsl:value-of select="g/"#,
        expect![[r#"
            a  at  Anywhere
            b  at  //a
            c  at  //a/b
            d  at  //a/b
            e  at  //a
            $v < 1  at  //a  =  ((: some of :) //a/e) < 1
            f  at  Anywhere
            g/  at  //f
        "#]],
    );
}

#[test]
fn flaws_are_named() {
    let sources = [
        "",
        "\n<?xml version='1.0'?><a/>",
        "<a><b></a>",
        "<a b=“c”/>",
        "<a>&loop;</a>",
        "<a>&x;</a>",
        "<p:a/>",
    ];
    let flaws = sources.map(|source| {
        let (range, message) = read("a", source).flaw.unwrap();
        format!("«{}» {message}\n", &source[range])
    });
    expect![[r#"
        «» there is no root element
        «<?xml» nothing may stand before `<?xml`, not even a blank line
        «b» this element has no `</b>`
        «b» an attribute needs `=` and a value in straight quotes
        «&loop;» this entity expands to too much text, or to itself
        «&x;» `&x;` is not declared, or cannot be read
        «p:a» the prefix `p` is not declared
    "#]]
    .assert_eq(&flaws.concat());
    assert_eq!(read("a", "<!DOCTYPE a [<!-- ' --><!ENTITY b ']>'>]><a/>").flaw, None);
}

#[test]
fn priorities_and_overlaps() {
    let namespaces = Default::default();
    let pattern = |text| compile::compile(text, &namespaces, true).lowered.value;
    let priorities = ["a", "@a", "xml:*", "*", "text()", "a[b]", "a/b", "//a", ".", ".[a]"];
    let expected = [0.0, 0.0, -0.25, -0.5, -0.5, 0.5, 0.5, 0.5, -1.0, 1.0];
    assert_eq!(priorities.map(|it| default_priority(&pattern(it)).unwrap()), expected);
    for (left, right) in [("a/t", "b/t"), ("*", "@*"), ("*", "text()"), ("/a", "b/a"), ("/", "a")] {
        assert!(!may_overlap(&pattern(left), &pattern(right)), "{left} {right}");
    }
    assert!(!may_overlap(&pattern("a[@k = '1']/b"), &pattern("*[2][@k = '2']/b")));
    assert!(may_overlap(&pattern("a[k = '1']"), &pattern("a[k = '2']")));
    for (left, right) in
        [("a//t", "b/t"), ("a/t", "*[x]"), ("node()", "text()"), ("/", "document-node()")]
    {
        assert!(may_overlap(&pattern(left), &pattern(right)), "{left} {right}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_text_is_read_and_placed(words in prop::collection::vec(prop::sample::select(
        "<xsl:template match=|<xsl:for-each select=|<a b=|</xsl:for-each>|\"|\"|'|>|/>|<|{|}|é|a/|$v|&step;|&lt;|&|\r\n| |<!--|<![CDATA[|]]>|<!DOCTYPE|&markup;"
            .split('|').collect::<Vec<_>>()), 0..30)
    ) {
        let source = stylesheet(&format!("<xsl:template match='a' expand-text='yes'>{}", words.concat()));
        let program = program(&[("a.xsl", &source)]);
        let mut resolver = Resolver::new(&program, Stance::Presumed);
        for (index, expression) in program.modules[0].expressions.iter().enumerate() {
            resolver.resolve(0, index);
            for (offset, c) in expression.text.as_str().char_indices() {
                let range = TextRange::at(TextSize::new(offset as u32), TextSize::of(c));
                let written = &source[expression.text.place(range).range];
                prop_assert!(written == c.to_string() || written.starts_with(['&', '\r', '\n']));
            }
        }
    }
}
