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

    /// The element at `index`, which is checked against the length.
    ///
    /// # Safety
    /// As for [`SharedSlice::part`].
    #[inline(always)]
    #[expect(clippy::mut_from_ref, reason = "the caller promises that the parts are disjoint")]
    pub unsafe fn item(&self, index: usize) -> &mut T {
        assert!(index < self.len);
        // SAFETY: the element lies in the borrowed slice, and the caller rules out aliasing.
        unsafe { &mut *self.start.add(index) }
    }

    /// The same elements in groups of `N`. References taken through either view must be disjoint from one another.
    #[inline(always)]
    pub fn chunks<const N: usize>(&self) -> SharedSlice<'_, [T; N]> {
        SharedSlice { start: self.start.cast(), len: self.len / N, borrow: PhantomData }
    }

    /// The elements from `first` on, `stride` apart, as something to fetch ahead of time.
    #[inline(always)]
    pub fn upcoming(&self, first: usize, stride: usize) -> Upcoming<T> {
        Upcoming { next: self.start.wrapping_add(first), stride }
    }
}

/// Elements that a task will soon need. Fetched a few at a time amid arithmetic, they cost no waiting.
pub struct Upcoming<T> {
    next: *const T,
    stride: usize,
}

impl<T> Upcoming<T> {
    /// Asks the processor for the next `count`. They need not exist.
    #[inline(always)]
    pub fn fetch(&mut self, count: usize) {
        for _ in 0..count {
            fetch_bytes(self.next.cast(), size_of::<T>());
            self.pass(1);
        }
    }

    /// Asks for one of `parts` parts of the element `ahead` places on. The processor drops requests that come in bursts.
    #[inline(always)]
    pub fn fetch_part(&self, ahead: usize, part: usize, parts: usize) {
        let lines = crate::grid::part(part, parts, size_of::<T>().div_ceil(64));
        let element = self.next.wrapping_add(ahead * self.stride);
        fetch_bytes(element.cast::<i8>().wrapping_add(64 * lines.start), 64 * lines.len());
    }

    /// Goes on by `count` elements.
    #[inline(always)]
    pub fn pass(&mut self, count: usize) {
        self.next = self.next.wrapping_add(count * self.stride);
    }
}

/// Asks the processor for `values`, which a task will soon need.
#[inline(always)]
pub fn prefetch<T>(values: &[T]) {
    fetch_bytes(values.as_ptr().cast(), size_of_val(values));
}

#[inline(always)]
#[cfg_attr(
    not(target_arch = "x86_64"),
    expect(unused_variables, reason = "stable Rust has no prefetch there")
)]
fn fetch_bytes(start: *const i8, bytes: usize) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..bytes).step_by(64) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: a prefetch is a hint that never faults, and every x86-64 processor has it.
        unsafe { _mm_prefetch(start.wrapping_add(offset), _MM_HINT_T1) };
    }
}
