//! The cases in `configs/`, embedded for `motes new`. The first line of each says what it is.

macro_rules! cases {
    ($($folder:literal $name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../../configs/", $folder, $name, ".ron")))),*]
    };
}

pub const CASES: [(&str, &str); 33] = cases![
    "" "hit",
    "" "hit-128",
    "" "hit-512",
    "" "sabat-2019-small",
    "" "sabat-2019",
    "" "sabat-2019-full",
    "" "frozen-2d",
    "" "galerkin-subcritical",
    "" "galerkin-supercritical",
    "" "taylor-green",
    "" "crossing-jets",
    "" "injected-jets",
    "" "vortices-subcritical",
    "" "vortices-supercritical",
    "" "heated-band",
    "" "les",
    "" "volcano",
    "" "dam",
    "" "injection",
    "" "cavity",
    "verification/" "riemann-1",
    "verification/" "riemann-2",
    "verification/" "riemann-3",
    "verification/" "riemann-4",
    "verification/" "gaussian-cloud",
    "verification/" "gaussian-cloud-3d",
    "verification/" "smooth-wave",
    "verification/" "delta-shock",
    "verification/" "pressureless",
    "verification/" "hybrid-sod",
    "verification/" "shock-delta-shock",
    "verification/" "subgrid-diffusion",
    "verification/" "kinetic-convergence",
];
