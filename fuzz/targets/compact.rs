#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Without a slash, an `include` cannot leave the scratch folder.
    if bytes.contains(&b'/') || bytes.windows(2).any(|pair| matches!(pair, b"2f" | b"2F")) {
        return;
    }
    let folder = std::env::temp_dir().join(format!("pleach-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    let path = folder.join("a.rnc");
    std::fs::write(&path, bytes).unwrap();

    let loaded = pleach_schema::load(&path);
    for place in loaded.problems.iter().filter_map(|problem| problem.place.as_ref()) {
        let _ = &place.text[place.range.clone()];
    }
    loaded.schema.iter().for_each(|schema| _ = schema.types("s", None));
});
