//! The calls that all ranks make together.

use std::sync::{Arc, Mutex, OnceLock};

use bytemuck::{Pod, Zeroable};

use super::link::{Answer, Link};
use crate::device::locking::lock;
use crate::error::{Error, ErrorKind, Result};
use crate::grid::Partition;

/// The processes of a run. By default, this process alone.
#[derive(Clone, Default)]
pub struct Ranks {
    pub partition: Partition,
    /// This rank's place among the ranks on this machine.
    pub local: Partition,
    pub(super) link: Option<Arc<dyn Link>>,
    /// The error that all ranks have heard of. After it, nothing is sent.
    pub(super) failure: Arc<OnceLock<Error>>,
    pub(super) wishes: Arc<Mutex<Wishes>>,
}

/// Flags that travel with every roll call, and so need no message of their own.
#[derive(Default)]
pub(super) struct Wishes {
    own: u32,
    /// Those of all ranks in the latest roll call, until they are taken.
    heard: Option<u32>,
}

impl Ranks {
    pub fn is_alone(&self) -> bool {
        self.partition.ranks == 1
    }

    pub fn is_leader(&self) -> bool {
        self.partition.rank == 0
    }

    /// Sets the flags that this rank gives in each roll call from now on.
    pub fn wish(&self, flags: u32) {
        lock(&self.wishes).own = flags;
    }

    /// The flags that any rank gave in the latest roll call, if there has been one since this was last asked.
    /// It sends nothing, and all ranks get the same.
    pub fn take_wishes(&self) -> Option<u32> {
        let mut wishes = lock(&self.wishes);
        if self.is_alone() { Some(wishes.own) } else { wishes.heard.take() }
    }

    /// Sends each rank its entry of `outgoing`, runs `meanwhile`, and returns what each has sent.
    pub fn swap(&self, outgoing: &[&[u8]], meanwhile: impl FnOnce() -> Result<()>) -> Result<Vec<Vec<u8>>> {
        let Some(link) = &self.link else { return meanwhile().map(|()| vec![outgoing[0].into()]) };
        let lengths = self.all(&Vec::from_iter(outgoing.iter().map(|bytes| bytes.len())))?;
        let mut incoming =
            Vec::from_iter(lengths.chunks(outgoing.len()).map(|row| vec![0; row[self.partition.rank]]));
        let (mut meanwhile, mut outcome) = (Some(meanwhile), Ok(()));
        link.transfer(outgoing, &mut incoming, &mut || {
            outcome = meanwhile.take().map_or(Ok(()), |work| work())
        });
        outcome.map(|()| incoming)
    }

    /// Sends each rank its entry of `outgoing`, fills `incoming`, and runs `meanwhile`. Both sides know the lengths,
    /// and ranks that have nothing for each other do not meet.
    ///
    /// A neighbour that has failed fills nothing. The next roll call tells of it, so one must come before any result
    /// is used.
    pub fn exchange(
        &self,
        outgoing: &[&[u8]],
        incoming: &mut [Vec<u8>],
        meanwhile: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let Some(link) = &self.link else { return meanwhile() };
        self.failure.get().cloned().map_or(Ok(()), Err)?;
        let mut outcome = Ok(());
        link.exchange(outgoing, incoming, &mut || outcome = meanwhile());
        outcome
    }

    /// Tells all ranks the length of this one's `message`, and returns their answers. If any rank `has_failed`, its
    /// message is its error, and all fail with the first.
    fn roll_call(&self, link: &dyn Link, message: &[u8], has_failed: bool) -> Result<Vec<Answer>> {
        self.failure.get().cloned().map_or(Ok(()), Err)?;
        let mut own = Answer {
            length: message.len() as u64,
            has_failed: has_failed.into(),
            wishes: lock(&self.wishes).own,
            ..Answer::zeroed()
        };
        if let Some(room) = own.short.get_mut(..message.len()) {
            room.copy_from_slice(message);
        }
        let answers = link.roll_call(own);
        lock(&self.wishes).heard = Some(answers.iter().fold(0, |flags, answer| flags | answer.wishes));
        let Some(first) = answers.iter().position(|answer| answer.has_failed != 0) else {
            return Ok(answers);
        };
        let mut reports = vec![Vec::new(); answers.len()];
        reports[first] = vec![0; answers[first].length as usize];
        let report = if first == self.partition.rank { message } else { &[] };
        link.transfer(&vec![report; answers.len()], &mut reports, &mut || {});
        let error = Error::run(String::from_utf8_lossy(&reports[first][1..]));
        let error = if first > 0 { error.at(format!("rank {first}")) } else { error };
        let kind = if reports[first][0] == 0 { ErrorKind::Input } else { ErrorKind::Run };
        Err(self.failure.get_or_init(|| error.into_kind(kind)).clone())
    }

    /// Every rank's `message`, for the first `receivers` ranks. The others get nothing.
    fn gather(&self, message: &[u8], receivers: usize) -> Result<Vec<Vec<u8>>> {
        let Some(link) = &self.link else { return Ok(vec![message.into()]) };
        let answers = self.roll_call(link.as_ref(), message, false)?;
        let length =
            |answer: &Answer| if self.partition.rank < receivers { answer.length as usize } else { 0 };
        if answers.iter().all(|answer| answer.length as usize <= answer.short.len()) {
            return Ok(answers.iter().map(|answer| answer.short[..length(answer)].into()).collect());
        }
        let mut outgoing = vec![message; receivers];
        outgoing.resize(answers.len(), &[]);
        let mut incoming = Vec::from_iter(answers.iter().map(|answer| vec![0; length(answer)]));
        link.transfer(&outgoing, &mut incoming, &mut || {});
        Ok(incoming)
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
        self.roll_call(link.as_ref(), &report, error.is_some()).map(drop)
    }

    /// Every rank's `items`, in order of rank.
    pub fn all<T: Pod>(&self, items: &[T]) -> Result<Vec<T>> {
        self.gather(bytemuck::cast_slice(items), self.partition.ranks).map(joined)
    }

    /// Every rank's `items`, for the leader. The others get nothing.
    pub fn to_leader<T: Pod>(&self, items: Vec<T>) -> Result<Vec<T>> {
        if self.is_alone() {
            return Ok(items);
        }
        self.gather(bytemuck::cast_slice(&items), 1).map(joined)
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
