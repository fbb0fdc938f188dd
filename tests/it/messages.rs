//! Messages that once blamed the wrong thing, or were missing.

use motes::Case;

use crate::support::*;

const PLAIN: &str = r#"(domain: (cells: [4, 4], size: [1, 1]), particles: {"p": (model: Monokinetic)},
    time: (end: 1), output: (slices: [], report: false))"#;

#[test]
fn a_refusal_names_its_own_cause_and_no_other() {
    let written =
        |key: &str| Case::parse(&PLAIN.replace("time:", &format!("{key}, time:")), &[]).unwrap_err();
    let set = |assignment: &str| Case::parse(PLAIN, &[assignment]).unwrap_err();
    let numpy = "Write `1.0` for `np.float64(1.0)`";
    for (error, cause, other) in [
        (set("domain.boundary=[Outflow, [Wall, Outflow]]"), "Write `Ends(Wall, Outflow)`", "comma"),
        (set("domain.boundary=[Outflow, 3]"), "name", "comma"),
        (set("gravity=[0,0,np.float64(1.0)]"), numpy, "`0.0`"),
        (written("gravity: [0,np.float64(1.0)]"), numpy, "`0.0`"),
        (set("gravity=[0,0,?]"), "not one RON value", "`0.0`"),
        (set("particles.p=(model: Lagrangian(count: 9), inflow: [])"), "takes no `inflow`", "Hancock"),
        (set("domain.cells=[268435457, 1]"), "268435456 at most", "memory"),
    ] {
        let error = error.to_string();
        assert!(error.contains(cause) && !error.contains(other), "{error}");
    }
}

#[test]
fn the_names_of_windows_devices_are_refused_there_and_warned_of_elsewhere() {
    for (name, is_device) in
        [("aux", true), ("CON", true), ("nul.1", true), ("com3", true), ("cone", false), ("com", false)]
    {
        let case = Case::parse(&PLAIN.replace("\"p\"", &format!("{name:?}")), &[]);
        assert_eq!(case.is_err(), is_device && cfg!(windows), "{name}");
        let said = case.map_or_else(|error| error.to_string(), |case| case.warnings().collect());
        assert_eq!(said.contains("Windows"), is_device, "{name}");
    }
}

#[test]
fn a_resume_with_another_filter_warns() {
    let desk = Desk::with_case(PLAIN);
    let resume = |end: &str, filter: &str| {
        let output = "output.checkpoint=()";
        desk.run("cpu", &["--resume", "--set", output, "--set", end, "--set", filter]).expect(0, &[]).stderr
    };
    resume("time.end=1", "output.filter=[2, 2]");
    assert!(!resume("time.end=2", "output.filter=[2, 2]").contains("output.filter"));
    let words = "`output.filter` was [2, 2] up to t = 2, and is now [1, 1]";
    assert!(resume("time.end=3", "output.filter=[1, 1]").contains(words));
    assert!(desk.summary()["warnings"].to_string().contains(words));
}

#[test]
fn the_case_that_a_large_sweep_saves_can_be_read_again() {
    let taus = Vec::from_iter((1..=100).map(|tau| tau.to_string())).join(", ");
    let formula = "1".to_string() + &" ".repeat(13_000) + "+ x";
    let sweep = format!(r#"model: Monokinetic, drag: Tau([{taus}]), initial: Formula(n: "{formula}")"#);
    let desk = Desk::with_case(PLAIN.replace("model: Monokinetic", &sweep));
    desk.run("cpu", &["--set", "time.end=0", "--set", "output.fields.formats=[]"]).expect(0, &[]);
    assert!(desk.read("out/case.ron").len() > 1_300_000);
    assert_eq!(Case::load(desk.path("out/case.ron"), &[]).unwrap().populations().count(), 100);
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_is_lost_is_a_failure_unless_its_reader_has_gone() {
    let desk = Desk::with_case(PLAIN);
    for arguments in
        [&["check", "case.ron", "--backend", "cpu"][..], &["new"], &["--help"], &["completions", "bash"]]
    {
        let full = std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
        Outcome::of(desk.command(arguments).stdout(full)).expect(1, &["cannot write the standard output"]);
        let (_, unread) = std::io::pipe().unwrap();
        Outcome::of(desk.command(arguments).stdout(unread)).expect(0, &[]);
    }
}
