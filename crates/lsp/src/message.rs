//! What the client sends, mended where the library would refuse it. A refused edit is never sent
//! again, and from then on the server would have another text than the editor.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::Value;
use tower_lsp_server::jsonrpc::{Error, Id, Request, Response};

pub(crate) enum Message {
    /// Or a notification, which has no id.
    Request(Request),
    Response(Response),
    Malformed(Id, Error),
}

impl Message {
    pub(crate) fn read(body: &[u8]) -> Message {
        let parsed = serde_json::from_slice::<Value>(body);
        let Ok(mut json) = parsed.or_else(|_| serde_json::from_str(&as_unicode(body))) else {
            return Message::Malformed(Id::Null, Error::parse_error());
        };
        let id = Id::deserialize(&json["id"]).unwrap_or(Id::Null);
        let is_response = json.get("method").is_none()
            && json.get("params").is_none()
            && (id != Id::Null || json.get("error").is_some());
        // A response is never answered: its id is one of ours, and means nothing to the client.
        if is_response {
            let outcome = match &json["error"] {
                Value::Null => Ok(json["result"].clone()),
                error => Err(Error::deserialize(error).unwrap_or(Error::internal_error())),
            };
            return Message::Response(Response::from_parts(id, outcome));
        }
        if !json["method"].is_string() {
            return Message::Malformed(id, Error::invalid_request());
        }
        mend(&mut json);
        serde_json::from_value(json)
            .map_or(Message::Malformed(id, Error::invalid_request()), Message::Request)
    }
}

/// With U+FFFD for each stray byte, and for each half of a surrogate pair that lacks the other.
/// An editor's buffer can hold both, and a Rust string neither.
fn as_unicode(body: &[u8]) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let json = String::from_utf8_lossy(body);
    let (mut mended, mut rest) = (String::new(), &*json);
    while let Some(at) = rest.find('\\') {
        let (before, escape) = rest.split_at(at);
        let (length, replacement) = match unit(escape) {
            Some(0xD800..0xDC00) if matches!(unit(&escape[6..]), Some(0xDC00..0xE000)) => {
                (12, None)
            }
            Some(0xD800..0xE000) => (6, Some("\u{fffd}")),
            _ => (escape.ceil_char_boundary(2), None),
        };
        mended.extend([before, replacement.unwrap_or(&escape[..length])]);
        rest = &escape[length..];
    }
    mended + rest
}

fn mend(json: &mut Value) {
    match json {
        Value::Array(items) => items.iter_mut().for_each(mend),
        Value::Object(fields) => {
            for (key, field) in fields {
                match (key.as_str(), &*field) {
                    ("uri" | "rootUri", Value::String(uri)) => *field = escaped(uri).into(),
                    // Some clients write "the end" as the largest number that they have.
                    ("line" | "character", Value::Number(number)) => {
                        *field = (number.as_f64().unwrap_or_default() as u32).into();
                    }
                    _ => mend(field),
                }
            }
        }
        _ => {}
    }
}

/// Some clients leave `[`, `é` or `%` as it is in a file's name.
fn escaped(uri: &str) -> String {
    let bytes = uri.as_bytes();
    let is_hex = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_hexdigit);
    let escape = |(at, &byte): (usize, &u8)| {
        let may_stand = match byte {
            b'%' => is_hex(at + 1) && is_hex(at + 2),
            b'#' | b'?' => !uri.starts_with("file:"),
            _ => byte.is_ascii_graphic() && !br#""<>[\]^`{|}"#.contains(&byte),
        };
        if may_stand { Cow::Borrowed(&uri[at..=at]) } else { format!("%{byte:02X}").into() }
    };
    bytes.iter().enumerate().map(escape).collect()
}
