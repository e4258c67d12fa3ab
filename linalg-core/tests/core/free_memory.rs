use std::path::Path;

// The module is private, and stands on nothing else, so it is compiled again here.
#[path = "../../src/kernels/free_memory.rs"]
mod source;

use source::bytes;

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
