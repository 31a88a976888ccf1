//! The rules on references to general entities, and their expansion in attribute values.

use std::ops::Range;

use super::{Dtd, Entity, EntityValue, Name};
use crate::{
    Error, ErrorKind, Limits,
    error::Fault,
    escape::{self, Returns},
    loader::Budget,
};

/// The state of expansion in one document or DTD.
pub(crate) struct Expander {
    pub(crate) budget: Budget,
    /// Whether only the internal subset's own declarations count.
    pub(crate) standalone: bool,
    /// References to undeclared entities that were passed over, for the caller to report.
    pub(crate) undeclared: Vec<Error>,
    open: Vec<Name>,
}

impl Expander {
    pub(crate) fn new(limits: Limits) -> Expander {
        Expander {
            budget: Budget::new(limits),
            standalone: false,
            undeclared: Vec::new(),
            open: Vec::new(),
        }
    }

    /// The entity that a reference names, or `None` where its absence only makes the document invalid.
    pub(crate) fn look_up<'d>(
        &mut self,
        dtd: &'d Dtd,
        name: &str,
    ) -> Result<Option<&'d Entity>, Error> {
        let ill_formed = |message| Err(Error::new(ErrorKind::IllFormed, message));
        match dtd.entity(name) {
            Some(entity) if entity.external && self.standalone => ill_formed(format!(
                "the document says `standalone=\"yes\"`, but the entity `{name}` is declared outside it"
            )),
            Some(Entity { value: EntityValue::Unparsed { .. }, .. }) => {
                ill_formed(format!("the entity `{name}` is not XML, and cannot be referred to"))
            }
            Some(entity) => Ok(Some(entity)),
            None => {
                let error = undeclared(dtd, name, self.standalone);
                if error.kind != ErrorKind::Invalid {
                    return Err(error);
                }
                self.budget.spend(error.message.len())?;
                self.undeclared.push(error);
                Ok(None)
            }
        }
    }

    /// Starts to expand an entity whose replacement text is `length` bytes long.
    pub(crate) fn enter(&mut self, name: &Name, length: usize) -> Result<(), Error> {
        if self.open.contains(name) {
            return Err(Error::new(ErrorKind::IllFormed, format!("`&{name};` refers to itself")));
        }
        if self.open.len() >= Limits::ENTITY_DEPTH {
            return Err(too_deep());
        }
        self.budget.spend(length)?;
        self.open.push(name.clone());
        Ok(())
    }

    pub(crate) fn leave(&mut self) {
        self.open.pop();
    }

    /// Appends the attribute value `text[span]`, normalised as for `CDATA`.
    pub(crate) fn push_attribute(
        &mut self,
        out: &mut String,
        dtd: &Dtd,
        text: &str,
        span: Range<usize>,
        returns: Returns,
    ) -> Result<(), Fault> {
        escape::push_attribute(out, &text[..span.end], span.start, returns, |out, name, at| {
            let Some(entity) = self.look_up(dtd, name).map_err(|error| error.at(at.clone()))?
            else {
                return Ok(());
            };
            let EntityValue::Internal(value) = &entity.value else {
                let message =
                    format!("the external entity `{name}` cannot stand in an attribute value");
                return Err(Fault::new(at, message));
            };
            self.enter(&entity.name, value.len()).map_err(|error| error.at(at.clone()))?;
            let result = self.push_attribute(out, dtd, value, 0..value.len(), Returns::Stay);
            self.leave();
            result.map_err(|fault| fault.in_entity(name, at))
        })
    }
}

fn undeclared(dtd: &Dtd, name: &str, standalone: bool) -> Error {
    let message = format!("the entity `{name}` is not declared");
    if let Some(cause) = dtd.errors.first() {
        let message = format!("{message} in what could be read of the DTD: {}", cause.message);
        return Error { help: cause.help.clone(), ..Error::new(cause.kind, message) };
    }
    let kind = if dtd.is_open && !standalone { ErrorKind::Invalid } else { ErrorKind::IllFormed };
    Error::new(kind, message).with_help(format!(
        "XML itself knows only `lt`, `gt`, `amp`, `apos` and `quot`: write the character, or \
         declare `<!ENTITY {name} \"...\">` in the DOCTYPE"
    ))
}

pub(super) fn too_deep() -> Error {
    Error::new(ErrorKind::Limit, format!("entities nest more than {} deep", Limits::ENTITY_DEPTH))
}
