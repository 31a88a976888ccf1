//! What is said of rules, held against what they do.

use fastrand::Rng;
use pleach_eval::StaticContext;
use pleach_rewrite::{Options, Rewriter};
use pleach_xml::Document;

use super::Fixture;
use crate::{Code, Db, program};

const TYPES: &str = r#"type A = a{@k{"1"}?, B?, C*}!
type B = b{C?, D?}!
type C = c{"x" | "y"}!
type D = d{@k{"2"}, B?}!
input A
"#;

/// Rules that rename, delete, move, wrap, unwrap, reorder, create and set.
const CHANGES: [&str; 16] = [
    "N[?x] -> N[?x]",
    "N[?x] -> .",
    "N/N[?x] -> .",
    "N[?o]/*[?x] -> *[?x]",
    "N[?o]/N[?x] -> N[?x]",
    "N/node()[?x] -> node()[?x]",
    "N[?x] -> N/*[?x]",
    "*[?x][N] -> N[?x]",
    "N[?x]/following-sibling::N[?y] -> *[?y]/following-sibling::*[?x]",
    "*[?p][N[?y]]/N[?x] -> *[?p]/*[?y]/*[?x]",
    "N[?x][not(*/*)] -> *[?x]/N",
    "N[?x] -> *[?x][. = 'z']",
    "N/text()[?t] -> .",
    "@k[?k] -> .",
    "@k[?k] -> @k[?k][. = '3']",
    "N[?x] -> *[?x][@j = '1']",
];

/// Left sides, most of them dead in some choice of names.
const PROBES: [&str; 18] = [
    "N[?x]",
    "N/N[?x]",
    "N/N/N[?x]",
    "N//N[?x]",
    "/N[?x]",
    "/a/N[?x]",
    "N[?x][parent::N]",
    "N[?x][ancestor::N]",
    "N[?x]/following-sibling::N",
    "N[?x]/following::N",
    "N[?x][not(@k)]",
    "N[?x][@k = '3']",
    "N[?x][@j]",
    "N[?x][c = 'z']",
    "N[?x][c = '']",
    "N/N[2][?x]",
    "N/{c{()}}[?x]",
    "b[?x]/{d{@k{'2'}, ()}!}/N",
];

fn filled(template: &str, random: &mut Rng) -> String {
    let name = |c| if c == 'N' { char::from(*random.choice(b"abbccdde").unwrap()) } else { c };
    template.chars().map(name).collect()
}

fn element(name: char, random: &mut Rng) -> String {
    let (attributes, children) = match name {
        'a' => (if random.bool() { " k='1'" } else { "" }, "bcc"),
        'b' => ("", "cd"),
        'c' => return format!("<c>{}</c>", random.choice(["x", "y"]).unwrap()),
        _ => (" k='2'", "b"),
    };
    let present: Vec<char> = children.chars().filter(|_| random.u8(..3) > 0).collect();
    let content: String = present.into_iter().map(|child| element(child, random)).collect();
    format!("<{name}{attributes}>{content}</{name}>")
}

#[test]
fn a_rule_that_is_said_never_to_fire_never_does() {
    let rounds = std::env::var("PLEACH_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    let (mut random, mut fixture) = (Rng::with_seed(11), Fixture::new(""));
    let documents: Vec<_> =
        (0..12).map(|_| Document::parse(&element('a', &mut random)).unwrap()).collect();
    let (mut claims, mut changes) = (0, 0);
    for _ in 0..200 * rounds {
        let mut source = TYPES.to_owned();
        for index in 0..random.usize(1..3) {
            let change = random.choice(CHANGES).unwrap();
            source += &format!("rule r{index} = {}\n", filled(change, &mut random));
        }
        let probe = filled(random.choice(PROBES).unwrap(), &mut random);
        source += &format!("rule probe = {probe} -> .\n");
        fixture.type_in(&source);
        let said = fixture.all();
        let program = program(&fixture.db, fixture.db.file(&fixture.path("main.pleach")));
        for (index, rule) in program.rules.iter().enumerate() {
            let claim = format!("rule `{}` never fires", rule.name);
            let Some(found) = said.iter().find(|it| it.full_message().contains(&claim)) else {
                continue;
            };
            claims += 1;
            for once in [false, found.code != Code::Shadowed] {
                let options = Options { once, max_steps: Some(40), ..Options::default() };
                let Ok(rewriter) = Rewriter::new(
                    &program.rules,
                    &StaticContext::from(&program.env.definitions),
                    options,
                ) else {
                    continue;
                };
                for document in &documents {
                    // Rules that do not end, or that delete the root, give no outcome.
                    let Ok(outcome) = rewriter.rewrite(document) else { continue };
                    changes += outcome.applied.iter().sum::<u64>();
                    assert_eq!(outcome.applied[index], 0, "{claim}\n{source}{}", document.text());
                }
            }
        }
    }
    assert!(claims > 50 && changes > 100, "{claims} claims, {changes} changes");
}
