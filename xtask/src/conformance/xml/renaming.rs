//! Rewriting real documents: a renaming changes just the names, and its inverse restores each byte.

use std::{collections::BTreeSet, fs, path::Path};

use anyhow::{Result, ensure};
use pleach_eval::StaticContext;
use pleach_lower::fixture::File;
use pleach_rewrite::{Options, Rewriter};
use pleach_xml::{Decoded, Document, Kind, Loader, Node, Resource, Tree};

const SUFFIX: &str = "-renamed";

/// How many of a document's names get a rule.
const NAMES: usize = 12;

pub(super) fn run(suites: &Path) -> Result<()> {
    let loader = Loader::default();
    let (mut documents, mut renamed) = (0, 0);
    for suite in ["jats", "maven", "mondial", "tei", "ubl", "xmark"] {
        let suite = suites.join(format!("real-{suite}"));
        let index = fs::read_to_string(suite.join("verdicts.tsv"))?;
        for file in index.lines().skip(1).filter_map(|line| line.split('\t').nth(1)) {
            let path = suite.join(file);
            let before = loader.document(Resource::File(&path))?;
            let names = names(&before);
            let (there, changes) = rename(&loader, &before, &names, "", SUFFIX)?;
            ensure!(
                changes > 0 && is_renaming(&before, &there, &names),
                "{file} gets another tree"
            );
            let (back, _) = rename(&loader, &there, &names, SUFFIX, "")?;
            ensure!(
                back.encoding().encode(back.text()) == fs::read(&path)?,
                "{file} gets other bytes"
            );
            (documents, renamed) = (documents + 1, renamed + changes);
        }
    }
    println!(
        "\nRenaming {renamed} nodes there and back restores every byte of {documents} real documents."
    );
    Ok(())
}

/// Whether it is an attribute's, and its local part. Attributes that a DTD declares are left alone,
/// since their types and defaults go with their names; so are the elements that have such.
type Names = BTreeSet<(bool, String)>;

fn names(document: &Document) -> Names {
    let is_plain = |&element: &Node| {
        document
            .doctype()
            .is_none_or(|it| it.dtd.attributes(&document.qualified_name(element)).is_empty())
    };
    let elements =
        document.descendants(Node::ROOT).filter(|&it| document.kind(it) == Kind::Element);
    let (plain, declared): (Vec<Node>, Vec<Node>) = elements.partition(is_plain);
    let of = |elements: &[Node]| -> Names {
        let nodes = elements.iter().flat_map(|&it| document.attributes(it).chain([it]));
        nodes.map(|it| name(document, it)).collect()
    };
    let all: Vec<_> = of(&plain).difference(&of(&declared)).cloned().collect();
    all.iter().step_by(all.len().div_ceil(NAMES).max(1)).cloned().collect()
}

fn name(document: &Document, node: Node) -> (bool, String) {
    (document.kind(node) == Kind::Attribute, document.local_name(node).to_owned())
}

fn rename(
    loader: &Loader,
    document: &Document,
    names: &Names,
    from: &str,
    to: &str,
) -> Result<(Document, u64)> {
    let rule = |(index, (is_attribute, name)): (usize, &(bool, String))| {
        let axis = if *is_attribute { "@" } else { "" };
        format!("rule r{index} = {axis}*:{name}{from}[?x] -> {axis}*:{name}{to}[?x]\n")
    };
    let file = File::new(&names.iter().enumerate().map(rule).collect::<String>());
    let outcome = Rewriter::new(&file.rules(), &StaticContext::default(), Options::default())?
        .rewrite(document)?;
    let decoded = Decoded { text: outcome.text, encoding: document.encoding() };
    Ok((loader.document_from(decoded, document.path())?, outcome.applied.iter().sum()))
}

/// Whether `after` is the tree that a naive rewriter makes of `before`.
fn is_renaming(before: &Document, after: &Document, names: &Names) -> bool {
    fn nodes(document: &Document) -> impl Iterator<Item = Node> {
        document.descendants(Node::ROOT).flat_map(|it| document.attributes(it).chain([it]))
    }
    let is_same = |node: Node| {
        let suffix = if names.contains(&name(before, node)) { SUFFIX } else { "" };
        after.qualified_name(node).strip_suffix(suffix) == Some(&before.qualified_name(node))
            && (after.namespace(node), after.value(node))
                == (before.namespace(node), before.value(node))
            && after.parent(node) == before.parent(node)
    };
    nodes(before).eq(nodes(after)) && nodes(before).all(is_same)
}
