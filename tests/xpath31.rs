//! XPath 3.1 through the commands.

use expect_test::expect;

use crate::support::Project;

fn orders() -> Project {
    Project::new()
        .file("o.xml", "<os xmlns:p='urn:p'>\n<o c='a'><t>0.1</t><f>false</f></o>\n<o c='=b'><t>0.2</t><f>true</f><p:x/></o>\n<o c='a'><t>n/a</t></o>\n</os>")
        .file("q.pleach", "xpath 3.1\nparam n = 1\nquery paid = //o[f = true()]\nquery sizes = map{'paid': count($paid) + $n}\n")
}

#[test]
fn arithmetic_gives_integers_where_they_are_wanted() {
    let query =
        "'round(1234, -2), 1 to count(/*) + 1, remove((7, 8), 1 + 1), [5, 6](1 + 1), [3]?(2 - 1)'";
    assert_eq!(orders().run(&format!("query {query} o.xml")).stdout, "1200\n1\n2\n7\n6\n3\n");
    assert_eq!(orders().run("query '1 to 3 div 2' o.xml").code, 2);
    assert_eq!(orders().run("query --xpath 3.1 '1 to 2e0' o.xml").code, 2);
}

#[test]
fn the_standard_meaning_and_the_compatible_one() {
    orders().run("query --xpath 3.1 'sum(//o[f]/xs:decimal(t))' o.xml").check(expect![[r#"
        0.3
    "#]]);
    orders().run("query 'count(//o[f = true()])' o.xml").check(expect![[r#"
        2
        --- stderr
        note: this comparison has XPath 1.0's meaning, and XPath 2.0 and later would answer it otherwise here
         --> <xpath>:1:11
          |
        1 | count(//o[f = true()])
          |           ^^^^^^^^^^
          |
          = help: for their meaning, pass `--xpath 3.1`

    "#]]);
    orders().run("query '//o[f = true()] ! (@c || count(p:x))' o.xml").check(expect![[r#"
        a0
        =b1
        --- stderr
        note: this comparison has XPath 1.0's meaning, and XPath 2.0 and later would answer it otherwise here
         --> <xpath>:1:5
          |
        1 | //o[f = true()] ! (@c || count(p:x))
          |     ^^^^^^^^^^
          |
          = help: for their meaning, pass `--xpath 3.1`

    "#]]);
    orders().run("query --xpath 2.0 --no-input '1 || 2'").check(expect![[r#"
        --- stderr
        error: XPST0003: this needs XPath 3.0, and not XPath 2.0
         --> <xpath>:1:1
          |
        1 | 1 || 2
          | ^^^^^^

        --- exit 2
    "#]]);
    orders().run("run q.pleach o.xml").check(expect![[r#"
        paid: <o xmlns:p="urn:p" c="=b"><t>0.2</t><f>true</f><p:x/></o>
        sizes: map{"paid":2}
    "#]]);
}

#[test]
fn an_error_has_its_code_its_place_and_its_node() {
    orders().run("query --xpath 3.1 'sum(//o/xs:decimal(t))' o.xml").check(expect![[r#"
        --- stderr
        error: FORG0001: "n/a" is not a valid xs:decimal
         --> <xpath>:1:9
          |
        1 | sum(//o/xs:decimal(t))
          |         ^^^^^^^^^^^^^
          |
          = note: the node is /os[1]/o[3]/t[1] in o.xml:4:10

        --- exit 2
    "#]]);
    orders().run("query --xpath 3.1 'upper-case(//t)' o.xml").check(expect![[r#"
        --- stderr
        error: XPTY0004: the argument of `upper-case` must be `xs:string?`, but is a sequence of 3 items
         --> <xpath>:1:1
          |
        1 | upper-case(//t)
          | ^^^^^^^^^^^^^^^
          |
          = note: the node is /os[1]/o[2]/t[1] in o.xml:3:11

        --- exit 2
    "#]]);
}

#[test]
fn maps_and_arrays_are_json_values_and_rows() {
    orders().run(r#"query --format json '//o[1] ! map {"c": @c, "n": [1, 2.5, ()]}' o.xml"#).check(
        expect![[r#"
            {"file":"o.xml","value":{"c":"a","n":[1,2.5,null]}}
        "#]],
    );
    orders().run(r#"query --format csv '//o ! [@c, -1, "x,y"]' o.xml"#).check(expect![[r#"
        a,-1,"x,y"
        '=b,-1,"x,y"
        a,-1,"x,y"
    "#]]);
    orders().run("query --format csv --allow-formulas '//o[@c[?c]]/t[?t]' o.xml").check(expect![[
        r#"
            a,0.1
            =b,0.2
            a,n/a
        "#
    ]]);
}

#[test]
fn limits_end_what_would_not_end() {
    for (source, message) in [
        ("let $f := function($f) { 1 + $f($f) } return $f($f)", "functions call one another"),
        ("fold-left(1 to 30000, [], function($a, $n) { [$a] })", "nest more than 20000 deep"),
        ("fold-left(1 to 99, 7, function($a, $n) { $a * $a })", "more than 10000 digits"),
        (r#"doc("../elsewhere.xml")"#, "FODC0002"),
    ] {
        let outcome = orders().run(&format!("query --xpath 3.1 --no-input '{source}'"));
        assert!(outcome.code == 2 && outcome.stderr.contains(message), "{}", outcome.stderr);
    }
    assert_eq!(orders().run("query --no-input 'count(1 to 10000000000)'").stdout, "10000000000\n");
}

#[test]
fn without_input_xpath_1_still_means_the_same() {
    for source in ["1 div 0", "1000 * 1000", "0.1 + 0.2", "1 = true()"] {
        let [alone, beside] =
            ["--no-input", "o.xml"].map(|input| orders().run(&format!("query '{source}' {input}")));
        assert_eq!(alone.stdout, beside.stdout, "{source}");
    }
}

#[test]
fn a_join_of_xpath_1_goes_to_the_engine_that_has_an_index() {
    let join = "'sum(for $o in //o return count(//o[@c = $o/@c]))'";
    assert!(orders().run(&format!("plan {join}")).stdout.starts_with("XPath 3.1"));
    assert_eq!(orders().run(&format!("query {join} o.xml")).stdout, "5\n");
}

#[test]
fn a_rule_on_the_command_line() {
    orders().run("rewrite --stdout -e 'o[?o][p:x] -> .' o.xml").check(expect![[r#"
        <os xmlns:p='urn:p'>
        <o c='a'><t>0.1</t><f>false</f></o>
        <o c='a'><t>n/a</t></o>
        </os>"#]]);
}

#[test]
fn a_rule_sets_a_computed_value() {
    let project = Project::new().file("d.xml", "<r xmlns='urn:d'><i a='2' b='3'><n>x</n></i></r>");
    let rules = "-e '_:n[?n] -> _:n[?n][. = upper-case(.)]' -e '_:i[?i] -> _:i[?i]/@total[. = ../@a * ../@b]'";
    project
        .run(&format!("rewrite --stdout {rules} d.xml"))
        .check(expect!["<r xmlns='urn:d'><i a='2' b='3' total='6'><n>X</n></i></r>"]);
}

#[test]
fn assertions_and_type_alternatives_are_checked() {
    let schema = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
        <xs:simpleType name="Code"><xs:restriction base="xs:string">
          <xs:assertion test="$value = upper-case($value)"/>
        </xs:restriction></xs:simpleType>
        <xs:complexType name="Range">
          <xs:attribute name="min" type="xs:int"/><xs:attribute name="max" type="xs:int"/>
          <xs:attribute name="code" type="Code"/>
          <xs:assert test="@min le @max and empty(..)"/>
        </xs:complexType>
        <xs:element name="all"><xs:complexType><xs:sequence>
          <xs:element name="it" maxOccurs="unbounded">
            <xs:alternative test="@min" type="Range"/><xs:alternative type="Code"/>
          </xs:element>
        </xs:sequence></xs:complexType></xs:element>
      </xs:schema>"#;
    let good = "<all><it min='9' max='10' code='A'/><it>B</it></all>";
    let bad = "<all>\n<it min='10' max='9'/>\n<it min='1' max='2' code='a'/>\n<it>b</it></all>";
    let project = Project::new().file("s.xsd", schema).file("good.xml", good).file("bad.xml", bad);
    project.run("validate --schema s.xsd good.xml bad.xml").check(expect![[r#"
        error[invalid-document]: `it` breaks the assertion `@min le @max and empty(..)`
         --> bad.xml:2:2
          |
        2 | <it min='10' max='9'/>
          |  ^^

        error[invalid-document]: the attribute `code` breaks the assertion `$value = upper-case($value)`
         --> bad.xml:3:21
          |
        3 | <it min='1' max='2' code='a'/>
          |                     ^^^^

        error[invalid-document]: `it` breaks the assertion `$value = upper-case($value)`
         --> bad.xml:4:2
          |
        4 | <it>b</it></all>
          |  ^^

        --- stderr
        Checked 2 documents: 1 valid and 1 invalid.
        --- exit 1
    "#]]);
}

#[test]
fn a_rules_value_takes_the_version_of_the_flag() {
    let project = Project::new().file("a.xml", "<a p='0.1'/>");
    let rule = "-e 'a[?a][not(@n)] -> a[?a]/@n[. = xs:decimal(../@p) * 3]' a.xml";
    assert!(project.run(&format!("rewrite --xpath 3.1 {rule}")).stdout.contains("0.3'"));
    assert!(project.run(&format!("rewrite {rule}")).stdout.contains("0.30000000000000004"));
}
