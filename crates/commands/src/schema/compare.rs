//! `schema compare`: whether a new schema accepts every document that an old one does.

mod decide;
mod local;
#[cfg(test)]
mod tests;

use std::path::Path;

use pleach_hir::Database;
use serde_json::{Value, json};

pub use self::decide::Answer as Compatibility;
use crate::{Answer, Context, Exit, Result, schemas::Given};

/// With a `root`, only the documents that have it count.
pub fn compare(
    cx: Context<'_>,
    db: &Database,
    old: &Path,
    new: &Path,
    root: Option<&str>,
) -> Result<Compatibility> {
    let load = |path| Given::load(cx, db, path, root);
    Ok(decide::decide(&load(old)?, &load(new)?, db.budget()))
}

impl Answer for Compatibility {
    fn text(&self) -> String {
        match self {
            Self::Yes => "The new schema accepts every document that the old one does.\n".into(),
            Self::No(document, reason) => format!(
                "The new schema refuses this document, which the old one accepts:\n\n{}\n\nIt says: {reason}\n",
                document.trim_end()
            ),
            Self::Unknown(reason) => {
                format!(
                    "It is unknown whether the new schema accepts every old document: {reason}.\n"
                )
            }
        }
    }

    fn json(&self) -> Vec<Value> {
        let (holds, document, reason) = match self {
            Self::Yes => (Some(true), None, None),
            Self::No(document, reason) => (Some(false), Some(document), Some(reason)),
            Self::Unknown(reason) => (None, None, Some(reason)),
        };
        vec![json!({ "old_in_new": holds, "only_old": document, "reason": reason })]
    }

    fn exit(&self) -> Exit {
        match self {
            Self::Yes => Exit::Done,
            Self::No(..) => Exit::No,
            Self::Unknown(_) => Exit::Failed,
        }
    }
}
