//! `schema`: a schema as types, types learned from samples, and two schemas compared.

mod compare;
mod source;

use std::path::{Path, PathBuf};

use pleach_hir::{Database, FileKind};
use pleach_schema::Learner;

pub use self::{
    compare::{Compatibility, compare},
    source::TypesAsSource,
};
use crate::{
    Context, Error, Remark, Result, bail,
    documents::{self, Documents},
    schemas::Given,
};

pub fn show(
    cx: Context<'_>,
    db: &Database,
    file: &Path,
    root: Option<&str>,
) -> Result<TypesAsSource> {
    if FileKind::of(file) == FileKind::Pleach {
        bail!("`{}` is Pleach source already; name a DTD, XSD or RELAX NG schema", file.display());
    }
    let types = Given::load(cx, db, file, root)?.schema.types("s", None);
    Ok(TypesAsSource::new(&types.map_err(Remark::error)?))
}

/// Learns from those of the documents that can be read.
pub fn infer(cx: Context<'_>, db: &Database, paths: &[PathBuf]) -> Result<TypesAsSource> {
    let (documents, loader) = (Documents::new(cx, paths)?, documents::loader(cx, db));
    let (mut learner, mut errors) = (Learner::default(), Vec::new());
    for address in &documents.all {
        match loader.document(address.resource()) {
            Ok(document) => learner.add(&document),
            Err(error) => errors.push(cx.xml_error(&error, address.title()).into()),
        }
    }
    if errors.len() == documents.all.len() {
        return Err(Error::Stopped(errors));
    }
    let has_failed = documents.has_failed || !errors.is_empty();
    errors.into_iter().for_each(|error| cx.tell(error));
    Ok(TypesAsSource { has_failed, ..TypesAsSource::new(&learner.finish("")) })
}
