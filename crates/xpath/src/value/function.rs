//! Functions as items.

use std::{fmt, sync::Arc};

use crate::{
    Focus, Item, QName, Result, Sequence, Settings, library::Callee, limits::Charge, op::Op,
    run::Slot, types::Signature,
};

pub struct Function<'a> {
    pub(crate) name: Option<QName>,
    pub(crate) signature: Arc<Signature>,
    pub(crate) body: Body<'a>,
    pub(super) depth: usize,
    _charge: Charge,
}

pub(crate) enum Body<'a> {
    /// With the variables that it closes over, by their slots.
    Inline(&'a Op, Vec<(usize, Slot<'a>)>, &'a Settings),
    /// With the focus of the place that named it.
    Named(Arc<Callee>, Focus<'a>, &'a Settings),
    /// With those of the arguments that have been given.
    Partial(Item<'a>, Vec<Option<Sequence<'a>>>),
    /// Another function, held to this one's signature.
    Coerced(Item<'a>),
    /// One that the library makes up, with a number for it to start from.
    Seeded(fn(u64, &[Sequence<'a>]) -> Result<Sequence<'a>>, u64),
}

impl<'a> Function<'a> {
    pub(crate) fn new(
        name: Option<QName>,
        signature: Arc<Signature>,
        body: Body<'a>,
    ) -> Result<Function<'a>> {
        let mut depth = 1;
        let mut hold = |value: &Sequence| value.depth_around().map(|it| depth = depth.max(it));
        match &body {
            Body::Inline(_, captured, _) => captured.iter().try_for_each(|it| hold(&it.1.value))?,
            Body::Named(_, focus, _) => hold(&focus.item.clone().into())?,
            Body::Partial(function, given) => {
                given.iter().flatten().try_for_each(&mut hold)?;
                hold(&function.clone().into())?;
            }
            Body::Coerced(function) => hold(&function.clone().into())?,
            Body::Seeded(..) => {}
        }
        Ok(Function { name, signature, body, depth, _charge: Charge::new(256) })
    }

    pub fn name(&self) -> Option<&QName> {
        self.name.as_ref()
    }

    pub fn arity(&self) -> usize {
        self.signature.parameters.len()
    }
}

impl fmt::Debug for Function<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{name}#{}", self.arity()),
            None => write!(f, "(anonymous-function)#{}", self.arity()),
        }
    }
}
