//! How a kinetic population's distribution and fluid differ between two rungs.

use super::ladder::Rung;
use crate::error::Result;
use crate::grid::overlaps;
use crate::simulation::Simulation;
use crate::solver::kinetic::Kinetic;
use crate::stats::averaging::add_row;

pub fn distribution_difference(simulation: &mut Simulation, rungs: [&Rung; 2]) -> Result<[f64; 2]> {
    relative_difference(simulation, rungs, Kinetic::distribution)
}

pub fn fluid_difference(simulation: &mut Simulation, rungs: [&Rung; 2]) -> Result<[f64; 2]> {
    relative_difference(simulation, rungs, |kinetic, row| {
        let length = kinetic.grid().cells[0];
        let [u, v] = kinetic.fluid().velocity();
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
    let columns = Vec::from_iter(overlaps(fine.grid.cells[0], coarse.grid.cells[0]));
    // The fraction of a coarse cell that a fine one fills.
    let per_cell = coarse.grid.count() as f64 / fine.grid.count() as f64;
    let (mut difference, mut size) = (0.0, 0.0);
    for (row, rows) in overlaps(fine.grid.cells[1], coarse.grid.cells[1]).enumerate() {
        let own = read(coarse, row)?;
        let mut means = vec![0.0; own.len()];
        for offset in 0..rows.count {
            add_row(&mut means, &columns, &read(fine, rows.first + offset)?, per_cell * rows.weight(offset));
        }
        difference += own.iter().zip(&means).map(|(own, mean)| (own - mean).abs()).sum::<f64>();
        size += means.iter().map(|mean| mean.abs()).sum::<f64>();
    }
    Ok([if size > 0.0 { difference / size } else { 0.0 }, 1.0])
}
