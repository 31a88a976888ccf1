//! Vectors with typed indices.

use std::ops::{Index, IndexMut};

#[derive(Debug)]
pub(crate) struct Arena<T>(Vec<T>);

/// What an [`Arena`] can hold.
pub(crate) trait Stored {
    type Id: Copy + From<usize> + Into<usize>;
}

/// Declares the type `$id` of indices, and which values it indexes.
macro_rules! id {
    ($id:ident $(for $value:ty)?) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $id(u32);

        impl From<usize> for $id {
            fn from(index: usize) -> $id {
                $id(index as u32)
            }
        }

        impl From<$id> for usize {
            fn from(id: $id) -> usize {
                id.0 as usize
            }
        }

        $(impl $crate::arena::Stored for $value {
            type Id = $id;
        })?
    };
}
pub(crate) use id;

impl<T: Stored> Arena<T> {
    pub(crate) fn push(&mut self, value: T) -> T::Id {
        self.0.push(value);
        T::Id::from(self.0.len() - 1)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (T::Id, &T)> {
        self.0.iter().enumerate().map(|(index, value)| (index.into(), value))
    }
}

impl<T> Default for Arena<T> {
    fn default() -> Self {
        Arena(Vec::new())
    }
}

impl<T: Stored> Index<T::Id> for Arena<T> {
    type Output = T;

    fn index(&self, id: T::Id) -> &T {
        &self.0[id.into()]
    }
}

impl<T: Stored> IndexMut<T::Id> for Arena<T> {
    fn index_mut(&mut self, id: T::Id) -> &mut T {
        &mut self.0[id.into()]
    }
}
