//! Slots in the walls through which a given distribution enters.

use super::settings::Settings;
use crate::error::Result;
use crate::formula::{TIME, Values};
use crate::grid::{Grid, gauss_rule, mean_across_jumps};
use crate::solver::Problem;
use crate::solver::inflow::Inflow;
use crate::solver::inflow_survey::{Sampling, SurveyedInflow};

/// The number of a face among all on the walls: low x, high x, low y, high y.
#[inline]
pub fn face(grid: &Grid, axis: usize, end: usize, along: usize) -> usize {
    2 * axis * grid.cells[1] + end * grid.cells[1 - axis] + along
}

/// The numbers in [`table`]. Without an inflow there are none.
pub fn table_len(problem: &Problem, settings: &Settings) -> usize {
    let faces =
        if problem.inflows.is_empty() { 0 } else { 2 * (problem.grid.cells[0] + problem.grid.cells[1]) };
    faces * (1 + settings.velocities.count())
}

/// For each face on the walls: the fraction θ that is open, and then θ times the distribution that enters, in the
/// user's units. Where two inflows overlap, the later counts.
pub fn table(problem: &Problem, settings: &Settings, time: f64) -> Result<Vec<f64>> {
    let grid = &problem.grid;
    let width = 1 + settings.velocities.count();
    let mut table = vec![0.0; table_len(problem, settings)];
    for inflow in &problem.inflows {
        let open = open_faces(inflow, grid, settings, time).map_err(|error| error.at(inflow.place(time)))?;
        for (along, fraction, entering) in open {
            let entry = &mut table[face(grid, inflow.axis, inflow.end, along) * width..][..width];
            entry[0] = fraction;
            entry[1..].iter_mut().zip(entering).for_each(|(entry, f)| *entry = fraction * f);
        }
    }
    Ok(table)
}

pub fn surveys(problem: &Problem) -> Vec<SurveyedInflow> {
    problem.inflows.iter().map(|inflow| survey(inflow, problem)).collect()
}

fn survey(inflow: &Inflow, problem: &Problem) -> SurveyedInflow {
    SurveyedInflow::new(inflow.clone(), &problem.grid, Sampling::Fine, problem.end)
}

/// The mean of [`table`] over the step from `time` on.
pub fn mean_table(
    surveys: &[SurveyedInflow],
    problem: &Problem,
    settings: &Settings,
    time: f64,
    step: f64,
) -> Result<Vec<f64>> {
    let span = SurveyedInflow::inner(time, step);
    let mut cuts = span.to_vec();
    for survey in surveys {
        cuts.extend(survey.cuts(span)?);
    }
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let mut mean = vec![0.0; table_len(problem, settings)];
    for piece in cuts.windows(2) {
        let length = piece[1] - piece[0];
        for (offset, weight) in gauss_rule(2) {
            let table = table(problem, settings, piece[0] + (0.5 + offset) * length)?;
            let weight = weight * length / (span[1] - span[0]);
            mean.iter_mut().zip(table).for_each(|(mean, entry)| *mean += weight * entry);
        }
    }
    Ok(mean)
}

/// Checks what enters during the run, and returns its greatest density.
pub fn greatest_density(problem: &Problem, settings: &Settings) -> Result<f64> {
    let cell = settings.velocities.spacing().powi(2);
    let mut densest = 0f64;
    for survey in surveys(problem) {
        let inflow = &survey.inflow;
        survey.check(&mut |time| {
            let open = open_faces(inflow, &problem.grid, settings, time)
                .map_err(|error| error.at(inflow.place(time)))?;
            densest = open
                .iter()
                .fold(densest, |most, (_, _, entering)| most.max(cell * entering.iter().sum::<f64>()));
            Ok(())
        })?;
        let per_unit = inflow.distribution.as_ref().map_or(1.0, |f| cell * f.iter().sum::<f64>());
        densest = densest.max(per_unit * survey.later_extremes().density);
    }
    Ok(densest)
}

/// Whether nothing enters by `inflow` during the run.
pub fn is_never_open(inflow: &Inflow, problem: &Problem) -> bool {
    openings(inflow, &problem.grid, 0.0).next().is_none() && survey(inflow, problem).is_never_open()
}

/// Each face that is open: its number along the side, its open fraction, and the open point nearest to its centre.
fn openings(inflow: &Inflow, grid: &Grid, time: f64) -> impl Iterator<Item = (usize, f64, [Values; 3])> {
    let normal = inflow.axis;
    let tangent = 1 - inflow.axis;
    let wall = grid.origin[normal] + inflow.end as f64 * grid.size[normal];
    let point = move |at: f64| {
        let [x, y] = if normal == 0 { [wall, at] } else { [at, wall] };
        [x, y, 0.0].map(Values::Uniform)
    };
    let condition = inflow.condition.clone().with_constant(TIME, time);
    (0..grid.cells[tangent]).filter_map(move |along| {
        let centre = grid.centre(tangent, along);
        let half = 0.5 * grid.spacing(tangent);
        let mut nearest = f64::INFINITY;
        let fraction = mean_across_jumps([centre - half, centre + half], &mut |at| {
            let is_open = condition.evaluate(&point(at)).at(0) != 0.0;
            if is_open && (at - centre).abs() < (nearest - centre).abs() {
                nearest = at;
            }
            f64::from(is_open)
        });
        (fraction > 1e-9).then(|| (along, fraction, point(nearest)))
    })
}

/// As [`openings`], with the distribution outside each face in place of the point.
fn open_faces(
    inflow: &Inflow,
    grid: &Grid,
    settings: &Settings,
    time: f64,
) -> Result<Vec<(usize, f64, Vec<f64>)>> {
    let formulas = inflow.at(grid, time);
    let mut open = Vec::new();
    let mut states = Vec::new();
    for (along, fraction, point) in openings(inflow, grid, time) {
        let state = formulas.states(grid, &[0], &point)?[0];
        let entering = match &inflow.distribution {
            Some(distribution) => distribution.to_vec(),
            None => settings.velocities.equilibrium(state.n, [state.u[0], state.u[1]]),
        };
        open.push((along, fraction, entering));
        states.extend(inflow.distribution.is_none().then_some(state));
    }
    settings.check_range(&states, |_| "its `state`".into()).map(|()| open)
}
