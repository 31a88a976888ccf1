//! `rewrite --in-place` and `fmt` leave a file whole, and as much itself as they can.

use std::{
    fs,
    os::unix::fs::{MetadataExt, PermissionsExt, symlink},
    process::Command,
};

use expect_test::expect;

use crate::support::{Project, pleach};

fn renaming() -> Project {
    Project::new().file("r.pleach", "rule r = a[?x] -> b[?x]\n")
}

#[test]
fn links_and_permissions_are_kept_and_the_unchanged_is_left_alone() {
    let project = renaming().file("a.xml", "<a/>").file("same.xml", "<r/>");
    project.write("locked.xml", "<a/>");
    fs::set_permissions(project.path("a.xml"), fs::Permissions::from_mode(0o751)).unwrap();
    fs::set_permissions(project.path("locked.xml"), fs::Permissions::from_mode(0o444)).unwrap();
    symlink("a.xml", project.path("link.xml")).unwrap();
    fs::hard_link(project.path("a.xml"), project.path("twin.xml")).unwrap();
    let inode = || fs::metadata(project.path("same.xml")).unwrap().ino();
    let before = inode();
    project.run("rewrite r.pleach link.xml same.xml locked.xml --in-place").check(expect![[r#"
        --- stderr
        error: locked.xml: cannot write the file, so it stays as it was: the file is read-only
        note: rewrote 1 of 2 files
        --- exit 2
    "#]]);
    assert!(project.path("link.xml").is_symlink());
    assert_eq!([project.read("a.xml"), project.read("twin.xml")], ["<b/>", "<a/>"]);
    assert_eq!(fs::metadata(project.path("a.xml")).unwrap().mode() & 0o777, 0o751);
    assert_eq!((inode(), project.read("locked.xml").as_str()), (before, "<a/>"));
}

/// A limit on the size of files stops the write half-way, as a full disk does; and unless its signal
/// is ignored, it kills the process there, with no more warning than `kill -9`.
#[test]
fn a_write_that_is_cut_short_leaves_the_original_whole_and_nothing_else() {
    let cases = [
        ("rewrite r.pleach --in-place", "big.xml", format!("<r>{}</r>", "<a/>".repeat(5000))),
        ("fmt", "big.pleach", "assert  a{} <: anyone\n".repeat(500)),
    ];
    for (command, name, before) in cases {
        let project = renaming().file(name, &before);
        for (prelude, code) in [("trap '' XFSZ;", Some(2)), ("ulimit -c 0;", None)] {
            let script = format!("{prelude} ulimit -f 4; exec \"$0\" {command} {name}");
            let mut shell = Command::new("sh");
            shell.args(["-c", &script, &pleach()]).current_dir(project.path(""));
            assert_eq!(shell.output().unwrap().status.code(), code);
            assert!(project.read(name) == before);
            // Only Linux can write a file before it has a name.
            let strays = usize::from(code.is_none() && !cfg!(target_os = "linux"));
            assert_eq!(fs::read_dir(project.path("")).unwrap().count(), 2 + strays);
        }
    }
}
