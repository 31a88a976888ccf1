//! Types that flow through a whole program, and how much is made of a dead step.

use expect_test::{Expect, expect};

use super::{CONFIG, check, project, schematron, xslt};

fn check_body(body: &str, expect: &Expect) {
    check(&project().file("a.xsl", xslt(body)), "", expect);
}

#[test]
fn parameters_carry_what_their_callers_pass() {
    check_body(
        r#"<xsl:template match="book">
          <xsl:call-template name="t"><xsl:with-param name="p" select="chapter"/></xsl:call-template>
          <xsl:apply-templates><xsl:with-param name="far" select="title" tunnel="yes"/></xsl:apply-templates>
        </xsl:template>
        <xsl:template name="t"><xsl:param name="p"/><xsl:copy-of select="$p/para, $p/@n"/><xsl:copy-of select="$p/chapter"/></xsl:template>
        <xsl:template match="para"><xsl:param name="far" tunnel="yes"/><xsl:copy-of select="$far/@n"/></xsl:template>"#,
        &expect![[r#"
            a.xsl:6 warning never-matches «chapter»
            a.xsl:7 warning never-matches «@n»
        "#]],
    );
}

#[test]
fn functions_recur_to_a_fixpoint() {
    check_body(
        r#"<xsl:function name="Q{f}up"><xsl:param name="n"/>
          <xsl:sequence select="$n, $n/parent::* ! Q{f}up(.)"/></xsl:function>
        <xsl:function name="Q{f}typed"><xsl:param name="c" as="element(chapter)"/>
          <xsl:sequence select="$c/tilte"/></xsl:function>
        <xsl:template match="para">
          <xsl:copy-of select="Q{f}up(.)/chapter"/>
          <xsl:copy-of select="let $all := reverse(Q{f}up(.)) return head($all)/self::title"/>
        </xsl:template>"#,
        &expect![[r#"
            a.xsl:4 hint unused «Q{f}typed»
            a.xsl:5 warning possible-misspelling «tilte»
            a.xsl:8 warning never-matches «self::title»
        "#]],
    );
}

#[test]
fn other_trees_have_types_of_their_own() {
    let source = xslt(
        r#"<xsl:template match="/">
          <xsl:variable name="tree"><row n="1"><xsl:copy-of select="book/title"/></row></xsl:variable>
          <xsl:copy-of select="$tree/row/title, $tree/row/@n"/>
          <xsl:copy-of select="$tree/rwo"/>
          <xsl:apply-templates select="$tree/row" mode="m"/>
          <xsl:copy-of select="doc('codes.xml')/codes/code"/>
          <xsl:copy-of select="doc('codes.xml')/codes/cdoe"/>
          <xsl:copy-of select="doc('more.xml')/book/chapter/para"/>
          <xsl:copy-of select="doc('more.xml')/book/para"/>
        </xsl:template>
        <xsl:template match="row" mode="m"><xsl:copy-of select="para"/></xsl:template>"#,
    );
    let config = format!("{CONFIG}\n[[document]]\nfiles = 'more.xml'\nschema = 'book.dtd'");
    let project = project().file("a.xsl", source).file("pleach.toml", config);
    let project = project.file("codes.xml", "<codes><code/></codes>").file("more.xml", "<book/>");
    check(
        &project,
        "",
        &expect![[r#"
        a.xsl:5 warning never-matches «rwo»
        a.xsl:8 warning never-matches «cdoe»
        a.xsl:10 warning never-matches «para»
        a.xsl:12 warning never-matches «para»
    "#]],
    );
}

#[test]
fn names_and_values_are_checked_outside_steps() {
    check_body(
        r#"<xsl:strip-space elements="book chaptre"/>
        <xsl:template match="chapter"><xsl:variable name="wanted" select="'drat'"/>
          <xsl:if test="*[local-name() = 'praa']"/>
          <xsl:if test="name(..) = 'bok'"/>
          <xsl:if test="@status = ('draft', 'finl')"/>
          <xsl:if test="@status = $wanted"/>
          <xsl:if test="preceding-sibling::chapter[1]"/>
        </xsl:template>"#,
        &expect![[r#"
            a.xsl:2 warning never-matches «chaptre»
            a.xsl:4 warning never-matches «'praa'»
            a.xsl:5 warning never-matches «'bok'»
            a.xsl:6 warning never-matches «'finl'»
            a.xsl:7 warning never-matches «$wanted»
        "#]],
    );
}

#[test]
fn classes_are_read_from_the_defaults() {
    let dtd = "<!ELEMENT book (p*)> <!ELEMENT p (#PCDATA)>
        <!ATTLIST book class CDATA '- topic/topic '> <!ATTLIST p class CDATA '- topic/para '>";
    let source = xslt(
        r#"<xsl:template match="*[contains(@class, ' topic/praa ')]"/>
        <xsl:template match="*[contains(@class, ' topic/para ')]"><xsl:copy-of select="p"/></xsl:template>"#,
    );
    check(
        &project().file("book.dtd", dtd).file("a.xsl", source),
        "",
        &expect![[r#"
        a.xsl:2 warning possible-misspelling «' topic/praa '»
        a.xsl:3 warning unlikely-match «p»
    "#]],
    );
}

#[test]
fn rule_sets_pass_nodes_through_variables_and_functions() {
    let source = schematron(
        r#"<ns prefix="f" uri="f"/>
        <xsl:function name="f:first" xmlns:f="f" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
          <xsl:param name="of"/><xsl:sequence select="$of/chapter[1]"/></xsl:function>
        <pattern><rule context="book"><let name="c" value="f:first(.)"/>
          <assert test="$c/tilte"/></rule></pattern>"#,
    );
    let source = source.replace("<schema ", "<schema queryBinding='xslt2' ");
    check(
        &project().file("r.sch", source),
        "",
        &expect![[r#"
        r.sch:6 warning never-matches «tilte»
    "#]],
    );
}

const DOUBTFUL: &str = r#"<xsl:template match="/"><xsl:apply-templates select="book | document(//@n)/*"/></xsl:template>
<xsl:template match="book"><xsl:copy-of select="titel"/>
<xsl:copy-of select="para"/></xsl:template>"#;

#[test]
fn an_opaque_source_adds_a_doubt() {
    check_body(
        DOUBTFUL,
        &expect![[r#"
        a.xsl:3 warning possible-misspelling «titel»
        a.xsl:4 warning unlikely-match «para»
    "#]],
    );
    check_body(
        r#"<xsl:include href="missing.xsl"/>
        <xsl:template match="book"><xsl:copy-of select="titel"/></xsl:template>"#,
        &expect![[r#"
            a.xsl:2 error bad-import «missing.xsl»
            a.xsl:3 warning possible-misspelling «titel»
        "#]],
    );
}

#[test]
fn allowing_never_matches_covers_the_assumed_codes() {
    let comment = "\n<!-- pleach: allow never-matches -->\n";
    check_body(&DOUBTFUL.replace("<xsl:copy-of", &format!("{comment}<xsl:copy-of")), &expect![""]);
}

const VERSIONS: &str = r#"<xsl:template match="book"><xsl:copy-of select="info"/></xsl:template>
<xsl:template match="chapter"><xsl:copy-of select="info"/></xsl:template>"#;

#[test]
fn a_name_of_another_version_costs_one_hint() {
    check_body(
        VERSIONS,
        &expect![[r#"
            a.xsl:2 hint outside-schema «info»
            a.xsl:3 hint unused «chapter»
        "#]],
    );
}

#[test]
fn a_chosen_severity_keeps_every_proof() {
    let config = format!("{CONFIG}\n[diagnostics]\nnever-matches = 'error'");
    check(
        &project().file("pleach.toml", config).file("a.xsl", xslt(VERSIONS)),
        "",
        &expect![[r#"
            a.xsl:2 error never-matches «info»
            a.xsl:3 hint unused «chapter»
            a.xsl:3 error never-matches «info»
        "#]],
    );
}

#[test]
fn findings_do_not_depend_on_what_else_is_checked() {
    let shell = xslt(
        r#"<xsl:include href="../../lib/main/util.xsl"/><xsl:variable name="steps" select="1"/>
        <xsl:template match="/"><xsl:variable name="tree"><token/></xsl:variable>
        <xsl:apply-templates select="$tree/*" mode="pretty"/></xsl:template>"#,
    );
    let module = xslt(
        r#"<xsl:template match="token" mode="pretty"><xsl:copy-of select="$steps, para"/></xsl:template>"#,
    );
    let project = project().file("shells/saxon/run.xsl", shell).file("lib/main/util.xsl", module);
    let expect = expect![[r#"
        lib/main/util.xsl:2 hint never-matches «para»
    "#]];
    for arguments in ["", "lib", "lib/main/util.xsl"] {
        check(&project, arguments, &expect);
    }
}

#[test]
fn the_summary_admits_what_went_unchecked() {
    let source = xslt(
        r#"<xsl:template match="book"><xsl:copy-of select="title, document(title)/codes/code/@key"/></xsl:template>"#,
    );
    let project = project().file("a.xsl", source);
    expect![[r#"
         steps  proved assumed unchecked
             6     50%      0%       50%  a.xsl
             6     50%      0%       50%  in all

        These places keep the most steps from being proved:
          a.xsl:2: this document is not known (3 steps)

    "#]]
    .assert_eq(&project.run("check --coverage").stdout);
    expect![[r#"
        {"coverage":[{"file":"a.xsl","proved":3,"assumed":0,"unchecked":3,"undecided":0}],"costliest":[{"file":"a.xsl","line":2,"cause":"this document is not known","steps":3}]}
    "#]].assert_eq(&project.run("check --coverage --format json").stdout);
}

#[test]
fn calls_that_double_end() {
    let function = |n: usize| {
        format!(
            "<xsl:function name='Q{{f}}f{n}'><xsl:param name='p'/>\
             <xsl:sequence select='Q{{f}}f{0}($p), Q{{f}}f{0}($p/*)'/></xsl:function>",
            (n + 1) % 60
        )
    };
    let start =
        "<xsl:template match='book'><xsl:copy-of select='Q{f}f0(.), tilte'/></xsl:template>";
    check_body(
        &format!("{start}\n{}", (0..60).map(function).collect::<String>()),
        &expect![[r#"
        a.xsl:2 warning never-matches «tilte»
    "#]],
    );
}

#[test]
fn a_file_for_another_input_costs_one_warning() {
    let lines: String =
        (0..45).map(|n| format!("<xsl:copy-of select='{}'/>\n", "x".repeat(3 + 2 * n))).collect();
    let project = project()
        .file("a.xsl", xslt(&format!("<xsl:template match='book'>{lines}</xsl:template>")));
    let found = project.run("check --format json").json();
    assert_eq!(found.len(), 45);
    assert_eq!(found.iter().filter(|it| it["severity"] == "warning").count(), 1);
}
