mod dtd;
mod learn;
mod limits;
mod oracles;
mod relaxng;
mod xsd;

use std::fmt::Write;

use expect_test::Expect;
use pleach_ir::{Definitions, Printer};
use pleach_xml::{Document, Loader, Resource};

use crate::{Loaded, Schema, Types, load};

/// Writes the files into a folder, and loads the first.
fn load_files(files: &[(&str, impl AsRef<[u8]>)]) -> Loaded {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files.iter() {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    load(&folder.path().join(files[0].0))
}

#[track_caller]
fn schema(files: &[(&str, &str)]) -> Schema {
    let loaded = load_files(files);
    assert_eq!(loaded.problems, []);
    loaded.schema.unwrap()
}

fn source(types: &Types) -> String {
    let mut printer = Printer::new(&types.namespaces);
    types.table.patterns().map(|(name, it)| format!("{name} = {}\n", printer.pattern(it))).collect()
}

fn definitions(types: &Types) -> Definitions {
    let mut definitions = Definitions::default();
    definitions.push(types.table.clone());
    definitions
}

/// The `xsi:` attributes that every element of an XSD may have are left out.
#[track_caller]
fn check_types(files: &[(&str, &str)], expect: Expect) {
    let source = source(&schema(files).types("s", None).unwrap());
    let usual = ["(@xsi:schemaLocation?, @xsi:noNamespaceSchemaLocation?)", "@xsi:type?"];
    let short = usual.iter().fold(source, |source, item| {
        source.replace(&format!("{item}, "), "").replace(&format!(", {item}"), "").replace(item, "")
    });
    expect.assert_eq(&short);
}

/// Each error after the text that it points at. A tree and a stream must give the same.
#[track_caller]
fn check_errors(schema: &Schema, documents: &[&str], expect: Expect) {
    let (mut validator, mut all) = (schema.validator(), String::new());
    for &text in documents {
        let errors = validator.validate(&Document::parse(text).unwrap());
        let streamed =
            validator.validate_stream(&Loader::default(), Resource::from(text), &mut |_| {});
        assert_eq!(streamed.unwrap(), errors);
        writeln!(all, "{}", if errors.is_empty() { "valid" } else { "invalid" }).unwrap();
        for it in errors.iter() {
            writeln!(all, "  {}: {}", &text[it.range.clone()], it.message).unwrap();
        }
    }
    expect.assert_eq(&all);
}

fn problems(loaded: &Loaded) -> String {
    let lines = loaded.problems.iter().map(|problem| {
        let Some(place) = &problem.place else { return format!("{}\n", problem.message) };
        let (name, folder) =
            (place.path.file_name().unwrap().display(), place.path.with_file_name(""));
        let (message, (line, column)) =
            (problem.message.replace(folder.to_str().unwrap(), ""), place.line_column());
        format!("{name}:{line}:{column}: {message}\n")
    });
    lines.collect()
}

#[track_caller]
fn check_problems(files: &[(&str, &str)], expect: Expect) {
    expect.assert_eq(&problems(&load_files(files)));
}

#[test]
fn every_kind_of_schema_gives_its_attributes_defaults() {
    let annotations = "http://relaxng.org/ns/compatibility/annotations/1.0";
    let element = "<xs:element name='r'><xs:complexType><xs:attribute name='k' fixed='x'/><xs:attribute name='m'/></xs:complexType></xs:element>";
    let files = [
        ("a.dtd", "<!ELEMENT r EMPTY><!ATTLIST r k CDATA 'x' m CDATA #IMPLIED>".to_owned()),
        ("a.xsd", xsd::xsd("", element)),
        (
            "a.rnc",
            format!(
                "namespace a = '{annotations}' element r {{ [a:defaultValue='x'] attribute k {{ text }}? }}"
            ),
        ),
        (
            "a.rng",
            format!(
                "<element name='r' xmlns='{}' xmlns:a='{annotations}'><optional><attribute name='k' a:defaultValue='x'/></optional></element>",
                crate::relaxng::NAMESPACE
            ),
        ),
    ];
    for (name, text) in files {
        let defaults = schema(&[(name, &text)]).types("s", None).unwrap().attribute_defaults("s.r");
        assert_eq!(defaults, [(pleach_ir::Name::new("", "k"), "x".into())], "{name}");
    }
}
