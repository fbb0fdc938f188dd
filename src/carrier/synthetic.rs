//! A frozen, divergence-free random field with a given energy spectrum, in 2D or 3D.

use std::collections::BTreeMap;

use num_complex::Complex64;
use rayon::prelude::*;
use rustfft::FftPlanner;

use super::random_modes::{random_mode, wave_vector};
use crate::error::{Error, Result};
use crate::formula::{Formula, Values};
use crate::grid::{Grid, Precision, Reals};
use crate::text;

#[derive(Debug, Clone)]
pub struct SyntheticSpec {
    pub grid: Grid,
    /// The root mean square of one component.
    pub rms: f64,
    /// The shape of E(k).
    pub spectrum: Formula,
    /// If given, the spectrum is stretched along k until 1/√⟨2 s:s⟩ is this.
    pub kolmogorov_time: Option<f64>,
    pub seed: u64,
}

impl SyntheticSpec {
    /// The mode at `index` of the transform and its wavenumber. The mean and the Nyquist modes are left out.
    fn mode(&self, index: usize) -> Option<([isize; 3], f64)> {
        let place = self.grid.cell(index);
        let cells = self.grid.cells;
        let m = std::array::from_fn(|a| {
            place[a] as isize - if 2 * place[a] > cells[a] { cells[a] as isize } else { 0 }
        });
        let is_kept = index > 0 && (0..3).all(|axis| 2 * place[axis] != cells[axis]);
        is_kept.then(|| (m, wave_vector(&self.grid, m).iter().map(|k| k * k).sum::<f64>().sqrt()))
    }

    /// The energy of one mode at each of `wavenumbers`, up to a factor.
    fn mode_energies(&self, wavenumbers: &[f64], stretch: f64) -> Vec<f64> {
        let spectrum =
            self.spectrum.evaluate(&[Values::Each(wavenumbers.iter().map(|k| k / stretch).collect())]);
        wavenumbers
            .iter()
            .enumerate()
            .map(|(i, k)| spectrum.at(i) / k.powi(self.grid.dims as i32 - 1))
            .collect()
    }

    /// The velocity at the cell centres, one array an axis.
    pub fn generate(&self, precision: Precision) -> Result<Vec<Reals>> {
        let mut census = BTreeMap::<u64, f64>::new();
        (0..self.grid.count())
            .filter_map(|index| self.mode(index))
            .for_each(|(_, k)| *census.entry(k.to_bits()).or_default() += 1.0);
        let wavenumbers: Vec<f64> = census.keys().map(|&bits| f64::from_bits(bits)).collect();
        let moment = |energies: &[f64], power: i32| -> f64 {
            energies
                .iter()
                .zip(&wavenumbers)
                .zip(census.values())
                .map(|((e, k), count)| e * k.powi(power) * count)
                .sum()
        };
        let mean_square = self.grid.dims as f64 * self.rms * self.rms;
        let time_scale =
            |energies: &[f64]| (moment(energies, 0) / (mean_square * moment(energies, 2))).sqrt();

        let mut energies = self.mode_energies(&wavenumbers, 1.0);
        if let Some(i) = energies.iter().position(|energy| !(0.0..f64::INFINITY).contains(energy)) {
            let value = text::number(energies[i], 3);
            let k = text::number(wavenumbers[i], 4);
            return Err(Error::input(format!(
                "`spectrum` is {value} at k = {k}. It must be finite, and 0 or more"
            )));
        }
        if let Some(wanted) = self.kolmogorov_time {
            // Stretching towards higher k shortens the time. A spectrum that has left the grid gives NaN.
            let mut octaves = (-20.0, 20.0);
            for _ in 0..60 {
                let middle = 0.5 * (octaves.0 + octaves.1);
                energies = self.mode_energies(&wavenumbers, f64::exp2(middle));
                let time = time_scale(&energies);
                *(if time > wanted || (time.is_nan() && middle <= 0.0) {
                    &mut octaves.0
                } else {
                    &mut octaves.1
                }) = middle;
            }
            if !(0.999..1.001).contains(&(time_scale(&energies) / wanted)) {
                return Err(Error::input(format!(
                    "no stretch of the spectrum gives `kolmogorov_time: {wanted}` with `rms: {}` on {} cells. A shorter \
                     time needs more `cells`, a longer one a larger box, and a pure power law cannot be stretched",
                    self.rms,
                    self.grid.describe()
                )));
            }
        }
        let scale = mean_square / moment(&energies, 0);
        if !scale.is_finite() {
            return Err(Error::input(
                "`spectrum` has no energy at this grid's wavenumbers. Mind that k = 2π/wavelength",
            ));
        }

        let component = |axis: usize| {
            let amplitude =
                |k: f64| (scale * energies[wavenumbers.partition_point(|&other| other < k)]).sqrt();
            let mode = |index| {
                self.mode(index).map_or(Complex64::ZERO, |(m, k)| {
                    random_mode(&self.grid, self.seed, m)[axis] * amplitude(k)
                })
            };
            let values =
                to_physical((0..self.grid.count()).into_par_iter().map(mode).collect(), self.grid.cells);
            Reals::collect(precision, values.iter().map(|value| value.re))
        };
        Ok((0..self.grid.dims).map(component).collect())
    }
}

/// The inverse transform along every axis. Each pass rotates the axes, so three restore them.
fn to_physical(mut values: Vec<Complex64>, cells: [usize; 3]) -> Vec<Complex64> {
    for length in cells {
        FftPlanner::new().plan_fft_inverse(length).process(&mut values);
        let lines = values.len() / length;
        values = (0..values.len())
            .into_par_iter()
            .map(|index| values[index % lines * length + index / lines])
            .collect();
    }
    values
}
