//! Patterns into paths, held against the matcher and the evaluator.

use expect_test::expect;
use pleach_eval::{Plan, StaticContext, Value};
use pleach_ir::{Expr, Pattern, Printer};
use pleach_paths::{At, NoPath};
use pleach_xml::Node;

use crate::{
    generate,
    support::{CONTACTS, World, bound_to_x, seeds, select},
};

const BUDGET: u64 = 3_000_000;

/// As it is printed and read back.
fn to_path(world: &World, pattern: &Pattern) -> Result<Expr, NoPath> {
    let path = world.analysis().with_budget(BUDGET).to_path(pattern)?;
    Ok(world.file.expr(&Printer::default().expr(&path)))
}

fn shown(source: &str, patterns: &[&str]) -> String {
    let (world, mut printer, mut all) = (World::new(source), Printer::default(), String::new());
    for text in patterns {
        let answer = match to_path(&world, &world.file.pattern(text)) {
            Ok(path) => printer.expr(&path),
            Err(NoPath::Part(part, why)) => format!("`{}` {why}", printer.pattern(&part)),
            Err(other) => format!("{other:?}"),
        };
        all += &format!("{text}\n    {answer}\n");
    }
    all
}

#[test]
fn the_paths_are_those_that_a_person_would_write() {
    let definitions = "
pattern Anywhere = (a{any} as x) | *{any, Anywhere, any}
pattern Nested = s{any, (Nested | t{any} as x), any}
pattern Under = n{any, Nested, any} | *{any, Under, any}
pattern List = a{any}, List | (b{any} as x), any
type Only = a{Only*}";
    let patterns = [
        "r{any, a{any} as x, any}",
        "r{a{any} as x, any}",
        "r{a{any}, b{any} as x, c{any}?}",
        "r{a{any}*, b{any} as x, any}",
        "r{any, h{any}, p{any}*, p{any} as x, any}",
        "r{any, (a{any} | b{any}) as x, any}",
        "r{any, (a{any, b{any}, any} & *{any, c{any} as x, any}), any}",
        "r{any, (anyone - a{any}) as x, any}",
        "r{(any - (any, a{any}, any)), b{any} as x, any}",
        "r{any, a{@k{'1' | '2'}, @l? , @id as x, any}, any}",
        "r{any, a{@k}! as x, any}",
        "r{any, a{'yes'} as x, any}",
        "r{any, a{text as x}, any}",
        "r{h{any}, any as x}",
        "r{a{any}^2, a{any}+ as x}",
        "r{interleave(a{any}*, b{any} as x)}",
        "r{any, a{any} as x, any, b{@k as y, any}, any}",
        "r{any, h{any} as x, p{any}*, p{any} as y, any}",
        "r{= any, a{any} as x, (any - (any, c{any}, any)), b{any}, any}",
        "r{List}",
        "Anywhere",
        "Nested",
        "r{any, Nested, any}",
        "Under",
        "Only as x",
        "r{(a{}, b{})*, c{} as x}",
        "r{a{}* as x, b{} as y}",
        "r{any}",
    ];
    expect![[r#"
        r{any, a{any} as x, any}
            /r/a
        r{a{any} as x, any}
            /r/a[not(preceding-sibling::* | preceding-sibling::text()[normalize-space()])]
        r{a{any}, b{any} as x, c{any}?}
            /r/b[preceding-sibling::node()[self::* or self::text()[normalize-space()]][1][self::a][not(preceding-sibling::* | preceding-sibling::text()[normalize-space()])]][not(following-sibling::* | following-sibling::text()[normalize-space()]) or following-sibling::node()[self::* or self::text()[normalize-space()]][1][self::c][not(following-sibling::* | following-sibling::text()[normalize-space()])]]
        r{a{any}*, b{any} as x, any}
            /r/b[not(preceding-sibling::*[not(self::a)] | preceding-sibling::text()[normalize-space()])]
        r{any, h{any}, p{any}*, p{any} as x, any}
            /r/p[preceding-sibling::node()[self::* and not(self::p) or self::text()[normalize-space()]][1][self::h]]
        r{any, (a{any} | b{any}) as x, any}
            /r/*[self::a or self::b]
        r{any, (a{any, b{any}, any} & *{any, c{any} as x, any}), any}
            /r/a[b]/c
        r{any, (anyone - a{any}) as x, any}
            /r/*[not(self::a)]
        r{(any - (any, a{any}, any)), b{any} as x, any}
            /r/b[not(preceding-sibling::a)]
        r{any, a{@k{'1' | '2'}, @l? , @id as x, any}, any}
            /r/a[@k[. = "1" or . = "2"]]/@id
        r{any, a{@k}! as x, any}
            /r/a[@k][not(@*[not(local-name() = "k" and not(namespace-uri()))])][not(* | text()[normalize-space()])]
        r{any, a{'yes'} as x, any}
            /r/a[not(*)][. = "yes"]
        r{any, a{text as x}, any}
            /r/a/text()[normalize-space()][not(preceding-sibling::*)][not(following-sibling::*)]
        r{h{any}, any as x}
            /r/node()[self::* or self::text()[normalize-space()]][preceding-sibling::h[not(preceding-sibling::* | preceding-sibling::text()[normalize-space()])]]
        r{a{any}^2, a{any}+ as x}
            /r/a[preceding-sibling::node()[self::* and not(self::a) or self::text()[normalize-space()] or self::a[preceding-sibling::node()[self::* or self::text()[normalize-space()]][1][self::a][not(preceding-sibling::* | preceding-sibling::text()[normalize-space()])]]][1][self::a]][not(following-sibling::*[not(self::a)] | following-sibling::text()[normalize-space()])]
        r{interleave(a{any}*, b{any} as x)}
            /r[not(*[not(self::a or self::b)] | text()[normalize-space()])]/b[not(preceding-sibling::b)][not(following-sibling::b)]
        r{any, a{any} as x, any, b{@k as y, any}, any}
            /r/a[?x]/following-sibling::b/@k[?y]
        r{any, h{any} as x, p{any}*, p{any} as y, any}
            /r/p[preceding-sibling::node()[self::* and not(self::p) or self::text()[normalize-space()]][1][self::h][?x]][?y]
        r{= any, a{any} as x, (any - (any, c{any}, any)), b{any}, any}
            /r/a[following-sibling::*[self::b or self::c][1][self::b]]
        r{List}
            /r/b[not(preceding-sibling::*[not(self::a)] | preceding-sibling::text()[normalize-space()])]
        Anywhere
            //a
        Nested
            /s//t[not(ancestor::*[not(self::s)])]
        r{any, Nested, any}
            /r/s//t[not(ancestor::*[not(self::s)][ancestor::*])]
        Under
            //t[ancestor::*[not(self::s) or self::s[parent::n]][1][self::s]]
        Only as x
            /a[not(descendant::*[not(self::a)] | descendant::text()[normalize-space()])]
        r{(a{}, b{})*, c{} as x}
            `(a{}, b{})*` repeats a sequence, and a path can repeat only single nodes
        r{a{}* as x, b{} as y}
            `a{}* as x` binds a sequence, and a path's row has one node for each variable
        r{any}
            NoVariable
    "#]].assert_eq(&shown(definitions, &patterns));
}

#[test]
fn an_input_type_makes_them_shorter() {
    let patterns = [
        "contacts{any, Person as x, any}",
        "contacts{any, person{Name as x, Email*, Tel}, any}",
        "contacts{any, person{Name as who, any, Email as address, any}, any}",
    ];
    expect![[r#"
        contacts{any, Person as x, any}
            /contacts/person
        contacts{any, person{Name as x, Email*, Tel}, any}
            /contacts/person/name[following-sibling::*[not(self::email)]]
        contacts{any, person{Name as who, any, Email as address, any}, any}
            /contacts/person/name[?who]/following-sibling::email[?address]
    "#]]
    .assert_eq(&shown(CONTACTS, &patterns));
}

#[test]
fn a_path_selects_what_its_pattern_binds() {
    let (world, mut found, mut total) = (World::new("type Chain = a{Chain?}"), 0, 0);
    for mut rng in seeds(150) {
        let text = format!("*{{{}}}", generate::pattern(&mut rng, 2));
        let Ok(pattern) = world.file.try_pattern(&text) else { continue };
        total += 1;
        let path = match to_path(&world, &pattern) {
            Ok(path) => path,
            Err(why) => {
                println!("{text}: {why:?}");
                continue;
            }
        };
        found += 1;
        let (matcher, plan) = (world.matcher(&pattern), world.plan(&path));
        for document in (0..30).map(|_| generate::document(&mut rng)) {
            let (bound, selected) =
                (bound_to_x(&matcher, &document), select(&plan, &document, Node::ROOT));
            assert_eq!(bound, selected, "{text} in {}", document.text());
        }
    }
    assert!(found * 10 > total * 8, "{found} of {total} have a path");
}

#[test]
fn a_path_comes_back_from_its_pattern() {
    let (plain, mut back, mut total) = (World::new(""), 0, 0);
    for mut rng in seeds(200) {
        let text = generate::downward_and_sideways(&mut rng);
        let path = plain.file.expr(&text);
        total += 1;
        let Ok(described) = plain.analysis().with_budget(BUDGET).translate(&At::Document, &path)
        else {
            println!("{text} has no pattern");
            continue;
        };
        let (pattern, helpers) = plain.print(&described);
        let world = World::new(&helpers);
        let returned = match to_path(&world, &world.file.pattern(&pattern)) {
            Ok(returned) => returned,
            Err(why) => {
                let why = if let NoPath::Part(_, why) = why {
                    why.to_owned()
                } else {
                    format!("{why:?}")
                };
                println!("{text} does not come back: {why}");
                continue;
            }
        };
        back += 1;
        let plans = [&path, &returned].map(|it| plain.plan(it));
        for document in (0..20).map(|_| generate::document(&mut rng)) {
            let [before, after] = plans.each_ref().map(|it| select(it, &document, Node::ROOT));
            assert_eq!(before, after, "{text}\n{pattern}\n{helpers}in {}", document.text());
        }
    }
    println!("{back} of {total} come back");
    assert!(back * 100 >= total * 95);
}

#[test]
fn binders_beside_reverse_axes_yield_the_same_rows() {
    const STEPS: [&str; 9] = [
        "*",
        "a",
        "parent::*",
        "ancestor::a",
        "ancestor::*[1]",
        "preceding-sibling::*",
        "preceding-sibling::a[1]",
        "preceding::a",
        "following::b",
    ];
    let (world, mut translated, mut total) = (World::new(""), 0, 0);
    for mut rng in seeds(80) {
        let mut step = || STEPS[rng.usize(..STEPS.len())];
        let forms = [
            format!("//*[?p]/{}", step()),
            format!("//*/{}[?p]/{}", step(), step()),
            format!("//*[{}[?p]]", step()),
            format!("//*[?p][not({})]/*", step()),
        ];
        let text = &forms[rng.usize(..forms.len())];
        total += 1;
        let translation =
            world.analysis().with_budget(BUDGET).translate(&At::Document, &world.file.expr(text));
        let Ok(described) = translation else {
            println!("{text}: {translation:?}");
            continue;
        };
        translated += 1;
        let (matcher, with_result) =
            (world.reparsed(&described), world.file.expr(&format!("{text}[?x]")));
        let plan = Plan::with_binders(&with_result, &StaticContext::default()).unwrap();
        let column = |name| matcher.variables().iter().position(|other| other == name).unwrap();
        for document in (0..10).map(|_| generate::document(&mut rng)) {
            let Value::Rows(rows) = plan.evaluate(&document, Node::ROOT).unwrap() else {
                panic!("no rows")
            };
            let matches = matcher.matches(&document, &[matcher.subject(&document)]).unwrap();
            assert_eq!(matches.len(), rows.len(), "{text} in {}", document.text());
            for found in matches {
                assert!(rows.contains(
                    &plan.variables().iter().map(|name| found[column(name)][0]).collect()
                ));
            }
        }
    }
    assert!(translated * 10 >= total * 8, "{translated} of {total} were translated");
}
