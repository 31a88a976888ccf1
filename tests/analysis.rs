//! `type`, `compare`, `simplify` and `translate`.

use expect_test::expect;
use serde_json::json;

use crate::support::Project;

#[test]
fn types_are_printed_in_the_users_names() {
    let project = Project::example("contacts");
    for (path, expected) in [
        ("/contacts/person/name/first", "first{text}"),
        ("//person[tel]", "person{@id, Name, Email*, Tel}"),
        ("//person[not(email)]", "person{@id, Name, Tel?}"),
        ("$callable/tel", "Tel"),
        ("count(//person)", "number"),
    ] {
        let output = project.run(&format!("type --schema contacts.pleach '{path}'"));
        assert_eq!(output.stdout.lines().next(), Some(expected), "{output:?}");
    }
}

#[test]
fn a_dead_path_is_a_clean_no() {
    Project::example("contacts")
        .run("type --schema contacts.pleach --format json //person/nmae")
        .check(expect![[r#"
            {"type":"none","definitions":"","exact":true,"empty":true,"names":[],"sequence_type":"empty-sequence()","example":null}
            --- stderr
            warning[never-matches]: `nmae` never matches here
             --> <xpath>:1:10
              |
            1 | //person/nmae
              |          ^^^^ a `person` holds `email`, `name` and `tel`
              |
            help: did you mean `name`?
              |
            1 - //person/nmae
            1 + //person/name
              |

            --- exit 1
        "#]]);
}

#[test]
fn an_unknown_condition_gives_an_upper_bound() {
    let output = Project::example("library")
        .run("type --schema library.dtd --format json '//book[count(*) > 1 + 2]'");
    assert_eq!(
        (&output.json()[0]["exact"], &output.json()[0]["names"]),
        (&json!(false), &json!(["book"]))
    );
}

#[test]
fn an_example_is_valid_and_selected() {
    let project = Project::example("library");
    let path = "'//shelf/shelf/book[@format = \"hardback\"][author[2]]/loan'";
    let output = project.run(&format!("type --schema library.dtd --example --format json {path}"));
    project.write("example.xml", output.json()[0]["example"].as_str().unwrap());
    assert_eq!(project.run("validate --schema library.dtd example.xml").code, 0);
    assert_eq!(project.run(&format!("query {path} example.xml")).code, 0);
}

#[test]
fn a_printed_type_can_be_pasted_into_a_file() {
    let project = Project::new()
        .file("d.xml", r#"<r xmlns="urn:r" xmlns:p="urn:p"><a p:k="1"><b/></a><a/></r>"#);
    let output = project.run("type --like d.xml --format json '//_:a[_:b]'");
    let answer = &output.json()[0];
    let (definitions, ty) =
        (answer["definitions"].as_str().unwrap(), answer["type"].as_str().unwrap());
    project.write("t.pleach", format!("{definitions}assert {ty} <: *:a{{*:b{{any}}}}\n"));
    project.run("check t.pleach").check(expect![[r#"
        --- stderr
        Checked 1 file: no problems.
    "#]]);
}

#[test]
fn a_type_is_drawn() {
    let output = Project::example("contacts")
        .run("type --schema contacts.pleach --format svg '//person[tel]'");
    assert!(output.stdout.contains("<svg") && output.stdout.contains("Email"), "{output:?}");
}

#[test]
fn compare_has_three_answers() {
    let project = Project::new();
    project.run("compare a/b '*/b[parent::a]'").check(expect![[r#"
        The paths are equal.
    "#]]);
    project.run("compare --at / '//a[b]' '//a[c]'").check(expect![[r#"
        Neither path is contained in the other.

        Only the left path selects /a[1] in
        <a><b/></a>

        Only the right path selects /a[1] in
        <a><c/></a>
        --- exit 1
    "#]]);
    project.run("compare --format json 'a[b < 1]' 'a[b + 1 < 2]'").check(expect![[r#"
        {"left_in_right":null,"right_in_left":null,"only_left":null,"only_right":null,"unknown":"the analysis does not model a comparison of numbers or arithmetic"}
        --- exit 2
    "#]]);
    project.run("compare 'count(a)' a").check(expect![[r#"
        --- stderr
        error[type-mismatch]: `compare` needs nodes, but this is a number
         --> <xpath>:1:1
          |
        1 | count(a)
          | ^^^^^^^^

        --- exit 2
    "#]]);
}

#[test]
fn paths_with_binders_are_compared_as_rows() {
    let project = Project::new();
    project.run("compare 'a[?v]/b' 'a/b[?v]'").check(expect![[r#"
        Neither path is contained in the other (as rows, up to the names of the variables).

        Only the left path yields the row v = /a[1] in
        <a><b/></a>

        Only the right path yields the row v = /a[1]/b[1] in
        <a><b/></a>
        --- exit 1
    "#]]);
    project.run("compare --format json 'a[?v]/b[?w]' 'a[?v]/b'").check(expect![[r#"
        {"left_in_right":false,"right_in_left":false,"only_left":{"document":"<a><b/></a>","context":"/","node":"/a[1]","row":{"v":"/a[1]","w":"/a[1]/b[1]"}},"only_right":{"document":"<a><b/></a>","context":"/","node":"/a[1]","row":{"v":"/a[1]"}}}
        --- exit 1
    "#]]);
    let equal = [
        ("a[?v]/b/c[?w]", "a[?u][b/c[?r]]"),
        ("a/b[?v]", "a/b"),
        ("a[?x]/b[?y]/c[?z]", "a/b/c[?x]/parent::b[?z]/parent::a[?y]"),
        ("a[?x][2]", "a[2][?y]"),
    ];
    for (left, right) in equal {
        assert_eq!(project.run(&format!("compare '{left}' '{right}'")).code, 0, "{left}");
    }
    // Each column agrees by itself, and the rows do not.
    assert_eq!(project.run("compare 'r/a[b[?x]][b[?y]]' 'r[a/b[?x]][a/b[?y]]'").code, 1);

    project.write(
        "a.pleach",
        "query q = //a[?v]/b\nassert $q == //a/b\nassert //a[?v]/b == //a/b[?v]\n",
    );
    project.run("check a.pleach").check(expect![[r#"
        error[assertion-failed]: this assertion is false
         --> a.pleach:3:8
          |
        3 | assert //a[?v]/b == //a/b[?v]
          |        ^^^^^^^^^^^^^^^^^^^^^^
          |
          = note: `//a[?v]/b` yields the row `v = /a[1]` in the example, and `//a/b[?v]` does not
          = example: <a><b/></a>

        --- stderr
        Checked 1 file: 1 error.
        --- exit 1
    "#]]);
}

#[test]
fn a_counter_example_names_its_nodes() {
    let project = Project::new();
    let output = project.run("compare --format json '../a' 'following-sibling::a'");
    let (answer, only_left) = (&output.json()[0], &output.json()[0]["only_left"]);
    assert_eq!((output.code, &answer["right_in_left"]), (1, &json!(true)));
    project.write("d.xml", only_left["document"].as_str().unwrap());
    let from = |path| {
        let found =
            project.run(&format!("query --format json --at {} {path} d.xml", only_left["context"]));
        found.json().iter().any(|it| it["path"] == only_left["node"])
    };
    assert!(from("../a") && !from("following-sibling::a"));
}

#[test]
fn a_translation_selects_what_the_path_does() {
    let project = Project::example("library");
    for (flags, path) in
        [("", "//loan/../title"), ("--schema library.dtd", "//{s.book}[not(loan)]/author[1]")]
    {
        project.write("t.pleach", project.run(&format!("translate {flags} '{path}'")).stdout);
        let matches = project.run("run --format json t.pleach library.xml").json();
        let nodes =
            project.run(&format!("query --format json {flags} '{path}' library.xml")).json();
        let matched: Vec<_> = matches.iter().map(|it| &it["bindings"]["x"][0]["path"]).collect();
        assert_eq!(matched, nodes.iter().map(|it| &it["path"]).collect::<Vec<_>>());
        assert!(!nodes.is_empty());
    }
}

#[test]
fn a_join_has_no_translation() {
    Project::new().run("translate '//a[@x = ../b/@y]'").check(expect![[r#"
        --- stderr
        error: no pattern can say this, as it holds a join: a comparison of two paths
         --> <xpath>:1:5
          |
        1 | //a[@x = ../b/@y]
          |     ^^^^^^^^^^^^

        --- exit 2
    "#]]);
}

#[test]
fn simplify_keeps_the_meaning() {
    let project = Project::new();
    project.run("simplify 'a[b]/./b[true()]'").check(expect![[r#"
        a/b
    "#]]);
    project.run("simplify --forward --format json '/descendant::b/parent::a'").check(expect![[
        r#"
        {"path":"//a[b]","source":null}
    "#
    ]]);
    assert_eq!(project.run("simplify --forward ../a").code, 2);
}

#[test]
fn faults_in_flags_are_explained() {
    let project = Project::example("library");
    project.run("type --schema absent.dtd a").check(expect![[r#"
        --- stderr
        error: cannot read `absent.dtd`: there is no such file
        --- exit 2
    "#]]);
    project.run("type --schema library.dtd --root libary a").check(expect![[r#"
        --- stderr
        error: the schema declares no element `libary`; did you mean `library`?
        --- exit 2
    "#]]);
    project.run("type --at 1 a").check(expect![[r#"
        --- stderr
        error[type-mismatch]: `--at` needs nodes, but this is a number
         --> <xpath 2>:1:1
          |
        1 | 1
          | ^

        --- exit 2
    "#]]);
    project.run("type '//p:a[$x]'").check(expect![[r#"
        --- stderr
        error[undefined-name]: the prefix `p` is not bound
         --> <xpath>:1:3
          |
        1 | //p:a[$x]
          |   ^
          |
          = note: bind it with `-n p=URI`

        error[undefined-name]: `$x` is not defined
         --> <xpath>:1:8
          |
        1 | //p:a[$x]
          |        ^
          |
          = note: set it with `--var x=VALUE`

        --- exit 2
    "#]]);
}

#[test]
fn a_translation_is_taken_back() {
    let project = Project::new();
    let source = project.run("translate //a[not(b)]/following-sibling::c").stdout;
    let project = project.file("a.pleach", source);
    let answer = project.run("translate --to-path a.pleach --format json").json();
    let path = answer[0]["path"].as_str().unwrap();
    assert_eq!(path, "//c[preceding-sibling::a[not(b)]]");
    assert_eq!(project.run("translate --to-path result --schema a.pleach").stdout.trim(), path);
}

#[test]
fn an_unknown_comparison_names_its_cause() {
    let cause = |left: &str| {
        let answer = Project::new().run(&format!("compare --format json {left} a")).json();
        answer[0]["unknown"].as_str().unwrap().to_owned()
    };
    assert_eq!(
        cause("a[count(b)>=count(b/.)]"),
        "the analysis does not model the function `count`"
    );
    assert_eq!(cause("namespace::a"), "the analysis does not model the namespace axis");
}
