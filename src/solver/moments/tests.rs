//! What cannot be reached from outside: planted faults, small devices, and other instruction sets.

use super::*;
use crate::carrier::{self, Carrier};
use crate::device::gpu::{Adapter, Facts};
use crate::device::{Backend, Options};
use crate::grid::Grid;
use crate::physics::{ClosureKind, Drag, Limiter};
use crate::solver::Method;

fn device(backend: Backend, precision: Precision) -> Device {
    Device::open(&Options { backend, precision, ..Options::default() }).unwrap()
}

fn scheme(cells: &[usize], closure: ClosureKind, limiter: Option<Limiter>) -> Scheme {
    Scheme { closure, transport: Transport::Muscl { limiter }, ..Scheme::plain(Grid::unit(cells)) }
}

/// Seeded random states. A fifth are empty, and the others hold eight beams, or one or two if `singular`.
fn random(scheme: Scheme, singular: bool, device: &Device) -> Sweeps {
    let Scheme { grid, closure, transport, .. } = scheme;
    let drag = Drag { tau: 0.5, gravity: [0.1, 0.0, 0.0] };
    let spec = Spec::uniform(grid, Method::Moments { closure, transport }, drag);
    let mut population = Sweeps::new(scheme, &spec, Units { density: 1.0, velocity: 1.0 }, device).unwrap();
    let mut rng = crate::random::stream(1, 0);
    let mut draw = || crate::random::uniform(&mut rng) - 0.5;
    let mut states = vec![0.0; scheme.stored().count() * scheme.components()];
    for w in states.chunks_mut(scheme.components()) {
        let (mut moments, n) = (crate::physics::Moments::default(), (draw() + 0.3).max(0.0));
        for _ in 0..if singular { 1 + usize::from(draw() > 0.0) } else { 8 } {
            moments.add(&Gaussian { n, u: [draw(), draw(), draw()], ..Gaussian::default() }, 1.0);
        }
        closure.pack(grid.dims, &moments, w);
    }
    population.cells.kernels.write(0..Shape::of(&scheme.stored()).planes(), &states).unwrap();
    population
}

fn step(population: &mut Sweeps, length: f64, device: &Device) -> Result<Vec<f64>> {
    let still = Carrier::new(&carrier::Spec::Still(population.cells.scheme.gas), 1.0, device)?;
    population.advance(length, &still.gas(0.0))?;
    population.cells.kernels.read(0..population.cells.shape.planes())
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

#[test]
fn every_variant_agrees_with_the_baseline_instructions_and_on_the_smallest_gpu() {
    let best = device(Backend::Cpu, Precision::F64);
    let baseline = Device { cpu: best.cpu.clone().baseline(), ..best.clone() };
    // WebGPU's default limits, and bindings that hold ten moments in 12 planes.
    let adapter =
        Adapter::choose(&Default::default(), Precision::F64, true).unwrap().restricted(12 * 16 * 7 * 80);
    let small = Device { gpu: Some(adapter.open().unwrap()), ..best.clone() };
    for closure in ClosureKind::ALL {
        for limiter in Limiter::ALL.map(Some).into_iter().chain([None]) {
            // Not singular: the slopes of such a cell, alone in a vacuum, depend on rounding.
            let scheme = scheme(&[13, 7, 19], closure, limiter);
            let [a, b, c] = [&best, &baseline, &small]
                .map(|device| step(&mut random(scheme, false, device), 0.01, device).unwrap());
            let distances = [distance(&a, &b), distance(&a, &c)];

            assert!(
                distances.iter().all(|distance| *distance < 1e-11),
                "{closure:?} {limiter:?}: {distances:?}"
            );
        }
    }
}

#[test]
fn a_step_far_too_long_keeps_mass_and_leaves_no_density_negative() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        let device = device(backend, Precision::F32);
        let muscl = ClosureKind::ALL
            .map(|closure| (closure, Transport::Muscl { limiter: Some(Limiter::MonotonizedCentral) }));
        let sharp = [
            (ClosureKind::Anisotropic, Transport::Hancock),
            (ClosureKind::Monokinetic, Transport::Galerkin { degree: 1 }),
            (ClosureKind::Anisotropic, Transport::Galerkin { degree: 2 }),
            (ClosureKind::Isotropic, Transport::Triangles),
        ];
        for (closure, transport) in muscl.into_iter().chain(sharp) {
            let scheme = Scheme { transport, ..scheme(&[40, 30], closure, None) };
            let mut population = random(scheme, true, &device);
            let [before, after] = [0.0, 0.5].map(|length| {
                let states = step(&mut population, length, &device).unwrap();
                assert!(
                    states.iter().step_by(scheme.components()).all(|&n| n >= 0.0),
                    "{closure:?} {transport:?} {backend:?}"
                );
                states.iter().step_by(scheme.components()).sum::<f64>()
            });
            assert!((after / before - 1.0).abs() < 1e-6);
        }
    }
}

#[test]
fn a_fault_planted_in_any_component_is_found() {
    for (backend, precision) in
        [(Backend::Cpu, Precision::F32), (Backend::Gpu, Precision::F32), (Backend::Gpu, Precision::F64)]
    {
        let device = device(backend, precision);
        let mut population =
            random(scheme(&[9, 30], ClosureKind::Anisotropic, Some(Limiter::Minmod)), true, &device);
        let sound = step(&mut population, 0.0, &device).unwrap();
        for (component, fault) in
            (0..6).flat_map(|c| [f64::NAN, f64::INFINITY, -1e35].map(|fault| (c, fault)))
        {
            for (length, place) in [(0.0, "cell [4, 20]"), (1e-3, "cell [")] {
                let mut states = sound.clone();
                states[6 * (20 * 9 + 4) + component] = fault;
                population.cells.kernels.write(0..30, &states).unwrap();
                // A step may repair a huge negative variance, and then counts it.
                let clamps = population.cells.clamps;
                match step(&mut population, length, &device) {
                    Err(error) => assert!(error.to_string().contains(place), "{error}"),
                    Ok(_) => assert!(
                        fault.is_finite() && population.cells.clamps > clamps,
                        "{fault} in {component} on {backend:?}"
                    ),
                }
            }
        }
    }
}

#[test]
fn a_lost_device_is_an_error() {
    let gpu = Adapter::private(Precision::F32).open().unwrap();
    let device = Device { gpu: Some(gpu), ..device(Backend::Cpu, Precision::F32) };
    let mut population = random(scheme(&[8], ClosureKind::Monokinetic, None), true, &device);
    device.gpu.as_ref().unwrap().lose();
    let error = step(&mut population, 0.01, &device).unwrap_err();
    assert!(error.kind() == crate::ErrorKind::Run && error.to_string().contains("GPU"), "{error}");
}

#[test]
fn ten_moments_at_512_cubed_take_at_most_56_bytes_a_cell() {
    let scheme = scheme(&[512; 3], ClosureKind::Anisotropic, None);
    assert!(scheme.gpu_bytes(&Facts::typical(), Precision::F32, None).unwrap() <= 56 << 27);
}

#[test]
fn a_gpu_step_of_ten_moments_moves_at_most_330_bytes_a_cell() {
    let moved = |cells: usize| {
        let scheme = Scheme {
            gas: Grid::unit(&[cells.min(128); 3]),
            ..scheme(&[cells; 3], ClosureKind::Anisotropic, None)
        };
        scheme.bytes_moved(Some(&Facts::typical()), Precision::F32, None).unwrap()
    };
    // By hand: tiles read 136 cells for 128 along x, and 40 for 32 along y and z.
    let reads = 136.0 / 128.0 + 2.0 * 40.0 / 32.0;
    assert!((moved(128) - (40.0 * (reads + 3.0) + 24.0 * reads / 3.0)).abs() < 1e-9);
    for cells in [64, 96, 160, 256, 384, 512] {
        println!("{cells}: {:.0}", moved(cells));
        assert!(moved(cells) <= 330.0);
    }
}
