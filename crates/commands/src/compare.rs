//! `compare`: whether each of two paths is contained in the other.

use pleach_hir::{Origin, Verdict, words};
use pleach_ir::Expr;
use pleach_paths::{At, columns};
use serde_json::{Value, json};

use crate::{Answer, Exit, Result, Session};

pub struct Comparison {
    /// Is there a document in which only the left path selects some node?
    pub only_left: Verdict,
    pub only_right: Verdict,
    /// The paths have binders, so it is their rows that were compared.
    pub is_of_rows: bool,
    pub origin: Origin,
    /// Why a verdict is unknown, if one is.
    pub cause: String,
}

pub fn compare(
    session: &Session<'_>,
    left: &str,
    right: &str,
    at: Option<&str>,
) -> Result<Comparison> {
    let (left, right) = (session.argument::<Expr>(left)?, session.argument::<Expr>(right)?);
    let (db, env, at) = (&session.db, &session.env, session.at(at, At::Anywhere)?);
    for side in [&left, &right] {
        session.require_nodes(side, "`compare` needs nodes")?;
        session.tell_dead_steps(&at, side);
    }
    let mut verdicts =
        [(&left, &right), (&right, &left)].map(|(a, b)| env.only_left(db, &at, &a.value, &b.value));
    let mut cause = String::new();
    if verdicts.iter().any(|it| is_contained(it).is_none()) {
        let (constructs, is_refused) =
            env.analyze(db, |it| it.unmodelled(&at, &left.value, &right.value));
        for verdict in verdicts.iter_mut().filter(|it| is_refused && **it == Verdict::TooComplex) {
            *verdict = Verdict::Unknown;
        }
        let constructs: Vec<_> = constructs.iter().map(|it| it.to_string()).collect();
        cause = if constructs.is_empty() {
            "the example that was found is not valid, as the analysis does not model all of the schema, such as its datatypes and keys".to_owned()
        } else {
            format!("the analysis does not model {}", words::list(&constructs, "or"))
        };
    }
    let [only_left, only_right] = verdicts;
    Ok(Comparison {
        only_left,
        only_right,
        cause,
        is_of_rows: [&left, &right].iter().any(|side| !columns(&side.value).is_empty()),
        origin: env.input.origin,
    })
}

impl Answer for Comparison {
    fn text(&self) -> String {
        let Comparison { only_left, only_right, is_of_rows, origin, cause } = self;
        let rows = if *is_of_rows { " (as rows, up to the names of the variables)" } else { "" };
        let samples = if *origin == Origin::Samples { ", as far as the samples show" } else { "" };
        let (left, right) =
            (explain("left", only_left, cause), explain("right", only_right, cause));
        format!("{}{rows}{samples}.\n{left}{right}", headline(only_left, only_right))
    }

    fn json(&self) -> Vec<Value> {
        let mut object = json!({
            "left_in_right": is_contained(&self.only_left),
            "right_in_left": is_contained(&self.only_right),
            "only_left": witness(&self.only_left),
            "only_right": witness(&self.only_right),
        });
        if [&self.only_left, &self.only_right].contains(&&Verdict::Unknown) {
            object["unknown"] = self.cause.as_str().into();
        }
        vec![object]
    }

    fn exit(&self) -> Exit {
        match (is_contained(&self.only_left), is_contained(&self.only_right)) {
            (Some(true), Some(true)) => Exit::Done,
            (Some(false), _) | (_, Some(false)) => Exit::No,
            _ => Exit::Failed,
        }
    }
}

fn is_contained(only_here: &Verdict) -> Option<bool> {
    match only_here {
        Verdict::Impossible => Some(true),
        Verdict::Found(_) => Some(false),
        Verdict::Unknown | Verdict::TooComplex => None,
    }
}

fn headline(only_left: &Verdict, only_right: &Verdict) -> &'static str {
    match (is_contained(only_left), is_contained(only_right)) {
        (Some(true), Some(true)) => "The paths are equal",
        (Some(true), Some(false)) => {
            "The left path is contained in the right one, which selects more"
        }
        (Some(false), Some(true)) => {
            "The right path is contained in the left one, which selects more"
        }
        (Some(false), Some(false)) => "Neither path is contained in the other",
        (Some(true), None) => "The left path is contained in the right one",
        (None, Some(true)) => "The right path is contained in the left one",
        (Some(false), None) | (None, Some(false)) => "The paths differ",
        (None, None) => "It is unknown whether the paths are equal",
    }
}

fn explain(side: &str, only_here: &Verdict, cause: &str) -> String {
    let unknown = |why| format!("\nWhether the {side} path selects more is unknown: {why}.\n");
    match only_here {
        Verdict::Impossible => String::new(),
        Verdict::Unknown => unknown(cause),
        Verdict::TooComplex => unknown("the work limit was reached, and `--max-work` raises it"),
        Verdict::Found(witness) => {
            let from = if witness.context == "/" {
                String::new()
            } else {
                format!(", from {},", witness.context)
            };
            format!(
                "\nOnly the {side} path {}{from} in\n{}\n",
                witness.result(str::to_owned),
                witness.document.trim_end()
            )
        }
    }
}

fn witness(verdict: &Verdict) -> Value {
    match verdict {
        Verdict::Found(it) => {
            let mut object =
                json!({ "document": it.document, "context": it.context, "node": it.node });
            if !it.row.is_empty() {
                object["row"] = it.row.iter().map(|(name, node)| (&**name, &**node)).collect();
            }
            object
        }
        _ => Value::Null,
    }
}
