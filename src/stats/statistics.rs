//! The numbers that sum a population up: its mass, segregation, energies and momentum.

use crate::error::Result;
use crate::grid::Grid;
use crate::solver::kinetic::Kinetic;
use crate::solver::{CrossedMass, Population};

/// A population's statistics at one time.
///
/// The segregation and the energies come from the conserved moments averaged over the boxes of the
/// case's `output.filter`. For tracked particles the counting noise is taken out of them.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The integral of the number density n.
    pub mass: f64,
    /// The least n of any cell.
    pub n_min: f64,
    /// The greatest n of any cell.
    pub n_max: f64,
    /// ⟨n²⟩/⟨n⟩², which is 1 for a uniform or empty domain.
    pub segregation: f64,
    /// The kinetic energy per unit mass, mean and fluctuating together.
    pub total_energy: f64,
    /// The part of it in the velocity covariance.
    pub internal_energy: f64,
    /// The integral of n·u. Entries past the domain's axes are zero.
    pub momentum: [f64; 3],
    /// Repairs of the covariance that rounding does not explain, since time 0. Each adds a little energy.
    pub clamps: u64,
    /// For a `Kinetic` population, the integral of |f − nM| over space and velocity, where M is the Maxwellian
    /// about the fluid's velocity.
    pub equilibrium_distance: Option<f64>,
    /// The mass that has entered by the sides since time 0.
    pub mass_in: f64,
    /// The mass that has left by them, or stuck to them. `mass` changes by `mass_in` less this.
    pub mass_out: f64,
    /// The same for each side.
    pub(crate) crossed: CrossedMass,
    /// For a moment model, the mean of tr Σ in its own cells, weighted by mass.
    pub(crate) variance: f64,
}

impl Statistics {
    /// About the bytes of the tables for averaging over `filter` boxes on each axis, a layer at a time.
    pub(crate) fn filter_bytes(filter: [usize; 3]) -> f64 {
        250.0 * largest_face(filter)
    }

    /// The statistics of `population`, whose cells are `grid`, over `filter` boxes on each axis or else those cells.
    pub(crate) fn of(
        population: &mut dyn Population,
        grid: &Grid,
        filter: Option<[usize; 3]>,
    ) -> Result<Self> {
        let filter = filter.unwrap_or(grid.cells);
        let boxes = population.sum_boxes(filter, false)?.means;
        let cells = if filter == grid.cells { boxes } else { population.sum_cells(grid.cells, &boxes)? };
        let per_mass = |energy: f64| if boxes.n > 0.0 { energy / boxes.n } else { 0.0 };
        let crossed = population.crossed_mass()?;
        Ok(Self {
            mass: cells.n * grid.volume(),
            n_min: cells.n_min,
            n_max: cells.n_max,
            segregation: if boxes.n > 0.0 { boxes.n_squared } else { 1.0 },
            total_energy: per_mass(boxes.energy),
            internal_energy: per_mass(boxes.internal),
            momentum: cells.momentum.map(|momentum| momentum * grid.volume()),
            clamps: population.clamps(),
            equilibrium_distance: population.kinetic().map(Kinetic::equilibrium_distance).transpose()?,
            mass_in: crossed.mass_in(),
            mass_out: crossed.mass_out(),
            crossed,
            variance: if cells.n > 0.0 { 2.0 * cells.internal / cells.n } else { 0.0 },
        })
    }
}

/// The cells on the largest face of a grid that has `cells` on each axis.
pub fn largest_face(cells: [usize; 3]) -> f64 {
    cells.iter().product::<usize>() as f64 / cells.into_iter().fold(usize::MAX, usize::min) as f64
}
