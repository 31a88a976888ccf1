//! Requests: each converts its positions, asks the analysis, and converts the answer.

mod hierarchy;

use pleach_ide::{Effect, File, FileKind, TextRange, TextSize};
use serde_json::json;
use tower_lsp_server::{jsonrpc::Result, ls_types::*};

pub(crate) use self::hierarchy::{incoming_calls, outgoing_calls, prepare_call_hierarchy};
use crate::{
    configuring,
    positions::Positions,
    server::{Snapshot, refusal},
    to_proto,
};

type Reply<T> = Result<Option<T>>;

/// Each is an object inside the last, and some clients cannot read JSON that nests 128 deep.
const MOST_SELECTIONS: usize = 100;

pub(crate) fn hover(snapshot: &Snapshot, params: HoverParams) -> Reply<Hover> {
    let (file, positions, offset) = cursor(snapshot, &params.text_document_position_params)?;
    Ok(snapshot.ide.hover(file, offset, snapshot.settings.hover).map(|hover| {
        let markup = to_proto::hover_markup(snapshot, &hover.markup);
        Hover { contents: HoverContents::Markup(markup), range: Some(positions.range(hover.range)) }
    }))
}

pub(crate) fn goto_definition(
    snapshot: &Snapshot,
    params: GotoDefinitionParams,
) -> Reply<GotoDefinitionResponse> {
    let (file, positions, offset) = cursor(snapshot, &params.text_document_position_params)?;
    let (found, links) =
        (snapshot.ide.definition(file, offset), snapshot.abilities.definition_links);
    Ok(found.map(|found| to_proto::jump(snapshot, &positions, &found, links)))
}

pub(crate) fn goto_implementation(
    snapshot: &Snapshot,
    params: GotoDefinitionParams,
) -> Reply<GotoDefinitionResponse> {
    let (file, _, offset) = cursor(snapshot, &params.text_document_position_params)?;
    let found = snapshot.ide.implementations(file, offset);
    let locations = found.iter().filter_map(|it| to_proto::location(snapshot, it)).collect();
    Ok(Some(GotoDefinitionResponse::Array(locations)))
}

pub(crate) fn goto_type_definition(
    snapshot: &Snapshot,
    params: GotoDefinitionParams,
) -> Reply<GotoDefinitionResponse> {
    let (file, positions, offset) = cursor(snapshot, &params.text_document_position_params)?;
    let (found, links) =
        (snapshot.ide.type_definition(file, offset), snapshot.abilities.type_definition_links);
    Ok(found.map(|found| to_proto::jump(snapshot, &positions, &found, links)))
}

pub(crate) fn completion(
    snapshot: &Snapshot,
    params: CompletionParams,
) -> Reply<CompletionResponse> {
    let (file, positions, offset) = cursor(snapshot, &params.text_document_position)?;
    let trigger = params.context.and_then(|context| context.trigger_character?.chars().next());
    Ok(snapshot.ide.completions(file, offset, trigger).map(|found| {
        let range = positions.range(found.range);
        let item =
            |(rank, item)| to_proto::completion(&snapshot.abilities, &positions, range, rank, item);
        let items = found.items.into_iter().enumerate().map(item).collect();
        CompletionResponse::List(CompletionList { is_incomplete: found.is_partial, items })
    }))
}

pub(crate) fn signature_help(
    snapshot: &Snapshot,
    params: SignatureHelpParams,
) -> Reply<SignatureHelp> {
    let (file, _, offset) = cursor(snapshot, &params.text_document_position_params)?;
    let help = snapshot.ide.signature_help(file, offset);
    Ok(help.map(|help| to_proto::signature_help(&snapshot.abilities, help)))
}

pub(crate) fn references(snapshot: &Snapshot, params: ReferenceParams) -> Reply<Vec<Location>> {
    let (file, _, offset) = cursor(snapshot, &params.text_document_position)?;
    let mut found = snapshot.ide.references(file, offset);
    found.retain(|found| params.context.include_declaration || !found.is_definition);
    Ok(Some(found.iter().filter_map(|it| to_proto::location(snapshot, &it.location)).collect()))
}

pub(crate) fn document_highlight(
    snapshot: &Snapshot,
    params: DocumentHighlightParams,
) -> Reply<Vec<DocumentHighlight>> {
    let (file, positions, offset) = cursor(snapshot, &params.text_document_position_params)?;
    let highlights = snapshot.ide.highlights(file, offset).into_iter().map(|found| {
        let kind = if found.is_definition {
            DocumentHighlightKind::WRITE
        } else {
            DocumentHighlightKind::READ
        };
        DocumentHighlight { range: positions.range(found.location.range), kind: Some(kind) }
    });
    Ok(Some(highlights.collect()))
}

pub(crate) fn prepare_rename(
    snapshot: &Snapshot,
    params: TextDocumentPositionParams,
) -> Reply<PrepareRenameResponse> {
    let (file, positions, offset) = cursor(snapshot, &params)?;
    let range = snapshot.ide.prepare_rename(file, offset).map_err(refusal)?;
    Ok(range.map(|range| PrepareRenameResponse::Range(positions.range(range))))
}

pub(crate) fn rename(snapshot: &Snapshot, params: RenameParams) -> Reply<WorkspaceEdit> {
    let (file, _, offset) = cursor(snapshot, &params.text_document_position)?;
    let edits = snapshot.ide.rename(file, offset, &params.new_name).map_err(refusal)?;
    Ok(Some(to_proto::workspace_edit(snapshot, edits)))
}

pub(crate) fn document_symbol(
    snapshot: &Snapshot,
    params: DocumentSymbolParams,
) -> Reply<DocumentSymbolResponse> {
    let Some((file, positions)) = whole(snapshot, &params.text_document.uri)? else {
        return Ok(None);
    };
    let symbols = snapshot.ide.symbols(file).into_iter();
    Ok(Some(if snapshot.abilities.nested_symbols {
        symbols.map(|it| to_proto::nested_symbol(&positions, it)).collect::<Vec<_>>().into()
    } else {
        Vec::from_iter(symbols.filter_map(|it| to_proto::flat_symbol(snapshot, it))).into()
    }))
}

pub(crate) fn symbol(
    snapshot: &Snapshot,
    params: WorkspaceSymbolParams,
) -> Reply<WorkspaceSymbolResponse> {
    let symbols = snapshot.ide.workspace_symbols(&params.query).into_iter();
    let symbols = symbols.filter_map(|symbol| to_proto::flat_symbol(snapshot, symbol));
    Ok(Some(WorkspaceSymbolResponse::Flat(symbols.collect())))
}

pub(crate) fn folding_range(
    snapshot: &Snapshot,
    params: FoldingRangeParams,
) -> Reply<Vec<FoldingRange>> {
    let (file, positions) = snapshot.file(&params.text_document.uri)?;
    // An empty list would turn off the editor's own folding, and `null` leaves it on.
    let Some(folds) = snapshot.ide.folds(file) else { return Ok(None) };
    let folds = folds.into_iter().map(|fold| to_proto::fold(&positions, fold));
    Ok(Some(folds.take(snapshot.abilities.folding_limit).collect()))
}

pub(crate) fn selection_range(
    snapshot: &Snapshot,
    params: SelectionRangeParams,
) -> Reply<Vec<SelectionRange>> {
    let Some((file, positions)) = whole(snapshot, &params.text_document.uri)? else {
        return Ok(None);
    };
    let chain = |position: Position| {
        let mut ranges = snapshot.ide.selections(file, positions.offset(position));
        ranges.truncate(MOST_SELECTIONS);
        let innermost = ranges.into_iter().rev().fold(None, |parent: Option<_>, range| {
            Some(SelectionRange { range: positions.range(range), parent: parent.map(Box::new) })
        });
        // Every position is owed a range.
        innermost.unwrap_or(SelectionRange { range: Range::new(position, position), parent: None })
    };
    Ok(Some(params.positions.into_iter().map(chain).collect()))
}

pub(crate) fn semantic_tokens_full(
    snapshot: &Snapshot,
    params: SemanticTokensParams,
) -> Reply<SemanticTokensResult> {
    let Some((file, positions)) = whole(snapshot, &params.text_document.uri)? else {
        return Ok(None);
    };
    let tokens = snapshot.ide.tokens(file, TextRange::up_to(TextSize::of(&*positions.text)));
    Ok(Some(to_proto::tokens(&positions, &tokens).into()))
}

pub(crate) fn semantic_tokens_range(
    snapshot: &Snapshot,
    params: SemanticTokensRangeParams,
) -> Reply<SemanticTokensRangeResult> {
    let Some((file, positions)) = whole(snapshot, &params.text_document.uri)? else {
        return Ok(None);
    };
    let tokens = snapshot.ide.tokens(file, positions.text_range(params.range));
    Ok(Some(to_proto::tokens(&positions, &tokens).into()))
}

pub(crate) fn inlay_hint(snapshot: &Snapshot, params: InlayHintParams) -> Reply<Vec<InlayHint>> {
    let (file, positions) = snapshot.file(&params.text_document.uri)?;
    let range = positions.text_range(params.range);
    let hints = snapshot.ide.inlay_hints(file, range, snapshot.settings.inlay_hints);
    Ok(Some(
        hints.into_iter().map(|hint| to_proto::inlay_hint(snapshot, &positions, hint)).collect(),
    ))
}

pub(crate) fn document_link(
    snapshot: &Snapshot,
    params: DocumentLinkParams,
) -> Reply<Vec<DocumentLink>> {
    let Some((file, positions)) = whole(snapshot, &params.text_document.uri)? else {
        return Ok(None);
    };
    let links = snapshot.ide.links(file).into_iter().map(|link| DocumentLink {
        range: positions.range(link.range),
        target: snapshot.documents.uri(&link.target),
        tooltip: None,
        data: None,
    });
    Ok(Some(links.collect()))
}

pub(crate) fn code_action(
    snapshot: &Snapshot,
    params: CodeActionParams,
) -> Reply<CodeActionResponse> {
    let (file, positions) = snapshot.file(&params.text_document.uri)?;
    // Kinds form a hierarchy: `refactor` asks for `refactor.inline` too, and the empty one for all.
    let wanted = |kind| {
        let kind = to_proto::action_kind(kind);
        let covers = |only: &CodeActionKind| {
            let rest = kind.as_str().strip_prefix(only.as_str());
            rest.is_some_and(|it| it.is_empty() || it.starts_with('.') || it == kind.as_str())
        };
        params.context.only.as_ref().is_none_or(|only| only.iter().any(covers))
    };
    let mut actions = snapshot.ide.actions(file, positions.text_range(params.range), &wanted);
    let can_edit = snapshot.abilities.action_literals || snapshot.abilities.apply_edit;
    actions.retain(|action| can_edit || matches!(action.effect, Effect::Show(..)));
    let convert = |action| to_proto::action(snapshot, file, &params.text_document.uri, action);
    let range = positions.text_range(params.range);
    let configure = wanted(pleach_ide::ActionKind::QuickFix)
        .then(|| configuring::action(snapshot, file, &params.text_document.uri, range));
    Ok(Some(actions.into_iter().map(convert).chain(configure.flatten()).collect()))
}

/// Only the places: the samples are searched for those lenses that come into view.
pub(crate) fn code_lens(snapshot: &Snapshot, params: CodeLensParams) -> Reply<Vec<CodeLens>> {
    let (file, positions) = snapshot.file(&params.text_document.uri)?;
    let places = snapshot.settings.code_lens.then(|| snapshot.ide.lens_places(file));
    let data = Some(json!(params.text_document.uri));
    let lens =
        |range| CodeLens { range: positions.range(range), command: None, data: data.clone() };
    Ok(Some(places.into_iter().flatten().map(lens).collect()))
}

pub(crate) fn code_lens_resolve(
    snapshot: &Snapshot,
    (uri, lens): (Uri, CodeLens),
) -> Result<CodeLens> {
    let (file, positions) = snapshot.file(&uri)?;
    let found = snapshot.ide.lens(file, positions.offset(lens.range.start));
    // The lens is from before an edit, and the client is about to ask for new ones.
    let found = found.ok_or_else(tower_lsp_server::jsonrpc::Error::content_modified)?;
    let command = to_proto::show_command(found.title, found.view, &uri, lens.range.start);
    Ok(CodeLens { command: Some(command), ..lens })
}

pub(crate) fn formatting(
    snapshot: &Snapshot,
    params: DocumentFormattingParams,
) -> Reply<Vec<TextEdit>> {
    let (file, positions) = snapshot.file(&params.text_document.uri)?;
    let edit = |(range, text)| TextEdit::new(positions.range(range), text);
    Ok(snapshot.ide.format(file).map(|edits| edits.into_iter().map(edit).collect()))
}

/// The document, unless it is a program. An editor takes what concerns all of a file from one
/// server, and that must be the language's own.
fn whole(snapshot: &Snapshot, uri: &Uri) -> Reply<(File, Positions)> {
    let is_program =
        snapshot.documents.path(uri).is_some_and(|it| FileKind::of(&it) == FileKind::Program);
    Ok(Some(snapshot.file(uri)?).filter(|_| !is_program))
}

fn cursor(
    snapshot: &Snapshot,
    place: &TextDocumentPositionParams,
) -> Result<(File, Positions, TextSize)> {
    let (file, positions) = snapshot.file(&place.text_document.uri)?;
    let offset = positions.offset(place.position);
    Ok((file, positions, offset))
}
