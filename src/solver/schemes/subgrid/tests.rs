//! One sweep of four cells, against a reference and against the paper's own form of the implicit step; and the repair.

use super::cpu::SubgridPencil;
use super::physics::{FARTHEST, IMPEDANCE_MARGIN, Subgrid, TINY};
use super::settings::AcousticParameters;
use super::*;
use crate::device::cpu::{Cpu, SharedSlice, Vector, WithVector};
use crate::device::gpu::Params;
use crate::device::{Backend, Options};
use crate::grid::{Boundary, Ends, Grid, HALO, Real};
use crate::physics::Limiter;
use crate::solver::moments::cpu::{Along, Pencil};
use crate::solver::shaders::states_shader;

const DENSITY: [f64; 4] = [1.0, 2.0, 1.5, 1.0];
const VELOCITY: [f64; 4] = [0.0, 0.5, -0.5, 0.2];
const HEAT: f64 = 0.05;
const SPACING: f64 = 0.1;
const STOKES: f64 = 0.01;
const STRESS: f64 = 0.1;
const GAS: f64 = 0.3;
/// The pressure over the density.
const TEMPERATURE: f64 = 2.0 * HEAT + STRESS / (STOKES * (1.0 + STOKES));

fn impedance() -> f64 {
    1.05 * 2.0 * (3.0 * TEMPERATURE).sqrt()
}

/// Gives (n, nu, nE) of each cell after one step.
struct OneStep(Acoustics, Ends, f64);

impl WithVector for OneStep {
    type Output = Vec<[f64; 3]>;

    fn call<V: Vector>(self, zero: V) -> Self::Output {
        let Self(acoustics, boundary, step) = self;
        let state = |index: isize| {
            let (cell, mirrored) = boundary.source(index - HALO as isize, 4);
            let (n, u, sign) = (DENSITY[cell], VELOCITY[cell], if mirrored { -1.0 } else { 1.0 });
            [n, sign * n * u, n * (u * u + 2.0 * HEAT), sign * GAS, STRESS, STOKES]
                .map(|value| zero.constant(value))
        };
        let mut line: Vec<[V; 6]> = (0..12).map(state).collect();
        let settings = LagrangeProjection {
            acoustics,
            impedance: Impedance::Global,
            is_second_order: false,
            is_preserving: true,
        };
        let along = Along {
            ratio: step / SPACING,
            parameters: &AcousticParameters { friction: SPACING / STOKES, impedance: impedance() },
            velocity_range: Default::default(),
            halo: HALO,
            is_last: true,
            axis: 0,
            boundary,
            to_boundary: [0; 2],
            inflow: [None; 2],
            end_fluxes: [&[]; 2],
        };
        let mut upcoming = SharedSlice::new(&mut line).upcoming(0, 0);
        SubgridPencil::<V, 1, false, 6>::new(settings, &Grid::unit(&[4]), zero, 12).sweep(
            &mut line,
            &along,
            &mut upcoming,
        );
        assert_eq!(V::Real::PRECISION, Precision::F64);
        line[HALO..HALO + 4]
            .iter()
            .map(|w| [w[0], w[1], w[2] * 0.5].map(|lanes| lanes.lanes()[0].into()))
            .collect()
    }
}

fn one_step(acoustics: Acoustics, boundary: Ends, step: f64) -> Vec<[f64; 3]> {
    Cpu::new(Some(1)).unwrap().with_vector(Precision::F64, OneStep(acoustics, boundary, step))
}

#[test]
fn one_step_has_the_reference_values() {
    for (acoustics, reference) in [
        (Acoustics::Explicit, [1.0030790241, 0.0390320606, 0.0765074800]),
        (Acoustics::Implicit, [1.0029242318, 0.0279886830, 0.0753079807]),
    ] {
        let found = one_step(acoustics, Ends::PERIODIC, 0.002)[0];
        assert!((0..3).all(|c| (found[c] - reference[c]).abs() < 1e-9), "{acoustics:?}: {found:?}");
    }
}

/// The paper's (3.12) in w± = Π ± au, with two unknowns a cell, and then its upwind transport.
#[test]
fn the_tridiagonal_form_is_the_papers_pentadiagonal_system() {
    let (a, step) = (impedance(), 0.03);
    let mixed = [[Boundary::Wall, Boundary::Outflow], [Boundary::Outflow, Boundary::Wall]].map(Ends);
    for boundary in
        [Boundary::Periodic, Boundary::Outflow, Boundary::Wall].map(Ends::both).into_iter().chain(mixed)
    {
        // A cell's (w⁺, w⁻), with ghosts at the new level.
        let waves = |w: &[[f64; 2]; 4], index: isize| match boundary.source(index, 4) {
            (cell, false) => w[cell],
            (cell, true) => [w[cell][1], w[cell][0]],
        };
        let mass = |index: isize| DENSITY[boundary.source(index, 4).0] * SPACING;
        // The velocity of the low face of cell `index`, and the drag on that face's mass.
        let face = |w: &[[f64; 2]; 4], index: isize| {
            let friction = (mass(index - 1) + mass(index)) / (2.0 * STOKES);
            let gas = if boundary.0[usize::from(index > 0)] == Boundary::Wall && index % 4 == 0 {
                0.0
            } else {
                GAS
            };
            let velocity =
                (waves(w, index - 1)[0] - waves(w, index)[1] + friction * gas) / (2.0 * a + friction);
            (velocity, friction * (gas - velocity))
        };
        let old: [[f64; 2]; 4] = std::array::from_fn(|j| {
            [1.0, -1.0].map(|sign| DENSITY[j] * TEMPERATURE + sign * a * VELOCITY[j])
        });
        // The system is diagonally dominant, so Gauss–Seidel solves it.
        let mut w = old;
        for j in (0..4).cycle().take(40_000) {
            let (index, courant) = (j as isize, a * step / mass(j as isize));
            let entering = [
                waves(&w, index - 1)[0] + face(&w, index).1,
                waves(&w, index + 1)[1] - face(&w, index + 1).1,
            ];
            w[j] = [0, 1].map(|k| (old[j][k] + courant * entering[k]) / (1.0 + courant));
        }
        let speed = |index: isize| face(&w, index.clamp(0, 4)).0 * step / SPACING;
        let moved = |index: isize| {
            let (cell, [plus, minus]) = (boundary.source(index, 4).0, waves(&w, index));
            let own = if boundary.is_periodic() { cell as isize } else { index };
            let n = DENSITY[cell] / (1.0 + speed(own + 1) - speed(own));
            [n, n * (plus - minus) / (2.0 * a)]
        };
        let crossing = |index: isize| {
            moved(if speed(index) > 0.0 { index - 1 } else { index }).map(|value| value * speed(index))
        };
        for (j, found) in (0..4).zip(one_step(Acoustics::Implicit, boundary, step)) {
            let kept = moved(j).map(|value| value * (1.0 + speed(j + 1) - speed(j)));
            // An outflow's ghost is carried in at a velocity of its own, so there only the density is compared.
            for c in 0..if boundary.0[usize::from(j > 0)] == Boundary::Outflow && j % 3 == 0 { 1 } else { 2 }
            {
                let expected = kept[c] + crossing(j)[c] - crossing(j + 1)[c];
                assert!(
                    (found[c] - expected).abs() < 1e-11,
                    "{boundary:?}, cell {j}: {found:?} against {expected}"
                );
            }
        }
    }
}

/// A state of the tensor model in 3D: n, nu, nM, the gas, the stress, St and the gradient.
type TensorState = [f64; 23];

/// `relax` over no time on the GPU, in f32.
fn repaired_on_gpu(states: &[TensorState]) -> Vec<TensorState> {
    let gpu = Device::open(&Options { backend: Backend::Gpu, ..Options::default() }).unwrap().gpu.unwrap();
    let shader = states_shader("repair", Precision::F32, 3, 23, Limiter::MonotonizedCentral)
        .real("IMPEDANCE_MARGIN", IMPEDANCE_MARGIN)
        .real("FARTHEST", FARTHEST)
        .real("TINY", TINY)
        .flag("TENSOR", true)
        .flag("SECOND_ORDER", false)
        .flag("IS_IMPLICIT", false)
        .flag("IS_PRESERVING", true)
        .flags("DRAGS", &[false; 3])
        .include(include_str!("physics.wgsl"))
        .include(
            "@group(0) @binding(0) var<uniform> count: u32;
            @group(0) @binding(1) var<storage, read_write> states: array<State>;
            @compute @workgroup_size(WORKGROUP)
            fn main(thread: Thread) {
                if thread_index(thread) < count {
                    var w = states[thread_index(thread)];
                    var clamps = 0u;
                    _ = relax(&w, 0.0, &clamps);
                    states[thread_index(thread)] = w;
                }
            }",
        );
    let mut values = Vec::from_iter(states.as_flattened().iter().map(|&value| value as f32));
    let buffer = gpu.buffer_of("states", bytemuck::cast_slice(&values)).unwrap();
    let params = Params::new().count("count", states.len());
    gpu.dispatch(&gpu.kernel(&shader).unwrap(), &params, &[&buffer], 1).unwrap();
    gpu.read(&buffer, 0, bytemuck::cast_slice_mut(&mut values)).unwrap();
    values.as_chunks().0.iter().map(|state: &[f32; 23]| state.map(f64::from)).collect()
}

#[test]
fn the_repair_makes_the_pressure_semidefinite_in_3d() {
    // With St = 1, λ is half the stress.
    const LAMBDA: [f64; 6] = [0.5, 0.25, 1.0, 0.125, 0.0, -0.25];
    // Σ + λ, and the nearest entry yz that makes it semidefinite. The first three have no negative 2 × 2 minor.
    let pressures = [
        ([1.0, 1.0, 1.0, 0.9, 0.9, -0.9], 0.81 - 0.19),
        ([1.0, 1.0, 1.0, -0.6, 0.8, 0.5], -0.48 + 0.48),
        ([1.0, 4.0, 9.0, 2.0, 3.0, 0.0], 6.0),
        ([1.0, 4.0, 9.0, 2.0, 3.0, 6.0], 6.0),
        ([1.0, 1.0, 1.0, 0.3, 0.2, -0.1], -0.1),
        ([0.0, 1.0, 1.0, 0.0, 0.0, 2.0], 1.0),
    ];
    let states = pressures.map(|(pressure, _): ([f64; 6], f64)| {
        let mut w = [0.0; 23];
        (w[0], w[19]) = (1.0, 1.0);
        (0..6).for_each(|k| (w[4 + k], w[13 + k]) = (pressure[k] - LAMBDA[k], 2.0 * LAMBDA[k]));
        w
    });
    let on_cpu = states.map(|mut w| {
        Subgrid::<3, true>::relax(&mut w, 0.0, [false; 3]);
        w
    });
    for repaired in [on_cpu.to_vec(), repaired_on_gpu(&states)] {
        for (w, (pressure, yz)) in repaired.iter().zip(pressures) {
            let found: [f64; 6] = std::array::from_fn(|k| w[4 + k] + LAMBDA[k]);
            // The slack is 0.1 % of the diagonal, on each side. What is semidefinite already does not move.
            let slack = if yz == pressure[5] { 0.0 } else { 3.1e-3 * (pressure[1] * pressure[2]).sqrt() };
            assert!((found[5] - yz).abs() < slack + 1e-6, "{pressure:?}: {found:?}");
            assert!((0..5).all(|k| (found[k] - pressure[k]).abs() < 1e-6), "{pressure:?}: {found:?}");
        }
    }
}
