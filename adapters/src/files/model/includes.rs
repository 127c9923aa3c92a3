//! The files that a deck in the syntax of Abaqus and CalculiX reads.

use std::ops::Range;
use std::sync::LazyLock;

use regex::bytes::Regex;

/// A keyword line with `INPUT=`, which may stand on a continuation line.
const INPUT: &str = r#"(?im-u)^(?:\xEF\xBB\xBF)?[ \t]*\*([a-z][^,\r\n]*)(?:,\s*[^,*\s][^,\r\n]*)*?,\s*input[ \t]*=[ \t]*(?:"([^"\r\n]+)"|([^,\r\n]*[^,\s]))"#;

pub(super) struct Reference {
    /// Of the file's name.
    pub span: Range<usize>,
    /// Other keywords may leave out an extension, or name what another job wrote.
    pub is_include: bool,
}

pub(super) fn references(deck: &[u8]) -> Vec<Reference> {
    static PATTERN: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(INPUT).ok());
    let found = PATTERN.iter().flat_map(|input| input.captures_iter(deck));
    let reference = |found: regex::bytes::Captures| {
        let keyword = found.get(1)?.as_bytes().trim_ascii();
        Some(Reference {
            span: found.get(2).or(found.get(3))?.range(),
            is_include: keyword.eq_ignore_ascii_case(b"include"),
        })
    };
    found.filter_map(reference).collect()
}

/// Whether a template has a keyword that gives it away as such a deck.
pub(super) fn is_deck(template: &[u8]) -> bool {
    memchr::memchr_iter(b'*', template).any(|at| {
        let (before, after) = (&template[..at], &template[at + 1..]);
        let is_keyword = |keyword: &str| {
            let (word, rest) = after.split_at(keyword.len().min(after.len()));
            word.eq_ignore_ascii_case(keyword.as_bytes())
                && rest.first().is_some_and(|next| b", \r\n".contains(next))
        };
        matches!(before.last(), None | Some(b'\n'))
            && ["step", "include"].into_iter().any(is_keyword)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_every_spelling_and_skips_comments() {
        let deck = "*INCLUDE, INPUT=a.inc\r\n** *INCLUDE, INPUT=no\n *include,input = \"b, c.inc\"\n\
                    *Node, nset=all,\n input=d/e.txt , system=R\n*HEADING\nx, input=no\n";
        let show = |found: Reference| (&deck[found.span], found.is_include);
        let found: Vec<_> = references(deck.as_bytes()).into_iter().map(show).collect();
        assert_eq!(
            found,
            [("a.inc", true), ("b, c.inc", true), ("d/e.txt", false)]
        );
    }
}
