//! `pleach check` and `pleach init` on the paths in Python, Java, C# and JavaScript.

use std::fmt::Write;

use expect_test::{Expect, expect};

use crate::support::Project;

const DTD: &str = "<!ELEMENT shop (item*)> <!ELEMENT item (name, tag*, flag?)> <!ELEMENT flag (on)>
<!ATTLIST item kind (tool | food) #REQUIRED> <!ELEMENT name (#PCDATA)> <!ELEMENT tag (#PCDATA)>
<!ELEMENT on (#PCDATA)>";

const XSD: &str = "<schema xmlns='http://www.w3.org/2001/XMLSchema' xmlns:s='urn:shop'
 targetNamespace='urn:shop' elementFormDefault='qualified'><element name='shop'><complexType><sequence>
<element name='item' type='string'/><any namespace='##other' processContents='skip' minOccurs='0'/>
</sequence></complexType></element></schema>";

fn project(more: &str) -> Project {
    let config = format!(
        "[[input]]\nfiles = '*.{{py,java,cs,ts}}'\nschema = 'shop.dtd'\nroot = 'shop'\n{more}"
    );
    Project::new().file("shop.dtd", DTD).file("pleach.toml", config)
}

/// Each diagnostic, with exactly the text that it covers.
#[track_caller]
fn check(project: &Project, arguments: &str, expect: Expect) {
    let mut actual = String::new();
    for found in project.run(&format!("check --format json {arguments}")).json() {
        let text = |key: &str| found[key].as_str().unwrap().to_owned();
        let number = |key: &str| found[key].as_u64().unwrap() as usize - 1;
        let source = project.read(&text("file"));
        let line = source.lines().nth(number("line")).unwrap().chars();
        let covered: String = line.take(number("end_column")).skip(number("column")).collect();
        writeln!(
            actual,
            "{}:{} {} {}: {covered}",
            text("file"),
            found["line"],
            text("severity"),
            text("code")
        )
        .unwrap();
    }
    expect.assert_eq(&actual);
}

#[test]
fn a_program_is_read_only_if_it_is_named_or_listed() {
    let project = Project::new().file("shop.dtd", DTD).file("a.py", "e.xpath('/shop/item/on')");
    check(&project, "--schema shop.dtd --root shop .", expect![""]);
    check(
        &project,
        "--schema shop.dtd --root shop a.py",
        expect![[r#"
        a.py:1 warning never-matches: on
    "#]],
    );
}

#[test]
fn a_strange_name_in_a_computed_namespace_is_a_hint() {
    let python = "e.find('{%s}attribute' % uri); e.find('{%s}nmae' % uri)";
    check(
        &project("").file("a.py", python),
        "",
        expect![[r#"
        a.py:1 hint never-matches: {%s}attribute
        a.py:1 warning never-matches: {%s}nmae
    "#]],
    );
}

#[test]
fn a_path_is_dead_at_its_context_or_else_at_every_node() {
    let python = "def f(e, x):
    e.find('on'); e.find('flag/name'); e.find('nmae'); e.xpath('@knid')
    for item in e.xpath('//item[@kind = \"tol\"]'): pass
    for item in e.xpath('//item'):
        item.find('on')
        item.xpath(f'tag[{x}]/../flag/{x}/flga/on')
        item.xpath('unknown:a[my:f($v)]')
        item.xpath('tag[')
        item.find('tga')  # pleach: allow never-matches
";
    check(
        &project("").file("a.py", python),
        "",
        expect![[r#"
        a.py:2 warning never-matches: name
        a.py:2 warning never-matches: nmae
        a.py:2 warning never-matches: @knid
        a.py:3 warning never-matches: "tol"
        a.py:5 warning never-matches: on
        a.py:6 warning possible-misspelling: flga
        a.py:8 error syntax: [
    "#]],
    );
}

#[test]
fn wrappers_are_named_in_the_configuration() {
    let functions = "functions = [{ name = 'Xml.NodeAs*', path = 2, context = 1 },
        { name = 'Below', before = '/shop/item' }, { name = 'At', context = 0 }]";
    let program = r#"class A { void F(XmlNode doc) {
    var item = doc.SelectSingleNode("/shop/item");
    Xml.NodeAsString(item, "on"); Other.NodeAsString(item, "on");
    Below("/on"); item.At("flag/name");
} }"#;
    check(
        &project(functions).file("A.cs", program),
        "",
        expect![[r#"
        A.cs:3 warning never-matches: on
        A.cs:4 warning never-matches: on
        A.cs:4 warning never-matches: name
    "#]],
    );
}

#[test]
fn mistakes_in_the_configuration_are_placed() {
    let keys =
        "functions = ['f', { name = 'f()', path = 0, contxt = 1 }, { name = 'g', context = 1 }]
namespaces = { 'a:b' = 'u', c = 1 }";
    check(
        &project(keys),
        "pleach.toml",
        expect![[r#"
        pleach.toml:5 error bad-config: 'f'
        pleach.toml:5 error bad-config: 'f()'
        pleach.toml:5 error bad-config: 0
        pleach.toml:5 error bad-config: contxt
        pleach.toml:5 error bad-config: { name = 'g', context = 1 }
        pleach.toml:6 error bad-config: 'a:b'
        pleach.toml:6 error bad-config: 1
    "#]],
    );
}

#[test]
fn prefixes_come_from_the_call_then_the_configuration_then_the_schema() {
    let config = "[[input]]\nfiles = '*.*'\nschema = 'shop.xsd'\nnamespaces = { c = 'urn:shop' }";
    let python = "e.xpath('/s:shop/s:itme | /c:shop/c:item/c:item')
e.xpath('/c:shop/c:item', namespaces={'c': 'urn:shpo'})
e.find('{urn:shop}itme'); e.find('item', {'': 'urn:shop'})
e.xpath('//s:shop/item')
e.xpath('//*[local-name() = \"itme\"]')";
    // Java's parser ignores namespaces unless it is told otherwise.
    let java = r#"class A { Object a = xpath.evaluate("/shop/item | /shop/itme", doc); }"#;
    let project = Project::new().file("shop.xsd", XSD).file("pleach.toml", config);
    check(
        &project.file("a.py", python).file("A.java", java),
        "a.py A.java",
        expect![[r#"
        a.py:1 warning never-matches: s:itme
        a.py:1 warning never-matches: c:item
        a.py:2 warning never-matches: c:shop
        a.py:2 hint unlikely-match: c:item
        a.py:3 warning undeclared: {urn:shop}itme
        a.py:4 warning undeclared: item
        a.py:5 warning undeclared: "itme"
        A.java:1 warning never-matches: itme
    "#]],
    );
}

#[test]
fn a_file_that_also_reads_other_documents_gets_hints_for_their_names() {
    let python = "e.find('.//div'); e.find('body/h1'); e.xpath('/html'); e.find('tr'); e.find('ol')
e.find('nmae'); e.find('item/price')";
    check(
        &project("").file("a.py", python),
        "",
        expect![[r#"
        a.py:1 hint never-matches: div
        a.py:1 hint never-matches: body
        a.py:1 hint never-matches: html
        a.py:1 hint never-matches: tr
        a.py:1 hint never-matches: ol
        a.py:2 warning never-matches: nmae
        a.py:2 warning never-matches: price
    "#]],
    );
}

#[test]
fn a_fix_is_written_for_its_literal_and_touches_no_code() {
    let before = r#"const FLAG = 'fl' + 'ga';
xpath.select("//item[@kind = \"tol\"]", doc);
xpath.select(`//item[${n}]/n\u006dae`, doc);
xpath.select('//item/' + FLAG, doc);
"#;
    let project = project("").file("a.ts", before);
    project.run("check --fix");
    expect![[r#"
        const FLAG = 'fl' + 'ga';
        xpath.select("//item[@kind = 'tool']", doc);
        xpath.select(`//item[${n}]/name`, doc);
        xpath.select('//item/' + FLAG, doc);
    "#]]
    .assert_eq(&project.read("a.ts"));
}

#[test]
fn a_broken_program_gets_no_error_of_ours() {
    let python = b"# caf\xe9\ndef f(:\n    e.xpath('a[')\ndef g(e):\n    e.xpath('//nmae')\n";
    let found = project("").file("a.py", python).run("check --format json").json();
    assert_eq!(Vec::from_iter(found.iter().map(|it| &it["code"])), ["never-matches"]);
}

#[test]
fn init_finds_programs_and_their_wrappers() {
    let project = Project::new()
        .file("shop.dtd", DTD)
        .file("src/xml.py", "def text_of(node, path):\n    return node.xpath(path)[0].text")
        .file("src/read.py", "text_of(e, '/shop/item/name'); text_of(e, 'flag/on | tag/nmae')")
        .file("src/words.py", "print(line.find(':'))");
    project.run("init");
    expect![[r##"
        # Which documents each stylesheet or rule set is about.

        # For `src/read.py`, 6 of the 7 element names (85%) are in `shop.dtd`.
        [[input]]
        files = ["src/**/*.py"]
        schema = "shop.dtd"
        functions = [
            { name = "text_of", path = 2, context = 1 },
        ]
    "##]]
    .assert_eq(&project.read("pleach.toml"));
    check(
        &project,
        "",
        expect![[r#"
        src/read.py:1 warning never-matches: nmae
    "#]],
    );
}
