//! The contents of `summary.json`.

use serde::Serialize;
use serde_json::json;

use super::{Simulation, Status};
use crate::error::Result;

/// A checkpoint that is on the disk.
#[derive(Debug, Clone, Serialize)]
pub struct Saved {
    /// Within the folder.
    pub file: String,
    /// That which everything had reached.
    pub time: f64,
    /// Spent writing it, if this process did.
    pub seconds: f64,
}

/// A run that goes on has no `outcome`.
pub fn summary(
    simulation: &mut Simulation,
    outcome: Option<&Result<Status>>,
    time: f64,
    wall_seconds: f64,
    saved: Option<&Saved>,
) -> serde_json::Value {
    let warnings: Vec<String> = simulation.warnings().map(String::from).collect();
    let Simulation { device, state, .. } = simulation;
    let (steps, seconds) = match state.fluid().map(|fluid| fluid.seconds) {
        Some(seconds) => (state.riders[0].steps, seconds),
        None => (state.carrier.steps(), state.carrier_seconds),
    };
    let particles = state.riders.iter().map(|rider| {
        let updates = rider.spec.updates() as f64 * rider.steps as f64;
        let entry = json!({
            "steps": rider.steps,
            "seconds": rider.seconds,
            "updates_per_second": if rider.seconds > 0.0 { updates / rider.seconds } else { 0.0 },
            "bytes": rider.population.bytes(),
            "clamps": rider.population.clamps(),
        });
        (rider.name.clone(), entry)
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
    }));
    if let Some(Err(error)) = outcome {
        summary["error"] = error.to_string().into();
    }
    summary
}
