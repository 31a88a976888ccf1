//! Internal to Pleach: the library as a web page asks it.
//!
//! This is a host, like the command and the server, and has no analysis of its own. It keeps the
//! page's files in memory, and answers each request in JSON. `editors/playground/src/protocol.ts`
//! gives the shapes of both.

mod answers;
mod offsets;
mod project;
#[cfg(test)]
mod tests;

use serde::Deserialize;
use serde_json::Value;

use crate::{
    answers::Snapshot,
    project::{Project, Upload},
};

#[derive(Default)]
pub struct Playground {
    project: Project,
}

#[derive(Deserialize)]
#[serde(tag = "method", content = "params", rename_all = "camelCase")]
enum Request {
    Update { files: Vec<Upload> },
    Check { file: String },
    Results { file: String },
    Hover(Cursor),
    Complete { cursor: Cursor, trigger: Option<char> },
    Definition(Cursor),
    View { cursor: Cursor, kind: answers::Page },
}

/// The offset counts UTF-16 code units, as do all that the page sends or gets.
#[derive(Deserialize)]
struct Cursor {
    file: String,
    offset: u32,
}

impl Playground {
    /// Panics if the request is malformed, which is a bug in the page.
    pub fn answer(&mut self, request: &str) -> String {
        let request = serde_json::from_str(request).expect("a malformed request");
        let snapshot = Snapshot::of;
        let answer = match request {
            Request::Update { files } => {
                self.project.update(files);
                Value::Null
            }
            Request::Check { file } => snapshot(&self.project).check(&file),
            Request::Results { file } => snapshot(&self.project).results(&file),
            Request::Hover(cursor) => snapshot(&self.project).hover(&cursor).into(),
            Request::Complete { cursor, trigger } => {
                snapshot(&self.project).complete(&cursor, trigger).into()
            }
            Request::Definition(cursor) => snapshot(&self.project).definition(&cursor).into(),
            Request::View { cursor, kind } => snapshot(&self.project).view(&cursor, kind),
        };
        answer.to_string()
    }
}

#[cfg(target_family = "wasm")]
mod exports {
    use std::cell::RefCell;

    use wasm_bindgen::prelude::wasm_bindgen;

    thread_local! {
        static PLAYGROUND: RefCell<super::Playground> = RefCell::default();
    }

    /// Nothing unwinds here, so a panic leaves by an exception, and the page drops the instance.
    #[wasm_bindgen(start)]
    fn start() {
        std::panic::set_hook(Box::new(|panic| wasm_bindgen::throw_str(&panic.to_string())));
    }

    #[wasm_bindgen]
    pub fn answer(request: &str) -> String {
        PLAYGROUND.with_borrow_mut(|playground| playground.answer(request))
    }
}
