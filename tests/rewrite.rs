//! `pleach rewrite`: files, flags and exit codes. What rules mean is tested in their own crate.

use expect_test::expect;

use crate::support::Project;

fn renaming() -> Project {
    Project::new()
        .file("r.pleach", "rule rename = a[?x] -> b[?x]\n")
        .file("a.xml", "<r>\n  <a/>\n</r>\n")
}

#[test]
fn the_default_is_a_diff() {
    let project = renaming();
    project.run("rewrite r.pleach a.xml").check(expect![[r#"
        --- a.xml
        +++ a.xml
        @@ -1,3 +1,3 @@
         <r>
        -  <a/>
        +  <b/>
         </r>
        --- stderr
        note: 1 file would change; `--in-place` writes the changes
    "#]]);
    project.run("rewrite r.pleach a.xml --format json").check(expect![[r#"
        {"file":"a.xml","changed":true,"changes":{"rename":1},"diff":"--- a.xml\n+++ a.xml\n@@ -1,3 +1,3 @@\n <r>\n-  <a/>\n+  <b/>\n </r>\n"}
    "#]]);
    assert_eq!(project.read("a.xml"), "<r>\n  <a/>\n</r>\n");
}

#[test]
fn check_fails_until_the_file_is_rewritten() {
    let project = renaming();
    assert_eq!(project.run("rewrite r.pleach a.xml --check").code, 1);
    assert_eq!(project.run("rewrite r.pleach . --in-place").code, 0);
    assert_eq!(project.read("a.xml"), "<r>\n  <b/>\n</r>\n");
    assert_eq!(project.run("rewrite r.pleach a.xml --check").code, 0);
}

#[test]
fn standard_input() {
    let project = renaming();
    assert_eq!(project.run_with_input("rewrite r.pleach --stdout", "<a/>").stdout, "<b/>");
    assert_eq!(project.run_with_input("rewrite r.pleach - --in-place", "<a/>").code, 2);
    let unmatched = project.run_with_input("rewrite r.pleach", "<a xmlns='urn:x'/>");
    assert!(unmatched.stderr.contains("default namespace `urn:x`"), "{}", unmatched.stderr);
}

#[test]
fn the_examples() {
    let mathml = Project::example("mathml");
    assert_eq!(
        mathml.run("rewrite presentation.pleach square-compact.xml --stdout").stdout,
        "<msup><mfenced><mi>a</mi><mo>+</mo><mn>3</mn></mfenced><mn>2</mn></msup>\n"
    );
    mathml.run("rewrite presentation.pleach square.xml --stdout").check(expect![[r#"
        <msup>
          <mfenced>
            <mi>a</mi>
            <mo>+</mo>
            <mn>3</mn>
          </mfenced>
          <mn>2</mn>
        </msup>
    "#]]);
    mathml.run("rewrite normalize.pleach root.xml --stdout").check(expect![[r#"
        <apply>
          <root/>
          <degree>2</degree>
          <ci>a</ci>
        </apply>
    "#]]);

    let maven = Project::example("maven");
    let pom = maven.read("pom.xml");
    assert_eq!(
        maven.run("rewrite bump.pleach pom.xml --stdout").stdout,
        pom.replace("4.11", "4.13.2")
    );
    let other = maven
        .run("rewrite bump.pleach pom.xml --stdout --var artifact=slf4j-api --var 'version=<3'");
    assert_eq!(other.stdout, pom.replace("2.0.9", "&lt;3"));
}

#[test]
fn the_encoding_and_the_line_ends_stay() {
    let project = Project::new().file("r.pleach", "rule price = v -> v[. = \"é€\n  \"]\n");
    let latin = |value: &[u8]| {
        [b"<?xml version='1.0' encoding='ISO-8859-1'?>\r\n<r>\xE9\x80\r\n<v>", value, b"</v></r>"]
            .concat()
    };
    let utf16 = |value: &str| {
        format!("\u{FEFF}<v>{value}</v>\r\n").encode_utf16().flat_map(u16::to_be_bytes).collect()
    };
    let marked = |value: &str| format!("\u{FEFF}<v>{value}</v>").into_bytes();
    let files: [(Vec<u8>, Vec<u8>); 3] = [
        (latin(b"1"), latin(b"\xE9&#8364;\r\n  ")),
        (utf16("1"), utf16("é€\r\n  ")),
        (marked("1"), marked("é€\n  ")),
    ];
    for (before, after) in files {
        project.write("a.xml", before);
        assert_eq!(project.run("rewrite r.pleach a.xml --in-place").code, 0);
        assert_eq!(project.bytes("a.xml"), after);
    }
}

#[test]
fn a_failure_leaves_its_file_whole_and_the_others_are_done() {
    let project = Project::new()
        .file("r.pleach", "rule rename = @a[?x] -> @b[?x]\nrule grow = g[?x] -> g[?x]/h\n")
        .file("1.xml", "<r a='1' b='2'/>")
        .file("2.xml", "<r a='1'>\n<g/></r>")
        .file("3.xml", "<r a='1'>")
        .file("4.xml", "<!DOCTYPE r [<!ENTITY e '<i a=\"1\"/>'>]>\n<r>&e;</r>")
        .file("5.xml", "<r a='1'/>");
    project.run("rewrite r.pleach . --in-place").check(expect![[r#"
        --- stderr
        error: the rule `rename` would give an element two attributes `b`
         --> 1.xml:1:10
          |
        1 | <r a='1' b='2'/>
          |          ^
          |
          = help: add `[not(@b)]` to the left side, or bind `@b` there to replace it

        error: the rule `grow` does not come to an end: it still applies after 1001 changes
         --> 2.xml:2:2
          |
        2 | <g/></r>
          |  ^
          |
          = help: add a condition that its result does not meet, such as `[not(...)]`, or pass `--once`; if it does end, pass `--max-steps N`

        error: the file ends, but `<r>` from line 1 is still open
         --> 3.xml:1:10
          |
        1 | <r a='1'>
          |          ^
          |
          = help: add `</r>`

        error: the rule `rename` cannot edit this node in place: it comes from an entity
         --> 4.xml:2:4
          |
        2 | <r>&e;</r>
          |    ^^^
          |
          = help: edit the entity itself, or replace the reference with its content

        note: rewrote 1 file
        --- exit 2
    "#]]);
    assert_eq!(project.read("2.xml"), "<r a='1'>\n<g/></r>");
    assert_eq!(project.read("5.xml"), "<r b='1'/>");
}

#[test]
fn a_valid_document_stays_valid() {
    let project = renaming()
        .file("r.dtd", "<!ELEMENT r (a*)><!ELEMENT a EMPTY>")
        .file("bad.xml", "<r><a/><c/></r>");
    project.run("rewrite r.pleach a.xml --in-place --schema r.dtd").check(expect![[r#"
        --- stderr
        error: the rules would make it invalid: `b` is not allowed here in `r`; expected `a`, or its end
         --> a.xml (rewritten):2:4
          |
        2 |   <b/>
          |    ^
          |
          = help: correct the rules, or pass `--allow-invalid`

        --- exit 2
    "#]]);
    assert_eq!(project.run("rewrite r.pleach bad.xml --schema r.dtd").code, 0);
    project.write("r.pleach", "input r{a{}*}\nrule rename = a[?x] -> b[?x]\n");
    assert_eq!(project.run("rewrite r.pleach a.xml --in-place").code, 2);
    assert_eq!(project.read("a.xml"), "<r>\n  <a/>\n</r>\n");
    assert_eq!(project.run("rewrite r.pleach a.xml --in-place --allow-invalid").code, 0);
    assert_eq!(project.read("a.xml"), "<r>\n  <b/>\n</r>\n");
}

#[test]
fn mistakes_in_the_rules_and_the_flags() {
    let project = renaming()
        .file("ill.pleach", "rule r = a[?name] -> b[?nmae]\n")
        .file("p.pleach", "param v\nrule r = a -> a[. = $v]\n");
    project.run("rewrite ill.pleach a.xml").check(expect![[r#"
        --- stderr
        error[ill-formed-rule]: `nmae` is bound only on the right
         --> ill.pleach:1:25
          |
        1 | rule r = a[?name] -> b[?nmae]
          |                         ^^^^
          |
          = note: the left side binds `name`; to create a node, leave out the binder

        --- exit 2
    "#]]);
    project.run("rewrite p.pleach a.xml").check(expect![[r#"
        --- stderr
        error: p.pleach: the rule `r` cannot be run: `$v` has no value
        help: give it one with `--var v=VALUE`
        --- exit 2
    "#]]);
    project.run("rewrite p.pleach a.xml --var w=1").check(expect![[r#"
        --- stderr
        error: `p.pleach` has no `param` named `w`; it has `v`
        --- exit 2
    "#]]);
}

#[test]
fn no_match_is_explained() {
    let project = renaming().file("n.xml", "<r xmlns='urn:x'><a/></r>");
    project.run("rewrite r.pleach n.xml").check(expect![[r#"
        --- stderr
        note: the rule `rename` matched nothing in n.xml
         --> r.pleach:1:15
          |
        1 | rule rename = a[?x] -> b[?x]
          |               ^ the nodes run out here
          |
          = note: the descendant elements of the document are `r` and `a`
          = help: `a` is in the default namespace `urn:x`: add the line `namespace "urn:x"`

    "#]]);
}

#[test]
fn a_diff_marks_the_end_of_a_name_with_spaces() {
    let project =
        Project::new().file("r.pleach", "rule r = a[?x] -> b[?x]").file("x y.xml", "<a/>");
    assert!(project.run("rewrite r.pleach 'x y.xml'").stdout.starts_with("--- x y.xml\t\n"));
}

#[test]
fn a_migration_is_held_against_its_output() {
    let project = Project::example("migration")
        .file("bare.xml", "<orders><order id='1'><customer/><line/></order></orders>");
    project.run("rewrite migrate.pleach orders.xml bare.xml --stdout").check(expect![[r#"
        <orders>
          <order id="1041">
            <buyer>Hollin Nurseries</buyer>
            <line quantity="40">Hawthorn whip</line>
            <line quantity="2">Billhook</line>
          </order>
        </orders>
        --- stderr
        error: the result would not be of the `output` type: `line` needs the attribute `quantity`
         --> bare.xml (rewritten):1:32
          |
        1 | <orders><order id='1'><buyer/><line/></order></orders>
          |                                ^^^^
          |
          = help: correct the rules, or pass `--allow-invalid`

        --- exit 2
    "#]]);
}
