//! The order in which a symmetric tensor's entries are stored: the diagonal first, then xy, xz and yz.
//! Twin of `entry_index` and `entry_axes` in `shaders/physics/state.wgsl`.

/// The number of entries on or above the diagonal.
#[inline(always)]
pub const fn entries(dims: usize) -> usize {
    dims * (dims + 1) / 2
}

/// The place of the entry (i, j) among the stored ones.
#[inline(always)]
pub const fn entry_index(dims: usize, i: usize, j: usize) -> usize {
    if i == j { i } else { dims + i + j - 1 }
}

/// The row and the column of the entry at `index`, with row ≤ column.
#[inline(always)]
pub const fn entry_axes(dims: usize, index: usize) -> (usize, usize) {
    if index < dims {
        return (index, index);
    }
    let sum = index + 1 - dims;
    (sum / 3, sum - sum / 3)
}
