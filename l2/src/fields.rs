//! Named fields, for the long and open-ended parts of messages.

/// What one field holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// A number as it is coded, not converted to a unit. A flag is 0 or 1.
    Number(i64),
    /// A set of numbers.
    Numbers(Vec<u16>),
    /// Bits, as `0` and `1`.
    Bits(String),
    /// A repeated structure.
    List(Vec<Fields>),
}

/// Fields in the order in which they were sent, named as in the specification but in lower case.
/// An optional field that was not sent is absent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fields(Vec<(&'static str, Value)>);

impl Fields {
    /// Every field.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &Value)> {
        self.0.iter().map(|(name, value)| (*name, value))
    }

    /// The field of this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|field| field.0 == name).map(|field| &field.1)
    }

    /// The field of this name, if it is a number that `T` can hold.
    pub fn number<T: TryFrom<i64>>(&self, name: &str) -> Option<T> {
        match self.get(name)? {
            &Value::Number(number) => number.try_into().ok(),
            _ => None,
        }
    }

    /// Whether the field of this name is present and 1.
    pub fn flag(&self, name: &str) -> bool {
        self.number(name) == Some(1)
    }

    /// The entries of the repeated structure of this name; none if it is absent.
    pub fn list(&self, name: &str) -> &[Self] {
        match self.get(name) {
            Some(Value::List(entries)) => entries,
            _ => &[],
        }
    }

    /// Adds a field, or replaces the one of this name.
    pub fn set(&mut self, name: &'static str, value: Value) {
        match self.0.iter_mut().find(|field| field.0 == name) {
            Some(field) => field.1 = value,
            None => self.0.push((name, value)),
        }
    }

    /// The same fields with a number added or replaced.
    pub fn with(mut self, name: &'static str, number: impl Into<i64>) -> Self {
        self.set(name, Value::Number(number.into()));
        self
    }
}
