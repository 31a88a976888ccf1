//! What is said of the results of rules, held against what they do.

use expect_test::expect;
use fastrand::Rng;
use pleach_eval::StaticContext;
use pleach_rewrite::{Options, Rewriter};
use pleach_xml::Document;

use super::{Fixture, check, check_contacts};
use crate::{Code, Db, InputType, Validity, file_input, program, result_type, validity};

fn verdicts(fixture: &Fixture) -> Vec<Validity> {
    let (db, file) = (&fixture.db, fixture.db.file(&fixture.path("main.pleach")));
    let rules = crate::item_tree::by_kind(db, file).rules.iter();
    rules.map(|&it| validity(db, it).unwrap()).collect()
}

#[test]
fn a_rule_that_spoils_a_document_is_shown_one() {
    check_contacts(
        r#"rule rename = person/email[?e] -> person/emial[?e]
rule drop = name/last[?l] -> name
rule value = tel/@kind[?k] -> tel/@kind[?k][. = "cell"]
rule anonymous = @id[?i] -> .
"#,
        expect![[r#"
            warning invalid-output at «emial»: the rule `rename` can make a valid document invalid. `emial` is not allowed here in `person`; expected `email` or `tel`, or its end; did you mean `email`? The rules turn the example into <contacts><person><name><first/></name><emial/></person></contacts>. If the result has another type, name that with `output`. Example:
            <contacts><person id="x"><name><first/><last/></name><email/></person></contacts>
            warning invalid-output at «last»: the rule `drop` can make a valid document invalid. `name` is incomplete; expected `last`. The rules turn the example into <contacts><person><name><first/></name></person></contacts>. If the result has another type, name that with `output`. Example:
            <contacts><person id="x"><name><first/><last/></name></person></contacts>
            warning invalid-output at «@kind»: the rule `value` can make a valid document invalid. "cell" is not a valid value for `kind`; expected "home" or "work". The rules turn the example into <contacts><person><name><first/></name><tel kind="cell"/></person></contacts>. If the result has another type, name that with `output`. Example:
            <contacts><person id="x"><name><first/><last/></name><tel kind="home"/></person></contacts>
            warning invalid-output at «@id»: the rule `anonymous` can make a valid document invalid. `person` needs the attribute `id`. The rules turn the example into <contacts><person><name><first/></name></person></contacts>. If the result has another type, name that with `output`. Example:
            <contacts><person id="x"><name><first/><last/></name></person></contacts>
        "#]],
    );
}

#[test]
fn rules_are_judged_together() {
    let rules = "rule a = tel[?t] -> phone[?t]\nrule b = phone[?p] -> .\n";
    check_contacts(rules, expect![[""]]);
    check_contacts(
        "rule order = email[?e]/following-sibling::tel[?t] -> tel[?t]/following-sibling::email[?e]",
        expect![[r#"
            warning invalid-output at «following-sibling::email»: the rule `order` can make a valid document invalid. `email` is not allowed here in `person`; expected its end. The rules turn the example into <contacts><person id="x"><name><first/><last/></name><tel/><email/></person></contacts>. If the result has another type, name that with `output`. Example:
            <contacts><person id="x"><name><first/><last/></name><email/><tel/></person></contacts>
        "#]],
    );
    check_contacts(
        "rule kind = tel[?t] -> tel[?t][@kind = 'home']",
        expect![[r#"
        warning invalid-output at «@kind»: the rule `kind` would give an element two attributes `kind`. Add `[not(@kind)]` to the left side, or bind `@kind` there to replace it. Example:
        <contacts><person id="x"><name><first/><last/></name><tel kind="work"/></person></contacts>
    "#]],
    );
}

#[test]
fn a_migration_is_held_against_its_output() {
    check(
        r#"type Old = list{(item{@id, @old?, text}! | note{text} | link{@url}!)*}!
type New = list{(entry{@key, text}! | a{@href}!)*}!
input Old
output New
rule item = item[?i]/@id[?k] -> entry[?i]/@key[?k]
rule link = link[?l]/@url[?u] -> a[?l]/@herf[?u]
"#,
        expect![[r#"
            warning invalid-output at «New»: the rules can leave a document that is not of this type. `note` is not allowed here in `list`; expected `entry` or `a`, or its end. No rule changes the example. Example:
            <list><note/></list>
            warning invalid-output at «New»: the rules can leave a document that is not of this type. The attribute `old` is not allowed on this `entry`, which can have no others. The rules turn the example into <list><entry key="x" old="x"/></list>. Example:
            <list><item id="x" old="x"/></list>
            warning invalid-output at «@herf»: the rule `link` can make a valid document invalid. The attribute `herf` is not allowed on this `a`; did you mean `href`? The rules turn the example into <list><a herf="x"/></list>. Example:
            <list><link url="x"/></list>
        "#]],
    );
}

#[test]
fn rules_that_do_not_end_are_shown_a_document() {
    check(
        r#"rule there = a[?x] -> b[?x]
rule back = b[?x] -> a[?x]
rule title = section[?s] -> section[?s]/title
rule once = chapter[?s][not(title)] -> chapter[?s]/title
rule twin = c[?x] -> c[?x]/following-sibling::c
rule double = d[?x] -> d[?x][. = concat(., ., "x")]
rule count = e[?x][not(@n >= 500)] -> e[?x][@n = "500"]
"#,
        expect![[r#"
            warning endless-rule at «there»: the rules `there` and `back` do not come to an end. Each matches the result of another. Add a condition that the result does not meet, such as `[not(...)]`; rules that are meant for `--once` can allow this warning. Example:
            <a/>
            warning endless-rule at «title»: the rule `title` does not come to an end. It matches its own result. Add a condition that the result does not meet, such as `[not(...)]`; rules that are meant for `--once` can allow this warning. Example:
            <section/>
            warning endless-rule at «twin»: the rule `twin` does not come to an end. It matches its own result. Add a condition that the result does not meet, such as `[not(...)]`; rules that are meant for `--once` can allow this warning. Example:
            <e><c/></e>
            warning endless-rule at «double»: the rule `double` does not come to an end. It matches its own result. Add a condition that the result does not meet, such as `[not(...)]`; rules that are meant for `--once` can allow this warning. Example:
            <d/>
        "#]],
    );
}

#[test]
fn output_is_still_a_name() {
    let source = "type output = output{output?}\ninput output\nquery output = //output\n";
    assert_eq!(Fixture::new(source).codes(), [""; 0]);
}

#[test]
fn the_usual_rules_are_proved() {
    let types = r#"type Doc = doc{Section*}!
type Section = section{@id?, title{text}!?, (Para | Table | figure{Table}! | remark{text}!)*}!
type Table = table{@frame{"all" | "none"}?, @style?, (row{}! | rule{}!)*}!
type Para = para{(text() | b{text}! | strong{text}! | ulink{@url, text}! | link{@href, text}!)*}!
input Doc
"#;
    for rule in [
        "b[?x] -> strong[?x]",
        "@style[?s] -> .",
        "remark[?r] -> .",
        "remark[?r] -> para[. = 'gone']",
        "comment()[?c] -> .",
        "ulink[?l]/@url[?u] -> link[?l]/@href[?u]",
        "table[not(@frame)] -> table[@frame = 'all']",
        "title[. = '1'] -> title[. = concat(., '.')]",
        "section[not(title)] -> section/title[1][. = 'Untitled']",
        "section[not(para)] -> section/para",
        "row[not(../rule)] -> row/following-sibling::rule",
        "table[?t][not(parent::figure)] -> figure/table[?t]",
        "figure[?f]/table[?t] -> table[?t]",
        "rule[?x]/following-sibling::row[?y] -> row[?y]/following-sibling::rule[?x]",
    ] {
        let fixture = Fixture::new(&format!("{types}rule r = {rule}"));
        assert_eq!(verdicts(&fixture), [Validity::KeptByRule], "{rule}");
    }
}

#[test]
fn a_migration_is_proved() {
    let fixture = Fixture::new(
        r#"type Old = contacts{person{@id, name{text}!, fax{text}!?, tel{@kind?, text}!*}!*}!
type New = people{contact{@key, label{text}!, phone{@kind, text}!*, seen{}!}!*}!
input Old
output New
rule label = person/name[?n] -> person/label[?n]
rule fax = fax[?f] -> .
rule kind = tel[not(@kind)] -> tel[@kind = "home"]
rule phone = tel[?t] -> phone[?t]
rule contact = person[?p][@id[?i]] -> contact[?p][@key[?i]]/seen
rule root = contacts[?c] -> people[?c]
"#,
    );
    assert_eq!(verdicts(&fixture), [Validity::KeptByAll; 6]);
}

const NAMES: [&str; 4] = ["a", "b", "c", "d"];

/// Each `N` is any name, and all the `M`s of one rule are the same.
const RULES: [&str; 26] = [
    "N[?x] -> N[?x]",
    "M/N[?x] -> M/N[?x]",
    "N[?x][N] -> N[?x]",
    "N[?x][not(N)] -> N[?x]",
    "N[?x][@k = '1'] -> N[?x]",
    "N[?x] -> .",
    "M/N[?x] -> M",
    "N[?x][preceding-sibling::N] -> .",
    "N[1][?x] -> .",
    "N[?x] -> N",
    "N[?o]/N[?x] -> *[?x]",
    "M[?x][not(parent::N)] -> N/M[?x]",
    "N[?x][not(M)] -> *[?x]/M",
    "N[?x][not(M)] -> *[?x]/M[1]",
    "N[?x][not(../M)] -> *[?x]/following-sibling::M",
    "N[?x]/following-sibling::N[?y] -> *[?y]/following-sibling::*[?x]",
    "*[?p][N[?y]]/N[?x] -> *[?p]/*[?y]/*[?x]",
    "N[?x]/N[?y] -> N[?x]/N[?y]",
    "N[?x] -> *[?x][. = 'x']",
    "N[?x][. = 'x'] -> *[?x][. = '']",
    "@k[?k] -> .",
    "M/@k[?k] -> M/@j[?k]",
    "N[?x]/@k[?k] -> N[?x]/@k[?k][. = '2']",
    "M[not(@j)] -> M[@j = '1']",
    "M[@k[?k]] -> M/N[. = ../@k]",
    "/N[?x] -> /N[?x]",
];

fn random_rule(rng: &mut Rng) -> String {
    let rule = rng.choice(RULES).unwrap().replace('M', rng.choice(NAMES).unwrap());
    let name =
        |it: char| if it == 'N' { rng.choice(NAMES).unwrap().into() } else { it.to_string() };
    rule.chars().map(name).collect()
}

/// The definitions `{prefix}a` and so on. A loose one takes most of what rules make.
fn random_types(rng: &mut Rng, prefix: &str, looseness: u8) -> String {
    let mut types = String::new();
    for name in NAMES {
        let attributes = ["", "@k?, ", "@k{'1'}, ", "@k{'1' | '2'}?, @j?, ", "@j?, "];
        let contents =
            ["()", "text", "'x' | 'y'", "N*", "N?, N*", "(N | N)*", "N?, N?", "(N, N)*", "N*, N"];
        let mut body =
            format!("{}{}", rng.choice(attributes).unwrap(), rng.choice(contents).unwrap());
        if rng.u8(..10) < looseness {
            body = format!("@k?, @j?, (text() | {prefix}a | {prefix}b | {prefix}c | {prefix}d)*");
        }
        let part = |it| {
            if it == 'N' {
                format!("{prefix}{}", rng.choice(NAMES).unwrap())
            } else {
                String::from(it)
            }
        };
        types += &format!(
            "type {prefix}{name} = {name}{{{}}}!\n",
            body.chars().map(part).collect::<String>()
        );
    }
    types + &format!("type {prefix} = r{{({prefix}a | {prefix}b | {prefix}c | {prefix}d)*}}!\n")
}

fn random_element(rng: &mut Rng, depth: u8) -> String {
    let name = rng.choice(NAMES).unwrap();
    let attributes =
        rng.choice(["", "", "", " k='1'", " k='2'", " j='2'", " k='1' j='1'"]).unwrap();
    let content: String = match rng.u8(..8) {
        0 => "x".into(),
        1 => rng.choice(["y", " ", "<!-- -->"]).unwrap().into(),
        2..5 if depth > 0 => {
            let layout = rng.choice(["", "", "\n  ", "x"]).unwrap();
            (0..rng.u8(1..4)).map(|_| layout.to_owned() + &random_element(rng, depth - 1)).collect()
        }
        _ => String::new(),
    };
    format!("<{name}{attributes}>{content}</{name}>")
}

fn is_of(ty: &InputType, xml: &str) -> bool {
    ty.violations(&Document::parse(xml).unwrap()).is_empty()
}

#[test]
fn proofs_hold_and_examples_fail() {
    let rounds = std::env::var("PLEACH_ROUNDS").map_or(1, |it| it.parse().unwrap());
    let (mut by_rule, mut by_all, mut warned, mut spoilt, mut missed) = (0, 0, 0, 0, 0);
    for seed in 0..100 * rounds {
        let rng = &mut Rng::with_seed(seed);
        let looseness = rng.u8(..8);
        let mut source = random_types(rng, "I", looseness) + "input I\n";
        if rng.bool() {
            source += &(random_types(rng, "O", 9) + "output O\n");
        }
        for index in 0..rng.u8(1..4) {
            source += &format!("rule r{index} = {}\n", random_rule(rng));
        }
        let fixture = Fixture::new(&source);
        let (db, file) = (&fixture.db, fixture.db.file(&fixture.path("main.pleach")));
        let Some(output) = result_type(db, file) else { continue };
        let (input, program) = (file_input(db, file), program(db, file));
        let options = Options { max_steps: Some(200), ..Options::default() };
        let rewriter = Rewriter::new(&program.rules, &StaticContext::default(), options).unwrap();
        let run = |xml: &str| rewriter.rewrite(&Document::parse(xml).unwrap()).map(|it| it.text);

        let warnings = fixture.all();
        let mut is_warned = false;
        for warning in
            warnings.iter().filter(|it| matches!(it.code, Code::InvalidOutput | Code::EndlessRule))
        {
            let example = warning.example.as_deref().unwrap();
            assert!(is_of(input, example), "{source}{example}");
            assert!(!run(example).is_ok_and(|it| is_of(output, &it)), "{source}{example}");
            is_warned = true;
        }
        warned += usize::from(is_warned);

        let verdicts = verdicts(&fixture);
        let is_proved =
            verdicts.iter().all(|it| matches!(it, Validity::KeptByRule | Validity::KeptByAll));
        let children = (0..200).map(|_| format!("<r>{}</r>", random_element(rng, 2)));
        let valid: Vec<String> = children.filter(|it| is_of(input, it)).collect();
        let joined = valid.chunks(3).map(|it| it.concat().replace("</r><r>", "\n"));
        let mut results = joined.chain(valid.iter().cloned()).map(|it| (run(&it), it));
        let bad = results.find(|(after, _)| after.as_ref().is_ok_and(|it| !is_of(output, it)));
        assert!(!is_proved || bad.is_none(), "{source}{bad:?}");
        by_all += usize::from(is_proved && verdicts.contains(&Validity::KeptByAll));
        by_rule += usize::from(is_proved && !verdicts.contains(&Validity::KeptByAll));
        spoilt += usize::from(bad.is_some());
        missed += usize::from(bad.is_some() && !is_warned);
    }
    let counts =
        format!("{by_rule} and {by_all} proved, {warned} warned of, {missed} of {spoilt} missed");
    println!("{counts}");
    assert!(by_rule >= 5 && by_all >= 5 && warned >= 30 && missed * 20 <= spoilt, "{counts}");
}
