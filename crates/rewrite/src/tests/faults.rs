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
    expect![[""]].assert_eq(&rules.iter().map(report).collect::<String>());
}
