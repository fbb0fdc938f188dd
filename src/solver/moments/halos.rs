//! Filling the halos of a rank's slabs: from its other slabs, and from those of other ranks.

use crate::checkpoint::Direction;
use crate::device::Ranks;
use crate::error::Result;
use crate::grid::{HaloCopy, Slabs};

/// A slab, and a place in its storage.
pub type Plane = (usize, usize);

/// Copies a plane of a state to bytes, or back.
type CopyPlane<'a, T> = &'a dyn Fn(&mut T, Direction, Plane, &mut [u8]) -> Result<()>;

pub struct Halos {
    /// The copies within this rank, which are left to the back end.
    pub local: Vec<HaloCopy>,
    ranks: Ranks,
    /// For each rank, the planes that go to it, and those that it fills.
    outgoing: Vec<Vec<Plane>>,
    incoming: Vec<Vec<Plane>>,
}

impl Halos {
    pub fn new(slabs: &Slabs, ranks: &Ranks) -> Self {
        let none = vec![Vec::new(); ranks.partition.ranks];
        let mut halos =
            Self { local: Vec::new(), ranks: ranks.clone(), outgoing: none.clone(), incoming: none };
        for copy in slabs.halo_copies() {
            let [from, to] = [copy.from_slab, copy.to_slab].map(|slab| slabs.owner(slab));
            match [from, to].map(|rank| rank == ranks.partition.rank) {
                [true, true] => halos.local.push(copy),
                [true, false] => halos.outgoing[to].push((copy.from_slab, copy.from_plane)),
                [false, true] => halos.incoming[from].push((copy.to_slab, copy.to_plane)),
                [false, false] => {}
            }
        }
        halos
    }

    /// Whether `slab` needs planes of another rank.
    pub fn waits(&self, slab: usize) -> bool {
        self.incoming.iter().flatten().any(|plane| plane.0 == slab)
    }

    /// Exchanges `bytes` of each plane with the neighbouring ranks, and runs `meanwhile` while they are under way.
    /// `copy` takes them out of `state`, and later puts them in.
    pub fn exchange<T>(
        &self,
        state: &mut T,
        bytes: usize,
        copy: CopyPlane<T>,
        meanwhile: &dyn Fn(&mut T) -> Result<()>,
    ) -> Result<()> {
        if self.ranks.is_alone() {
            return meanwhile(state);
        }
        let copy_all =
            |state: &mut T, direction: Direction, planes: &[Vec<Plane>], messages: &mut [Vec<u8>]| {
                let mut pieces = planes
                    .iter()
                    .flatten()
                    .zip(messages.iter_mut().flat_map(|message| message.chunks_mut(bytes)));
                pieces.try_for_each(|(&plane, piece)| copy(state, direction, plane, piece))
            };
        let [mut sent, mut received] = [&self.outgoing, &self.incoming]
            .map(|by_rank| Vec::from_iter(by_rank.iter().map(|planes| vec![0; planes.len() * bytes])));
        copy_all(state, Direction::Save, &self.outgoing, &mut sent)?;
        // The halos of a neighbour that has failed stay a vacuum, until the step's report brings its error.
        let sent = Vec::from_iter(sent.iter().map(Vec::as_slice));
        self.ranks.exchange(&sent, &mut received, &mut || meanwhile(state))?;
        copy_all(state, Direction::Load, &self.incoming, &mut received)
    }
}
