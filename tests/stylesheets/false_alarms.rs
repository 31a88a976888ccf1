//! Correct stylesheets and rule sets that look wrong, mostly beside a real mistake that must be found.

use expect_test::expect;

use super::{check, project, schematron, xslt};
use crate::support::Project;

#[test]
fn values_are_not_judged_under_a_collation_or_an_imported_schema() {
    let selects = "<xsl:copy-of select='chapter[@status = \"FINAL\"], \
        chapter[starts-with(@status, \"DR\")], chapter[@n = \"1\"][@n = \"2\"], chapter[tilte = 1]'/>";
    let sheet = |before: &str, attribute: &str| {
        xslt(&format!("{before}<xsl:template match='book' {attribute}>{selects}</xsl:template>"))
    };
    let collation = |name| {
        format!("default-collation='http://www.w3.org/2005/xpath-functions/collation/{name}'")
    };
    let project = project()
        .file("blind.xsl", sheet("", &collation("html-ascii-case-insensitive")))
        .file("codepoint.xsl", sheet("", &collation("codepoint")))
        .file("typed.xsl", xslt("<xsl:import-schema/><xsl:include href='used.xsl'/>"))
        .file("used.xsl", sheet("", ""));
    check(
        &project,
        "",
        &expect![[r#"
            blind.xsl:2 warning never-matches «tilte»
            codepoint.xsl:2 warning never-matches «"FINAL"»
            codepoint.xsl:2 hint never-matches «@n = "2"»
            codepoint.xsl:2 warning never-matches «tilte»
            used.xsl:2 warning never-matches «tilte»
        "#]],
    );
}

#[test]
fn schematron_of_2025() {
    let rules = "<extends href='parts.sch'/><param name='limit' value='3'/>
        <phase id='p' from='/book/chaptre'/>
        <pattern><rule context='book' visit-each='chapter'>
        <let name='own' value='chapter | para'/><assert test='para and $own and $limit and $shared'/>
        <assert test='chapter'/></rule></pattern>
        <group><rule context='chapter'><let name='n' as='xs:boolean' value='title'/>
        <assert test='title[not($n)]'/></rule>
        <rule context='chapter[@n]'><assert test='tilte'/></rule></group>
        <pattern is-a='base'><param name='child' value='para'/></pattern>";
    let parts =
        "<library xmlns='http://purl.oclc.org/dsdl/schematron'><let name='shared' value='1'/>
        <pattern abstract='true' id='base'><param name='parent' value='chapter'/>
        <param name='child' value='unused'/>
        <rule context='$parent'><assert test='$child and @staus'/></rule></pattern></library>";
    check(
        &project().file("a.sch", schematron(rules)).file("parts.sch", parts),
        "",
        &expect![[r#"
            a.sch:3 warning never-matches «chaptre»
            a.sch:6 warning never-matches «chapter»
            a.sch:7 hint unsafe-cast «title»
            a.sch:9 warning never-matches «tilte»
            parts.sch:4 warning never-matches «@staus»
        "#]],
    );
}

#[test]
fn a_variable_may_hold_a_node_twice_or_be_replaced() {
    let body = "<xsl:template match='/book'>
        <xsl:variable name='twice' select='for $c in chapter return title'/>
        <xsl:variable name='copy' select='$twice'/><xsl:variable name='once' select='title'/>
        <xsl:copy-of select='$twice[2], $copy[2]/tilte, ($twice[text()])[2], .[count($twice) = 2]'/>
        <xsl:copy-of select='($twice except chapter)[1], $once[2]'/>
        <xsl:for-each-group select='title, title' group-by='.'>
        <xsl:copy-of select='current-group()[2]'/></xsl:for-each-group>
        <xsl:variable name='v' select='chapter' use-when='true()'/>
        <xsl:variable name='v' select='title' use-when='false()'/><xsl:copy-of select='$v/@n'/>
        </xsl:template>";
    let computed = "<xsl:template match='book'><xsl:call-template name='n'/></xsl:template>
        <xsl:template match='chapter'><xsl:call-template _name='{\"n\"}'/></xsl:template>
        <xsl:template name='n'><xsl:value-of select='@n'/></xsl:template>";
    check(
        &project().file("a.xsl", xslt(body)).file("b.xsl", xslt(computed)),
        "",
        &expect![[r#"
            a.xsl:5 warning never-matches «tilte»
            a.xsl:6 hint never-matches «2»
            a.xsl:9 hint unused «v»
        "#]],
    );
}

#[test]
fn stripped_space_can_leave_an_element_empty() {
    let body = "<xsl:template match='r[. = \"\"]'/><xsl:template match='r[not(text())]' mode='m'/>
        <xsl:template match='r/s'/>";
    let project = Project::new()
        .file("s.rnc", "element r { xsd:string { minLength = '1' } }")
        .file("kept.xsl", xslt(body))
        .file("stripped.xsl", xslt(&format!("<xsl:strip-space elements='*'/>{body}")));
    check(
        &project,
        "--schema s.rnc",
        &expect![[r#"
            kept.xsl:2 warning never-matches «. = ""»
            kept.xsl:2 warning unlikely-match «not(text())»
            kept.xsl:2 hint unused «m»
            kept.xsl:3 warning never-matches «s»
            stripped.xsl:2 hint unused «m»
            stripped.xsl:3 warning never-matches «s»
        "#]],
    );
}

#[test]
fn the_options_of_a_sort_are_read_outside_it() {
    let body = "<xsl:template match='chapter'>
        <xsl:for-each select='para'><xsl:sort select='@n' order='{@status}'/></xsl:for-each>
        <xsl:apply-templates select='para'><xsl:sort data-type='{@n}{@m}'/></xsl:apply-templates>
        </xsl:template>";
    check(
        &project().file("a.xsl", xslt(body)),
        "",
        &expect![[r#"
        a.xsl:3 warning never-matches «@n»
        a.xsl:4 warning never-matches «@m»
    "#]],
    );
}

#[test]
fn what_a_processor_may_never_read_has_no_errors() {
    let body = "<xsl:include href='gone.xsl' use-when='false()'/><xsl:template match='book'>
        <xsl:value-of use-when='false()' select='parse-htm(1)'/>
        <xsl:if test='function-available(\"evaluate\")'><xsl:value-of select='evaluate(1)'/></xsl:if>
        <e:go xmlns:e='e' xsl:extension-element-prefixes='e' to='map{1:2}' by='}'/></xsl:template>";
    let choice = "<xsl:include href='x.xsl' xml:base='lib/' use-when='true()'/>
        <xsl:include href='lib/y.xsl' use-when='false()'/>";
    let stripped = "<xsl:strip-space elements='*'/><xsl:template match='chapter/text()'/>
        <xsl:template match='text()[following-sibling::para]'/>
        <xsl:template match='/'><xsl:value-of select='$gone'/></xsl:template>";
    let rules = "<include xmlns='http://www.w3.org/1999/XSL/Transform' href='lib/x.xsl'/>
        <pattern><rule context='book'><assert test='tilte = $max'/></rule></pattern>";
    let project = project()
        .file("a.xsl", xslt(body))
        .file("b.xsl", xslt(choice))
        .file("c.xsl", xslt(stripped))
        .file("d.sch", schematron(rules))
        .file("lib/x.xsl", xslt("<xsl:template match='book'/>"))
        .file("lib/y.xsl", xslt("<xsl:template match='book'/>"));
    check(
        &project,
        "",
        &expect![[r#"
            a.xsl:2 hint bad-import «gone.xsl»
            a.xsl:3 hint undefined-name «parse-htm»
            a.xsl:4 hint undefined-name «evaluate»
            a.xsl:5 hint syntax «:»
            c.xsl:2 hint unused «chapter/text()»
            c.xsl:3 hint unused «text()[following-sibling::para]»
            c.xsl:4 error undefined-name «gone»
            d.sch:3 warning never-matches «tilte»
        "#]],
    );
}

#[test]
fn what_the_usual_processors_accept_is_no_error() {
    let body = "<xsl:template name='xsl:initial-template'><xsl:value-of select='book'/></xsl:template>
        <xsl:template match='chapter'><xsl:call-template name='xsl:initial-template'/>
        <xsl:choose><xsl:when test='not(function-available(\"nodeset\"))'/>
        <xsl:otherwise><xsl:value-of select='nodeset(.)'/></xsl:otherwise></xsl:choose></xsl:template>";
    let rules = "<pattern abstract='true' id='p'><rule context='chapter'>
        <report test='$a'><value-of select='$fileNameParameter'/></report>
        <report test='count(para) = $max-1'/><report test='$other'/></rule></pattern>
        <pattern is-a='p'><param name='a' value='$b/text()'/><param name='b' value='para'/>
        <param name='max' value='2'/></pattern>";
    check(
        &project().file("a.xsl", xslt(body)).file("b.sch", schematron(rules)),
        "",
        &expect![[r#"
            a.xsl:5 hint undefined-name «nodeset»
            b.sch:4 hint undefined-name «max-1»
            b.sch:4 error undefined-name «other»
            b.sch:5 hint undefined-name «b»
        "#]],
    );
}
