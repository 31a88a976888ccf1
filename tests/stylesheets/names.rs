//! XSLT's and Schematron's own names and grammar.

use expect_test::expect;

use super::{check, project, schematron, xslt};

#[test]
fn names_that_are_not_declared_are_reported() {
    let source = xslt(
        r#"<xsl:template match="book" xmlns:f="urn:f" xmlns:e="urn:extension">
          <xsl:call-template name="heder"/>
          <xsl:call-template name="header"><xsl:with-param name="txet"/></xsl:call-template>
          <xsl:apply-templates mode="lsit"/>
          <xsl:apply-templates mode="list"><xsl:with-param name="depth"/></xsl:apply-templates>
          <p xsl:use-attribute-sets="none">
            <xsl:copy-of select="f:lable(.), f:label(), key('nowhere', 1), e:anything()"/></p>
        </xsl:template>
        <xsl:template match="title" mode="list"><xsl:variable name="idle"/></xsl:template>
        <xsl:template name="header"><xsl:param name="text" required="yes"/></xsl:template>
        <xsl:function name="f:label" xmlns:f="urn:f"><xsl:param name="of"/></xsl:function>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
            a.xsl:3 error undefined-name «heder»
            a.xsl:4 error type-mismatch «header»
            a.xsl:4 error undefined-name «txet»
            a.xsl:5 warning empty-mode «lsit»
            a.xsl:6 warning ignored-parameter «depth»
            a.xsl:7 error undefined-name «none»
            a.xsl:8 error undefined-name «f:lable»
            a.xsl:8 error type-mismatch «f:label»
            a.xsl:8 warning undefined-name «nowhere»
            a.xsl:8 warning undefined-name «e:anything»
            a.xsl:10 hint unused «idle»
            a.xsl:12 hint unused «f:label»
        "#]],
    );
}

#[test]
fn an_importer_may_declare_and_override() {
    let library = "<xsl:template name='a'><xsl:call-template name='hook'/></xsl:template>
        <xsl:template name='b'/><xsl:template name='b'/>
        <xsl:template name='c'/><xsl:template name='c'/>";
    let main = "<xsl:import href='lib.xsl'/><xsl:template name='hook'/><xsl:template name='b'/>";
    let project = project().file("lib.xsl", xslt(library)).file("main.xsl", xslt(main));
    check(
        &project,
        "",
        &expect![[r#"
        lib.xsl:4 error duplicate-name «c»
        lib.xsl:4 error duplicate-name «c»
    "#]],
    );
}

#[test]
fn the_grammar_of_xslt_holds_unless_an_element_may_be_left_out() {
    let source = xslt(
        r#"<xsl:template match="chapter/..">
          <xsl:value-off select="."/>
          <xsl:copy-of selct="."/>
          <xsl:number level="all"/>
          <xsl:when test="1"/>
          <xsl:comment select="1">text</xsl:comment>
          <xsl:later use-when="false()"/>
        </xsl:template>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
        a.xsl:2 error syntax «..»
        a.xsl:3 error syntax «xsl:value-off»
        a.xsl:4 error syntax «.»
        a.xsl:5 error syntax «all»
        a.xsl:6 error syntax «xsl:when»
        a.xsl:7 error syntax «xsl:comment»
    "#]],
    );
}

#[test]
fn the_structure_of_a_rule_set_holds() {
    let rules = schematron(
        r#"<phase id="f"><active pattern="none"/></phase>
        <pattern is-a="missing"/>
        <pattern><rule context="book"><extends rule="gone"/>
          <asert test="title"/>
          <assert id="f" test="title/string()" diagnostics="lost"/></rule></pattern>"#,
    );
    check(
        &project().file("r.sch", rules),
        "",
        &expect![[r#"
        r.sch:2 error undefined-name «none»
        r.sch:3 error undefined-name «missing»
        r.sch:4 error undefined-name «gone»
        r.sch:5 warning syntax «asert»
        r.sch:6 warning duplicate-name «f»
        r.sch:6 error syntax «title/string()»
        r.sch:6 error undefined-name «lost»
    "#]],
    );
}

#[test]
fn literals_that_fail_in_a_run_are_warnings() {
    let source = xslt(
        r#"<xsl:template match="/">
          <xsl:copy-of select="matches(., '(a'), matches(., 'a', 'g'), matches(., '\bx', ';j')"/>
          <xsl:copy-of select="tokenize(., '\s*'), tokenize(., '\s+'), matches(., '^(a)?\1$')"/>
          <xsl:copy-of select="replace(., 'a', '$'), replace(., '(a)', '\$$1'), replace(., '(', '$', 'q')"/>
          <xsl:analyze-string select="." regex="\d{4}"><xsl:matching-substring/></xsl:analyze-string>
          <xsl:analyze-string select="." regex="[a{{2}}"><xsl:matching-substring/></xsl:analyze-string>
          <xsl:copy-of select="document('code.xml'), doc('codes.xml'), document(''), document('x.xml', .)"/>
          <xsl:element name="p:a"/><xsl:element name="p:a" namespace="urn:p"/>
          <xsl:result-document format="none"/>
        </xsl:template>
        <xsl:param name="extra" select="doc('local.xml')[doc-available('local.xml')]"/>"#,
    );
    check(
        &project().file("a.xsl", source).file("codes.xml", "<a/>"),
        "",
        &expect![[r#"
        a.xsl:3 warning bad-regex «'(a'»
        a.xsl:3 warning bad-regex «'g'»
        a.xsl:4 warning bad-regex «'\s*'»
        a.xsl:5 warning bad-regex «'$'»
        a.xsl:6 warning syntax «{4}»
        a.xsl:7 warning bad-regex «[a{{2}}»
        a.xsl:8 warning invalid-document «'code.xml'»
        a.xsl:9 warning syntax «p:a»
        a.xsl:10 warning undefined-name «none»
    "#]],
    );
}

#[test]
fn tunnel_parameters_must_meet() {
    let source = xslt(
        r#"<xsl:template match="/">
          <xsl:apply-templates>
            <xsl:with-param name="depth" tunnel="yes"/><xsl:with-param name="dpeth" tunnel="yes"/>
          </xsl:apply-templates>
          <xsl:call-template name="a"><xsl:with-param name="depth" tunnel="yes"/></xsl:call-template>
          <xsl:next-match><xsl:with-param name="later" tunnel="yes"/><xsl:with-param name="none"/></xsl:next-match>
        </xsl:template>
        <xsl:template name="a"><xsl:param name="depth" as="item()"/></xsl:template>
        <xsl:template match="title">
          <xsl:param name="depth" tunnel="yes"/><xsl:param name="later" tunnel="yes" required="yes"/>
          <xsl:param name="lang" tunnel="yes" required="yes"/><xsl:param name="style" tunnel="yes"/>
        </xsl:template>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
        a.xsl:4 warning ignored-parameter «dpeth»
        a.xsl:6 warning type-mismatch «a»
        a.xsl:6 warning ignored-parameter «depth»
        a.xsl:7 warning ignored-parameter «none»
        a.xsl:12 warning type-mismatch «lang»
        a.xsl:12 hint unused «style»
    "#]],
    );
}

#[test]
fn a_template_that_never_fires_gets_a_hint_unless_it_is_a_librarys() {
    let source = xslt(
        r#"<xsl:import href="lib.xsl"/>
        <xsl:template match="book"><xsl:apply-templates select="chapter/title" mode="list"/></xsl:template>
        <xsl:template match="title" mode="list"/>
        <xsl:template match="para" mode="list"/>
        <xsl:template match="chapter/title" mode="list" priority="-1"/>
        <xsl:template match="title" mode="lsit"/>
        <xsl:template match="para" mode="lsit"/>"#,
    );
    let library = xslt("<xsl:template match='title' mode='list'/>");
    check(
        &project().file("a.xsl", source).file("lib.xsl", library),
        "",
        &expect![[r#"
        a.xsl:5 hint unused «para»
        a.xsl:6 hint unused «chapter/title»
        a.xsl:7 hint unused «lsit»
    "#]],
    );
}

#[test]
fn a_global_variable_is_unused_only_where_all_its_readers_are_in_sight() {
    let globals = "<xsl:variable name='idle'/><xsl:variable name='read'/><xsl:param name='given'/>";
    let body = "<xsl:value-of select='$read'/></xsl:template>";
    let project = project()
        .file("a.xsl", xslt(&format!("{globals}<xsl:template match='/'>{body}")))
        .file("library.xsl", xslt(&format!("{globals}<xsl:template name='t'>{body}")));
    check(
        &project,
        "",
        &expect![[r#"
        a.xsl:2 hint unused «idle»
    "#]],
    );
}

#[test]
fn a_parameter_that_a_mode_shares_is_unused_only_if_it_is_dropped_on_the_way() {
    let source = xslt(
        r#"<xsl:template match="/"><xsl:apply-templates><xsl:with-param name="p"/></xsl:apply-templates></xsl:template>
        <xsl:template match="book"><xsl:param name="p"/><xsl:apply-templates/></xsl:template>
        <xsl:template match="title"><xsl:param name="p"/><xsl:param name="own"/>text</xsl:template>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
        a.xsl:3 hint unused «p»
        a.xsl:4 hint unused «own»
    "#]],
    );
}

#[test]
fn a_namespace_without_functions_gets_one_warning_unless_a_processor_has_it() {
    let source = xslt(
        r#"<xsl:template match="/" xmlns:f="urn:f" xmlns:s="http://saxon.sf.net/" xmlns:j="java:java.io.File">
          <xsl:copy-of select="f:a(), f:b(), s:line-number(), j:new('a')"/>
          <xsl:copy-of select="g:a()" xmlns:g="urn:g" version="1.0"/>
        </xsl:template>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
        a.xsl:3 warning undefined-name «f:a»
    "#]],
    );
}

#[test]
fn an_unpacked_project_is_searched_before_a_name_is_called_undefined() {
    let part = "<xsl:template match='/'><xsl:copy-of select='$given, $other'/></xsl:template>";
    let shell = "<xsl:include href='../../xslt/main/part.xsl'/><xsl:param name='given'/>";
    let project = crate::support::Project::new()
        .file("README.md", "")
        .file("xslt/main/part.xsl", xslt(part))
        .file("shells/saxon/shell.xsl", xslt(shell));
    check(
        &project,
        "xslt/main/part.xsl",
        &expect![[r#"
        xslt/main/part.xsl:1 hint no-schema «xsl:stylesheet»
        xslt/main/part.xsl:2 error undefined-name «other»
    "#]],
    );
}
