//! One Lagrange–projection sweep on the CPU. Twin of `shaders/solver/lagrange_projection.wgsl`.

use super::tridiagonal::Tridiagonal;
use super::{Acoustics, Faces, Settings};
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::{Boundary, Grid, HALO};
use crate::physics::subgrid::{Side, Subgrid, Sweep};
use crate::physics::{DENSITY, VACUUM};
use crate::solver::moments::{Along, Pencil};
use crate::solver::step_report::StepReport;

/// All arrays are indexed as the line is, and a face as the cell above it.
pub struct LagrangeProjection<V, const D: usize, const TENSOR: bool, const N: usize> {
    settings: Settings,
    grid: Grid,
    p: Vec<[V; N]>,
    sides: Vec<Side<V>>,
    faces: Vec<[V; D]>,
    /// The primitive states after the acoustic step.
    moved: Vec<[V; N]>,
    system: Tridiagonal<V>,
}

impl<V: Vector, const D: usize, const TENSOR: bool, const N: usize> LagrangeProjection<V, D, TENSOR, N> {
    pub fn new(settings: Settings, grid: &Grid, zero: V, longest: usize) -> Self {
        let side = Subgrid::<D, TENSOR>::side(&[zero; N], settings.sweep(0.0, [1.0, 0.0, 0.0]));
        Self {
            settings,
            grid: *grid,
            p: vec![[zero; N]; longest],
            sides: vec![side; longest],
            faces: vec![[zero; D]; longest],
            moved: vec![[zero; N]; longest],
            system: Tridiagonal::new(zero, longest),
        }
    }

    /// Fills `moved`, and returns the fastest of the line's own faces.
    #[inline(always)]
    fn acoustics(&mut self, line: &[[V; N]], boundary: Boundary, sweep: Sweep) -> V {
        let (Self { p, sides, faces, moved, system, .. }, length) = (self, line.len());
        let (line_faces, mut speed) =
            (Faces { cells: length - 2 * HALO, boundary }, line[0][0].constant(0.0));
        for i in 0..length {
            p[i] = Subgrid::<D, TENSOR>::primitives(&line[i]);
            sides[i] = Subgrid::<D, TENSOR>::side(&p[i], sweep);
        }
        if sweep.is_implicit {
            for (i, row) in (HALO..).zip(&mut system.rows[..line_faces.count()]) {
                *row = Subgrid::<D, TENSOR>::row([&p[i - 1], &p[i]], [&sides[i - 1], &sides[i]], sweep);
                if boundary != Boundary::Periodic && (i == HALO || i == length - HALO) {
                    // The ghost has the Courant number of the cell inside.
                    *row = Subgrid::<D, TENSOR>::end_row(*row, &sides[i], boundary == Boundary::Wall);
                }
            }
            system.rows[line_faces.cells].coupling = speed.constant(0.0);
            system.solve(line_faces.count());
        }
        for i in HALO - 2..length - 1 {
            let (cells, sides) = ([&p[i - 1], &p[i]], [&sides[i - 1], &sides[i]]);
            let normal = if sweep.is_implicit {
                let (face, sign) = line_faces.source(i as isize - HALO as isize);
                system.velocity[face] * sign
            } else {
                let row = Subgrid::<D, TENSOR>::row(cells, sides, sweep);
                row.load / row.excess
            };
            faces[i] = Subgrid::<D, TENSOR>::face_velocity(cells, sides, normal, sweep);
            if (HALO..=length - HALO).contains(&i) {
                speed = speed.max(normal.abs()).max(sides[1].shear_speed);
            }
        }
        for i in HALO - 2..length - 2 {
            moved[i] = Subgrid::<D, TENSOR>::lagrange(
                [&p[i - 1], &p[i], &p[i + 1]],
                &sides[i],
                [&faces[i], &faces[i + 1]],
                sweep,
            );
        }
        speed
    }

    #[inline(always)]
    fn transport(&self, line: &mut [[V; N]], ratio: f64, upcoming: &mut Upcoming<[V; N]>) {
        let (Self { faces, moved, .. }, zero) = (self, line[0][0].constant(0.0));
        let (mut upward, mut entering) = ([zero; N], [zero; N]);
        for i in HALO - 1..=line.len() - HALO {
            upcoming.fetch(1);
            let slope = match self.settings.second_order {
                true => Subgrid::<D, TENSOR>::transport_slopes([&moved[i - 1], &moved[i], &moved[i + 1]]),
                false => [zero; N],
            };
            // This cell's low face completes the cell behind.
            let downward = Subgrid::<D, TENSOR>::swept(&moved[i], &slope, faces[i][0].at_most(0.0), ratio);
            let mut w = Subgrid::<D, TENSOR>::conserved(&moved[i - 1], line[i - 1][DENSITY]);
            for c in 0..Subgrid::<D, TENSOR>::GAS {
                let crossing = upward[c] + downward[c];
                (w[c], entering[c]) = (w[c] + (entering[c] - crossing), crossing);
            }
            line[i - 1] = w;
            upward = Subgrid::<D, TENSOR>::swept(&moved[i], &slope, faces[i + 1][0].at_least(0.0), ratio);
        }
    }
}

impl<V: Vector, const D: usize, const TENSOR: bool, const N: usize> Pencil<V, N>
    for LagrangeProjection<V, D, TENSOR, N>
{
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V, N>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let (sweep, drags) =
            (self.settings.sweep(along.ratio, along.numbers), self.settings.drags(&self.grid, along.axis));
        debug_assert!(self.settings.acoustics == Acoustics::Explicit || along.to_boundary == [0; 2]);
        let share = sweep.ratio * sweep.friction / self.grid.active_axes().count() as f64;
        let (speed, clamps, peaks) = line[0][0].vectorize(
            #[inline(always)]
            || {
                let speed = self.acoustics(line, along.boundary, sweep);
                self.transport(line, sweep.ratio, upcoming);
                let (zero, end) = (speed.constant(0.0), line.len() - HALO);
                let (mut clamps, mut peaks) = (zero, [zero; 3]);
                for w in &mut line[HALO..end] {
                    let (p, clamped) = Subgrid::<D, TENSOR>::relax(w, share, drags);
                    clamps = clamps + clamped;
                    if along.is_last {
                        let (n, mut sound) = (w[DENSITY], zero);
                        for axis in 0..D {
                            sound = sound.max(Subgrid::<D, TENSOR>::sound_speed(&p, axis, sweep.friction));
                        }
                        // Lanes past the grid's end are empty.
                        for (peak, value) in
                            peaks.iter_mut().zip([sound, sound * n, n.at_least(VACUUM).recip()])
                        {
                            *peak = peak.max(n.if_below(n.constant(VACUUM), zero, value));
                        }
                    }
                }
                (speed, clamps, peaks)
            },
        );
        StepReport { peaks: peaks.map(Vector::largest), ..StepReport::of_sweep(along.axis, speed, clamps) }
    }
}
