//! The Fourier modes that are stored. Twin of `shaders/carrier/turbulence/modes.wgsl`.

/// The fields that are taken to physical space: velocity and vorticity.
pub(super) const FIELDS: usize = 6;

/// The stored modes: 0 ≤ m_x ≤ `most`, and −`most` ≤ m_y, m_z ≤ `most`.
#[derive(Debug, Clone, Copy)]
pub struct Modes {
    pub cells: usize,
    pub most: usize,
    /// The forced modes have `band[0]` ≤ |m|² < `band[1]`.
    pub band: [usize; 2],
}

impl Modes {
    /// The modes that the two-thirds rule keeps of `cells` an axis, with none forced.
    pub(super) fn kept(cells: usize) -> Self {
        Self { cells, most: (cells - 1) / 3, band: [0; 2] }
    }

    /// Stored modes along x.
    #[inline]
    pub(super) fn half(&self) -> usize {
        self.most + 1
    }

    /// Stored modes along y or z, from −`most` up.
    #[inline]
    pub(super) fn full(&self) -> usize {
        2 * self.most + 1
    }

    pub(super) fn count(&self) -> usize {
        self.half() * self.full() * self.full()
    }

    pub(super) fn shells(&self) -> usize {
        (3 * self.most * self.most).isqrt() + 2
    }

    /// The largest component of any forced mode.
    pub(super) fn band_reach(&self) -> usize {
        self.band[1].saturating_sub(1).isqrt().min(self.most)
    }

    pub fn has_forced_modes(&self) -> bool {
        let reach = || 0..=self.band_reach();
        let forced = |square: usize| (self.band[0].max(1)..self.band[1]).contains(&square);
        self.band[0] < self.band[1]
            && reach().any(|x| reach().any(|y| reach().any(|z| forced(x * x + y * y + z * z))))
    }
}
