//! How the spectral arrays lie on a GPU, and the kernels assembled for them.
//!
//! m_x is fastest everywhere, so a workgroup that transforms neighbouring columns reads whole cache lines.
//!
//! | Array | Index |
//! |---|---|
//! | velocity, register, rate | m_z, component, m_y, m_x |
//! | columns | z, field, m_y, m_x |
//! | planes, for a few z at a time | z, field, y, m_x |

use super::modes::{FIELDS, Modes};
use super::radices::factorise;
use crate::device::gpu::{Facts, Shader};
use crate::grid::Precision;
use crate::text;

/// Bytes of planes in flight, few enough to stay in a large GPU's cache between their three kernels.
const PLANES_BYTES: usize = 32 << 20;

#[derive(Debug, Clone, Copy)]
pub struct SpectralLayout {
    pub modes: Modes,
    pub precision: Precision,
    /// Columns that a workgroup transforms together.
    pub lines: usize,
    /// Planes that are in flight together.
    pub planes: usize,
}

/// The radices of `length`, in the order of the inverse transform's passes.
pub fn radices(length: usize) -> Option<Vec<usize>> {
    factorise(length, &[3, 4, 2])
}

impl SpectralLayout {
    /// The layout, or why the GPU cannot have one.
    pub fn new(modes: Modes, facts: &Facts, precision: Precision) -> Result<Self, &'static str> {
        radices(modes.cells).ok_or("its `cells` is not of the form 2^a·3^b")?;
        let line = modes.cells * 2 * precision.bytes();
        let lines = (2048 / modes.cells).clamp(8, 32).min(facts.workgroup_memory / line);
        let planes = (PLANES_BYTES.min(facts.binding) / (FIELDS * modes.half() * line)).clamp(1, modes.cells);
        // Batches are made equal, so that the last does not leave the device nearly idle.
        let planes = modes.cells.div_ceil(modes.cells.div_ceil(planes));
        let layout = Self { modes, precision, lines, planes };
        // The product also keeps four maxima there.
        if FIELDS * line + 16 > facts.workgroup_memory {
            Err("its lines do not fit in this GPU's workgroup memory")
        } else if layout.columns_bytes() > facts.binding {
            Err("its work array is larger than this GPU binds")
        } else {
            Ok(layout)
        }
    }

    fn complex_bytes(&self, count: usize) -> usize {
        count * 2 * self.precision.bytes()
    }

    pub fn modes_bytes(&self) -> usize {
        self.complex_bytes(3 * self.modes.count())
    }

    pub fn columns_bytes(&self) -> usize {
        self.complex_bytes(self.modes.cells * FIELDS * self.modes.full() * self.modes.half())
    }

    pub fn planes_bytes(&self) -> usize {
        self.complex_bytes(self.planes * FIELDS * self.modes.cells * self.modes.half())
    }

    pub fn bytes(&self) -> usize {
        3 * self.modes_bytes() + self.columns_bytes() + self.planes_bytes()
    }

    fn shader(&self, name: &str) -> Shader {
        Shader::new(name, self.precision)
            .count("CELLS", self.modes.cells)
            .count("MOST", self.modes.most)
            .sizes("band", self.modes.band)
            .include(include_str!("../../../shaders/carrier/turbulence/modes.wgsl"))
    }

    /// A kernel that transforms `lines` lines. Each pass is written out, so that its sizes are constants.
    fn transforming_shader(&self, name: &str, lines: usize) -> Shader {
        let radices = radices(self.modes.cells).unwrap_or_default();
        let passes =
            (0..radices.len()).map(|pass| (radices[pass], radices[..pass].iter().product::<usize>()));
        let call = |forward: bool| {
            move |(radix, span)| format!("    butterflies(lane, lines, {radix}u, {span}u, {forward});")
        };
        let inverse = text::join(passes.clone().map(call(false)), "\n");
        let forward = text::join(passes.rev().map(call(true)), "\n");
        self.shader(name)
            .count("LINES", lines)
            .real("HALF_ROOT_THREE", 0.75f64.sqrt())
            .include(include_str!("../../../shaders/carrier/turbulence/transform.wgsl"))
            .include(&format!("fn to_physical(lane: u32, lines: u32) {{\n{inverse}\n}}"))
            .include(&format!("fn to_modes(lane: u32, lines: u32) {{\n{forward}\n}}"))
    }

    fn columns_shader(&self, name: &str, along_z: bool, forward: bool) -> Shader {
        self.transforming_shader(name, self.lines)
            .flag("ALONG_Z", along_z)
            .flag("FORWARD", forward)
            .include(include_str!("../../../shaders/carrier/turbulence/columns.wgsl"))
    }

    /// The kernels, in the order in which a stage runs them, and then the spectrum's. Their names are keys in
    /// the JSON of `motes bench`, where the inverse transforms are `outward` and the forward ones `homeward`.
    pub fn shaders(&self) -> [Shader; 8] {
        [
            self.shader("band_energy")
                .size("band_reach", self.modes.band_reach())
                .include(include_str!("../../../shaders/carrier/turbulence/band_energy.wgsl")),
            self.columns_shader("outward_z", true, false),
            self.columns_shader("outward_y", false, false),
            self.transforming_shader("product", FIELDS)
                .include(include_str!("../../../shaders/carrier/turbulence/product.wgsl")),
            self.columns_shader("homeward_y", false, true),
            self.columns_shader("homeward_z", true, true),
            self.shader("update").include(include_str!("../../../shaders/carrier/turbulence/update.wgsl")),
            self.shader("shells")
                .count("SHELLS", self.modes.shells())
                .include(include_str!("../../../shaders/carrier/turbulence/shells.wgsl")),
        ]
    }
}
