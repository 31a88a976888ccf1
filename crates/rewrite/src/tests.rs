mod bytes;
mod faults;
mod operations;
mod properties;

use pleach_eval::{Atom, StaticContext};
use pleach_lower::fixture::File;
use pleach_xml::{Document, Kind, Node, Tree};

use crate::{Error, Options, Rewriter, draft::Draft, strategy, write};

/// The value of `$v`: all that needs an escape somewhere.
const PARAMETER: &str = "<&>\"'\t\r\n]]>";

/// Each line is a rule without its `rule name =`, or a declaration of a namespace or a parameter.
fn rewriter(source: &str, options: Options) -> Result<Rewriter, Error> {
    let declaration = |(index, line): (usize, &str)| match line.split(' ').next() {
        Some("namespace" | "param") => format!("{line}\n"),
        _ => format!("rule r{index} = {line}\n"),
    };
    let file =
        File::new(&source.lines().map(str::trim).enumerate().map(declaration).collect::<String>());
    let parameters = vec![("v".into(), Atom::String(PARAMETER.into()))];
    let scope = StaticContext { definitions: file.definitions.clone(), parameters };
    Rewriter::new(&file.rules(), &scope, Options { namespaces: file.namespaces.clone(), ..options })
}

/// Also checks that reading the result gives the tree that the rules were working on.
fn try_rewrite(rules: &str, options: Options, document: &Document) -> Result<String, Error> {
    let rewriter = rewriter(rules, options)?;
    let mut draft = Draft::new(document, &rewriter.options.namespaces);
    strategy::run(&rewriter.rules, &rewriter.options, &mut draft)?;
    let text = write::document(&draft)?;
    let reread = Document::parse(&text)
        .unwrap_or_else(|error| panic!("{error}\n{rules}\n{}\n{text}", document.text()));
    if document.doctype().is_none() {
        assert_eq!(
            dump(&draft, Node::ROOT),
            dump(&reread, Node::ROOT),
            "\n{rules}\n{}\n{text}",
            document.text()
        );
    }
    Ok(text)
}

fn dump(tree: &impl Tree, node: Node) -> String {
    let inside: String =
        tree.attributes(node).chain(tree.children(node)).map(|it| dump(tree, it)).collect();
    match tree.kind(node) {
        Kind::Text => format!("{:?}", tree.value(node)),
        kind => format!(
            "({kind:?} {{{}}}{} {:?}{inside})",
            tree.namespace(node),
            tree.local_name(node),
            tree.value(node)
        ),
    }
}

#[track_caller]
fn check_with(options: Options, rules: &str, before: &str, after: &str) {
    let result = try_rewrite(rules, options, &Document::parse(before).unwrap());
    assert_eq!(result.as_deref().map_err(|error| &error.message), Ok(after));
}

#[track_caller]
fn check(rules: &str, before: &str, after: &str) {
    check_with(Options::default(), rules, before, after);
}

#[track_caller]
fn check_once(rules: &str, before: &str, after: &str) {
    check_with(Options { once: true, ..Options::default() }, rules, before, after);
}

#[track_caller]
fn refuses(rules: &str, before: &str, cause: &str) {
    let error =
        try_rewrite(rules, Options::default(), &Document::parse(before).unwrap()).unwrap_err();
    assert!(error.message.starts_with("the rule `r") && error.message.contains(cause), "{error}");
}
