//! The life of a session: `initialize`, each message in its turn, `shutdown` and `exit`.

use std::{panic::AssertUnwindSafe, sync::Arc};

use futures::{FutureExt, SinkExt, StreamExt};
use pleach_ide::Database;
use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp_server::{
    LspService,
    jsonrpc::{Error, ErrorCode, Id, Request, Response},
    ls_types::error_codes::SERVER_NOT_INITIALIZED,
};
use tower_service::Service;

use crate::{
    backend::Backend,
    capabilities::Greeting,
    message::Message,
    server::Server,
    transport::{Connection, Outbox},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    AfterShutdown,
    /// The client left, or said `exit`, without a `shutdown`.
    Abrupt,
}

pub(crate) async fn run(db: Database, mut connection: Connection) {
    let ending = match await_greeting(&mut connection).await {
        Some((id, greeting)) => converse(db, &mut connection, id, greeting).await,
        None => Ending::Abrupt,
    };
    connection.close(ending);
}

/// Refuses all that comes before `initialize`.
async fn await_greeting(connection: &mut Connection) -> Option<(Id, Greeting)> {
    loop {
        let request = match connection.receive().await? {
            Message::Request(request) => request,
            Message::Response(_) => continue,
            Message::Malformed(id, error) => {
                connection.outbox.refuse(Some(&id), error);
                continue;
            }
        };
        let error = match (request.method(), request.id()) {
            ("exit", _) => return None,
            ("initialize", Some(id)) => {
                match Greeting::deserialize(request.params().unwrap_or(&Value::Null)) {
                    Ok(greeting) => return Some((id.clone(), greeting)),
                    Err(error) => Error::invalid_params(error.to_string()),
                }
            }
            _ => Error {
                message: "the first request must be `initialize`".into(),
                ..Error::new(ErrorCode::ServerError(SERVER_NOT_INITIALIZED))
            },
        };
        connection.outbox.refuse(request.id(), error);
    }
}

async fn converse(db: Database, connection: &mut Connection, id: Id, greeting: Greeting) -> Ending {
    if let Some(process) = greeting.process_id {
        connection.watch(process);
    }
    let outbox = connection.outbox.clone();
    let (mut service, socket) = LspService::new(|client| {
        Backend(Arc::new(Server::new(db, client, outbox.clone(), &greeting)))
    });
    let (to_client, mut from_client) = socket.split();
    let forward = outbox.clone();
    tokio::spawn(to_client.map(move |request| forward.send(&request)).collect::<()>());
    let initialize = Request::build("initialize").params(json!({ "capabilities": {} }));
    dispatch(&mut service, initialize.id(id).finish(), &outbox);

    let mut ending = Ending::Abrupt;
    while let Some(message) = connection.receive().await {
        match message {
            Message::Request(request) => match (request.method(), request.id()) {
                ("exit", _) => break,
                (_, Some(id)) if ending == Ending::AfterShutdown => {
                    outbox.refuse(Some(id), Error::invalid_request());
                }
                ("shutdown", Some(id)) => {
                    ending = Ending::AfterShutdown;
                    // Clients send `{}` for "no parameters", which the library would refuse.
                    let bare = Request::build("shutdown").id(id.clone()).finish();
                    dispatch(&mut service, bare, &outbox);
                }
                _ => dispatch(&mut service, request, &outbox),
            },
            Message::Response(response) => _ = from_client.send(response).await,
            Message::Malformed(id, error) => outbox.refuse(Some(&id), error),
        }
    }
    service.inner().0.scratch.remove();
    ending
}

fn dispatch(service: &mut LspService<Backend>, request: Request, outbox: &Outbox) {
    let (id, outbox) = (request.id().cloned(), outbox.clone());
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
