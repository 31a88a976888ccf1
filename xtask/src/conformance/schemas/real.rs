//! Real schemas with their documents.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use anyhow::Result;
use pleach_ir::{Axis, Definitions, Expr, Name, NameClass, NodeTest, Start, Step};
use pleach_paths::{Analysis, At, FindingKind, Input, Search, View};
use pleach_schema::load_all;
use pleach_xml::{Document, Loader, Resource};

use super::{Row, columns, first_error, is_dangling, whole};

const DOCBOOK: &str = r#"<book xmlns="http://docbook.org/ns/docbook" xmlns:xlink="http://www.w3.org/1999/xlink" version="5.0">
  <info><title>Paths</title><author><personname>A. Writer</personname></author></info>
  <chapter xml:id="one">
    <title>One</title>
    <para>See <link xlink:href="two.xml">this</link> and <xref linkend="one"/>.</para>
    <section><title>Lists</title><itemizedlist mark="dash"><listitem><para>An item</para></listitem></itemizedlist></section>
  </chapter>
</book>"#;

/// Steps from the document node: whether each is to an attribute, and its name unless it is text.
type NodePath = Vec<(bool, Option<Name>)>;

pub(super) fn run(suites: &Path, loader: &Loader, typed: &mut Row) -> Result<[Row; 3]> {
    let mut documents = BTreeMap::<PathBuf, Vec<PathBuf>>::new();
    for name in ["jats", "maven", "mondial", "tei", "ubl", "xmark"] {
        let folder = suites.join(format!("real-{name}"));
        for line in fs::read_to_string(folder.join("verdicts.tsv"))?.lines().skip(1) {
            let [schema, document, verdict] = columns(line)?;
            anyhow::ensure!(verdict.starts_with("valid"), "unknown verdict: {line}");
            documents.entry(folder.join(schema)).or_default().push(folder.join(document));
        }
    }
    let scratch = tempfile::tempdir()?;
    let book = scratch.path().join("docbook.xml");
    fs::write(&book, DOCBOOK)?;
    for file in ["5.0/docbook.rng", "5.0/docbook.rnc", "5.0/docbook.xsd", "5.0/docbook.dtd"] {
        documents.insert(crate::debian_file("docbook5-xml", file)?, vec![book.clone()]);
    }

    let mut verdicts = Row::new("real documents", 100);
    let mut alive = Row::new("paths to their nodes that are not called dead", 100);
    let mut examples =
        Row::new("examples for their declared elements that are valid, but for IDREFs", 100);
    for (schema_file, documents) in documents {
        let name =
            |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let schema = whole(load_all(&[&schema_file], loader))
            .map_err(|problem| anyhow::anyhow!("{}: {problem}", name(&schema_file)))?;
        let mut paths = BTreeSet::new();
        for file in &documents {
            let case = format!("{} with {}", name(file), name(&schema_file));
            verdicts.verdict(&case, true, first_error(&schema, loader, file, &case, typed)?);
            add_paths(&loader.document(Resource::File(file))?, &mut paths);
        }
        let types = schema.types("s", None).map_err(anyhow::Error::msg)?;
        let mut definitions = Definitions::default();
        definitions.push(types.table.clone());
        let input = Input::new(&types.root(), &definitions);
        for path in paths.iter().map(expression) {
            let findings = Analysis::new(&input, &definitions).check_paths(&At::Document, &path);
            let is_dead =
                findings.iter().any(|finding| matches!(finding.kind, FindingKind::Dead(_)));
            let text = pleach_ir::Printer::new(&types.namespaces).expr(&path);
            alive.count(&text, is_dead.then(|| format!("dead in {}", name(&schema_file))));
        }
        let mut validator = schema.validator();
        let elements: BTreeSet<_> =
            paths.iter().filter_map(|path| path.last().filter(|step| !step.0)?.1.clone()).collect();
        for element in elements {
            let step =
                Step::new(Axis::Descendant, NodeTest::Name(NameClass::Name(element.clone())));
            let mut analysis =
                Analysis::new(&input, &definitions).with_namespaces([&types.namespaces]);
            let error = match analysis.example(
                &At::Document,
                &Expr::path(Start::Root, vec![step]),
                View::Declared,
            ) {
                // A smallest document may have no element that can bear the ID that it refers to.
                Search::Found(example) => {
                    let errors = validator.validate(&Document::parse(&example.xml)?);
                    errors.into_iter().map(|it| it.message).find(|it| !is_dangling(it))
                }
                // It stands only inside a wildcard, whose content the types leave open.
                Search::Impossible => continue,
                other => Some(format!("{other:?}")),
            };
            examples.verdict(&format!("{} in {}", element.local, name(&schema_file)), true, error);
        }
    }
    Ok([verdicts, alive, examples])
}

fn add_paths(document: &Document, paths: &mut BTreeSet<NodePath>) {
    let name =
        |namespace: Option<&str>, local: &str| Some(Name::new(namespace.unwrap_or(""), local));
    let mut pending = vec![(document.tree().root_element(), NodePath::new())];
    while let Some((element, mut path)) = pending.pop() {
        path.push((false, name(element.tag_name().namespace(), element.tag_name().name())));
        let attributes = element.attributes().map(|it| (true, name(it.namespace(), it.name())));
        let text = element.children().any(|child| child.is_text()).then_some((false, None));
        paths.extend(attributes.chain(text).map(|last| [&path[..], &[last]].concat()));
        pending.extend(
            element
                .children()
                .filter(|child| child.is_element())
                .map(|child| (child, path.clone())),
        );
        paths.insert(path);
    }
}

fn expression(path: &NodePath) -> Expr {
    let steps = path.iter().map(|(is_attribute, name)| {
        let test =
            name.clone().map_or(NodeTest::Text, |name| NodeTest::Name(NameClass::Name(name)));
        Step::new(if *is_attribute { Axis::Attribute } else { Axis::Child }, test)
    });
    Expr::path(Start::Root, steps.collect())
}
