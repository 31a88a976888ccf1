//! Messages on standard input and output.
//!
//! `tower_lsp_server::Server` is not used, as it stops reading after one malformed message, lets a
//! few slow requests hold up the edits behind them, and cannot tell how the session ended.

use std::{
    io::{self, BufRead, Read, Write},
    panic::AssertUnwindSafe,
    sync::mpsc,
    thread,
    time::Duration,
};

use futures::{FutureExt, SinkExt, StreamExt};
use pleach_ide::Database;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tower_lsp_server::{
    LspService,
    jsonrpc::{Error, Id, Request, Response},
};
use tower_service::Service;

use crate::backend::Backend;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    AfterShutdown,
    /// The client left, or said `exit`, without a `shutdown`.
    Abrupt,
}

enum Incoming {
    Request(Request),
    Response(Response),
    Malformed(Response),
    ClientGone,
}

/// The queue of the writing thread. `None` ends it.
#[derive(Clone)]
pub(crate) struct Outbox(mpsc::Sender<Option<Vec<u8>>>);

pub(crate) async fn run(db: Database) -> Ending {
    let (inbox, mut incoming) = unbounded_channel();
    let (outbox, flushed) = start_writing(inbox.clone());
    start_reading(inbox.clone());
    let (mut service, socket) = LspService::new(|client| Backend::new(client, outbox.clone(), db));
    let (mut to_client, mut from_client) = socket.split();
    tokio::spawn({
        let outbox = outbox.clone();
        async move {
            while let Some(request) = to_client.next().await {
                outbox.send(&request);
            }
        }
    });

    let mut ending = Ending::Abrupt;
    while let Some(message) = incoming.recv().await {
        match message {
            Incoming::Request(request) if request.method() == "exit" => break,
            Incoming::Request(request) => {
                match request.method() {
                    "initialize" => watch_parent(&request, inbox.clone()),
                    "shutdown" => ending = Ending::AfterShutdown,
                    _ => {}
                }
                dispatch(&mut service, request, outbox.clone());
            }
            Incoming::Response(response) => _ = from_client.send(response).await,
            Incoming::Malformed(response) => outbox.send(&response),
            Incoming::ClientGone => break,
        }
    }
    _ = outbox.0.send(None);
    // A client that has stopped reading must not keep us alive.
    _ = flushed.recv_timeout(Duration::from_secs(1));
    ending
}

fn dispatch(service: &mut LspService<Backend>, request: Request, outbox: Outbox) {
    let id = request.id().cloned();
    let handling = AssertUnwindSafe(service.call(request)).catch_unwind();
    let mut answering = Box::pin(async move {
        let outcome = handling.await;
        let Some(id) = id else { return };
        outbox.send(&match outcome {
            Ok(Ok(Some(response))) => response,
            // The library leaves an unknown `$/` request without the answer that it is owed.
            Ok(_) => Response::from_error(id, Error::method_not_found()),
            Err(_) => Response::from_error(id, Error::internal_error()),
        });
    });
    // Up to its first wait, a handler runs now: so edits apply, and snapshots are taken, in order.
    if (&mut answering).now_or_never().is_none() {
        tokio::spawn(answering);
    }
}

/// Notices that the client's process has died while another holds our input open. The id counts
/// only if it is our parent's, since from a container it means some other process, or none.
fn watch_parent(initialize: &Request, inbox: UnboundedSender<Incoming>) {
    #[cfg(unix)]
    let parent = || Some(u64::from(std::os::unix::process::parent_id()));
    #[cfg(not(unix))]
    let parent = || None;

    let client = initialize.params().and_then(|params| params["processId"].as_u64());
    if client.is_some() && client == parent() {
        tokio::spawn(async move {
            while client == parent() {
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
            _ = inbox.send(Incoming::ClientGone);
        });
    }
}

fn start_reading(inbox: UnboundedSender<Incoming>) {
    thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Ok(Some(body)) = read_body(&mut input) {
            _ = inbox.send(classify(&body));
        }
        _ = inbox.send(Incoming::ClientGone);
    });
}

/// The next message's body, or `None` at the end. What precedes a `Content-Length` is skipped.
fn read_body(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let (mut length, mut line) = (None, Vec::new());
    loop {
        line.clear();
        if input.read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let header = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, value)) = header.rsplit_once("content-length:") {
            length = value.trim().parse().ok();
        } else if let Some(length) = length.filter(|_| header.trim().is_empty()) {
            // It grows with what arrives, whatever the header claims.
            let mut body = Vec::new();
            let read = input.take(length).read_to_end(&mut body)?;
            return Ok((read as u64 == length).then_some(body));
        }
    }
}

fn classify(body: &[u8]) -> Incoming {
    let refuse = |id, error| Incoming::Malformed(Response::from_error(id, error));
    let Ok(mut message) = serde_json::from_slice::<Value>(body) else {
        return refuse(Id::Null, Error::parse_error());
    };
    let id = Id::deserialize(&message["id"]).unwrap_or(Id::Null);
    let parsed = if message.get("method").is_some() {
        // Clients send these for "no parameters", and the library would refuse them.
        if matches!(message["method"].as_str(), Some("shutdown" | "exit")) {
            message.as_object_mut().map(|fields| fields.remove("params"));
        }
        escape_uris(&mut message);
        serde_json::from_value(message).map(Incoming::Request)
    } else {
        serde_json::from_value(message).map(Incoming::Response)
    };
    parsed.unwrap_or_else(|_| refuse(id, Error::invalid_request()))
}

/// Some clients leave `[`, `|` or `é` in a URI, which the library would refuse.
fn escape_uris(value: &mut Value) {
    let escape = |byte: u8| match byte.is_ascii_graphic() && !br#""<>[\]^`{|}"#.contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    match value {
        Value::Array(items) => items.iter_mut().for_each(escape_uris),
        Value::Object(fields) => fields.iter_mut().for_each(|(key, field)| match field {
            Value::String(uri) if matches!(key.as_str(), "uri" | "rootUri") => {
                *uri = uri.bytes().map(escape).collect();
            }
            _ => escape_uris(field),
        }),
        _ => {}
    }
}

/// The receiver hears when everything has been written.
fn start_writing(inbox: UnboundedSender<Incoming>) -> (Outbox, mpsc::Receiver<()>) {
    let (outbox, frames) = mpsc::channel::<Option<Vec<u8>>>();
    let (done, flushed) = mpsc::channel();
    thread::spawn(move || {
        let mut output = io::stdout().lock();
        while let Ok(Some(frame)) = frames.recv() {
            if output.write_all(&frame).and_then(|()| output.flush()).is_err() {
                _ = inbox.send(Incoming::ClientGone);
                break;
            }
        }
        _ = done.send(());
    });
    (Outbox(outbox), flushed)
}

impl Outbox {
    /// For large notifications. The library would first copy them into a tree of JSON values.
    pub(crate) fn notify(&self, method: &str, params: impl Serialize) {
        #[derive(Serialize)]
        struct Notification<'a, P> {
            jsonrpc: &'a str,
            method: &'a str,
            params: P,
        }
        self.send(&Notification { jsonrpc: "2.0", method, params });
    }

    fn send(&self, message: &impl Serialize) {
        let body = serde_json::to_vec(message).expect("a message holds only JSON values");
        let header = format!("Content-Length: {}\r\n\r\n", body.len());
        _ = self.0.send(Some([header.as_bytes(), &body].concat()));
    }
}

#[cfg(test)]
mod tests {
    use super::read_body;

    fn bodies(mut input: &[u8]) -> Vec<String> {
        let bodies = std::iter::from_fn(|| read_body(&mut input).unwrap());
        bodies.map(|body| String::from_utf8(body).unwrap()).collect()
    }

    #[test]
    fn headers_come_in_any_order_and_case() {
        let input =
            b"Content-Type: x\r\ncontent-length: 2\r\n\r\n{}Content-Length:1\r\nA: b\r\n\r\n7";
        assert_eq!(bodies(input), ["{}", "7"]);
    }

    #[test]
    fn reading_resumes_after_garbage() {
        let input = b"\xff\r\n\r\nContent-Length: x\r\n\r\n{}Content-Length: 1\r\n\r\n7";
        assert_eq!(bodies(input), ["7"]);
    }

    #[test]
    fn a_claimed_length_is_not_allocated() {
        assert_eq!(bodies(b"Content-Length: 999999999999999\r\n\r\n{}"), [""; 0]);
    }
}
