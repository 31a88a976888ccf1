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
    // One slip spares one end of a word of three letters or more, which rules out most pairs quickly.
    let ends =
        |word: &str| [word.bytes().next(), word.bytes().last()].map(|it| it.map(|it| it | 0x20));
    let ([a, z], [b, y]) = (ends(written), ends(meant));
    if a != b
        && z != y
        && written.len().max(meant.len()) > 2
        && written.is_ascii()
        && meant.is_ascii()
    {
        return false;
    }
    let (a, b) = (written.to_lowercase(), meant.to_lowercase());
    let mut changes = a.chars().zip(b.chars()).filter(|(a, b)| a != b);
    let is_renumbered =
        a.len() == b.len() && a != b && changes.all(|(a, b)| a.is_numeric() && b.is_numeric());
    written != meant
        && a.chars().count().abs_diff(b.chars().count()) <= 1
        && !is_renumbered
        && strsim::osa_distance(&a, &b) <= 1
}
