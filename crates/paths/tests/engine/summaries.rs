//! What a summary says of the results of random paths, held against running them.

use pleach_ir::{NameClass, Value};
use pleach_paths::{At, Member, NodeKind, View};
use pleach_xml::{Document, Kind, Node, Tree};

use crate::{
    generate,
    support::{seeds, select},
};

fn is_of(kind: &NodeKind, document: &Document, node: Node) -> bool {
    // The generated documents have no namespaces.
    let is_named = |class: &NameClass| class.contains("", document.local_name(node));
    match (kind, document.kind(node)) {
        (NodeKind::Element(class), Kind::Element)
        | (NodeKind::Attribute(class), Kind::Attribute) => is_named(class),
        (NodeKind::Text, Kind::Text) | (NodeKind::Comment, Kind::Comment) => true,
        (NodeKind::Instruction | NodeKind::Document, other) => {
            !matches!(other, Kind::Element | Kind::Attribute | Kind::Text | Kind::Comment)
        }
        _ => false,
    }
}

/// Whether the member says nothing false of a node of its kind.
fn describes(member: &Member, document: &Document, node: Node) -> bool {
    let is_listed = |value: &Value| match value {
        Value::Strings(all) => all.iter().any(|it| **it == *document.value(node)),
        _ => true,
    };
    if document.kind(node) == Kind::Attribute {
        return member.values.iter().any(is_listed);
    }
    let Some(content) = &member.content else { return true };
    let is_layout = |node: Node| match document.kind(node) {
        Kind::Text => document.value(node).trim().is_empty(),
        kind => kind != Kind::Element,
    };
    let children: Vec<_> = document.children(node).filter(|&it| !is_layout(it)).collect();
    let inside = || children.iter().copied().chain(document.attributes(node));
    let has_true_count = |member: &Member| {
        let count = inside().filter(|&it| is_of(&member.kind, document, it)).count() as u32;
        let is_named = matches!(
            &member.kind,
            NodeKind::Element(NameClass::Name(_)) | NodeKind::Attribute(NameClass::Name(_))
        );
        !is_named || count >= member.min && member.max.is_none_or(|max| count <= max)
    };
    let has_true_value = |member: &Member| {
        document
            .attributes(node)
            .all(|it| !is_of(&member.kind, document, it) || describes(member, document, it))
    };
    children.iter().all(|&child| content.iter().any(|it| is_of(&it.kind, document, child)))
        && content.iter().all(|it| has_true_count(it) && has_true_value(it))
}

#[test]
fn every_result_is_as_its_summary_says() {
    let mut with_content = 0;
    for mut rng in seeds(60) {
        let (world, documents) = generate::world(&mut rng);
        for _ in 0..6 {
            let text = generate::path(&mut rng, false);
            let (path, mut analysis) =
                (world.file.expr(&text), world.analysis().with_budget(500_000));
            let Some(summary) =
                analysis.summarizing().infer(&At::Document, &path, View::Full).summary
            else {
                continue;
            };
            let (plan, shown) = (world.plan(&path), world.reparsed(&summary.shown));
            for document in &documents {
                for node in select(&plan, document, Node::ROOT) {
                    let case = || {
                        format!(
                            "{}{text}\n{node:?} of {}\n{summary:?}",
                            world.source,
                            document.text()
                        )
                    };
                    let mut members =
                        summary.nodes.iter().filter(|it| is_of(&it.kind, document, node));
                    let member = members.find(|it| describes(it, document, node));
                    with_content += usize::from(
                        member.unwrap_or_else(|| panic!("{}", case())).content.is_some(),
                    );
                    assert!(shown.is_match(document, &[node]).unwrap(), "{}", case());
                }
            }
        }
    }
    assert!(with_content > 200, "only {with_content} results had their content described");
}
