//! Names, imports and well-formedness: one mistake gives one message.

use expect_test::expect;

use super::{Fixture, check};

#[test]
fn imports_bring_names_and_prefixes_but_no_default_namespace() {
    let fixture = Fixture::new(
        r#"import "lib/a.pleach"
query q = //p:x{B}[$shared]
--- lib/a.pleach
import "../b.pleach"
namespace "urn:default"
query shared = /*/y
--- b.pleach
namespace p = "urn:p"
type B = b{}"#,
    );
    assert_eq!(fixture.diagnostics(), "");
    let file = crate::Db::file(&fixture.db, &fixture.path("main.pleach"));
    assert_eq!(&*crate::namespaces(&fixture.db, file).default, "");
}

#[test]
fn a_missing_import_hides_the_names_that_it_may_hold() {
    check(
        "import \"gone.pleach\"\ntype A = a{Gone}\npattern P = a{} as x, b{} as x",
        expect![[r#"
            error bad-import at «"gone.pleach"»: cannot read `gone.pleach`: there is no such file. A file name counts from the folder of the file that holds it
            error non-linear at «x»: `x` is bound twice. Rename the second `x` to `x2`. Rename the first `x` to `x2`. Remove this binding of `x`
              -> pattern P = a{} as x, b{} as x2
              -> pattern P = a{} as x2, b{} as x
              -> pattern P = a{} as x, b{}
        "#]],
    );
}

#[test]
fn cycles_of_imports() {
    check(
        "import \"main.pleach\"",
        expect![[r#"
        error bad-import at «"main.pleach"»: these imports form a cycle. `main.pleach` → `main.pleach`. Move what they share into a file of its own
    "#]],
    );
    check(
        "import \"b.pleach\"\ntype A = a{B?}\n--- b.pleach\nimport \"c.pleach\"\ntype B = b{A}\n--- c.pleach\nimport \"main.pleach\"",
        expect![[r#"
            error bad-import at «"b.pleach"»: these imports form a cycle. `main.pleach` → `b.pleach` → `c.pleach` → `main.pleach`. Move what they share into a file of its own
        "#]],
    );
}

#[test]
fn a_diamond_of_imports_defines_nothing_twice() {
    check(
        "import \"a.pleach\"\nimport \"b.pleach\"\ntype M = C\n--- a.pleach\nimport \"c.pleach\"\n--- b.pleach\nimport \"c.pleach\"\n--- c.pleach\ntype C = c{}",
        expect![""],
    );
}

#[test]
fn an_error_in_an_imported_file_is_not_passed_over() {
    check(
        "import \"a.pleach\"\nassert A <: none\n--- a.pleach\ntype A = a{Oops}",
        expect![[r#"
        a.pleach: error undefined-name at «Oops»: there is no type or pattern `Oops`
    "#]],
    );
}

#[test]
fn duplicates() {
    check(
        "type A = a{}\npattern A = b{A}\nquery A = /a\nparam A\nassert A <: a{}",
        expect![[r#"
            error duplicate-name at «A»: `A` is defined twice
            error duplicate-name at «A»: `A` is defined twice
        "#]],
    );
    check(
        "namespace p = \"a\"\nnamespace p = \"b\"\nnamespace p = \"a\"\ninput a{}\ninput b{}",
        expect![[r#"
            error duplicate-name at «p»: the prefix `p` is bound twice
            error duplicate-name at «input»: a file has only one `input`. For documents of either type, write `input A | B`
        "#]],
    );
    check(
        "import \"a.pleach\"\nimport \"b.pleach\"\n--- a.pleach\ntype T = a{}\n--- b.pleach\ntype T = b{}",
        expect![[r#"
            error duplicate-name at «"b.pleach"»: `T` is defined twice
        "#]],
    );
}

#[test]
fn a_hidden_definition_is_not_mistaken_for_the_one_that_hides_it() {
    check(
        "import \"a.pleach\"\ntype T = b{}\nassert U <: u{a{}}\nassert T <: b{}\n--- a.pleach\ntype T = a{}\ntype U = u{T}",
        expect![[r#"
            error duplicate-name at «T»: `T` is defined twice
        "#]],
    );
}

#[test]
fn queries_that_refer_to_themselves() {
    check(
        "query a = $b/x\nquery b = $c\nquery c = $a\nquery d = $a/y\nquery e = //x[$e]",
        expect![[r#"
            error irregular at «b»: the query `$a` refers to itself. `$a` → `$b` → `$c` → `$a`
            error irregular at «e»: the query `$e` refers to itself
        "#]],
    );
}

#[test]
fn an_irregular_cycle_is_one_mistake() {
    check(
        "type X = a{}, Y, b{} | ()\ntype Y = Z\ntype Z = X",
        expect![[r#"
            error irregular at «Y»: `X` reaches itself outside tail position: X → Y → Z → X. No regular pattern is equal: it would have to count each `a` against each `b`. Change to the wider pattern `a{}*, b{}*`
              -> type X = a{}*, b{}*
        "#]],
    );
}

#[test]
fn the_users_of_a_faulty_definition_are_left_alone() {
    check(
        "type X = a{}, X, b{} | ()\ntype Y = y{X}\ninput Y\nquery q: Y = //typo\nmatch m = Y\nassert Y <: none\nassert //a <: //b",
        expect![[r#"
            error irregular at «X»: `X` reaches itself outside tail position: X → X. No regular pattern is equal: it would have to count each `a` against each `b`. Change to the wider pattern `a{}*, b{}*`
              -> type X = a{}*, b{}*
        "#]],
    );
    check(
        "pattern P = (a{} as x)*\nmatch m = r{P}\nquery q = //a[\nassert typeof(m.x) <: none",
        expect![[r#"
            error non-linear at «x»: `x` stands under `*`, so it would not be bound just once. Give one match for each: `a{}*, a{} as x, a{}*`. Bind `x` to all in one match: `a{}* as x`
              -> pattern P = a{}*, a{} as x, a{}*
              -> pattern P = a{}* as x
            error syntax at «[»: expected an expression after `[`
        "#]],
    );
}

#[test]
fn atomic_types_stand_only_for_whole_results() {
    check(
        "query n: number = count(//a)\nquery s: string = 1\nquery e: a{} = 1\ntype T = t{string}",
        expect![[r#"
            error type-mismatch at «string»: this query gives a number, not `string`
            error type-mismatch at «a{}»: this query gives a number, not `a{}`
            error undefined-name at «string»: there is no pattern `string`. `string` is the type of a query that gives no nodes; for content, write `text`
        "#]],
    );
    check(
        "query n = count(//a)\nassert typeof(n) == number\nassert typeof(n) <: string",
        expect![[r#"
            error assertion-failed at «typeof(n) <: string»: this assertion is false. `typeof(n)` stands for a number, and `string` for a string
        "#]],
    );
}

#[test]
fn unused_declarations() {
    check(
        "type A = a{A*}\ntype _B = b{}\ntype C = c{}\nparam p\nquery q = //{C}",
        expect![[r#"
        hint unused at «A»: the type `A` is never used. Remove it
        hint unused at «p»: the param `p` is never used. Remove it
    "#]],
    );
    check("type Library = a{}\nparam p", expect![""]);
}

#[test]
fn long_chains_of_definitions_are_checked() {
    let mut source = String::from("type T0 = a{Oops}\nquery q0 = $q700\n");
    for n in 1..=700 {
        source += &format!("type T{n} = a{{T{0}, T{0}}}\nquery q{n} = $q{0} | $q{0}\n", n - 1);
    }
    assert_eq!(Fixture::new(&source).codes(), ["undefined-name", "irregular"]);
}

#[test]
fn what_builds_on_too_many_queries_is_not_checked() {
    let names: Vec<String> =
        (0..=crate::names::graph::MAX_QUERIES).map(|n| format!("q{n}")).collect();
    let mut source: String = names.iter().map(|name| format!("query {name} = /\n")).collect();
    source += &format!("query all = ${}\nassert $all <: /\n", names.join(" | $"));
    assert_eq!(Fixture::new(&source).codes(), ["too-complex", "unproved"]);
}

#[test]
fn a_long_irregular_cycle_is_one_mistake_too() {
    let ring = (0..40).map(|n| format!("type T{n} = T{}?, a{{}}\n", (n + 1) % 40));
    assert_eq!(Fixture::new(&ring.collect::<String>()).codes(), ["irregular"]);
}

#[test]
fn only_the_first_errors_get_a_suggestion() {
    let types = (0..120).map(|n| format!("type Type{n} = a{{Tipe{n}}}\n"));
    let all = Fixture::new(&types.collect::<String>()).all();
    assert_eq!((all.len(), all.iter().filter(|it| !it.fixes.is_empty()).count()), (120, 100));
}

#[test]
fn each_limit_on_names_gives_one_error() {
    let only = |source: String| {
        let all = Fixture::new(&source).all();
        assert_eq!(all.len(), 1, "{all:?}");
        all[0].message.clone()
    };
    let imports: String = (0..501).map(|n| format!("import \"{n}.pleach\"\n")).collect();
    assert_eq!(
        only(imports + "type A = B"),
        "this file imports more than 500 others, directly or not"
    );
    let prefixes = (0..1001).map(|n| format!("namespace p{n} = \"{n}\"\n"));
    assert_eq!(only(prefixes.collect()), "a file can bind 1000 prefixes, and this is one more");
    let parts: Vec<String> = (0..1001).map(|n| format!("a{{}} as x{n}")).collect();
    let pattern = format!("pattern P = {}\nmatch m = r{{P}}", parts.join(", "));
    assert_eq!(only(pattern), "`P` binds more than 1000 variables");
}

#[test]
fn definitions_that_double_end_at_the_work_limit() {
    let mut source = "type D0 = a{}?\nquery q0 = /r\nassert D40 <: a{}*\n".to_owned();
    for n in 0..40 {
        source += &format!("type D{} = D{n}, D{n}\n", n + 1);
        source += &format!("query q{} = if (b) then $q{n} else $q{n}\n", n + 1);
    }
    let mut fixture = Fixture::new(&source);
    fixture.db.set_budget(100_000);
    assert_eq!(fixture.codes(), ["unproved"]);
}
