//! How the state lies on a GPU, how sweeps are tiled, and the kernels assembled for both.
//!
//! A row is stored in blocks of eight cells, with a block's components together. Neighbouring threads
//! then read whole 32-byte sectors, and use all of each cache line, in all three sweeps.

use super::gpu::with_step_params;
use super::{Scheme, Transport};
use crate::carrier;
use crate::checkpoint::Direction;
use crate::device::gpu::{Facts, Shader};
use crate::error::{Error, Result};
use crate::grid::{Boundary, Grid, Precision, Shape, Slabs};
use crate::physics::{self, Limiter};
use crate::text;

/// The most cells in a slab. It bounds the spare slab's memory and the time of one dispatch.
const SLAB_CELLS: usize = 1 << 24;
/// Five waves of 64: a tile of 32 cells and its halos, for 8 pencils. Larger tiles waste less on halos,
/// but leave room for only one workgroup on a compute unit, which then idles at each barrier.
const TILE_THREADS: usize = 320;
/// Cells that one thread of the tally adds up.
const TALLY_RUN: usize = 64;

#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub scheme: Scheme,
    /// Of the stored states.
    pub shape: Shape,
    pub slabs: Slabs,
    pub precision: Precision,
    block: usize,
    tile_threads: usize,
}

/// A workgroup's share of a sweep: `along` cells, halos included, of each of `across` pencils.
#[derive(Debug, Clone, Copy)]
pub struct Tile {
    pub along: usize,
    pub across: usize,
}

impl Layout {
    /// The layout in `forced` slabs, or in as few as fit the adapter.
    pub fn new(scheme: &Scheme, facts: &Facts, precision: Precision, forced: Option<usize>) -> Result<Self> {
        let shape = Shape::of(&scheme.stored());
        let (nodes, halo) = (scheme.transport.nodes(), scheme.transport.halo());
        let state = scheme.components() * precision.bytes();
        let mut layout = Self {
            scheme: *scheme,
            shape,
            slabs: scheme.slabs(1),
            precision,
            block: if shape.cells[0] > 1 { 8 } else { 1 },
            tile_threads: TILE_THREADS.min(facts.workgroup_threads).min(facts.workgroup_memory / state),
        };
        let room = facts.binding / layout.plane_bytes();
        let thickest = (room / nodes).saturating_sub(2 * halo) * nodes;
        let fewest = if shape.planes() <= room && scheme.partition.ranks == 1 {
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
        let rows = 3 * scheme.solved_faces() * precision.bytes();
        if rows > facts.binding {
            return Err(Error::input(format!(
                "the implicit solve of this grid needs {} in one piece, and this GPU binds {binding}. \
                 Use fewer cells, `acoustics: Explicit`, or --backend cpu",
                text::bytes(rows as f64)
            )));
        }
        // A rank's inner slabs are swept while the halos of its outer ones are under way.
        let overlapping = if scheme.partition.ranks > 1 { 4 * scheme.partition.ranks } else { 1 };
        let short = scheme
            .stored()
            .count()
            .div_ceil(SLAB_CELLS)
            .max(overlapping)
            .min(shape.planes().div_ceil(4 * halo * nodes));
        layout.slabs = scheme.slabs(forced.unwrap_or(fewest.max(short)));
        if layout.slab_bytes() > facts.binding && forced.is_none() {
            layout.slabs = scheme.slabs(fewest);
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

    fn padded_row(&self) -> usize {
        self.shape.cells[0].next_multiple_of(self.block)
    }

    /// Numbers in one stored plane.
    pub fn plane_values(&self) -> usize {
        self.padded_row() * self.shape.cells[1] * self.scheme.components()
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
    pub fn address(&self, row: usize, x: usize, components: usize) -> (usize, usize) {
        ((row * self.padded_row() + x - x % self.block) * components + x % self.block, self.block)
    }

    /// Copies whole rows between their bytes as `stored` here, and as they are `saved` in a checkpoint.
    pub fn copy_rows(&self, direction: Direction, stored: &mut [u8], saved: &mut [u8]) {
        let (components, real) = (self.scheme.components(), self.precision.bytes());
        for (line, saved) in saved.chunks_mut(self.shape.cells[0] * real).enumerate() {
            for (block, saved) in saved.chunks_mut(self.block * real).enumerate() {
                let (first, stride) = self.address(line / components, block * self.block, components);
                direction
                    .copy(&mut stored[(first + line % components * stride) * real..][..saved.len()], saved);
            }
        }
    }

    /// Threads of the tally for each plane.
    pub fn tally_threads(&self) -> usize {
        Shape::of(&self.scheme.grid).plane().div_ceil(TALLY_RUN)
    }

    /// The length in cells and the number of the pencils along `slot`, in a slab of `planes` stored planes.
    pub fn pencils(&self, slot: usize, planes: usize) -> (usize, usize) {
        let ([length, rows, _], padded) = (self.shape.cells, self.padded_row());
        let (states, pencils) =
            [(length, rows * planes), (rows, padded * planes), (planes, padded * rows)][slot];
        (states / self.scheme.transport.nodes(), pencils)
    }

    /// The cells of a tile's pencil that are thrown away.
    pub fn wasted(&self) -> usize {
        2 * self.scheme.transport.halo()
    }

    pub fn tile(&self, slot: usize) -> Tile {
        let (length, pencils) = self.pencils(slot, self.slabs.thickest());
        let side_by_side = if slot == 0 { 1 } else { self.block };
        let tiles = length.div_ceil(self.tile_threads / side_by_side - self.wasted());
        let along = length.div_ceil(tiles) + self.wasted();
        Tile { along, across: (self.tile_threads / (along * side_by_side) * side_by_side).min(pencils) }
    }

    /// States that a step reads and writes for each cell, if no cache serves a tile's halo.
    pub fn states_moved(&self) -> f64 {
        let sweep = |slot: usize| {
            let ((length, _), along) = (self.pencils(slot, self.slabs.thickest()), self.tile(slot).along);
            1.0 + (length.div_ceil(along - self.wasted()) * along) as f64 / length as f64
        };
        let halos = 2.0 * self.slabs.halo_copies().count() as f64 / self.shape.planes() as f64;
        (0..3).filter(|&slot| self.shape.axes[slot].is_some()).map(sweep).sum::<f64>() + halos
    }

    fn with_layout(&self, shader: Shader) -> Shader {
        let weights: Vec<f64> = self.scheme.rule().iter().map(|node| node.1).collect();
        shader
            .counts("CELLS", &self.shape.cells)
            .counts("SLOT_NODES", &self.shape.by_slot([weights.len(); 3], 1))
            .reals("NODE_WEIGHTS", &weights)
            .count("STORED", self.scheme.components())
            .count("BLOCK", self.block)
            .count("PADDED_ROW", self.padded_row())
            .count("SLAB_HALO", self.slabs.halo())
            .include(include_str!("../../../shaders/solver/moments/layout.wgsl"))
    }

    /// A kernel that sees only the moments.
    fn shader(&self, kernel: &str) -> Shader {
        let Scheme { grid, closure, .. } = self.scheme;
        self.with_layout(physics::shader(kernel, self.precision, closure, grid.dims, Limiter::Minmod))
    }

    fn with_table(&self, shader: Shader, table: &Grid, components: usize) -> Shader {
        carrier::with_gas_in_cells(shader, &self.scheme.grid, self.scheme.rule(), table, components)
    }

    /// Whether sweeps bind the gas and the inflow, rather than the arrays of the implicit solve.
    pub fn splits_drag(&self) -> bool {
        !matches!(self.scheme.transport, Transport::LagrangeProjection(_))
    }

    fn with_step(&self, shader: Shader, axis: usize) -> Shader {
        let scheme = &self.scheme;
        let shader = with_step_params(shader);
        if !self.splits_drag() {
            return shader.count("SLAB_BINDING", 4);
        }
        self.with_table(shader, &scheme.gas, scheme.grid.dims)
            .count("SLAB_BINDING", 5)
            .flag("HAS_CELL_SPEEDS", scheme.transport.has_cell_speeds())
            .flag("HAS_LEAD", scheme.transport.has_lead())
            .flag("HAS_INFLOW", scheme.inflow[axis])
            .counts("INFLOW_STARTS", &[0, 1].map(|end| scheme.inflow_start(axis, end)))
            .include(include_str!("../../../shaders/solver/moments/split_drag.wgsl"))
    }

    /// The sweep along `slot`, if that has an axis. With `assembles`, the first half of an implicit one.
    pub fn sweep_shader(&self, slot: usize, assembles: bool) -> Option<Shader> {
        let (scheme, axis, tile) = (&self.scheme, self.shape.axes[slot]?, self.tile(slot));
        let name = format!("{}_{}", if assembles { "assemble" } else { "sweep" }, crate::grid::AXES[axis]);
        let shader = self
            .with_step(self.with_layout(scheme.sweep_shader(&name, self.precision, axis)), axis)
            .count("SLOT", slot)
            .count("AXIS", axis)
            .count("HALO", scheme.transport.halo())
            .count("ALONG", tile.along)
            .count("ACROSS", tile.across)
            .flag("ASSEMBLES", assembles)
            .flag("SECOND_ORDER", scheme.transport.is_second_order())
            .flag("PERIODIC", scheme.grid.boundary[axis] == Boundary::Periodic)
            .flag("OUTFLOW", scheme.grid.boundary[axis] == Boundary::Outflow)
            .counts("PERMUTATION", &scheme.permutation(axis))
            .reals("MIRROR_SIGNS", &scheme.mirror_signs())
            .include(include_str!("../../../shaders/solver/moments/tile.wgsl"));
        (!assembles || scheme.transport.is_implicit()).then_some(shader)
    }

    pub fn relax_shader(&self) -> Option<Shader> {
        let shader = || self.with_step(self.shader("relax"), 0);
        self.splits_drag()
            .then(|| shader().include(include_str!("../../../shaders/solver/moments/relax.wgsl")))
    }

    pub fn take_up_shader(&self) -> Option<Shader> {
        let shader = |(table, components)| self.with_table(self.shader("take_up"), &table, components);
        Some(shader(self.scheme.table?).include(include_str!("../../../shaders/solver/moments/take_up.wgsl")))
    }

    pub fn tally_shader(&self) -> Shader {
        let shader = self.shader("tally").count("PLANE_THREADS", self.tally_threads());
        shader.include(include_str!("../../../shaders/solver/moments/tally.wgsl"))
    }

    pub fn windows_shader(&self) -> Shader {
        self.shader("sum_windows").include(include_str!("../../../shaders/solver/moments/sum_windows.wgsl"))
    }

    pub fn shaders(&self) -> Vec<Shader> {
        let sweeps =
            (0..3).flat_map(|slot| [false, true].map(|assembles| self.sweep_shader(slot, assembles)));
        sweeps
            .chain([self.relax_shader(), self.take_up_shader()])
            .flatten()
            .chain([self.tally_shader(), self.windows_shader()])
            .collect()
    }
}
