//! Sharing a device: its kernels, its memory and its failures.

use std::sync::Arc;

use super::kernel::{MOST_PROGRAMS, ProgramCache};
use super::*;
use crate::device::{Backend, Device, Options};
use crate::grid::Precision;
use crate::{Case, Result, Simulation};

/// A kernel that sets each word of a buffer to `expression`, in which `word` is its value so far.
fn mapping(shader: Shader, expression: &str) -> Shader {
    shader.include(&format!(
        "@group(0) @binding(0) var<uniform> count: u32;
        @group(0) @binding(1) var<storage, read_write> words: array<u32>;
        @compute @workgroup_size(WORKGROUP)
        fn main(thread: Thread) {{
            if thread_index(thread) < count {{
                let word = words[thread_index(thread)];
                words[thread_index(thread)] = {expression};
            }}
        }}"
    ))
}

fn shader() -> Shader {
    Shader::new("map", Precision::F32)
}

fn adding(amount: usize) -> Shader {
    mapping(shader().size("amount", amount), "word + sizes.amount")
}

fn apply(gpu: &Gpu, shader: &Shader, words: &[u32]) -> Result<Vec<u32>> {
    let buffer = gpu.buffer_of("words", bytemuck::cast_slice(words))?;
    let params = Params::new().count("count", words.len());
    gpu.dispatch(&gpu.kernel(shader)?, &params, &[&buffer], words.len().div_ceil(WORKGROUP))?;
    let mut results = vec![0; words.len()];
    gpu.read(&buffer, 0, bytemuck::cast_slice_mut(&mut results)).map(|()| results)
}

fn private_gpu() -> Gpu {
    Adapter::private(Precision::F32).open().unwrap()
}

#[test]
fn kernels_that_differ_in_their_sizes_are_compiled_once() {
    let gpu = private_gpu();
    for last in [5, 6] {
        let sized = shader().size("a", 1).sizes("b", [2, 3, 4]).divisor("c", 7).sizes("d", [0, last]);
        let sized = mapping(sized, "sizes.a + 10u * sizes.b.z + 100u * sizes.c.value + 1000u * sizes.d.y");
        assert_eq!(apply(&gpu, &sized, &[0]).unwrap(), [741 + 1000 * last as u32]);
    }
    assert_eq!(gpu.compilations(), 1);
    assert_eq!(apply(&gpu, &mapping(shader().size("unread", 1), "2u * word"), &[4]).unwrap(), [8]);
}

#[test]
fn division_by_a_divisor_is_exact() {
    const LARGEST: u32 = i32::MAX as u32;
    let gpu = private_gpu();
    let around_powers = (2..31).flat_map(|power| [(1 << power) - 1, 1 << power, (1 << power) + 1]);
    for divisor in around_powers.chain([1, 2, 6, 1000, 1407, 1408, 1489, 1490, 160 * 160, LARGEST, 1 << 31]) {
        // Errors would show on either side of a multiple, and most of all at the largest ones.
        let most = LARGEST / divisor;
        let quotients = (0..500).flat_map(|i| [i.min(most), most.saturating_sub(i), most / 500 * i]);
        let numerators: Vec<u32> = quotients
            .flat_map(|quotient| [(quotient * divisor).saturating_sub(1), quotient * divisor])
            .chain([LARGEST])
            .collect();
        let dividing = mapping(shader().divisor("by", divisor as usize), "divide(word, sizes.by)");
        let exact: Vec<u32> = numerators.iter().map(|numerator| numerator / divisor).collect();
        assert!(apply(&gpu, &dividing, &numerators).unwrap() == exact, "{divisor}");
    }
}

#[test]
fn a_dispatch_that_a_slow_device_takes_in_parts_reaches_every_thread_once() {
    let gpu = private_gpu();
    gpu.slow_down();
    let words = Vec::from_iter(0..1000 * WORKGROUP as u32 - 7);
    assert!(apply(&gpu, &adding(3), &words).unwrap().into_iter().eq(words.iter().map(|word| word + 3)));
}

#[test]
fn words_that_were_asked_for_are_those_of_that_time() {
    let gpu = private_gpu();
    let mut words = gpu.read_back("words", 4).unwrap();
    for value in [5u32, 6] {
        gpu.write(&words.buffer, 0, bytemuck::bytes_of(&value)).unwrap();
        gpu.request(&mut words).unwrap();
        gpu.clear(&words.buffer);
        let mut found = 0u32;
        gpu.collect(&mut words, bytemuck::bytes_of_mut(&mut found)).unwrap();
        assert_eq!(found, value);
    }
}

#[test]
fn a_lazy_kernel_is_compiled_by_its_first_dispatch() {
    let gpu = private_gpu();
    let kernel = gpu.lazy_kernel(&adding(1));
    assert_eq!(gpu.compilations(), 0);
    let buffer = gpu.buffer("words", 4).unwrap();
    gpu.dispatch(&kernel, &Params::new().count("count", 1), &[&buffer], 1).unwrap();
    assert_eq!(gpu.compilations(), 1);
}

#[test]
fn threads_share_kernels_and_never_mix_their_commands() {
    let adapter = Adapter::private(Precision::F32);
    std::thread::scope(|scope| {
        for amount in 1..=4 {
            let adapter = &adapter;
            scope.spawn(move || {
                let gpu = adapter.open().unwrap();
                for word in 0..200 {
                    assert_eq!(apply(&gpu, &adding(amount), &[word]).unwrap(), [word + amount as u32]);
                }
            });
        }
    });
    assert_eq!(adapter.open().unwrap().compilations(), 1);
}

#[test]
fn a_process_opens_an_adapter_once() {
    let options = Options { backend: Backend::Gpu, ..Options::default() };
    let [first, second] = [(); 2].map(|()| Device::open(&options).unwrap().gpu.unwrap());
    assert!(Arc::ptr_eq(first.device(), second.device()));
}

#[test]
fn a_lost_or_retired_device_is_replaced() {
    let adapter = Adapter::private(Precision::F32);
    for (fail, still_works) in [(Gpu::lose as fn(&Gpu), false), (Gpu::retire, true)] {
        let failed = adapter.open().unwrap();
        fail(&failed);
        let next = adapter.open().unwrap();
        assert!(!Arc::ptr_eq(failed.device(), next.device()));
        assert_eq!(apply(&next, &adding(1), &[1]).unwrap(), [2]);
        assert_eq!(apply(&failed, &adding(1), &[1]).is_ok(), still_works);
    }
}

#[test]
fn a_refused_buffer_kernel_or_dispatch_leaves_the_device_sound() {
    let gpu = private_gpu();
    assert!(gpu.device().buffer("too much", 1 << 60, wgpu::BufferUsages::STORAGE).is_err());
    assert!(gpu.kernel(&mapping(shader(), "no_such_name")).is_err());
    assert!(gpu.kernel(&shader().include("@compute @workgroup_size(8192) fn main() {}")).is_err());
    let kernel = gpu.kernel(&adding(1)).unwrap();
    for (params, cause) in
        [(Params::new(), "`count` is not given"), (Params::new().count("count", 1), "binding 1")]
    {
        let error = gpu.dispatch(&kernel, &params, &[], 1).unwrap_err().to_string();
        assert!(error.contains("`map`") && error.contains(cause), "{error}");
    }
    assert!(gpu.device().is_sound());
    assert_eq!(apply(&gpu, &adding(1), &[1]).unwrap(), [2]);
}

#[test]
fn a_dropped_handle_frees_its_memory() {
    const BYTES: usize = 8 << 20;
    let adapter = Adapter::private(Precision::F32);
    let device = Arc::clone(adapter.open().unwrap().device());
    // Metal has no such report.
    let held = || device.raw.generate_allocator_report().map_or(0, |report| report.total_allocated_bytes);
    let before = held();
    let gpu = adapter.open().unwrap();
    let [submitted, recorded] = [(); 2].map(|()| gpu.buffer_of("words", &vec![1; BYTES]).unwrap());
    gpu.clear(&submitted);
    gpu.start().unwrap();
    gpu.clear(&recorded);
    drop((gpu, submitted, recorded));
    assert!(held() < before + BYTES as u64 / 2, "{before} bytes became {}", held());
}

#[test]
fn a_full_cache_forgets_the_program_that_was_asked_for_longest_ago() {
    let mut cache = ProgramCache::default();
    let mut program = |number: usize| cache.kernel(&shader().count("NUMBER", number)).program;
    let first: Vec<_> = (0..MOST_PROGRAMS).map(&mut program).collect();
    program(0);
    program(MOST_PROGRAMS);
    assert_eq!([0, 2, 1].map(|number| Arc::ptr_eq(&program(number), &first[number])), [true, true, false]);
}

#[test]
fn a_dry_run_lists_commands_of_any_size_and_compiles_nothing() {
    let gpu = Adapter::dry_run(Facts::typical());
    let ((), commands) = gpu.record(|| {
        let buffer = gpu.buffer("words", 1 << 30).unwrap();
        let kernel = gpu.kernel(&adding(1)).unwrap();
        gpu.dispatch(&kernel, &Params::new().count("count", 1 << 28), &[&buffer], 1 << 20).unwrap();
        gpu.copy((&buffer, 0), (&buffer, 64), 32);
    });
    let expected = [
        GpuCommand::Allocate { what: "words".into(), bytes: 1 << 30 },
        GpuCommand::Dispatch {
            kernel: "map".into(),
            groups: 1 << 20,
            workgroup_threads: WORKGROUP,
            buffer_bytes: vec![1 << 30],
        },
        GpuCommand::Copy { bytes: 32 },
    ];
    assert_eq!(commands, expected);
    assert_eq!(GpuCommand::allocated(&commands), 1 << 30);
    assert_eq!(gpu.compilations(), 0);
}

/// Runs a short case with `cells` on each of two axes, and returns the kernels that `adapter` has compiled so far.
fn compilations_after(case: &str, cells: usize, adapter: &Adapter) -> usize {
    let case = Case::parse(&case.replace("CELLS", &cells.to_string()), &[]).unwrap();
    let gpu = adapter.open().unwrap();
    let cpu = Device::open(&Options { backend: Backend::Cpu, ..Options::default() }).unwrap();
    let mut simulation = Simulation::prepare(&case, Device { gpu: Some(gpu.clone()), ..cpu }).unwrap();
    simulation.advance_to(case.end()).unwrap();
    assert!(simulation.statistics("p").unwrap().mass > 0.0);
    gpu.compilations()
}

#[test]
fn only_a_long_run_on_a_hardware_gpu_tries_other_tiles() {
    let tries = |kind, end: f64| {
        let case = format!(
            r#"(domain: (cells: [50], size: [1]), time: (end: {end:e}, step: 1e-3),
            particles: {{"p": (model: Monokinetic, scheme: FirstOrder, initial: Formula(u: "1"))}})"#
        );
        let mut adapter = Adapter::choose(&Choice::default(), Precision::F32, true).unwrap();
        adapter.facts.kind = kind;
        let gpu = adapter.open().unwrap();
        let cpu = Device::open(&Options { backend: Backend::Cpu, ..Options::default() }).unwrap();
        let device = Device { gpu: Some(gpu.clone()), ..cpu };
        let mut simulation = Simulation::prepare(&Case::parse(&case, &[]).unwrap(), device).unwrap();
        let ((), commands) = gpu.record(|| simulation.advance_to(8e-3).unwrap());
        commands.iter().any(|command| matches!(command, GpuCommand::Dispatch { workgroup_threads: 320, .. }))
    };
    // No device takes 1e9 steps in half a minute, and the other run ends after three.
    let (card, software) = (wgpu::DeviceType::DiscreteGpu, wgpu::DeviceType::Cpu);
    assert_eq!([tries(card, 1e6), tries(card, 3e-3), tries(software, 1e6)], [true, false, false]);
}

#[test]
fn a_second_simulation_on_another_grid_compiles_nothing() {
    let tracked = r#"(domain: (cells: [CELLS, CELLS], size: [1, 1]), time: (end: 0.05),
        carrier: Formula(u: "sin(2*pi*y)", v: "sin(2*pi*x)"),
        particles: {"p": (model: Lagrangian(count: CELLS00), drag: Tau(0.1))})"#;
    let kinetic = r#"(domain: (cells: [CELLS, CELLS], size: [1, 1], boundary: [Wall, Wall]), time: (end: 0.002),
        carrier: NavierStokes(viscosity: 1, loading: 2), particles: {"p": (model: Kinetic(), drag: Tau(0.1))})"#;
    for case in [tracked, kinetic] {
        let adapter = Adapter::private(Precision::F32);
        let first = compilations_after(case, 8, &adapter);
        assert!(first > 0);
        assert_eq!(compilations_after(case, 11, &adapter), first, "{case}");
    }
}
