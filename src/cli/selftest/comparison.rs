//! What is observed of a run, and how far two runs differ.

use crate::carrier::Spec;
use crate::case::Case;
use crate::device::Device;
use crate::error::{Error, Result};
use crate::grid::Precision;
use crate::physics::Field;
use crate::simulation::Simulation;
use crate::solver::Method;

/// Some cell of each density must change by this much, which is far above any tolerance.
const LEAST_MOTION: f64 = 0.02;

/// The values of one field or statistic. The cases keep them of order one.
#[derive(Clone)]
pub struct Quantity {
    pub name: String,
    pub values: Vec<f64>,
    /// Whether only transport changes it, so that it shows that the kernels ran.
    pub must_move: bool,
}

/// The same quantities at the start of a run and at its end.
#[derive(Clone)]
pub struct Observations {
    pub start: Vec<Quantity>,
    pub end: Vec<Quantity>,
}

/// The largest difference between two runs, and the quantity that has it.
pub struct Difference {
    pub size: f64,
    pub quantity: String,
}

impl Difference {
    /// NaN is within no tolerance.
    pub fn is_within(&self, tolerance: f64) -> bool {
        self.size <= tolerance
    }
}

/// The difference that rounding may explain.
pub fn tolerance(case: &Case, precision: Precision) -> f64 {
    let is_tracked = case.populations.iter().any(|one| matches!(one.spec.method, Method::Tracked { .. }));
    match precision {
        Precision::F32 => 2e-4,
        // Their positions and sums are 32-bit integers in either precision.
        Precision::F64 if is_tracked => 1e-7,
        Precision::F64 => 1e-9,
    }
}

impl Observations {
    /// Runs `case` to its end.
    pub fn of(case: &Case, device: Device) -> Result<Self> {
        let mut simulation = Simulation::prepare(case, device)?;
        simulation.advance_to(0.0)?;
        // One small scheme also tries the larger tiles, as a long run does.
        if let Some(index) = case.populations().position(|name| name == "tuned") {
            simulation.population(index).tune();
        }
        let start = observe(case, &mut simulation)?;
        simulation.advance_to(case.end())?;
        Ok(Self { start, end: observe(case, &mut simulation)? })
    }

    /// How far it is from `reference`. Two runs in which nothing moved would agree, so that is an error.
    pub fn difference_from(&self, reference: &Self) -> Result<Difference> {
        for (start, end) in self.start.iter().zip(&self.end).filter(|(start, _)| start.must_move) {
            if distance(start, end) < LEAST_MOTION {
                return Err(Error::run(format!("{} did not move, so its kernels cannot have run", end.name)));
            }
        }
        let own = self.start.iter().chain(&self.end);
        own.zip(reference.start.iter().chain(&reference.end))
            .map(|(a, b)| Difference { size: distance(a, b), quantity: a.name.clone() })
            .max_by(|a, b| a.size.total_cmp(&b.size))
            .ok_or_else(|| Error::run("there was nothing to compare"))
    }
}

/// The largest difference. It is NaN if a value is, or if the values do not pair up.
fn distance(a: &Quantity, b: &Quantity) -> f64 {
    let differences = a.values.iter().zip(&b.values).map(|(a, b)| (a - b).abs());
    differences.max_by(f64::total_cmp).filter(|_| a.values.len() == b.values.len()).unwrap_or(f64::NAN)
}

fn observe(case: &Case, simulation: &mut Simulation) -> Result<Vec<Quantity>> {
    let mut quantities = Vec::new();
    let mut add =
        |name: String, values: Vec<f64>, must_move| quantities.push(Quantity { name, values, must_move });
    for population in &case.populations {
        let name = population.name.as_str();
        let density = simulation.field(name, "n")?.values;
        for field in population.spec.fields().into_iter().map(Field::name).filter(|field| *field != "n") {
            // A velocity means nothing where the density is tiny.
            let weighted =
                simulation.field(name, field)?.values.into_iter().zip(&density).map(|(value, n)| value * n);
            add(format!("n*{field} of {name}"), weighted.collect(), false);
        }
        add(format!("n of {name}"), density, true);
        let found = simulation.statistics(name)?;
        for (statistic, values) in [
            ("mass", vec![found.mass, found.mass_in, found.mass_out]),
            ("range of n", vec![found.n_min, found.n_max]),
            ("segregation", vec![found.segregation]),
            ("energy", vec![found.total_energy, found.internal_energy]),
            ("momentum", found.momentum.into()),
        ] {
            add(format!("{statistic} of {name}"), values, false);
        }
        if let Some(distance) = found.equilibrium_distance {
            add(format!("equilibrium distance of {name}"), vec![distance], false);
            add(format!("f of {name}"), simulation.distribution(name)?.values, false);
        }
    }
    if let Spec::Turbulence(spec) = &case.carrier {
        let carrier = simulation.carrier();
        add("the carrier's velocity".into(), carrier.velocity(&spec.grid, 0..spec.grid.count())?, true);
        let spectrum = carrier
            .shells()?
            .into_iter()
            .flat_map(|shell| [shell.energy, shell.enstrophy, shell.energy_length]);
        add("the carrier's spectrum".into(), spectrum.collect(), false);
    }
    Ok(quantities)
}
