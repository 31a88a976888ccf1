//! `plan`: how queries are run, and whether they stream.

use pleach_eval::{Description, Program, Reading, Strategy};
use pleach_hir::words;
use serde_json::{Value, json};

use crate::{Answer, Result, Session, explain::SourceText};

/// Each query as it was written, with its plan.
pub struct Plans(pub Vec<(String, Description)>);

/// Several are planned as `run` would run them, in one pass.
pub fn plan(session: &Session<'_>, xpaths: &[String], at: Option<&str>) -> Result<Plans> {
    let (scope, at) = (session.scope(), session.late_at(at)?);
    // A plan does not depend on what the prefixes that a document would bind stand for.
    let mut namespaces = session.env.namespaces.clone();
    if let Some(at) = &at {
        at.name_stand_ins(&mut namespaces);
    }
    let mut program = Program::new(Reading::Subtree);
    program.turn_forward();
    for text in xpaths {
        let xpath = session.late_xpath(text)?;
        xpath.name_stand_ins(&mut namespaces);
        let whole = at.as_ref().map(|at| at.value.then(&xpath.value));
        if let Err(error) = program.query(whole.as_ref().unwrap_or(&xpath.value), &scope) {
            return Err(SourceText::argument(&xpath, &namespaces).unrunnable(error).into());
        }
    }
    let plans = (0..xpaths.len()).map(|task| program.describe(task, &namespaces));
    Ok(Plans(xpaths.iter().cloned().zip(plans).collect()))
}

impl Answer for Plans {
    fn text(&self) -> String {
        let shown = |it: &Description| format!("{}\n\n{}\n", it.plan, in_words(&it.strategy));
        if let [(_, only)] = &self.0[..] {
            return shown(only);
        }
        let all: String =
            self.0.iter().map(|(xpath, it)| format!("# {xpath}\n{}\n", shown(it))).collect();
        format!("{all}⊗ The {} queries are fused: they share a single traversal.\n", self.0.len())
    }

    fn json(&self) -> Vec<Value> {
        self.0.iter().map(|(xpath, it)| as_json(xpath, &it.plan, &it.strategy)).collect()
    }
}

fn in_words(strategy: &Strategy) -> String {
    match strategy {
        Strategy::Stream { held } if held.is_empty() => "Streams: it holds no subtree.".to_owned(),
        Strategy::Stream { held } => {
            let held: Vec<_> = held.iter().map(|test| format!("`{test}`")).collect();
            format!("Streams: it holds one {} at a time.", words::list(&held, "or"))
        }
        Strategy::Tree { reason } => {
            format!("Does not stream: {reason}.\nOnly the nodes that it can reach are kept.")
        }
    }
}

fn as_json(xpath: &str, plan: &str, strategy: &Strategy) -> Value {
    let (holds, reason) = match strategy {
        Strategy::Stream { held } => (Some(held), None),
        Strategy::Tree { reason } => (None, Some(reason)),
    };
    json!({ "query": xpath, "plan": plan, "streams": reason.is_none(), "holds": holds, "reason": reason })
}
