//! The mass that crosses each face of the domain's sides.
//!
//! Each sweep adds its own flux through those faces to a table on its device, so the mass budget closes to rounding.
//! The host moves that table into sums of its own, in f64, before the device's precision would tell.

use super::discretization::Discretization;
use super::kernels::Kernels;
use crate::checkpoint::{Checkpoint, Direction};
use crate::device::Ranks;
use crate::error::Result;
use crate::grid::{Boundary, Shape, Side};
use crate::physics::Units;
use crate::solver::{CrossedMass, Problem};

/// The steps whose fluxes a device adds up.
const STEPS_ON_DEVICE: u64 = 64;

pub struct Crossings {
    discretization: Discretization,
    ranks: Ranks,
    /// The mass of a cell whose scaled density is 1.
    cell_mass: f64,
    /// The sides that mass can cross. Through any other, the flux is rounding.
    sides: Vec<Side>,
    /// What has been moved off the device, as [`Discretization::crossings_start`] describes it. Only the entries of
    /// this rank's faces count.
    sums: Vec<f64>,
    steps: u64,
    /// As in [`CrossedMass`].
    pub earlier_gain: f64,
}

impl Crossings {
    pub fn new(discretization: &Discretization, problem: &Problem, units: Units, ranks: &Ranks) -> Self {
        let grid = &discretization.grid;
        let is_crossed = |side: &Side| {
            let has_inflow =
                problem.inflows.iter().any(|inflow| (inflow.axis, inflow.end) == (side.axis, side.end));
            discretization.is_crossed(side.axis) && (grid.boundary_at(*side) != Boundary::Wall || has_inflow)
        };
        Self {
            discretization: *discretization,
            ranks: ranks.clone(),
            cell_mass: units.density * grid.volume() / grid.count() as f64,
            sides: Side::all(grid.dims).filter(is_crossed).collect(),
            sums: vec![0.0; discretization.crossings_length()],
            steps: 0,
            earlier_gain: 0.0,
        }
    }

    /// Whether `checkpoint` is being loaded, and is from before these counts were kept.
    pub fn is_missing_from(&self, checkpoint: &Checkpoint) -> bool {
        !self.sums.is_empty() && checkpoint.lacks("crossed")
    }

    pub fn count_step(&mut self, kernels: &mut dyn Kernels) -> Result<()> {
        self.steps += 1;
        if self.sums.is_empty() || !self.steps.is_multiple_of(STEPS_ON_DEVICE) {
            return Ok(());
        }
        self.sums = self.totals(kernels)?;
        kernels.set_crossings(&vec![0.0; self.sums.len()])
    }

    pub fn crossed_mass(&self, kernels: &mut dyn Kernels) -> Result<CrossedMass> {
        let mut crossed = CrossedMass { earlier_gain: self.earlier_gain, ..CrossedMass::default() };
        let totals = self.of_all_ranks(&self.totals(kernels)?)?;
        for &side in &self.sides {
            for [entered, left] in self.by_cell(&totals, side) {
                crossed.entered[side.index()] += entered;
                crossed.left[side.index()] += left;
            }
        }
        Ok(crossed)
    }

    /// What has left through each unit of area of `side`, for each cell that touches it.
    pub fn stuck_mass(&self, kernels: &mut dyn Kernels, side: Side) -> Result<Vec<f64>> {
        let grid = &self.discretization.grid;
        let area = grid.volume() / grid.count() as f64 / grid.spacing(side.axis);
        let totals = self.of_all_ranks(&self.totals(kernels)?)?;
        Ok(self.by_cell(&totals, side).into_iter().map(|[_, left]| left / area).collect())
    }

    pub fn save_or_load(&mut self, kernels: &mut dyn Kernels, checkpoint: &mut Checkpoint) -> Result<()> {
        if self.sums.is_empty() || self.is_missing_from(checkpoint) {
            return Ok(());
        }
        let mut on_device = self.of_all_ranks(&kernels.crossings()?)?;
        self.sums = self.of_all_ranks(&self.sums)?;
        checkpoint.slice("crossed", &mut self.sums)?;
        checkpoint.slice("crossed_lately", &mut on_device)?;
        checkpoint.value("crossing_steps", &mut self.steps)?;
        checkpoint.value("earlier_gain", &mut self.earlier_gain)?;
        if checkpoint.direction() == Direction::Load { kernels.set_crossings(&on_device) } else { Ok(()) }
    }

    fn totals(&self, kernels: &mut dyn Kernels) -> Result<Vec<f64>> {
        if self.sums.is_empty() {
            return Ok(Vec::new());
        }
        Ok(self.sums.iter().zip(kernels.crossings()?).map(|(sum, lately)| sum + lately).collect())
    }

    /// The table that has each face's entry from the rank that holds the face.
    fn of_all_ranks(&self, table: &[f64]) -> Result<Vec<f64>> {
        let Discretization { grid, partition, .. } = &self.discretization;
        let mut whole = Vec::with_capacity(table.len());
        for side in Side::all(grid.dims).filter(|side| self.discretization.is_crossed(side.axis)) {
            let faces = self.discretization.side_faces(side.axis);
            let own = if Shape::of(grid).axes[2] != Some(side.axis) {
                partition.by_layers(grid, faces)
            } else if partition.rank == side.end * (partition.ranks - 1) {
                0..faces
            } else {
                0..0
            };
            let entries = &table[self.discretization.crossings_start(side)..];
            whole.extend(self.ranks.all(&entries[2 * own.start..2 * own.end])?);
        }
        Ok(whole)
    }

    /// The mass that has entered and left by each cell that touches `side`.
    fn by_cell(&self, table: &[f64], side: Side) -> Vec<[f64; 2]> {
        let (rule, mut cells) = (self.discretization.rule(), self.discretization.grid);
        cells.cells[side.axis] = 1;
        let nodes = cells.refined(rule.len());
        let mut masses = vec![[0.0; 2]; cells.count()];
        let entries = table[self.discretization.crossings_start(side)..].chunks(2);
        for (place, entry) in (0..nodes.count()).map(|face| nodes.cell(face)).zip(entries) {
            let weight: f64 = cells.active_axes().map(|axis| rule[place[axis] % rule.len()].1).product();
            let cell = &mut masses[cells.index(place.map(|node| node / rule.len()))];
            *cell = [0, 1].map(|way| cell[way] + entry[way] * weight * self.cell_mass);
        }
        masses
    }
}
