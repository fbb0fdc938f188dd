//! The distribution on the CPU, and its transport. Twin of `shaders/solver/kinetic/transport.wgsl`.
//!
//! A row of cells is stored as one *line* along x for each pair of velocities, so a vector holds neighbouring cells,
//! and all its lanes move alike.

use super::cpu_relax::Relaxer;
use super::inflow;
use super::kernels::{DistributionKernels, FokkerPlanckStep, SideSums, TransportStep, VelocitySums};
use super::settings::Settings;
use crate::device::Device;
use crate::device::cpu::{PerThread, Vector, WithVector, for_each_mut};
use crate::error::Result;
use crate::grid::{Boundary, Ends, Grid, Real};
use crate::physics::kinetic::{Bdf, faces};

/// Cells that a line is read past each end.
const GHOSTS: usize = 2;

struct CpuDistribution<V: Vector> {
    state: TransportInputs<V>,
    /// What transport writes, before it takes the place of the current distribution.
    next: Vec<Vec<V>>,
    relaxers: PerThread<Relaxer<V>>,
}

/// What transport reads.
struct TransportInputs<V> {
    zero: V,
    grid: Grid,
    settings: Settings,
    /// Vectors in a line. Lanes past its last cell hold zeros.
    blocks: usize,
    current: Vec<Vec<V>>,
    previous: Vec<Vec<V>>,
    inflow: Vec<f64>,
}

pub fn bytes(grid: &Grid, settings: &Settings, device: &Device) -> f64 {
    let lanes = device.cpu.lanes(device.precision);
    let cells = 3.0 * (grid.cells[0].next_multiple_of(lanes) * grid.cells[1]) as f64;
    (cells + (2 * lanes * device.cpu.threads()) as f64)
        * (settings.velocities.count() * device.precision.bytes()) as f64
}

pub(super) fn kernels(grid: &Grid, settings: Settings, device: &Device) -> Box<dyn DistributionKernels> {
    struct BuildCpuDistribution<'a>(Grid, Settings, &'a Device);
    impl WithVector for BuildCpuDistribution<'_> {
        type Output = Box<dyn DistributionKernels>;
        fn call<V: Vector>(self, zero: V) -> Self::Output {
            let Self(grid, settings, device) = self;
            let blocks = grid.cells[0].div_ceil(V::LEN);
            let rows = || vec![vec![zero; blocks * settings.velocities.count()]; grid.cells[1]];
            Box::new(CpuDistribution {
                state: TransportInputs {
                    zero,
                    grid,
                    settings,
                    blocks,
                    current: rows(),
                    previous: rows(),
                    inflow: Vec::new(),
                },
                next: rows(),
                relaxers: PerThread::new(&device.cpu, || Relaxer::new(zero, &settings)),
            })
        }
    }
    device.cpu.with_vector(device.precision, BuildCpuDistribution(*grid, settings, device))
}

/// One line at the last two times.
#[derive(Clone, Copy)]
struct CellLine<'a, V> {
    current: &'a [V],
    previous: &'a [V],
}

impl<V: Vector> CellLine<'_, V> {
    #[inline(always)]
    fn extended(&self, block: usize, reach: V) -> V {
        Bdf::extend(self.current[block], self.previous[block], reach)
    }
}

/// A line and its ghosts as plain numbers, from which vectors are read at any offset.
struct Unrolled<V: Vector>(Vec<V::Real>);

impl<V: Vector> Unrolled<V> {
    /// A whole number of vectors from `first` on.
    #[inline(always)]
    fn starting_at(&self, first: usize) -> &[V::Real] {
        &self.0[first..][..self.0.len() - 2 * GHOSTS]
    }
}

/// A line's neighbours in the order of the flow. Along x, the line itself is the third of four.
struct UpwindStencil<'a, V: Vector> {
    along_x: [&'a [V::Real]; 4],
    along_y: [CellLine<'a, V>; 3],
}

impl<V: Vector> UpwindStencil<'_, V> {
    /// What enters and what leaves, along each axis.
    #[inline(always)]
    fn faces(&self, block: usize, ahead: V) -> [[V; 2]; 2] {
        let (mut along_x, [far, near, next]) = ([ahead; 4], &self.along_y);
        for (vector, line) in along_x.iter_mut().zip(self.along_x) {
            vector.lanes_mut().copy_from_slice(&line[block * V::LEN..][..V::LEN]);
        }
        let along_y = [
            far.extended(block, ahead),
            near.extended(block, ahead),
            along_x[2],
            next.extended(block, ahead),
        ];
        [faces(along_x), faces(along_y)]
    }
}

impl<V: Vector> TransportInputs<V> {
    #[inline(always)]
    fn line(&self, row: usize, velocity: [usize; 2]) -> CellLine<'_, V> {
        let first = (velocity[1] * self.settings.velocities.cells + velocity[0]) * self.blocks;
        CellLine {
            current: &self.current[row][first..][..self.blocks],
            previous: &self.previous[row][first..][..self.blocks],
        }
    }

    /// The line `offset` rows on. Past a wall lies the mirror image.
    #[inline(always)]
    fn across_cells(&self, row: usize, [u, v]: [usize; 2], offset: isize) -> CellLine<'_, V> {
        let (row, is_mirrored) = Ends::both(Boundary::Wall).source(row as isize + offset, self.grid.cells[1]);
        self.line(row, [u, if is_mirrored { self.settings.velocities.cells - 1 - v } else { v }])
    }

    /// The line `offset` velocity cells on. The end cells repeat, so they have no slope.
    #[inline(always)]
    fn across_velocities(
        &self,
        row: usize,
        mut velocity: [usize; 2],
        axis: usize,
        offset: isize,
    ) -> CellLine<'_, V> {
        velocity[axis] = velocity[axis].saturating_add_signed(offset).min(self.settings.velocities.cells - 1);
        self.line(row, velocity)
    }

    /// The speed of velocity cell `index`, in velocity spacings.
    #[inline(always)]
    fn speed(&self, index: usize) -> f64 {
        index as f64 - 0.5 * (self.settings.velocities.cells - 1) as f64
    }

    /// Sets `gains` to what a line gains by flight. `unrolled` holds its f̂, and is given the ghosts. What
    /// passes the inflows is added to `crossed`.
    #[inline(always)]
    fn gain_by_flight(
        &self,
        step: &TransportStep,
        row: usize,
        [u, v]: [usize; 2],
        unrolled: &mut Unrolled<V>,
        gains: &mut [V],
        crossed: &mut SideSums,
    ) {
        let [length, rows, _] = self.grid.cells;
        let ahead = self.zero.constant(step.bdf.ahead);
        let mirror = self.line(row, [self.settings.velocities.cells - 1 - u, v]);
        for depth in 0..GHOSTS {
            for (ghost, cell) in [(GHOSTS - 1 - depth, depth), (GHOSTS + length + depth, length - 1 - depth)]
            {
                unrolled.0[ghost] = mirror.extended(cell / V::LEN, ahead).lanes()[cell % V::LEN];
            }
        }
        let speed = [self.speed(u), self.speed(v)];
        let courant = [speed[0].abs() * step.courant[0], speed[1].abs() * step.courant[1]];
        let shifts = if speed[0] > 0.0 { [0, 1, 2, 3] } else { [4, 3, 2, 1] };
        let onwards = if speed[1] > 0.0 { 1 } else { -1 };
        let stencil = UpwindStencil {
            along_x: [
                unrolled.starting_at(shifts[0]),
                unrolled.starting_at(shifts[1]),
                unrolled.starting_at(shifts[2]),
                unrolled.starting_at(shifts[3]),
            ],
            along_y: [
                self.across_cells(row, [u, v], -2 * onwards),
                self.across_cells(row, [u, v], -onwards),
                self.across_cells(row, [u, v], onwards),
            ],
        };
        for (block, gain) in gains[..self.blocks].iter_mut().enumerate() {
            let [x, y] = stencil.faces(block, ahead);
            *gain = (x[0] - x[1]).mul_add(ahead.constant(courant[0]), (y[0] - y[1]) * courant[1]);
        }
        if self.inflow.is_empty() {
            return;
        }
        // The cells that this line enters from a wall: one at its end, and perhaps all of it.
        let ends = [usize::from(speed[0] < 0.0), usize::from(speed[1] < 0.0)];
        let first = ends[0] * (length - 1);
        let is_first_row = row == ends[1] * (rows - 1);
        for (axis, columns) in [(0, first..first + 1), (1, 0..usize::from(is_first_row) * length)] {
            for column in columns {
                let block = column / V::LEN;
                let lane = column % V::LEN;
                let face = inflow::face(&self.grid, axis, ends[axis], [row, column][axis]);
                let entry = &self.inflow[face * (1 + self.settings.velocities.count())..];
                if entry[0] > 0.0 {
                    let reflected: f64 = stencil.faces(block, ahead)[axis][0].lanes()[lane].into();
                    let [entering, leaving] =
                        [entry[1 + v * self.settings.velocities.cells + u], entry[0] * reflected];
                    let side = &mut crossed[2 * axis + ends[axis]];
                    *side = [side[0] + courant[axis] * entering, side[1] + courant[axis] * leaving];
                    let gain = &mut gains[block].lanes_mut()[lane];
                    *gain = Real::of((*gain).into() + courant[axis] * (entering - leaving));
                }
            }
        }
    }

    #[inline(always)]
    fn gain_by_gravity(
        &self,
        step: &TransportStep,
        row: usize,
        velocity: [usize; 2],
        axis: usize,
        own: &[V],
        gains: &mut [V],
    ) {
        let fall = step.fall[axis];
        let ahead = self.zero.constant(step.bdf.ahead);
        let last = self.settings.velocities.cells - 1;
        let (down, rank) = if fall > 0.0 { (1, velocity[axis]) } else { (-1, last - velocity[axis]) };
        let far = self.across_velocities(row, velocity, axis, -2 * down);
        let near = self.across_velocities(row, velocity, axis, -down);
        let next = self.across_velocities(row, velocity, axis, down);
        let [takes, gives] =
            [self.zero.constant(f64::from(rank > 0)), self.zero.constant(f64::from(rank < last))];
        let courant = self.zero.constant(fall.abs());
        for (block, gain) in gains.iter_mut().enumerate() {
            let [entering, leaving] = faces([
                far.extended(block, ahead),
                near.extended(block, ahead),
                own[block],
                next.extended(block, ahead),
            ]);
            *gain = courant.mul_add(takes * entering - gives * leaving, *gain);
        }
    }

    /// Writes one row of S to `next`, and its cells' sums to `sums`. Returns its part of the sides' sums.
    #[inline(always)]
    fn transport_row(
        &self,
        step: &TransportStep,
        row: usize,
        next: &mut [V],
        sums: &mut [VelocitySums],
    ) -> SideSums {
        let zero = self.zero;
        let blocks = self.blocks;
        let cells = self.settings.velocities.cells;
        let ahead = zero.constant(step.bdf.ahead);
        let carried = zero.constant(step.bdf.carried);
        let mut unrolled = Unrolled::<V>(vec![Real::of(0.0); blocks * V::LEN + 2 * GHOSTS]);
        let (mut own, mut totals, mut partial) =
            (vec![zero; blocks], vec![[zero; 4]; blocks], vec![[zero; 3]; blocks]);
        let mut crossed = SideSums::default();
        let mut inside = zero;
        inside.lanes_mut()[..self.grid.cells[0] - (blocks - 1) * V::LEN].fill(Real::of(1.0));

        for (v, lines) in next.chunks_exact_mut(cells * blocks).enumerate() {
            for (u, gains) in lines.chunks_exact_mut(blocks).enumerate() {
                let line = self.line(row, [u, v]);
                for (block, own) in own.iter_mut().enumerate() {
                    *own = line.extended(block, ahead);
                    unrolled.0[GHOSTS + block * V::LEN..][..V::LEN].copy_from_slice(own.lanes());
                }
                self.gain_by_flight(step, row, [u, v], &mut unrolled, gains, &mut crossed);
                for axis in 0..2 {
                    if step.fall[axis] != 0.0 {
                        self.gain_by_gravity(step, row, [u, v], axis, &own, gains);
                    }
                }
                gains[blocks - 1] = gains[blocks - 1] * inside;
                let speed = zero.constant(self.speed(u));
                let edge = zero.constant(f64::from(self.settings.velocities.is_edge([u, v])));
                for (block, (value, sum)) in gains.iter_mut().zip(&mut partial).enumerate() {
                    *value = line.extended(block, carried) + *value;
                    *sum = [sum[0] + *value, speed.mul_add(*value, sum[1]), edge.mul_add(*value, sum[2])];
                }
            }
            // Sums in two levels round far less than one long sum.
            let speed = zero.constant(self.speed(v));
            for (total, sum) in totals.iter_mut().zip(&mut partial) {
                *total = [
                    total[0] + sum[0],
                    total[1] + sum[1],
                    speed.mul_add(sum[0], total[2]),
                    total[3] + sum[2],
                ];
                *sum = [zero; 3];
            }
        }
        for (column, sums) in sums.iter_mut().enumerate() {
            *sums = totals[column / V::LEN].map(|total| total.lanes()[column % V::LEN].into());
        }
        crossed
    }
}

impl<V: Vector> DistributionKernels for CpuDistribution<V> {
    fn write_row(&mut self, row: usize, values: &[f64]) -> Result<()> {
        let TransportInputs { current, blocks, settings, .. } = &mut self.state;
        for (pair, line) in current[row].chunks_mut(*blocks).enumerate() {
            let cells = values[pair..].iter().step_by(settings.velocities.count());
            line.iter_mut().flat_map(V::lanes_mut).zip(cells).for_each(|(lane, &f)| *lane = Real::of(f));
        }
        Ok(())
    }

    fn read_row(&mut self, row: usize) -> Result<Vec<f64>> {
        let TransportInputs { current, blocks, settings, grid, .. } = &self.state;
        let mut values = Vec::with_capacity(grid.cells[0] * settings.velocities.count());
        for column in 0..grid.cells[0] {
            let vectors = current[row][column / V::LEN..].iter().step_by(*blocks);
            values.extend(vectors.map(|vector| vector.lanes()[column % V::LEN].into()));
        }
        Ok(values)
    }

    fn swap_times(&mut self) {
        std::mem::swap(&mut self.state.previous, &mut self.state.current);
    }

    fn set_inflow(&mut self, table: Vec<f64>) -> Result<()> {
        self.state.inflow = table;
        Ok(())
    }

    fn transport(&mut self, step: &TransportStep) -> Result<(Vec<VelocitySums>, SideSums)> {
        let (state, mut sums) = (&self.state, vec![[0.0; 4]; self.state.grid.count()]);
        let mut by_row = vec![SideSums::default(); state.grid.cells[1]];
        let mut rows: Vec<_> =
            self.next.iter_mut().zip(sums.chunks_mut(state.grid.cells[0])).zip(&mut by_row).collect();
        for_each_mut(&mut rows, &|row, ((next, sums), crossed)| {
            **crossed = state.zero.vectorize(
                #[inline(always)]
                || state.transport_row(step, row, next, sums),
            )
        });
        self.swap_times();
        std::mem::swap(&mut self.state.current, &mut self.next);
        let total = |side: usize| [0, 1].map(|way| by_row.iter().map(|row| row[side][way]).sum());
        Ok((sums, std::array::from_fn(total)))
    }

    fn relax(&mut self, collision: &FokkerPlanckStep) -> Result<()> {
        let zero = self.state.zero;
        let length = self.state.grid.cells[0];
        let relaxers = &self.relaxers;
        for_each_mut(&mut self.state.current, &|row, values| {
            let relaxer = &mut *relaxers.mine();
            zero.vectorize(
                #[inline(always)]
                || relaxer.relax_row(values, collision, row * length..(row + 1) * length),
            )
        });
        Ok(())
    }
}
