//! Internal to Pleach: the language server protocol, and nothing else.
//!
//! Bytes become messages in `transport` and `message`. The `session` takes them in order on one
//! thread, and the `backend` applies each edit to the `server`'s state. Each question runs in
//! `handlers`, on a thread of its own and on a snapshot that the next edit cancels.

mod backend;
mod capabilities;
mod configuring;
mod diagnostics;
mod documents;
mod handlers;
mod message;
mod positions;
mod progress;
mod server;
mod session;
mod settings;
#[cfg(test)]
mod tests;
mod to_proto;
mod transport;
mod uris;
mod views;
mod watcher;

use std::{
    io::{self, Read, Write},
    sync::mpsc,
    thread,
};

use pleach_ide::Database;
use pleach_system::STACK_SIZE;

pub use crate::session::Ending;
use crate::transport::Connection;

/// Serves one client, until it says `exit` or goes away. Threads that still wait for the client
/// or for a file are left behind, so the process should end after this.
pub fn serve(
    db: Database,
    input: impl Read + Send + 'static,
    output: impl Write + Send + 'static,
) -> io::Result<Ending> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(STACK_SIZE)
        .build()?;
    let (ended, ending) = mpsc::channel();
    let connection = Connection::open(input, output, ended);
    thread::Builder::new().stack_size(STACK_SIZE).spawn(move || {
        runtime.block_on(session::run(db, connection));
        runtime.shutdown_background();
    })?;
    Ok(ending.recv().unwrap_or(Ending::Abrupt))
}
