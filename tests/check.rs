//! `pleach check`: exit codes, formats, and files as people save them.

use expect_test::expect;
use serde_json::{Value, json};

use crate::support::Project;

const SOURCE: &str =
    "type Café = café{@größe, thé{text}*}\ninput Café\n\nquery q =\n\t/café[. = '😀']/the\n";

fn places(project: &Project, arguments: &str) -> Vec<Value> {
    let place = |it: &Value| json!([it["code"], it["line"], it["column"], it["end_column"]]);
    project.run(&format!("check --format json {arguments}")).json().iter().map(place).collect()
}

#[test]
fn exit_codes() {
    let project =
        Project::new().file("warning.pleach", SOURCE).file("error.pleach", "query q = a[");
    let code = |arguments| project.run(arguments).code;
    assert_eq!(code("check warning.pleach"), 0);
    assert_eq!(code("check --strict warning.pleach"), 1);
    assert_eq!(code("check"), 1);
    let output = project.run("check absent.pleach error.pleach");
    assert_eq!(output.code, 2);
    assert!(
        output.stdout.contains("error[syntax]") && output.stderr.contains("absent.pleach"),
        "{output:?}"
    );
}

#[test]
fn the_examples_have_no_errors() {
    let output = Project::new().copy("examples", "").run("check");
    assert_eq!(output.code, 0, "{}", output.stdout);
}

#[test]
fn formats() {
    let project = Project::new().file("a, b/ü.pleach", SOURCE);
    project.run("check").check(expect![[r#"
        warning[never-matches]: `the` never matches here
         --> a, b/ü.pleach:5:17
          |
        5 |     /café[. = '😀']/the
          |                     ^^^ such a `café` holds `thé`
          |
        help: did you mean `thé`?
          |
        5 -     /café[. = '😀']/the
        5 +     /café[. = '😀']/thé
          |

        --- stderr
        Checked 1 file: 1 warning.
    "#]]);
    project.run("check --format json").check(expect![[r#"
        {"file":"a, b/ü.pleach","line":5,"column":17,"end_line":5,"end_column":20,"severity":"warning","code":"never-matches","message":"`the` never matches here. Such a `café` holds `thé`. Did you mean `thé`?"}
    "#]]);
    project.run("check --format github").check(expect![[r#"
        ::warning file=a%2C b/ü.pleach,line=5,col=17,endColumn=20,title=never-matches::`the` never matches here. Such a `café` holds `thé`. Did you mean `thé`?
    "#]]);

    let log = &project.run("check --format sarif").json()[0];
    let (run, result) = (&log["runs"][0], &log["runs"][0]["results"][0]);
    assert_eq!(log["version"], "2.1.0");
    assert_eq!(
        run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize]["id"],
        result["ruleId"]
    );
    expect![[r#"
        [{"physicalLocation":{"artifactLocation":{"uri":"a%2C%20b/%C3%BC.pleach","uriBaseId":"%SRCROOT%"},"region":{"startLine":5,"startColumn":17,"endLine":5,"endColumn":20}}}]
        [{"deletedRegion":{"startLine":5,"startColumn":17,"endLine":5,"endColumn":20},"insertedContent":{"text":"thé"}}]
    "#]].assert_eq(&format!(
        "{}\n{}\n",
        result["locations"], result["fixes"][0]["artifactChanges"][0]["replacements"]
    ));
}

#[test]
fn a_fault_in_a_shared_file_is_told_once() {
    let project = Project::new()
        .file("a.pleach", "import \"lib.pleach\"")
        .file("b.pleach", "import \"lib.pleach\"")
        .file("lib.pleach", "type A = a{B}");
    assert_eq!(places(&project, ""), [json!(["undefined-name", 1, 12, 13])]);
}

#[test]
fn files_as_people_save_them() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let config = "[diagnostics]\nnever-matches = \"error\" # größer\n";
    type Save<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let ways: [Save; 6] = [
        &|text| format!("\u{FEFF}{text}").into(),
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.trim_end().into(),
        &|text| utf16(&format!("\u{FEFF}{text}"), u16::to_le_bytes),
        &|text| utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
        &|text| utf16(text, u16::to_le_bytes),
    ];
    for save in ways {
        let project = Project::new()
            .file("my [é] files/a.pleach", save(SOURCE))
            .file("my [é] files/pleach.toml", save(config));
        assert_eq!(places(&project, ""), [json!(["never-matches", 5, 17, 20])]);
        assert_eq!(project.run("check").code, 1);
    }
}

#[test]
fn a_legacy_encoding_is_named_as_the_cause() {
    Project::new().file("a.pleach", b"query q = /caf\xe9\n").run("check").check(expect![[r#"
        --- stderr
        error: cannot read `a.pleach` at 1:15: the bytes here are not valid UTF-8; save the file as UTF-8
        --- exit 2
    "#]]);
}

#[test]
fn globs_work_in_a_folder_whose_name_looks_like_one() {
    let project = Project::new()
        .file("[a] {b}/q.pleach", "sample \"*.xml\"\nquery q = /s")
        .file("[a] {b}/d.xml", "<r/>");
    assert_eq!(places(&project, ""), [json!(["never-matches", 2, 12, 13])]);
}

#[test]
fn a_very_long_line_is_cut_around_the_place() {
    let document = format!("<r>{}<b/></r>", "<a/>".repeat(5000));
    let project =
        Project::new().file("d.xml", document).file("q.pleach", "input r{a{}*}\nsample \"d.xml\"");
    project.run("check").check(expect![[r#"
        error[invalid-document]: `b` is not allowed here in `r`; expected `a`, or its end
         --> d.xml:1:20005
          |
        1 | a/><a/><a/><a/><a/><a/><a/><a/><a/><a/><a/><a/><a/><a/><a/><b/></r>
          |                                                             ^
          |
         ::: q.pleach:2:8
          |
        2 | sample "d.xml"
          |        ------- named here

        --- stderr
        Checked 1 file: 1 error.
        --- exit 1
    "#]]);
}

#[test]
fn doubling_definitions_end_at_the_work_limit() {
    let mut source = String::from("type T0 = a{}\nquery q0 = //a\n");
    for n in 1..=40 {
        source += &format!("type T{n} = T{0}, T{0}\nquery q{n} = $q{0}[$q{0}]/..\n", n - 1);
    }
    source += "assert T40 <: (a{}, a{}, a{})*\n";
    let project = Project::new().file("a.pleach", source);
    let found = places(&project, "--max-work 20000");
    assert!(found.iter().any(|it| it[0] == "too-complex"), "{found:?}");
    assert_eq!(found.last().unwrap()[0], "unproved");
}

#[test]
fn a_sarif_log_keeps_to_the_standard() {
    let project = Project::new()
        .file("cut.pleach", "query q = a[\n")
        .file("a.dtd", "<!ELEMENT a EMPTY><!ATTLIST a k (x) #IMPLIED>")
        .file("sub/a.xml", r"<a k='{0} [a](1) \'/>")
        .file("ill.xml", "<a>\n<b></a>");
    let run = |arguments| {
        project.run(&format!("{arguments} --format sarif")).json().remove(0)["runs"][0].take()
    };
    let place = |run: &Value| run["results"][0]["locations"][0]["physicalLocation"].to_string();

    let invalid = run("validate --schema a.dtd ./sub/../sub/a.xml");
    let ill_formed = run("validate --schema a.dtd ill.xml");
    let found = [
        place(&run("check cut.pleach")),
        place(&invalid),
        invalid["results"][0]["message"]["text"].as_str().unwrap().to_owned(),
        invalid["invocations"].to_string(),
        place(&ill_formed),
        ill_formed["invocations"].to_string(),
    ];
    expect![[r#"
        {"artifactLocation":{"uri":"cut.pleach","uriBaseId":"%SRCROOT%"},"region":{"startLine":1,"startColumn":12,"endLine":1,"endColumn":13}}
        {"artifactLocation":{"uri":"sub/a.xml","uriBaseId":"%SRCROOT%"},"region":{"startLine":1,"startColumn":4,"endLine":1,"endColumn":5}}
        "{{0}} \[a\](1) \\" is not a valid value for `k`; expected "x"
        [{"executionSuccessful":true}]
        {"artifactLocation":{"uri":"ill.xml","uriBaseId":"%SRCROOT%"},"region":{"startLine":2,"startColumn":6,"endLine":2,"endColumn":7}}
        [{"executionSuccessful":false}]"#]].assert_eq(&found.join("\n"));
    let annotations = project.run("validate --format github --schema a.dtd ./sub/a.xml ill.xml");
    expect![[r#"
        ::error file=sub/a.xml,line=1,col=4,endColumn=5,title=invalid-document::"{0} [a](1) \" is not a valid value for `k`; expected "x"
        ::error file=ill.xml,line=2,col=6,endColumn=7,title=unreadable::`</a>` does not close `<b>` from line 2. Add `</b>` before this, or write the start tag as `<b/>`
    "#]].assert_eq(&annotations.stdout);
}

#[test]
fn a_fix_in_a_log_has_the_line_ends_of_its_file() {
    let project = Project::new()
        .file("a.xml", "<a xmlns='urn:a'/>")
        .file("a.pleach", "sample \"a.xml\"\r\nquery q = /a\r\n");
    let log = &project.run("check --format sarif").json()[0];
    let change = &log["runs"][0]["results"][0]["fixes"][0]["artifactChanges"][0];
    assert_eq!(change["replacements"][0]["insertedContent"]["text"], "namespace \"urn:a\"\r\n");
}
