//! The faults in the host language's own names: those that are missing, repeated or misused.

use pleach_embedded::{Fault, Language, Mention, Slot, Space};
use pleach_ir::{Name, Signature, nearest};
use pleach_lower::MAX_SUGGESTIONS;

use crate::{
    Code, Db, Diagnostic, File, Fix, Location, Severity, TextRange,
    embedded::{
        files, includers,
        names::{self, Head, Table},
        program::Linked,
    },
    words,
};

struct Checker<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    table: &'db Table,
    found: Vec<Diagnostic>,
}

pub(super) fn check<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Diagnostic> {
    let table = names::table(db, linked);
    let mut checker = Checker { db, linked, file, table, found: Vec::new() };
    names::survey(db, file).faults.iter().for_each(|it| checker.fault(it));
    if linked.program(db).has_gap() || files::read(db, file).document.flaw.is_some() {
        return checker.found;
    }
    let is_checked = |it: &&Mention| !it.is_tentative && it.written.as_deref() != Some("");
    for mention in names::mentions(db, file).filter(is_checked) {
        if mention.is_declaration {
            checker.declaration(mention);
        } else {
            checker.reference(mention);
        }
    }
    checker.found
}

impl<'db> Checker<'db> {
    fn at(&self, code: Code, range: TextRange, message: String) -> Diagnostic {
        Diagnostic::new(code, Location::new(self.file.path(self.db).clone(), range), message)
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

    /// Whether this file has one of several declarations, and nothing overrides them.
    fn clashes(&self, winners: &[&Head]) -> bool {
        self.linked.precedence(self.db, self.file).is_some()
            && winners.len() > 1
            && winners.iter().all(|it| !it.is_tentative)
            && winners.iter().any(|it| it.file == self.file)
    }

    fn declaration(&mut self, mention: &Mention) {
        let (space, heads) = (mention.space, self.table.get(mention.space, &mention.name));
        self.conflicts(mention, heads);
        self.cycle(mention);
        let code = match space {
            Space::Template => "XTSE0660",
            Space::Variable => "XTSE0630",
            Space::Function if mention.arity.is_some() => "XTSE0770",
            Space::CharacterMap => "XTSE1580",
            Space::Accumulator => "XTSE3350",
            _ => return,
        };
        if self.clashes(&self.winners(heads.iter().filter(|it| it.arity == mention.arity))) {
            let written = mention.written.as_deref().unwrap_or_default();
            let message =
                format!("the {} `{written}` is declared more than once ({code})", space.noun());
            let mut error = self.at(Code::DuplicateName, mention.range, message);
            for other in names::definitions(self.db, self.file, mention) {
                if (other.file, other.mention.range) != (self.file, mention.range) {
                    error = error.related(other.location(self.db), "also declared here");
                }
            }
            self.found.push(error);
        }
    }

    fn conflicts(&mut self, mention: &Mention, heads: &[Head]) {
        for (attribute, value) in &mention.settings {
            let code = match (mention.space, &**attribute) {
                (Space::Mode, _) => "XTSE0545",
                (Space::Output, _) => "XTSE1560",
                (Space::DecimalFormat, _) => "XTSE1290",
                (Space::NamespaceAlias, _) => "XTSE0810",
                (_, "composite") => "XTSE1222",
                _ => "XTSE1220",
            };
            let stated = |it: &Head| it.settings.iter().find(|it| it.0 == *attribute).cloned();
            let winners = self.winners(heads.iter().filter(|it| stated(it).is_some()));
            let mut values = winners.iter().filter_map(|it| Some(stated(it)?.1));
            if let Some(other) = values.find(|it| it != value).filter(|_| self.clashes(&winners)) {
                let noun = mention.space.noun();
                let message = format!(
                    "this {noun} is also declared with `{other}` as its `{attribute}` ({code})"
                );
                let severity = if mention.is_lenient { Severity::Warning } else { Severity::Error };
                self.found
                    .push(self.at(Code::DuplicateName, mention.range, message).severity(severity));
            }
        }
    }

    /// A character map or an attribute set that uses itself.
    fn cycle(&mut self, mention: &Mention) {
        let code = match mention.space {
            Space::CharacterMap => "XTSE1600",
            Space::AttributeSet => "XTSE0720",
            _ => return,
        };
        let (mut reached, mut next) = (mention.includes.clone(), 0);
        while let Some(name) = reached.get(next) {
            let heads = self.table.get(mention.space, name).iter().filter(|it| !it.is_tentative);
            let mut heads: Vec<_> = heads.collect();
            if mention.space == Space::CharacterMap {
                heads = self.winners(heads.into_iter());
            }
            for name in heads.into_iter().flat_map(|it| &it.includes) {
                if !reached.contains(name) {
                    reached.push(name.clone());
                }
            }
            next += 1;
        }
        if reached.contains(&mention.name) {
            let message = format!("this {} uses itself ({code})", mention.space.noun());
            self.found.push(self.at(Code::Irregular, mention.range, message));
        }
    }

    fn reference(&mut self, mention: &Mention) {
        let heads = self.table.get(mention.space, &mention.name);
        match mention.space {
            Space::Mode => self.application(mention, heads),
            Space::Function => self.function(mention, heads),
            Space::Key if !self.linked.program(self.db).keys(Some(&mention.name)).is_empty() => {}
            _ if heads.is_empty() => self.missing(mention, Code::UndefinedName, Severity::Error),
            Space::Template => self.call(mention, &self.winners(heads.iter())),
            _ => {}
        }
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
            Space::Accumulator => " (XTSE3300, XTDE3340)",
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
            let other = words::file_name(other.path(db));
            let note =
                format!("{other} declares it, but no stylesheet in sight includes both files");
            return self.found.push(diagnostic.severity(Severity::Hint).note(note));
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

    fn function(&mut self, mention: &Mention, heads: &[Head]) {
        let (name, arity) = (&mention.name, mention.arity.unwrap_or_default());
        if self.linked.program(self.db).functions(name, arity).next().is_some()
            || heads.iter().any(|it| it.arity.is_none())
            || name.namespace.is_empty()
            || Signature::find(name).is_some()
        {
            return;
        }
        let written = mention.written.as_deref().unwrap_or_default();
        // In XSLT 1.0 a call fails only if it is evaluated.
        let severity = if mention.is_lenient { Severity::Warning } else { Severity::Error };
        if !heads.is_empty() {
            let mut arities: Vec<_> = heads.iter().filter_map(|it| it.arity).collect();
            arities.sort();
            arities.dedup();
            let counts: Vec<_> = arities.iter().map(|&it| words::count(it, "argument")).collect();
            let message =
                format!("`{written}` takes {}, not {arity} (XPST0017)", words::list(&counts, "or"));
            let error = self.at(Code::TypeMismatch, mention.range, message);
            let elsewhere = includers::family(self.db, self.file).iter().any(|&file| {
                let mut all = names::survey(self.db, file).mentions.iter();
                all.any(|it| it.is_declaration && it.name == *name && it.arity == Some(arity))
            });
            return self.found.extend((!elsewhere).then(|| error.severity(severity)));
        }
        let library = Signature::all().iter().filter(|it| it.namespace == &*name.namespace);
        if let Some(meant) = nearest(&name.local, library.clone().map(|it| it.local)) {
            let prefix = written.strip_suffix(&*name.local).unwrap_or_default();
            let message = format!("EXSLT has no function `{written}`");
            let warning = self.at(Code::UndefinedName, mention.range, message);
            let warning = self.suggest(warning, written, Some(&format!("{prefix}{meant}")));
            return self.found.push(warning.severity(Severity::Warning));
        }
        // Any other namespace may be that of a processor's extensions.
        let is_users = self.table.all(Space::Function).any(|it| it.0.namespace == name.namespace);
        if is_users && library.count() == 0 {
            self.missing(mention, Code::UndefinedName, severity);
        }
    }

    fn call(&mut self, mention: &Mention, callees: &[&Head]) {
        let written = mention.written.as_deref().unwrap_or_default();
        if callees.iter().any(|it| it.is_tentative) {
            return;
        }
        let declared = || callees.iter().flat_map(|it| &it.parameters);
        for (passed, range) in mention.parameters.iter().filter(|it| !it.0.is_tunnel) {
            if declared().any(|it| receives(it, passed)) {
                continue;
            }
            let message =
                format!("the template `{written}` has no parameter `{}`", passed.name.local);
            let diagnostic = if mention.is_lenient {
                self.at(Code::IgnoredParameter, *range, message)
            } else {
                self.at(Code::UndefinedName, *range, format!("{message} (XTSE0680)"))
            };
            self.unreceived(diagnostic, passed, declared().collect());
        }
        let is_needed = |slot: &&Slot| {
            slot.is_required
                && !slot.is_tunnel
                && callees.iter().all(|it| it.parameters.contains(slot))
                && !mention.parameters.iter().any(|it| receives(slot, &it.0))
        };
        if let Some(slot) = declared().find(is_needed) {
            let message = format!(
                "the template `{written}` needs the parameter `{}` (XTSE0690)",
                slot.name.local
            );
            self.found.push(self.at(Code::TypeMismatch, mention.range, message));
        }
    }

    fn application(&mut self, mention: &Mention, heads: &[Head]) {
        let in_all_modes = self.table.get(Space::Mode, &Name::new("", "#all"));
        if heads.is_empty() && in_all_modes.is_empty() {
            return self.missing(mention, Code::EmptyMode, Severity::Warning);
        }
        let declared = || heads.iter().chain(in_all_modes).flat_map(|it| &it.parameters);
        for (passed, range) in mention.parameters.iter().filter(|it| !it.0.is_tunnel) {
            if !declared().any(|it| receives(it, passed)) {
                let message =
                    format!("no template of this mode has a parameter `{}`", passed.name.local);
                let warning = self.at(Code::IgnoredParameter, *range, message);
                self.unreceived(warning, passed, declared().collect());
            }
        }
    }

    fn unreceived(&mut self, mut diagnostic: Diagnostic, passed: &Slot, declared: Vec<&Slot>) {
        if diagnostic.code == Code::IgnoredParameter && !self.linked.program(self.db).is_whole() {
            diagnostic = diagnostic.severity(Severity::Hint).note("one that is out of sight may");
        }
        if declared.iter().any(|it| it.name == passed.name) {
            diagnostic =
                diagnostic.note("it is declared as a tunnel parameter, so add `tunnel=\"yes\"`");
        } else if self.found.len() < MAX_SUGGESTIONS {
            let meant = nearest(&passed.name.local, declared.iter().map(|it| &*it.name.local));
            diagnostic = self.suggest(diagnostic, &passed.name.local, meant);
        }
        self.found.push(diagnostic);
    }
}

fn receives(declared: &Slot, passed: &Slot) -> bool {
    declared.name == passed.name && declared.is_tunnel == passed.is_tunnel
}
