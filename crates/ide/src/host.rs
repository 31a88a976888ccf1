//! The features for the names of XSLT's and Schematron's own, such as templates, modes and patterns.

mod parameters;
#[cfg(test)]
mod tests;

use pleach_hir::{
    File, FileKind, Location, TextRange, TextSize,
    embedded::{self, Call, Callable, Mention, Occurrence, Space},
    words,
};
use pleach_syntax::{is_name_char, is_name_start};

use crate::{
    Completion, CompletionKind, Completions, Hover, Ide, Jump, Language, Markup, Reference,
    SignatureHelp, Symbol, SymbolKind, markup::capitalized,
};

impl Ide {
    /// From an instruction that applies templates to those that it can fire, and from a template to
    /// the instructions that can fire it.
    pub fn implementations(&self, file: File, offset: TextSize) -> Vec<Location> {
        if !self.is_host(file) {
            return Vec::new();
        }
        embedded::reaching(&self.db, file, offset)
            .or_else(|| embedded::fired_at(&self.db, file, offset))
            .unwrap_or_default()
    }

    /// Where a call hierarchy can start at this offset.
    pub fn callables(&self, file: File, offset: TextSize) -> Vec<Callable> {
        if self.is_host(file) { embedded::callables_at(&self.db, file, offset) } else { Vec::new() }
    }

    pub fn incoming_calls(&self, file: File, offset: TextSize) -> Vec<Call> {
        if self.is_host(file) {
            embedded::incoming_calls(&self.db, file, offset)
        } else {
            Vec::new()
        }
    }

    pub fn outgoing_calls(&self, file: File, offset: TextSize) -> Vec<Call> {
        if self.is_host(file) {
            embedded::outgoing_calls(&self.db, file, offset)
        } else {
            Vec::new()
        }
    }

    fn is_host(&self, file: File) -> bool {
        !matches!(file.kind(&self.db), FileKind::Pleach | FileKind::Config)
    }

    pub(crate) fn host_name(&self, file: File, offset: TextSize) -> Option<&Mention> {
        self.non_variable(file, offset)
            .or_else(|| self.is_host(file).then(|| embedded::global_at(&self.db, file, offset))?)
    }

    /// Variables have the hover and the completion of the expression that they stand in.
    fn non_variable(&self, file: File, offset: TextSize) -> Option<&Mention> {
        self.is_host(file).then(|| embedded::mention_at(&self.db, file, offset))?
    }

    pub(crate) fn host_definition(&self, file: File, offset: TextSize) -> Option<Jump> {
        let db = &self.db;
        let (origin, targets) = match self.host_name(file, offset) {
            Some(name) => {
                let all = embedded::definitions(db, file, name).into_iter();
                (name.range, all.map(|it| it.location(db)).collect())
            }
            None => {
                let passed = self.passed_parameter(file, offset)?;
                (passed.range, embedded::parameter_definitions(db, passed))
            }
        };
        (!targets.is_empty()).then_some(Jump { origin, targets, whole: None })
    }

    pub(crate) fn host_references(
        &self,
        file: File,
        name: &Mention,
        everywhere: bool,
    ) -> Vec<Reference> {
        let reference = |it: Occurrence<'_>| Reference {
            location: it.location(&self.db),
            is_definition: it.mention.is_declaration,
        };
        embedded::occurrences(&self.db, file, name, everywhere).into_iter().map(reference).collect()
    }

    /// The part of the name that a rename changes, which leaves out its prefix.
    pub(crate) fn local_part(&self, file: File, name: &Mention) -> Result<TextRange, String> {
        self.last_part(file, name.range, &name.name.local)
    }

    fn last_part(&self, file: File, range: TextRange, local: &str) -> Result<TextRange, String> {
        if local.is_empty() || !self.text(file)[range].ends_with(local) {
            return Err("one of this name's uses comes from an entity".to_owned());
        }
        Ok(TextRange::new(range.end() - TextSize::of(local), range.end()))
    }

    pub(crate) fn host_rename(
        &self,
        file: File,
        name: &Mention,
        new: &str,
    ) -> Result<Vec<(Location, String)>, String> {
        let (db, new) = (&self.db, new.trim().trim_start_matches('$'));
        check_name(new)?;
        let all = embedded::occurrences(db, file, name, true);
        if !all.iter().any(|it| it.mention.is_declaration) {
            return Err(format!("this {} is not declared in these files", name.space.noun()));
        }
        let mut renamed = name.clone();
        renamed.name.local = new.into();
        let is_captured = |it: &Occurrence<'_>| {
            name.space == Space::Variable && self.sees_variable(&it.location(db), &renamed.name)
        };
        if renamed.name != name.name
            && (!embedded::occurrences(db, file, &renamed, true).is_empty()
                || all.iter().any(is_captured))
        {
            return Err(format!("the name `{new}` is taken"));
        }
        let edit = |it: Occurrence<'_>| {
            let range = self.local_part(it.file, it.mention)?;
            Ok((Location::new(self.path(it.file), range), new.to_owned()))
        };
        all.into_iter().map(edit).collect()
    }

    /// On a use of a name. A declaration has the hover that says what flows to it.
    pub(crate) fn host_hover(&self, file: File, offset: TextSize) -> Option<Hover> {
        let is_use = |it: &&Mention| !it.is_declaration && it.space != Space::Placeholder;
        let name = self.non_variable(file, offset).filter(is_use)?;
        let all = embedded::definitions(&self.db, file, name);
        let (first, mut markup) = (all.first()?.mention, Markup::default());
        if matches!(name.space, Space::Template | Space::Function) {
            let parameters: Vec<_> = first.parameters.iter().map(|it| &*it.0.name.local).collect();
            markup.code(Language::Pleach, &signature(name.written.as_deref()?, &parameters));
        }
        let mut files: Vec<_> =
            all.iter().map(|it| words::file_name(it.file.path(&self.db))).collect();
        files.dedup();
        let (noun, files) = (capitalized(name.space.noun()), words::list(&files, "and"));
        markup.paragraph(match all.len() {
            1 => format!("{noun}, declared in {files}."),
            count => format!("{noun}, with {count} declarations in {files}."),
        });
        Some(Hover { range: name.range, markup })
    }

    pub(crate) fn host_completions(&self, file: File, cursor: TextSize) -> Option<Completions> {
        if let Some(passed) = self.passed_parameter(file, cursor) {
            let names = embedded::parameter_names(&self.db, passed);
            return self.name_completions(passed.file, passed.range, &names, "parameter");
        }
        let name = self.non_variable(file, cursor).filter(|it| match it.space {
            Space::Function => false,
            Space::Mode => true,
            Space::Placeholder => it.is_declaration,
            _ => !it.is_declaration,
        })?;
        let names = embedded::declared_names(&self.db, file, name);
        self.name_completions(file, name.range, &names, name.space.noun())
    }

    fn name_completions(
        &self,
        file: File,
        range: TextRange,
        names: &[pleach_ir::Symbol],
        noun: &str,
    ) -> Option<Completions> {
        let items = names
            .iter()
            .map(|it| Completion::new(CompletionKind::Value, &**it).detail(noun))
            .collect();
        let is_one_line = !self.text(file)[range].contains(['\n', '\r']);
        is_one_line.then_some(Completions { range, items, is_partial: false })
    }

    pub(crate) fn host_functions(&self, file: File, at: embedded::Embedded<'_>) -> Vec<Completion> {
        let item = |(name, parameters): (String, Vec<pleach_ir::Symbol>)| {
            let detail = signature(&name, &parameters.iter().map(|it| &**it).collect::<Vec<_>>());
            Completion::new(CompletionKind::Function, name).detail(detail).followed_by("(", ")")
        };
        embedded::functions_in_scope(&self.db, file, at).into_iter().map(item).collect()
    }

    /// For a call of one of the user's functions, with so many arguments before the cursor.
    pub(crate) fn host_signature(
        &self,
        file: File,
        at: embedded::Embedded<'_>,
        written: &str,
        given: usize,
    ) -> Option<SignatureHelp> {
        let all = embedded::functions_in_scope(&self.db, file, at);
        let forms = all.iter().filter(|(name, _)| name == written).map(|(_, it)| it);
        let form = forms.min_by_key(|it| (it.len() <= given, it.len().abs_diff(given)))?;
        let names: Vec<_> = form.iter().map(|it| &**it).collect();
        let (mut start, mut parameters) = (TextSize::of(written) + TextSize::of('('), Vec::new());
        for name in &names {
            let range = TextRange::at(start, TextSize::of('$') + TextSize::of(*name));
            start = range.end() + TextSize::of(", ");
            parameters.push(range);
        }
        Some(SignatureHelp {
            signature: signature(written, &names),
            documentation: String::new(),
            active: given.min(names.len().saturating_sub(1)),
            parameters,
        })
    }

    pub(crate) fn host_symbols(&self, file: File) -> Vec<Symbol> {
        let symbol = |(name, space, range): (String, Option<Space>, TextRange)| Symbol {
            name,
            kind: match space {
                None => SymbolKind::Rule,
                Some(Space::Template | Space::Function) => SymbolKind::Query,
                Some(Space::Pattern | Space::Phase) => SymbolKind::Pattern,
                Some(_) => SymbolKind::Variable,
            },
            detail: space.map(|it| it.noun().to_owned()),
            location: Location::new(self.path(file), range),
            whole: range,
            children: Vec::new(),
        };
        let all = if self.is_host(file) { embedded::outline(&self.db, file) } else { Vec::new() };
        all.into_iter().map(symbol).collect()
    }
}

fn check_name(new: &str) -> Result<(), String> {
    if !new.starts_with(is_name_start) || !new.chars().all(|c| c != ':' && is_name_char(c)) {
        return Err(format!("`{new}` is not a name"));
    }
    Ok(())
}

fn signature(name: &str, parameters: &[&str]) -> String {
    let parameters: Vec<_> = parameters.iter().map(|it| format!("${it}")).collect();
    format!("{name}({})", parameters.join(", "))
}
