//! Strings that are cheap to clone.

use std::{
    borrow::Cow,
    fmt,
    hash::{Hash, Hasher},
    ops::{Deref, Range},
    rc::Rc,
};

use crate::limits::Charge;

/// Text that still lies in a document or an expression, or else is shared.
#[derive(Clone)]
pub struct Text<'a>(Storage<'a>);

#[derive(Clone)]
enum Storage<'a> {
    Borrowed(&'a str),
    Shared(Rc<(String, Charge)>),
}

impl<'a> Text<'a> {
    pub fn slice(&self, range: Range<usize>) -> Text<'a> {
        match &self.0 {
            Storage::Borrowed(text) => text[range].into(),
            Storage::Shared(_) if range.len() == self.len() => self.clone(),
            Storage::Shared(text) => text.0[range].to_owned().into(),
        }
    }

    /// The same text, borrowing nothing.
    pub fn detached(&self) -> Text<'static> {
        match &self.0 {
            Storage::Borrowed(text) => (*text).to_owned().into(),
            Storage::Shared(text) => Text(Storage::Shared(text.clone())),
        }
    }
}

impl Deref for Text<'_> {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match &self.0 {
            Storage::Borrowed(text) => text,
            Storage::Shared(text) => &text.0,
        }
    }
}

impl Default for Text<'_> {
    fn default() -> Self {
        "".into()
    }
}

impl<'a> From<&'a str> for Text<'a> {
    #[inline]
    fn from(text: &'a str) -> Text<'a> {
        Text(Storage::Borrowed(text))
    }
}

impl From<String> for Text<'_> {
    fn from(text: String) -> Self {
        let charge = Charge::new(text.capacity() + 64);
        Text(Storage::Shared(Rc::new((text, charge))))
    }
}

impl<'a> From<Cow<'a, str>> for Text<'a> {
    #[inline]
    fn from(text: Cow<'a, str>) -> Text<'a> {
        match text {
            Cow::Borrowed(text) => text.into(),
            Cow::Owned(text) => text.into(),
        }
    }
}

impl PartialEq for Text<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Text<'_> {}

impl Hash for Text<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self)
    }
}

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
