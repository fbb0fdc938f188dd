use std::collections::BTreeSet;

use super::*;
use crate::cli::files::kernels_of;
use crate::device::gpu::GpuCommand;
use crate::run::{EarlierResults, run_observed};

fn open(backend: Backend) -> Device {
    Device::open(&Options { backend, ..Options::default() }).unwrap()
}

fn on_cpu(case: &Case) -> Observations {
    Observations::of(case, open(Backend::Cpu)).unwrap()
}

/// Another card rounds otherwise, and must not fail for that. A small error in the physics must.
#[test]
fn each_case_forgives_rounding_and_sees_an_error_of_two_per_cent() {
    for family in &FAMILIES {
        let case = family.case(&[]).unwrap();
        let tolerance = tolerance(&case, Precision::F32);
        let single = on_cpu(&case);
        let grid = case.carrier.stored_grid();
        // A box that is a few roundings larger or smaller changes the last bits of every value.
        for stretch in [-7e-7, -2e-7, 3e-7, 5e-7] {
            let size = Vec::from_iter(grid.size[..grid.dims].iter().map(|side| side * (1.0 + stretch)));
            let stretched = family.case(&[&format!("domain.size={size:?}")]).unwrap();
            let Difference { size, quantity } = on_cpu(&stretched).difference_from(&single).unwrap();
            assert!(size > 0.0 && size < 0.25 * tolerance, "{}: {size:e} in {quantity}", family.name);
        }
        let short = family.case(&[&format!("time.end={}", 0.98 * case.end())]).unwrap();
        let error = on_cpu(&short).difference_from(&single).unwrap();
        assert!(error.size > 2.0 * tolerance, "{}: {:e}", family.name, error.size);
    }
}

#[test]
fn one_bad_value_in_any_quantity_fails() {
    let sound = on_cpu(&FAMILIES[1].case(&[]).unwrap());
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
        let idle = on_cpu(&family.case(&["time.end=0"]).unwrap());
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

/// The names of the kernels that `work` dispatches for `family`, and of those that `motes shaders` writes for it.
fn dispatched_and_written(family: &KernelFamily, work: fn(&Case, Device)) -> [BTreeSet<String>; 2] {
    let case = family.case(&[]).unwrap();
    let device = Device { slabs: family.slabs, ..open(Backend::Gpu) };
    let ((), commands) = device.gpu.clone().unwrap().record(|| work(&case, device));
    let dispatched = commands.into_iter().filter_map(|command| match command {
        GpuCommand::Dispatch { kernel, .. } => Some(kernel),
        _ => None,
    });
    let written = kernels_of(&case, Precision::F32).unwrap().into_iter().map(|(_, shader)| shader.name);
    [dispatched.collect(), written.collect()]
}

/// A software adapter takes seconds to compile each family, so a quick run takes one.
fn families_on_gpu() -> impl Iterator<Item = &'static KernelFamily> {
    FAMILIES.iter().filter(|family| std::env::var_os("MOTES_FULL").is_some() || family.name == "turbulence")
}

/// The other compilers see only what is written out.
#[test]
fn every_kernel_that_a_whole_run_dispatches_is_written_out() {
    for family in families_on_gpu() {
        let [dispatched, written] = dispatched_and_written(family, |case, device| {
            let folder = tempfile::tempdir().unwrap();
            let outcome = run_observed(
                case,
                device,
                &folder.path().join("out"),
                EarlierResults::Refuse,
                None,
                &mut |_| true,
            );
            outcome.unwrap().error.map_or(Ok(()), Err).unwrap();
        });
        assert!(
            dispatched.len() > 1 && dispatched.is_subset(&written),
            "{}: {dispatched:?} against {written:?}",
            family.name
        );
    }
}

#[test]
fn every_kernel_that_is_written_out_is_run_by_some_family() {
    let observe = |case: &Case, device| drop(Observations::of(case, device).unwrap());
    let names = Vec::from_iter(families_on_gpu().map(|family| dispatched_and_written(family, observe)));
    let [dispatched, written] =
        [0, 1].map(|which| BTreeSet::from_iter(names.iter().flat_map(|both| &both[which])));
    assert!(!written.is_empty());
    assert_eq!(dispatched, written);
}
