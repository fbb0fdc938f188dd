//! Messages through the system's MPI.

use std::sync::Arc;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::WaitGuard;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::group::{Link, Ranks, launched};
use crate::error::{Error, Result};
use crate::grid::Partition;

/// MPI counts a message's bytes in 31 bits.
const LONGEST: usize = 1 << 30;

/// Joins the other ranks, if a launcher has started this process. MPI ends when the `Universe` is dropped.
pub fn join() -> Result<(Ranks, Option<Universe>)> {
    if launched().is_none() && std::env::var_os("PMIX_RANK").is_none() {
        return Ok((Ranks::default(), None));
    }
    // Calls come from the threads of the pool, one at a time.
    let started = mpi::initialize_with_threading(Threading::Serialized);
    let (universe, _) =
        started.filter(|(_, offered)| *offered >= Threading::Serialized).ok_or_else(|| {
            Error::input(
                "this MPI cannot be called from threads. Build motes with one that has MPI_THREAD_SERIALIZED",
            )
        })?;
    let place =
        |group: &SimpleCommunicator| Partition { rank: group.rank() as usize, ranks: group.size() as usize };
    let partition = place(&universe.world());
    let local = place(&universe.world().split_shared(0));
    let link = (partition.ranks > 1).then(|| Arc::new(World) as Arc<dyn Link>);
    Ok((Ranks { partition, local, link, ..Ranks::default() }, Some(universe)))
}

struct World;

impl Link for World {
    fn roll_call(&self, numbers: &[i64]) -> Vec<i64> {
        let mut answers = vec![0; numbers.len()];
        SimpleCommunicator::world().all_to_all_into(numbers, &mut answers[..]);
        answers
    }

    fn transfer(&self, outgoing: &[&[u8]], incoming: &mut [Vec<u8>], meanwhile: &mut dyn FnMut()) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            // Each guard waits for its message when it is dropped.
            let mut guards = Vec::new();
            for (rank, bytes) in (0..).zip(incoming) {
                let peer = world.process_at_rank(rank);
                guards.extend(
                    bytes
                        .chunks_mut(LONGEST)
                        .map(|piece| WaitGuard::from(peer.immediate_receive_into(scope, piece))),
                );
            }
            for (rank, bytes) in (0..).zip(outgoing) {
                let peer = world.process_at_rank(rank);
                guards.extend(
                    bytes.chunks(LONGEST).map(|piece| WaitGuard::from(peer.immediate_send(scope, piece))),
                );
            }
            meanwhile();
        });
    }
}
