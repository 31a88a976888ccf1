//! The limit on matches and rows that must be gathered before they can be sorted.

use pleach_ir::NodeId;
use pleach_xml::Tree;

use crate::{Error, error::Result};

/// How many nodes they may hold in all, beyond a few for each node of the document.
const MAX_HELD: usize = 10_000_000;

pub(crate) struct Room(usize);

impl Room {
    pub(crate) fn new(tree: &impl Tree) -> Room {
        Room(MAX_HELD + 8 * tree.id_bound())
    }

    pub(crate) fn take(&mut self, nodes: usize) -> Result<()> {
        self.0 = self.0.checked_sub(nodes).ok_or_else(|| {
            Error::new(NodeId::NONE, format!("the matches hold more than {MAX_HELD} nodes in all")).help(
                "every combination of the variables is a match: bind fewer, or bind them inside one element",
            )
        })?;
        Ok(())
    }
}
