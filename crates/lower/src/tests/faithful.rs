//! The faithful tree loses nothing that has a meaning.

use std::fmt::Write;

use expect_test::expect;
use pleach_ir::{
    NodeId,
    xpath::{Expr, ExprKind, Version},
};
use proptest::{
    collection::vec,
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};

use super::{describe, namespaces};
use crate::Undefined;

#[rustfmt::skip]
const LEAVES: &[&str] = &[
    "1", "1.0", "1e0", "12345678901234567890123", "12345678901234567890124", "'a'", "()", ".",
    "self::node()", "..", "/", "a", "html:a", "*:a", "html:*", "@a", "//a", "$x", "$html:x", "text()",
    "element(a, xs:int)", "element(a, xs:int?)", "schema-element(a)", "attribute(*, xs:int)",
    "document-node(element(a))", "namespace-node()", "processing-instruction(a)", "f#1", "f#2",
    "?a", "?1", "?*", "map {}", "[]", "array {}",
];

/// Each `_` takes an operand.
#[rustfmt::skip]
const FORMS: &[&str] = &[
    "_, _", "_ ! _", "_ | _", "_ or _", "_ and _", "_ || _", "_ = _", "_ eq _", "_ < _", "_ lt _",
    "_ is _", "_ << _", "_ >> _", "_ - _", "_ div _", "_ idiv _", "_ to _", "_ except _",
    "_ intersect _", "-_", "+_", "_/_", "_//_", "_[_]", "a[_][_]", "_ cast as xs:int?",
    "_ castable as xs:int?", "_ treat as item()+", "_ instance of map(xs:int, array(node()*))",
    "_ instance of (function(item()) as item())*", "_ instance of function(item()) as item()*",
    "if (_) then _ else _", "for $x in _ return _", "let $x := _ return _",
    "some $x in _, $html:x in _ satisfies _", "every $x in _ satisfies _", "f(_, _)", "html:f(_, _)",
    "f(?, _)", "_ => f(_)", "_ => $x(_)", "_(_)", "function($x as xs:int) as item() { _ }",
    "map { _ : _ }", "[_, _]", "array { _, _ }", "_?a", "_?*", "_?(_)",
];

fn fill(form: &str, operands: &[String]) -> String {
    let put = |text: String, operand: &String| text.replacen('_', &format!("({operand})"), 1);
    operands.iter().fold(form.to_owned(), put)
}

fn source() -> impl Strategy<Value = String> {
    select(LEAVES).prop_map(str::to_owned).prop_recursive(3, 16, 3, |inner| {
        (select(FORMS), vec(inner, 3)).prop_map(|(form, operands)| fill(form, &operands))
    })
}

/// The tree, which must have a place for each node and no error.
fn tree(source: &str) -> Expr {
    let lowered = crate::xpath(source, &namespaces(), Version::XPath31);
    assert!(lowered.problems.iter().all(|it| it.code == crate::Code::TypeMismatch), "{source}");
    let mut ids: Vec<NodeId> = Vec::new();
    lowered.value.root.walk(&mut |part| {
        assert!(!matches!(part.kind, ExprKind::Error(_)), "{source}");
        ids.push(part.id);
        if let ExprKind::Path(_, steps) = &part.kind {
            ids.extend(steps.iter().map(|step| step.id));
        }
    });
    ids.sort();
    assert!(ids.windows(2).all(|pair| pair[0] != pair[1]), "{source}");
    assert!(ids.iter().all(|&id| lowered.map.range(id).is_some()), "{source}");
    lowered.value.root
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn printing_and_lowering_again_gives_the_same_tree(source in source()) {
        let first = tree(&source);
        prop_assert_eq!(&tree(&first.to_string()), &first, "{} became {}", source, first);
    }
}

#[test]
fn different_constructs_have_different_trees() {
    let operands = ["$p", "$q", "$r"].map(str::to_owned);
    let sources: Vec<_> = LEAVES.iter().chain(FORMS).map(|form| fill(form, &operands)).collect();
    let trees: Vec<_> = sources.iter().map(|source| tree(source)).collect();
    for (index, one) in trees.iter().enumerate() {
        assert!(!trees[..index].contains(one), "{}", sources[index]);
    }
}

#[test]
fn spellings_of_one_thing_have_one_tree() {
    let pairs = [
        ("007", "7"),
        (".50", "0.5"),
        ("0.", "0.0"),
        ("$html:a", "$Q{urn:html}a"),
        ("for $html:a in b return $Q{urn:html}a", "for $Q{urn:html}a in b return $html:a"),
        ("fn:count(a)", "count((child::a))"),
        ("$m?a", "$m?('a')"),
        ("map{$m?a:b}", "map { $m?a : b }"),
        ("let $a := 1, $b := 2 return $a", "let $a := 1 return let $b := 2 return $a"),
    ];
    for (one, other) in pairs {
        assert_eq!(tree(one), tree(other), "{one}");
    }
    assert!(!tree(pairs[4].0).contains(&|part| matches!(part.kind, ExprKind::Variable(_))));
}

#[test]
fn each_construct_knows_its_version() {
    let versions = [
        (Version::XPath1, &["a[1] | $x/b", "-f(1.5) < 2", "//text()"][..]),
        (Version::XPath2, &["()", "1e0", "a/f()", "*:a", "element()", ".[a]", "a eq b", "+1"]),
        (Version::XPath3, &["a ! b", "let $x := 1 return $x", "f(?)", "a treat as function(*)"]),
        (Version::XPath31, &["a => f()", "$m?a", "[]", "function($a as map(*)) {1}"]),
    ];
    for (version, sources) in versions {
        for source in sources {
            let mut newest = Version::XPath1;
            tree(source).walk(&mut |part| newest = newest.max(part.since()));
            assert_eq!(newest, version, "{source}");
        }
    }
}

#[test]
fn free_names_are_the_hosts_but_prefixes_are_not() {
    let sources = [
        "$free + html:f() + key('k', 1)",
        "$htlm:a",
        "a cast as htlm:T",
        "a instance of map(xs:int)",
        "'a'/b",
        "fn:cuont(a) + map:siz($m) + xs:dat(a)",
        "format-date(a, b, c), a => head(1), concat#1",
    ];
    let mut actual = String::new();
    for source in sources {
        let lowered = crate::xpath(source, &namespaces(), Version::XPath31);
        writeln!(actual, "{source}").unwrap();
        describe(&mut actual, source, &lowered.problems);
        describe(&mut actual, source, &lowered.check_calls(&|_, _| false));
    }
    expect![[r#"
        $free + html:f() + key('k', 1)
        $htlm:a
          undefined-name «htlm» the prefix `htlm` is not bound
            fix: $html:a
        a cast as htlm:T
          undefined-name «htlm» the prefix `htlm` is not bound
            fix: a cast as html:T
        a instance of map(xs:int)
          syntax «map(xs:int)» this is not a type
        'a'/b
          type-mismatch «'a'» `/` needs nodes, but this is a string
        fn:cuont(a) + map:siz($m) + xs:dat(a)
          undefined-name «fn:cuont» there is no function `fn:cuont`
            fix: fn:count(a) + map:siz($m) + xs:dat(a)
          undefined-name «map:siz» there is no function `map:siz`
            fix: fn:cuont(a) + map:size($m) + xs:dat(a)
          undefined-name «xs:dat» there is no function `xs:dat`
            fix: fn:cuont(a) + map:siz($m) + xs:date(a)
        format-date(a, b, c), a => head(1), concat#1
          type-mismatch «format-date» `format-date` takes 2 or 5 arguments, not 3
          type-mismatch «head» `head` takes 1 argument, not 2
          type-mismatch «concat» `concat` takes at least 2 arguments, not 1
    "#]]
    .assert_eq(&actual);

    let lowered = crate::xpath("$p:a + own()", &namespaces(), Version::XPath1);
    assert_eq!(lowered.problems[0].undefined, Some(Undefined::Prefix("p".into())));
    assert_eq!(lowered.check_calls(&|name, _| &*name.local == "own"), []);
}
