//! The transforms on the CPU, and the product u × ω between them.
//!
//! An evaluation makes three passes, each over tasks that fit in cache: along z for each m_y; then, for each plane, along
//! y and x, the product, and back; then along z again. A vector holds a *block* of neighbouring m_x, but for the transform
//! along x, where it holds neighbouring rows. Lines of modes that dealiasing zeroes are never transformed, and each even
//! row shares a complex transform along x with the next one, whatever the width of a vector.

#![expect(clippy::needless_range_loop, reason = "kernels index several arrays alike")]

use super::cpu_fft::{ComplexLanes, LineTransform};
use super::modes::{FIELDS, Modes};
use crate::device::cpu::{self, Cpu, MOST_LANES, PerThread, Vector, transpose};

/// The coefficients of the three components, for a block of modes.
pub type ModeBlock<V> = [ComplexLanes<V>; 3];

pub struct Transforms<V: Vector> {
    pub modes: Modes,
    /// The blocks along m_x. Lanes past the last mode hold zeros.
    pub blocks: usize,
    /// The m_x of each block.
    pub wavenumbers: Vec<V>,
    line: LineTransform<V::Real>,
    /// The places in a line of the kept modes from −`most` up, and of the others.
    kept: Vec<usize>,
    dropped: Vec<usize>,
    scratch: PerThread<TransformScratch<V>>,
}

struct TransformScratch<V> {
    /// A line of `stride` values for each block and field.
    lines: Vec<ComplexLanes<V>>,
    /// For each field, a line along x. Its real parts are even rows, and its imaginary parts odd ones.
    rows: Vec<ComplexLanes<V>>,
}

/// Values from one line to the next: whole pairs of vectors of rows, and one more to spread the lines over the cache.
#[inline]
pub fn stride(modes: Modes, lanes: usize) -> usize {
    modes.cells.next_multiple_of(2 * lanes) + 1
}

/// The real and imaginary parts of a square of `values` that lie `step` apart, with their places and lanes exchanged.
#[inline(always)]
fn transposed<V: Vector>(values: &[ComplexLanes<V>], step: usize) -> [[V; MOST_LANES]; 2] {
    let values = &values[..=(V::LEN - 1) * step];
    let (mut re, mut im) = ([values[0].re; MOST_LANES], [values[0].im; MOST_LANES]);
    for i in 0..V::LEN {
        (re[i], im[i]) = (values[i * step].re, values[i * step].im);
    }
    transpose(&mut re);
    transpose(&mut im);
    [re, im]
}

impl<V: Vector> Transforms<V> {
    pub fn new(modes: Modes, cpu: &Cpu, zero: V) -> Self {
        let (line, blocks) = (LineTransform::new(modes.cells), modes.half().div_ceil(V::LEN));
        let (most, cells) = (modes.most as isize, modes.cells as isize);
        let mut wavenumbers = vec![zero; blocks];
        for m in 0..blocks * V::LEN {
            wavenumbers[m / V::LEN].lanes_mut()[m % V::LEN] = crate::grid::Real::of(m as f64);
        }
        let lines = |count: usize| vec![ComplexLanes { re: zero, im: zero }; count * stride(modes, V::LEN)];
        Self {
            modes,
            blocks,
            wavenumbers,
            kept: (-most..=most).map(|m| line.place(m)).collect(),
            dropped: (most + 1..cells - most).map(|m| line.place(m)).collect(),
            line,
            scratch: PerThread::new(cpu, || TransformScratch {
                lines: lines(blocks * FIELDS),
                rows: lines(FIELDS),
            }),
        }
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        stride(self.modes, V::LEN)
    }

    /// Zeroes the modes that are not kept, and transforms `line` to physical space.
    #[inline(always)]
    fn to_physical(&self, line: &mut [ComplexLanes<V>]) {
        let zero = line[0].re.constant(0.0);
        for &place in &self.dropped {
            line[place] = ComplexLanes { re: zero, im: zero };
        }
        self.line.to_physical(line);
    }

    /// Takes the velocity and vorticity of one m_y to physical space along z. `columns` is indexed [z][block][field].
    #[inline(always)]
    pub fn inverse_along_z(&self, m_y: isize, velocity: &[ModeBlock<V>], columns: &mut [ComplexLanes<V>]) {
        let scratch = &mut *self.scratch.mine();
        let (stride, width) = (self.stride(), self.blocks * FIELDS);
        for (block, velocity) in velocity.chunks_exact(self.modes.full()).enumerate() {
            let lines = &mut scratch.lines[block * FIELDS * stride..][..FIELDS * stride];
            let k_x = self.wavenumbers[block];
            let (k_y, mut k_z) = (k_x.constant(m_y as f64), k_x.constant(-(self.modes.most as f64)));
            for (u, &place) in velocity.iter().zip(&self.kept) {
                let k = [k_x, k_y, k_z];
                for c in 0..3 {
                    // ω_c = i(k_a u_b − k_b u_a), where c, a, b are in cyclic order.
                    let (a, b) = ((c + 1) % 3, (c + 2) % 3);
                    let re = u[a].im * k[b] - u[b].im * k[a];
                    let im = u[b].re * k[a] - u[a].re * k[b];
                    (lines[c * stride + place], lines[(3 + c) * stride + place]) =
                        (u[c], ComplexLanes { re, im });
                }
                k_z = k_z + 1.0;
            }
            for line in lines.chunks_exact_mut(stride) {
                self.to_physical(line);
            }
        }
        for (z, row) in columns.chunks_exact_mut(width).enumerate() {
            for (value, line) in row.iter_mut().zip(scratch.lines.chunks_exact(stride)) {
                *value = line[z];
            }
        }
    }

    /// Finds u × ω in one plane, as modes in x and y. `columns` has the plane's row for each m_y, in which the product
    /// replaces the first half. Returns the largest |u|, |v|, |w| and |u| + |v| + |w| that it has put in `frame`.
    #[inline(always)]
    pub fn plane(
        &self,
        columns: &mut [&mut [ComplexLanes<V>]],
        mut frame: Option<&mut [V::Real]>,
    ) -> [f32; 4] {
        let scratch = &mut *self.scratch.mine();
        let (stride, cells) = (self.stride(), self.modes.cells);
        let zero = self.wavenumbers[0].constant(0.0);
        for (j, &place) in self.kept.iter().enumerate() {
            columns.get(j + 2).inspect(|later| cpu::prefetch(later));
            for (value, line) in columns[j].iter().zip(scratch.lines.chunks_exact_mut(stride)) {
                line[place] = *value;
            }
        }
        for line in scratch.lines.chunks_exact_mut(stride) {
            self.to_physical(line);
            line[cells..].fill(ComplexLanes { re: zero, im: zero });
        }
        let mut speeds = [zero; 5];
        for y in (0..cells).step_by(2 * V::LEN) {
            self.rows_to_physical(y, scratch);
            if let Some(frame) = &mut frame {
                self.record(&scratch.rows, &mut frame[3 * cells * y..], &mut speeds);
            }
            self.cross(&mut scratch.rows);
            self.rows_to_modes(y, scratch);
        }
        for lines in scratch.lines.chunks_exact_mut(FIELDS * stride) {
            for line in lines.chunks_exact_mut(stride).take(3) {
                self.line.to_modes(line);
            }
        }
        for (row, &place) in columns.iter_mut().zip(&self.kept) {
            for (product, lines) in
                row.as_chunks_mut::<3>().0.iter_mut().zip(scratch.lines.chunks_exact(FIELDS * stride))
            {
                *product = [lines[place], lines[stride + place], lines[2 * stride + place]];
            }
        }
        // A sum keeps a NaN, where a maximum may drop it.
        let [u, v, w, together, sum] = speeds;
        let is_finite = sum.lanes().iter().all(|&lane| lane.into().is_finite());
        if is_finite {
            [u.largest(), v.largest(), w.largest(), together.largest()]
        } else {
            [f32::INFINITY; 4]
        }
    }

    /// Transforms the even and the odd rows from `y` on along x, as the two parts of complex ones.
    #[inline(always)]
    fn rows_to_physical(&self, y: usize, scratch: &mut TransformScratch<V>) {
        let (stride, most) = (self.stride(), self.modes.most);
        for (field, row) in scratch.rows.chunks_exact_mut(stride).enumerate() {
            for block in 0..self.blocks {
                let line = &scratch.lines[(block * FIELDS + field) * stride + y..];
                let ([a_re, a_im], [b_re, b_im]) = (transposed(line, 2), transposed(&line[1..], 2));
                for lane in 0..V::LEN.min(most + 1 - block * V::LEN) {
                    let (a, b) = (
                        ComplexLanes { re: a_re[lane], im: a_im[lane] },
                        ComplexLanes { re: b_re[lane], im: b_im[lane] },
                    );
                    let (m, [positive, negative]) = (block * V::LEN + lane, a.with_i_times(b));
                    row[self.kept[most - m]] = ComplexLanes { re: negative.re, im: -negative.im };
                    row[self.kept[most + m]] =
                        if m == 0 { ComplexLanes { re: a.re, im: b.re } } else { positive };
                }
            }
            self.to_physical(row);
        }
    }

    /// Replaces the velocity in `rows` by u × ω.
    #[inline(always)]
    fn cross(&self, rows: &mut [ComplexLanes<V>]) {
        let (stride, cells) = (self.stride(), self.modes.cells);
        let (u, rest) = rows.split_at_mut(stride);
        let (v, rest) = rest.split_at_mut(stride);
        let (w, curl) = rest.split_at_mut(stride);
        let velocity = [&mut u[..cells], &mut v[..cells], &mut w[..cells]];
        let curl = [&curl[..cells], &curl[stride..][..cells], &curl[2 * stride..][..cells]];
        for x in 0..cells {
            let u = [velocity[0][x], velocity[1][x], velocity[2][x]];
            for c in 0..3 {
                let (a, b) = ((c + 1) % 3, (c + 2) % 3);
                velocity[c][x] = ComplexLanes {
                    re: u[a].re * curl[b][x].re - u[b].re * curl[a][x].re,
                    im: u[a].im * curl[b][x].im - u[b].im * curl[a][x].im,
                };
            }
        }
    }

    /// Transforms the product along x and parts its even and odd rows, with the scale of all three transforms.
    #[inline(always)]
    fn rows_to_modes(&self, y: usize, scratch: &mut TransformScratch<V>) {
        let (stride, most) = (self.stride(), self.modes.most);
        let zero = self.wavenumbers[0].constant(0.0);
        let scale = zero.constant(0.5 / (self.modes.cells as f64).powi(3));
        for (c, row) in scratch.rows.chunks_exact_mut(stride).take(3).enumerate() {
            self.line.to_modes(row);
            for block in 0..self.blocks {
                let mut parts = [[ComplexLanes { re: zero, im: zero }; MOST_LANES]; 2];
                for lane in 0..V::LEN.min(most + 1 - block * V::LEN) {
                    let m = block * V::LEN + lane;
                    let (up, down) =
                        (row[self.kept[most + m]].times(scale), row[self.kept[most - m]].times(scale));
                    parts[0][lane] = ComplexLanes { re: up.re + down.re, im: up.im - down.im };
                    parts[1][lane] = ComplexLanes { re: up.im + down.im, im: down.re - up.re };
                }
                let line = &mut scratch.lines[(block * FIELDS + c) * stride + y..][..2 * V::LEN];
                for (parity, part) in parts.iter().enumerate() {
                    let [re, im] = transposed(part, 1);
                    for i in 0..V::LEN {
                        line[2 * i + parity] = ComplexLanes { re: re[i], im: im[i] };
                    }
                }
            }
        }
    }

    /// Copies the velocity in `rows` to the first rows of `frame`, as far as it goes. It raises the first four `speeds`,
    /// and adds to the last.
    #[inline(always)]
    fn record(&self, rows: &[ComplexLanes<V>], frame: &mut [V::Real], speeds: &mut [V; 5]) {
        let (stride, cells) = (self.stride(), self.modes.cells);
        for x in 0..cells {
            let [u, v, w] = [rows[x], rows[stride + x], rows[2 * stride + x]];
            for sizes in [[u.re.abs(), v.re.abs(), w.re.abs()], [u.im.abs(), v.im.abs(), w.im.abs()]] {
                let together = sizes[0] + sizes[1] + sizes[2];
                for c in 0..3 {
                    speeds[c] = speeds[c].max(sizes[c]);
                }
                (speeds[3], speeds[4]) = (speeds[3].max(together), speeds[4] + together);
            }
        }
        for first in (0..3 * cells).step_by(V::LEN) {
            let mut square = [rows[0]; MOST_LANES];
            for i in 0..V::LEN {
                square[i] = rows[(first + i) % 3 * stride + (first + i) / 3];
            }
            let parts = transposed(&square, 1);
            for (y, row) in frame.chunks_exact_mut(3 * cells).take(2 * V::LEN).enumerate() {
                let values = parts[y % 2][y / 2].lanes();
                match row.get_mut(first..first + V::LEN) {
                    Some(whole) => whole.copy_from_slice(values),
                    None => row[first..].copy_from_slice(&values[..3 * cells - first]),
                }
            }
        }
    }

    /// Takes the product of one m_y back to modes along z.
    #[inline(always)]
    pub fn forward_along_z(&self, columns: &[ComplexLanes<V>], rate: &mut [ModeBlock<V>]) {
        let scratch = &mut *self.scratch.mine();
        let (stride, width) = (self.stride(), self.blocks * FIELDS);
        for (z, row) in columns.chunks_exact(width).enumerate() {
            columns
                .get((z + 3) * width..)
                .and_then(|later| later.get(..width / 2))
                .inspect(|later| cpu::prefetch(later));
            for (value, line) in row[..width / 2].iter().zip(scratch.lines.chunks_exact_mut(stride)) {
                line[z] = *value;
            }
        }
        for (rate, lines) in
            rate.chunks_exact_mut(self.modes.full()).zip(scratch.lines.chunks_exact_mut(3 * stride))
        {
            for line in lines.chunks_exact_mut(stride) {
                self.line.to_modes(line);
            }
            for (mode, &place) in rate.iter_mut().zip(&self.kept) {
                *mode = [lines[place], lines[stride + place], lines[2 * stride + place]];
            }
        }
    }
}
