//! The `pleach` section of the client's settings.

use pleach_ide::{HoverOptions, InlayOptions};
use serde_json::Value;
use tower_lsp_server::ls_types::Registration;

pub(crate) const SECTION: &str = "pleach";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    pub(crate) hover: HoverOptions,
    pub(crate) inlay_hints: InlayOptions,
    pub(crate) code_lens: bool,
}

impl Settings {
    /// Reads the section, or an object that holds it. A missing or ill-typed value is the default.
    pub(crate) fn read(json: &Value) -> Settings {
        let section = json.get(SECTION).unwrap_or(json);
        let flag = |pointer| section.pointer(pointer).and_then(Value::as_bool).unwrap_or(true);
        let max_length = section.pointer("/inlayHints/maxLength").and_then(Value::as_u64);
        Settings {
            hover: HoverOptions { translation: flag("/hover/translation") },
            inlay_hints: InlayOptions {
                results: flag("/inlayHints/results"),
                variables: flag("/inlayHints/variables"),
                max_length: max_length.map_or(40, |length| length.max(1) as usize),
            },
            code_lens: flag("/codeLens/enable"),
        }
    }
}

pub(crate) fn registration() -> Registration {
    Registration {
        id: "settings".to_owned(),
        method: "workspace/didChangeConfiguration".to_owned(),
        register_options: None,
    }
}
