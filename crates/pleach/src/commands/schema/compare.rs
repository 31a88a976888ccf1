//! `pleach schema compare`

mod decide;
mod local;
#[cfg(test)]
mod tests;

use std::io::{self, Write};

use anyhow::Result;
use serde_json::json;

use self::decide::{Answer, decide};
use crate::{exit::Exit, flags::Format, schemas::Given};

pub(super) fn run(old: &Given, new: &Given, budget: u64, format: Format) -> Result<Exit> {
    let answer = decide(old, new, budget);
    let mut out = io::stdout().lock();
    match (format, &answer) {
        (Format::Human, Answer::Yes) => {
            writeln!(out, "The new schema accepts every document that the old one does.")?
        }
        (Format::Human, Answer::No(document, reason)) => {
            writeln!(out, "The new schema refuses this document, which the old one accepts:\n")?;
            writeln!(out, "{}\n\nIt says: {reason}", document.trim_end())?;
        }
        (Format::Human, Answer::Unknown(reason)) => {
            writeln!(
                out,
                "It is unknown whether the new schema accepts every old document: {reason}."
            )?;
        }
        (Format::Json, _) => {
            let (holds, document, reason) = match &answer {
                Answer::Yes => (Some(true), None, None),
                Answer::No(document, reason) => (Some(false), Some(document), Some(reason)),
                Answer::Unknown(reason) => (None, None, Some(reason)),
            };
            writeln!(
                out,
                "{}",
                json!({ "old_in_new": holds, "only_old": document, "reason": reason })
            )?;
        }
    }
    Ok(match answer {
        Answer::Yes => Exit::Done,
        Answer::No(..) => Exit::No,
        Answer::Unknown(_) => Exit::Failed,
    })
}
