//! The input is a letter that chooses a language, and the argument of a call that takes a path.

#![no_main]

use std::{ops::Range, path::Path};

use pleach_embedded::{Conventions, Role, Source, SourceLanguage, Text};
use pleach_ir::Namespaces;
use pleach_syntax::{TextRange, TextSize};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (name, before, after) = match input.chars().next() {
        Some('p') => ("a.py", "K = 'k/é'\ne.xpath(", ")"),
        Some('e') => ("a.py", "K = 'urn:k'\ne.findall(", ")"),
        Some('j') => ("a.java", "class A { String K = \"k/é\"; Object a = e.selectNodes(", "); }"),
        Some('c') => ("a.cs", "const string K = \"k/é\"; e.SelectNodes(", ");"),
        Some('t') => ("a.ts", "const K = 'k/é'; xpath.select(", ", e)"),
        _ => return,
    };
    let (path, program) = (Path::new(name), format!("{before}{}{after}", &input[1..]));
    let (paths, is_sound) = paths_in(path, &program);
    for text in &paths {
        check_places(path, &program, text);
    }
    if let ([text], true) = (&paths[..], is_sound) {
        check_edit(path, &program, text);
    }
});

/// Also says whether the program has no syntax error.
fn paths_in(path: &Path, program: &str) -> (Vec<Text>, bool) {
    let source =
        Source::parse(path.into(), SourceLanguage::of(path).unwrap(), program.into(), None);
    let mut paths = Vec::new();
    for (item, map) in source.module(&Conventions::default(), &Namespaces::default()).items {
        let written =
            item.expression_ids().filter(|it| item.expressions[it.index()].role != Role::Implied);
        paths.extend(written.map(|it| map.text(it).clone()));
    }
    (paths, !source.has_errors())
}

fn characters(text: &Text) -> impl Iterator<Item = (char, TextRange)> {
    let range = |at: usize, it: char| TextRange::at(TextSize::new(at as u32), TextSize::of(it));
    text.as_str().char_indices().map(move |(at, it)| (it, range(at, it)))
}

/// Each character has a place that spells it, and the way back from there leads to it.
fn check_places(path: &Path, program: &str, text: &Text) {
    let _ = &program[text.whole().range];
    for (character, range) in characters(text) {
        let place = text.place(range).range;
        let written = &program[place];
        if !text.is_editable(range) {
            continue;
        }
        assert!(
            written.starts_with('\\') || written.chars().all(|it| it == character),
            "{character:?} is placed at {written:?}"
        );
        assert!(!written.is_empty());
        let back = text.offset(path, place.start()).expect("there is a way back");
        assert!(text.as_str().is_char_boundary(back.into()));
    }
}

/// A fix that replaces one letter changes that letter of the path, and nothing else.
fn check_edit(path: &Path, program: &str, text: &Text) {
    let letters = characters(text).filter(|(it, _)| it.is_alphabetic() && *it != 'z');
    let Some((_, range)) = letters.last() else { return };
    let Some((place, new)) = text.edit(range, "z") else { return };
    // A constant may stand in a path more than once.
    if characters(text).filter(|(_, it)| text.place(*it) == place).count() > 1 {
        return;
    }
    let (mut edited, mut expected) = (program.to_owned(), text.as_str().to_owned());
    edited.replace_range(Range::<usize>::from(place.range), &new);
    expected.replace_range(Range::<usize>::from(range), "z");
    if let ([found], true) = (&paths_in(path, &edited).0[..], !expected.contains("$_")) {
        assert_eq!(found.as_str(), expected, "{edited}");
    }
}
