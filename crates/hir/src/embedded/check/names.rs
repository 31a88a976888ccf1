//! The faults in the host language's own names: those that are missing, repeated or misused.

mod declarations;
mod functions;
mod parameters;

use pleach_embedded::{Fault, Language, Mention, Space};
use pleach_ir::{Symbol, nearest};
use pleach_lower::MAX_SUGGESTIONS;
use rustc_hash::FxHashMap;

use crate::{
    Code, Db, Diagnostic, File, Fix, Severity, TextRange,
    embedded::{
        files, includers,
        names::{self, Head, Table},
        program::Linked,
    },
};

const MAX_RELATED: usize = 20;

struct Checker<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    table: &'db Table,
    found: Vec<Diagnostic>,
    /// Where in `found` each cause is reported that may show in many places.
    causes: FxHashMap<(Symbol, String), usize>,
}

pub(super) fn check<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Diagnostic> {
    let table = names::table(db, linked);
    let mut checker =
        Checker { db, linked, file, table, found: Vec::new(), causes: FxHashMap::default() };
    names::survey(db, file).faults.iter().for_each(|it| checker.fault(it));
    if files::read(db, file).document.flaw.is_some() {
        return checker.found;
    }
    // What cannot be read may declare or override any name.
    let has_gap = linked.program(db).has_gap();
    let is_checked = |it: &&Mention| !it.is_tentative && it.written.as_deref() != Some("");
    for mention in names::mentions(db, file).filter(is_checked) {
        if mention.static_value.is_some() {
            checker.static_variable(mention);
        }
        if has_gap {
            continue;
        }
        if mention.is_declaration {
            checker.declaration(mention);
            checker.tunnels_taken(mention);
        } else {
            checker.reference(mention);
        }
    }
    checker.found
}

impl<'db> Checker<'db> {
    fn at(&self, code: Code, range: TextRange, message: String) -> Diagnostic {
        Diagnostic::new(code, self.file.location(self.db, range), message)
    }

    /// With a fix if `written` is what the diagnostic covers, and otherwise with a note.
    fn suggest(&self, diagnostic: Diagnostic, written: &str, meant: Option<&str>) -> Diagnostic {
        let (Some(meant), range) = (meant, diagnostic.location.range) else { return diagnostic };
        if self.file.text(self.db)[range] == *written {
            diagnostic.fix(Fix::suggest(meant, range, meant).optional())
        } else {
            diagnostic.note(format!("did you mean `{meant}`?"))
        }
    }

    /// Reports a cause once in a file, and points from there to its other places.
    fn report_once(&mut self, about: &Symbol, diagnostic: Diagnostic) {
        let (cause, next) = ((about.clone(), diagnostic.message.clone()), self.found.len());
        let first = *self.causes.entry(cause).or_insert(next);
        if first == next {
            self.found.push(diagnostic);
        } else if self.found[first].related.len() < MAX_RELATED {
            self.found[first].related.push((diagnostic.location, "here too".to_owned()));
        }
    }

    fn fault(&mut self, Fault { range, message, meant, is_duplicate, is_ignored }: &Fault) {
        let code = if *is_duplicate { Code::DuplicateName } else { Code::Syntax };
        let severity = if *is_ignored { Severity::Warning } else { Severity::Error };
        let mut diagnostic = self.at(code, *range, message.clone()).severity(severity);
        diagnostic.notes.extend(meant.as_ref().map(|it| format!("did you mean `{it}`?")));
        self.found.push(diagnostic);
    }

    /// Those that no other overrides. Where precedence is not known, that is all of them.
    fn winners<'h>(&self, heads: impl Iterator<Item = &'h Head> + Clone) -> Vec<&'h Head> {
        let precedence = |it: &Head| self.linked.precedence(self.db, it.file);
        let highest = heads.clone().filter(|it| !it.is_tentative).map(precedence).max().flatten();
        heads.filter(|it| precedence(it) >= highest).collect()
    }

    fn reference(&mut self, mention: &Mention) {
        let heads = self.table.get(mention.space, &mention.name);
        match mention.space {
            Space::Loop => {}
            Space::Mode => self.application(mention, heads),
            Space::Function => self.function(mention, heads),
            Space::Key if !self.linked.program(self.db).keys(Some(&mention.name)).is_empty() => {}
            _ if heads.is_empty() => {
                // A name that an expression or a value template gives is looked up only in a run.
                let is_dynamic =
                    matches!(mention.space, Space::Key | Space::DecimalFormat | Space::Output)
                        || self.is_in_expression(mention);
                let severity = if is_dynamic { Severity::Warning } else { Severity::Error };
                self.missing(mention, Code::UndefinedName, severity);
            }
            Space::Template => self.call(mention, &self.winners(heads.iter())),
            _ => {}
        }
    }

    fn is_in_expression(&self, mention: &Mention) -> bool {
        !names::survey(self.db, self.file).mentions.contains(mention)
    }

    fn missing(&mut self, mention: &Mention, code: Code, severity: Severity) {
        let (db, space, key) = (self.db, mention.space, (mention.space, mention.name.clone()));
        let Some(written) = &mention.written else { return };
        let is_rules = files::language(db, self.file) == Some(Language::Schematron);
        let is_whole = |it: &File| files::read(db, *it).document.query_binding().is_some();
        if is_rules && !includers::roots(db, self.file).iter().any(is_whole)
            || names::declaring(db, includers::family(db, self.file), &key).is_some()
        {
            return;
        }
        let standard = match space {
            Space::Template => " (XTSE0650)",
            Space::Function => " (XPST0017)",
            Space::Key => " (XTDE1260)",
            Space::AttributeSet => " (XTSE0710)",
            Space::DecimalFormat => " (FODF1280)",
            Space::Output => " (XTDE1460)",
            Space::Accumulator if severity == Severity::Error => " (XTSE3300)",
            Space::Accumulator => " (XTDE3340)",
            Space::CharacterMap => " (XTSE1590)",
            _ => "",
        };
        let message = if space == Space::Mode {
            format!("no template has the mode `{written}`")
        } else {
            format!("there is no {} `{written}`{standard}", space.noun())
        };
        let mut diagnostic = self.at(code, mention.range, message).severity(severity);
        let mut near = includers::neighbours(db, self.file).filter(|_| !is_rules);
        if let Some(other) = near.find_map(|it| names::declaring(db, it, &key)) {
            return self.found.push(names::declared_apart(db, diagnostic, other));
        }
        if space == Space::Mode {
            diagnostic = diagnostic.note("so only the built-in rules run, which copy the text");
        }
        if self.found.len() < MAX_SUGGESTIONS {
            let siblings =
                self.table.all(space).filter(|it| it.0.namespace == mention.name.namespace);
            let prefix = written.strip_suffix(&*mention.name.local).unwrap_or_default();
            let meant = nearest(&mention.name.local, siblings.map(|it| &*it.0.local));
            let meant = meant.map(|it| format!("{prefix}{it}"));
            diagnostic = self.suggest(diagnostic, written, meant.as_deref());
        }
        self.found.push(diagnostic);
    }
}
