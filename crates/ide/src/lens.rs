//! What each query, match and rule does on the samples: in a line above it, and in full.

use pleach_hir::{
    Db, File, FileKind, Item, ItemKind, RulePreview, SampleResults, TextRange, TextSize, item_at,
    items, rule_preview, sample_results, samples,
};
use similar::{ChangeTag, TextDiff};

use crate::{
    Ide, Language, Markup, View, ViewKind,
    markup::{counted, shorten},
};

/// How many results a hover shows.
const FIRST: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lens {
    pub title: String,
    /// Where a click leads.
    pub view: ViewKind,
}

impl Ide {
    /// The names that have a lens. No sample is read for this.
    pub fn lens_places(&self, file: File) -> Vec<TextRange> {
        let db = &self.db;
        if file.kind(db) != FileKind::Pleach || samples(db, file).is_empty() {
            return Vec::new();
        }
        let runnable = items(db, file).iter().filter(|&&item| view_of(db, item).is_some());
        runnable.map(|item| item.name_range(db)).collect()
    }

    pub fn lens(&self, file: File, offset: TextSize) -> Option<Lens> {
        let db = &self.db;
        let item = item_at(db, file, offset)?;
        let view = view_of(db, item)?;
        let title = match view {
            ViewKind::Diff => changes(db, item).clone(),
            _ => sample_results(db, item).map_or_else(|| "Cannot run".to_owned(), summary),
        };
        Some(Lens { title, view })
    }
}

pub(crate) fn view_of(db: &dyn Db, item: Item<'_>) -> Option<ViewKind> {
    match item.kind(db)? {
        ItemKind::Query | ItemKind::Match => Some(ViewKind::Results),
        ItemKind::Rule => Some(ViewKind::Diff),
        _ => None,
    }
}

pub(crate) fn first_results(db: &dyn Db, item: Item<'_>) -> Markup {
    let mut markup = Markup::default();
    let Some(results) = sample_results(db, item) else { return markup };
    let shown: Vec<_> =
        results.first.iter().take(FIRST).map(|it| shorten(&it.snippet, 68)).collect();
    let end = if shown.is_empty() { '.' } else { ':' };
    let heading = if are_values(results) { "Its value".to_owned() } else { summary(results) };
    markup.paragraph(format!("{heading} in the samples{end}"));
    if !shown.is_empty() {
        markup.code(Language::Xml, &shown.join("\n"));
    }
    markup
}

pub(crate) fn results(db: &dyn Db, item: Item<'_>) -> Result<View, &'static str> {
    let cannot = "it cannot run: it has an error, or needs a parameter that has no default";
    let results = sample_results(db, item).ok_or(cannot)?;
    let mut title = format!("{}: {}", item.name(db).map_or("", |name| name), summary(results));
    if results.first.len() < results.count {
        title += &format!(", of which the first {} are listed", results.first.len());
    }
    let results = results.first.iter().map(|hit| (hit.location.clone(), hit.snippet.clone()));
    Ok(View::Results { title, results: results.collect() })
}

pub(crate) fn diff(db: &dyn Db, item: Item<'_>) -> Result<String, String> {
    let folder = item.file(db).path(db).parent();
    let one = |preview: &RulePreview| {
        let relative = folder.and_then(|folder| preview.path.strip_prefix(folder).ok());
        let name = relative.unwrap_or(&preview.path).to_string_lossy();
        line_diff(preview).unified_diff().header(&name, &name).to_string()
    };
    match &rule_preview(db, item)?[..] {
        [] => Err("the rule changes no sample".to_owned()),
        previews => Ok(previews.iter().map(one).collect()),
    }
}

#[salsa::tracked]
fn changes<'db>(db: &'db dyn Db, item: Item<'db>) -> String {
    let Ok(previews) = rule_preview(db, item) else { return "Cannot run".to_owned() };
    if previews.is_empty() {
        return "No changes".to_owned();
    }
    let (mut added, mut removed) = (0, 0);
    for preview in &previews {
        for change in line_diff(preview).iter_all_changes() {
            added += usize::from(change.tag() == ChangeTag::Insert);
            removed += usize::from(change.tag() == ChangeTag::Delete);
        }
    }
    format!("Changes {}: +{added} −{removed} lines", counted(previews.len(), "sample", "samples"))
}

/// The next edit waits for this, so past the deadline a coarser diff will do.
fn line_diff(preview: &RulePreview) -> TextDiff<'_, '_, str> {
    let deadline = std::time::Duration::from_millis(50);
    TextDiff::configure().timeout(deadline).diff_lines(&*preview.before, &*preview.after)
}

fn summary(results: &SampleResults) -> String {
    match &results.first[..] {
        [] => "No matches".to_owned(),
        [only] if only.is_value => format!("= {}", shorten(&only.snippet, 60)),
        _ if are_values(results) => counted(results.count, "value", "values"),
        _ => counted(results.count, "match", "matches"),
    }
}

fn are_values(results: &SampleResults) -> bool {
    results.first.first().is_some_and(|hit| hit.is_value)
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::Fixture;

    fn check(fixture: &str, expect: Expect) {
        let Fixture { ide, file, .. } = &Fixture::new(fixture);
        let line = |place: pleach_hir::TextRange| {
            format!(
                "{}: {}\n",
                &ide.text(*file)[place],
                ide.lens(*file, place.start()).unwrap().title
            )
        };
        expect.assert_eq(&String::from_iter(ide.lens_places(*file).into_iter().map(line)));
    }

    #[test]
    fn on_queries_matches_and_rules() {
        check(
            "@contacts\n@samples
query two = //tel
query none = //tel[. = '']
query total = count(//person)
query broken = //{Nobody}
match first = contacts{anyone as x, any}
rule drop = email[?e] -> .
rule idle = tel[?t][. = ''] -> .",
            expect![[r#"
                two: 2 matches
                none: No matches
                total: = 3
                broken: Cannot run
                first: 1 match
                drop: Changes 1 sample: +0 −2 lines
                idle: No changes
            "#]],
        );
    }

    #[test]
    fn not_without_samples() {
        check("@contacts\nquery two = //tel", expect![""]);
    }
}
