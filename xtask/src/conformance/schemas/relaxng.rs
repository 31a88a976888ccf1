//! James Clark's suites for RELAX NG: the specification, the compact syntax, and XSD's datatypes.

use std::{fs, path::Path};

use anyhow::{Context, Result};
use pleach_schema::load_all;
use pleach_xml::{Loader, Resource, escape_attribute, escape_text};
use roxmltree::Node;

use super::{Row, first_error, is_dangling, whole};

pub(super) fn run(suite: &Path, loader: &Loader, typed: &mut Row) -> Result<Vec<Row>> {
    let scratch = tempfile::tempdir()?;
    let mut instances = Row::new("relaxng-spectest, instances", 100);
    let mut correct = Row::new("relaxng-spectest, correct schemas", 100);
    let mut incorrect = Row::new("relaxng-spectest, incorrect schemas", 90);
    let index = loader.document(Resource::File(&suite.join("spectest.xml")))?;
    for (number, case) in
        (1..).zip(index.tree().descendants().filter(|it| it.has_tag_name("testCase")))
    {
        let (name, folder) = (number.to_string(), scratch.path().join(number.to_string()));
        write_resources(case, &folder)?;
        let source =
            child(case, "correct").or(child(case, "incorrect")).context("a case has no schema")?;
        fs::write(folder.join("schema.rng"), lifted(source))?;
        let schema = whole(load_all(&[folder.join("schema.rng")], loader));
        let is_correct = source.has_tag_name("correct");
        if is_correct { &mut correct } else { &mut incorrect }.verdict(
            &name,
            is_correct,
            schema.clone().err(),
        );
        for instance in
            case.children().filter(|it| it.has_tag_name("valid") || it.has_tag_name("invalid"))
        {
            let file = folder.join("instance.xml");
            fs::write(&file, lifted(instance))?;
            match &schema {
                Ok(schema) => instances.verdict(
                    &name,
                    instance.has_tag_name("valid"),
                    first_error(schema, loader, &file, &name, typed)?,
                ),
                Err(_) => instances.count(&name, Some("the schema is refused".to_owned())),
            }
        }
    }
    let (compact, datatypes) =
        (compact(suite, loader, scratch.path())?, datatypes(suite, loader, scratch.path(), typed)?);
    Ok(vec![instances, correct, incorrect, compact, datatypes])
}

/// A schema in the compact syntax must give the same types as its translation, or fail as it does.
fn compact(suite: &Path, loader: &Loader, scratch: &Path) -> Result<Row> {
    let mut row = Row::new("relaxng-spectest, compact syntax like its XML", 100);
    let index = loader.document(Resource::File(&suite.join("compacttest.xml")))?;
    for (number, case) in
        (1..).zip(index.tree().descendants().filter(|it| it.has_tag_name("testCase")))
    {
        let (Some(compact), Some(xml)) = (child(case, "compact"), child(case, "xml")) else {
            continue;
        };
        let types = |holder: Node, file: &str| -> Result<_> {
            let folder = scratch.join(format!("{number}-{file}"));
            write_resources(holder, &folder)?;
            fs::write(
                folder.join(file),
                lifted(child(holder, "correct").context("a case has no schema")?),
            )?;
            Ok(whole(load_all(&[folder.join(file)], loader))
                .and_then(|schema| Ok(schema.types("s", None)?.table)))
        };
        let miss = match (types(compact, "schema.rnc")?, types(xml, "schema.rng")?) {
            (Ok(compact), Ok(xml)) => (compact != xml).then(|| "other types".to_owned()),
            (Err(_), Err(_)) => None,
            (Err(problem), _) | (_, Err(problem)) => {
                Some(format!("only one is refused ({problem})"))
            }
        };
        row.count(&number.to_string(), miss);
    }
    Ok(row)
}

fn datatypes(suite: &Path, loader: &Loader, scratch: &Path, typed: &mut Row) -> Result<Row> {
    let mut row = Row::new("relaxng-spectest, lexical forms of datatypes", 95);
    let index = loader.document(Resource::File(&suite.join("xsdtest.xml")))?;
    let (schema_file, file) = (scratch.join("datatype.rnc"), scratch.join("value.xml"));
    for datatype in index.tree().descendants().filter(|it| it.has_tag_name("datatype")) {
        let name = datatype.attribute("name").unwrap_or_default();
        fs::write(&schema_file, format!("element valid|invalid {{ xsd:{name} }}"))?;
        let schema = whole(load_all(&[&schema_file], loader));
        for value in
            datatype.children().filter(|it| it.has_tag_name("valid") || it.has_tag_name("invalid"))
        {
            let case = format!("{name} {:?}", value.text().unwrap_or_default());
            let mut text = value
                .attribute("internalSubset")
                .map(|it| format!("<!DOCTYPE valid [{it}]>"))
                .unwrap_or_default();
            write_element(value, false, &mut text);
            fs::write(&file, text)?;
            match &schema {
                // A reference needs its ID in a document.
                Ok(schema) => row.verdict(
                    &case,
                    value.has_tag_name("valid"),
                    first_error(schema, loader, &file, &case, typed)?.filter(|it| !is_dangling(it)),
                ),
                Err(problem) => row.count(&case, Some(problem.clone())),
            }
        }
    }
    Ok(row)
}

fn child<'a, 'i>(parent: Node<'a, 'i>, name: &str) -> Option<Node<'a, 'i>> {
    parent.children().find(|child| child.has_tag_name(name))
}

fn write_resources(holder: Node, folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)?;
    for child in holder.children() {
        match (child.tag_name().name(), child.attribute("name")) {
            ("resource", Some(name)) => fs::write(folder.join(name), lifted(child))?,
            ("dir", Some(name)) => write_resources(child, &folder.join(name))?,
            _ => {}
        }
    }
    Ok(())
}

/// The one element inside `holder` as a document, or else its text.
fn lifted(holder: Node) -> String {
    let mut text = String::new();
    match holder.first_element_child() {
        Some(root) => write_element(root, true, &mut text),
        None => text.extend(holder.children().filter_map(|child| child.text())),
    }
    text
}

fn write_element(element: Node, with_attributes: bool, out: &mut String) {
    let prefixed = |prefix: Option<&str>, local: &str| {
        prefix.map_or(local.to_owned(), |prefix| format!("{prefix}:{local}"))
    };
    let uri =
        element.tag_name().namespace().filter(|&uri| element.default_namespace() != Some(uri));
    let name = prefixed(uri.and_then(|uri| element.lookup_prefix(uri)), element.tag_name().name());
    *out += &format!("<{name}");
    for binding in element.namespaces() {
        let declared =
            binding.name().map_or("xmlns".to_owned(), |prefix| format!("xmlns:{prefix}"));
        *out += &format!(" {declared}=\"{}\"", escape_attribute(binding.uri(), '"'));
    }
    for attribute in element.attributes().filter(|_| with_attributes) {
        let prefix = attribute.namespace().map(|uri| {
            element
                .namespaces()
                .filter(|it| it.uri() == uri)
                .find_map(|it| it.name())
                .unwrap_or("xml")
        });
        *out += &format!(
            " {}=\"{}\"",
            prefixed(prefix, attribute.name()),
            escape_attribute(attribute.value(), '"')
        );
    }
    out.push('>');
    for child in element.children() {
        match child.node_type() {
            roxmltree::NodeType::Element => write_element(child, true, out),
            roxmltree::NodeType::Text => *out += &escape_text(child.text().unwrap_or_default()),
            _ => *out += "<?aside?>",
        }
    }
    *out += &format!("</{name}>");
}
