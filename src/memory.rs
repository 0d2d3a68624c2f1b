//! Refuses a job that would not fit, because a failed allocation aborts the process.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

use crate::{Error, Result};

/// Asking the system costs more than a job of fewer bytes than this.
const ALWAYS_FITS: f64 = 32e6;

/// Checks that `values` more doubles fit in memory, beside the buffers of the threads that multiply them.
pub(crate) fn require(values: f64, cause: impl FnOnce() -> String) -> Result<()> {
    let needed = 8.0 * values;
    if needed < ALWAYS_FITS { Ok(()) } else { require_bytes(needed, thread_buffers(), cause) }
}

/// Checks that `needed` more bytes fit. Only a `ulimit` counts the further ones that are `reserved` and hardly touched.
pub(crate) fn require_bytes(needed: f64, reserved: f64, cause: impl FnOnce() -> String) -> Result<()> {
    if needed < ALWAYS_FITS {
        return Ok(());
    }
    let available = available_bytes(reserved as u64).unwrap_or_else(|| reservable(needed as usize));
    if needed <= available as f64 {
        return Ok(());
    }
    Err(Error::OutOfMemory { needed: needed as u64, available, cause: cause() })
}

/// On x86-64, faer reserves up to four times the level 3 cache in each thread, at its first large product.
fn thread_buffers() -> f64 {
    static CACHE: OnceLock<Option<u64>> = OnceLock::new();
    if cfg!(any(feature = "lapack", not(target_arch = "x86_64"))) {
        return 0.0;
    }
    // Outside a pool, asking rayon would start its global one.
    let threads = rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads());
    4.0 * CACHE.get_or_init(|| cache_bytes(Path::new("/sys/devices/system/cpu"))).unwrap_or(0) as f64 * threads as f64
}

/// The level 3 caches of all processors together.
fn cache_bytes(root: &Path) -> Option<u64> {
    let read = |name: &str| read_to_string(root.join(name)).ok();
    let count = |list: String| -> Option<u64> {
        let length = |run: &str| {
            let (first, last) = run.split_once('-').unwrap_or((run, run));
            (last.parse::<u64>().ok()? + 1).checked_sub(first.parse().ok()?)
        };
        list.trim().split(',').map(length).sum()
    };
    let each = 1024 * read("cpu0/cache/index3/size")?.trim().strip_suffix('K')?.parse::<u64>().ok()?;
    (each * count(read("online")?)?).checked_div(count(read("cpu0/cache/index3/shared_cpu_list")?)?)
}

/// Where the system does not say, the largest of `bytes`, half of it, … that it will reserve.
fn reservable(mut bytes: usize) -> u64 {
    while Vec::<u8>::new().try_reserve_exact(bytes).is_err() {
        bytes /= 2;
    }
    bytes as u64
}

/// The least of free memory, the container's cap and the `ulimit` caps. Linux only.
fn available_bytes(reserved: u64) -> Option<u64> {
    let free = 1024 * field(&read_to_string("/proc/meminfo").ok()?, "MemAvailable:")?;
    let limits = read_to_string("/proc/self/limits").unwrap_or_default();
    let status = read_to_string("/proc/self/status").unwrap_or_default();
    let ulimits =
        [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(|(cap, used)| {
            Some(field(&limits, cap)?.saturating_sub(1024 * field(&status, used)?).saturating_sub(reserved))
        });
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    ulimits.chain(container_room(Path::new("/sys/fs/cgroup"), &groups)).chain([free]).min()
}

/// The room under the tightest cap of this process's control groups and their ancestors.
fn container_room(root: &Path, groups: &str) -> Option<u64> {
    let rooms = groups.lines().filter_map(|line| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (mount, cap, used) = match controllers {
            "" => (root.to_path_buf(), "memory.max", ["anon ", "shmem "]),
            "memory" => (root.join("memory"), "memory.limit_in_bytes", ["total_rss ", "total_shmem "]),
            _ => return None,
        };
        let room = |group: &Path| {
            let read = |name| read_to_string(mount.join(group).join(name)).ok();
            // The page cache is left out of the use, since the kernel gives it back. Shared memory it cannot.
            let stat = read("memory.stat").unwrap_or_default();
            Some(field(&read(cap)?, "")?.saturating_sub(used.iter().filter_map(|name| field(&stat, name)).sum()))
        };
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(room).min()
    });
    rooms.min()
}

/// The number that follows `name` at the start of a line. "unlimited" and "max" give `None`.
fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cap_of_an_ancestor_group_counts() {
        let root = std::env::temp_dir().join(format!("gcano-cgroup-{}", std::process::id()));
        std::fs::create_dir_all(root.join("a/b")).unwrap();
        std::fs::write(root.join("a/b/memory.max"), "max\n").unwrap();
        std::fs::write(root.join("a/memory.max"), "1000\n").unwrap();
        std::fs::write(root.join("a/memory.stat"), "anon 300\nfile 600\nshmem 200\n").unwrap();
        assert_eq!(container_room(&root, "0::/a/b\n"), Some(500));
        assert_eq!(container_room(&root, "0::/\n"), None);
        std::fs::remove_dir_all(root).unwrap();
    }

    #[test]
    fn the_caches_of_all_processors_count() {
        let root = std::env::temp_dir().join(format!("gcano-cache-{}", std::process::id()));
        std::fs::create_dir_all(root.join("cpu0/cache/index3")).unwrap();
        std::fs::write(root.join("online"), "0-15\n").unwrap();
        std::fs::write(root.join("cpu0/cache/index3/size"), "32K\n").unwrap();
        std::fs::write(root.join("cpu0/cache/index3/shared_cpu_list"), "0-2,8\n").unwrap();
        assert_eq!(cache_bytes(&root), Some(4 * 32 * 1024));
        std::fs::remove_dir_all(root).unwrap();
    }

    #[test]
    fn an_absurd_size_is_refused() {
        assert!(matches!(require(1e17, String::new), Err(Error::OutOfMemory { .. })));
        assert!(reservable(usize::MAX) < u64::MAX);
    }
}
