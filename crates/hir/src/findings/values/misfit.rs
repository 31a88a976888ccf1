//! A value that does not fit the place where it is used.

use pleach_ir::{Axis, Name, NodeId, Printer};
use pleach_values::{Count, Fault, Misfit, Repetition, User};

use super::{Site, as_hint, mends};
use crate::{Code, Diagnostic, Outcome, TextRange, findings::mention_samples, words};

pub(super) fn describe(
    site: &Site<'_>,
    id: NodeId,
    range: TextRange,
    misfit: &Misfit,
    outcome: Option<&Outcome>,
) -> Diagnostic {
    let subject = if id == NodeId::NONE { "the content".to_owned() } else { site.quote(range) };
    let (user, written) = (user(site, misfit), misfit.found.written(site.namespaces));
    let is = if outcome.is_some() { "can be" } else { "is" };
    let its_type = format!("its type is `{written}`");
    let (code, message, label) = match &misfit.fault {
        Fault::TooMany => (
            Code::TooManyItems,
            format!("{subject} {is} several items, but {user} takes at most one"),
            misfit
                .found
                .repetition
                .as_deref()
                .and_then(|it| repetition(site, it))
                .unwrap_or(its_type),
        ),
        Fault::Missing => {
            (Code::MissingItem, format!("{subject} {is} empty, but {user} needs an item"), its_type)
        }
        Fault::WrongType(needed) => {
            let needed = if needed.contains([':', '(']) && !needed.starts_with("a ") {
                format!("`{needed}`")
            } else {
                needed.to_string()
            };
            (
                Code::WrongItem,
                format!("{subject} is of type `{written}`, but {user} needs {needed}"),
                String::new(),
            )
        }
        Fault::Operands(other) => {
            let [left, right] = [&misfit.found, other]
                .map(|it| it.clone().with_count(Count::ONE).written(site.namespaces));
            let label = if [&left, &right].iter().any(|it| *it == "xs:untypedAtomic") {
                "here a node's value counts as a string"
            } else {
                ""
            };
            (
                Code::WrongItem,
                format!("{user} is not defined for `{left}` and `{right}`"),
                label.to_owned(),
            )
        }
        Fault::Literal(target) => {
            (Code::WrongItem, format!("{subject} is not a valid `{target}`"), String::new())
        }
    };
    let mut found = site.diagnostic(code, range, message);
    found.label = Some(label).filter(|it| !it.is_empty());
    found.fixes = mends::all(site, id, range, misfit).into_iter().map(|it| it.optional()).collect();
    match outcome {
        None => Diagnostic { code: Code::TypeError, ..found }
            .note("this stops with an error whenever it is evaluated"),
        Some(Outcome::Confirmed(document, failure)) => {
            let place = failure
                .context
                .as_ref()
                .filter(|it| *it != "/")
                .map(|it| format!(" at `{it}`"))
                .unwrap_or_default();
            let found = found
                .note(format!("on the example it stops with {}{place}", failure.code))
                .example(document);
            mention_samples(found, site.origin)
        }
        Some(_) => as_hint(found, "no document was confirmed on which that happens"),
    }
}

fn user(site: &Site<'_>, misfit: &Misfit) -> String {
    match misfit.user {
        User::Argument(index, count) => {
            let name = site
                .map
                .name(misfit.at)
                .map(|it| &site.text[it])
                .filter(|it| !it.contains(['(', '$']));
            let function = name.map_or_else(|| "the function".to_owned(), |it| format!("`{it}()`"));
            if count == 1 { function } else { format!("argument {} of {function}", index + 1) }
        }
        User::Operator(words) if words.starts_with("a ") => words.to_owned(),
        User::Operator(symbol) => format!("`{symbol}`"),
        User::Test => "a test".to_owned(),
        User::Declaration => "the declared type".to_owned(),
        User::SortKey => "a sort key".to_owned(),
        User::Key => "a map's key".to_owned(),
    }
}

/// Why there can be several.
fn repetition(site: &Site<'_>, repetition: &Repetition) -> Option<String> {
    let name = |name: &Name| {
        let mut printer = Printer::new(site.namespaces);
        let written = printer.element_name(name);
        format!("`{}`", if printer.invented().is_empty() { &written } else { &*name.local })
    };
    let to = name(repetition.to.as_ref()?);
    Some(match (&repetition.from, repetition.axis) {
        (Some(from), Axis::Child) => {
            format!("{} can hold several {to}", words::indefinite(&name(from)))
        }
        _ => format!("there can be several {to}"),
    })
}
