//! Large arrays on huge pages. A sweep across planes or a look-up of the gas touches another small page at each step, far
//! more of them than the processor can keep addresses for.

/// An empty vector with room for `capacity` items. On Linux it asks for huge pages, which the system may or may not give.
pub fn large_vec<T>(capacity: usize) -> Vec<T> {
    let items = Vec::<T>::with_capacity(capacity);
    advise(items.as_ptr().addr(), capacity * size_of::<T>());
    items
}

/// `count` times `value`, in a [`large_vec`].
pub fn large_filled<T: Clone>(value: T, count: usize) -> Vec<T> {
    let mut items = large_vec(count);
    items.resize(count, value);
    items
}

#[cfg(target_os = "linux")]
fn advise(address: usize, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    let (start, end) = (address.next_multiple_of(HUGE_PAGE), (address + bytes) / HUGE_PAGE * HUGE_PAGE);
    if start < end {
        // SAFETY: this advice changes no memory's contents or protection, and the range lies within one allocation.
        unsafe { libc::madvise(std::ptr::without_provenance_mut(start), end - start, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise(_address: usize, _bytes: usize) {}
