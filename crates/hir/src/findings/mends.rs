//! The mend for a dead step, as an edit of its text.

use pleach_ir::{Axis, Name, NodeId, Printer};
use pleach_paths::Mend;

use super::{Host, Site, namespace_of};
use crate::{Diagnostic, Fix, TextRange, TextSize};

pub(super) fn offer(
    site: &Site<'_>,
    id: NodeId,
    axis: Axis,
    mend: &Mend,
    mut diagnostic: Diagnostic,
) -> Diagnostic {
    let Some((step, test)) = site.map.focus(id).zip(site.map.name(id)) else { return diagnostic };
    let (before, written) = (site.before(step.start()).trim_end(), &site.text[test]);
    let instead = |range, new: String| Fix::suggest(&new, range, &new);
    let on_axis = |axis: Axis| match axis {
        Axis::Child => written.to_owned(),
        Axis::Attribute => format!("@{written}"),
        other => format!("{}::{written}", other.name()),
    };
    let fix = match mend {
        Mend::Spelling(name) => {
            // Any letter is one slip from any other.
            let is_sure = name.local.len() > 1 || written.len() > 1;
            return preferred_if(is_sure, rename(site, test, axis, name, diagnostic));
        }
        Mend::Namespace(names) => {
            for name in names {
                diagnostic = rename(site, test, axis, name, diagnostic.note(namespace_of(name)));
            }
            return preferred_if(names.len() == 1, diagnostic);
        }
        // With a prefix, it was meant as a name.
        Mend::Brackets if written.contains([':', '{']) => return diagnostic,
        Mend::Brackets => Fix::suggest(&format!("{written}()"), TextRange::empty(test.end()), "()"),
        Mend::Context => {
            // XPath 1.0 allows no predicate on `.`.
            let is_filtered = site.step(id).is_some_and(|step| !step.predicates.is_empty());
            let itself = if is_filtered { "self::node()" } else { "." };
            let title = format!("the context is {} already: write `{itself}`", site.quote(step));
            Fix::replace(title, step, itself)
        }
        Mend::Descendant => {
            let title = format!("{} lies deeper: use `//`", site.quote(step));
            if before.ends_with('/') {
                Fix::insert(title, TextSize::of(before), "/")
            } else {
                Fix::insert(title, step.start(), ".//")
            }
        }
        Mend::Parent => {
            Fix::suggest(&format!("../{}", &site.text[step]), TextRange::empty(step.start()), "../")
        }
        Mend::Axis(other) | Mend::Opposite(other) => instead(step, on_axis(*other)),
    };
    // A step that looks in another place may find nodes that some other path already handles.
    let is_respelling = match mend {
        Mend::Axis(other) => {
            [axis, *other].iter().all(|it| matches!(it, Axis::Child | Axis::Attribute))
        }
        _ => *mend == Mend::Brackets,
    };
    diagnostic.fix(if is_respelling { fix } else { fix.optional() })
}

fn preferred_if(is_sure: bool, mut diagnostic: Diagnostic) -> Diagnostic {
    for fix in &mut diagnostic.fixes {
        fix.preferred &= is_sure;
    }
    diagnostic
}

/// Offers to write `name` in the place of the node test, and to declare its namespace if need be.
fn rename(
    site: &Site<'_>,
    test: TextRange,
    axis: Axis,
    name: &Name,
    diagnostic: Diagnostic,
) -> Diagnostic {
    let mut printer = Printer::new(site.namespaces);
    let is_attribute = axis == Axis::Attribute;
    let mended =
        if is_attribute { printer.attribute_name(name) } else { printer.element_name(name) };
    let can_be_default =
        !is_attribute && site.namespaces.default.is_empty() && site.text[test] == *name.local;
    let diagnostic = match site.host {
        Host::CommandLine if can_be_default => diagnostic
            .note(format!("`-n {}` puts every unprefixed element name in it", name.namespace)),
        _ => diagnostic,
    };
    let Some((prefix, uri)) = printer.invented().first() else {
        let meant = format!("{}{mended}", if is_attribute { "@" } else { "" });
        return diagnostic.fix(Fix::suggest(&meant, test, mended));
    };
    let literal = Printer::literal(uri);
    match site.host {
        Host::Pleach if can_be_default => diagnostic.fix(Fix::insert(
            "make it the default namespace",
            TextSize::new(0),
            format!("namespace {literal}\n"),
        )),
        Host::Pleach => {
            let fix =
                Fix::replace(format!("bind a prefix to it, and write `{mended}`"), test, mended);
            diagnostic
                .fix(fix.and_insert(TextSize::new(0), format!("namespace {prefix} = {literal}\n")))
        }
        Host::CommandLine if can_be_default => diagnostic,
        Host::CommandLine => {
            diagnostic.note(format!("add `-n {prefix}={uri}`, and write `{mended}`"))
        }
        Host::Xslt | Host::Schematron if uri.is_empty() => {
            diagnostic.note(format!("write `Q{{}}{}`", name.local))
        }
        Host::Program if uri.is_empty() => diagnostic.note("no default namespace may apply to it"),
        Host::Program => diagnostic.note(format!(
            "bind a prefix such as `{prefix}` to {literal} in the call, and write `{mended}`"
        )),
        Host::Schematron => diagnostic.note(format!(
            "declare `<ns prefix=\"{prefix}\" uri={literal}/>`, and write `{mended}`"
        )),
        Host::Xslt => {
            diagnostic.note(format!("declare `xmlns:{prefix}={literal}`, and write `{mended}`"))
        }
    }
}
