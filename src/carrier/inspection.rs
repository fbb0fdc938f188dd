//! Signs that a velocity field from a file is not what its user meant.

use crate::grid::{AXES, Grid, Reals};
use crate::text::number;

/// Turbulence with two axes swapped gives about 0.5, and resolved turbulence under 0.1.
const SUSPECT_DIVERGENCE: f64 = 0.25;
/// Cells at which derivatives are taken, at most.
const PROBES: usize = 1 << 21;

/// The field's size in words, and warnings.
pub fn describe(grid: &Grid, velocity: &[Reals]) -> (String, Vec<String>) {
    let square = velocity.iter().flat_map(Reals::iter).map(|u| u * u).sum::<f64>() / grid.count() as f64;
    let ratio = divergence_over_gradient(grid, velocity);
    let mut warnings = Vec::new();
    let mut words = format!("{} cells, rms speed {}", grid.describe(), number(square.sqrt(), 4));
    if let Some(ratio) = ratio {
        words += &format!(", divergence over gradient {}", number(ratio, 2));
    }
    if let Some(ratio) = ratio.filter(|ratio| *ratio > SUSPECT_DIVERGENCE && grid.active_axes().count() > 1) {
        warnings.push(format!(
            "its divergence is of the order of its gradient ({}). If the flow is incompressible, its axes or components \
             are swapped: give their order with `Files(paths: [..], axes: ..)`, and check `domain.size`",
            number(ratio, 2)
        ));
    }
    let torn: Vec<&str> =
        grid.active_axes().filter(|&axis| has_seam(grid, velocity, axis)).map(|axis| AXES[axis]).collect();
    if !torn.is_empty() {
        warnings.push(format!(
            "it jumps across the periodic boundary along {}, as a cutout of a larger flow does. Set `domain.boundary`, \
             or use a whole period",
            torn.join(", ")
        ));
    }
    (words, warnings)
}

/// The rms of ∇·u over that of ∇u, by central differences away from the ends. `None` if there is no gradient.
fn divergence_over_gradient(grid: &Grid, velocity: &[Reals]) -> Option<f64> {
    let mut divergence = 0.0;
    let mut gradient = 0.0;
    for index in (0..grid.count()).step_by((grid.count() / PROBES) | 1) {
        let cell = grid.cell(index);
        let mut trace = 0.0;
        if grid.active_axes().any(|axis| cell[axis] == 0 || cell[axis] + 1 == grid.cells[axis]) {
            continue;
        }
        for axis in grid.active_axes() {
            let stride = grid.stride(axis);
            for (component, u) in velocity.iter().enumerate() {
                let slope = (u.get(index + stride) - u.get(index - stride)) / grid.spacing(axis);
                gradient += slope * slope;
                trace += if component == axis { slope } else { 0.0 };
            }
        }
        divergence += trace * trace;
    }
    (gradient > 0.0).then(|| (divergence / gradient).sqrt())
}

/// Whether a periodic axis has a far larger step from its last layer to its first than any of those within.
fn has_seam(grid: &Grid, velocity: &[Reals], axis: usize) -> bool {
    let cells = grid.cells[axis];
    let stride = grid.stride(axis);
    let lines = grid.count() / cells;
    let step = |layer: usize| -> f64 {
        let square = |line: usize| {
            let [from, to] =
                [layer, (layer + 1) % cells].map(|i| (line / stride * cells + i) * stride + line % stride);
            velocity.iter().map(|u| (u.get(to) - u.get(from)).powi(2)).sum::<f64>()
        };
        (0..lines).step_by((lines / 1024) | 1).map(square).sum()
    };
    grid.boundary[axis].is_periodic()
        && cells >= 8
        && step(cells - 1) > 4.0 * (0..cells - 1).map(step).fold(0.0, f64::max)
}
