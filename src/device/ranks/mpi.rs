//! Messages through the system's MPI.

use std::sync::Arc;
use std::time::Duration;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::WaitGuard;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::group::Ranks;
use super::launcher::Launch;
use super::link::{Answer, Link};
use super::progress::Progress;
use crate::error::{Error, Result};
use crate::grid::Partition;

/// MPI counts a message's bytes in 31 bits.
const LONGEST: usize = 1 << 30;
/// The tags of messages that a roll call has announced, of those between neighbours, and of none at all.
const ANNOUNCED: i32 = 0;
const NEIGHBOURLY: i32 = 1;
const UNUSED: i32 = 2;

/// Joins the other ranks, if a launcher has started this process. MPI ends when the `Universe` is dropped.
pub fn join() -> Result<(Ranks, Option<Universe>)> {
    let Some(launch) = Launch::of_this_process() else { return Ok((Ranks::default(), None)) };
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
    if partition.ranks < launch.fewest {
        return Err(launch.refusal(
            &format!("its MPI knows of only {}", partition.ranks),
            "Use the mpirun of the MPI that motes was built with, or give srun an `--mpi=` from `srun --mpi=list`",
        ));
    }
    let local = place(&universe.world().split_shared(0));
    let link = (partition.ranks > 1).then(World::link).transpose()?;
    Ok((Ranks { partition, local, link, ..Ranks::default() }, Some(universe)))
}

struct World {
    progress: Progress,
}

impl World {
    fn link() -> Result<Arc<dyn Link>> {
        // A probe that finds nothing makes MPI work on all that is under way.
        let probe = || _ = SimpleCommunicator::world().any_process().immediate_probe_with_tag(UNUSED);
        Ok(Arc::new(Self { progress: Progress::start(probe)? }))
    }

    /// Two ranks send each other equally many pieces, some perhaps empty, so that each piece has one in return.
    fn carry(&self, tag: i32, outgoing: &[&[u8]], incoming: &mut [Vec<u8>], meanwhile: &mut dyn FnMut()) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            // Each guard waits for its message when it is dropped.
            let mut guards = Vec::new();
            for ((rank, sent), received) in (0..).zip(outgoing).zip(incoming) {
                let peer = world.process_at_rank(rank);
                let pieces = sent.len().max(received.len()).div_ceil(LONGEST);
                let (mut sent, mut received) = (sent.chunks(LONGEST), received.chunks_mut(LONGEST));
                for _ in 0..pieces {
                    let (piece, room) =
                        (sent.next().unwrap_or_default(), received.next().unwrap_or_default());
                    guards.push(WaitGuard::from(peer.immediate_receive_into_with_tag(scope, room, tag)));
                    guards.push(WaitGuard::from(peer.immediate_send_with_tag(scope, piece, tag)));
                }
            }
            self.progress.during(meanwhile);
        });
    }
}

/// Takes the pieces that neighbours have sent, and returns an empty one for each.
fn turn_neighbours_away(world: &SimpleCommunicator) {
    while let Some(found) = world.any_process().immediate_probe_with_tag(NEIGHBOURLY) {
        let peer = world.process_at_rank(found.source_rank());
        peer.receive_vec_with_tag::<u8>(NEIGHBOURLY);
        peer.send_with_tag::<[u8]>(&[], NEIGHBOURLY);
    }
}

impl Link for World {
    fn roll_call(&self, own: Answer) -> Vec<Answer> {
        let world = SimpleCommunicator::world();
        let mut answers = vec![own; world.size() as usize];
        let room: &mut [u8] = bytemuck::cast_slice_mut(&mut answers);
        mpi::request::scope(|scope| {
            // A blocking call would not match the one that a rank makes after it has failed.
            let mut request = world.immediate_all_gather_into(scope, bytemuck::bytes_of(&own), room);
            if own.has_failed == 0 {
                return request.wait_without_status();
            }
            while let Err(unfinished) = request.test() {
                request = unfinished;
                turn_neighbours_away(&world);
                std::thread::sleep(Duration::from_micros(100));
            }
        });
        answers
    }

    fn transfer(&self, outgoing: &[&[u8]], incoming: &mut [Vec<u8>], meanwhile: &mut dyn FnMut()) {
        self.carry(ANNOUNCED, outgoing, incoming, meanwhile);
    }

    fn exchange(&self, outgoing: &[&[u8]], incoming: &mut [Vec<u8>], meanwhile: &mut dyn FnMut()) {
        self.carry(NEIGHBOURLY, outgoing, incoming, meanwhile);
    }
}
