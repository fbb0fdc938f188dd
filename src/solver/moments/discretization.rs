//! What shapes the kernels of a moment population: its grid, its closure, and the facts of its scheme.

use crate::grid::{Grid, HALO, Partition, Rule, Side, Slabs, gauss_rule};
use crate::physics::{ClosureKind, Field, Moments};

/// Up to this Δt/τ, the papers' schemes stay as published. Beyond, their split step would more than double τ, and
/// they take the default scheme's remedies.
pub const STIFF: f64 = 4.0;

/// What the code that all schemes have in common needs to know of one.
#[derive(Debug, Clone, Copy)]
pub struct SchemeFacts {
    /// The Courant number of the scheme's paper, and the most that the scheme can take.
    pub default_cfl: f64,
    pub largest_cfl: f64,
    /// The states that a cell has along each axis with gradients.
    pub nodes: usize,
    /// The cells that a sweep reads past each end of a line.
    pub halo: usize,
    /// The fastest wave that the step must follow, over the speed of the fastest particle. Velocities within ±V give a
    /// Gaussian closure's waves 2V at most, and its front runs into a vacuum at up to three times its speed of sound.
    pub fastest_wave: f64,
    /// Whether the steps up to an output are made equal. Otherwise only the last is shortened, which suits schemes
    /// whose diffusion grows as their Courant number falls.
    pub evens_steps: bool,
    /// The Δt/τ from which particles read the gas downstream. Read at the cells' centres, the gas makes them cluster as
    /// if τ were (Δt/2)·coth(Δt/2τ).
    pub reads_gas_ahead_from: f64,
    /// Whether its limiter clusters the particles of a Gaussian closure that drag keeps cold, on any grid.
    pub clusters_when_cold: bool,
    /// Whether the wave speeds follow from single cells. Otherwise the sweeps find them at the faces.
    pub has_cell_speeds: bool,
    /// Whether each axis has a sweep of its own. Otherwise one sweep takes all axes.
    pub splits_axes: bool,
    /// Whether a sweep solves for a whole line at once, so that no line can be cut between ranks.
    pub is_implicit: bool,
    /// Whether each cell is either a gas or pressureless, as the hybrid model has it.
    pub is_hybrid: bool,
    /// Whether the scheme solves the subgrid model.
    pub has_subgrid: bool,
    /// What a state holds after its moments in so many dimensions, in groups that turn and mirror as those fields do.
    pub coefficient_fields: fn(ClosureKind, usize) -> Vec<Vec<Field>>,
}

impl SchemeFacts {
    /// An explicit finite-volume scheme whose waves may cross half a cell. Other schemes state how they differ.
    pub const FINITE_VOLUME: Self = Self {
        default_cfl: 0.5,
        largest_cfl: 0.5,
        nodes: 1,
        halo: HALO,
        fastest_wave: 3.0,
        evens_steps: true,
        reads_gas_ahead_from: STIFF,
        clusters_when_cold: false,
        has_cell_speeds: true,
        splits_axes: true,
        is_implicit: false,
        is_hybrid: false,
        has_subgrid: false,
        coefficient_fields: |_, _| Vec::new(),
    };
}

#[derive(Debug, Clone, Copy)]
pub struct Discretization {
    pub grid: Grid,
    pub closure: ClosureKind,
    pub facts: SchemeFacts,
    /// The grid that the gas is tabulated on.
    pub gas: Grid,
    /// The grid and the components of the tables that cells take up, if they do.
    pub table: Option<(Grid, usize)>,
    /// The axes whose ghost cells a table gives: those with an inflow, or with a vacuum past an end.
    pub inflow: [bool; 3],
    /// The part of the grid that this rank holds.
    pub partition: Partition,
}

impl Discretization {
    /// In a still gas, with no inflow, and in one process.
    pub fn plain(grid: Grid, closure: ClosureKind, facts: SchemeFacts) -> Self {
        let gas = grid.with_cells([1; 3]);
        Self { grid, closure, facts, gas, table: None, inflow: [false; 3], partition: Partition::default() }
    }

    /// Where a cell's states lie along an axis.
    pub fn rule(&self) -> Rule {
        gauss_rule(self.facts.nodes)
    }

    /// The grid that has a cell for each node.
    pub fn nodal_grid(&self) -> Grid {
        self.grid.refined(self.facts.nodes)
    }

    pub fn slabs(&self, count: usize) -> Slabs {
        Slabs::new(&self.grid, count, self.facts.nodes, self.facts.halo).distributed(self.partition)
    }

    /// The number of moments, which are the first components of a stored state.
    #[inline]
    pub fn moments(&self) -> usize {
        self.closure.components(self.grid.dims)
    }

    /// The fields of a stored state: the moments, and any groups of coefficients.
    fn groups(&self) -> Vec<Vec<Field>> {
        let mut groups = vec![self.closure.state_fields(self.grid.dims)];
        groups.extend((self.facts.coefficient_fields)(self.closure, self.grid.dims));
        groups
    }

    /// The number of all components of a stored state.
    pub fn components(&self) -> usize {
        self.groups().iter().map(Vec::len).sum()
    }

    /// For each component of a state whose normal is `axis`, its index in the stored state.
    pub fn permutation(&self, axis: usize) -> Vec<usize> {
        self.groups().iter().fold(Vec::new(), |mut places, group| {
            let first = places.len();
            let place = |field: &Field| group.iter().position(|other| *other == field.swap_x_with(axis));
            places.extend(group.iter().filter_map(place).map(|place| first + place));
            places
        })
    }

    /// The sign that each component takes in a mirror normal to the first axis.
    pub fn mirror_signs(&self) -> Vec<f64> {
        let odd = |field: &Field| matches!(field, Field::Velocity(0) | Field::Covariance(0, 1 | 2));
        self.groups().concat().iter().map(|field| if odd(field) { -1.0 } else { 1.0 }).collect()
    }

    /// The lines of nodes that end on each side normal to `axis`.
    pub fn side_faces(&self, axis: usize) -> usize {
        let nodes = self.nodal_grid();
        nodes.count() / nodes.cells[axis]
    }

    /// Where the inflow table's entry for `end` of the first line along `axis` starts. An entry is a number that is 1
    /// if the end is open, and then a state.
    pub fn inflow_start(&self, axis: usize, end: usize) -> usize {
        let side = |axis: usize| if self.inflow[axis] { self.side_faces(axis) } else { 0 };
        let before: usize = (0..axis).map(|axis| 2 * side(axis)).sum();
        (before + if end > 0 { side(axis) } else { 0 }) * (1 + self.moments())
    }

    /// The numbers in the inflow table.
    pub fn inflow_length(&self) -> usize {
        self.inflow_start(3, 0)
    }

    /// Whether mass can cross either side normal to `axis`.
    #[inline]
    pub fn is_crossed(&self, axis: usize) -> bool {
        let has_exit = self.grid.boundary[axis].0.iter().any(|end| end.lets_out());
        self.grid.cells[axis] > 1 && (has_exit || self.inflow[axis])
    }

    /// Where `side` starts in the table of crossings. That has two numbers for each face of each crossed axis: the
    /// scaled density that has entered the cell there, and that which has left it.
    pub fn crossings_start(&self, side: Side) -> usize {
        self.crossing_entries().take(side.index()).sum()
    }

    /// The numbers in the table of crossings.
    pub fn crossings_length(&self) -> usize {
        self.crossing_entries().sum()
    }

    fn crossing_entries(&self) -> impl Iterator<Item = usize> {
        Side::all(3).map(|side| if self.is_crossed(side.axis) { 2 * self.side_faces(side.axis) } else { 0 })
    }

    /// Writes `moments` to `w` as the closure stores them.
    #[inline]
    pub fn pack(&self, moments: &Moments, w: &mut [f64]) {
        // The variation of a pressureless gas's velocity within a cell is not heat.
        let is_cold = self.facts.is_hybrid && moments.heat == 0.0;
        self.closure.pack(self.grid.dims, &if is_cold { moments.cooled() } else { *moments }, w);
    }
}
