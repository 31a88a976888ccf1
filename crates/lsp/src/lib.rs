//! Internal to Pleach: the language server protocol, and nothing else.
//!
//! One thread reads messages in order and applies edits. Each question runs on a thread of its
//! own, on a snapshot that the next edit cancels.

mod backend;
mod capabilities;
mod diagnostics;
mod documents;
mod handlers;
mod positions;
mod progress;
mod server;
mod settings;
mod to_proto;
mod transport;
mod views;
mod watcher;

use std::io;

use pleach_ide::{Database, STACK_SIZE};

pub use crate::transport::Ending;

/// Serves one client on standard input and output, until it says `exit` or goes away.
pub fn serve(db: Database) -> io::Result<Ending> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(STACK_SIZE)
        .build()?;
    let ending = runtime.block_on(transport::run(db));
    // A load may still be running, and nobody wants its result.
    runtime.shutdown_background();
    Ok(ending)
}
