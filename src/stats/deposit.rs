//! What has stuck to a side, in few enough numbers for a report.

use serde::{Deserialize, Serialize};

use super::averaging::add_row;
use crate::error::Result;
use crate::grid::{AXES, Grid, Side, overlaps};
use crate::solver::Population;

/// The most points of a profile.
const MOST_POINTS: usize = 512;

/// One population's deposit on one `Sticky` side.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Deposit {
    /// The side in words.
    pub side: String,
    pub mass: f64,
    /// For each axis along the side: its name, and the mass on a unit of area against it, as a mean over the other.
    pub profiles: Vec<(String, Vec<[f64; 2]>)>,
}

impl Deposit {
    /// The deposit of `population`, whose cells are `grid`.
    pub fn of(population: &mut dyn Population, grid: &Grid, side: Side) -> Result<Self> {
        let stuck = population.stuck_mass(side)?;
        let faces = grid.side(side);
        let profile = |axis: usize| {
            let cells = faces.cells[axis];
            let mut sums = vec![0.0; cells];
            stuck.iter().enumerate().for_each(|(face, n)| sums[faces.cell(face)[axis]] += n);
            let points = faces.with_cells(faces.cells.map(|cells| cells.min(MOST_POINTS)));
            let spans = Vec::from_iter(overlaps(cells, points.cells[axis]));
            let mut means = vec![0.0; spans.len()];
            add_row(&mut means, &spans, &sums, spans.len() as f64 / faces.count() as f64);
            let point = |(index, n): (usize, f64)| [points.centre(axis, index), n];
            (AXES[axis].to_string(), means.into_iter().enumerate().map(point).collect())
        };
        let area = grid.volume() / grid.size[side.axis];
        Ok(Self {
            side: side.describe(),
            mass: stuck.iter().sum::<f64>() * area / faces.count() as f64,
            profiles: faces.active_axes().map(profile).collect(),
        })
    }
}
