//! What a processor refuses is an error, and what it accepts is none.

use expect_test::expect;

use super::{check, project, schematron, xslt};

#[test]
fn ill_formed_markup_is_an_error() {
    let project = project()
        .file("a.xsl", xslt("<xsl:template match='book' match='title'/>"))
        .file("b.xsl", xslt("<!-- a -- b -->"))
        .file("c.xsl", xslt("<xsl:template match='book'><p a='<'>]]></p></xsl:template>"))
        .file("d.xsl", xslt("<xsl:template match='book'><h:p/></xsl:template>"));
    check(
        &project,
        "",
        &expect![[r#"
        a.xsl:2 error syntax «match»
        b.xsl:2 error syntax «--»
        c.xsl:2 error syntax «<»
        d.xsl:2 error syntax «h:p»
    "#]],
    );
}

#[test]
fn variables_are_named_by_their_namespace() {
    let source = xslt(
        r#"<xsl:variable name="a:v" xmlns:a="one" select="1"/>
        <xsl:template match="book"><xsl:copy-of select="$b:v, $Q{one}v" xmlns:b="one"/>
          <xsl:copy-of select="$a:v"/>
          <xsl:copy-of select="$a:v" xmlns:a="two"/></xsl:template>"#,
    );
    check(
        &project().file("a.xsl", source),
        "",
        &expect![[r#"
        a.xsl:4 error undefined-name «a»
        a.xsl:5 error undefined-name «a:v»
    "#]],
    );
}

#[test]
fn a_binding_that_is_skipped_is_said_to_be() {
    let rules = schematron("<pattern><rule context='book'><assert test='x'/></rule></pattern>");
    let project = project().file("r.sch", rules.replace("<schema ", "<schema queryBinding='stx' "));
    check(
        &project,
        "",
        &expect![[r#"
        r.sch:1 warning not-checked «stx»
    "#]],
    );
}

#[test]
fn what_a_processor_accepts_is_no_error() {
    let future = xslt(
        "<xsl:template match='/'><xsl:new select='$nowhere'><xsl:fallback/></xsl:new></xsl:template>",
    );
    let global =
        "<xsl:global-context-item as='element(book)'/><xsl:variable name='all' select='chapter'/>";
    let shadow = r#"<xsl:template match="/" _xpath-default-namespace="{''}"><xsl:copy-of _select="{'book'}"/></xsl:template>"#;
    let entity = format!("<!DOCTYPE x [<!ENTITY part SYSTEM 'sub/part.ent'>]>{}", xslt("&part;"));
    let rules = schematron(
        r#"<xi:include href="sub/limit.xml" xmlns:xi="http://www.w3.org/2001/XInclude"/>
        <pattern><rule context="book"><assert test="count(chapter) &lt; $most"/></rule></pattern>"#,
    );
    let project = project()
        .file("future.xsl", future.replace("'3.0'", "'9.0'"))
        .file("global.xsl", xslt(global))
        .file("shadow.xsl", xslt(shadow))
        .file("entity.xsl", entity)
        .file("sub/part.ent", "<xsl:include href='near.xsl'/>")
        .file("sub/near.xsl", xslt(""))
        .file("r.sch", rules)
        .file(
            "sub/limit.xml",
            "<let xmlns='http://purl.oclc.org/dsdl/schematron' name='most' value='9'/>",
        );
    check(&project, "", &expect![""]);
}
