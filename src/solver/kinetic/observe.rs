//! The moments of the distribution for output. They are summed on the host in f64, a row at a time.

use rayon::prelude::*;

use super::fluid::Fluid;
use super::kernels::DistributionKernels;
use crate::error::Result;
use crate::grid::{Grid, overlaps};
use crate::physics::kinetic::Velocities;
use crate::physics::{Gaussian, VACUUM};
use crate::solver::MomentSums;

/// Integrals over one cell's velocities, in the population's unit of density.
#[derive(Debug, Clone, Copy)]
pub struct CellMoments {
    /// The integrals of f times 1, u, v, u², v² and uv.
    moments: [f64; 6],
    /// The integral of |f − n M|.
    pub distance: f64,
}

impl CellMoments {
    fn of(values: &[f64], velocities: Velocities, fluid: [f64; 2]) -> Self {
        let centres: Vec<f64> = (0..velocities.cells).map(|m| velocities.centre(m)).collect();
        let lines = || values.chunks(velocities.cells);
        let area = velocities.spacing().powi(2);
        let mut moments = [0.0; 6];
        for (line, v) in lines().zip(&centres) {
            let add = |[n, j, p]: [f64; 3], (f, u): (&f64, &f64)| [n + f, j + f * u, p + f * u * u];
            let [n, j, p] = line.iter().zip(&centres).fold([0.0; 3], add);
            moments
                .iter_mut()
                .zip([n, j, n * v, p, n * v * v, j * v])
                .for_each(|(sum, part)| *sum += area * part);
        }
        let [along_x, along_y] = fluid.map(|mean| velocities.maxwellian(mean));
        let line_distance = |(line, y): (&[f64], f64)| {
            line.iter().zip(&along_x).map(|(f, x)| (f - moments[0] * y * x).abs()).sum::<f64>()
        };
        Self { moments, distance: area * lines().zip(along_y).map(line_distance).sum::<f64>() }
    }

    /// The cell's realizable state. BDF2 leaves small negative values beside a vacuum, whose ratios mean nothing.
    pub fn state(&self, max: f64) -> Gaussian {
        let n = self.moments[0].max(0.0);
        if n < VACUUM {
            return Gaussian { n, ..Gaussian::default() };
        }
        let [_, u, v, uu, vv, uv] = self.moments.map(|moment| moment / n);
        let [sxx, syy] = [uu - u * u, vv - v * v].map(|variance| variance.clamp(0.0, max * max));
        let sxy = (uv - u * v).clamp(-(sxx * syy).sqrt(), (sxx * syy).sqrt());
        let u = [u, v, 0.0].map(|u| u.clamp(-max, max));
        Gaussian { n, u, covariance: [[sxx, sxy, 0.0], [sxy, syy, 0.0], [0.0; 3]] }
    }
}

pub(super) fn cells(
    kernels: &mut dyn DistributionKernels,
    grid: &Grid,
    velocities: Velocities,
    fluid: &Fluid,
) -> Result<Vec<CellMoments>> {
    let mut cells = Vec::with_capacity(grid.count());
    let [u, v] = fluid.velocity();
    for row in 0..grid.cells[1] {
        let values = kernels.read_row(row)?;
        let first = cells.len();
        let by_cell = values.par_chunks(velocities.count()).zip(&u[first..]).zip(&v[first..]);
        cells.par_extend(by_cell.map(|((values, &u), &v)| CellMoments::of(values, velocities, [u, v])));
    }
    Ok(cells)
}

pub fn each_box(cells: &[CellMoments], grid: &Grid, boxes: [usize; 3], sink: &mut dyn FnMut(MomentSums)) {
    let per_cell = (boxes[0] * boxes[1]) as f64 / cells.len() as f64;
    for rows in overlaps(grid.cells[1], boxes[1]) {
        for columns in overlaps(grid.cells[0], boxes[0]) {
            let mut mean = [0.0; 6];
            for (j, i) in (0..rows.count).flat_map(|j| (0..columns.count).map(move |i| (j, i))) {
                let cell = grid.index([columns.first + i, rows.first + j, 0]);
                let weight = rows.weight(j) * columns.weight(i);
                mean.iter_mut()
                    .zip(cells[cell].moments)
                    .for_each(|(mean, moment)| *mean += per_cell * weight * moment);
            }
            sink(MomentSums::of_box(mean[0], &mean[1..3], mean[3] + mean[4]));
        }
    }
}
