//! Diagnostics as a SARIF 2.1.0 log. Section numbers are the OASIS standard's.

use std::{
    fmt::Write,
    path::{MAIN_SEPARATOR, Path},
};

use pleach_hir::{Code, Fix, Location, Severity};
use serde_json::{Value, json};

use super::lines::{Files, Position};
use crate::{Context, Report, manual};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const BASE: &str = "%SRCROOT%";

pub(super) fn log(cx: Context<'_>, results: Vec<Value>, is_complete: bool) -> Value {
    let rules = Code::ALL.iter().map(|&code| {
        let (section, mut help) =
            (manual::section(code), message(manual::plain_section(code).trim_end()));
        help["markdown"] = section.as_str().into();
        json!({
            "id": code.name(),
            "shortDescription": message(code.summary()),
            "fullDescription": message(section.lines().next().unwrap_or(code.summary())),
            "help": help,
            "defaultConfiguration": { "level": level(code.severity()) },
        })
    });
    // 3.14.14: a base ends in exactly one slash.
    let base = format!("{}/", uri(cx.folder).trim_end_matches('/'));
    let run = json!({
        "tool": { "driver": {
            "name": "Pleach",
            "version": env!("CARGO_PKG_VERSION"),
            "rules": rules.collect::<Value>(),
        }},
        "invocations": [{ "executionSuccessful": is_complete }],
        "columnKind": "unicodeCodePoints",
        "newlineSequences": ["\r\n", "\n", "\r"],
        "results": results,
        "originalUriBaseIds": { BASE: { "uri": base } },
    });
    json!({ "$schema": SCHEMA, "version": "2.1.0", "runs": [run] })
}

pub(super) fn result(cx: Context<'_>, report: &Report, files: &Files) -> Value {
    let diagnostic = &report.diagnostic;
    let mut result = json!({
        "ruleId": diagnostic.code.name(),
        "ruleIndex": diagnostic.code as usize,
        "level": level(diagnostic.severity),
        "message": message(&diagnostic.full_message()),
        "locations": [{ "physicalLocation": physical(cx, &diagnostic.location, files) }],
    });
    if let Some(fingerprint) = report.fingerprint {
        result["partialFingerprints"] = json!({ "pleach/v1": fingerprint.to_string() });
    }
    if let Some(keys) = &report.keys {
        result["properties"] = keys.clone();
    }
    if !diagnostic.related.is_empty() {
        let related = diagnostic.related.iter().enumerate().map(|(id, (location, text))| {
            json!({ "id": id, "physicalLocation": physical(cx, location, files), "message": message(text) })
        });
        result["relatedLocations"] = related.collect();
    }
    // Services apply fixes in bulk, so those that change the meaning are left to the message.
    let fixes = diagnostic.fixes.iter().filter(|fix| fix.preferred && !fix.edits.is_empty());
    let fixes: Vec<Value> = fixes.map(|it| fix(cx, it, &diagnostic.location, files)).collect();
    if !fixes.is_empty() {
        result["fixes"] = fixes.into();
    }
    result
}

fn fix(cx: Context<'_>, fix: &Fix, place: &Location, files: &Files) -> Value {
    let line_end = if files.lines(&place.path).text.contains("\r\n") { "\r\n" } else { "\n" };
    let replacements = fix.edits.iter().map(|(range, text)| {
        let deleted = region(&Location::new(place.path.clone(), *range), files);
        let text = text.replace("\r\n", "\n").replace('\n', line_end);
        json!({ "deletedRegion": deleted, "insertedContent": { "text": text } })
    });
    json!({
        "description": message(&fix.title),
        "artifactChanges": [{
            "artifactLocation": artifact(cx, &place.path),
            "replacements": replacements.collect::<Value>(),
        }],
    })
}

/// 3.11.5 and 3.11.6: braces would be read as placeholders, and `[1](2)` as a link.
fn message(text: &str) -> Value {
    let mut text = text.replace('{', "{{").replace('}', "}}");
    // Brackets may stand bare, unless they look like a link or like an escape.
    if ["](", r"\[", r"\]", r"\\"].iter().any(|it| text.contains(it)) {
        text = text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]");
    }
    json!({ "text": text })
}

fn level(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Hint => "note",
    }
}

fn physical(cx: Context<'_>, location: &Location, files: &Files) -> Value {
    json!({ "artifactLocation": artifact(cx, &location.path), "region": region(location, files) })
}

fn region(location: &Location, files: &Files) -> Value {
    let lines = files.lines(&location.path);
    // 3.30.2: a final line end starts no further line, and counts among the columns of its own.
    let position = |offset| match lines.text.strip_suffix('\n') {
        Some(rest) if offset == lines.text.len() => {
            let last = lines.position(rest.len());
            Position { column: last.column + 1, ..last }
        }
        _ => lines.position(offset),
    };
    let bytes = lines.bytes(location.range);
    let (start, end) = (position(bytes.start), position(bytes.end));
    json!({
        "startLine": start.line,
        "startColumn": start.column,
        "endLine": end.line,
        "endColumn": end.column,
    })
}

/// 3.10.2: a path has no `.` and no `..`.
fn artifact(cx: Context<'_>, path: &Path) -> Value {
    let path = cx.system.normalize(path);
    match path.strip_prefix(cx.folder).unwrap_or(&path) {
        path if path.is_absolute() => json!({ "uri": uri(path) }),
        path => json!({ "uri": uri(path), "uriBaseId": BASE }),
    }
}

/// 3.10.1: a URI reference as RFC 3986 has it.
fn uri(path: &Path) -> String {
    let bytes = path.as_os_str().as_encoded_bytes();
    let mut uri = String::from(match bytes {
        _ if path.is_relative() => "",
        // A share on Windows starts with its host.
        [b'\\', b'\\', ..] => "file:",
        [b'/', ..] => "file://",
        _ => "file:///",
    });
    for &byte in bytes {
        let byte = if char::from(byte) == MAIN_SEPARATOR { b'/' } else { byte };
        let plain = byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte);
        if plain || (byte == b':' && path.is_absolute()) {
            uri.push(char::from(byte));
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}
