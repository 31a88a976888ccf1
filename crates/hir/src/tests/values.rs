//! The types of values and their findings, held against the evaluator on random schemas, documents
//! and expressions.

use std::{rc::Rc, sync::Arc};

use fastrand::Rng;
use pleach_ir::{
    Namespaces,
    xpath::{Tree, Version},
};
use pleach_values::{Finding, FindingKind, Type};
use pleach_xpath::{Documents, Evaluator, Expression, Focus, Settings};

use super::Fixture;
use crate::{Db, Outcome, Standalone, file_environment};

const NAMES: [&str; 5] = ["r", "a", "b", "c", "d"];

/// For each element, the later ones that it holds with their counts, and whether `@k` is required.
struct Schema(Vec<Element>);

type Element = (Vec<(usize, &'static str)>, bool);

impl Schema {
    fn random(random: &mut Rng) -> Schema {
        let element = |own: usize| {
            let mut children = Vec::new();
            for child in own + 1..NAMES.len() {
                if random.u8(..4) > 0 {
                    children.push((child, pick(random, &["", "?", "*", "+"])));
                }
            }
            (children, random.bool())
        };
        Schema((0..NAMES.len()).map(element).collect())
    }

    fn dtd(&self) -> String {
        let declaration = |(name, (children, is_required)): (&&str, &Element)| {
            let content: Vec<_> =
                children.iter().map(|(it, count)| format!("{}{count}", NAMES[*it])).collect();
            let content =
                if content.is_empty() { "#PCDATA".to_owned() } else { content.join(", ") };
            let presence = if *is_required { "#REQUIRED" } else { "#IMPLIED" };
            format!("<!ELEMENT {name} ({content})> <!ATTLIST {name} k CDATA {presence}>\n")
        };
        NAMES.iter().zip(&self.0).map(declaration).collect()
    }

    fn element(&self, own: usize, random: &mut Rng) -> String {
        let (children, is_required) = &self.0[own];
        let attribute = if *is_required || random.bool() {
            format!(" k='{}'", random.u8(1..3))
        } else {
            String::new()
        };
        let mut content =
            if children.is_empty() { random.u8(1..3).to_string() } else { String::new() };
        for &(child, count) in children {
            for _ in 0..random
                .u8(u8::from(matches!(count, "" | "+"))..=1 + u8::from(matches!(count, "*" | "+")))
            {
                content += &self.element(child, random);
            }
        }
        format!("<{0}{attribute}>{content}</{0}>", NAMES[own])
    }
}

fn pick<T: Copy>(random: &mut Rng, all: &[T]) -> T {
    all[random.usize(..all.len())]
}

/// Fills in a template, where `E` is any expression, `P` a path, `T` a test and `N` a name.
fn expand(kind: char, depth: u8, random: &mut Rng) -> String {
    #[rustfmt::skip]
    let forms: &[&str] = match (kind, depth) {
        ('N', _) => &NAMES[1..],
        ('P', 0) => &["N", "N", "N", "@k", ".", "*"],
        ('P', _) => &["N", "N", "N", "N/N", "N/@k", "..", "../N", ".//N", "/r/N", "N[1]", "N[2]", "N[last()]", "N[T]", "N[T]/N",
            "(P | P)", "(P)[1]", "following-sibling::N", "ancestor::N", "self::N", "(P except P)"],
        ('T', 0) => &["P", "not(P)", "count(P) = 1"],
        ('T', _) => &["P", "not(T)", "count(P) = 1", "count(P) > 1", "count(P) le 1", "exists(E)", "empty(P)", "P = '1'", "@k != '1'",
            "(T and T)", "(T or T)", "(E) eq (E)", "(E) = (E)", "(E) < (E)", "contains(E, '1')", "(E) instance of xs:integer",
            "(E) castable as xs:integer", "(some $v in P satisfies $v/(T))", "P is P", "boolean(E)"],
        (_, 0) => &["P", "P", "P", "1", "2.5", "'1'", "1e0", "()"],
        _ => &["P", "P", "T", "(E, E)", "upper-case(E)", "upper-case(P)", "concat(E, E)", "string(E)", "number(E)", "name(P)", "count(E)",
            "(E) + (E)", "(E) div 2", "-(E)", "(E) || (E)", "1 to count(P)", "xs:decimal(E)", "(E) cast as xs:string", "sum(P)", "max(E)",
            "avg(P)", "abs(E)", "round(E)", "head(E)", "tail(E)", "reverse(E)", "data(E)", "distinct-values(E)", "string-join(E, ' ')",
            "translate('a', E, 'b')", "substring('abc', E)", "(if (T) then E else E)", "(if (T) then upper-case(P) else E)",
            "(for $v in P return $v/(E))", "(for $v in E return $v)", "(let $v := P return if (count($v) = 1) then upper-case($v) else $v)",
            "(let $v := E return ($v, T and $v))", "P/(E)", "(E) ! (.)", "P ! (E)", "(E)[1]", "(E)[2]", "map { 'k': E }?k", "map { 1: E }",
            "[E, E]", "[E]?1", "array { E }?*", "function($p as xs:string) { $p }(E)", "for-each(E, string#1)",
            "xs:date('2000-01-01') + xs:dayTimeDuration('P1D')"],
    };
    let mut text = String::new();
    let mut letters = pick(random, forms).chars().peekable();
    while let Some(letter) = letters.next() {
        let is_word = letters.peek().is_some_and(|it| it.is_alphanumeric());
        if "EPTN".contains(letter) && !is_word {
            text += &expand(letter, depth.saturating_sub(1), random);
        } else {
            text.push(letter);
        }
    }
    // An operand must not run into what stands beside it.
    if kind == 'E' || kind == 'T' { format!("({text})") } else { text }
}

/// For each context node, whether the value is in the type, or else the code of the error.
fn run(at: &Tree, body: &Tree, xml: &str, ty: &Type) -> Vec<Result<bool, String>> {
    let compile = |tree| Expression::new(tree, Arc::new(Settings::default()), &|_| false).unwrap();
    let (at, body, tree) = (compile(at), compile(body), pleach_xml::Document::parse(xml).unwrap());
    let (document, documents) = (pleach_xpath::Document::new(&tree), Documents::default());
    let evaluator = Evaluator::new(Rc::new(()), &documents);
    let contexts = evaluator.evaluate(&at, &Focus::on(document.root())).unwrap();
    let outcome = |item| {
        evaluator
            .evaluate(&body, &Focus::on(item))
            .map(|it| ty.contains(&it))
            .map_err(|it| it.code_name())
    };
    contexts.iter().cloned().map(outcome).collect()
}

#[test]
fn types_and_findings_agree_with_the_evaluator() {
    let rounds = std::env::var("PLEACH_ROUNDS").map_or(1, |it| it.parse().unwrap());
    let mut namespaces = Namespaces::default();
    Settings::bind_standard_prefixes(&mut namespaces);
    let (mut values, mut safe, mut examples, mut certain) = (0, 0, 0, 0);
    let mut faults = std::collections::BTreeMap::new();
    for seed in 0..12 * rounds {
        let random = &mut Rng::with_seed(seed);
        let schema = Schema::random(random);
        let fixture =
            Fixture::new(&format!("schema s = \"s.dtd\"\ninput s.r\n--- s.dtd\n{}", schema.dtd()));
        let env = file_environment(&fixture.db, fixture.db.file(&fixture.path("main.pleach")));
        let documents: Vec<_> = (0..8).map(|_| schema.element(0, random)).collect();
        for _ in 0..120 {
            let sources = [
                pick(random, &["/r", "//a", "//a[count(b) = 1]", "//b[c]"]).to_owned(),
                expand('E', random.u8(1..4), random),
            ];
            let [at, body] =
                sources.each_ref().map(|it| pleach_lower::xpath(it, &namespaces, Version::XPath31));
            if !body.problems.is_empty() {
                continue;
            }
            let expression = Standalone { at: Some(&at.value), body: &body.value, queries: &[] };
            let (typing, checked) =
                (env.typing(&fixture.db, &expression), env.check_values(&fixture.db, &expression));
            let case = format!(
                "seed {seed}, at {}: {}\nof type {}\n{}",
                sources[0],
                sources[1],
                typing.ty.written(&namespaces),
                schema.dtd()
            );
            let is_misfit =
                |(finding, _): &(Finding, _)| matches!(finding.kind, FindingKind::Misfit(_));
            let is_safe =
                !checked.iter().any(is_misfit) && !typing.parts.values().any(|it| it.is_vague);
            let must_fail = checked.iter().any(|(finding, outcome)| {
                matches!(&finding.kind, FindingKind::Misfit(it) if it.at == body.value.root.id && outcome.is_none())
            });
            for xml in &documents {
                for outcome in run(&at.value, &body.value, xml, &typing.ty) {
                    let fault = match &outcome {
                        Ok(false) => "a value is not in its type",
                        Ok(true) if must_fail => "a `type-error` gives a value",
                        Err(code)
                            if is_safe && (code.starts_with("XPTY") || code == "FORG0006") =>
                        {
                            "a type error has no finding"
                        }
                        _ => "",
                    };
                    if !fault.is_empty() {
                        faults.insert(case.clone(), format!("{fault}: {xml}"));
                    }
                    values += usize::from(outcome.is_ok());
                }
            }
            for (_, outcome) in &checked {
                let Some(Outcome::Confirmed(xml, failure)) = outcome else { continue };
                let is_valid =
                    env.input.violations(&pleach_xml::Document::parse(xml).unwrap()).is_empty();
                if !is_valid
                    || !run(&at.value, &body.value, xml, &typing.ty)
                        .contains(&Err(failure.code.clone()))
                {
                    faults.insert(case.clone(), format!("an example is wrong: {xml}"));
                }
                examples += 1;
            }
            safe += usize::from(is_safe);
            certain += usize::from(must_fail);
        }
    }
    println!(
        "{values} values, {safe} safe expressions, {examples} examples, {certain} certain errors"
    );
    let shortest = faults.iter().min_by_key(|it| it.0.len());
    assert!(faults.is_empty(), "{shortest:#?}");
    assert!(values > 5_000 && safe > 200 && examples > 40 && certain > 10);
}

#[test]
fn a_certain_finding_is_kept_among_too_many() {
    let arguments = "b, ".repeat(300);
    let source =
        format!("xpath 3.1\ninput a{{b{{}}*}}\nquery q at /a = concat({arguments}1 + 'x')");
    let found = Fixture::new(&source).all();
    assert_eq!(found.len(), 100);
    assert!(usize::from(found[99].location.range.start()) >= source.find("1 + ").unwrap());
}
