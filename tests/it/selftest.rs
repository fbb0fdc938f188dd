//! `motes selftest` on the default adapter. `compilers` runs the whole of it.

use crate::support::*;

#[test]
fn the_report_names_the_machine_and_each_family() {
    let desk = Desk::with_case("");
    let report = desk.motes(&["selftest", "--only", "turbulence", "--only", "bouchut", "--threads", "1"]);
    let heading = [env!("CARGO_PKG_VERSION"), "System", "threads: 1", "Adapter", "Driver", "API", "Limits"];
    report
        .expect(0, &heading)
        .expect(0, &["bouchut     agrees", "turbulence  agrees", "2e-4", "2 of 2 agree"]);
    desk.motes(&["selftest", "--adapter", "no such card"]).expect(2, &["matches no adapter"]);
    desk.motes(&["selftest", "--only", "nothing"]).expect(2, &["hancock"]);
    assert_eq!(desk.list(""), ["case.ron"]);
}

#[test]
fn it_passes_in_f64() {
    let only = last_variant([(Quick, &["--only", "statistics"][..]), (Thorough, &[])]);
    let arguments = [&["selftest", "--precision", "f64"], only].concat();
    Desk::with_case("").motes(&arguments).expect(0, &["statistics  agrees", "1e-7"]);
}

/// Other systems refuse to run a program whose bytes have changed.
#[cfg(target_os = "linux")]
#[test]
fn faults_planted_in_the_programs_kernels_fail_their_families_alone() {
    let mut program = std::fs::read(env!("CARGO_BIN_EXE_motes")).unwrap();
    // A wrong number in Bouchut's flux, and a kernel of the triangles that does not compile.
    for (sound, faulty) in
        [("(1.0 - width) * (0.5 * side)", "(1.0 - width) * (0.4 * side)"), ("fn settle(", "fn sett1e(")]
    {
        let places = (0..program.len())
            .filter(|&at| program[at] == sound.as_bytes()[0] && program[at..].starts_with(sound.as_bytes()));
        let places = Vec::from_iter(places);
        assert!(!places.is_empty(), "no kernel has `{sound}` any more. Plant another fault");
        places.into_iter().for_each(|at| program[at..at + faulty.len()].copy_from_slice(faulty.as_bytes()));
    }
    let desk = Desk::with_case("");
    std::fs::write(desk.path("bytes"), program).unwrap();
    // A file that this process has written may still be open in another test's child, and could not then be run.
    Outcome::of(std::process::Command::new("install").args([desk.path("bytes"), desk.path("faulty")]))
        .expect(0, &[]);
    let only = ["--only=triangles", "--only=bouchut", "--only=turbulence"];
    let report = Outcome::of(std::process::Command::new(desk.path("faulty")).arg("selftest").args(only));
    let lines =
        ["triangles   FAILS", "has a defect", "bouchut     FAILS", "turbulence  agrees", "1 of 3 agree"];
    report.expect(1, &lines).expect(1, &["fails in triangles, bouchut.", "bug report"]);
}
