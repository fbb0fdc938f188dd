//! The pseudo-spectral kernels on the CPU.

use num_complex::Complex;
use rayon::prelude::*;

use super::cpu_transforms::{Mode, Transforms, stride};
use super::kernels::{InitialModes, LEAST_BAND_ENERGY, RungeKuttaStage, SpectralKernels, TurbulenceReport};
use super::modes::{FIELDS, Modes};
use crate::carrier::frame::GasFrame;
use crate::carrier::source::Shell;
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::device::cpu::Cpu;
use crate::error::Result;
use crate::grid::Real;

pub struct CpuTurbulence<T: Real> {
    transforms: Transforms<T>,
    /// These three are indexed [m_y][m_x][m_z].
    velocity: Vec<Mode<T>>,
    register: Vec<Mode<T>>,
    rate: Vec<Mode<T>>,
    /// Velocity and vorticity after the inverse transform along z, indexed [m_y][z][field][m_x].
    field_columns: Vec<Complex<T>>,
    /// u × ω before the forward transform along z, indexed [z][m_y][component][m_x].
    product_columns: Vec<Complex<T>>,
    band_energy: f64,
    speed: [u32; 4],
}

pub fn bytes(modes: Modes, device: &Device) -> f64 {
    let [cells, half, full] = [modes.cells, modes.half(), modes.full()].map(|count| count as f64);
    let lines = (device.cpu.threads() * FIELDS) as f64 * half * stride(modes) as f64;
    (9.0 * half * full * (full + cells) + lines) * 2.0 * device.precision.bytes() as f64
}

/// The mode at `index` of the stored arrays.
#[inline]
fn mode_at(modes: Modes, index: usize) -> [isize; 3] {
    let line = index / modes.full();
    let most = modes.most as isize;
    [
        (line % modes.half()) as isize,
        (line / modes.half()) as isize - most,
        (index % modes.full()) as isize - most,
    ]
}

/// A mode's part of the energy, with that of its conjugate if that is not stored.
fn energy<T: Real>(mode: &Mode<T>, m: [isize; 3]) -> f64 {
    mode.iter().map(|u| u.norm_sqr().into()).sum::<f64>() * if m[0] == 0 { 0.5 } else { 1.0 }
}

#[inline]
fn square(m: [isize; 3]) -> usize {
    (m[0] * m[0] + m[1] * m[1] + m[2] * m[2]) as usize
}

impl<T: Real> CpuTurbulence<T> {
    pub fn new(modes: Modes, start: InitialModes, cpu: &Cpu) -> Self {
        let zero = Complex::new(T::zero(), T::zero());
        let coefficient =
            |index| start(mode_at(modes, index)).map(|u| Complex::new(T::of(u.re), T::of(u.im)));
        let columns = modes.half() * modes.full() * modes.cells;
        Self {
            transforms: Transforms::new(modes, cpu),
            velocity: (0..modes.count()).into_par_iter().map(coefficient).collect(),
            register: vec![[zero; 3]; modes.count()],
            rate: vec![[zero; 3]; modes.count()],
            field_columns: vec![zero; FIELDS * columns],
            product_columns: vec![zero; 3 * columns],
            band_energy: 0.0,
            speed: [0; 4],
        }
    }

    fn band_energy(&self) -> f64 {
        let modes = self.transforms.modes;
        let reach = self.transforms.modes.band_reach();
        let near = || modes.most - reach..=modes.most + reach;
        let lines = near().flat_map(|y| (0..=reach).map(move |x| (y * modes.half() + x) * modes.full()));
        let indexed = lines.flat_map(|line| near().map(move |z| (line + z, mode_at(modes, line + z))));
        let forced = indexed.filter(|(_, m)| (modes.band[0]..modes.band[1]).contains(&square(*m)));
        forced.map(|(index, m)| energy(&self.velocity[index], m)).sum()
    }
}

impl<T: Real> SpectralKernels for CpuTurbulence<T> {
    fn update(&mut self, stage: &RungeKuttaStage) -> Result<()> {
        let modes = self.transforms.modes;
        let cpu = &self.transforms.cpu;
        let decays = &stage.decays[stage.number * modes.half()..][..modes.half()];
        let forcing = T::of(0.5 * stage.power / self.band_energy.max(LEAST_BAND_ENERGY));
        let (carry, gain, step) = (T::of(stage.carry), T::of(stage.gain), T::of(stage.step));
        let lines =
            self.velocity.par_chunks_mut(modes.full()).zip(self.register.par_chunks_mut(modes.full()));
        lines.zip(self.rate.par_chunks(modes.full())).enumerate().for_each(
            |(line, ((velocity, register), rate))| {
                let [x, y, first_z] = mode_at(modes, line * modes.full());
                cpu.vectorize(
                    #[inline(always)]
                    || {
                        for (z, ((u, q), rate)) in
                            (first_z..).zip(velocity.iter_mut().zip(register).zip(rate))
                        {
                            let m = [x, y, z];
                            let square = square([x, y, z]);
                            let decay = T::of(
                                decays[x as usize] * decays[y.unsigned_abs()] * decays[z.unsigned_abs()],
                            );
                            let forcing = if (modes.band[0]..modes.band[1]).contains(&square) {
                                forcing
                            } else {
                                T::zero()
                            };
                            let mut along = Complex::new(T::zero(), T::zero());
                            for c in 0..3 {
                                q[c] = (q[c] * carry + (rate[c] + u[c] * forcing) * step) * decay;
                                u[c] = u[c] * decay + q[c] * gain;
                                along += u[c] * T::of_integer(m[c] as i32);
                            }
                            along *= T::one() / T::of_integer(square.max(1) as i32);
                            for c in 0..3 {
                                u[c] -= along * T::of_integer(m[c] as i32);
                            }
                        }
                    },
                );
            },
        );
        // At m_x = 0 a mode and its conjugate are both stored. Rounding parts them, and the forcing would
        // amplify the difference unseen. The mean flow stays zero.
        let plane = modes.half() * modes.full();
        let centre = modes.most * modes.full() + modes.most;
        let index = |place: usize| place / modes.full() * plane + place % modes.full();
        for place in 0..centre {
            self.velocity[index(place)] = self.velocity[index(2 * centre - place)].map(|u| u.conj());
        }
        self.velocity[index(centre)] = [Complex::new(T::zero(), T::zero()); 3];
        Ok(())
    }

    fn evaluate(&mut self, frame: Option<&mut GasFrame>) -> Result<()> {
        self.band_energy = self.band_energy();
        let transforms = &self.transforms;
        let modes = self.transforms.modes;
        let per_y = modes.half() * modes.full();
        let field_columns = self.field_columns.par_chunks_mut(FIELDS * modes.half() * modes.cells);
        field_columns.zip(self.velocity.par_chunks(per_y)).enumerate().for_each(
            |(y, (field_columns, velocity))| {
                transforms.cpu.vectorize(
                    #[inline(always)]
                    || transforms.inverse_along_z(y, velocity, field_columns),
                );
            },
        );
        let planes = self.product_columns.par_chunks_mut(3 * per_y).enumerate();
        let plane = |(z, product_columns): (usize, &mut [Complex<T>]), frame: Option<&mut [T]>| {
            transforms.cpu.vectorize(
                #[inline(always)]
                || transforms.plane(z, &self.field_columns, product_columns, frame),
            )
        };
        if let Some(frame) = frame {
            let frames = frame.host.as_mut_slice::<T>().par_chunks_mut(3 * modes.cells * modes.cells);
            let speeds = planes.zip(frames).map(|(task, frame)| plane(task, Some(frame)));
            self.speed = speeds.reduce(|| [0; 4], |a, b| std::array::from_fn(|c| a[c].max(b[c])));
        } else {
            planes.for_each(|task| _ = plane(task, None));
        }
        self.rate.par_chunks_mut(per_y).enumerate().for_each(|(y, rate)| {
            transforms.cpu.vectorize(
                #[inline(always)]
                || transforms.forward_along_z(y, &self.product_columns, rate),
            );
        });
        Ok(())
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let full = self.transforms.modes.full();
        let lines = self.transforms.modes.half() * self.transforms.modes.full();
        let direction = checkpoint.direction();
        checkpoint.array("modes", full, lines * size_of::<Mode<T>>(), &mut |range, saved| {
            let saved: &mut [Complex<T>] = bytemuck::cast_slice_mut(saved);
            for (sheet, saved) in (3 * range.start..).zip(saved.chunks_mut(lines)) {
                for (line, saved) in self.velocity.chunks_mut(full).zip(saved.chunks_mut(1)) {
                    direction.copy(std::slice::from_mut(&mut line[sheet / 3][sheet % 3]), saved);
                }
            }
            Ok(())
        })
    }

    fn report(&mut self) -> Result<TurbulenceReport> {
        Ok(TurbulenceReport { speed: self.speed.map(f32::from_bits), band_energy: self.band_energy as f32 })
    }

    fn shells(&mut self) -> Result<Vec<Shell>> {
        let mut shells = vec![Shell::default(); self.transforms.modes.shells()];
        for (index, mode) in self.velocity.iter().enumerate() {
            let m = mode_at(self.transforms.modes, index);
            let energy = energy(mode, m);
            let square = square(m) as f64;
            let shell = &mut shells[square.sqrt().round() as usize];
            shell.energy += energy;
            shell.enstrophy += energy * square;
            shell.energy_length += energy / square.max(1.0).sqrt();
        }
        Ok(shells)
    }
}
