//! The gas as a large-eddy simulation would have it: averaged over a box around each cell, with the stress
//! that the average removes. The box's weights are positive, so the stress is semidefinite.
//! Twin of `shaders/carrier/filtered`.

use rayon::prelude::*;

use super::frame::{Gas, GasFrame};
use super::stepping::Carrier;
use crate::device::gpu::{Buffer, Gpu, Kernel, Params, Shader, WORKGROUP};
use crate::device::{Device, Memory};
use crate::error::Result;
use crate::grid::{Boundary, Ends, Grid, Precision, Real, Reals};

/// The pairs of components whose products are averaged, in the order of a covariance's entries.
fn pairs(dims: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dims).map(|i| (i, i)).chain([(0, 1), (0, 2), (1, 2)].into_iter().filter(move |pair| pair.1 < dims))
}

/// The velocity and its products.
fn fields(dims: usize) -> usize {
    dims + pairs(dims).count()
}

pub struct Filtered {
    grid: Grid,
    /// The box's sides, in cells.
    widths: [f64; 3],
    /// For the carrier's earlier and later frame: the velocity, the stress's diagonal, and its other entries.
    frames: [[GasFrame; 3]; 2],
    /// The carrier's steps when they were made.
    steps: Option<u64>,
    work: FilterArrays,
}

enum FilterArrays {
    Host([Reals; 2]),
    Device { gpu: Gpu, arrays: [Buffer; 2], kernels: Vec<Kernel> },
}

impl Filtered {
    pub fn memory(grid: &Grid, device: &Device) -> Memory {
        Memory::on(
            device,
            (grid.count() * (6 * grid.dims + 2 * fields(grid.dims)) * device.precision.bytes()) as f64,
        )
    }

    /// The kernels `multiply`, `smooth` and `split`.
    pub fn shaders(grid: &Grid, precision: Precision) -> Vec<Shader> {
        let (rows, columns): (Vec<usize>, Vec<usize>) = pairs(grid.dims).unzip();
        let shader = |name: &str, wgsl: &str| {
            Shader::new(name, precision)
                .count("DIMS", grid.dims)
                .count("FIELDS", fields(grid.dims))
                .counts("ROWS", &rows)
                .counts("COLUMNS", &columns)
                .include(wgsl)
        };
        vec![
            shader("multiply", include_str!("../../shaders/carrier/filtered/multiply.wgsl")),
            shader("smooth", include_str!("../../shaders/carrier/filtered/smooth.wgsl")),
            shader("split", include_str!("../../shaders/carrier/filtered/split.wgsl")),
        ]
    }

    /// For a carrier stored on `grid`, and a box of side `width`.
    pub fn new(grid: &Grid, width: f64, device: &Device) -> Result<Self> {
        let precision = device.precision;
        let values = grid.count() * fields(grid.dims);
        let frame = || GasFrame::new(grid.count() * grid.dims, device.gpu.is_none(), device);
        let work = match &device.gpu {
            None => FilterArrays::Host([(); 2].map(|()| Reals::zeros(precision, values))),
            Some(gpu) => {
                let array = || gpu.buffer("the filtered carrier", values * precision.bytes());
                let kernels = Self::shaders(grid, precision)
                    .iter()
                    .map(|shader| gpu.kernel(shader))
                    .collect::<Result<_>>()?;
                FilterArrays::Device { gpu: gpu.clone(), arrays: [array()?, array()?], kernels }
            }
        };
        let frames = [[frame()?, frame()?, frame()?], [frame()?, frame()?, frame()?]];
        let widths = std::array::from_fn(|axis| (width / grid.spacing(axis)).max(1.0));
        Ok(Self { grid: *grid, widths, frames, steps: None, work })
    }

    /// What `carrier.gas(time)` is once filtered.
    pub fn gas<'a>(&'a mut self, carrier: &'a Carrier, time: f64) -> Result<Gas<'a>> {
        let gas = carrier.gas(time);
        let stale =
            self.steps.replace(carrier.steps).map_or(2, |steps| (carrier.steps - steps).min(2) as usize);
        if stale == 1 {
            self.frames.swap(0, 1);
        }
        (2 - stale..2).try_for_each(|index| self.filter(gas.frames[index], index))?;
        let [velocity, diagonal, shear] =
            [0, 1, 2].map(|part| [&self.frames[0][part], &self.frames[1][part]]);
        Ok(Gas { frames: velocity, stress: Some([diagonal, shear]), ..gas })
    }

    fn filter(&mut self, source: &GasFrame, index: usize) -> Result<()> {
        let Self { grid, widths, frames, work, .. } = self;
        frames[index].iter_mut().for_each(|frame| frame.time = source.time);
        (frames[index][0].speed, frames[index][0].middle) = (source.speed, source.middle);
        let (gpu, arrays, kernels) = match work {
            FilterArrays::Device { gpu, arrays, kernels } => (gpu, arrays, kernels),
            FilterArrays::Host(arrays) => {
                match source.host.precision() {
                    Precision::F32 => filter::<f32>(grid, widths, source, arrays, &mut frames[index]),
                    Precision::F64 => filter::<f64>(grid, widths, source, arrays, &mut frames[index]),
                }
                return Ok(());
            }
        };
        let cells = grid.count();
        let values = grid.count() * fields(grid.dims);
        let each_cell = Params::new().count("cells", cells);
        gpu.dispatch(&kernels[0], &each_cell, &[source.buffer(), &arrays[0]], cells.div_ceil(WORKGROUP))?;
        for axis in grid.active_axes() {
            let params = Params::new()
                .real("width", widths[axis])
                .count("values", values)
                .count("stride", stride(grid, axis))
                .count("cells", grid.cells[axis])
                .flag("wraps", grid.boundary[axis].is_periodic());
            gpu.dispatch(&kernels[1], &params, &[&arrays[0], &arrays[1]], values.div_ceil(WORKGROUP))?;
            arrays.swap(0, 1);
        }
        let [velocity, diagonal, shear] = frames[index].each_ref().map(GasFrame::buffer);
        gpu.dispatch(
            &kernels[2],
            &each_cell,
            &[&arrays[0], velocity, diagonal, shear],
            cells.div_ceil(WORKGROUP),
        )
    }
}

/// Values from one cell of a work array to the next along `axis`.
fn stride(grid: &Grid, axis: usize) -> usize {
    grid.stride(axis) * fields(grid.dims)
}

fn filter<T: Real>(
    grid: &Grid,
    widths: &[f64; 3],
    source: &GasFrame,
    arrays: &mut [Reals; 2],
    results: &mut [GasFrame; 3],
) {
    let dims = grid.dims;
    let fields = fields(grid.dims);
    let pairs = pairs(grid.dims).collect::<Vec<_>>();
    let [mut from, mut to] = arrays.each_mut().map(Reals::as_mut_slice::<T>);
    from.par_chunks_mut(fields).zip(source.host.as_slice::<T>().par_chunks(dims)).for_each(|(cell, u)| {
        cell[..dims].copy_from_slice(u);
        cell[dims..].iter_mut().zip(&pairs).for_each(|(product, &(i, j))| *product = u[i] * u[j]);
    });
    for axis in grid.active_axes() {
        let stride = stride(grid, axis);
        let cells = grid.cells[axis];
        let width = widths[axis];
        // Past a boundary the last cell repeats.
        let ends =
            if grid.boundary[axis].is_periodic() { Ends::PERIODIC } else { Ends::both(Boundary::Outflow) };
        let reach = (0.5 * width - 0.5).ceil() as isize;
        to.par_chunks_mut(stride).enumerate().with_min_len(4096 / stride + 1).for_each(|(run, sums)| {
            sums.fill(T::zero());
            for offset in -reach..=reach {
                let weight = T::of((0.5 * width + 0.5 - offset.abs() as f64).min(1.0) / width);
                let other = run - run % cells + ends.source((run % cells) as isize + offset, cells).0;
                sums.iter_mut().zip(&from[other * stride..]).for_each(|(sum, &value)| *sum += weight * value);
            }
        });
        std::mem::swap(&mut from, &mut to);
    }
    let [velocity, diagonal, shear] =
        results.each_mut().map(|frame| frame.host.as_mut_slice::<T>().par_chunks_mut(dims));
    (velocity, diagonal, shear, from.par_chunks(fields)).into_par_iter().for_each(
        |(velocity, diagonal, shear, mean)| {
            velocity.copy_from_slice(&mean[..dims]);
            for (k, &(i, j)) in pairs.iter().enumerate() {
                let stress = mean[dims + k] - mean[i] * mean[j];
                match k < dims {
                    true => diagonal[k] = T::of(stress.into().max(0.0)),
                    false => shear[k - dims] = stress,
                }
            }
        },
    );
}
