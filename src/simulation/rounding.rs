//! Whether a flow is too fast and cold for f32. Velocities round relative to the speed of the whole stream, and it is
//! their differences that shape the density.

use crate::grid::AXES;
use crate::physics::ClosureKind;
use crate::solver::{Method, PopulationSpec};
use crate::stats::Statistics;
use crate::text::number;

const EPSILON: f64 = f32::EPSILON as f64;
/// The cells by which rounding may misplace particles. A sharp stripe that spreads so far loses about 4 % of its
/// segregation.
const MOST_CELLS: f64 = 0.7;
/// A variance of more than this many floors is the flow's own.
const WARM: f64 = 10.0;
/// The error in velocity that does not matter, as a part of the differences within the population.
const SLIGHT: f64 = 0.05;

/// The warning for a population in f32 that has reached `time` in `steps`, if it needs one.
pub fn doubt(spec: &PopulationSpec, statistics: &Statistics, time: f64, steps: u64) -> Option<String> {
    if statistics.mass <= 0.0 || steps == 0 || matches!(spec.method, Method::Kinetic(_)) {
        return None;
    }
    let grid = &spec.problem.grid;
    let mean = statistics.momentum.map(|momentum| momentum / statistics.mass);
    let cells = |axis: usize| {
        let spread = spread_by_floor(spec, statistics, mean[axis], time);
        spread.max(drift_by_rounding(spec, statistics, mean, axis, time, steps)) / grid.spacing(axis)
    };
    let axis = grid.active_axes().max_by(|a, b| cells(*a).total_cmp(&cells(*b)))?;
    (cells(axis) > MOST_CELLS).then(|| {
        format!(
            "it is too fast and cold for f32: at a speed of {}, rounding may have moved particles by {} cells along {} \
             by t = {}. Use --precision f64, or a frame that moves with the stream",
            number((2.0 * statistics.total_energy).sqrt(), 3),
            number(cells(axis), 2),
            AXES[axis],
            number(time, 4)
        )
    })
}

/// How far the floor of a Gaussian closure's variance spreads a cold cloud along an axis on which it moves at `mean`.
///
/// The floor σ² acts as a temperature that drag cannot remove, so the spread is Ornstein and Uhlenbeck's:
/// σ√(2τ(t − τ(1 − θ))), which is σt without drag.
fn spread_by_floor(spec: &PopulationSpec, statistics: &Statistics, mean: f64, time: f64) -> f64 {
    let dims = spec.problem.grid.dims as f64;
    let trace = 2.0 * statistics.total_energy;
    let second = match spec.method {
        _ if spec.problem.subgrid.is_some() => 0.0,
        Method::Moments { closure: ClosureKind::AnisotropicGaussian, .. } => trace.min(dims * mean * mean),
        Method::Moments { closure: ClosureKind::IsotropicGaussian, .. } => trace,
        _ => 0.0,
    };
    let floor = 8.0 * EPSILON * second;
    let is_cold = statistics.variance / dims < WARM * floor;
    if is_cold { (2.0 * floor * spec.problem.drag.drop(time)).sqrt() } else { 0.0 }
}

/// How far the rounding of drag and gravity may move particles along `axis`. Each step can lose half of the velocity's
/// last digit, always the same way if its change is that small, and so acts as a force.
fn drift_by_rounding(
    spec: &PopulationSpec,
    statistics: &Statistics,
    mean: [f64; 3],
    axis: usize,
    time: f64,
    steps: u64,
) -> f64 {
    let drag = &spec.problem.drag;
    if !drag.feels_gas() && drag.gravity[axis] == 0.0 {
        return 0.0;
    }
    // Tracked particles keep a stream's velocity apart, in f64. Only the gas's own rounding is left.
    if spec.is_tracked() && drag.feels_gas() && spec.problem.grid.boundary[axis].is_periodic() {
        return EPSILON * mean[axis].abs() * time;
    }
    let force = 0.5 * EPSILON * mean[axis].abs() * steps as f64 / time;
    let variance = 2.0 * statistics.total_energy - mean.iter().map(|u| u * u).sum::<f64>();
    let matters = force * drag.memory(time) > SLIGHT * variance.max(0.0).sqrt();
    if matters { force * drag.drop(time) } else { 0.0 }
}
