//! Tables of records for a person to read.

use super::text::{Line, Tone};

/// A column of a table of `T`s.
pub(crate) struct Column<T> {
    pub(crate) title: &'static str,
    min_width: usize,
    pub(crate) is_numeric: bool,
    /// What it shows of a record.
    pub(crate) show: fn(&T) -> String,
}

impl<T> Column<T> {
    pub(crate) const fn text(title: &'static str, min_width: usize, show: fn(&T) -> String) -> Self {
        Self { title, min_width, is_numeric: false, show }
    }

    pub(crate) const fn number(title: &'static str, min_width: usize, show: fn(&T) -> String) -> Self {
        Self { title, min_width, is_numeric: true, show }
    }
}

/// Columns whose widths are set once, so that rows can be printed as they come.
pub(crate) struct Table<T> {
    /// Each one's least width is its width.
    columns: Vec<Column<T>>,
}

impl<T> Table<T> {
    /// Wide enough for `records`.
    pub(crate) fn new(columns: impl IntoIterator<Item = Column<T>>, records: &[T]) -> Self {
        let mut columns = Vec::from_iter(columns);
        for column in &mut columns {
            let widths = records.iter().map(|record| (column.show)(record).chars().count());
            column.min_width = widths.fold(column.min_width.max(column.title.len()), usize::max);
        }
        Self { columns }
    }

    /// The header and all rows of a table of `records`, or nothing if there are none.
    pub(crate) fn whole(columns: impl IntoIterator<Item = Column<T>>, records: &[T]) -> Vec<Line> {
        let table = Self::new(columns, records);
        let header = records.first().map(|_| table.header());
        header.into_iter().chain(records.iter().map(|record| table.row(record))).collect()
    }

    pub(crate) fn header(&self) -> Line {
        Line::of(Tone::Strong, self.text(|column| column.title.into()).trim_end())
    }

    pub(crate) fn row(&self, record: &T) -> Line {
        self.row_with(record, "")
    }

    /// A row with `more` after its last column.
    pub(crate) fn row_with(&self, record: &T, more: &str) -> Line {
        Line::of(Tone::Plain, format!("{}  {more}", self.text(|column| (column.show)(record))).trim_end())
    }

    fn text(&self, text_of: impl Fn(&Column<T>) -> String) -> String {
        let mut texts = Vec::new();
        for column in &self.columns {
            let (text, width) = (text_of(column), column.min_width);
            texts.push(if column.is_numeric { format!("{text:>width$}") } else { format!("{text:width$}") });
        }
        texts.join("  ")
    }
}
