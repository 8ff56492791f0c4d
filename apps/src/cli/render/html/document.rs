//! The frame of every page.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::parts::note;
use crate::render::text::markup_safe;

/// The page loads nothing, and runs nothing but its own script.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// A part of a page. One with no content is left out.
pub(super) struct Section {
    title: &'static str,
    content: Option<Markup>,
}

impl Section {
    pub(super) fn new(title: &'static str, content: Option<Markup>) -> Self {
        Self { title, content }
    }
}

pub(super) fn document(title: &str, facts: &str, notes: &[String], sections: &[Section]) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { (title) }
                p { (facts) }
                @for text in notes { (note(text)) }
                @for part in sections {
                    @if let Some(content) = &part.content {
                        section { h2 { (part.title) } (content) }
                        "\n"
                    }
                }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
        "\n"
    };
    markup_safe(&page.into_string())
}
