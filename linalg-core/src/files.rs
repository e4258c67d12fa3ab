//! Writing a file whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::Compression;
use flate2::write::GzEncoder;

/// Lets `fill` write a draft beside `path`, which takes its place only once it is complete.
///
/// Links are followed, and a file that exists keeps its permissions, its owner and its other names.
/// A device, a pipe or an open descriptor such as `/dev/stdout` is written to directly, after what
/// it holds.
pub fn write_whole(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    // Opening refuses a folder or a protected file, which a rename alone would replace.
    let old = match File::options().write(true).open(path) {
        Ok(old) => Some((old.metadata()?, old)),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
        Err(cause) => return Err(cause),
    };
    let old = match old {
        Some((metadata, mut device)) if !metadata.is_file() => return fill(&mut device),
        Some((metadata, _)) if let Some(mut stream) = as_stream(path, &metadata)? => {
            return fill(&mut stream);
        }
        old => old,
    };
    let target = links(path).last().unwrap_or_default();
    let (mut file, draft) = create_beside(&target)?;
    let can_stand_in =
        old.as_ref().map_or(Ok(true), |(metadata, _)| take_identity(&file, metadata));
    let outcome = can_stand_in.and_then(|can_stand_in| {
        fill(&mut file)?;
        file.sync_all()?;
        match old {
            Some((_, mut old)) if !can_stand_in => copy_over(file, &mut old),
            _ => {
                drop((file, old));
                fs::rename(&draft, &target)
            }
        }
    });
    // The draft is gone if it was renamed. Otherwise a failure to write is the one to report.
    let _ = fs::remove_file(&draft);
    outcome
}

/// As [`write_whole`], and through gzip if the name ends in `.gz`.
pub fn write_packed(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    write_whole(path, |file| {
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
            return fill(file);
        }
        let mut packed = GzEncoder::new(file, Compression::default());
        fill(&mut packed).and_then(|()| packed.try_finish())
    })
}

/// The path and each link that it leads through. The last need not exist yet.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.into()), follow).take(64)
}

fn create_beside(target: &Path) -> io::Result<(File, PathBuf)> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    loop {
        let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
        let draft = target.with_file_name(format!(".zakros-{}-{number}.tmp", std::process::id()));
        match File::options().read(true).write(true).create_new(true).open(&draft) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            outcome => return outcome.map(|file| (file, draft)),
        }
    }
}

/// Puts the contents of `draft` into `old`, which stays the same file.
///
/// The part past the old end goes first. So a full disk shows while `old` can still be restored.
fn copy_over(mut draft: File, old: &mut File) -> io::Result<()> {
    let (old_len, new_len) = (old.metadata()?.len(), draft.metadata()?.len());
    let mut copy = |old: &mut File, start: u64, end: u64| {
        draft.seek(SeekFrom::Start(start))?;
        old.seek(SeekFrom::Start(start))?;
        io::copy(&mut (&mut draft).take(end - start), old).and_then(|_| old.sync_all())
    };
    let common = old_len.min(new_len);
    if let Err(cause) = copy(old, common, new_len) {
        return old.set_len(old_len).and(Err(cause));
    }
    copy(old, 0, common).and_then(|()| old.set_len(new_len))
}

/// Gives the draft the old file's owner and permissions. Returns whether it can then replace that
/// file with nothing lost, which it cannot if the owner is refused or the file has other names.
fn take_identity(draft: &File, old: &Metadata) -> io::Result<bool> {
    #[cfg(unix)]
    let is_alike = {
        use std::os::unix::fs::{MetadataExt, fchown};
        fchown(draft, Some(old.uid()), Some(old.gid())).is_ok() && old.nlink() == 1
    };
    #[cfg(not(unix))]
    let is_alike = true;
    draft.set_permissions(old.permissions()).map(|()| is_alike)
}

/// The stream that leads into this regular file, if a shell has redirected one there.
#[cfg(unix)]
fn as_stream(path: &Path, file: &Metadata) -> io::Result<Option<File>> {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    // A copy of the descriptor shares its position, so what is printed later comes after.
    let own =
        [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    let is_same = |other: Metadata| (other.dev(), other.ino()) == (file.dev(), file.ino());
    let mut own = own.into_iter().flatten().map(File::from);
    if let Some(stream) = own.find(|stream| stream.metadata().is_ok_and(is_same)) {
        return Ok(Some(stream));
    }
    let is_descriptor = |link: PathBuf| {
        let folder = link.parent().and_then(|folder| folder.canonicalize().ok());
        folder
            .is_some_and(|f| f.ends_with("fd") && (f.starts_with("/proc") || f.starts_with("/dev")))
    };
    links(path).any(is_descriptor).then(|| File::options().append(true).open(path)).transpose()
}

#[cfg(not(unix))]
fn as_stream(_: &Path, _: &Metadata) -> io::Result<Option<File>> {
    Ok(None)
}
