//! Comments that silence warnings and hints: `pleach: allow CODE, CODE`.

use std::ops::Range;

use pleach_embedded::SourceLanguage;
use pleach_ir::nearest;
use pleach_syntax::SyntaxKind;

use crate::{
    TextSize,
    base::{Code, Db, Diagnostic, File, FileKind, Fix, Location, Severity},
    item_tree::item_at,
};

const MARK: &str = "pleach: allow ";

pub(crate) fn apply(db: &dyn Db, file: File, diagnostics: &mut Vec<Diagnostic>) {
    let (path, text) = (file.path(db), file.text(db));
    let mut allowed = Vec::new();
    for (mark, _) in text.match_indices(MARK) {
        let reach = match file.kind(db) {
            FileKind::Pleach => declaration_at(db, file, mark),
            FileKind::Config => None,
            FileKind::Program => {
                SourceLanguage::of(path).and_then(|it| line_beside(text, mark, it.comment()))
            }
            _ => tag_beside(text, mark),
        };
        let Some(reach) = reach else { continue };
        for bytes in words(text, mark + MARK.len()) {
            let (word, location) = (&text[bytes.clone()], Location::of(path, bytes));
            match Code::from_name(word) {
                Some(code) if code.severity() == Severity::Error => {}
                // These are what a dead path is reported as where it is not proved, or is no slip.
                Some(Code::NeverMatches) => {
                    let codes = [
                        Code::NeverMatches,
                        Code::PossibleMisspelling,
                        Code::UnlikelyMatch,
                        Code::OutsideSchema,
                    ];
                    allowed.extend(codes.map(|code| (code, reach.clone())));
                }
                Some(code) => allowed.push((code, reach.clone())),
                None => diagnostics.push(unknown_code(word, location)),
            }
        }
    }
    let allowed = joined(allowed);
    diagnostics.retain(|it| {
        let start = usize::from(it.location.range.start());
        let after =
            allowed.partition_point(|(code, reach)| (*code, reach.start) <= (it.code, start));
        let nearest = allowed[..after].last().filter(|_| it.location.path == *path);
        !nearest.is_some_and(|(code, reach)| *code == it.code && reach.contains(&start))
    });
}

/// In order, with those that overlap made one.
fn joined(mut allowed: Vec<(Code, Range<usize>)>) -> Vec<(Code, Range<usize>)> {
    allowed.sort_by_key(|(code, reach)| (*code, reach.start));
    allowed.dedup_by(|(code, reach), (earlier_code, earlier)| {
        let overlaps = code == earlier_code && reach.start <= earlier.end;
        if overlaps {
            earlier.end = earlier.end.max(reach.end);
        }
        overlaps
    });
    allowed
}

/// The codes are separated by commas. What follows them, such as a reason, is free text.
fn words(text: &str, mut start: usize) -> Vec<Range<usize>> {
    let mut words = Vec::new();
    loop {
        let rest = text[start..].trim_start_matches(' ');
        start = text.len() - rest.len();
        let length = rest.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(rest.len());
        let word = rest[..length].trim_end_matches('-');
        words.extend((!word.is_empty()).then_some(start..start + word.len()));
        if !rest[length..].starts_with(',') {
            return words;
        }
        start += length + 1;
    }
}

/// The declaration that the comment stands in, beside or directly above.
fn declaration_at(db: &dyn Db, file: File, mark: usize) -> Option<Range<usize>> {
    let mark = TextSize::try_from(mark).ok()?;
    let item = item_at(db, file, mark)?;
    let token = item.parse(db).syntax().token_at_offset(mark - item.offset(db)).right_biased()?;
    let is_comment = matches!(
        token.kind(),
        SyntaxKind::COMMENT | SyntaxKind::DOC_COMMENT | SyntaxKind::BLOCK_COMMENT
    );
    is_comment.then(|| item.range(db).into())
}

/// The line that the comment ends, from the start of the tag there; if it stands alone on its line,
/// the next start tag with the text after it.
fn tag_beside(text: &str, mark: usize) -> Option<Range<usize>> {
    let open = text[..mark].trim_end().strip_suffix("<!--")?.len();
    let line = text[..open].rfind(['\n', '\r']).map_or(0, |end| end + 1);
    if !text[line..open].trim().is_empty() {
        // No attribute value holds `<`, so the last one before the line's first `>` starts a tag.
        let first_end = text[line..open].find('>').map_or(open, |end| line + end);
        return Some(text[..first_end].rfind('<').unwrap_or(line).min(line)..open);
    }
    let mut start = open;
    while text[start..].starts_with("<!--") {
        start += text[start..].find("-->")?;
        start += text[start..].find('<')?;
    }
    Some(start..text[start + 1..].find('<').map_or(text.len(), |next| start + 1 + next))
}

/// The line that the comment ends; if it stands alone on its line, the next line of code.
fn line_beside(text: &str, mark: usize, comment: &str) -> Option<Range<usize>> {
    let open = text[..mark].trim_end_matches(' ').strip_suffix(comment)?.len();
    let mut start = text[..open].rfind(['\n', '\r']).map_or(0, |end| end + 1);
    for line in text[start..].split_inclusive(['\n', '\r']) {
        if !line.trim().is_empty() && !line.trim_start().starts_with(comment) {
            return Some(start..start + line.len());
        }
        start += line.len();
    }
    None
}

fn unknown_code(word: &str, location: Location) -> Diagnostic {
    let range = location.range;
    let message = format!("there is no diagnostic `{word}` to allow");
    let diagnostic =
        Diagnostic::new(Code::BadConfig, location, message).severity(Severity::Warning);
    match nearest(word, Code::ALL.iter().map(|code| code.name())) {
        Some(near) => diagnostic.fix(Fix::suggest(near, range, near)),
        None => diagnostic,
    }
}
