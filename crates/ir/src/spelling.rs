//! What a misspelt name was meant to be.

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let folded = word.to_lowercase();
    let length = folded.chars().count();
    let allowed = (length / 3).clamp(1, 3).min(length.saturating_sub(1));
    candidates
        .into_iter()
        .filter(|&candidate| candidate != word)
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| (strsim::osa_distance(&folded, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

/// Whether two words differ only in case, or by one letter that is swapped, dropped, added or
/// changed. One digit for another is no slip: `sect6` is a name of its own beside `sect5`.
pub fn is_slip(written: &str, meant: &str) -> bool {
    let is_close = if written.is_ascii() && meant.is_ascii() {
        let (a, b) = (written.as_bytes(), meant.as_bytes());
        a.len().abs_diff(b.len()) <= 1
            && is_one_edit(a, b, u8::eq_ignore_ascii_case, u8::is_ascii_digit)
    } else {
        let [a, b] = [written, meant].map(|it| Vec::from_iter(it.to_lowercase().chars()));
        is_one_edit(&a, &b, char::eq, |it| it.is_numeric())
    };
    is_close && written != meant
}

fn is_one_edit<T>(
    a: &[T],
    b: &[T],
    is_same: impl Fn(&T, &T) -> bool,
    is_digit: impl Fn(&T) -> bool,
) -> bool {
    // What is left between the common start and the common end is the edit.
    let start = a.iter().zip(b).take_while(|(a, b)| is_same(a, b)).count();
    let (a, b) = (&a[start..], &b[start..]);
    let end = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| is_same(a, b)).count();
    match (&a[..a.len() - end], &b[..b.len() - end]) {
        ([], [] | [_]) | ([_], []) => true,
        ([x], [y]) => !(is_digit(x) && is_digit(y)),
        ([w, x], [y, z]) => is_same(w, z) && is_same(x, y) && !(is_digit(w) && is_digit(x)),
        _ => false,
    }
}
