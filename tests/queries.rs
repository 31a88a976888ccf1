//! `query`, `match`, `run` and `plan`.

use std::{
    io::{BufRead, BufReader, Write},
    process::Stdio,
    time::Duration,
};

use expect_test::expect;
use serde_json::json;

use crate::support::Project;

const CONTACTS: &str = r#"<contacts>
  <person id="a"><name>Ann</name><email>ann@example.org</email></person>
  <person id="b"><name>Bo &amp; Co</name><tel kind="home">1</tel></person>
</contacts>
"#;

fn contacts() -> Project {
    Project::new().file("c.xml", CONTACTS)
}

/// What a query prints as text, and its exit code.
fn text(xml: impl AsRef<[u8]>, arguments: &str) -> (String, i32) {
    let out =
        Project::new().file("d.xml", xml).run(&format!("query --format text {arguments} d.xml"));
    (out.stdout.lines().collect::<Vec<_>>().join(" "), out.code)
}

fn found(text: &str) -> (String, i32) {
    (text.to_owned(), 0)
}

#[test]
fn formats() {
    let project = contacts();
    project.run("query '//person[tel]/name | //@kind' c.xml").check(expect![[r#"
        <name>Bo &amp; Co</name>
        kind="home"
    "#]]);
    project.run("query --format text //name c.xml").check(expect![[r#"
        Ann
        Bo & Co
    "#]]);
    project.run("query --format count //name c.xml").check(expect![[r#"
        2
    "#]]);
    project.run("query --format json '//person[2]/@id | //tel/text()' c.xml").check(expect![[r#"
        {"file":"c.xml","kind":"attribute","name":"id","path":"/contacts[1]/person[2]/@id","line":3,"column":11,"text":"b"}
        {"file":"c.xml","kind":"text","name":"","path":"/contacts[1]/person[2]/tel[1]/text()[1]","line":3,"column":59,"text":"1"}
    "#]]);
    project.run("query --at //person 'concat(@id, count(*))' c.xml").check(expect![[r#"
        a2
        b2
    "#]]);
    project.run("query '//person[?p]/email[?e]' --format text c.xml").check(expect![[r#"
        Annann@example.org	ann@example.org
    "#]]);
}

#[test]
fn values_in_json_keep_their_type() {
    let value = |xpath: &str| {
        contacts().run(&format!("query --format json '{xpath}' c.xml")).json().remove(0)
    };
    assert_eq!(value("count(//name)"), json!({ "file": "c.xml", "value": 2 }));
    assert_eq!(value("1 div 2")["value"], json!(0.5));
    assert_eq!(value("-1 div 0")["value"], json!("-Infinity"));
    assert_eq!(value("number(/)")["value"], json!("NaN"));
    assert_eq!(value("boolean(//none)")["value"], json!(false));
}

#[test]
fn colour_is_for_terminals() {
    let mut command = contacts().command("query //@kind");
    command.current_dir(std::env::temp_dir()).env_remove("NO_COLOR").env("CLICOLOR_FORCE", "1");
    assert!(
        crate::support::Output::of(command, CONTACTS.as_bytes()).stdout.contains("\x1b[36mkind")
    );
}

#[test]
fn a_misspelling_is_mended() {
    let project = Project::new()
        .file("d.xml", "<r><item/></r>")
        .file("r.dtd", "<!ELEMENT r (item*)><!ELEMENT item EMPTY>");
    project.run("query /r/itme d.xml").check(expect![[r#"
        --- stderr
        note: nothing was selected in d.xml
         --> <xpath>:1:4
          |
        1 | /r/itme
          |    ^^^^ the nodes run out here
          |
          = note: the child elements of this `r` are `item`
          = help: did you mean `item`?
          = help: try: pleach query '/r/item' d.xml

        --- exit 1
    "#]]);
    assert!(project.run("query --schema r.dtd /r/itme d.xml").stderr.contains("never-matches"));
}

#[test]
fn a_dead_predicate_is_reported_beside_the_results() {
    let project = Project::new()
        .file("d.xml", "<n next='0'/>")
        .file("n.dtd", "<!ELEMENT n EMPTY><!ATTLIST n next CDATA #REQUIRED>");
    let out = project.run("query --schema n.dtd '/n[not(@nxt = 0)]' d.xml");
    assert_eq!((&*out.stdout, out.code), ("<n next=\"0\"/>\n", 0));
    assert!(out.stderr.contains("never-matches"), "{}", out.stderr);
}

#[test]
fn a_default_namespace_is_named() {
    let xml = r#"<r xmlns="urn:x" id="1"><a>v</a></r>"#;
    Project::new().run_with_input("query '/r/a[not(a)]'", xml).check(expect![[r#"
        --- stderr
        note: nothing was selected in <stdin>
         --> <xpath>:1:2
          |
        1 | /r/a[not(a)]
          |  ^ the nodes run out here
          |
          = note: the root element is `r`
          = help: `r` is in the default namespace `urn:x`: write `_:r`, or pass `-n urn:x`
          = help: try: pleach query '/_:r/_:a[not(_:a)]'

        --- exit 1
    "#]]);
    assert_eq!(text(xml, "/_:r/_:a"), found("v"));
    assert_eq!(text(xml, "-n urn:x /r/@id"), found("1"));
}

#[test]
fn each_cause_of_an_empty_result_has_its_mend() {
    let mend = |xml: &str, xpath: &str| {
        let out = Project::new().run_with_input(&format!("query '{xpath}'"), xml);
        assert_eq!(out.code, 1);
        out.stderr
            .lines()
            .find_map(|line| line.split_once("try: pleach query "))
            .map(|(_, path)| path.trim_matches('\'').to_owned())
    };
    let cases = [
        (CONTACTS, "/contacts/name", "/contacts//name"),
        (CONTACTS, "/person", "//person"),
        (CONTACTS, "/contacts[tel]", "/contacts[.//tel]"),
        (CONTACTS, "//person/id", "//person/@id"),
        (CONTACTS, "//person/@name", "//person/name"),
        (CONTACTS, "//persno[Tel]/nmae", "//person[tel]/name"),
        (CONTACTS, r#"//tel[@kind = "hmoe"]"#, r#"//tel[@kind = "home"]"#),
        ("<p><from/><to/></p>", "//to/following-sibling::from", "//to/preceding-sibling::from"),
        ("<r><a> x </a></r>", r#"//a[. = "x"]"#, r#"//a[normalize-space(.) = "x"]"#),
        ("<p:r xmlns:p='urn:p'><p:a/></p:r>", "/r/a", "/p:r/p:a"),
        ("<r><a xmlns='urn:a'/></r>", "/r/a", "/r/*:a"),
        ("<r xmlns='urn:m'><artifactId/></r>", "//artifactid", "//_:artifactId"),
    ];
    for (xml, xpath, mended) in cases {
        assert_eq!(mend(xml, xpath).as_deref(), Some(mended));
    }
    assert_eq!(mend(CONTACTS, "//person[3]"), None);
}

#[test]
fn documents_are_read_as_xpath_sees_them() {
    assert_eq!(text("<e>a<![CDATA[b]]>c</e>", "/e/text()"), found("abc"));
    assert_eq!(
        text(b"<?xml version='1.0' encoding='ISO-8859-1'?><r>caf\xe9</r>", "'string-length(/r)'"),
        found("4")
    );
    assert_eq!(
        text("<!DOCTYPE r SYSTEM 'http://example.invalid/r.dtd'><r/>", "'count(/r)'"),
        found("1")
    );
    assert_eq!(
        text("<!DOCTYPE r [<!ATTLIST r k CDATA 'a>b'>]><r/>", "'string(/r/@k)'"),
        found("a>b")
    );
    let project = Project::new()
        .file("d.xml", "<!DOCTYPE r SYSTEM 'r.dtd'><r>&co;</r>")
        .file("r.dtd", "<!ENTITY co 'Acme'>");
    assert_eq!(project.run("query 'string(/r)' d.xml").stdout, "Acme\n");
}

#[test]
fn folders_come_in_order_and_a_bad_file_stops_no_other() {
    let mut project =
        Project::new().file("d/notes.txt", "no XML").file("d/050.xml", "<r><v>lost</v>\n</x>");
    let numbers: Vec<_> =
        (0..100).filter(|&number| number != 50).map(|number| number.to_string()).collect();
    for number in &numbers {
        project = project.file(&format!("d/{number:0>3}.xml"), format!("<r><v>{number}</v></r>"));
    }
    let out = project.run("query --format text //v d");
    assert_eq!(
        (out.stdout.lines().collect::<Vec<_>>(), out.code),
        (numbers.iter().map(String::as_str).collect(), 2)
    );
    assert!(out.stderr.contains("050.xml:2:"), "{}", out.stderr);
    project.run("query --limit 2 //v d").check(expect![[r#"
        d/000.xml: <v>0</v>
        d/001.xml: <v>1</v>
    "#]]);
    project.run("query --format count -H //v d/000.xml d/001.xml").check(expect![[r#"
        d/000.xml: 1
        d/001.xml: 1
    "#]]);
}

#[test]
fn each_document_binds_its_own_prefixes() {
    let project = Project::new()
        .file("a.xml", "<p:r xmlns:p='urn:a'/>")
        .file("b.xml", "<r/>")
        .file("c.xml", "<p:r xmlns:p='urn:c'/>");
    project.run("query /p:r a.xml b.xml c.xml").check(expect![[r#"
        a.xml: <p:r xmlns:p="urn:a"/>
        c.xml: <p:r xmlns:p="urn:c"/>
        --- stderr
        error: the root element of b.xml does not declare the prefix `p`: bind it with `-n p=URI`
        --- exit 2
    "#]]);
}

/// The input never ends, so the command ends only if it is lazy.
fn endless(arguments: &str, lines: usize, pause: Duration) -> (Vec<String>, Option<i32>) {
    let project = Project::new();
    let mut child =
        project.command(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let feeder = std::thread::spawn(move || {
        let records = "<a>1</a>".repeat(1000);
        _ = stdin.write_all(b"<r>");
        while stdin.write_all(records.as_bytes()).is_ok() {
            std::thread::sleep(pause);
        }
    });
    let read = BufReader::new(stdout).lines().take(lines).map(Result::unwrap).collect();
    let code = child.wait().unwrap().code();
    feeder.join().unwrap();
    (read, code)
}

#[test]
fn a_limit_or_a_closed_pipe_ends_the_work() {
    let results = |count| (vec!["<a>1</a>".to_owned(); count], Some(0));
    for pause in [Duration::ZERO, Duration::from_millis(100)] {
        assert_eq!(endless("query --limit 2 //a", 5, pause), results(2));
        assert_eq!(endless("query //a", 1, pause), results(1));
    }
}

#[test]
fn what_cannot_run_is_refused_in_place() {
    contacts().run("query '//name[?n][tokenize(.)]' c.xml").check(expect![[r#"
        --- stderr
        error: the function `tokenize` cannot be run
         --> <xpath>:1:12
          |
        1 | //name[?n][tokenize(.)]
          |            ^^^^^^^^^^^
          |
          = help: beside a binder, in a rule and in a pattern, Pleach runs XPath 1.0 and a few additions

        --- exit 2
    "#]]);
    contacts().run("query --assume-valid //name c.xml").check(expect![[r#"
        --- stderr
        error: `--assume-valid` needs a schema: name one with `--schema`
        --- exit 2
    "#]]);
}

#[test]
fn validity_is_assumed_only_on_request() {
    let dtd = "<!ELEMENT r (a, c)><!ELEMENT a (b)><!ELEMENT b EMPTY><!ELEMENT c (#PCDATA)>";
    let project = Project::new().file("r.dtd", dtd).file("d.xml", "<r><a><b/></a><c><b/></c></r>");
    assert_eq!(project.run("query --schema r.dtd 'count(//b)' d.xml").stdout, "2\n");
    assert_eq!(project.run("query --schema r.dtd --assume-valid 'count(//b)' d.xml").stdout, "1\n");
}

#[test]
fn matches() {
    let project = contacts();
    project
        .run("match 'contacts{any, person{@id as id, name{any} as who, any}, any}' c.xml")
        .check(expect![[r#"
            id = id="a"  who = <name>Ann</name>
            id = id="b"  who = <name>Bo &amp; Co</name>
        "#]]);
    let found =
        project.run("match --format json 'contacts{any, *{any, tel{any} as t}}' c.xml").json();
    assert_eq!(found[0]["bindings"]["t"][0]["path"], "/contacts[1]/person[2]/tel[1]");
    project.run("match 'person{any as x}' c.xml").check(expect![[r#"
        --- stderr
        note: nothing was matched in c.xml
         --> <pattern>:1:1
          |
        1 | person{any as x}
          | ^^^^^^^^^^^^^^^^ this does not match the root element, `contacts`
          |
          = note: it does match `/contacts[1]/person[1]`
          = help: a pattern describes the document from its root element down
          = help: try: pleach match '*{any, person{any as x}, any}' c.xml

        --- exit 1
    "#]]);
    project.run("match 'contacts{any, person{name{any}}, any}' c.xml").check(expect![[r#"
        --- stderr
        note: nothing was matched in c.xml
         --> <pattern>:1:15
          |
        1 | contacts{any, person{name{any}}, any}
          |               ^^^^^^ no `person` has such attributes and content
          |
          = note: `/contacts[1]/person[1]` holds `@id`, `name` and `email`
          = help: braces describe all of the content, in order: write `any` where other nodes may stand

        --- exit 1
    "#]]);
    project.run("match 'contacts{any, persn{any} as p, any}' c.xml").check(expect![[r#"
        --- stderr
        note: nothing was matched in c.xml
         --> <pattern>:1:15
          |
        1 | contacts{any, persn{any} as p, any}
          |               ^^^^^ the document has no such `persn`
          |
          = note: its elements are `contacts`, `person`, `name`, `email` and `tel`
          = help: did you mean `person`?
          = help: try: pleach match 'contacts{any, person{any} as p, any}' c.xml

        --- exit 1
    "#]]);
}

const QUERIES: &str = r#"sample "c.xml"
param id = "a"
query people = count(//person)
query chosen = //person[@id = $id]/name
query sizes at //person = count(*)
match phones = contacts{any, person{any, tel{any} as tel}, any}
query typo = //person/emial
"#;

#[test]
fn a_file_runs_on_its_samples() {
    let project = contacts().file("q.pleach", QUERIES);
    project.run("run q.pleach").check(expect![[r#"
        people: 2
        chosen: <name>Ann</name>
        sizes: 2
        sizes: 2
        phones: tel = <tel kind="home">1</tel>
        --- stderr
        note: `typo` selected nothing in c.xml
         --> q.pleach:7:23
          |
        7 | query typo = //person/emial
          |                       ^^^^^ the nodes run out here
          |
          = note: the child elements of these 2 `person` nodes are `name`, `email` and `tel`
          = help: did you mean `email`?
          = help: try: query typo = //person/email

    "#]]);
    project.run("run q.pleach --only chosen --var id=b --format json").check(expect![[r#"
        {"file":"c.xml","query":"chosen","kind":"element","name":"name","path":"/contacts[1]/person[2]/name[1]","line":3,"column":18,"text":"Bo & Co"}
    "#]]);
    project.run("run q.pleach --only chosne").check(expect![[r#"
        --- stderr
        error: `q.pleach` has no query or match named `chosne`; did you mean `chosen`?
        --- exit 2
    "#]]);
    assert_eq!(project.run("run q.pleach --only typo").code, 1);
}

#[test]
fn large_results_of_fused_queries_stay_apart() {
    let xml = format!(
        "<r>{}</r>",
        "<a>aaaaaaaaaaaaaaaaaaaaaaaaaaaaaa</a><b>bbbbbbbbbbbbbbbbbbbbbbbbbbbbbb</b>".repeat(10_000)
    );
    let out = Project::new()
        .file("q.pleach", "query b = //b\nquery a = //a\n")
        .run_with_input("run q.pleach", xml);
    let names: String = out.stdout.lines().map(|line| &line[..1]).collect();
    assert_eq!(names, "b".repeat(10_000) + &"a".repeat(10_000));
}

#[test]
fn plans() {
    Project::new().run("plan 'count(//p:a[b = 1])' '(//a)[last()]'").check(expect![[r#"
        # count(//p:a[b = 1])
        root
        | walk descendant::p:a ‹(↙→*)+› [n1 ⇒
            n1
            | walk child::b ‹↙→*› [n2 ⇒ number(string(n2)) = 1]
            | fold exists
        ]
        | fold count

        Streams: it holds one `p:a` at a time.

        # (//a)[last()]
        root
        | walk descendant::a ‹(↙→*)+›
        | take last

        Does not stream: `position()` or `last()` counts over the whole document.
        Only the nodes that it can reach are kept.

        ⊗ The 2 queries are fused: they share a single traversal.
    "#]]);
    assert_eq!(Project::new().run("plan --format json //a/@k").json()[0]["streams"], true);
}

#[test]
fn a_file_in_the_wrong_place_is_named() {
    let project = Project::new().file("a.xml", "<a/>").file("a.dtd", "<!ELEMENT a EMPTY>");
    assert!(project.run("query a.xml").stderr.contains("the XPath comes first"));
    assert!(project.run("validate a.xml a.dtd").stderr.contains("name it with `--schema`"));
}

#[test]
fn forgotten_quotes_are_put_in() {
    let project = Project::new().file("d.xml", "<r><a k='yes'/></r>");
    project.run("query //a[@k=yes] d.xml").check(expect![[r#"
        --- stderr
        note: nothing was selected in d.xml
         --> <xpath>:1:8
          |
        1 | //a[@k=yes]
          |        ^^^ without quotes, this names a child element
          |
          = help: write `"yes"`
          = help: try: pleach query '//a[@k="yes"]' d.xml

        --- exit 1
    "#]]);
    let typed = project.run("type --like d.xml //a[starts-with(@k,yes)]").stderr;
    assert!(typed.contains("if this is text, write `\"yes\"`"), "{typed}");
    assert!(!project.run("type --like d.xml //a[yes]").stderr.contains("if this is text"));
}

#[test]
fn a_parameter_with_a_number_for_its_default_takes_numbers() {
    let project = Project::new()
        .file("q.pleach", "param n = 1\nquery q = /r/a[$n]")
        .file("r.xml", "<r><a>x</a><a>y</a></r>");
    let run =
        |value| project.run(&format!("run q.pleach r.xml --only q --format text --var n={value}"));
    assert!(run("2").stdout.contains('y') && !run("2").stdout.contains('x'));
    assert_eq!(run("two").code, 2);
}
