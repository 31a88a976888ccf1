//! Diagnostics as a SARIF 2.1.0 log. Section numbers are the OASIS standard's.

use std::{env, fmt::Write, path::Path};

use pleach_hir::{Code, Diagnostic, Fix, Location, Severity};
use serde_json::{Value, json};

use super::{display_path, lines::Files};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const BASE: &str = "%SRCROOT%";

pub(super) fn log(results: Vec<Value>) -> Value {
    let rules = Code::ALL.iter().map(|code| {
        json!({
            "id": code.name(),
            "shortDescription": { "text": code.summary() },
            "defaultConfiguration": { "level": level(code.severity()) },
        })
    });
    let mut run = json!({
        "tool": { "driver": {
            "name": "Pleach",
            "version": env!("CARGO_PKG_VERSION"),
            "rules": rules.collect::<Value>(),
        }},
        "columnKind": "unicodeCodePoints",
        "newlineSequences": ["\r\n", "\n", "\r"],
        "results": results,
    });
    if let Ok(here) = env::current_dir() {
        // 3.14.14: a base ends in exactly one slash.
        let uri = format!("{}/", uri(&here).trim_end_matches('/'));
        run["originalUriBaseIds"] = json!({ BASE: { "uri": uri } });
    }
    json!({ "$schema": SCHEMA, "version": "2.1.0", "runs": [run] })
}

pub(super) fn result(diagnostic: &Diagnostic, files: &Files) -> Value {
    let mut result = json!({
        "ruleId": diagnostic.code.name(),
        "ruleIndex": diagnostic.code as usize,
        "level": level(diagnostic.severity),
        "message": message(&diagnostic.full_message()),
        "locations": [{ "physicalLocation": physical(&diagnostic.location, files) }],
    });
    if !diagnostic.related.is_empty() {
        let related = diagnostic.related.iter().enumerate().map(|(id, (location, text))| {
            json!({ "id": id, "physicalLocation": physical(location, files), "message": message(text) })
        });
        result["relatedLocations"] = related.collect();
    }
    // Services apply fixes in bulk, so those that change the meaning are left to the message.
    let fixes = diagnostic.fixes.iter().filter(|fix| fix.preferred && !fix.edits.is_empty());
    let fixes: Vec<Value> = fixes.map(|it| fix(it, &diagnostic.location, files)).collect();
    if !fixes.is_empty() {
        result["fixes"] = fixes.into();
    }
    result
}

fn fix(fix: &Fix, place: &Location, files: &Files) -> Value {
    let replacements = fix.edits.iter().map(|(range, text)| {
        let deleted = region(&Location::new(place.path.clone(), *range), files);
        json!({ "deletedRegion": deleted, "insertedContent": { "text": text } })
    });
    json!({
        "description": message(&fix.title),
        "artifactChanges": [{
            "artifactLocation": artifact(&place.path),
            "replacements": replacements.collect::<Value>(),
        }],
    })
}

/// 3.11.5 and 3.11.6: braces would be read as placeholders, and `[1](2)` as a link.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}").replace("](", "\\](") })
}

fn level(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Hint => "note",
    }
}

fn physical(location: &Location, files: &Files) -> Value {
    json!({ "artifactLocation": artifact(&location.path), "region": region(location, files) })
}

fn region(location: &Location, files: &Files) -> Value {
    let (start, end) = files.positions(location);
    json!({
        "startLine": start.line,
        "startColumn": start.column,
        "endLine": end.line,
        "endColumn": end.column,
    })
}

fn artifact(path: &Path) -> Value {
    let shown = display_path(path);
    match Path::new(&shown) {
        path if path.is_absolute() => json!({ "uri": uri(path) }),
        path => json!({ "uri": uri(path), "uriBaseId": BASE }),
    }
}

/// 3.10.1: a URI reference as RFC 3986 has it.
fn uri(path: &Path) -> String {
    let text = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let mut uri = match (path.is_absolute(), text.starts_with('/')) {
        (true, true) => "file://".to_owned(),
        (true, false) => "file:///".to_owned(),
        (false, _) => String::new(),
    };
    for byte in text.bytes() {
        let plain = byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte);
        if plain || (byte == b':' && path.is_absolute()) {
            uri.push(char::from(byte));
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}
