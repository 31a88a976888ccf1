//! What the keywords and operators mean that XPath 1.0 does not have.

use pleach_syntax::{SyntaxKind, SyntaxToken};

use crate::{Language, Markup};

/// The node that holds a token, the token, its form, and what that means.
type Entry = (SyntaxKind, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const ENTRIES: &[Entry] = {
    use SyntaxKind::*;
    &[
        (DECLARATION, "type", "type Name = P", "Names a pattern that binds no variables."),
        (DECLARATION, "pattern", "pattern Name = P", "Names a pattern that may bind variables."),
        (DECLARATION, "query", "query name = XPATH", "Names an expression, which starts at the document node. Elsewhere it is `$name`."),
        (DECLARATION, "match", "match name = P", "Matches the root element against `P`, and yields the variables of every match."),
        (DECLARATION, "rule", "rule name = PATH -> PATH", "Rewrites what the left side matches into the shape of the right side."),
        (DECLARATION, "->", "PATH -> PATH", "The left side finds nodes and binds them with `[?x]`. The right side says where they go."),
        (DECLARATION, "assert", "assert A <: B", "A claim about two types or two paths, which `pleach check` must be able to prove."),
        (DECLARATION, "<:", "A <: B", "Everything of the type `A` is of the type `B`. For paths, `B` selects all that `A` does, in every input."),
        (DECLARATION, "==", "A == B", "The two types hold the same values. For paths, they select the same nodes in every input."),
        (DECLARATION, "not", "assert not A <: B", "Claims that the comparison fails."),
        (DECLARATION, "input", "input T", "The type of the root element of the documents that this file is about."),
        (DECLARATION, "output", "output T", "The type of the root element once this file's rules have run. Without it, that is the input type."),
        (DECLARATION, "sample", "sample \"GLOB\"", "Real documents, for live results. Without `input`, their type is learned."),
        (DECLARATION, "schema", "schema s = \"FILE\"", "Imports a DTD, XSD or RELAX NG schema. `s` is the type of its root, and `s.title` that of its `title` elements."),
        (DECLARATION, "import", "import \"FILE.pleach\"", "Brings in the names and prefixes of that file."),
        (DECLARATION, "namespace", "namespace p = \"URI\"", "Binds a prefix. Without a prefix, it sets the namespace of unprefixed element names."),
        (DECLARATION, "param", "param name = LITERAL", "A variable that `--var` gives at run time, with its default."),
        (ANNOTATION, ":", "query name: T = XPATH", "Every result must be a `T`, which `pleach check` must be able to prove."),
        (AT_CLAUSE, "at", "query name at XPATH = XPATH", "Starts the query at each node that this path selects."),
        (ELEMENT_PAT, "!", "a{@id, P}!", "The element is closed: it has no attributes but those that are named. Without `!` it may have any others."),
        (ELEMENT_PAT, "=", "a{= P}", "`P` sees every child. Without `=`, comments, processing instructions and whitespace-only text are skipped."),
        (KIND_PAT, "=", "document-node(= P)", "`P` sees the comments and processing instructions beside the root too."),
        (BIND_PAT, "as", "P as x", "Matches `P`, and binds `x` to the nodes that it matched."),
        (KEYWORD_PAT, "any", "any", "Any sequence of nodes, even an empty one."),
        (KEYWORD_PAT, "anyone", "anyone", "Exactly one element, of any name and with any content."),
        (KEYWORD_PAT, "text", "text", "Any text, or no text at all."),
        (KEYWORD_PAT, "none", "none", "Matches nothing, not even the empty sequence `()`."),
        (CHAIN_PAT, ",", "P, Q", "A match of `P`, followed by a match of `Q`."),
        (CHAIN_PAT, "|", "P | Q", "Whatever matches `P` or `Q`. Both sides must bind the same variables."),
        (CHAIN_PAT, "&", "P & Q", "Whatever matches both `P` and `Q`."),
        (CHAIN_PAT, "-", "P - T", "Whatever matches `P` but not `T`. `T` binds no variables."),
        (REPETITION, "*", "P*", "Any number of matches of `P`, or none."),
        (REPETITION, "+", "P+", "One or more matches of `P`."),
        (REPETITION, "?", "P?", "One match of `P`, or none."),
        (REPETITION, "^", "P^2..5", "That many matches of `P`: `P^3` is exactly three, and `P^2..` two or more."),
        (KIND_PAT, "text", "text()", "Exactly one text node."),
        (KIND_PAT, "space", "space()", "One text node that holds only whitespace."),
        (KIND_PAT, "comment", "comment()", "One comment. It is seen only inside `{= …}`."),
        (KIND_PAT, "processing-instruction", "processing-instruction(\"t\")", "One processing instruction, with this target or with any. It is seen only inside `{= …}`."),
        (KIND_PAT, "node", "node()", "One node of any kind."),
        (KIND_PAT, "document-node", "document-node(P)", "The document node, with content that matches `P`."),
        (KIND_PAT, "interleave", "interleave(P, Q)", "One match of each, shuffled together in any way."),
        (KIND_PAT, "token", "token(\"x\" | \"y\")", "One of these strings, once whitespace is normalised."),
        (TYPEOF_PAT, "typeof", "typeof(q)", "The inferred type of one result of the query `q`. `typeof(m.x)` is that of the variable `x` in `m`."),
        (CHAIN_EXPR, "!", "A ! B", "Evaluates `B` for each item of `A`, in that order and keeping duplicates."),
        (CHAIN_EXPR, "intersect", "A intersect B", "The nodes that both sides select."),
        (CHAIN_EXPR, "except", "A except B", "The nodes that `A` selects and `B` does not."),
        (CHAIN_EXPR, "||", "A || B", "The two strings, joined."),
        (CHAIN_EXPR, "is", "A is B", "Whether both sides are the very same node."),
        (ARROW_EXPR, "=>", "A => f(B)", "The same as `f(A, B)`."),
    ]
};

pub(super) fn explain(token: &SyntaxToken) -> Option<Markup> {
    let mut holders = token.parent_ancestors().map(|node| node.kind());
    let holder =
        holders.find(|kind| !matches!(kind, SyntaxKind::NAME_REF | SyntaxKind::ATTRIBUTE_LIST))?;
    let text = match token.kind() {
        SyntaxKind::AMP => "&",
        SyntaxKind::PIPE => "|",
        SyntaxKind::L_BRACE if token.next_token()?.kind() == SyntaxKind::EQ => "=",
        _ => token.text(),
    };
    let (.., form, meaning) = ENTRIES.iter().find(|it| (it.0, it.1) == (holder, text))?;
    let mut markup = Markup::default();
    markup.code(Language::Pleach, form);
    markup.paragraph(*meaning);
    Some(markup)
}

#[test]
fn every_entry_is_reached() {
    let source = "type T = a{= any, anyone*, text+ | none? & text()^2 - space()}!
type U = document-node(= interleave(comment(), processing-instruction(), node(), b{token('x')}))
pattern P = T as x\nmatch m = P\nrule r = a -> b\nassert typeof(q) <: T\nassert not T == U
query q : T at a = (a ! b intersect c except d) is e || f => string()
input T\noutput T\nsample 'a'\nschema s = 'a'\nimport 'a'\nnamespace 'a'\nparam p";
    let fixture = crate::fixture::Fixture::new(source);
    let mut shown = String::new();
    for offset in 0..source.len() as u32 {
        let options = super::HoverOptions { translation: false };
        shown.extend(
            fixture.ide.hover(fixture.file, offset.into(), options).map(|it| it.markup.plain()),
        );
    }
    let missing: Vec<_> = ENTRIES.iter().filter(|it| !shown.contains(it.3)).collect();
    assert!(missing.is_empty(), "{missing:?}");
}
