//! Reads `failure = "a or (b and c)"`. `and` binds tightest, then `then`, then `or`.

use std::ops::Range;

use super::mistake::{Mistake, unknown};
use crate::analysis::FaultTree;

const KEY: &[&str] = &["system", "failure"];
/// Brackets inside each other. It bounds the recursion here and in the methods.
const DEEPEST: usize = 100;

/// The tree, and the limit states that it uses as positions in `names`, in file order. Its events
/// are positions in that list.
pub(super) fn parse(text: &str, names: &[&str]) -> Result<(FaultTree, Vec<usize>), Mistake> {
    let words = words(text);
    let is_used = |&index: &usize| words.iter().any(|word| text[word.clone()] == *names[index]);
    let used: Vec<usize> = (0..names.len()).filter(is_used).collect();
    let mut parser = Parser {
        text,
        words: &words,
        names,
        used: &used,
        depth: 0,
    };
    let tree = parser.any()?;
    if !parser.words.is_empty() {
        return Err(parser.mistake("expected `and`, `or` or `then`"));
    }
    Ok((tree, used))
}

fn words(text: &str) -> Vec<Range<usize>> {
    let mut words: Vec<Range<usize>> = Vec::new();
    let mut in_name = false;
    for (start, character) in text.char_indices() {
        let end = start + character.len_utf8();
        let is_name = !character.is_whitespace() && !"(),".contains(character);
        match words.last_mut() {
            Some(word) if in_name && is_name => word.end = end,
            _ if character.is_whitespace() => {}
            _ => words.push(start..end),
        }
        in_name = is_name;
    }
    words
}

struct Parser<'a> {
    text: &'a str,
    /// Those still to be read.
    words: &'a [Range<usize>],
    names: &'a [&'a str],
    used: &'a [usize],
    depth: usize,
}

type Parsed = Result<FaultTree, Mistake>;

impl<'a> Parser<'a> {
    fn any(&mut self) -> Parsed {
        let members = self.list("or", Self::sequence)?;
        Ok(gate(members, |members| FaultTree::AtLeast(1, members)))
    }

    fn sequence(&mut self) -> Parsed {
        Ok(gate(self.list("then", Self::all)?, FaultTree::Sequence))
    }

    fn all(&mut self) -> Parsed {
        self.list("and", Self::member).map(all_of)
    }

    fn list(
        &mut self,
        separator: &str,
        member: fn(&mut Self) -> Parsed,
    ) -> Result<Vec<FaultTree>, Mistake> {
        let mut members = vec![member(self)?];
        while self.accept(separator) {
            members.push(member(self)?);
        }
        Ok(members)
    }

    fn member(&mut self) -> Parsed {
        let word = self.peek();
        if let Some(event) = self.used.iter().position(|&used| self.names[used] == word) {
            self.accept(word);
            return Ok(FaultTree::Event(event));
        }
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(self.mistake(format!("more than {DEEPEST} levels of brackets")));
        }
        let tree = if self.accept("(") {
            self.any()?
        } else if self.accept("at_least") {
            self.at_least()?
        } else if matches!(word, "" | ")" | "," | "and" | "or" | "then") {
            return Err(self.mistake("expected the name of a limit state"));
        } else if (self.words.get(1)).is_some_and(|next| &self.text[next.clone()] == "(") {
            return Err(self.mistake(format!(
                "unknown gate `{word}`; write k-out-of-n as `at_least(2, a, b, c)`"
            )));
        } else {
            return Err(self.mistake(unknown("limit state", word, self.names)));
        };
        self.depth -= 1;
        self.expect(")").map(|()| tree)
    }

    fn at_least(&mut self) -> Parsed {
        self.expect("(")?;
        let count = self.peek();
        let wrong_count = self.mistake("expected a count from 1 to the number of members");
        self.accept(count);
        let count: usize = count.parse().map_err(|_| wrong_count.clone())?;
        self.expect(",")?;
        let members = self.list(",", Self::any)?;
        if !(1..=members.len()).contains(&count) {
            return Err(wrong_count);
        }
        Ok(gate(members, |members| FaultTree::AtLeast(count, members)))
    }

    fn peek(&self) -> &'a str {
        self.words
            .first()
            .map_or("", |word| &self.text[word.clone()])
    }

    fn accept(&mut self, word: &str) -> bool {
        let found = !self.words.is_empty() && self.peek().eq_ignore_ascii_case(word);
        if found {
            self.words = &self.words[1..];
        }
        found
    }

    fn expect(&mut self, word: &str) -> Result<(), Mistake> {
        if self.accept(word) {
            Ok(())
        } else {
            Err(self.mistake(format!("expected `{word}`")))
        }
    }

    fn mistake(&self, message: impl Into<String>) -> Mistake {
        let end = self.text.len()..self.text.len();
        Mistake::in_text(KEY, self.words.first().cloned().unwrap_or(end), message)
    }
}

pub(super) fn all_of(members: Vec<FaultTree>) -> FaultTree {
    gate(members, |all| FaultTree::AtLeast(all.len(), all))
}

/// A gate with one member is that member.
fn gate(mut members: Vec<FaultTree>, join: impl FnOnce(Vec<FaultTree>) -> FaultTree) -> FaultTree {
    if members.len() == 1 {
        members.remove(0)
    } else {
        join(members)
    }
}

#[cfg(test)]
mod tests {
    use FaultTree::{AtLeast, Event, Sequence};

    use super::*;

    const NAMES: &[&str] = &["a", "b", "mid-span"];

    #[test]
    fn and_binds_before_then_before_or() {
        let both = AtLeast(2, vec![Event(0), Event(1)]);
        let expected = AtLeast(1, vec![Sequence(vec![both, Event(2)]), Event(1)]);
        let (tree, _) = parse("a and b then mid-span OR (b)", NAMES).unwrap();
        assert_eq!(tree, expected);
    }

    #[test]
    fn events_count_only_the_limit_states_in_use() {
        let expected = AtLeast(2, vec![Event(1), Event(0), Event(1)]);
        let parsed = parse("at_least(2, mid-span,b, mid-span)", NAMES).unwrap();
        assert_eq!(parsed, (expected, vec![1, 2]));
    }

    #[test]
    fn names_each_mistake() {
        let message = |text: &str| parse(text, NAMES).unwrap_err().message;
        assert!(message("a or midspan").contains("did you mean `mid-span`?"));
        assert!(message("a b").contains("expected `and`"));
        assert!(message("a or").contains("expected the name"));
        assert!(message("(a").contains("expected `)`"));
        assert!(message("at_least(3, a, b)").contains("count from 1"));
        assert!(message("atleast(1, a, b)").contains("at_least(2, a, b, c)"));
        assert!(message(&"(".repeat(100_000)).contains("levels of brackets"));
    }
}
