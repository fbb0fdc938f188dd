//! How the state lies on a GPU. Twin of `shaders/solver/moments/layout.wgsl`.
//!
//! A row is stored in blocks of eight cells, with a block's components together. Neighbouring threads
//! then read whole 32-byte sectors, and use all of each cache line, in all three sweeps.

use crate::carrier::{self, GasSource};
use crate::checkpoint::Direction;
use crate::device::gpu::{Facts, Shader};
use crate::error::{Error, Result};
use crate::grid::{Grid, Precision, Shape, Slabs};
use crate::physics::Limiter;
use crate::solver::moments::Discretization;
use crate::solver::shaders::closure_shader;
use crate::text;

/// A grid of more cells than this is cut into slabs, so that the spare slab is not a second copy of it.
const SLAB_CELLS: usize = 1 << 24;
/// The threads of the default tile: 24 cells and their halos, for 8 pencils. Two such workgroups fit the registers of any
/// card's compute unit.
const TILE_THREADS: usize = 256;
/// Those of the larger tiles that a long run tries on a hardware GPU.
const OTHER_TILES: [usize; 2] = [320, 512];

#[derive(Debug, Clone, Copy)]
pub struct GpuLayout {
    pub discretization: Discretization,
    /// The shape of the stored states.
    pub shape: Shape,
    pub slabs: Slabs,
    pub precision: Precision,
    /// The numbers in a stored state.
    pub components: usize,
    /// The cells in a block.
    pub block: usize,
    /// The most threads in a workgroup of a sweep.
    pub tile_threads: usize,
    /// Where drag finds the gas.
    pub gas_source: GasSource,
}

/// Where the drag of a step finds the gas.
pub fn gas_source(discretization: &Discretization, facts: &Facts, precision: Precision) -> GasSource {
    GasSource::choose(&discretization.gas, discretization.nodal_grid().count(), 1, facts, precision)
}

impl GpuLayout {
    /// The layout in `forced` slabs, or in as few as fit the adapter.
    pub fn new(
        discretization: &Discretization,
        facts: &Facts,
        precision: Precision,
        forced: Option<usize>,
    ) -> Result<Self> {
        let shape = Shape::of(&discretization.nodal_grid());
        let (nodes, halo) = (discretization.facts.nodes, discretization.facts.halo);
        let mut layout = Self {
            discretization: *discretization,
            shape,
            slabs: discretization.slabs(1),
            precision,
            components: discretization.components(),
            block: if shape.cells[0] > 1 { 8 } else { 1 },
            tile_threads: TILE_THREADS,
            gas_source: gas_source(discretization, facts, precision),
        };
        layout.tile_threads = TILE_THREADS.min(layout.most_tile_threads(facts));
        let room = facts.binding / layout.plane_bytes();
        let thickest = (room / nodes).saturating_sub(2 * halo) * nodes;
        let fewest = if shape.planes() <= room && discretization.partition.ranks == 1 {
            Some(1)
        } else {
            (thickest > 0).then(|| shape.planes().div_ceil(thickest))
        };
        let binding = text::bytes(facts.binding as f64);
        let Some(fewest) = fewest else {
            let slab = text::bytes(((2 * halo + 1) * nodes * layout.plane_bytes()) as f64);
            return Err(Error::input(format!(
                "the thinnest slab of this grid needs {slab} with its halos, and this GPU binds {binding}. \
                 Make the last axis the longest, use fewer cells, or use --backend cpu"
            )));
        };
        // A rank's inner slabs are swept while the halos of its outer ones are under way.
        let overlapping =
            if discretization.partition.ranks > 1 { 4 * discretization.partition.ranks } else { 1 };
        // The spare slab shrinks with their number and the halos grow, and here the two balance.
        let leanest = (shape.planes() / (2 * halo * nodes)).isqrt().max(1);
        let short = discretization
            .nodal_grid()
            .count()
            .div_ceil(SLAB_CELLS)
            .min(leanest)
            .max(overlapping)
            .min(shape.planes().div_ceil(4 * halo * nodes));
        layout.slabs = discretization.slabs(forced.unwrap_or(fewest.max(short)));
        if layout.slab_bytes() > facts.binding && forced.is_none() {
            layout.slabs = discretization.slabs(fewest);
        }
        if layout.slab_bytes() > facts.binding {
            return Err(Error::input(format!(
                "with --slabs {} a slab needs {}, and this GPU binds {binding}. Leave --slabs out",
                layout.slabs.count,
                text::bytes(layout.slab_bytes() as f64)
            )));
        }
        Ok(layout)
    }

    /// A thread of a tile keeps a state in workgroup memory, beside the few words of the step's report.
    fn most_tile_threads(&self, facts: &Facts) -> usize {
        let in_memory = (facts.workgroup_memory - 64) / (self.components * self.precision.bytes());
        facts.workgroup_threads.min(in_memory)
    }

    /// The same layout with each of the larger tiles that fit.
    pub fn other_tilings(self, facts: &Facts) -> impl Iterator<Item = Self> {
        let fitting =
            OTHER_TILES.into_iter().filter(move |&threads| threads <= self.most_tile_threads(facts));
        fitting.map(move |tile_threads| Self { tile_threads, ..self })
    }

    /// The cells of a row, and those that fill its last block.
    #[inline]
    pub fn padded_row(&self) -> usize {
        self.shape.cells[0].next_multiple_of(self.block)
    }

    /// Numbers in one stored plane.
    pub fn plane_values(&self) -> usize {
        self.padded_row() * self.shape.cells[1] * self.components
    }

    pub fn plane_bytes(&self) -> usize {
        self.plane_values() * self.precision.bytes()
    }

    pub fn slab_bytes(&self) -> usize {
        self.slabs.stored_planes() * self.plane_bytes()
    }

    /// The slabs, and the spare one that a sweep writes to.
    pub fn bytes(&self) -> usize {
        (self.slabs.held().len() + 1) * self.slab_bytes()
    }

    /// The first component of cell `x` of stored row `row`, and the distance between its components.
    #[inline]
    pub fn address(&self, row: usize, x: usize) -> (usize, usize) {
        ((row * self.padded_row() + x - x % self.block) * self.components + x % self.block, self.block)
    }

    /// Copies whole rows between their bytes as `stored` here, and as they are `saved` in a checkpoint.
    pub fn copy_rows(&self, direction: Direction, stored: &mut [u8], saved: &mut [u8]) {
        let (components, real) = (self.components, self.precision.bytes());
        for (line, saved) in saved.chunks_mut(self.shape.cells[0] * real).enumerate() {
            for (block, saved) in saved.chunks_mut(self.block * real).enumerate() {
                let (first, stride) = self.address(line / components, block * self.block);
                direction
                    .copy(&mut stored[(first + line % components * stride) * real..][..saved.len()], saved);
            }
        }
    }

    /// Adds the layout's constants, sizes and WGSL.
    pub fn with_layout(&self, shader: Shader) -> Shader {
        let weights: Vec<f64> = self.discretization.rule().iter().map(|node| node.1).collect();
        shader
            .flags("SLOT_VARIES", &self.shape.axes.map(|axis| axis.is_some()))
            .counts("SLOT_NODES", &self.shape.by_slot([weights.len(); 3], 1))
            .reals("NODE_WEIGHTS", &weights)
            .count("STORED", self.components)
            .count("BLOCK", self.block)
            .sizes("places", self.shape.cells)
            .size("row_values", self.padded_row() * self.components)
            .size("slab_halo", self.slabs.halo())
            .divisor("row_length", self.shape.cells[0])
            .divisor("plane_rows", self.shape.cells[1])
            .include(include_str!("../../../../shaders/solver/moments/layout.wgsl"))
    }

    /// Starts a kernel that sees only the moments, and no scheme.
    pub fn moments_shader(&self, name: &str) -> Shader {
        let Discretization { grid, closure, .. } = self.discretization;
        self.with_layout(closure_shader(name, self.precision, closure, grid.dims, Limiter::Minmod))
    }

    /// Adds `gas_in_cell`, which reads a table of `components` on the grid `table` at each stored state's place.
    pub fn with_table(&self, shader: Shader, table: &Grid, components: usize, source: GasSource) -> Shader {
        carrier::with_gas_in_cells(
            shader,
            &self.discretization.grid,
            self.discretization.rule(),
            table,
            components,
            source,
        )
    }
}
