//! The protocol's methods, each sent on to where it is dealt with.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex, OnceLock},
};

use pleach_ide::Database;
use serde_json::Value;
use tower_lsp_server::{
    Client, LanguageServer,
    jsonrpc::{Error, Result},
    ls_types::*,
};

use crate::{
    capabilities::{self, Abilities},
    diagnostics::Published,
    documents::file_path,
    handlers, progress,
    server::{Server, State},
    settings::Settings,
    transport::Outbox,
    views, watcher,
};

pub(crate) struct Backend {
    /// What `initialize` makes the server from.
    parts: Mutex<Option<(Client, Outbox, Database)>>,
    server: OnceLock<Arc<Server>>,
}

impl Backend {
    pub(crate) fn new(client: Client, outbox: Outbox, db: Database) -> Backend {
        Backend { parts: Mutex::new(Some((client, outbox, db))), server: OnceLock::new() }
    }

    fn server(&self) -> &Arc<Server> {
        self.server.get().expect("the library lets no message through before `initialize`")
    }
}

/// Threads that are still at work keep the server itself alive until the process ends.
impl Drop for Backend {
    fn drop(&mut self) {
        self.server.get().inspect(|server| server.scratch.remove());
    }
}

/// `method(Params at path.to.the.document) -> Answer`: a request for the handler of that name.
macro_rules! requests {
    ($($method:ident($params:ident at $($field:ident).+) -> $answer:ty;)*) => {$(
        async fn $method(&self, params: $params) -> Result<Option<$answer>> {
            let uri = params.$($field).+.uri.clone();
            self.server().answer(Some(uri), params, handlers::$method).await
        }
    )*};
}

impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let parts = self.parts.lock().ok().and_then(|mut parts| parts.take());
        let (client, outbox, db) = parts.ok_or_else(Error::invalid_request)?;
        let abilities = Abilities::new(&params.capabilities);
        let capabilities = capabilities::offered(&abilities);
        let state = State {
            db,
            documents: Arc::default(),
            folders: workspace_folders(&params),
            settings: Settings::read(&params.initialization_options.unwrap_or_default()),
            revision: 0,
            published: Published::default(),
        };
        self.server.get_or_init(|| Arc::new(Server::new(client, outbox, abilities, state)));
        let version = Some(env!("CARGO_PKG_VERSION").to_owned());
        let server_info = Some(ServerInfo { name: "pleach".to_owned(), version });
        Ok(InitializeResult { capabilities, server_info, ..Default::default() })
    }

    async fn initialized(&self, _: InitializedParams) {
        let server = self.server();
        tokio::spawn(watcher::poll(server.clone()));
        if server.abilities.progress {
            progress::start(server);
        }
        let settings = Registration {
            id: "settings".to_owned(),
            method: "workspace/didChangeConfiguration".to_owned(),
            register_options: None,
        };
        let mut registrations = Vec::new();
        registrations.extend(server.abilities.register_watchers.then(watcher::registration));
        registrations.extend(server.abilities.register_configuration.then_some(settings));
        if !registrations.is_empty() {
            _ = server.client.register_capability(registrations).await;
        }
        pull_settings(server).await;
    }

    async fn shutdown(&self) -> Result<()> {
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.server().open(params.text_document);
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        self.server().edit(params);
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        watcher::notify(self.server(), file_path(&params.text_document.uri).into_iter().collect());
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.server().close(&params.text_document.uri);
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        let paths = params.changes.iter().filter_map(|change| file_path(&change.uri));
        watcher::notify(self.server(), paths.collect());
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let WorkspaceFoldersChangeEvent { added, removed } = params.event;
        let (folders, removed) = (&mut self.server().state().folders, paths_of(&removed));
        folders.retain(|folder| !removed.contains(folder));
        folders.extend(paths_of(&added));
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        match params.settings.get("pleach") {
            Some(section) => self.server().configure(Settings::read(section)),
            None => pull_settings(self.server()).await,
        }
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        views::execute(self.server(), params).await.map(Some)
    }

    async fn symbol(
        &self,
        params: WorkspaceSymbolParams,
    ) -> Result<Option<WorkspaceSymbolResponse>> {
        self.server().answer(None, params, handlers::symbol).await
    }

    async fn code_lens_resolve(&self, lens: CodeLens) -> Result<CodeLens> {
        let document = serde_json::from_value(lens.data.clone().unwrap_or_default());
        let uri: Uri = document.map_err(|_| Error::invalid_params("this lens is not ours"))?;
        self.server().answer(Some(uri.clone()), (uri, lens), handlers::code_lens_resolve).await
    }

    requests! {
        hover(HoverParams at text_document_position_params.text_document) -> Hover;
        goto_definition(GotoDefinitionParams at text_document_position_params.text_document)
            -> GotoDefinitionResponse;
        completion(CompletionParams at text_document_position.text_document) -> CompletionResponse;
        signature_help(SignatureHelpParams at text_document_position_params.text_document)
            -> SignatureHelp;
        references(ReferenceParams at text_document_position.text_document) -> Vec<Location>;
        document_highlight(DocumentHighlightParams at text_document_position_params.text_document)
            -> Vec<DocumentHighlight>;
        prepare_rename(TextDocumentPositionParams at text_document) -> PrepareRenameResponse;
        rename(RenameParams at text_document_position.text_document) -> WorkspaceEdit;
        document_symbol(DocumentSymbolParams at text_document) -> DocumentSymbolResponse;
        folding_range(FoldingRangeParams at text_document) -> Vec<FoldingRange>;
        selection_range(SelectionRangeParams at text_document) -> Vec<SelectionRange>;
        semantic_tokens_full(SemanticTokensParams at text_document) -> SemanticTokensResult;
        semantic_tokens_range(SemanticTokensRangeParams at text_document)
            -> SemanticTokensRangeResult;
        inlay_hint(InlayHintParams at text_document) -> Vec<InlayHint>;
        document_link(DocumentLinkParams at text_document) -> Vec<DocumentLink>;
        code_action(CodeActionParams at text_document) -> CodeActionResponse;
        code_lens(CodeLensParams at text_document) -> Vec<CodeLens>;
        formatting(DocumentFormattingParams at text_document) -> Vec<TextEdit>;
    }
}

async fn pull_settings(server: &Server) {
    let item = ConfigurationItem { scope_uri: None, section: Some("pleach".to_owned()) };
    if server.abilities.configuration
        && let Ok(sections) = server.client.configuration(vec![item]).await
        && let Some(section) = sections.first().filter(|section| section.is_object())
    {
        server.configure(Settings::read(section));
    }
}

fn workspace_folders(params: &InitializeParams) -> Vec<PathBuf> {
    #[expect(deprecated, reason = "clients without workspace folders send only this")]
    let root = params.root_uri.as_ref().and_then(file_path);
    params.workspace_folders.as_deref().map_or_else(|| root.into_iter().collect(), paths_of)
}

fn paths_of(folders: &[WorkspaceFolder]) -> Vec<PathBuf> {
    folders.iter().filter_map(|folder| file_path(&folder.uri)).collect()
}
