//! Queries that the evaluator of XPath 3.1 runs.
//!
//! They take part in a pass like any other. The pass finds their records, or else the document
//! node, and each of those is evaluated as soon as it is complete.

use std::{ops::ControlFlow, path::Path};

use pleach_hir::Evaluated;
use pleach_ir::NodeId;
use pleach_xml::{Fragment, Node};
use pleach_xpath::{Document, Documents, Error, Files, Focus, Item, Tally};

use super::{Job, Task};
use crate::Remark;

/// What is evaluated.
pub(super) enum Moment<'t> {
    /// A node that the pass has found, in the tree that it holds.
    Found(&'t Fragment, Node),
    /// The end of the document.
    End,
    NoInput,
}

/// One task on one document.
pub(super) struct Evaluation {
    files: Files,
    uri: Option<String>,
    tally: Option<Tally>,
    /// A comparison that XPath 3.1 would have answered otherwise.
    pub(super) divergence: Option<NodeId>,
}

impl Evaluation {
    pub(super) fn new(job: &Job<'_>, evaluated: &Evaluated, file: Option<&Path>) -> Evaluation {
        let mut loader = job.loader.clone();
        loader
            .allowed
            .extend(file.and_then(|it| job.cx.system.normalize(it).parent().map(Into::into)));
        let aggregate = evaluated.streamed.as_ref().and_then(|it| it.aggregate.as_ref());
        Evaluation {
            uri: file.map(|file| loader.uri_of(file)),
            files: Files { loader, near: Some(job.home.clone()) },
            tally: aggregate.map(|it| it.start()),
            divergence: None,
        }
    }

    /// Evaluates the whole query on a whole document, only to see how that goes. It gives the
    /// first comparison that XPath 3.1 would have answered otherwise.
    pub(super) fn quietly(
        &self,
        evaluated: &Evaluated,
        tree: &Fragment,
    ) -> Result<Option<NodeId>, Error> {
        let (document, made) = (Document::new(tree), Documents::default());
        let (evaluator, host) =
            evaluated.start(Some((tree, &document)), Some(&self.files), &drop::<String>, &made);
        evaluator.limit_steps(20 * pleach_xml::Tree::id_bound(tree) as u64 + 100_000);
        match evaluator.for_each(
            &evaluated.expression,
            &host.focus(),
            |_| ControlFlow::Continue(()),
        ) {
            Err(error) if &*error.code.local != "XPDY0130" => Err(error),
            _ => Ok(evaluator.divergence()),
        }
    }

    /// `give` takes each result, and says whether more are wanted. So does this.
    pub(super) fn run(
        &mut self,
        job: &Job<'_>,
        evaluated: &Evaluated,
        moment: Moment<'_>,
        give: &mut dyn FnMut(&Item<'_>) -> bool,
    ) -> Result<bool, Error> {
        let streamed = evaluated.streamed.as_ref().filter(|_| !matches!(moment, Moment::NoInput));
        let found = if let Moment::Found(tree, node) = moment { Some((tree, node)) } else { None };
        let document = found.map(|(tree, _)| match &self.uri {
            Some(uri) if streamed.is_none() => Document::new(tree).with_uri(uri),
            _ => Document::new(tree),
        });
        let (documents, trace) = (Documents::default(), |text| job.cx.note(text));
        let input = found.map(|it| it.0).zip(document.as_ref());
        let (evaluator, host) = evaluated.start(input, Some(&self.files), &trace, &documents);
        let node = found.zip(document.as_ref()).map(|((_, node), document)| document.node(node));
        let focus = node.map(Focus::on).unwrap_or_default();

        let expression = match (streamed, streamed.and_then(|it| it.aggregate.as_ref()), node) {
            (Some(streamed), Some(aggregate), Some(record)) => {
                let items = evaluator.evaluate(&streamed.per_record, &focus)?;
                self.tally
                    .as_mut()
                    .map(|it| aggregate.add(it, &items, record, &evaluator))
                    .transpose()?;
                None
            }
            (_, Some(aggregate), None) => {
                let value =
                    self.tally.take().map(|it| aggregate.finish(it, &evaluator)).transpose()?;
                host.set_aggregate(value.unwrap_or_default());
                Some(&aggregate.rest)
            }
            _ if matches!(moment, Moment::End) => None,
            _ => Some(streamed.map_or(&evaluated.expression, |it| &it.per_record)),
        };
        let mut wants_more = true;
        if let Some(expression) = expression {
            evaluator.for_each(expression, &focus, |item| {
                wants_more = give(&item);
                if wants_more { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
        }
        self.divergence = self.divergence.or(evaluator.divergence());
        Ok(wants_more)
    }
}

/// The standard's code, the place in the expression, and the node in the document `title`.
pub(super) fn failure(
    job: &Job<'_>,
    task: &Task<'_>,
    error: &Error,
    title: Option<&str>,
) -> Remark {
    let mut remark = task.source(job).refusal(error.at, error.to_string());
    remark.help.extend(error.help.clone());
    match (&error.culprit, title) {
        (Some(culprit), _) => {
            let file = culprit
                .document
                .as_deref()
                .or(title)
                .filter(|it| !it.is_empty())
                .unwrap_or("a document that was made");
            let place = culprit
                .position
                .map(|it| format!(":{}:{}", it.line, it.column))
                .unwrap_or_default();
            remark.notes.push(format!("the node is {} in {file}{place}", culprit.path));
        }
        (None, Some(title)) => remark.notes.push(format!("the document is {title}")),
        (None, None) => {}
    }
    remark
}

pub(super) fn divergence(job: &Job<'_>, task: &Task<'_>, comparison: NodeId) -> Remark {
    let title = "this comparison has XPath 1.0's meaning, and XPath 2.0 and later would answer it otherwise here";
    let help = match task.name() {
        Some(_) => "for their meaning, declare `xpath 3.1` in the file",
        None => "for their meaning, pass `--xpath 3.1`",
    };
    let passage = task.source(job).refusal(comparison, String::new()).passage;
    Remark { passage, help: vec![help.to_owned()], ..Remark::note(title) }
}
