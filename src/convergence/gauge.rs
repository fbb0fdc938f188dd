//! Measuring the rungs of a ladder: against an exact solution, or else against each other.

use super::comparison::{Distance, compare};
use super::kinetic;
use super::ladder::{Ladder, Rung};
use super::reference::Reference;
use super::richardson::Trend;
use super::table::{DENSITY_DIFFERENCE, QuantitySeries, RungRow, Verdict};
use crate::error::Result;
use crate::grid::Precision;
use crate::physics::Field;
use crate::simulation::Simulation;
use crate::solver::Method;
use crate::stats::Statistics;

/// A function that gives the difference between two rungs, and the size that its rounding goes with.
type RungDifference<'a> = &'a dyn Fn(&mut Simulation, [&Rung; 2]) -> Result<[f64; 2]>;

/// A simulation that has reached its end.
pub struct Gauge {
    simulation: Simulation,
    /// The spacing of the state's numbers at 1.
    epsilon: f64,
}

impl Gauge {
    pub fn new(simulation: Simulation, precision: Precision) -> Self {
        let epsilon = if precision == Precision::F32 { f32::EPSILON.into() } else { f64::EPSILON };
        Self { simulation, epsilon }
    }

    fn row(&self, rung: &Rung) -> RungRow {
        let (steps, seconds) = self.simulation.work(Some(rung.index));
        RungRow { cells: rung.cells, steps, seconds, ..RungRow::default() }
    }

    /// The relative error that rounding explains. It adds up over the steps as a random walk does.
    fn rounding(&self, rung: &Rung) -> f64 {
        self.epsilon * (4.0 + (self.row(rung).steps as f64).sqrt())
    }

    /// A series for each field of `reference`: its errors on each rung, and the orders that they show.
    pub fn errors(&mut self, ladder: &Ladder, reference: &Reference) -> Result<Vec<QuantitySeries>> {
        let mut distances: Vec<Vec<Distance>> = Vec::new();
        for rung in &ladder.rungs {
            let solutions = [&rung.solution(), &reference.solution_for(&rung.grid)];
            let boxes = ladder.filter.unwrap_or(rung.grid);
            distances.push(compare(&mut self.simulation, solutions, &boxes, &reference.fields)?);
        }
        let series = |(number, field): (usize, &Field)| {
            let significant = |rung: usize, norm: usize| {
                let Distance { error, size } = distances[rung][number];
                Some(error[norm]).filter(|error| *error > self.rounding(&ladder.rungs[rung]) * size[norm])
            };
            let row = |(index, rung): (usize, &Rung)| {
                let [order_l1, order_l2, order_max] = [0, 1, 2].map(|norm| {
                    let coarser = index.checked_sub(1)?;
                    let ratio = rung.cells as f64 / ladder.rungs[coarser].cells as f64;
                    Some((significant(coarser, norm)? / significant(index, norm)?).log(ratio))
                });
                let [l1, l2, max] = distances[index][number].error.map(Some);
                let verdict = significant(index, 0).is_none().then_some(Verdict::Rounding);
                RungRow { l1, l2, max, order_l1, order_l2, order_max, verdict, ..self.row(rung) }
            };
            QuantitySeries {
                quantity: field.name(),
                rows: ladder.rungs.iter().enumerate().map(row).collect(),
            }
        };
        Ok(reference.fields.iter().enumerate().map(series).collect())
    }

    /// The series of a ladder that has no reference: its statistics, and the differences between its rungs.
    pub fn trends(&mut self, ladder: &Ladder) -> Result<Vec<QuantitySeries>> {
        let boxes = ladder.common_boxes();
        let observe = |rung: &Rung| {
            Statistics::of(self.simulation.population(rung.index), &rung.grid, Some(boxes.cells))
        };
        let statistics = ladder.rungs.iter().map(observe).collect::<Result<Vec<_>>>()?;
        let series = |quantity: &'static str, value_and_size: fn(&Statistics) -> [f64; 2]| {
            let values: Vec<[f64; 2]> = statistics.iter().map(value_and_size).collect();
            let row = |(index, rung): (usize, &Rung)| {
                let [value, size] = values[index];
                let row = RungRow { value: Some(value), ..self.row(rung) };
                if index < 2 {
                    return row;
                }
                let changes = [index - 1, index].map(|at| values[at][0] - values[at - 1][0]);
                let noise = self.rounding(rung) * size;
                let Trend { verdict, order, remainder } =
                    Trend::of(ladder.cells_up_to(index), changes, noise);
                let extrapolated = remainder.map(|remainder| value + remainder);
                let extrapolated_error = extrapolated
                    .filter(|limit| limit.abs() > noise)
                    .map(|limit| ((limit - value) / limit).abs());
                RungRow { order, extrapolated, extrapolated_error, verdict: Some(verdict), ..row }
            };
            QuantitySeries { quantity, rows: ladder.rungs.iter().enumerate().map(row).collect() }
        };
        let mut all = vec![
            series("segregation", |of| [of.segregation; 2]),
            series("total_energy", |of| [of.total_energy; 2]),
            // It is what the mean flow leaves of the total, and so has the total's rounding.
            series("internal_energy", |of| [of.internal_energy, of.total_energy]),
        ];
        all.push(self.differences(DENSITY_DIFFERENCE, ladder, &|simulation, [coarse, fine]| {
            let solutions = [&coarse.solution(), &fine.solution()];
            let Distance { error, size } = compare(simulation, solutions, &boxes, &[Field::Density])?[0];
            Ok([error[0], size[0]])
        })?);
        if let Method::Kinetic(_) = ladder.population.spec.method {
            all.push(self.differences("f_difference", ladder, &kinetic::distribution_difference)?);
            all.push(self.differences("carrier_difference", ladder, &kinetic::fluid_difference)?);
        }
        Ok(all)
    }

    /// The series of differences between each rung and the one before.
    fn differences(
        &mut self,
        quantity: &'static str,
        ladder: &Ladder,
        measure: RungDifference,
    ) -> Result<QuantitySeries> {
        let mut rows = vec![self.row(&ladder.rungs[0])];
        for (index, rung) in ladder.rungs.iter().enumerate().skip(1) {
            let [difference, size] = measure(&mut self.simulation, [&ladder.rungs[index - 1], rung])?;
            let trend = rows[index - 1].value.map(|before| {
                Trend::of(ladder.cells_up_to(index), [before, difference], self.rounding(rung) * size)
            });
            let (order, verdict) = (trend.and_then(|trend| trend.order), trend.map(|trend| trend.verdict));
            rows.push(RungRow { value: Some(difference), order, verdict, ..self.row(rung) });
        }
        Ok(QuantitySeries { quantity, rows })
    }
}
