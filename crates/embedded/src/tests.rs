use std::{fmt::Write, path::Path};

use expect_test::{Expect, expect};
use pleach_syntax::{TextRange, TextSize};
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use crate::*;

fn entities(name: &str) -> Option<Entity> {
    let text = match name {
        "step" => "a/&quot;&inner;&quot;",
        "inner" => "b",
        "markup" => "<xsl:value-of select='c'/>",
        "loop" => "&loop;&loop;",
        _ => return None,
    };
    Some(Entity { text: text.into(), path: None })
}

fn read(name: &str, text: &str) -> Document {
    Document::read(Path::new(name).into(), text, &entities)
}

fn stylesheet(body: &str) -> String {
    format!(
        "<xsl:stylesheet xmlns:xsl='http://www.w3.org/1999/XSL/Transform'>{body}</xsl:stylesheet>"
    )
}

fn module(files: &[(&str, &str)]) -> Module {
    let documents: Vec<_> = files.iter().map(|(name, text)| read(name, text)).collect();
    documents[0].module(&|_, href| documents.iter().find(|it| *it.path == *href))
}

/// The expressions that are written.
fn texts(files: &[(&str, &str)]) -> Vec<Text> {
    let written = |(item, map): (std::sync::Arc<Item>, ItemMap)| {
        let ids =
            item.expression_ids().filter(|id| item.expressions[id.index()].role != Role::Implied);
        ids.map(|id| map.text(id).clone()).collect::<Vec<_>>()
    };
    module(files).items.into_iter().flat_map(written).collect()
}

/// Each item's kind and pattern, and below that its instructions with their expressions.
fn check(files: &[(&str, &str)], expect: Expect) {
    fn word(value: &impl std::fmt::Debug) -> String {
        format!("{value:?}").chars().take_while(char::is_ascii_alphabetic).collect()
    }
    fn print(item: &Item, body: &[Instruction], depth: usize, out: &mut String) {
        for instruction in body {
            let texts = instruction
                .expressions()
                .into_iter()
                .map(|id| format!(" `{}`", item.expressions[id.index()].text));
            writeln!(
                out,
                "{}{}{}",
                "  ".repeat(depth),
                word(instruction),
                String::from_iter(texts)
            )
            .unwrap();
            instruction.bodies().into_iter().for_each(|inner| print(item, inner, depth + 1, out));
        }
    }
    let mut actual = String::new();
    for (item, _) in module(files).items {
        let pattern =
            item.signature.pattern().map(|id| format!(" `{}`", item.expressions[id.index()].text));
        writeln!(actual, "{}{}", word(&item.signature.kind), pattern.unwrap_or_default()).unwrap();
        print(&item, &item.body, 1, &mut actual);
    }
    expect.assert_eq(&actual);
}

fn check_xslt(body: &str, expect: Expect) {
    check(&[("a.xsl", &stylesheet(body))], expect);
}

#[test]
fn instructions_keep_what_moves_nodes() {
    check_xslt(
        r#"<xsl:variable name="top" select="/book"/>
        <xsl:key name="k" match="item" use="@id"/>
        <xsl:mode name="m" on-no-match="shallow-copy"/>
        <xsl:template match="a | /b/@c">
          <xsl:param name="p" select="d" as="node()*"/>
          <xsl:variable name="tree"><row n="{@n}"><xsl:copy-of select="e"/></row></xsl:variable>
          <xsl:for-each select="$tree/f">
            <xsl:sort select="g" order="{h}"/>
            <p xsl:expand-text="yes">{key('k', j)/l}<![CDATA[{'}'}]]></p>
          </xsl:for-each>
          <xsl:apply-templates><xsl:sort select="o"/><xsl:with-param name="q" select="q"/></xsl:apply-templates>
          <xsl:choose><xsl:when test="r"><xsl:number count="s"/></xsl:when><xsl:otherwise>t</xsl:otherwise></xsl:choose>
          <xsl:analyze-string select="u" regex="x{{2}}"><xsl:matching-substring><xsl:value-of select="."/></xsl:matching-substring></xsl:analyze-string>
        </xsl:template>"#,
        expect![[r#"
            Global
              Let
                Sequence `/book`
            Key `item`
              Evaluate `@id`
            Mode
            Template `/ | node() | @*`
              Copy
                Call `@* | node()`
            Template `a | /b/@c`
              Let `node()*`
                Sequence `d`
              Let
                Document
                  Evaluate `@n`
                  Element
                    Attribute
                    CopyOf `e`
              Evaluate `h`
              ForEach `$tree/f`
                Evaluate `g`
                Element
                  Evaluate `key('k', j)/l`
                  Evaluate `'}'`
                  Leaf
              Call `node()`
                Sequence `q`
                Evaluate `o`
              Choose `r`
                Match `s`
                Leaf
                Leaf
              Evaluate `u`
              ForEach `available-environment-variables()`
                Choose
                  ValueOf `.`
        "#]],
    );
}

#[test]
fn an_edit_leaves_the_other_items_equal() {
    let items = |select: &str| {
        let first =
            format!("<xsl:template match='a'><xsl:value-of select='{select}'/></xsl:template>");
        module(&[(
            "a.xsl",
            &stylesheet(
                &(first + "<xsl:template match='b'><xsl:copy-of select='c'/></xsl:template>"),
            ),
        )])
        .items
    };
    let (before, after) = (items("x"), items("x/y/z"));
    assert_ne!(before[0].0, after[0].0);
    assert_eq!((&before[0].0.signature, &before[1].0), (&after[0].0.signature, &after[1].0));
    assert_ne!(before[1].1, after[1].1);
}

#[test]
fn namespaces_are_those_of_xpath() {
    let source = stylesheet(
        r#"<xsl:template match="a/p:b" xmlns="urn:result" xmlns:p="urn:p">
        <xsl:if test="c/@d" xpath-default-namespace="urn:default"/></xsl:template>"#,
    );
    let items = module(&[("a.xsl", &source)]).items;
    let namespaces = items[0].0.expressions.iter().map(|it| &it.context.namespaces);
    let all: Vec<_> =
        namespaces.map(|it| format!("{} {}", it.default, it.uri("p").unwrap())).collect();
    assert_eq!(all, [" urn:p", "urn:default urn:p"]);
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
        Global
          Let
            Sequence `//item`
        Rule `tr`
          Choose `count(td[@x < 1]) > 1`
        Rule `a`
          Let
            Sequence `b`
          Choose `@id`
            Evaluate `e`
          Choose `$v = $all`
            Evaluate `c`
        Start
          Evaluate `@href`
        Rule `other`
        Detached
          Evaluate `f`
    "#]],
    );
}

/// The file and the text that `part` of the expression `index` was written as.
fn written<'a>(files: &[(&'a str, &'a str)], index: usize, part: &str) -> (&'a str, &'a str) {
    let text = &texts(files)[index];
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
            Template `a`
              ForEach `b`
                ValueOf `c`
                Call `d`
              Let
                Sequence `e`
              Choose `$v < 1`
            Template `f`
              ValueOf `g/`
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

const SECTIONED: &str = r#"<?xml version="1.0"?>
<t:stylesheet version="3.0" xmlns:t="http://www.w3.org/1999/XSL/Transform" use-when="true()" default-mode="m" bad="">
  <t:template match="a" mode="n"><t:param name="p"/><b c="{d} }">é<t:if test="e &lt; 1"/></b></t:template>
  <t:import href="late.xsl"/>
  <t:template name="empty"/>
  <t:function name="f" xmlns:f="f"><t:analyze-string select="g" regex="("/></t:function >
  <t:variable name="v"><t:call-template name="empty"/></t:variable>
  <t:template name="h"><!-- </t:template> --><t:value-of select="i"/></t:template>
  <t:template name="j"><t:iterate select="k" xml:base="l"><t:next-iteration/></t:iterate></t:template>
  <t:template name="m"><t:iterate select="n" default-collation="o"><t:evaluate _xpath="p"/></t:iterate></t:template>
  <t:template name="q"><t:value-of select="&step;"/></t:template>
</t:stylesheet>"#;

/// Holds all that comes of reading in sections against reading whole, and counts the sections.
fn compare_sections(source: &str) -> usize {
    let (path, count) = (std::sync::Arc::<Path>::from(Path::new("a.xsl")), std::cell::Cell::new(0));
    let sections = |root_tag: &str, text: &str| {
        let section = Section::read(path.clone(), root_tag, text)?;
        count.set(count.get() + 1);
        Some(section.into())
    };
    let parted = Document::read_in_sections(path.clone(), source, &entities, Some(&sections));
    let [parted, whole] = [parted, read("a.xsl", source)]
        .map(|it| (it.module(&|_, _| None), it.survey(&[]), it.includes(), it.language(), it.flaw));
    assert_eq!(parted, whole, "{source}");
    count.get()
}

#[test]
fn sound_templates_and_functions_are_read_by_themselves() {
    assert_eq!(compare_sections(SECTIONED), 4);
    assert_eq!(compare_sections(&SECTIONED.replace("</b>", "<t:if te</b>")), 3);
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn sections_change_nothing(edits in prop::collection::vec((0..SECTIONED.len(), 0..9usize, prop::sample::select(
        "||x|<|>|/>|\"|<!--|-->|<t:template name='z'>|</t:template>|</t:stylesheet>|<a>|&markup;|&x;|{| version='4.0'"
            .split('|').collect::<Vec<_>>())), 1..4)
    ) {
        let mut source = SECTIONED.to_owned();
        for (start, length, new) in edits {
            let [start, end] = [start, start + length].map(|it| source.floor_char_boundary(it));
            source.replace_range(start..end, new);
        }
        compare_sections(&source);
    }

    #[test]
    fn any_text_is_read_and_placed(words in prop::collection::vec(prop::sample::select(
        "<xsl:template match=|<xsl:for-each select=|<a b=|</xsl:for-each>|\"|\"|'|>|/>|<|{|}|é|a/|$v|&step;|&lt;|&|\r\n| |<!--|<![CDATA[|]]>|<!DOCTYPE|&markup;"
            .split('|').collect::<Vec<_>>()), 0..30)
    ) {
        let source = stylesheet(&format!("<xsl:template match='a' expand-text='yes'>{}", words.concat()));
        for text in texts(&[("a.xsl", &source)]) {
            for (offset, c) in text.as_str().char_indices() {
                let range = TextRange::at(TextSize::new(offset as u32), TextSize::of(c));
                let written = &source[text.place(range).range];
                prop_assert!(written == c.to_string() || written.starts_with(['&', '\r', '\n']));
            }
        }
    }
}
