//! An editor's end of the protocol. The server's benchmark uses it too.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Write},
    path::Path,
    process::{Child, Command, Stdio},
    sync::mpsc::{self, Receiver},
    thread,
    time::Duration,
};

use serde_json::{Value, json};

/// Only a hung server takes this long.
pub const PATIENCE: Duration = Duration::from_secs(120);

pub struct Client {
    pub process: Child,
    /// The latest `publishDiagnostics` for each URI.
    pub published: HashMap<String, Value>,
    /// The server's other requests and notifications.
    pub heard: Vec<Value>,
    /// The answers that nobody has asked for yet.
    pub answers: Vec<Value>,
    /// What has not been read yet.
    pub messages: Receiver<Value>,
    versions: HashMap<String, u64>,
    requests: u64,
}

pub fn uri(path: &Path) -> String {
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let path = pleach_system::slashed(path);
    let path = match path.strip_prefix("//") {
        Some(share) => share.to_owned(),
        None => format!("/{}", path.trim_start_matches('/')),
    };
    format!("file://{}", String::from_iter(path.bytes().map(escape)))
}

impl Client {
    pub fn spawn(mut command: Command) -> Client {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut output = BufReader::new(process.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        thread::spawn(move || {
            while read(&mut output).is_some_and(|message| sender.send(message).is_ok()) {}
        });
        let (published, heard, answers, versions) = Default::default();
        Client { process, published, heard, answers, messages, versions, requests: 0 }
    }

    /// Returns the server's capabilities.
    pub fn initialize(&mut self, root: &Path, capabilities: Value) -> Value {
        let params =
            json!({ "processId": null, "rootUri": uri(root), "capabilities": capabilities });
        let mut answer = self.request("initialize", params);
        self.notify("initialized", json!({}));
        answer["capabilities"].take()
    }

    pub fn write(&mut self, body: &[u8]) {
        let frame = [format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat();
        self.process.stdin.as_mut().unwrap().write_all(&frame).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({ "method": method, "params": params }));
    }

    /// Sends a request without waiting, and returns its id.
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        self.requests += 1;
        self.send(json!({ "id": self.requests, "method": method, "params": params }));
        self.requests.into()
    }

    /// The whole response, with its result or its error.
    pub fn answer(&mut self, id: &Value) -> Value {
        let place = |client: &Client| client.answers.iter().position(|it| it["id"] == *id);
        self.wait(|client| place(client).is_some());
        self.answers.remove(place(self).unwrap())
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let id = self.ask(method, params);
        let mut answer = self.answer(&id);
        assert_eq!(answer.get("error"), None, "{method} failed");
        answer["result"].take()
    }

    pub fn open(&mut self, uri: &str, language: &str, text: &str) {
        let version = self.next_version(uri);
        let item = json!({ "uri": uri, "languageId": language, "version": version, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": item }));
    }

    /// Replaces what lies between two pairs of a line and a column.
    pub fn edit(&mut self, uri: &str, start: (usize, usize), end: (usize, usize), text: &str) {
        let [start, end] = [start, end].map(|it| json!({ "line": it.0, "character": it.1 }));
        self.change(uri, json!([{ "range": { "start": start, "end": end }, "text": text }]));
    }

    pub fn change(&mut self, uri: &str, changes: Value) {
        let document = json!({ "uri": uri, "version": self.next_version(uri) });
        let params = json!({ "textDocument": document, "contentChanges": changes });
        self.notify("textDocument/didChange", params);
    }

    /// Waits for those of the document's latest version.
    pub fn diagnostics(&mut self, uri: &str) -> &Vec<Value> {
        let version = self.versions[uri];
        self.wait(|client| client.published.get(uri).is_some_and(|it| it["version"] == version));
        self.published[uri]["diagnostics"].as_array().unwrap()
    }

    /// Reads messages until the condition holds. Every request of the server's is granted.
    pub fn wait(&mut self, condition: impl Fn(&Client) -> bool) {
        while !condition(self) {
            let mut message = self.messages.recv_timeout(PATIENCE).unwrap_or_else(|error| {
                panic!("{error}, after {:#?} and {:#?}", self.published, self.heard)
            });
            match message["method"].as_str() {
                None => self.answers.push(message),
                Some("textDocument/publishDiagnostics") => {
                    let params = message["params"].take();
                    self.published.insert(params["uri"].as_str().unwrap().to_owned(), params);
                }
                Some(method) => {
                    let granted = match method {
                        "window/showDocument" => json!({ "success": true }),
                        "workspace/applyEdit" => json!({ "applied": true }),
                        _ => Value::Null,
                    };
                    if let Some(id) = message.get("id") {
                        self.send(json!({ "id": id, "result": granted }));
                    }
                    self.heard.push(message);
                }
            }
        }
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        self.write(message.to_string().as_bytes());
    }

    fn next_version(&mut self, uri: &str) -> u64 {
        let version = self.versions.entry(uri.to_owned()).or_default();
        *version += 1;
        *version
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

/// The parameters of a request about a place.
pub fn place(uri: &str, (line, character): (usize, usize)) -> Value {
    json!({ "textDocument": { "uri": uri }, "position": { "line": line, "character": character } })
}

fn read(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    output.read_line(&mut header).ok()?;
    output.read_line(&mut header).ok()?;
    let mut body = vec![0; header.strip_prefix("Content-Length:")?.trim().parse().ok()?];
    output.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}
