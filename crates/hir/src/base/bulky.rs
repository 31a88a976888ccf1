//! Values that take long to free, such as the tree of a large file.
//!
//! Salsa frees what an edit has replaced at the start of the next one, while the user waits. These
//! go into a bin instead, which another thread empties.

use std::{
    ops::Deref,
    sync::{Arc, Mutex},
};

use pleach_system::lock;

use crate::base::{Db, File};

/// A file of more bytes is worth a second thread.
const LARGE: usize = 64 << 10;
/// If nobody empties the bin, further values are freed at once.
const MAX_WAITING: usize = 6;

#[derive(Clone, Default)]
pub(crate) struct Bin(Arc<Mutex<Vec<Box<dyn Send>>>>);

pub(crate) struct Bulky<T: Send + 'static> {
    /// It is there until this is dropped.
    value: Option<T>,
    bin: Option<Bin>,
}

impl File {
    pub(crate) fn is_large(self, db: &dyn Db) -> bool {
        self.text(db).len() > LARGE
    }
}

impl Bin {
    pub(crate) fn empty(&self) {
        let waiting = std::mem::take(&mut *lock(&self.0));
        drop(waiting);
    }
}

impl<T: Send> Bulky<T> {
    /// For a value that is made from the whole of `file`.
    pub(crate) fn new(db: &dyn Db, file: File, value: T) -> Bulky<T> {
        Bulky { value: Some(value), bin: file.is_large(db).then(|| db.shared().bin.clone()) }
    }
}

impl<T: Send> Deref for Bulky<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().expect("it has not been dropped")
    }
}

impl<T: Send> Drop for Bulky<T> {
    fn drop(&mut self) {
        if let Some(mut waiting) = self.bin.as_ref().map(|it| lock(&it.0))
            && waiting.len() < MAX_WAITING
        {
            waiting.push(Box::new(self.value.take()));
        }
    }
}
