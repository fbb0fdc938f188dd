//! Reading the gas between its cell centres. Twin of `shaders/carrier/interpolation.wgsl`.
//!
//! The rule is linear along each axis. It wraps on a periodic axis, and on a bounded one it extends the
//! last two cells to the boundary, so that a linear flow is read exactly. In the half cell beside a wall, the normal
//! velocity is then bent to zero, unless the flow passes through the wall.

use super::blended::GasSource;
use super::frame::Gas;
use crate::device::cpu::Vector;
use crate::device::gpu::Shader;
use crate::grid::{Boundary, Grid, Precision, Real, Reals, Rule, Shape};

/// Adds the WGSL that reads a table of `components` on `gas`, from bindings 2 and 3. On an axis where
/// `interpolates` is false, only the lower tap is read.
pub fn with_gas(
    shader: Shader,
    gas: &Grid,
    components: usize,
    interpolates: [bool; 3],
    source: GasSource,
) -> Shader {
    source
        .add_to(shader)
        .count("GAS_COMPONENTS", components)
        .sizes("gas_cells", gas.cells)
        .flags("GAS_VARIES", &gas.cells.map(|cells| cells > 1))
        .flags("GAS_WRAPS", &gas.boundary.map(|boundary| boundary.is_periodic()))
        .flags("GAS_WALLS", walls(gas).as_flattened())
        .flags("GAS_INTERPOLATES", &interpolates)
        .include(include_str!("../../shaders/carrier/interpolation.wgsl"))
}

/// Adds `gas_in_cell`, which reads a table at the points of [`Taps`], with those at binding 4.
pub fn with_gas_in_cells(
    shader: Shader,
    grid: &Grid,
    rule: Rule,
    table: &Grid,
    components: usize,
    source: GasSource,
) -> Shader {
    let [nx, ny, _] = grid.refined(rule.len()).cells;
    with_gas(shader, table, components, Taps::new(grid, rule, table).interpolates(), source)
        .counts("SLOT_AXES", &Shape::of(grid).axes.map(|axis| axis.unwrap_or(3)))
        .sizes("first_tap", [0, nx, nx + ny])
        .include(include_str!("../../shaders/carrier/gas_in_cell.wgsl"))
}

/// The two cells of the gas that a point lies between on one axis, and the weight of the second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Tap {
    pub low: usize,
    pub high: usize,
    pub weight: f64,
}

/// The tap at `place`, which is counted in cells from the first centre.
#[inline(always)]
pub(super) fn tap(gas: &Grid, axis: usize, place: f64) -> Tap {
    let cells = gas.cells[axis];
    let wraps = gas.boundary[axis].is_periodic();
    if cells == 1 {
        return Tap { low: 0, high: 0, weight: 0.0 };
    }
    let low = if wraps || place == (cells - 1) as f64 {
        place.floor()
    } else {
        place.floor().clamp(0.0, (cells - 2) as f64)
    };
    let wrap = |index: f64| match index as isize {
        inside if (0..cells as isize).contains(&inside) => inside as usize,
        outside => outside.rem_euclid(cells as isize) as usize,
    };
    Tap { low: wrap(low), high: wrap(low + 1.0), weight: place - low }
}

impl Tap {
    /// The tap at `fraction` of the box farther on, or at the boundary if that comes first.
    #[inline(always)]
    fn moved(&self, gas: &Grid, axis: usize, fraction: f64) -> Self {
        let cells = gas.cells[axis] as f64;
        let place = self.low as f64 + self.weight + fraction * cells;
        tap(gas, axis, if gas.boundary[axis].is_periodic() { place } else { place.clamp(-0.5, cells - 0.5) })
    }

    #[inline]
    pub(super) fn ends(&self) -> impl Iterator<Item = (usize, f64)> + use<> {
        [(self.low, 1.0 - self.weight), (self.high, self.weight)].into_iter().filter(|end| end.1 != 0.0)
    }
}

/// For each axis and end, whether it is a wall for the gas, with cells enough to tell whether the flow passes through it.
pub(super) fn walls(gas: &Grid) -> [[bool; 2]; 3] {
    let is_wall = |end: Boundary| matches!(end, Boundary::Wall | Boundary::Sticky);
    std::array::from_fn(|axis| gas.boundary[axis].0.map(|end| is_wall(end) && gas.cells[axis] > 2))
}

/// What to add at a wall to the line through the normal velocities `u` of the nearest cells.
///
/// If the flow is a cubic that vanishes at the wall, the line misses zero there by at most the larger second difference.
/// So a miss within that is removed, and one of twice that is a flow through the wall.
fn wall_shift(u: &[f64]) -> f64 {
    let miss = 1.5 * u[0] - 0.5 * u[1];
    let bend = u.windows(3).map(|u| (u[0] - 2.0 * u[1] + u[2]).abs()).fold(0.0, f64::max);
    -miss.abs().min((2.0 * bend - miss.abs()).max(0.0)).copysign(miss)
}

/// What the `walls` add to the velocity at `taps`. It is the parabola through the wall's value and the two nearest
/// cells': a straight line would draw tracers onto a wall where the gas does not slip.
#[inline(never)]
pub(super) fn wall_correction(gas: &Gas, grid: &Grid, walls: &[[bool; 2]; 3], taps: [Tap; 3]) -> [f64; 3] {
    std::array::from_fn(|axis| {
        let end = usize::from(taps[axis].weight > 0.0);
        // From 0 at the last centre to 1 at the wall.
        let depth = 2.0 * (-taps[axis].weight).max(taps[axis].weight - 1.0);
        if depth <= 0.0 || !walls[axis][end] {
            return 0.0;
        }
        let (cells, [a, b]) = (grid.cells[axis], [(axis + 1) % 3, (axis + 2) % 3]);
        let mut shift = 0.0;
        for (i, a_weight) in taps[a].ends() {
            for (j, b_weight) in taps[b].ends() {
                let mut u = [0.0; 4];
                for (layer, u) in u.iter_mut().enumerate().take(cells) {
                    let cell = i * grid.stride(a)
                        + j * grid.stride(b)
                        + [layer, cells - 1 - layer][end] * grid.stride(axis);
                    let [earlier, later] = gas.frames.map(|frame| frame.host.get(cell * grid.dims + axis));
                    *u = earlier * (1.0 - gas.blend) + later * gas.blend;
                }
                shift += a_weight * b_weight * wall_shift(&u[..cells.min(4)]);
            }
        }
        shift * depth * (depth + 2.0) / 3.0
    })
}

/// For each axis, the tap of each point of a population's grid.
pub struct Taps([Vec<Tap>; 3]);

impl Taps {
    /// Each cell has the points of `rule` along each axis that has gradients.
    pub fn new(grid: &Grid, rule: Rule, gas: &Grid) -> Self {
        Self(std::array::from_fn(|axis| {
            let place = |i: usize| {
                let offset = if grid.cells[axis] > 1 { rule[i % rule.len()].0 } else { 0.0 };
                ((i / rule.len()) as f64 + 0.5 + offset) * gas.cells[axis] as f64 / grid.cells[axis] as f64
                    - 0.5
            };
            (0..grid.refined(rule.len()).cells[axis]).map(|i| tap(gas, axis, place(i))).collect()
        }))
    }

    /// The axes on which some point lies between two of the gas's.
    pub fn interpolates(&self) -> [bool; 3] {
        self.0.each_ref().map(|taps| taps.iter().any(|tap| tap.weight != 0.0))
    }

    /// The taps of all axes in turn, as WGSL's `array<Tap>`.
    pub fn bytes(&self, precision: Precision) -> Vec<u8> {
        let mut bytes = Vec::new();
        for tap in self.0.iter().flatten() {
            bytes.extend(bytemuck::cast_slice(&[tap.low as u32, tap.high as u32]));
            bytes.extend(Reals::collect(precision, [tap.weight]).bytes());
        }
        bytes
    }
}

/// Sets `line` to the weighted sum of the gas's lines, each of which starts at a cell of `corners` and
/// has cells `stride` apart.
#[inline(always)]
pub(super) fn blend_lines<T: Real>(
    line: &mut [T],
    gas: &Gas,
    dims: usize,
    stride: usize,
    corners: impl Iterator<Item = (usize, f64)>,
) {
    line.fill(T::zero());
    for (start, weight) in corners {
        for (frame, fraction) in [(gas.frames[0], 1.0 - gas.blend), (gas.frames[1], gas.blend)] {
            let values = &frame.host.as_slice::<T>()[start * dims..];
            let weight = T::of(weight * fraction);
            if fraction == 0.0 {
                continue;
            } else if stride == 1 {
                for (sum, &value) in line.iter_mut().zip(values) {
                    *sum += weight * value;
                }
            } else {
                for (i, sum) in line.iter_mut().enumerate() {
                    *sum += weight * values[i / dims * stride * dims + i % dims];
                }
            }
        }
    }
}

/// The velocity between the cells of three taps.
#[inline(always)]
fn gas_at<T: Real>(gas: &Gas, grid: &Grid, [x, y, z]: [Tap; 3]) -> [T; 3] {
    let ([nx, ny, _], dims, mut sum) = (grid.cells, grid.dims, [T::zero(); 3]);
    for (frame, fraction) in [(gas.frames[0], 1.0 - gas.blend), (gas.frames[1], gas.blend)] {
        let values = frame.host.as_slice::<T>();
        for corner in (0..if dims == 3 { 4 } else { 2 }).filter(|_| fraction != 0.0) {
            let (j, y_weight) = if corner % 2 == 0 { (y.low, 1.0 - y.weight) } else { (y.high, y.weight) };
            let (k, z_weight) = if corner < 2 { (z.low, 1.0 - z.weight) } else { (z.high, z.weight) };
            let row = &values[(k * ny + j) * nx * dims..];
            let weight = T::of(fraction * y_weight * z_weight);
            let (low, high) = (&row[x.low * dims..][..dims], &row[x.high * dims..][..dims]);
            for c in 0..dims.min(3) {
                sum[c] += weight * (low[c] + T::of(x.weight) * (high[c] - low[c]));
            }
        }
    }
    sum
}

/// Reads the gas at the points of [`Taps`], one row of them at a time.
pub struct RowSampler<V: Vector> {
    gas: Grid,
    components: usize,
    /// Whether a row reads three components from as many cells as it has.
    is_aligned: bool,
    shape: Shape,
    taps: Taps,
    walls: [[bool; 2]; 3],
    /// The taps along a row: where their two cells start in `line`, and the second's weight.
    along: Vec<(usize, usize, V::Real)>,
    /// The gas on its own cells along the row, with room to read three components of the last.
    line: Vec<V::Real>,
    blocks: Vec<[V; 3]>,
}

impl<V: Vector> RowSampler<V> {
    pub fn new(grid: &Grid, rule: Rule, gas: &Grid, components: usize, zero: V) -> Self {
        let shape = Shape::of(&grid.refined(rule.len()));
        let taps = Taps::new(grid, rule, gas);
        let place = |tap: &Tap| (tap.low * components, tap.high * components, Real::of(tap.weight));
        let along = shape.axes[0]
            .map_or(vec![(0, 0, Real::of(0.0))], |axis| taps.0[axis].iter().map(place).collect());
        let line = vec![Real::of(0.0); shape.by_slot(gas.cells, 1)[0] * components + 2];
        Self {
            gas: *gas,
            components,
            is_aligned: components == 3
                && rule.len() == 1
                && shape.by_slot(gas.cells, 1)[0] == shape.cells[0],
            shape,
            taps,
            walls: walls(gas),
            along,
            line,
            blocks: vec![[zero; 3]; shape.cells[0].div_ceil(V::LEN)],
        }
    }

    /// The velocity in each block of row number `row`. Components past the table's mean nothing.
    pub fn sample(&mut self, gas: &Gas, row: usize) -> &[[V; 3]] {
        let [nx, ny, _] = self.gas.cells;
        let strides = [1, nx, nx * ny];
        let [row_axis, middle, last] = self.shape.axes;
        let [x, y, z] = std::array::from_fn(|axis| match Some(axis) {
            along if along == row_axis => Tap { low: 0, high: 0, weight: 0.0 },
            across if across == middle => self.taps.0[axis][row % self.shape.cells[1]],
            across if across == last => self.taps.0[axis][row / self.shape.cells[1]],
            _ => self.taps.0[axis][0],
        });
        let row_taps = [x, y, z];
        let corners = z.ends().flat_map(|(k, z_weight)| {
            y.ends().map(move |(j, y_weight)| (j * nx + k * nx * ny, y_weight * z_weight))
        });
        let corners = corners.flat_map(|(start, row_weight)| {
            x.ends().map(move |(i, x_weight)| (start + i, row_weight * x_weight))
        });
        self.blocks[0][0].vectorize(
            #[inline(always)]
            || {
                let length = self.line.len() - 2;
                blend_lines(
                    &mut self.line[..length],
                    gas,
                    self.components,
                    row_axis.map_or(1, |axis| strides[axis]),
                    corners,
                );
                // Where the gas has the population's own cells, whole blocks need only be rearranged.
                let aligned = if self.is_aligned { self.along.len() / V::LEN } else { 0 };
                for (block, cells) in
                    self.blocks[..aligned].iter_mut().zip(self.line.chunks_exact(3 * V::LEN))
                {
                    for c in 0..3 {
                        for lane in 0..V::LEN {
                            block[c].lanes_mut()[lane] = cells[3 * lane + c];
                        }
                    }
                }
                for (block, taps) in self.blocks.iter_mut().zip(self.along.chunks(V::LEN)).skip(aligned) {
                    for (lane, &(low, high, weight)) in taps.iter().enumerate() {
                        let (low, high) = (&self.line[low..low + 3], &self.line[high..high + 3]);
                        for c in 0..3 {
                            block[c].lanes_mut()[lane] = low[c] + weight * (high[c] - low[c]);
                        }
                    }
                }
            },
        );
        if gas.is_velocity && self.walls != [[false; 2]; 3] {
            let mut taps = row_taps;
            for x in 0..self.shape.cells[0] {
                if let Some(axis) = row_axis {
                    taps[axis] = self.taps.0[axis][x];
                }
                add_wall_correction(
                    &mut self.blocks[x / V::LEN],
                    x % V::LEN,
                    gas,
                    &self.gas,
                    &self.walls,
                    taps,
                );
            }
        }
        if gas.lead != [0.0; 3] {
            self.sample_ahead(gas, row_taps);
        }
        &self.blocks
    }

    /// Replaces each velocity of a row by that at the gas's lead. `taps` are the row's, but for its own axis.
    fn sample_ahead(&mut self, gas: &Gas, mut taps: [Tap; 3]) {
        self.blocks[0][0].vectorize(
            #[inline(always)]
            || {
                for x in 0..self.shape.cells[0] {
                    if let Some(axis) = self.shape.axes[0] {
                        taps[axis] = self.taps.0[axis][x];
                    }
                    let block = &mut self.blocks[x / V::LEN];
                    let lane = x % V::LEN;
                    let mut moved = taps;
                    for axis in 0..self.components {
                        moved[axis] = taps[axis].moved(
                            &self.gas,
                            axis,
                            gas.lead[axis] * block[axis].lanes()[lane].into(),
                        );
                    }
                    for (vector, value) in block.iter_mut().zip(gas_at(gas, &self.gas, moved)) {
                        vector.lanes_mut()[lane] = value;
                    }
                    add_wall_correction(block, lane, gas, &self.gas, &self.walls, moved);
                }
            },
        );
    }
}

/// Corrects one `lane` of `block`, if its `taps` lie past the last centre of an axis.
#[inline(always)]
fn add_wall_correction<V: Vector>(
    block: &mut [V; 3],
    lane: usize,
    gas: &Gas,
    grid: &Grid,
    walls: &[[bool; 2]; 3],
    taps: [Tap; 3],
) {
    if *walls != [[false; 2]; 3] && taps.iter().any(|tap| !(0.0..=1.0).contains(&tap.weight)) {
        for (vector, more) in block.iter_mut().zip(wall_correction(gas, grid, walls, taps)) {
            vector.lanes_mut()[lane] += V::Real::of(more);
        }
    }
}
