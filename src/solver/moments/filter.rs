//! Box averages of the conserved moments. The back end sums *windows* within planes. Those sums are then added across
//! planes in a fixed order, so that the result depends on neither the slabs nor the ranks.

use std::ops::Range;

use rayon::prelude::*;

use super::discretization::Discretization;
use super::kernels::Kernels;
use super::observe::{Window, sum_states};
use crate::error::Result;
use crate::grid::{Shape, Span, overlap_of, overlaps, plane_batches, runs};
use crate::solver::{BoxContents, MomentSums};

/// The longest side of a window, which keeps a kernel's loop short and its f32 sum accurate.
const LONGEST: usize = 32;
/// The windows of a batch of layers, unless one layer has more.
const BATCH_WINDOWS: usize = 1 << 18;

/// How equal boxes cut a grid's cells.
pub struct Filter {
    /// The boxes in each slot of the grid's shape.
    pub boxes: [usize; 3],
    /// The windows of a plane. There is one for each box of a layer, unless the boxes are long.
    pub windows: Vec<Window>,
    /// The planes of each layer of boxes.
    pub layers: Vec<Span>,
    /// A cell's volume over a box's.
    pub per_cell: f64,
    /// The box along the row of each window in a row of windows, and the first row of windows of each row of boxes.
    columns: Vec<usize>,
    row_starts: Vec<usize>,
}

impl Filter {
    pub fn new(shape: &Shape, boxes: [usize; 3]) -> Self {
        let pieces = |slot: usize| {
            let spans = overlaps(shape.cells[slot], boxes[slot]).enumerate();
            Vec::from_iter(
                spans.flat_map(|(index, span)| span.pieces(LONGEST).map(move |piece| (index, piece))),
            )
        };
        let (along, across) = (pieces(0), pieces(1));
        Self {
            boxes,
            windows: across.iter().flat_map(|across| along.iter().map(|along| [along.1, across.1])).collect(),
            layers: overlaps(shape.planes(), boxes[2]).collect(),
            per_cell: boxes.iter().product::<usize>() as f64 / (shape.plane() * shape.planes()) as f64,
            columns: along.iter().map(|piece| piece.0).collect(),
            row_starts: (0..=boxes[1]).map(|row| across.partition_point(|piece| piece.0 < row)).collect(),
        }
    }

    /// The most planes in a layer.
    pub fn thickest(&self) -> usize {
        self.layers.iter().map(|layer| layer.count).fold(1, usize::max)
    }

    /// The layers in batches, each with its planes.
    pub fn batches(&self) -> impl Iterator<Item = (&[Span], Range<usize>)> {
        let length = (BATCH_WINDOWS / (self.thickest() * self.windows.len())).max(1);
        runs(0..self.layers.len(), length).map(|batch| {
            let last = self.layers[batch.end - 1];
            (&self.layers[batch.clone()], self.layers[batch.start].first..last.first + last.count)
        })
    }

    /// The scaled sums over the boxes' means, found on the host. It appends the boxes' contents to any `list`.
    pub fn sum_boxes(
        &self,
        kernels: &mut dyn Kernels,
        discretization: &Discretization,
        mut list: Option<&mut Vec<BoxContents>>,
    ) -> Result<MomentSums> {
        let components = discretization.moments();
        let (row, rows) = (self.boxes[0] * components, self.boxes[1]);
        let mut total = MomentSums::EMPTY;
        for (layers, planes) in self.batches() {
            let mut means = vec![0.0; layers.len() * rows * row];
            for held in plane_batches(planes, self.windows.len()) {
                let sums = kernels.sum_windows(held.clone(), &self.windows)?;
                means.par_chunks_mut(row).enumerate().for_each(|(index, means)| {
                    let layer = layers[index / rows];
                    for plane in overlap_of(&held, &(layer.first..layer.first + layer.count)) {
                        let in_plane = &sums[(plane - held.start) * self.windows.len() * components..];
                        self.add_row(means, index % rows, in_plane, layer.weight(plane - layer.first));
                    }
                });
            }
            let of_row = |means: &[f64]| sum_states(discretization, means, None);
            total = means
                .par_chunks(row)
                .map(of_row)
                .collect::<Vec<_>>()
                .into_iter()
                .fold(total, MomentSums::merge);
            if let Some(list) = &mut list {
                list.par_extend(means.par_chunks(components).map(|w| of_row(w).contents()));
            }
        }
        Ok(total)
    }

    /// Adds `weight` times the window sums of one plane to the `means` of the boxes in `row`.
    fn add_row(&self, means: &mut [f64], row: usize, in_plane: &[f64], weight: f64) {
        let components = means.len() / self.boxes[0];
        let window_rows = in_plane.chunks(self.columns.len() * components);
        for sums in window_rows.take(self.row_starts[row + 1]).skip(self.row_starts[row]) {
            for (column, sums) in self.columns.iter().zip(sums.chunks_exact(components)) {
                for (mean, sum) in means[column * components..].iter_mut().zip(sums) {
                    *mean += weight * self.per_cell * sum;
                }
            }
        }
    }
}
