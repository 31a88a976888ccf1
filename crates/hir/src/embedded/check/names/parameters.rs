//! The parameters that instructions pass, held against those that templates declare.

use pleach_embedded::{Mention, Slot, Space};
use pleach_ir::{Name, nearest};
use pleach_lower::MAX_SUGGESTIONS;

use super::Checker;
use crate::{
    Code, Diagnostic, Severity, TextRange,
    embedded::names::{self, Head},
};

impl Checker<'_> {
    pub(super) fn call(&mut self, mention: &Mention, callees: &[&Head]) {
        let written = mention.written.as_deref().unwrap_or_default();
        if callees.iter().any(|it| it.is_tentative) {
            return;
        }
        let declared: Vec<_> = callees.iter().flat_map(|it| &it.parameters).collect();
        for (passed, range) in &mention.parameters {
            if declared.iter().any(|it| receives(it, passed)) {
                continue;
            }
            if passed.is_tunnel {
                self.tunnel_passed(mention, passed, *range, &declared);
                continue;
            }
            let message =
                format!("the template `{written}` has no parameter `{}`", passed.name.local);
            if mention.is_lenient {
                let warning = self.at(Code::IgnoredParameter, *range, message);
                self.unreceived(mention, warning, passed, &declared);
            } else {
                let error = self.at(Code::UndefinedName, *range, format!("{message} (XTSE0680)"));
                self.unreceived(mention, error, passed, &declared);
            }
        }
        let is_missing = |slot: &&&Slot| {
            (slot.is_required || slot.needs_value)
                && !slot.is_tunnel
                && callees.iter().all(|it| it.parameters.contains(slot))
                && !mention.parameters.iter().any(|it| receives(slot, &it.0))
        };
        if let Some(slot) = declared.iter().filter(is_missing).min_by_key(|it| !it.is_required) {
            let code = if slot.is_required { "XTSE0690" } else { "XTDE0700" };
            let message = format!(
                "the template `{written}` needs the parameter `{}` ({code})",
                slot.name.local
            );
            let mut found = self.at(Code::TypeMismatch, mention.range, message);
            if !slot.is_required {
                let why = "it has no default, and its type does not allow the empty sequence";
                found = found.severity(Severity::Warning).note(why);
            }
            self.found.push(found);
        }
    }

    pub(super) fn application(&mut self, mention: &Mention, heads: &[Head]) {
        let is_empty =
            heads.is_empty() && self.table.get(Space::Mode, &names::all_modes()).is_empty();
        if is_empty && mention.written.is_some() {
            // A library applies modes for its users to fill.
            let is_library = self.linked.program(self.db).is_whole() && !self.sees_callers();
            let severity = if is_library { Severity::Hint } else { Severity::Warning };
            return self.missing(mention, Code::EmptyMode, severity);
        }
        let slots = self.table.parameters_of(&mention.name).map(|it| &it.0);
        for (passed, range) in &mention.parameters {
            if slots.clone().any(|it| receives(it, passed)) {
                continue;
            }
            let declared: Vec<_> = slots.clone().collect();
            if passed.is_tunnel {
                self.tunnel_passed(mention, passed, *range, &declared);
            } else {
                let message =
                    format!("no template of this mode has a parameter `{}`", passed.name.local);
                let warning = self.at(Code::IgnoredParameter, *range, message);
                self.unreceived(mention, warning, passed, &declared);
            }
        }
    }

    /// One that the templates which are called do not take. It goes on to all that they call.
    fn tunnel_passed(
        &mut self,
        call: &Mention,
        passed: &Slot,
        range: TextRange,
        declared: &[&Slot],
    ) {
        let name = &passed.name;
        let is_ordinary = declared.iter().any(|it| it.name == *name)
            && !call.parameters.iter().any(|it| it.0.name == *name && !it.0.is_tunnel);
        let message = if !self.table.tunnels.contains(name) {
            format!("no template has a tunnel parameter `{}`", name.local)
        } else if is_ordinary && call.space == Space::Template {
            format!(
                "this template's `{}` is no tunnel parameter, so it keeps its default",
                name.local
            )
        } else {
            return;
        };
        let mut warning = self.unless_unseen(self.at(Code::IgnoredParameter, range, message));
        if is_ordinary {
            warning = warning.note("`tunnel=\"yes\"` must stand on both sides, or on neither");
        } else {
            let meant = nearest(&name.local, self.table.tunnels.iter().map(|it| &*it.local));
            warning = self.suggest(warning, &name.local, meant);
        }
        self.report_once(&name.local, warning);
    }

    /// The tunnel parameters of a template that nothing passes.
    pub(super) fn tunnels_taken(&mut self, template: &Mention) {
        for (slot, range) in template.parameters.iter().filter(|it| it.0.is_tunnel) {
            let passed = names::tunnelled(self.db, self.linked);
            if passed.contains(&slot.name) || !self.sees_callers() {
                continue;
            }
            let local = &slot.name.local;
            let message = format!("no instruction passes a tunnel parameter `{local}`");
            let found = if slot.is_required || slot.needs_value {
                let message = format!("{message}, which this template needs (XTDE0700)");
                self.at(Code::TypeMismatch, *range, message).severity(Severity::Warning)
            } else {
                self.at(Code::Unused, *range, message)
            };
            let meant = nearest(local, passed.iter().map(|it: &Name| &*it.local));
            self.report_once(local, self.suggest(found, local, meant));
        }
    }

    fn unreceived(
        &mut self,
        call: &Mention,
        mut found: Diagnostic,
        passed: &Slot,
        declared: &[&Slot],
    ) {
        if declared.iter().any(|it| it.name == passed.name) {
            found = found.note("it is declared as a tunnel parameter, so add `tunnel=\"yes\"`");
        } else if self.found.len() < MAX_SUGGESTIONS {
            let meant = nearest(&passed.name.local, declared.iter().map(|it| &*it.name.local));
            found = self.suggest(found, &passed.name.local, meant);
        }
        if found.code == Code::IgnoredParameter {
            // Whoever imports a library is unlikely to replace a named template for its parameters.
            if call.space == Space::Mode || !self.linked.program(self.db).is_whole() {
                found = self.unless_unseen(found);
            }
            self.report_once(&call.name.local, found);
        } else {
            self.found.push(found);
        }
    }

    fn unless_unseen(&self, warning: Diagnostic) -> Diagnostic {
        if self.sees_callers() {
            return warning;
        }
        warning.severity(Severity::Hint).note("one that is out of sight may")
    }

    fn sees_callers(&self) -> bool {
        names::sees_callers(self.db, self.linked)
    }
}

fn receives(declared: &Slot, passed: &Slot) -> bool {
    declared.name == passed.name && declared.is_tunnel == passed.is_tunnel
}
