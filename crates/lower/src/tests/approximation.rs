//! What the engines get to see of pure XPath.

use std::fmt::Write;

use expect_test::{Expect, expect};
use pleach_ir::{
    ExprKind, NodeId, Printer,
    xpath::{self, Version},
};

use super::{namespaces, operands};
use crate::{Approximator, Host, approximate};

fn check(host: &dyn Host, sources: &[&str], expect: Expect) {
    let (mut printer, mut actual) = (Printer::new(&namespaces()), String::new());
    for source in sources {
        let lowered = crate::xpath(source, &namespaces(), Version::XPath31);
        assert_eq!(lowered.problems, [], "{source}");
        let found = approximate(&lowered.value, host);
        let mark = if found.is_sequence { "sequence " } else { "" };
        let (text, operands) = (printer.expr(&found.expr), operands(&found.expr, &mut printer));
        writeln!(actual, "{source}  ⇒  {mark}{text} {operands:?}").unwrap();
    }
    expect.assert_eq(&actual.replace(" []\n", "\n"));
}

#[test]
fn only_what_all_versions_agree_on_is_kept() {
    let sources = [
        "@a eq 'x'",
        "count(a) lt 2",
        "@a lt 2",
        "a = false()",
        "html:f(a)",
        "count('a')",
        "$v/a",
        "xs:date(a)",
    ];
    check(
        &(),
        &sources,
        expect![[r#"
        @a eq 'x'  ⇒  @a = "x"
        count(a) lt 2  ⇒  count(a) < 2
        @a lt 2  ⇒  (: the operator `lt` :) ["Same @a", "Same 2"]
        a = false()  ⇒  (: the operator `=` :) ["Same a", "Same false()"]
        html:f(a)  ⇒  (: the function `Q{urn:html}f` :) ["Same a"]
        count('a')  ⇒  (: `count` of something other than nodes :) ["Same \"a\""]
        $v/a  ⇒  (: the variable `$v` :)/a
        xs:date(a)  ⇒  (: the function `xs:date` :) ["Same a"]
    "#]],
    );
}

#[test]
fn sequences_are_sets_with_unknown_positions() {
    let sources = [
        "(a, b)/c",
        "(b, a)[1]",
        "a ! b",
        "count((a, a))",
        "(a[(b, c)])[1]",
        "if (a) then b else ()",
        "let $x := (a, a) return $x[2]/b",
        "let $x := 1 return a[$x]",
        "((b, a) treat as node()+)[1]",
        "a => count()",
    ];
    check(
        &(),
        &sources,
        expect![[r#"
            (a, b)/c  ⇒  sequence (a | b)/c
            (b, a)[1]  ⇒  sequence (b | a)[(: a sequence's order :)][1]
            a ! b  ⇒  sequence (a)/(b)
            count((a, a))  ⇒  sequence count((a | a)[(: a choice among nodes :)])
            (a[(b, c)])[1]  ⇒  (a[b | c])[1]
            if (a) then b else ()  ⇒  if (a) then b else ()
            let $x := (a, a) return $x[2]/b  ⇒  sequence let $x := a | a return $x[(: a sequence's order :)][2]/b
            let $x := 1 return a[$x]  ⇒  let $x := 1 return a[(: the variable `$x` :)]
            ((b, a) treat as node()+)[1]  ⇒  sequence (b | a)[(: a sequence's order :)][1]
            a => count()  ⇒  count(a)
        "#]],
    );
}

#[test]
fn functions_pass_nodes_on() {
    let sources = [
        "reverse(a)[1]/b",
        "a => head()",
        "set:distinct(a)/b",
        "subsequence(a, count(b))/c",
        "insert-before(a, 1, b)",
        "insert-before(a, 1, $v)",
        "filter(a, function($x) { b })",
        "root(a)/b",
        "reverse('a')",
        "head(a, b)",
    ];
    check(
        &(),
        &sources,
        expect![[r#"
        reverse(a)[1]/b  ⇒  sequence ((a)[(: a choice among nodes :)])[(: a sequence's order :)][1]/b
        a => head()  ⇒  sequence (a)[(: a choice among nodes :)]
        set:distinct(a)/b  ⇒  sequence ((a)[(: a choice among nodes :)])/b
        subsequence(a, count(b))/c  ⇒  sequence (if ((: the function `subsequence` :)) then (a)[(: a choice among nodes :)] else ())/c ["Same count(b)"]
        insert-before(a, 1, b)  ⇒  sequence if ((: the function `insert-before` :)) then (a | b)[(: a choice among nodes :)] else () ["Same 1"]
        insert-before(a, 1, $v)  ⇒  (: the function `insert-before` :) ["Same a", "Same (: the variable `$v` :)", "Same 1"]
        filter(a, function($x) { b })  ⇒  sequence if ((: the function `filter` :)) then (a)[(: a choice among nodes :)] else () ["Same (: an inline function :)", "Unknown b"]
        root(a)/b  ⇒  ((a)/(/))/b
        reverse('a')  ⇒  (: the function `reverse` :) ["Same \"a\""]
        head(a, b)  ⇒  (: the function `head` :) ["Same a", "Same b"]
    "#]],
    );
}

#[test]
fn a_list_of_literals_is_a_disjunction() {
    let sources = ["@a = ('x', 1)", "('x', 'y') = name()", "@a != ('x', 'y')", "@a = ('x', b)"];
    check(
        &(),
        &sources,
        expect![[r#"
        @a = ('x', 1)  ⇒  @a = "x" or @a = 1
        ('x', 'y') = name()  ⇒  name() = "x" or name() = "y"
        @a != ('x', 'y')  ⇒  @a != (: a sequence built with `,` :) ["Same \"x\"", "Same \"y\""]
        @a = ('x', b)  ⇒  @a = (: a sequence built with `,` :) ["Same \"x\"", "Same b"]
    "#]],
    );

    let lowered = crate::xpath("a = ('x', 'y', 'z')", &namespaces(), Version::XPath2);
    let expr = approximate(&lowered.value, &()).expr;
    assert_eq!(expr.steps().iter().filter(|step| step.id != NodeId::NONE).count(), 1);
}

#[test]
fn the_host_is_asked_first() {
    /// Knows that `html:same` gives its argument's nodes in some order, and hides `count`.
    struct Stylesheet;

    impl Host for Stylesheet {
        fn answer(&self, expr: &xpath::Expr, approximator: &mut Approximator) -> Option<ExprKind> {
            let (name, [argument]) = expr.as_call()? else { return None };
            match &*name.local {
                "same" => {
                    approximator.note_sequence();
                    Some(approximator.expr(argument).kind)
                }
                "count" => Some(ExprKind::Error),
                _ => None,
            }
        }
    }

    check(
        &Stylesheet,
        &["html:same(a)[1]", "html:same(a[count(b)])"],
        expect![[r#"
        html:same(a)[1]  ⇒  sequence (a)[(: a sequence's order :)][1]
        html:same(a[count(b)])  ⇒  sequence a[(: error :)]
    "#]],
    );
}
