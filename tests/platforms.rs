//! What differs between systems: wildcards, line ends, encodings, and the spellings of a path.

#[cfg(windows)]
mod windows;

use expect_test::expect;

use crate::{adoption::xslt, support::Project};

/// A stylesheet with one finding, which takes `pleach.toml` and a module in another folder to find.
fn project() -> Project {
    Project::new()
        .file("pleach.toml", "[[input]]\nfiles = 'Xsl/**/*.xsl'\nschema = 'Dtd/a.dtd'\n")
        .file("Dtd/a.dtd", "<!ELEMENT a (title)>\n<!ELEMENT title (#PCDATA)>\n")
        .file("Xsl/Main.xsl", xslt("<x:include href='Parts/Title.xsl'/>"))
        .file("Xsl/Parts/Title.xsl", xslt(&selecting("titel")))
}

fn selecting(path: &str) -> String {
    format!("<x:template match='a'>\n<x:value-of select='{path}'/>\n</x:template>")
}

const FINDING: [&str; 1] = ["Xsl/Parts/Title.xsl never-matches"];

fn findings(project: &Project, arguments: &str) -> Vec<String> {
    let output = project.run(&format!("check --format json {arguments}"));
    assert_ne!(output.code, 2, "{output:?}");
    let finding =
        |it: &serde_json::Value| format!("{} {}", it["file"], it["code"]).replace('"', "");
    output.json().iter().map(finding).collect()
}

#[test]
fn wildcards_are_expanded_in_the_names_of_files_alone() {
    let project = project().file("[1]/b.xml", "<b/>").file("[1]/a.xml", "<a/>");
    project.write("[1]/.hidden.xml", "<c/>");
    assert_eq!(findings(&project, "Xsl/*.xsl"), FINDING);
    assert_eq!(findings(&project, "**/Ti?le.xsl"), FINDING);
    project.run("query * [1]/*.xml").check(expect![[r#"
        [1]/a.xml: <a/>
        [1]/b.xml: <b/>
    "#]]);
    assert_eq!(project.run("rewrite -e 'a[?x] -> c[?x]' [1]/*.xml --in-place").code, 0);
    assert_eq!(project.read("[1]/a.xml"), "<c/>");
    project.run("query * *.xml").check(expect![[r#"
        --- stderr
        error: *.xml: cannot read the file: there is no such file
        --- exit 2
    "#]]);
}

#[test]
fn paths_are_printed_with_forward_slashes() {
    let project = project().file("a/b/c.pleach", "query  q=1");
    assert_eq!(findings(&project, ""), FINDING);
    assert!(project.run("check --diff").stdout.starts_with("--- Xsl/Parts/Title.xsl\n"));
    assert_eq!(project.run("fmt --check").stdout, "a/b/c.pleach is not formatted\n");
    project.run("check --write-baseline a/known.txt");
    assert!(project.read("a/known.txt").contains("\n../Xsl/Parts/Title.xsl\t"));
}

/// The expression is longer than the surroundings that a fingerprint takes in.
#[test]
fn a_baseline_holds_for_a_checkout_with_other_line_ends() {
    let padding = "title |\n".repeat(400);
    let stylesheet = xslt(&selecting(&format!("{padding} titel | {padding} title")));
    let project = project().file("Xsl/Parts/Title.xsl", stylesheet);
    assert_eq!(findings(&project, ""), FINDING);
    project.run("check --write-baseline known.txt");
    for name in ["Xsl/Parts/Title.xsl", "Dtd/a.dtd", "pleach.toml", "known.txt"] {
        project.write(name, project.read(name).replace('\n', "\r\n"));
    }
    assert_eq!(findings(&project, "--baseline known.txt"), [""; 0]);
}

/// Windows PowerShell writes all that is redirected with `>` as UTF-16, whatever it declares.
#[test]
fn files_that_powershell_wrote_are_read() {
    let redirected = |text: &str| {
        let text = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))
    };
    let project = project();
    project.run("check --write-baseline known.txt");
    for name in ["pleach.toml", "known.txt", "Dtd/a.dtd", "Xsl/Parts/Title.xsl"] {
        project.write(name, redirected(&project.read(name)));
    }
    assert_eq!(findings(&project, ""), FINDING);
    assert_eq!(findings(&project, "--baseline known.txt"), [""; 0]);

    project.write(
        "a.xml",
        redirected("<?xml version='1.0' encoding='UTF-8'?><a><title>é</title></a>\n"),
    );
    project.write("types.pleach", redirected(&project.run("schema infer a.xml").stdout));
    assert_eq!(project.run("validate --schema types.pleach a.xml").code, 0);
    assert_eq!(project.run("query string(//title) a.xml").stdout, "é\n");
}

#[test]
fn a_folder_is_no_file() {
    project().run("schema show Dtd").check(expect![[r#"
        --- stderr
        error: Dtd: cannot read the file: it is a folder
        --- exit 2
    "#]]);
}
