//! What `--backend auto` takes where a GPU may well be slower than the CPU.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::state::SimulationState;
use crate::case::Case;
use crate::device::gpu::Facts;
use crate::device::{Backend, Device, Options, Ranks};
use crate::error::Result;
use crate::grid::Precision;
use crate::text;

/// The cells on each axis of the case that is timed.
const CELLS: usize = 96;
/// The CPU must be this many times as fast to be taken, since a GPU gains on larger grids.
const CLEARLY_FASTER: f64 = 1.25;

/// Opens the device of `options` as one of `ranks`. A run that is resumed gives the back end that `saved` it.
pub fn open_device(options: &Options, ranks: Ranks, saved: Option<Backend>) -> Result<Device> {
    let mut device = Device::open_among(options, ranks)?;
    if options.backend != Backend::Auto {
        return Ok(device);
    }
    let reason = match (device.gpu.as_ref().map(|gpu| gpu.facts()), saved) {
        (Some(_), Some(Backend::Cpu)) => {
            Some("they saved this run. --backend gpu moves it to the GPU".into())
        }
        (Some(facts), None) if is_in_doubt(facts, device.precision) => timed_once(&device, facts),
        _ => None,
    };
    // All ranks must round alike, so the leader decides.
    if let Some(reason) = device.ranks.leaders(|| Ok(reason))? {
        (device.gpu, device.fallback) = (None, Some(reason));
    }
    Ok(device)
}

/// An integrated GPU may be weak, and most cards compute f64 at a small fraction of their speed.
fn is_in_doubt(facts: &Facts, precision: Precision) -> bool {
    facts.kind != wgpu::DeviceType::DiscreteGpu || precision == Precision::F64
}

/// Why the CPU is better, if it is. A process keeps to its first answer.
fn timed_once(device: &Device, facts: &Facts) -> Option<String> {
    static ANSWERS: Mutex<BTreeMap<String, Option<String>>> = Mutex::new(BTreeMap::new());
    let question = format!("{} {:?} {:?} {}", facts.name, facts.api, device.precision, device.cpu.threads());
    let mut answers = ANSWERS.lock().unwrap_or_else(PoisonError::into_inner);
    answers.entry(question).or_insert_with(|| why_not_gpu(&facts.name, seconds_a_step(device, CELLS))).clone()
}

fn why_not_gpu(name: &str, seconds: [Result<f64>; 2]) -> Option<String> {
    match seconds {
        [Ok(cpu), Ok(gpu)] => (gpu > CLEARLY_FASTER * cpu).then(|| {
            let ratio = text::number(gpu / cpu, 2);
            format!("in a short timing they were {ratio} times as fast as \"{name}\". --backend gpu takes that anyway")
        }),
        [Ok(_), Err(error)] => Some(format!("\"{name}\" failed a short timing: {error}")),
        [Err(_), _] => None,
    }
}

/// The seconds of a step of the default scheme on `cells`³, with the CPU kernels and with the GPU's.
fn seconds_a_step(device: &Device, cells: usize) -> [Result<f64>; 2] {
    let step = 0.5 / cells as f64;
    let text = format!(
        r#"(domain: (cells: [{cells}, {cells}, {cells}], size: [1, 1, 1]), time: (end: 1, step: {step:e}),
        particles: {{"p": (model: AnisotropicGaussian, initial: Formula(n: "2 + sin(2*pi*x)", u: "1", e: "0.01"))}})"#
    );
    [None, device.gpu.clone()].map(|gpu| {
        let alone = Device { gpu, slabs: None, ranks: Ranks::default(), ..device.clone() };
        device.cpu.install(|| {
            let mut state = SimulationState::new(&Case::parse(&text, &[])?, &alone, &BTreeMap::new())?;
            let mut seconds_to =
                |steps: f64| state.advance(steps * step, &mut |_| true).map(|_| state.populations[0].seconds);
            // The first steps wake the device up.
            let before = seconds_to(2.0)?;
            Ok((seconds_to(8.0)? - before) / 6.0)
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn only_a_clearly_faster_cpu_or_a_failure_passes_a_gpu_by() {
        let integrated = Facts { kind: wgpu::DeviceType::IntegratedGpu, ..Facts::typical() };
        assert!(is_in_doubt(&integrated, Precision::F32) && is_in_doubt(&Facts::typical(), Precision::F64));
        assert!(!is_in_doubt(&Facts::typical(), Precision::F32));
        assert!(why_not_gpu("Iris", [Ok(1.0), Ok(3.0)]).unwrap().contains("3 times as fast as \"Iris\""));
        assert!(why_not_gpu("Iris", [Ok(1.0), Err(Error::run("lost"))]).unwrap().contains("lost"));
        assert_eq!(why_not_gpu("Iris", [Ok(1.0), Ok(1.2)]), None);
    }

    #[test]
    fn the_timed_case_runs_on_both_back_ends() {
        let device = Device::open(&Options { backend: Backend::Gpu, ..Options::default() }).unwrap();
        assert!(seconds_a_step(&device, 8).map(Result::unwrap).iter().all(|seconds| seconds.is_normal()));
    }
}
