//! The particles as moments: their statistics and their fields, from deposits in boxes.

use std::ops::Range;

use rayon::prelude::*;

use super::box_totals::{BoxTotals, DepositPass, Detail, LEFT_OUT, QUANTA, SUMS};
use super::kernels::ParticleKernels;
use crate::device::Ranks;
use crate::error::Result;
use crate::grid::{Grid, Shape, runs};
use crate::physics::{DENSITY, Gaussian, Units};
use crate::solver::{BoxContents, BoxSums, MomentSums};

/// The sums of one pass over the particles. It bounds their memory to 80 MiB, which ranks divide.
const PASS_SUMS: usize = 10 << 20;

/// The most memory that the sums of a deposit on `grid` take.
pub fn sums_bytes(grid: &Grid, ranks: usize) -> usize {
    8 * (grid.count() * SUMS.components(grid.dims)).min(PASS_SUMS / ranks)
}

/// The boxes whose whole sums have been deposited last, and those sums.
pub type LastDeposit = Option<(Range<usize>, Vec<i64>)>;

/// A view of all ranks' particles at one time. Only the leader sees the whole.
pub struct Observer<'a> {
    pub kernels: &'a mut dyn ParticleKernels,
    pub ranks: &'a Ranks,
    /// The cells that the particles are counted in.
    pub grid: Grid,
    pub particle_mass: f64,
    /// The scaled velocity that is deposited as 1, and the same in the user's units.
    pub unit: f64,
    pub velocity: f64,
    /// The drift, in that unit.
    pub drift: [f64; 3],
    pub last: &'a mut LastDeposit,
}

impl Observer<'_> {
    /// The units of a box's count and deposited velocity.
    fn units(&self, boxes: [usize; 3]) -> Units {
        let density = self.particle_mass * boxes.iter().product::<usize>() as f64 / self.grid.volume();
        Units { density, velocity: self.velocity }
    }

    fn pass(&self, boxes: [usize; 3], range: Range<usize>, detail: Detail) -> DepositPass<'static> {
        DepositPass { boxes, range, columns: None, detail, scale: 1.0 / self.unit }
    }

    fn boxes_in_a_pass(&self, detail: Detail) -> usize {
        PASS_SUMS / self.ranks.partition.ranks / detail.components(self.grid.dims)
    }

    /// The sums of `pass`, on the host.
    fn deposit(&mut self, pass: &DepositPass) -> Result<Vec<i64>> {
        let components = pass.detail.components(self.grid.dims);
        let mut sums = self.kernels.deposit(pass)?;
        let mut filled = Vec::new();
        if !self.ranks.is_leader() {
            for (index, sums) in (0..).zip(sums.chunks(components)).filter(|(_, sums)| sums[DENSITY] > 0) {
                filled.extend([index].iter().chain(sums));
            }
        }
        for entry in self.ranks.to_leader::<i64>(filled)?.chunks(1 + components) {
            let own = &mut sums[entry[0] as usize * components..];
            own.iter_mut().zip(&entry[1..]).for_each(|(sum, more)| *sum += more);
        }
        Ok(sums)
    }

    /// One process leaves the sums on its device. Several add theirs up first.
    fn totals(
        &mut self,
        boxes: [usize; 3],
        detail: Detail,
        mut list: Option<&mut Vec<BoxContents>>,
    ) -> Result<BoxTotals> {
        let mut totals = BoxTotals::EMPTY;
        for range in runs(0..boxes.iter().product(), self.boxes_in_a_pass(detail)) {
            let pass = self.pass(boxes, range, detail);
            let of_all = (!self.ranks.is_alone()).then(|| self.deposit(&pass)).transpose()?;
            totals = totals.merge(self.kernels.total_boxes(&pass, of_all, list.as_deref_mut())?);
        }
        Ok(totals)
    }

    /// n is the count. Counting noise is taken out: a particle is not paired with itself, and covariances are unbiased.
    pub fn sum_boxes(&mut self, boxes: [usize; 3], lists: bool) -> Result<BoxSums> {
        let mut contents = Vec::new();
        let totals = self.totals(boxes, Detail::Trace, lists.then_some(&mut contents))?;
        let (n, drift, units) = (totals.count as f64, self.drift, self.units(boxes));
        let momentum = totals.momentum.map(|sum| sum as f64 / QUANTA);
        let of_drift: f64 = (0..3).map(|axis| drift[axis] * (momentum[axis] + 0.5 * n * drift[axis])).sum();
        let sums = MomentSums {
            n,
            momentum: std::array::from_fn(|axis| momentum[axis] + n * drift[axis]),
            n_squared: totals.pairs as f64,
            energy: 0.5 * totals.trace as f64 / QUANTA + of_drift,
            // A lone particle tells nothing of its box's covariance.
            internal: totals.internal as f64 / QUANTA * n / totals.in_company.max(1) as f64,
            n_min: totals.least.into(),
            n_max: totals.most.into(),
        };
        for one in contents.iter_mut().filter(|one| drift != [0.0; 3] && one.n > 0.0) {
            one.velocity = std::array::from_fn(|axis| one.velocity[axis] + drift[axis] as f32);
        }
        Ok(BoxSums { means: sums.finished(boxes.iter().product(), units), contents, units })
    }

    /// The least and the greatest density in the particles' cells.
    pub fn density_range(&mut self) -> Result<[f64; 2]> {
        let BoxTotals { least, most, .. } = self.totals(self.grid.cells, Detail::Count, None)?;
        Ok([least, most].map(|count| f64::from(count) * self.units(self.grid.cells).density))
    }

    /// As [`Population::sample`](crate::solver::Population::sample).
    pub fn sample(
        &mut self,
        planes: Range<usize>,
        columns: Option<&[usize]>,
        cells: &mut Vec<Gaussian>,
    ) -> Result<()> {
        let (grid, drift, units) = (self.grid, self.drift, self.units(self.grid.cells));
        let (plane, components) = (Shape::of(&grid).plane(), SUMS.components(grid.dims));
        let mut append = |sums: &[i64]| {
            cells.par_extend(
                sums.par_chunks(components).map(|sums| box_state(sums, grid.dims, drift).times(units)),
            );
        };
        let (mut next, end) = (planes.start * plane, planes.end * plane);
        if let Some(columns) = columns {
            let mut table = vec![LEFT_OUT; plane];
            (0..).zip(columns).for_each(|(place, &column)| table[column] = place);
            let is_whole = columns.iter().copied().eq(0..plane);
            let columns = (!is_whole).then_some((&table[..], columns.len()));
            let longest = if is_whole { self.boxes_in_a_pass(Detail::Tensor) } else { end - next };
            return runs(next..end, longest).try_for_each(|range| {
                self.deposit(&DepositPass { columns, ..self.pass(grid.cells, range, Detail::Tensor) })
                    .map(|sums| append(&sums))
            });
        }
        // Fields are asked for a few planes at a time, so a pass takes those that follow as well.
        while next < end {
            let (held, sums) = match self.last.take().filter(|(held, _)| held.contains(&next)) {
                Some(deposit) => self.last.insert(deposit),
                None => {
                    let range = next..grid.count().min(next + self.boxes_in_a_pass(Detail::Tensor));
                    let sums = self.deposit(&self.pass(grid.cells, range.clone(), Detail::Tensor))?;
                    self.last.insert((range, sums))
                }
            };
            let last = end.min(held.end);
            append(&sums[(next - held.start) * components..(last - held.start) * components]);
            next = last;
        }
        Ok(())
    }
}

/// A box's distribution. Rounding moves each entry of Σ by up to 1.5 quanta, so the variances are raised by what keeps Σ
/// semidefinite. A repair would magnify the rounding where Σ is singular, as it is with few particles.
fn box_state(sums: &[i64], dims: usize, drift: [f64; 3]) -> Gaussian {
    let conserved: [f64; 10] = std::array::from_fn(|c| {
        sums.get(c).map_or(0.0, |&sum| sum as f64 / if c == DENSITY { 1.0 } else { QUANTA })
    });
    let mut state = SUMS.unpack(dims, &conserved, false);
    if sums[DENSITY] > 0 {
        state.u = std::array::from_fn(|axis| state.u[axis] + drift[axis]);
    }
    if sums[DENSITY] > 1 {
        (0..dims).for_each(|i| state.covariance[i][i] += 1.5 * dims as f64 / QUANTA);
    } else {
        state.covariance = Default::default();
    }
    state
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::grid::Precision;
    use crate::physics::Field;
    use crate::stats::{Cut, Normal};
    use crate::{Backend, Case, Options, Simulation};

    const CELLS: [usize; 3] = [20, 9, 12];

    /// Particles of which some have left, most crowd into a corner, and a few are alone in their cells.
    fn simulation(backend: Backend, threads: usize) -> Simulation {
        let case = format!(
            r#"(domain: (cells: {CELLS:?}, size: [1, 1, 1], boundary: [Periodic, Wall, Open]), time: (end: 0.2),
            particles: {{"p": (model: Lagrangian(count: 9001),
                initial: Formula(n: "0.02 + 400*(x + y + z < 0.1)", u: "y", w: "0.1", sxx: "0.01", syy: "0.02", szz: "0.01"))}})"#
        );
        let options = Options { backend, threads: Some(threads), ..Options::default() };
        let mut simulation = Simulation::new(&Case::parse(&case, &[]).unwrap(), &options).unwrap();
        simulation.advance_to(0.2).unwrap();
        simulation
    }

    /// The velocities of the particles in each of `boxes` that has any, from their list.
    fn by_box(simulation: &mut Simulation, boxes: [usize; 3]) -> BTreeMap<usize, Vec<[f64; 3]>> {
        let mut found = BTreeMap::<usize, Vec<[f64; 3]>>::new();
        let mut sort_in = |columns: &[crate::grid::Reals]| {
            for row in (0..columns[0].len()).filter(|&row| (0.0..1.0).contains(&columns[2].get(row))) {
                let place = [0, 1, 2].map(|axis| (columns[axis].get(row) * boxes[axis] as f64) as usize);
                let velocity = [3, 4, 5].map(|column| columns[column].get(row));
                found.entry(Grid::unit(&boxes).index(place)).or_default().push(velocity);
            }
            Ok(())
        };
        simulation.population(0).tracked().unwrap().list(9001, Precision::F64, &mut sort_in).unwrap();
        found
    }

    #[test]
    fn the_sums_of_boxes_are_those_of_the_listed_particles() {
        let near = |found: f64, exact: f64| {
            assert!((found - exact).abs() < 1e-6 * exact.abs().max(0.01), "{found} {exact}")
        };
        for (backend, threads) in [(Backend::Cpu, 1), (Backend::Cpu, 5), (Backend::Gpu, 1)] {
            let mut simulation = simulation(backend, threads);
            for boxes in [CELLS, [1, 1, 1], [3, 2, 5], [40, 40, 40]] {
                let listed = by_box(&mut simulation, boxes);
                let BoxSums { means, contents, units } =
                    simulation.population(0).sum_boxes(boxes, true).unwrap();
                let [mut count, mut pairs, mut energy, mut internal, mut in_company] = [0.0; 5];
                for (&index, velocities) in &listed {
                    let n = velocities.len() as f64;
                    let mean = [0, 1, 2].map(|axis| velocities.iter().map(|v| v[axis]).sum::<f64>() / n);
                    let about = |centre: [f64; 3]| {
                        velocities
                            .iter()
                            .flat_map(|v| (0..3).map(move |a| (v[a] - centre[a]).powi(2)))
                            .sum::<f64>()
                    };
                    let pressure = about(mean) * n / (n - 1.0).max(1.0);
                    assert_eq!(f64::from(contents[index].n), n);
                    near(f64::from(contents[index].velocity[1]) * units.velocity, mean[1]);
                    assert!(
                        (f64::from(contents[index].pressure) * units.velocity.powi(2) - pressure).abs()
                            < 1e-6 * n
                    );
                    (count, pairs, energy) =
                        (count + n, pairs + n * (n - 1.0), energy + 0.5 * about([0.0; 3]));
                    (internal, in_company) =
                        (internal + 0.5 * pressure, in_company + if n > 1.0 { n } else { 0.0 });
                }
                assert!((5000.0..9000.0).contains(&count), "{count}");
                assert_eq!(contents.iter().map(|one| f64::from(one.n)).sum::<f64>(), count);
                near(means.n_squared, pairs * contents.len() as f64 / (count * count));
                near(means.energy / means.n, energy / count);
                near(means.internal / means.n, internal / in_company);
                near(means.n_max / units.density, listed.values().map(Vec::len).max().unwrap() as f64);
                if boxes == CELLS {
                    let counted = simulation.population(0).sum_cells(CELLS, &MomentSums::EMPTY).unwrap();
                    assert_eq!([counted.n_min, counted.n_max], [0.0, means.n_max]);
                }
            }
        }
    }

    #[test]
    fn a_slice_has_the_values_of_the_whole_field() {
        let grid = Grid::unit(&CELLS);
        for backend in [Backend::Cpu, Backend::Gpu] {
            let mut simulation = simulation(backend, 3);
            let whole = simulation.field("p", "sxy").unwrap().values;
            for normal in [Normal::X, Normal::Y, Normal::Z, Normal::Diagonal] {
                let cut = Cut { normal, at: Some(0.03) };
                let slice =
                    cut.take(simulation.population(0), &grid, Field::Covariance(0, 1)).unwrap().values;
                assert!(slice.iter().any(|&value| value != 0.0), "{normal:?}");
                assert_eq!(
                    slice,
                    cut.of_values(&grid, |cell| whole[cell]).values,
                    "{normal:?} on {backend:?}"
                );
            }
        }
    }
}
