#![no_main]

use std::{path::Path, sync::Arc};

use pleach_embedded::{Document, Module, Program, Resolver, Stance};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // What follows a NUL is the text of the entity `e`.
    let (text, entity) = text.split_once('\0').unwrap_or((text, ""));
    let entities = |name: &str| (name == "e").then(|| entity.into());
    let document = Document::read(Path::new("a").into(), text, &entities);
    document.flaw.iter().for_each(|(range, _)| _ = &text[*range]);

    let module = Arc::new(Module::new(&document, &|_, href| (href == "a").then_some(&document)));
    let program = Program::new(vec![module.clone()], false);
    for stance in [Stance::Proved, Stance::Presumed] {
        let mut resolver = Resolver::new(&program, stance);
        for (index, expression) in module.expressions.iter().enumerate() {
            resolver.resolve(0, index);
            let lowered = &expression.compiled.lowered;
            let ranges = lowered.map.references().iter().map(|reference| reference.range);
            for range in ranges.chain(lowered.problems.iter().map(|problem| problem.range)) {
                let place = expression.text.place(range);
                let _ = &text[place.range];
                expression.text.offset(&place.path, place.range.start());
            }
        }
    }
});
