//! The sums that a GPU finishes itself: over cells, and over a filter's boxes. Each workgroup sends the host one part.

use crate::device::gpu::{Buffer, Gpu, Kernel, Params, Shader, WORKGROUP};
use crate::error::Result;
use crate::grid::{Precision, Reals, Span};
use crate::physics::Limiter;
use crate::solver::moments::filter::Filter;
use crate::solver::moments::{Discretization, Kernels};
use crate::solver::shaders::closure_shader;
use crate::solver::{BoxContents, MomentSums};

/// The most planes that a thread adds up, and the most window sums that the device holds for a layer of boxes.
const THICKEST: usize = 1 << 10;
pub const MOST_WINDOWS: usize = 1 << 20;

/// Adds `Sums`, the twin of [`MomentSums`], and the sum of those over a workgroup.
pub fn with_moment_sums(shader: Shader) -> Shader {
    shader
        .include(include_str!("../../../../shaders/solver/moments/moment_sums.wgsl"))
        .include(include_str!("../../../../shaders/solver/group_sum.wgsl"))
}

/// The `count` sums that `dispatch` writes to the buffer which it is given.
pub fn fetch_sums(
    gpu: &Gpu,
    precision: Precision,
    count: usize,
    dispatch: &mut dyn FnMut(&Buffer) -> Result<()>,
) -> Result<Vec<MomentSums>> {
    let mut sums = Reals::zeros(precision, count * size_of::<MomentSums>() / size_of::<f64>());
    let output = gpu.scratch("a reduction", sums.bytes().len())?;
    dispatch(&output)?;
    gpu.read(&output, 0, sums.bytes_mut())?;
    Ok(bytemuck::cast_slice(&Vec::from_iter(sums.iter())).to_vec())
}

/// A scratch buffer of `spans`, as WGSL's `array<Span>`.
pub fn span_table(gpu: &Gpu, precision: Precision, spans: &[Span]) -> Result<Buffer> {
    let mut table = Vec::new();
    for span in spans {
        table.extend_from_slice(bytemuck::cast_slice(&[span.first as u32, span.count as u32]));
        match precision {
            Precision::F32 => {
                table.extend_from_slice(bytemuck::cast_slice(&[span.head as f32, span.tail as f32]))
            }
            Precision::F64 => table.extend_from_slice(bytemuck::cast_slice(&[span.head, span.tail])),
        }
    }
    gpu.scratch_of("a table of spans", &table)
}

pub const SPAN_WGSL: &str = include_str!("../../../../shaders/solver/moments/span.wgsl");

/// Adds a filter's windows up across planes, and sums the boxes.
pub struct GpuFilter {
    gpu: Gpu,
    precision: Precision,
    kernel: Kernel,
}

impl GpuFilter {
    pub fn shader(discretization: &Discretization, precision: Precision) -> Shader {
        let Discretization { closure, grid, .. } = *discretization;
        with_moment_sums(closure_shader("sum_boxes", precision, closure, grid.dims, Limiter::Minmod))
            .include(SPAN_WGSL)
            .include(include_str!("../../../../shaders/solver/moments/sum_boxes.wgsl"))
    }

    pub fn new(discretization: &Discretization, gpu: &Gpu, precision: Precision) -> Self {
        Self {
            gpu: gpu.clone(),
            precision,
            kernel: gpu.lazy_kernel(&Self::shader(discretization, precision)),
        }
    }

    /// Whether it takes `filter`. Boxes that are long have few window sums, which the host then adds in f64.
    pub fn takes(filter: &Filter) -> bool {
        let (windows, planes) = (filter.windows.len(), filter.thickest());
        windows == filter.boxes[0] * filter.boxes[1] && planes <= THICKEST && planes * windows <= MOST_WINDOWS
    }

    /// Twin of [`Filter::sum_boxes`].
    pub fn sum_boxes(
        &self,
        filter: &Filter,
        kernels: &mut dyn Kernels,
        mut list: Option<&mut Vec<BoxContents>>,
    ) -> Result<MomentSums> {
        let Self { gpu, precision, kernel } = self;
        let mut total = MomentSums::EMPTY;
        for (layers, planes) in filter.batches() {
            let boxes = layers.len() * filter.windows.len();
            let listed = if list.is_some() { boxes } else { 0 };
            let params = Params::new()
                .real("per_cell", filter.per_cell)
                .count("windows", filter.windows.len())
                .count("boxes", boxes)
                .count("first_plane", planes.start)
                .flag("lists", list.is_some());
            let window_sums = kernels.sum_windows_on(gpu, *precision, planes, &filter.windows)?;
            let (layers, contents) =
                (span_table(gpu, *precision, layers)?, BoxContents::buffer(gpu, listed)?);
            let groups = boxes.div_ceil(WORKGROUP);
            let parts = fetch_sums(gpu, *precision, groups, &mut |output| {
                gpu.dispatch(kernel, &params, &[&window_sums, output, &layers, &contents], groups)
            })?;
            total = parts.into_iter().fold(total, MomentSums::merge);
            list.as_mut().map_or(Ok(()), |list| BoxContents::fetch(gpu, &contents, listed, list))?;
        }
        Ok(total)
    }
}
