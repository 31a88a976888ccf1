//! Where the nodes of a [`crate::Fragment`] are written. A tree keeps no offsets, since most are
//! never asked for, so they are found by reading the document again.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::{At, Comment, Element, Flow, Handler, Instruction, Loader, Node, Resource, Text};

impl Loader {
    /// [`At::span`] for these nodes of the whole tree of `source`. The root element stands for the
    /// document node, and an element for its namespace nodes.
    pub fn spans(
        &self,
        source: Resource,
        nodes: impl IntoIterator<Item = Node>,
    ) -> FxHashMap<Node, Range<usize>> {
        let mut wanted: Vec<Node> = nodes.into_iter().collect();
        wanted.sort_by(|a, b| b.cmp(a));
        let mut finder = Finder { wanted, last: 0, found: FxHashMap::default() };
        if !finder.wanted.is_empty() {
            // If the file has changed since, some nodes have no place.
            _ = self.stream(source, &mut finder);
        }
        finder.found
    }
}

struct Finder {
    /// The first in the document last.
    wanted: Vec<Node>,
    /// The id of the last node that was read.
    last: u32,
    found: FxHashMap<Node, Range<usize>>,
}

impl Finder {
    fn meet(&mut self, at: At, element: Option<&Element>) -> Flow {
        self.last += 1;
        if element.is_some() && !self.found.contains_key(&Node::ROOT) {
            self.found.insert(Node::ROOT, at.span());
        }
        while let Some(node) = self.wanted.pop_if(|it| it.id <= self.last) {
            let attribute =
                node.attribute_index().and_then(|index| element?.attributes().nth(index));
            if node != Node::ROOT {
                self.found.insert(node, attribute.map_or_else(|| at.span(), |it| it.at().span()));
            }
        }
        if self.wanted.is_empty() && element.is_some() { Flow::Stop } else { Flow::Continue }
    }
}

impl Handler for Finder {
    fn start(&mut self, element: &Element) -> Flow {
        self.meet(element.at(), Some(element))
    }

    fn text(&mut self, text: &Text) -> Flow {
        self.meet(text.at(), None)
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        self.meet(comment.at(), None)
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        self.meet(instruction.at(), None)
    }
}
