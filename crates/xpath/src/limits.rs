//! What one evaluation may use. Going beyond a limit is the error `XPDY0130`.

use std::cell::Cell;

use crate::{Result, error::fail};

/// Items in one sequence. A longer range can be counted, searched and indexed, but not run through.
pub const MAX_ITEMS: usize = 50_000_000;
/// Bytes in one string.
pub const MAX_STRING: usize = 512 << 20;
/// Bytes in all the strings, sequences, maps and arrays that one thread holds at a time.
pub const MAX_MEMORY: usize = 2 << 30;
/// Digits in the result of decimal arithmetic.
pub const MAX_DIGITS: usize = 10_000;
/// Characters in a text that is cast to a decimal. Reading one takes more than linear time.
pub const MAX_READ_DIGITS: usize = 1_000_000;
/// Calls of functions within one another; and maps, arrays and functions within one another.
pub const MAX_DEPTH: usize = 20_000;
/// Bytes of the stack that calls may take, which is half of what `pleach_system` gives a thread.
pub const MAX_STACK: usize = 128 << 20;

thread_local! {
    static HELD: Cell<usize> = const { Cell::new(0) };
}

/// Counts so many bytes toward [`MAX_MEMORY`] while it lives.
#[derive(Debug, Default)]
pub(crate) struct Charge(usize);

impl Charge {
    #[inline]
    pub(crate) fn new(bytes: usize) -> Charge {
        HELD.set(HELD.get() + bytes);
        Charge(bytes)
    }

    pub(crate) fn add(&mut self, bytes: usize) {
        HELD.set(HELD.get() + bytes);
        self.0 += bytes;
    }
}

/// Counts the items on a walk through maps and arrays. Those share their parts, so forty lines can
/// make one that takes no memory, and yet has more items than could ever be gone through.
#[derive(Default)]
pub(crate) struct Visits(usize);

impl Visits {
    pub(crate) fn add(&mut self, items: usize) -> Result<()> {
        self.0 += items;
        if self.0 > MAX_ITEMS {
            fail!(
                "XPDY0130",
                "maps or arrays hold more than {} million items in all",
                MAX_ITEMS / 1_000_000
            );
        }
        Ok(())
    }
}

impl Clone for Charge {
    fn clone(&self) -> Charge {
        Charge::new(self.0)
    }
}

impl Drop for Charge {
    #[inline]
    fn drop(&mut self) {
        HELD.set(HELD.get().saturating_sub(self.0));
    }
}

#[inline]
pub fn check_memory() -> Result<()> {
    check_room(0)
}

/// Whether so many bytes fit beside what is held.
#[inline]
pub fn check_room(bytes: usize) -> Result<()> {
    if HELD.get().saturating_add(bytes) > MAX_MEMORY {
        fail!("XPDY0130", "the values take more than {} GB", MAX_MEMORY >> 30);
    }
    Ok(())
}

#[inline]
pub fn check_items(count: usize) -> Result<()> {
    if count > MAX_ITEMS {
        fail!("XPDY0130", "a sequence has more than {} million items", MAX_ITEMS / 1_000_000);
    }
    Ok(())
}

#[inline]
pub fn check_string(bytes: usize) -> Result<()> {
    if bytes > MAX_STRING {
        fail!("XPDY0130", "a string is longer than {} MB", MAX_STRING >> 20);
    }
    Ok(())
}

pub(crate) fn check_depth(depth: usize) -> Result<usize> {
    if depth > MAX_DEPTH {
        fail!("XPDY0130", "maps, arrays or functions nest more than {MAX_DEPTH} deep");
    }
    Ok(depth)
}
