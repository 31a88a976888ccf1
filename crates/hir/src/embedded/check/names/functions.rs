//! Calls of functions that are neither XPath's nor XSLT's.

use pleach_embedded::{Mention, Space};
use pleach_ir::{Signature, nearest};

use super::Checker;
use crate::{
    Code, Severity,
    embedded::{
        includers,
        names::{self, Head},
    },
    words,
};

impl Checker<'_> {
    pub(super) fn function(&mut self, mention: &Mention, heads: &[Head]) {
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
        if library.count() > 0 {
            return;
        }
        let is_users = self.table.all(Space::Function).any(|it| it.0.namespace == name.namespace);
        if is_users {
            // A project may fill in a processor's function for those that lack it.
            let may_exist = names::is_extension(&name.namespace);
            let severity = if may_exist { Severity::Hint } else { severity };
            self.missing(mention, Code::UndefinedName, severity);
        } else {
            self.foreign(mention);
        }
    }

    /// A call in a namespace in which the program declares nothing. The processor may have been
    /// given an extension for it, so this is no error.
    fn foreign(&mut self, mention: &Mention) {
        let (db, name) = (self.db, &mention.name);
        // XSLT 1.0 has no functions but extensions.
        let key = (Space::Function, name.clone());
        if mention.is_lenient
            || names::is_extension(&name.namespace)
            || names::declaring(db, includers::family(db, self.file), &key).is_some()
        {
            return;
        }
        let message =
            format!("no function is declared in the namespace `{}` (XPST0017)", name.namespace);
        let found = self.at(Code::UndefinedName, mention.range, message);
        let mut near = includers::neighbours(db, self.file);
        let own = self.table.all(Space::Function).map(|it| (&*it.0.namespace, &*it.0.local));
        let standard = Signature::all().iter().map(|it| (it.namespace, it.local));
        let alike: Vec<_> =
            own.chain(standard).filter(|it| it.1 == &*name.local).map(|it| it.0).collect();
        let found = if let Some(other) = near.find_map(|it| names::declaring(db, it, &key)) {
            names::declared_apart(db, found, other)
        } else if let Some(meant) = nearest(&name.namespace, alike) {
            found.severity(Severity::Warning).note(format!("did you mean the namespace `{meant}`?"))
        } else {
            let is_whole = self.linked.program(db).is_whole();
            let found = found.severity(if is_whole { Severity::Warning } else { Severity::Hint });
            found.note("so this works only on a processor that has it as an extension")
        };
        self.report_once(&name.namespace, found);
    }
}
