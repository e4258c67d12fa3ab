//! How much memory Linux will still give this process.
//!
//! A process belongs to a control group, and each group from its own up to the root may limit its
//! memory. The two versions of control groups name their files differently.

use std::path::{Component, Path};

/// Reads a file of `/proc` or `/sys`.
type Read<'a> = &'a dyn Fn(&Path) -> Option<String>;

struct Version {
    file_system: &'static str,
    /// The name by which the version lists the memory controller. Version 2 lists none.
    controller: &'static str,
    limit_file: &'static str,
    /// The lines of `memory.stat` that count what cannot be freed, as cached files can.
    held: [&'static str; 2],
}

const VERSIONS: [Version; 2] = [
    Version {
        file_system: "cgroup",
        controller: "memory",
        limit_file: "memory.limit_in_bytes",
        held: ["total_rss ", "total_shmem "],
    },
    Version {
        file_system: "cgroup2",
        controller: "",
        limit_file: "memory.max",
        held: ["anon ", "shmem "],
    },
];

/// The least that the machine or any group of this process has left.
pub(super) fn bytes(read: Read<'_>) -> Option<u64> {
    let machine = number(&read(Path::new("/proc/meminfo"))?, "MemAvailable:")? * 1024;
    Some(VERSIONS.iter().filter_map(|version| version.room(read)).fold(machine, u64::min))
}

/// The number that follows `key` at the start of a line. A limit of `max` is no number.
fn number(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

impl Version {
    fn room(&self, read: Read<'_>) -> Option<u64> {
        let groups = read(Path::new("/proc/self/cgroup"))?;
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == self.controller).then_some(Path::new(path))
        })?;
        let mounts = read(Path::new("/proc/self/mountinfo"))?;
        let under = |(root, mount): (&Path, &Path)| {
            // A container sees only a part of the tree, whose top stands for any group outside it.
            let inside = |path: &&Path| path.components().all(|part| part != Component::ParentDir);
            let own = own.strip_prefix(root).ok().filter(inside).unwrap_or(Path::new(""));
            own.ancestors().filter_map(|group| self.room_in(&mount.join(group), read)).min()
        };
        mounts.lines().filter_map(|line| self.mounted(line)).filter_map(under).min()
    }

    /// The group that this line of `mountinfo` mounts, and where, if it is of this version.
    fn mounted<'a>(&self, line: &'a str) -> Option<(&'a Path, &'a Path)> {
        let (mount, source) = line.split_once(" - ")?;
        let (mut places, mut source) = (mount.split(' ').skip(3).map(Path::new), source.split(' '));
        let (file_system, options) = (source.next()?, source.nth(1)?);
        let has_memory =
            self.controller.is_empty() || options.split(',').any(|name| name == self.controller);
        (file_system == self.file_system && has_memory).then_some((places.next()?, places.next()?))
    }

    fn room_in(&self, group: &Path, read: Read<'_>) -> Option<u64> {
        let limit = number(&read(&group.join(self.limit_file))?, "")?;
        let stat = read(&group.join("memory.stat")).unwrap_or_default();
        Some(limit.saturating_sub(self.held.iter().filter_map(|key| number(&stat, key)).sum()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const V1: &str = "36 32 0:33 / /cg/memory rw - cgroup cgroup rw,memory\n\
        33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu";
    const V2: &str = "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw,nsdelegate";

    fn free(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let system = [
            ("/proc/meminfo", "MemTotal: 2000 kB\nMemAvailable: 1000 kB\n"),
            ("/proc/self/cgroup", groups),
            ("/proc/self/mountinfo", mounts),
        ];
        let all = || system.iter().chain(files);
        bytes(&|path| all().find(|file| Path::new(file.0) == path).map(|file| file.1.into()))
    }

    #[test]
    fn the_tightest_group_above_a_job_counts() {
        let files = [
            ("/cg/slurm/job/step/memory.max", "max\n"),
            ("/cg/slurm/job/memory.max", "5000\n"),
            ("/cg/slurm/job/memory.stat", "anon 1000\nfile 3000\nshmem 200\nanon_thp 7\n"),
            ("/cg/slurm/memory.max", "9000\n"),
            ("/cg/other/memory.max", "1\n"),
        ];
        assert_eq!(free("0::/slurm/job/step\n", V2, &files), Some(3800));
        assert_eq!(free("0::/user.slice\n", V2, &files), Some(1_024_000));
    }

    #[test]
    fn version_one_has_a_tree_for_each_controller() {
        let files = [
            ("/cg/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/cg/memory/job/memory.limit_in_bytes", "5000\n"),
            ("/cg/memory/job/memory.stat", "rss 1\ntotal_rss 1000\ntotal_rss_huge 9\n"),
            ("/cg/cpu/job/memory.limit_in_bytes", "1\n"),
        ];
        assert_eq!(free("5:cpu:/elsewhere\n4:memory:/job\n0::/\n", V1, &files), Some(4000));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_top() {
        let mounts = "36 32 0:33 /docker/abc /cg/memory ro - cgroup cgroup rw,memory";
        let files = [("/cg/memory/memory.limit_in_bytes", "700"), ("/cg/memory.max", "600")];
        assert_eq!(free("4:memory:/docker/abc\n", mounts, &files), Some(700));
        assert_eq!(free("0::/\n", V2, &files), Some(600));
        assert_eq!(free("0::/../../host\n", V2, &files), Some(600));
    }
}
