//! The names in a result that its schema lacks.
//!
//! A slip is reported wherever it stands. Any other name was chosen on purpose, so it is reported
//! once in a file, and so is a whole namespace.

use pleach_flow::{
    Routine, Subject,
    output::{Finding, Problem, Spot},
};
use pleach_ir::{Name, is_slip, nearest};
use rustc_hash::FxHashSet;

use super::{
    Output,
    words::{attribute, element, place, written},
};
use crate::{
    Code, Db, Diagnostic, Fix, TextRange, TextSize,
    base::words::list,
    embedded::{items, program::Linked},
};

/// How many other uses of a name are pointed to.
const MOST_RELATED: usize = 3;

/// A file with more names outside the schema gets one warning for those that are no slips.
const MOST_NAMES: usize = 8;

/// What several findings have in common, and so are reported once for.
#[derive(PartialEq)]
enum Cause<'a> {
    Place(Spot, &'a Name),
    Name(&'a Problem),
    /// Of elements, or of attributes.
    Namespace(&'a str, bool),
    Many(bool),
}

pub(super) fn describe<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    output: Output<'_>,
    findings: &[&Finding],
) -> Vec<Diagnostic> {
    let mut unknown = Vec::new();
    for &finding in findings {
        let (name, is_attribute) = match &finding.problem {
            _ if finding.is_copy => continue,
            Problem::UnknownElement(name) => (name, false),
            Problem::UnknownAttribute(name) => (name, true),
            _ => continue,
        };
        let Some(spot) = finding.culprit else { continue };
        let own = written(db, linked, spot, is_attribute.then_some(name));
        let mut location = place(db, linked, spot);
        location.range = own.map_or(location.range, |it| it.name);
        unknown.push((location, spot, finding, name, is_attribute));
    }
    unknown.sort_by_key(|it| it.0.range.start());

    // So many names are another vocabulary, or another version of it.
    let distinct =
        FxHashSet::from_iter(unknown.iter().filter(|it| !it.2.is_temporary).map(|it| (it.3, it.4)));
    let is_crowded =
        |is_attribute| distinct.iter().filter(|it| it.1 == is_attribute).count() > MOST_NAMES;
    let mut others: Vec<(bool, String)> = Vec::new();
    let mut groups: Vec<(Cause<'_>, Diagnostic, usize)> = Vec::new();
    for (location, spot, finding, name, is_attribute) in unknown {
        let meant = meant(output, finding, name, is_attribute);
        let is_a_slip = meant.as_ref().is_some_and(|it| is_slip(&name.local, &it.local));
        // A temporary tree may have names of its own, which paths then ask for.
        if finding.is_temporary && (!is_a_slip || asked_names(db, linked).contains(name)) {
            continue;
        }
        let is_foreign = if is_attribute {
            !name.namespace.is_empty()
                && output.grammar.attributes(None).iter().all(|it| it.0.namespace != name.namespace)
        } else {
            !output.grammar.has_namespace(&name.namespace)
        };
        let cause = match (is_a_slip, is_foreign) {
            (true, _) => Cause::Place(spot, name),
            (_, true) => Cause::Namespace(&name.namespace, is_attribute),
            _ if is_crowded(is_attribute) => Cause::Many(is_attribute),
            _ => Cause::Name(&finding.problem),
        };
        let word = (is_attribute, if is_attribute { attribute(name) } else { element(name) });
        if matches!(cause, Cause::Many(_)) && !others.contains(&word) {
            others.push(word);
        }
        if let Some((_, first, others)) = groups.iter_mut().find(|it| it.0 == cause) {
            *others += 1;
            first
                .related
                .extend((*others <= MOST_RELATED).then(|| (location, "here too".to_owned())));
            continue;
        }
        let what = if is_attribute {
            format!("attribute {}", attribute(name))
        } else {
            format!("element {}", element(name))
        };
        let mut warning = Diagnostic::new(
            Code::InvalidOutput,
            location,
            format!("the output's schema has no {what}"),
        );
        if is_foreign && !is_a_slip {
            warning = warning.label(namespaces(output, name, is_attribute));
        }
        if let Some(meant) = meant {
            warning = suggest(db, warning, name, &meant);
        }
        groups.push((cause, warning, 0));
    }
    let counted = |(cause, mut warning, places): (Cause<'_>, Diagnostic, usize)| {
        let is_own = |it: &&(bool, String)| cause == Cause::Many(it.0);
        let names: Vec<String> =
            others.iter().filter(is_own).skip(1).map(|it| it.1.clone()).collect();
        if !names.is_empty() {
            warning
                .notes
                .push(format!("nor has it {}, which this file writes too", list(&names, "or")));
        } else if places > MOST_RELATED {
            warning.notes.push(format!("this file has the same in {places} other places"));
        }
        warning
    };
    groups.into_iter().map(counted).collect()
}

/// A name that could stand there, or else one of the schema's that is a slip away.
fn meant(output: Output<'_>, finding: &Finding, name: &Name, is_attribute: bool) -> Option<Name> {
    let candidates = |parent: Option<&Name>| -> Vec<Name> {
        let all = if is_attribute {
            output.grammar.attributes(parent).into_iter().map(|it| it.0).collect()
        } else {
            output.grammar.elements(parent, None)
        };
        all.into_iter().filter(|it| it.namespace == name.namespace).collect()
    };
    let (near, all) = (candidates(finding.parent.as_ref().map(|it| &it.1)), candidates(None));
    let slips = near.iter().chain(&all).filter(|it| is_slip(&name.local, &it.local));
    // Letters that are swapped or doubled say more than one that is changed or dropped.
    let has_same_letters = |it: &&Name| {
        let [a, b] = [*it, name].map(|it| FxHashSet::from_iter(it.local.chars()));
        a == b
    };
    let slip = slips.clone().find(has_same_letters).or(slips.clone().next());
    let similar = || {
        let local = nearest(&name.local, near.iter().map(|it| &*it.local))
            .filter(|_| name.local.len() > 7)?;
        near.iter().find(|it| *it.local == *local)
    };
    slip.or_else(similar).cloned()
}

fn namespaces(output: Output<'_>, name: &Name, is_attribute: bool) -> String {
    let own = match &*name.namespace {
        "" => "it is in no namespace".to_owned(),
        uri => format!("it is in the namespace `{uri}`"),
    };
    let namesake =
        output.grammar.elements(None, None).into_iter().find(|it| it.local == name.local);
    match namesake.filter(|_| !is_attribute).as_ref().map(|it| &*it.namespace) {
        Some("") => format!("{own}, and the schema's is in none"),
        Some(uri) => format!("{own}, and the schema's is in `{uri}`"),
        None => format!("{own}, which the schema does not use"),
    }
}

/// The fix renames an element's end tag too.
fn suggest(db: &dyn Db, warning: Diagnostic, name: &Name, meant: &Name) -> Diagnostic {
    let (source, range) = (db.file(&warning.location.path).text(db), warning.location.range);
    let (written, advice) = (&source[range], format!("did you mean `{}`?", meant.local));
    let Some(prefix) = written.strip_suffix(&*name.local) else { return warning.note(advice) };
    let new = format!("{prefix}{}", meant.local);
    let mut fix = Fix::suggest(&new, range, new.clone());
    if source[..range.start().into()].ends_with('<') {
        let rest = &source[range.end().into()..];
        let is_empty = rest.find('>').is_some_and(|end| rest[..end].ends_with('/'));
        let end = rest
            .find(&format!("</{written}>"))
            .filter(|&end| !rest[..end].contains(&format!("<{written}")));
        match end.map(|end| range.end() + TextSize::new(end as u32 + 2)) {
            _ if is_empty => {}
            Some(start) => fix.edits.push((TextRange::at(start, range.len()), new)),
            None => return warning.note(advice),
        }
    }
    // The schema may be the one that is out of date.
    warning.fix(fix.optional())
}

/// The names of the elements and attributes that the program's paths ask for.
#[salsa::tracked]
fn asked_names<'db>(db: &'db dyn Db, linked: Linked<'db>) -> FxHashSet<Name> {
    let declarations = linked.modules(db).iter().flat_map(|&it| items::declarations(db, it));
    let code = declarations.map(|&it| items::routine(db, it)).flat_map(Routine::expressions);
    let subjects = code.flat_map(|(_, code)| &code.parsed.subjects);
    subjects.filter_map(|(subject, _): &(Subject, _)| subject.name().cloned()).collect()
}
