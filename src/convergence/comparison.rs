//! Norms of the difference between two solutions.

use super::solution::Solution;
use crate::error::Result;
use crate::grid::{Grid, plane_batches};
use crate::physics::{Field, Gaussian};
use crate::simulation::Simulation;

/// How far two solutions are apart in one field. Each entry has three norms over the boxes: the mean magnitude, the
/// root mean square and the maximum.
#[derive(Debug, Clone, Copy, Default)]
pub struct Distance {
    pub error: [f64; 3],
    /// The norms of the numbers whose rounding the field inherits.
    pub size: [f64; 3],
}

fn accumulate([sum, squares, most]: &mut [f64; 3], value: f64) {
    (*sum, *squares, *most) = (*sum + value.abs(), *squares + value * value, most.max(value.abs()));
}

/// A velocity or a covariance is rounded relative to the whole of |u|² + tr Σ, however small it is itself.
fn size(state: &Gaussian, field: Field) -> f64 {
    let second = (0..3).map(|i| state.u[i] * state.u[i] + state.covariance[i][i].abs()).sum::<f64>();
    match field {
        Field::Density => state.n,
        Field::Velocity(_) => second.sqrt(),
        Field::Covariance(..) | Field::InternalEnergy => second,
    }
}

/// The distance in each of `fields`, after averaging both solutions over `boxes`. No whole grid is held.
pub fn compare(
    simulation: &mut Simulation,
    [first, second]: [&Solution; 2],
    boxes: &Grid,
    fields: &[Field],
) -> Result<Vec<Distance>> {
    let axis = [first.grid(), second.grid(), *boxes].iter().flat_map(Grid::active_axes).max().unwrap_or(0);
    let mut sums = vec![Distance::default(); fields.len()];
    for layers in plane_batches(0..boxes.cells[axis], boxes.stride(axis)) {
        let states = first.averages(simulation, boxes, axis, layers.clone())?;
        for (a, b) in states.iter().zip(&second.averages(simulation, boxes, axis, layers)?) {
            for (sums, &field) in sums.iter_mut().zip(fields) {
                // A vacuum has no velocity to be wrong about.
                if field == Field::Density || (a.n > 0.0 && b.n > 0.0) {
                    accumulate(&mut sums.error, a.get(field) - b.get(field));
                    accumulate(&mut sums.size, size(b, field));
                }
            }
        }
    }
    let count = boxes.count() as f64;
    let norms = |[sum, squares, most]: [f64; 3]| [sum / count, (squares / count).sqrt(), most];
    Ok(sums.iter().map(|sums| Distance { error: norms(sums.error), size: norms(sums.size) }).collect())
}
