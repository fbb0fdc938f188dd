use crate::device::gpu::GpuCommand;
use crate::device::{Backend, Device, Options};
use crate::{Case, Simulation};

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
