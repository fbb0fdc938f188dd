//! The pseudo-spectral kernels on the CPU.

use num_complex::Complex;
use rayon::prelude::*;

use super::cpu_fft::ComplexLanes;
use super::cpu_transforms::{ModeBlock, Transforms, stride};
use super::kernels::{InitialModes, LEAST_BAND_ENERGY, RungeKuttaStage, SpectralKernels, TurbulenceReport};
use super::modes::{FIELDS, Modes};
use crate::carrier::frame::GasFrame;
use crate::carrier::source::Shell;
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::device::cpu::{self, Cpu, Vector, WithVector};
use crate::error::Result;
use crate::grid::{Precision, Real};

struct CpuTurbulence<V: Vector> {
    transforms: Transforms<V>,
    /// These three are indexed [m_y][block of m_x][m_z].
    velocity: Vec<ModeBlock<V>>,
    register: Vec<ModeBlock<V>>,
    rate: Vec<ModeBlock<V>>,
    /// What has been transformed along z alone, indexed [m_y][z]: the velocity and vorticity, and then their product.
    columns: Vec<ComplexLanes<V>>,
    band_energy: f64,
    speed: [f32; 4],
}

pub fn bytes(modes: Modes, device: &Device) -> f64 {
    let lanes = device.cpu.lanes(device.precision);
    let [cells, half, full] =
        [modes.cells, modes.half().next_multiple_of(lanes), modes.full()].map(|count| count as f64);
    let lines = (device.cpu.threads() * FIELDS) as f64 * (half + lanes as f64) * stride(modes, lanes) as f64;
    (half * full * (9.0 * full + FIELDS as f64 * cells) + lines) * 2.0 * device.precision.bytes() as f64
}

pub fn kernels(
    modes: Modes,
    start: InitialModes,
    cpu: &Cpu,
    precision: Precision,
) -> Box<dyn SpectralKernels> {
    struct Build<'a>(Modes, InitialModes<'a>, &'a Cpu);
    impl WithVector for Build<'_> {
        type Output = Box<dyn SpectralKernels>;
        fn call<V: Vector>(self, zero: V) -> Self::Output {
            Box::new(CpuTurbulence::new(self.0, self.1, self.2, zero))
        }
    }
    cpu.with_vector(precision, Build(modes, start, cpu))
}

#[inline]
fn square(m: [isize; 3]) -> usize {
    (m[0] * m[0] + m[1] * m[1] + m[2] * m[2]) as usize
}

/// The modes of one m_y whose other components are within `reach`.
fn modes_within(reach: usize, m_y: isize) -> impl Iterator<Item = [isize; 3]> {
    let reach = reach as isize;
    (0..=reach).flat_map(move |m_x| (-reach..=reach).map(move |m_z| [m_x, m_y, m_z]))
}

impl<V: Vector> CpuTurbulence<V> {
    fn new(modes: Modes, start: InitialModes, cpu: &Cpu, zero: V) -> Self {
        let transforms = Transforms::new(modes, cpu, zero);
        let zero = ComplexLanes { re: zero, im: zero };
        let sheet = transforms.blocks * modes.full();
        let at_rest = || cpu::large_filled([zero; 3], sheet * modes.full());
        let mut velocity = at_rest();
        cpu::for_each_mut(&mut Vec::from_iter(velocity.chunks_mut(sheet)), &|y, sheet| {
            for m in modes_within(modes.most, y as isize - modes.most as isize) {
                let (m_x, z) = (m[0] as usize, (m[2] + modes.most as isize) as usize);
                for (stored, u) in sheet[m_x / V::LEN * modes.full() + z].iter_mut().zip(start(m)) {
                    stored.set_lane(m_x % V::LEN, Complex::new(Real::of(u.re), Real::of(u.im)));
                }
            }
        });
        let columns = cpu::large_filled(zero, FIELDS * sheet * modes.cells);
        Self {
            transforms,
            velocity,
            register: at_rest(),
            rate: at_rest(),
            columns,
            band_energy: 0.0,
            speed: [0.0; 4],
        }
    }

    /// The blocks of one m_y.
    fn sheet(&self) -> usize {
        self.transforms.blocks * self.transforms.modes.full()
    }

    /// The block and the lane of mode `m`.
    #[inline]
    fn place(&self, m: [isize; 3]) -> (usize, usize) {
        let modes = self.transforms.modes;
        let [y, z] = [m[1], m[2]].map(|m| (m + modes.most as isize) as usize);
        (y * self.sheet() + m[0] as usize / V::LEN * modes.full() + z, m[0] as usize % V::LEN)
    }

    /// A mode's part of the energy, with that of its conjugate if that is not stored.
    #[inline]
    fn energy(&self, m: [isize; 3]) -> f64 {
        let (block, lane) = self.place(m);
        let squares = self.velocity[block].iter().map(|u| u.lane(lane).norm_sqr().into());
        squares.sum::<f64>() * if m[0] == 0 { 0.5 } else { 1.0 }
    }

    fn band_energy(&self) -> f64 {
        let modes = self.transforms.modes;
        let reach = modes.band_reach();
        let near = (-(reach as isize)..=reach as isize).flat_map(|m_y| modes_within(reach, m_y));
        near.filter(|&m| (modes.band[0]..modes.band[1]).contains(&square(m))).map(|m| self.energy(m)).sum()
    }

    /// At m_x = 0 a mode and its conjugate are both stored. Rounding parts them, and the forcing would amplify the
    /// difference unseen. The mean flow stays zero.
    fn restore_symmetry(&mut self) {
        let most = self.transforms.modes.most as isize;
        for (y, z) in (-most..=0).flat_map(|y| (-most..=if y < 0 { most } else { 0 }).map(move |z| (y, z))) {
            let (own, other) = (self.place([0, y, z]).0, self.place([0, -y, -z]).0);
            for c in 0..3 {
                let conjugate = self.velocity[other][c].lane(0).conj();
                self.velocity[own][c].set_lane(0, conjugate * V::Real::of(f64::from(own != other)));
            }
        }
    }
}

/// One stage of the modes of one m_y. `forcing` is the rate at which the forced ones grow.
#[inline(always)]
fn update_sheet<V: Vector>(
    transforms: &Transforms<V>,
    (stage, forcing): (&RungeKuttaStage, f64),
    m_y: isize,
    [velocity, register]: [&mut [ModeBlock<V>]; 2],
    rate: &[ModeBlock<V>],
) {
    let modes = transforms.modes;
    let decays = &stage.decays[stage.number * modes.half()..][..modes.half()];
    let zero = transforms.wavenumbers[0].constant(0.0);
    let (carry, gain, step) =
        (zero.constant(stage.carry), zero.constant(stage.gain), zero.constant(stage.step));
    let (low, high) = (zero.constant(modes.band[0] as f64), zero.constant(modes.band[1] as f64));
    let (forcing, k_y) = (zero.constant(forcing), zero.constant(m_y as f64));
    for (block, &k_x) in transforms.wavenumbers.iter().enumerate() {
        let mut line_decay = zero;
        for (lane, decay) in line_decay.lanes_mut().iter_mut().zip(&decays[block * V::LEN..]) {
            *lane = Real::of(decay * decays[m_y.unsigned_abs()]);
        }
        for z in 0..modes.full() {
            let at = block * modes.full() + z;
            let (mut u, q, rate) = (velocity[at], &mut register[at], &rate[at]);
            let k = [k_x, k_y, zero.constant(z as f64 - modes.most as f64)];
            let square = k[0] * k[0] + k[1] * k[1] + k[2] * k[2];
            let decay = line_decay * decays[z.abs_diff(modes.most)];
            let forcing = square.if_below(low, zero, square.if_below(high, forcing, zero));
            let mut along = ComplexLanes { re: zero, im: zero };
            for c in 0..3 {
                q[c] = u[c].times_plus(forcing, rate[c]).times_plus(step, q[c].times(carry)).times(decay);
                u[c] = q[c].times_plus(gain, u[c].times(decay));
                along = u[c].times_plus(k[c], along);
            }
            let along = along.times(-square.at_least(1.0).recip());
            for c in 0..3 {
                velocity[at][c] = along.times_plus(k[c], u[c]);
            }
        }
    }
}

impl<V: Vector> SpectralKernels for CpuTurbulence<V> {
    fn update(&mut self, stage: &RungeKuttaStage) -> Result<()> {
        let (transforms, sheet) = (&self.transforms, self.sheet());
        let forcing = 0.5 * stage.power / self.band_energy.max(LEAST_BAND_ENERGY);
        let mut sheets = Vec::from_iter(self.velocity.chunks_mut(sheet).zip(self.register.chunks_mut(sheet)));
        cpu::for_each_mut(&mut sheets, &|y, (velocity, register)| {
            let (m_y, rate) = (y as isize - transforms.modes.most as isize, &self.rate[y * sheet..][..sheet]);
            transforms.wavenumbers[0].vectorize(
                #[inline(always)]
                || update_sheet(transforms, (stage, forcing), m_y, [velocity, register], rate),
            );
        });
        self.restore_symmetry();
        Ok(())
    }

    fn evaluate(&mut self, frame: Option<&mut GasFrame>) -> Result<()> {
        self.band_energy = self.band_energy();
        let (transforms, sheet) = (&self.transforms, self.sheet());
        let (Modes { cells, most, .. }, vector) = (transforms.modes, transforms.wavenumbers[0]);
        let row = FIELDS * transforms.blocks;
        cpu::for_each_mut(&mut Vec::from_iter(self.columns.chunks_mut(cells * row)), &|y, columns| {
            vector.vectorize(
                #[inline(always)]
                || {
                    transforms.inverse_along_z(
                        y as isize - most as isize,
                        &self.velocity[y * sheet..][..sheet],
                        columns,
                    )
                },
            );
        });

        let has_frame = frame.is_some();
        let mut frames =
            frame.map(|frame| frame.host.as_mut_slice::<V::Real>().chunks_mut(3 * cells * cells));
        let plane =
            |_| (Vec::with_capacity(2 * most + 1), frames.as_mut().and_then(Iterator::next), [0.0; 4]);
        let mut planes = Vec::from_iter((0..cells).map(plane));
        for (index, row) in self.columns.chunks_mut(row).enumerate() {
            planes[index % cells].0.push(row);
        }
        cpu::for_each_mut(&mut planes, &|_, (rows, frame, speed)| {
            *speed = vector.vectorize(
                #[inline(always)]
                || transforms.plane(rows, frame.take()),
            );
        });
        if has_frame {
            self.speed = std::array::from_fn(|c| planes.iter().fold(0.0, |most, plane| plane.2[c].max(most)));
        }

        cpu::for_each_mut(&mut Vec::from_iter(self.rate.chunks_mut(sheet)), &|y, rate| {
            vector.vectorize(
                #[inline(always)]
                || transforms.forward_along_z(&self.columns[y * cells * row..][..cells * row], rate),
            );
        });
        Ok(())
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let modes = self.transforms.modes;
        let (lines, most) = (modes.half() * modes.full(), modes.most as isize);
        let direction = checkpoint.direction();
        checkpoint.array(
            "modes",
            modes.full(),
            3 * lines * size_of::<Complex<V::Real>>(),
            &mut |range, saved| {
                let saved: &mut [Complex<V::Real>] = bytemuck::cast_slice_mut(saved);
                for (sheet, saved) in (3 * range.start..).zip(saved.chunks_mut(lines)) {
                    for (line, saved) in saved.chunks_mut(1).enumerate() {
                        let [x, y, z] =
                            [line % modes.half(), line / modes.half(), sheet / 3].map(|index| index as isize);
                        let (block, lane) = self.place([x, y - most, z - most]);
                        let mut value = [self.velocity[block][sheet % 3].lane(lane)];
                        direction.copy(&mut value, saved);
                        self.velocity[block][sheet % 3].set_lane(lane, value[0]);
                    }
                }
                Ok(())
            },
        )
    }

    fn report(&mut self) -> Result<TurbulenceReport> {
        Ok(TurbulenceReport { speed: self.speed, band_energy: self.band_energy as f32 })
    }

    fn shells(&mut self) -> Result<Vec<Shell>> {
        let modes = self.transforms.modes;
        let of_sheet = |y: usize| {
            let mut shells = vec![Shell::default(); modes.shells()];
            for m in modes_within(modes.most, y as isize - modes.most as isize) {
                let (energy, square) = (self.energy(m), square(m) as f64);
                let length = square.sqrt();
                shells[(length + 0.5) as usize].add(Shell {
                    energy,
                    enstrophy: energy * square,
                    energy_length: energy / length.max(1.0),
                });
            }
            shells
        };
        let mut shells = vec![Shell::default(); modes.shells()];
        for parts in (0..modes.full()).into_par_iter().map(of_sheet).collect::<Vec<_>>() {
            shells.iter_mut().zip(parts).for_each(|(shell, part)| shell.add(part));
        }
        Ok(shells)
    }
}
