//! A deposit: the particles' integer sums in boxes, and the totals of those. Twin of
//! `shaders/solver/tracked/total_boxes.wgsl`.

use std::ops::Range;

use crate::physics::{ClosureKind, DENSITY, velocity};
use crate::solver::BoxContents;

/// Deposited values lie in [−1, 1], and are rounded to multiples of 1/`QUANTA`.
pub const QUANTA: f64 = (1u64 << 30) as f64;
/// The sums of [`Detail::Tensor`] are laid out as this closure's conserved state.
pub const SUMS: ClosureKind = ClosureKind::AnisotropicGaussian;
/// In a table of columns, one that is left out.
pub const LEFT_OUT: u32 = u32::MAX;

/// What is summed in each box.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Count,
    /// The count, v and |v|².
    Trace,
    /// The count, v and v⊗v.
    Tensor,
}

impl Detail {
    pub const ALL: [Self; 3] = [Self::Count, Self::Trace, Self::Tensor];

    /// The sums of one box.
    pub fn components(self, dims: usize) -> usize {
        match self {
            Self::Count => 1,
            Self::Trace => 2 + dims,
            Self::Tensor => SUMS.components(dims),
        }
    }
}

/// One pass over the particles.
#[derive(Debug, Clone)]
pub struct DepositPass<'a> {
    /// The boxes on each axis, and the numbers of those that are wanted.
    pub boxes: [usize; 3],
    pub range: Range<usize>,
    /// If `range` makes whole planes of which only some columns are wanted: the place of each column in its plane, and
    /// the number of places.
    pub columns: Option<(&'a [u32], usize)>,
    pub detail: Detail,
    /// What brings every velocity into [−1, 1].
    pub scale: f64,
}

impl DepositPass<'_> {
    /// The boxes that get sums.
    pub fn places(&self) -> usize {
        self.places_before(self.range.end)
    }

    /// Those of them before the box `index`, which starts a plane if there are `columns`.
    #[inline]
    pub fn places_before(&self, index: usize) -> usize {
        let boxes = index - self.range.start;
        self.columns.map_or(boxes, |(table, wanted)| boxes / table.len() * wanted)
    }
}

/// Sums over boxes. All are integers, so they do not depend on the order. A GPU writes them as they are.
#[derive(Debug, Clone, Copy, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct BoxTotals {
    pub count: u64,
    /// The particles that share their box with another, and the ordered pairs that share one.
    pub in_company: u64,
    pub pairs: u64,
    /// These are in quanta: v, |v|², and the unbiased n tr Σ / 2 of each box.
    pub momentum: [i64; 3],
    pub trace: u64,
    pub internal: u64,
    pub least: u32,
    pub most: u32,
}

impl BoxTotals {
    pub const EMPTY: Self = Self {
        count: 0,
        in_company: 0,
        pairs: 0,
        momentum: [0; 3],
        trace: 0,
        internal: 0,
        least: u32::MAX,
        most: 0,
    };

    /// One box, from its sums of [`Detail::Count`] or [`Detail::Trace`].
    #[inline(always)]
    pub fn of_box(sums: &[i64]) -> Self {
        let count = sums[DENSITY] as u64;
        let mut totals = Self { count, least: count as u32, most: count as u32, ..Self::EMPTY };
        if let [momentum @ .., trace] = &sums[velocity(0)..] {
            totals.momentum = crate::grid::padded(momentum, 0);
            totals.trace = *trace as u64;
        }
        if count > 1 {
            let (n, [u, v, w]) = (count as f64, totals.momentum.map(|sum| sum as f64));
            let excess = totals.trace as f64 * n - (u * u + v * v + w * w) / QUANTA;
            totals.internal = (0.5 * excess / (n - 1.0) + 0.5) as u64;
            (totals.in_company, totals.pairs) = (count, count * (count - 1));
        }
        totals
    }

    /// What the totals of one box say of it.
    #[inline]
    pub fn contents(&self) -> BoxContents {
        let n = self.count as f64;
        BoxContents {
            n: n as f32,
            velocity: self.momentum.map(|sum| (sum as f64 / QUANTA / n.max(1.0)) as f32),
            pressure: (2.0 * self.internal as f64 / QUANTA) as f32,
        }
    }

    #[inline(always)]
    pub fn merge(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            in_company: self.in_company + other.in_company,
            pairs: self.pairs + other.pairs,
            momentum: std::array::from_fn(|axis| self.momentum[axis] + other.momentum[axis]),
            trace: self.trace + other.trace,
            internal: self.internal + other.internal,
            least: self.least.min(other.least),
            most: self.most.max(other.most),
        }
    }
}
