//! A summary as text that fits a given number of lines.

use pleach_ir::{NameClass, Namespaces, Printer, Value};

use super::{Member, NodeKind};

const WIDTH: usize = 76;
/// A longer value is cut short in a row that also says how often its node occurs.
const VALUE_WIDTH: usize = 44;
/// The lines that attributes can claim from children that need them too.
const ATTRIBUTE_LINES: usize = 3;
/// A list of many kinds of result takes a third of the lines at most.
const NAMES_SHARE: usize = 3;

/// Writes members as a table where they are few, and as a list that is cut short where not.
pub struct Listing {
    printer: Printer,
    /// What stands before the name of a built-in datatype.
    datatype_prefix: &'static str,
}

/// A member's name with its count, its values, and its count in words.
type Row = [String; 3];

enum Line {
    Row(Row),
    Text(String),
}

impl Listing {
    pub fn new(namespaces: &Namespaces, datatype_prefix: &'static str) -> Listing {
        Listing { printer: Printer::new(namespaces), datatype_prefix }
    }

    /// Results, each with what it holds. It is `None` if their names say all that is known.
    pub fn results(&mut self, nodes: &[Member], height: usize) -> Option<String> {
        let lines = match nodes {
            [only @ Member { content: Some(content), .. }] => {
                let name = self.name(&only.kind);
                return Some(self.element(&name, content, height));
            }
            [only] if !only.values.is_empty() && only.kind != NodeKind::Text => {
                let values = self.values(&only.values);
                let words = format!("{}  {}", self.name(&only.kind), values.join(" | "));
                if words.len() <= WIDTH {
                    return Some(words);
                }
                let lines = fitted(&values, &Vec::from_iter(0..values.len()), " |", height - 1);
                return Some(format!("{}\n{}", self.name(&only.kind), render(lines, "  ")));
            }
            _ if nodes.len() > height
                || nodes.len() > super::FEW_KINDS
                    && nodes.iter().any(|it| it.values.is_empty()) =>
            {
                let names: Vec<_> = nodes.iter().map(|it| self.name(&it.kind)).collect();
                let mut order = Vec::from_iter(0..names.len());
                order.sort_by_key(|&index| names[index].len());
                fitted(&names, &order, ",", height.div_ceil(NAMES_SHARE))
            }
            _ if nodes.len() <= super::FEW_KINDS
                && nodes.iter().all(|it| {
                    it.content.is_none() && it.values.is_empty() || it.kind == NodeKind::Text
                }) =>
            {
                return None;
            }
            _ => nodes.iter().map(|it| self.in_brief(it)).collect(),
        };
        Some(render(lines, ""))
    }

    /// `name { ... }`, with the children and then the attributes.
    pub fn element(&mut self, name: &str, content: &[Member], height: usize) -> String {
        if content.is_empty() {
            return format!("{name} {{ }}  # empty");
        }
        if let [text @ Member { kind: NodeKind::Text, .. }] = content {
            let values = self.values(&text.values);
            let line = format!("{name} {{ {} }}", values.join(" | "));
            if line.len() <= WIDTH {
                return line;
            }
            let lines = fitted(&values, &Vec::from_iter(0..values.len()), " |", height - 2);
            return format!("{name} {{\n{}\n}}", render(lines, "  "));
        }
        let split = content.partition_point(|it| !matches!(it.kind, NodeKind::Attribute(_)));
        let (children, attributes) = content.split_at(split);
        let room = height - 2;
        let claimed = self.list(attributes, ATTRIBUTE_LINES).len();
        // Children keep their table as long as one line is left for the attributes.
        let is_table = children.len() + claimed.min(1) <= room;
        let mut lines =
            if is_table { self.rows(children) } else { self.list(children, room - claimed) };
        lines.extend(self.attributes(attributes, room - lines.len()));
        let remark = if children.is_empty() { "  # no children" } else { "" };
        format!("{name} {{{remark}\n{}\n}}", render(lines, "  "))
    }

    /// As a step would select it: `a`, `@b` or `text()`.
    pub fn name(&mut self, kind: &NodeKind) -> String {
        match kind {
            NodeKind::Element(class) => self.class(class, false),
            NodeKind::Attribute(class) => format!("@{}", self.class(class, true)),
            NodeKind::Text => "text()".to_owned(),
            NodeKind::Comment => "comment()".to_owned(),
            NodeKind::Instruction => "processing-instruction()".to_owned(),
            NodeKind::Document => "document-node()".to_owned(),
        }
    }

    fn class(&mut self, class: &NameClass, is_attribute: bool) -> String {
        let name = match class {
            NameClass::Name(name) => name.clone(),
            NameClass::Namespace(uri) if !uri.is_empty() => pleach_ir::Name::new(uri.clone(), "*"),
            NameClass::Local(local) => return format!("*:{local}"),
            NameClass::Except(class, _) => return self.class(class, is_attribute),
            _ => return "*".to_owned(),
        };
        if is_attribute {
            self.printer.attribute_name(&name)
        } else {
            self.printer.element_name(&name)
        }
    }

    /// One line for one of several kinds of result.
    fn in_brief(&mut self, member: &Member) -> Line {
        let name = self.name(&member.kind);
        let about = match member.content.as_deref() {
            Some([]) => "{ }".to_owned(),
            Some([Member { kind: NodeKind::Text, .. }]) | None => {
                cut(&self.values(&member.values), " | ", VALUE_WIDTH)
            }
            Some(content) => {
                let (items, order) = self.ranked(content);
                let width = WIDTH.saturating_sub(name.len() + 8);
                let mut line = items.join(", ");
                if line.len() > width {
                    line = cut(
                        &Vec::from_iter(order.iter().map(|&it| items[it].clone())),
                        ", ",
                        width,
                    );
                }
                format!("{{ {line} }}")
            }
        };
        let about = if member.kind == NodeKind::Text { String::new() } else { about };
        Line::Row([name, about, String::new()])
    }

    /// Lines that the list of names leaves over go to attributes with something to say.
    fn attributes(&mut self, all: &[Member], room: usize) -> Vec<Line> {
        if all.len() <= room {
            return self.rows(all);
        }
        let is_notable = |it: &&Member| it.min > 0 || !(it.is_common || it.values == [Value::Any]);
        let is_listed = |it: &Value| matches!(it, Value::Strings(_) | Value::Tokens(_));
        let mut notable: Vec<_> = all.iter().filter(is_notable).cloned().collect();
        notable.sort_by_key(|it| (it.min == 0, !it.values.iter().any(is_listed)));
        for count in (1..=notable.len().min(room - 1)).rev() {
            let first = &notable[..count];
            let rest: Vec<_> =
                all.iter().filter(|it| !first.contains(it)).map(|it| self.item(it)).collect();
            let rest = wrapped(&rest, ",");
            if count + rest.len() <= room {
                return self.rows(first).into_iter().chain(rest).collect();
            }
        }
        self.list(all, room)
    }

    fn rows(&mut self, members: &[Member]) -> Vec<Line> {
        let row = |member: &Member| {
            let values = cut(&self.values(&member.values), " | ", VALUE_WIDTH);
            Line::Row(match member.kind {
                NodeKind::Text if member.values == [Value::Any] => {
                    [self.item(member), String::new(), String::new()]
                }
                NodeKind::Text => [self.item(member), values, String::new()],
                _ => [self.item(member), values, how_often(member)],
            })
        };
        members.iter().map(row).collect()
    }

    fn list(&mut self, members: &[Member], room: usize) -> Vec<Line> {
        let (items, order) = self.ranked(members);
        fitted(&items, &order, ",", room)
    }

    /// The members as text, and the order in which they are worth showing: the required ones, then
    /// the element's own. Of a large class, the short names are as a rule those most used.
    fn ranked(&mut self, members: &[Member]) -> (Vec<String>, Vec<usize>) {
        let items: Vec<_> = members.iter().map(|it| self.item(it)).collect();
        let mut order = Vec::from_iter(0..members.len());
        order.sort_by_key(|&index| {
            let it = &members[index];
            let is_attribute = matches!(it.kind, NodeKind::Attribute(_));
            let length = if it.is_common { items[index].len() } else { 0 };
            (it.kind != NodeKind::Text, it.min == 0, is_attribute, length)
        });
        (items, order)
    }

    fn item(&mut self, member: &Member) -> String {
        let name = self.name(&member.kind);
        let count = match (member.min, member.max) {
            // `**` would only puzzle.
            _ if member.kind == NodeKind::Text || name.ends_with('*') => "",
            (1, Some(1)) => "",
            (0, Some(1)) => "?",
            (0, _) => "*",
            _ => "+",
        };
        name + count
    }

    fn values(&self, values: &[Value]) -> Vec<String> {
        let mut words = Vec::new();
        for value in values {
            match value {
                Value::Any => return vec!["text".to_owned()],
                Value::Tokens(all)
                    if all.iter().map(|it| &**it).eq(["true", "false", "1", "0"]) =>
                {
                    words.push(format!("{}boolean", self.datatype_prefix))
                }
                // An element with a default may also be empty, which is hardly one of its values.
                Value::Strings(all) if values.len() > 1 && all.iter().all(|it| it.is_empty()) => {}
                Value::Strings(all) | Value::Tokens(all) => {
                    words.extend(all.iter().map(|it| Printer::literal(it)))
                }
                Value::Data(datatype) => words.extend(self.datatype(&datatype.description)),
            }
        }
        let words: indexmap::IndexSet<_> =
            words.into_iter().map(|it| it.replace('\n', " ")).collect();
        words.into_iter().collect()
    }

    /// The members of a union, or else the one datatype. A description starts each type in it with
    /// its name: `(date | token among "now")`.
    fn datatype(&self, description: &str) -> Vec<String> {
        let (mut text, mut quote, mut depth) = (String::new(), None, 0);
        let (mut bars, mut is_union) = (Vec::new(), description.starts_with('('));
        for (index, next) in description.char_indices() {
            let rest = &description[index..];
            match next {
                '"' | '`' if quote.is_none() => quote = Some(next),
                _ if quote.is_some() => quote = quote.filter(|&open| open != next),
                '(' => depth += 1,
                ')' => {
                    depth -= 1;
                    is_union &= depth > 0 || rest == ")";
                }
                '|' if depth == 1 => bars.push(text.len()),
                _ if next.is_alphabetic() && !rest.starts_with("list ") => {
                    let starts = ["(", "| ", "{ ", "- ", ", "];
                    if index == 0 || starts.iter().any(|it| text.ends_with(it)) {
                        text += self.datatype_prefix;
                    }
                }
                _ => {}
            }
            text.push(next);
        }
        if !is_union || bars.is_empty() {
            return vec![text];
        }
        let bounds = [vec![0], bars, vec![text.len() - 1]].concat();
        bounds.windows(2).map(|it| text[it[0] + 1..it[1]].trim().to_owned()).collect()
    }
}

fn how_often(member: &Member) -> String {
    let is_attribute = matches!(member.kind, NodeKind::Attribute(_));
    let is_wildcard = matches!(
        &member.kind,
        NodeKind::Element(class) | NodeKind::Attribute(class)
            if !matches!(class, NameClass::Name(_) | NameClass::Local(_))
    );
    let words = match (member.min, member.max) {
        (1, Some(1)) if is_attribute => "required",
        (1, Some(1)) => "exactly one",
        (0, Some(1)) => "optional",
        (0, None) if is_wildcard && is_attribute => "any attributes",
        (0, None) if is_wildcard => "any elements",
        (0, None) => "any number",
        (1, None) => "one or more",
        (min, None) => return format!("{min} or more"),
        (min, Some(max)) if min == max => return format!("exactly {min}"),
        (0, Some(max)) => return format!("at most {max}"),
        (min, Some(max)) => return format!("{min} to {max}"),
    };
    words.to_owned()
}

/// The first items, on one line of about this width, and how many more there are.
fn cut(items: &[String], separator: &str, width: usize) -> String {
    let mut count = items.len();
    let mut text = items.join(separator);
    while text.chars().count() > width && count > 1 {
        // No item is shorter than a character.
        count = (count - 1).min(width);
        text =
            format!("{}{separator}… {} more", items[..count].join(separator), items.len() - count);
    }
    if items.len() == 1 && text.chars().count() > width {
        text = text.chars().take(width - 1).chain(['…']).collect();
    }
    text
}

/// As many items as fit in `room` lines, chosen in `order` and shown in their own.
fn fitted(items: &[String], order: &[usize], separator: &str, room: usize) -> Vec<Line> {
    let mut length = 0;
    let fits = |&&index: &&usize| {
        length += items[index].chars().count() + separator.len() + 1;
        length <= room * (WIDTH + separator.len() + 1)
    };
    let mut count = order.iter().take_while(fits).count();
    loop {
        let mut kept = order[..count].to_vec();
        kept.sort_unstable();
        let mut shown: Vec<_> = kept.iter().map(|&index| items[index].clone()).collect();
        shown.extend((count < items.len()).then(|| format!("… {} more", items.len() - count)));
        let lines = wrapped(&shown, separator);
        if lines.len() <= room || count == 0 {
            return lines;
        }
        count -= 1;
    }
}

fn wrapped(items: &[String], separator: &str) -> Vec<Line> {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        let Some(last) = lines.last_mut() else {
            lines.push(item.clone());
            continue;
        };
        *last += separator;
        if last.chars().count() + item.chars().count() + separator.len() < WIDTH {
            last.extend([" ", item]);
        } else {
            lines.push(item.clone());
        }
    }
    lines.into_iter().map(Line::Text).collect()
}

fn render(lines: Vec<Line>, indent: &str) -> String {
    let rows =
        || lines.iter().filter_map(|it| if let Line::Row(row) = it { Some(row) } else { None });
    let name_width = rows().map(|it| it[0].chars().count()).max().unwrap_or(0);
    let value_width = rows().map(|it| it[1].chars().count()).max().unwrap_or(0);
    // One long value should not push every count past the edge.
    let value_width = value_width.min(WIDTH.saturating_sub(name_width + 18));
    let texts = lines.iter().map(|line| {
        let text = match line {
            Line::Text(text) => text.clone(),
            Line::Row([name, value, count]) => {
                let left = format!("{name:name_width$}  {value:value_width$}");
                let left = if value_width == 0 && value.is_empty() {
                    &left[..left.len() - 2]
                } else {
                    &left
                };
                if count.is_empty() { left.to_owned() } else { format!("{left}  # {count}") }
            }
        };
        format!("{indent}{}", text.trim_end())
    });
    texts.collect::<Vec<_>>().join("\n")
}
