//! The analysis's answers as the protocol's types, within what the client can take.

use std::collections::BTreeMap;

use pleach_ide as ide;
use serde_json::json;
use tower_lsp_server::ls_types::*;

use crate::{capabilities::Abilities, positions::Positions, server::Snapshot, views};

pub(crate) fn location(snapshot: &Snapshot, location: &ide::Location) -> Option<Location> {
    Some(Location::new(snapshot.documents.uri(&location.path)?, snapshot.range(location)))
}

pub(crate) fn diagnostic(snapshot: &Snapshot, diagnostic: &ide::Diagnostic) -> Diagnostic {
    let related = diagnostic.related.iter().filter_map(|(place, message)| {
        let location = location(snapshot, place)?;
        Some(DiagnosticRelatedInformation { location, message: message.clone() })
    });
    let has_related = snapshot.abilities.related_information && !diagnostic.related.is_empty();
    let is_faded = snapshot.abilities.diagnostic_tags && diagnostic.code == ide::Code::Unused;
    Diagnostic {
        range: snapshot.range(&diagnostic.location),
        severity: Some(match diagnostic.severity {
            ide::Severity::Error => DiagnosticSeverity::ERROR,
            ide::Severity::Warning => DiagnosticSeverity::WARNING,
            ide::Severity::Hint => DiagnosticSeverity::HINT,
        }),
        code: Some(NumberOrString::String(diagnostic.code.name().to_owned())),
        source: Some("pleach".to_owned()),
        message: diagnostic.full_message(),
        related_information: has_related.then(|| related.collect()),
        tags: is_faded.then(|| vec![DiagnosticTag::UNNECESSARY]),
        ..Default::default()
    }
}

/// `as_links`: the client takes the richer form, which also says where the jump starts.
pub(crate) fn jump(
    snapshot: &Snapshot,
    positions: &Positions,
    jump: &ide::Jump,
    as_links: bool,
) -> GotoDefinitionResponse {
    let targets = jump.targets.iter().filter_map(|target| location(snapshot, target));
    let link = |target: Location| LocationLink {
        origin_selection_range: Some(positions.range(jump.origin)),
        target_uri: target.uri,
        target_range: jump.whole.as_ref().map_or(target.range, |it| snapshot.range(it)),
        target_selection_range: target.range,
    };
    if as_links {
        GotoDefinitionResponse::Link(targets.map(link).collect())
    } else {
        GotoDefinitionResponse::Array(targets.collect())
    }
}

pub(crate) fn hover_markup(snapshot: &Snapshot, markup: &ide::Markup) -> MarkupContent {
    if snapshot.abilities.hover_markdown {
        markdown(markup.markdown(&|target| address(snapshot, target)))
    } else {
        MarkupContent { kind: MarkupKind::PlainText, value: markup.plain() }
    }
}

fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

/// A file's URI with a line and a column, or a command's with its argument, as VS Code reads them.
fn address(snapshot: &Snapshot, target: &ide::Target) -> Option<String> {
    let (ide::Target::Place(place) | ide::Target::View(_, place)) = target;
    let Location { uri, range: Range { start, .. } } = location(snapshot, place)?;
    let ide::Target::View(view, _) = target else {
        // A parenthesis could end the link.
        let uri = uri.as_str().replace('(', "%28").replace(')', "%29");
        return Some(format!("{uri}#L{},{}", start.line + 1, start.character + 1));
    };
    let arguments = serde_json::json!([{ "textDocument": { "uri": uri }, "position": start }]);
    let escaped = arguments.to_string().into_bytes().into_iter().map(|byte| match byte {
        b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'/' | b'.' | b'-' => {
            char::from(byte).to_string()
        }
        _ => format!("%{byte:02X}"),
    });
    Some(format!("command:{}?{}", crate::views::name(*view), String::from_iter(escaped)))
}

pub(crate) fn completion(
    client: &Abilities,
    positions: &Positions,
    range: Range,
    rank: usize,
    item: ide::Completion,
) -> CompletionItem {
    use ide::CompletionKind as K;
    let kind = match item.kind {
        K::Element => CompletionItemKind::FIELD,
        K::Attribute => CompletionItemKind::PROPERTY,
        K::Value => CompletionItemKind::VALUE,
        K::Pattern => CompletionItemKind::CLASS,
        K::Variable => CompletionItemKind::VARIABLE,
        K::Function => CompletionItemKind::FUNCTION,
        K::Keyword => CompletionItemKind::KEYWORD,
        K::Folder if client.all_completion_kinds => CompletionItemKind::FOLDER,
        K::File | K::Folder => CompletionItemKind::FILE,
    };
    let snippet = (client.snippets && !item.closer.is_empty()).then(|| {
        let escaped = item.text.replace('\\', "\\\\").replace('$', "\\$").replace('}', "\\}");
        format!("{escaped}$0{}", item.closer)
    });
    let documentation = item.documentation.map(|docs| {
        if client.completion_markdown {
            Documentation::MarkupContent(markdown(docs.markdown(&|_| None)))
        } else {
            Documentation::String(docs.plain())
        }
    });
    CompletionItem {
        kind: Some(kind),
        detail: item.detail,
        documentation,
        sort_text: Some(format!("{rank:05}")),
        insert_text_format: snippet.as_ref().map(|_| InsertTextFormat::SNIPPET),
        text_edit: Some(TextEdit::new(range, snippet.unwrap_or(item.text)).into()),
        additional_text_edits: item
            .declaration
            .map(|(at, text)| vec![TextEdit::new(positions.range(at), text)]),
        label: item.label,
        ..Default::default()
    }
}

pub(crate) fn signature_help(client: &Abilities, help: ide::SignatureHelp) -> SignatureHelp {
    // A signature is ASCII, so its offsets hold in every encoding.
    let parameter = |range: &ide::TextRange| ParameterInformation {
        label: if client.parameter_offsets {
            ParameterLabel::LabelOffsets([range.start().into(), range.end().into()])
        } else {
            ParameterLabel::Simple(help.signature[*range].to_owned())
        },
        documentation: None,
    };
    let signature = SignatureInformation {
        parameters: Some(help.parameters.iter().map(parameter).collect()),
        label: help.signature,
        documentation: Some(Documentation::String(help.documentation)),
        active_parameter: None,
    };
    let active_parameter = Some(help.active as u32);
    SignatureHelp { signatures: vec![signature], active_signature: Some(0), active_parameter }
}

pub(crate) fn workspace_edit(
    snapshot: &Snapshot,
    edits: impl IntoIterator<Item = (ide::Location, String)>,
) -> WorkspaceEdit {
    let mut files = BTreeMap::<_, Vec<_>>::new();
    for (location, text) in edits {
        let edit = TextEdit::new(snapshot.range(&location), text);
        files.entry(location.path).or_default().push(edit);
    }
    let files = files.into_iter().filter_map(|(path, mut edits)| {
        // At one place, the protocol wants insertions before a replacement.
        edits.sort_by_key(|edit| (edit.range.start, edit.range.end));
        Some((snapshot.documents.uri(&path)?, snapshot.documents.version(&path), edits))
    });
    if !snapshot.abilities.versioned_edits {
        return WorkspaceEdit::new(files.map(|(uri, _, edits)| (uri, edits)).collect());
    }
    let changes = files.map(|(uri, version, edits)| TextDocumentEdit {
        text_document: OptionalVersionedTextDocumentIdentifier { uri, version },
        edits: edits.into_iter().map(OneOf::Left).collect(),
    });
    let document_changes = Some(DocumentChanges::Edits(changes.collect()));
    WorkspaceEdit { document_changes, ..Default::default() }
}

/// Only kinds from the protocol's first version, which every client knows.
fn symbol_kind(kind: ide::SymbolKind) -> SymbolKind {
    match kind {
        ide::SymbolKind::Type => SymbolKind::CLASS,
        ide::SymbolKind::Pattern => SymbolKind::INTERFACE,
        ide::SymbolKind::Query => SymbolKind::FUNCTION,
        ide::SymbolKind::Rule => SymbolKind::METHOD,
        ide::SymbolKind::Schema => SymbolKind::MODULE,
        ide::SymbolKind::Namespace => SymbolKind::NAMESPACE,
        ide::SymbolKind::Variable => SymbolKind::VARIABLE,
    }
}

#[expect(deprecated, reason = "the field has to be given")]
pub(crate) fn nested_symbol(positions: &Positions, symbol: ide::Symbol) -> DocumentSymbol {
    let children = symbol.children.into_iter().map(|child| nested_symbol(positions, child));
    DocumentSymbol {
        name: symbol.name,
        detail: symbol.detail,
        kind: symbol_kind(symbol.kind),
        tags: None,
        deprecated: None,
        range: positions.range(symbol.whole),
        selection_range: positions.range(symbol.location.range),
        children: Some(children.collect()),
    }
}

#[expect(deprecated, reason = "the field has to be given")]
pub(crate) fn flat_symbol(snapshot: &Snapshot, symbol: ide::Symbol) -> Option<SymbolInformation> {
    Some(SymbolInformation {
        name: symbol.name,
        kind: symbol_kind(symbol.kind),
        tags: None,
        deprecated: None,
        location: location(snapshot, &symbol.location)?,
        container_name: None,
    })
}

/// In whole lines, which every client can fold.
pub(crate) fn fold(positions: &Positions, fold: ide::Fold) -> FoldingRange {
    let Range { start, end } = positions.range(fold.range);
    let kind = match fold.kind {
        ide::FoldKind::Comment => Some(FoldingRangeKind::Comment),
        ide::FoldKind::Imports => Some(FoldingRangeKind::Imports),
        ide::FoldKind::Code => None,
    };
    FoldingRange { start_line: start.line, end_line: end.line, kind, ..Default::default() }
}

const TOKEN_TYPES: [(ide::TokenKind, SemanticTokenType); 12] = [
    (ide::TokenKind::Keyword, SemanticTokenType::KEYWORD),
    (ide::TokenKind::Comment, SemanticTokenType::COMMENT),
    (ide::TokenKind::String, SemanticTokenType::STRING),
    (ide::TokenKind::Number, SemanticTokenType::NUMBER),
    (ide::TokenKind::Operator, SemanticTokenType::OPERATOR),
    (ide::TokenKind::Pattern, SemanticTokenType::TYPE),
    (ide::TokenKind::Function, SemanticTokenType::FUNCTION),
    (ide::TokenKind::Variable, SemanticTokenType::VARIABLE),
    (ide::TokenKind::Parameter, SemanticTokenType::PARAMETER),
    (ide::TokenKind::Namespace, SemanticTokenType::NAMESPACE),
    (ide::TokenKind::Element, SemanticTokenType::PROPERTY),
    (ide::TokenKind::Attribute, SemanticTokenType::DECORATOR),
];

pub(crate) fn token_legend(client: &Abilities) -> SemanticTokensLegend {
    let known = |name| {
        if name == SemanticTokenType::DECORATOR && !client.decorator_tokens {
            SemanticTokenType::PROPERTY
        } else {
            name
        }
    };
    SemanticTokensLegend {
        token_types: TOKEN_TYPES.map(|(_, name)| known(name)).into(),
        token_modifiers: vec![SemanticTokenModifier::DECLARATION],
    }
}

/// Each token relative to the one before it. None spans a line end, which few clients allow.
pub(crate) fn tokens(positions: &Positions, tokens: &[ide::Token]) -> SemanticTokens {
    let (mut data, mut previous) = (Vec::new(), Position::default());
    for token in tokens {
        let token_type = TOKEN_TYPES.iter().take_while(|(kind, _)| *kind != token.kind).count();
        for line in positions.lines.lines(token.range) {
            let content = positions.text[line].trim_end_matches(['\r', '\n']);
            if content.is_empty() {
                continue;
            }
            let range = ide::TextRange::at(line.start(), ide::TextSize::of(content));
            let Range { start, end } = positions.range(range);
            let origin = if start.line == previous.line { previous.character } else { 0 };
            data.push(SemanticToken {
                delta_line: start.line - previous.line,
                delta_start: start.character - origin,
                length: end.character - start.character,
                token_type: token_type as u32,
                token_modifiers_bitset: token.is_definition.into(),
            });
            previous = start;
        }
    }
    SemanticTokens { result_id: None, data }
}

pub(crate) fn inlay_hint(
    snapshot: &Snapshot,
    positions: &Positions,
    hint: ide::InlayHint,
) -> InlayHint {
    let part = |text: &str, location| InlayHintLabelPart {
        value: text.to_owned(),
        location,
        ..Default::default()
    };
    let (mut parts, mut done) = (Vec::new(), 0);
    for (name, declaration) in &hint.links {
        parts.push(part(&hint.label[done..name.start], None));
        parts.push(part(&hint.label[name.clone()], location(snapshot, declaration)));
        done = name.end;
    }
    parts.push(part(&hint.label[done..], None));
    // The protocol forbids an empty part.
    parts.retain(|part| !part.value.is_empty());
    InlayHint {
        position: positions.position(hint.offset),
        label: if hint.links.is_empty() { hint.label.into() } else { parts.into() },
        kind: Some(InlayHintKind::TYPE),
        text_edits: None,
        tooltip: hint.tooltip.map(InlayHintTooltip::String),
        padding_left: None,
        padding_right: None,
        data: None,
    }
}

pub(crate) fn action_kind(kind: ide::ActionKind) -> CodeActionKind {
    match kind {
        ide::ActionKind::QuickFix => CodeActionKind::QUICKFIX,
        ide::ActionKind::Extract => CodeActionKind::REFACTOR_EXTRACT,
        ide::ActionKind::Inline => CodeActionKind::REFACTOR_INLINE,
        ide::ActionKind::Rewrite => CodeActionKind::REFACTOR_REWRITE,
        ide::ActionKind::Show => CodeActionKind::EMPTY,
    }
}

pub(crate) fn action(
    snapshot: &Snapshot,
    file: ide::File,
    uri: &Uri,
    action: ide::Action,
) -> CodeActionOrCommand {
    let ide::Action { title, kind, effect, mends, preferred } = action;
    let (edit, command) = match effect {
        ide::Effect::Edit(edits) => {
            let place = |range| ide::Location::new(snapshot.ide.path(file), range);
            let edits = edits.into_iter().map(|(range, text)| (place(range), text));
            (Some(workspace_edit(snapshot, edits)), None)
        }
        ide::Effect::Show(view, offset) => {
            let position = snapshot.positions(file).position(offset);
            (None, Some(show_command(title.clone(), view, uri, position)))
        }
    };
    if !snapshot.abilities.action_literals {
        let apply = || Command::new(title, views::APPLY_EDIT.to_owned(), Some(vec![json!(edit)]));
        return command.unwrap_or_else(apply).into();
    }
    CodeActionOrCommand::CodeAction(CodeAction {
        title,
        kind: Some(action_kind(kind)),
        diagnostics: mends.map(|mended| vec![diagnostic(snapshot, &mended)]),
        is_preferred: (preferred && snapshot.abilities.preferred_actions).then_some(true),
        edit,
        command,
        ..Default::default()
    })
}

pub(crate) fn show_command(
    title: String,
    view: ide::ViewKind,
    uri: &Uri,
    position: Position,
) -> Command {
    let place = TextDocumentPositionParams::new(TextDocumentIdentifier::new(uri.clone()), position);
    Command::new(title, views::name(view).to_owned(), Some(vec![json!(place)]))
}
