use num_complex::Complex64;

use super::cpu;
use super::gpu::GpuTurbulence;
use super::kernels::{RungeKuttaStage, STAGES, SpectralKernels};
use super::modes::Modes;
use crate::device::gpu::GpuCommand;
use crate::device::{Backend, Device, Options};
use crate::{Case, Precision, Simulation};

#[test]
fn between_outputs_no_field_crosses_the_bus() {
    let overrides = [
        "domain.cells=[16, 16, 16]",
        "carrier.cells=24",
        "carrier.spin_up=0",
        "particles.ref.model.count=9000",
    ];
    let case = Case::parse(include_str!("../../../configs/hit.ron"), &overrides).unwrap();
    let device = Device::open(&Options { backend: Backend::Gpu, ..Options::default() }).unwrap();
    let gpu = device.gpu.clone().unwrap();
    let mut simulation = Simulation::prepare(&case, device).unwrap();
    let ((), commands) = gpu.record(|| simulation.advance_to(8.0).unwrap());
    let mut bytes_read = Vec::new();
    let mut bytes_written = 0;
    for command in commands {
        match command {
            GpuCommand::Read { bytes } => bytes_read.push(bytes),
            GpuCommand::Write { bytes } => bytes_written += bytes,
            _ => {}
        }
    }

    let steps = [None, Some(0), Some(1), Some(2)].map(|index| simulation.work(index).0 as usize);
    assert!(steps.iter().all(|&steps| steps > 5), "{steps:?}");
    // Each of the two closures also completes its last half drag.
    let reads = steps.iter().sum::<usize>() + 2;
    assert_eq!(bytes_read.len(), reads);
    assert!(bytes_read.iter().all(|&bytes| bytes <= 36));
    // The viscous decays: one for each stage and wavenumber.
    assert_eq!(bytes_written, steps[0] * 3 * 8 * 4);
}

#[test]
fn an_empty_band_is_left_alone_on_both_back_ends() {
    let device = Device::open(&Options { backend: Backend::Gpu, ..Options::default() }).unwrap();
    let modes = Modes { band: [1, 4], ..Modes::kept(16) };
    // A shear wave outside the band is steady without viscosity, and has an energy of 1.
    let start = |m: [isize; 3]| [0.0, f64::from(m == [3, 0, 0]), 0.0].map(Complex64::from);
    let decays = vec![1.0; STAGES.len() * modes.half()];
    let stage = RungeKuttaStage { carry: 0.0, gain: 1.0, step: 1e-3, power: 1.0, number: 0, decays: &decays };
    let mut on_cpu = cpu::kernels(modes, &start, &device.cpu, Precision::F32);
    let mut on_gpu = GpuTurbulence::new(modes, &start, device.gpu.as_ref().unwrap(), Precision::F32).unwrap();
    for kernels in [on_cpu.as_mut(), &mut on_gpu as &mut dyn SpectralKernels] {
        kernels.evaluate(None).and_then(|()| kernels.update(&stage)).unwrap();
        let energy: f64 = kernels.shells().unwrap().iter().map(|shell| shell.energy).sum();
        assert!((energy - 1.0).abs() < 1e-5, "{energy}");
    }
}
