//! General entities in content. Each is read and lexed once, and its tape is then replayed.

use std::{ops::Range, path::PathBuf, rc::Rc, sync::Arc};

use rustc_hash::FxHashMap;

use super::State;
use crate::{
    Error, ErrorKind, Limits, Resource, chars,
    declaration::{self, Of},
    dtd::{Entity, EntityValue, ExternalId, Name},
    error::Fault,
    escape::Returns,
    event::{Frame, Inclusion},
    lexer::{Lexer, Tape, Token},
    loader::Reach,
    position::Window,
};

pub(super) type Replacements = FxHashMap<Name, Rc<Replacement>>;

pub(super) struct Replacement {
    name: Name,
    text: Arc<str>,
    pub(super) path: Option<PathBuf>,
    pub(super) tape: Tape,
}

impl Replacement {
    pub(super) fn frame<'a>(&'a self, outer: &'a Frame<'a>, reference: Range<usize>) -> Frame<'a> {
        Frame {
            window: Window::whole(&self.text, self.path.as_deref()),
            returns: if self.path.is_some() { Returns::EndLines } else { Returns::Stay },
            outer: Some(Inclusion { frame: outer, reference, entity: &self.name }),
            splice: Default::default(),
        }
    }
}

impl State<'_> {
    /// Starts to expand the reference `token`, unless its entity is to be passed over.
    pub(super) fn enter_entity(
        &mut self,
        frame: &Frame,
        token: Token,
    ) -> Result<Option<Rc<Replacement>>, Error> {
        let reference = token.range();
        let name = &frame.window.text[reference.start + 1..reference.end - 1];
        let here = |error: Error| frame.locate(error.at(reference.clone()));
        let replacement = match self.replacements.get(name) {
            Some(replacement) => replacement.clone(),
            None => {
                let dtd = Arc::clone(&self.dtd);
                let Some(entity) = self.expander.look_up(&dtd, name).map_err(here)? else {
                    return Ok(None);
                };
                let replacement = Rc::new(self.prepare(entity, frame, reference.clone())?);
                self.replacements.insert(entity.name.clone(), replacement.clone());
                replacement
            }
        };
        self.expander.enter(&replacement.name, replacement.text.len()).map_err(here)?;
        Ok(Some(replacement))
    }

    fn prepare(
        &mut self,
        entity: &Entity,
        frame: &Frame,
        reference: Range<usize>,
    ) -> Result<Replacement, Error> {
        let name = entity.name.clone();
        let id = match &entity.value {
            EntityValue::Internal(text) => {
                let tape = Lexer::entity(text, 0)
                    .map_err(|it| frame.locate(it.in_entity(&name, reference)))?;
                return Ok(Replacement { name, text: text.clone(), path: None, tape });
            }
            EntityValue::External { public, system }
            | EntityValue::Unparsed { public, system, .. } => {
                ExternalId { public: public.as_deref(), system }
            }
        };
        let base = self.dtd.files[entity.base as usize].path.as_deref();
        let found = self.loader.find(id, base, Reach::Near(self.path));
        let path = found.map_err(|error| frame.locate(error.at(reference)))?;
        let text = self.loader.read(Resource::File(&path))?.text;
        let tape =
            lex_file(&text).map_err(|fault| Window::whole(&text, Some(&path)).locate(fault))?;
        self.expander.budget.earn(text.len());
        Ok(Replacement { name, text: text.into(), path: Some(path), tape })
    }
}

/// `TextDecl? content`
fn lex_file(text: &str) -> Result<Tape, Fault> {
    if text.len() > Limits::TOKEN << 20 {
        let message = format!("an entity is longer than {} MB", Limits::TOKEN);
        return Err(Fault::new(0..0, message).kind(ErrorKind::Limit));
    }
    match chars::find_forbidden(text) {
        Some(at) => Err(Fault::forbidden_character(text, at)),
        None => Lexer::entity(text, declaration::parse(text, Of::Entity)?.end),
    }
}
