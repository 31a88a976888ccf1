//! `translate`: the pattern that is equivalent to a path.

use pleach_paths::{At, Untranslatable};
use serde_json::{Value, json};

use crate::{Answer, Result, Session, bail, explain::SourceText};

/// A `.pleach` file whose `match result` is the pattern.
pub struct Translation(pub String);

pub fn translate(session: &Session<'_>, xpath: &str, at: Option<&str>) -> Result<Translation> {
    let (argument, at) = (session.xpath(xpath)?, session.at(at, At::Document)?);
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

impl Answer for Translation {
    fn text(&self) -> String {
        self.0.clone()
    }

    fn json(&self) -> Vec<Value> {
        vec![json!({ "source": self.0 })]
    }
}
