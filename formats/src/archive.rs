//! The choice among the files of an archive, as the SuiteSparse collection names them.

use crate::bytes::Bytes;
use crate::fault::{Fault, refuse};
use crate::options::Wanted;
use crate::variables::{ambiguity, listed};

pub struct Member {
    pub name: String,
    pub bytes: Bytes,
}

impl Member {
    pub fn file_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    /// The name without its folders and its extensions.
    fn stem(&self) -> &str {
        let name = self.file_name().trim_end_matches(".gz");
        name.rsplit_once('.').map_or(name, |(stem, _)| stem)
    }

    /// What follows the stem of `main` and an underscore, as `b` does in `NAME_b.mtx`.
    fn role_beside(&self, main: &Self) -> Option<&str> {
        self.stem().strip_prefix(main.stem())?.strip_prefix('_')
    }

    fn is_prose(&self) -> bool {
        let name = self.file_name().to_lowercase();
        [".txt", ".md", ".pdf", "readme", "license"].iter().any(|end| name.ends_with(end))
    }
}

/// The member that is wanted, and the right side that goes with it.
pub fn choose(
    mut members: Vec<Member>,
    wanted: Wanted,
    name: Option<&str>,
) -> Result<(Member, Option<Member>), Fault> {
    // Folders have no file name, and macOS adds a hidden twin to each file.
    members.retain(|member| !matches!(member.file_name().bytes().next(), None | Some(b'.')));
    let all = || (0..members.len()).collect::<Vec<_>>();
    let describe = |some: &[usize]| listed(some.len(), &|k| format!("`{}`", members[some[k]].name));
    let matching = |test: &dyn Fn(&Member) -> bool| -> Vec<usize> {
        (0..members.len()).filter(|&k| test(&members[k])).collect()
    };
    let data = Some(matching(&|member| !member.is_prose())).filter(|data| !data.is_empty());
    let data = data.unwrap_or_else(all);
    let Some(shortest) = data.iter().map(|&k| &members[k]).min_by_key(|member| member.stem().len())
    else {
        refuse!(Header, "the archive holds no files");
    };
    let found = match (name, wanted) {
        (Some(name), _) => Some(matching(&|m| m.name == name || m.file_name() == name))
            .filter(|found| !found.is_empty())
            .unwrap_or_else(|| {
                matching(&|m| m.stem() == name || m.role_beside(shortest) == Some(name))
            }),
        (None, Wanted::Matrix | Wanted::Either) => {
            data.into_iter().filter(|&k| members[k].role_beside(shortest).is_none()).collect()
        }
        (None, Wanted::RightSide) => Some(matching(&|m| m.role_beside(shortest) == Some("b")))
            .filter(|found| !found.is_empty())
            .unwrap_or(data),
        (None, Wanted::Vectors) => data,
    };
    let main = match found[..] {
        [k] => k,
        [] => refuse!(
            Mismatch,
            "it holds no `{}`, only {}",
            name.unwrap_or_default(),
            describe(&all())
        ),
        _ => return Err(ambiguity(wanted, "files", &describe(&found))),
    };
    let main = members.swap_remove(main);
    let right_side = members.into_iter().find(|member| member.role_beside(&main) == Some("b"));
    Ok((main, right_side))
}
