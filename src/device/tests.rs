//! The CPU kernels of tracked particles, the kinetic model and turbulence, on each instruction set of this processor.

use super::{Backend, Device, Options};
use crate::grid::Precision;
use crate::{Case, Simulation};

/// Runs `case` on each instruction set, and holds what `observe` reads to the first set's values. The `tolerances`, for
/// f32 and f64, are relative to the largest of those.
fn agrees_on_each_instruction_set(
    case: &str,
    tolerances: [f64; 2],
    observe: fn(&mut Simulation) -> Vec<f64>,
) {
    let case = Case::parse(case, &[]).unwrap();
    for (precision, tolerance) in [Precision::F32, Precision::F64].into_iter().zip(tolerances) {
        let best = Device::open(&Options { backend: Backend::Cpu, precision, ..Options::default() }).unwrap();
        let run = |cpu| {
            let mut simulation = Simulation::prepare(&case, Device { cpu, ..best.clone() }).unwrap();
            let before = observe(&mut simulation);
            simulation.advance_to(case.end()).unwrap();
            let after = observe(&mut simulation);
            assert!(after != before, "nothing has moved");
            after
        };
        let results: Vec<_> = best.cpu.instruction_sets().into_iter().map(run).collect();
        let largest = results[0].iter().fold(0.0, |most, value| value.abs().max(most));
        for (set, result) in results.iter().enumerate() {
            let distances = result.iter().zip(&results[0]).map(|(a, b)| (a - b).abs());
            let distance = distances.max_by(f64::total_cmp).unwrap();
            assert!(distance <= tolerance * largest, "{precision:?}, set {set}: {distance:e} of {largest:e}");
        }
    }
}

/// These kernels fuse no multiplication with an addition, so every bit agrees.
#[test]
fn tracked_particles_agree_on_each_instruction_set() {
    // The step is longer than τ, so the gas is looked up twice.
    let case = r#"(domain: (cells: [7, 6, 5], size: [1, 1, 1], boundary: [Periodic, Wall, Outflow]),
        gravity: [0, -1, 0.5], time: (end: 0.3),
        carrier: Formula(u: "sin(2*pi*y)", v: "cos(2*pi*x) - z", w: "0.5 + sin(2*pi*x)"),
        particles: {"p": (model: Lagrangian(count: 1001), drag: Tau(0.02))})"#;
    agrees_on_each_instruction_set(case, [0.0; 2], |simulation| {
        ["n", "u", "v", "w"].iter().flat_map(|field| simulation.field("p", field).unwrap().values).collect()
    });
}

/// Only some instruction sets fuse multiplications with additions, so the last bits differ.
#[test]
fn the_kinetic_model_agrees_on_each_instruction_set() {
    let case = r#"(domain: (cells: [19, 5], size: [1, 1], boundary: [Wall, Wall]), gravity: [1, -10],
        time: (end: 0.004), carrier: NavierStokes(viscosity: 1, loading: 2),
        particles: {"p": (model: Kinetic(velocity_cells: 12), drag: Tau(0.01),
            initial: Formula(n: "0.1 + (x < 0.5)", u: "y"))})"#;
    agrees_on_each_instruction_set(case, [1e-5, 1e-12], |simulation| {
        simulation.distribution("p").unwrap().values
    });
}

/// These kernels fuse nothing either.
#[test]
fn turbulence_agrees_on_each_instruction_set() {
    let case = "(domain: (cells: [1, 1, 1], size: [6, 6, 6]), particles: {}, time: (end: 0.3),
        carrier: Turbulence(cells: 18, viscosity: 0.05, dissipation: 0.1, energy: 0.5, band: [1, 3], spin_up: 0))";
    agrees_on_each_instruction_set(case, [0.0; 2], |simulation| {
        let grid = crate::grid::Grid::unit(&[18; 3]);
        simulation.carrier().velocity(&grid, 0..grid.count()).unwrap()
    });
}
