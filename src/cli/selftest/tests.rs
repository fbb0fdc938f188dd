use std::collections::BTreeSet;

use super::*;
use crate::cli::files::kernels_of;
use crate::device::gpu::GpuCommand;
use crate::run::{EarlierResults, run_observed};

fn open(backend: Backend, precision: Precision) -> Device {
    Device::open(&Options { backend, precision, ..Options::default() }).unwrap()
}

fn on_cpu(case: &Case, precision: Precision) -> Observations {
    Observations::of(case, open(Backend::Cpu, precision)).unwrap()
}

/// Another card rounds otherwise, and must not fail for that. A small error in the physics must.
#[test]
fn each_case_forgives_rounding_and_sees_an_error_of_two_per_cent() {
    for family in &FAMILIES {
        let case = family.case(&[]).unwrap();
        let tolerance = tolerance(&case, Precision::F32);
        let single = on_cpu(&case, Precision::F32);
        let rounding = on_cpu(&case, Precision::F64).difference_from(&single).unwrap();
        assert!(
            rounding.is_within(0.25 * tolerance),
            "{}: {:e} in {}",
            family.name,
            rounding.size,
            rounding.quantity
        );
        let short = family.case(&[&format!("time.end={}", 0.98 * case.end())]).unwrap();
        let error = on_cpu(&short, Precision::F32).difference_from(&single).unwrap();
        assert!(error.size > 2.0 * tolerance, "{}: {:e}", family.name, error.size);
    }
}

#[test]
fn one_bad_value_in_any_quantity_fails() {
    let sound = on_cpu(&FAMILIES[1].case(&[]).unwrap(), Precision::F32);
    assert!(sound.difference_from(&sound).unwrap().is_within(0.0));
    for (index, quantity) in sound.end.iter().enumerate() {
        for error in [f64::NAN, -f64::NAN, f64::INFINITY, -1e-3] {
            let mut spoiled = sound.clone();
            spoiled.end[index].values[quantity.values.len() / 2] += error;
            let difference = spoiled.difference_from(&sound).unwrap();
            assert!(!difference.is_within(2e-4) && difference.quantity == quantity.name, "{}", quantity.name);
        }
    }
}

#[test]
fn runs_in_which_nothing_moved_fail_though_they_agree() {
    for family in &FAMILIES {
        let idle = on_cpu(&family.case(&["time.end=0"]).unwrap(), Precision::F32);
        let refusal = idle.difference_from(&idle).err().unwrap().to_string();
        assert!(refusal.contains("did not move"), "{}: {refusal}", family.name);
    }
}

#[test]
fn a_difference_an_error_or_a_panic_fails_its_family_alone() {
    let compare = |family: &KernelFamily| {
        let found = |size| Ok((Difference { size, quantity: "n".into() }, 1e-4));
        match family.name {
            "hancock" => found(2e-4),
            "muscl" => Err(Error::run("the GPU was lost")),
            "galerkin" => panic!("a planted panic"),
            "triangles" => found(f64::NAN),
            _ => found(1e-4),
        }
    };
    assert_eq!(failures(&FAMILIES.each_ref(), &compare), ["hancock", "muscl", "galerkin", "triangles"]);
}

/// The other compilers see only what `motes shaders` writes.
#[test]
fn every_kernel_that_a_whole_run_dispatches_is_written_out() {
    let names = |commands: Vec<GpuCommand>| {
        BTreeSet::from_iter(commands.into_iter().filter_map(|command| match command {
            GpuCommand::Dispatch { kernel, .. } => Some(kernel),
            _ => None,
        }))
    };
    for family in &FAMILIES {
        let case = family.case(&[]).unwrap();
        let device = Device { slabs: family.slabs, ..open(Backend::Gpu, Precision::F32) };
        let gpu = device.gpu.clone().unwrap();
        let folder = tempfile::tempdir().unwrap();
        let (outcome, commands) = gpu.record(|| {
            run_observed(&case, device, &folder.path().join("out"), EarlierResults::Refuse, None, &mut |_| {
                true
            })
        });
        outcome.unwrap().error.map_or(Ok(()), Err).unwrap();
        let written = kernels_of(&case, Precision::F32).unwrap();
        let written = BTreeSet::from_iter(written.into_iter().map(|(_, shader)| shader.name));
        let dispatched = names(commands);
        assert!(
            dispatched.len() > 1 && dispatched.is_subset(&written),
            "{}: {dispatched:?} against {written:?}",
            family.name
        );
    }
}
