//! Functions that read documents and texts, or parse them.

use encoding_rs::{Encoding, UTF_8};
use pleach_xml::{At, Comment, Element, Flow, Fragment, Handler, Instruction, Loader, Resource};

use super::{Builtin, Call, give, serialize};
use crate::{
    Atomic, Document, Error, Evaluator, Node, Result, Sequence, Text,
    error::{fail, quoted},
    limits, uri,
};

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "doc" => |c| give(c.optional_text(0).map(|uri| document(c, &uri)).transpose()?),
        "doc-available" => {
            |c| give(c.optional_text(0).is_some_and(|uri| document(c, &uri).is_ok()))
        }
        "collection" => |c| collection(c)?.iter().map(|uri| document(c, uri)).collect(),
        "uri-collection" => |c| Ok(collection(c)?.into_iter().map(Atomic::uri).collect()),
        "unparsed-text" => |c| give(unparsed_text(c)?),
        "unparsed-text-available" => |c| give(unparsed_text(c).is_ok_and(|it| it.is_some())),
        "unparsed-text-lines" => |c| {
            let text = unparsed_text(c)?.unwrap_or_default().replace("\r\n", "\n");
            limits::check_items(text.matches(['\r', '\n']).count())?;
            Ok(text.split_terminator(['\r', '\n']).map(str::to_owned).collect())
        },
        // The standard lets a processor keep them to itself, and a rule set may be a stranger's.
        "environment-variable" | "available-environment-variables" => |_| Ok(Sequence::EMPTY),
        "parse-xml" => |c| {
            let built = c.optional_text(0).map(|xml| build(c, &xml, "FODC0006")).transpose()?;
            give(built.map(|it| c.evaluator.documents.add(it).root()))
        },
        "parse-xml-fragment" => parse_fragment,
        "serialize" => serialize::serialize,
        _ => return None,
    })
}

fn document<'a>(call: &Call<'_, 'a>, reference: &str) -> Result<Node<'a>> {
    call.evaluator.document(reference, call.settings.base_uri.as_deref())
}

impl<'a> Evaluator<'a> {
    /// XPath's `doc()`, which gives the same node each time.
    pub fn document(&self, reference: &str, base: Option<&str>) -> Result<Node<'a>> {
        if !uri::is_valid(reference) {
            fail!("FODC0005", "{} is not a URI", quoted(reference));
        }
        let Some(uri) = uri::absolute(base, reference) else {
            fail!("FODC0002", "there is no base URI for {}", quoted(reference))
        };
        if let Some(known) = self.caches.documents.borrow().get(&uri) {
            return Ok(*known);
        }
        let document = self.documents.add(self.host.load(&uri)?.with_uri(&uri));
        self.know(document);
        Ok(document.root())
    }
}

fn collection(call: &Call) -> Result<Vec<String>> {
    let reference = call.optional_text(0);
    if let Some(reference) = reference.as_ref().filter(|it| !uri::is_valid(it)) {
        fail!("FODC0004", "{} is not a URI", quoted(reference));
    }
    let uri = reference.map(|it| call.absolute(&it).unwrap_or_else(|| it.to_string()));
    call.evaluator.host.collection(uri.as_deref())
}

fn unparsed_text<'a>(call: &Call<'_, 'a>) -> Result<Option<Text<'a>>> {
    let Some(reference) = call.optional_text(0) else { return Ok(None) };
    let text = text(call, &reference, call.optional_text(1).as_deref())?;
    if let Some(stray) = text.chars().find(|&it| !pleach_xml::is_char(it)) {
        fail!(
            "FOUT1190",
            "{} holds U+{:04X}, which XML does not allow",
            quoted(&reference),
            stray as u32
        );
    }
    Ok(Some(text))
}

/// The same text each time.
pub(super) fn text<'a>(
    call: &Call<'_, 'a>,
    reference: &str,
    encoding: Option<&str>,
) -> Result<Text<'a>> {
    let is_whole = uri::is_valid(reference) && !reference.contains('#');
    let Some(uri) = call.absolute(reference).filter(|_| is_whole) else {
        fail!("FOUT1170", "{} is not the URI of a file", quoted(reference))
    };
    let (key, texts) = ((uri, encoding.map(str::to_owned)), &call.evaluator.caches.texts);
    if let Some(known) = texts.borrow().get(&key) {
        return Ok(known.clone());
    }
    let named = |label: &str| {
        let unknown = || Error::new("FOUT1190", format!("there is no encoding {}", quoted(label)));
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(unknown)
    };
    let asked = encoding.map(named).transpose()?;
    let (bytes, told) = call.evaluator.host.bytes(&key.0)?;
    let told = told.or_else(|| declared_encoding(&bytes)).as_deref().map(named).transpose()?;
    let (text, used, has_faults) = told.or(asked).unwrap_or(UTF_8).decode(&bytes);
    if has_faults {
        let code = if told.or(asked).is_some() { "FOUT1190" } else { "FOUT1200" };
        fail!(code, "{} is not in {}", quoted(reference), used.name());
    }
    let text = Text::from(text.into_owned());
    texts.borrow_mut().insert(key, text.clone());
    Ok(text)
}

/// That of an XML declaration.
fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let (declaration, _) = head.strip_prefix("<?xml ")?.split_once("?>")?;
    declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1).map(str::to_owned)
}

/// A new document. Its entities are read as those of a file would be.
pub(super) fn build(call: &Call, xml: &str, code: &str) -> Result<Document<'static>> {
    let mut tree = Fragment::default();
    parse(call, xml, &mut tree, code)?;
    Ok(Document::owning(tree).with_base_uri(call.settings.base_uri.as_deref()))
}

fn parse(call: &Call, text: &str, handler: &mut impl Handler, code: &str) -> Result<()> {
    // A tree can take twelve times as much as its text, so it is too late to ask afterwards.
    let tags = text.bytes().filter(|&it| it == b'<').count();
    crate::limits::check_room(tags * Fragment::NODE_SIZE)?;
    let read = match call.evaluator.host.files() {
        Some(files) => {
            let loader = files.loader.clone().expanding(pleach_xml::XInclude::Keep);
            loader.stream(Resource::Text { text, path: files.near.as_deref() }, handler)
        }
        None => Loader::isolated().stream(text.into(), handler),
    };
    read.map_err(|error| {
        Error::new(code, format!("the text is not well-formed XML: {}", error.message))
    })
}

fn parse_fragment<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let Some(xml) = call.optional_text(0) else { return Ok(Sequence::EMPTY) };
    let has_declaration =
        xml.strip_prefix("<?xml").is_some_and(|it| it.starts_with(super::strings::SPACE));
    let (declaration, content) =
        xml.split_once("?>").filter(|_| has_declaration).unwrap_or(("", &xml));
    if has_declaration && (!declaration.contains("encoding") || declaration.contains("standalone"))
    {
        fail!(
            "FODC0006",
            "a fragment's declaration must have `encoding`, and cannot have `standalone`"
        );
    }
    let mut unwrapped = Unwrapped { tree: Fragment::default(), depth: 0 };
    parse(call, &format!("<fragment>{content}</fragment>"), &mut unwrapped, "FODC0006")?;
    let document =
        Document::owning(unwrapped.tree).with_base_uri(call.settings.base_uri.as_deref());
    give(call.evaluator.documents.add(document).root())
}

/// Keeps all but the root element's tags.
struct Unwrapped {
    tree: Fragment,
    depth: usize,
}

impl Handler for Unwrapped {
    fn start(&mut self, element: &Element) -> Flow {
        self.depth += 1;
        if self.depth > 1 { Handler::start(&mut self.tree, element) } else { Flow::Continue }
    }

    fn end(&mut self, at: &At) -> Flow {
        self.depth -= 1;
        if self.depth > 0 { Handler::end(&mut self.tree, at) } else { Flow::Continue }
    }

    fn text(&mut self, text: &pleach_xml::Text) -> Flow {
        Handler::text(&mut self.tree, text)
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        Handler::comment(&mut self.tree, comment)
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        Handler::instruction(&mut self.tree, instruction)
    }
}
