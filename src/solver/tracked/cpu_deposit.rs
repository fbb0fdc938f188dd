//! Deposits on the CPU. Twin of `shaders/solver/tracked/deposit.wgsl`.
//!
//! The boxes are cut into at most 64 *zones*, and each thread sums a run of zones, so no sum needs an atomic. Particles are
//! sorted, so most blocks lie in one or two zones, and the other threads pass them by.

use std::ops::Range;

use rayon::prelude::*;

use super::blocks::{BLOCK, ParticleBlock};
use super::box_totals::{BoxTotals, DepositPass, Detail, LEFT_OUT, QUANTA};
use super::lattice::Lattice;
use crate::device::cpu::{Cpu, large_vec, prefetch};
use crate::grid::{Real, overlap_of, runs};
use crate::physics::{DENSITY, Field};
use crate::solver::BoxContents;

/// The blocks or boxes of one task.
const RUN: usize = 1 << 10;

/// The place of each particle's box among those of `pass`, or [`LEFT_OUT`]. Only the first `count` are particles.
#[inline(always)]
fn places_of<T>(
    block: &ParticleBlock<T>,
    count: usize,
    lattice: &Lattice,
    pass: &DepositPass,
) -> [u32; BLOCK] {
    let (mut places, mut has_left) = ([0u32; BLOCK], [0u32; BLOCK]);
    for axis in (0..lattice.dims).rev() {
        let (boxes, spare_bits) = (pass.boxes[axis] as u32, lattice.spare_bits(axis));
        for i in 0..BLOCK {
            let position = block.position[axis][i];
            let along = (u64::from(position << spare_bits) * u64::from(boxes)) >> 32;
            places[i] = places[i].wrapping_mul(boxes).wrapping_add(along as u32);
            has_left[i] |= (position >> 31) & spare_bits;
        }
    }
    let (first, wanted) = (pass.range.start as u32, pass.range.len() as u32);
    for i in 0..BLOCK {
        let place = places[i].wrapping_sub(first);
        places[i] = if (place < wanted) & (has_left[i] == 0) & (i < count) { place } else { LEFT_OUT };
    }
    if let Some((table, in_plane)) = pass.columns {
        let plane = table.len() as u32;
        for place in places.iter_mut().filter(|place| **place != LEFT_OUT) {
            let column = table[(*place % plane) as usize];
            *place = if column == LEFT_OUT { LEFT_OUT } else { *place / plane * in_plane as u32 + column };
        }
    }
    places
}

/// The places of `pass` in the layers of boxes that `block` spans. It reads one coordinate only.
#[inline(always)]
fn reach<T>(block: &ParticleBlock<T>, lattice: &Lattice, pass: &DepositPass) -> Range<usize> {
    let axis = pass.boxes.iter().rposition(|&boxes| boxes > 1).unwrap_or(0);
    let (mut lowest, mut highest) = (u32::MAX, 0);
    for &position in &block.position[axis] {
        let fraction = lattice.fraction(axis, position);
        (lowest, highest) = (lowest.min(fraction), highest.max(fraction));
    }
    let layer = |fraction: u32| ((u64::from(fraction) * pass.boxes[axis] as u64) >> 32) as usize;
    let in_layer = pass.boxes[..axis].iter().product::<usize>();
    let boxes = overlap_of(&pass.range, &(layer(lowest) * in_layer..(layer(highest) + 1) * in_layer));
    pass.places_before(boxes.start)..pass.places_before(boxes.end)
}

/// Writes what each particle of `block` adds to each of the sums after the count, whose `fields` those are.
#[inline(always)]
fn quantise<T: Real>(
    block: &ParticleBlock<T>,
    scale: f64,
    dims: usize,
    fields: &[Field],
    quanta: &mut [[i64; BLOCK]],
) {
    let v = |axis: usize, i: usize| block.velocity[axis][i].into() * scale;
    let rounded = |value: f64| i64::from((value * QUANTA).nearest_integer());
    for (quanta, field) in quanta.iter_mut().zip(fields) {
        match *field {
            Field::Velocity(a) => (0..BLOCK).for_each(|i| quanta[i] = rounded(v(a, i))),
            Field::Covariance(a, b) => (0..BLOCK).for_each(|i| quanta[i] = rounded(v(a, i) * v(b, i))),
            _ => {
                quanta.fill(0);
                for a in 0..dims {
                    (0..BLOCK).for_each(|i| quanta[i] += rounded(v(a, i) * v(a, i)));
                }
            }
        }
    }
}

/// Adds a block's `quanta` to the `sums` of `N` components, of the boxes from the place `first` on.
#[inline(never)]
fn add_block<const N: usize>(
    sums: &mut [i64],
    first: usize,
    places: &[u32; BLOCK],
    quanta: &[[i64; BLOCK]; 9],
) {
    let boxes = sums.as_chunks_mut::<N>().0;
    for i in 0..BLOCK {
        if let Some(sums) = boxes.get_mut((places[i] as usize).wrapping_sub(first)) {
            sums[DENSITY] += 1;
            for c in 1..N {
                sums[c] += quanta[c - 1][i];
            }
        }
    }
}

/// Makes `sums` those of `pass`, for the first `count` particles of `blocks`.
pub fn deposit<T: Real>(
    blocks: &[ParticleBlock<T>],
    count: usize,
    lattice: &Lattice,
    pass: &DepositPass,
    cpu: &Cpu,
    sums: &mut Vec<i64>,
) {
    let is_summed = |field: &Field| match field {
        Field::Density => false,
        Field::Velocity(_) => pass.detail != Detail::Count,
        Field::Covariance(..) => pass.detail == Detail::Tensor,
        Field::InternalEnergy => pass.detail == Detail::Trace,
    };
    let fields = Vec::from_iter(Field::all(lattice.dims).filter(is_summed));
    let components = 1 + fields.len();
    let add_block = match components {
        1 => add_block::<1>,
        3 => add_block::<3>,
        4 => add_block::<4>,
        5 => add_block::<5>,
        6 => add_block::<6>,
        _ => add_block::<10>,
    };
    // A zone has 2^shift boxes.
    let shift = pass.places().div_ceil(64).next_power_of_two().ilog2();
    let zones = pass.places().div_ceil(1 << shift);
    let each = zones.div_ceil(cpu.threads());

    // For each block, the zones from the first that it may meet to the last.
    let mut met = vec![0..0; blocks.len()];
    met.par_chunks_mut(RUN).zip(blocks.par_chunks(RUN)).for_each(|(met, blocks)| {
        cpu.vectorize(
            #[inline(always)]
            || {
                for (met, block) in met.iter_mut().zip(blocks) {
                    let places = reach(block, lattice, pass);
                    if !places.is_empty() {
                        *met = (places.start >> shift) as u8..places.end.div_ceil(1 << shift) as u8;
                    }
                }
            },
        );
    });

    sums.clear();
    if sums.capacity() < pass.places() * components {
        *sums = large_vec(pass.places() * components);
    }
    sums.par_extend(rayon::iter::repeat_n(0, pass.places() * components));
    let own_zones = Vec::from_iter(runs(0..zones, each));
    sums.par_chunks_mut((each << shift) * components).zip(own_zones).for_each(|(sums, zones)| {
        let is_own = |met: &Range<u8>| usize::from(met.start) < zones.end && zones.start < met.end.into();
        cpu.vectorize(
            #[inline(always)]
            || {
                let mut quanta = [[0; BLOCK]; 9];
                for (index, block) in blocks.iter().enumerate().filter(|(index, _)| is_own(&met[*index])) {
                    let later = &blocks[(index + 2).min(blocks.len() - 1)];
                    prefetch(&later.position);
                    prefetch(&later.velocity[..fields.len().min(3)]);
                    let places = places_of(block, count - index * BLOCK, lattice, pass);
                    if places.iter().fold(LEFT_OUT, |all, place| all & place) != LEFT_OUT {
                        quantise(block, pass.scale, lattice.dims, &fields, &mut quanta);
                        add_block(sums, zones.start << shift, &places, &quanta);
                    }
                }
            },
        );
    });
}

/// The totals of the boxes that have `sums`. It appends their contents to any `list`.
pub fn total_boxes(sums: &[i64], components: usize, list: Option<&mut Vec<BoxContents>>) -> BoxTotals {
    if let Some(list) = list {
        list.par_extend(sums.par_chunks(components).map(|sums| BoxTotals::of_box(sums).contents()));
    }
    let of_run = match components {
        1 => total_run::<1>,
        3 => total_run::<3>,
        4 => total_run::<4>,
        _ => total_run::<5>,
    };
    sums.par_chunks(RUN * components).map(of_run).reduce(|| BoxTotals::EMPTY, BoxTotals::merge)
}

fn total_run<const N: usize>(sums: &[i64]) -> BoxTotals {
    sums.as_chunks::<N>()
        .0
        .iter()
        .fold(BoxTotals::EMPTY, |totals, sums| totals.merge(BoxTotals::of_box(sums)))
}
