use expect_test::expect;
use pleach_lower::fixture;

#[test]
fn ill_formed_rules() {
    let rules = [
        "table[?a] -> comment()[?a]",
        "a[?a]/@b[?b] -> a[?a]/b[?b]",
        "table[?a][@border[?b]] -> @border[?b]/table[?a]",
        "a/text()[?t] -> a/text()[?t]/@k",
        "a/@k[?k] -> a/@k[?k]/following-sibling::b",
        "parent::p[?p] -> p[?p]",
        "self::a[?a] -> b/a[?a]",
        "table[?a]/tr[?b]/td[?b] -> table[?a]",
        "a[?a] -> a[?a]/b/a[?a]",
        "a[?name] -> b[?nmae]",
        "a[not(b[?b])] -> a/b[?b]",
        "a[?x] | b[?x] -> c[?x]",
        "a[b[?x] or c] -> a",
        "a[?x]/b[?y] -> c[?x][?y]",
        "a[?x] -> b[?x] | c",
        "a[?x] -> *",
        "a[?x] -> descendant::a[?x]",
        "a[?x] -> a[?x]//b",
        "a[?x] -> a[?x][not(b)]",
        "a[?x] -> a[?x][. = 1][. = 2]",
        "a[?x] -> a[?x][. = 1]/b",
        "a[?x] -> a[?x][0]",
        "a[?x] -> a[?x]/text()",
        "a[?x] -> a[?x]/@xmlns",
    ];
    let report = |source: &&str| {
        let faults = crate::check(&fixture::rule(source));
        let lines: String =
            faults.iter().map(|it| format!("    {:?}: {}\n", it.side, it.message)).collect();
        assert!(!faults.is_empty(), "{source}");
        format!("{source}\n{lines}")
    };
    expect![[r#"
        table[?a] -> comment()[?a]
            Right: this would turn an element into a comment
        a[?a]/@b[?b] -> a[?a]/b[?b]
            Right: this would turn an attribute into an element
        table[?a][@border[?b]] -> @border[?b]/table[?a]
            Right: an attribute cannot have children
        a/text()[?t] -> a/text()[?t]/@k
            Right: a text node cannot have attributes
        a/@k[?k] -> a/@k[?k]/following-sibling::b
            Right: an attribute cannot have siblings
        parent::p[?p] -> p[?p]
            Right: this would hang a node under itself
        self::a[?a] -> b/a[?a]
            Right: this would hang a node under itself
        table[?a]/tr[?b]/td[?b] -> table[?a]
            Left: `b` is bound twice on this side
        a[?a] -> a[?a]/b/a[?a]
            Right: `a` is bound twice on this side
        a[?name] -> b[?nmae]
            Right: `nmae` is bound only on the right
        a[not(b[?b])] -> a/b[?b]
            Left: a rule cannot bind `b` under `not()`
        a[?x] | b[?x] -> c[?x]
            Left: a rule cannot bind `x` under `|`
            Left: a rule cannot bind `x` under `|`
        a[b[?x] or c] -> a
            Left: a rule cannot bind `x` under `or`
        a[?x]/b[?y] -> c[?x][?y]
            Right: two nodes of the left side cannot become one
        a[?x] -> b[?x] | c
            Right: the right side does not determine one tree: it is not one path
        a[?x] -> *
            Right: the right side does not determine one tree: a new node needs a name
        a[?x] -> descendant::a[?x]
            Right: the right side does not determine one tree: the `descendant` axis does not say where a node goes
        a[?x] -> a[?x]//b
            Right: the right side does not determine one tree: the `descendant-or-self` axis does not say where a node goes
        a[?x] -> a[?x][not(b)]
            Right: the right side does not determine one tree: this predicate does not say what to build
        a[?x] -> a[?x][. = 1][. = 2]
            Right: the right side does not determine one tree: the node is given two values
        a[?x] -> a[?x][. = 1]/b
            Right: the right side does not determine one tree: the node is given both a value and children
        a[?x] -> a[?x][0]
            Right: the right side does not determine one tree: this predicate does not say what to build
        a[?x] -> a[?x]/text()
            Right: the right side does not determine one tree: a new text node needs a value
        a[?x] -> a[?x]/@xmlns
            Right: the right side does not determine one tree: `xmlns` is no attribute
    "#]].assert_eq(&rules.iter().map(report).collect::<String>());
}
