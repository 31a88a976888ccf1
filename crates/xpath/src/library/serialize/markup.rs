//! Nodes as XML, XHTML, HTML or text.

use std::fmt::Write;

use pleach_ir::{Axis, Name, XML_NAMESPACE};
use pleach_xml::{Kind, is_space};

use super::{Output, parameters::Method};
use crate::{Node, Result, error::fail, limits};

const XHTML: &str = "http://www.w3.org/1999/xhtml";
const VOID: &str = "area base basefont br col embed frame hr img input isindex keygen link meta param source track wbr";

/// What is left to write. A document may be deeper than the stack.
enum Step<'a> {
    /// With its depth, if it is on a line of its own.
    Open(Node<'a>, Option<usize>),
    Close(Node<'a>, Option<usize>),
}

fn is_among(node: Node, names: &[Name]) -> bool {
    names.iter().any(|it| *it.local == *node.local_name() && *it.namespace == *node.namespace())
}

/// Whether it is one of these elements of HTML, for a method that knows them.
fn is_html(node: Node, method: Method, names: &str) -> bool {
    matches!((method, node.namespace()), (Method::Html, "") | (Method::Html | Method::Xhtml, XHTML))
        && names.split(' ').any(|name| name.eq_ignore_ascii_case(node.local_name()))
}

impl Output<'_> {
    pub(super) fn declaration(&mut self, method: Method) -> Result<()> {
        let parameters = self.parameters;
        if !matches!(method, Method::Xml | Method::Xhtml) {
            return Ok(());
        }
        if parameters.has_declaration {
            let (version, encoding) =
                (parameters.version.as_deref(), parameters.encoding.as_deref());
            _ = write!(
                self.text,
                "<?xml version=\"{}\" encoding=\"{}\"",
                version.unwrap_or("1.0"),
                encoding.unwrap_or("UTF-8")
            );
            self.text.extend(
                parameters
                    .standalone
                    .map(|it| if it { " standalone=\"yes\"" } else { " standalone=\"no\"" }),
            );
            self.text += "?>";
        } else if parameters.standalone.is_some() {
            fail!("SEPM0009", "`standalone` needs an XML declaration");
        }
        Ok(())
    }

    pub(super) fn characters(&mut self, text: &str, method: Method) {
        self.escaped(text, if method == Method::Text { "" } else { "&<>\r" });
    }

    fn escaped(&mut self, text: &str, special: &str) {
        for character in self.parameters.normalized(text).chars() {
            let is_odd = !special.is_empty()
                && (!self.parameters.can_encode(character)
                    || matches!(character, '\u{7F}'..='\u{9F}' | '\u{2028}'));
            match character {
                _ if let Some(mapped) = self.parameters.character_map.get(&character) => {
                    self.text += mapped
                }
                _ if !is_odd && !special.contains(character) => self.text.push(character),
                '&' => self.text += "&amp;",
                '<' => self.text += "&lt;",
                '>' => self.text += "&gt;",
                '"' => self.text += "&quot;",
                _ => _ = write!(self.text, "&#x{:X};", character as u32),
            }
        }
    }

    pub(super) fn node(&mut self, top: Node, method: Method) -> Result<()> {
        if method == Method::Text {
            if !matches!(top.kind(), Kind::Comment | Kind::Instruction) {
                self.characters(&top.string(), method);
            }
            return Ok(());
        }
        let mut steps = vec![Step::Open(top, self.parameters.indents.then_some(0))];
        while let Some(step) = steps.pop() {
            if let Step::Open(_, Some(depth)) | Step::Close(_, Some(depth)) = step
                && !self.text.is_empty()
            {
                self.break_line(depth);
            }
            match step {
                Step::Close(node, _) => self.text.extend(["</", &node.written_name(), ">"]),
                Step::Open(node, depth)
                    if matches!(node.kind(), Kind::Element | Kind::Document) =>
                {
                    let mut children = node.axis(Axis::Child);
                    let is_element = node.kind() == Kind::Element;
                    let is_mixed = children.iter().any(|it| {
                        it.kind() == Kind::Text && (children.len() == 1 || !is_space(&it.string()))
                    });
                    let keeps_space = is_mixed
                        || is_among(node, &self.parameters.unindented)
                        || node
                            .attribute(XML_NAMESPACE, "space")
                            .is_some_and(|it| &*it == "preserve");
                    let depth = depth.filter(|_| !keeps_space && !children.is_empty());
                    children.retain(|it| depth.is_none() || it.kind() != Kind::Text);
                    if is_element && self.start_tag(node, node == top, children.is_empty(), method)
                    {
                        steps.push(Step::Close(node, depth));
                    }
                    let inner = depth.map(|depth| depth + usize::from(is_element));
                    steps.extend(children.into_iter().rev().map(|child| Step::Open(child, inner)));
                }
                Step::Open(node, _) => self.leaf(node, method),
            }
            limits::check_string(self.text.len())?;
        }
        Ok(())
    }

    fn leaf(&mut self, node: Node, method: Method) {
        let (name, text) = (node.written_name(), node.string());
        let (parent, space) = (node.parent(), if text.is_empty() { "" } else { " " });
        match node.kind() {
            Kind::Comment => self.text.extend(["<!--", &text, "-->"]),
            Kind::Instruction => self.text.extend([
                "<?",
                &name,
                space,
                &text,
                if method == Method::Html { ">" } else { "?>" },
            ]),
            Kind::Attribute => self.attribute(&name, &text),
            Kind::Namespace => self.binding(&name, &text),
            _ if method == Method::Html
                && parent.is_some_and(|it| is_html(it, method, "script style")) =>
            {
                self.text += &text
            }
            _ if parent.is_some_and(|it| {
                is_among(it, &self.parameters.cdata_elements)
                    && (method != Method::Html || !it.namespace().is_empty())
            }) =>
            {
                self.text.extend(["<![CDATA[", &text.replace("]]>", "]]]]><![CDATA[>"), "]]>"]);
            }
            _ => self.characters(&text, method),
        }
    }

    /// Says whether an end tag must follow.
    fn start_tag(&mut self, element: Node, is_top: bool, is_empty: bool, method: Method) -> bool {
        let parent = element.parent().filter(|it| !is_top && it.kind() == Kind::Element);
        if parent.is_none() {
            self.doctype(element, method);
        }
        self.text.extend(["<", &element.written_name()]);
        let (own, outer) = (element.bindings(), parent.map(Node::bindings).unwrap_or_default());
        let has_default = |bindings: &[(&str, &str)]| bindings.iter().any(|it| it.0.is_empty());
        let undeclared = (has_default(&outer) && !has_default(&own)).then_some(&("", ""));
        for (prefix, uri) in own.iter().filter(|it| !outer.contains(it)).chain(undeclared) {
            self.text.push(' ');
            self.binding(prefix, uri);
        }
        for attribute in element.axis(Axis::Attribute) {
            self.text.push(' ');
            self.leaf(attribute, method);
        }
        let is_void = is_empty && is_html(element, method, VOID);
        let is_short = is_empty && !is_html(element, method, element.local_name());
        self.text += if is_void && method == Method::Xhtml {
            " />"
        } else if is_short {
            "/>"
        } else {
            ">"
        };
        if is_html(element, method, "head") && !self.parameters.omits_content_type {
            let (encoding, end) = (
                self.parameters.encoding.as_deref().unwrap_or("UTF-8"),
                if method == Method::Html { ">" } else { " />" },
            );
            _ = write!(
                self.text,
                "<meta http-equiv=\"Content-Type\" content=\"text/html; charset={encoding}\"{end}"
            );
        }
        !is_void && !is_short
    }

    fn doctype(&mut self, root: Node, method: Method) {
        let (name, is_html5) = (
            root.written_name(),
            self.parameters.html_version.map_or(method == Method::Html, |it| it >= 5.0),
        );
        _ = match (&self.parameters.public, &self.parameters.system) {
            (Some(public), Some(system)) => {
                write!(self.text, "<!DOCTYPE {name} PUBLIC \"{public}\" \"{system}\">")
            }
            (None, Some(system)) => write!(self.text, "<!DOCTYPE {name} SYSTEM \"{system}\">"),
            (Some(public), None) if method == Method::Html => {
                write!(self.text, "<!DOCTYPE {name} PUBLIC \"{public}\">")
            }
            _ if is_html5 && is_html(root, method, "html") => {
                write!(self.text, "<!DOCTYPE {name}>")
            }
            _ => Ok(()),
        };
    }

    fn binding(&mut self, prefix: &str, uri: &str) {
        self.attribute(&format!("xmlns{}{prefix}", if prefix.is_empty() { "" } else { ":" }), uri);
    }

    fn attribute(&mut self, name: &str, value: &str) {
        self.text.extend([name, "=\""]);
        self.escaped(value, "&<>\"\t\n\r");
        self.text.push('"');
    }
}
