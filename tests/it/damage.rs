//! Readers that are fed damaged input, from fixed seeds. They may refuse it, but must not panic or hang.

use motes::{Case, ErrorKind};

use crate::resume::fixture;
use crate::support::*;

/// More with `tests/run --thorough`.
fn rounds(quick: usize) -> usize {
    last_variant([(Quick, quick), (Thorough, 20 * quick)])
}

/// `bytes` with a few of them changed, dropped or repeated, or with one of `words` put in.
fn damaged(bytes: &[u8], words: &[&str], dice: &mut Dice) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..1 + dice.below(3) {
        let start = dice.below(bytes.len() + 1);
        let end = bytes.len().min(start + dice.below(9));
        let new: Vec<u8> = match dice.below(7) {
            0 => Vec::new(),
            1 => bytes[start..end].repeat(2 + dice.below(40)),
            2 => (start..end).map(|_| dice.below(256) as u8).collect(),
            3 => vec![[0, 0xff, 0x7f][dice.below(3)]; end - start],
            4 => bytes[start..end].iter().map(|byte| byte ^ (1 << dice.below(8))).collect(),
            _ => words[dice.below(words.len())].into(),
        };
        bytes.splice(start..end, new);
    }
    if dice.below(20) == 0 {
        bytes.truncate(dice.below(bytes.len() + 1));
    }
    bytes
}

/// Whether the input was accepted.
fn is_accepted<T>(outcome: motes::Result<T>) -> bool {
    outcome.inspect_err(|error| assert_eq!(error.kind(), ErrorKind::Input, "{error}")).is_ok()
}

const NUMBERS: [&str; 10] =
    ["0", "-1", "1e308", "1e-320", "inf", "NaN", "99999999999999999999", "0,5", "é", "\u{202f}"];

#[test]
fn formulas() {
    let words =
        [&NUMBERS[..], &["(", ")", "^", "-", ",", "if(", "min(", "<", "x", "t", "**", ".", "e"]].concat();
    let (mut dice, mut accepted) = (Dice::new(1), 0);
    for _ in 0..rounds(5000) {
        let formula = damaged(b"if(x < .5, 2*sin(pi*x)^2, max(1e-3, -t, atan2(x, 1)))/3", &words, &mut dice);
        let text = format!(
            "(domain: (cells: [4], size: [1]), time: (end: 0), particles: {{}}, output: (slices: []), carrier: Formula(u: {:?}))",
            String::from_utf8_lossy(&formula)
        );
        let options = options(motes::Backend::Cpu, motes::Precision::F32);
        accepted += usize::from(is_accepted(
            Case::parse(&text, &[]).and_then(|case| motes::Simulation::new(&case, &options)),
        ));
    }
    assert!((50..rounds(2500)).contains(&accepted), "{accepted}");
}

#[test]
fn cases_and_overrides() {
    let words = [
        &NUMBERS[..],
        &["(", ")", "[", "]", "{", "}", "\"", "r#\"", "/*", "//", ",", ":", "None", "Some(", "'", "\r"],
    ]
    .concat();
    let (desk, mut dice, mut accepted) = (Desk::with_case(""), Dice::new(2), 0);
    let cases =
        ["turbulence.ron", "jet.ron", "kinetic.ron"].map(|name| std::fs::read(fixture(name)).unwrap());
    for round in 0..rounds(6000) {
        std::fs::write(desk.path("case.ron"), damaged(&cases[round % 3], &words, &mut dice)).unwrap();
        let set = damaged(br#"output.fields=(every: 0.5, names: ["n"], formats: [Vti])"#, &words, &mut dice);
        let set = String::from_utf8_lossy(&set);
        accepted += usize::from(is_accepted(Case::load(
            desk.path("case.ron"),
            &[&*set][..usize::from(round % 4 == 0)],
        )));
    }
    assert!((50..rounds(3000)).contains(&accepted), "{accepted}");
}

/// Each format's own library wrote these files: see `tests/arrays/write.py`.
#[test]
fn arrays() {
    let words = ["9", "99999999999", "-1", "(", ",", "'<f16'", "'O'", "True", "\"", ";", "\n"];
    let files = [
        "plain.npz",
        "packed.npz",
        "one.npy",
        "cutout.h5",
        "chunked.h5",
        "scales.h5",
        "classic.nc",
        "plain.mat",
        "packed.mat",
        "raw.vti",
        "base64.vti",
        "legacy.vtk",
        "table.csv",
    ];
    for (seed, file) in (0..).zip(files) {
        let desk = Desk::with_case(
            r#"(domain: (cells: [4, 3, 2], size: [4, 3, 2]), time: (end: 0), particles: {}, output: (slices: []),
            carrier: Files(paths: ["gas"], axes: "zyxc", arrays: ["*"]))"#,
        );
        let named = [r#"carrier=File("gas")"#];
        let (mut dice, mut refused) = (Dice::new(seed), 0);
        let whole = std::fs::read(fixture("../arrays").join(file)).unwrap();
        let load = |bytes: &[u8]| {
            std::fs::write(desk.path("gas"), bytes).unwrap();
            is_accepted(Case::load(desk.path("case.ron"), if file == "one.npy" { &[] } else { &named }))
        };
        assert!(load(&whole), "{file}");
        for _ in 0..rounds(1500) {
            // These formats are full of addresses, so most files get deep into the reader only if nothing moves.
            let mut bytes = damaged(&whole, &words, &mut dice);
            while ["h5", "nc", "mat"].iter().any(|kind| file.ends_with(kind)) && bytes.len() != whole.len() {
                bytes = damaged(&whole, &words, &mut dice);
            }
            refused += usize::from(!load(&bytes));
        }
        assert!(refused > 100, "{file}: {refused}");
    }
}

#[test]
fn any_change_to_a_checkpoint_is_noticed() {
    let (desk, [cpu, _], mut dice) = (Desk::with_case(""), both(), Dice::new(3));
    let case = Case::load(fixture("kinetic.ron"), &[]).unwrap();
    let whole = std::fs::read(fixture("kinetic-1.motes")).unwrap();
    assert!(whole.len() > 128);
    let one_byte =
        (0..whole.len()).filter(|at| *at < 64 || at + 64 > whole.len() || at % 29 == 0).map(|at| {
            let mut bytes = whole.clone();
            bytes[at] ^= 1 << (at % 8);
            bytes
        });
    for bytes in one_byte
        .chain((0..rounds(1000)).map(|_| damaged(&whole, &["end"], &mut dice)))
        .filter(|bytes| *bytes != whole)
    {
        std::fs::write(desk.path("checkpoint_0000.motes"), bytes).unwrap();
        let error = motes::resume(&case, &cpu, desk.path("")).unwrap_err();
        assert!(error.kind() == ErrorKind::Input && error.to_string().contains("is damaged"), "{error}");
    }
}
