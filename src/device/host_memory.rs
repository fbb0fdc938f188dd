//! The main memory that a process may still take: what the machine has free, within its job's limit and its own.

use std::path::Path;

/// A function that gives the text of one of Linux's files. Other systems have none of them.
type ReadText<'a> = &'a dyn Fn(&Path) -> Option<String>;

/// Bytes of main memory that this process can still take.
pub fn host_memory() -> f64 {
    share_of_host_memory(1)
}

/// Those that each of `processes` on this machine can take, if they share one job.
pub fn share_of_host_memory(processes: usize) -> f64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let free = match system.available_memory() {
        0 => f64::INFINITY, // The platform does not say.
        available => available as f64,
    };
    let read = |path: &Path| std::fs::read_to_string(path).ok();
    (free.min(left_in_cgroups(&read)) / processes as f64).min(left_under_ulimit(&read)).max(0.0)
}

/// The number that follows `key` at the start of a line. A word, such as "max" or "unlimited", is none.
fn number_after(text: &str, key: &str) -> Option<f64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// What `ulimit -v` and `ulimit -d` leave.
fn left_under_ulimit(read: ReadText) -> f64 {
    let number = |file: &str, key| number_after(&read(Path::new(file))?, key);
    let left = |(limit, used)| {
        Some(number("/proc/self/limits", limit)? - 1024.0 * number("/proc/self/status", used)?)
    };
    let limits = [("Max address space", "VmSize:"), ("Max data size", "VmData:")];
    limits.into_iter().filter_map(left).fold(f64::INFINITY, f64::min)
}

/// The least that the process's control group, or any above it, has left. A batch system limits a job some levels up.
fn left_in_cgroups(read: ReadText) -> f64 {
    let [groups, mounts] =
        ["/proc/self/cgroup", "/proc/self/mountinfo"].map(|file| read(Path::new(file)).unwrap_or_default());
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let left_in_mount = |line: &str| {
        let fields = Vec::from_iter(line.split(' '));
        let [_, _, _, root, place, .., kind, _, options] = fields[..] else { return None };
        // Cached files give way, so only the rest counts as used.
        let (limit_file, used_keys) = match kind {
            "cgroup2" => ("memory.max", ["anon ", "shmem "]),
            "cgroup" if has_memory(options) => ("memory.limit_in_bytes", ["total_rss ", "total_shmem "]),
            _ => return None,
        };
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            let is_this = if kind == "cgroup2" { controllers.is_empty() } else { has_memory(controllers) };
            is_this.then_some(Path::new(path))
        })?;
        let left_in_group = |group: &Path| {
            let file = |name: &str| read(&Path::new(place).join(group).join(name));
            let usage = file("memory.stat").unwrap_or_default();
            let used: f64 = used_keys.iter().filter_map(|key| number_after(&usage, key)).sum();
            Some(number_after(&file(limit_file)?, "")? - used)
        };
        // A container mounts its own group as the top.
        own.strip_prefix(root).unwrap_or(Path::new("")).ancestors().filter_map(left_in_group).reduce(f64::min)
    };
    mounts.lines().filter_map(left_in_mount).fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left_with(files: &[(&str, &str)]) -> f64 {
        left_in_cgroups(&|path| files.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.into()))
    }

    #[test]
    fn a_jobs_limit_is_found_above_the_processs_own_group() {
        let unified = [
            ("/proc/self/cgroup", "0::/slurm/job_7/step_0\n"),
            (
                "/proc/self/mountinfo",
                "1 0 8:1 / / rw - ext4 /dev/a rw\n2 1 0:9 / /cg rw shared:4 - cgroup2 none rw\n",
            ),
            ("/cg/slurm/job_7/step_0/memory.max", "max\n"),
            ("/cg/slurm/job_7/memory.max", "4000\n"),
            ("/cg/slurm/job_7/memory.stat", "anon_thp 7\nanon 900\nfile 2500\nshmem 100\n"),
            ("/cg/slurm/memory.max", "64000\n"),
        ];
        assert_eq!(left_with(&unified), 3000.0);
        assert_eq!(left_with(&unified[..3]), f64::INFINITY);
        let older_in_a_container = [
            ("/proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/box/job\n0::/\n"),
            ("/proc/self/mountinfo", "2 1 0:9 /box /cg/memory rw - cgroup cgroup rw,memory\n"),
            ("/cg/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/cg/memory/job/memory.limit_in_bytes", "2000\n"),
            ("/cg/memory/job/memory.stat", "rss 1\ntotal_cache 1000\ntotal_rss 500\n"),
        ];
        assert_eq!(left_with(&older_in_a_container), 1500.0);
    }
}
