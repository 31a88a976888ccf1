//! The protocol's methods, each sent on to where it is dealt with.

use std::sync::Arc;

use serde_json::Value;
use tower_lsp_server::{
    LanguageServer,
    jsonrpc::{Error, Result},
    ls_types::*,
};

use crate::{
    capabilities,
    documents::folder_paths,
    handlers, progress,
    server::Server,
    settings::{self, Settings},
    uris::file_path,
    views, watcher,
};

pub(crate) struct Backend(pub(crate) Arc<Server>);

/// `method(Params at path.to.the.document) -> Answer`: a request for the handler of that name.
macro_rules! requests {
    ($($method:ident($params:ident at $($field:ident).+) -> $answer:ty;)*) => {$(
        async fn $method(&self, params: $params) -> Result<Option<$answer>> {
            let uri = params.$($field).+.uri.clone();
            self.0.answer(Some(uri), params, handlers::$method).await
        }
    )*};
}

impl LanguageServer for Backend {
    /// The server was made from the client's own parameters: see [`capabilities::Greeting`].
    async fn initialize(&self, _: InitializeParams) -> Result<InitializeResult> {
        let version = Some(env!("CARGO_PKG_VERSION").to_owned());
        Ok(InitializeResult {
            capabilities: capabilities::offered(&self.0.abilities),
            server_info: Some(ServerInfo { name: "pleach".to_owned(), version }),
            ..Default::default()
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        let (server, can) = (&self.0, &self.0.abilities);
        tokio::spawn(watcher::poll(server.clone()));
        if can.progress {
            progress::start(server);
        }
        let registrations = [
            can.register_watchers.then(watcher::registration),
            can.register_configuration.then(settings::registration),
            can.register_formatting.then(capabilities::formatting_registration),
        ];
        // Each by itself, as a client may refuse one, or be slow to answer.
        let registering = registrations.into_iter().flatten();
        let registering = registering.map(|it| server.client.register_capability(vec![it]));
        tokio::join!(futures::future::join_all(registering), pull_settings(server));
    }

    async fn shutdown(&self) -> Result<()> {
        self.0.state().is_shut_down = true;
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.0.open(params.text_document);
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        self.0.edit(params);
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.0.reload(&self.0.watcher.news(file_path(&params.text_document.uri)));
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.0.close(&params.text_document.uri);
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        let paths = params.changes.iter().filter_map(|change| file_path(&change.uri));
        self.0.reload(&self.0.watcher.news(paths));
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let WorkspaceFoldersChangeEvent { added, removed } = params.event;
        let (folders, removed) = (&mut self.0.state().folders, folder_paths(&removed));
        folders.retain(|folder| !removed.contains(folder));
        folders.extend(folder_paths(&added));
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        match params.settings.get(settings::SECTION) {
            Some(section) => self.0.configure(Settings::read(section)),
            None => pull_settings(&self.0).await,
        }
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        views::execute(&self.0, params).await.map(Some)
    }

    async fn symbol(
        &self,
        params: WorkspaceSymbolParams,
    ) -> Result<Option<WorkspaceSymbolResponse>> {
        self.0.answer(None, params, handlers::symbol).await
    }

    async fn code_lens_resolve(&self, lens: CodeLens) -> Result<CodeLens> {
        let document = serde_json::from_value(lens.data.clone().unwrap_or_default());
        let uri: Uri = document.map_err(|_| Error::invalid_params("this lens is not ours"))?;
        self.0.answer(Some(uri.clone()), (uri, lens), handlers::code_lens_resolve).await
    }

    requests! {
        hover(HoverParams at text_document_position_params.text_document) -> Hover;
        goto_definition(GotoDefinitionParams at text_document_position_params.text_document)
            -> GotoDefinitionResponse;
        goto_type_definition(GotoDefinitionParams at text_document_position_params.text_document)
            -> GotoDefinitionResponse;
        goto_implementation(GotoDefinitionParams at text_document_position_params.text_document)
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
        prepare_call_hierarchy(CallHierarchyPrepareParams at text_document_position_params.text_document) -> Vec<CallHierarchyItem>;
        incoming_calls(CallHierarchyIncomingCallsParams at item) -> Vec<CallHierarchyIncomingCall>;
        outgoing_calls(CallHierarchyOutgoingCallsParams at item) -> Vec<CallHierarchyOutgoingCall>;
    }
}

async fn pull_settings(server: &Arc<Server>) {
    let item = ConfigurationItem { scope_uri: None, section: Some(settings::SECTION.to_owned()) };
    if server.abilities.configuration
        && let Ok(sections) = server.client.configuration(vec![item]).await
        && let Some(section) = sections.first().filter(|section| section.is_object())
    {
        server.configure(Settings::read(section));
    }
}
