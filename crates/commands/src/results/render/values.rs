//! The items of XPath 3.1 as text, as JSON and as rows of CSV.

use std::io::{self, Write};

use pleach_eval::{View, serialize};
use pleach_xpath::{Atomic, Item, adaptive};
use serde_json::{Value, json};

use super::{Caption, Renderer};
use crate::ResultFormat;

impl Renderer<'_> {
    /// `view` holds the input document, if there is one.
    pub(in crate::results) fn value(
        &self,
        out: &mut Vec<u8>,
        caption: Caption<'_>,
        item: &Item<'_>,
        view: Option<&View>,
    ) -> io::Result<()> {
        let own = item.as_node().filter(|node| node.document().fragment().is_none());
        if let Some((node, view)) = own.zip(view) {
            return self.item(out, caption, pleach_eval::Item::Node(node.id()), view);
        }
        let text = match (self.format, item) {
            (ResultFormat::Count, _) => return Ok(()),
            (ResultFormat::Json, _) => {
                return self.json(
                    out,
                    caption,
                    json!({ "value": as_json(std::slice::from_ref(item)) }),
                );
            }
            (ResultFormat::Csv, Item::Array(array)) => {
                return self.row(out, caption, array.iter().map(|it| cell(it)));
            }
            (ResultFormat::Csv, Item::Map(map)) => {
                return self.row(out, caption, map.entries().iter().map(|it| cell(it.1)));
            }
            (ResultFormat::Csv, _) => return self.row(out, caption, [as_text(item)]),
            (ResultFormat::Human, Item::Node(node))
                if let Some(tree) = node.document().fragment() =>
            {
                serialize(tree, node.id())
            }
            _ => as_text(item),
        };
        self.labels(out, Some(caption.file), caption.task);
        writeln!(out, "{text}")
    }

    /// One line of CSV. The file's and the query's names come first, where they need saying.
    pub(super) fn row(
        &self,
        out: &mut Vec<u8>,
        caption: Caption<'_>,
        cells: impl IntoIterator<Item = String>,
    ) -> io::Result<()> {
        let labels = [
            self.with_filename.then_some(caption.file),
            self.names[caption.task].filter(|_| self.names.len() > 1),
        ];
        let cells = labels.into_iter().flatten().map(str::to_owned).chain(cells);
        let line =
            cells.map(|cell| quoted(cell, self.allows_formulas)).collect::<Vec<_>>().join(",");
        // An empty line would be read as no row at all.
        writeln!(out, "{}", if line.is_empty() { "\"\"" } else { &line })
    }
}

fn quoted(mut cell: String, allows_formulas: bool) -> String {
    let is_number = cell.ends_with(|it: char| it.is_ascii_digit()) && cell.parse::<f64>().is_ok();
    let is_formula =
        cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula && !is_number && !allows_formulas {
        cell.insert(0, '\'');
    }
    if cell.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", cell.replace('"', "\"\""))
    } else {
        cell
    }
}

fn cell(items: &[Item<'_>]) -> String {
    items.iter().map(as_text).collect::<Vec<_>>().join(" ")
}

/// The string value, or for what has none, the standard's adaptive form.
fn as_text(item: &Item<'_>) -> String {
    item.string()
        .map(|it| it.to_string())
        .or_else(|_| adaptive(item))
        .unwrap_or_else(|error| error.to_string())
}

/// No item is `null`, and several are an array. A node is its string value.
fn as_json(items: &[Item<'_>]) -> Value {
    match items {
        [] => Value::Null,
        [Item::Map(map)] => {
            map.entries().iter().map(|(key, value)| (key.to_string(), as_json(value))).collect()
        }
        [Item::Array(array)] => array.iter().map(|member| as_json(member)).collect(),
        [Item::Atomic(Atomic::Boolean(truth))] => json!(truth),
        [Item::Atomic(Atomic::Double(number))] if number.is_finite() => {
            super::atom_value(&pleach_eval::Atom::Number(*number))
        }
        // A decimal that a double would not give back stays a string, so that no digit is lost.
        [item @ Item::Atomic(number)] if number.is_numeric() => {
            let text = as_text(item);
            let is_exact = |it: &Value| {
                matches!(number, Atomic::Float(_))
                    || it.is_i64()
                    || number.number().to_string() == text
            };
            text.parse().ok().filter(is_exact).unwrap_or_else(|| json!(text))
        }
        [item] => json!(as_text(item)),
        several => several.chunks(1).map(as_json).collect(),
    }
}
