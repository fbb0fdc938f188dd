//! What cannot be reached from outside: planted faults, small devices, other instruction sets, and counts of bytes.

use std::collections::BTreeSet;

use super::*;
use crate::carrier::{self, Carrier, FormulaSpec};
use crate::device::gpu::{Adapter, Facts, GpuCommand};
use crate::device::{Backend, Device, Options};
use crate::error::Result;
use crate::formula::Formula;
use crate::grid::{Boundary, Ends, Precision, Shape};
use crate::physics::{Drag, Field, Gaussian, Moments, Units};
use crate::solver::moments::{Discretization, MomentPopulation, Sweep};
use crate::solver::{Coefficients, Population, Problem, Profile};

const UNITS: Units = Units { density: 1.0, velocity: 1.0 };
const MINMOD: SchemeChoice = SchemeChoice::Muscl { limiter: Limiter::Minmod };
const TEN_MOMENTS: ClosureKind = ClosureKind::AnisotropicGaussian;

fn device(backend: Backend, precision: Precision) -> Device {
    Device::open(&Options { backend, precision, ..Options::default() }).unwrap()
}

/// A scheme on a closure and a grid.
#[derive(Debug, Clone)]
struct Pairing {
    scheme: Arc<dyn Scheme>,
    discretization: Discretization,
}

impl Pairing {
    /// The closure as the hybrid model, with the subgrid model, and alone, as far as `choice` takes each.
    fn all(choice: SchemeChoice, closure: ClosureKind, grid: Grid) -> impl Iterator<Item = Self> {
        let hybrid =
            Medium { law: PressureLaw::Stiffened { gamma: 2.0, stiffness: 1e-3 }, threshold: Some(0.0) };
        let hybrid = (closure == ClosureKind::IsotropicGaussian).then_some((Some(hybrid), false));
        [(None, false), (None, true)].into_iter().chain(hybrid).filter_map(move |(hybrid, has_subgrid)| {
            let scheme = choice.build(&SchemeRequest { closure, hybrid, has_subgrid, grid }).ok()?;
            let table = has_subgrid.then_some((grid.with_cells([1; 3]), grid.dims));
            let discretization =
                Discretization { table, ..Discretization::plain(grid, closure, scheme.facts()) };
            Some(Self { scheme, discretization })
        })
    }

    fn new(choice: SchemeChoice, closure: ClosureKind, cells: &[usize]) -> Self {
        Self::all(choice, closure, Grid::unit(cells)).next().unwrap()
    }

    /// Every variant of every scheme, with every closure that it takes on `grid`.
    fn every(grid: Grid) -> Vec<Self> {
        let with_closures =
            |&choice| ClosureKind::ALL.iter().flat_map(move |&closure| Self::all(choice, closure, grid));
        SchemeChoice::VARIANTS.iter().flat_map(with_closures).collect()
    }

    fn name(&self) -> String {
        let Discretization { closure, grid, facts, .. } = self.discretization;
        format!("{}, {closure:?}, hybrid {}, on {}", self.scheme.describe(), facts.is_hybrid, grid.describe())
    }

    /// Seeded random states. A fifth are empty, unless the model holds no vacuum. The others hold eight beams, or one or
    /// two if `is_singular`.
    fn random(&self, is_singular: bool, device: &Device) -> MomentPopulation {
        let Self { scheme, discretization } = self;
        let Discretization { grid, closure, facts, .. } = *discretization;
        let mut problem = Problem::uniform(grid, Drag { tau: 0.5, gravity: [0.1, 0.0, 0.0] });
        let constant = |value| Profile::Formula(Formula::constant(value));
        problem.subgrid = facts.has_subgrid.then(|| Coefficients {
            stress: Some(vec![(Field::InternalEnergy, constant(0.1))]),
            time_scale: constant(1.0),
        });
        let mut population = MomentPopulation::new(scheme, *discretization, &problem, UNITS, device).unwrap();

        let mut stream = crate::random::stream(1, 0);
        let mut draw = || crate::random::uniform(&mut stream) - 0.5;
        let stored = scheme.stored_grid(discretization);
        let mut states = vec![0.0; stored.count() * discretization.components()];
        for w in states.chunks_mut(discretization.components()) {
            let n = (draw() + if facts.has_subgrid { 1.0 } else { 0.3 }).max(0.0);
            let mut moments = Moments::default();
            for _ in 0..if is_singular { 1 + usize::from(draw() > 0.0) } else { 8 } {
                moments.add(&Gaussian { n, u: [draw(), draw(), draw()], ..Gaussian::default() }, 1.0);
            }
            closure.pack(grid.dims, &moments, &mut w[..discretization.moments()]);
        }
        scheme.write_coefficients(discretization, &problem, 0..stored.count(), UNITS, &mut states).unwrap();
        population.cells.kernels.write(0..Shape::of(&stored).planes(), &states).unwrap();
        population
    }
}

/// Takes one step in a gas that moves along x, and returns the cells' moments.
fn step(population: &mut MomentPopulation, length: f64, device: &Device) -> Result<Vec<f64>> {
    let Discretization { grid, gas, .. } = population.cells.discretization;
    let components =
        (0..grid.dims).map(|axis| Formula::constant(if axis == 0 { 0.2 } else { 0.0 })).collect();
    let wind = carrier::Spec::Formula(FormulaSpec { grid: gas, components, scalar: None });
    population.advance(length, &Carrier::new(&wind, 1.0, device)?.gas(0.0))?;
    population.finish_step()?;
    population.cells.kernels.read(0..Shape::of(&grid).planes())
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap()
}

/// Rows that fill no whole number of vectors, with each kind of boundary.
fn awkward_grid(dims: usize) -> Grid {
    let mut boundary = [Boundary::Wall, Boundary::Periodic, Boundary::Outflow].map(Ends::both);
    boundary[dims..].fill(Ends::PERIODIC);
    Grid { boundary, ..Grid::unit(&[19, 7, 5][..dims]) }
}

/// The reference is the widest instruction set in f64, which the integration tests hold to exact solutions. The states
/// are not singular, since the slopes of such a cell, alone in a vacuum, depend on rounding.
#[test]
fn every_scheme_agrees_on_every_instruction_set_and_in_both_precisions() {
    let widest = device(Backend::Cpu, Precision::F64);
    let instruction_sets = widest.cpu.instruction_sets();
    let lanes = Vec::from_iter(instruction_sets.iter().map(|cpu| cpu.lanes(Precision::F32)));
    assert!(lanes.is_sorted_by(|a, b| a < b) && lanes.last() == Some(&widest.cpu.lanes(Precision::F32)));
    let pairings: Vec<_> = (1..=3).flat_map(|dims| Pairing::every(awkward_grid(dims))).collect();
    assert!(pairings.len() >= 3 * SchemeChoice::VARIANTS.len());
    let mut failures = Vec::new();
    for pairing in pairings {
        let after =
            |length, device: &Device| step(&mut pairing.random(false, device), length, device).unwrap();
        let reference = after(0.004, &widest);
        assert!(distance(&reference, &after(0.0, &widest)) > 1e-2, "{} moves nothing", pairing.name());
        // Galerkin's projection divides by nearly singular covariances, which magnifies the rounding of a fused product.
        let in_f64 = if pairing.discretization.facts.nodes > 1 { 1e-9 } else { 1e-11 };
        for (cpu, lanes) in instruction_sets.iter().zip(&lanes) {
            for (precision, tolerance) in [(Precision::F64, in_f64), (Precision::F32, 1e-4)] {
                let found = after(0.004, &Device { cpu: cpu.clone(), precision, ..widest.clone() });
                let distance = distance(&reference, &found);
                if distance.is_nan() || distance >= tolerance {
                    failures.push(format!("{}, {lanes} lanes, {precision:?}: {distance:e}", pairing.name()));
                }
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn muscl_agrees_with_the_cpu_on_the_smallest_gpu() {
    let cpu = device(Backend::Cpu, Precision::F64);
    // WebGPU's default limits, and bindings that hold ten moments in 12 planes.
    let adapter = Adapter::private(Precision::F64).restricted(12 * 16 * 7 * 80);
    let small = Device { gpu: Some(adapter.open().unwrap()), ..cpu.clone() };
    let choices = Limiter::ALL.map(|limiter| SchemeChoice::Muscl { limiter });
    for &closure in ClosureKind::ALL {
        for choice in choices.into_iter().chain([SchemeChoice::FirstOrder]) {
            let pairing = Pairing::new(choice, closure, &[13, 7, 19]);
            let [a, b] =
                [&cpu, &small].map(|device| step(&mut pairing.random(false, device), 0.01, device).unwrap());
            assert!(distance(&a, &b) < 1e-11, "{}: {}", pairing.name(), distance(&a, &b));
        }
    }
}

#[test]
fn a_step_far_too_long_keeps_mass_and_leaves_no_density_negative() {
    let central = SchemeChoice::Muscl { limiter: Limiter::MonotonizedCentral };
    let galerkin = |degree, mesh| SchemeChoice::Galerkin { degree, mesh };
    let sharp = [
        (TEN_MOMENTS, SchemeChoice::Hancock),
        (ClosureKind::Monokinetic, galerkin(1, Mesh::Cells)),
        (TEN_MOMENTS, galerkin(2, Mesh::Cells)),
        (ClosureKind::IsotropicGaussian, galerkin(1, Mesh::Triangles)),
    ];
    for backend in [Backend::Cpu, Backend::Gpu] {
        let device = device(backend, Precision::F32);
        for (closure, choice) in ClosureKind::ALL.iter().map(|&closure| (closure, central)).chain(sharp) {
            let pairing = Pairing::new(choice, closure, &[40, 30]);
            let mut population = pairing.random(true, &device);
            let [before, after] = [0.0, 0.5].map(|length| {
                let states = step(&mut population, length, &device).unwrap();
                let densities = || states.iter().step_by(pairing.discretization.moments());
                assert!(densities().all(|&n| n >= 0.0), "{} on {backend:?}", pairing.name());
                densities().sum::<f64>()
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
        let mut population = Pairing::new(MINMOD, TEN_MOMENTS, &[9, 30]).random(true, &device);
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
    let device = Device { gpu: Some(gpu.clone()), ..device(Backend::Cpu, Precision::F32) };
    let mut population =
        Pairing::new(SchemeChoice::FirstOrder, ClosureKind::Monokinetic, &[8]).random(true, &device);
    gpu.lose();
    let error = step(&mut population, 0.01, &device).unwrap_err();
    assert!(error.kind() == crate::ErrorKind::Run && error.to_string().contains("GPU"), "{error}");
}

#[test]
fn no_kernel_of_any_scheme_depends_on_the_size_of_the_grid() {
    for dims in 1..=3 {
        let sources = |cells: [usize; 3]| {
            let of_pairing = |Pairing { scheme, discretization }| {
                let shaders = scheme.shaders(
                    &Discretization { inflow: [true; 3], ..discretization },
                    &Facts::typical(),
                    Precision::F32,
                );
                shaders.unwrap().into_iter().map(|shader| shader.source)
            };
            Vec::from_iter(Pairing::every(Grid::unit(&cells[..dims])).into_iter().flat_map(of_pairing))
        };
        // In 3D the second grid takes several slabs.
        let (small, large) = (sources([2, 5, 3]), sources([700, 96, 330]));
        assert!(small.len() > 3 * SchemeChoice::VARIANTS.len() && small == large);
    }
}

/// The bytes for each cell that ten moments in f32 on `side`³ cells hold, and that a step moves. Both are counted from
/// the commands that the kernels give a typical GPU.
fn counted_bytes(side: usize) -> (f64, f64, Pairing) {
    const STATE: usize = 40;
    const GAS_FRAMES: f64 = 24.0;
    let mut pairing = Pairing::new(MINMOD, TEN_MOMENTS, &[side; 3]);
    pairing.discretization.gas = Grid::unit(&[side.min(128); 3]);
    let Pairing { scheme, discretization } = &pairing;
    let gpu = Adapter::dry_run(Facts::typical());
    let device = Device { gpu: Some(gpu.clone()), ..device(Backend::Cpu, Precision::F32) };
    let (kernels, setup) = gpu.record(|| scheme.gpu_kernels(discretization, &gpu, &device));
    let mut kernels = kernels.unwrap();
    let cells = discretization.grid.count();
    let mut moved = 0.0;
    for slot in 0..3 {
        let parameters = scheme.parameters(UNITS, 0.0);
        let sweep = Sweep { slot, parameters: parameters.as_ref(), ..Sweep::of_drag(None) };
        let (swept, commands) = gpu.record(|| kernels.sweep(sweep));
        swept.unwrap();
        let mut threads = 0;
        for command in commands {
            match command {
                GpuCommand::Dispatch { groups, workgroup_threads, .. } => {
                    threads += groups * workgroup_threads
                }
                GpuCommand::Copy { bytes } => moved += 2.0 * bytes as f64,
                other => panic!("a sweep gave {other:?}"),
            }
        }
        // Every thread reads a state, and every cell is written once. The outer sweeps take turns to read the gas.
        assert!(threads > cells);
        moved += ((threads + cells) * STATE) as f64;
        if slot != 1 {
            moved += 0.5 * GAS_FRAMES * threads as f64 * discretization.gas.count() as f64 / cells as f64;
        }
    }
    (GpuCommand::allocated(&setup) as f64 / cells as f64, moved / cells as f64, pairing)
}

#[test]
fn ten_moments_at_512_cubed_take_at_most_56_bytes_a_cell() {
    let (held, _, Pairing { scheme, discretization }) = counted_bytes(512);
    assert!((40.0..=56.0).contains(&held), "{held}");
    let device =
        Device { gpu: Some(Adapter::dry_run(Facts::typical())), ..device(Backend::Cpu, Precision::F32) };
    let planned = scheme.memory(&discretization, &device).unwrap().gpu / discretization.grid.count() as f64;
    assert!((planned / held - 1.0).abs() < 1e-4, "{planned} against {held}");
}

#[test]
fn ten_moments_at_1024_cubed_take_at_most_50_gibibytes() {
    let (held, ..) = counted_bytes(1024);
    assert!((40.0..=50.0).contains(&held), "{held}");
}

/// Three steps on a GPU. Returns the states with the mass that has left, and the
/// threads of the sweeps' workgroups in the first step and in the last.
fn with_tuning(scheme: Arc<dyn Scheme>, tunes: bool) -> (Vec<f64>, [BTreeSet<usize>; 2]) {
    let gpu = device(Backend::Gpu, Precision::F32).gpu.unwrap();
    let device = Device { gpu: Some(gpu.clone()), slabs: Some(2), ..device(Backend::Cpu, Precision::F32) };
    let grid = Grid {
        boundary: [Ends::both(Boundary::Outflow), Ends::PERIODIC, Ends::PERIODIC],
        ..Grid::unit(&[45, 70])
    };
    let discretization = Discretization::plain(grid, ClosureKind::Monokinetic, scheme.facts());
    let mut population = Pairing { scheme, discretization }.random(false, &device);
    if tunes {
        population.tune();
    }
    let mut states = Vec::new();
    let threads = [(); 3].map(|()| {
        let ((), commands) = gpu.record(|| states = step(&mut population, 0.005, &device).unwrap());
        let of_sweep = |command| match command {
            GpuCommand::Dispatch { kernel, workgroup_threads, .. } if kernel.starts_with("sweep") => {
                Some(workgroup_threads)
            }
            _ => None,
        };
        BTreeSet::from_iter(commands.into_iter().filter_map(of_sweep))
    });
    states.push(population.crossed_mass().unwrap().mass_out());
    let [first, _, last] = threads;
    (states, [first, last])
}

#[test]
fn tuning_tries_every_tile_and_changes_no_bit() {
    let scheme = Pairing::new(SchemeChoice::Hancock, ClosureKind::Monokinetic, &[45, 70]).scheme;
    let (plain, [threads, _]) = with_tuning(Arc::clone(&scheme), false);
    assert_eq!(threads, [256].into());
    let (tuned, [tried, kept]) = with_tuning(scheme, true);
    assert!(tried == [256, 320, 512].into() && kept.len() <= 2, "{tried:?}, then {kept:?}");
    assert!(tuned == plain && plain[plain.len() - 1] > 0.0);
}

#[test]
fn a_gpu_step_of_ten_moments_moves_at_most_330_bytes_a_cell() {
    for side in [64, 96, 128, 160, 256, 384, 512] {
        let (_, moved, Pairing { scheme, discretization }) = counted_bytes(side);
        println!("{side}: {moved:.0}");
        assert!((240.0..=330.0).contains(&moved), "{side}: {moved}");
        // `motes bench` gives this estimate.
        let estimate =
            scheme.bytes_moved(&discretization, Some(&Facts::typical()), Precision::F32, None).unwrap();
        assert!((estimate / moved - 1.0).abs() < 0.01, "{side}: {estimate} against {moved}");
    }
}
