//! The stored velocity of the gas, and the view of it that a population reads.

use crate::device::Device;
use crate::device::gpu::{Buffer, Gpu};
use crate::error::{Error, Result};
use crate::grid::{Grid, Reals};
use crate::physics::Field;
use crate::text;

/// The velocity at one time: a cell's components together, in the carrier's unit.
pub struct GasFrame {
    /// Empty if the frame is made on the GPU.
    pub(super) host: Reals,
    pub(super) device: Option<Buffer>,
    pub(super) time: f64,
    /// The largest magnitude of each component, in the carrier's unit.
    pub(super) speed: [f64; 3],
    /// The middle of each component's range, or 0 if the frame has not been measured on the host.
    pub(super) middle: [f64; 3],
}

impl GasFrame {
    pub(super) fn new(values: usize, on_host: bool, device: &Device) -> Result<Self> {
        let buffer =
            |gpu: &Gpu| gpu.buffer("the carrier (set its `cells`)", values * device.precision.bytes());
        let host = Reals::zeros(device.precision, if on_host { values } else { 0 });
        Ok(Self {
            host,
            device: device.gpu.as_ref().map(buffer).transpose()?,
            time: 0.0,
            speed: [0.0; 3],
            middle: [0.0; 3],
        })
    }

    pub(super) fn buffer(&self) -> &Buffer {
        self.device.as_ref().expect("a GPU run keeps its frames on the device")
    }

    /// Copies a frame that is made on the host to the GPU, if there is one.
    pub(super) fn upload(&self, gpu: Option<&Gpu>) -> Result<()> {
        gpu.filter(|_| self.host.len() > 0)
            .map_or(Ok(()), |gpu| gpu.write(self.buffer(), 0, self.host.bytes()))
    }

    /// Sets `speed` and `middle` from the values on the host, all of which must be numbers. A `scalar` must not be negative.
    pub(super) fn measure(&mut self, grid: &Grid, scalar: Option<&str>) -> Result<()> {
        let mut ranges = [[f64::MAX, f64::MIN]; 3];
        let components = self.host.len() / grid.count();
        for (index, value) in self.host.iter().enumerate() {
            let axis = index % components;
            if !value.is_finite() || (scalar.is_some() && value < 0.0) {
                let field = scalar.unwrap_or(Field::Velocity(axis).name());
                let cell = grid.describe_cell(index / components);
                let (value, rule) = if value.is_finite() {
                    ("negative".into(), "0 or more")
                } else {
                    (value.to_string(), "finite")
                };
                return Err(Error::run(format!(
                    "`{field}` is {value} at t = {}, in its {cell}. It must stay {rule} in the whole domain",
                    text::number(self.time, 6)
                )));
            }
            ranges[axis] = [ranges[axis][0].min(value), ranges[axis][1].max(value)];
        }
        ranges[components..].fill([0.0; 2]);
        self.speed = ranges.map(|[least, most]| least.abs().max(most.abs()));
        self.middle = ranges.map(|[least, most]| 0.5 * (least + most));
        Ok(())
    }
}

/// The gas at one time.
#[derive(Clone, Copy)]
pub struct Gas<'a> {
    pub(super) frames: [&'a GasFrame; 2],
    /// If it is filtered, the frames of its stress's diagonal and of the other entries.
    pub(super) stress: Option<[[&'a GasFrame; 2]; 2]>,
    /// The fraction of the later frame.
    pub blend: f64,
    /// The velocity that a stored 1 stands for.
    pub unit: f64,
    /// Cells read it downstream: on each axis, by this fraction of the box times its stored velocity at their centre.
    pub lead: [f64; 3],
    /// Whether the table is a velocity, which a wall may stop.
    pub is_velocity: bool,
}

impl Gas<'_> {
    /// The gas, read where it carries each cell centre of `grid` in `time`.
    pub fn ahead(&self, time: f64, grid: &Grid) -> Self {
        let lead = |axis: usize| if grid.cells[axis] > 1 { time * self.unit / grid.size[axis] } else { 0.0 };
        Self { lead: std::array::from_fn(lead), ..*self }
    }

    /// The gas `interval` later, or at the nearer frame if that is not between the two.
    pub fn later(&self, interval: f64) -> Self {
        let span = self.frames[1].time - self.frames[0].time;
        Self {
            blend: if span > 0.0 { (self.blend + interval / span).clamp(0.0, 1.0) } else { self.blend },
            ..*self
        }
    }

    /// The middle of each component's range in the later frame, in `unit`. It is 0 for turbulence.
    pub fn middle(&self) -> [f64; 3] {
        self.frames[1].middle
    }

    /// The two frames, on a run that has a GPU.
    pub fn buffers(&self) -> [&Buffer; 2] {
        self.frames.map(GasFrame::buffer)
    }

    /// The largest magnitude of each component in either frame, in `unit`.
    pub fn speed(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.frames[0].speed[axis].max(self.frames[1].speed[axis]))
    }

    /// The subgrid stress, if it is filtered: tables of the diagonal, and of xy, xz and yz.
    pub fn stress(&self) -> Option<[Self; 2]> {
        Some(self.stress?.map(|frames| Self {
            frames,
            stress: None,
            unit: self.unit * self.unit,
            is_velocity: false,
            ..*self
        }))
    }
}
