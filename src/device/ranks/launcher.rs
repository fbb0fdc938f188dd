//! What a launcher such as `mpirun` or `srun` has told this process, through its environment.

use crate::error::Error;
use crate::text;

/// The variables with a process's rank, and with a number of processes that there are at least. A launcher within a
/// Slurm job passes Slurm's on, so those come last. `SLURM_NTASKS` is no sign: a batch script has it too.
const VARIABLES: [[&str; 2]; 5] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["PALS_RANKID", "PALS_LOCAL_SIZE"],
    ["PMIX_RANK", "SLURM_STEP_NUM_TASKS"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

/// This process as one of those that a launcher has started.
pub struct Launch {
    pub rank: usize,
    /// There are at least this many. Not every launcher tells of those on other machines.
    pub fewest: usize,
    /// The variables that say so, of this launcher and any around it.
    variables: Vec<&'static str>,
}

impl Launch {
    pub fn of_this_process() -> Option<Self> {
        Self::read(&|name| std::env::var(name).ok()?.parse().ok())
    }

    fn read(number: &dyn Fn(&str) -> Option<usize>) -> Option<Self> {
        let mut found = VARIABLES.into_iter().filter_map(|[rank_name, count_name]| {
            let (rank, count) = (number(rank_name)?, number(count_name).unwrap_or(1));
            // A lone task of Slurm's has nobody to join, and some MPIs abort if it tries.
            let is_launch = rank_name != "SLURM_PROCID" || count > 1;
            is_launch.then_some((rank_name, rank, count.max(rank.saturating_add(1))))
        });
        let (name, rank, fewest) = found.next()?;
        Some(Self { rank, fewest, variables: [name].into_iter().chain(found.map(|one| one.0)).collect() })
    }

    /// The error of a process that cannot join the others, because of `obstacle`.
    pub fn refusal(&self, obstacle: &str, remedy: &str) -> Error {
        Error::input(format!(
            "this is one of at least {} processes that a launcher has started, but {obstacle}, so each would run the \
             whole case. {remedy}. If it is meant to run alone, unset {}",
            self.fewest,
            text::join(&self.variables, " and ")
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_launcher_is_known_and_a_batch_script_is_none() {
        let place = |set: &[(&str, usize)]| {
            let launch = Launch::read(&|name| set.iter().find(|one| one.0 == name).map(|one| one.1));
            launch.map(|launch| (launch.rank, launch.fewest))
        };
        let step = [("SLURM_PROCID", 1), ("SLURM_STEP_NUM_TASKS", 2)];
        assert_eq!(place(&step), Some((1, 2)));
        assert_eq!(place(&[step[0], step[1], ("PMI_RANK", 5), ("PMI_SIZE", 8)]), Some((5, 8)));
        assert_eq!(place(&[("PALS_RANKID", 0), ("PALS_LOCAL_SIZE", 4)]), Some((0, 4)));
        assert_eq!(place(&[("PALS_RANKID", 6), ("PALS_LOCAL_SIZE", 4)]), Some((6, 7)));
        assert_eq!(place(&[("PMIX_RANK", 0)]), Some((0, 1)));
        assert_eq!(place(&[("SLURM_PROCID", 0), ("SLURM_NTASKS", 8)]), None);
        assert_eq!(place(&[("SLURM_PROCID", 0), ("SLURM_STEP_NUM_TASKS", 1)]), None);
    }
}
