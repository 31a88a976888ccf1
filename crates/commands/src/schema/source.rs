//! A schema's types as Pleach source.

use pleach_ir::{
    Attribute, Attributes, Element, NameClass, Pattern, Printer, Value, XSI_NAMESPACE,
};
use pleach_schema::Types;
use serde_json::json;

use crate::{Answer, Exit, session::namespace_declarations};

pub struct TypesAsSource {
    /// A whole `.pleach` file.
    pub source: String,
    /// The type of the root element.
    pub input: String,
    pub names: Vec<String>,
    /// Some of the samples could not be read.
    pub has_failed: bool,
}

impl TypesAsSource {
    pub(super) fn new(types: &Types) -> TypesAsSource {
        let mut printer = Printer::new(&types.namespaces);
        let input = printer.pattern(&types.root());
        let definitions = types.table.patterns().map(|(name, pattern)| {
            let documentation = match &types.declarations(name)[..] {
                [only] => only.documentation.clone(),
                _ => None,
            };
            (name, printer.pattern(&without_instance_attributes(pattern)), documentation)
        });
        let definitions: Vec<_> = definitions.collect();
        let texts: Vec<&str> = definitions.iter().map(|(_, text, _)| &**text).collect();
        let mut source = namespace_declarations(&types.namespaces, &texts);
        for (prefix, uri) in printer.invented() {
            source += &format!("namespace {prefix} = {}\n", Printer::literal(uri));
        }
        source += &format!("\n{}\n\n", wrapped(&format!("input {input}")));
        for (name, text, documentation) in &definitions {
            let declaration = wrapped(&format!("type {name} = {text}"));
            let gap = if documentation.is_some() || declaration.contains('\n') { "\n" } else { "" };
            source += gap;
            source.extend(
                documentation.iter().flat_map(|it| it.lines()).map(|it| format!("## {it}\n")),
            );
            source += &format!("{declaration}{gap}\n");
        }
        let names = definitions.iter().map(|(name, ..)| name.to_string()).collect();
        TypesAsSource { source: pleach_syntax::format(&source), input, names, has_failed: false }
    }
}

impl Answer for TypesAsSource {
    fn text(&self) -> String {
        self.source.clone()
    }

    fn json(&self) -> Vec<serde_json::Value> {
        vec![json!({ "source": self.source, "input": self.input, "names": self.names })]
    }

    fn exit(&self) -> Exit {
        if self.has_failed { Exit::Failed } else { Exit::Done }
    }
}

/// Breaks a long declaration after its commas and before its bars, outside string literals.
fn wrapped(declaration: &str) -> String {
    const WIDTH: usize = 96;
    let (mut quote, mut previous, mut start, mut pieces) = (None, ' ', 0, Vec::new());
    for (offset, character) in declaration.char_indices() {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            (None, ' ') if previous == ',' || declaration[offset..].starts_with(" | ") => {
                pieces.push(&declaration[std::mem::replace(&mut start, offset)..offset]);
            }
            _ => {}
        }
        previous = character;
    }
    let (mut text, mut line_start) = (String::new(), 0);
    for piece in pieces.into_iter().chain([&declaration[start..]]) {
        if !text.is_empty() && text.len() - line_start + piece.len() > WIDTH {
            line_start = text.len();
            text.push_str("\n ");
        }
        text.push_str(piece);
    }
    text
}

/// The optional `xsi:` attributes that every element of an XSD has, as one `@xsi:*?`.
fn without_instance_attributes(pattern: &Pattern) -> Pattern {
    let is_usual = |item: &Attributes| {
        let Attributes::Optional(inner) = item else { return false };
        let Attributes::One(Attribute { name, .. }) = &**inner else { return false };
        matches!(name, NameClass::Name(_) | NameClass::Union(_))
            && ["type", "schemaLocation"].iter().any(|local| name.contains(XSI_NAMESPACE, local))
    };
    match pattern {
        Pattern::Union(forms) => {
            Pattern::Union(forms.iter().map(without_instance_attributes).collect())
        }
        Pattern::Element(element) if element.attributes.iter().any(is_usual) => {
            let all =
                Attribute { name: NameClass::Namespace(XSI_NAMESPACE.into()), value: Value::Any };
            let own = element.attributes.iter().filter(|item| !is_usual(item)).cloned();
            let attributes =
                own.chain([Attributes::Optional(Box::new(Attributes::One(all)))]).collect();
            Pattern::Element(Element { attributes, ..Element::clone(element) }.into())
        }
        other => other.clone(),
    }
}
