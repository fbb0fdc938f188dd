//! The calls that all ranks make together.

use std::sync::{Arc, OnceLock};

use bytemuck::Pod;

use crate::error::{Error, ErrorKind, Result};
use crate::grid::Partition;

/// What carries the messages. Its lists have an entry for each rank.
pub(super) trait Link: Send + Sync {
    /// Gives each rank its number, and returns the one from each.
    fn roll_call(&self, numbers: &[i64]) -> Vec<i64>;
    /// Runs `meanwhile` with the messages under way. Each of `incoming` has the length of what comes.
    fn transfer(&self, outgoing: &[&[u8]], incoming: &mut [Vec<u8>], meanwhile: &mut dyn FnMut());
}

/// The processes of a run. By default, this process alone.
#[derive(Clone, Default)]
pub struct Ranks {
    pub partition: Partition,
    /// This rank's place among the ranks on this machine.
    pub local: Partition,
    pub(super) link: Option<Arc<dyn Link>>,
    /// The error that all ranks have heard of. After it, nothing is sent.
    pub(super) failure: Arc<OnceLock<Error>>,
}

/// This process's place among those that an MPI launcher has started, if one has and says so.
pub fn launched() -> Option<Partition> {
    let number = |name: &str| std::env::var(name).ok()?.parse().ok();
    let place = |[rank, ranks]: [&str; 2]| Some(Partition { rank: number(rank)?, ranks: number(ranks)? });
    [
        ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
        ["PMI_RANK", "PMI_SIZE"],
        ["PMIX_RANK", "SLURM_STEP_NUM_TASKS"],
    ]
    .into_iter()
    .find_map(place)
}

impl Ranks {
    pub fn is_alone(&self) -> bool {
        self.partition.ranks == 1
    }

    pub fn is_leader(&self) -> bool {
        self.partition.rank == 0
    }

    /// Sends each rank its entry of `outgoing`, runs `meanwhile`, and returns what each has sent.
    pub fn swap(&self, outgoing: &[&[u8]], meanwhile: impl FnOnce() -> Result<()>) -> Result<Vec<Vec<u8>>> {
        let mut meanwhile = Some(meanwhile);
        self.transfer(outgoing, &mut || meanwhile.take().map_or(Ok(()), |work| work()))
    }

    /// The body of [`Self::swap`], which is compiled once for all closures.
    fn transfer(
        &self,
        outgoing: &[&[u8]],
        meanwhile: &mut dyn FnMut() -> Result<()>,
    ) -> Result<Vec<Vec<u8>>> {
        let Some(link) = &self.link else { return meanwhile().map(|()| vec![outgoing[0].into()]) };
        let lengths =
            self.roll_call(link.as_ref(), outgoing.iter().map(|bytes| bytes.len() as i64).collect(), &[])?;
        let mut incoming: Vec<_> = lengths.into_iter().map(|length| vec![0; length as usize]).collect();
        let mut outcome = Ok(());
        link.transfer(outgoing, &mut incoming, &mut || outcome = meanwhile());
        outcome.map(|()| incoming)
    }

    /// A rank that has failed gives minus the length of its `report`.
    fn roll_call(&self, link: &dyn Link, numbers: Vec<i64>, report: &[u8]) -> Result<Vec<i64>> {
        self.failure.get().cloned().map_or(Ok(()), Err)?;
        let numbers = link.roll_call(&numbers);
        let Some(first) = numbers.iter().position(|number| *number < 0) else { return Ok(numbers) };
        let mut reports: Vec<_> = numbers.iter().map(|number| vec![0; -number.min(&0) as usize]).collect();
        link.transfer(&vec![report; numbers.len()], &mut reports, &mut || {});
        let error = Error::run(String::from_utf8_lossy(&reports[first][1..]));
        let error = if first > 0 { error.at(format!("rank {first}")) } else { error };
        let kind = if reports[first][0] == 0 { ErrorKind::Input } else { ErrorKind::Run };
        Err(self.failure.get_or_init(|| error.into_kind(kind)).clone())
    }

    /// `outcome` if no rank has failed, and else the error of the first that has. After an error, a rank must come here
    /// before it makes any other call.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        self.first_failure(outcome.as_ref().err()).and(outcome)
    }

    /// Tells the others of this rank's `error`, if it has one, and fails with the first of any rank.
    fn first_failure(&self, error: Option<&Error>) -> Result<()> {
        let Some(link) = &self.link else { return Ok(()) };
        let report = |error: &Error| {
            [&[u8::from(error.kind() != ErrorKind::Input)], error.to_string().as_bytes()].concat()
        };
        let report = error.map(report).unwrap_or_default();
        self.roll_call(link.as_ref(), vec![-(report.len() as i64); self.partition.ranks], &report).map(drop)
    }

    /// Every rank's `items`, in order of rank.
    pub fn all<T: Pod>(&self, items: &[T]) -> Result<Vec<T>> {
        self.swap(&vec![bytemuck::cast_slice(items); self.partition.ranks], || Ok(())).map(joined)
    }

    /// Every rank's `items`, for the leader. The others get nothing.
    pub fn to_leader<T: Pod>(&self, items: Vec<T>) -> Result<Vec<T>> {
        if self.is_alone() {
            return Ok(items);
        }
        let mut outgoing: Vec<&[u8]> = vec![&[]; self.partition.ranks];
        outgoing[0] = bytemuck::cast_slice(&items);
        self.swap(&outgoing, || Ok(())).map(joined)
    }

    /// The text that `find` gives on the leader. The others do not call it.
    pub fn leaders(&self, find: impl FnOnce() -> Result<Option<String>>) -> Result<Option<String>> {
        let text = if self.is_leader() { find()?.unwrap_or_default() } else { String::new() };
        Ok(Some(String::from_utf8_lossy(&self.all(text.as_bytes())?).into_owned())
            .filter(|text| !text.is_empty()))
    }

    /// The first rank whose `text` is not the leader's, if there is one.
    pub fn first_to_differ(&self, text: &str) -> Result<Option<usize>> {
        let checksums = self.all(&[crc32fast::hash(text.as_bytes())])?;
        Ok(checksums.iter().position(|checksum| *checksum != checksums[0]))
    }
}

fn joined<T: Pod>(parts: Vec<Vec<u8>>) -> Vec<T> {
    let mut items = vec![T::zeroed(); parts.iter().map(Vec::len).sum::<usize>() / size_of::<T>()];
    let mut rest: &mut [u8] = bytemuck::cast_slice_mut(&mut items);
    for part in parts {
        rest.split_off_mut(..part.len()).unwrap_or_default().copy_from_slice(&part);
    }
    items
}
