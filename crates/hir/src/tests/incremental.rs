//! An edit costs what it changes, and leads to the answers of a fresh start.

use std::sync::{Arc, Mutex};

use salsa::{Database as _, EventKind};

use super::{CONTACTS, Fixture};
use crate::{Database, Db, diagnostics};

const QUERIES: &str = "query a = //person/nmae
query b = //{Person}[tel]
query c = $b/email
type Apart = apart{}
query d = //person[not(self::{Apart})]/name
assert $c <: //email
rule r = tel[?t] -> phone[?t]
";

/// How often each step runs after `from` is changed to `to` in the file `name` of the project.
#[track_caller]
fn executions<const N: usize>(
    project: &str,
    (name, source): (&str, &str),
    (from, to): (&str, &str),
    steps: [&str; N],
) -> [usize; N] {
    let executed = Arc::new(Mutex::new(Vec::new()));
    let log = executed.clone();
    let db = Database::observed(move |event| {
        if let EventKind::WillExecute { database_key } = event.kind {
            log.lock().unwrap().push(database_key);
        }
    });
    assert!(source.contains(from));
    let mut fixture = Fixture::with_database(project, db);
    let path = fixture.path(name);
    for text in [source.to_owned(), source.replacen(from, to, 1)] {
        executed.lock().unwrap().clear();
        fixture.db.set_overlay(&path, Some(text));
        diagnostics(&fixture.db, fixture.db.file(&path));
    }
    let executed = executed.lock().unwrap();
    steps.map(|step| {
        let names =
            executed.iter().map(|key| fixture.db.ingredient_debug_name(key.ingredient_index()));
        names.filter(|name| name == step).count()
    })
}

#[track_caller]
fn reruns(from: &str, to: &str) -> [usize; 4] {
    let file = ("main.pleach", &*format!("{CONTACTS}{QUERIES}"));
    executions("", file, (from, to), ["head", "lowered", "faults", "analysis"])
}

/// Expressions parsed, items judged, programs linked, and programs solved.
#[track_caller]
fn stylesheet_reruns(from: &str, to: &str) -> [usize; 4] {
    let project = format!(
        "{CONTACTS}--- a.xsl\n\n--- pleach.toml\n[[input]]\nfiles = 'a.xsl'\nschema = 'main.pleach'"
    );
    executions(&project, ("a.xsl", STYLESHEET), (from, to), ["parsed", "verdict", "link", "solve"])
}

const STYLESHEET: &str = r#"<stylesheet version="1.0" xmlns="http://www.w3.org/1999/XSL/Transform">
<template match="contacts"><value-of select="count(person)"/><apply-templates/></template>
<template match="person">
  <call-template name="show"><with-param name="what" select="name"/></call-template>
</template>
<template name="show"><param name="what"/><value-of select="$what/first"/></template>
</stylesheet>"#;

#[test]
fn typing_in_a_template_touches_no_other() {
    assert_eq!(stylesheet_reruns("count(person)", "count(person/tel)"), [1, 1, 0, 0]);
    assert_eq!(
        stylesheet_reruns("<template match=\"contacts", "\n<template match=\"contacts"),
        [0; 4]
    );
}

#[test]
fn typing_in_a_template_reads_no_other() {
    let edit = ("count(person)", "count(person/tel)");
    let steps = ["section", "whole_stylesheet"];
    assert_eq!(executions("--- a.xsl\n", ("a.xsl", STYLESHEET), edit, steps), [1, 0]);
}

#[test]
fn a_program_is_solved_again_only_when_other_nodes_may_flow() {
    let [parsed, _, linked, solved] = stylesheet_reruns("select=\"name\"", "select=\"tel\"");
    assert_eq!((parsed, linked, solved), (1, 0, 1));
    assert_eq!(
        stylesheet_reruns("template name=\"show\"><param", "template name=\"shown\"><param")[2],
        1
    );
}

#[test]
fn a_large_program_is_solved_again_only_when_the_typing_pauses() {
    let steps = format!("<apply-templates select='{}'/>", ["self::*"; 20].join("/")).repeat(10);
    let ballast = (0..100).map(|n| format!("<template name='t{n}'>{steps}</template>"));
    let source = STYLESHEET
        .replace("</stylesheet>", &format!("{}</stylesheet>", ballast.collect::<String>()));
    let mut fixture = Fixture::new(&format!(
        "{CONTACTS}--- a.xsl\n\n--- pleach.toml\n[[input]]\nfiles = 'a.xsl'\nschema = 'main.pleach'"
    ));
    let path = fixture.path("a.xsl");
    let dead = |db: &Database| -> Vec<String> {
        let all = diagnostics(db, db.file(&path)).into_iter();
        all.map(|it| db.file(&path).text(db)[it.location.range].to_owned()).collect()
    };
    fixture.db.set_overlay(&path, Some(source.clone()));
    assert!(dead(&fixture.db).is_empty());

    // The edited template is checked at once, and the one that it calls after the pause.
    let edited = source.replace("select=\"name\"", "select=\"tel[nmae]\"");
    fixture.db.note_keystroke();
    fixture.db.set_overlay(&path, Some(edited.clone()));
    assert_eq!((dead(&fixture.db), fixture.db.is_behind()), (vec!["nmae".to_owned()], true));
    fixture.db.catch_up();
    assert_eq!(dead(&fixture.db), ["nmae", "first"]);
    assert!(!fixture.db.is_behind());

    // With another signature, the kept solution is of another program.
    fixture.db.note_keystroke();
    fixture.db.set_overlay(&path, Some(source.replace("name='t7'", "name='u7'")));
    assert_eq!((dead(&fixture.db), fixture.db.is_behind()), (Vec::new(), false));
}

#[test]
fn an_edit_to_a_query_recomputes_only_that_query() {
    assert_eq!(reruns("nmae", "name"), [1, 1, 1, 1]);
    assert_eq!(reruns("nmae", "name["), [1, 1, 1, 1]);
}

#[test]
fn a_new_declaration_only_moves_the_others() {
    assert_eq!(reruns("type Contacts", "query new = //tel\ntype Contacts"), [1, 1, 1, 1]);
}

#[test]
fn an_edit_reaches_the_users_of_a_declaration_and_no_others() {
    // `b`, its user `c`, and the assertion about that.
    assert_eq!(reruns("[tel]", "[email]")[3], 3);
    // `Apart` and its user `d`.
    assert_eq!(reruns("apart{}", "apart{text}"), [1, 2, 2, 2]);
}

#[test]
fn a_comment_on_the_input_type_rechecks_no_query_that_does_not_name_it() {
    // `Name` and `Person`, which names it; `Contacts`; `b`, `c` and the assertion.
    let [parsed, _, _, analysed] = reruns("type Name", "## A name.\ntype Name");
    assert_eq!((parsed, analysed), (1, 6));
}

#[test]
fn random_edits_end_in_the_answers_of_a_fresh_start() {
    let mut random = fastrand::Rng::with_seed(7);
    let original = format!("{CONTACTS}{QUERIES}");
    let pieces = [
        "\n", " ", "[", "]", "{", "}", "/", "$b", "$c", "Person", "Name", " as x", "*", "query ",
        "type ", "#",
    ];
    let mut fixture = Fixture::new("");
    let mut text = original.clone();
    for round in 0..48 {
        if round % 6 == 0 {
            text.clone_from(&original);
        }
        let start = random.usize(..text.len());
        let end = text.len().min(start + random.usize(..6));
        text.replace_range(start..end, random.choice(pieces).unwrap());
        fixture.type_in(&text);

        let mut fresh = Database::default();
        let path = fixture.path("main.pleach");
        fresh.set_overlay(&path, Some(text.clone()));
        assert_eq!(
            fixture.all(),
            crate::diagnostics(&fresh, crate::Db::file(&fresh, &path)),
            "{text}"
        );
    }
}

#[test]
fn the_database_does_not_grow_with_edits() {
    let mut fixture = Fixture::new("");
    let mut size_after = |edits: std::ops::Range<usize>| {
        for n in edits {
            fixture
                .type_in(&format!("type T{n} = a{{}}\nquery q{n} = $q{0} | //{{U{n}}}\n", n + 1));
            fixture.all();
        }
        let usage = <dyn salsa::Database>::memory_usage(&mut fixture.db);
        usage.structs.iter().chain(usage.queries.values()).map(|it| it.count()).sum::<usize>()
    };
    let (early, late) = (size_after(0..100), size_after(100..400));
    assert!(late < early * 3 / 2, "from {early} to {late} entries");
}
