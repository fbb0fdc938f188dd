//! `motes bench`: the speed of each model and of the carrier, each on a solution that is then checked.

use std::time::Instant;

use clap::builder::PossibleValuesParser;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::{DeviceArguments, describe};
use crate::carrier::Spec;
use crate::case::Case;
use crate::device::Device;
use crate::device::gpu::{KernelTimes, Params, Shader, WORKGROUP};
use crate::error::{Error, Result};
use crate::simulation::Simulation;
use crate::stats::Statistics;
use crate::text;

const MODELS: [(&str, &str); 11] = [
    ("anisotropic", "AnisotropicGaussian, scheme: Muscl(limiter: Minmod)"),
    ("isotropic", "IsotropicGaussian, scheme: Muscl(limiter: Minmod)"),
    ("monokinetic", "Monokinetic, scheme: Muscl(limiter: Minmod)"),
    ("hancock", "AnisotropicGaussian, scheme: Hancock"),
    ("galerkin", "AnisotropicGaussian, scheme: Galerkin(degree: 1)"),
    ("suliciu", "Monokinetic, scheme: Suliciu(order: 2)"),
    ("bouchut", "Monokinetic, scheme: Bouchut(order: 2)"),
    ("hybrid", "Hybrid(gamma: 1.4), scheme: Suliciu(order: 2)"),
    ("explicit", "IsotropicGaussian, SUBGRID, scheme: LagrangeProjection(acoustics: Explicit)"),
    ("implicit", "IsotropicGaussian, SUBGRID, scheme: LagrangeProjection(acoustics: Implicit)"),
    ("tracked", "Lagrangian(count: COUNT)"),
];
const SUBGRID: &str = "subgrid: (stress: 0.01, time_scale: 1)";
const TAU: f64 = 0.5;
const DRIFT: f64 = 0.5;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    device: DeviceArguments,
    /// Cells on each axis [default: 128 on a hardware GPU, else 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(16..))]
    cells: Option<u16>,
    /// Time each benchmark for about this long
    #[arg(long, default_value_t = 2.0)]
    seconds: f64,
    /// Run only this benchmark. It may be repeated
    #[arg(long, value_name = "NAME", value_parser = names())]
    only: Vec<String>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

fn names() -> PossibleValuesParser {
    PossibleValuesParser::new(MODELS.iter().map(|model| model.0).chain(["kinetic", "carrier"]))
}

struct Timing {
    steps: u64,
    seconds: f64,
    profile: KernelTimes,
    /// The steps that `profile` covers.
    profiled_steps: u64,
}

/// The updates in a step, the bytes that each moves, and the time taken.
type Measured = (usize, f64, Timing);

pub fn bench(arguments: &Arguments) -> Result<()> {
    if !(arguments.seconds > 0.0 && arguments.seconds <= 3600.0) {
        return Err(Error::input("--seconds is out of range. Give more than 0, and 3600 at most"));
    }
    let device = arguments.device.open()?;
    let cells = arguments.cells.map_or(if device.has_hardware_gpu() { 128 } else { 64 }, usize::from);
    let wanted = |name: &str| arguments.only.is_empty() || arguments.only.iter().any(|only| only == name);
    let bandwidth = copy_bandwidth(&device)?;
    note!("{}", describe(&device, None));
    if !arguments.json {
        say!(
            "{cells}³ cells, or {cells}² × 32² if kinetic. Copy bandwidth: {} GB/s, read and written together.\n",
            text::number(bandwidth / 1e9, 3)
        );
        say!("{:<13}{:>11}{:>11}{:>15}", "", "updates/s", "ms a step", "of bandwidth");
    }

    let mut results = serde_json::Map::new();
    let mut report = |name: &str, (updates, bytes, timing): Measured| {
        let step = timing.seconds / timing.steps as f64;
        let rate = (updates as u64 * timing.steps) as f64 / timing.seconds;
        let fraction = rate * bytes / bandwidth;
        let kernels = timing
            .profile
            .into_iter()
            .map(|(kernel, seconds)| (kernel, seconds / timing.profiled_steps as f64));
        let kernels: KernelTimes = kernels.collect();
        if !arguments.json {
            say!("{name:<13}{rate:>11.2e}{:>11.2}{:>13.0} %", 1e3 * step, 100.0 * fraction);
            kernels.iter().for_each(|(kernel, seconds)| say!("  {kernel:<22}{:>11.2}", 1e3 * seconds));
        }
        let entry = json!({
            "updates_per_second": rate, "seconds_per_step": step, "steps": timing.steps,
            "bytes_per_update": bytes, "bandwidth_share": fraction, "kernel_seconds_per_step": kernels,
        });
        results.insert(name.into(), entry);
    };
    for (name, model) in MODELS.into_iter().filter(|model| wanted(model.0)) {
        let model = model.replace("COUNT", &(8 * cells.pow(3)).to_string()).replace("SUBGRID", SUBGRID);
        report(name, particles(&model, cells, arguments.seconds, &device).map_err(|error| error.at(name))?);
    }
    if wanted("kinetic") {
        report("kinetic", kinetic(cells, arguments.seconds, &device).map_err(|error| error.at("kinetic"))?);
    }
    if wanted("carrier") {
        report("carrier", carrier(cells, arguments.seconds, &device).map_err(|error| error.at("carrier"))?);
    }
    if arguments.json {
        let summary = device.labelled(json!({
            "cells": cells,
            "copy_bytes_per_second": bandwidth, "results": Value::Object(results),
        }));
        say!("{summary:#}");
    }
    Ok(())
}

/// Advances by `leg` at a time until `clock` has gained `seconds`, or the time is `last`. The first leg warms up,
/// and the last is profiled; neither is timed.
fn time(
    simulation: &mut Simulation,
    device: &Device,
    [leg, last]: [f64; 2],
    seconds: f64,
    clock: fn(&Simulation) -> (u64, f64),
) -> Result<Timing> {
    simulation.advance_to(0.1 * leg)?;
    let start = clock(simulation);
    let mut end = start;
    while end.1 - start.1 < seconds && (end.0 == start.0 || simulation.time() < last) {
        simulation.advance_to(simulation.time() + leg)?;
        end = clock(simulation);
    }
    let profile = device
        .gpu
        .as_ref()
        .map(|gpu| gpu.profile(|| simulation.advance_to(simulation.time() + 0.25 * leg)))
        .transpose()?;
    Ok(Timing {
        steps: end.0 - start.0,
        seconds: end.1 - start.1,
        profile: profile.unwrap_or_default(),
        profiled_steps: clock(simulation).0 - end.0,
    })
}

fn verify(what: &str, value: f64, exact: f64, tolerance: f64) -> Result<()> {
    if (value / exact - 1.0).abs() <= tolerance {
        return Ok(());
    }
    Err(Error::run(format!(
        "the benchmark's {what} is {value:e} and should be {exact:e}, so no rate is given. Check the driver"
    )))
}

/// A warm cloud with a density wave along the diagonal, in a gas that drifts along x and swirls in y and z.
fn particles(model: &str, cells: usize, seconds: f64, device: &Device) -> Result<Measured> {
    let warmth = if model.starts_with("Monokinetic") { "" } else { r#", e: "0.01""# };
    let text = format!(
        r#"(domain: (cells: [{cells}, {cells}, {cells}], size: [1, 1, 1]), time: (end: 1), output: (fields: (formats: [])),
        carrier: Formula(u: "{DRIFT}", v: "0.3*sin(2*pi*(x + z))", w: "0.3*sin(2*pi*(x + y))", cells: {}),
        particles: {{"p": (model: {model}, drag: Tau({TAU}), initial: Formula(n: "1 + 0.5*sin(2*pi*(x + y + z))"{warmth}))}})"#,
        cells.min(128)
    );
    let case = Case::parse(&text, &[])?;
    let mut simulation = Simulation::prepare(&case, device.clone())?;
    let before = simulation.statistics("p")?;
    // As in a long run. The first two steps try the tiles, and are not timed.
    if device.has_hardware_gpu() {
        simulation.population(0).tune();
    }
    // About sixteen steps a leg, so that the half drag that ends each one weighs as it does in a run.
    let timing = time(&mut simulation, device, [11.0 / cells as f64, 1.0], seconds, |simulation| {
        simulation.work(Some(0))
    })?;
    // Drag at the faces is exact only to first order in Δx/τ.
    let tolerance = if model.contains(SUBGRID) { 8.0 / cells as f64 } else { 1e-4 };
    verify_particles(&before, &simulation.statistics("p")?, simulation.time(), tolerance)?;
    let spec = &case.populations[0].spec;
    Ok((spec.updates(), spec.bytes_moved(device, &case.carrier.stored_grid())?, timing))
}

fn verify_particles(before: &Statistics, after: &Statistics, time: f64, tolerance: f64) -> Result<()> {
    verify("mass", after.mass, before.mass, 1e-5)?;
    let slip = (before.momentum[0] / before.mass - DRIFT) * (-time / TAU).exp();
    verify("mean velocity", after.momentum[0] / after.mass, DRIFT + slip, tolerance)?;
    // Drag alone would leave the density as it was.
    if before.n_max == after.n_max && before.n_min == after.n_min {
        return Err(Error::run(
            "the benchmark's density did not move, so no rate is given. Check the driver",
        ));
    }
    Ok(())
}

/// A dam that breaks under gravity, on `cells`² × 32² cells of phase space. The time includes the fluid's.
fn kinetic(cells: usize, seconds: f64, device: &Device) -> Result<Measured> {
    let text = format!(
        r#"(domain: (cells: [{cells}, {cells}], size: [1, 1], boundary: [Wall, Wall]), gravity: [0, -10], time: (end: 1),
        carrier: NavierStokes(viscosity: 1, loading: 2), output: (fields: (formats: [])),
        particles: {{"p": (model: Kinetic(), drag: Tau(1e-5), initial: Formula(n: "0.1 + (x < 0.5)"))}})"#
    );
    let case = Case::parse(&text, &[])?;
    let mut simulation = Simulation::prepare(&case, device.clone())?;
    let before = simulation.statistics("p")?;
    // Twelve steps a leg and 500 at most, since in f32 rounding moves the mass by up to 5e-9 in each.
    let times = [0.4, 16.0].map(|time| time / cells as f64);
    let timing = time(&mut simulation, device, times, seconds, |simulation| simulation.work(Some(0)))?;
    let after = simulation.statistics("p")?;
    verify("mass", after.mass, before.mass, 1e-5)?;
    // Without the Fokker–Planck sweeps it would be of order t, and without transport only rounding.
    let distance = after.equilibrium_distance.unwrap_or(f64::NAN);
    verify("logarithm of the distance to equilibrium", distance.log10(), -4.0, 0.25)?;
    let spec = &case.populations[0].spec;
    Ok((spec.updates(), spec.bytes_moved(device, &case.carrier.stored_grid())?, timing))
}

/// Decaying turbulence, whose energy must fall by what it dissipates.
fn carrier(cells: usize, seconds: f64, device: &Device) -> Result<Measured> {
    let viscosity = 0.05 / cells as f64;
    let text = format!(
        "(domain: (cells: [1, 1, 1], size: [6, 6, 6]), particles: {{}}, time: (end: 1), output: (fields: (formats: [])),
        carrier: Turbulence(cells: {cells}, viscosity: {viscosity:e}, dissipation: 0, energy: 0.5, band: [1, 3]))"
    );
    let case = Case::parse(&text, &[])?;
    let mut simulation = Simulation::prepare(&case, device.clone())?;
    let timing = time(&mut simulation, device, [8.0 / cells as f64, 1.0], seconds, |simulation| {
        simulation.work(None)
    })?;
    let sums = |simulation: &mut Simulation| -> Result<[f64; 2]> {
        Ok(simulation
            .carrier()
            .shells()?
            .iter()
            .fold([0.0; 2], |sums, shell| [sums[0] + shell.energy, sums[1] + shell.enstrophy]))
    };
    let before = sums(&mut simulation)?;
    let interval = 1.0 / cells as f64;
    for _ in 0..4 {
        simulation.advance_to(simulation.time() + 0.25 * interval)?;
    }
    let after = sums(&mut simulation)?;
    verify("loss of energy", before[0] - after[0], viscosity * (before[1] + after[1]) * interval, 0.05)?;
    let Spec::Turbulence(spec) = &case.carrier else { unreachable!("the case above is turbulence") };
    Ok((spec.grid.count(), spec.bytes_moved(device), timing))
}

/// Bytes read and written each second by a plain copy too large for the caches: the best of a few.
fn copy_bandwidth(device: &Device) -> Result<f64> {
    const COPIES: usize = 4;
    let bytes = device.gpu.as_ref().map_or(usize::MAX, |gpu| gpu.facts().binding).min(256 << 20);
    let best = |copy: &mut dyn FnMut() -> Result<()>| {
        let mut rate = |_| -> Result<f64> {
            let start = Instant::now();
            copy().map(|()| (2 * COPIES * bytes) as f64 / start.elapsed().as_secs_f64())
        };
        (0..3).map(&mut rate).try_fold(0.0, |best, rate| Ok(rate?.max(best)))
    };
    let Some(gpu) = &device.gpu else {
        let (from, mut to) = (vec![1u8; bytes], vec![0u8; bytes]);
        let mut copy = || {
            to.par_chunks_mut(1 << 20)
                .zip(from.par_chunks(1 << 20))
                .for_each(|(to, from)| to.copy_from_slice(from))
        };
        return best(&mut || {
            device.cpu.install(|| (0..COPIES).for_each(|_| copy()));
            Ok(())
        });
    };
    let kernel =
        gpu.kernel(&Shader::new("copy", device.precision).include(include_str!("../../shaders/copy.wgsl")))?;
    let from = gpu.buffer("a copy", bytes)?;
    let to = gpu.buffer("a copy", bytes)?;
    let count = bytes / 16;
    best(&mut || {
        let params = Params::new().count("count", count);
        (0..COPIES)
            .try_for_each(|_| gpu.dispatch(&kernel, &params, &[&from, &to], count.div_ceil(WORKGROUP)))?;
        gpu.read(&to, 0, &mut [0; 4])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kernels_that_did_not_run_get_no_rate() {
        let before = Statistics {
            mass: 1.0,
            n_min: 0.5,
            n_max: 1.5,
            segregation: 1.1,
            total_energy: 0.0,
            internal_energy: 0.0,
            momentum: [0.0; 3],
            clamps: 0,
            equilibrium_distance: None,
            mass_in: 0.0,
            mass_out: 0.0,
            crossed: Default::default(),
            variance: 0.0,
        };
        let dragged = Statistics { momentum: [0.43233, 0.0, 0.0], ..before };
        let moved = Statistics { n_max: 1.7, ..dragged };
        assert!(verify_particles(&before, &moved, 1.0, 1e-4).is_ok());
        for after in [before, dragged, Statistics { mass: f64::NAN, ..moved }] {
            assert!(verify_particles(&before, &after, 1.0, 1e-4).is_err());
        }
    }
}
