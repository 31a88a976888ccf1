//! What a stylesheet writes, held against the schema of its result.

use std::fmt::Write;

use expect_test::{Expect, expect};

use super::xslt;
use crate::support::Project;

const SHOP: &str = "<!ELEMENT shop (item*)>
<!ELEMENT item (name, tag*, (price | free), note?)>
<!ATTLIST item id CDATA #REQUIRED kind (tool | toy | seed) #IMPLIED>
<!ELEMENT name (#PCDATA)> <!ELEMENT tag (#PCDATA)> <!ELEMENT price (#PCDATA)> <!ELEMENT free EMPTY>
<!ELEMENT note (#PCDATA | tag | box)*> <!ELEMENT box (note)>";

const PAGE: &str = "<!ELEMENT page (title, (list | para | card)*)> <!ELEMENT title (#PCDATA)>
<!ELEMENT list (entry+)> <!ELEMENT entry (#PCDATA)> <!ELEMENT para (#PCDATA | em)*>
<!ELEMENT em (#PCDATA)> <!ELEMENT card (title, (em | para), entry?)>
<!ATTLIST card key CDATA #REQUIRED kind (tool | toy) #IMPLIED shape (flat | round) 'flat'>";

/// The findings about the result, each with its line and the text that it covers.
fn findings(project: &Project, arguments: &str) -> String {
    let mut all = String::new();
    for found in project.run(&format!("check --format json {arguments}")).json() {
        let text = |key: &str| found[key].as_str().unwrap().to_owned();
        if !["invalid-output", "attribute-after-child", "bad-schema"].contains(&&*text("code")) {
            continue;
        }
        let number = |key: &str| found[key].as_u64().unwrap() as usize - 1;
        let source = project.read(&text("file"));
        let line = source.lines().nth(number("line")).unwrap();
        let covered = &line[number("column")..number("end_column")];
        writeln!(all, "{} {} «{covered}» {}", number("line"), text("severity"), text("message"))
            .unwrap();
    }
    all
}

fn project(templates: &str) -> Project {
    Project::new().file("shop.dtd", SHOP).file("page.dtd", PAGE).file("a.xsl", xslt(templates))
}

/// Each `item` is written into a `page`.
fn check(templates: &str, expect: Expect) {
    let root =
        "<xsl:template match='shop'><page><title/><xsl:apply-templates/></page></xsl:template>";
    let arguments = "a.xsl --schema shop.dtd --root shop --output-schema page.dtd";
    expect.assert_eq(&findings(&project(&format!("{templates}{root}")), arguments));
}

fn check_item(body: &str, expect: Expect) {
    check(&format!("<xsl:template match='item'>{body}</xsl:template>"), expect);
}

#[test]
fn names_and_values() {
    check_item(
        "<xsl:if test='$debug'><pera/></xsl:if>
        <card kee='1' kind='toll' shape='{@id}'><title/><em key='1'/></card>
        <para><xsl:if test='$debug'><list><entry/></list></xsl:if></para>
        <list>text<entry/></list>
        <card><xsl:attribute name='kind'>seed</xsl:attribute><title/><em/></card>
        <aside><aside x='1'/></aside>
        <para xmlns='urn:other'><em/></para>
        <xsl:variable name='scratch'><row><cell/></row><entyr/></xsl:variable>",
        expect![[r#"
            1 warning «pera» the output's schema has no element `pera`. Did you mean `para`?
            2 warning «kee» the output's schema has no attribute `kee`. Did you mean `key`?
            2 warning «toll» "toll" is not a valid value for `kind`. Expected "tool" or "toy". Did you mean `tool`?
            2 warning «key» the attribute `key` is not allowed on `em`
            3 warning «list» `list` is not allowed in `para`. A `para` holds `em`
            4 warning «list» text is not allowed in `list`. A `list` holds `entry`
            5 warning «card» `card` lacks the required attribute `key`
            5 warning «seed» "seed" is not a valid value for `kind`. Expected "tool" or "toy"
            6 warning «aside» the output's schema has no element `aside`
            7 warning «para» the output's schema has no element `para`. It is in the namespace `urn:other`, and the schema's is in none
            8 warning «entyr» the output's schema has no element `entyr`. Did you mean `entry`?
        "#]],
    );
}

#[test]
fn order_and_counts_follow_the_input() {
    check_item(
        "<list><xsl:for-each select='tag'><entry/></xsl:for-each></list>
        <card key='1'><title/><em/><xsl:for-each select='tag'><entry/></xsl:for-each></card>
        <card key='1'><em/><title/></card>
        <card key='1'><title/><em/><entry/><title/></card>
        <card><xsl:for-each select='@kind'><xsl:attribute name='key'/></xsl:for-each><title/><em/></card>
        <card key='1'><xsl:copy-of select='@kind'/><title/><em/></card>
        <list><xsl:for-each select='note//tag'><entry/></xsl:for-each></list>",
        expect![[r#"
            1 warning «list» `list` can end without `entry`. This happens for an `item` of the input that has no `tag`
            2 warning «entry» `card` can get too many `entry`. This happens for an `item` of the input that has 2 `tag`
            3 warning «em» `card` needs `title` before `em`
            4 warning «title» `title` is not allowed in `card` after what comes before it
            5 warning «card» `card` can lack the required attribute `key`. This happens for an `item` of the input that has no `@kind`
            6 warning «@kind» "seed" is not a valid value for `kind`. Expected "tool" or "toy". This happens for an `item` of the input that has `@kind`
            7 warning «list» `list` can end without `entry`
        "#]],
    );
}

#[test]
fn tests_and_loops_on_one_node_agree() {
    check(
        "<xsl:template match='item'>
          <xsl:if test='tag'><list><xsl:apply-templates select='tag'/></list></xsl:if>
          <list><xsl:apply-templates select='name | tag'/></list>
          <card key='{@id}'><title/><xsl:apply-templates select='price'/><xsl:apply-templates select='free'/></card>
          <card key='1'><title/><xsl:if test='not(free)'><em/></xsl:if><xsl:for-each select='free'><para/></xsl:for-each></card>
          <card key='1'><title/><em/><xsl:apply-templates select='tag[1]'/></card>
          <card key='1'><title/><xsl:if test='$a'><em/></xsl:if><xsl:if test='not($a)'><para/></xsl:if></card>
          <card key='1'><title/><xsl:choose><xsl:when test='note'><em/></xsl:when>
            <xsl:otherwise><xsl:message terminate='yes'/></xsl:otherwise></xsl:choose></card>
          <card xsl:use-attribute-sets='keyed'><xsl:variable name='t'><title/></xsl:variable><xsl:copy-of select='$t'/><em/></card>
          <xsl:variable name='tags' select='tag'/>
          <xsl:if test='count($tags) > 0'><list><xsl:apply-templates select='$tags'/></list></xsl:if>
          <xsl:apply-templates select='self::*[tag]' mode='tags'/>
          <xsl:apply-templates select='.' mode='all'/>
        </xsl:template>
        <xsl:attribute-set name='keyed'><xsl:attribute name='key'/></xsl:attribute-set>
        <xsl:template match='item' mode='tags all'><list><xsl:apply-templates select='tag'/></list></xsl:template>
        <xsl:template match='item[not(tag)]' mode='all'/>
        <xsl:template match='name | tag'><entry/></xsl:template>
        <xsl:template match='price'><em/></xsl:template>
        <xsl:template match='free'><para/></xsl:template>",
        expect![""],
    );
}

#[test]
fn a_condition_that_is_not_modelled_gives_a_hint() {
    check(
        "<xsl:template match='item'>
          <card key='1'><xsl:if test='price > 3'><title/></xsl:if><em/></card>
          <xsl:if test='contains(name, \"x\")'><list><xsl:for-each select='tag'><entry/></xsl:for-each></list></xsl:if>
          <para><xsl:call-template name='t'/></para>
          <list><xsl:for-each select='name[. != \"\"]'><entry/></xsl:for-each></list>
        </xsl:template>
        <xsl:template name='t'><xsl:if test='$debug'><title/></xsl:if></xsl:template>",
        expect![[r#"
            2 hint «em» `card` needs `title` before `em`
            3 hint «list» `list` can end without `entry`. This happens for an `item` of the input that has no `tag`
            4 hint «xsl:call-template» `title` is not allowed in `para`. A `para` holds `em`
            5 hint «list» `list` can end without `entry`. This happens for an `item` of the input that has `name`
        "#]],
    );
}

#[test]
fn templates_are_followed() {
    check(
        "<xsl:template match='item'>
          <para><xsl:apply-templates select='note'/></para>
          <list><entry/><xsl:apply-templates select='price'/></list>
        </xsl:template>
        <xsl:template match='box'><list><entry/></list></xsl:template>
        <xsl:template match='item/tag'><title/></xsl:template>",
        expect![[r#"
            2 warning «xsl:apply-templates» `list` is not allowed in `para`. A `para` holds `em`. This happens for an `item` of the input that has `note`
            3 warning «xsl:apply-templates» text is not allowed in `list`. A `list` holds `entry`. This happens for an `item` of the input that has `price`
        "#]],
    );
}

#[test]
fn copies_are_held_against_the_output() {
    let identity = "<xsl:template match='@* | node()'><xsl:copy><xsl:apply-templates select='@* | node()'/></xsl:copy></xsl:template>\n";
    let check = |templates: &str, output: &str, expect: Expect| {
        let narrow = SHOP.replace("tag*, (", "tag?, (").replace(" | seed", "");
        let arguments = format!("a.xsl --schema shop.dtd --root shop --output-schema {output}");
        expect.assert_eq(&findings(&project(templates).file("narrow.dtd", narrow), &arguments));
    };
    check(identity, "shop.dtd", expect![[""]]);
    check(
        &format!("{identity}<xsl:template match='tag | note | @kind'/>"),
        "shop.dtd",
        expect![[""]],
    );
    check(
        &format!("{identity}<xsl:template match='price'/>"),
        "shop.dtd",
        expect![[r#"
            1 warning «xsl:apply-templates» `item` needs `free` or `price` before `note`. This happens for an `item` of the input that has `name`, `price` and `note`
        "#]],
    );
    check(
        &format!("{identity}<xsl:template match='@id'/>"),
        "shop.dtd",
        expect![[r#"
            1 warning «xsl:copy» `item` can lack the required attribute `id`
        "#]],
    );
    check(
        "<xsl:template match='/'><xsl:copy-of select='.'/></xsl:template>",
        "narrow.dtd",
        expect![[r#"
            1 warning «.» "seed" is not a valid value for `kind`. Expected "tool" or "toy". This happens for an `item` of the input that has `@kind`
        "#]],
    );
    check(
        "<xsl:template match='shop'><shop><xsl:apply-templates select='item'/></shop></xsl:template>
        <xsl:template match='item'><item id='1'><xsl:copy-of select='tag'/><name/><free/></item></xsl:template>",
        "shop.dtd",
        expect![[r#"
            2 warning «tag» `item` needs `name` before `tag`. This happens for an `item` of the input that has `tag`
        "#]],
    );
}

#[test]
fn the_output_is_named_in_the_configuration() {
    let schema = "<xs:schema xmlns:xs='http://www.w3.org/2001/XMLSchema'><xs:element name='box'><xs:complexType>
        <xs:sequence><xs:element name='size' type='xs:int'/></xs:sequence><xs:attribute name='on' type='xs:date'/>
        </xs:complexType></xs:element></xs:schema>";
    let project =
        project("<xsl:template match='/'><box on='today'><size>big</size></box></xsl:template>")
            .file("box.xsd", schema)
            .file("pleach.toml", "[[input]]\nfiles = '*.xsl'\noutput = 'box.xsd'");
    expect![[r#"
        1 warning «today» "today" is not a valid value for `on`. Expected `date`
        1 warning «big» "big" is not a valid value for `size`. Expected `int`
    "#]]
    .assert_eq(&findings(&project, ""));
    project.write("pleach.toml", "[[input]]\nfiles = '*.xsl'\noutput = 'missing.xsd'");
    assert!(findings(&project, "").contains("error «'missing.xsd'»"));
}

#[test]
fn an_attribute_after_a_child_needs_no_schema() {
    let project = project(
        "<xsl:template match='a'><div><h1/><xsl:attribute name='class'/></div></xsl:template>
        <xsl:template match='b'><xsl:copy>text<xsl:if test='c'><xsl:copy-of select='@*'/></xsl:if></xsl:copy></xsl:template>
        <xsl:template match='c'><div><xsl:apply-templates/><xsl:attribute name='class'/></div></xsl:template>
        <xsl:template match='d'><div><xsl:choose><xsl:when test='e'><h1/></xsl:when>
          <xsl:otherwise><xsl:attribute name='class'/></xsl:otherwise></xsl:choose></div></xsl:template>
        <xsl:template match='e' as='node()*'><h1/><xsl:attribute name='class'/></xsl:template>
        <xsl:template match='f'><div><xsl:message>x</xsl:message><xsl:text/><xsl:attribute name='class'/></div></xsl:template>",
    );
    expect![[r#"
        1 warning «xsl:attribute» this attribute is written after a child. A processor stops (XTDE0410) or drops the attribute: write it before the children
        2 warning «@*» this attribute is written after a child. A processor stops (XTDE0410) or drops the attribute: write it before the children
        3 hint «xsl:attribute» this attribute may be written after a child. A processor stops (XTDE0410) or drops the attribute: write it before the children
    "#]].assert_eq(&findings(&project, "a.xsl"));
}

/// A random body for an `item`, from instructions that are all modelled.
fn random_body(rng: &mut fastrand::Rng, depth: u8) -> Vec<Random> {
    const TESTS: [&str; 5] = ["tag", "price", "free", "note", "name"];
    let one = |rng: &mut fastrand::Rng| match rng.u8(..if depth == 0 { 1 } else { 4 }) {
        0 => Random::Element(rng.choice(["em", "para", "entry"]).unwrap()),
        1 => Random::Each(rng.choice(TESTS).unwrap(), rng.choice(["em", "para", "entry"]).unwrap()),
        _ => Random::If(
            rng.choice(TESTS).unwrap(),
            random_body(rng, depth - 1),
            random_body(rng, depth - 1),
        ),
    };
    (0..rng.u8(..3)).map(|_| one(rng)).collect()
}

enum Random {
    Element(&'static str),
    Each(&'static str, &'static str),
    If(&'static str, Vec<Random>, Vec<Random>),
}

fn source(body: &[Random]) -> String {
    let one = |it: &Random| match it {
        Random::Element(name) => format!("<{name}/>"),
        Random::Each(select, name) => {
            format!("<xsl:for-each select='{select}'><{name}/></xsl:for-each>")
        }
        Random::If(test, then, otherwise) => format!(
            "<xsl:choose><xsl:when test='{test}'>{}</xsl:when><xsl:otherwise>{}</xsl:otherwise></xsl:choose>",
            source(then),
            source(otherwise)
        ),
    };
    body.iter().map(one).collect()
}

fn run(body: &[Random], children: &[&str]) -> Vec<&'static str> {
    let one = |it: &Random| match it {
        Random::Element(name) => vec![*name],
        Random::Each(select, name) => {
            children.iter().filter(|it| *it == select).map(|_| *name).collect()
        }
        Random::If(test, then, otherwise) => {
            run(if children.contains(test) { then } else { otherwise }, children)
        }
    };
    body.iter().flat_map(one).collect()
}

#[test]
fn a_warning_is_given_just_where_some_input_fails() {
    let rng = &mut fastrand::Rng::with_seed(23);
    let bodies: Vec<_> = (0..600).map(|_| random_body(rng, 2)).collect();
    let cards: String =
        bodies.iter().map(|it| format!("<card key='1'><title/>{}</card>\n", source(it))).collect();
    let project =
        project(&format!("<xsl:template match='item'><page><title/>{cards}</page></xsl:template>"));
    let found = findings(&project, "a.xsl --schema shop.dtd --root item --output-schema page.dtd");
    let mut inputs = Vec::new();
    for tags in 0..4 {
        for rest in [&["price"][..], &["free"], &["price", "note"], &["free", "note"]] {
            inputs.push([&["name"][..], &vec!["tag"; tags], rest].concat());
        }
    }
    let mut valid = 0;
    for (line, body) in (1..).zip(&bodies) {
        let is_valid = inputs
            .iter()
            .all(|it| matches!(run(body, it)[..], ["em" | "para"] | ["em" | "para", "entry"]));
        let own: Vec<_> = found
            .lines()
            .filter(|it| it.starts_with(&format!("{line} ")) && it.contains("`card`"))
            .collect();
        let is_warned = own.iter().any(|it| it.contains(" warning "));
        assert!(is_valid == own.is_empty() && is_valid != is_warned, "{}\n{own:?}", source(body));
        valid += usize::from(is_valid);
    }
    assert!(valid > 30, "{valid}");
}
