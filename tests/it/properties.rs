//! What must hold in any case, on cases drawn from seeds: boundaries, gravity, inflows, aspect ratios and units.

use motes::{Backend, Case, Options};

use crate::support::*;

const AXES: [&str; 3] = ["x", "y", "z"];
const VELOCITY: [&str; 3] = ["u", "v", "w"];
const TEN_MOMENTS: &str = "model: AnisotropicGaussian";

/// A case in the unit box with speeds near 1, and the units in which it is written.
#[derive(Debug, Clone)]
struct Drawn {
    cells: Vec<usize>,
    boundary: Vec<String>,
    gravity: Vec<f64>,
    /// The gas's formulas, in X, Y and Z for the fractions of the box and T for the time.
    gas: Vec<String>,
    tau: Option<f64>,
    density: String,
    velocity: Vec<String>,
    /// Of each component.
    variance: f64,
    /// The side and its axis, the condition, and the speed along that axis.
    inflow: Option<(String, usize, String, f64)>,
    end: f64,
    /// The units. Each axis has a length of its own.
    size: Vec<f64>,
    time: f64,
    number: f64,
}

fn between(dice: &mut Dice, low: f64, high: f64) -> f64 {
    low + (high - low) * dice.fraction()
}

fn decades(dice: &mut Dice, low: f64, high: f64) -> f64 {
    10f64.powf(between(dice, low, high))
}

/// A periodic wave with a mean, of at most `amplitude`.
fn wave(dice: &mut Dice, dims: usize, amplitude: f64) -> String {
    let [mean, height] = [(); 2].map(|()| amplitude * between(dice, -0.5, 0.5));
    format!("{mean} + {height}*sin(2*pi*({} + {}))", ["X", "Y", "Z"][dice.below(dims)], dice.fraction())
}

impl Drawn {
    /// With each end of an axis one of `kinds`, unless the axis is periodic.
    fn new(seed: u64, dims: usize, kinds: &[&str]) -> Self {
        let dice = &mut Dice::new(seed);
        let cells = Vec::from_iter((0..dims).map(|_| [40, 14, 8][dims - 1] + dice.below(6)));
        let boundary = Vec::from_iter((0..dims).map(|_| match dice.below(4) {
            0 => "Periodic".into(),
            _ => format!("Ends({}, {})", kinds[dice.below(kinds.len())], kinds[dice.below(kinds.len())]),
        }));
        let (axis, end) = (dice.below(dims), dice.below(2));
        let side = format!("{}{}", ["X", "Y", "Z"][axis], ["Low", "High"][end]);
        let across =
            if dims == 1 { "1".into() } else { format!("{} < 0.4", ["X", "Y", "Z"][(axis + 1) % dims]) };
        let condition = format!("({across})*(T > 0.1)*(T < {})", between(dice, 0.11, 1.2));
        let has_inflow = boundary[axis] != "Periodic" && dice.below(2) == 0;
        let length = decades(dice, -4.0, 3.0);
        Self {
            gravity: (0..dims).map(|_| dice.below(2) as f64 * between(dice, -2.0, 2.0)).collect(),
            gas: (0..dims).map(|_| wave(dice, dims, 1.0)).collect(),
            tau: (dice.below(4) > 0).then(|| decades(dice, -3.0, 1.0)),
            density: format!("max({}, 0.5 + sin(2*pi*(X + {})))", [0.0, 0.3][dice.below(2)], dice.fraction()),
            velocity: (0..dims).map(|_| wave(dice, dims, 1.0)).collect(),
            variance: [0.0, 0.05][dice.below(2)],
            inflow: has_inflow.then(|| (side, axis, condition, [1.0, -1.0][end] * between(dice, 0.3, 1.0))),
            end: 1.0,
            size: (0..dims).map(|_| length * decades(dice, -0.5, 0.5)).collect(),
            time: decades(dice, -5.0, 4.0),
            number: decades(dice, -6.0, 12.0),
            cells,
            boundary,
        }
    }

    /// `formula` times `unit`, in the case's own coordinates.
    fn formula(&self, formula: &str, unit: f64) -> String {
        let mut text = formula.replace('T', &format!("(t/{:e})", self.time));
        for (name, size) in AXES.iter().zip(&self.size) {
            text = text.replace(&name.to_uppercase(), &format!("({name}/{size:e})"));
        }
        format!(r#""{unit:e}*({text})""#)
    }

    fn speed(&self, axis: usize) -> f64 {
        self.size[axis] / self.time
    }

    fn components(&self, formulas: &[String]) -> String {
        let component = |(axis, text): (usize, &String)| {
            format!("{}: {}, ", VELOCITY[axis], self.formula(text, self.speed(axis)))
        };
        formulas.iter().enumerate().map(component).collect()
    }

    fn population(&self, model: &str) -> String {
        let is_tracked = model.contains("Lagrangian");
        let variances =
            (0..self.cells.len()).map(|axis| (AXES[axis], self.variance * self.speed(axis).powi(2)));
        let heat = match model {
            _ if model.contains("Monokinetic") => String::new(),
            _ if is_tracked || model.contains(TEN_MOMENTS) => {
                variances.map(|(axis, variance)| format!(r#"s{axis}{axis}: "{variance:e}", "#)).collect()
            }
            _ => format!(r#"e: "{:e}""#, 0.5 * variances.map(|row| row.1).fold(f64::MAX, f64::min)),
        };
        let inflow = self.inflow.iter().filter(|_| !is_tracked).map(|(side, axis, condition, speed)| {
            let state =
                format!(r#"n: "{:e}", {}: "{:e}""#, self.number, VELOCITY[*axis], speed * self.speed(*axis));
            format!(
                "inflow: [(side: {side}, where: {}, state: Formula({state}))]",
                self.formula(condition, 1.0)
            )
        });
        format!(
            "({model}, drag: {}, initial: Formula(n: {}, {} {heat}), {})",
            self.tau.map_or("Free".into(), |tau| format!("Tau({:e})", tau * self.time)),
            self.formula(&self.density, self.number),
            self.components(&self.velocity),
            String::from_iter(inflow)
        )
    }

    /// Its populations are named by their places in `models`.
    fn case(&self, models: &[&str]) -> Case {
        let gravity = self.gravity.iter().enumerate().map(|(axis, g)| g * self.speed(axis) / self.time);
        let population =
            |(index, model): (usize, &&str)| format!(r#""{index}": {},"#, self.population(model));
        parse(&format!(
            "(domain: (cells: {:?}, size: {:?}, boundary: [{}]), gravity: {:?}, carrier: Formula({} cells: 32),
            time: (end: {:e}), particles: {{{}}})",
            self.cells,
            self.size,
            self.boundary.join(", "),
            Vec::from_iter(gravity),
            self.components(&self.gas),
            self.end * self.time,
            String::from_iter(models.iter().enumerate().map(population))
        ))
    }

    /// Each population's density at the end, in the drawn unit.
    fn densities(&self, models: &[&str], options: &Options) -> Vec<Vec<f64>> {
        let case = self.case(models);
        let mut simulation = finish(&case, options);
        let density = |name| values(&mut simulation, name, "n").iter().map(|n| n / self.number).collect();
        case.populations().map(density).collect()
    }
}

/// Seeds, each with a dimension and a back end. A GPU compiles kernels for each seed's boundaries, so it gets few.
fn seeds(first: u64, count: u64, [cpu, gpu]: [Options; 2]) -> Vec<(u64, usize, Options)> {
    let on_cpu = (0..4 * count).map(|index| (if index < count { Quick } else { Full }, index, cpu.clone()));
    let on_gpu = (1..7).map(|index| (if index < 2 { Full } else { Thorough }, index, gpu.clone()));
    let rows = on_cpu.chain(on_gpu);
    variants(rows.map(|(tier, index, options)| (tier, (first + index, 1 + index as usize % 3, options))))
}

fn relative_distance(a: &[f64], b: &[f64]) -> f64 {
    mean_distance(a, b) / mean(b.iter().copied())
}

#[test]
fn the_mass_budget_closes_and_the_steps_are_bounded() {
    for (seed, dims, options) in seeds(0, 15, both()) {
        let drawn = Drawn::new(seed, dims, &["Wall", "Open", "Sticky", "Outflow"]);
        let (model, scheme) = every_pair()[Dice::new(!seed).below(every_pair().len())];
        let other = format!("model: {model}, scheme: {scheme}, cfl: 0.15");
        let models = [TEN_MOMENTS, "model: Lagrangian(count: 500)", &other];
        let case = drawn.case(&models[..if options.backend == Backend::Cpu { 3 } else { 2 }]);
        let mut simulation = start(&case, &options);
        let before = Vec::from_iter(case.populations().map(|name| simulation.statistics(name).unwrap().mass));
        simulation.advance_to(case.end()).unwrap();
        // No particle is faster than the start, the gas or the inflow, three deviations, and what gravity adds. A
        // closure may turn that speed to any axis, and waves are followed up to three times it.
        let speed =
            |axis: usize| (1.0 + 3.0 * drawn.variance.sqrt() + drawn.gravity[axis].abs()) * drawn.size[axis];
        let fastest = (0..dims).map(speed).fold(0.0, f64::hypot);
        let crossed = largest((0..dims).map(|axis| fastest * drawn.cells[axis] as f64 / drawn.size[axis]));
        for ((name, before), cfl) in case.populations().zip(before).zip([0.9, 0.5, 0.15]) {
            let (end, what) = (simulation.statistics(name).unwrap(), (seed, name, &other, &drawn));
            assert_near(
                (end.mass - end.mass_in + end.mass_out - before) / (before + end.mass_in),
                0.0,
                2e-5,
                what,
            );
            assert!(end.n_min >= 0.0 && end.total_energy.is_finite(), "{end:?}, {what:?}");
            let steps = simulation.steps(name).unwrap() as f64;
            assert!(steps < 3.0 * crossed / cfl, "{steps} steps for {crossed} cells: {what:?}");
        }
    }
}

#[test]
fn without_drag_only_gravity_changes_the_energy() {
    for (seed, dims, options) in seeds(100, 9, double()) {
        let mut drawn = Drawn { tau: None, inflow: None, ..Drawn::new(seed, dims, &["Wall"]) };
        for (gravity, boundary) in drawn.gravity.iter_mut().zip(&drawn.boundary) {
            *gravity *= f64::from(boundary == "Periodic");
        }
        let models = [TEN_MOMENTS, "model: Lagrangian(count: 500)", "model: IsotropicGaussian"];
        let case = drawn.case(&models[..if options.backend == Backend::Cpu { 3 } else { 2 }]);
        let (mut before, mut after) = (start(&case, &options), finish(&case, &options));
        for name in case.populations() {
            let [before, after] = [&mut before, &mut after].map(|run| run.statistics(name).unwrap());
            let work = (0..dims).map(|axis| {
                let gained = drawn.gravity[axis] * drawn.speed(axis);
                gained * (before.momentum[axis] / before.mass + 0.5 * gained)
            });
            let exact = before.total_energy + work.sum::<f64>();
            // Tracked particles' sums are in integers.
            let tolerance = if name == "1" { 1e-6 } else { 1e-10 };
            assert_near(after.total_energy / exact, 1.0, tolerance, (seed, name, &drawn));
        }
    }
}

#[test]
fn other_units_and_a_stretched_axis_change_nothing() {
    // The isotropic closure is left out, since it shares its variance among the axes.
    let models = [TEN_MOMENTS, "model: Lagrangian(count: 4000)", "model: Monokinetic"];
    for (seed, dims, options) in seeds(200, 6, both()) {
        let models = &models[..if options.backend == Backend::Cpu { 3 } else { 2 }];
        let drawn = Drawn { end: 0.4, ..Drawn::new(seed, dims, &["Wall", "Open", "Sticky"]) };
        let mut plain = Drawn { size: vec![1.0; dims], time: 1.0, number: 1.0, ..drawn.clone() };
        plain.size[seed as usize % dims] = 100.0;
        let pairs = zip_equal(drawn.densities(models, &options), plain.densities(models, &options));
        for (model, (a, b)) in zip_equal(models, pairs) {
            println!("{seed}, {model}: {:.1e}", relative_distance(&a, &b));
            assert_near(relative_distance(&a, &b), 0.0, 1e-3, (seed, model, &drawn));
        }
    }
}

#[test]
fn a_moving_frame_changes_only_the_grids_error() {
    let models = [TEN_MOMENTS, "model: Lagrangian(count: 4000)"];
    for (seed, dims, options) in seeds(300, 4, both()).into_iter().filter(|row| row.1 < 3) {
        let mut drawn = Drawn::new(seed, dims, &["Wall", "Sticky"]);
        (drawn.cells[0], drawn.boundary[0], drawn.inflow, drawn.end) = (64, "Periodic".into(), None, 0.25);
        (drawn.density, drawn.variance) = ("2 + sin(2*pi*X)".into(), 0.05);
        // In the run's time the frame passes through the box once.
        let mut moving = drawn.clone();
        moving.gas.iter_mut().for_each(|formula| *formula = formula.replace('X', "(X - 4*T)"));
        moving.gas[0] += " + 4";
        moving.velocity[0] += " + 4";
        let pairs = zip_equal(moving.densities(&models, &options), drawn.densities(&models, &options));
        for (model, (a, b)) in zip_equal(models, pairs) {
            println!("{seed}, {model}: {:.1e}", relative_distance(&a, &b));
            assert_near(relative_distance(&a, &b), 0.0, 0.02, (seed, model, &drawn));
        }
    }
}

#[test]
fn ten_moments_follow_tracked_particles_where_the_distribution_stays_gaussian() {
    for (seed, dims, options) in seeds(400, 3, both()).into_iter().filter(|row| row.1 < 3) {
        let dice = &mut Dice::new(!seed);
        let mut linear = |_| {
            let terms = ["X", "Y"][..dims]
                .iter()
                .map(|axis| format!(" + {}*({axis} - 0.5)", between(dice, -1.0, 1.0)));
            format!("0{}", String::from_iter(terms))
        };
        let drawn = Drawn {
            cells: vec![48; dims],
            boundary: vec!["Open".into(); dims],
            gas: (0..dims).map(&mut linear).collect(),
            velocity: (0..dims).map(&mut linear).collect(),
            density: ["exp(-100*(X - 0.5)^2)", "exp(-100*((X - 0.5)^2 + (Y - 0.5)^2))"][dims - 1].into(),
            variance: 0.03,
            inflow: None,
            end: 0.3,
            ..Drawn::new(seed, dims, &["Open"])
        };
        let n = drawn.densities(&[TEN_MOMENTS, "model: Lagrangian(count: 3e5)"], &options);
        println!("{seed}: {:.1e}", relative_distance(&n[0], &n[1]));
        // Counting alone gives 0.005 in 1D and 0.025 in 2D.
        assert_near(relative_distance(&n[0], &n[1]), 0.0, [0.02, 0.04][dims - 1], (seed, &drawn));
    }
}
