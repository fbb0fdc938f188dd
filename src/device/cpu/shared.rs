//! An array that threads write in strided patterns, which `split_at_mut` cannot express.

use std::marker::PhantomData;
use std::ops::Range;

/// A mutable slice shared by tasks that each keep to their own elements.
pub struct SharedSlice<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: it hands out only `&mut T`, to one thread for each element, as `&mut [T]` split in parts does.
unsafe impl<T: Send> Sync for SharedSlice<'_, T> {}

impl<'a, T> SharedSlice<'a, T> {
    pub fn new(slice: &'a mut [T]) -> Self {
        Self { start: slice.as_mut_ptr(), len: slice.len(), borrow: PhantomData }
    }

    /// The elements in `range`, which is checked against the length.
    ///
    /// # Safety
    /// No other reference to these elements may be alive, on any thread, while the result is.
    #[inline(always)]
    #[expect(clippy::mut_from_ref, reason = "the caller promises that the parts are disjoint")]
    pub unsafe fn part(&self, range: Range<usize>) -> &mut [T] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range lies in the borrowed slice, and the caller rules out aliasing.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }

    /// Asks the processor to fetch element `index`, for strides too long for it to predict.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        let element = self.start.wrapping_add(index).cast::<i8>();
        for offset in (0..size_of::<T>()).step_by(64) {
            let address = element.wrapping_add(offset);
            #[cfg(target_arch = "x86_64")]
            // SAFETY: a prefetch is a hint that never faults, and every x86-64 processor has it.
            unsafe {
                std::arch::x86_64::_mm_prefetch(address, std::arch::x86_64::_MM_HINT_T1);
            }
            #[cfg(not(target_arch = "x86_64"))]
            let _ = address;
        }
    }
}
