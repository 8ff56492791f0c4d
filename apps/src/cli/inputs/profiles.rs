//! The hardware profiles that the user has, or names.

use std::path::{Path, PathBuf};

use campon::hw_profiles::Catalogue;
use campon::phy::source::read_text;

use super::mention_encoding;
use crate::failure::{Failure, Result};

/// Where the user's profiles are, if the user has a home.
fn folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let configuration = variable("XDG_CONFIG_HOME")
        .or(variable("APPDATA"))
        .or(variable("HOME").map(|home| home.join(".config")));
    Some(configuration?.join("campon/profiles"))
}

fn users_files() -> Vec<PathBuf> {
    let entries = folder().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    entries
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "toml"))
        .collect()
}

fn is_file(given: &str) -> bool {
    given.to_lowercase().ends_with(".toml") || given.contains(['/', '\\'])
}

/// The file that holds what the user has of the profile `given`, or would.
pub(crate) fn profile_file(given: &str) -> Result<PathBuf> {
    if is_file(given) {
        return Ok(given.into());
    }
    let name = given.trim();
    let known = users_files().into_iter().find(|path| profile_name(path).eq_ignore_ascii_case(name));
    known.or_else(|| Some(folder()?.join(format!("{}.toml", name.to_lowercase())))).ok_or(Failure::Problem(
        "there is no folder for profiles; set HOME or XDG_CONFIG_HOME, or name a file with --profile".into(),
    ))
}

/// The built-in profiles, overridden by those in the user's folder.
pub(crate) fn profiles() -> Result<Catalogue> {
    let mut paths = users_files();
    let mut catalogue = Catalogue::built_in();
    // Overrides go first, so that what is based on them has their changes. The rest wait for their bases.
    paths.sort_by_key(|path| (catalogue.get(&profile_name(path)).is_err(), path.clone()));
    loop {
        let waiting = paths.len();
        let mut failure = None;
        paths.retain(|path| {
            add_profile(&mut catalogue, path).map_err(|error| _ = failure.get_or_insert(error)).is_err()
        });
        match failure {
            None => return Ok(catalogue),
            Some(failure) if paths.len() == waiting => return Err(failure),
            Some(_) => {}
        }
    }
}

fn profile_name(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

fn add_profile(catalogue: &mut Catalogue, path: &Path) -> Result<String> {
    let name = profile_name(path);
    mention_encoding(path);
    catalogue
        .add(&name, &read_text(path)?)
        .map_err(|error| Failure::Problem(format!("{}: {error}", path.display())))?;
    Ok(name)
}

/// The name of the profile that `given` stands for, which is added to `catalogue` if it is a file.
pub(crate) fn resolve_profile(catalogue: &mut Catalogue, given: &str) -> Result<String> {
    if is_file(given) {
        add_profile(catalogue, given.as_ref())
    } else {
        Ok(catalogue.get(given)?.name.clone())
    }
}
