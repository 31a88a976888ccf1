//! The two streams to the client, each with a thread of its own, and noticing that it is gone.
//!
//! `tower_lsp_server::Server` is not used, as it stops reading after one malformed message, lets a
//! few slow requests hold up the edits behind them, and cannot tell how the session ended.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    sync::mpsc,
    thread,
    time::Duration,
};

use serde::Serialize;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tower_lsp_server::jsonrpc::{Error, Id, Response};

use crate::{Ending, message::Message};

/// How long the end waits for a client that has stopped reading.
const FLUSH_PATIENCE: Duration = Duration::from_secs(1);
/// How long it waits, once the client is gone, for a session that may be stuck in a file.
const SESSION_PATIENCE: Duration = Duration::from_secs(3);

pub(crate) struct Connection {
    pub(crate) outbox: Outbox,
    /// `None` says that the client is gone.
    inbox: UnboundedReceiver<Option<Message>>,
    flushed: mpsc::Receiver<()>,
    line: Line,
}

/// The queue of the writing thread. `None` ends it.
#[derive(Clone)]
pub(crate) struct Outbox(mpsc::Sender<Option<Vec<u8>>>);

/// The way from the other threads to the session, and past it to whoever waits for its end.
#[derive(Clone)]
struct Line {
    inbox: UnboundedSender<Option<Message>>,
    ended: mpsc::Sender<Ending>,
}

impl Connection {
    pub(crate) fn open(
        input: impl Read + Send + 'static,
        mut output: impl Write + Send + 'static,
        ended: mpsc::Sender<Ending>,
    ) -> Connection {
        let (sender, inbox) = unbounded_channel();
        let line = Line { inbox: sender, ended };

        let (reader, mut input) = (line.clone(), BufReader::new(input));
        thread::spawn(move || {
            while let Ok(Some(body)) = read_body(&mut input) {
                _ = reader.inbox.send(Some(Message::read(&body)));
            }
            reader.hang_up();
        });

        let (outbox, frames) = mpsc::channel::<Option<Vec<u8>>>();
        let (writer, (done, flushed)) = (line.clone(), mpsc::channel());
        thread::spawn(move || {
            let mut frames = frames.into_iter().map_while(|frame| frame);
            let written = frames.try_for_each(|it| output.write_all(&it).and(output.flush()));
            drop(done);
            if written.is_err() {
                writer.hang_up();
            }
        });
        Connection { outbox: Outbox(outbox), inbox, flushed, line }
    }

    /// `None` when the client is gone.
    pub(crate) async fn receive(&mut self) -> Option<Message> {
        self.inbox.recv().await.flatten()
    }

    /// Notices that the client's process has died while another holds our input open. The id counts
    /// only if it is our parent's, since from a container it means some other process, or none.
    pub(crate) fn watch(&self, client_process: u32) {
        let is_parent = move || parent_process() == Some(client_process);
        if is_parent() {
            let line = self.line.clone();
            thread::spawn(move || {
                while is_parent() {
                    thread::sleep(Duration::from_millis(500));
                }
                line.hang_up();
            });
        }
    }

    pub(crate) fn close(self, ending: Ending) {
        _ = self.outbox.0.send(None);
        _ = self.flushed.recv_timeout(FLUSH_PATIENCE);
        _ = self.line.ended.send(ending);
    }
}

impl Line {
    fn hang_up(self) {
        _ = self.inbox.send(None);
        thread::sleep(SESSION_PATIENCE);
        _ = self.ended.send(Ending::Abrupt);
    }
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

    /// A notification has no id, and is owed no answer.
    pub(crate) fn refuse(&self, id: Option<&Id>, error: Error) {
        if let Some(id) = id {
            self.send(&Response::from_error(id.clone(), error));
        }
    }

    pub(crate) fn send(&self, message: &impl Serialize) {
        let body = serde_json::to_vec(message).expect("a message holds only JSON values");
        let header = format!("Content-Length: {}\r\n\r\n", body.len());
        _ = self.0.send(Some([header.as_bytes(), &body].concat()));
    }
}

/// The next message's body, or `None` at the end. What precedes a `Content-Length` is skipped.
pub(crate) fn read_body(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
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

#[cfg(unix)]
fn parent_process() -> Option<u32> {
    Some(std::os::unix::process::parent_id())
}

#[cfg(not(unix))]
fn parent_process() -> Option<u32> {
    None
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
