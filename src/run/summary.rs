//! The contents of `summary.json`.

use serde::Serialize;
use serde_json::json;

use super::checkpoints::{Overheads, SavedCheckpoint};
use crate::error::Result;
use crate::simulation::Simulation;

/// How a run has ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Finished,
    Interrupted,
    Failed,
}

/// The summary of a run that has reached `time`. A run that goes on has no `outcome`.
pub fn summary(
    simulation: &mut Simulation,
    outcome: Option<&Result<Status>>,
    time: f64,
    (wall_seconds, overheads): (f64, Overheads),
    saved: Option<&SavedCheckpoint>,
) -> serde_json::Value {
    let warnings: Vec<String> = simulation.warnings().map(String::from).collect();
    let Simulation { device, state, .. } = simulation;
    // A kinetic population steps its own fluid.
    let (steps, seconds) = match state.fluid().map(|fluid| fluid.seconds) {
        Some(seconds) => (state.populations[0].steps, seconds),
        None => (state.carrier.steps(), state.carrier_seconds),
    };
    let stepping = state.carrier_seconds + state.populations.iter().map(|one| one.seconds).sum::<f64>();
    let mut outside = json!(overheads);
    outside["seconds"] = (wall_seconds - stepping).into();
    let particles = state.populations.iter().map(|population| {
        let updates = population.spec.updates() as f64 * population.steps as f64;
        let mut entry = json!({
            "steps": population.steps,
            "seconds": population.seconds,
            "updates_per_second": if population.seconds > 0.0 { updates / population.seconds } else { 0.0 },
            "bytes": population.solver.bytes(),
            "clamps": population.solver.clamps(),
        });
        if let Some(failure) = &population.failure {
            entry["error"] = failure.words.as_str().into();
        }
        (population.name.clone(), entry)
    });
    let mut summary = device.labelled(json!({
        "status": outcome.map(|outcome| outcome.clone().unwrap_or(Status::Failed)),
        "ranks": device.ranks.partition.ranks,
        "time": time,
        "wall_seconds": wall_seconds,
        "carrier": {"steps": steps, "seconds": seconds},
        "warnings": warnings,
        "particles": particles.collect::<serde_json::Map<_, _>>(),
        "checkpoint": saved,
        "outside_stepping": outside,
        "bytes_read_back": device.gpu.as_ref().map_or(0, |gpu| gpu.bytes_read()),
    }));
    if let Some(Err(error)) = outcome {
        summary["error"] = error.to_string().into();
    }
    summary
}
