//! Moving particles between ranks.
//!
//! Put all particles in the order of the sort's bins, whose slowest axis is the last. Each rank holds an equal run of
//! that order: a slab of space whose faces move with the particles. However they cluster, a rank gains as many as it
//! loses, so newcomers take the places of those that left. Every rank has the whole gas, so a particle that has strayed
//! since the last sort is still moved rightly, and no result depends on where it is held.

use std::collections::VecDeque;
use std::ops::Range;

use super::lattice::BINS;
use super::population::TrackedParticles;
use crate::error::Result;
use crate::grid::{Partition, overlap_of, part};

/// Particles that a rank sends at a time.
const ROUND: usize = 1 << 18;

impl TrackedParticles {
    /// Sorts this rank's particles, and exchanges those that belong to others.
    pub(super) fn sort(&mut self) -> Result<()> {
        let runs = self.kernels.sort(!self.ranks.is_alone())?;
        if self.ranks.is_alone() {
            return Ok(());
        }
        let leaving = self.leaving(&runs)?;
        let totals: Vec<usize> = leaving.iter().map(|ranges| ranges.iter().map(Range::len).sum()).collect();
        let rounds =
            self.ranks.all(&[totals.iter().sum::<usize>().div_ceil(ROUND)])?.into_iter().max().unwrap_or(0);
        let mut holes = VecDeque::new();
        let mut arrived = Vec::new();
        for round in 0..rounds {
            let mut messages = vec![Vec::new(); leaving.len()];
            for ((message, ranges), &total) in messages.iter_mut().zip(&leaving).zip(&totals) {
                for range in part_of(ranges, part(round, rounds, total)) {
                    message.extend(self.encode(range.clone())?);
                    holes.push_back(range);
                }
            }
            for mut message in
                self.ranks.swap(&messages.iter().map(Vec::as_slice).collect::<Vec<_>>(), || Ok(()))?
            {
                arrived.extend(self.decode(&mut message));
            }
            while let Some(hole) = holes.front_mut().filter(|_| !arrived.is_empty()) {
                let settling = arrived.split_off(arrived.len().saturating_sub(hole.len()));
                self.kernels.write(hole.start, &settling)?;
                hole.start += settling.len();
                if hole.start == hole.end {
                    holes.pop_front();
                }
            }
        }
        Ok(())
    }

    /// For each other rank, the places of the particles that go to it. `runs` are those that the sort reports.
    fn leaving(&self, runs: &[Vec<u32>]) -> Result<Vec<Vec<Range<usize>>>> {
        let start = |ends: &[u32], bin: usize| bin.checked_sub(1).map_or(0, |before| ends[before] as usize);
        let count = |ends: &[u32], bin: usize| ends[bin] as usize - start(ends, bin);
        let own: Vec<u32> =
            (0..BINS).map(|bin| runs.iter().map(|ends| count(ends, bin) as u32).sum()).collect();
        let counts = self.ranks.all(&own)?;
        let Partition { rank, ranks } = self.ranks.partition;
        let in_bin = |bin: usize, ranks: usize| {
            (0..ranks).map(|other| counts[other * BINS + bin] as usize).sum::<usize>()
        };

        let mut leaving = vec![Vec::new(); ranks];
        let (mut bin, mut before, mut cuts) = (0, 0, vec![0; runs.len()]);
        for (to, ranges) in leaving.iter_mut().enumerate() {
            let end = Partition { rank: to, ranks }.of(self.count).end;
            while before + in_bin(bin, ranks) < end {
                (before, bin) = (before + in_bin(bin, ranks), bin + 1);
            }
            // The last bin of its slab is divided by rank, and then by run.
            let mut left = (end - before).saturating_sub(in_bin(bin, rank));
            let mut first = 0;
            for (ends, cut) in runs.iter().zip(&mut cuts) {
                let taken = left.min(count(ends, bin));
                let last_cut = std::mem::replace(cut, start(ends, bin) + taken);
                ranges.extend((to != rank).then_some(first + last_cut..first + *cut));
                (left, first) = (left - taken, first + ends[BINS - 1] as usize);
            }
        }
        Ok(leaving)
    }
}

/// The entries `part` of `ranges`, counted one range after another.
fn part_of(ranges: &[Range<usize>], part: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let pieces = ranges.iter().scan(0, move |before, range| {
        let first = std::mem::replace(before, *before + range.len());
        let piece = overlap_of(&(first..*before), &part);
        Some(range.start + piece.start - first..range.start + piece.end - first)
    });
    pieces.filter(|piece| !piece.is_empty())
}
