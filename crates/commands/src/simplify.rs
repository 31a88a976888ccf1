//! `simplify`: a simpler path, proved equal.

use pleach_ir::{Expr, Part, Printer};
use pleach_paths::{At, Simplified};
use serde_json::{Value, json};

use crate::{Answer, Exit, Remark, Result, Session, bail};

pub enum Simplification {
    Path(String),
    /// A `.pleach` file, where only a pattern can do without reverse axes.
    Pattern(String),
    /// The simplest path that was found, which still has reverse axes.
    NotForward(String),
}

/// With `forward`, the reverse axes are to go.
pub fn simplify(
    session: &Session<'_>,
    xpath: &str,
    at: Option<&str>,
    forward: bool,
) -> Result<Simplification> {
    let (argument, at) = (session.argument::<Expr>(xpath)?, session.at(at, At::Anywhere)?);
    let (db, env, expr) = (&session.db, &session.env, &argument.value);
    session.tell_dead_steps(&at, &argument);
    if !Part::Expr(expr).is_printable() {
        bail!(
            "`simplify` works on XPath 1.0 and the additions that Pleach runs, and this has more of XPath 3.1"
        );
    }
    let print = |simpler| Printer::new(&env.namespaces).expr(&simpler);
    Ok(match env.analyze(db, |it| it.simplify(&at, expr, forward)) {
        Simplified::Path(simpler) => Simplification::Path(print(simpler)),
        Simplified::Pattern(described) => {
            session.cx.note("XPath cannot say this with forward axes alone, but a pattern can");
            Simplification::Pattern(session.source_file(described))
        }
        Simplified::NotForward(simpler) => {
            session.cx.tell(Remark::error(
                "reverse axes remain: the path looks above or before its context node, or has a condition that the analysis does not model",
            ));
            Simplification::NotForward(print(simpler))
        }
    })
}

impl Answer for Simplification {
    fn text(&self) -> String {
        let (Self::Path(text) | Self::Pattern(text) | Self::NotForward(text)) = self;
        format!("{}\n", text.trim_end())
    }

    fn json(&self) -> Vec<Value> {
        vec![match self {
            Self::Path(path) | Self::NotForward(path) => json!({ "path": path, "source": null }),
            Self::Pattern(source) => json!({ "path": null, "source": source }),
        }]
    }

    fn exit(&self) -> Exit {
        if matches!(self, Self::NotForward(_)) { Exit::Failed } else { Exit::Done }
    }
}
