//! One Lagrange–projection sweep on the CPU. Twin of `sweep.wgsl`.

use super::faces::LineFaces;
use super::physics::{CellAcoustics, Subgrid, SweepInput};
use super::settings::{Acoustics, LagrangeProjection};
use super::stepper::Peaks;
use super::tridiagonal::Tridiagonal;
use crate::device::Device;
use crate::device::cpu::{Upcoming, Vector};
use crate::grid::{Boundary, Ends, Grid, HALO};
use crate::physics::{Closure, ClosureKind, DENSITY, VACUUM};
use crate::solver::moments::cpu::{Along, CpuScheme, Pencil, sweep_kernels};
use crate::solver::moments::{Discretization, Kernels};
use crate::solver::step_report::StepReport;

impl CpuScheme for LagrangeProjection {
    const CLOSURES: &[ClosureKind] = &[ClosureKind::IsotropicGaussian, ClosureKind::AnisotropicGaussian];

    fn kernels<C: Closure<N>, V: Vector, const D: usize, const N: usize>(
        &self,
        discretization: &Discretization,
        device: &Device,
        zero: V,
    ) -> Box<dyn Kernels> {
        // A state has its coefficients too. In 1D the two closures are the same.
        let kernels = match (D, N > D + 2) {
            (1, _) => SubgridPencil::<V, 1, false, 6>::kernels,
            (2, false) => SubgridPencil::<V, 2, false, 8>::kernels,
            (2, true) => SubgridPencil::<V, 2, true, 14>::kernels,
            (_, false) => SubgridPencil::<V, 3, false, 10>::kernels,
            (_, true) => SubgridPencil::<V, 3, true, 23>::kernels,
        };
        kernels(*self, discretization, device, zero)
    }
}

/// All arrays are indexed as the line is, and a face as the cell above it.
pub struct SubgridPencil<V, const D: usize, const TENSOR: bool, const N: usize> {
    settings: LagrangeProjection,
    grid: Grid,
    p: Vec<[V; N]>,
    sides: Vec<CellAcoustics<V>>,
    faces: Vec<[V; D]>,
    /// The primitive states after the acoustic step.
    moved: Vec<[V; N]>,
    system: Tridiagonal<V>,
}

impl<V: Vector, const D: usize, const TENSOR: bool, const N: usize> SubgridPencil<V, D, TENSOR, N> {
    fn kernels(
        settings: LagrangeProjection,
        discretization: &Discretization,
        device: &Device,
        zero: V,
    ) -> Box<dyn Kernels> {
        sweep_kernels::<V, N>(discretization, device, zero, None, &|longest| {
            Box::new(Self::new(settings, &discretization.grid, zero, longest))
        })
    }

    pub fn new(settings: LagrangeProjection, grid: &Grid, zero: V, longest: usize) -> Self {
        Self {
            settings,
            grid: *grid,
            p: vec![[zero; N]; longest],
            sides: vec![CellAcoustics::splat(zero); longest],
            faces: vec![[zero; D]; longest],
            moved: vec![[zero; N]; longest],
            system: Tridiagonal::new(zero, longest),
        }
    }

    /// Fills `moved`, and returns the fastest of the line's own faces.
    #[inline(always)]
    fn acoustics(&mut self, line: &[[V; N]], boundary: Ends, sweep: SweepInput) -> V {
        let (Self { p, sides, faces, moved, system, .. }, length) = (self, line.len());
        let (line_faces, mut speed) =
            (LineFaces { cells: length - 2 * HALO, boundary }, line[0][0].constant(0.0));
        for i in 0..length {
            p[i] = Subgrid::<D, TENSOR>::primitives(&line[i]);
            sides[i] = Subgrid::<D, TENSOR>::side(&p[i], sweep);
        }
        if sweep.is_implicit {
            for (i, face_equation) in (HALO..).zip(&mut system.rows[..line_faces.count()]) {
                *face_equation = Subgrid::<D, TENSOR>::face_equation(
                    [&p[i - 1], &p[i]],
                    [&sides[i - 1], &sides[i]],
                    sweep,
                );
                if !boundary.is_periodic() && (i == HALO || i == length - HALO) {
                    // The ghost has the Courant number of the cell inside.
                    *face_equation = Subgrid::<D, TENSOR>::end_equation(
                        *face_equation,
                        &sides[i],
                        boundary.0[usize::from(i > HALO)] == Boundary::Wall,
                    );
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
                let face_equation = Subgrid::<D, TENSOR>::face_equation(cells, sides, sweep);
                face_equation.load / face_equation.excess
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
    fn transport(&self, line: &mut [[V; N]], along: &Along<V>, upcoming: &mut Upcoming<[V; N]>) {
        let (Self { faces, moved, .. }, zero) = (self, line[0][0].constant(0.0));
        let (mut upward, mut entering) = ([zero; N], [zero; N]);
        let (ratio, mut at_low_end) = (along.ratio, zero);
        for i in HALO - 1..=line.len() - HALO {
            upcoming.fetch(1);
            let slope = match self.settings.is_second_order {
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
            if i == HALO {
                at_low_end = entering[DENSITY];
            }
        }
        along.count_stage(&[at_low_end, entering[DENSITY]], 1.0);
    }
}

impl<V: Vector, const D: usize, const TENSOR: bool, const N: usize> Pencil<V, N>
    for SubgridPencil<V, D, TENSOR, N>
{
    fn sweep(
        &mut self,
        line: &mut [[V; N]],
        along: &Along<V>,
        upcoming: &mut Upcoming<[V; N]>,
    ) -> StepReport {
        let sweep = self.settings.sweep_input(along.ratio, *along.parameters.get());
        let drags = self.settings.drags(&self.grid, along.axis);
        debug_assert!(self.settings.acoustics == Acoustics::Explicit || along.to_boundary == [0; 2]);
        let fraction = sweep.ratio * sweep.friction / self.grid.active_axes().count() as f64;
        let (speed, clamps, [sound_speed, impedance, specific_volume]) = line[0][0].vectorize(
            #[inline(always)]
            || {
                let speed = self.acoustics(line, along.boundary, sweep);
                self.transport(line, along, upcoming);
                let (zero, end) = (speed.constant(0.0), line.len() - HALO);
                let (mut clamps, mut peaks) = (zero, [zero; 3]);
                for w in &mut line[HALO..end] {
                    let (p, clamped) = Subgrid::<D, TENSOR>::relax(w, fraction, drags);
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
        let peaks = Peaks {
            sound_speed: sound_speed.largest(),
            impedance: impedance.largest(),
            specific_volume: specific_volume.largest(),
        };
        StepReport { scheme_maxima: peaks.into(), ..StepReport::of_sweep(along.axis, speed, clamps) }
    }
}
