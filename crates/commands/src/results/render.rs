//! Results as text, in each of the formats.

mod values;

use std::{
    borrow::Cow,
    io::{self, Write},
};

use anstyle::{AnsiColor, Style};
use pleach_eval::{Atom, Item, Role, View, write_xml};
use pleach_ir::Symbol;
use pleach_xml::{Kind, Node, Tree};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{Job, ResultFormat};
use crate::Context;

pub(super) struct Renderer<'a> {
    cx: Context<'a>,
    format: ResultFormat,
    /// Of the tasks, if they come from a `.pleach` file.
    names: Vec<Option<&'a str>>,
    with_filename: bool,
    is_colored: bool,
    allows_formulas: bool,
}

/// What is said of a result beside its nodes: where it comes from, and what they are bound to.
#[derive(Clone, Copy)]
pub(super) struct Caption<'a> {
    pub(super) file: &'a str,
    pub(super) task: usize,
    pub(super) variables: &'a [Symbol],
}

impl<'a> Renderer<'a> {
    pub(super) fn new(job: &'a Job<'a>, are_several: bool) -> Renderer<'a> {
        let options = job.options;
        let is_for_people = options.format == ResultFormat::Human;
        Renderer {
            cx: job.cx,
            format: options.format,
            names: job.tasks.iter().map(|task| task.name()).collect(),
            with_filename: options.with_filename.unwrap_or(is_for_people && are_several),
            allows_formulas: options.allows_formulas,
            is_colored: is_for_people && options.is_colored,
        }
    }

    pub(super) fn item(
        &self,
        out: &mut Vec<u8>,
        caption: Caption<'_>,
        item: Item<'_>,
        view: &View,
    ) -> io::Result<()> {
        match (self.format, item) {
            (ResultFormat::Count, _) => return Ok(()),
            (_, Item::Row(row)) => {
                return self.bindings(out, caption, row.iter().map(std::slice::from_ref), view);
            }
            (ResultFormat::Csv, Item::Node(node)) => {
                return self.row(out, caption, [view.tree().string_value(node).into()]);
            }
            (ResultFormat::Csv, Item::Atom(atom)) => {
                return self.row(out, caption, [atom.to_string()]);
            }
            (ResultFormat::Json, Item::Node(node)) => {
                let line =
                    Line { query: self.names[caption.task], ..self.line(caption, node, view) };
                serde_json::to_writer(&mut *out, &line)?;
            }
            (ResultFormat::Json, Item::Atom(atom)) => {
                return self.json(out, caption, json!({ "value": atom_value(atom) }));
            }
            (_, Item::Node(node)) => {
                self.labels(out, Some(caption.file), caption.task);
                self.node(out, node, view);
            }
            (_, Item::Atom(atom)) => {
                self.labels(out, Some(caption.file), caption.task);
                write!(out, "{atom}")?;
            }
        }
        writeln!(out)
    }

    /// A match or a row: the nodes of each variable.
    pub(super) fn bindings<'n>(
        &self,
        out: &mut Vec<u8>,
        caption: Caption<'_>,
        values: impl Iterator<Item = &'n [Node]>,
        view: &View,
    ) -> io::Result<()> {
        let bindings = caption.variables.iter().zip(values);
        match self.format {
            ResultFormat::Count => return Ok(()),
            ResultFormat::Csv => {
                let text =
                    |nodes: &[Node]| nodes.iter().map(|&it| view.tree().string_value(it)).collect();
                return self.row(out, caption, bindings.map(|(_, nodes)| text(nodes)));
            }
            ResultFormat::Json => {
                let node = |&node: &Node| self.line(caption, node, view);
                let bindings = bindings.map(|(name, nodes)| {
                    (name.to_string(), json!(nodes.iter().map(node).collect::<Vec<_>>()))
                });
                return self.json(
                    out,
                    caption,
                    json!({ "bindings": bindings.collect::<Map<_, _>>() }),
                );
            }
            _ => self.labels(out, Some(caption.file), caption.task),
        }
        for (index, (name, nodes)) in bindings.enumerate() {
            if self.format == ResultFormat::Text {
                out.extend(b"\t".iter().filter(|_| index > 0));
            } else {
                out.extend(b"  ".iter().filter(|_| index > 0));
                self.styled(out, Style::new().bold(), name);
                out.extend(if nodes.is_empty() { &b" = ()"[..] } else { b" = " });
            }
            nodes.iter().for_each(|&node| self.node(out, node, view));
        }
        if caption.variables.is_empty() {
            write!(out, "matches")?;
        }
        writeln!(out)
    }

    /// Adds a document's counts to its tasks' texts, if each file is counted by itself.
    pub(super) fn counts_of_file(&self, file: &str, counts: &[u64], texts: &mut [Vec<u8>]) {
        if self.format == ResultFormat::Count && self.with_filename {
            for (task, (count, out)) in counts.iter().zip(texts).enumerate() {
                self.labels(out, Some(file), task);
                out.extend(format!("{count}\n").bytes());
            }
        }
    }

    /// Writes the counts over all documents, unless each file was counted by itself.
    pub(super) fn totals(&self, counts: &[u64], out: &mut Vec<u8>) {
        if self.format == ResultFormat::Count && !self.with_filename {
            for (task, count) in counts.iter().enumerate() {
                self.labels(out, None, task);
                out.extend(format!("{count}\n").bytes());
            }
        }
    }

    /// `file: query: `, as far as those need saying.
    fn labels(&self, out: &mut Vec<u8>, file: Option<&str>, task: usize) {
        let name =
            self.names[task].filter(|_| self.names.len() > 1 || self.format == ResultFormat::Human);
        for (label, color) in
            [(file.filter(|_| self.with_filename), AnsiColor::Magenta), (name, AnsiColor::Yellow)]
        {
            if let Some(label) = label {
                self.styled(out, color.on_default(), label);
                out.extend(b": ");
            }
        }
    }

    fn node(&self, out: &mut Vec<u8>, node: Node, view: &View) {
        if self.format == ResultFormat::Text {
            return out.extend(view.tree().string_value(node).as_bytes());
        }
        if !self.is_colored {
            return write_xml(view.tree(), node, |_, piece| {
                out.extend_from_slice(piece.as_bytes())
            });
        }
        write_xml(view.tree(), node, |role, piece| {
            let style = match role {
                Role::Tag => AnsiColor::Blue.on_default(),
                Role::AttributeName => AnsiColor::Cyan.on_default(),
                Role::AttributeValue => AnsiColor::Green.on_default(),
                Role::Text => Style::new(),
                Role::Aside => Style::new().dimmed(),
            };
            self.styled(out, style, piece);
        });
    }

    fn styled(&self, out: &mut Vec<u8>, style: Style, text: &str) {
        if self.is_colored {
            out.extend(format!("{style}{text}{style:#}").bytes());
        } else {
            out.extend_from_slice(text.as_bytes());
        }
    }

    /// A node, in the file where it is written.
    fn line<'n>(
        &self,
        caption: Caption<'n>,
        node: Node,
        view: &'n View,
    ) -> Line<'n, NodeFields<'n>> {
        let (file, document) = match view.tree().included_file(node) {
            Some(included) => (self.cx.display(included).into(), Some(caption.file)),
            None => (caption.file.into(), None),
        };
        Line { file, document, query: None, fields: NodeFields::of(node, view) }
    }

    fn json(
        &self,
        out: &mut Vec<u8>,
        caption: Caption<'_>,
        fields: impl Serialize,
    ) -> io::Result<()> {
        let (file, query) = (caption.file.into(), self.names[caption.task]);
        serde_json::to_writer(&mut *out, &Line { file, document: None, query, fields })?;
        writeln!(out)
    }
}

#[derive(Serialize)]
struct Line<'a, F> {
    file: Cow<'a, str>,
    /// If `file` is one that it includes.
    #[serde(skip_serializing_if = "Option::is_none")]
    document: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    query: Option<&'a str>,
    #[serde(flatten)]
    fields: F,
}

#[derive(Serialize)]
struct NodeFields<'a> {
    kind: &'static str,
    name: Cow<'a, str>,
    path: Option<String>,
    line: Option<u64>,
    column: Option<u64>,
    text: Cow<'a, str>,
}

impl NodeFields<'_> {
    fn of(node: Node, view: &View) -> NodeFields<'_> {
        let (tree, position) = (view.tree(), view.tree().position(node));
        NodeFields {
            kind: match tree.kind(node) {
                Kind::Document => "document",
                Kind::Element => "element",
                Kind::Attribute => "attribute",
                Kind::Namespace => "namespace",
                Kind::Text => "text",
                Kind::Comment => "comment",
                Kind::Instruction => "processing-instruction",
            },
            name: tree.qualified_name(node),
            path: view.location(node),
            line: position.map(|position| position.line),
            column: position.map(|position| position.column),
            text: tree.string_value(node),
        }
    }
}

fn atom_value(atom: &Atom) -> Value {
    /// Up to here, every whole number is exact.
    const EXACT: f64 = (1u64 << 53) as f64;
    match *atom {
        Atom::Boolean(value) => json!(value),
        Atom::Number(value) if value.fract() == 0.0 && value.abs() <= EXACT => json!(value as i64),
        Atom::Number(value) if value.is_finite() => json!(value),
        _ => json!(atom.to_string()),
    }
}
