//! The kernels that the checks are given: all that `motes shaders` writes for the shipped cases and many others.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use rayon::prelude::*;

use crate::support::*;

pub struct Kernel {
    /// The first case that has it, and its file there.
    pub name: String,
    pub source: String,
    /// Only what `main` reaches, as wgpu hands it to a back end.
    pub module: naga::Module,
    pub info: ModuleInfo,
}

impl Kernel {
    pub fn new(name: &str, source: &str) -> Self {
        let mut module = naga::front::wgsl::parse_str(source)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source)));
        naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
        let info = Validator::new(ValidationFlags::all(), Capabilities::default() | Capabilities::FLOAT64)
            .validate(&module)
            .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source)));
        Self { name: name.into(), source: source.into(), module, info }
    }
}

/// The distinct kernels in each precision.
pub static SINGLE: LazyLock<Vec<Kernel>> = LazyLock::new(|| written("f32"));
pub static DOUBLE: LazyLock<Vec<Kernel>> = LazyLock::new(|| written("f64"));

pub fn in_both_precisions() -> Vec<&'static Kernel> {
    SINGLE.iter().chain(&*DOUBLE).collect()
}

/// Asserts that `check` accepts every kernel. Each fault is shown once, with the kernels that have it.
#[track_caller]
pub fn assert_all_pass(kernels: &[&Kernel], check: impl Fn(&Kernel) -> Result<(), String> + Sync) {
    let outcomes: Vec<_> = kernels.par_iter().map(|kernel| check(kernel)).collect();
    assert_no_faults(kernels, outcomes);
}

#[track_caller]
pub fn assert_no_faults(kernels: &[&Kernel], outcomes: Vec<Result<(), String>>) {
    let mut faults = BTreeMap::<String, Vec<&str>>::new();
    for (kernel, outcome) in zip_equal(kernels, outcomes) {
        if let Err(fault) = outcome {
            faults.entry(fault).or_default().push(&kernel.name);
        }
    }
    let describe = |(fault, names): (&String, &Vec<&str>)| {
        format!("{} and {} more: {fault}\n", names[0], names.len() - 1)
    };
    assert!(faults.is_empty(), "{}", String::from_iter(faults.iter().map(describe)));
    println!("{} kernels pass", kernels.len());
}

/// The path within the project and the text of each file that matches `pattern`.
fn files(pattern: &str) -> Vec<(String, String)> {
    let root = env!("CARGO_MANIFEST_DIR");
    let paths =
        glob::glob(&format!("{}/{pattern}", glob::Pattern::escape(root))).unwrap().map(Result::unwrap);
    let read = |path: &Path| {
        (path.strip_prefix(root).unwrap().display().to_string(), std::fs::read_to_string(path).unwrap())
    };
    let files = Vec::from_iter(paths.map(|path| read(&path)));
    assert!(!files.is_empty(), "no file matches {pattern}");
    files
}

/// The cells, the boundaries, and the sides that have an inflow.
type Domain = (&'static [usize], &'static str, &'static [&'static str]);

/// One domain of each dimension. Together they have every boundary.
const DOMAINS: [Domain; 3] = [
    (&[8], "Ends(Wall, Outflow)", &["XLow"]),
    (&[8, 8], "Periodic, Ends(Open, Sticky)", &["YHigh"]),
    (&[8, 8, 8], "Wall, Periodic, Open", &["ZLow"]),
];
const FLAT: Domain = (&[8, 1, 8], "Outflow, Wall, Periodic", &[]);

/// Every pair of model and scheme that `domain` takes, and tracked particles.
fn cases_on((cells, boundary, inflows): Domain) -> [(String, String); 2] {
    let case = |what: &str, boundary: &str, particles: String| {
        let text = format!(
            r#"(domain: (cells: {cells:?}, size: {:?}, boundary: [{boundary}]), time: (end: 1),
            carrier: Formula(u: "sin(x + t)", cells: {:?}), particles: {{{particles}}})"#,
            vec![1; cells.len()],
            vec![6; cells.len()],
        );
        (format!("{what} on {cells:?}"), text)
    };
    let triangles = if cells.len() == 2 { &TRIANGLE_PAIRS[..] } else { &[] };
    let heated = (r#"Hybrid(target_energy: "x")"#, "Suliciu(order: 2)");
    let inflows =
        String::from_iter(inflows.iter().map(|side| format!(r#"(side: {side}, state: Formula(n: "1")),"#)));
    let plain = populations(
        &[&every_pair()[..], triangles, &[heated]].concat(),
        &format!("drag: Tau(1), inflow: [{inflows}]"),
    );
    let tracked = r#""tracked": (model: Lagrangian(count: 100), drag: Tau(1), filter_width: 0.5)"#;
    let subgrid = populations(
        &SUBGRID_PAIRS,
        "drag: Tau(1), filter_width: 0.5, subgrid: (stress: Filter, time_scale: 1)",
    );
    [
        case("every pair", boundary, plain + tracked),
        // The subgrid model holds no vacuum.
        case("the subgrid pairs", &boundary.replace("Open", "Outflow").replace("Sticky", "Wall"), subgrid),
    ]
}

fn written(precision: &str) -> Vec<Kernel> {
    let domains = variants(DOMAINS.map(|domain| (Quick, domain)).into_iter().chain([(Thorough, FLAT)]));
    let generated = domains.into_iter().flat_map(cases_on).collect();
    let mut names = BTreeMap::new();
    for (case, text) in [files("configs/**/*.ron"), files("src/cli/selftest/cases/*.ron"), generated].concat()
    {
        let desk = Desk::with_case(text);
        desk.motes(&["shaders", "case.ron", "--out", "wgsl", "--precision", precision]).expect(0, &[".wgsl"]);
        for file in desk.list("wgsl") {
            names
                .entry(desk.read(&format!("wgsl/{file}")))
                .or_insert(format!("{file} of {case} in {precision}"));
        }
    }
    // Not on rayon's threads, which may all be waiting for this list.
    names.iter().map(|(source, name)| Kernel::new(name, source)).collect()
}

#[test]
#[ignore = "slow: tests/run --full"]
fn every_wgsl_file_is_part_of_a_kernel_that_is_checked() {
    let unchecked = [files("shaders/**/*.wgsl"), files("src/**/*.wgsl")]
        .concat()
        .into_iter()
        .filter(|(_, wgsl)| !SINGLE.iter().any(|kernel| kernel.source.contains(wgsl)));
    // It belongs to `motes bench`, and to no case.
    assert_eq!(Vec::from_iter(unchecked.map(|file| file.0.replace('\\', "/"))), ["shaders/copy.wgsl"]);
}
