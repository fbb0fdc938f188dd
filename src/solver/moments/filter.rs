//! Box averages of the conserved moments. The back end sums within planes, and the host across them
//! in a fixed order, so that the result does not depend on the slabs.

use super::discretization::Discretization;
use super::kernels::Kernels;
use super::observe::{Window, sums_of_state};
use crate::error::Result;
use crate::grid::{Shape, overlaps, plane_batches};
use crate::solver::MomentSums;

/// The longest side of a window, which keeps a kernel's loop short and its f32 sum accurate.
const LONGEST: usize = 32;

/// Hands `sink` the mean of each box in turn. There are `boxes` boxes in each slot of the grid's shape.
pub(super) fn each_box(
    kernels: &mut dyn Kernels,
    discretization: &Discretization,
    boxes: [usize; 3],
    sink: &mut dyn FnMut(MomentSums),
) -> Result<()> {
    let (cells, components) = (Shape::of(&discretization.grid).cells, discretization.moments());
    let pieces = |slot: usize| {
        let spans = overlaps(cells[slot], boxes[slot]).enumerate();
        spans.flat_map(|(index, span)| span.pieces(LONGEST).map(move |piece| (index, piece)))
    };
    let (targets, windows): (Vec<usize>, Vec<Window>) = pieces(1)
        .flat_map(|(row, across)| {
            pieces(0).map(move |(column, along)| (row * boxes[0] + column, [along, across]))
        })
        .unzip();
    let per_cell = boxes.iter().product::<usize>() as f64 / discretization.grid.count() as f64;

    let mut batches = plane_batches(0..cells[2], windows.len());
    let (mut held, mut sums) = (0..0, Vec::new());
    let mut layer = vec![0.0; boxes[0] * boxes[1] * components];
    for span in overlaps(cells[2], boxes[2]) {
        layer.fill(0.0);
        for offset in 0..span.count {
            // A layer of boxes starts in the plane where the last one ended, or in the next.
            let plane = span.first + offset;
            if !held.contains(&plane) {
                held = batches.next().expect("the batches cover every plane");
                sums = kernels.sum_windows(held.clone(), &windows)?;
            }
            let in_plane = sums[(plane - held.start) * windows.len() * components..].chunks(components);
            for (target, sum) in targets.iter().zip(in_plane) {
                let mean = &mut layer[target * components..][..components];
                mean.iter_mut()
                    .zip(sum)
                    .for_each(|(mean, sum)| *mean += span.weight(offset) * per_cell * sum);
            }
        }
        layer.chunks(components).for_each(|w| sink(sums_of_state(discretization, w)));
    }
    Ok(())
}
