#![no_main]

use std::{path::Path, sync::Arc};

use pleach_hir::{Database, Db, InputSource};
use pleach_system::MemorySystem;

const DTD: &str = "<!ELEMENT a (b | c)*> <!ELEMENT b (#PCDATA | a)*> <!ELEMENT c EMPTY>
    <!ATTLIST c k (x | y) #IMPLIED class CDATA '- m/c '>";

libfuzzer_sys::fuzz_target!(|text: &str| {
    // What follows a NUL is a second file, which the first may include, read or use as an entity.
    let (first, second) = text.split_once('\0').unwrap_or((text, ""));
    let files = [("a.xsl", first), ("b", second), ("s.dtd", DTD)];
    let mut db = Database::new(Arc::new(MemorySystem::with_files(&files)));
    let (file, schema) = (db.file(Path::new("a.xsl")), db.file(Path::new("s.dtd")));
    db.set_budget(100_000);
    db.set_input(InputSource { schemas: vec![schema], ..InputSource::default() });
    for diagnostic in pleach_hir::diagnostics(&db, file) {
        let _ = &db.file(&diagnostic.location.path).text(&db)[diagnostic.location.range];
    }
    for expression in pleach_hir::embedded::expressions(&db, file) {
        expression.resolved();
        let place = expression.text().whole();
        expression.text().offset(&place.path, place.range.start());
    }
});
