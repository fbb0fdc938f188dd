//! The carrier in time: two frames, of which each step replaces the earlier.

use std::ops::Range;

use super::frame::{Gas, GasFrame};
use super::source::{FrameSource, Shell};
use super::spec::Spec;
use super::{files, formula, turbulence};
use crate::device::Device;
use crate::device::gpu::Gpu;
use crate::error::Result;
use crate::grid::{Grid, Reals, power_of_two_below};

/// The gas of a simulation, known up to the time of its latest frame.
pub struct Carrier {
    pub(super) grid: Grid,
    pub(super) gpu: Option<Gpu>,
    pub(super) unit: f64,
    pub(super) source: Option<Box<dyn FrameSource>>,
    /// The earlier frame, unless the carrier is steady, and the latest.
    pub(super) frames: Vec<GasFrame>,
    pub(super) largest_step: f64,
    pub(super) steps: u64,
    /// Whether it comes from files, which may change.
    pub(super) is_read: bool,
    /// False for the table of a scalar.
    is_velocity: bool,
    /// Whether a formula or files give it in time, so that it may do anything after its latest frame.
    is_table: bool,
    /// Whether it is a formula that is zero throughout the run.
    is_zero: bool,
}

impl Carrier {
    /// The carrier at the start of its spin-up, for a run that lasts until `end`.
    pub fn new(spec: &Spec, end: f64, device: &Device) -> Result<Self> {
        let grid = spec.stored_grid();
        let values = spec.values();
        let on_host = !matches!(spec, Spec::Turbulence(spec) if spec.runs_on_gpu(device));
        let frame = |_| Ok(GasFrame { time: -spec.spin_up(), ..GasFrame::new(values, on_host, device)? });
        let mut frames = (0..if spec.is_steady() { 1 } else { 2 }).map(frame).collect::<Result<Vec<_>>>()?;
        let mut freeze = |arrays: &[Reals]| {
            let unit = power_of_two_below(
                arrays.iter().flat_map(Reals::iter).fold(0.0, |most, u| u.abs().max(most)),
            );
            (0..values).for_each(|i| frames[0].host.set(i, arrays[i % grid.dims].get(i / grid.dims) / unit));
            frames[0].measure(&grid, None).map(|()| (unit, None))
        };
        let mut is_zero = false;
        let (unit, source): (f64, Option<Box<dyn FrameSource>>) = match spec {
            Spec::Still(_) | Spec::NavierStokes(..) => (1.0, None),
            Spec::Frozen(_, arrays) => freeze(arrays)?,
            Spec::Synthetic(spec) => freeze(&spec.generate(device.precision)?)?,
            Spec::Formula(spec) => {
                let source = formula::Tabulator::new(spec, end)?;
                is_zero = source.is_zero;
                (source.unit, Some(Box::new(source)))
            }
            Spec::Series(spec) => {
                let source = files::SnapshotSeries::new(spec)?;
                (source.unit, Some(Box::new(source)))
            }
            Spec::Turbulence(spec) => {
                let source = turbulence::Turbulence::new(spec, device)?;
                (source.velocity_unit, Some(Box::new(source)))
            }
        };
        let mut carrier = Self {
            grid,
            gpu: device.gpu.clone(),
            unit,
            source,
            frames,
            largest_step: f64::INFINITY,
            steps: 0,
            is_read: spec.is_read(),
            is_velocity: !matches!(spec, Spec::Formula(spec) if spec.scalar.is_some()),
            is_table: matches!(spec, Spec::Formula(_) | Spec::Series(_)) && !spec.is_steady(),
            is_zero,
        };
        carrier.fill_latest(0.0)?;
        if spec.is_steady() {
            (carrier.source, carrier.largest_step) = (None, f64::INFINITY);
        }
        Ok(carrier)
    }

    pub(super) fn latest(&self) -> &GasFrame {
        &self.frames[self.frames.len() - 1]
    }

    pub(super) fn fill_latest(&mut self, step: f64) -> Result<()> {
        let latest = self.frames.len() - 1;
        let frame = &mut self.frames[latest];
        if let Some(source) = &mut self.source {
            source.advance(step, frame)?;
            self.largest_step = source.largest_step(frame.time);
        }
        frame.upload(self.gpu.as_ref())
    }

    /// The time up to which the gas is known.
    pub fn time(&self) -> f64 {
        if self.source.is_some() { self.latest().time } else { f64::INFINITY }
    }

    pub fn largest_step(&self) -> f64 {
        self.largest_step
    }

    /// Whether populations must land on its frames.
    pub fn is_table(&self) -> bool {
        self.is_table
    }

    /// The times of its two frames.
    pub fn frame_times(&self) -> [f64; 2] {
        [self.frames[0].time, self.latest().time]
    }

    /// How far its next step may go towards `target`, whatever its length.
    pub fn next_stop(&mut self, target: f64) -> Result<f64> {
        let latest = &self.frames[self.frames.len() - 1];
        self.source.as_mut().map_or(Ok(target), |source| source.next_frame(latest, target))
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Takes one step, to `time`.
    pub fn advance(&mut self, time: f64) -> Result<()> {
        self.frames.reverse();
        self.frames[1].time = time;
        self.steps += 1;
        self.fill_latest(time - self.frames[0].time)
    }

    /// Advances through `span` in a run that lasts until `end`, and calls `visit` with each part of the span over
    /// which it is linear.
    pub fn follow(
        &mut self,
        [mut from, to]: [f64; 2],
        end: f64,
        visit: &mut dyn FnMut(&Self, [f64; 2]) -> Result<()>,
    ) -> Result<()> {
        // A formula need not hold past the end, so neither a long frame nor the rounding of `to` may go there.
        let nearly = to * (1.0 - 1e-12);
        while self.time() < nearly {
            if self.time() > from {
                visit(self, [from, self.time()])?;
                from = self.time();
            }
            let next = self.next_stop(if nearly <= end { end } else { to })?;
            self.advance(next)?;
        }
        visit(self, [from, to])
    }

    /// The largest magnitude of each component, in either frame.
    pub fn speed(&self) -> [f64; 3] {
        self.gas(0.0).speed().map(|speed| speed * self.unit)
    }

    /// A speed of the order of those that it will reach, or 0 if it is at rest for good.
    pub fn typical_speed(&self) -> f64 {
        if self.is_zero || (self.source.is_none() && self.speed() == [0.0; 3]) { 0.0 } else { self.unit }
    }

    /// The gas at `time`, or at the nearer frame if that is not between the two.
    pub fn gas(&self, time: f64) -> Gas<'_> {
        let (earlier, later) = (&self.frames[0], self.latest());
        let span = later.time - earlier.time;
        let blend = if span > 0.0 { ((time - earlier.time) / span).clamp(0.0, 1.0) } else { 1.0 };
        Gas {
            frames: [earlier, later],
            stress: None,
            blend,
            unit: self.unit,
            lead: [0.0; 3],
            is_velocity: self.is_velocity,
        }
    }

    pub fn shells(&mut self) -> Result<Vec<Shell>> {
        self.source.as_mut().map_or(Ok(Vec::new()), |source| source.shells())
    }

    /// Half the mean square speed of a frame that is made on the host.
    pub fn energy(&self) -> f64 {
        0.5 * self.latest().host.iter().map(|u| u * u).sum::<f64>() * self.unit * self.unit
            / self.grid.count() as f64
    }

    /// The latest velocity in the `cells` of `grid`, which is [`Spec::grid`]. A cell's components lie together.
    pub fn velocity(&self, grid: &Grid, cells: Range<usize>) -> Result<Vec<f64>> {
        let frame = self.latest();
        let dims = grid.dims;
        if let Some(gpu) = self.gpu.as_ref().filter(|_| frame.host.len() == 0) {
            let precision = frame.host.precision();
            let mut fetched = Reals::zeros(precision, cells.len() * dims);
            gpu.read(frame.buffer(), cells.start * dims * precision.bytes(), fetched.bytes_mut())?;
            return Ok(fetched.iter().map(|u| u * self.unit).collect());
        }
        let stored = |index: usize| {
            let cell = grid.cell(index);
            self.grid.index(std::array::from_fn(|axis| cell[axis].min(self.grid.cells[axis] - 1)))
        };
        let first = cells.map(|index| dims * if *grid == self.grid { index } else { stored(index) });
        Ok(first.flat_map(|first| first..first + dims).map(|at| frame.host.get(at) * self.unit).collect())
    }
}
