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
        a.xsl:8 error undefined-name «nowhere»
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
