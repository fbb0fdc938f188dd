//! The gas's local time scale, 1/√(s_ij s_ij), after Sabat et al. (2019).

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::averaging::CellReader;
use super::histogram::Histogram;
use crate::error::Result;
use crate::grid::Grid;

/// Central differences of order 2, 4 and 6. A spectral flow has eddies of a few cells, which order 2 would flatten.
const WEIGHTS: [&[f64]; 3] = [&[0.5], &[2.0 / 3.0, -1.0 / 12.0], &[0.75, -0.15, 1.0 / 60.0]];
/// About this many cells are taken, in whole layers that are evenly spaced.
const SAMPLE: usize = 1 << 18;

/// The cells and weights of the derivative at `index`, in units of the spacing. It narrows towards a boundary.
fn stencil(grid: &Grid, axis: usize, index: usize) -> Vec<(usize, f64)> {
    let count = grid.cells[axis];
    let boundary = grid.boundary[axis];
    let reach = if boundary.is_periodic() { 3 } else { index.min(count - 1 - index).min(3) };
    let at = |offset: isize| boundary.source(index as isize + offset, count).0;
    match reach {
        _ if count == 1 => Vec::new(),
        0 => vec![(index.max(1), 1.0), (index.max(1) - 1, -1.0)],
        _ => (1..)
            .zip(WEIGHTS[reach - 1])
            .flat_map(|(offset, &weight)| [(at(offset), weight), (at(-offset), -weight)])
            .collect(),
    }
}

/// The distribution of the time scale over `grid`. `read` gives the velocity in its first entries.
/// Cells without strain are left out.
pub fn time_scales(grid: &Grid, read: CellReader<[f64; 4]>) -> Result<Histogram> {
    let last = grid.active_axes().next_back().unwrap_or(0);
    let size = grid.stride(last);
    let stencils = |axis: usize| (0..grid.cells[axis]).map(|index| stencil(grid, axis, index)).collect();
    let within: Vec<Vec<_>> = (0..last).map(stencils).collect();
    // The velocities in the layers that the present stencil reaches.
    let mut layers = BTreeMap::new();
    let mut scales = Vec::new();
    for layer in (0..grid.cells[last]).step_by(grid.count().div_ceil(SAMPLE)) {
        let across = stencil(grid, last, layer);
        let needed: Vec<usize> = across.iter().map(|term| term.0).chain([layer]).collect();
        layers.retain(|held, _| needed.contains(held));
        for index in needed {
            if let std::collections::btree_map::Entry::Vacant(place) = layers.entry(index) {
                place.insert(read(index * size..(index + 1) * size)?);
            }
        }
        let own = &layers[&layer];
        let beside = Vec::from_iter(across.iter().map(|term| (&layers[&term.0], term.1)));
        scales.par_extend((0..size).into_par_iter().map(|cell| {
            let mut gradient = [[0.0; 3]; 3];
            // The weights add up to zero, and taking differences first keeps a uniform flow free of strain.
            let mut add = |axis: usize, u: [f64; 4], weight: f64| {
                (0..grid.dims)
                    .for_each(|i| gradient[i][axis] += weight * (u[i] - own[cell][i]) / grid.spacing(axis))
            };
            for (axis, stencils) in within.iter().enumerate() {
                let index = grid.cell(cell)[axis];
                let stride = grid.stride(axis);
                stencils[index]
                    .iter()
                    .for_each(|&(at, weight)| add(axis, own[cell + at * stride - index * stride], weight));
            }
            beside.iter().for_each(|(other, weight)| add(last, other[cell], *weight));
            let entries = (0..9).map(|k| 0.5 * (gradient[k / 3][k % 3] + gradient[k % 3][k / 3]));
            entries.map(|s| s * s).sum::<f64>().sqrt().recip()
        }));
    }
    // Where the strain vanishes the scale has no bound, and those cells would squeeze all others into one bin.
    Ok(Histogram::of(scales, [0.0, 0.02], None))
}
