//! What needs a database that misbehaves. All else is tested on the binary.

use std::{
    io::{self, BufReader, PipeReader, PipeWriter, Write},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    thread,
};

use pleach_ide::Database;
use serde_json::{Value, json};

use crate::{Ending, transport::read_body};

struct Client(PipeWriter, BufReader<PipeReader>);

impl Client {
    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        write!(self.0, "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    fn receive(&mut self) -> Value {
        serde_json::from_slice(&read_body(&mut self.1).unwrap().unwrap()).unwrap()
    }

    fn request(&mut self, method: &str, params: &Value) -> Value {
        self.send(json!({ "id": 1, "method": method, "params": params }));
        self.receive()
    }
}

#[test]
fn a_panic_fails_only_the_work_that_it_happens_in() {
    let is_broken = Arc::new(AtomicBool::new(true));
    let db = Database::observed({
        let is_broken = is_broken.clone();
        move |event| {
            let is_lowering = format!("{event:?}").contains("WillExecute { database_key: lowered");
            assert!(!(is_lowering && is_broken.load(Ordering::Relaxed)), "on purpose");
        }
    });
    let ((input, to_server), (from_server, output)) = (io::pipe().unwrap(), io::pipe().unwrap());
    let server = thread::spawn(|| crate::serve(db, input, output).unwrap());
    let mut client = Client(to_server, BufReader::new(from_server));
    client.request("initialize", &json!({ "capabilities": {} }));

    let text = "query q = $x";
    let item = json!({ "uri": "untitled:a", "languageId": "pleach", "version": 1, "text": text });
    client.send(json!({ "method": "textDocument/didOpen", "params": { "textDocument": item } }));
    let mut told = [client.receive(), client.receive()];
    told.sort_by_key(|message| message["method"].to_string());
    assert_eq!(told[0]["params"]["diagnostics"], json!([]));
    assert!(told[1]["params"]["message"].as_str().unwrap().ends_with(": on purpose"));

    let place = json!({ "textDocument": item, "position": { "line": 0, "character": 6 } });
    let error = json!({ "code": -32603, "message": "a bug in Pleach: on purpose" });
    assert_eq!(client.request("textDocument/hover", &place)["error"], error);

    is_broken.store(false, Ordering::Relaxed);
    assert!(client.request("textDocument/hover", &place)["result"].is_object());
    client.request("shutdown", &json!({}));
    client.send(json!({ "method": "exit" }));
    assert_eq!(server.join().unwrap(), Ending::AfterShutdown);
}
