//! The types of values in stylesheets and rule sets.

use expect_test::{Expect, expect};

use super::{check, project, schematron, xslt};
use crate::support::Project;

const XS: &str = "xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:f='urn:f' version=";

fn stylesheet(body: &str, expect: &Expect) {
    check(&project().file("a.xsl", xslt(body).replacen("version=", XS, 1)), "", expect);
}

fn rules(body: &str, expect: &Expect) {
    let source = schematron(body).replacen("<schema ", "<schema queryBinding='xslt2' ", 1);
    check(&project().file("a.sch", source), "", expect);
}

#[test]
fn each_place_that_asks_for_one_item_is_checked() {
    stylesheet(
        r#"<xsl:template match="book">
          <xsl:value-of select="upper-case(title), upper-case(chapter/title)"/>
          <xsl:value-of select="chapter/title eq 'a', chapter/@status || '', chapter is ."/>
          <xsl:value-of select="xs:string(chapter), if (chapter/string()) then 1 else 2"/>
          <xsl:for-each select="chapter"><xsl:sort select="para"/><xsl:sort select="title"/></xsl:for-each>
          <xsl:variable name="v" as="element()" select="chapter[1]/para[1]"/>
          <xsl:value-of select="$v, f:one(chapter), f:one(title), translate(., chapter[1]/@n, '')"/>
          <xsl:call-template name="t"><xsl:with-param name="p" select="chapter"/></xsl:call-template>
          <xsl:try select="upper-case(chapter)"><xsl:catch/></xsl:try>
        </xsl:template>
        <xsl:function name="f:one"><xsl:param name="p" as="node()"/><xsl:sequence select="$p"/></xsl:function>
        <xsl:template name="t"><xsl:param name="p" as="xs:string"/><xsl:value-of select="$p"/></xsl:template>"#,
        &expect![[r#"
            a.xsl:3 warning too-many-items «chapter/title»
            a.xsl:4 warning too-many-items «chapter/title»
            a.xsl:4 warning too-many-items «chapter/@status»
            a.xsl:4 warning too-many-items «chapter»
            a.xsl:5 warning too-many-items «chapter»
            a.xsl:5 warning too-many-items «chapter/string()»
            a.xsl:6 warning too-many-items «para»
            a.xsl:7 warning missing-item «chapter[1]/para[1]»
            a.xsl:8 hint too-many-items «chapter»
            a.xsl:8 hint missing-item «chapter[1]/@n»
            a.xsl:9 warning too-many-items «chapter»
        "#]],
    );
}

#[test]
fn conditions_narrow() {
    stylesheet(
        r#"<xsl:template match="/"><xsl:apply-templates select="//chapter"/><xsl:apply-templates select="//chapter" mode="m"/></xsl:template>
        <xsl:template match="chapter">
          <xsl:value-of select="count(para) = 1 and upper-case(para), para[2] or upper-case(para)"/>
          <xsl:if test="not(para[2])"><xsl:value-of select="upper-case(./para)"/></xsl:if>
          <xsl:variable name="n" select="count(para)"/>
          <xsl:choose>
            <xsl:when test="$n > 1"><xsl:value-of select="upper-case(para)"/></xsl:when>
            <xsl:when test="@n"><xsl:value-of select="translate(para, @n, '')"/></xsl:when>
            <xsl:when test="@n = '1'"/>
            <xsl:when test="count(title) = 2"/>
          </xsl:choose>
          <xsl:value-of select="@n[. castable as xs:integer]/xs:integer(.)"/>
        </xsl:template>
        <xsl:template match="chapter[count(para) lt 2]" priority="1"><xsl:value-of select="upper-case(para)"/></xsl:template>
        <xsl:template match="chapter[para[2]]" mode="m"/>
        <xsl:template match="chapter" mode="m"><xsl:value-of select="upper-case(para)"/></xsl:template>"#,
        &expect![[r#"
            a.xsl:8 warning type-error «para»
            a.xsl:10 warning unreachable-branch «@n = '1'»
            a.xsl:11 hint unreachable-branch «count(title) = 2»
        "#]],
    );
}

#[test]
fn conditions_on_the_way_to_a_template_narrow() {
    let rule = |mode| {
        format!(
            "<xsl:template match='chapter' mode='{mode}'><xsl:value-of select='upper-case(para)'/></xsl:template>"
        )
    };
    let modes = ["predicate", "test", "pattern", "relayed", "other-test", "mixed", "built-in"];
    stylesheet(
        &format!(
            r#"{}
            <xsl:template match="book">
              <xsl:apply-templates select="chapter[not(para[2])]" mode="predicate"/>
              <xsl:apply-templates select="chapter[count(para) = 1]" mode="relay"/>
              <xsl:apply-templates select="chapter[@n]" mode="other-test"/>
              <xsl:apply-templates select="chapter[not(para[2])]" mode="mixed"/>
              <xsl:apply-templates select=".[chapter]" mode="built-in"/>
              <xsl:apply-templates/>
            </xsl:template>
            <xsl:template match="chapter">
              <xsl:if test="count(para) lt 2"><xsl:apply-templates select="." mode="test"/></xsl:if>
              <xsl:apply-templates select="." mode="mixed"/>
            </xsl:template>
            <xsl:template match="chapter[not(para)]"><xsl:apply-templates select="." mode="pattern"/></xsl:template>
            <xsl:template match="*" mode="relay"><xsl:apply-templates select="." mode="relayed"/></xsl:template>"#,
            modes.map(rule).join("\n")
        ),
        &expect![[r#"
            a.xsl:6 warning too-many-items «para»
            a.xsl:7 warning too-many-items «para»
            a.xsl:8 warning too-many-items «para»
        "#]],
    );
}

#[test]
fn types_and_examples_cross_calls() {
    stylesheet(
        r#"<xsl:variable name="total" select="count(//para)"/>
        <xsl:variable name="all" select="//para"/>
        <xsl:template match="chapter">
          <xsl:value-of select="$total = '0', upper-case($all), upper-case(f:size(.)), f:first(.), f:loop(1) + 1"/>
          <xsl:call-template name="open"><xsl:with-param name="p" select="para"/></xsl:call-template>
          <xsl:if test="count(para) = 1"><xsl:call-template name="guarded"/></xsl:if>
        </xsl:template>
        <xsl:template name="open"><xsl:param name="p"/><xsl:value-of select="lower-case($p)"/></xsl:template>
        <xsl:template name="guarded"><xsl:value-of select="lower-case(para)"/></xsl:template>
        <xsl:function name="f:size"><xsl:param name="p"/><xsl:sequence select="count($p/*), name()[false()]"/></xsl:function>
        <xsl:function name="f:first"><xsl:param name="p" as="element()"/><xsl:sequence select="string($p/para)"/></xsl:function>
        <xsl:function name="f:loop"><xsl:param name="n"/><xsl:sequence select="if ($n = 9) then 1 else f:loop($n + 1)"/></xsl:function>"#,
        &expect![[r#"
            a.xsl:5 warning type-error «$total = '0'»
            a.xsl:5 warning too-many-items «$all»
            a.xsl:9 warning too-many-items «$p»
            a.xsl:11 warning type-error «name()»
            a.xsl:12 warning too-many-items «$p/para»
        "#]],
    );
}

#[test]
fn what_always_fails_needs_no_schema() {
    let source = xslt(
        r#"<xsl:template match="a">
          <xsl:value-of select="count(b) = '2', upper-case(1), xs:date('today'), upper-case(b), b eq 1"/>
          <xsl:variable name="v" as="xs:integer" select="'1'"/>
          <xsl:value-of select="concat($v, count(b) = '2', translate(1, 2, 3))" version="1.0"/>
        </xsl:template>"#,
    );
    check(
        &Project::new().file("a.xsl", source.replacen("version=", XS, 1)),
        "a.xsl",
        &expect![[r#"
            a.xsl:1 hint no-schema «xsl:stylesheet»
            a.xsl:3 warning type-error «count(b) = '2'»
            a.xsl:3 warning type-error «1»
            a.xsl:3 warning type-error «'today'»
            a.xsl:3 hint wrong-item «b eq 1»
            a.xsl:4 warning type-error «'1'»
        "#]],
    );
}

#[test]
fn tests_that_cannot_do_their_job() {
    stylesheet(
        r#"<xsl:template match="chapter">
          <xsl:variable name="debug">false</xsl:variable>
          <xsl:if test="@n = '1' or '2'"/>
          <xsl:if test="@n != '1' or @n != '2'"/>
          <xsl:if test="'@n' or $debug"/>
          <xsl:if test="@n &lt; title"/>
          <xsl:if test="@n &lt; title" version="1.0"/>
          <xsl:if test=". = 'x' and false()"/>
        </xsl:template>"#,
        &expect![[r#"
            a.xsl:4 warning constant-test «'2'»
            a.xsl:5 hint not-equal «@n != '1'»
            a.xsl:5 warning constant-test «@n != '1' or @n != '2'»
            a.xsl:5 hint not-equal «@n != '2'»
            a.xsl:6 warning constant-test «'@n'»
            a.xsl:6 warning constant-test «$debug»
            a.xsl:7 warning string-order «@n &lt; title»
            a.xsl:9 hint element-only-content «.»
        "#]],
    );
    rules(
        r#"<pattern><rule context="book">
          <assert test="not(../*)"/>
          <assert test="not(para)"/>
          <report test="@status = 'draft'"/>
          <assert test="count(chapter) >= 0"/>
          <assert test="false()"/>
        </rule><rule context="chapter">
          <assert test="para and not(/book/chapter/para)"/>
          <assert test="/book/chapter/para or /book/title"/>
          <assert test="count(para) > 1"><value-of select="upper-case(para)"/></assert>
          <report test="count(para) > 1"><value-of select="lower-case(para)"/></report>
        </rule></pattern>"#,
        &expect![[r#"
            a.sch:3 warning always-fails «not(../*)»
            a.sch:4 warning never-fails «para»
            a.sch:5 warning never-fails «@status»
            a.sch:6 warning constant-test «count(chapter) >= 0»
            a.sch:9 warning always-fails «para and not(/book/chapter/para)»
            a.sch:9 hint absolute-in-rule «/book/chapter/para»
            a.sch:10 hint absolute-in-rule «/book/chapter/para»
            a.sch:12 warning type-error «para»
        "#]],
    );
}

#[test]
fn datatypes_decide_casts_and_literals() {
    let schema = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="line"><complexType>
        <attribute name="qty" type="positiveInteger"/><attribute name="price" type="decimal"/>
        <attribute name="from" type="date"/><attribute name="to" type="date"/><attribute name="note" type="string"/>
        </complexType></element></schema>"#;
    let source = xslt(
        r#"<xsl:template match="line">
          <xsl:value-of select="xs:integer(@qty), xs:integer(@price), @price * 2, @note * 2, @note + 1"/>
          <xsl:value-of select="@qty = 0, @qty = 1, @qty = 'one', @qty = '01', @from = '', @from &lt; @to"/>
        </xsl:template>"#,
    );
    let project =
        Project::new().file("s.xsd", schema).file("a.xsl", source.replacen("version=", XS, 1));
    check(
        &project,
        "a.xsl --schema s.xsd",
        &expect![[r#"
        a.xsl:3 hint unsafe-cast «@price»
        a.xsl:3 hint unsafe-cast «@note»
        a.xsl:4 warning impossible-value «0»
        a.xsl:4 warning impossible-value «'one'»
    "#]],
    );
}

#[test]
fn one_cause_has_one_warning_and_no_fix_in_bulk() {
    let body = "<xsl:value-of select='upper-case(para)'/>\n".repeat(30);
    let source = xslt(&format!("<xsl:template match='chapter'>{body}</xsl:template>"));
    let project = project().file("a.xsl", &source);
    let found = project.run("check --format json").json();
    assert_eq!(
        (found.len(), found.iter().filter(|it| it["severity"] == "warning").count()),
        (30, 1)
    );
    project.run("check --fix");
    assert_eq!(project.read("a.xsl"), source);
}
