//! The gas on a GPU as kernels read it: from its two frames, or from a copy in which they have been blended.
//!
//! A look-up between cells takes 48 loads from the frames, and 8 from the copy. Making the copy takes a pass over the gas.

use super::frame::Gas;
use crate::device::gpu::{Buffer, Facts, Gpu, Kernel, Params, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::{Grid, Precision};

/// The look-ups of a step, for each cell of the gas, from which the copy pays.
const LOOKUPS: usize = 4;

/// Where a kernel finds the gas.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GasSource {
    Frames,
    /// A copy that has room for the gas at so many times.
    Blended {
        times: usize,
    },
}

impl GasSource {
    /// The faster one for a step that reads `gas` at `points` points, at each of up to `times` times.
    pub fn choose(gas: &Grid, points: usize, times: usize, facts: &Facts, precision: Precision) -> Self {
        let blended = Self::Blended { times };
        let pays = gas.count() > 1 && points / LOOKUPS >= gas.count();
        if pays && blended.bytes(gas, precision) <= facts.binding { blended } else { Self::Frames }
    }

    /// The memory of the copy, which all populations share.
    pub fn bytes(self, gas: &Grid, precision: Precision) -> usize {
        if let Self::Blended { times } = self { times * gas.count() * 4 * precision.bytes() } else { 0 }
    }

    /// Adds `gas_in`, which reads bindings 2 and 3.
    pub(super) fn add_to(self, shader: Shader) -> Shader {
        match self {
            Self::Frames => shader.include(include_str!("../../shaders/carrier/frames.wgsl")),
            Self::Blended { times } => {
                shader.count("GAS_TIMES", times).include(include_str!("../../shaders/carrier/blended.wgsl"))
            }
        }
    }

    /// The kernel that makes the copy, if there is one.
    pub fn shader(self, gas: &Grid, precision: Precision) -> Option<Shader> {
        (self != Self::Frames).then(|| {
            let shader = Shader::new("blend_gas", precision).count("GAS_COMPONENTS", gas.dims);
            Self::Frames.add_to(shader).include(include_str!("../../shaders/carrier/blend.wgsl"))
        })
    }
}

/// Gives a population's kernels the buffers of their [`GasSource`].
pub struct GasBinder {
    gpu: Gpu,
    cells: usize,
    /// The kernel that makes the copy, and the copy's bytes.
    blend: Option<(Kernel, usize)>,
}

impl GasBinder {
    pub fn new(source: GasSource, gas: &Grid, gpu: &Gpu, precision: Precision) -> Self {
        let kernel = source.shader(gas, precision).map(|shader| gpu.lazy_kernel(&shader));
        Self { gpu: gpu.clone(), cells: gas.count(), blend: kernel.zip(Some(source.bytes(gas, precision))) }
    }

    /// The buffers for bindings 2 and 3, and the `blend` at which a kernel finds each of `times` there. They hold until
    /// any population calls this again.
    pub fn bind<const N: usize>(&self, times: [&Gas; N]) -> Result<([Buffer; 2], [f64; N])> {
        let [earlier, later] = times[0].buffers();
        let Some((kernel, bytes)) = &self.blend else {
            return Ok(([earlier.clone(), later.clone()], times.map(|gas| gas.blend)));
        };
        let copy = self.gpu.scratch("the blended gas", *bytes)?;
        let places = times.map(|gas| usize::from(gas.blend != times[0].blend));
        for (place, gas) in times.iter().enumerate().filter(|&(place, _)| places[place] == place) {
            let params = Params::new()
                .real("blend", gas.blend)
                .count("first", place * self.cells)
                .count("cells", self.cells);
            self.gpu.dispatch(kernel, &params, &[&copy, earlier, later], self.cells.div_ceil(WORKGROUP))?;
        }
        Ok(([copy.clone(), copy], places.map(|place| place as f64)))
    }
}
