//! What a template writes, as a pattern for a hover.

use pleach_ir::{NameClass, Namespaces};
use pleach_paths::Cardinality;
use rustc_hash::FxHashSet;

use super::{
    Stylesheet,
    dispatch::Dispatcher,
    grammar::{TEXT, sorted},
    sketch::{ElementName, Piece, Reach, Selection},
};
use crate::{
    code::ModeId,
    nodes::{ItemId, Kind, Kinds, NodeType},
};

/// How many levels of elements have their content shown, and how many calls are followed.
const LEVELS: usize = 2;
const CALLS: usize = 3;

/// A longer choice is cut short.
const MOST_NAMES: usize = 8;

/// How many templates are looked at.
const MAX_WORK: usize = 3_000;

/// An alternative of the pattern language, which may be left out or repeated.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Part {
    choices: Vec<String>,
    is_optional: bool,
    is_repeated: bool,
}

struct Writer<'a> {
    sheet: Stylesheet<'a>,
    dispatcher: Dispatcher<'a>,
    namespaces: Namespaces,
    /// What the loop under way has been through.
    seen: FxHashSet<(ModeId, Kind)>,
    work: usize,
}

#[derive(Clone, Copy)]
struct Place<'k> {
    /// Empty if they are not known.
    kinds: &'k Kinds,
    mode: Option<ModeId>,
    levels: usize,
    calls: usize,
}

/// Elements without braces have content that is not shown. The empty string is nothing at all.
pub fn describe(sheet: Stylesheet<'_>, item: ItemId, namespaces: Namespaces) -> String {
    let sketch = sheet.sketches.get(item);
    let kinds = Kinds::union_of(sketch.patterns.iter().map(|it| &it.kinds));
    let mode = match &sheet.program.signature(item).kind {
        pleach_embedded::ItemKind::Template(it) => sheet.program.modes_of(it).first().copied(),
        _ => None,
    };
    let dispatcher = Dispatcher::new(sheet);
    let mut writer = Writer { sheet, dispatcher, namespaces, seen: FxHashSet::default(), work: 0 };
    sequence(
        &writer.body(&sketch.body, Place { kinds: &kinds, mode, levels: LEVELS, calls: CALLS }),
    )
}

impl Writer<'_> {
    fn body(&mut self, body: &[Piece], place: Place<'_>) -> Vec<Part> {
        let mut parts: Vec<Part> = body.iter().flat_map(|it| self.piece(it, place)).collect();
        parts.dedup_by(|a, b| {
            a.choices == b.choices && (b.choices == ["text"] || b.choices == ["any"])
        });
        parts
    }

    fn piece(&mut self, piece: &Piece, place: Place<'_>) -> Vec<Part> {
        match piece {
            Piece::Element(element) => {
                let names = match &element.name {
                    ElementName::Written(name) => vec![self.name(&NameClass::Name(name.clone()))],
                    ElementName::Copied => self.copies(place.kinds),
                    ElementName::Computed => vec!["*".to_owned()],
                };
                match (&names[..], place.levels.checked_sub(1)) {
                    ([name], Some(levels))
                        if !name.starts_with('@') && name != "text" && name != "any" =>
                    {
                        let outer = std::mem::take(&mut self.seen);
                        let content =
                            sequence(&self.body(&element.body, Place { levels, ..place }));
                        self.seen = outer;
                        one(vec![format!("{name}{{{content}}}")])
                    }
                    _ => one(names),
                }
            }
            Piece::Attribute { name, .. } => {
                let class = name.clone().map_or(NameClass::Any, NameClass::Name);
                one(vec![format!("@{}", self.name(&class))])
            }
            Piece::Text(_) => word("text"),
            Piece::Copy(_) => one(self.copies(place.kinds)),
            Piece::Unknown => word("any"),
            Piece::Aside { .. } => Vec::new(),
            Piece::Pasted(body) => self.body(body, place),
            Piece::Choose(branches) => {
                either(branches.iter().map(|it| self.body(&it.1, place)).collect())
            }
            Piece::Each(selection, body) => self.each(selection, body, place),
            Piece::Call(item, _) => self.template(*item, place),
            Piece::Apply(mode, _) => match mode.or(place.mode) {
                Some(mode) if !place.kinds.is_empty() => {
                    let each = place.kinds.iter().map(|kind| self.apply(mode, kind, place));
                    either(each.collect::<Vec<_>>().concat())
                }
                _ => word("any"),
            },
        }
    }

    fn template(&mut self, item: ItemId, place: Place<'_>) -> Vec<Part> {
        self.work += 1;
        match place.calls.checked_sub(1).filter(|_| self.work < MAX_WORK) {
            Some(calls) => self.body(&self.sheet.sketches.get(item).body, Place { calls, ..place }),
            None => word("any"),
        }
    }

    /// What each template that may get the node writes.
    fn apply(&mut self, mode: ModeId, kind: Kind, place: Place<'_>) -> Vec<Vec<Part>> {
        let kinds = Kinds::one(kind);
        let place = Place { kinds: &kinds, mode: Some(mode), levels: 0, ..place };
        let mut all = Vec::new();
        for &(item, _) in &*self.dispatcher.candidates(mode, kind) {
            all.push(match item {
                Some(item) => self.template(item, place),
                None if !self.sheet.is_parent(kind) => {
                    let is_text =
                        kind == TEXT || self.sheet.node(kind).node_type == NodeType::Attribute;
                    if is_text { word("text") } else { Vec::new() }
                }
                // The built-in template goes on to the children, and may come back to this kind.
                None if !self.seen.insert((mode, kind)) => Vec::new(),
                None => {
                    let children = self.sheet.input.children(&kinds);
                    let below: Vec<_> =
                        children.iter().flat_map(|it| self.apply(mode, it, place)).collect();
                    repeated(either(below), true, true)
                }
            });
        }
        all
    }

    fn each(&mut self, selection: &Selection, body: &[Piece], place: Place<'_>) -> Vec<Part> {
        let (input, first) = (self.sheet.input, self.sheet.first_kind());
        let (mut kinds, mut may_lack, mut may_repeat) =
            (selection.kinds.without(&input.open), true, true);
        match selection.reach {
            Reach::Far { has_others: true, .. } => kinds = Kinds::default(),
            Reach::Far { count, .. } => {
                may_lack = !matches!(count, Cardinality::ExactlyOne | Cardinality::AtLeastOne);
                may_repeat = matches!(count, Cardinality::AtLeastOne | Cardinality::AnyNumber);
            }
            _ if place.kinds.is_empty() => {}
            reach => {
                let own =
                    place.kinds.iter().map(|it| self.sheet.node(it).children.shifted_back(first));
                let own = own.fold(Kinds::default(), |all, it| all.union(&it));
                // Comments are allowed everywhere, and text only where the model says so.
                let attributes =
                    own.iter().filter(|&it| self.sheet.node(it).node_type == NodeType::Attribute);
                let attributes = attributes.collect::<Kinds>().intersection(&kinds);
                let children = input.children(place.kinds).intersection(&selection.kinds);
                if children.is_empty() && attributes.is_empty() {
                    return Vec::new();
                }
                let counts: Vec<_> =
                    input.all(place.kinds).map(|it| it.model.count(&children)).collect();
                may_lack = counts.len() < place.kinds.len() || counts.iter().any(|it| it.0);
                may_repeat = reach != Reach::First
                    && (attributes.len() + usize::from(!children.is_empty()) > 1
                        || counts.iter().any(|it| it.1));
                kinds = if children.overlaps(&input.open) {
                    Kinds::default()
                } else {
                    children.union(&attributes)
                };
            }
        }
        repeated(self.body(body, Place { kinds: &kinds, ..place }), may_lack, may_repeat)
    }

    fn name(&self, class: &NameClass) -> String {
        let NameClass::Name(name) = class else { return "*".to_owned() };
        match self.namespaces.prefix(&name.namespace).filter(|_| !name.namespace.is_empty()) {
            Some(prefix) => format!("{prefix}:{}", name.local),
            None => name.local.to_string(),
        }
    }

    fn copies(&self, kinds: &Kinds) -> Vec<String> {
        let name = |kind: Kind| {
            let node = self.sheet.node(kind);
            match node.node_type {
                NodeType::Element => Some(self.name(&node.name)),
                NodeType::Attribute => Some(format!("@{}", self.name(&node.name))),
                NodeType::Text => Some("text".to_owned()),
                NodeType::Document => Some("any".to_owned()),
                NodeType::Comment | NodeType::Instruction => None,
            }
        };
        if kinds.is_empty() {
            vec!["any".to_owned()]
        } else {
            sorted(kinds.iter().filter_map(name))
        }
    }
}

fn word(word: &str) -> Vec<Part> {
    one(vec![word.to_owned()])
}

fn one(choices: Vec<String>) -> Vec<Part> {
    Vec::from_iter((!choices.is_empty()).then_some(Part {
        choices,
        is_optional: false,
        is_repeated: false,
    }))
}

fn either(mut branches: Vec<Vec<Part>>) -> Vec<Part> {
    let is_optional = branches.iter().any(Vec::is_empty);
    branches.retain(|it| !it.is_empty());
    let branches = sorted(branches);
    if let [only] = &branches[..] {
        return repeated(only.clone(), is_optional, false);
    }
    let choices = |parts: &Vec<Part>| match &parts[..] {
        [only] => only.choices.clone(),
        _ => vec![format!("({})", sequence(parts))],
    };
    let singles = || branches.iter().filter(|it| it.len() == 1).map(|it| &it[0]);
    let (may_lack, may_repeat) =
        (singles().any(|it| it.is_optional), singles().any(|it| it.is_repeated));
    repeated(one(sorted(branches.iter().flat_map(choices))), is_optional || may_lack, may_repeat)
}

fn repeated(mut parts: Vec<Part>, is_optional: bool, is_repeated: bool) -> Vec<Part> {
    if parts.len() > 1 && (is_optional || is_repeated) {
        parts = one(vec![format!("({})", sequence(&parts))]);
    }
    for part in &mut parts {
        part.is_optional |= is_optional;
        part.is_repeated |= is_repeated;
    }
    parts
}

fn sequence(parts: &[Part]) -> String {
    let text = |Part { choices, is_optional, is_repeated }: &Part| {
        let count = match (is_optional, is_repeated) {
            (false, false) => "",
            (true, false) => "?",
            (false, true) => "+",
            (true, true) => "*",
        };
        let shown = choices.iter().take(MOST_NAMES).map(String::as_str);
        let shown: Vec<_> = shown.chain((choices.len() > MOST_NAMES).then_some("…")).collect();
        match shown[..] {
            [only @ ("text" | "any")] => only.to_owned(),
            [only] => format!("{only}{count}"),
            _ => format!("({}){count}", shown.join(" | ")),
        }
    };
    parts.iter().map(text).collect::<Vec<_>>().join(", ")
}
