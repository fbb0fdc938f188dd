//! The gas that carries the particles. It keeps its own grid and step, and holds two frames of its
//! velocity, between which every population reads it by the same rule: linear in time and in each axis.

mod files;
mod filtered;
mod formula;
pub mod inspection;
mod interpolation;
mod navier_stokes;
mod random_modes;
mod saving;
mod synthetic;
pub mod turbulence;

use std::ops::Range;
use std::sync::Arc;

pub use files::{FilesSpec, Part, Snapshot, check_shape};
pub use filtered::Filtered;
pub use formula::FormulaSpec;
pub use interpolation::{PointSampler, RowSampler, Taps, with_gas, with_gas_in_cells};
pub use navier_stokes::{Fluid, FluidField, FluidSpec};
pub use synthetic::SyntheticSpec;
pub use turbulence::{Shell, TurbulenceSpec};

use crate::checkpoint::Checkpoint;
use crate::device::gpu::{Buffer, Gpu};
use crate::device::{Device, Memory};
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::grid::{Grid, Reals, power_of_two_below};
use crate::physics::Field;
use crate::text;

/// All that makes a carrier.
#[derive(Debug, Clone)]
pub enum Spec {
    Still(Grid),
    Formula(FormulaSpec),
    /// Checked values at the cell centres, one array an axis.
    Frozen(Grid, Arc<Vec<Reals>>),
    /// Two snapshots or more.
    Series(Arc<FilesSpec>),
    Synthetic(SyntheticSpec),
    Turbulence(TurbulenceSpec),
    /// Its population steps it as a [`Fluid`], on its own grid. The [`Carrier`] is then an idle one.
    NavierStokes(Grid, FluidSpec),
}

impl Spec {
    /// The grid of its output.
    pub fn grid(&self) -> Grid {
        match self {
            Self::Still(grid) | Self::Frozen(grid, _) | Self::NavierStokes(grid, _) => *grid,
            Self::Formula(spec) => spec.grid,
            Self::Series(spec) => spec.grid,
            Self::Synthetic(spec) => spec.grid,
            Self::Turbulence(spec) => spec.grid,
        }
    }

    /// The grid of its frames, which has one cell on an axis along which nothing changes.
    pub fn stored_grid(&self) -> Grid {
        match self {
            Self::Formula(spec) => spec.stored_grid(),
            Self::NavierStokes(grid, _) => grid.with_cells([1; 3]),
            _ => self.grid(),
        }
    }

    /// The names of the fields that are written with the populations'. It has some if the program computes it.
    pub fn fields(&self) -> Vec<&'static str> {
        match self {
            Self::NavierStokes(..) => FluidField::ALL.map(FluidField::name).into(),
            Self::Still(_) | Self::Frozen(..) | Self::Series(_) => Vec::new(),
            _ => (0..self.grid().dims).map(|axis| Field::Velocity(axis).name()).collect(),
        }
    }

    /// In words.
    pub fn describe(&self) -> String {
        let cells = self.grid().describe();
        let kind: String = match self {
            Self::Still(_) => "still".into(),
            Self::Formula(_) => format!("formula on {cells} cells"),
            Self::Frozen(..) => format!("frozen on {cells} cells"),
            Self::Series(spec) => format!("a series of {} snapshots on {cells} cells", spec.snapshots.len()),
            Self::Synthetic(_) => format!("synthetic on {cells} cells"),
            Self::NavierStokes(..) => "Navier–Stokes, solved with its population".into(),
            Self::Turbulence(spec) if spec.power == 0.0 => format!("decaying turbulence on {cells} cells"),
            Self::Turbulence(spec) => {
                format!(
                    "forced turbulence on {cells} cells, k_max·η = {}",
                    text::number(spec.resolution(), 3)
                )
            }
        };
        let kolmogorov =
            self.kolmogorov_time().map_or(String::new(), |time| format!(", τ_K = {}", text::number(time, 5)));
        kind + &kolmogorov
    }

    fn is_read(&self) -> bool {
        matches!(self, Self::Frozen(..) | Self::Series(_))
    }

    /// The time that `Stokes` refers to.
    pub fn kolmogorov_time(&self) -> Option<f64> {
        match self {
            Self::Synthetic(spec) => spec.kolmogorov_time,
            Self::Turbulence(spec) if spec.power > 0.0 => Some((spec.viscosity / spec.power).sqrt()),
            _ => None,
        }
    }

    /// How long it runs before time 0.
    pub fn spin_up(&self) -> f64 {
        if let Self::Turbulence(spec) = self { spec.spin_up } else { 0.0 }
    }

    /// Whether it is plainly at rest everywhere and always.
    pub fn is_still(&self) -> bool {
        match self {
            Self::Formula(spec) => spec.components.iter().all(Formula::is_zero),
            other => matches!(other, Self::Still(_)),
        }
    }

    /// Numbers in a frame.
    fn values(&self) -> usize {
        let grid = self.stored_grid();
        grid.count() * if let Self::Formula(spec) = self { spec.components.len() } else { grid.dims }
    }

    fn is_steady(&self) -> bool {
        match self {
            Self::Formula(spec) => spec.is_steady(),
            Self::Turbulence(_) | Self::Series(_) => false,
            _ => true,
        }
    }

    pub fn memory(&self, device: &Device) -> Memory {
        let grid = self.stored_grid();
        let frames =
            (self.values() * device.precision.bytes()) as f64 * if self.is_steady() { 1.0 } else { 2.0 };
        let on_gpu = Memory { host: 0.0, gpu: if device.gpu.is_some() { frames } else { 0.0 } };
        match self {
            Self::Turbulence(spec) if spec.runs_on_gpu(device) => on_gpu + spec.memory(device),
            Self::Turbulence(spec) => on_gpu + spec.memory(device) + Memory::on_host(frames),
            Self::Series(_) => on_gpu + Memory::on_host(frames + 16.0 * self.values() as f64),
            Self::Synthetic(_) => on_gpu + Memory::on_host(frames + 32.0 * grid.count() as f64),
            _ => on_gpu + Memory::on_host(frames),
        }
    }
}

/// The velocity at one time: a cell's components together, in the carrier's unit.
pub struct Frame {
    /// Empty if the frame is made on the GPU.
    host: Reals,
    device: Option<Buffer>,
    time: f64,
    /// The largest magnitude of each component, in the carrier's unit.
    speed: [f64; 3],
}

impl Frame {
    fn new(values: usize, on_host: bool, device: &Device) -> Result<Self> {
        let buffer =
            |gpu: &Gpu| gpu.buffer("the carrier (set its `cells`)", values * device.precision.bytes());
        let host = Reals::zeros(device.precision, if on_host { values } else { 0 });
        Ok(Self { host, device: device.gpu.as_ref().map(buffer).transpose()?, time: 0.0, speed: [0.0; 3] })
    }

    fn buffer(&self) -> &Buffer {
        self.device.as_ref().expect("a GPU run keeps its frames on the device")
    }

    /// Copies a frame that is made on the host to the GPU, if there is one.
    fn upload(&self, gpu: Option<&Gpu>) -> Result<()> {
        gpu.filter(|_| self.host.len() > 0)
            .map_or(Ok(()), |gpu| gpu.write(self.buffer(), 0, self.host.bytes()))
    }

    /// Sets `speed` from the values on the host, all of which must be numbers. A `scalar` must not be negative.
    fn measure(&mut self, grid: &Grid, scalar: Option<&str>) -> Result<()> {
        self.speed = [0.0; 3];
        let components = self.host.len() / grid.count();
        for (index, value) in self.host.iter().enumerate() {
            let axis = index % components;
            if !value.is_finite() || (scalar.is_some() && value < 0.0) {
                let (field, cell) =
                    (scalar.unwrap_or(Field::Velocity(axis).name()), grid.describe_cell(index / components));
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
            self.speed[axis] = self.speed[axis].max(value.abs());
        }
        Ok(())
    }
}

/// The gas at one time.
#[derive(Clone, Copy)]
pub struct Gas<'a> {
    frames: [&'a Frame; 2],
    /// If it is filtered, the frames of its stress's diagonal and of the other entries.
    stress: Option<[[&'a Frame; 2]; 2]>,
    /// The share of the later frame.
    pub blend: f64,
    /// The velocity that a stored 1 stands for.
    pub unit: f64,
    /// Cells read it downstream: on each axis, by this share of the box times its stored velocity at their centre.
    pub lead: [f64; 3],
}

impl Gas<'_> {
    /// The same, read where it carries each cell centre of `grid` in `time`.
    pub fn ahead(&self, time: f64, grid: &Grid) -> Self {
        let lead = |axis: usize| if grid.cells[axis] > 1 { time * self.unit / grid.size[axis] } else { 0.0 };
        Self { lead: std::array::from_fn(lead), ..*self }
    }

    /// The two frames, on a run that has a GPU.
    pub fn buffers(&self) -> [&Buffer; 2] {
        self.frames.map(Frame::buffer)
    }

    /// The largest magnitude of each component in either frame, in `unit`.
    pub fn speed(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.frames[0].speed[axis].max(self.frames[1].speed[axis]))
    }

    /// The subgrid stress, if it is filtered: tables of the diagonal, and of xy, xz and yz.
    pub fn stress(&self) -> Option<[Self; 2]> {
        Some(self.stress?.map(|frames| Self { frames, stress: None, unit: self.unit * self.unit, ..*self }))
    }
}

/// A carrier that changes in time.
trait Source: Send {
    /// The longest step from `time` that is stable, and over which the velocity is nearly linear.
    fn largest_step(&self, time: f64) -> f64;
    /// The first time after `time` that no step may pass, since the velocity bends there.
    fn next_kink(&self, _time: f64) -> f64 {
        f64::INFINITY
    }
    /// Saves or loads its state. It returns false if it has none, and can fill a frame of any time.
    fn save_or_load(&mut self, _: &mut Checkpoint) -> Result<bool> {
        Ok(false)
    }
    /// Advances by `step`, which may be 0, to `frame.time`, and fills `frame`.
    fn advance(&mut self, step: f64, frame: &mut Frame) -> Result<()>;
    /// The energy in each shell of wavenumbers, if it is known.
    fn shells(&mut self) -> Result<Vec<Shell>> {
        Ok(Vec::new())
    }
}

pub struct Carrier {
    grid: Grid,
    gpu: Option<Gpu>,
    unit: f64,
    source: Option<Box<dyn Source>>,
    /// The earlier frame, unless the carrier is steady, and the latest.
    frames: Vec<Frame>,
    largest_step: f64,
    steps: u64,
    /// Whether it comes from files, which may change.
    is_read: bool,
}

impl Carrier {
    /// The carrier at the start of its spin-up, for a run that lasts until `end`.
    pub fn new(spec: &Spec, end: f64, device: &Device) -> Result<Self> {
        let grid = spec.stored_grid();
        let values = spec.values();
        let on_host = !matches!(spec, Spec::Turbulence(spec) if spec.runs_on_gpu(device));
        let frame = |_| Ok(Frame { time: -spec.spin_up(), ..Frame::new(values, on_host, device)? });
        let mut frames = (0..if spec.is_steady() { 1 } else { 2 }).map(frame).collect::<Result<Vec<_>>>()?;
        let mut freeze = |arrays: &[Reals]| {
            let unit = power_of_two_below(
                arrays.iter().flat_map(Reals::iter).fold(0.0, |most, u| u.abs().max(most)),
            );
            (0..values).for_each(|i| frames[0].host.set(i, arrays[i % grid.dims].get(i / grid.dims) / unit));
            frames[0].measure(&grid, None).map(|()| (unit, None))
        };
        let (unit, source): (f64, Option<Box<dyn Source>>) = match spec {
            Spec::Still(_) | Spec::NavierStokes(..) => (1.0, None),
            Spec::Frozen(_, arrays) => freeze(arrays)?,
            Spec::Synthetic(spec) => freeze(&spec.generate(device.precision)?)?,
            Spec::Formula(spec) => {
                let source = formula::Tabulator::new(spec, end);
                (source.unit, Some(Box::new(source)))
            }
            Spec::Series(spec) => {
                let source = files::Series::new(spec)?;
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
        };
        carrier.fill_latest(0.0)?;
        if spec.is_steady() {
            (carrier.source, carrier.largest_step) = (None, f64::INFINITY);
        }
        Ok(carrier)
    }

    fn latest(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    fn fill_latest(&mut self, step: f64) -> Result<()> {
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

    /// How far its next step may go towards `target`, whatever its length.
    pub fn next_stop(&self, target: f64) -> f64 {
        self.source.as_ref().map_or(target, |source| source.next_kink(self.time()).min(target))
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

    /// The largest magnitude of each component, in either frame.
    pub fn speed(&self) -> [f64; 3] {
        self.gas(0.0).speed().map(|speed| speed * self.unit)
    }

    /// A speed of the order of those that it will reach, or 0 if it is at rest for good.
    pub fn typical_speed(&self) -> f64 {
        if self.source.is_none() && self.speed() == [0.0; 3] { 0.0 } else { self.unit }
    }

    /// The gas at `time`, or at the nearer frame if that is not between the two.
    pub fn gas(&self, time: f64) -> Gas<'_> {
        let (earlier, later) = (&self.frames[0], self.latest());
        let span = later.time - earlier.time;
        let blend = if span > 0.0 { ((time - earlier.time) / span).clamp(0.0, 1.0) } else { 1.0 };
        Gas { frames: [earlier, later], stress: None, blend, unit: self.unit, lead: [0.0; 3] }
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
        let (frame, dims) = (self.latest(), grid.dims);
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
