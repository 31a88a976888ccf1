//! Arrays. A changed array shares most of its members with the old one.

use std::rc::Rc;

use rpds::Vector;

use crate::{
    Result, Sequence,
    error::fail,
    limits::{self, Charge},
};

#[derive(Clone, Debug, Default)]
pub struct Array<'a>(Rc<Members<'a>>);

#[derive(Clone, Debug, Default)]
struct Members<'a> {
    all: Vector<(Sequence<'a>, Charge)>,
    depth: usize,
}

const MEMBER_BYTES: usize = 80;

impl<'a> Array<'a> {
    pub fn new(members: impl IntoIterator<Item = Sequence<'a>>) -> Result<Array<'a>> {
        let mut array = Array::default();
        members.into_iter().try_for_each(|member| array.push(member))?;
        Ok(array)
    }

    pub fn len(&self) -> usize {
        self.0.all.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Sequence<'a>> {
        self.0.all.iter().map(|member| &member.0)
    }

    /// The member at a position, which counts from 1.
    pub fn get(&self, position: i64) -> Result<&Sequence<'a>> {
        Ok(&self.0.all[self.index(position, 0)?].0)
    }

    /// The index of a position, which may lie so far `beyond` the last member.
    pub(crate) fn index(&self, position: i64, beyond: usize) -> Result<usize> {
        if position < 1 || position as usize > self.len() + beyond {
            fail!("FOAY0001", "an array of size {} has no position {position}", self.len());
        }
        Ok(position as usize - 1)
    }

    pub fn push(&mut self, member: Sequence<'a>) -> Result<()> {
        let charge = Charge::new(MEMBER_BYTES + member.uncharged());
        self.making_room(&member)?.push_back_mut((member, charge));
        Ok(())
    }

    pub fn set(&mut self, position: i64, member: Sequence<'a>) -> Result<()> {
        let index = self.index(position, 0)?;
        let charge = Charge::new(MEMBER_BYTES + member.uncharged());
        self.making_room(&member)?.set_mut(index, (member, charge));
        Ok(())
    }

    fn making_room(&mut self, member: &Sequence) -> Result<&mut Vector<(Sequence<'a>, Charge)>> {
        limits::check_memory()?;
        let members = Rc::make_mut(&mut self.0);
        members.depth = members.depth.max(member.depth_around()?);
        Ok(&mut members.all)
    }

    pub(super) fn depth(&self) -> usize {
        self.0.depth
    }
}
