//! How messages about values and schemas quote, list and suggest.

/// `a, b or c`, cut short if there are many.
pub fn list(items: impl IntoIterator<Item = String>, conjunction: &str) -> String {
    const SHOWN: usize = 8;
    let mut items: Vec<_> =
        items.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect();
    if items.len() > SHOWN + 1 {
        let hidden = items.split_off(SHOWN).len();
        items.push(format!("{hidden} others"));
    }
    match items.pop() {
        None => "nothing".to_owned(),
        Some(last) if items.is_empty() => last,
        Some(last) => format!("{} {conjunction} {last}", items.join(", ")),
    }
}

/// The start of a value, on one line.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    let end = text.char_indices().nth(LONGEST).map(|(end, _)| end);
    let shown = text[..end.unwrap_or(text.len())].replace('\n', "\\n").replace('\t', "\\t");
    shown + if end.is_some() { "..." } else { "" }
}

/// "; did you mean `x`?", or nothing.
pub fn suggestion<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    pleach_ir::nearest(word, candidates)
        .map(|name| format!("; did you mean `{name}`?"))
        .unwrap_or_default()
}
