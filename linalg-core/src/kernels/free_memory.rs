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
