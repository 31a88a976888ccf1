#![no_main]

use std::path::Path;

use pleach_hir::{Database, Db, diagnostics};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // These would read other files.
    if ["import", "schema", "sample"].iter().any(|keyword| text.contains(keyword)) {
        return;
    }
    let (mut db, path) = (Database::default(), Path::new("/a.pleach"));
    db.set_budget(50_000);
    db.set_overlay(path, Some(text.to_owned()));
    for diagnostic in diagnostics(&db, db.file(path)) {
        let _ = &text[diagnostic.location.range];
        let edits = diagnostic.fixes.iter().flat_map(|fix| &fix.edits);
        edits.for_each(|(range, _)| _ = &text[*range]);
    }
});
