//! Running cases through the library and the program, and comparing what comes out.

use std::path::{Path, PathBuf};
use std::process::Command;

use motes::{Backend, Case, Options, Precision, Simulation};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use tempfile::TempDir;

pub const BACKENDS: [Backend; 2] = [Backend::Cpu, Backend::Gpu];
pub const CLOSURES: [&str; 3] = ["Monokinetic", "IsotropicGaussian", "AnisotropicGaussian"];
pub const SCHEMES: [&str; 3] = ["FirstOrder", "Muscl(limiter: Minmod)", "Muscl(limiter: MonotonizedCentral)"];

pub const HANCOCK: &str = "Hancock";
pub const GALERKIN: [&str; 2] = ["Galerkin(degree: 1)", "Galerkin(degree: 2)"];
pub const TRIANGLES: &str = "Galerkin(degree: 1, mesh: Triangles)";
pub const TRIANGLE_PAIRS: [(&str, &str); 2] = [(CLOSURES[0], TRIANGLES), (CLOSURES[1], TRIANGLES)];

/// The pairs of model and scheme that the relaxation and kinetic schemes add.
pub const OTHER_PAIRS: [(&str, &str); 9] = [
    ("Monokinetic", "Suliciu(order: 1)"),
    ("Monokinetic", "Suliciu(order: 2)"),
    ("Monokinetic", "Bouchut(order: 1)"),
    ("Monokinetic", "Bouchut(order: 2)"),
    ("IsotropicGaussian", "Suliciu(order: 1)"),
    ("IsotropicGaussian", "Suliciu(order: 2)"),
    ("Hybrid(gamma: 1.4)", "Suliciu(order: 1)"),
    ("Hybrid(gamma: 1.4)", "Suliciu(order: 2)"),
    ("Hybrid(gamma: 2, stiffness: 0.01)", "Suliciu(order: 2)"),
];

/// The pairs of a closure and Hancock's or Galerkin's scheme, on the grid's own cells.
pub fn sharp_pairs() -> Vec<(&'static str, &'static str)> {
    CLOSURES
        .into_iter()
        .flat_map(|model| [HANCOCK, GALERKIN[0], GALERKIN[1]].map(|scheme| (model, scheme)))
        .collect()
}

/// Every pair of model and scheme that can hold a vacuum, in any dimension.
pub fn every_pair() -> Vec<(&'static str, &'static str)> {
    let muscl = CLOSURES.into_iter().flat_map(|model| SCHEMES.map(|scheme| (model, scheme)));
    muscl.chain(OTHER_PAIRS).chain(sharp_pairs()).collect()
}

/// Every pair on the CPU. A software adapter takes seconds to compile each, so a GPU gets every closure and every
/// scheme's code, but not every pair of them. `twins` holds all pairs to the CPU's in 2D.
pub fn pairs_for(backend: Backend) -> Vec<(&'static str, &'static str)> {
    let [cold, isotropic, anisotropic] = CLOSURES;
    let some = [
        (cold, SCHEMES[0]),
        (isotropic, SCHEMES[1]),
        (anisotropic, SCHEMES[2]),
        OTHER_PAIRS[3],
        OTHER_PAIRS[4],
        OTHER_PAIRS[8],
        (anisotropic, HANCOCK),
        (isotropic, GALERKIN[0]),
        (cold, GALERKIN[1]),
    ];
    if backend == Backend::Gpu { some.to_vec() } else { every_pair() }
}

/// The sharp pairs of a 2D grid, as populations with `more` keys.
pub fn sharp_populations(more: &str) -> String {
    let population =
        |(index, (model, scheme))| format!(r#""s{index}": (model: {model}, scheme: {scheme}, {more}),"#);
    sharp_pairs().into_iter().chain(TRIANGLE_PAIRS).enumerate().map(population).collect()
}

pub fn options(backend: Backend, precision: Precision) -> Options {
    let mut options = Options::default();
    (options.backend, options.precision) = (backend, precision);
    options
}

/// Each back end in f32.
pub fn both() -> [Options; 2] {
    BACKENDS.map(|backend| options(backend, Precision::F32))
}

/// Each back end in f64.
pub fn double() -> [Options; 2] {
    BACKENDS.map(|backend| options(backend, Precision::F64))
}

/// Each back end in each precision, the GPU in f64 last.
pub fn all_four() -> impl Iterator<Item = Options> {
    both().into_iter().chain(double())
}

/// Whether `tests/run --full`, as in CI, asks for the variants that the quick suite has no time for.
pub fn is_full() -> bool {
    std::env::var_os("MOTES_FULL").is_some()
}

/// Whether `tests/run --thorough` asks for every variant on the GPU. A software adapter takes seconds to compile each.
pub fn is_thorough() -> bool {
    std::env::var_os("MOTES_THOROUGH").is_some()
}

/// The first `quick` of `variants`, or all of them if the run is full.
pub fn first<I: IntoIterator>(quick: usize, variants: I) -> impl Iterator<Item = I::Item> {
    variants.into_iter().take(if is_full() { usize::MAX } else { quick })
}

/// The CPU's variant, and the GPU's if it `is_wanted` or the run is thorough.
pub fn with_gpu_if<T>(is_wanted: bool, variants: [T; 2]) -> impl Iterator<Item = T> {
    variants.into_iter().take(if is_wanted || is_thorough() { 2 } else { 1 })
}

/// [`with_gpu_if`] in f32.
pub fn both_if(is_wanted: bool) -> impl Iterator<Item = Options> {
    with_gpu_if(is_wanted, both())
}

/// [`both_if`], and then f64, in which the GPU needs a thorough run.
pub fn all_four_if(is_wanted: bool) -> impl Iterator<Item = Options> {
    both_if(is_wanted).chain(with_gpu_if(false, double()))
}

pub fn shipped(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("configs/{name}.ron"))
}

pub fn load(name: &str, overrides: &[&str]) -> Case {
    Case::load(shipped(name), overrides).unwrap()
}

pub fn parse(text: &str) -> Case {
    Case::parse(text, &[]).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn start(case: &Case, options: &Options) -> Simulation {
    Simulation::new(case, options).unwrap()
}

pub fn finish(case: &Case, options: &Options) -> Simulation {
    let mut simulation = start(case, options);
    simulation.advance_to(case.end()).unwrap();
    simulation
}

pub fn values(simulation: &mut Simulation, name: &str, field: &str) -> Vec<f64> {
    simulation.field(name, field).unwrap().values
}

/// Every field that the population has.
pub fn fields(simulation: &mut Simulation, name: &str) -> Vec<(&'static str, Vec<f64>)> {
    let names = ["n", "u", "v", "w", "sxx", "syy", "szz", "sxy", "sxz", "syz", "e"];
    names.into_iter().filter_map(|field| Some((field, simulation.field(name, field).ok()?.values))).collect()
}

/// The largest magnitude, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

#[track_caller]
pub fn assert_near(value: f64, exact: f64, tolerance: f64, what: impl std::fmt::Debug) {
    assert!(
        (value - exact).abs() <= tolerance,
        "{value:e} is not within {tolerance:e} of {exact:e}: {what:?}"
    );
}

/// Random choices from a seed.
pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.next_u64() as usize % bound
    }

    /// From 0 to 1.
    pub fn share(&mut self) -> f64 {
        self.below(1 << 20) as f64 / f64::from(1 << 20)
    }
}

/// An empty working folder for the program.
pub struct Desk(TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Asserts the exit status, and that the messages hold each of `words`.
    #[track_caller]
    pub fn expect(self, status: i32, words: &[&str]) -> Self {
        let said = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.status, Some(status), "{said}");
        assert!(!said.contains("panicked"), "{said}");
        for word in words {
            assert!(said.contains(word), "{word:?} is missing from: {said}");
        }
        self
    }
}

impl Desk {
    /// With `text` in `case.ron`.
    pub fn with_case(text: impl AsRef<[u8]>) -> Self {
        let desk = Self(TempDir::new().unwrap());
        std::fs::write(desk.path("case.ron"), text).unwrap();
        desk
    }

    pub fn with_shipped(name: &str) -> Self {
        Self::with_case(std::fs::read(shipped(name)).unwrap())
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_motes"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    pub fn motes(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// Runs `case.ron` into `out`.
    pub fn run(&self, backend: &str, more: &[&str]) -> Outcome {
        self.motes(&[&["run", "case.ron", "--out", "out", "--backend", backend], more].concat())
    }

    pub fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_str(&self.read("out/summary.json")).unwrap()
    }

    /// The names in a folder, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// One column of a CSV file.
    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let text = self.read(file);
        let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let index = rows.next().unwrap().iter().position(|heading| *heading == name).unwrap();
        rows.map(|row| row[index].parse().unwrap()).collect()
    }

    /// One array of an `.npz` file, with x varying fastest.
    pub fn array(&self, file: &str, name: &str) -> Vec<f64> {
        let mut archive = zip::ZipArchive::new(std::fs::File::open(self.path(file)).unwrap()).unwrap();
        let array = npyz::NpyFile::new(archive.by_name(&format!("{name}.npy")).unwrap()).unwrap();
        assert!(array.shape().len() < 2 || array.order() == npyz::Order::Fortran);
        match array.try_data::<f32>() {
            Ok(single) => single.map(|value| value.unwrap().into()).collect(),
            Err(double) => double.into_vec().unwrap(),
        }
    }
}
