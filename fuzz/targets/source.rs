#![no_main]

use pleach_lower::fixture::File;
use pleach_syntax::{Dialect, format, parse_expr, parse_file, parse_pattern};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let exprs = [Dialect::Pleach, Dialect::XPath].map(|dialect| parse_expr(text, dialect));
    for parse in exprs.into_iter().chain([parse_file(text), parse_pattern(text)]) {
        assert_eq!(parse.syntax().to_string(), text);
        for error in parse.errors() {
            let _ = &text[error.range];
            error.fix.iter().for_each(|fix| _ = fix.apply(text));
        }
    }

    let formatted = format(text);
    assert_eq!(format(&formatted), formatted);
    assert_eq!(File::try_new(text).is_ok(), File::try_new(&formatted).is_ok());

    let file = File::default();
    for problem in
        [file.try_expr(text).err(), file.try_pattern(text).err()].iter().flatten().flatten()
    {
        let _ = &text[problem.range];
        problem.fixes.iter().for_each(|fix| _ = fix.apply(text));
    }
});
