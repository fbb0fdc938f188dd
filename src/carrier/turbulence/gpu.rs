//! The pseudo-spectral kernels on a GPU. A step sends a short table of decays, and reads back a few maxima.

use rayon::prelude::*;

use super::gpu_shaders::{SpectralLayout, radices};
use super::kernels::{InitialModes, RungeKuttaStage, STAGES, SpectralKernels, TurbulenceReport};
use super::modes::Modes;
use super::radices::digit_reversal;
use crate::carrier::frame::GasFrame;
use crate::carrier::source::Shell;
use crate::checkpoint::Checkpoint;
use crate::device::gpu::{Buffer, Gpu, Kernel, Params, WORKGROUP};
use crate::error::{Error, Result};
use crate::grid::{Precision, Reals};

pub struct GpuTurbulence {
    gpu: Gpu,
    layout: SpectralLayout,
    /// The kernels of a stage, as [`SpectralLayout::shaders`] orders them.
    kernels: [Kernel; 7],
    spectrum: Kernel,
    velocity: Buffer,
    register: Buffer,
    rate: Buffer,
    columns: Buffer,
    planes: Buffer,
    twiddles: Buffer,
    places: Buffer,
    decays: Buffer,
    band_energy: Buffer,
    report: Buffer,
    /// Bound in place of a frame that is not written.
    no_frame: Buffer,
}

impl GpuTurbulence {
    pub fn new(modes: Modes, start: InitialModes, gpu: &Gpu, precision: Precision) -> Result<Self> {
        let layout = SpectralLayout::new(modes, gpu.facts(), precision).map_err(Error::input)?;
        let [of_stage @ .., spectrum] = layout.shaders();
        let [a, b, c, d, e, f, g] = of_stage.map(|shader| gpu.kernel(&shader));
        let turns =
            (0..modes.cells).map(|i| (std::f64::consts::TAU * i as f64 / modes.cells as f64).sin_cos());
        let places = digit_reversal(&radices(modes.cells).unwrap_or_default());
        let places = Vec::from_iter(places.into_iter().map(|place| place as u32));
        let kernels = Self {
            gpu: gpu.clone(),
            layout,
            kernels: [a?, b?, c?, d?, e?, f?, g?],
            spectrum: gpu.lazy_kernel(&spectrum),
            velocity: gpu.buffer("the turbulence", layout.modes_bytes())?,
            register: gpu.buffer("the turbulence", layout.modes_bytes())?,
            rate: gpu.buffer("the turbulence", layout.modes_bytes())?,
            columns: gpu.buffer("the turbulence", layout.columns_bytes())?,
            planes: gpu.buffer("the turbulence", layout.planes_bytes())?,
            twiddles: gpu.buffer_of(
                "twiddles",
                Reals::collect(precision, turns.flat_map(|(sin, cos)| [cos, sin])).bytes(),
            )?,
            places: gpu.buffer_of("places", bytemuck::cast_slice(&places))?,
            decays: gpu.buffer("decays", STAGES.len() * modes.half() * precision.bytes())?,
            band_energy: gpu.buffer("the band's energy", precision.bytes())?,
            report: gpu.buffer("the turbulence's report", size_of::<[u32; 5]>())?,
            no_frame: gpu.buffer("no frame", precision.bytes())?,
        };
        let most = modes.most as isize;
        for (index, z) in (-most..=most).enumerate() {
            let mode = |i: usize| start([(i % modes.half()) as isize, (i / modes.half()) as isize - most, z]);
            let plane: Vec<_> = (0..modes.half() * modes.full()).into_par_iter().map(mode).collect();
            let values = Reals::collect(
                precision,
                (0..3).flat_map(|c| plane.iter().flat_map(move |u| [u[c].re, u[c].im])),
            );
            gpu.write(&kernels.velocity, index * values.bytes().len(), values.bytes())?;
        }
        Ok(kernels)
    }

    /// Transforms `count` columns of `input` into `output`, for the planes from `first_plane` on.
    fn transform(
        &self,
        kernel: &Kernel,
        [input, output]: [&Buffer; 2],
        count: usize,
        first_plane: usize,
    ) -> Result<()> {
        let buffers = [&self.twiddles, &self.places, input, output];
        self.gpu.dispatch(
            kernel,
            &Params::new().count("columns", count).count("first_plane", first_plane),
            &buffers,
            count.div_ceil(self.layout.lines),
        )
    }
}

impl SpectralKernels for GpuTurbulence {
    fn update(&mut self, stage: &RungeKuttaStage) -> Result<()> {
        let [.., update] = &self.kernels;
        let modes = self.layout.modes;
        if stage.number == 0 {
            self.gpu.write(
                &self.decays,
                0,
                Reals::collect(self.layout.precision, stage.decays.iter().copied()).bytes(),
            )?;
        }
        let params = Params::new()
            .real("carry", stage.carry)
            .real("gain", stage.gain)
            .real("step", stage.step)
            .real("power", stage.power)
            .count("first_decay", stage.number * modes.half());
        let buffers = [&self.velocity, &self.register, &self.rate, &self.decays, &self.band_energy];
        self.gpu.dispatch(update, &params, &buffers, modes.count().div_ceil(WORKGROUP))
    }

    fn evaluate(&mut self, frame: Option<&mut GasFrame>) -> Result<()> {
        let [band_energy, inverse_z, inverse_y, product, forward_y, forward_z, ..] = &self.kernels;
        let modes = self.layout.modes;
        let frame = frame.and_then(|frame| frame.device.as_ref());
        let has_frame = frame.is_some();
        self.gpu.dispatch(
            band_energy,
            &Params::new().flag("has_frame", has_frame),
            &[&self.velocity, &self.band_energy, &self.report],
            1,
        )?;
        self.transform(inverse_z, [&self.velocity, &self.columns], 6 * modes.full() * modes.half(), 0)?;
        for first in (0..modes.cells).step_by(self.layout.planes) {
            let planes = self.layout.planes.min(modes.cells - first);
            self.transform(inverse_y, [&self.columns, &self.planes], planes * 6 * modes.half(), first)?;
            let pairs = planes * modes.cells.div_ceil(2);
            let buffers =
                [&self.twiddles, &self.places, &self.planes, frame.unwrap_or(&self.no_frame), &self.report];
            let params = Params::new().count("first_plane", first).flag("has_frame", has_frame);
            self.gpu.dispatch(product, &params, &buffers, pairs)?;
            self.transform(forward_y, [&self.planes, &self.columns], planes * 3 * modes.half(), first)?;
        }
        self.transform(forward_z, [&self.columns, &self.rate], 3 * modes.full() * modes.half(), 0)
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let sheets = self.layout.modes.full();
        let direction = checkpoint.direction();
        let sheet = self.layout.modes_bytes() / sheets;
        checkpoint.array("modes", sheets, sheet, &mut |range, saved| {
            direction.copy_gpu(&self.gpu, (&self.velocity, range.start * sheet), saved)
        })
    }

    fn report(&mut self) -> Result<TurbulenceReport> {
        let mut words = [0f32; 5];
        self.gpu.read(&self.report, 0, bytemuck::cast_slice_mut(&mut words))?;
        self.gpu.clear(&self.report);
        let [u, v, w, sum, band_energy] = words;
        Ok(TurbulenceReport { speed: [u, v, w, sum], band_energy })
    }

    fn shells(&mut self) -> Result<Vec<Shell>> {
        let modes = self.layout.modes;
        let parts = modes.full() * modes.shells();
        let mut sums = Reals::zeros(self.layout.precision, 3 * parts);
        let output = self.gpu.scratch("a reduction", sums.bytes().len())?;
        self.gpu.dispatch(
            &self.spectrum,
            &Params::new().count("parts", parts),
            &[&self.velocity, &output],
            parts.div_ceil(WORKGROUP),
        )?;
        self.gpu.read(&output, 0, sums.bytes_mut())?;
        let mut shells = vec![Shell::default(); modes.shells()];
        for part in 0..parts {
            let [energy, enstrophy, energy_length] = [0, 1, 2].map(|sum| sums.get(3 * part + sum));
            shells[part % modes.shells()].add(Shell { energy, enstrophy, energy_length });
        }
        Ok(shells)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::gpu::{Adapter, Facts, GpuCommand};

    #[test]
    fn the_planned_memory_is_what_is_allocated_but_for_small_tables() {
        let gpu = Adapter::dry_run(Facts::typical());
        for precision in [Precision::F32, Precision::F64] {
            let at_rest = |_| Default::default();
            let (kernels, commands) =
                gpu.record(|| GpuTurbulence::new(Modes::kept(48), &at_rest, &gpu, precision));
            let planned = kernels.unwrap().layout.bytes();
            assert!((planned..planned + 2048).contains(&GpuCommand::allocated(&commands)), "{commands:?}");
        }
    }
}
