//! A SIM in a file that its owner also edits.

use std::path::{Path, PathBuf};

use campon_l2::hex;
use campon_l3::Sim;
use campon_l3::sim::ElementaryFile;
use toml_edit::{DocumentMut, Item, TableLike, Value};

use super::edit::put;
use super::keys::{Keys, VERSION};
use super::replace::replace_file;
use super::sim_keys::{self, changeable, file_key};
use super::{Document, FileError};

/// A SIM file. Saving changes only the keys whose values changed, so comments and layout stay, and replaces
/// the file in one step, so a kill at any moment leaves either the old content or the new.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("card.toml");
/// std::fs::write(&path, "imsi = \"246813579\"  # the test card\n")?;
///
/// let mut file = campon::SimFile::open(&path)?;
/// let mut sim = file.sim().clone();
/// sim.forbidden[0] = Some("234-02".parse()?);
/// file.save(&sim)?;
/// assert_eq!(std::fs::read_to_string(&path)?, "imsi = \"246813579\"  # the test card\nforbidden = [\"234-02\"]\nversion = 1\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct SimFile {
    path: PathBuf,
    sim: Sim,
}

impl SimFile {
    /// Reads a file. Its keys may stand under `[sim]`, as they do in a scenario.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        read(path).map(|(_, sim)| Self { path: path.into(), sim })
    }

    /// The SIM as it was read or last saved.
    pub fn sim(&self) -> &Sim {
        &self.sim
    }

    /// Saves what idle mode can change of `sim`: its registrations, forbidden networks, stored carriers and
    /// mode. The file is read again first, so that edits made to it meanwhile stay.
    pub fn save(&mut self, sim: &Sim) -> Result<(), FileError> {
        if *sim == self.sim {
            return Ok(());
        }
        let (mut document, _) = read(&self.path)?;
        let before = document.to_string();
        match document.get_mut("sim").and_then(Item::as_table_like_mut) {
            Some(table) => update(table, &self.sim, sim),
            None => update(document.as_table_mut(), &self.sim, sim),
        }
        if document.to_string() != before {
            document.entry("version").or_insert(toml_edit::value(VERSION));
            replace_file(&self.path, &document.to_string())
                .map_err(|error| FileError::Unwritable(self.path.clone(), error))?;
        }
        self.sim = sim.clone();
        Ok(())
    }
}

fn read(path: &Path) -> Result<(DocumentMut, Sim), FileError> {
    let document = Document::open(path)?;
    let mut root = Keys::root(&document);
    root.check_version()?;
    let sim = match root.table("sim")? {
        Some(mut table) => root.finish().and_then(|()| sim_keys::read(&mut table)),
        None => sim_keys::read(&mut Keys::root(&document)),
    }?;
    Ok((document.toml.into_mut(), sim))
}

fn update(table: &mut dyn TableLike, old: &Sim, new: &Sim) {
    let shown = |value: &Option<Value>| value.as_ref().map(Value::to_string);
    for ((key, file, before), (_, _, value)) in changeable(old).into_iter().zip(changeable(new)) {
        // What the owner keeps as a card's file stays in that form.
        let plain = table.contains_key(key) || file.is_none_or(|file| !table.contains_key(&file_key(file)));
        // The size of the forbidden list is implied by its entries only until one is taken out.
        let implied = key == "forbidden_slots" && !table.contains_key(key) && old.forbidden != new.forbidden;
        // `registered` alone would override the area code in a card's file.
        let companion = key == "lac" && table.contains_key("registered");
        // The keys of a location depend on each other, and the owner may have written it another way.
        let moved = file == Some(ElementaryFile::Loci) && old.location != new.location;
        if (plain || companion) && (implied || moved || shown(&before) != shown(&value)) {
            put(table, key, value);
        }
    }
    for &file in ElementaryFile::ALL {
        if table.contains_key(&file_key(file)) && old.dump(file) != new.dump(file) {
            put(table, &file_key(file), Some(hex::encode(&new.dump(file)).into()));
        }
    }
}
