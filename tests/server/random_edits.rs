//! After any edits, with requests cancelled in between, the answers are those of a fresh server.

use serde_json::{Value, json};

use super::{
    Editor, capable,
    client::{Client, place},
    connect, range, with,
};

const LIBRARY: &str = "namespace p = 'urn:p'
## A name.
type Name = name{first{text}, last{text}}
pattern Who = person{Name as who, any}
query tels = //tel
";

const MAIN: &str = "import 'lib.pleach'
schema book = 'contacts.dtd'
input book.contacts
sample 'contacts.xml'
query a = //person[tel/@kind = 'home']/nmae
query b = count($tels | //email[?e])
match m = contacts{any, Who, any}
rule r = tel[?t] -> phone[?t]
assert typeof(m.who) <: Name
";

const PIECES: &str = "/ // [ ] ( ) { } @ $ , | * ' \" = .. é 😀 \n \r\n \r # (: :) &lt; < > p:a Name \
    Who tel person name $tels not( [?x] \nquery\tz\t=\t//tel \ntype\tName\t=\ta{} \ninput\tName\n";

pub(super) const AT_A_PLACE: [&str; 9] = [
    "hover",
    "typeDefinition",
    "definition",
    "completion",
    "signatureHelp",
    "references",
    "documentHighlight",
    "prepareRename",
    "rename",
];

pub(super) const OF_THE_WHOLE: [&str; 9] = [
    "documentSymbol",
    "foldingRange",
    "semanticTokens/full",
    "inlayHint",
    "documentLink",
    "codeLens",
    "codeAction",
    "formatting",
    "selectionRange",
];

/// The line and UTF-16 column of an offset.
fn position(text: &str, offset: usize) -> (usize, usize) {
    let before = text[..offset].replace("\r\n", "\n").replace('\r', "\n");
    (before.matches('\n').count(), before.rsplit('\n').next().unwrap().encode_utf16().count())
}

/// An offset that is neither inside a character nor inside a line end.
fn boundary(text: &str, offset: usize) -> usize {
    let offset = text.floor_char_boundary(offset);
    offset - usize::from(text[..offset].ends_with('\r') && text[offset..].starts_with('\n'))
}

/// Parameters that suit every request.
pub(super) fn params(uri: &str, at: (usize, usize)) -> Value {
    let (place, end) = (place(uri, at), (at.0 + 3, 0));
    let more = json!({
        "range": range(at, end),
        "newName": "renamed",
        "positions": [place["position"]],
        "context": {
            "includeDeclaration": true, "diagnostics": [], "triggerKind": 1, "isRetrigger": false,
        },
        "options": { "tabSize": 2, "insertSpaces": true },
    });
    with(place, more)
}

fn answers(client: &mut Client, uri: &str, text: &str) -> Vec<(String, Value)> {
    let places = (0..text.len()).step_by(37).map(|offset| position(text, boundary(text, offset)));
    let questions = places.flat_map(|at| AT_A_PLACE.map(|method| (method, at)));
    let mut all = Vec::new();
    for (method, at) in questions.chain(OF_THE_WHOLE.map(|method| (method, (0, 0)))) {
        let id = client.ask(&format!("textDocument/{method}"), params(uri, at));
        let mut answer = client.answer(&id);
        assert!(is_tolerable(&answer), "{method} at {at:?}: {answer} in\n{text}");
        answer["id"].take();
        forget_versions(&mut answer);
        all.push((format!("{method} at {at:?}"), answer));
    }
    all
}

/// An edit carries its document's version, which a fresh server counts anew.
fn forget_versions(json: &mut Value) {
    match json {
        Value::Array(items) => items.iter_mut().for_each(forget_versions),
        Value::Object(fields) => {
            fields.remove("version");
            fields.values_mut().for_each(forget_versions);
        }
        _ => {}
    }
}

/// A result, a refusal, or news that the request was cancelled or outdated: never a panic.
pub(super) fn is_tolerable(answer: &Value) -> bool {
    matches!(answer["error"]["code"].as_i64(), None | Some(-32803 | -32801 | -32800))
}

fn run(seed: u64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut editor = Editor::new(capable());
    let stylesheet = editor.project.read("cards.xsl");
    let files = [("lib.pleach", LIBRARY), ("main.pleach", MAIN), ("cards.xsl", &stylesheet)];
    let mut files = files.map(|(name, text)| (editor.open_with(name, text), text.to_owned()));
    let (client, pieces) = (&mut editor.client, Vec::from_iter(PIECES.split(' ')));

    let mut pending = Vec::new();
    for _ in 0..60 {
        let (uri, text) = &mut files[random.usize(..3)];
        let start = boundary(text, random.usize(..=text.len()));
        let end = boundary(text, start + random.usize(..4)).max(start);
        let piece = random.choice(&pieces).unwrap();
        let (from, to, old) = (position(text, start), position(text, end), text.clone());
        client.edit(uri, from, to, piece);
        text.replace_range(start..end, piece);

        let method = random.choice(AT_A_PLACE.iter().chain(&OF_THE_WHOLE).collect::<Vec<_>>());
        let id = client.ask(&format!("textDocument/{}", method.unwrap()), params(uri, from));
        match random.u8(..4) {
            0 => client.notify("$/cancelRequest", json!({ "id": id })),
            1 => _ = client.diagnostics(uri),
            _ => {}
        }
        pending.push((id, text.clone()));
        // Most edits are taken back, or soon nothing would be left to analyse.
        if random.u8(..5) > 0 {
            client.edit(uri, (0, 0), (usize::from(u16::MAX), 0), &old);
            *text = old;
        }
    }
    for (id, text) in pending {
        let answer = client.answer(&id);
        assert!(is_tolerable(&answer), "seed {seed}: {answer} in\n{text}");
    }

    let mut fresh = connect(&editor.project, capable());
    files.iter().for_each(|(uri, text)| fresh.open(uri, "", text));
    for (uri, text) in &files {
        // A change of nothing, so that the diagnostics waited for know of the other files.
        let [used, new] = [&mut *client, &mut fresh].map(|client| {
            client.edit(uri, (0, 0), (0, 0), "");
            (client.diagnostics(uri).clone(), answers(client, uri, text))
        });
        assert_eq!(used.0, new.0, "seed {seed}, in\n{text}");
        for (used, new) in used.1.iter().zip(&new.1) {
            assert_eq!(used, new, "seed {seed}, in\n{text}");
        }
    }
    assert!(
        !client.heard.iter().any(|it| it["method"] == "window/logMessage"),
        "{:?}",
        client.heard
    );
}

/// `PLEACH_SEEDS=500` searches further.
#[test]
fn a_used_server_agrees_with_a_fresh_one() {
    let seeds = std::env::var("PLEACH_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    (0..seeds).for_each(run);
}
