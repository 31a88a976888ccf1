//! From text to tree-sitter's tree, and from that to [`Code`].

use std::{borrow::Cow, sync::OnceLock};

use tree_sitter::{InputEdit, Language, Node, Parser, Point, TreeCursor};

use super::{
    SourceLanguage,
    code::{Argument, Assign, Call, Code, Function, Literal},
    languages::Form,
};

/// What lies deeper is not read.
const MAX_DEPTH: usize = 1_000;

#[derive(Clone)]
pub(super) struct Tree(tree_sitter::Tree);

struct Grammar {
    language: Language,
    /// By the number of a kind of node.
    forms: Vec<Option<Form>>,
    /// By the number of a field.
    fields: Vec<&'static str>,
}

impl Grammar {
    fn of(source: SourceLanguage) -> &'static Grammar {
        static ALL: [OnceLock<Grammar>; 6] = [const { OnceLock::new() }; 6];
        ALL[source as usize].get_or_init(|| {
            let language = Language::new(match source {
                SourceLanguage::Python => tree_sitter_python::LANGUAGE,
                SourceLanguage::Java => tree_sitter_java::LANGUAGE,
                SourceLanguage::CSharp => tree_sitter_c_sharp::LANGUAGE,
                SourceLanguage::TypeScript => tree_sitter_typescript::LANGUAGE_TYPESCRIPT,
                // This grammar takes in all of JavaScript.
                SourceLanguage::JavaScript | SourceLanguage::Tsx => {
                    tree_sitter_typescript::LANGUAGE_TSX
                }
            });
            let form = |id: u16| {
                let kind = language.node_kind_for_id(id)?;
                // C# has no node for `this`, but only the keyword.
                (language.node_kind_is_named(id) || kind == "this").then_some(())?;
                let mut forms = source.table().forms.iter();
                forms.find(|(_, kinds)| kinds.split(' ').any(|it| it == kind)).map(|it| it.0)
            };
            let field = |id: u16| language.field_name_for_id(id).unwrap_or_default().to_owned();
            Grammar {
                forms: (0..language.node_kind_count() as u16).map(form).collect(),
                fields: (0..=language.field_count() as u16).map(|it| &*field(it).leak()).collect(),
                language,
            }
        })
    }

    fn form(&self, node: Node) -> Option<Form> {
        *self.forms.get(usize::from(node.kind_id()))?
    }
}

impl Tree {
    pub(super) fn parse(
        language: SourceLanguage,
        text: &str,
        earlier: Option<(&Tree, &str)>,
    ) -> Tree {
        let mut parser = Parser::new();
        parser.set_language(&Grammar::of(language).language).expect("the versions fit");
        let text = with_line_feeds(text);
        let edited = earlier.map(|(tree, old)| {
            let mut tree = tree.0.clone();
            tree.edit(&difference(&with_line_feeds(old), &text));
            tree
        });
        Tree(parser.parse(&text, edited.as_ref()).expect("nothing stops the parser"))
    }

    pub(super) fn has_errors(&self) -> bool {
        self.0.root_node().has_error()
    }

    pub(super) fn code<'a>(&self, language: SourceLanguage, text: &'a str) -> Vec<Code<'a>> {
        let (grammar, cursor) = (Grammar::of(language), self.0.walk());
        let mut reader = Reader { grammar, text, cursor, depth: 0, declared: "", object: None };
        let children = reader.children(self.0.root_node());
        reader.all(&children)
    }
}

/// A lone carriage return ends a line in all these languages, but not in all their grammars, where
/// the first comment would then swallow the file. No offset changes.
fn with_line_feeds(text: &str) -> Cow<'_, [u8]> {
    let mut bytes = Cow::Borrowed(text.as_bytes());
    for at in memchr::memchr_iter(b'\r', text.as_bytes()) {
        if bytes.get(at + 1) != Some(&b'\n') {
            bytes.to_mut()[at] = b'\n';
        }
    }
    bytes
}

/// The one replacement that makes `new` of `old`.
fn difference(old: &[u8], new: &[u8]) -> InputEdit {
    let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let ends = old[start..].iter().rev().zip(new[start..].iter().rev());
    let same = ends.take_while(|(a, b)| a == b).count();
    let point = |before: &[u8]| {
        let line = memchr::memrchr(b'\n', before).map_or(0, |at| at + 1);
        Point::new(memchr::memchr_iter(b'\n', before).count(), before.len() - line)
    };
    InputEdit {
        start_byte: start,
        old_end_byte: old.len() - same,
        new_end_byte: new.len() - same,
        start_position: point(&old[..start]),
        old_end_position: point(&old[..old.len() - same]),
        new_end_position: point(&new[..new.len() - same]),
    }
}

struct Reader<'a, 't> {
    grammar: &'static Grammar,
    text: &'a str,
    cursor: TreeCursor<'t>,
    depth: usize,
    /// The type of the declaration under way.
    declared: &'a str,
    /// What stands before the `?.` under way.
    object: Option<Code<'a>>,
}

/// The children of a node that matter, each with the name of its field.
struct Children<'t> {
    nodes: Vec<(&'static str, Node<'t>)>,
    operator: Option<Node<'t>>,
}

impl<'t> Children<'t> {
    fn get(&self, field: &str) -> Option<Node<'t>> {
        let mut all = self.nodes.iter().rev();
        all.find(|(own, _)| *own == field).map(|(_, node)| *node)
    }

    fn take(&mut self, field: &str) -> Option<Node<'t>> {
        let index = self.nodes.iter().rposition(|(own, _)| *own == field)?;
        Some(self.nodes.remove(index).1)
    }
}

impl<'a, 't> Reader<'a, 't> {
    fn children(&mut self, node: Node<'t>) -> Children<'t> {
        let mut children = Children { nodes: Vec::new(), operator: None };
        self.cursor.reset(node);
        let mut has_more = self.cursor.goto_first_child();
        while has_more {
            let child = self.cursor.node();
            let field = self.grammar.fields[self.cursor.field_id().map_or(0, |it| it.get().into())];
            if field.starts_with("operator") {
                children.operator = Some(child);
            } else if child.is_named() && (!child.is_extra() || child.is_error())
                || self.grammar.form(child).is_some()
            {
                children.nodes.push((field, child));
            }
            has_more = self.cursor.goto_next_sibling();
        }
        children
    }

    fn written(&self, node: Option<Node>) -> &'a str {
        node.and_then(|it| self.text.get(it.byte_range())).unwrap_or_default()
    }

    fn all(&mut self, children: &Children<'t>) -> Vec<Code<'a>> {
        children.nodes.iter().map(|&(_, node)| self.code(Some(node))).collect()
    }

    fn code(&mut self, node: Option<Node<'t>>) -> Code<'a> {
        let Some(node) = node else { return Code::UNKNOWN };
        match self.grammar.form(node) {
            _ if self.depth >= MAX_DEPTH => Code::Unread(self.written(Some(node))),
            Some(Form::Name) => Code::Name(self.written(Some(node))),
            Some(Form::Number) => Code::Number,
            Some(Form::Null) => Code::Null,
            form => {
                self.depth += 1;
                let children = self.children(node);
                let code = self.compound(node, form, children);
                self.depth -= 1;
                code
            }
        }
    }

    fn compound(
        &mut self,
        node: Node<'t>,
        form: Option<Form>,
        mut parts: Children<'t>,
    ) -> Code<'a> {
        let [first, last] = [parts.nodes.first(), parts.nodes.last()].map(|it| Some(it?.1));
        match form {
            Some(Form::String) => self.literal(node, &parts),
            Some(Form::First) => self.code(first),
            Some(Form::Last | Form::Argument) => self.code(last),
            Some(Form::Member(object, name)) => self.member(parts.get(object), parts.get(name)),
            Some(Form::Conditional) => {
                self.object = Some(self.code(first));
                let rest = self.code(last);
                Code::Then(self.object.take().into_iter().chain([rest]).collect())
            }
            Some(Form::ConditionalMember) => {
                let object = self.object.take().unwrap_or(Code::UNKNOWN);
                Code::Member(object.into(), self.code(last).last_name().unwrap_or_default())
            }
            Some(Form::Call(callee)) => {
                let callee = self.code(parts.take(callee));
                self.call(callee, parts)
            }
            Some(Form::Invocation) => {
                let callee = match (parts.take("object"), parts.take("name")) {
                    (None, name) => self.code(name),
                    (object, name) => self.member(object, name),
                };
                self.call(callee, parts)
            }
            Some(Form::Index) if !parts.nodes.is_empty() => {
                let mut all = self.all(&parts);
                let list = all.remove(0);
                // A slice is a list again.
                let is_slice = last.is_some_and(|it| it.kind() == "slice");
                let member = Code::Index(list.into());
                all.push(if is_slice { Code::List(vec![member]) } else { member });
                if all.len() == 1 { all.remove(0) } else { Code::Then(all) }
            }
            Some(Form::Binary) => {
                let operands = self.all(&parts);
                binary(self.written(parts.operator), operands)
            }
            Some(Form::Join) => Code::Join(self.all(&parts)),
            Some(Form::Arithmetic) => Code::Arithmetic(self.all(&parts)),
            Some(Form::Choice(index)) if index < parts.nodes.len() => {
                let mut options = self.all(&parts);
                Code::Then(vec![options.remove(index), Code::Either(options)])
            }
            Some(Form::List) => Code::List(self.all(&parts)),
            Some(Form::Comprehension) if !parts.nodes.is_empty() => {
                let mut all = self.all(&parts);
                all.rotate_left(1);
                Code::List(vec![Code::Maybe(vec![Code::Then(all)])])
            }
            Some(Form::Map) => Code::Map(parts.nodes.iter().map(|it| self.entry(it.1)).collect()),
            Some(Form::Assign(target, value)) => self.assignment(parts, target, value),
            Some(Form::Declaration) => {
                let declared = self.written(parts.take("type"));
                let outer = std::mem::replace(&mut self.declared, declared);
                let all = self.all(&parts);
                self.declared = outer;
                Code::Other(all)
            }
            Some(Form::Binder) => {
                parts.take("type");
                let target = Code::Other(self.all(&parts));
                Code::assign(target, Code::UNKNOWN, self.written(Some(node)))
            }
            Some(Form::Function) => self.function(node, parts),
            Some(Form::Class) => Code::Class(self.written(parts.take("name")), self.all(&parts)),
            Some(Form::Maybe) => {
                let condition = self.code(parts.take("condition"));
                Code::Other(vec![condition, Code::Maybe(self.all(&parts))])
            }
            Some(Form::Loop) => Code::Loop(self.all(&parts)),
            Some(Form::ForEach(target, source)) => self.for_each(parts, target, source),
            // What is broken may be any of these, and a loop assumes least.
            _ if node.is_error() => Code::Loop(self.all(&parts)),
            _ => Code::Other(self.all(&parts)),
        }
    }

    fn member(&mut self, object: Option<Node<'t>>, name: Option<Node<'t>>) -> Code<'a> {
        Code::Member(self.code(object).into(), self.code(name).last_name().unwrap_or_default())
    }

    fn literal(&mut self, node: Node<'t>, parts: &Children<'t>) -> Code<'a> {
        if node.has_error() {
            return Code::UNKNOWN;
        }
        let mut holes = Vec::new();
        for &(_, part) in &parts.nodes {
            if matches!(part.kind(), "interpolation" | "template_substitution") {
                let mut inner = self.children(part);
                inner.nodes.retain(|(_, it)| it.kind() != "interpolation_brace");
                // With a format or a conversion, even a constant reads differently.
                let mut all = self.all(&inner);
                let value = if all.len() == 1 { all.remove(0) } else { Code::Other(all) };
                holes.push((part.byte_range(), value));
            }
        }
        Code::String(Literal { bytes: node.byte_range(), holes })
    }

    /// What is left of `parts` is the body of an anonymous class, or the like.
    fn call(&mut self, callee: Code<'a>, mut parts: Children<'t>) -> Code<'a> {
        let listed = match parts.take("arguments") {
            // Python's `list(a for a in b)` has no brackets of its own.
            Some(only) if self.grammar.form(only).is_some() => vec![("", only)],
            Some(list) => self.children(list).nodes,
            None => Vec::new(),
        };
        let arguments = listed.into_iter().map(|(_, it)| self.argument(it)).collect();
        let call = Code::Call(Box::new(Call { callee, arguments }));
        parts.take("type_arguments");
        if parts.nodes.is_empty() {
            return call;
        }
        Code::Then([call].into_iter().chain(self.all(&parts)).collect())
    }

    fn argument(&mut self, node: Node<'t>) -> Argument<'a> {
        if self.grammar.form(node) != Some(Form::Argument) {
            return Argument { name: None, value: self.code(Some(node)) };
        }
        let parts = self.children(node);
        let name = parts.get("name").map(|it| self.written(Some(it)));
        let value = self.code(parts.nodes.last().map(|it| it.1));
        let is_written = ["out ", "ref "].iter().any(|it| self.written(Some(node)).starts_with(it));
        Argument {
            name,
            value: if is_written { Code::assign(value, Code::UNKNOWN, "") } else { value },
        }
    }

    /// `key: value`, or C#'s `{ key, value }` and `[key] = value`.
    fn entry(&mut self, node: Node<'t>) -> (Option<Code<'a>>, Code<'a>) {
        let form = self.grammar.form(node);
        if matches!(form, Some(Form::Pair | Form::Map | Form::Assign(..)))
            && self.depth < MAX_DEPTH
            && let [(_, key), (_, value)] = self.children(node).nodes[..]
        {
            self.depth += 1;
            let key = match self.code(Some(key)) {
                Code::Other(mut inner) if inner.len() == 1 => inner.remove(0),
                key => key,
            };
            let value = self.code(Some(value));
            self.depth -= 1;
            return (Some(key), value);
        }
        match self.code(Some(node)) {
            Code::Name(name) => (Some(Code::Name(name)), Code::Name(name)),
            Code::Index(spread) => (None, *spread),
            Code::Other(mut spread) if spread.len() == 1 => (None, spread.remove(0)),
            other => (None, other),
        }
    }

    fn assignment(&mut self, mut parts: Children<'t>, target: &str, value: &str) -> Code<'a> {
        let own = parts.take("type");
        let declared = if own.is_some() { self.written(own) } else { self.declared };
        let outer = std::mem::take(&mut self.declared);
        let (target, value) = (parts.take(target), parts.take(value));
        let mut all = self.all(&parts);
        let mut value = if value.is_some() { self.code(value) } else { Code::Null };
        let operator = self.written(parts.operator).trim_end_matches('=');
        if !operator.is_empty() {
            // Any other target may hold calls, which must not be read twice.
            let old = match target.filter(|&it| self.grammar.form(it) == Some(Form::Name)) {
                Some(name) => self.code(Some(name)),
                None => Code::UNKNOWN,
            };
            value = binary(operator, vec![old, value]);
        }
        all.push(Code::assign(self.code(target), value, declared));
        self.declared = outer;
        if all.len() == 1 { all.remove(0) } else { Code::Other(all) }
    }

    fn for_each(&mut self, mut parts: Children<'t>, target: &str, source: &str) -> Code<'a> {
        let declared = self.written(parts.take("type"));
        let (target, source) = (self.code(parts.take(target)), self.code(parts.take(source)));
        let body = self.all(&parts);
        if body.is_empty() {
            // A clause of a comprehension or a query, whose body follows it.
            return Code::assign(target, Code::Index(source.into()), declared);
        }
        let head = Assign { target, value: source, declared };
        Code::ForEach(head.into(), body)
    }

    fn function(&mut self, node: Node<'t>, mut parts: Children<'t>) -> Code<'a> {
        let name = parts.take("name");
        let listed = match parts.take("parameters").or_else(|| parts.take("parameter")) {
            Some(only) if self.grammar.form(only).is_some() => vec![("", only)],
            Some(list) => self.children(list).nodes,
            None => Vec::new(),
        };
        let start = name.map_or(node.start_byte()..node.start_byte(), |it| it.byte_range());
        let outer = std::mem::take(&mut self.declared);
        let function = Function {
            name: name.map(|it| self.written(Some(it))),
            start,
            parameters: listed.into_iter().map(|(_, it)| self.parameter(it)).collect(),
            body: self.all(&parts),
        };
        self.declared = outer;
        Code::Function(function.into())
    }

    fn parameter(&mut self, node: Node<'t>) -> Assign<'a> {
        let mut parts = self.children(node);
        let declared = self.written(parts.take("type"));
        let name = parts.get("name").or(parts.get("pattern"));
        let target = self.code(name.or(parts.nodes.last().map(|it| it.1)).or(Some(node)));
        Assign { target, value: Code::UNKNOWN, declared }
    }
}

fn binary<'a>(operator: &str, mut operands: Vec<Code<'a>>) -> Code<'a> {
    let has_number = operands.iter().any(|it| matches!(it, Code::Number | Code::Arithmetic(_)));
    match operator {
        "or" | "||" | "??" | "and" | "&&" => Code::Either(operands),
        "%" => <[Code; 2]>::try_from(operands).map_or(Code::UNKNOWN, |it| Code::Format(it.into())),
        "+" if !has_number
            || operands.iter().any(|it| matches!(it, Code::String(_) | Code::Join(_))) =>
        {
            if let Some(Code::Join(earlier)) = operands.first_mut() {
                let earlier = std::mem::take(earlier);
                operands.splice(..1, earlier);
            }
            Code::Join(operands)
        }
        "-" | "*" | "<" | "<=" | ">" | ">=" => Code::Arithmetic(operands),
        _ if has_number => Code::Arithmetic(operands),
        _ => Code::Other(operands),
    }
}
