//! Whom a cell keeps out.

use std::fmt;

/// A set of access classes, 0 to 15 (GSM 02.11 clause 4.2). Among barred classes, 10 means emergency calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct AccessClasses(u16);

impl AccessClasses {
    /// The class that stands for emergency calls.
    pub const EMERGENCY: u8 = 10;

    /// The set in which bit `n` of `mask` is class `n`, as both on the air and on the SIM.
    pub fn from_mask(mask: u16) -> Self {
        Self(mask)
    }

    /// The inverse of [`from_mask`](Self::from_mask).
    pub fn mask(self) -> u16 {
        self.0
    }

    /// Whether `class` is in the set.
    pub fn contains(self, class: u8) -> bool {
        class < 16 && self.0 >> class & 1 == 1
    }

    /// Whether no class is.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The classes in rising order.
    pub fn iter(self) -> impl Iterator<Item = u8> {
        (0..16).filter(move |&class| self.contains(class))
    }
}

impl FromIterator<u8> for AccessClasses {
    /// Numbers above 15 are no classes, and are left out.
    fn from_iter<I: IntoIterator<Item = u8>>(classes: I) -> Self {
        Self(classes.into_iter().filter(|&class| class < 16).fold(0, |mask, class| mask | 1 << class))
    }
}

impl fmt::Display for AccessClasses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.iter().map(|class| class.to_string()).collect::<Vec<_>>().join(", "))
    }
}

/// Whom a cell keeps out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Barring {
    /// CELL_BAR_ACCESS: terminals may not camp here.
    pub cell_barred: bool,
    /// The classes that may camp but not access.
    pub classes: AccessClasses,
}
