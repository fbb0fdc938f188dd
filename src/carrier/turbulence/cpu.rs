//! The pseudo-spectral kernels on the CPU.
//!
//! An evaluation makes three passes, each over tasks that fit in cache: along z for each m_y; then, for
//! each plane, along y and x, the product, and back; then along z again. Lines of modes that dealiasing
//! zeroes are never transformed, and two real rows share each complex transform along x.

#![expect(clippy::needless_range_loop, reason = "kernels index several arrays alike")]

use std::sync::Arc;

use num_complex::Complex;
use rayon::prelude::*;
use rustfft::{Fft, FftPlanner};

use super::{Coefficients, Kernels, Modes, Pulse, Shell, Stage};
use crate::carrier::Frame;
use crate::checkpoint::Checkpoint;
use crate::device::Device;
use crate::device::cpu::{Cpu, PerThread};
use crate::error::Result;
use crate::grid::Real;

/// Velocity and vorticity.
const FIELDS: usize = 6;

type Mode<T> = [Complex<T>; 3];

pub struct CpuKernels<T: Real> {
    plan: Plan<T>,
    /// These three are indexed [m_y][m_x][m_z].
    velocity: Vec<Mode<T>>,
    register: Vec<Mode<T>>,
    rate: Vec<Mode<T>>,
    /// Indexed [m_y][z][field][m_x].
    outward: Vec<Complex<T>>,
    /// Indexed [z][m_y][component][m_x].
    homeward: Vec<Complex<T>>,
    band_energy: f64,
    speed: [u32; 4],
}

struct Plan<T: Real> {
    cpu: Cpu,
    modes: Modes,
    inverse: Arc<dyn Fft<T>>,
    forward: Arc<dyn Fft<T>>,
    scratch: PerThread<Scratch<T>>,
}

struct Scratch<T> {
    /// A line of `stride` values for each field and m_x.
    lines: Vec<Complex<T>>,
    /// Two rows of each field, as real and imaginary parts; then of the product.
    rows: Vec<Complex<T>>,
    product: Vec<Complex<T>>,
    fft: Vec<Complex<T>>,
}

/// Values from one line to the next. An odd number of cache lines spreads a column over the whole cache.
fn stride(modes: Modes) -> usize {
    ((modes.cells + 1).div_ceil(8) | 1) * 8
}

pub fn bytes(modes: Modes, device: &Device) -> f64 {
    let [cells, half, full] = [modes.cells, modes.half(), modes.full()].map(|count| count as f64);
    let lines = (device.cpu.threads() * FIELDS) as f64 * half * stride(modes) as f64;
    (9.0 * half * full * (full + cells) + lines) * 2.0 * device.precision.bytes() as f64
}

/// The mode at `index` of the stored arrays.
fn mode_at(modes: Modes, index: usize) -> [isize; 3] {
    let (line, most) = (index / modes.full(), modes.most as isize);
    [
        (line % modes.half()) as isize,
        (line / modes.half()) as isize - most,
        (index % modes.full()) as isize - most,
    ]
}

/// A mode's share of the energy, with that of its conjugate if that is not stored.
fn energy<T: Real>(mode: &Mode<T>, m: [isize; 3]) -> f64 {
    mode.iter().map(|u| u.norm_sqr().into()).sum::<f64>() * if m[0] == 0 { 0.5 } else { 1.0 }
}

fn square(m: [isize; 3]) -> usize {
    (m[0] * m[0] + m[1] * m[1] + m[2] * m[2]) as usize
}

#[inline(always)]
fn times_i<T: Real>(z: Complex<T>) -> Complex<T> {
    Complex::new(-z.im, z.re)
}

impl<T: Real> CpuKernels<T> {
    pub fn new(modes: Modes, start: Coefficients, cpu: &Cpu) -> Self {
        let mut planner = FftPlanner::new();
        let (inverse, forward) =
            (planner.plan_fft_inverse(modes.cells), planner.plan_fft_forward(modes.cells));
        let zero = Complex::new(T::zero(), T::zero());
        let scratch = PerThread::new(cpu, || Scratch {
            lines: vec![zero; FIELDS * modes.half() * stride(modes)],
            rows: vec![zero; FIELDS * modes.cells],
            product: vec![zero; 3 * modes.cells],
            fft: vec![zero; inverse.get_inplace_scratch_len().max(forward.get_inplace_scratch_len())],
        });
        let coefficient =
            |index| start(mode_at(modes, index)).map(|u| Complex::new(T::of(u.re), T::of(u.im)));
        let columns = modes.half() * modes.full() * modes.cells;
        Self {
            plan: Plan { cpu: cpu.clone(), modes, inverse, forward, scratch },
            velocity: (0..modes.count()).into_par_iter().map(coefficient).collect(),
            register: vec![[zero; 3]; modes.count()],
            rate: vec![[zero; 3]; modes.count()],
            outward: vec![zero; FIELDS * columns],
            homeward: vec![zero; 3 * columns],
            band_energy: 0.0,
            speed: [0; 4],
        }
    }

    fn band_energy(&self) -> f64 {
        let (modes, reach) = (self.plan.modes, self.plan.modes.band_reach());
        let near = || modes.most - reach..=modes.most + reach;
        let lines = near().flat_map(|y| (0..=reach).map(move |x| (y * modes.half() + x) * modes.full()));
        let indexed = lines.flat_map(|line| near().map(move |z| (line + z, mode_at(modes, line + z))));
        let forced = indexed.filter(|(_, m)| (modes.band[0]..modes.band[1]).contains(&square(*m)));
        forced.map(|(index, m)| energy(&self.velocity[index], m)).sum()
    }
}

impl<T: Real> Plan<T> {
    /// Where stored mode number `j` along y or z lies in a full line.
    #[inline(always)]
    fn place(&self, j: usize) -> usize {
        if j < self.modes.most { j + self.modes.cells - self.modes.most } else { j - self.modes.most }
    }

    /// Zeroes the modes that are not kept, and transforms each line to physical space.
    #[inline(always)]
    fn lines_to_physical(&self, scratch: &mut Scratch<T>) {
        let Modes { cells, most, .. } = self.modes;
        for line in scratch.lines.chunks_mut(stride(self.modes)) {
            line[most + 1..cells - most].fill(Complex::new(T::zero(), T::zero()));
            line[cells] = Complex::new(T::zero(), T::zero());
            self.inverse.process_with_scratch(&mut line[..cells], &mut scratch.fft);
        }
    }

    #[inline(always)]
    fn lines_to_modes(&self, scratch: &mut Scratch<T>) {
        for line in scratch.lines.chunks_mut(stride(self.modes)).take(3 * self.modes.half()) {
            self.forward.process_with_scratch(&mut line[..self.modes.cells], &mut scratch.fft);
        }
    }

    /// Takes the velocity and vorticity of one m_y to physical space along z.
    #[inline(always)]
    fn outward_along_z(&self, y: usize, velocity: &[Mode<T>], outward: &mut [Complex<T>]) {
        let (scratch, modes, stride) = (&mut *self.scratch.mine(), self.modes, stride(self.modes));
        let number = |j: usize| T::of_integer(j as i32 - modes.most as i32);
        for (x, line) in velocity.chunks(modes.full()).enumerate() {
            for (z, &[u, v, w]) in line.iter().enumerate() {
                let (kx, ky, kz) = (T::of_integer(x as i32), number(y), number(z));
                let fields =
                    [u, v, w, times_i(w * ky - v * kz), times_i(u * kz - w * kx), times_i(v * kx - u * ky)];
                for field in 0..FIELDS {
                    scratch.lines[(field * modes.half() + x) * stride + self.place(z)] = fields[field];
                }
            }
        }
        self.lines_to_physical(scratch);
        for (z, row) in outward.chunks_mut(FIELDS * modes.half()).enumerate() {
            for (value, line) in row.iter_mut().zip(scratch.lines.chunks_exact(stride)) {
                *value = line[z];
            }
        }
    }

    /// Finds u × ω in one plane, as modes in x and y. Returns the bits of the largest speeds.
    #[inline(always)]
    fn plane(
        &self,
        z: usize,
        outward: &[Complex<T>],
        homeward: &mut [Complex<T>],
        mut frame: Option<&mut [T]>,
    ) -> [u32; 4] {
        let (scratch, modes, stride) = (&mut *self.scratch.mine(), self.modes, stride(self.modes));
        let (cells, width) = (modes.cells, FIELDS * modes.half());
        for j in 0..modes.full() {
            let (row, place) = (&outward[(j * cells + z) * width..][..width], self.place(j));
            for (value, line) in row.iter().zip(scratch.lines.chunks_exact_mut(stride)) {
                line[place] = *value;
            }
        }
        self.lines_to_physical(scratch);
        let mut speed = [0; 4];
        for y in (0..cells).step_by(2) {
            self.rows_to_physical(y, scratch);
            let rows: &[T] = bytemuck::cast_slice(&scratch.rows);
            if let Some(frame) = &mut frame {
                record(rows, &mut frame[3 * cells * y..3 * cells * cells.min(y + 2)], &mut speed);
            }
            cross(rows, bytemuck::cast_slice_mut(&mut scratch.product));
            self.rows_to_modes(y, scratch);
        }
        self.lines_to_modes(scratch);
        for (j, row) in homeward.chunks_mut(3 * modes.half()).enumerate() {
            let place = self.place(j);
            for (value, line) in row.iter_mut().zip(scratch.lines.chunks_exact(stride)) {
                *value = line[place];
            }
        }
        speed
    }

    /// Transforms rows `y` and `y` + 1 of each field along x, as the two parts of one complex row.
    #[inline(always)]
    fn rows_to_physical(&self, y: usize, scratch: &mut Scratch<T>) {
        let (Modes { cells, most, .. }, stride) = (self.modes, stride(self.modes));
        for (row, lines) in
            scratch.rows.chunks_exact_mut(cells).zip(scratch.lines.chunks_exact(stride * (most + 1)))
        {
            row[0] = Complex::new(lines[y].re, lines[y + 1].re);
            let (positive, rest) = row[1..].split_at_mut(most);
            let (dropped, negative) = rest.split_at_mut(cells - 1 - 2 * most);
            dropped.fill(Complex::new(T::zero(), T::zero()));
            for ((positive, negative), line) in
                positive.iter_mut().zip(negative.iter_mut().rev()).zip(lines[stride..].chunks_exact(stride))
            {
                let (a, b) = (line[y], times_i(line[y + 1]));
                (*positive, *negative) = (a + b, (a - b).conj());
            }
        }
        self.inverse.process_with_scratch(&mut scratch.rows, &mut scratch.fft);
    }

    /// Transforms the product along x and parts its two rows, with the scale of all three transforms.
    #[inline(always)]
    fn rows_to_modes(&self, y: usize, scratch: &mut Scratch<T>) {
        let (Modes { cells, most, .. }, stride) = (self.modes, stride(self.modes));
        let scale = T::of(0.5 / (cells as f64).powi(3));
        self.forward.process_with_scratch(&mut scratch.product, &mut scratch.fft);
        for (row, lines) in
            scratch.product.chunks_exact(cells).zip(scratch.lines.chunks_exact_mut(stride * (most + 1)))
        {
            for (x, line) in lines.chunks_exact_mut(stride).enumerate() {
                let (positive, negative) =
                    (row[x] * scale, row[if x == 0 { 0 } else { cells - x }].conj() * scale);
                (line[y], line[y + 1]) = (positive + negative, times_i(negative - positive));
            }
        }
    }

    /// Takes the product of one m_y back to modes along z.
    #[inline(always)]
    fn homeward_along_z(&self, y: usize, homeward: &[Complex<T>], rate: &mut [Mode<T>]) {
        let (scratch, modes, stride) = (&mut *self.scratch.mine(), self.modes, stride(self.modes));
        let width = 3 * modes.half();
        for z in 0..modes.cells {
            for (value, line) in homeward[(z * modes.full() + y) * width..][..width]
                .iter()
                .zip(scratch.lines.chunks_exact_mut(stride))
            {
                line[z] = *value;
            }
        }
        self.lines_to_modes(scratch);
        for (x, line) in rate.chunks_mut(modes.full()).enumerate() {
            for (z, mode) in line.iter_mut().enumerate() {
                for c in 0..3 {
                    mode[c] = scratch.lines[(c * modes.half() + x) * stride + self.place(z)];
                }
            }
        }
    }
}

/// `product` = u × ω, where `rows` holds the three components of each in turn.
#[inline(always)]
fn cross<T: Real>(rows: &[T], product: &mut [T]) {
    let length = rows.len() / FIELDS;
    let field = |index: usize| &rows[index * length..][..length];
    for (c, product) in product.chunks_exact_mut(length).enumerate() {
        let (j, k) = ((c + 1) % 3, (c + 2) % 3);
        let (u_j, u_k, curl_j, curl_k) = (field(j), field(k), field(3 + j), field(3 + k));
        for i in 0..length {
            product[i] = u_j[i] * curl_k[i] - u_k[i] * curl_j[i];
        }
    }
}

/// Copies the velocity of a pair of rows to a frame, and raises `speed`.
#[inline(always)]
fn record<T: Real>(rows: &[T], frame: &mut [T], speed: &mut [u32; 4]) {
    let length = rows.len() / FIELDS;
    let (u, v, w) = (&rows[..length], &rows[length..2 * length], &rows[2 * length..3 * length]);
    for (part, row) in frame.chunks_mut(3 * length / 2).enumerate() {
        for (x, cell) in row.as_chunks_mut::<3>().0.iter_mut().enumerate() {
            *cell = [u[2 * x + part], v[2 * x + part], w[2 * x + part]];
        }
    }
    for i in 0..length {
        let sizes = [u[i].abs(), v[i].abs(), w[i].abs(), u[i].abs() + v[i].abs() + w[i].abs()];
        for c in 0..4 {
            speed[c] = speed[c].max((sizes[c].into() as f32).to_bits());
        }
    }
}

impl<T: Real> Kernels for CpuKernels<T> {
    fn update(&mut self, stage: &Stage) -> Result<()> {
        let (modes, cpu) = (self.plan.modes, &self.plan.cpu);
        let decays = &stage.decays[stage.number * modes.half()..][..modes.half()];
        let forcing = if stage.power > 0.0 { T::of(0.5 * stage.power / self.band_energy) } else { T::zero() };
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
                            let (m, square) = ([x, y, z], square([x, y, z]));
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
        let (plane, centre) = (modes.half() * modes.full(), modes.most * modes.full() + modes.most);
        let index = |place: usize| place / modes.full() * plane + place % modes.full();
        for place in 0..centre {
            self.velocity[index(place)] = self.velocity[index(2 * centre - place)].map(|u| u.conj());
        }
        self.velocity[index(centre)] = [Complex::new(T::zero(), T::zero()); 3];
        Ok(())
    }

    fn evaluate(&mut self, frame: Option<&mut Frame>) -> Result<()> {
        self.band_energy = self.band_energy();
        let (plan, modes) = (&self.plan, self.plan.modes);
        let per_y = modes.half() * modes.full();
        let outward = self.outward.par_chunks_mut(FIELDS * modes.half() * modes.cells);
        outward.zip(self.velocity.par_chunks(per_y)).enumerate().for_each(|(y, (outward, velocity))| {
            plan.cpu.vectorize(
                #[inline(always)]
                || plan.outward_along_z(y, velocity, outward),
            );
        });
        let planes = self.homeward.par_chunks_mut(3 * per_y).enumerate();
        let plane = |(z, homeward): (usize, &mut [Complex<T>]), frame: Option<&mut [T]>| {
            plan.cpu.vectorize(
                #[inline(always)]
                || plan.plane(z, &self.outward, homeward, frame),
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
            plan.cpu.vectorize(
                #[inline(always)]
                || plan.homeward_along_z(y, &self.homeward, rate),
            );
        });
        Ok(())
    }

    fn save_or_load(&mut self, checkpoint: &mut Checkpoint) -> Result<()> {
        let (full, lines, direction) =
            (self.plan.modes.full(), self.plan.modes.half() * self.plan.modes.full(), checkpoint.direction());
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

    fn pulse(&mut self) -> Result<Pulse> {
        Ok(Pulse { speed: self.speed.map(f32::from_bits), band_energy: self.band_energy as f32 })
    }

    fn shells(&mut self) -> Result<Vec<Shell>> {
        let mut shells = vec![Shell::default(); self.plan.modes.shells()];
        for (index, mode) in self.velocity.iter().enumerate() {
            let m = mode_at(self.plan.modes, index);
            let (energy, square) = (energy(mode, m), square(m) as f64);
            let shell = &mut shells[square.sqrt().round() as usize];
            shell.energy += energy;
            shell.enstrophy += energy * square;
            shell.energy_length += energy / square.max(1.0).sqrt();
        }
        Ok(shells)
    }
}
