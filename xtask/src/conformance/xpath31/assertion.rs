//! Whether an outcome is what a case expects.

use pleach_xpath::{Atomic, Evaluator, Focus, Item, Result, Sequence};
use roxmltree::Node;

use super::environment::Running;

pub fn holds<'a>(
    expected: Node,
    outcome: &Result<Sequence<'a>>,
    running: &Running<'a>,
    evaluator: &Evaluator<'a>,
) -> bool {
    let mut parts = expected
        .children()
        .filter(Node::is_element)
        .map(|it| holds(it, outcome, running, evaluator));
    let (text, kind) = (expected.text().unwrap_or_default(), expected.tag_name().name());
    let value = match (kind, outcome) {
        ("any-of", _) => return parts.any(|holds| holds),
        ("all-of", _) => return parts.all(|holds| holds),
        ("not", _) => return !parts.all(|holds| holds),
        ("error" | "assert-serialization-error", Err(error)) => {
            return expected
                .attribute("code")
                .is_some_and(|it| it == "*" || it == error.code_name());
        }
        (_, Err(_)) => return false,
        (_, Ok(value)) => value,
    };
    running.set("result", value.clone());
    let evaluate = |source: &str| running.evaluate(source, evaluator, &Focus::default());
    let is_true = |source: &str| evaluate(source).and_then(|it| it.boolean()) == Ok(true);
    match kind {
        "assert-true" | "assert-false" => {
            matches!(&**value, [Item::Atomic(Atomic::Boolean(truth))] if *truth == (kind == "assert-true"))
        }
        "assert-empty" => value.is_empty(),
        "assert-count" => text.trim().parse() == Ok(value.len()),
        "assert" => is_true(text),
        "assert-type" => is_true(&format!("$result instance of {text}")),
        "assert-eq" => {
            value.len() == 1
                && is_true(&format!("$result = ({text}) or deep-equal($result, ({text}))"))
        }
        "assert-deep-eq" => is_true(&format!("deep-equal($result, ({text}))")),
        "assert-permutation" => is_true(&format!(
            "let $wanted := ({text}) return count($wanted) = count($result) and (every $it in $wanted \
             satisfies count($wanted[deep-equal(., $it)]) = count($result[deep-equal(., $it)]))"
        )),
        "assert-string-value" => {
            let strings = value.iter().map(|it| it.string().map(|it| it.to_string()));
            let Ok(found) = strings.collect::<Result<Vec<_>>>().map(|it| it.join(" ")) else {
                return false;
            };
            let normal = pleach_ir::normalize_space;
            found == text
                || expected.has_attribute("normalize-space") && normal(&found) == normal(text)
        }
        "assert-xml" => {
            let wanted = expected
                .attribute("file")
                .map_or(text.to_owned(), |it| running.environment().read(it));
            let wanted = wanted
                .strip_prefix("<?xml ")
                .and_then(|it| it.split_once("?>"))
                .map_or(&*wanted, |it| it.1)
                .trim();
            let found = evaluate("serialize($result)").and_then(|it| it[0].string());
            found.is_ok_and(|found| {
                canonical(&found).is_some() && canonical(&found) == canonical(wanted)
            })
        }
        _ => false,
    }
}

/// Without prefixes, and with attributes in order.
fn canonical(xml: &str) -> Option<Vec<String>> {
    let wrapped = format!("<all>{xml}</all>");
    let document = roxmltree::Document::parse(&wrapped).ok()?;
    let describe = |node: Node| {
        let mut attributes: Vec<_> =
            node.attributes().map(|it| (it.namespace(), it.name(), it.value())).collect();
        attributes.sort_unstable();
        format!(
            "{:?}",
            (
                node.ancestors().count(),
                node.node_type(),
                node.tag_name(),
                node.text(),
                node.pi(),
                attributes
            )
        )
    };
    Some(document.descendants().map(describe).collect())
}
