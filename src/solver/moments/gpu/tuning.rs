//! Choosing the size of a sweep's tiles by timing it on the device at hand.
//!
//! Large tiles waste less on halos. Small ones let a compute unit hold several workgroups, so that it does not idle at each
//! barrier. Which matters more depends on the card's registers and compiler.

use std::time::Instant;

use super::checksum::checksum;
use super::layout::GpuLayout;
use super::slabs::GpuSlabs;
use crate::device::gpu::{Buffer, Gpu, Kernel, Shader};
use crate::error::Result;
use crate::solver::moments::Sweep;

/// The sweeps that are tried: one that begins a step, and one that ends it.
const TRIALS: usize = 2;
/// Each sweep is timed so often, and the least time counts.
const REPEATS: usize = 3;

/// The kernels of one slot's sweep, each with the layout of its tiles. The first is the one in use.
pub struct TunedSweep {
    kernels: Vec<(Kernel, GpuLayout)>,
    /// Those that have not been tried.
    others: Vec<(Shader, GpuLayout)>,
    /// The seconds of each kernel in the trials so far.
    seconds: Vec<f64>,
    trials_left: usize,
}

impl TunedSweep {
    pub fn new(default: (Kernel, GpuLayout), others: Vec<(Shader, GpuLayout)>) -> Self {
        Self { seconds: vec![0.0; 1 + others.len()], kernels: vec![default], others, trials_left: 0 }
    }

    pub fn chosen(&self) -> (&Kernel, &GpuLayout) {
        (&self.kernels[0].0, &self.kernels[0].1)
    }

    /// Has the next sweeps tried in every size, unless the choice has been made.
    pub fn tune(&mut self, gpu: &Gpu) {
        for (shader, layout) in self.others.drain(..) {
            self.kernels.push((gpu.lazy_kernel(&shader), layout));
            self.trials_left = TRIALS;
        }
    }

    /// If a trial is due, times each kernel on `sweep`, and leaves the state as it is. A kernel that the device refuses,
    /// or whose result differs from the first's in any bit, is out.
    pub fn try_out(&mut self, slabs: &GpuSlabs, sweep: Sweep, inputs: &[Buffer]) -> Result<()> {
        if self.trials_left == 0 {
            return Ok(());
        }
        let outcomes =
            self.kernels.iter().map(|(kernel, layout)| trial(slabs, (kernel, layout), sweep, inputs));
        add_times(&mut self.seconds, &Vec::from_iter(outcomes))?;
        self.trials_left -= 1;
        if self.trials_left == 0 {
            let fastest =
                (0..self.kernels.len()).min_by(|a, b| self.seconds[*a].total_cmp(&self.seconds[*b]));
            self.kernels = vec![self.kernels.swap_remove(fastest.unwrap_or(0))];
        }
        Ok(())
    }
}

/// The seconds of a sweep, and the words that stand for its result.
type Trial = (f64, [u32; 10]);

/// Adds the time of each of `trials` to its `seconds`. One that has failed, or differs from the first, takes for ever.
fn add_times(seconds: &mut [f64], trials: &[Result<Trial>]) -> Result<()> {
    let (_, expected) = trials[0].clone()?;
    for (seconds, trial) in seconds.iter_mut().zip(trials) {
        *seconds +=
            trial.as_ref().ok().filter(|found| found.1 == expected).map_or(f64::INFINITY, |found| found.0);
    }
    Ok(())
}

/// The seconds of one sweep, and the checksums of its states and its crossings after the maxima and clamps of its report.
fn trial(slabs: &GpuSlabs, kernel: (&Kernel, &GpuLayout), sweep: Sweep, inputs: &[Buffer]) -> Result<Trial> {
    let gpu = &slabs.gpu;
    let report = gpu.scratch("a trial's report", size_of::<[u32; 9]>())?;
    let crossings = gpu.scratch("a trial's crossings", slabs.crossings.buffer.size() as usize)?;
    let (mut least, mut words) = (f64::INFINITY, [0u32; 10]);
    for _ in 0..REPEATS {
        [&report, &crossings, &slabs.spare].into_iter().for_each(|buffer| gpu.clear(buffer));
        // A read waits for the device.
        gpu.read(&report, 0, &mut [0; 4])?;
        let start = Instant::now();
        slabs.try_sweep(kernel, sweep, inputs, [&report, &crossings])?;
        gpu.read(&report, 0, bytemuck::cast_slice_mut(&mut words[..8]))?;
        least = least.min(start.elapsed().as_secs_f64());
    }
    words[8] = checksum(gpu, &slabs.spare, slabs.layout.precision)?;
    words[9] = checksum(gpu, &crossings, slabs.layout.precision)?;
    Ok((least, words))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;
    use crate::device::gpu::Adapter;
    use crate::grid::Precision;

    #[test]
    fn a_faster_tile_is_out_if_it_fails_or_changes_a_bit() {
        let gpu = Adapter::private(Precision::F32).open().unwrap();
        let trial = |seconds: f64, change: fn(&mut [u32])| {
            let mut words = Vec::from_iter(0..50_000);
            change(&mut words);
            let buffer = gpu.buffer_of("words", bytemuck::cast_slice(&words))?;
            Ok((seconds, [checksum(&gpu, &buffer, Precision::F32)?; 10]))
        };
        let trials = [
            trial(3.0, |_| ()),
            trial(2.0, |_| ()),
            trial(1.0, |words| words[words.len() - 1] ^= 1),
            trial(1.0, |words| words.swap(7, 9)),
            Err(Error::run("refused")),
        ];
        let mut seconds = [1.0; 5];
        add_times(&mut seconds, &trials).unwrap();
        assert_eq!(seconds, [4.0, 3.0, f64::INFINITY, f64::INFINITY, f64::INFINITY]);
    }
}
