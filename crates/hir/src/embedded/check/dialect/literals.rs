//! Regular expressions and URIs that are spelt out, and fail when they are used.

use pleach_datatypes::regex::{self, Error};
use pleach_ir::{FUNCTIONS_NAMESPACE, Symbol, nearest, xpath::Expr};
use pleach_system::Walk;

use super::{Fault, Faults, Judge};
use crate::{
    Code, Db, Diagnostic, File, Location, Severity,
    embedded::{files, includers, items::Declaration, names},
    relative_to,
};

impl Faults<'_> {
    pub(super) fn literals(&mut self) {
        if self.source.is_caught || !self.source.text.contains(['"', '\'']) {
            return;
        }
        self.parsed.root().walk(&mut |part| {
            let Some((name, arguments)) = part.as_call() else { return };
            match (&*name.local, arguments) {
                _ if &*name.namespace != FUNCTIONS_NAMESPACE => {}
                ("matches", [_, source, rest @ ..]) => self.regex(source, rest.first(), None),
                ("tokenize" | "analyze-string", [_, source, rest @ ..]) => {
                    self.regex(source, rest.first(), Some(&name.local));
                }
                ("replace", [_, source, replacement, rest @ ..]) => {
                    self.regex(source, rest.first(), Some(&name.local));
                    self.replacement(replacement, rest.first());
                }
                ("document" | "doc", [uri])
                | ("unparsed-text" | "unparsed-text-lines" | "json-doc", [uri, ..]) => {
                    if let Some(text) = uri.as_string().filter(|it| is_local_file(it)) {
                        self.at(uri.id, Fault::Resource(text.clone()));
                    }
                }
                _ => {}
            }
        });
    }

    /// `splitter` is the function, if it is one that needs each match to hold something.
    fn regex(&mut self, source: &Expr, flags: Option<&Expr>, splitter: Option<&str>) {
        let Some((text, letters)) = source.as_string().zip(spelt_flags(flags)) else { return };
        let (part, message) = match (regex::matches_empty(text, letters), splitter) {
            (Err(error @ Error::Flag(_)), _) => (flags.unwrap_or(source), describe(&error)),
            (Err(error), _) => (source, describe(&error)),
            (Ok(true), Some(function)) => (
                source,
                format!("this matches the empty string, which `{function}` refuses (FORX0003)"),
            ),
            _ => return,
        };
        self.at(part.id, Fault::Certain(Code::BadRegex, Severity::Warning, message));
    }

    fn replacement(&mut self, replacement: &Expr, flags: Option<&Expr>) {
        let is_read = spelt_flags(flags).is_some_and(|it| !it.contains('q'));
        let Some(text) = replacement.as_string().filter(|_| is_read) else { return };
        let mut characters = text.chars();
        while let Some(character) = characters.next() {
            let message = match character {
                '\\' if !matches!(characters.next(), Some('\\' | '$')) => {
                    r"in a replacement, a backslash is written `\\` (FORX0004)"
                }
                '$' if !characters.next().is_some_and(|it| it.is_ascii_digit()) => {
                    r"in a replacement, a dollar sign is written `\$` (FORX0004)"
                }
                _ => continue,
            };
            let fault = Fault::Certain(Code::BadRegex, Severity::Warning, message.to_owned());
            return self.at(replacement.id, fault);
        }
    }
}

/// `None` if they are computed, or choose another syntax.
fn spelt_flags(flags: Option<&Expr>) -> Option<&str> {
    let letters = flags.map_or(Some(""), |it| it.as_string().map(|it| &**it))?;
    is_standard(letters).then_some(letters)
}

/// Saxon reads `;j` and `!` as asking for Java's syntax.
fn is_standard(flags: &str) -> bool {
    !flags.contains([';', '!'])
}

fn describe(error: &Error) -> String {
    match error {
        Error::Flag(flag) => format!("`{flag}` is no flag; they are `smixq` (FORX0001)"),
        Error::Expression(cause) => format!("this is no regular expression: {cause} (FORX0002)"),
    }
}

fn is_local_file(uri: &str) -> bool {
    !uri.trim().is_empty() && !uri.starts_with('/') && !uri.contains([':', '#', '?', '\\'])
}

/// The regular expressions of `xsl:analyze-string`.
pub(super) fn in_attributes(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    #[salsa::tracked]
    fn fault(db: &dyn Db, source: Symbol, flags: Symbol) -> Option<String> {
        let _ = db;
        regex::matches_empty(&source, &flags).err().map(|it| describe(&it))
    }
    let mut all = Vec::new();
    for regex in names::survey(db, file).regexes.iter().filter(|it| is_standard(&it.flags)) {
        if let Some(message) = fault(db, regex.source.clone(), regex.flags.clone()) {
            all.push(Diagnostic::new(Code::BadRegex, file.location(db, regex.range), message));
        }
    }
    all
}

impl<'db> Judge<'db> {
    pub(super) fn resource(
        &self,
        at: Location,
        user: Declaration<'db>,
        uri: &str,
    ) -> Option<Diagnostic> {
        let (db, module) = (self.db, user.file(self.db));
        // In a rule set, it counts from whichever file the implementation takes for the base.
        let roots = if self.is_rules { includers::roots(db, self.file) } else { &[] };
        let mut bases = [&self.file, &module].into_iter().chain(roots);
        if bases.any(|it| files::resolve_uri(db, it.path(db), uri).is_ok_and(|it| it.exists(db)))
            || self.linked.program(db).any(|it| it.has_other_base)
            || is_guarded(db, user)
        {
            return None;
        }
        let message = format!("there is no file `{uri}` (FODC0002)");
        let warning =
            Diagnostic::new(Code::InvalidDocument, at, message).severity(Severity::Warning);
        let path = relative_to(db, self.file.path(db), uri);
        let name = path.file_name()?.to_str()?;
        let beside: Vec<_> =
            db.system().walk(path.parent()?, Walk::to_depth(Some(1))).flatten().collect();
        let names = beside.iter().filter_map(|it| it.path.file_name()?.to_str());
        Some(match nearest(name, names).zip(uri.strip_suffix(name)) {
            Some((meant, folder)) => warning.note(format!("did you mean `{folder}{meant}`?")),
            None => warning.note("a relative URI counts from the folder of this file"),
        })
    }
}

/// Whether the item asks if a file is there.
fn is_guarded(db: &dyn Db, user: Declaration) -> bool {
    let item = user.item(db);
    let asks = |text: &str| text.contains("doc-available") || text.contains("text-available");
    item.expressions.iter().any(|it| asks(&it.text))
}
