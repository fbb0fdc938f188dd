//! Whether the carrier's grid resolves its flow.

use super::spec::Spec;
use super::stepping::Carrier;
use super::turbulence::TurbulenceSpec;
use crate::error::Result;
use crate::formula::{Formula, Values};
use crate::grid::{AXES, Grid};
use crate::text::{number, percent};

/// Below this k_max·η, the smallest eddies are lost.
pub const LEAST_RESOLUTION: f64 = 0.8;
/// The part of the dissipation in the outer third of the shells below which a flow has not yet reached them.
const EMPTY_TAIL: f64 = 0.01;
/// The points at which a table is probed along each axis.
const PROBES: usize = 1024;
/// The rms error of interpolation, over the rms variation of the velocity, that raises a warning. A wave of 6 cells
/// has it.
const LARGEST_ERROR: f64 = 0.1;
/// The rms of ξ(1 − ξ)/2 between two cell centres: the error of interpolation for each unit of second difference.
const ERROR_PER_BEND: f64 = 0.0913;
/// The mean square of second differences over that of first ones, at which gradients lie in waves of under 5 cells.
const ROUGH: f64 = 1.5;
/// A rough table is no matter if its error is below this.
const SLIGHT_ERROR: f64 = 0.01;

/// The warning for a `carrier` that has reached `time`, if its grid is too coarse for it then.
pub fn doubt(spec: &Spec, carrier: &mut Carrier, time: f64) -> Result<Option<String>> {
    let grid = spec.stored_grid();
    let remedy = match spec {
        Spec::Still(_) | Spec::NavierStokes(..) => return Ok(None),
        Spec::Turbulence(spec) => return of_turbulence(spec, carrier, time),
        Spec::Formula(_) => "Raise `carrier.cells`, or smooth the formula",
        Spec::Synthetic(_) => "Raise `carrier.cells`, or give a `spectrum` that ends sooner",
        Spec::Frozen(..) | Spec::Series(_) => "Use files of a finer grid, or filter them",
    };
    for axis in grid.active_axes() {
        let probes = match spec {
            Spec::Formula(spec) => probe_formulas(&spec.components, &grid, axis, time),
            _ => probe_table(carrier, &grid, axis)?,
        };
        let error = probes.relative_error();
        if error > LARGEST_ERROR || (error > SLIGHT_ERROR && probes.bends > ROUGH * probes.slopes) {
            return Ok(Some(format!(
                "the carrier is under-resolved: at t = {} it changes from cell to cell along {}, so that interpolation \
                 misses its gradients, and about {} of its variation. {remedy}",
                number(time, 4),
                AXES[axis],
                percent(error)
            )));
        }
    }
    Ok(None)
}

fn of_turbulence(spec: &TurbulenceSpec, carrier: &mut Carrier, time: f64) -> Result<Option<String>> {
    // The case has warned of a forcing that is too strong for its grid.
    if spec.power > 0.0 && spec.resolution() < LEAST_RESOLUTION {
        return Ok(None);
    }
    let shells = carrier.shells()?;
    let enstrophy_from = |first: usize| shells.iter().skip(first).map(|shell| shell.enstrophy).sum::<f64>();
    let tail = enstrophy_from(2 * spec.modes().most / 3 + 1) / enstrophy_from(0);
    // η = √(ν τ_K), and τ_K = 1/√(2Ω).
    let resolution = spec.largest_wavenumber() * (spec.viscosity / (2.0 * enstrophy_from(0)).sqrt()).sqrt();
    Ok((resolution < LEAST_RESOLUTION && tail > EMPTY_TAIL).then(|| {
        format!(
            "the carrier is under-resolved: at t = {} its k_max·η is {}, and should be near 1 or more. Raise \
             `carrier.cells` to {} or more, or raise `viscosity`",
            number(time, 4),
            number(resolution, 2),
            (spec.grid.cells[0] as f64 / resolution).ceil()
        )
    }))
}

/// What probes along one axis have found, in sums over the probes and the components.
#[derive(Default)]
struct Probes {
    /// The values of each component.
    values: [Vec<f64>; 3],
    /// The squares of the errors of interpolation.
    errors: f64,
    /// For a table, the squares of the first and the second differences.
    slopes: f64,
    bends: f64,
}

impl Probes {
    /// The rms error over the rms variation. Variations that f32 would round away do not count.
    fn relative_error(&self) -> f64 {
        let variation = |values: &Vec<f64>| {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            values.iter().map(|u| (u - mean).powi(2) + 1e-10 * u * u).sum::<f64>()
        };
        (self.errors / self.values.iter().map(variation).sum::<f64>()).sqrt()
    }
}

/// Probe number `probe` of a sequence that fills the unit box of four axes evenly (Roberts 2018).
fn scattered(probe: usize) -> [f64; 4] {
    [0.856_674_883_9, 0.733_891_856_6, 0.628_706_721_0, 0.538_597_257_2]
        .map(|step: f64| (0.5 + step * probe as f64).fract())
}

/// The cell of a probe, with `margin` more cells after it along `axis`.
fn probed_cell(grid: &Grid, probe: usize, axis: usize, margin: usize) -> [usize; 3] {
    let place = scattered(probe);
    std::array::from_fn(|a| (place[a] * (grid.cells[a] - if a == axis { margin } else { 0 }) as f64) as usize)
}

/// Holds formulas to the line between two cell centres. Their table alone would not show a wave that it aliases.
fn probe_formulas(components: &[Formula], grid: &Grid, axis: usize, time: f64) -> Probes {
    let points = |offset: fn(usize) -> f64| {
        let along = |a: usize| {
            let coordinate = |probe: usize| {
                let shift = if a == axis { offset(probe) * grid.spacing(a) } else { 0.0 };
                grid.centre(a, probed_cell(grid, probe, axis, 1)[a]) + shift
            };
            Values::Each((0..PROBES).map(coordinate).collect())
        };
        [along(0), along(1), along(2), Values::Uniform(time)]
    };
    let points = [points(|_| 0.0), points(|probe| scattered(probe)[3]), points(|_| 1.0)];
    let mut probes = Probes::default();
    for (formula, values) in components.iter().zip(&mut probes.values) {
        let [low, between, high] = points.each_ref().map(|points| formula.evaluate(points));
        for probe in 0..PROBES {
            let line = low.at(probe) + scattered(probe)[3] * (high.at(probe) - low.at(probe));
            probes.errors += (between.at(probe) - line).powi(2);
            values.push(between.at(probe));
        }
    }
    probes
}

/// Judges the latest frame by the differences of three cells in a line.
fn probe_table(carrier: &Carrier, grid: &Grid, axis: usize) -> Result<Probes> {
    let mut probes = Probes::default();
    for probe in (0..PROBES).filter(|_| grid.cells[axis] > 2) {
        let first = grid.index(probed_cell(grid, probe, axis, 2));
        let velocity = |offset: usize| {
            let cell = first + offset * grid.stride(axis);
            carrier.velocity(grid, cell..cell + 1)
        };
        let [low, middle, high] = [velocity(0)?, velocity(1)?, velocity(2)?];
        for component in 0..grid.dims {
            let [behind, ahead] = [middle[component] - low[component], high[component] - middle[component]];
            probes.slopes += 0.5 * (behind * behind + ahead * ahead);
            probes.bends += (ahead - behind).powi(2);
            probes.values[component].push(middle[component]);
        }
    }
    Ok(Probes { errors: ERROR_PER_BEND * ERROR_PER_BEND * probes.bends, ..probes })
}
