//! `pleach check` on XSLT and Schematron.

mod false_alarms;
mod flow;
mod names;
mod output;
mod reading;
mod static_errors;
mod values;

use std::fmt::Write;

use expect_test::{Expect, expect};

use crate::support::Project;

const DTD: &str = "<!ELEMENT book (title, chapter+)> <!ELEMENT chapter (title, para*)>
<!ELEMENT title (#PCDATA)> <!ELEMENT para (#PCDATA)>
<!ATTLIST chapter n CDATA #IMPLIED status (draft | final) #IMPLIED>";

const CONFIG: &str =
    "[[input]]\nfiles = ['**/*.xsl', '*.sch', '*.rng']\nschema = 'book.dtd'\nroot = 'book'";

fn xslt(body: &str) -> String {
    let namespace = "http://www.w3.org/1999/XSL/Transform";
    format!("<xsl:stylesheet version='3.0' xmlns:xsl='{namespace}'>\n{body}</xsl:stylesheet>")
}

fn schematron(body: &str) -> String {
    format!("<schema xmlns='http://purl.oclc.org/dsdl/schematron'>\n{body}</schema>")
}

fn project() -> Project {
    Project::new().file("book.dtd", DTD).file("pleach.toml", CONFIG)
}

/// Each diagnostic, with exactly the text that it covers on its first line.
fn check(project: &Project, arguments: &str, expect: &Expect) {
    let mut actual = String::new();
    for found in project.run(&format!("check --format json {arguments}")).json() {
        let text = |key: &str| found[key].as_str().unwrap().to_owned();
        let number = |key: &str| found[key].as_u64().unwrap() as usize - 1;
        let source = project.read(&text("file"));
        let line = source.lines().nth(number("line")).unwrap();
        let covered: String =
            line.chars().take(number("end_column")).skip(number("column")).collect();
        let (file, line) = (text("file"), number("line") + 1);
        writeln!(actual, "{file}:{line} {} {} «{covered}»", text("severity"), text("code"))
            .unwrap();
    }
    expect.assert_eq(&actual);
}

#[test]
fn contexts_are_followed() {
    let source = xslt(
        r#"<xsl:key name="k" match="chapter" use="@nn"/>
        <xsl:template match="chapter">
          <xsl:if test="@n &lt; 3 and tilte"><p id="😀{@staus}"/></xsl:if>
          <xsl:variable name="v" select="para"/>
          <xsl:for-each select=".."><xsl:sort select="para"/><xsl:copy-of select="$v/title"/></xsl:for-each>
          <xsl:value-of select="key('k', 1)/chapter, para[current()/book]"/>
          <xsl:call-template name="t"/>
        </xsl:template>
        <xsl:template name="t" expand-text="yes">{tokenize(titel, ' ') ! upper-case(.)}</xsl:template>
        <xsl:template match="chaptre"><xsl:value-of select="title"/></xsl:template>
        <xsl:template match="document-node()"><xsl:value-of select="book/chapter[@status = 'drat']"/></xsl:template>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
            a.xsl:2 warning never-matches «@nn»
            a.xsl:3 hint unused «chapter»
            a.xsl:4 warning never-matches «tilte»
            a.xsl:4 warning never-matches «@staus»
            a.xsl:6 warning never-matches «para»
            a.xsl:6 warning never-matches «title»
            a.xsl:7 warning never-matches «chapter»
            a.xsl:7 warning never-matches «book»
            a.xsl:10 warning never-matches «titel»
            a.xsl:11 warning never-matches «chaptre»
            a.xsl:12 warning never-matches «'drat'»
        "#]],
    );
}

#[test]
fn no_proof_rests_on_a_guess() {
    let main = xslt(
        r#"<xsl:include href="lib/module.xsl"/>
        <xsl:param name="p" select="/"/>
        <xsl:template match="/">
          <xsl:variable name="tree"><row/></xsl:variable>
          <xsl:value-of select="$tree/row, $p/other, document(string())/config[/config], parse-xml(.)/x"/>
          <xsl:value-of select="let $b := $tree return $b/row"/>
          <xsl:apply-templates select="$tree" mode="m"/>
        </xsl:template>"#,
    );
    let module = xslt(
        r#"<xsl:template match="row" mode="m"><xsl:value-of select="cell, /row, $p"/></xsl:template>
        <xsl:template match="chapter" mode="m"><xsl:value-of select="cell, tilte"/></xsl:template>
        <xsl:template name="uncalled"><xsl:value-of select="anything"/></xsl:template>"#,
    );
    let project = project().file("main.xsl", main).file("lib/module.xsl", module);
    let expect = expect![[r#"
        lib/module.xsl:2 hint outside-schema «cell»
        lib/module.xsl:3 warning unlikely-match «chapter»
        lib/module.xsl:3 warning possible-misspelling «tilte»
    "#]];
    for arguments in ["", "main.xsl", "lib/module.xsl"] {
        check(&project, arguments, &expect);
    }
}

#[test]
fn deliberate_dead_paths_are_hints() {
    let rules = schematron(
        r#"<pattern><rule context="para">
        <assert test="not(book)"/>
        <assert test="not(../praa)"/>
        <assert test="not(book/praa)"/>
        <assert test="count(book) = 0"/>
        <report test="book"/>
        <assert test="book"/>
        <assert test="book | text()"/>
        <assert test="info | text()"/>
        <!-- pleach: allow never-matches -->
        <assert test="silenced"/>
        </rule></pattern>"#,
    );
    check(
        &project().file("a.sch", rules),
        "",
        &expect![[r#"
            a.sch:3 hint never-matches «book»
            a.sch:4 warning never-matches «praa»
            a.sch:5 hint never-matches «book»
            a.sch:6 hint never-matches «book»
            a.sch:7 hint never-matches «book»
            a.sch:8 warning never-matches «book»
            a.sch:9 hint never-matches «book»
            a.sch:10 hint outside-schema «info»
        "#]],
    );
}

#[test]
fn idioms_are_left_alone() {
    let source = xslt(
        r#"<xsl:param name="none" select="/.."/>
        <xsl:template match="title"><xsl:apply-templates select="@*|*"/></xsl:template>
        <xsl:template match="chapter">
          <xsl:variable name="v" select="para"/>
          <xsl:value-of select="contains($v[1], 'x'), contains(para, 'x'), title/*"/>
        </xsl:template>"#,
    );
    let expected = expect![[r#"
        a.xsl:6 warning too-many-items «para»
        a.xsl:6 warning never-matches «*»
    "#]];
    check(&project().file("a.xsl", source), "", &expected);
}

#[test]
fn messages_say_what_is_there_and_what_was_meant() {
    let source = xslt(
        r#"<xsl:template match="title"><xsl:if test="false"/><xsl:if test="@n"/></xsl:template>"#,
    );
    let schema = "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='title' type='string'/></schema>";
    let project = Project::new().file("a.xsl", source).file("s.xsd", schema);
    let found = project.run("check --format json a.xsl --schema s.xsd").json();
    expect![[r#"
        `false` never matches here. A `title` holds no elements. Did you mean `false()`?
        `@n` never matches here. A `title` has no attributes of its own. The schema has this name nowhere"#]]
    .assert_eq(&found.iter().map(|it| it["message"].as_str().unwrap()).collect::<Vec<_>>().join("\n"));
}

#[test]
fn a_tie_inside_a_wildcard_is_none() {
    let schema = "element book { element a { x }, element b { x }, element extension { any* } }
        x = element x { empty }  any = element * { any* }";
    let source = xslt(r#"<xsl:template match="a//x"/><xsl:template match="b//x"/>"#);
    let project = Project::new().file("a.xsl", source).file("s.rnc", format!("start = {schema}"));
    check(&project, "a.xsl --schema s.rnc", &expect![""]);
}

#[test]
fn an_input_may_have_several_schemas() {
    let source = xslt(
        r#"<xsl:template match="book"><xsl:value-of select="info, title, none"/></xsl:template>"#,
    );
    let project = Project::new()
        .file("1.dtd", DTD)
        .file("2.rnc", "element book { element info { text } }")
        .file("pleach.toml", "[[input]]\nfiles = ['*.xsl']\nschema = ['1.dtd', '2.rnc']")
        .file("a.xsl", source);
    check(
        &project,
        "",
        &expect![[r#"
        a.xsl:2 warning never-matches «none»
    "#]],
    );
}

#[test]
fn abstract_patterns_are_reported_where_they_are_written() {
    let main = schematron(
        r#"<include href="parts/abstract.sch"/>
        <pattern is-a="p"><param name="node" value="chapter"/><param name="child" value="tilte"/></pattern>
        <pattern is-a="p"><param name="node" value="book"/><param name="child" value="title"/></pattern>"#,
    );
    let part = r#"<pattern xmlns="http://purl.oclc.org/dsdl/schematron" abstract="true" id="p">
        <rule context="$node"><assert test="$child and @n and @nowhere"/></rule></pattern>"#;
    let project = project().file("main.sch", main).file("parts/abstract.sch", part);
    check(
        &project,
        "main.sch",
        &expect![[r#"
        main.sch:3 warning never-matches «tilte»
        parts/abstract.sch:2 hint never-matches «@n»
        parts/abstract.sch:2 warning never-matches «@nowhere»
    "#]],
    );
}

#[test]
fn schematron_inside_a_listed_schema() {
    let grammar = r#"<element name="book" xmlns="http://relaxng.org/ns/structure/1.0">
        <s:pattern xmlns:s="http://www.ascc.net/xml/schematron"><s:rule context="book">
        <s:assert test="tilte"/></s:rule></s:pattern><text/></element>"#;
    check(
        &project().file("a.rng", grammar),
        "",
        &expect![[r#"
        a.rng:3 warning never-matches «tilte»
    "#]],
    );
}

#[test]
fn shadowed_rules() {
    let rules = schematron(
        r#"<pattern><rule context="a"/><rule context="a[@k]"/></pattern>
        <pattern><rule context="b"/></pattern><pattern><rule context="b[@k]"/></pattern>
        <pattern><rule context="c[@k]"/><rule context="c"/></pattern>
        <pattern><rule context="d[@k]"/><rule context="d[not(@k)]"/><rule context="e/d"/></pattern>
        <pattern><rule context="f[@k > 1]"/><rule context="f[@k > 0]"/></pattern>"#,
    );
    check(
        &Project::new().file("a.sch", rules),
        "",
        &expect![[r#"
        a.sch:1 hint no-schema «schema»
        a.sch:2 warning shadowed «a[@k]»
        a.sch:5 warning shadowed «e/d»
    "#]],
    );
}

#[test]
fn ambiguous_templates() {
    let main = xslt(
        r#"<xsl:import href="imported.xsl"/><xsl:include href="included.xsl"/>
        <xsl:template match="a[@k]"/>
        <xsl:template match="a[@k and text()]"/>
        <xsl:template match="b[@k]"/><xsl:template match="b[@l]" priority="1"/><xsl:template match="b[@m]" mode="m"/>
        <xsl:template match="c[@k]"/><xsl:template match="c[not(@k)]"/><xsl:template match="c | c"/>
        <xsl:template match="d[@k]"/><xsl:template match="d[@l]"/><xsl:template match="d[@k][@l]" priority="2"/>
        <xsl:template match="e | f"/>
        <xsl:template match="g[@k]"/><xsl:template match="g[@l]"/>"#,
    );
    let project = Project::new()
        .file("main.xsl", main)
        .file("imported.xsl", xslt("<xsl:template match='e'/>"))
        .file("included.xsl", xslt("<xsl:template match='f'/>"));
    check(
        &project,
        "",
        &expect![[r#"
            included.xsl:2 warning ambiguous-template «f»
            main.xsl:1 hint no-schema «xsl:stylesheet»
            main.xsl:4 warning ambiguous-template «a[@k and text()]»
            main.xsl:5 hint unused «m»
            main.xsl:9 hint ambiguous-template «g[@l]»
        "#]],
    );
    let all = project.run("check --format json").stdout;
    assert!(all.contains(r#"<a k=\""#), "{all}");
}

#[test]
fn ties_with_one_cause_share_a_warning() {
    let source = xslt(
        r#"<xsl:template match="chapter/*">any</xsl:template>
        <xsl:template match="chapter/title">title</xsl:template>
        <xsl:template match="chapter/para"/>
        <xsl:template match="chapter[@n]"/><xsl:template match="chapter[@n = 1]"/>
        <xsl:template match="@n[. = 'a']"/><xsl:template match="chapter/@n"/>
        <xsl:template match="book[chapter]">a</xsl:template><xsl:template match="book[chapter/para]">b</xsl:template>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
        a.xsl:3 warning ambiguous-template «chapter/title»
        a.xsl:4 hint ambiguous-template «chapter/para»
        a.xsl:5 warning ambiguous-template «chapter[@n = 1]»
        a.xsl:5 hint unsafe-cast «@n»
        a.xsl:6 hint unused «@n[. = 'a']»
        a.xsl:6 hint unused «chapter/@n»
        a.xsl:6 hint ambiguous-template «chapter/@n»
        a.xsl:7 warning ambiguous-template «book[chapter/para]»
    "#]],
    );
}

#[test]
fn deliberate_alternatives_are_hints() {
    let source = xslt(
        r#"<xsl:strip-space elements="book appendix chaptre"/>
        <xsl:template match="/"><xsl:copy-of select="//chapter[@status = ('DRAFT', 'draft')]"/>
        <xsl:copy-of select="//chapter[@status = ('DRAFT', 'final')]"/></xsl:template>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
        a.xsl:2 hint outside-schema «appendix»
        a.xsl:2 warning never-matches «chaptre»
        a.xsl:3 hint never-matches «'DRAFT'»
        a.xsl:4 warning never-matches «'DRAFT'»
    "#]],
    );
}

#[test]
fn assumed_findings_in_one_expression_share_a_warning() {
    let source = xslt(
        r#"<xsl:template name="uncalled"><xsl:copy-of select="para/@href | para/@role | para/@show | chaptre"/></xsl:template>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
        a.xsl:2 warning unlikely-match «@href»
        a.xsl:2 hint unlikely-match «@role»
        a.xsl:2 hint unlikely-match «@show»
        a.xsl:2 warning possible-misspelling «chaptre»
    "#]],
    );
}

#[test]
fn without_a_schema() {
    let source = xslt(
        r#"<xsl:include href="missing.xsl"/>
        <xsl:template match="p:a"><b c="{a[}" d="}"><xsl:value-of select="cuont(a), $elsewhere"/><i n="{a[0]}"/></b></xsl:template>"#,
    );
    let other = xslt(r#"<xsl:variable name="name"/><xsl:variable name="v" select="$nmae"/>"#);
    let project =
        Project::new().file("a.xsl", source).file("b.xsl", other).file("c.xsl", "<stylesheet/>");
    check(
        &project,
        "",
        &expect![[r#"
            a.xsl:1 hint no-schema «xsl:stylesheet»
            a.xsl:2 error bad-import «missing.xsl»
            a.xsl:3 error undefined-name «p»
            a.xsl:3 error syntax «[»
            a.xsl:3 error syntax «}»
            a.xsl:3 error undefined-name «cuont»
            b.xsl:2 error undefined-name «nmae»
            c.xsl:1 error syntax «stylesheet»
        "#]],
    );
}

#[test]
fn entities_from_a_shared_file() {
    let body = xslt(
        r#"<xsl:template match="book"><xsl:value-of select="&heading;, &first;/x"/>&more;</xsl:template>"#,
    );
    let subset =
        r#"<!ENTITY % shared SYSTEM "../shared.ent">%shared;<!ENTITY more SYSTEM "more.xml">"#;
    let project = Project::new()
        .file("book.dtd", DTD)
        .file("shared.ent", r#"<!ENTITY heading "tilte"><!ENTITY first "chapter[1]">"#)
        .file("xsl/more.xml", "<xsl:value-of select='para'/>")
        .file("xsl/a.xsl", format!("<!DOCTYPE xsl:stylesheet [{subset}]>\r\n{body}"));
    check(
        &project,
        "--schema book.dtd",
        &expect![[r#"
        xsl/a.xsl:3 warning never-matches «&heading;»
        xsl/a.xsl:3 warning never-matches «x»
        xsl/a.xsl:3 warning never-matches «&more;»
    "#]],
    );
}

#[test]
fn cycles_and_doubling_end() {
    let doubling: String = (1..200)
        .map(|n| format!("<xsl:variable name='v{n}' select='$v{0}/* | $v{0}/..'/>", n - 1))
        .collect();
    let project = project()
        .file(
            "a.xsl",
            xslt("<xsl:include href='b.xsl'/><xsl:variable name='v0' select='/book | $v0'/>"),
        )
        .file("b.xsl", xslt(&format!("<xsl:include href='a.xsl'/>{doubling}")))
        .file("a.sch", schematron("<include href='a.sch'/>"));
    check(
        &project,
        "",
        &expect![[r#"
            a.sch:1 error syntax «schema»
            a.xsl:2 error bad-import «b.xsl»
            a.xsl:2 error irregular «v0»
            b.xsl:2 error bad-import «a.xsl»
        "#]],
    );
}

#[test]
fn a_message_speaks_of_what_the_step_asks_for() {
    let body = "<xsl:template match='title[. = \"\"]'><xsl:copy-of select='text()'/></xsl:template>
        <xsl:template match='book'><xsl:value-of select='contains(chapter, 1)'/></xsl:template>";
    let found = project().file("a.xsl", xslt(body)).run("check --format json").json();
    let messages: Vec<_> = found.iter().map(|it| it["message"].as_str().unwrap()).collect();
    expect![[r#"
        this template never fires. Its mode is never applied to a node that it matches, or templates of a higher priority take them all
        `text()` never matches here. Such a `title` has no text
        `chapter` can be several items, but argument 1 of `contains()` takes at most one. A `book` can hold several `chapter`. On the example it stops with XPTY0004 at `/book[1]`. To take the first, write `chapter[1]`. To join them, write `string-join(chapter, ' ')`. To test each, write `some $each in chapter satisfies contains($each, 1)`. Example:
        <book><title/><chapter><title/></chapter><chapter><title/></chapter></book>
        `1` is of type `xs:integer`, but argument 2 of `contains()` needs `xs:string`. This stops with an error whenever it is evaluated"#]].assert_eq(&messages.join("\n"));
}

#[test]
fn a_cycle_of_modules_is_an_error_and_the_rest_is_checked() {
    let sheet = |next| xslt(&format!("<xsl:import href='{next}'/>\n<xsl:template match='tilte'/>"));
    let project = project().file("a.xsl", sheet("b.xsl")).file("b.xsl", sheet("a.xsl"));
    check(
        &project.file("c.xsl", sheet("a.xsl")),
        "",
        &expect![[r#"
        a.xsl:2 error bad-import «b.xsl»
        a.xsl:3 warning never-matches «tilte»
        b.xsl:2 error bad-import «a.xsl»
        b.xsl:3 warning never-matches «tilte»
        c.xsl:3 warning never-matches «tilte»
    "#]],
    );
}

#[test]
fn the_first_input_that_lists_a_file_counts_whether_by_name_or_by_glob() {
    let input = |files, schema| format!("[[input]]\nfiles = [{files}]\nschema = '{schema}'\n");
    let config = input("'./a.xsl', 'b*.xsl'", "book.dtd") + &input("'*.xsl', 'b.xsl'", "other.dtd");
    let project = project().file("pleach.toml", config).file("other.dtd", "<!ELEMENT other EMPTY>");
    let sheet = xslt("<xsl:template match='book'/>");
    let project =
        ["a.xsl", "b.xsl", "c.xsl"].iter().fold(project, |it, name| it.file(name, &sheet));
    check(
        &project,
        "",
        &expect![[r#"
        c.xsl:2 warning never-matches «book»
    "#]],
    );
}
