//! `explain`: what the manual says of a diagnostic.

use pleach_hir::Code;
use serde_json::{Value, json};

use crate::{Answer, Result, bail};

const DIAGNOSTICS: &str = include_str!("../../../docs/diagnostics.md");

/// One code with its part of the manual, or all of them, each in a line.
pub struct Explained(pub Option<Code>);

pub fn explain(name: Option<&str>) -> Result<Explained> {
    let Some(name) = name else { return Ok(Explained(None)) };
    match (Code::from_name(name), pleach_ir::nearest(name, Code::ALL.iter().map(|it| it.name()))) {
        (Some(code), _) => Ok(Explained(Some(code))),
        (None, Some(near)) => bail!("there is no diagnostic `{name}`; did you mean `{near}`?"),
        (None, None) => bail!("there is no diagnostic `{name}`; `pleach explain` lists them"),
    }
}

/// The code's section as Markdown that stands by itself, without its heading.
pub(crate) fn section(code: Code) -> String {
    let heading = format!("### `{}`", code.name());
    let (mut text, mut is_code) = (String::new(), false);
    for line in DIAGNOSTICS.lines().skip_while(|line| *line != heading).skip(1) {
        if let Some(info) = line.strip_prefix("```") {
            is_code = !is_code;
            let (language, file) = info.split_once(" file=").unwrap_or((info, ""));
            if !file.is_empty() {
                text += &format!("In `{file}`:\n\n");
            }
            text += &format!("```{language}\n");
        } else if is_code {
            text += &format!("{line}\n");
        } else if line.starts_with('#') {
            break;
        } else {
            text += &format!("{}\n", without_links(line));
        }
    }
    text.trim().to_owned()
}

/// `[words](page.md)` leads nowhere outside the manual, and becomes `words`.
fn without_links(mut line: &str) -> String {
    let mut text = String::new();
    while let Some((before, rest)) = line.split_once("](")
        && let Some(((before, words), (target, rest))) =
            before.rsplit_once('[').zip(rest.split_once(')'))
        && (target.contains(".md") || target.starts_with('#'))
    {
        text += &format!("{before}{words}");
        line = rest;
    }
    text + line
}

/// The same for a terminal, with examples indented.
pub(crate) fn plain_section(code: Code) -> String {
    let (mut text, mut is_code) = (String::new(), false);
    for line in section(code).lines() {
        if line.starts_with("```") {
            is_code = !is_code;
        } else {
            text += &format!("{}{line}\n", if is_code && !line.is_empty() { "    " } else { "" });
        }
    }
    text
}

impl Answer for Explained {
    fn text(&self) -> String {
        if let Some(code) = self.0 {
            return format!(
                "{} ({})\n\n{}",
                code.name(),
                code.severity().name(),
                plain_section(code)
            );
        }
        let width = Code::ALL.iter().map(|it| it.name().len()).max().unwrap_or(0);
        let line = |it: &Code| {
            format!("{:width$}  {:7}  {}\n", it.name(), it.severity().name(), it.summary())
        };
        Code::ALL.iter().map(line).collect()
    }

    fn json(&self) -> Vec<Value> {
        let object = |&it: &Code| json!({ "code": it.name(), "severity": it.severity().name(), "summary": it.summary(), "text": section(it) });
        self.0.as_ref().map_or(Code::ALL, std::slice::from_ref).iter().map(object).collect()
    }
}
