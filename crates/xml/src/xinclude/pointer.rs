//! XPointers: a bare ID, the `element()` scheme, and `xpointer(id(..))`, which means the same.

use crate::{Element, Error, ErrorKind, chars};

pub(super) struct Pointer {
    /// The first of them that finds an element counts.
    parts: Vec<Selector>,
    /// A scheme that was passed over.
    unknown: Option<String>,
}

/// Follows a document's tags, and knows when they lie in the element that is pointed at.
///
/// For `element(intro/2/1)` it waits for the element with the ID `intro`, then for the second
/// child of that, and then for the first child of that one. Each in turn is the *anchor*.
#[derive(Clone, Default)]
pub(super) struct Selector {
    /// The ID that is still to be found.
    id: Option<String>,
    /// The numbers of the children that are still to be found, the last first.
    steps: Vec<u64>,
    depth: usize,
    anchor_depth: usize,
    /// How many children of the anchor have started.
    children: u64,
    /// The anchor has ended, so nothing more can be found.
    is_over: bool,
}

impl Pointer {
    pub(super) fn parse(text: &str) -> Result<Pointer, Error> {
        let invalid = || {
            Error::new(ErrorKind::IllFormed, format!("`{text}` is no XPointer"))
                .with_help("write an ID, or a path such as `element(/1/2)`")
        };
        if chars::is_ncname(text) {
            let id = Selector { id: Some(text.to_owned()), ..Selector::default() };
            return Ok(Pointer { parts: vec![id], unknown: None });
        }
        let (mut pointer, mut rest) = (Pointer { parts: Vec::new(), unknown: None }, text);
        loop {
            let (scheme, data, after) = split_part(rest).ok_or_else(invalid)?;
            let id = || {
                data.strip_prefix("id(")?.strip_suffix(')').map(|it| it.trim_matches(['\'', '"']))
            };
            match scheme {
                "element" => pointer.parts.extend(Selector::parse(data)),
                "xpointer" if let Some(id) = id().filter(|it| chars::is_ncname(it)) => {
                    pointer.parts.extend(Selector::parse(id));
                }
                "xmlns" => {}
                _ => pointer.unknown = Some(scheme.to_owned()),
            }
            rest = after.trim_ascii_start();
            if rest.is_empty() {
                let is_useless = pointer.parts.is_empty() && pointer.unknown.is_none();
                return if is_useless { Err(invalid()) } else { Ok(pointer) };
            }
        }
    }

    pub(super) fn selectors(&self) -> impl Iterator<Item = Selector> {
        self.parts.iter().cloned()
    }

    /// Why it found nothing.
    pub(super) fn miss(&self) -> Error {
        match &self.unknown {
            Some(scheme) => {
                Error::new(ErrorKind::Invalid, format!("the scheme `{scheme}()` is not supported"))
                    .with_help("point at the element by its ID, or with `element(/1/2)`")
            }
            None if self.parts.iter().any(|it| it.id.is_some()) => {
                Error::new(ErrorKind::Missing, "this points at no element").with_help(
                    "an ID is an `xml:id`, or an attribute that the file's DTD declares an `ID`",
                )
            }
            None => Error::new(ErrorKind::Missing, "this points at no element"),
        }
    }
}

/// `scheme(data)rest`. In the data, brackets nest, and `^` escapes the next character.
fn split_part(text: &str) -> Option<(&str, &str, &str)> {
    let (scheme, inside) = text.split_once('(').filter(|(scheme, _)| chars::is_name(scheme))?;
    let (mut depth, mut characters) = (0, inside.char_indices());
    while let Some((at, character)) = characters.next() {
        match character {
            '^' => _ = characters.next().filter(|(_, it)| matches!(it, '^' | '(' | ')'))?,
            '(' => depth += 1,
            ')' if depth == 0 => return Some((scheme, &inside[..at], &inside[at + 1..])),
            ')' => depth -= 1,
            _ => {}
        }
    }
    None
}

impl Selector {
    /// The data of `element()`, such as `intro`, `intro/2` or `/1/2`.
    fn parse(data: &str) -> Option<Selector> {
        let mut pieces = data.split('/');
        let id = pieces.next().filter(|it| !it.is_empty());
        let number = |it: &str| it.parse().ok().filter(|_| !it.starts_with(['0', '+']));
        let steps: Vec<u64> = pieces.rev().map(number).collect::<Option<_>>()?;
        let is_valid = id.map_or(!steps.is_empty(), chars::is_ncname);
        is_valid.then(|| Selector { id: id.map(str::to_owned), steps, ..Selector::default() })
    }

    /// Says whether the element is selected.
    pub(super) fn start(&mut self, element: &Element) -> bool {
        self.depth += 1;
        let is_anchor = match &self.id {
            _ if self.is_over => false,
            Some(id) => {
                element.attributes().any(|it| it.is_id() && it.value().trim_matches(' ') == id)
            }
            None if self.depth == self.anchor_depth + 1 => {
                self.children += 1;
                self.steps.pop_if(|it| *it == self.children).is_some()
            }
            None => false,
        };
        if is_anchor {
            (self.id, self.anchor_depth, self.children) = (None, self.depth, 0);
        }
        self.is_inside()
    }

    /// Says whether the element that ends was selected.
    pub(super) fn end(&mut self) -> bool {
        let was_inside = self.is_inside();
        self.is_over |= self.depth == self.anchor_depth;
        self.depth -= 1;
        was_inside
    }

    pub(super) fn is_inside(&self) -> bool {
        self.has_found() && !self.is_over
    }

    pub(super) fn has_found(&self) -> bool {
        self.id.is_none() && self.steps.is_empty()
    }
}
