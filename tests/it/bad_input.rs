//! Bad input gets status 2, a message with the place and the remedy, and no output.

use crate::support::*;

const GOOD: &str = r#"(
    domain: (cells: [8, 8], size: [1, 1]),
    carrier: Formula(u: "sin(2*pi*y)"),
    particles: {"p": (model: AnisotropicGaussian, drag: Tau(0.5))},
    time: (end: 0.1),
)"#;

#[track_caller]
pub fn assert_refused(text: impl AsRef<[u8]>, arguments: &[&str], words: &[&str]) {
    let desk = Desk::with_case(text);
    for command in ["run", "check"] {
        desk.motes(&[&[command, "case.ron"], arguments].concat()).expect(2, words);
        assert_eq!(desk.list(""), ["case.ron"]);
    }
}

#[track_caller]
fn assert_override_refused(assignment: &str, words: &[&str]) {
    assert_refused(GOOD, &["--backend", "cpu", "--set", assignment], words);
}

#[test]
fn broken_text_is_named_by_its_line() {
    assert_refused(GOOD.replace("drag:", "darg:"), &[], &["case.ron:4", "darg", "`drag`"]);
    assert_refused(GOOD.replace("Tau(", "Stoks("), &[], &["case.ron:4", "Stoks", "`Stokes`"]);
    assert_refused(GOOD.replace("[1, 1]),", "[1, 1])"), &[], &["case.ron:3"]);
    assert_refused(GOOD.replace("time: (end: 0.1),", ""), &[], &["`time`"]);
    assert_refused(
        GOOD.replace(r#"{"p":"#, r#"{"p": (model: Monokinetic, drag: Free), "p":"#),
        &[],
        &["case.ron:4", "twice"],
    );
    assert_refused("", &[], &["case.ron:1", "motes new"]);
    assert_refused([0xff], &[], &["case.ron:1"]);
    Desk::with_case(GOOD).motes(&["run", "missing.ron"]).expect(2, &["missing.ron"]);
}

#[test]
fn common_slips_get_their_exact_fix() {
    for (right, slip, fix) in [
        ("[8, 8]", "(8, 8)", "Write `[8, 8]` for `(8, 8)`"),
        ("(end: 0.1)", "{end: 0.1}", "Write `(end: 0.1)` for `{end: 0.1}`"),
        ("AnisotropicGaussian", "anisotropicgaussian", "Did you mean `AnisotropicGaussian`?"),
        ("Tau(0.5)", "TAU(0.5)", "Did you mean `Tau`?"),
        ("Tau(0.5)", "Tau(0,5)", "Write `0.5` for `0,5`"),
        ("end: 0.1", "end: 0,1", "Write `0.1` for `0,1`"),
        ("[1, 1]", "[1,5, 1]", "If `1,5` is one number, write `1.5`"),
        ("Tau(0.5)", "0.5", "Write `Tau(0.5)` for `0.5`"),
        ("[1, 1]", "[2*pi, 1]", "give the number"),
        ("time:", "output: (slices: (log: true)), time:", "Write `[(log: true)]`"),
        ("time:", "output: (checkpoint: (wall: \"00:20:00\")), time:", "or \"45s\"\n"),
        ("end: 0.1", "end: 1d-1", "Write `1e-1` for `1d-1`"),
        ("end: 0.1", "end = 0.1", "Write `:` for `=`"),
        ("end: 0.1", "end: \"0.1\"", "Write `0.1` for `\"0.1\"`"),
        ("\"sin(2*pi*y)\"", "“y”", "Write `\"y\"` for `“y”`"),
        ("\"sin(2*pi*y)\"", "'y'", "Write `\"y\"` for `'y'`"),
        ("\"sin(2*pi*y)\"", "1", "Write `\"1\"` for `1`"),
        ("time:", "# The end\n time:", "Write `//` for `#`"),
        ("time:", "output: (slices: [(log: True)]), time:", "Write `true` for `True`"),
        ("time:", "output: (fields: (formats: Vti)), time:", "Write `[Vti]` for `Vti`"),
        ("Formula(u: \"sin(2*pi*y)\")", r#"File("data\gas.npz")"#, "Write `/` for `\\`"),
    ] {
        let error = motes::Case::parse(&GOOD.replace(right, slip), &[]).unwrap_err().to_string();
        assert!(error.contains(fix), "{slip}: {error}");
    }
    assert_refused(&GOOD[1..GOOD.len() - 1], &[], &["between `(` and `)`"]);
    assert_override_refused("time.end=0,5", &["write `0.5`"]);
    assert_override_refused("domain.cells=(4, 4)", &["Write `[4, 4]`"]);
    assert_override_refused(r#"output.fields.names=["n", "w"]"#, &["output.fields.names.1", "`w`", "`sxy`"]);
    assert_override_refused("output.particles=()", &["Lagrangian"]);
    assert_override_refused("output.checkpoint.wall=60", &["output.checkpoint.wall", "23h"]);
}

#[test]
fn no_truncation_or_deletion_of_a_case_panics() {
    let text = std::fs::read_to_string(shipped("taylor-green")).unwrap();
    let end = text.rfind(')').unwrap();
    for (index, character) in text[..end].char_indices() {
        assert!(motes::Case::parse(&text[..index], &[]).is_err());
        if let Err(error) =
            motes::Case::parse(&[&text[..index], &text[index + character.len_utf8()..]].concat(), &[])
        {
            assert_eq!(error.kind(), motes::ErrorKind::Input);
        }
    }
}

#[test]
fn values_out_of_range_are_named() {
    for (assignment, words) in [
        ("domain.cells=[0, 8]", &["domain.cells"][..]),
        ("domain.cells=[2.5, 8]", &["domain.cells", "whole"]),
        ("domain.cells=[8, 8, 8, 8]", &["domain.cells", "1, 2 or 3"]),
        ("domain.size=[1, -1]", &["domain.size"]),
        ("domain.size=[1, NaN]", &["domain.size"]),
        ("domain.size=[1, 1, 1]", &["domain.size", "2"]),
        ("domain.boundary=[Wall]", &["domain.boundary", "2"]),
        ("gravity=[1]", &["gravity", "2"]),
        ("time.end=inf", &["time.end"]),
        ("time.step=0", &["time.step"]),
        ("particles.p.drag=Tau(0)", &["particles.p.drag"]),
        ("particles.p.model=Lagrangian(count: 0)", &["count"]),
        ("output.stats.every=1e-30", &["every"]),
        ("output.slices=[(field: \"szz\")]", &["szz"]),
        ("output.slices=[(normal: X, at: 7)]", &["at"]),
        ("particles.p.darg=Tau(1)", &["darg", "`drag`"]),
        ("time.end", &["PATH=VALUE"]),
    ] {
        assert_override_refused(assignment, words);
    }
    assert_refused(GOOD, &["--threads", "0"], &["--threads"]);
    assert_refused(GOOD, &["--slabs", "0"], &["--slabs"]);
}

#[test]
fn unsupported_pairs_are_refused_with_those_that_work() {
    for model in CLOSURES {
        for scheme in SCHEMES {
            assert_override_refused(
                &format!("particles.p=(model: {model}, scheme: {scheme}, drag: Free, cfl: 2)"),
                &["cfl", "0.5"],
            );
        }
    }
    for (scheme, most) in
        [(HANCOCK, "0.95"), (GALERKIN[0], "0.33"), (GALERKIN[1], "0.16"), (TRIANGLES, "0.08")]
    {
        let population = format!("particles.p=(model: Monokinetic, scheme: {scheme}, drag: Free, cfl: 2)");
        assert_override_refused(&population, &["cfl", most]);
    }
    for (population, words) in [
        ("Monokinetic, scheme: Galerkin(degree: 3)", ["degree", "1 or 2"]),
        ("Monokinetic, scheme: Galerkin(degree: 2, mesh: Triangles)", ["mesh", "degree: 1"]),
        ("AnisotropicGaussian, scheme: Galerkin(degree: 1, mesh: Triangles)", ["mesh", "IsotropicGaussian"]),
        ("Monokinetic, cells: [8, 1], scheme: Galerkin(degree: 1, mesh: Triangles)", ["mesh", "2D"]),
    ] {
        assert_override_refused(&format!("particles.p=(model: {population}, drag: Free)"), &words);
    }
    assert_override_refused("time.cfl=2", &["cfl", "0.95"]);
    assert_override_refused(
        "particles.p=(model: Lagrangian(count: 9), scheme: FirstOrder, drag: Free)",
        &["scheme", "Monokinetic"],
    );
    assert_override_refused("particles.p.scheme=Weno", &["Weno", "FirstOrder", "Muscl"]);
    assert_override_refused("particles.p.drag=Stokes(1)", &["Stokes", "Tau"]);
    assert_override_refused("particles.p=(model: Monokinetic)", &["drag", "Free"]);
    assert_override_refused("carrier=Turbulence(viscosity: 1, dissipation: 1)", &["periodic"]);
    assert_override_refused(
        r#"particles.p=(model: Monokinetic, drag: Free, initial: Formula(sxx: "1"))"#,
        &["sxx"],
    );
    Desk::with_case(GOOD)
        .run("cpu", &["--set", "time.step=0.2", "--set", "time.end=1"])
        .expect(2, &["time.step", "Lower it"]);
}

#[test]
fn each_pair_of_model_and_scheme_works_or_is_refused() {
    let schemes = SCHEMES.into_iter().chain([
        HANCOCK,
        GALERKIN[0],
        GALERKIN[1],
        "Suliciu(order: 2)",
        "Bouchut(order: 2)",
        "LagrangeProjection(acoustics: Explicit)",
    ]);
    for (model, scheme) in schemes.flat_map(|scheme| {
        CLOSURES.into_iter().chain(["Hybrid(gamma: 1.4)"]).map(move |model| (model, scheme))
    }) {
        let population =
            |more: &str| format!("particles.p=(model: {model}, scheme: {scheme}, drag: Tau(1), {more})");
        match every_pair().contains(&(model, scheme)) {
            true => _ = Desk::with_case(GOOD).run("cpu", &["--set", &population("")]).expect(0, &[]),
            false => assert_override_refused(&population(""), &["scheme", "`Hybrid` takes `Suliciu`"]),
        }
        let subgrid = population("subgrid: (stress: 0.1, time_scale: 1)");
        match (model.ends_with("Gaussian"), scheme.starts_with("Lagrange")) {
            (true, true) => _ = Desk::with_case(GOOD).run("cpu", &["--set", &subgrid]).expect(0, &[]),
            (true, false) => assert_override_refused(&subgrid, &["subgrid", "LagrangeProjection"]),
            (false, _) => assert_override_refused(&subgrid, &["subgrid", "IsotropicGaussian"]),
        }
    }
}

#[test]
fn bad_subgrid_terms_heating_and_inflow_are_named() {
    let subgrid = "model: IsotropicGaussian, drag: Tau(1), subgrid";
    for (population, words) in [
        (
            format!(r#"{subgrid}: (stress: 0.1, time_scale: 1), initial: Formula(n: "x > 0.5")"#),
            &["vacuum", "background"][..],
        ),
        (format!("{subgrid}: (stress: -1, time_scale: 1)"), &["subgrid.stress"]),
        (format!(r#"{subgrid}: (stress: "x - 0.5", time_scale: 1)"#), &["`stress`", "cell [0, 0]"]),
        (format!(r#"{subgrid}: (stress: "1 + t", time_scale: 1)"#), &["subgrid.stress", "`t`"]),
        (format!("{subgrid}: (stress: Tensor(sxx: 1, syy: 1, sxy: 2), time_scale: 1)"), &["sxy = 2"]),
        (format!("{subgrid}: (stress: Tensor(szz: 1), time_scale: 1)"), &["szz", "2D"]),
        (format!("{subgrid}: (stress: Filtre, time_scale: 1)"), &["`Filter`"]),
        (format!("{subgrid}: (stress: Filter, time_scale: 1)"), &["filter_width"]),
        (format!(r#"{subgrid}: (stress: 1, time_scale: "x > 0.5")"#), &["`time_scale`", "cell [0, 0]"]),
        (format!("{subgrid}: (stress: 1, time_scale: Filter)"), &["time_scale"]),
        (subgrid.replace("Tau(1)", "Free") + ": (stress: 1, time_scale: 1)", &["subgrid", "Tau"]),
        ("model: Monokinetic, drag: Free, filter_width: 2".into(), &["filter_width", "wider"]),
        ("model: Monokinetic, drag: Free, scheme: Suliciu(order: 3)".into(), &["order", "1 or 2"]),
        ("model: Hybrid(gamma: 1), drag: Free".into(), &["gamma"]),
        (r#"model: Hybrid(target_energy: "1"), drag: Free"#.into(), &["target_energy", "Tau"]),
        (r#"model: Hybrid(target_energy: "x - 0.5"), drag: Tau(1)"#.into(), &["target_energy", "0 or more"]),
        (
            "model: Monokinetic, drag: Free, inflow: [(side: XLow, state: Formula())]".into(),
            &["inflow.0.side", "periodic"],
        ),
        ("model: Monokinetic, drag: Free, inflow: [(side: ZLow, state: Formula())]".into(), &["no z axis"]),
        ("model: Lagrangian(count: 1), drag: Free, inflow: []".into(), &["inflow", "moment model"]),
    ] {
        assert_override_refused(&format!("particles.p=({population})"), words);
    }
    let inflow = r#"particles.p.inflow=[(side: YHigh, state: Formula(n: "0.05 - t"))]"#;
    assert_refused(
        GOOD,
        &["--set", "domain.boundary=[Wall, Wall]", "--set", inflow],
        &["inflow at high y", "`n`", "t = 0.05"],
    );
}

#[test]
fn bad_states_and_formulas_are_named() {
    for (fields, words) in [
        (r#"n: "sqrt(x - 0.5)""#, &["`n`", "NaN", "x = "][..]),
        (r#"n: "x - 0.5""#, &["`n`", "0 or more"]),
        (r#"u: "1/(x > 0.5)""#, &["`u`", "finite"]),
        (r#"sxx: "1", syy: "1", sxy: "2""#, &["semidefinite"]),
        (r#"n: "sine(x)""#, &["sine", "`sin`"]),
        (r#"n: "2 x""#, &["initial.n"]),
        (r#"n: "z""#, &["`z`"]),
    ] {
        assert_override_refused(&format!("particles.p.initial=Formula({fields})"), words);
    }
    assert_override_refused(r#"carrier.u="log(y - 0.5)""#, &["carrier", "finite"]);
    assert_override_refused(r#"carrier=File("absent.npz")"#, &["absent.npz"]);
    assert_override_refused(r#"particles.p.initial=File("case.ron")"#, &["case.ron", "npz"]);
}

#[test]
fn text_past_the_stated_sizes_is_refused() {
    assert_refused(format!("{GOOD}//{}", "x".repeat(32 << 20)), &[], &["32 MiB"]);
    assert_refused("(".repeat(100_000), &[], &["32"]);
    assert_refused(format!("{}{GOOD}", "/*".repeat(100_000)), &[], &["case.ron"]);
    for (formula, limit) in
        [("(".repeat(30_000), "64"), ("-".repeat(30_000) + "1", "64"), ("1+".repeat(40_000) + "1", "65")]
    {
        assert_refused(GOOD.replace("sin(2*pi*y)", &formula), &[], &["carrier.u", limit]);
    }
}

#[test]
fn grids_too_large_are_refused_with_the_memory_needed() {
    for backend in ["cpu", "gpu"] {
        for domain in
            ["(cells: [4096, 4096, 4096], size: [1, 1, 1])", "(cells: [65536, 65536], size: [1, 1])"]
        {
            let set = format!("domain={domain}");
            // No one machine has room for a hundred copies of the smaller.
            let particles: String =
                (0..100).map(|i| format!(r#""p{i}": (model: AnisotropicGaussian, drag: Free),"#)).collect();
            let arguments =
                ["--backend", backend, "--set", &set, "--set", &format!("particles={{{particles}}}")];
            assert_refused(GOOD, &arguments, &["needs", "TiB", "available"]);
        }
    }
}

#[test]
fn names_stay_inside_the_folder() {
    for name in ["../x", "/x", "carrier", "Carrier", "<b>", "", ".", "summary.json"] {
        assert_refused(GOOD.replace(r#""p""#, &format!("{name:?}")), &[], &["name"]);
    }
    assert_override_refused(r#"output.slices=[(name: "../x")]"#, &["name"]);
}

#[test]
fn a_case_reads_the_same_in_any_common_encoding() {
    let text = format!("// Größe ±\n{GOOD}");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let run = |bytes: Vec<u8>| {
        let desk = Desk::with_case(bytes);
        desk.run("cpu", &[]).expect(0, &[]);
        (desk.read("out/case.ron"), desk.read("out/p/stats.csv"))
    };
    let clean = run(text.clone().into());
    let windows_1252 = text.chars().map(|character| character as u8).collect();
    for bytes in [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        utf16(u16::to_le_bytes),
        text.replace('\n', "\r").into(),
        format!("{text}\r\n\u{1a}").into(),
        utf16(u16::to_be_bytes),
        utf16(u16::to_le_bytes)[2..].into(),
        utf16(u16::to_be_bytes)[2..].into(),
        format!("\u{feff}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        windows_1252,
    ] {
        assert_eq!(run(bytes), clean);
    }
    let path = [
        br#"(domain: (cells: [1], size: [1]), time: (end: 0), particles: {}, carrier: File(""#,
        &b"gr\xf6\xdfe\x80\"))"[..],
    ];
    assert_refused(path.concat(), &[], &["cannot read", "größe€"]);
}
