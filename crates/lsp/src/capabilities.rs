//! What the client can do, and what we tell it that we can.

use std::path::PathBuf;

use serde::Deserialize;
use serde_json::{Map, Value, json};
use tower_lsp_server::ls_types::{self as lsp, OneOf};

use crate::{documents::folder_paths, positions::Encoding, to_proto, uris::file_path, views};

/// What we read of the parameters of `initialize`. The library's own type refuses them all for one
/// value that it does not know, where the protocol wants that value ignored.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Greeting {
    pub(crate) process_id: Option<u32>,
    #[serde(default)]
    pub(crate) initialization_options: Value,
    capabilities: Map<String, Value>,
    workspace_folders: Option<Vec<lsp::WorkspaceFolder>>,
    root_uri: Option<lsp::Uri>,
    root_path: Option<PathBuf>,
}

/// The client's capabilities that change our answers.
pub(crate) struct Abilities {
    pub(crate) encoding: Encoding,
    pub(crate) hover_markdown: bool,
    pub(crate) completion_markdown: bool,
    pub(crate) snippets: bool,
    /// Whether it knows the completion kinds that came after the protocol's first version.
    pub(crate) all_completion_kinds: bool,
    pub(crate) parameter_offsets: bool,
    pub(crate) definition_links: bool,
    pub(crate) type_definition_links: bool,
    pub(crate) nested_symbols: bool,
    pub(crate) related_information: bool,
    pub(crate) diagnostic_tags: bool,
    pub(crate) action_literals: bool,
    pub(crate) preferred_actions: bool,
    pub(crate) apply_edit: bool,
    pub(crate) versioned_edits: bool,
    pub(crate) prepare_rename: bool,
    pub(crate) folding_limit: usize,
    pub(crate) decorator_tokens: bool,
    pub(crate) progress: bool,
    pub(crate) show_document: bool,
    pub(crate) configuration: bool,
    pub(crate) register_configuration: bool,
    pub(crate) register_watchers: bool,
    pub(crate) register_formatting: bool,
    pub(crate) refresh_lenses: bool,
    pub(crate) refresh_hints: bool,
    pub(crate) refresh_tokens: bool,
}

impl Greeting {
    /// Each version of the protocol has had its own way to name them.
    pub(crate) fn folders(&self) -> Vec<PathBuf> {
        let root = self.root_uri.as_ref().map_or_else(|| self.root_path.clone(), file_path);
        match self.workspace_folders.as_deref() {
            Some(folders @ [_, ..]) => folder_paths(folders),
            _ => root.into_iter().collect(),
        }
    }

    pub(crate) fn abilities(&self) -> Abilities {
        let json = Value::Object(self.capabilities.clone());
        let get = |path: &str| path.split('.').fold(&json, |value, key| &value[key]);
        let document = |path: &str| get(&format!("textDocument.{path}"));
        let lists = |list: &Value, item| list.as_array().is_some_and(|all| all.contains(&item));
        // Formats are listed in the order of preference.
        let markdown = |formats: &Value| {
            let mut formats = formats.as_array().into_iter().flatten().filter_map(Value::as_str);
            formats.find(|it| matches!(*it, "markdown" | "plaintext")) == Some("markdown")
        };
        let utf8 = lists(get("general.positionEncodings"), "utf-8".into());
        let parameters = document("signatureHelp.signatureInformation.parameterInformation");
        Abilities {
            encoding: if utf8 { Encoding::Utf8 } else { Encoding::Utf16 },
            hover_markdown: markdown(document("hover.contentFormat")),
            completion_markdown: markdown(document(
                "completion.completionItem.documentationFormat",
            )),
            snippets: document("completion.completionItem.snippetSupport") == true,
            all_completion_kinds: document("completion.completionItemKind.valueSet").is_array(),
            parameter_offsets: parameters["labelOffsetSupport"] == true,
            definition_links: document("definition.linkSupport") == true,
            type_definition_links: document("typeDefinition.linkSupport") == true,
            nested_symbols: document("documentSymbol.hierarchicalDocumentSymbolSupport") == true,
            related_information: document("publishDiagnostics.relatedInformation") == true,
            diagnostic_tags: lists(document("publishDiagnostics.tagSupport.valueSet"), 1.into()),
            action_literals: document("codeAction.codeActionLiteralSupport").is_object(),
            preferred_actions: document("codeAction.isPreferredSupport") == true,
            apply_edit: get("workspace.applyEdit") == true,
            versioned_edits: get("workspace.workspaceEdit.documentChanges") == true,
            prepare_rename: document("rename.prepareSupport") == true,
            folding_limit: document("foldingRange.rangeLimit")
                .as_u64()
                .map_or(usize::MAX, |limit| limit as usize),
            decorator_tokens: lists(document("semanticTokens.tokenTypes"), "decorator".into()),
            progress: get("window.workDoneProgress") == true,
            show_document: get("window.showDocument.support") == true,
            configuration: get("workspace.configuration") == true,
            register_configuration: get("workspace.didChangeConfiguration.dynamicRegistration")
                == true,
            register_watchers: get("workspace.didChangeWatchedFiles.dynamicRegistration") == true,
            register_formatting: document("formatting.dynamicRegistration") == true,
            refresh_lenses: get("workspace.codeLens.refreshSupport") == true,
            refresh_hints: get("workspace.inlayHint.refreshSupport") == true,
            refresh_tokens: get("workspace.semanticTokens.refreshSupport") == true,
        }
    }
}

pub(crate) fn offered(client: &Abilities) -> lsp::ServerCapabilities {
    let characters = |all: &str| Some(all.chars().map(String::from).collect());
    let sync = lsp::TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(lsp::TextDocumentSyncKind::INCREMENTAL),
        save: Some(lsp::TextDocumentSyncSaveOptions::Supported(true)),
        ..Default::default()
    };
    let tokens = lsp::SemanticTokensOptions {
        legend: to_proto::token_legend(client),
        range: Some(true),
        full: Some(lsp::SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    };
    let actions = lsp::CodeActionOptions {
        code_action_kinds: Some(pleach_ide::ActionKind::ALL.map(to_proto::action_kind).into()),
        ..Default::default()
    };
    let rename = lsp::RenameOptions {
        prepare_provider: Some(true),
        work_done_progress_options: Default::default(),
    };
    let folders = lsp::WorkspaceFoldersServerCapabilities {
        supported: Some(true),
        change_notifications: Some(OneOf::Left(true)),
    };
    lsp::ServerCapabilities {
        position_encoding: Some(match client.encoding {
            Encoding::Utf8 => lsp::PositionEncodingKind::UTF8,
            Encoding::Utf16 => lsp::PositionEncodingKind::UTF16,
        }),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        definition_provider: Some(OneOf::Left(true)),
        type_definition_provider: Some(lsp::TypeDefinitionProviderCapability::Simple(true)),
        implementation_provider: Some(lsp::ImplementationProviderCapability::Simple(true)),
        call_hierarchy_provider: Some(lsp::CallHierarchyServerCapability::Simple(true)),
        completion_provider: Some(lsp::CompletionOptions {
            trigger_characters: characters("/@[:$\"'{.<"),
            ..Default::default()
        }),
        signature_help_provider: Some(lsp::SignatureHelpOptions {
            trigger_characters: characters("(,"),
            ..Default::default()
        }),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        // The protocol allows options for these two only where the client understands them.
        rename_provider: Some(if client.prepare_rename {
            OneOf::Right(rename)
        } else {
            OneOf::Left(true)
        }),
        code_action_provider: Some(if client.action_literals {
            actions.into()
        } else {
            true.into()
        }),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        folding_range_provider: Some(true.into()),
        selection_range_provider: Some(true.into()),
        semantic_tokens_provider: Some(tokens.into()),
        inlay_hint_provider: Some(OneOf::Left(true)),
        document_link_provider: Some(lsp::DocumentLinkOptions {
            resolve_provider: None,
            work_done_progress_options: Default::default(),
        }),
        code_lens_provider: Some(lsp::CodeLensOptions { resolve_provider: Some(true) }),
        document_formatting_provider: (!client.register_formatting).then_some(OneOf::Left(true)),
        execute_command_provider: Some(lsp::ExecuteCommandOptions {
            commands: views::commands(),
            ..Default::default()
        }),
        workspace: Some(lsp::WorkspaceServerCapabilities {
            workspace_folders: Some(folders),
            file_operations: None,
        }),
        ..Default::default()
    }
}

/// Formatting for `.pleach` files alone, so that in XML the editor offers only its own formatter.
pub(crate) fn formatting_registration() -> lsp::Registration {
    let selector = json!([{ "language": "pleach" }, { "pattern": "**/*.pleach" }]);
    lsp::Registration {
        id: "formatting".to_owned(),
        method: "textDocument/formatting".to_owned(),
        register_options: Some(json!({ "documentSelector": selector })),
    }
}
