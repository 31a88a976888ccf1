//! XPath 3.1 through the commands.

use expect_test::expect;

use crate::support::Project;

fn orders() -> Project {
    Project::new()
        .file("o.xml", "<os xmlns:p='urn:p'>\n<o c='a'><t>0.1</t><f>false</f></o>\n<o c='=b'><t>0.2</t><f>true</f><p:x/></o>\n<o c='a'><t>n/a</t></o>\n</os>")
        .file("q.pleach", "xpath 3.1\nparam n = 1\nquery paid = //o[f = true()]\nquery sizes = map{'paid': count($paid) + $n}\n")
}

#[test]
fn the_standard_meaning_and_the_compatible_one() {
    orders().run("query --xpath 3.1 'sum(//o[f]/xs:decimal(t))' o.xml").check(expect![[""]]);
    orders().run("query 'count(//o[f = true()])' o.xml").check(expect![[""]]);
    orders().run("query '//o[f = true()] ! (@c || count(p:x))' o.xml").check(expect![[""]]);
    orders().run("query --xpath 2.0 --no-input '1 || 2'").check(expect![[""]]);
    orders().run("run q.pleach o.xml").check(expect![[""]]);
}

#[test]
fn an_error_has_its_code_its_place_and_its_node() {
    orders().run("query --xpath 3.1 'sum(//o/xs:decimal(t))' o.xml").check(expect![[""]]);
    orders().run("query --xpath 3.1 'upper-case(//t)' o.xml").check(expect![[""]]);
}

#[test]
fn maps_and_arrays_are_json_values_and_rows() {
    orders()
        .run(r#"query --format json '//o[1] ! map {"c": @c, "n": [1, 2.5, ()]}' o.xml"#)
        .check(expect![[""]]);
    orders().run(r#"query --format csv '//o ! [@c, -1, "x,y"]' o.xml"#).check(expect![[""]]);
    orders()
        .run("query --format csv --allow-formulas '//o[@c[?c]]/t[?t]' o.xml")
        .check(expect![[""]]);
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
fn a_rule_on_the_command_line() {
    orders().run("rewrite --stdout -e 'o[?o][p:x] -> .' o.xml").check(expect![[""]]);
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
    project.run("validate --schema s.xsd good.xml bad.xml").check(expect![[""]]);
}
