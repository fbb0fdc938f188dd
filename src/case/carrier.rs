//! Checking the `carrier` of a case.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::carrier_files::{self, Files};
use super::checker::{Bound, Checker};
use super::schema::{self, Carrier, Cells, Count, Expression};
use crate::carrier::resolution::LEAST_RESOLUTION;
use crate::carrier::turbulence::{SavedFlow, Start};
use crate::carrier::{FluidSpec, FormulaSpec, Spec, SyntheticSpec, TurbulenceSpec};
use crate::error::Result;
use crate::formula::Formula;
use crate::grid::{Boundary, Ends, Grid};
use crate::physics::Field;
use crate::text;

/// A computed carrier has at least this many cells on an axis, unless the case says otherwise.
const FEWEST_CELLS: usize = 64;

pub fn resolve(check: &mut Checker, carrier: &mut Carrier, domain: &Grid, end: f64) -> Result<Spec> {
    let refined = domain.cells.map(|cells| if cells > 1 { cells.max(FEWEST_CELLS) } else { 1 });
    match carrier {
        Carrier::Still => Ok(Spec::Still(domain.with_cells([1; 3]))),
        Carrier::Formula { u, v, w, cells } => {
            let mut velocity = Vec::new();
            for (axis, expression) in [u, v, w].into_iter().enumerate() {
                let path = format!("carrier.{}", Field::Velocity(axis).name());
                match expression {
                    Some(_) if axis >= domain.dims => {
                        return Err(check.fault(
                            &path,
                            format!("a {}D domain has no such component. Remove it", domain.dims),
                        ));
                    }
                    Some(expression) => velocity.push(check.formula(&path, expression, true)?),
                    None => velocity.extend((axis < domain.dims).then(|| Formula::constant(0.0))),
                }
            }
            Ok(Spec::Formula(FormulaSpec {
                grid: grid(check, cells, domain, refined)?,
                components: velocity,
                scalar: None,
            }))
        }
        Carrier::File(file) => carrier_files::resolve(
            check,
            Files { paths: std::slice::from_mut(file), ..Files::default() },
            domain,
            end,
        ),
        Carrier::Files { paths, arrays, axes, raw, times, interval, start, missing } => {
            let entry = Files {
                paths,
                arrays: arrays.clone(),
                axes: axes.clone(),
                raw: raw.clone(),
                times: times.clone(),
                interval: *interval,
                start: *start,
                missing: missing.clone(),
            };
            carrier_files::resolve(check, entry, domain, end)
        }
        Carrier::Synthetic { cells, rms, spectrum, kolmogorov_time, seed } => {
            let grid = grid(check, cells, domain, refined)?;
            if domain.dims == 1
                || !is_periodic(domain)
                || grid.cells[..domain.dims].iter().any(|&cells| cells < 4)
            {
                return Err(check.fault(
                    "carrier",
                    "`Synthetic` needs a periodic 2D or 3D domain, and 4 or more `cells` an axis",
                ));
            }
            // The spectrum of Passot and Pouquet, with four of its strongest waves across the box.
            let peak = 4.0 * TAU / domain.size[..domain.dims].iter().fold(0.0, |most, size| size.max(most));
            let spectrum =
                spectrum.get_or_insert(Expression(format!("k^4 * exp(-2*(k/{})^2)", text::number(peak, 6))));
            Ok(Spec::Synthetic(SyntheticSpec {
                grid,
                rms: check.real("carrier.rms", *rms, Bound::Positive)?,
                spectrum: Formula::parse(&spectrum.0, &["k"])
                    .map_err(|error| check.fault("carrier.spectrum", error))?,
                kolmogorov_time: kolmogorov_time
                    .map(|time| check.real("carrier.kolmogorov_time", time, Bound::Positive))
                    .transpose()?,
                seed: *seed,
            }))
        }
        Carrier::Turbulence { cells, viscosity, dissipation, band, energy, initial, spin_up, seed } => {
            if domain.dims != 3 || !is_periodic(domain) || domain.size != [domain.size[0]; 3] {
                return Err(check.fault("carrier", "`Turbulence` needs a periodic 3D domain with equal sides. Elsewhere use `Synthetic` or `Formula`"));
            }
            let finest = domain.cells.into_iter().fold(1, usize::max);
            let grid = grid(check, cells, domain, [finest; 3])?;
            if grid.cells != [grid.cells[0]; 3] || grid.cells[0] < 4 {
                return Err(check.fault(
                    "carrier.cells",
                    "turbulence has the same number of cells on each axis. Give one number, 4 or more",
                ));
            }
            let power = check.real("carrier.dissipation", *dissipation, Bound::NonNegative)?;
            let band =
                check.interval("carrier.band", band.get_or_insert(vec![3.5, 4.5]), Bound::NonNegative)?;
            let start = start(check, initial)?;
            if let (Start::Saved(flow), 0.0) = (&start, power) {
                energy.get_or_insert_with(|| text::round_to_digits(flow.energy(), 6));
            }
            if power == 0.0 && energy.is_none() {
                return Err(check.fault(
                    "carrier.dissipation",
                    "with no forcing the flow decays from its initial energy. Give `energy`",
                ));
            }
            let energy = *energy.get_or_insert(TurbulenceSpec::steady_energy(power, band, domain.size[0]));
            let spec = TurbulenceSpec {
                grid,
                viscosity: check.real(
                    "carrier.viscosity",
                    *viscosity,
                    if power > 0.0 { Bound::Positive } else { Bound::NonNegative },
                )?,
                power,
                band,
                energy: check.real("carrier.energy", energy, Bound::Positive)?,
                start,
                spin_up: check.real("carrier.spin_up", *spin_up, Bound::NonNegative)?,
                seed: *seed,
            };
            if power > 0.0 {
                check_forcing(check, &spec)?;
            }
            Ok(Spec::Turbulence(spec))
        }
        Carrier::NavierStokes { viscosity, loading, lid } => {
            if domain.dims != 2 {
                return Err(check.fault(
                    "carrier",
                    "`NavierStokes` needs a 2D domain. Give two `domain.cells`, or choose another carrier",
                ));
            }
            if domain.boundary[..2] != [Ends::both(Boundary::Wall); 2] {
                return Err(check.fault(
                    "domain.boundary",
                    "`NavierStokes` needs a closed box. Give `boundary: [Wall, Wall]`",
                ));
            }
            let spec = FluidSpec {
                viscosity: check.real("carrier.viscosity", *viscosity, Bound::Positive)?,
                loading: check.real("carrier.loading", *loading, Bound::NonNegative)?,
                lid: check.real("carrier.lid", *lid, Bound::Any)?,
            };
            Ok(Spec::NavierStokes(*domain, spec))
        }
    }
}

fn is_periodic(domain: &Grid) -> bool {
    domain.boundary == [Ends::PERIODIC; 3]
}

/// The carrier's grid, with `default` cells on each axis if the case gives none.
fn grid(check: &Checker, cells: &mut Option<Cells>, domain: &Grid, default: [usize; 3]) -> Result<Grid> {
    let default = default.map(Count)[..domain.dims].to_vec();
    let default = if default.iter().all(|count| *count == default[0]) {
        Cells::Each(default[0])
    } else {
        Cells::List(default)
    };
    let list = match cells.get_or_insert(default) {
        Cells::Each(count) => vec![*count; domain.dims],
        Cells::List(list) => list.clone(),
    };
    Ok(domain.with_cells(check.cells("carrier.cells", &list)?))
}

/// Refuses a band that has nothing to force, and warns of a grid that is too coarse.
fn check_forcing(check: &mut Checker, spec: &TurbulenceSpec) -> Result<()> {
    let modes = spec.modes();
    let [low, high] = spec.band;
    if low > modes.most as f64 || !modes.has_forced_modes() {
        return Err(check.fault("carrier.band", format!(
            "no mode of this grid has {low} ≤ |m| < {high}: {} cells keep modes up to {}. Widen or lower `band`, or raise `cells`",
            modes.cells, modes.most
        )));
    }
    if spec.start == Start::TaylorGreen && !(modes.band[0]..modes.band[1]).contains(&3) {
        return Err(check.fault(
            "carrier.band",
            "the Taylor–Green flow has energy to amplify only at |m| = √3. Use `band: [1, 2]`",
        ));
    }
    let resolution = spec.resolution();
    if resolution < LEAST_RESOLUTION {
        check.warnings.push(format!(
            "the carrier is under-resolved: k_max·η is {}, and should be near 1 or more. Raise `carrier.cells` to {}",
            text::number(resolution, 2),
            (modes.cells as f64 / resolution).ceil()
        ));
    }
    Ok(())
}

fn start(check: &mut Checker, initial: &mut schema::TurbulenceStart) -> Result<Start> {
    Ok(match initial {
        schema::TurbulenceStart::Random => Start::Random,
        schema::TurbulenceStart::TaylorGreen => Start::TaylorGreen,
        schema::TurbulenceStart::File(file) => {
            let flow =
                SavedFlow::read(&check.input(file)).map_err(|error| check.fault("carrier.initial", error))?;
            if file.rsplit(['/', '\\']).next().is_some_and(|name| name.starts_with("checkpoint_")) {
                check.warnings.push(format!("{file} is removed if its own run goes on, and --resume will need it. Use a copy under another name"));
            }
            Start::Saved(Arc::new(flow))
        }
    })
}
