//! `--xinclude`, in each command that reads documents.

use expect_test::expect;

use crate::support::Project;

const BOOK: &str = r#"<book xmlns:xi="http://www.w3.org/2001/XInclude">
  <xi:include href="parts/one.xml"/>
  <ch><t>Two</t><stray/></ch>
</book>
"#;

fn project() -> Project {
    Project::new()
        .file(
            "book.rnc",
            "element book { element ch { attribute xml:base {text}?, element t {text} }+ }",
        )
        .file("book.xml", BOOK)
        .file("parts/one.xml", "<ch>\n  <t kind='x'>One</t>\n</ch>\n")
}

#[test]
fn errors_lie_in_the_file_where_they_are_written() {
    project().run("validate --schema book.rnc --xinclude book.xml").check(expect![[r#"
        error[invalid-document]: the attribute `kind` is not allowed on this `t`, which can have no others
         --> parts/one.xml:2:6
          |
        2 |   <t kind='x'>One</t>
          |      ^^^^

        error[invalid-document]: `stray` is not allowed here in `ch`; expected its end
         --> book.xml:3:18
          |
        3 |   <ch><t>Two</t><stray/></ch>
          |                  ^^^^^

        --- stderr
        Checked 1 document: 1 invalid.
        --- exit 1
    "#]]);
    project()
        .run_with_input("validate --schema book.rnc --xinclude --format github", BOOK)
        .check(expect![[r#"
            ::error file=parts/one.xml,line=2,col=6,endColumn=10,title=invalid-document::the attribute `kind` is not allowed on this `t`, which can have no others
            ::error file=<stdin>,line=3,col=18,endColumn=23,title=invalid-document::`stray` is not allowed here in `ch`; expected its end
            --- exit 1
        "#]]);
}

#[test]
fn without_the_flag_an_error_names_it() {
    let errors = project().run("validate --schema book.rnc --format json book.xml").json();
    let names_it = errors.iter().map(|it| it["message"].as_str().unwrap().contains("`--xinclude`"));
    assert_eq!(names_it.collect::<Vec<_>>(), [true, false]);

    // The schema allows the element, and the error is that an ID lies in the other file.
    let dtd = "<!ELEMENT a (xi:include)><!ELEMENT xi:include EMPTY>\
        <!ATTLIST a xmlns:xi CDATA #IMPLIED to IDREF #IMPLIED>";
    let document = "<a to='b' xmlns:xi='http://www.w3.org/2001/XInclude'><xi:include/></a>";
    let project = project().file("a.dtd", dtd).file("a.xml", document);
    assert!(project.run("validate --schema a.dtd a.xml").stdout.contains("`--xinclude`"));
    assert!(project.run("query //t[@kind] book.xml").stderr.contains("`--xinclude`"));
}

#[test]
fn samples_are_expanded() {
    let source = "schema s = \"book.rnc\"\ninput s\nsample \"book.xml\"\nquery titles = //t\n";
    let project = project().file("book.pleach", source);
    let errors = project.run("check --xinclude --format json").json();
    assert!(errors.iter().any(|it| it["file"] == "parts/one.xml" && it["line"] == 2), "{errors:?}");
    assert_eq!(project.run("run book.pleach --xinclude --format text").stdout, "One\nTwo\n");
    assert_eq!(project.run("type --like book.xml //t/@kind").code, 1);
    assert_eq!(project.run("type --like book.xml --xinclude //t/@kind").code, 0);
    assert!(project.run("schema infer --xinclude --no-fixup book.xml").stdout.contains("@kind"));
    let pattern = "match --xinclude 'book{ch{@*?, t{@kind, text as x}}, any}' book.xml";
    assert_eq!(project.run(pattern).stdout, "x = One\n");
}

#[test]
fn a_file_outside_the_folder_needs_leave() {
    let document = r#"<a xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include
        href="../parts/one.xml"><xi:fallback>none</xi:fallback></xi:include></a>"#;
    let project = project().file("other/a.xml", document);
    let refused = project.run("query --xinclude 'normalize-space(/)' other/a.xml");
    assert_eq!(refused.stdout, "none\n");
    assert!(refused.stderr.contains("--allow") && refused.stderr.contains("the fallback is used"));
    let allowed = project.run("query --xinclude --allow parts 'normalize-space(/)' other/a.xml");
    assert_eq!((&*allowed.stdout, &*allowed.stderr), ("One\n", ""));
}

#[test]
fn rewrite_refuses_the_flag() {
    let project = project().file("r.pleach", "rule r = t -> title");
    project.run("rewrite --xinclude r.pleach book.xml").check(expect![[r#"
        --- stderr
        error: `rewrite` changes each file by itself: name the included files too, without `--xinclude`
        --- exit 2
    "#]]);
}
