//! One document: read, rewritten, checked, and only then written.

use std::path::Path;

use pleach_hir::InputType;
use pleach_ir::Rule;
use pleach_rewrite::Rewriter;
use pleach_xml::{Decoded, Document, Element, Error, ErrorKind, Flow, Handler, Loader, Resource};

use super::{Mode, Rewritten};
use crate::{
    Context, diff,
    documents::{Address, STDIN},
    explain::Sample,
};

pub(super) struct Rewriting<'a> {
    pub(super) cx: Context<'a>,
    pub(super) rules: &'a [Rule],
    pub(super) rewriter: Rewriter,
    pub(super) loader: &'a Loader,
    /// A document that is valid for it must stay so.
    pub(super) input: Option<&'a InputType>,
    /// It takes the place of `input` for the result.
    pub(super) output: Option<&'a InputType>,
    pub(super) mode: Mode,
}

pub(super) struct Done {
    pub(super) rewritten: Rewritten,
    pub(super) is_matched: bool,
    /// The start of standard input, which cannot be read again, if no rule matches in it.
    pub(super) sample: Option<Sample>,
}

/// Lets a stream do no more than check the document.
struct Nothing;

impl Handler for Nothing {
    fn start(&mut self, _: &Element) -> Flow {
        Flow::Skip
    }
}

impl Rewriting<'_> {
    pub(super) fn run(&self, address: &Address) -> Result<Done, Vec<Error>> {
        let path = address.path();
        let document = self.loader.document(address.resource()).map_err(|it| vec![it])?;
        let outcome = self.rewriter.rewrite(&document).map_err(|error| {
            let placed =
                error.span.map(|span| document.error(ErrorKind::Invalid, span, String::new()));
            vec![Error {
                place: placed.and_then(|it| it.place),
                ..failure(error.message, error.help)
            }]
        })?;
        let (text, encoding) = (outcome.text, document.encoding());
        let is_changed = text != document.text();
        if is_changed || self.output.is_some() {
            self.check(&document, &text)?;
        }
        if !encoding.is_reversible() && (is_changed || matches!(self.mode, Mode::Print)) {
            let message = format!(
                "writing it back as {} would change bytes that no rule touches",
                encoding.name()
            );
            return Err(vec![failure(message, Some("save it as UTF-8 first".into()))]);
        }
        let output = match (self.mode, path) {
            (Mode::Print, _) => encoding.encode(&text),
            _ if !is_changed => Vec::new(),
            (Mode::Replace, Some(path)) => {
                let written =
                    encoding.store(&text).and_then(|bytes| self.cx.system.write(path, &bytes));
                written.map_err(|error| {
                    let message = format!("cannot write the file, so it stays as it was: {error}");
                    vec![failure(message, None)]
                })?;
                Vec::new()
            }
            _ => diff::unified(&self.cx.display(address.title()), document.text(), &text, encoding),
        };
        let is_matched = outcome.matched.contains(&true);
        let sample = (path.is_none() && !is_matched).then(|| {
            let mut sample = Sample::in_passing(STDIN.into());
            self.loader.stream(document.text().into(), &mut sample).map(|()| sample)
        });
        let rewritten = Rewritten {
            path: address.title().into(),
            is_changed,
            applied: self.rules.iter().map(|it| it.name.clone()).zip(outcome.applied).collect(),
            output: (self.mode != Mode::Replace).then_some(output),
        };
        Ok(Done { rewritten, is_matched, sample: sample.and_then(Result::ok) })
    }

    /// Reads the result as anyone will, DTD and all.
    fn check(&self, before: &Document, text: &str) -> Result<(), Vec<Error>> {
        let ill_formed =
            |error: Error| vec![in_result(self.cx, error, "the rules would make it ill-formed")];
        let was_valid = self.input.is_none_or(|it| it.violations(before).is_empty());
        let Some(output) = self.output.or(self.input).filter(|_| was_valid) else {
            return self
                .loader
                .stream(Resource::Text { text, path: before.path() }, &mut Nothing)
                .map_err(ill_formed);
        };
        let decoded = Decoded { text: text.to_owned(), encoding: before.encoding() };
        let after = self.loader.document_from(decoded, before.path()).map_err(ill_formed)?;
        const SHOWN: usize = 3;
        let lead = match self.output {
            Some(_) => "the result would not be of the `output` type",
            None => "the rules would make it invalid",
        };
        let refusal = |invalid: pleach_schema::Invalid| Error {
            help: Some("correct the rules, or pass `--allow-invalid`".into()),
            ..in_result(
                self.cx,
                after.error(ErrorKind::Invalid, invalid.range, invalid.message),
                lead,
            )
        };
        let errors: Vec<Error> =
            output.violations(&after).into_iter().take(SHOWN).map(refusal).collect();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
}

pub(super) fn failure(message: String, help: Option<String>) -> Error {
    Error { kind: ErrorKind::Invalid, message, help, file: None, place: None }
}

/// Marks an error whose place is in the rewritten text, which is on no disk.
fn in_result(cx: Context<'_>, error: Error, lead: &str) -> Error {
    let name = cx.display(error.file.as_deref().unwrap_or(Path::new(STDIN)));
    let file = Some(format!("{name} (rewritten)").into());
    Error { message: format!("{lead}: {}", error.message), file, ..error }
}
