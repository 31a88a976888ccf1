//! The laws of the pattern engine, held against enumerating small values.

use pleach_eval::Matcher;
use pleach_paths::{Precision, Search, Shape};
use pleach_xml::{Document, Node, Tree};

use crate::{
    generate,
    support::{World, parse, seeds},
};

const CHAIN: &str = "type Chain = a{Chain?}, Chain | ()";

/// Sequences of nodes, each as the children of a document's root element.
fn values() -> Vec<Document> {
    generate::sequences(3).iter().map(|xml| wrapped(xml)).collect()
}

fn wrapped(xml: &str) -> Document {
    parse(&format!("<r>{xml}</r>"))
}

fn children(value: &Document) -> Vec<Node> {
    value.children(value.first_child(Node::ROOT).unwrap()).collect()
}

fn holds(matcher: &Matcher, value: &Document) -> bool {
    matcher.is_match(value, &children(value)).unwrap()
}

#[test]
fn subtyping_agrees_with_enumeration() {
    let (world, values) = (World::new(CHAIN), values());
    for mut rng in seeds(200) {
        let texts = [(); 2].map(|()| generate::ty(&mut rng, 2));
        println!("{texts:?}");
        // Inside an element, no text is next to other text, as in the enumeration.
        let [left, right] =
            texts.each_ref().map(|text| world.file.pattern(&format!("r{{= {text}}}!")));
        let [in_left, in_right] = texts.map(|text| world.matcher(&world.file.pattern(&text)));
        let is_between = |value: &Document| holds(&in_left, value) && !holds(&in_right, value);
        match world.analysis().value_outside(&left, &right) {
            Search::Impossible => {
                assert_eq!(values.iter().find(|value| is_between(value)).map(Document::text), None)
            }
            Search::Found(example) => {
                assert_eq!(example.shape, Shape::Content);
                assert!(is_between(&parse(&example.xml)), "{}", example.xml);
            }
            Search::TooComplex => panic!("too complex"),
        }
    }
}

#[test]
fn subtyping_is_reflexive_and_transitive() {
    let world = World::new(CHAIN);
    let mut chains = 0;
    for mut rng in seeds(4) {
        let types: Vec<_> = (0..14).map(|_| generate::ty(&mut rng, 2)).collect();
        let below: Vec<Vec<_>> =
            types.iter().map(|a| types.iter().map(|b| world.is_subtype(a, b)).collect()).collect();
        for (a, ty) in types.iter().enumerate() {
            // Written apart, so that hash-consing does not answer it.
            assert!(
                world.is_subtype(
                    ty,
                    &format!("({ty}) & (a{{any}}, any) | ({ty}) - (a{{any}}, any)")
                ),
                "{ty}"
            );
            for b in (0..types.len()).filter(|&b| b != a && below[a][b]) {
                for c in (0..types.len()).filter(|&c| below[b][c]) {
                    assert!(below[a][c], "{ty} <: {} <: {}", types[b], types[c]);
                    chains += 1;
                }
            }
        }
    }
    assert!(chains > 20);
}

#[test]
fn a_variable_holds_only_values_of_its_type() {
    let (world, values) = (World::new(CHAIN), values());
    for mut rng in seeds(120) {
        let texts = [
            if rng.bool() { "any".to_owned() } else { generate::ty(&mut rng, 2) },
            generate::pattern(&mut rng, 2),
        ];
        println!("{texts:?}");
        let [subject, pattern] = texts.map(|text| world.file.pattern(&format!("r{{{text}}}")));
        let inferred = world.analysis().infer_variable_in(&subject, &pattern, "x");
        assert_ne!(inferred.precision, Precision::TooComplex);
        let (ty, [subject, pattern]) =
            (world.reparsed(&inferred.described), [subject, pattern].map(|p| world.matcher(&p)));
        for value in &values {
            let root = [pattern.subject(value)];
            if subject.is_match(value, &root).unwrap() {
                for row in pattern.matches(value, &root).unwrap() {
                    assert!(
                        ty.is_match(value, &row[0]).unwrap(),
                        "{:?} of {} is not in {}",
                        row[0],
                        value.text(),
                        world.show(&inferred)
                    );
                }
            }
        }
    }
}

#[test]
fn a_match_is_ambiguous_just_if_some_document_has_two() {
    let (world, values) = (World::new(CHAIN), values());
    for mut rng in seeds(60) {
        let text = format!("r{{{}}}", generate::pattern(&mut rng, 2));
        let pattern = world.file.pattern(&text);
        let matcher = world.matcher(&pattern);
        let has_two =
            |value: &Document| matcher.matches(value, &[matcher.subject(value)]).unwrap().len() > 1;
        match world.analysis().match_twice(&pattern) {
            Search::Impossible => assert!(!values.iter().any(has_two), "{text}"),
            Search::Found(example) => {
                assert!(has_two(&parse(&example.xml)), "{text} in {}", example.xml)
            }
            Search::TooComplex => panic!("{text} is too complex"),
        }
    }
}
