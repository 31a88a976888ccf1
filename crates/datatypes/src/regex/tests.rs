use fastrand::Rng;

use super::{Error, compile};
use crate::pattern_facet::PatternFacet;

const ALPHABET: [char; 10] = ['a', 'b', 'c', 'B', '1', '-', '^', '&', '_', ' '];

/// A class as it is written, and which characters of the alphabet it holds.
fn class(rng: &mut Rng, ignores_case: bool, depth: usize) -> (String, Vec<char>) {
    let members = [
        ("a", "a"),
        ("B", "B"),
        ("a-c", "abc"),
        ("b-c", "bc"),
        (r"\-", "-"),
        (r"\^", "^"),
        ("&&", "&"),
        (r"\d", "1"),
        (r"\S", "abcB1-^&_"),
        (r"\w", "abcB1^"),
        (r"\W", "-&_ "),
        (r"\i", "abcB_"),
        (r"\p{Lu}", "B"),
        (r"\P{Ll}", "B1-^&_ "),
    ];
    let chosen: Vec<_> = (0..rng.usize(1..4)).map(|_| rng.choice(members).unwrap()).collect();
    let is_negated = rng.bool();
    let holds = |character: &char| {
        chosen.iter().any(|(written, held)| {
            let is_folded = ignores_case && !written.starts_with('\\');
            held.chars()
                .any(|it| it == *character || (is_folded && it.eq_ignore_ascii_case(character)))
        })
    };
    let mut held: Vec<_> = ALPHABET.into_iter().filter(|it| holds(it) != is_negated).collect();
    let mut written = String::from(if is_negated { "[^" } else { "[" });
    written.extend(chosen.iter().map(|it| it.0));
    if depth > 0 && rng.bool() {
        let (inner, subtracted) = class(rng, ignores_case, depth - 1);
        written += &format!("-{inner}");
        held.retain(|it| !subtracted.contains(it));
    }
    (written + "]", held)
}

#[test]
fn a_class_holds_what_its_parts_say_in_both_languages() {
    for seed in 0..300 {
        let ignores_case = seed % 3 == 0;
        let (source, expected) = class(&mut Rng::with_seed(seed), ignores_case, 2);
        let held = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
            ALPHABET.into_iter().filter(|it| test(&it.to_string())).collect()
        };
        let regex = compile(&source, if ignores_case { "i" } else { "" }).unwrap();
        assert_eq!(held(&|it| regex.is_match(it)), expected, "{source} in XPath");
        if !ignores_case {
            let facet = PatternFacet::new(&source).unwrap();
            assert_eq!(held(&|it| facet.matches(it)), expected, "{source} in XSD");
        }
    }
}

#[test]
fn what_xpath_adds() {
    let first = |source, flags, text: &'static str| {
        compile(source, flags).unwrap().find(text).map(|found| found.as_str())
    };
    assert_eq!(first("^[^a-[c]]$", "", "c"), None);
    assert_eq!(first("a.+?c", "", "xabcbc"), Some("abc"));
    assert_eq!(first("^b$", "m", "a\nb"), Some("b"));
    assert_eq!(first("a.b", "", "a\rb"), None);
    assert_eq!(first("a.b", "s", "a\nb"), Some("a\nb"));
    assert_eq!(first(r"(?:a [ ] \ p{ Lu }){ 2 }", "x", "a Ba B"), Some("a Ba B"));
    assert_eq!(first(r"\p{IsGreek}+", "", "aαβ"), Some("αβ"));
    assert_eq!(first(r"\p{Lu}", "i", "a"), None);
    assert_eq!(first("[a--[a]]", "", "a-"), Some("-"));
    assert_eq!(first(r"(?i)\bA\x42\u{43}", "", "xabc abC"), Some("abC"));
    assert_eq!(compile("a", "g").err(), Some(Error::Flag('g')));
    let cause = "back-references are not supported".to_owned();
    assert_eq!(compile(r"(a)\1", "").err(), Some(Error::Expression(cause)));
}
