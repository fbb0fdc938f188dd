//! The modes in a checkpoint, as the start of another run.

use std::path::Path;

use num_complex::Complex64;

use super::modes::Modes;
use crate::carrier::random_modes::centring_phase;
use crate::checkpoint::{Checkpoint, Reader};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision, Reals};

#[derive(Debug, PartialEq)]
pub struct SavedFlow {
    cells: usize,
    unit: f64,
    /// Indexed [m_z][component][m_y][m_x], and then by real and imaginary part.
    values: Reals,
}

impl SavedFlow {
    pub fn read(path: &Path) -> Result<Self> {
        let mut reader = Reader::open(path)?;
        if !reader.has("carrier/modes") {
            let path = path.display();
            return Err(Error::input(format!(
                "{path} holds no turbulence. Give a file from a run with `Turbulence`"
            )));
        }
        let mut whole = Checkpoint::loading(&mut reader);
        let (precision, mut checkpoint): (Precision, _) = (whole.read("precision")?, whole.part("carrier"));
        let (cells, unit) = checkpoint.read("grid_and_unit")?;
        let mut values = Reals::zeros(precision, 6 * Modes::kept(cells).count());
        checkpoint.slice("modes", values.bytes_mut())?;
        Ok(Self { cells, unit, values })
    }

    /// The flow's kinetic energy.
    pub fn energy(&self) -> f64 {
        // A mode stands for its conjugate too, except at m_x = 0.
        let half = Modes::kept(self.cells).half();
        let mode_energy =
            |(index, value): (usize, f64)| value * value * if (index / 2) % half == 0 { 0.5 } else { 1.0 };
        self.values.iter().enumerate().map(mode_energy).sum::<f64>() * self.unit * self.unit
    }

    /// The coefficient of mode `m` for `grid`, in `unit`s of velocity. It is 0 if the saved grid was too coarse for it.
    pub fn coefficient(&self, grid: &Grid, unit: f64, m: [isize; 3]) -> [Complex64; 3] {
        let modes = Modes::kept(self.cells);
        if m.iter().any(|m| m.unsigned_abs() > modes.most) {
            return [Complex64::ZERO; 3];
        }
        let [y, z] = [m[1], m[2]].map(|m| (m + modes.most as isize) as usize);
        let own = grid.with_cells([self.cells; 3]);
        let turn =
            if own == *grid { Complex64::ONE } else { centring_phase(grid, m) / centring_phase(&own, m) };
        [0, 1, 2].map(|component| {
            let at = 2 * (((3 * z + component) * modes.full() + y) * modes.half() + m[0] as usize);
            Complex64::new(self.values.get(at), self.values.get(at + 1)) * turn * (self.unit / unit)
        })
    }
}
