//! A field on a plane, or on a line where the domain has too few axes for a plane.

use serde::{Deserialize, Serialize};

use super::averaging::add_row;
use crate::error::Result;
use crate::grid::{AXES, Grid, Shape, overlaps, plane_batches};
use crate::physics::Field;
use crate::solver::Population;
use crate::text;

/// For each normal, the axes of its plane.
const PLANES: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

/// The direction that a slice faces.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Normal {
    X,
    Y,
    #[default]
    Z,
    /// The slice holds the z axis and the diagonal of the box's xy face.
    Diagonal,
}

impl Normal {
    pub fn axis(self) -> Option<usize> {
        [Self::X, Self::Y, Self::Z].iter().position(|normal| *normal == self)
    }

    /// The axes across and up the slice.
    pub fn plane(self) -> Option<[usize; 2]> {
        self.axis().map(|axis| PLANES[axis])
    }

    pub fn name(self) -> &'static str {
        self.axis().map_or("diagonal", |axis| AXES[axis])
    }
}

/// Where a slice lies.
#[derive(Debug, Clone, Copy)]
pub struct Cut {
    pub normal: Normal,
    /// Its coordinate along the normal; the middle by default.
    pub at: Option<f64>,
}

/// One axis of a [`Section`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Axis {
    pub label: String,
    pub cells: usize,
    pub range: [f64; 2],
}

impl Axis {
    pub fn centre(&self, cell: usize) -> f64 {
        self.range[0] + (cell as f64 + 0.5) / self.cells as f64 * (self.range[1] - self.range[0])
    }

    /// A picture's width over its height, with this axis across: true to shape unless that is very slender.
    pub fn aspect(&self, up: &Self) -> f64 {
        ((self.range[1] - self.range[0]) / (up.range[1] - up.range[0])).clamp(1.0 / 3.0, 4.0)
    }
}

/// The values on a slice, the first axis fastest.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Section {
    /// Its one or two axes. Axes of one cell are left out, as long as one remains.
    pub axes: Vec<Axis>,
    #[serde(skip)]
    pub values: Vec<f64>,
    /// Where it lies, in words. Empty if it is the whole domain.
    pub place: String,
}

impl Section {
    pub fn new(mut axes: Vec<Axis>, values: Vec<f64>, place: String) -> Self {
        if let Some(thin) = axes.iter().rposition(|axis| axis.cells == 1) {
            axes.remove(thin);
        }
        Self { axes, values, place }
    }

    /// The means of the values over equal boxes, so many across and up: one row of boxes after another.
    pub fn averaged_rows(&self, [across, up]: [usize; 2]) -> impl Iterator<Item = Vec<f64>> {
        let length = self.axes[0].cells;
        let columns = Vec::from_iter(overlaps(length, across));
        let ones = vec![1.0; length];
        overlaps(self.values.len() / length, up).map(move |rows| {
            let (mut sums, mut areas) = (vec![0.0; across], vec![0.0; across]);
            for offset in 0..rows.count {
                let row = &self.values[(rows.first + offset) * length..][..length];
                add_row(&mut sums, &columns, row, rows.weight(offset));
                add_row(&mut areas, &columns, &ones, rows.weight(offset));
            }
            sums.iter().zip(areas).map(|(sum, area)| sum / area).collect()
        })
    }
}

impl Cut {
    /// The section's axes, the grid's cell for each of its values, and its place.
    pub fn cells(&self, grid: &Grid) -> (Vec<Axis>, Vec<usize>, String) {
        let along = |a: usize| Axis {
            label: AXES[a].into(),
            cells: grid.cells[a],
            range: [grid.origin[a], grid.origin[a] + grid.size[a]],
        };
        let Some(normal) = self.normal.axis().map(|axis| if grid.dims == 1 { 2 } else { axis }) else {
            let steps = grid.cells[0].max(grid.cells[1]);
            let diagonal = Axis {
                label: "distance along the xy diagonal".into(),
                cells: steps,
                range: [0.0, grid.size[0].hypot(grid.size[1])],
            };
            let crossed = |i: usize, axis: usize| (2 * i + 1) * grid.cells[axis] / (2 * steps);
            let cells = (0..grid.cells[2])
                .flat_map(|z| (0..steps).map(move |i| grid.index([crossed(i, 0), crossed(i, 1), z])));
            return (vec![diagonal, along(2)], cells.collect(), String::new());
        };
        let layer = self.at.map_or(grid.cells[normal] / 2, |at| grid.locate(normal, at));
        let [across, up] = PLANES[normal];
        let cell = |i: usize| {
            let mut cell = [layer; 3];
            (cell[across], cell[up]) = (i % grid.cells[across], i / grid.cells[across]);
            grid.index(cell)
        };
        let place = format!("{} = {}", AXES[normal], text::number(grid.centre(normal, layer), 3));
        let cells = (0..grid.cells[across] * grid.cells[up]).map(cell).collect();
        (vec![along(across), along(up)], cells, if normal < grid.dims { place } else { String::new() })
    }

    /// The slice of a field that gives `value` for each cell of `grid`.
    pub fn of_values(&self, grid: &Grid, value: impl Fn(usize) -> f64) -> Section {
        let (axes, cells, place) = self.cells(grid);
        Section::new(axes, cells.into_iter().map(value).collect(), place)
    }

    /// The slice of a population's `field`. It fetches only the cells on the slice.
    pub fn take(&self, population: &mut dyn Population, grid: &Grid, field: Field) -> Result<Section> {
        let (axes, cells, place) = self.cells(grid);
        // The cells are in the grid's order.
        let plane = Shape::of(grid).plane();
        let mut columns: Vec<usize> = cells.iter().map(|cell| cell % plane).collect();
        columns.sort_unstable();
        columns.dedup();
        let planes = cells[0] / plane..cells[cells.len() - 1] / plane + 1;
        let mut values = Vec::with_capacity(cells.len());
        let mut states = Vec::new();
        for batch in plane_batches(planes, columns.len()) {
            states.clear();
            population.sample(batch.clone(), Some(&columns), &mut states)?;
            for cell in cells[values.len()..].iter().take_while(|cell| batch.contains(&(*cell / plane))) {
                let column = columns.partition_point(|column| *column < cell % plane);
                values.push(states[(cell / plane - batch.start) * columns.len() + column].get(field));
            }
        }
        Ok(Section::new(axes, values, place))
    }
}
