//! Drawing particles from an initial state: positions from its density, velocities from its Gaussian.

use std::ops::Range;

use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::drift;
use super::lattice::{Lattice, Particle};
use crate::error::Result;
use crate::formula::Values;
use crate::grid::{Grid, runs};
use crate::physics::Units;
use crate::random::{self, normal, uniform};
use crate::solver::initial::SLACK;
use crate::solver::{Initial, Problem};

/// Particles drawn from one random stream. Streams are keyed by their number, not by who draws them.
const STREAM: usize = 4096;
/// Streams drawn before the particles are handed on.
const BATCH: usize = 64;
/// A formula's density is tabulated on about this many cells, if the domain has fewer.
const FINE_CELLS: f64 = (1 << 18) as f64;
/// It is tabulated on more than this only if the population has as many.
const MOST_CELLS: usize = 1 << 24;

/// The grid on which the density is taken as piecewise constant. Particles move along the active axes of `motion`.
fn density_grid(problem: &Problem, motion: &Grid) -> Grid {
    let own = problem.initial.essential(&problem.grid);
    if let Initial::Cells(..) = problem.initial {
        return own;
    }
    let cells = std::array::from_fn(|axis| problem.domain.cells[axis].max(motion.cells[axis].min(2)));
    let mut grid = problem.initial.essential(&own.with_cells(cells));
    while grid.count() > MOST_CELLS {
        grid.cells = grid.cells.map(|cells| cells.div_ceil(2));
    }
    let factor = (FINE_CELLS / grid.count() as f64).powf(1.0 / grid.active_axes().count().max(1) as f64);
    let fine = grid.refined(factor.max(1.0) as usize);
    own.with_cells(std::array::from_fn(|axis| fine.cells[axis].max(own.cells[axis])))
}

/// The mass up to the end of each cell, with an index that spares a draw most of its search.
struct CumulativeMass {
    below: Vec<f64>,
    /// The cell at each of equal steps of the mass.
    guide: Vec<u32>,
}

impl CumulativeMass {
    fn new(below: Vec<f64>) -> Self {
        let steps = (below.len() / 2).next_power_of_two();
        let mut masses = Self { below, guide: Vec::new() };
        let cell = |step: usize| masses.search(step as f64 / steps as f64, 0..masses.below.len()) as u32;
        masses.guide = (0..steps + 1).into_par_iter().map(cell).collect();
        masses
    }

    /// The cell that holds the mass at `fraction` of the whole, which is among `cells` or just after them.
    fn search(&self, fraction: f64, cells: Range<usize>) -> usize {
        let last = self.below.len() - 1;
        let mass = fraction * self.below[last];
        (cells.start + self.below[cells].partition_point(|&below| below <= mass)).min(last)
    }

    fn cell_at(&self, fraction: f64) -> usize {
        let step = (fraction * (self.guide.len() - 1) as f64) as usize;
        self.search(fraction, self.guide[step] as usize..self.guide[step + 1] as usize)
    }
}

pub fn bytes(problem: &Problem, motion: &Grid) -> f64 {
    12.0 * density_grid(problem, motion).count() as f64
}

/// Hands those of `count` particles that have the `numbers` to `sink`, in order. Returns the integral of n, and the
/// drift, which their velocities leave out.
pub fn draw(
    problem: &Problem,
    motion: &Grid,
    (count, numbers): (usize, Range<usize>),
    seed: u64,
    units: Units,
    sink: &mut dyn FnMut(&[Particle<f64>]) -> Result<()>,
) -> Result<(f64, [f64; 3])> {
    let (grid, lattice) = (density_grid(problem, motion), Lattice::new(motion));
    let mut cumulative = Vec::with_capacity(grid.count());
    let mut total = 0.0;
    for cells in runs(0..grid.count(), 1 << 18) {
        for cell in problem.initial.moments(&grid, cells, units)? {
            total += cell.n;
            cumulative.push(total);
        }
    }
    let cumulative = CumulativeMass::new(cumulative);
    // A stream is always drawn whole, so that a particle does not depend on which others are wanted.
    let whole_stream = |stream: usize| {
        let mut rng = random::stream(seed, stream as u64);
        let all = stream * STREAM..count.min((stream + 1) * STREAM);
        draw_stream(problem, (&grid, &lattice), &cumulative, all, units, &mut rng)
    };
    let drift = if problem.drag.feels_gas() { drift::initial(&lattice, &whole_stream(0)?) } else { [0.0; 3] };
    let streams = numbers.start / STREAM..numbers.end.div_ceil(STREAM);
    for streams in runs(streams, BATCH) {
        let wanted = |stream: usize| -> Result<_> {
            let mut particles = whole_stream(stream)?;
            particles.retain(|particle| numbers.contains(&(particle.number as usize)));
            for particle in &mut particles {
                particle.velocity = std::array::from_fn(|axis| particle.velocity[axis] - drift[axis]);
            }
            Ok(particles)
        };
        // The first fault in the streams' order is reported, whatever the threads.
        streams
            .into_par_iter()
            .map(wanted)
            .collect::<Vec<_>>()
            .into_iter()
            .try_for_each(|particles| sink(&particles?))?;
    }
    Ok((total / grid.count() as f64 * grid.volume() * units.density, drift))
}

fn draw_stream(
    problem: &Problem,
    (grid, lattice): (&Grid, &Lattice),
    cumulative: &CumulativeMass,
    numbers: Range<usize>,
    units: Units,
    rng: &mut ChaCha8Rng,
) -> Result<Vec<Particle<f64>>> {
    let mut particles: Vec<_> =
        numbers.map(|number| Particle { number: number as u32, ..Particle::default() }).collect();
    let mut cells = Vec::with_capacity(STREAM);
    let mut points = [(); 3].map(|()| Vec::with_capacity(STREAM));
    for particle in &mut particles {
        let cell = cumulative.cell_at(uniform(rng));
        cells.push(cell);
        for (axis, index) in grid.cell(cell).into_iter().enumerate().take(grid.dims) {
            let fraction = (index as f64 + uniform(rng)) / grid.cells[axis] as f64;
            particle.position[axis] = lattice.position(axis, fraction);
            points[axis].push(grid.origin[axis] + fraction * grid.size[axis]);
        }
    }
    let points =
        points.map(|along| if along.is_empty() { Values::Uniform(0.0) } else { Values::Each(along) });
    for (particle, state) in particles.iter_mut().zip(problem.initial.states(grid, &cells, &points)?) {
        let state = state.over(units);
        particle.velocity = state.u;
        // The least shift that gives a root, so that a singular covariance stays singular.
        let root =
            [1e-15, 1e-7, SLACK].into_iter().find_map(|slack| state.cholesky(slack)).unwrap_or_default();
        if root != [[0.0; 3]; 3] {
            let draws: [f64; 3] = std::array::from_fn(|_| normal(rng));
            for (velocity, row) in particle.velocity.iter_mut().zip(root).take(grid.dims) {
                *velocity += row.iter().zip(draws).map(|(entry, draw)| entry * draw).sum::<f64>();
            }
        }
    }
    Ok(particles)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_guide_finds_the_cell_of_a_plain_search() {
        let masses = [0.0, 0.0, 3.0, 1e-9, 0.0, 0.5, 1e-3, 7.0, 0.0, 0.0, 2.0, 0.0, 0.0];
        for cells in 3..=masses.len() {
            let below = Vec::from_iter((1..=cells).map(|count| masses[..count].iter().sum::<f64>()));
            let table = CumulativeMass::new(below.clone());
            for fraction in (0..4096).map(|step| f64::from(step) / 4096.0).chain([1f64.next_down()]) {
                let plain = below.iter().position(|&below| below > fraction * table.below[cells - 1]);
                assert_eq!(
                    table.cell_at(fraction),
                    plain.unwrap_or(cells - 1),
                    "{fraction} of {cells} cells"
                );
            }
        }
    }
}
