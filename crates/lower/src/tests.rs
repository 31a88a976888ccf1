mod approximation;
mod faithful;
mod fixes;
mod library;
mod round_trip;

use std::fmt::Write;

use expect_test::{Expect, expect};
use pleach_ir::{Expr, ExprKind, Namespaces, Printer, Symbol};
use pleach_syntax::{Dialect, parse_expr, split};

use crate::{Problem, Scope, Variable, fixture};

/// Knows `Person`, `$limit` and the prefix `html`.
struct Small(Namespaces);

fn namespaces() -> Namespaces {
    let mut namespaces = Namespaces::default();
    namespaces.bind("html", "urn:html");
    namespaces.bind("set", "http://exslt.org/sets");
    namespaces
}

impl Scope for Small {
    fn namespaces(&self) -> &Namespaces {
        &self.0
    }

    fn pattern(&self, name: &str) -> Option<Symbol> {
        (name == "Person").then(|| name.into())
    }

    fn variable(&self, name: &str) -> Option<Variable> {
        (name == "limit").then_some(Variable::Param)
    }

    fn pattern_names(&self) -> Vec<Symbol> {
        vec!["Person".into()]
    }

    fn variable_names(&self) -> Vec<Symbol> {
        vec!["limit".into()]
    }
}

fn describe(out: &mut String, source: &str, problems: &[Problem]) {
    for problem in problems {
        let (code, text) = (problem.code.as_str(), &source[problem.range]);
        writeln!(out, "  {code} «{text}» {}", problem.message).unwrap();
        problem.related.iter().for_each(|it| writeln!(out, "    see: {}", it.message).unwrap());
        for fix in &problem.fixes {
            writeln!(out, "    fix: {}", fix.apply(source).trim_end()).unwrap();
        }
        if let Some(help) = problem.help.as_ref().filter(|_| !problem.alternatives.is_empty()) {
            writeln!(out, "    help: {help}").unwrap();
        }
        for fix in &problem.alternatives {
            let purpose = fix.title.split([':', '`']).next().unwrap().trim_end();
            writeln!(out, "    or ({purpose}): {}", fix.apply(source).trim_end()).unwrap();
        }
    }
}

/// The operands of unsupported constructs, which the printer leaves out.
fn operands(expr: &Expr, printer: &mut Printer) -> Vec<String> {
    let mut found = Vec::new();
    expr.walk(&mut |part| {
        if let ExprKind::Unsupported { operands, .. } = &part.kind {
            found.extend(
                operands.iter().map(|(it, focus)| format!("{focus:?} {}", printer.expr(it))),
            );
        }
    });
    found
}

fn check_exprs(sources: &[&str], expect: Expect) {
    let scope = Small(namespaces());
    let mut printer = Printer::new(&scope.0);
    let mut actual = String::new();
    for source in sources {
        let lowered = crate::expr(&parse_expr(source, Dialect::Pleach), &scope);
        let problems =
            [lowered.problems.clone(), lowered.check_among(&Default::default())].concat();
        if problems.iter().all(|problem| problem.code == crate::Code::Syntax) {
            let operands = operands(&lowered.value, &mut printer);
            writeln!(actual, "{source}  ⇒  {} {operands:?}", printer.expr(&lowered.value)).unwrap();
        } else {
            writeln!(actual, "{source}").unwrap();
            describe(&mut actual, source, &problems);
        }
    }
    expect.assert_eq(&actual.replace(" []\n", "\n"));
}

/// Only the first declaration of each source may have problems.
fn check_files(sources: &[&str], expect: Expect) {
    let mut actual = String::new();
    for source in sources {
        writeln!(actual, "{}", source.replace('\n', "; ")).unwrap();
        let problems = fixture::File::try_new(source).err().unwrap_or_default();
        describe(&mut actual, &source[split(source)[0]], &problems);
    }
    expect.assert_eq(&actual);
}

#[test]
fn abbreviations_and_kind_tests() {
    let sources = [
        "child::a/attribute::b",
        "desc::a/dos::node()/b",
        "((a))[1]",
        "element(a)/attribute(*)",
        "self::document-node(element(a))",
        "element(a, html:T)[1]",
        "Q{urn:html}a/@Q{}b",
        "fn:count(a) + 1e2",
        "'it''s'",
        "for $a in b, $c in $a/d return $c",
        "@kind{'a' | 'b'}",
    ];
    check_exprs(
        &sources,
        expect![[r#"
        child::a/attribute::b  ⇒  a/@b
        desc::a/dos::node()/b  ⇒  descendant::a//b
        ((a))[1]  ⇒  (a)[1]
        element(a)/attribute(*)  ⇒  a/@*
        self::document-node(element(a))  ⇒  self::{document-node(a{any})}
        element(a, html:T)[1]  ⇒  a[(: a test for a schema's type :)][1]
        Q{urn:html}a/@Q{}b  ⇒  html:a/@b
        fn:count(a) + 1e2  ⇒  count(a) + 100
        'it''s'  ⇒  "it's"
        for $a in b, $c in $a/d return $c  ⇒  for $a in b return for $c in $a/d return $c
        @kind{'a' | 'b'}  ⇒  attribute::{@kind{"a" | "b"}}
    "#]],
    );
}

#[test]
fn paths_inside_unsupported_constructs_keep_their_focus() {
    let sources = [
        "a/string()",
        "a ! name()",
        "(a, b)",
        "tokenize(a, ' ')[b]",
        "for $x in a return let $x := b return $x/c",
        "for $x in a return name($x)",
        "function($x) { a }",
        "a => count()",
        "@a eq 'x'",
        "round(a, 2)",
    ];
    check_exprs(
        &sources,
        expect![[r#"
            a/string()  ⇒  a/(: a step that gives no nodes :) ["Same string()"]
            a ! name()  ⇒  (: the operator `!` :) ["Same (a)/(: the operator `!` :)", "Same name()"]
            (a, b)  ⇒  (: a sequence built with `,` :) ["Same a", "Same b"]
            tokenize(a, ' ')[b]  ⇒  (: the function `tokenize` :)[b] ["Same a", "Same \" \""]
            for $x in a return let $x := b return $x/c  ⇒  for $x in a return (: a `let` expression :) ["Same b", "Same (: the variable `$x` :)/c"]
            for $x in a return name($x)  ⇒  for $x in a return name($x)
            function($x) { a }  ⇒  (: an inline function :) ["Unknown a"]
            a => count()  ⇒  (: the operator `=>` :) ["Same count(a)"]
            @a eq 'x'  ⇒  (: the operator `eq` :) ["Same @a", "Same \"x\""]
            round(a, 2)  ⇒  (: the function `round` with 2 arguments :) ["Same a", "Same 2"]
        "#]],
    );
}

#[test]
fn half_typed_paths_keep_their_steps() {
    let sources = ["//a/", "//a[b/", "//a[@k = \"", "a/@", "a[b c]/d", "count(a, ", "a{any, }/b"];
    check_exprs(
        &sources,
        expect![[r#"
        //a/  ⇒  //a/(: error :)
        //a[b/  ⇒  //a[b/(: error :)]
        //a[@k = "  ⇒  //a[@k = ""]
        a/@  ⇒  a/(: error :)
        a[b c]/d  ⇒  a[(: broken source :)]/d ["Same b"]
        count(a,   ⇒  (: broken source :) ["Same a"]
        a{any, }/b  ⇒  (: error :)/b
    "#]],
    );
}

#[test]
fn static_errors() {
    let sources = [
        "cuont(a)",
        "length(a)",
        "current()",
        "contains(a)",
        "count('a')",
        "a | 1",
        "'a'/b",
        "$limt",
        "$limit-1",
        "htlm:a",
        "child:a",
        "//{Persn}",
        "//a{title}",
        "a[?x]/b[?x]",
        "a[?x] | b",
        "a[not(b[?x])]",
        "a[b[?x] = 1]",
        "a except b[?x]",
        "a{any as x}",
    ];
    check_exprs(
        &sources,
        expect![[r#"
            cuont(a)
              undefined-name «cuont» there is no function `cuont`
                fix: count(a)
            length(a)
              undefined-name «length» there is no function `length`
                fix: string-length(a)
            current()
              undefined-name «current» there is no function `current`
            contains(a)
              type-mismatch «contains» `contains` takes 2 arguments, not 1
            count('a')
              type-mismatch «'a'» `count` needs nodes, but this is a string
            a | 1
              type-mismatch «1» `|` needs nodes, but this is a number
            'a'/b
              type-mismatch «'a'» `/` needs nodes, but this is a string
            $limt
              undefined-name «limt» `$limt` is not defined
                fix: $limit
            $limit-1
              undefined-name «limit-1» `$limit-1` is not defined
                fix: $limit - 1
            htlm:a
              undefined-name «htlm» the prefix `htlm` is not bound
                fix: html:a
            child:a
              undefined-name «child» the prefix `child` is not bound
                fix: child::a
            //{Persn}
              undefined-name «Persn» there is no type or pattern `Persn`
                fix: //{Person}
            //a{title}
              undefined-name «title» there is no type or pattern `title`
                fix: //a{title{any}}
            a[?x]/b[?x]
              non-linear «x» `x` is bound twice
                see: `x` is first bound here
                fix: a[?x]/b[?x2]
                or (Rename the first): a[?x2]/b[?x]
                or (Remove this binding of): a[?x]/b
            a[?x] | b
              non-linear «b» this side of `|` does not bind `x`
                see: another side binds `x` here
                help: all sides of `|` must bind the same variables
                or (Bind): a[?x] | b[?x]
            a[not(b[?x])]
              non-linear «x» the binder `?x` cannot stand under `not()`
                help: no one node is chosen there; bind it on a step, as in `a[?x][. = 1]`
                or (Remove this binding of): a[not(b)]
            a[b[?x] = 1]
              non-linear «x» the binder `?x` cannot stand in an operand of `=`
                fix: a[b[?x][. = 1]]
                or (Remove this binding of): a[b = 1]
            a except b[?x]
              non-linear «x» the binder `?x` cannot stand after `except`
                help: no one node is chosen there; bind it on a step, as in `a[?x][. = 1]`
                or (Remove this binding of): a except b
            a{any as x}
              binder-in-type «x» a node test cannot bind a variable, but this binds `x`
                help: a step binds its node with a binder, as in `a[?x]`
                or (Remove this binding of): a{any}
        "#]],
    );
}

#[test]
fn regularity() {
    let sources = [
        "type X = a{}, X | ()",
        "type X = a{X*}",
        "type X = a{}, X?",
        "type X = (a{}* - ()), X | ()",
        "type X = a{any}[{X}]",
        "type X = a{}, X, b{} | ()",
        "type X = X, a{} | ()",
        "type X = X | a{}",
        "type X = a{}, X*",
        "type X = N, X | ()\ntype N = M\ntype M = a{}?",
        "type X = a{any}[self::{X}]",
        "type X = a{any}[b/following-sibling::c/..]",
        "type X = a{any}[../b]",
        "type X = a{any}[b[//c]]",
        "type X = a{any}[2]",
    ];
    check_files(
        &sources,
        expect![[r#"
            type X = a{}, X | ()
            type X = a{X*}
            type X = a{}, X?
            type X = (a{}* - ()), X | ()
            type X = a{any}[{X}]
            type X = a{}, X, b{} | ()
              irregular «X» `X` reaches itself outside tail position: X → X
                help: no regular pattern is equal: it would have to count each `a` against each `b`
                or (Change to the wider pattern): type X = a{}*, b{}*
            type X = X, a{} | ()
              irregular «X» `X` reaches itself outside tail position: X → X
                fix: type X = a{}*
            type X = X | a{}
              irregular «X» `X` reaches itself before it consumes a node: X → X
                fix: type X = a{}
            type X = a{}, X*
              irregular «X» `X` reaches itself outside tail position: X → X
                fix: type X = a{}+
            type X = N, X | (); type N = M; type M = a{}?
              irregular «X» `X` reaches itself before it consumes a node: X → X
                fix: type X = N*
            type X = a{any}[self::{X}]
              irregular «X» `X` reaches itself outside tail position: X → X
            type X = a{any}[b/following-sibling::c/..]
            type X = a{any}[../b]
              irregular «..» a pattern's predicate sees only its node and below, and this step looks outside
                help: describe the surroundings in the enclosing pattern, or use a `query`
                or (Remove the predicate, which makes the pattern wider): type X = a{any}
            type X = a{any}[b[//c]]
              irregular «//c» a pattern's predicate sees only its node and below, and an absolute path looks outside
                help: describe the surroundings in the enclosing pattern, or use a `query`
                or (Remove the predicate, which makes the pattern wider): type X = a{any}
            type X = a{any}[2]
              irregular «2» a pattern's predicate sees only its node and below, and a position looks outside
                help: describe the surroundings in the enclosing pattern, or use a `query`
                or (Remove the predicate, which makes the pattern wider): type X = a{any}
        "#]],
    );
    let problems =
        fixture::File::try_new("type X = a{}, Y\ntype Y = b{}, X, c{} | ()").err().unwrap();
    assert_eq!(problems[0].message, "`X` reaches itself outside tail position: X → Y → X");
    assert_eq!(problems[0].related[0].message, "`Y` uses `X` here");
}

#[test]
fn linearity() {
    let sources = [
        "pattern D = (a{any} as x) | *{any, D, any}",
        "pattern P = a{}* as x",
        "pattern P = a{} as x, b{@k as x}",
        "pattern P = a{} as x & Q\npattern Q = anyone as x",
        "pattern P = a{any as x} as x",
        "pattern P = r{(a{} as x)*}",
        "pattern P = (a{} as x)?",
        "pattern P = a{} as x | b{}",
        "pattern P = a{} as x, P | () as x",
        "pattern P = any - (a{} as x)",
        "type T = a{Q}\npattern Q = anyone as x",
        "query q: a{} as x = a",
        "rule r = a[?x]/b[?x] -> c",
    ];
    check_files(
        &sources,
        expect![[r#"
            pattern D = (a{any} as x) | *{any, D, any}
            pattern P = a{}* as x
            pattern P = a{} as x, b{@k as x}
              non-linear «x» `x` is bound twice
                see: `x` is first bound here
                fix: pattern P = a{} as x, b{@k as x2}
                or (Rename the first): pattern P = a{} as x2, b{@k as x}
                or (Remove this binding of): pattern P = a{} as x, b{@k}
            pattern P = a{} as x & Q; pattern Q = anyone as x
              non-linear «Q» `x` is bound twice
                see: `x` is first bound here
                see: `Q` binds `x` here
                fix: pattern P = a{} as x2 & Q
                or (Rename the second): pattern P = a{} as x & anyone as x2
                or (Remove this binding of): pattern P = a{} as x & anyone
            pattern P = a{any as x} as x
              non-linear «x» `x` is bound twice, inside its own `as`
                see: `x` is first bound here
                fix: pattern P = a{any as x} as x2
                or (Rename the first): pattern P = a{any as x2} as x
                or (Remove this binding of): pattern P = a{any as x}
            pattern P = r{(a{} as x)*}
              non-linear «x» `x` stands under `*`, so it would not be bound just once
                see: the repetition is here
                fix: pattern P = r{a{}*, a{} as x, a{}*}
                or (Bind): pattern P = r{a{}* as x}
            pattern P = (a{} as x)?
              non-linear «x» `x` stands under `?`, so it might not be bound at all
                see: the repetition is here
                fix: pattern P = a{}? as x
            pattern P = a{} as x | b{}
              non-linear «b{}» this side of `|` does not bind `x`
                see: another side binds `x` here
                help: all sides of `|` must bind the same variables
                or (Bind): pattern P = a{} as x | b{} as x
                or (Bind): pattern P = a{} as x | b{}, () as x
            pattern P = a{} as x, P | () as x
              non-linear «P» `x` is bound twice
                see: `x` is first bound here
                see: `P` binds `x` here
                fix: pattern P = a{} as x2, P | () as x
            pattern P = any - (a{} as x)
              binder-in-type «x» the right side of `-` cannot bind a variable, but this binds `x`
                or (Remove this binding of): pattern P = any - (a{})
            type T = a{Q}; pattern Q = anyone as x
              binder-in-type «Q» a type cannot bind a variable, but this binds `x`
                see: `Q` binds `x` here
                fix: pattern T = a{Q}
                help: declare it with `pattern`, which may bind variables
                or (Remove this binding of): type T = a{anyone}
            query q: a{} as x = a
              binder-in-type «x» an annotation cannot bind a variable, but this binds `x`
                or (Remove this binding of): query q: a{} = a
            rule r = a[?x]/b[?x] -> c
        "#]],
    );
}

#[test]
fn strings_and_attributes_have_their_places() {
    let sources = [
        "type T = a{@k{K}, (K | \"c\")?}\ntype K = \"a\" | \"b\"",
        "type T = a{\"x\", b{}}",
        "type T = a{K*}\ntype K = \"a\" | \"b\"",
        "type T = a{@k{b{}}}",
        "type T = a{b{}, @k}",
        "type T = a{@k*}",
        "type T = a{}^3..2",
        "type T = typeof(q)\nquery q = a",
        "type text = a{}",
    ];
    check_files(
        &sources,
        expect![[r#"
        type T = a{@k{K}, (K | "c")?}; type K = "a" | "b"
        type T = a{"x", b{}}
          type-mismatch «"x"» a string can only be the whole content of an element or attribute
        type T = a{K*}; type K = "a" | "b"
          type-mismatch «K» `K`, which holds a string, can only be the whole content of an element or attribute
        type T = a{@k{b{}}}
          type-mismatch «b{}» this is not a set of strings
        type T = a{b{}, @k}
          type-mismatch «@k» an attribute cannot stand in content
        type T = a{@k*}
          syntax «*» only `?` can follow an attribute
        type T = a{}^3..2
          syntax «^3..2» this asks for at least 3 and at most 2
        type T = typeof(q); query q = a
          syntax «typeof(q)» `typeof` stands only in `assert`
        type text = a{}
          duplicate-name «text» `text` is already a built-in pattern
    "#]],
    );
    let file = fixture::File::new("type K = \"a\" | L\ntype L = \"b\" | K2\ntype K2 = \"c\"?");
    assert_eq!(file.pattern("@k{K}"), fixture::pattern("@k{'a' | 'b' | '' | 'c'}"));
}

#[test]
fn the_source_map_knows_steps() {
    let source = "//a[@nxt = 0]/following-sibling::from[1]";
    let lowered = crate::expr(&parse_expr(source, Dialect::Pleach), &Small(namespaces()));
    let (map, steps) = (&lowered.map, lowered.value.steps());
    let of = |index: usize| {
        let id = steps[index].id;
        [map.range(id), map.focus(id), map.name(id)].map(|range| &source[range.unwrap()])
    };
    assert_eq!(of(1), ["a[@nxt = 0]", "a", "a"]);
    assert_eq!(of(2), ["@nxt", "@nxt", "nxt"]);
    assert_eq!(of(3), ["following-sibling::from[1]", "following-sibling::from", "from"]);
}

#[test]
fn long_chains_are_flat_or_refused() {
    let chain = |operator: &str| vec!["a"; 5000].join(operator);
    assert_eq!(fixture::expr(&chain(" | ")).children().len(), 5000);
    fixture::expr(&vec!["a"; crate::MAX_CHAIN].join(" + "));
    let problems = fixture::try_expr(&chain(" + "), &Namespaces::default()).unwrap_err();
    assert_eq!(problems[0].message, "more than 1000 operators stand over one another here");
}
