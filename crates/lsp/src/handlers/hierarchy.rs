//! The call hierarchy of templates and functions. An item is found again by the place of its name.

use pleach_ide::{Call, Callable, File, TextSize};
use tower_lsp_server::{jsonrpc::Result, ls_types::*};

use super::cursor;
use crate::{server::Snapshot, to_proto};

pub(crate) fn prepare_call_hierarchy(
    snapshot: &Snapshot,
    params: CallHierarchyPrepareParams,
) -> Result<Option<Vec<CallHierarchyItem>>> {
    let (file, _, offset) = cursor(snapshot, &params.text_document_position_params)?;
    let all = snapshot.ide.callables(file, offset).into_iter();
    let items: Vec<_> = all.filter_map(|it| item(snapshot, it)).collect();
    Ok((!items.is_empty()).then_some(items))
}

pub(crate) fn incoming_calls(
    snapshot: &Snapshot,
    params: CallHierarchyIncomingCallsParams,
) -> Result<Option<Vec<CallHierarchyIncomingCall>>> {
    let (file, offset) = locate(snapshot, &params.item)?;
    let call = |Call { other, mut sites }| {
        sites.retain(|it| it.path == other.location.path);
        let from_ranges = sites.iter().map(|it| snapshot.range(it)).collect();
        Some(CallHierarchyIncomingCall { from: item(snapshot, other)?, from_ranges })
    };
    Ok(Some(snapshot.ide.incoming_calls(file, offset).into_iter().filter_map(call).collect()))
}

pub(crate) fn outgoing_calls(
    snapshot: &Snapshot,
    params: CallHierarchyOutgoingCallsParams,
) -> Result<Option<Vec<CallHierarchyOutgoingCall>>> {
    let (file, offset) = locate(snapshot, &params.item)?;
    let call = |Call { other, mut sites }| {
        sites.retain(|it| it.path == snapshot.ide.path(file));
        let from_ranges = sites.iter().map(|it| snapshot.range(it)).collect();
        Some(CallHierarchyOutgoingCall { to: item(snapshot, other)?, from_ranges })
    };
    Ok(Some(snapshot.ide.outgoing_calls(file, offset).into_iter().filter_map(call).collect()))
}

fn locate(snapshot: &Snapshot, item: &CallHierarchyItem) -> Result<(File, TextSize)> {
    let (file, positions) = snapshot.file(&item.uri)?;
    Ok((file, positions.offset(item.selection_range.start)))
}

fn item(snapshot: &Snapshot, callable: Callable) -> Option<CallHierarchyItem> {
    let Location { uri, range } = to_proto::location(snapshot, &callable.location)?;
    let detail = match (callable.space, &callable.modes[..]) {
        (Some(space), _) => Some(space.noun().to_owned()),
        (None, []) => None,
        (None, modes) => Some(format!("mode {}", modes.join(" "))),
    };
    Some(CallHierarchyItem {
        name: callable.name,
        kind: if callable.space.is_some() { SymbolKind::FUNCTION } else { SymbolKind::METHOD },
        tags: None,
        detail,
        uri,
        range,
        selection_range: range,
        data: None,
    })
}
