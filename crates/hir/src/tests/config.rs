//! `pleach.toml`, silencing comments, schemas and samples.

use expect_test::expect;

use super::{Fixture, check, check_contacts};

#[test]
fn severities() {
    check(
        "param p\nquery q = //@a/b\n--- pleach.toml\n[diagnostics]\nunused = \"off\"\nnever-matches = \"error\"",
        expect![[r#"
            error never-matches at «b»: `b` never matches here. An `@a` holds no elements
        "#]],
    );
}

#[test]
fn mistakes_in_the_configuration() {
    check(
        r#"
--- pleach.toml
inputs = 1
[[input]]
files = "*.xsl"
shema = "a.dtd"
[[input]]
files = ["*.xsl"]
[[input]]
files = ["[", 3]
like = "none/*.xml"
[diagnostics]
unusd = "off"
unused = "warn"
syntax = false"#,
        expect![[r#"
            pleach.toml: error bad-config at «inputs»: there is no key `inputs`. Did you mean `input`?
              -> input = 1
            pleach.toml: error bad-config at «shema»: there is no key `shema`. Did you mean `schema`?
              -> schema = "a.dtd"
            pleach.toml: error bad-config at «[[input]]»: this input needs a `schema`, or samples in `like`
            pleach.toml: error bad-config at «"["»: `[` is no valid glob: unclosed character class; missing ']'
            pleach.toml: error bad-config at «3»: expected a string, found an integer
            pleach.toml: error bad-config at «"none/*.xml"»: no sample matches `none/*.xml`
            pleach.toml: error bad-config at «unusd»: there is no diagnostic `unusd`. Did you mean `unused`?
              -> unused = "off"
            pleach.toml: error bad-config at «warn»: there is no severity `warn`. The choices are `off`, `hint`, `warning` and `error`
            pleach.toml: error bad-config at «false»: expected a string, found a boolean
        "#]],
    );
    check(
        "\n--- pleach.toml\n[[input]\n",
        expect![[r#"
        pleach.toml: error bad-config at «»: unclosed array table, expected `]`
    "#]],
    );
}

#[test]
fn a_listed_file_takes_the_configured_input_and_several_schemas_are_a_union() {
    check(
        r#"query old = /r/a
query new = /r/b
query neither = /r/c
--- pleach.toml
[[input]]
files = ["*.pleach"]
schema = ["1.dtd", "2.dtd"]
root = "r"
--- 1.dtd
<!ELEMENT r (a)> <!ELEMENT a EMPTY>
--- 2.dtd
<!ELEMENT r (b)> <!ELEMENT b EMPTY>"#,
        expect![[r#"
            warning never-matches at «c»: `c` never matches here. An `r` holds `a` and `b`. Did you mean `a`?
              -> query neither = /r/a
        "#]],
    );
}

#[test]
fn comments_silence_warnings_but_not_errors() {
    check_contacts(
        r#"# pleach: allow never-matches because it is planned
query a = //fax
query b = //fax  # pleach: allow unused, never-matches
query c = //fax[. = "pleach: allow never-matches"]
query d = //fax  # pleach: allow never-match
query e = $nope  # pleach: allow undefined-name"#,
        expect![[r#"
            warning never-matches at «fax»: `fax` never matches here. The schema has this name nowhere
            warning never-matches at «fax»: `fax` never matches here. The schema has this name nowhere
            warning bad-config at «never-match»: there is no diagnostic `never-match` to allow. Did you mean `never-matches`?
              -> query d = //fax  # pleach: allow never-matches
            error undefined-name at «nope»: `$nope` is not defined. Declare it with `param nope` or `query nope = ...`
        "#]],
    );
}

#[test]
fn a_broken_schema_is_reported_once_and_proves_nothing() {
    let source = "schema s = \"a.dtd\"\ninput s.r\nquery q: s.gone = //gone\nquery t = //@a/b";
    check(
        source,
        expect![[r#"
            error bad-schema at «"a.dtd"»: cannot read `a.dtd`: there is no such file
            warning never-matches at «b»: `b` never matches here. An `@a` holds no elements
        "#]],
    );
    check(
        &format!("{source}\n--- a.dtd\n<!ELEMENT r (a)>\n<!ELEMENT a (b,>"),
        expect![[r#"
            warning never-matches at «b»: `b` never matches here. An `@a` holds no elements
            a.dtd: error bad-schema at «>»: expected an element's name or `(`, found `>`
        "#]],
    );
}

#[test]
fn samples_are_checked_against_the_input() {
    check_contacts(
        "sample \"data/*.xml\"\nsample \"gone.xml\"\n--- data/a.xml\n<contacts/>\n--- data/b.xml\n<contacts><pet/></contacts>\n--- data/c.xml\n<contacts>",
        expect![[r#"
            error invalid-document at «"gone.xml"»: cannot read `gone.xml`: there is no such file
            c.xml: error invalid-document at «»: the file ends, but `<contacts>` from line 1 is still open. Add `</contacts>`
            b.xml: error invalid-document at «pet»: `pet` is not allowed here in `contacts`; expected `person`, or its end
        "#]],
    );
}

#[test]
fn a_folder_stands_for_its_xml_files_and_an_empty_name_for_none() {
    let fixture = Fixture::new(
        "sample \"[d]\"\nquery q = /r/b\n--- [d]/x/a.xml\n<r><a/></r>\n--- [d]/b.txt\nb",
    );
    assert_eq!(fixture.codes(), ["never-matches"]);
    assert_eq!(Fixture::new("sample \"\"").codes(), ["invalid-document"]);
}

#[test]
fn without_an_input_it_is_learned_from_the_samples() {
    check(
        "sample \"a.xml\"\nquery q = /r/itme\n--- a.xml\n<r><item/></r>",
        expect![[r#"
            warning never-matches at «itme»: `itme` never matches here. An `r` holds `item`. This speaks of the samples, from which the input type is inferred. Did you mean `item`?
              -> query q = /r/item
        "#]],
    );
    check(
        "sample \"a.xml\"\ntype Item = other{}\nquery q: Item = /r/item\n--- a.xml\n<r><item/></r>",
        expect![[r#"
            error type-mismatch at «Item»: not every result is of type `Item`. The result `/r[1]/item[1]` in the example is not. This speaks of the samples, from which the input type is inferred. Example:
            <r><item/></r>
        "#]],
    );
}

#[test]
fn changes_on_disk_take_effect() {
    let mut fixture = Fixture::new(
        "schema s = \"a.dtd\"\ninput s\nsample \"*.xml\"\nquery q = //b\n--- a.dtd\n<!ENTITY % m SYSTEM \"m.ent\"> %m;\n--- a.xml\n<r/>",
    );
    assert_eq!(fixture.codes(), ["bad-schema"]);
    fixture.save("m.ent", "<!ELEMENT r EMPTY>");
    assert_eq!(fixture.codes(), ["never-matches"]);
    fixture.save("b.xml", "<r><b/></r>");
    assert_eq!(fixture.codes(), ["never-matches", "invalid-document"]);
    fixture.save("pleach.toml", "[diagnostics]\nnever-matches = \"off\"");
    assert_eq!(fixture.codes(), ["invalid-document"]);
    fixture.save("m.ent", "<!ELEMENT r (b?)> <!ELEMENT b EMPTY>");
    assert_eq!(fixture.codes(), [""; 0]);
}

#[test]
fn results_on_the_samples() {
    let fixture = Fixture::new(
        r#"sample "*.xml"
param k = "1"
param unset
query nodes = //a[@k = $k]
query value = count(//a)
query rows = //a[?a]/@k[?k]
match m = r{any, a{@k as k}, any}
query cannot = //a[@k = $unset]
--- 1.xml
<r><a k="1"/> <a k="2"/></r>
--- 2.xml
<r><a
   k="1"/></r>"#,
    );
    let (db, mut text) = (&fixture.db, String::new());
    for &item in &crate::items(db, crate::Db::file(db, &fixture.path("main.pleach")))[3..] {
        let results = crate::sample_results(db, item).map(|results| {
            (
                results.count,
                results
                    .first
                    .iter()
                    .map(|hit| &hit.snippet)
                    .cloned()
                    .collect::<Vec<_>>()
                    .join("; "),
            )
        });
        text += &results.map_or("none\n".to_owned(), |(count, hits)| format!("{count}: {hits}\n"));
    }
    expect![[r#"
        2: <a k="1"/>; <a k="1"/>
        2: 2; 1
        3: a = <a k="1"/>, k = k="1"; a = <a k="2"/>, k = k="2"; a = <a k="1"/>, k = k="1"
        3: k = k="1"; k = k="2"; k = k="1"
        none
    "#]]
    .assert_eq(&text);
}
