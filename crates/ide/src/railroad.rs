//! Types as railroad diagrams.

use pleach_ir::{
    Attributes, Definitions, Element, NameClass, Namespaces, Pattern, Printer, Symbol, Value,
    XSI_NAMESPACE,
};
use railroad::{self as rr, Node};

type Track = Box<dyn Node>;

/// A sequence wider than this many pixels goes on in the next row.
const ROW_WIDTH: i64 = 640;
/// A choice with more alternatives is set in columns.
const COLUMN_HEIGHT: usize = 12;
/// Names are unfolded, nearest first, until the diagram has this many boxes.
const BOX_BUDGET: usize = 80;
const LABEL_LENGTH: usize = 60;

const STYLE: &str = "
.railroad_canvas { fill: #fdfcf8; stroke: none }
path { fill: none; stroke: #44403c; stroke-width: 2px }
rect { fill: #e3edfb; stroke: #44403c; stroke-width: 1.5px }
text { font: 13px monospace; fill: #1c1917; text-anchor: middle }
text.comment { font: italic 12px monospace; fill: #57534e }
.terminal rect { fill: #e2f3dc }
.labeledbox > rect { fill: #78716c; fill-opacity: 0.07; stroke: #a8a29e; stroke-width: 1px }
";

/// An SVG document that shows `pattern`, and below it what its names stand for.
pub fn railroad(
    pattern: &Pattern,
    helpers: &[(Symbol, Pattern)],
    definitions: &Definitions,
    namespaces: &Namespaces,
) -> String {
    let mut painter = Painter { printer: Printer::new(namespaces), names: Vec::new(), boxes: 0 };
    let mut rows = Vec::new();
    match pattern {
        Pattern::Named(name, _) => painter.names.push(name.clone()),
        _ => rows.push(line(painter.track(pattern))),
    }
    let mut next = 0;
    while let Some(name) = painter.names.get(next).cloned() {
        next += 1;
        let helper = helpers.iter().find(|(helper, _)| *helper == name).map(|(_, body)| body);
        // A helper's name means nothing outside this diagram, so it is always explained.
        let has_room = rows.is_empty() || painter.boxes < BOX_BUDGET;
        if let Some(body) = helper.or(definitions.pattern(&name).filter(|_| has_room)) {
            rows.push(Box::new(rr::Comment::new(label(&format!("{name} =")))));
            rows.push(line(painter.track(body)));
        }
    }

    let mut diagram = rr::Diagram::new(rr::VerticalGrid::new(rows));
    diagram.add_css(STYLE);
    let rr::NodeGeometry { width, height, .. } = diagram.compute_geometry();
    diagram.attr("width".to_owned()).or_insert(width.to_string());
    diagram.attr("height".to_owned()).or_insert(height.to_string());
    diagram.to_string()
}

struct Painter {
    printer: Printer,
    /// The names drawn so far, each once.
    names: Vec<Symbol>,
    boxes: usize,
}

impl Painter {
    fn track(&mut self, pattern: &Pattern) -> Track {
        match pattern {
            Pattern::Empty => Box::new(rr::Empty),
            Pattern::Named(name, _) => {
                self.boxes += 1;
                if !self.names.contains(name) {
                    self.names.push(name.clone());
                }
                Box::new(rr::NonTerminal::new(label(name)))
            }
            Pattern::Value(Value::Strings(all) | Value::Tokens(all)) if !all.is_empty() => {
                choice(all.iter().map(|value| self.terminal(&Printer::literal(value))).collect())
            }
            Pattern::Element(element) => self.element(element),
            Pattern::Document(content, _) => framed("document-node", self.track(content)),
            Pattern::Filter(base, predicate) => {
                framed(&format!("[{}]", self.printer.expr(predicate)), self.track(base))
            }
            Pattern::Repeat { pattern, min, max } => repeated(self.track(pattern), *min, *max),
            Pattern::Bind(inner, variable, _) => {
                framed(&format!("as {variable}"), self.track(inner))
            }
            Pattern::Sequence(parts) => sequence(self.tracks(parts)),
            Pattern::Union(parts) => choice(self.tracks(parts)),
            Pattern::Interleave(parts) => framed("in any order", sequence(self.tracks(parts))),
            Pattern::Intersection(parts) => framed("all at once", parallel(self.tracks(parts))),
            Pattern::Difference(left, right) => {
                parallel(vec![self.track(left), framed("but not", self.track(right))])
            }
            _ => {
                let text = self.printer.pattern(pattern);
                self.terminal(&text)
            }
        }
    }

    fn tracks(&mut self, parts: &[Pattern]) -> Vec<Track> {
        parts.iter().map(|part| self.track(part)).collect()
    }

    fn element(&mut self, element: &Element) -> Track {
        let bare = Pattern::element(element.name.clone(), Pattern::Empty);
        let name = self.printer.pattern(&bare).replace("{}", "").replace("{any}", "");
        let (mut optional, required): (Vec<_>, Vec<_>) =
            element.attributes.iter().partition(|item| matches!(item, Attributes::Optional(_)));
        optional.retain(|item| !is_schema_location(item));
        // Dozens of optional attributes would drown the content.
        let is_crowded = optional.len() > 4;
        let shown = required.iter().chain(optional.iter().filter(|_| !is_crowded));
        let mut parts: Vec<_> = shown.map(|item| self.attributes(item)).collect();
        if is_crowded {
            let summary = format!("{} optional attributes", optional.len());
            parts.push(Box::new(rr::Comment::new(summary)));
        }
        match &element.content {
            Pattern::Sequence(content) => parts.extend(self.tracks(content)),
            Pattern::Empty if parts.is_empty() => return self.terminal(&format!("<{name}/>")),
            content => parts.push(self.track(content)),
        }
        framed(&format!("<{name}>"), sequence(parts))
    }

    fn attributes(&mut self, item: &Attributes) -> Track {
        let mut each = |items: &[Attributes]| items.iter().map(|it| self.attributes(it)).collect();
        match item {
            Attributes::Group(items) => sequence(each(items)),
            Attributes::Choice(items) => choice(each(items)),
            Attributes::Optional(inner) => Box::new(rr::Optional::new(self.attributes(inner))),
            Attributes::One(_) | Attributes::Bind(..) => {
                let text = self.printer.attributes(item);
                self.terminal(&text)
            }
        }
    }

    fn terminal(&mut self, text: &str) -> Track {
        self.boxes += 1;
        Box::new(rr::Terminal::new(label(text)))
    }
}

/// Every element of an XSD may have these, so they say nothing about this one.
fn is_schema_location(item: &Attributes) -> bool {
    fn is_location(class: &NameClass) -> bool {
        match class {
            NameClass::Name(name) => {
                &*name.namespace == XSI_NAMESPACE && name.local.ends_with("Location")
            }
            NameClass::Union(all) => all.iter().all(is_location),
            _ => false,
        }
    }
    match item {
        Attributes::One(attribute) => is_location(&attribute.name),
        Attributes::Optional(inner) => is_schema_location(inner),
        _ => false,
    }
}

/// The library escapes markup, but XML has no way to write most control characters.
fn label(text: &str) -> String {
    let is_unwritable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    crate::markup::shorten(&text.replace(is_unwritable, "\u{fffd}"), LABEL_LENGTH)
}

fn line(track: Track) -> Track {
    let parts: Vec<Track> = vec![Box::new(rr::SimpleStart), track, Box::new(rr::SimpleEnd)];
    Box::new(rr::Sequence::new(parts))
}

fn framed(title: &str, inner: Track) -> Track {
    Box::new(rr::LabeledBox::new(inner, rr::Comment::new(label(title))))
}

fn sequence(parts: Vec<Track>) -> Track {
    let (mut rows, mut row, mut width) = (Vec::new(), Vec::new(), 0);
    for part in parts {
        let own = part.compute_geometry().width;
        if width > 0 && width + own > ROW_WIDTH {
            rows.push(rr::Sequence::new(std::mem::take(&mut row)));
            width = 0;
        }
        width += own;
        row.push(part);
    }
    if rows.is_empty() {
        return Box::new(rr::Sequence::new(row));
    }
    rows.push(rr::Sequence::new(row));
    Box::new(rr::Stack::new(rows))
}

fn choice(parts: Vec<Track>) -> Track {
    if parts.len() <= COLUMN_HEIGHT {
        return Box::new(rr::Choice::new(parts));
    }
    let height = parts.len().div_ceil(parts.len().div_ceil(COLUMN_HEIGHT).min(4));
    let mut parts = parts.into_iter().peekable();
    let column = || parts.peek().is_some().then(|| parts.by_ref().take(height).collect());
    Box::new(rr::MultiChoice::new(std::iter::from_fn(column).collect()))
}

/// The first track carries the line, and the others stand beside it.
fn parallel(mut parts: Vec<Track>) -> Track {
    let Some(first) = (!parts.is_empty()).then(|| parts.remove(0)) else {
        return Box::new(rr::Empty);
    };
    Box::new(rr::LabeledBox::new(
        first,
        rr::VerticalGrid::new(parts.into_iter().map(line).collect()),
    ))
}

fn repeated(track: Track, min: u32, max: Option<u32>) -> Track {
    let times = |text: String| Box::new(rr::Comment::new(text)) as Track;
    let back = match (min, max) {
        (_, Some(0)) => return Box::new(rr::Empty),
        (0, Some(1)) => return Box::new(rr::Optional::new(track)),
        (0 | 1, None) => Box::new(rr::Empty),
        (_, None) => times(format!("{min} or more times")),
        (_, Some(max)) if max == min => times(format!("{min} times")),
        (_, Some(max)) => times(format!("{} to {max} times", min.max(1))),
    };
    let looped = rr::Repeat::new(track, back);
    if min == 0 { Box::new(rr::Optional::new(looped)) } else { Box::new(looped) }
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};
    use pleach_lower::fixture::File;

    /// Compares the texts of the diagram of `T`, which must be well-formed XML.
    fn check(source: &str, expect: Expect) {
        let file = File::new(source);
        let svg = super::railroad(&file.pattern("T"), &[], &file.definitions, &file.namespaces);
        let svg = roxmltree::Document::parse(&svg).unwrap();
        assert!(svg.root_element().has_attribute("width"));
        let texts = svg.descendants().filter(|node| node.has_tag_name("text"));
        let texts: Vec<_> = texts.map(|node| node.text().unwrap().trim()).collect();
        expect.assert_eq(&texts.join(" · "));
    }

    #[test]
    fn names_are_unfolded_once() {
        check(
            "type T = a{@id, @k?, B+, T^2..3}\ntype B = b{text} | c{}",
            expect!["T = · <a> · @id · @k · B · 2 to 3 times · T · B = · <b> · text · <c/>"],
        );
    }

    #[test]
    fn schema_locations_are_left_out() {
        check(
            "namespace xsi = 'http://www.w3.org/2001/XMLSchema-instance'\n\
             type T = a{@xsi:schemaLocation?, @xsi:nil?, text}",
            expect!["T = · <a> · @xsi:nil · text"],
        );
    }

    #[test]
    fn depth_is_cheap() {
        let deep = format!("type T = {}(){}", "a{(b{}, ".repeat(40), ")*}".repeat(40));
        let file = File::new(&deep);
        let svg = super::railroad(&file.pattern("T"), &[], &file.definitions, &file.namespaces);
        assert_eq!(svg.matches("&lt;a&gt;").count(), 40);
    }

    #[test]
    fn users_text_is_escaped() {
        check(
            "type T = a{\"</text><script>&\u{1}\"} - a{any}[. < 3]",
            expect![[r#"T = · but not · [. < 3] · <a> · any · <a> · "</text><script>&�""#]],
        );
    }
}
