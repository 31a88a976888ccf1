//! `plan`: how queries are run, and whether they stream.

use pleach_eval::{Containment, Description, Program, Reading, Strategy};
use pleach_hir::{Origin, words};
use pleach_ir::{Expr, Printer};
use serde_json::{Value, json};

use crate::{Answer, Result, Session, bail, explain::SourceText, results::engine};

/// Each query as it was written, with its plan.
pub struct Plans {
    pub queries: Vec<(String, Description)>,
    /// With a schema, the elements whose content is not looked at in a valid document.
    pub skipped: Option<Vec<String>>,
    pub assumes_valid: bool,
}

/// So many skipped elements are named in a sentence.
const MOST_NAMED: usize = 12;

/// Several are planned as `run` would run them, in one pass.
pub fn plan(
    session: &Session<'_>,
    xpaths: &[String],
    at: Option<&str>,
    assumes_valid: bool,
) -> Result<Plans> {
    let input = &session.env.input;
    if assumes_valid && input.origin == Origin::Unknown {
        bail!("`--assume-valid` needs a schema: name one with `--schema`");
    }
    let (scope, at) = (session.scope(), session.late_at(at)?);
    // A plan does not depend on what the prefixes that a document would bind stand for.
    let mut namespaces = session.env.namespaces.clone();
    if let Some(at) = &at {
        at.name_stand_ins(&mut namespaces);
    }
    let mut program = Program::new(Reading::Subtree);
    program.turn_forward();
    // For each query that the evaluator of XPath 3.1 runs, whether it streams.
    let mut streams = Vec::new();
    for text in xpaths {
        let xpath = session.late::<Expr>(text)?;
        xpath.name_stand_ins(&mut namespaces);
        let whole = at.as_ref().map(|at| at.value.then(&xpath.value));
        let mut expr = whole.unwrap_or_else(|| xpath.value.clone());
        let at = at.as_ref().and_then(|at| at.tree(None));
        let chosen = xpath.tree(None).map(|tree| {
            let tree = pleach_hir::query_tree(at.as_ref(), &tree);
            engine::choose((&expr, &tree), &scope, &namespaces, session.queries(), None)
        });
        let refusal = |it: pleach_xpath::Error| {
            SourceText::argument(&xpath, &namespaces).refusal(it.at, it.to_string())
        };
        let evaluated = chosen.transpose().map_err(refusal)?.flatten();
        streams.push(evaluated.as_ref().map(|it| it.streamed.is_some()));
        if let Some(evaluated) = evaluated {
            expr = evaluated.streamed.map_or_else(Expr::root, |it| it.records);
        }
        if let Err(error) = program.query(&expr, &scope) {
            return Err(SourceText::argument(&xpath, &namespaces).unrunnable(error).into());
        }
    }
    let plans = (0..xpaths.len()).map(|task| {
        let Description { plan, strategy } = program.describe(task, &namespaces);
        match streams[task] {
            None => Description { plan, strategy },
            Some(true) => {
                Description { plan: format!("XPath 3.1, on each node of\n{plan}"), strategy }
            }
            Some(false) => Description {
                plan: "XPath 3.1, on the document node".to_owned(),
                strategy: Strategy::Tree { reason: "it can reach the whole document".to_owned() },
            },
        }
    });
    let queries = xpaths.iter().cloned().zip(plans).collect();
    let skipped = (input.origin != Origin::Unknown).then(|| {
        program.assume_valid(Containment::new(&input.root, &input.definitions));
        let mut printer = Printer::new(&namespaces);
        program.skipped().iter().map(|it| printer.element_name(it)).collect()
    });
    Ok(Plans { queries, skipped, assumes_valid })
}

impl Answer for Plans {
    fn text(&self) -> String {
        let shown = |it: &Description| format!("{}\n\n{}\n", it.plan, in_words(&it.strategy));
        let skipped =
            self.skipped.as_deref().map(|it| skipping(it, self.assumes_valid)).unwrap_or_default();
        if let [(_, only)] = &self.queries[..] {
            return shown(only) + &skipped;
        }
        let all: String =
            self.queries.iter().map(|(xpath, it)| format!("# {xpath}\n{}\n", shown(it))).collect();
        let count = self.queries.len();
        format!("{all}⊗ The {count} queries are fused: they share a single traversal.\n{skipped}")
    }

    fn json(&self) -> Vec<Value> {
        let object = |(xpath, it): &(String, Description)| {
            let mut object = as_json(xpath, &it.plan, &it.strategy);
            if self.assumes_valid {
                object["skips"] = json!(self.skipped);
            }
            object
        };
        self.queries.iter().map(object).collect()
    }
}

fn skipping(elements: &[String], assumes_valid: bool) -> String {
    let mut names: Vec<_> = elements.iter().take(MOST_NAMED).map(|it| format!("`{it}`")).collect();
    names.extend(
        (elements.len() > MOST_NAMED).then(|| format!("{} more", elements.len() - MOST_NAMED)),
    );
    match (words::list(&names, "and"), assumes_valid) {
        (_, true) if names.is_empty() => {
            "Skips nothing: each element may hold something that is needed.\n".to_owned()
        }
        (_, false) if names.is_empty() => String::new(),
        (names, true) => format!("Skips the content of {names}.\n"),
        (names, false) => format!("With `--assume-valid`, it would skip the content of {names}.\n"),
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
