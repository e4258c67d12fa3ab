//! Writing a file whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// Lets `fill` write a new file beside `path`, which takes its place only once it is complete.
///
/// Links are followed and permissions kept. A device or a pipe is written to directly.
pub fn write_whole(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    // Opening refuses a folder or a protected file, which a rename alone would replace.
    let permissions = match File::options().write(true).open(path) {
        Ok(mut old) => match old.metadata()? {
            metadata if metadata.is_file() => Some(metadata.permissions()),
            _ => return fill(&mut old),
        },
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
        Err(cause) => return Err(cause),
    };
    let target = behind_links(path);
    let (mut file, draft) = create_beside(&target)?;
    let outcome = permissions
        .map_or(Ok(()), |permissions| file.set_permissions(permissions))
        .and_then(|()| fill(&mut file))
        .and_then(|()| file.sync_all());
    drop(file);
    outcome.and_then(|()| fs::rename(&draft, &target)).inspect_err(|_| {
        // The failure to write is the one to report.
        let _ = fs::remove_file(&draft);
    })
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn behind_links(path: &Path) -> PathBuf {
    let follow = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.into()), follow).take(64).last().unwrap_or_default()
}

fn create_beside(target: &Path) -> io::Result<(File, PathBuf)> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    loop {
        let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
        let draft = target.with_file_name(format!(".zakros-{}-{number}.tmp", std::process::id()));
        match File::create_new(&draft) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            outcome => return outcome.map(|file| (file, draft)),
        }
    }
}
