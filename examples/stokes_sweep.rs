//! Segregation against the Stokes number in a frozen 2D flow: ten-moment closure beside tracked particles.
//!
//!     cargo run --release --example stokes_sweep

use motes::{Case, Options, Simulation};

const CASE: &str = r#"(
    domain: (cells: [128, 128], size: [3, 3]),
    carrier: Synthetic(rms: 0.1, kolmogorov_time: 0.36),
    particles: {
        "moments": (model: AnisotropicGaussian, drag: Stokes(1), cells: [256, 256]),
        "tracked": (model: Lagrangian(count: 500_000), drag: Stokes(1)),
    },
    time: (end: 4),
    output: (filter: [64, 64]),
)"#;

fn main() -> motes::Result<()> {
    println!("    St  moments  tracked");
    for stokes in [0.25, 0.5, 1.0, 2.0, 4.0, 8.0] {
        let drag = |name: &str| format!("particles.{name}.drag=Stokes({stokes})");
        let case = Case::parse(CASE, &[&drag("moments"), &drag("tracked")])?;
        let mut simulation = Simulation::new(&case, &Options::default())?;
        simulation.advance_to(case.end())?;
        let (moments, tracked) = (simulation.statistics("moments")?, simulation.statistics("tracked")?);
        println!("{stokes:>6} {:>8.3} {:>8.3}", moments.segregation, tracked.segregation);
    }
    Ok(())
}
