//! The transforms on the CPU, and the product u × ω between them.
//!
//! An evaluation makes three passes, each over tasks that fit in cache: along z for each m_y; then, for
//! each plane, along y and x, the product, and back; then along z again. Lines of modes that dealiasing
//! zeroes are never transformed, and two real rows share each complex transform along x.

#![expect(clippy::needless_range_loop, reason = "kernels index several arrays alike")]

use std::sync::Arc;

use num_complex::Complex;
use rustfft::{Fft, FftPlanner};

use super::modes::{FIELDS, Modes};
use crate::device::cpu::{Cpu, PerThread};
use crate::grid::Real;

/// The coefficients of one mode's three components.
pub type Mode<T> = [Complex<T>; 3];

pub struct Transforms<T: Real> {
    pub cpu: Cpu,
    pub modes: Modes,
    inverse: Arc<dyn Fft<T>>,
    forward: Arc<dyn Fft<T>>,
    scratch: PerThread<TransformScratch<T>>,
}

struct TransformScratch<T> {
    /// A line of `stride` values for each field and m_x.
    lines: Vec<Complex<T>>,
    /// Two rows of each field, as real and imaginary parts; then of the product.
    rows: Vec<Complex<T>>,
    product: Vec<Complex<T>>,
    fft: Vec<Complex<T>>,
}

/// Values from one line to the next. An odd number of cache lines spreads a column over the whole cache.
#[inline]
pub fn stride(modes: Modes) -> usize {
    ((modes.cells + 1).div_ceil(8) | 1) * 8
}

#[inline(always)]
fn times_i<T: Real>(z: Complex<T>) -> Complex<T> {
    Complex::new(-z.im, z.re)
}

impl<T: Real> Transforms<T> {
    pub fn new(modes: Modes, cpu: &Cpu) -> Self {
        let mut planner = FftPlanner::new();
        let (inverse, forward) =
            (planner.plan_fft_inverse(modes.cells), planner.plan_fft_forward(modes.cells));
        let zero = Complex::new(T::zero(), T::zero());
        let scratch = PerThread::new(cpu, || TransformScratch {
            lines: vec![zero; FIELDS * modes.half() * stride(modes)],
            rows: vec![zero; FIELDS * modes.cells],
            product: vec![zero; 3 * modes.cells],
            fft: vec![zero; inverse.get_inplace_scratch_len().max(forward.get_inplace_scratch_len())],
        });
        Self { cpu: cpu.clone(), modes, inverse, forward, scratch }
    }

    /// Where stored mode number `j` along y or z lies in a full line.
    #[inline(always)]
    fn place(&self, j: usize) -> usize {
        if j < self.modes.most { j + self.modes.cells - self.modes.most } else { j - self.modes.most }
    }

    /// Zeroes the modes that are not kept, and transforms each line to physical space.
    #[inline(always)]
    fn lines_to_physical(&self, scratch: &mut TransformScratch<T>) {
        let Modes { cells, most, .. } = self.modes;
        for line in scratch.lines.chunks_mut(stride(self.modes)) {
            line[most + 1..cells - most].fill(Complex::new(T::zero(), T::zero()));
            line[cells] = Complex::new(T::zero(), T::zero());
            self.inverse.process_with_scratch(&mut line[..cells], &mut scratch.fft);
        }
    }

    #[inline(always)]
    fn lines_to_modes(&self, scratch: &mut TransformScratch<T>) {
        for line in scratch.lines.chunks_mut(stride(self.modes)).take(3 * self.modes.half()) {
            self.forward.process_with_scratch(&mut line[..self.modes.cells], &mut scratch.fft);
        }
    }

    /// Takes the velocity and vorticity of one m_y to physical space along z.
    #[inline(always)]
    pub(super) fn inverse_along_z(&self, y: usize, velocity: &[Mode<T>], field_columns: &mut [Complex<T>]) {
        let scratch = &mut *self.scratch.mine();
        let modes = self.modes;
        let stride = stride(self.modes);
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
        for (z, row) in field_columns.chunks_mut(FIELDS * modes.half()).enumerate() {
            for (value, line) in row.iter_mut().zip(scratch.lines.chunks_exact(stride)) {
                *value = line[z];
            }
        }
    }

    /// Finds u × ω in one plane, as modes in x and y. Returns the bits of the largest speeds.
    #[inline(always)]
    pub(super) fn plane(
        &self,
        z: usize,
        field_columns: &[Complex<T>],
        product_columns: &mut [Complex<T>],
        mut frame: Option<&mut [T]>,
    ) -> [u32; 4] {
        let scratch = &mut *self.scratch.mine();
        let modes = self.modes;
        let stride = stride(self.modes);
        let cells = modes.cells;
        let width = FIELDS * modes.half();
        for j in 0..modes.full() {
            let row = &field_columns[(j * cells + z) * width..][..width];
            let place = self.place(j);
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
        for (j, row) in product_columns.chunks_mut(3 * modes.half()).enumerate() {
            let place = self.place(j);
            for (value, line) in row.iter_mut().zip(scratch.lines.chunks_exact(stride)) {
                *value = line[place];
            }
        }
        speed
    }

    /// Transforms rows `y` and `y` + 1 of each field along x, as the two parts of one complex row.
    #[inline(always)]
    fn rows_to_physical(&self, y: usize, scratch: &mut TransformScratch<T>) {
        let Modes { cells, most, .. } = self.modes;
        let stride = stride(self.modes);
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
    fn rows_to_modes(&self, y: usize, scratch: &mut TransformScratch<T>) {
        let Modes { cells, most, .. } = self.modes;
        let stride = stride(self.modes);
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
    pub(super) fn forward_along_z(&self, y: usize, product_columns: &[Complex<T>], rate: &mut [Mode<T>]) {
        let scratch = &mut *self.scratch.mine();
        let modes = self.modes;
        let stride = stride(self.modes);
        let width = 3 * modes.half();
        for z in 0..modes.cells {
            for (value, line) in product_columns[(z * modes.full() + y) * width..][..width]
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
