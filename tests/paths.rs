//! The faults that XPath users meet most: each is reported, and keeps its standard meaning.

use expect_test::{Expect, expect};

use crate::support::Project;

/// What `check` says of the query, over the types that `input` declares.
#[track_caller]
fn check(project: &Project, input: &str, query: &str, expect: Expect) {
    project.write("q.pleach", format!("{input}\nquery q = {query}\n"));
    let line = |it: &serde_json::Value| {
        let column = |key: &str| it[key].as_u64().unwrap() as usize - "query q = ".len() - 1;
        let (code, message) = (it["code"].as_str().unwrap(), it["message"].as_str().unwrap());
        format!("{code} at «{}»: {message}\n", &query[column("column")..column("end_column")])
    };
    expect.assert_eq(
        &project.run("check --format json q.pleach").json().iter().map(line).collect::<String>(),
    );
}

#[track_caller]
fn with_dtd(dtd: &str, query: &str, expect: Expect) {
    check(&Project::new().file("s.dtd", dtd), "schema s = \"s.dtd\"\ninput s", query, expect);
}

#[track_caller]
fn like(document: &str, query: &str, expect: Expect) {
    check(&Project::new().file("d.xml", document), "sample \"d.xml\"", query, expect);
}

#[test]
fn a_misspelt_element() {
    with_dtd(
        "<!ELEMENT r (item*)> <!ELEMENT item EMPTY>",
        "/r/itme",
        expect![[r#"
        never-matches at «itme»: `itme` never matches here. An `r` holds `item`. Did you mean `item`?
    "#]],
    );
}

#[test]
fn a_misspelt_attribute_under_not() {
    with_dtd(
        "<!ELEMENT n EMPTY> <!ATTLIST n next CDATA #IMPLIED>",
        "/n[not(@nxt = 0)]",
        expect![[r#"
        never-matches at «@nxt»: `@nxt` never matches here. An `n` has `@next`. Did you mean `@next`?
    "#]],
    );
}

#[test]
fn a_sibling_on_the_wrong_side() {
    let dtd = "<!ELEMENT p (from, to)> <!ELEMENT from EMPTY> <!ELEMENT to EMPTY>";
    with_dtd(
        dtd,
        "//to/following-sibling::from",
        expect![[r#"
        never-matches at «following-sibling::from»: `following-sibling::from` never matches here. No element follows a `to`. Did you mean `preceding-sibling::from`?
    "#]],
    );
}

#[test]
fn a_misspelt_value() {
    let dtd = "<!ELEMENT tel EMPTY> <!ATTLIST tel kind (home | work) #IMPLIED>";
    with_dtd(
        dtd,
        r#"//tel[@kind = "hmoe"]"#,
        expect![[r#"
        never-matches at «"hmoe"»: `"hmoe"` never matches here. The values are `"home"` and `"work"`. Did you mean `"home"`?
    "#]],
    );
}

#[test]
fn a_wildcard_does_not_hide_a_misspelling() {
    let schema = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema">
      <element name="project"><complexType><sequence>
        <element name="dependency" maxOccurs="unbounded"><complexType><all>
          <element name="artifactId" type="string"/>
        </all></complexType></element>
        <element name="configuration"><complexType><sequence>
          <any processContents="skip" minOccurs="0" maxOccurs="unbounded"/>
        </sequence></complexType></element>
      </sequence></complexType></element>
    </schema>"#;
    let (project, input) =
        (Project::new().file("pom.xsd", schema), "schema s = \"pom.xsd\"\ninput s");
    check(
        &project,
        input,
        "//dependency/artifactid",
        expect![[r#"
        undeclared at «artifactid»: `artifactid` is not declared here. A `dependency` holds `artifactId`. It could match only inside a wildcard of the schema. Did you mean `artifactId`?
    "#]],
    );
    check(&project, input, "//configuration/source", expect![""]);
}

#[test]
fn a_declared_child_is_not_taken_for_wildcard_content() {
    let schema = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema">
      <element name="invoice"><complexType><sequence>
        <element name="total"><complexType><sequence>
          <element name="amount" type="string"/>
        </sequence></complexType></element>
      </sequence></complexType></element>
      <element name="extension"><complexType><sequence>
        <any processContents="skip"/>
      </sequence></complexType></element>
    </schema>"#;
    let project = Project::new().file("s.xsd", schema);
    let input = "schema s = \"s.xsd\"\ninput s";
    check(&project, input, "/extension/total/amuont", expect![""]);
    check(
        &project,
        input,
        "/*/total/amuont",
        expect![[r#"
        undeclared at «amuont»: `amuont` is not declared here. A `total` holds `amount`. It could match only inside a wildcard of the schema. Did you mean `amount`?
    "#]],
    );
}

#[test]
fn a_default_namespace() {
    let document = r#"<r xmlns="urn:x" id="1"><a/></r>"#;
    like(
        document,
        "/r/a",
        expect![[r#"
        never-matches at «r»: `r` never matches here. The root element is `r`. `r` is in the namespace `urn:x`. This speaks of the samples, from which the input type is inferred. Make it the default namespace
    "#]],
    );
    let project = Project::new().file("d.xml", document);
    project.run("type --like d.xml /r/a").check(expect![[r#"
        none
        # exact; no result; as far as the samples show
        # sequence type: empty-sequence()
        --- stderr
        warning[never-matches]: `r` never matches here
         --> <xpath>:1:2
          |
        1 | /r/a
          |  ^ the root element is `_:r`
          |
          = note: `r` is in the namespace `urn:x`
          = note: `-n urn:x` puts every unprefixed element name in it
          = note: this speaks of the samples, from which the input type is inferred
        help: did you mean `_:r`?
          |
        1 | /_:r/a
          |  ++

        --- exit 1
    "#]]);
    for arguments in ["/_:r/_:a", "-n urn:x /r/@id"] {
        let output = project.run(&format!("type --like d.xml {arguments}"));
        assert_eq!((output.code, &*output.stderr), (0, ""));
    }
}

#[test]
fn a_position_after_a_double_slash() {
    let document = "<r><s><a>1</a><a>2</a></s><s><a>3</a></s></r>";
    like(
        document,
        "//a[1]",
        expect![[r#"
            position-per-parent at «[1]»: `[1]` counts within each parent. So there can be several results. To count in the whole result, write `(//a)[1]`
        "#]],
    );
    like(document, "(//a)[1]", expect![""]);
    like("<r><a>1</a><a>2</a></r>", "//a[1]", expect![""]);
}

#[test]
fn an_absolute_path_in_a_predicate() {
    let document = r#"<r><s id="1"><h/></s><s id="2"/></r>"#;
    like(
        document,
        "//s[//h]",
        expect![[r#"
        absolute-in-predicate at «//h»: `//h` searches the whole document. It is the same for every node that is tested. To search below the node, write `.//h`
    "#]],
    );
    like(document, "//s[.//h]", expect![""]);
}

#[test]
fn a_position_on_a_reverse_axis() {
    like(
        r#"<d id="o"><d id="i"><x/></d></d>"#,
        "//x/ancestor::d[1]",
        expect![[r#"
            reverse-position at «[1]»: `[1]` counts backwards on this axis. 1 is the nearest node. To count in document order, write `(//x/ancestor::d)[1]`
        "#]],
    );
}

#[test]
fn only_the_first_text_node_is_read() {
    like(
        "<p>a<br/>b</p>",
        r#"/p[contains(text(), "b")]"#,
        expect![[r#"
        first-node-only at «text()»: only the first node of `text()` is read. There can be several. To read all the text, write `.`
    "#]],
    );
}

#[test]
fn inequality_needs_a_node() {
    like(
        r#"<r><i c="x"/><i c="y"/><i/></r>"#,
        r#"//i[@c != "x"]"#,
        expect![[r#"
        not-equal at «@c != "x"»: `@c != "x"` is false where there is no such node. For the opposite of `=`, write `not(@c = "x")`
    "#]],
    );
    like(r#"<r><i c="x"/><i c="y"/></r>"#, r#"//i[@c != "x"]"#, expect![""]);
}

#[test]
fn positions_start_at_one() {
    check(
        &Project::new(),
        "",
        "a[0]",
        expect![[r#"
            impossible-position at «[0]»: `[0]` selects nothing. Positions start at 1. For the first node, write `[1]`
        "#]],
    );
    check(
        &Project::new(),
        "",
        "a[-1]",
        expect![[r#"
            impossible-position at «[-1]»: `[-1]` selects nothing. Positions start at 1. For the last node, write `[last()]`
        "#]],
    );
}

#[test]
fn simplify_prints_no_path_with_a_part_left_out() {
    let output = Project::new().run("simplify 'a[@n eq 1]'");
    assert_eq!((output.code, &*output.stdout), (2, ""));
}
