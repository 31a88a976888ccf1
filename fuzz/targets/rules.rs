//! The input is a rule set, and after each NUL a document and a file that the rules may include.

#![no_main]

mod support;

use std::path::Path;

use pleach_runner::{Choices, Options, Outcome, Rules, Shelf, Svrl};
use pleach_xml::Loader;
use pleach_xpath::Document;

use self::support::{DOCUMENT, STEPS, parsed};

libfuzzer_sys::fuzz_target!(|text: &str| fuzz(text));

fn fuzz(text: &str) {
    let mut parts = text.split('\0');
    let [main, xml, other] = [(); 3].map(|()| parts.next().unwrap_or_default());
    let files = [("/a", main), ("/b", other)];
    let [main, other] = files.map(|(path, text)| {
        pleach_embedded::Document::read(Path::new(path).into(), text, &|_| None)
    });
    if main.flaw.is_some() || other.flaw.is_some() && !files[1].1.is_empty() {
        return;
    }
    let model = main.rules(&|_, href| Some(if href == "a" { &main } else { &other }));
    let Ok(rules) = Rules::new(model, &Choices::default(), Loader::isolated()) else { return };
    let check_place = |place: &pleach_embedded::Place| {
        let (_, text) = files.iter().find(|it| *place.path == *Path::new(it.0)).unwrap();
        let _ = &text[place.range];
    };
    rules.faults().iter().chain(&rules.refusals()).for_each(|it| check_place(&it.place));

    let tree = parsed(xml).or_else(|| parsed(DOCUMENT)).unwrap();
    let options = Options { keeps_all_firings: true, most_steps: Some(STEPS), path: None };
    let [indexed, plain] = [Document::indexed(&tree), Document::new(&tree)]
        .map(|it| rules.run(&it, &Shelf::new(&rules, Loader::isolated()), options));
    indexed.troubles.iter().for_each(|it| check_place(&it.place));
    if indexed.troubles.is_empty() && plain.troubles.is_empty() {
        assert_eq!(failures(&indexed), failures(&plain), "the index changes the result");
    }

    let mut report = Svrl::default();
    report.add(&[(&rules, &indexed)], None);
    // The reader of rule sets lets some things pass that XML forbids, and the report repeats them.
    if files.iter().all(|(_, text)| text.is_empty() || parsed(text).is_some()) {
        let report = report.finish();
        assert!(parsed(&report).is_some(), "the report is not well-formed:\n{report}");
    }
}

fn failures(outcome: &Outcome) -> Vec<(usize, &str)> {
    outcome.failures().map(|it| (it.assertion, &*it.spot.path)).collect()
}
