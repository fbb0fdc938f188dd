//! Checking a `Kinetic` population, which goes with the `NavierStokes` carrier.

use std::sync::Arc;

use super::checker::{Bound, Checker};
use super::pairs::pairs;
use super::schema::{self, Expression, Model, Scheme};
use crate::carrier;
use crate::error::Result;
use crate::formula::{Formula, Values};
use crate::grid::{Grid, mean_across_jumps};
use crate::physics::kinetic::Velocities;
use crate::solver::kinetic::Settings;
use crate::solver::{Method, PopulationSpec};
use crate::text::number;

const MOST_VELOCITY_CELLS: usize = 256;
/// The widest velocity cell, in thermal speeds. At this width the sampled Maxwellian's mass is 3 % off.
const WIDEST: f64 = 2.0;
/// The logarithm of the largest ratio of neighbouring values in a Maxwellian. Past it, f32 pivots overflow.
const STEEPEST: f64 = 60.0;

/// The fluid is solved together with one distribution, so it carries no other population.
pub fn check_pairing(
    check: &Checker,
    carrier: &carrier::Spec,
    populations: &[(String, schema::Population)],
) -> Result<()> {
    const NEEDS: &str = "`NavierStokes` carries exactly one population, whose model is `Kinetic`";
    if !matches!(carrier, carrier::Spec::NavierStokes(..)) {
        return Ok(());
    }
    match populations {
        [(_, schema::Population { model: Model::Kinetic { .. }, .. })] => Ok(()),
        [] => Err(check
            .fault("particles", format!("{NEEDS}. Add one; with `loading: 0` it leaves the fluid alone"))),
        [(name, _)] => Err(check.fault(
            &format!("particles.{name}.model"),
            format!("{NEEDS}: no other model acts on the fluid. Use that, or another carrier"),
        )),
        _ => Err(check.fault(
            "particles",
            format!("{NEEDS}, since each would change the other's fluid. Give each a case of its own"),
        )),
    }
}

/// The method, and the model and the scheme in words. `place` is the population's key.
pub fn method(
    check: &Checker,
    place: &str,
    entry: &mut schema::Population,
    velocities: Velocities,
    grid: &Grid,
    carrier: &carrier::Spec,
) -> Result<(Method, [String; 2])> {
    let refuse = |key: &str, reason: String| Err(check.fault(&format!("{place}.{key}"), reason));
    let &carrier::Spec::NavierStokes(_, fluid) = carrier else {
        return refuse("model", "`Kinetic` particles act on their fluid. Give `carrier: NavierStokes(viscosity: .., loading: ..)`, or use another model".into());
    };
    for (key, is_given) in
        [("subgrid", entry.subgrid.is_some()), ("filter_width", entry.filter_width.is_some())]
    {
        if is_given {
            return refuse(key, format!("`Kinetic` takes no `{key}`. Remove it"));
        }
    }
    if grid.active_axes().count() < 2 {
        return refuse("cells", "the fluid needs 2 or more cells on each axis. Give more".into());
    }
    check_velocities(check, &format!("{place}.model"), velocities)?;
    if fluid.lid.abs() >= velocities.max {
        return Err(check.fault(
            "carrier.lid",
            format!(
                "the lid is outside the velocity range of {}. Raise `velocity_max` to {} or more",
                velocities.max,
                number(fluid.lid.abs() + 3.0, 3)
            ),
        ));
    }
    let (order, sweeps) = match *entry.scheme.get_or_insert(Scheme::Bdf { order: 2, sweeps: 4 }) {
        Scheme::Bdf { order: order @ (1 | 2), sweeps: sweeps @ (2 | 4) } => (order, sweeps),
        Scheme::Bdf { order: 1 | 2, sweeps } => {
            return refuse("scheme.sweeps", format!("{sweeps} is out of range. Give 2 or 4"));
        }
        Scheme::Bdf { order, .. } => {
            return refuse("scheme.order", format!("{order} is out of range. Give 1 or 2"));
        }
        _ => return refuse("scheme", format!("this scheme does not go with this population. {}", pairs())),
    };
    let settings = Settings { velocities, is_second_order: order == 2, is_corrected: sweeps == 4, fluid };
    Ok((
        Method::Kinetic(settings),
        ["kinetic".into(), format!("BDF{order}, {}² velocities", velocities.cells)],
    ))
}

fn check_velocities(check: &Checker, path: &str, velocities: Velocities) -> Result<()> {
    let max = check.real(&format!("{path}.velocity_max"), velocities.max, Bound::Positive)?;
    let cells = velocities.cells;
    let fewest = 2.0 * (max / WIDEST.min(STEEPEST / (2.0 * max))).ceil();
    let refusal = if !(cells.is_multiple_of(2) && (4..=MOST_VELOCITY_CELLS).contains(&cells)) {
        format!(
            "{cells} is out of range. Walls mirror the velocities, so give an even number from 4 to {MOST_VELOCITY_CELLS}"
        )
    } else if (cells as f64) < fewest {
        format!(
            "{cells} cells are too coarse for a Maxwellian of temperature 1. Give {fewest} or more, or lower `velocity_max`"
        )
    } else {
        return Ok(());
    };
    Err(check.fault(&format!("{path}.velocity_cells"), refusal))
}

/// Refuses a fixed step past the stability limit. That does not depend on the state, so it is known before the run.
pub fn check_step(check: &Checker, spec: &PopulationSpec, step: Option<f64>) -> Result<()> {
    match (&spec.method, step) {
        (Method::Kinetic(settings), Some(step)) if step > settings.stable_step(&spec.problem) => Err(check.fault("time.step", format!(
            "{step} is past the stability limit, which the cells, `velocity_max` and gravity set. Give {} or less, or remove it",
            number(0.99 * settings.stable_step(&spec.problem), 3)
        ))),
        _ => Ok(()),
    }
}

/// The mean of `expression` over each velocity cell that enters through `end` of `axis`, and 0 in the others.
pub fn distribution(
    check: &Checker,
    path: &str,
    expression: &Expression,
    velocities: Velocities,
    [axis, end]: [usize; 2],
) -> Result<Arc<[f64]>> {
    let formula = Formula::parse(&expression.0, &["u", "v"]).map_err(|error| check.fault(path, error))?;
    let mean = |variable: usize, index: usize, function: &mut dyn FnMut(f64) -> f64| {
        let (centre, half) = (velocities.centre(index), 0.5 * velocities.spacing());
        if formula.uses(variable) {
            mean_across_jumps([centre - half, centre + half], function)
        } else {
            function(centre)
        }
    };
    let cell = |pair: usize| {
        let cell = velocities.pair(pair);
        if 2 * cell[axis] / velocities.cells == end {
            return Ok(0.0);
        }
        let f = mean(1, cell[1], &mut |v| {
            mean(0, cell[0], &mut |u| formula.evaluate(&[u, v].map(Values::Uniform)).at(0))
        });
        let [u, v] = cell.map(|index| number(velocities.centre(index), 3));
        let refusal = || {
            check.fault(
                path,
                format!("it is {} about u = {u}, v = {v}. It must be finite, and 0 or more", number(f, 3)),
            )
        };
        Some(f).filter(|f| (0.0..1e100).contains(f)).ok_or_else(refusal)
    };
    let cells = (0..velocities.count()).map(cell).collect::<Result<Arc<[f64]>>>()?;
    if cells.iter().all(|f| *f == 0.0) {
        return Err(check.fault(path, "it is 0 at every velocity of the range that points into the box. Check its signs, or raise `velocity_max`"));
    }
    Ok(cells)
}
