//! Several inputs, one after another.

use std::path::PathBuf;

use crate::args::{CopyArgs, InputArgs};
use crate::failure::{Failure, Result};
use crate::inputs::{self, Item, Manner, Opened};
use crate::output::guard::Files;
use crate::output::{self, Printer};
use crate::session::was_interrupted;

/// The inputs of a command that takes several in turn.
pub(crate) struct Turns<'a> {
    args: &'a InputArgs,
    manner: Manner,
    /// The only one is opened at once, so that no output is made if it cannot be.
    only: Option<Opened>,
    several: Vec<Item>,
}

impl<'a> Turns<'a> {
    /// Also checks the command's other `files` against them.
    pub(crate) fn new(args: &'a InputArgs, manner: Manner, copies: &CopyArgs, files: Files) -> Result<Self> {
        let mut items = inputs::items(args)?;
        let only = (items.len() == 1).then(|| inputs::open(items.remove(0), args, manner)).transpose()?;
        let several: Vec<Item> = items.into_iter().flatten().collect();
        if only.is_none() && copies.record.is_some() {
            return Err(Failure::Usage(
                "--record takes one input, but these are not parts of one recording".into(),
            ));
        }
        let read = several.iter().flat_map(|item| inputs::files_of(item, args));
        let read: Vec<PathBuf> = read.chain(only.iter().flat_map(|it| it.facts.paths.clone())).collect();
        files.reading(&read).copying(copies).check()?;
        Ok(Self { args, manner, only, several })
    }

    pub(crate) fn is_live(&self) -> bool {
        self.only.as_ref().is_some_and(|opened| opened.facts.is_live)
    }

    pub(crate) fn are_several(&self) -> bool {
        self.only.is_none()
    }

    /// The CSV `columns`, and one for the input's name if there are several.
    pub(crate) fn columns(&self, columns: &[&'static str]) -> Vec<&'static str> {
        let mut columns = columns.to_vec();
        if self.are_several() {
            // A released column keeps its place, so this goes before those that a cell gained later.
            let later = columns.iter().position(|&name| name == "c_over_i_db");
            columns.insert(later.unwrap_or(columns.len()), "input");
        }
        columns
    }

    /// Lets `listen` have each. One that fails does not keep the rest from their turns.
    pub(crate) fn take(
        self,
        printer: &mut Printer,
        mut listen: impl FnMut(Opened, &mut Printer) -> Result,
    ) -> Result {
        if let Some(opened) = self.only {
            return listen(opened, printer);
        }
        let (count, mut failures) = (self.several.len(), 0);
        for item in self.several.into_iter().take_while(|_| !was_interrupted()) {
            printer.begin_input(&item.name())?;
            match inputs::open(Some(item), self.args, self.manner).and_then(|opened| listen(opened, printer))
            {
                Err(Failure::Problem(problem)) => {
                    output::tell(&format!("error: {problem}"));
                    failures += 1;
                }
                result => result?,
            }
        }
        match failures {
            0 => Ok(()),
            _ => Err(Failure::Problem(format!("{failures} of {count} inputs could not be read to the end"))),
        }
    }
}
