//! `translate`: the pattern that is equivalent to a path, and the path for a pattern.

use pleach_ir::{Expr, Printer};
use pleach_paths::{At, NoPath, Untranslatable};
use serde_json::{Value, json};

use crate::{Answer, Remark, Result, Session, bail, explain::SourceText};

/// A `.pleach` file whose `match result` is the pattern.
pub struct Translation(pub String);

pub fn translate(session: &Session<'_>, xpath: &str, at: Option<&str>) -> Result<Translation> {
    let (argument, at) = (session.argument::<Expr>(xpath)?, session.at(at, At::Document)?);
    match session.env.analyze(&session.db, |it| it.translate(&at, &argument.value)) {
        Ok(described) => Ok(Translation(session.source_file(described))),
        Err(Untranslatable::TooComplex) => {
            bail!("the work limit was reached; `--max-work` raises it")
        }
        Err(Untranslatable::Construct(id, construct)) => {
            let message = format!("no pattern can say this, as it holds {construct}");
            Err(SourceText::argument(&argument, &session.env.namespaces)
                .refusal(id, message)
                .into())
        }
    }
}

/// A path, and the prefixes in it that nobody has bound, each with its namespace.
pub struct PathTranslation {
    pub path: String,
    pub prefixes: Vec<(String, String)>,
}

/// `source` is a pattern, or stands for a `match`: see [`Session::matched`].
pub fn to_path(session: &mut Session<'_>, source: &str) -> Result<PathTranslation> {
    let (pattern, env) = session.matched(source)?;
    let mut printer = Printer::new(&env.namespaces);
    let path = match env.analyze(&session.db, |it| it.to_path(&pattern)) {
        Ok(path) => printer.expr(&path),
        Err(NoPath::NoVariable) => {
            bail!("this pattern binds no variable: mark what to select with `as x`")
        }
        Err(NoPath::Part(part, why)) => {
            bail!("no path was found: `{}` {why}", printer.pattern(&part))
        }
        Err(NoPath::TooLong) => bail!(
            "no path was found: one for `{}` would be too long to read",
            printer.pattern(&pattern)
        ),
        Err(NoPath::Unproved) => {
            bail!("no path was found that is proved equal to `{}`", printer.pattern(&pattern))
        }
        Err(NoPath::TooComplex) => bail!("the work limit was reached; `--max-work` raises it"),
    };
    let prefixes: Vec<_> =
        printer.invented().iter().map(|it| (it.0.to_string(), it.1.to_string())).collect();
    for (prefix, uri) in &prefixes {
        session.cx.tell(Remark::note(format!("the path needs `-n {prefix}={uri}`")));
    }
    Ok(PathTranslation { path, prefixes })
}

impl Answer for PathTranslation {
    fn text(&self) -> String {
        format!("{}\n", self.path)
    }

    fn json(&self) -> Vec<Value> {
        let mut object = json!({ "path": self.path });
        if !self.prefixes.is_empty() {
            object["namespaces"] = self.prefixes.iter().map(|it| (&*it.0, &*it.1)).collect();
        }
        vec![object]
    }
}

impl Answer for Translation {
    fn text(&self) -> String {
        self.0.clone()
    }

    fn json(&self) -> Vec<Value> {
        vec![json!({ "source": self.0 })]
    }
}
