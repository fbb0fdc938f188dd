//! The implicit acoustic solve of a GPU run. Three numbers a face come to the host, and one goes back.

use rayon::prelude::*;

use super::faces::LineFaces;
use super::physics::FaceEquation;
use super::tridiagonal::Tridiagonal;
use crate::device::Device;
use crate::device::cpu::{Cpu, Vector, WithVector};
use crate::device::gpu::{Buffer, Gpu};
use crate::error::Result;
use crate::grid::{Grid, Reals};

/// The lines of one sweep, in bundles that the host solves together.
#[derive(Clone, Copy)]
pub struct LineBundles {
    pub lanes: usize,
    faces: usize,
    count: usize,
}

impl LineBundles {
    /// As wide as the widest vector, so that the kernels are the same for every processor.
    pub fn new(grid: &Grid, axis: usize) -> Self {
        let (lines, cells) = (grid.count() / grid.cells[axis], grid.cells[axis]);
        let lanes = lines.min(crate::device::cpu::MOST_LANES);
        Self {
            lanes,
            faces: LineFaces { cells, boundary: grid.boundary[axis] }.count(),
            count: lines.div_ceil(lanes),
        }
    }

    fn values(&self) -> usize {
        self.count * self.faces * self.lanes
    }

    /// The most faces that any sweep has.
    pub fn most_values(grid: &Grid) -> usize {
        grid.active_axes().map(|axis| Self::new(grid, axis).values()).max().unwrap_or(0)
    }
}

pub struct HostSolve {
    pub rows: Buffer,
    pub solved: Buffer,
    host: [Reals; 2],
    cpu: Cpu,
}

impl HostSolve {
    /// With room for `faces` faces.
    pub fn new(faces: usize, gpu: &Gpu, device: &Device) -> Result<Self> {
        let host = [3, 1].map(|each| Reals::zeros(device.precision, each * faces));
        let buffer = |values: &Reals| gpu.buffer("the implicit solve", values.bytes().len());
        Ok(Self { rows: buffer(&host[0])?, solved: buffer(&host[1])?, host, cpu: device.cpu.clone() })
    }

    /// Fetches the rows, and sends their solution.
    pub fn run(&mut self, gpu: &Gpu, bundles: LineBundles) -> Result<()> {
        let [rows, solved] = &mut self.host;
        let bytes = bundles.values() * rows.precision().bytes();
        gpu.read(&self.rows, 0, &mut rows.bytes_mut()[..3 * bytes])?;
        self.cpu.with_vector(rows.precision(), Solve { bundles, rows, solved });
        gpu.write(&self.solved, 0, &solved.bytes()[..bytes])
    }
}

struct Solve<'a> {
    bundles: LineBundles,
    rows: &'a Reals,
    solved: &'a mut Reals,
}

impl WithVector for Solve<'_> {
    type Output = ();

    fn call<V: Vector>(self, zero: V) {
        let LineBundles { lanes, faces, count } = self.bundles;
        let rows = self.rows.as_slice::<V::Real>().par_chunks(3 * faces * lanes);
        let bundles =
            self.solved.as_mut_slice::<V::Real>().par_chunks_mut(faces * lanes).zip(rows).take(count);
        bundles.for_each_init(
            || Tridiagonal::new(zero, faces),
            |system, (solved, rows)| {
                for first in (0..lanes).step_by(V::LEN) {
                    let width = V::LEN.min(lanes - first);
                    for (face_equation, values) in system.rows.iter_mut().zip(rows.chunks(3 * lanes)) {
                        let FaceEquation { coupling, excess, load } = face_equation;
                        for (part, values) in [coupling, excess, load].into_iter().zip(values.chunks(lanes)) {
                            part.lanes_mut()[..width].copy_from_slice(&values[first..first + width]);
                        }
                    }
                    zero.vectorize(
                        #[inline(always)]
                        || system.solve(faces),
                    );
                    for (values, velocity) in solved.chunks_mut(lanes).zip(&system.velocity) {
                        values[first..first + width].copy_from_slice(&velocity.lanes()[..width]);
                    }
                }
            },
        );
    }
}
