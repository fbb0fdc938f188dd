//! The pressure equation of a uniform fluid, solved exactly by cosine transforms.

use std::f64::consts::PI;
use std::sync::Arc;

use rustdct::{DctPlanner, TransformType2And3};

use super::stencil::FluidStencil;

/// The inverse of −DG on arrays of zero mean.
pub struct InverseLaplacian {
    transforms: [Arc<dyn TransformType2And3<f64>>; 2],
    /// For each mode, with y varying fastest: the transforms' scale over its eigenvalue.
    weights: Vec<f64>,
    transposed: Vec<f64>,
    scratch: Vec<f64>,
}

/// `from` has rows of `length`.
fn transpose(from: &[f64], to: &mut [f64], length: usize) {
    for (column, to) in to.chunks_mut(from.len() / length).enumerate() {
        to.iter_mut().zip(from[column..].iter().step_by(length)).for_each(|(to, from)| *to = *from);
    }
}

impl InverseLaplacian {
    pub fn new(&FluidStencil { cells, spacing }: &FluidStencil) -> Self {
        let mut planner = DctPlanner::new();
        let transforms = cells.map(|cells| planner.plan_dct2(cells));
        let count = cells[0] * cells[1];
        let eigenvalue = |axis: usize, mode: usize| {
            ((PI * mode as f64 / cells[axis] as f64).sin() / spacing[axis]).powi(2)
        };
        let weight = |mode: usize| match mode {
            0 => 0.0,
            _ => 4.0 / count as f64 / (eigenvalue(0, mode / cells[1]) + eigenvalue(1, mode % cells[1])),
        };
        Self {
            weights: (0..count).map(weight).collect(),
            transposed: vec![0.0; count],
            scratch: vec![0.0; transforms[0].get_scratch_len().max(transforms[1].get_scratch_len())],
            transforms,
        }
    }

    pub fn apply(&mut self, source: &[f64]) -> Vec<f64> {
        let Self { transforms: [along_x, along_y], weights, transposed, scratch } = self;
        let length = along_x.len();
        let rows = along_y.len();
        let mut values = source.to_vec();
        values.chunks_mut(length).for_each(|row| along_x.process_dct2_with_scratch(row, scratch));
        transpose(&values, transposed, length);
        for (column, weights) in transposed.chunks_mut(rows).zip(weights.chunks(rows)) {
            along_y.process_dct2_with_scratch(column, scratch);
            column.iter_mut().zip(weights).for_each(|(mode, weight)| *mode *= weight);
            along_y.process_dct3_with_scratch(column, scratch);
        }
        transpose(transposed, &mut values, rows);
        values.chunks_mut(length).for_each(|row| along_x.process_dct3_with_scratch(row, scratch));
        values
    }
}

#[cfg(test)]
mod tests {
    use super::super::stencil::EVEN;
    use super::*;

    #[test]
    fn it_inverts_the_divergence_of_the_gradient() {
        for cells in [[2, 2], [7, 12], [16, 5], [3, 31]] {
            let stencil = FluidStencil { cells, spacing: [0.3, 0.11] };
            let q: Vec<f64> = (0..cells[0] * cells[1]).map(|cell| ((cell * cell) as f64).sin()).collect();
            let mean = q.iter().sum::<f64>() / q.len() as f64;
            let laplacian = stencil.divergence(&[0, 1].map(|axis| stencil.derivative(&q, axis, EVEN)));
            for (found, q) in InverseLaplacian::new(&stencil).apply(&laplacian).iter().zip(&q) {
                assert!((found + q - mean).abs() < 1e-12, "{cells:?}: {found} against {q}");
            }
        }
    }
}
