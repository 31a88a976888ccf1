//! Shapes of `.pleach` files, stylesheets and rule sets.

use super::{Files, Shape, each, joined, nest, with};

const CHECK: &str = "check a.pleach";
const XSLT: &str = "check a.xsl --schema s.dtd";
const INPUT: &str = "type A = a{@id, (A | b{text})*}!\ninput A\n";

pub(super) const GROWING: &[Shape] = &[
    ("queries", 1_000, |n| typed(each(n, "query q# = //a[@id = '#']/b\n")), CHECK),
    ("queries", 2_000, |n| typed(each(n, "query  q#=//a[@id='#']/b\n")), "fmt a.pleach"),
    (
        "dead queries",
        1_000,
        |n| typed(each(n, "query q# = //c# (: pleach: allow undeclared :)\n")),
        CHECK,
    ),
    (
        "types, each in the last",
        1_000,
        |n| chain(n, "type T# = e#{T§?}\n", "type", "input T0"),
        CHECK,
    ),
    (
        "types, each after the last",
        1_000,
        |n| chain(n, "type T# = e#{}, T§\n", "type", "input r{T0}"),
        CHECK,
    ),
    (
        "patterns, each in the last",
        1_000,
        |n| chain(n, "pattern T# = e#{T§}\n", "pattern", "as x"),
        CHECK,
    ),
    (
        "an irregular cycle",
        2_000,
        |n| source(each(n, "type T§ = T#?, a{}\n") + &format!("type T0 = T{n}")),
        CHECK,
    ),
    ("undefined names", 2_000, |n| source(each(n, "type Type# = a{Tipe#}\n")), CHECK),
    (
        "one sequence",
        5_000,
        |n| source(format!("input r{{{}}}\nquery q = //e7", joined(n, "e#{}?", ", "))),
        CHECK,
    ),
    (
        "one union of dead paths",
        1_000,
        |n| typed(format!("query q = {}", joined(n, "/a/c#", " | "))),
        CHECK,
    ),
    ("rewrite rules", 1_000, |n| typed(each(n, "rule r# = c#[?x] -> d#[?x]\n")), CHECK),
    (
        "XSLT: templates by value",
        1_000,
        |n| xslt(each(n, "<x:template match='a[@id = \"#\"]'/>")),
        XSLT,
    ),
    (
        "XSLT: modes",
        2_000,
        |n| {
            xslt(each(
                n,
                "<x:template match='a' mode='m#'><x:apply-templates mode='m§'/></x:template>",
            ))
        },
        XSLT,
    ),
    ("XSLT: filters, each on the last", 1_000, filters, XSLT),
    (
        "arguments that may be too many",
        1_000,
        |n| typed(format!("xpath 3.1\nquery q at /a = concat({}'')", "b, ".repeat(n))),
        CHECK,
    ),
    ("XSLT: local variables", 5_000, locals, XSLT),
    ("XSLT: files in one folder", 500, stylesheets, "check . --schema s.dtd"),
    ("XSLT: files that `pleach.toml` names", 500, listed, "check"),
    ("Schematron: rules in one pattern", 1_000, schematron, "check a.sch --schema s.dtd"),
];

pub(super) const REFUSED: &[Shape] = &[
    ("source: nested brackets", 1_000_000, |n| source(nest(n, "query q = ", "a", "")), CHECK),
    ("source: operators", 1_000_000, |n| source(format!("query q = 1{}", " + 1".repeat(n))), CHECK),
    (
        "source: predicates",
        10_000,
        |n| typed(format!("query q = /a{}", each(n, "[b = '#']"))),
        "check a.pleach --strict",
    ),
    ("source: chain of imports", 10_000, imports, "check 0.pleach"),
    (
        "source: chain of variables",
        10_000,
        |n| chain(n, "pattern T# = e{T§} as x#\n", "type", ""),
        CHECK,
    ),
    (
        "source: doubling types",
        40,
        |n| {
            source(
                each(n, "type T§ = T#, T#\n") + &format!("type T0 = a{{}}?\nassert T{n} <: a{{}}*"),
            )
        },
        CHECK,
    ),
    ("source: exponential subtyping", 40, exponential, CHECK),
    ("XSLT: nested elements", 200_000, |n| xslt("<a>".repeat(n) + &"</a>".repeat(n)), XSLT),
    ("XSLT: ring of includes", 2_000, ring, "check a.xsl --schema s.dtd"),
    ("Schematron: doubling `extends`", 40, doubling_rules, "check a.sch --schema s.dtd"),
];

fn source(text: String) -> Files {
    vec![("a.pleach".to_owned(), text)]
}

fn typed(text: String) -> Files {
    source(format!("{INPUT}{text}"))
}

fn chain(n: usize, link: &str, keyword: &str, end: &str) -> Files {
    source(format!("{}{keyword} T{n} = z{{}}\n{end}\nquery q = //z", each(n, link)))
}

fn imports(n: usize) -> Files {
    let file = |it| (format!("{it}.pleach"), format!("import '{}.pleach'", it + 1));
    (0..n).map(file).chain([(format!("{n}.pleach"), String::new())]).collect()
}

/// Which ends are allowed depends on the `n`th node before, so the complement has 2 to the `n` states.
fn exponential(n: usize) -> Files {
    let nth = |name: &str| format!("(E*, {name}{{}}, E^{n}, (c{{}} | {name}1{{}}))");
    let (all, wider) = (format!("E*, E^{}, c{{}}", n + 1), format!("{} | {}", nth("a"), nth("b")));
    source(format!("type E = a{{}} | b{{}}\nassert {all} <: {wider}"))
}

fn with_schema(name: &str, text: String) -> Files {
    let dtd = "<!ELEMENT a (a | b)*><!ELEMENT b EMPTY><!ATTLIST a id CDATA #IMPLIED>";
    vec![(name.to_owned(), text), ("s.dtd".to_owned(), dtd.to_owned())]
}

fn stylesheet(body: &str) -> String {
    format!(
        "<x:transform version='1.0' xmlns:x='http://www.w3.org/1999/XSL/Transform'>{body}</x:transform>"
    )
}

fn xslt(body: String) -> Files {
    with_schema("a.xsl", stylesheet(&body))
}

fn locals(n: usize) -> Files {
    let variables = each(n, "<x:variable name='v#' select='$v/b'/>");
    xslt(format!("<x:template match='a'><x:variable name='v' select='a'/>{variables}</x:template>"))
}

fn filters(n: usize) -> Files {
    let variables = each(n, "<x:variable name='v§' select='$v#[b]'/>");
    xslt(format!(
        "<x:template match='a'><x:variable name='v0' select='a'/>{variables}</x:template>"
    ))
}

fn stylesheets(n: usize) -> Files {
    let template = "<x:template match='a'><x:value-of select='@id'/></x:template>";
    let others = (1..n).map(|it| (format!("{it}.xsl"), stylesheet(template)));
    xslt(template.to_owned()).into_iter().chain(others).collect()
}

fn listed(n: usize) -> Files {
    let config = format!("[[input]]\nschema = 's.dtd'\nfiles = [{}]", each(n, "'#.xsl',"));
    with(stylesheets(n), "pleach.toml", config)
}

fn ring(n: usize) -> Files {
    let include = |next: usize| format!("<x:include href='{next}.xsl'/><x:template match='a'/>");
    let others = (0..n).map(|it| (format!("{it}.xsl"), stylesheet(&include((it + 1) % n))));
    xslt(include(0)).into_iter().chain(others).collect()
}

fn schematron(n: usize) -> Files {
    rule_set(&each(n, "<rule context='a[@id = \"#\"]'><assert test='b'/></rule>"))
}

fn doubling_rules(n: usize) -> Files {
    let rule = "<rule abstract='true' id='r#'><extends rule='r§'/><extends rule='r§'/></rule>";
    rule_set(&(each(n, rule) + "<rule context='a'><extends rule='r0'/></rule>"))
}

fn rule_set(rules: &str) -> Files {
    let namespace = "http://purl.oclc.org/dsdl/schematron";
    with_schema("a.sch", format!("<schema xmlns='{namespace}'><pattern>{rules}</pattern></schema>"))
}
