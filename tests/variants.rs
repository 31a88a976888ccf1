//! Files as other systems save them give the same findings, and `--fix` keeps their form.

use crate::support::Project;

const DTD: &str = "<!ELEMENT shop (item*)> <!ELEMENT item (price)> <!ELEMENT price (#PCDATA)>";
const CHECK: &str = "check --schema shop.dtd --root shop";

/// Each has one typo, after a comment and a letter that is not ASCII.
const FILES: [(&str, &str); 6] = [
    (
        "a.xsl",
        "<?xml version='1.0' encoding='NAME'?>\n<!-- é -->\n<stylesheet version='1.0' \
         xmlns='http://www.w3.org/1999/XSL/Transform'>\n<template match='item[. = \"é\"]'>\
         <value-of select='\nprise'/></template></stylesheet>\n",
    ),
    (
        "a.sch",
        "<?xml version='1.0' encoding='NAME'?>\n<!-- é -->\n\
         <schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern>\n<rule context='item'>\
         <assert test='. = \"é\" or\nprise'/></rule></pattern></schema>\n",
    ),
    ("a.py", "# é\ndef f(e):\n    e.xpath('''//item[. = \"é\"]\n/prise''')\n"),
    (
        "A.java",
        "// é\nclass A {\n  Object a = e.selectNodes(\"//item[. = 'é']\"\n+ \"/prise\");\n}\n",
    ),
    ("A.cs", "// é\ne.SelectNodes(@\"//item[. = 'é']\n/prise\");\n"),
    ("a.js", "// é\nxpath.select(`//item[. = 'é']\n/prise`, e);\n"),
];

/// With each kind of line end, and in each common encoding.
fn variants(text: &str) -> [Vec<u8>; 4] {
    let form = |end: &str, name: &str| text.replace('\n', end).replace("NAME", name);
    let marked = |text: String| format!("\u{FEFF}{text}");
    [
        form("\r", "UTF-8").into_bytes(),
        marked(form("\r\n", "UTF-8")).into_bytes(),
        marked(form("\r\n", "UTF-16")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        form("\n", "ISO-8859-1").chars().map(|it| it as u8).collect(),
    ]
}

#[test]
fn a_fix_changes_nothing_but_the_typo() {
    for (name, text) in FILES {
        let fixed = variants(&text.replace("prise", "price"));
        for (before, after) in variants(text).into_iter().zip(fixed) {
            let project = Project::new().file("shop.dtd", DTD).file(name, before);
            let output = project.run(&format!("{CHECK} --fix {name}"));
            assert_eq!((output.code, project.bytes(name)), (0, after), "{name}: {output:?}");
        }
    }
}

#[test]
fn a_baseline_hides_its_findings_however_it_is_saved() {
    let (name, text) = FILES[2];
    let project = Project::new().file("shop.dtd", DTD).file(name, text);
    project.run(&format!("{CHECK} --write-baseline known.txt {name}"));
    for baseline in variants(&project.read("known.txt")) {
        project.write("known.txt", baseline);
        let output = project.run(&format!("{CHECK} --strict --baseline known.txt {name}"));
        assert!(output.code == 0 && output.stderr.contains("hides 1 finding"), "{output:?}");
    }
}
