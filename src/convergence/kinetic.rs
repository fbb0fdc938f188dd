//! How a kinetic population's distribution and fluid differ between two rungs.

use super::ladder::Rung;
use crate::error::Result;
use crate::grid::overlaps;
use crate::simulation::Simulation;
use crate::solver::kinetic::Kinetic;

pub fn distribution_difference(simulation: &mut Simulation, rungs: [&Rung; 2]) -> Result<[f64; 2]> {
    relative_difference(simulation, rungs, Kinetic::distribution)
}

pub fn fluid_difference(simulation: &mut Simulation, rungs: [&Rung; 2]) -> Result<[f64; 2]> {
    relative_difference(simulation, rungs, |kinetic, row| {
        let (length, [u, v]) = (kinetic.grid().cells[0], kinetic.fluid().velocity());
        Ok((row * length..(row + 1) * length).flat_map(|cell| [u[cell], v[cell]]).collect())
    })
}

/// Σ|coarse − fine| / Σ|fine|, with the fine rung averaged over the coarse cells; and its size, which is 1.
/// `read` gives a row of cells, with each cell's values together.
fn relative_difference(
    simulation: &mut Simulation,
    [coarse, fine]: [&Rung; 2],
    read: fn(&mut Kinetic, usize) -> Result<Vec<f64>>,
) -> Result<[f64; 2]> {
    let mut read = |rung: &Rung, row: usize| {
        read(simulation.population(rung.index).kinetic().expect("the ladder is kinetic"), row)
    };
    let spans = |axis: usize| overlaps(fine.grid.cells[axis], coarse.grid.cells[axis]);
    let (per_cell, mut difference, mut size) =
        (coarse.grid.count() as f64 / fine.grid.count() as f64, 0.0, 0.0);
    for (row, rows) in spans(1).enumerate() {
        let own = read(coarse, row)?;
        let (width, mut means) = (own.len() / coarse.grid.cells[0], vec![0.0; own.len()]);
        for j in 0..rows.count {
            let values = read(fine, rows.first + j)?;
            for (means, columns) in means.chunks_mut(width).zip(spans(0)) {
                for (i, cell) in values.chunks(width).skip(columns.first).take(columns.count).enumerate() {
                    let weight = per_cell * rows.weight(j) * columns.weight(i);
                    means.iter_mut().zip(cell).for_each(|(mean, value)| *mean += weight * value);
                }
            }
        }
        difference += own.iter().zip(&means).map(|(own, mean)| (own - mean).abs()).sum::<f64>();
        size += means.iter().map(|mean| mean.abs()).sum::<f64>();
    }
    Ok([if size > 0.0 { difference / size } else { 0.0 }, 1.0])
}
