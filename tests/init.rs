//! `pleach init`

use expect_test::{Expect, expect};

use crate::{
    adoption::{DTD, xslt},
    support::Project,
};

fn matching(pattern: &str) -> String {
    xslt(&format!("<x:template match='{pattern}'/>"))
}

/// Compares what is written, and makes sure that `check` can use it.
#[track_caller]
fn check(project: &Project, expect: Expect) {
    assert_eq!(project.run("init").code, 0);
    expect.assert_eq(project.read("pleach.toml").split_once("\n\n").unwrap().1);
    let output = project.run("check");
    assert_eq!(output.code, 0, "{output:?}");
}

#[test]
fn each_program_gets_a_schema_or_samples_or_a_comment() {
    let project = Project::new()
        .file("schemas/book.dtd", DTD)
        .file("schemas/other.rnc", "element other { text }")
        .file("data/book.xml", "<book><title/><chapter><tilte/></chapter></book>")
        .file("data/feed.xml", "<feed><entry/></feed>")
        .file("data/lost.xml", "<!DOCTYPE a PUBLIC '-//Lost' 'a.dtd'><a xmlns='urn:lost'><z/></a>")
        .file(
            "html/book.xsl",
            xslt("<x:include href='../lib/parts.xsl'/><x:template match='book'/>"),
        )
        .file("lib/parts.xsl", matching("chapter/tilte"))
        .file("feed.xsl", matching("feed/entry"))
        .file("lost.xsl", xslt("<x:template xmlns:l='urn:lost' match='l:a/l:b/l:c'/>"));
    check(
        &project,
        expect![[r##"
        # For `feed.xsl`, no schema here fits, and 2 of the 2 element names (100%) are in 1 sample.
        [[input]]
        files = ["feed.xsl"]
        like = ["data/feed.xml"]

        # For `html/book.xsl`, 2 of the 3 element names (66%) are in `schemas/book.dtd`.
        [[input]]
        files = ["html/book.xsl", "lib/parts.xsl"]
        schema = "schemas/book.dtd"

        # For `lost.xsl`, nothing here fits: supply the schema for `urn:lost`. The documents declare
        # `-//Lost`.
        # [[input]]
        # files = ["**/*.xsl"]
        # schema = "schema.xsd"  # or: like = ["data/*.xml"]
    "##]],
    );
    let found = project.run("check --format json").json();
    let found: Vec<_> = found.iter().map(|it| format!("{} {}", it["file"], it["code"])).collect();
    assert_eq!(found, [r#""lib/parts.xsl" "never-matches""#, r#""lost.xsl" "no-schema""#]);

    assert_eq!(project.run("init").code, 2);
    project.write("pleach.toml", "[[broken");
    assert_eq!(project.run("init --force --schema schemas/book.dtd").code, 0);
    let written = project.read("pleach.toml");
    expect![[r#"
        [[input]]
        files = ["feed.xsl", "html/book.xsl", "lib/parts.xsl"]
        schema = "schemas/book.dtd"

        # For `lost.xsl`, nothing here fits: supply the schema for `urn:lost`.
        # [[input]]
        # files = ["**/*.xsl"]
        # schema = "schema.xsd"  # or: like = ["data/*.xml"]
    "#]]
    .assert_eq(written.split_once("\n\n").unwrap().1);
}

#[test]
fn tables_wrappers_fragments_and_outputs_are_no_samples() {
    let body = "<x:variable name='codes' select=\"document('codes.xml')\"/>
        <x:template match='/order'><x:copy-of select='line/item/qty | $codes/maps/a/b/c/d'/></x:template>";
    let order = "<order><line><item><qty/></item></line></order>";
    let project = Project::new()
        .file("a.xsl", xslt(body))
        .file("codes.xml", "<maps><a><b><c><d/></c></b></a></maps>")
        .file("data/case.xml", format!("<suite><case>{order}</case></suite>"))
        .file("data/line.xml", "<line><item><qty/></item></line>")
        .file("data/broken.xml", "<order><line>")
        .file("data/order.xml", order)
        .file("expected/order.xml", order);
    check(
        &project,
        expect![[r##"
        # For `a.xsl`, no schema here fits, and 4 of the 4 element names (100%) are in 1 sample.
        [[input]]
        files = ["**/*.xsl"]
        like = ["data/order.xml"]
    "##]],
    );
}

#[test]
fn of_equal_schemas_it_takes_the_declared_one_and_else_the_nearest() {
    let part = |it| (format!("a/{it}.rnc"), format!("element e{it} {{ empty }}"));
    let project = (0..120).map(part).fold(Project::new(), |it, (name, text)| it.file(&name, text));
    let project = project
        .file("v1/book.dtd", DTD)
        .file("v2/book.dtd", DTD)
        .file("v2/a.xsl", matching("book/chapter"));
    // It would be the nearest and the first, if it could be loaded.
    project.write("v2/a.dtd", format!("{DTD}<!ELEMENT"));
    assert_eq!(project.run("init").code, 0);
    assert!(project.read("pleach.toml").ends_with("schema = \"v2/book.dtd\"\n"));
    for document in [
        "<!DOCTYPE book SYSTEM 'v1/book.dtd'><book/>",
        "<?xml-model href='v1/book.dtd'?><book/>",
        "<book xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:noNamespaceSchemaLocation='v1/book.dtd'/>",
    ] {
        project.write("in.xml", document);
        assert!(project.run("init --force").stderr.contains("`in.xml` declares it"));
        assert!(project.read("pleach.toml").ends_with("schema = \"v1/book.dtd\"\n"));
    }
}

#[test]
fn a_family_of_schemas_gives_one_for_each_root_and_rules_in_a_schema_are_found() {
    let xsd = |body: &str| {
        format!(
            "<s:schema xmlns:s='http://www.w3.org/2001/XMLSchema' xmlns='urn:a' targetNamespace='urn:a'>{body}</s:schema>"
        )
    };
    let main = |root: &str| {
        xsd(&format!(
            "<s:include schemaLocation='../common.xsd'/><s:element name='{root}'><s:complexType>
            <s:choice><s:element ref='id'/><s:element ref='line'/></s:choice></s:complexType></s:element>"
        ))
    };
    let rules = r#"<element xmlns="http://relaxng.org/ns/structure/1.0" name="note"><empty/>
        <pattern xmlns="http://purl.oclc.org/dsdl/schematron"><rule context="note"/></pattern></element>"#;
    let project = Project::new()
        .file("xsd/common.xsd", xsd("<s:element name='id'/><s:element name='line'/>"))
        .file("note.rng", rules)
        .file(
            "a.xsl",
            xslt("<x:template xmlns:a='urn:a' match='a:Invoice/a:id | a:Order/a:line'/>"),
        );
    for root in ["Invoice", "Order", "Quotation"] {
        project.write(&format!("xsd/main/{root}.xsd"), main(root));
    }
    check(
        &project,
        expect![[r##"
        # For `a.xsl`, 4 of the 4 element names (100%) are in `xsd/main/Invoice.xsd` or
        # `xsd/main/Order.xsd`.
        [[input]]
        files = ["a.xsl"]
        schema = ["xsd/main/Invoice.xsd", "xsd/main/Order.xsd"]

        # `note.rng` is a schema with Schematron rules in it.
        [[input]]
        files = ["note.rng"]
        schema = "note.rng"
    "##]],
    );
}

#[test]
fn it_finds_what_uris_stand_for_and_leaves_out_tests() {
    let catalog = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>
        <uri name='urn:shared' uri='lib/shared.xsl'/></catalog>";
    let imports = "<x:import href='plugin:base:xsl/b.xsl'/><x:import href='urn:shared'/>";
    let project = Project::new()
        .file("book.dtd", DTD)
        .file("catalog.xml", catalog)
        .file("lib/shared.xsl", matching("book"))
        .file(
            "plugins/base/xsl/b.xsl",
            xslt(r#"<x:template match="*[contains(., ' topic/para ')]"/>"#),
        )
        .file("plugins/html/a.xsl", xslt(imports))
        .file("src/test/broken.xsl", matching("book["));
    check(
        &project,
        expect![[r##"
        # Not checked: tests.
        exclude = ["src/test"]

        catalogs = ["catalog.xml"]

        [uris]
        "plugin:base:" = "plugins/base/"

        # For `plugins/html/a.xsl`, 2 of the 2 element names (100%) are in `book.dtd`.
        [[input]]
        files = ["**/*.xsl"]
        schema = "book.dtd"
    "##]],
    );
}

#[test]
fn globs_take_each_program_and_no_other() {
    let project = Project::new()
        .file("book.dtd", DTD)
        .file("feed.rnc", "element feed { element entry { empty } }");
    for name in ["a/to", "b/to", "c/to", "c/x/y", "c/x/z/z", "d/[e]", "d/f", "d/g", "d/h"] {
        project.write(&format!("{name}.xsl"), matching("feed/entry"));
    }
    for name in "a/from b/from c/from d/from e/a e/b e/c e/d e/e e/f".split(' ') {
        project.write(&format!("{name}.xsl"), matching("book/title"));
    }
    check(
        &project,
        expect![[r##"
        # For `a/to.xsl` and 8 more, 2 of the 2 element names (100%) are in `feed.rnc`.
        [[input]]
        files = ["c/x/**/*.xsl", "d/{[[]e[]],f,g,h}.xsl", "{a,b,c}/to.xsl"]
        schema = "feed.rnc"

        # For `a/from.xsl` and 9 more, 2 of the 2 element names (100%) are in `book.dtd`.
        [[input]]
        files = ["**/*.xsl"]
        schema = "book.dtd"
    "##]],
    );
    assert!(project.run("check").stderr.ends_with("no problems.\n"));
}

#[test]
fn a_converter_does_not_get_the_schema_of_its_result() {
    let converter = |pattern: &str| {
        xslt(&format!("<x:output doctype-system='../book.dtd'/><x:template match='{pattern}'/>"))
    };
    let project = Project::new()
        .file("book.dtd", DTD)
        .file("old.xml", "<book><header><title/></header><chapter/></book>")
        .file("tidy.xsl", converter("book/chapter/title"))
        .file("upgrade.xsl", converter("book/header/title | chapter"));
    check(
        &project,
        expect![[r##"
        # For `upgrade.xsl`, no schema here fits, and 4 of the 4 element names (100%) are in 1 sample.
        [[input]]
        files = ["upgrade.xsl"]
        like = ["**/*.xml"]

        # For `tidy.xsl`, 3 of the 3 element names (100%) are in `book.dtd`.
        [[input]]
        files = ["**/*.xsl"]
        schema = "book.dtd"
    "##]],
    );
}

#[test]
fn a_few_names_do_not_fit_a_schema_that_lacks_their_root() {
    let project = Project::new()
        .file("book.dtd", DTD)
        .file("index.xml", "<index><chapter><title/></chapter></index>")
        .file("book.xsl", matching("book/chapter/title | para"))
        .file("index.xsl", matching("/index/chapter/title"));
    check(
        &project,
        expect![[r##"
        # For `book.xsl`, 4 of the 4 element names (100%) are in `book.dtd`.
        [[input]]
        files = ["book.xsl"]
        schema = "book.dtd"

        # For `index.xsl`, no schema here fits, and 3 of the 3 element names (100%) are in 1 sample.
        [[input]]
        files = ["**/*.xsl"]
        like = ["**/*.xml"]
    "##]],
    );
}
