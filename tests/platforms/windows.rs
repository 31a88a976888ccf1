//! Drives, backslashes, names in another case, and files that are open.

use std::{
    fs::{self, File},
    os::windows::fs::OpenOptionsExt,
};

use expect_test::expect;
use pleach_system::slashed;

use super::{FINDING, findings, project, xslt};
use crate::support::{Output, Project};

#[test]
fn all_the_spellings_of_a_path_are_one_file() {
    let project = project();
    let whole = project.path(r"Xsl\Main.xsl").display().to_string();
    let verbatim = project.path("Xsl").canonicalize().unwrap().display().to_string();
    for name in [r".\Xsl\", r"xsl\MAIN.XSL", r"XSL\*.XSL", &whole, &whole.to_lowercase(), &verbatim]
    {
        assert_eq!(findings(&project, &format!("'{name}' Xsl/Parts/Title.xsl")), FINDING, "{name}");
        assert_eq!(findings(&project, &format!("'{name}'")), FINDING, "{name}");
    }
    project.write("Xsl/Main.xsl", xslt(r"<x:include href='parts\title.xsl'/>"));
    assert_eq!(findings(&project, ""), FINDING);

    let mut command = project.command("check --format github");
    command.current_dir(project.path("").to_string_lossy().to_lowercase());
    assert!(Output::of(command, b"").stdout.starts_with("::warning file=Xsl/Parts/Title.xsl,"));
}

#[test]
fn globs_take_backslashes() {
    let project = project();
    for files in [r"'Xsl\**\*.xsl'", r"['.\Xsl\Main.xsl', 'Dtd\..\Xsl\*\*.xsl']"] {
        project.write("pleach.toml", format!("[[input]]\nfiles = {files}\nschema = 'Dtd\\a.dtd'"));
        assert_eq!(findings(&project, ""), FINDING, "{files}");
    }
    project.write("pleach.toml", r"exclude = 'Xsl\Parts'");
    assert_eq!(findings(&project, "--schema Dtd/a.dtd"), [""; 0]);
    project.write("data/x/a.xml", "<a/>");
    project.write("q.pleach", "sample 'data\\*\\*.xml'\nquery q = count(/a)");
    assert!(project.run("run q.pleach").stdout.ends_with("1\n"));
}

#[test]
fn a_file_uri_has_a_drive() {
    let project = project();
    let module = slashed(&project.path("Xsl/Parts/Title.xsl")).replace(' ', "%20");
    let escaped = module.to_lowercase().replace(':', "%3A");
    for uri in
        [format!("file:///{module}"), format!("file:/{module}"), format!("file:///{escaped}")]
    {
        project.write("Xsl/Main.xsl", xslt(&format!("<x:include href='{uri}'/>")));
        assert_eq!(findings(&project, ""), FINDING, "{uri}");
        project.write("Xsl/Main.xsl", xslt(&format!("<x:include href='{uri}.gone'/>")));
        assert!(findings(&project, "").contains(&"Xsl/Main.xsl bad-import".to_owned()), "{uri}");
    }
    let log = &project.run("check --format sarif").json()[0]["runs"][0];
    let base = log["originalUriBaseIds"]["%SRCROOT%"]["uri"].as_str().unwrap();
    assert_eq!(base.get(..8).zip(base.get(9..11)), Some(("file:///", ":/")));
}

#[test]
fn advice_names_a_folder_as_it_can_be_typed() {
    let project = Project::new()
        .file("text/a.txt", "x")
        .file("xml/a.xml", "<!DOCTYPE a [<!ENTITY e SYSTEM '../text/a.txt'>]><a>&e;</a>");
    let advice = project.run("query string(/) xml/a.xml").stderr;
    let folder = advice.split_once("`--allow ").unwrap().1.split_once('`').unwrap().0;
    assert!(!folder.contains('?'), "{folder}");
    assert_eq!(project.run(&format!("query string(/) xml/a.xml --allow '{folder}'")).stdout, "x\n");
}

#[test]
fn a_path_may_be_longer_than_260_characters() {
    let name = format!("{}a.xml", "a-rather-long-name-for-a-folder/".repeat(9));
    let project = Project::new().file(&name, "<a/>");
    assert_eq!(project.run("rewrite -e 'a[?x] -> b[?x]' . --in-place").code, 0);
    assert_eq!(project.read(&name), "<b/>");
}

#[test]
fn a_file_that_is_open_or_read_only_stays_whole() {
    const SHARE_READ: u32 = 1;
    const SHARE_WRITE: u32 = 2;
    let project = Project::new();
    let names = ["free.xml", "locked.xml", "read-only.xml", "shared.xml"];
    for name in names {
        project.write(name, "<a/>");
    }
    let open = |name, mode| File::options().read(true).share_mode(mode).open(project.path(name));
    let _held = [open("locked.xml", SHARE_READ), open("shared.xml", SHARE_READ | SHARE_WRITE)]
        .map(Result::unwrap);
    let mut permissions = fs::metadata(project.path("read-only.xml")).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(project.path("read-only.xml"), permissions).unwrap();

    project.run("rewrite -e 'a[?x] -> b[?x]' *.xml --in-place").check(expect![[r#"
        --- stderr
        error: locked.xml: cannot write the file, so it stays as it was: another program has the file open
        error: read-only.xml: cannot write the file, so it stays as it was: the file is read-only
        error: shared.xml: cannot write the file, so it stays as it was: another program has the file open, or it may not be replaced
        note: rewrote 1 file
        --- exit 2
    "#]]);
    assert_eq!(names.map(|it| project.read(it)), ["<b/>", "<a/>", "<a/>", "<a/>"]);
    assert_eq!(fs::read_dir(project.path("")).unwrap().count(), names.len());
}

#[test]
fn the_single_quotes_that_cmd_passes_on_are_pointed_out() {
    Project::new().file("a.xml", "<a/>").run("query \"'//a'\" a.xml").check(expect![[r#"
        //a
        --- stderr
        note: `'//a'` starts with a quote; in cmd.exe, only double quotes enclose an argument
    "#]]);
}
