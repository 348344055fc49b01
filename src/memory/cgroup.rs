//! The memory limit of the process's control group, which is how Slurm, systemd and containers set one.

use std::path::Path;

/// The least limit of the process's own group and all its ancestors, in either version of the hierarchy.
pub fn limit() -> Option<f64> {
    limit_in(|path| std::fs::read_to_string(path).ok())
}

fn limit_in(read: impl Fn(&Path) -> Option<String>) -> Option<f64> {
    let (groups, mounts) = (read("/proc/self/cgroup".as_ref())?, read("/proc/self/mountinfo".as_ref())?);
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let of_mount = |mount: &str| {
        let (place, kind) = mount.split_once(" - ")?;
        let (root, point) = (place.split(' ').nth(3)?, Path::new(place.split(' ').nth(4)?));
        let (is_unified, file) = match kind.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => (true, "memory.max"),
            ["cgroup", _, options] if has_memory(options) => (false, "memory.limit_in_bytes"),
            _ => return None,
        };
        let group = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            (if is_unified { controllers.is_empty() } else { has_memory(controllers) }).then_some(group)
        })?;
        // A container sees only its own part of the hierarchy, which starts at `root`.
        let own = Path::new(group).strip_prefix(root).unwrap_or("".as_ref());
        let limits =
            own.ancestors().filter_map(|group| read(&point.join(group).join(file))?.trim().parse().ok());
        limits.reduce(f64::min)
    };
    mounts.lines().filter_map(of_mount).reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<f64> {
        let own = [("/proc/self/cgroup", groups), ("/proc/self/mountinfo", mounts)];
        limit_in(|path| {
            own.iter()
                .chain(files)
                .find(|(name, _)| path == Path::new(name))
                .map(|(_, text)| format!("{text}\n"))
        })
    }

    #[test]
    fn an_ancestor_limits_its_descendants() {
        let mounts = "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw";
        let files = [
            ("/cg/slurm/job/step/memory.max", "max"),
            ("/cg/slurm/job/memory.max", "2000"),
            ("/cg/slurm/memory.max", "9000"),
            ("/cg/other/memory.max", "5"),
        ];
        assert_eq!(limit("0::/slurm/job/step", mounts, &files), Some(2000.0));
        assert_eq!(limit("0::/", mounts, &files), None);
    }

    #[test]
    fn version_1_is_found_beside_version_2_and_inside_a_container() {
        let mounts = "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 /docker/a /cg/memory rw - cgroup cgroup rw,memory\n\
                      42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw";
        let files =
            [("/cg/memory/memory.limit_in_bytes", "3000"), ("/cg/memory/job/memory.limit_in_bytes", "700")];
        assert_eq!(limit("4:memory:/docker/a\n1:cpu:/job\n0::/", mounts, &files), Some(3000.0));
        assert_eq!(limit("4:memory:/docker/a/job\n0::/", mounts, &files), Some(700.0));
    }
}
