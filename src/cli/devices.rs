//! `motes devices`.

use crate::device::cpu::Cpu;
use crate::device::gpu::{Adapter, Choice, Facts};
use crate::device::{host_memory, processor_name};
use crate::grid::{Grid, Precision};

use crate::error::Result;
use crate::physics::ClosureKind;
use crate::solver::moments::gpu::GpuLayout;
use crate::solver::moments::{Discretization, SchemeFacts};
use crate::text;

pub fn list() -> Result<()> {
    let adapters = Adapter::all();
    for (number, Adapter { facts, .. }) in adapters.iter().enumerate() {
        let memory = facts
            .own_limit()
            .into_iter()
            .chain(facts.shares_host_memory().then(host_memory))
            .reduce(f64::min);
        say!("GPU: {}", facts.name);
        say!("  --adapter       {number}");
        say!(
            "  kind            {} ({:?})",
            if facts.is_software() { "software".into() } else { format!("{:?}", facts.kind) },
            facts.api
        );
        say!("  driver          {}", facts.driver);
        say!("  f64             {}", if facts.has_f64 { "yes" } else { "no" });
        say!("  one binding     {}", text::bytes(facts.binding as f64));
        say!(
            "  one workgroup   {} threads, {}",
            facts.workgroup_threads,
            text::bytes(facts.workgroup_memory as f64)
        );
        match memory {
            Some(memory) => {
                say!(
                    "  memory          {}{}",
                    text::bytes(memory),
                    if facts.shares_host_memory() { ", shared with the CPU" } else { "" }
                );
                say_largest(|side| gpu_bytes(facts, side).is_some_and(|bytes| bytes as f64 <= 0.9 * memory));
            }
            None => say!(
                "  memory          not reported; a large grid takes about 50 bytes a cell for ten moments in f32"
            ),
        }
    }
    if adapters.is_empty() {
        say!("GPU: none was found");
    }
    let cpu = Cpu::new(None)?;
    let memory = host_memory();
    say!("CPU: {}", processor_name());
    say!("  threads         {}", cpu.threads());
    say!("  vector lanes    {} in f32, {} in f64", cpu.lanes(Precision::F32), cpu.lanes(Precision::F64));
    say!("  memory          {} available", text::bytes(memory));
    say_largest(|side| 40.0 * (side as f64).powi(3) <= 0.9 * memory);
    let choice = Choice::new(None, 0);
    match Adapter::choose(&choice, Precision::F32, false) {
        Ok(adapter) => say!("\n--backend auto uses the GPU {}", adapter.facts.name),
        Err(reason) if choice.is_wrong() => return Err(reason),
        Err(reason) => say!("\n--backend auto uses the CPU, because {reason}"),
    }
    Ok(())
}

fn gpu_bytes(facts: &Facts, side: usize) -> Option<usize> {
    let grid = Grid::unit(&[side; 3]);
    let ten_moments =
        Discretization::plain(grid, ClosureKind::AnisotropicGaussian, SchemeFacts::FINITE_VOLUME);
    Some(GpuLayout::new(&ten_moments, facts, Precision::F32, None).ok()?.bytes())
}

fn say_largest(fits: impl Fn(usize) -> bool) {
    let side = (1..2048).map(|eighths| 8 * eighths).take_while(|&side| fits(side)).last().unwrap_or(0);
    say!("  largest case    {side}³ cells of ten moments in f32, before the carrier and the output");
}
