//! The input is an expression, and after each NUL the value of `$a`, `$b` and `$c`. So a regular
//! expression, a picture or JSON can change freely without breaking the expression around it.

#![no_main]

mod support;

use std::{
    rc::Rc,
    sync::{Arc, LazyLock},
};

use pleach_ir::{Name, Namespaces, xpath::Version};
use pleach_xpath::{
    Document, Documents, Evaluator, Expression, Focus, Host, Result, Sequence, Settings, adaptive,
};

use self::support::{DOCUMENT, STEPS, parsed};

/// Each is tried on an input that calls its function, and must be true unless it raises an error.
const LAWS: [(&str, &str); 5] = [
    ("analyze-string", "string(analyze-string($a, $b, $c)) = $a"),
    ("matches", "matches($a, $b, $c) = exists(analyze-string($a, $b, $c)/fn:match)"),
    ("tokenize", "string-join(tokenize($a, $b, $c)) = replace($a, $b, '', $c)"),
    (
        "parse-json",
        "deep-equal(parse-json($a), parse-json(serialize(parse-json($a), map { 'method': 'json' })))",
    ),
    ("json-to-xml", "deep-equal(parse-json($a), parse-json(xml-to-json(json-to-xml($a))))"),
];

static NAMESPACES: LazyLock<Namespaces> = LazyLock::new(|| {
    let mut namespaces = Namespaces::default();
    namespaces.bind("p", "urn:p");
    Settings::bind_standard_prefixes(&mut namespaces);
    namespaces
});

static COMPILED_LAWS: LazyLock<[Expression; 5]> =
    LazyLock::new(|| LAWS.map(|(_, law)| compiled(law, false, false).unwrap()));

libfuzzer_sys::fuzz_target!(|text: &str| fuzz(text));

fn fuzz(text: &str) {
    let mut parts = text.split('\0');
    let source = parts.next().unwrap_or_default();
    let strings = Strings([(); 3].map(|()| parts.next().unwrap_or_default()));
    // A leading space chooses the compatibility mode.
    let is_compatible = source.starts_with(' ');
    let Some(expression) = compiled(source, is_compatible, false) else { return };
    if let Ok(once) = run(&expression, strings) {
        // An expression that is to be repeated has more memos, which must change no result.
        let repeated = run(&compiled(source, is_compatible, true).unwrap(), strings);
        let may_differ = source.contains("generate-id");
        assert!(may_differ || repeated.as_ref().is_err() || repeated == Ok(once));
    }
    // Only what XML allows in a string can come from a document.
    let is_xml = |it: char| it >= ' ' && !matches!(it, '\u{FFFE}' | '\u{FFFF}') || it == '\n';
    if strings.0.iter().all(|it| it.chars().all(is_xml)) {
        for ((function, law), expression) in LAWS.iter().zip(&*COMPILED_LAWS) {
            if source.contains(function) {
                assert_ne!(run(expression, strings), Ok(vec!["false()".to_owned()]), "{law}");
            }
        }
    }
}

fn compiled(source: &str, is_compatible: bool, is_repeated: bool) -> Option<Expression> {
    let lowered = pleach_lower::xpath(source, &NAMESPACES, Version::XPath31);
    if lowered.problems.iter().any(|it| it.code != pleach_lower::Code::TypeMismatch) {
        return None;
    }
    let namespaces = NAMESPACES.clone();
    let settings = Settings { namespaces, is_compatible, is_repeated, ..Settings::default() };
    Expression::new(&lowered.value, Arc::new(settings), &|_| true).ok()
}

fn run(expression: &Expression, strings: Strings) -> Result<Vec<String>> {
    let tree = parsed(DOCUMENT).unwrap();
    let (document, made) = (Document::new(&tree), Documents::default());
    let evaluator = Evaluator::new(Rc::new(strings), &made);
    evaluator.limit_steps(STEPS);
    let items = evaluator.evaluate(expression, &Focus::on(document.root()))?;
    items.iter().take(100).map(adaptive).collect()
}

#[derive(Clone, Copy)]
struct Strings<'t>([&'t str; 3]);

impl<'a, 't: 'a> Host<'a> for Strings<'t> {
    fn variable(&self, name: &Name, _: &Evaluator<'a>) -> Result<Sequence<'a>> {
        let index = ["a", "b"].iter().position(|it| **it == *name.local).unwrap_or(2);
        Ok(self.0[index].into())
    }
}
