//! `pleach fmt`

use expect_test::expect;

use crate::support::Project;

const UNTIDY: &str = "type  A=a{ text }  # é\n";
const TIDY: &str = "type A = a{text}    # é\n";

#[test]
fn checks_and_then_formats_a_folder() {
    let project = Project::new().file("a b/é.pleach", UNTIDY).file("tidy.pleach", TIDY);
    let checked = project.run("fmt --check");
    assert_eq!((checked.code, &*checked.stdout), (1, "a b/é.pleach is not formatted\n"));
    assert_eq!(project.read("a b/é.pleach"), UNTIDY);

    assert_eq!(project.run("fmt --format json").json()[0]["file"], "a b/é.pleach");
    assert_eq!(project.read("a b/é.pleach"), TIDY);
    assert_eq!(project.run("fmt --check").code, 0);
    assert_eq!(project.run_with_input("fmt -", UNTIDY).stdout, TIDY);
}

#[test]
fn keeps_the_encoding_and_the_line_ends() {
    let utf16 = |text: &str| {
        let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()
    };
    let project = Project::new().file("a.pleach", utf16(UNTIDY));
    assert_eq!(project.run("fmt").code, 0);
    assert_eq!(project.bytes("a.pleach"), utf16(TIDY));
}

#[test]
fn leaves_what_it_cannot_format_and_goes_on() {
    let broken = "query  q = a[b\n";
    let project =
        Project::new().file("a.pleach", broken).file("b.xsl", "<a/>").file("c.pleach", UNTIDY);
    project.run("fmt a.pleach b.xsl missing.pleach c.pleach").check(expect![[r#"
        formatted c.pleach
        --- stderr
        error[syntax]: this `[` is never closed
         --> a.pleach:1:13
          |
        1 | query  q = a[b
          |             ^
          |
          = note: the file has 1 syntax error, and is left as it is

        error: `b.xsl` is not Pleach source, which is all that `fmt` formats
        error: missing.pleach: cannot read the file: there is no such file
        --- exit 2
    "#]]);
    assert_eq!([project.read("a.pleach"), project.read("c.pleach")], [broken, TIDY]);
}

#[test]
fn the_examples_are_formatted() {
    let output = Project::new().copy("examples", "examples").run("fmt --check");
    assert_eq!((output.code, &*output.stdout), (0, ""));
}

#[test]
fn lone_carriage_returns_stay() {
    let project = Project::new().file("a.pleach", "query a = //a\rquery b   = //b\r");
    assert_eq!(project.run("fmt").code, 0);
    assert_eq!(project.read("a.pleach"), "query a = //a\rquery b = //b\r");
}
