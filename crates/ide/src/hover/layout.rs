//! Types as text that fits into a hover.

use pleach_hir::Environment;
use pleach_ir::{Attributes, Pattern, Printer};
use pleach_paths::Described;

const WIDTH: usize = 80;
const HEIGHT: usize = 14;
/// An element with more optional attributes than this has them counted, not listed.
const OPTIONAL_ATTRIBUTES: usize = 6;

/// The type and its helpers. A schema's name says little by itself, so it is unfolded once.
pub(super) fn described(env: &Environment, described: &Described) -> String {
    let printed = env.print(described);
    let mut lines = vec![wrap(&printed.text)];
    if let Pattern::Named(name, _) = &described.pattern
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
    let (mut body, mut note) = (body.clone(), String::new());
    if let Pattern::Element(element) = &mut body {
        let is_optional = |item: &Attributes| matches!(item, Attributes::Optional(_));
        let optional = element.attributes.iter().filter(|item| is_optional(item)).count();
        if optional > OPTIONAL_ATTRIBUTES {
            let element = std::sync::Arc::make_mut(element);
            element.attributes.retain(|item| !is_optional(item));
            element.closed = false;
            note = format!("\n# and {optional} optional attributes");
        }
    }
    clip(&wrap(&format!("type {name} = {}", printer.pattern(&body)))) + &note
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
