//! `check` on a project with a past: baselines, `pleach.toml`, fixes and schema upgrades.

use expect_test::expect;

use crate::support::{Output, Project};

pub const DTD: &str = "<!ELEMENT book (title, chapter+)><!ELEMENT chapter (title, para*)>
    <!ATTLIST chapter status CDATA #IMPLIED><!ELEMENT title (#PCDATA)><!ELEMENT para (#PCDATA)>";
const INPUT: &str = "[[input]]\nfiles = \"**/*.xsl\"\nschema = \"book.dtd\"\n";

pub fn xslt(body: &str) -> String {
    format!(
        "<x:stylesheet version='1.0' xmlns:x='http://www.w3.org/1999/XSL/Transform'>\n{body}\n</x:stylesheet>\n"
    )
}

/// A stylesheet with a line for each path, which starts from the document node.
fn selecting(paths: &[&str]) -> String {
    let lines: String = paths.iter().map(|it| format!("\n<x:copy-of select=\"{it}\"/>")).collect();
    xslt(&format!("<x:template match='/'>{lines}</x:template>"))
}

fn project(settings: &str) -> Project {
    Project::new().file("book.dtd", DTD).file("pleach.toml", format!("{settings}\n{INPUT}"))
}

/// Each as `file:line severity`.
fn findings(project: &Project, arguments: &str) -> Vec<String> {
    let all = project.run(&format!("check --format json {arguments}")).json().into_iter();
    all.map(|it| format!("{}:{} {}", it["file"], it["line"], it["severity"]).replace('"', ""))
        .collect()
}

#[test]
fn a_baseline_outlasts_edits_elsewhere() {
    let project = project("baseline = 'known.txt'")
        .file("x/a.xsl", selecting(&["book/tilte", "book/chapter/prara"]));
    assert_eq!(findings(&project, "pleach.toml"), ["pleach.toml:1 error"]);
    project.run("check --write-baseline known.txt").check(expect![[r#"
        --- stderr
        Wrote known.txt, which holds 2 findings.
    "#]]);
    // Users keep these fingerprints, so they must not change.
    expect![[r#"
        # Findings that `pleach check` does not report.
        pleach baseline 1
        x/a.xsl	never-matches	0cc0212a55b6a85f:1	`tilte`
        x/a.xsl	never-matches	789a1dac192a2cfb:1	`prara`
    "#]]
    .assert_eq(&project.read("known.txt"));
    project.run("check --strict").check(expect![[r#"
        --- stderr
        Checked 2 files: no new problems. The baseline hides 2 findings.
    "#]]);
    assert_eq!(findings(&project, "--no-baseline").len(), 2);

    let moved =
        selecting(&["book/title", "book / chapter/prara", "book/chapter/tilte", "book/tilte"]);
    project.write("x/a.xsl", moved.replace('\n', "\r\n  ").replace("x:copy-of", "x:value-of"));
    project.write("known.txt", project.read("known.txt").replace('\n', "\r\n"));
    let new = findings(&project, "");
    assert_eq!(
        Vec::from_iter(new.iter().filter(|it| it.ends_with("warning"))),
        ["x/a.xsl:5 warning"]
    );
    assert_eq!(project.run("check --strict").code, 1);

    project.write("x/a.xsl", selecting(&["book/tilte", "book/tilte"]));
    project.run("check").check(expect![[r#"
        warning[never-matches]: `tilte` never matches here
         --> x/a.xsl:4:25
          |
        4 | <x:copy-of select="book/tilte"/></x:template>
          |                         ^^^^^ a `book` holds `chapter` and `title`
          |
          = note: the baseline holds 1 just like this in the file, so the new one may be an earlier one
        help: did you mean `title`?
          |
        4 - <x:copy-of select="book/tilte"/></x:template>
        4 + <x:copy-of select="book/title"/></x:template>
          |

        --- stderr
        Checked 2 files: 1 warning. The baseline hides 1 finding. The baseline has 1 stale line, which `--write-baseline` removes.
    "#]]);
}

#[test]
fn writing_a_baseline_keeps_what_is_known_of_other_files() {
    let sheet = selecting(&["book/tilte"]);
    let project =
        ["a.xsl", "b#%.xsl", "c.xsl"].iter().fold(project(""), |it, name| it.file(name, &sheet));
    project.write("ci/keep", "");
    assert_eq!(project.run("check --write-baseline ci/known.txt").code, 0);
    project.write("a.xsl", selecting(&["book/title"]));
    std::fs::remove_file(project.path("c.xsl")).unwrap();
    assert!(project.run("check --baseline ci/known.txt").stderr.contains("2 stale lines"));
    assert!(
        project.run("check --baseline ci/known.txt 'b#%.xsl'").stderr.contains("1 stale line,")
    );
    assert_eq!(project.run("check --write-baseline ci/known.txt a.xsl").code, 0);
    let text = project.read("ci/known.txt");
    let entries: Vec<Vec<&str>> = text.lines().skip(2).map(|it| it.split('\t').collect()).collect();
    assert_eq!(Vec::from_iter(entries.iter().map(|it| it[0])), ["../b%23%25.xsl"]);

    let log = &project.run("check --format sarif").json()[0];
    assert_eq!(log["runs"][0]["results"][0]["partialFingerprints"]["pleach/v1"], entries[0][2]);
}

#[test]
fn what_is_damaged_is_shown_and_nothing_is_overwritten() {
    let (sheet, damaged) = (selecting(&["book/tilte"]), "pleach baseline 1\n<<<<<<< HEAD\n");
    let project = project("").file("a.xsl", &sheet).file("known.txt", damaged);
    project.run("check --write-baseline known.txt").check(expect![[r#"
        --- stderr
        error[bad-config]: expected a path, a code and a fingerprint, with tabs between them
         --> known.txt:2:1
          |
        2 | <<<<<<< HEAD
          | ^^^^^^^^^^^^
          |
          = note: remove the line, or remove the file and write it anew with `--write-baseline`

        error: the baseline is not written, because of the errors above
        --- exit 2
    "#]]);
    assert_eq!(
        findings(&project, "--baseline known.txt"),
        ["known.txt:2 error", "a.xsl:3 warning"]
    );
    assert_eq!(project.run("check --write-baseline a.xsl").code, 2);
    assert_eq!(project.run("check --baseline none.txt").code, 2);
    project.write("later.txt", "pleach baseline 2\n");
    assert!(project.run("check --baseline later.txt").stdout.contains("has the format 2"));

    project.write("pleach.toml", format!("exclude = 1\n{INPUT}"));
    assert_eq!(project.run("check --fix").code, 2);
    assert_eq!(project.run("check --write-baseline new.txt").code, 2);
    assert_eq!((project.read("a.xsl"), project.read("known.txt")), (sheet, damaged.to_owned()));
    assert!(!project.path("new.txt").exists());
}

#[test]
fn some_files_are_excluded_or_have_rules_of_their_own() {
    let settings = "exclude = ['vendor', '**/gen-*']\nallow-names = '@statuss'\n\
        [diagnostics]\nnever-matches = 'error'\nattribute-after-child = 'off'\n\
        [[override]]\nfiles = 'old'\ndiagnostics.never-matches = 'hint'\n\
        [[override]]\nfiles = 'old/b.*'\nallow-names = ['tilte', 'x:*']\n";
    let sheet = selecting(&["book/tilte", "book/chapter/attribute::statuss", "book/x:title"]);
    let names = ["a.xsl", "old/a.xsl", "old/b.xsl", "vendor/a.xsl", "x/gen-1/a.xsl"];
    let project = names.iter().fold(project(settings), |it, name| it.file(name, &sheet));
    project.write("uses.xsl", xslt("<x:import href='vendor/a.xsl'/>"));
    assert_eq!(
        findings(&project, ""),
        ["a.xsl:3 error", "a.xsl:5 error", "old/a.xsl:3 hint", "old/a.xsl:5 hint"]
    );
    assert_eq!(findings(&project, "vendor/a.xsl").len(), 2);
}

#[test]
fn mistakes_in_the_settings_have_their_places() {
    let settings = "allow-names = ['a/b']\ncatalogs = 'none.xml'\nuris = 1\nbaseline = []\n\
        [[override]]\nfile = 'a'\n";
    let found = project(settings).run("check --format json").json();
    let lines: String = found
        .iter()
        .map(|it| format!("{}:{} {}\n", it["line"], it["column"], it["message"]))
        .collect();
    expect![[r#"
        1:16 "`a/b` is no name: write one like `info`, `@role`, `db:info` or `ext:*`"
        2:12 "there is no catalog `none.xml`"
        3:1 "write `[uris]`, as a table"
        4:12 "expected a string, found an array"
        5:1 "this override needs `files`, as in `files = [\"old/**\"]`"
        6:1 "there is no key `file`. Did you mean `files`?"
    "#]]
    .assert_eq(&lines);
}

#[test]
fn a_project_has_catalogs_of_its_own() {
    let catalog = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>
        <public publicId='-//Parts' uri='../parts.mod'/></catalog>";
    let project = project("catalogs = 'etc/catalog.xml'\n[uris]\n'plugin:base:' = 'plugins/base'")
        .file("etc/catalog.xml", catalog)
        .file("parts.mod", DTD)
        .file("book.dtd", "<!ENTITY % p PUBLIC '-//Parts' 'http://example.invalid/p'>%p;")
        .file("plugins/base/xsl/b.xsl", xslt("<x:variable name='v'/>"))
        .file(
            "a.xsl",
            selecting(&["$v", "book/tilte"]).replacen(
                '\n',
                "<x:import href='plugin:base:xsl/b.xsl'/>\n",
                1,
            ),
        );
    assert_eq!(findings(&project, "a.xsl"), ["a.xsl:4 warning"]);
}

#[test]
fn fixes_go_on_until_none_is_left_and_keep_the_encoding() {
    let stored = |paths: &[&str]| {
        let text =
            format!("<?xml version='1.0' encoding='ISO-8859-1'?><!-- é -->\n{}", selecting(paths));
        Vec::from_iter(text.replace('\n', "\r\n").chars().map(|it| it as u8))
    };
    let before = stored(&["book/chatper/tilte | book/titel", "book/nothing-like-it"]);
    let project = project("").file("a.xsl", &before).file("b.pleach", "query q = /a[@b != 1]\n");
    let diff = project.run("check --diff");
    assert!(
        diff.code == 1 && diff.stdout.contains("\n+<x:copy-of select=\"book/chapter/title"),
        "{diff:?}"
    );
    assert_eq!(project.bytes("a.xsl"), before);
    project.run("check --statistics").check(expect![[r#"
        3  warning  never-matches (`--fix` handles 2)
        1  warning  possible-misspelling
        --- stderr
        Checked 3 files: 4 warnings. 1 of 7 steps could not be checked; `--coverage` says where.
    "#]]);

    let fixed = project.run("check --fix --strict");
    assert!(fixed.code == 1 && fixed.stdout.contains("nothing-like-it"), "{fixed:?}");
    assert!(fixed.stderr.starts_with("Fixed 3 findings in 1 file."), "{fixed:?}");
    assert_eq!(
        project.bytes("a.xsl"),
        stored(&["book/chapter/title | book/title", "book/nothing-like-it"])
    );
    assert_eq!(project.run("check --diff").code, 0);
}

#[test]
fn a_fix_that_looks_in_another_place_is_not_made_in_bulk() {
    let before = selecting(&["book/para", "book/chapter/title/parent::book"]);
    let project = project("").file("a.xsl", &before);
    let found = project.run("check").stdout;
    assert_eq!(found.matches("help:").count(), 2, "{found}");
    project.run("check --fix");
    assert_eq!(project.read("a.xsl"), before);
}

#[test]
fn a_fix_that_the_encoding_cannot_hold_is_not_made() {
    let sheet = format!("<?xml version='1.0' encoding='US-ASCII'?>{}", selecting(&["resume"]));
    let project = project("").file("book.dtd", "<!ELEMENT resumé EMPTY>").file("a.xsl", &sheet);
    let output = project.run("check --fix");
    assert!(output.code == 2 && output.stderr.contains("save it as UTF-8"), "{output:?}");
    assert_eq!(project.read("a.xsl"), sheet);
}

#[test]
fn against_an_old_schema_only_what_the_new_one_breaks_is_reported() {
    let old = DTD.replace("chapter+)", "chapter+, index?)") + "<!ELEMENT index EMPTY>";
    let project = project("[[input]]\nfiles = 'feed.xsl'\nschema = 'feed.dtd'")
        .file("v1/old.dtd", old)
        .file("feed.dtd", "<!ELEMENT feed EMPTY>")
        .file("feed.xsl", selecting(&["feed/entry"]))
        .file("a.xsl", selecting(&["book/tilte", "book/index", "book/title | book/index"]))
        .file(
            "b.pleach",
            "schema b = \"book.dtd\"\ninput b\nquery q = //index\nquery r = //lost\n",
        );
    let broken = ["a.xsl:4 warning", "a.xsl:5 warning", "b.pleach:3 warning"];
    assert_eq!(findings(&project, "--against v1/old.dtd"), broken);
    assert_eq!(project.run("check --against none.dtd").code, 2);
    project.run("check --against v1/old.dtd feed.xsl").check(expect![[r#"
        --- stderr
        error: these files are checked against no schema that is like `v1/old.dtd`; name the new one with `--schema`, or in `pleach.toml`
        --- exit 2
    "#]]);
}

#[test]
fn paths_for_services_count_from_the_root_of_the_repository() {
    let project = project("").file("sub/a.xsl", selecting(&["book/tilte"]));
    let run = |format: &str, workspace: &str| {
        let mut command = project.command(&format!("check --format {format}"));
        command.current_dir(project.path("sub")).env("GITHUB_WORKSPACE", project.path(workspace));
        Output::of(command, b"")
    };
    assert!(run("github", "").stdout.starts_with("::warning file=sub/a.xsl,"));
    project.write(".git/HEAD", "");
    let log = &run("sarif", "elsewhere").json()[0]["runs"][0];
    assert_eq!(
        log["results"][0]["locations"][0]["physicalLocation"]["artifactLocation"]["uri"],
        "sub/a.xsl"
    );
    assert_eq!(run("json", "").json()[0]["file"], "a.xsl");
    for rule in log["tool"]["driver"]["rules"].as_array().unwrap() {
        let texts =
            [&rule["fullDescription"]["text"], &rule["help"]["text"], &rule["help"]["markdown"]];
        assert!(texts.iter().all(|it| it.as_str().is_some_and(|it| it.len() > 15)), "{rule}");
    }
}

#[test]
fn explain_prints_the_manual() {
    let project = Project::new();
    let text = project.run("explain bad-config").stdout;
    assert!(text.starts_with("bad-config (error)\n\nThere is a mistake"), "{text}");
    assert!(
        text.contains("\n    $ pleach check")
            && !text.contains("](")
            && !text.contains("unreadable")
    );
    assert_eq!(project.run("explain").stdout.lines().count(), pleach_hir::Code::ALL.len());
    project.run("explain never-match").check(expect![[r#"
        --- stderr
        error: there is no diagnostic `never-match`; did you mean `never-matches`?
        --- exit 2
    "#]]);
}

#[test]
fn what_rests_on_samples_is_a_hint_unless_it_is_a_slip_or_a_prefix() {
    let sheet = selecting(&["order/buyer/phone", "order/name", "order/buyre", "x:order"]);
    let project = Project::new()
        .file("a.xsl", &sheet)
        .file("in.xml", "<order><buyer><name>x</name></buyer></order>");
    let expected = ["a.xsl:3 hint", "a.xsl:4 hint", "a.xsl:5 warning", "a.xsl:6 warning"];
    assert_eq!(findings(&project, "--like in.xml"), expected);
    project.run("check --like in.xml --fix");
    assert_eq!(project.read("a.xsl"), sheet.replace("x:order", "order"));
}
