//! Parsing a TOML file, within limits.

use std::path::{Path, PathBuf};

use campon_phy::source::read_text;
use toml_parser::lexer::TokenKind;

use super::error::FileError;

/// Parsing takes up to 300 bytes of memory for each word, sign and gap, however short. This allows some 130 000 steps.
const MOST_TOKENS: usize = 4_000_000;
/// A dot or an opening bracket can make a table, which takes as much as so many others.
const TOKENS_A_TABLE: usize = 3;

/// A parsed file that still knows where everything in it stands.
pub(crate) struct Document {
    path: PathBuf,
    pub(super) toml: toml_edit::Document<String>,
}

impl Document {
    pub(crate) fn open(path: &Path) -> Result<Self, FileError> {
        Self::parse(&read_text(path)?, path)
    }

    pub(crate) fn parse(text: &str, path: &Path) -> Result<Self, FileError> {
        if let Some(offset) = beyond_limit(text) {
            return Err(FileError::Invalid {
                path: path.into(),
                line: line_at(text, offset),
                problem: format!(
                    "it passes the limit of {MOST_TOKENS} words, signs and gaps; is it the right file?"
                ),
            });
        }
        toml_edit::Document::parse(text.to_string()).map(|toml| Self { path: path.into(), toml }).map_err(
            |error| {
                let line = line_at(text, error.span().map_or(0, |span| span.start));
                let shown: String =
                    text.lines().nth(line - 1).unwrap_or_default().trim().chars().take(80).collect();
                FileError::Invalid {
                    path: path.into(),
                    line,
                    problem: format!(
                        "{} in `{shown}`",
                        error
                            .message()
                            .trim_end()
                            .replace("integer number overflowed", "the number is too large")
                    ),
                }
            },
        )
    }

    pub(super) fn error_at(&self, offset: usize, problem: String) -> FileError {
        FileError::Invalid { path: self.path.clone(), line: line_at(self.toml.raw(), offset), problem }
    }
}

/// Where `text` becomes too much to parse, if it does.
fn beyond_limit(text: &str) -> Option<usize> {
    let mut tokens = 0;
    for token in toml_parser::Source::new(text).lex() {
        tokens += match token.kind() {
            TokenKind::Dot | TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => TOKENS_A_TABLE,
            _ => 1,
        };
        if tokens > MOST_TOKENS {
            return Some(token.span().start());
        }
    }
    None
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_would_fill_the_memory_is_refused_unparsed() {
        let text = format!("seconds = 1\nx = [{}]", "1,".repeat(MOST_TOKENS / 2));
        let refusal = Document::parse(&text, "a.toml".as_ref()).err().unwrap().to_string();
        assert!(refusal.contains("line 2: it passes the limit"), "{refusal}");
    }
}
