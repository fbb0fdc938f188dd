//! Signs that a population's results are not what its case meant. `docs/outputs.md` lists the warnings.
//!
//! Over several ranks only the leader's statistics are whole, so no call to the solver may depend on what is found.

use serde::{Deserialize, Serialize};

use super::rounding;
use crate::error::Result;
use crate::grid::{Boundary, Precision, Side};
use crate::physics::ClosureKind;
use crate::solver::{Method, Population, PopulationSpec};
use crate::stats::{Statistics, doubts};
use crate::text::{number, percent};

/// The part of the mass that may enter by an `Outflow` without a warning.
const REFILLED: f64 = 1e-3;
/// The part of the mass that may stick to a `Wall` without a warning.
const STUCK: f64 = 0.01;
/// A layer on an inflow's side is still entering if it moves inwards at this part of its rms speed.
const ENTERING: f64 = 0.1;
/// The hybrid model is pressureless while its variance is under this, in scaled units.
const PRESSURELESS: f64 = 1e-4;
/// A step is cut if it is under this part of what it could be. Steps that are only evened out never are.
const CUT: f64 = 0.5;
/// The whole steps that cut ones must add up to, so that a slow start from rest is no matter.
const LEAST_CUT: f64 = 4.0;

/// What the checks of one population remember.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Health {
    /// The mass at time 0, once there have been statistics.
    pub start_mass: Option<f64>,
    /// The most mass of any statistics.
    most_mass: f64,
    /// What [`piled_at_walls`] gave at time 0.
    piled_at_start: [f64; 6],
    /// The sums of each step over the longest that it could have been: of all steps, and of the cut ones.
    progress: f64,
    cut_progress: f64,
}

/// A population that has just given its statistics.
pub struct Observed<'a> {
    pub spec: &'a PopulationSpec,
    pub solver: &'a mut dyn Population,
    pub statistics: &'a Statistics,
    pub precision: Precision,
    pub time: f64,
    pub steps: u64,
}

impl Health {
    /// Counts a `step` that could have been `allowed` long, and warns if most of the way has been made in cut steps.
    ///
    /// A moment scheme's numerical diffusion depends on its Courant number, so short steps give other results on the
    /// same grid. Those of tracked particles and the kinetic model only converge.
    pub fn count_step(&mut self, spec: &PopulationSpec, step: f64, allowed: f64) -> Option<String> {
        if !matches!(spec.method, Method::Moments { .. }) || step == 0.0 {
            return None;
        }
        let part = (step / allowed).min(1.0);
        self.progress += part;
        if part >= CUT {
            return None;
        }
        self.cut_progress += part;
        (self.cut_progress > LEAST_CUT.max(0.5 * self.progress)).then(|| {
            format!(
                "outputs cut its steps to {} of what they could be, which changes the scheme's diffusion and so the \
                 results. Keep outputs {} or more apart, or give the runs that you compare the same outputs",
                percent(part),
                number(allowed, 2)
            )
        })
    }

    /// The subject and words of each warning that follows from the statistics.
    pub fn check(&mut self, mut observed: Observed) -> Result<Vec<(&'static str, String)>> {
        let stuck = self.stuck_to_wall(&mut observed)?;
        let Observed { spec, statistics, precision, time, steps, .. } = observed;
        let Statistics { mass, mass_in, mass_out, clamps, .. } = *statistics;
        let start = *self.start_mass.get_or_insert(mass - mass_in + mass_out);
        self.most_mass = self.most_mass.max(mass).max(start);
        let drift = (mass - start - mass_in + mass_out).abs() / self.most_mass.max(mass_in);
        // Repairs come in bursts, so they are judged by their part of the whole run.
        let repairs = clamps as f64 / (steps.max(1) as f64 * spec.updates() as f64);
        let has_many_repairs = doubts::repairs(repairs * (time / spec.problem.end).min(1.0)).is_some();
        let found = [
            ("mass budget", doubts::mass_drift(drift)),
            ("outflow", self.refilled(spec, statistics, time)),
            ("wall", stuck),
            ("cold", clustered_when_cold(spec, time, steps)),
            ("repairs", doubts::repairs(repairs).filter(|_| has_many_repairs)),
            ("f32", rounding::doubt(spec, statistics, time, steps).filter(|_| precision == Precision::F32)),
        ];
        Ok(found.into_iter().filter_map(|(subject, words)| Some((subject, words?))).collect())
    }

    /// Warns of mass that has entered by `Outflow` sides that have no inflow.
    fn refilled(&self, spec: &PopulationSpec, statistics: &Statistics, time: f64) -> Option<String> {
        let entered = |side: &Side| statistics.crossed.entered[side.index()];
        let sides = || spec.sides_that_are(Boundary::Outflow).filter(|side| !has_inflow(spec, side));
        let part = sides().map(|side| entered(&side)).sum::<f64>() / self.most_mass;
        let worst = sides().max_by(|a, b| entered(a).total_cmp(&entered(b)))?;
        (part > REFILLED).then(|| {
            format!(
                "by t = {}, mass has entered by the `Outflow` at {}: {} of the most that the box has held. That \
                 boundary copies its last cell, so it refills the box where the velocity points inwards, and tracked \
                 particles never enter. Use `Open` to let nothing in",
                number(time, 4),
                worst.describe(),
                percent(part)
            )
        })
    }

    /// Warns of pressureless particles that have hit a `Wall` fast enough for others to bounce out of their cell.
    fn stuck_to_wall(&mut self, observed: &mut Observed) -> Result<Option<String>> {
        let spec = observed.spec;
        let (particles, can_be_hot) = match &spec.method {
            Method::Moments { closure: ClosureKind::Monokinetic, .. } => ("Monokinetic particles", false),
            Method::Moments { scheme, .. } if scheme.facts().is_hybrid => {
                ("The hybrid model's cold particles", true)
            }
            _ => return Ok(None),
        };
        let piled = piled_at_walls(spec, observed.solver)?;
        if observed.steps == 0 {
            self.piled_at_start = piled;
        }
        let speed = observed.solver.units().velocity;
        if can_be_hot && observed.statistics.variance > PRESSURELESS * speed * speed {
            return Ok(None);
        }
        let rebound = speed * spec.problem.drag.memory(observed.time);
        let gain = |side: &Side| piled[side.index()] - self.piled_at_start[side.index()];
        let mut walls = spec.sides_that_are(Boundary::Wall);
        let hit =
            walls.find(|side| gain(side) > STUCK && rebound > 0.5 * spec.problem.grid.spacing(side.axis));
        Ok(hit.map(|side| {
            format!(
                "by t = {}, {} of its mass has piled up on the `Wall` at {}. {particles} stick to a wall, \
                 where Gaussian and tracked ones bounce. Use a Gaussian closure if they should bounce, or `Sticky` if \
                 all should stick",
                number(observed.time, 4),
                percent(gain(&side)),
                side.describe()
            )
        }))
    }
}

/// Warns of a scheme that cannot carry a Gaussian closure whose variance is gone after each of its `steps`.
fn clustered_when_cold(spec: &PopulationSpec, time: f64, steps: u64) -> Option<String> {
    let Method::Moments { closure, scheme } = &spec.method else { return None };
    let is_cold = *closure != ClosureKind::Monokinetic && time > steps as f64 * spec.problem.drag.tau;
    (is_cold && scheme.facts().clusters_when_cold).then(|| {
        format!(
            "its τ is shorter than its steps, so drag keeps it cold. With a Gaussian closure, {} then makes false \
             clusters on any grid. Use `Hancock`, or `Monokinetic`",
            scheme.describe()
        )
    })
}

fn has_inflow(spec: &PopulationSpec, side: &Side) -> bool {
    spec.problem.inflows.iter().any(|one| (one.axis, one.end) == (side.axis, side.end))
}

/// For each `Wall`, the part of the mass by which the layer of cells on it exceeds twice the next: a δ-shock's.
fn piled_at_walls(spec: &PopulationSpec, solver: &mut dyn Population) -> Result<[f64; 6]> {
    let mut piled = [0.0; 6];
    let mut layers = Vec::new();
    let mut summed_along = None;
    for side in spec.sides_that_are(Boundary::Wall) {
        if summed_along.replace(side.axis) != Some(side.axis) {
            let mut boxes = [1; 3];
            boxes[side.axis] = spec.problem.grid.cells[side.axis];
            layers = solver.sum_boxes(boxes, true)?.contents;
        }
        let layer = |depth: usize| layers[if side.end == 0 { depth } else { layers.len() - 1 - depth }];
        let (first, mass) = (layer(0), layers.iter().map(|layer| f64::from(layer.n)).sum::<f64>());
        let inwards = [1.0, -1.0][side.end] * f64::from(first.velocity[side.axis]);
        let mean_square = first.velocity.iter().map(|u| u * u).sum::<f32>() + first.pressure / first.n;
        if !has_inflow(spec, &side) || inwards <= ENTERING * f64::from(mean_square).sqrt() {
            piled[side.index()] = (f64::from(first.n - 2.0 * layer(1).n) / mass).max(0.0);
        }
    }
    Ok(piled)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Backend, Case, Options, Simulation};

    #[test]
    fn a_budget_must_close_to_the_most_that_was_there_or_entered() {
        let text =
            r#"(domain: (cells: [4], size: [1]), particles: {"p": (model: Monokinetic)}, time: (end: 1))"#;
        let case = Case::parse(text, &[]).unwrap();
        let mut simulation =
            Simulation::new(&case, &Options { backend: Backend::Cpu, ..Options::default() }).unwrap();
        let plain = simulation.statistics("p").unwrap();
        // The mass at the start; the mass, what has entered and what has left later; and whether that is a drift.
        for (start, later, drifts) in [
            (1.0, [1.002, 0.0, 0.0], true),
            (1.0, [1e-9, 0.0, 0.9995], false),
            (1.0, [0.5, 0.0, 0.4], true),
            (0.0, [0.0, 0.0, 0.0], false),
            (0.0, [1.05, 100.0, 99.0], false),
            (0.0, [1.2, 100.0, 99.0], true),
        ] {
            let mut health = Health::default();
            let found = [[start, 0.0, 0.0], later].map(|[mass, mass_in, mass_out]| {
                let observed = Observed {
                    spec: &case.populations[0].spec,
                    solver: simulation.population(0),
                    statistics: &Statistics { mass, mass_in, mass_out, ..plain },
                    precision: Precision::F32,
                    time: 1.0,
                    steps: 1,
                };
                health.check(observed).unwrap().iter().any(|(subject, _)| *subject == "mass budget")
            });
            assert_eq!(found, [false, drifts], "{start}, {later:?}");
        }
    }
}
