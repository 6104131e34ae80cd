//! Zeroed memory for tables that are read at random.

use std::alloc::{Layout, handle_alloc_error};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;
const ROOM_TO_GROW: usize = 128 << 20;

/// A slice on huge pages, where the system has them. With small pages, most reads of a large table
/// wait for the page table as well as for the data. It goes back to the system when dropped.
pub(super) struct Pages<T> {
    map: MmapMut,
    /// How much of the map is the slice. The rest has never been touched, and takes no memory.
    bytes: usize,
    items: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    pub fn zeroed(len: usize) -> Self {
        let layout = Layout::array::<T>(len).expect("a table is smaller than the address space");
        let bytes = layout.size();
        let is_large = bytes >= HUGE_PAGE;
        let roomy = MmapMut::map_anon(if is_large { bytes + ROOM_TO_GROW } else { bytes });
        let map = roomy.or_else(|_| MmapMut::map_anon(bytes));
        let map = map.unwrap_or_else(|_| handle_alloc_error(layout));
        #[cfg(target_os = "linux")]
        if is_large {
            // Only advice: without it the table is slower, and no less right.
            _ = map.advise(memmap2::Advice::HugePage);
        }
        Self { map, bytes, items: PhantomData }
    }

    /// Becomes `len` zeros, no fewer than before. Clearing a page costs less than getting a new one.
    pub fn reset(&mut self, len: usize) {
        if len * size_of::<T>() > self.map.len() {
            *self = Self::zeroed(len);
        } else {
            self.map[..self.bytes].fill(0);
            self.bytes = len * size_of::<T>();
        }
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.bytes])
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.bytes])
    }
}
