//! The few words that come back from each step: speeds for the next step, and health.

use serde::{Deserialize, Serialize};

use crate::device::Ranks;
use crate::device::cpu::Vector;
use crate::device::gpu::{Buffer, Gpu, ReadBack};
use crate::error::{Error, Result};

/// A scaled state this large has blown up, though it may still be finite.
pub const BLOWN_UP: f64 = 1e30;

/// Maxima are f32 in both precisions, so that both back ends choose the same steps.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct StepReport {
    /// The fastest wave or particle along each axis, in scaled units.
    pub speed: [f32; 3],
    /// Maxima that only one scheme knows, and names.
    #[serde(rename = "peaks")]
    pub scheme_maxima: [f32; 3],
    /// Whether the state holds a NaN, an infinity or a value past `BLOWN_UP`.
    pub blown_up: bool,
    pub clamps: u64,
}

impl StepReport {
    /// From each lane's count of clamps.
    #[inline(never)]
    pub fn of_clamps<V: Vector>(clamps: V) -> Self {
        Self {
            clamps: clamps.lanes().iter().map(|&count| count.into()).sum::<f64>() as u64,
            ..Self::default()
        }
    }

    /// From each lane's count of clamps, and its fastest wave along `axis`.
    #[inline(never)]
    pub fn of_sweep<V: Vector>(axis: usize, speed: V, clamps: V) -> Self {
        let mut report = Self::of_clamps(clamps);
        report.speed[axis] = speed.largest();
        report
    }

    /// The report of all ranks together.
    pub fn of_all(self, ranks: &Ranks) -> Result<Self> {
        let [[x, y, z], [a, b, c]] =
            [self.speed, self.scheme_maxima].map(|maxima| maxima.map(|most| u64::from(most.to_bits())));
        let each = |[x, y, z, a, b, c, blown_up, clamps]: [u64; 8]| {
            let [speed, scheme_maxima] =
                [[x, y, z], [a, b, c]].map(|words| words.map(|word| f32::from_bits(word as u32)));
            Self { speed, scheme_maxima, blown_up: blown_up != 0, clamps }
        };
        let all = ranks.all(&[[x, y, z, a, b, c, self.blown_up.into(), self.clamps]])?;
        Ok(all.into_iter().map(each).reduce(Self::merge).unwrap_or(self))
    }

    #[inline]
    pub fn merge(self, other: Self) -> Self {
        Self {
            speed: std::array::from_fn(|axis| self.speed[axis].max(other.speed[axis])),
            scheme_maxima: std::array::from_fn(|index| {
                self.scheme_maxima[index].max(other.scheme_maxima[index])
            }),
            blown_up: self.blown_up || other.blown_up,
            clamps: self.clamps + other.clamps,
        }
    }
}

/// The device's side of a [`StepReport`], as `shaders/solver/step_report.wgsl` declares it.
pub struct StepReportBuffer(ReadBack);

impl StepReportBuffer {
    pub const WGSL: &str = include_str!("../../shaders/solver/step_report.wgsl");

    pub fn new(gpu: &Gpu) -> Result<Self> {
        gpu.read_back("the step's status", size_of::<[u32; 9]>()).map(Self)
    }

    pub fn buffer(&self) -> &Buffer {
        &self.0.buffer
    }

    /// Sets the device to work, so that `take` finds the report there or on its way.
    pub fn request(&mut self, gpu: &Gpu) -> Result<()> {
        gpu.request(&mut self.0)
    }

    /// Reads and resets it. `groups` workgroups must have reported, since some drivers drop work silently.
    pub fn take(&mut self, gpu: &Gpu, groups: usize) -> Result<StepReport> {
        let mut words = [0u32; 9];
        gpu.collect(&mut self.0, bytemuck::cast_slice_mut(&mut words))?;
        gpu.clear(self.buffer());
        let [x, y, z, largest, a, b, c, clamps, confirmed] = words;
        if confirmed != groups as u32 {
            gpu.retire();
            return Err(Error::run(
                "the GPU dropped part of a step. Run again, or check the card with `motes selftest`",
            ));
        }
        let blown_up = x.max(y).max(z).max(largest) >= (BLOWN_UP as f32).to_bits();
        Ok(StepReport {
            speed: [x, y, z].map(f32::from_bits),
            scheme_maxima: [a, b, c].map(f32::from_bits),
            blown_up,
            clamps: clamps.into(),
        })
    }
}
