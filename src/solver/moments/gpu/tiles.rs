//! How a sweep is cut into tiles, one for each workgroup. Twin of `shaders/solver/moments/tile.wgsl`.
//!
//! A *bundle* is the pencils that a tile holds side by side: a block's eight, or one in the sweep along rows. A tile's
//! shape does not depend on the grid, so that one kernel serves every grid. All bundles are laid end to end, `period`
//! cells apart, and the tiles step along that one long line. Either each bundle starts a new tile, or the bundles are
//! *packed*, with only their ghost cells between them, whichever takes fewer tiles.

use super::crossings::with_crossings;
use super::layout::GpuLayout;
use super::step::with_step_params;
use crate::device::gpu::Shader;
use crate::grid::Side;

pub struct Tiling {
    /// The cells of each pencil in a tile, and how many of them are results. The others are halos.
    along: usize,
    useful: usize,
    /// The pencils in a bundle.
    across: usize,
    /// The cells of the longest pencil.
    length: usize,
    period: usize,
    is_packed: bool,
    /// Bundles are counted in layers of this many: the rows of a plane, or the blocks of a row.
    layer_bundles: usize,
}

impl Tiling {
    pub fn new(layout: &GpuLayout, slot: usize) -> Self {
        let facts = &layout.discretization.facts;
        let across = if slot == 0 { 1 } else { layout.block };
        let along = layout.tile_threads / across;
        let useful = along - 2 * facts.halo;
        let length = if slot == 2 { layout.slabs.thickest() } else { layout.shape.cells[slot] } / facts.nodes;
        let (aligned, packed) = (length.next_multiple_of(useful), length + 2 * facts.halo);
        let layer_bundles =
            if slot == 0 { layout.shape.cells[1] } else { layout.padded_row() / layout.block };
        Self {
            along,
            useful,
            across,
            length,
            period: aligned.min(packed),
            is_packed: packed < aligned,
            layer_bundles,
        }
    }

    /// The workgroups that sweep along `slot` of `slab`.
    pub fn groups(layout: &GpuLayout, slot: usize, slab: usize) -> usize {
        let tiling = Self::new(layout, slot);
        let layers = if slot == 2 { layout.shape.cells[1] } else { layout.slabs.range(slab).len() };
        let outer_ghosts = if tiling.is_packed { tiling.along - tiling.useful } else { 0 };
        (layers * tiling.layer_bundles * tiling.period - outer_ghosts).div_ceil(tiling.useful)
    }
}

/// States that a step reads and writes for each cell, if no cache serves a tile's halo.
pub fn states_moved(layout: &GpuLayout) -> f64 {
    let sweep = |slot: usize| {
        let Tiling { along, useful, length, period, .. } = Tiling::new(layout, slot);
        1.0 + (period * along) as f64 / (useful * length) as f64
    };
    let halos = 2.0 * layout.slabs.halo_copies().count() as f64 / layout.shape.planes() as f64;
    (0..3).filter(|&slot| layout.shape.axes[slot].is_some()).map(sweep).sum::<f64>() + halos
}

/// What `shader` gives for each slot that has an axis, from the slot and that axis.
pub fn for_swept_slots(layout: &GpuLayout, shader: &dyn Fn(usize, usize) -> Shader) -> [Option<Shader>; 3] {
    [0, 1, 2].map(|slot| Some(shader(slot, layout.shape.axes[slot]?)))
}

/// Adds `advance_nodes` for a finite-volume scheme, whose WGSL has an `advance` for one state.
pub fn with_one_node(shader: Shader) -> Shader {
    shader.include(include_str!("../../../../shaders/solver/moments/one_node.wgsl"))
}

/// Completes the sweep along `slot`, from a shader that has the scheme and binds `inputs` buffers of its own after the
/// step's report. Unless it `stores`, the kernel leaves the state as it is.
pub fn with_tiles(shader: Shader, layout: &GpuLayout, slot: usize, inputs: usize, stores: bool) -> Shader {
    let discretization = &layout.discretization;
    let axis = layout.shape.axes[slot].expect("only slots that have an axis are swept");
    let boundary = discretization.grid.boundary[axis];
    let tiling = Tiling::new(layout, slot);
    // Ghost cells repeat the axis, or the axis and its mirror image.
    let repeat = layout.shape.cells[slot] * if boundary.is_periodic() { 1 } else { 2 };
    with_crossings(with_step_params(layout.with_layout(shader)), 4 + inputs)
        .count("SLAB_BINDING", 2 + inputs)
        .count("SLOT", slot)
        .count("AXIS", axis)
        .count("HALO", discretization.facts.halo)
        .count("ALONG", tiling.along)
        .count("ACROSS", tiling.across)
        .flag("STORES", stores)
        .flag("PERIODIC", boundary.is_periodic())
        .flags("LETS_OUT", &boundary.0.map(|end| end.lets_out()))
        .flag("IS_CROSSED", discretization.is_crossed(axis))
        .sizes("crossing_starts", [0, 1].map(|end| discretization.crossings_start(Side { axis, end })))
        .counts("PERMUTATION", &discretization.permutation(axis))
        .reals("MIRROR_SIGNS", &discretization.mirror_signs())
        .size("is_packed", tiling.is_packed.into())
        .divisor("period", tiling.period)
        .divisor("layer_bundles", tiling.layer_bundles)
        .size("repeat", repeat)
        .size("fold_shift", (discretization.facts.halo * discretization.facts.nodes).next_multiple_of(repeat))
        .include(include_str!("../../../../shaders/solver/moments/tile.wgsl"))
}
