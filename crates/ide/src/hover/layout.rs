//! Types as text that fits into a hover.

use pleach_hir::Environment;
use pleach_ir::{Attributes, Element, Pattern, Printer};
use pleach_paths::Described;

const WIDTH: usize = 72;
const HEIGHT: usize = 14;
/// An element with more optional attributes than this has them counted, not listed.
const OPTIONAL_ATTRIBUTES: usize = 6;
/// How many are kept of a long list.
const ALTERNATIVES: usize = 4;

/// The type and its helpers. A schema's name says little by itself, so it is unfolded once.
pub(super) fn described(env: &Environment, described: &Described) -> String {
    let printed = env.print(described);
    let mut lines = vec![wrap(&printed.text)];
    if lines[0].lines().count() > HEIGHT {
        lines[0] = abridged_text(&mut Printer::new(&env.namespaces), "", &described.pattern);
    }
    let mut base = &described.pattern;
    while let Pattern::Filter(filtered, _) = base {
        base = filtered;
    }
    if let Pattern::Named(name, _) = base
        && let Some(body) = env.input.schemas.iter().find_map(|it| it.types.table.pattern(name))
    {
        lines.push(definition(&mut Printer::new(&env.namespaces), name, body));
    }
    lines.extend(printed.definitions.lines().map(wrap));
    clip(&lines.join("\n"))
}

pub(super) fn translation(env: &Environment, described: &Described) -> String {
    let printed = env.print(described);
    let lines = [printed.text.as_str()].into_iter().chain(printed.definitions.lines());
    clip(&lines.map(wrap).collect::<Vec<_>>().join("\n"))
}

pub(super) fn definition(printer: &mut Printer, name: &str, body: &Pattern) -> String {
    abridged_text(printer, &format!("type {name} = "), body)
}

/// With the long lists inside it cut short, so that its structure shows.
fn abridged_text(printer: &mut Printer, lead: &str, pattern: &Pattern) -> String {
    let mut left_out = 0;
    let pattern = match pattern {
        Pattern::Union(all) => Pattern::union(all.iter().map(|it| abridged(it, &mut left_out))),
        other => abridged(other, &mut left_out),
    };
    let text = clip(&wrap(&format!("{lead}{}", printer.pattern(&pattern))));
    if left_out == 0 { text } else { format!("{text}\n# and {left_out} optional attributes") }
}

fn abridged(pattern: &Pattern, attributes_left_out: &mut usize) -> Pattern {
    let mut each = |parts: &[Pattern]| -> Vec<Pattern> {
        parts.iter().map(|part| abridged(part, attributes_left_out)).collect()
    };
    match pattern {
        Pattern::Union(parts) if parts.len() > 2 * ALTERNATIVES => {
            let rest = Pattern::named(format!("…{}\u{a0}more", parts.len() - ALTERNATIVES));
            Pattern::Union(each(&parts[..ALTERNATIVES]).into_iter().chain([rest]).collect())
        }
        Pattern::Union(parts) => Pattern::Union(each(parts)),
        Pattern::Sequence(parts) => Pattern::Sequence(each(parts)),
        Pattern::Interleave(parts) => Pattern::Interleave(each(parts)),
        Pattern::Repeat { pattern, min, max } => {
            abridged(pattern, attributes_left_out).repeat(*min, *max)
        }
        Pattern::Element(element) => {
            let content = abridged(&element.content, attributes_left_out);
            let mut element = Element { content, ..(**element).clone() };
            let is_optional = |item: &Attributes| matches!(item, Attributes::Optional(_));
            let optional = element.attributes.iter().filter(|item| is_optional(item)).count();
            if optional > OPTIONAL_ATTRIBUTES {
                element.attributes.retain(|item| !is_optional(item));
                element.closed = false;
                *attributes_left_out = optional;
            }
            Pattern::Element(element.into())
        }
        other => other.clone(),
    }
}

/// Leaves out the lines that do not fit, and says so.
pub(super) fn clip(text: &str) -> String {
    let lines: Vec<_> = text.lines().collect();
    if lines.len() <= HEIGHT + 2 {
        return text.to_owned();
    }
    format!("{}\n# … {} more lines", lines[..HEIGHT].join("\n"), lines.len() - HEIGHT)
}

/// Breaks one line at spaces outside string literals.
fn wrap(line: &str) -> String {
    let mut quote = None;
    let words = line.split(|c| {
        quote = match (quote, c) {
            (None, '"' | '\'') => Some(c),
            (Some(open), _) if open == c => None,
            _ => quote,
        };
        c == ' ' && quote.is_none()
    });
    let (mut text, mut column) = (String::new(), 0);
    for word in words {
        let width = word.chars().count();
        if column > 0 {
            let fits = column + 1 + width <= WIDTH;
            text += if fits { " " } else { "\n  " };
            column = if fits { column + 1 } else { 2 };
        }
        text += word;
        column += width;
    }
    text
}
