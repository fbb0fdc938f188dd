//! Bringing arrays to one uniform grid: falling axes are turned round, and staggered or uneven ones interpolated.

use super::axes::SPACE;
use super::coordinates::Coordinate;
use super::layout::{Content, Layout};
use super::resampling::{Order, Resampling};
use crate::error::Result;
use crate::grid::Grid;
use crate::text;

/// Positions count as the same within this share of a cell, as files often round them.
const ROUNDING: f64 = 0.05;

/// An array, and how its values come to the grid.
#[derive(Debug, Clone)]
pub struct Placement {
    pub layout: Layout,
    pub(super) is_reversed: [bool; 3],
    pub(super) resampling: [Option<Resampling>; 3],
}

/// Arrays on one grid across the domain.
#[derive(Debug, Clone)]
pub struct Placed {
    pub grid: Grid,
    pub arrays: Vec<Placement>,
    /// What was done to the arrays, for the loading line.
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

/// The spacing of rising `coordinates`, if it is even.
fn even_spacing(coordinates: &[f64]) -> Option<f64> {
    let steps = coordinates.len() - 1;
    let spacing = if steps == 0 { 1.0 } else { (coordinates[steps] - coordinates[0]) / steps as f64 };
    let is_even =
        |(i, x): (usize, &f64)| (x - coordinates[0] - i as f64 * spacing).abs() < ROUNDING * spacing;
    coordinates.iter().enumerate().all(is_even).then_some(spacing)
}

fn centres(domain: &Grid, axis: usize, cells: usize) -> Vec<f64> {
    let grid = domain.with_cells([cells; 3]);
    (0..cells).map(|index| grid.centre(axis, index)).collect()
}

fn coincide(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance)
}

/// How far the ends of `values` are from `low` and `high`, in steps of their own, or of `least_step`.
fn distance_of_ends(values: &[f64], [low, high]: [f64; 2], least_step: f64) -> f64 {
    let (&[first, second, ..], &[.., before, last]) = (values, values) else { return f64::INFINITY };
    f64::max(
        (first - low).abs() / least_step.max(second - first),
        (last - high).abs() / least_step.max(last - before),
    )
}

/// Places the arrays of `layouts`, of which there is at least one, in the `domain`. Their own lengths give its cells,
/// but an uneven axis gets the `preferred` ones. Only a velocity by itself, which has no bounds to keep, `may_overshoot`.
pub fn place(
    layouts: Vec<Layout>,
    domain: &Grid,
    preferred: Option<[usize; 3]>,
    may_overshoot: bool,
) -> Result<Placed> {
    let mut placed = Placed {
        grid: domain.with_cells([1; 3]),
        arrays: Vec::new(),
        remarks: Vec::new(),
        warnings: Vec::new(),
    };
    for layout in layouts {
        placed.remarks.extend(layout.remarks.iter().cloned());
        placed.warnings.extend(layout.warnings.iter().cloned());
        placed.arrays.push(Placement { layout, is_reversed: [false; 3], resampling: [None, None, None] });
    }
    for axis in 0..domain.dims {
        placed.place_axis(axis, preferred.map(|cells| cells[axis]), may_overshoot)?;
    }
    for list in [&mut placed.remarks, &mut placed.warnings] {
        let mut seen = std::collections::HashSet::new();
        list.retain(|words| seen.insert(words.clone()));
    }
    Ok(placed)
}

impl Placed {
    /// The array whose values lie at the cell centres along `axis`. A staggered component does not, on its own axis.
    fn reference(&self, axis: usize) -> Layout {
        let rank = |layout: &&Layout| {
            let coordinate = layout.coordinates[axis].as_ref();
            let is_centred = coordinate.is_some_and(|Coordinate { values, .. }| {
                let tolerance = ROUNDING * self.grid.size[axis] / values.len() as f64;
                coincide(values, &centres(&self.grid, axis, values.len()), tolerance)
            });
            (!is_centred, layout.content == Content::Component(axis), coordinate.is_none())
        };
        self.arrays
            .iter()
            .map(|array| &array.layout)
            .min_by_key(rank)
            .unwrap_or(&self.arrays[0].layout)
            .clone()
    }

    fn place_axis(&mut self, axis: usize, preferred: Option<usize>, may_overshoot: bool) -> Result<()> {
        let reference = self.reference(axis);
        let length = reference.lengths()[axis];
        let mut targets = None;
        let mut is_uneven = false;
        self.grid.cells[axis] = length;
        if let Some(coordinate) = &reference.coordinates[axis] {
            is_uneven = even_spacing(&coordinate.values).is_none();
            targets = Some(if is_uneven {
                self.grid.cells[axis] = preferred.unwrap_or(length);
                self.check_span(&reference, coordinate, axis)?;
                centres(&self.grid, axis, self.grid.cells[axis])
            } else {
                self.warnings.extend(misplaced_centres(reference.file(), coordinate, &self.grid, axis));
                coordinate.values.clone()
            });
        }
        let cells = self.grid.cells[axis];
        let is_periodic = self.grid.boundary[axis].is_periodic();
        let order = |from: &[f64]| match (may_overshoot, even_spacing(from)) {
            (false, _) => Order::Bounded,
            (true, None) => Order::Linear,
            (true, Some(_)) => Order::Cubic,
        };
        for Placement { layout, is_reversed, resampling } in &mut self.arrays {
            let own = layout.coordinates[axis].as_ref();
            let own_length = layout.lengths()[axis];
            let direction =
                own.or(reference.coordinates[axis].as_ref()).filter(|coordinate| coordinate.is_falling);
            is_reversed[axis] = direction.is_some();
            self.remarks.extend(
                direction.map(|coordinate| format!("the falling `{}` turned round", coordinate.name)),
            );
            if let Some(Coordinate { name, conversion: Some([from, to]), .. }) = own {
                self.remarks.push(format!(
                    "`{name}` converted from {} to {}, as the velocity has",
                    from.name, to.name
                ));
            }
            let is_along = layout.content == Content::Component(axis);
            let own =
                own.or(reference.coordinates[axis].as_ref().filter(|_| is_uneven && own_length == length));
            let (from, to, spacing) = match (own, &targets) {
                _ if own_length == 1 && cells == 1 => continue,
                (Some(own), Some(targets)) if is_uneven || own_length.abs_diff(length) <= 1 => {
                    let spacing = if is_uneven || cells == 1 {
                        self.grid.spacing(axis)
                    } else {
                        (targets[cells - 1] - targets[0]) / (cells - 1) as f64
                    };
                    if !is_uneven && coincide(&own.values, targets, ROUNDING * spacing) {
                        continue;
                    }
                    if !is_uneven
                        && distance_of_ends(&own.values, [targets[0], targets[cells - 1]], spacing)
                            > 1.0 + ROUNDING
                        || is_uneven && distance_of_ends(&own.values, sides(&self.grid, axis), 0.0) > 1.5
                    {
                        return Err(layout.fault(format!(
                            "lies at a `{}` that covers another span than the coordinates of `{}`. Interpolate them to one grid",
                            own.name, reference.key
                        )));
                    }
                    (own.values.clone(), targets.clone(), spacing)
                }
                _ if own_length == length => {
                    check_same_dimension(layout, &reference, axis)?;
                    continue;
                }
                // With one value more along its own axis, a component lies on the faces.
                _ if is_along && own_length == length + 1 && !is_uneven => {
                    let positions =
                        |count: usize, first: f64| Vec::from_iter((0..count).map(|i| first + i as f64));
                    (positions(own_length, 0.0), positions(length, 0.5), 1.0)
                }
                _ => {
                    let shape = text::join(&reference.header.shape, ", ");
                    return Err(layout.shape_fault(format!(
                        "It needs the cells of `{}`, whose shape is ({shape})",
                        reference.key
                    )));
                }
            };
            self.remarks.push(match own {
                Some(own) if is_uneven => {
                    format!("the uneven `{}` interpolated to {cells} even cells", own.name)
                }
                _ => format!(
                    "`{}` is staggered along {}, and interpolated to the cell centres",
                    layout.key, SPACE[axis]
                ),
            });
            let period = is_periodic.then_some(spacing * cells as f64);
            resampling[axis] = Some(Resampling::new(&from, &to, period, order(&from)));
        }
        Ok(())
    }

    /// Refuses an uneven `coordinate` that does not span the domain, as its values could not be placed there.
    fn check_span(
        &self,
        layout: &Layout,
        Coordinate { name, values, .. }: &Coordinate,
        axis: usize,
    ) -> Result<()> {
        if distance_of_ends(values, sides(&self.grid, axis), 0.0) <= 1.0 + ROUNDING {
            return Ok(());
        }
        let [low, high] = sides(&self.grid, axis).map(|side| text::number(side, 7));
        let span = values[values.len() - 1] - values[0];
        let [first, last, size] = [values[0], values[0] + span, span].map(|x| text::number(x, 7));
        Err(layout.fault(format!(
            "lies at a `{name}` that rises in uneven steps from {first} to {last}, but the domain reaches from {low} to \
             {high}. Give the domain the origin {first} and the size {size} along {}, and the values are interpolated \
             to a uniform grid",
            SPACE[axis]
        )))
    }
}

fn sides(grid: &Grid, axis: usize) -> [f64; 2] {
    [grid.origin[axis], grid.origin[axis] + grid.size[axis]]
}

/// Refuses two arrays of one file that have different dimensions along `axis`, with no coordinates to relate them.
fn check_same_dimension(layout: &Layout, reference: &Layout, axis: usize) -> Result<()> {
    let name = |layout: &Layout| {
        let dimension = layout.header.dimensions.get(layout.axes.index(SPACE[axis])?)?;
        let name = super::archive::split_key(&dimension.name).1.to_lowercase();
        super::conventions::letter(&name, None).filter(|letter| *letter == SPACE[axis]).map(|_| name)
    };
    match (name(layout), name(reference)) {
        (Some(own), Some(other)) if own != other && layout.file() == reference.file() => Err(layout.fault(format!(
            "has the dimension `{own}` where `{}` has `{other}`, as on a staggered grid, but the file does not say where \
             both lie. Add their coordinates",
            reference.key
        ))),
        _ => Ok(()),
    }
}

/// A warning if an even `coordinate` of `file` is not the cell centres of `grid`.
fn misplaced_centres(
    file: &str,
    Coordinate { name, values, .. }: &Coordinate,
    grid: &Grid,
    axis: usize,
) -> Option<String> {
    let cells = values.len();
    if coincide(values, &centres(grid, axis, cells), 0.01 * grid.spacing(axis)) {
        return None;
    }
    let fit = even_spacing(values).filter(|_| cells > 1).map_or(String::new(), |spacing| {
        let [origin, size] = [values[0] - 0.5 * spacing, spacing * cells as f64].map(|x| text::number(x, 7));
        format!(
            ". They are the centres of a domain with the origin {origin} and the size {size} on that axis"
        )
    });
    let [in_file, used] = [values[0], grid.centre(axis, 0)].map(|first| text::number(first, 6));
    Some(format!(
        "{file}: its `{name}` (from {in_file}) is not the centres of {cells} cells across the domain (from {used}). \
         The values are placed at those centres all the same{fit}"
    ))
}
