//! The files that a deck reads.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::LazyLock;

use regex::bytes::Regex;

use crate::files::syntax::{Syntax, lines, strip_word};
use crate::text;

/// A keyword line with `INPUT=` or `FILE=`, which may stand on a continuation line.
const PARAMETER: &str = r#"(?im-u)^(?:\xEF\xBB\xBF)?[ \t]*\*([a-z][^,\r\n]*)(?:,\s*[^,*\s][^,\r\n]*)*?,\s*NAME[ \t]*=[ \t]*(?:"([^"\r\n]+)"|([^,\r\n]*[^,\s]))"#;
/// The keywords whose `FILE=` names the results of another job, without their spaces.
const READ_RESULTS: [&str; 6] = [
    "FIELD",
    "IMPERFECTION",
    "INITIALCONDITIONS",
    "MASSFLOWRATE",
    "PRESSURESTRESS",
    "TEMPERATURE",
];
const RESULT_EXTENSIONS: [&str; 5] = ["", ".fil", ".odb", ".prt", ".sim"];
/// A quoted name may go on over several lines.
const NASTRAN_INCLUDE: &str = r#"(?imR-u)^(?:\xEF\xBB\xBF)?[ \t]*include(?:\s*'([^']{1,1024})'|[ \t]*"([^"]{1,1024})"|[ \t]+([^\s$'"]+))"#;
/// APDL commands that read a file: the position of its name, after which comes its extension, and
/// the extension that the file usually has.
const APDL_READS: [(&str, usize, &str, Role); 10] = [
    ("/INP", 1, "", Role::Text),
    ("*USE", 1, "", Role::Text),
    ("*ULI", 1, "", Role::Text),
    ("CDRE", 2, "cdb", Role::Text),
    ("PARR", 2, "parm", Role::Text),
    ("NREA", 1, "node", Role::Data),
    ("EREA", 1, "elem", Role::Data),
    ("RESU", 1, "db", Role::Data),
    ("*TRE", 2, "", Role::Data),
    ("*VRE", 2, "", Role::Data),
];

pub(super) struct Reference {
    /// Of the file's name, as far as it is spelt out.
    pub span: Range<usize>,
    pub name: String,
    pub role: Role,
    /// Whether it is left out of the [declared](crate::Coverage::declared) fingerprint.
    pub is_found: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// More of the deck, which must be there.
    Include,
    /// More of the deck, if it is there: the name may lack its extension, or be of a file that the
    /// job writes.
    Text,
    /// Likewise, but with no placeholders or includes of its own.
    Data,
    /// A folder in which the solver looks for includes.
    Folder,
}

pub(super) fn references(deck: &[u8], syntax: Syntax) -> Vec<Reference> {
    match syntax {
        Syntax::Abaqus => abaqus(deck),
        Syntax::Nastran => nastran(deck),
        Syntax::Ansys => ansys(deck),
        Syntax::LsDyna => ls_dyna(deck),
    }
}

impl Reference {
    fn found(span: Range<usize>, name: String, role: Role) -> Self {
        Self {
            span,
            name,
            role,
            is_found: true,
        }
    }
}

fn abaqus(deck: &[u8]) -> Vec<Reference> {
    static PATTERNS: LazyLock<[Option<Regex>; 2]> = LazyLock::new(|| {
        ["input", "file"].map(|name| Regex::new(&PARAMETER.replace("NAME", name)).ok())
    });
    let [inputs, files] = PATTERNS.each_ref().map(|pattern| {
        let found = pattern.iter().flat_map(|it| it.captures_iter(deck));
        found.filter_map(|found| {
            let keyword = text::decode(found.get(1)?.as_bytes()).to_uppercase();
            let value = found.get(2).or(found.get(3))?;
            let name = text::decode(value.as_bytes()).into_owned();
            Some((keyword.replace([' ', '\t'], ""), value.range(), name))
        })
    });
    let inputs = inputs.map(|(keyword, span, name)| Reference {
        span,
        name,
        role: match &*keyword {
            "INCLUDE" => Role::Include,
            _ => Role::Text,
        },
        is_found: false,
    });
    let files = files.filter(|(keyword, ..)| READ_RESULTS.contains(&keyword.as_str()));
    let files = files.flat_map(|(_, span, name)| {
        RESULT_EXTENSIONS.map(|it| Reference::found(span.clone(), name.clone() + it, Role::Data))
    });
    inputs.chain(files).collect()
}

fn nastran(deck: &[u8]) -> Vec<Reference> {
    static PATTERN: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(NASTRAN_INCLUDE).ok());
    let found = PATTERN.iter().flat_map(|it| it.captures_iter(deck));
    let reference = |found: regex::bytes::Captures| {
        let value = found.get(1).or(found.get(2)).or(found.get(3))?;
        let name = text::decode(value.as_bytes());
        let name = name.split(['\r', '\n']).map(str::trim).collect();
        Some(Reference::found(value.range(), name, Role::Include))
    };
    found.filter_map(reference).collect()
}

fn ansys(deck: &[u8]) -> Vec<Reference> {
    let (mut references, mut commands) = (Vec::new(), HashSet::new());
    for (mut start, line) in lines(deck) {
        let code = line.split(|&byte| byte == b'!').next().unwrap_or(line);
        for command in code.split(|&byte| byte == b'$') {
            references.extend(apdl_file(command, start));
            // A command that APDL does not know is the name of a macro.
            let name = command
                .split(|&byte| byte == b',')
                .next()
                .unwrap_or(command)
                .trim_ascii();
            let is_name = name.first().is_some_and(u8::is_ascii_alphabetic)
                && name
                    .iter()
                    .all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
            if is_name && commands.insert(name) {
                let name = format!("{}.mac", text::decode(name));
                references.push(Reference::found(start..start, name, Role::Text));
            }
            start += command.len() + 1;
        }
    }
    references
}

fn apdl_file(command: &[u8], start: usize) -> Option<Reference> {
    let word = command.trim_ascii_start();
    // Four characters of a command are enough.
    let mut known = APDL_READS.into_iter();
    let (short, at, usual, role) = known.find(|(short, ..)| strip_word(word, short).is_some())?;
    let (mut fields, mut depth) = (vec![String::new()], 0);
    for letter in text::decode(command).chars() {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        match letter {
            ',' if depth == 0 => fields.push(String::new()),
            _ => fields.last_mut()?.push(letter),
        }
    }
    let field = |at: usize| fields.get(at).map_or("", |it| it.trim().trim_matches('\''));
    let mut name = Some(field(at).to_owned()).filter(|name| !name.is_empty())?;
    // The further fields of *USE are a macro's arguments.
    let extension = Some(field(at + 1)).filter(|it| !it.is_empty() && short != "*USE");
    let usual = Some(usual).filter(|it| !it.is_empty() && !name.contains('.'));
    if let Some(extension) = extension.or(usual) {
        name = format!("{name}.{extension}");
    }
    if short == "/INP" && !field(3).is_empty() {
        name = format!("{}/{name}", field(3).trim_end_matches('/'));
    }
    Some(Reference::found(start..start + command.len(), name, role))
}

fn ls_dyna(deck: &[u8]) -> Vec<Reference> {
    let mut references: Vec<Reference> = Vec::new();
    // What the next line names, and whether the lines after it name more.
    let (mut expected, mut goes_on) = (None, false);
    for (start, line) in lines(deck).filter(|(_, line)| !line.starts_with(b"$")) {
        if line.starts_with(b"*") {
            let rest = strip_word(line, "*INCLUDE").map(<[u8]>::trim_ascii);
            expected = rest.map(|rest| match strip_word(rest, "_PATH") {
                Some(_) => (Role::Folder, true),
                None if !rest.starts_with(b"_") => (Role::Include, true),
                None if strip_word(rest, "_TRANSFORM").is_some() => (Role::Include, false),
                None => (Role::Data, false),
            });
            continue;
        }
        let Some((role, is_list)) = expected.filter(|_| !line.trim_ascii().is_empty()) else {
            continue;
        };
        let spelt = text::decode(line);
        let (name, end) = (spelt.trim(), start + line.len());
        let (part, is_cut) = name
            .strip_suffix(" +")
            .map_or((name, false), |it| (it, true));
        match references.last_mut().filter(|_| goes_on) {
            Some(begun) => (begun.name, begun.span.end) = (begun.name.clone() + part, end),
            None => references.push(Reference::found(start..end, part.to_owned(), role)),
        }
        goes_on = is_cut;
        expected = expected.filter(|_| is_list || is_cut);
    }
    references
}

/// Whether a template has a keyword that gives it away as such a deck.
pub(super) fn is_deck(template: &[u8]) -> bool {
    memchr::memchr_iter(b'*', template).any(|at| {
        let (before, after) = (&template[..at], &template[at + 1..]);
        let is_keyword = |keyword: &str| {
            let next = strip_word(after, keyword).and_then(<[u8]>::first);
            next.is_some_and(|next| b", \r\n".contains(next))
        };
        matches!(before.last(), None | Some(b'\n'))
            && ["step", "include"].into_iter().any(is_keyword)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(deck: &str, syntax: Syntax) -> Vec<String> {
        let found = references(deck.as_bytes(), syntax).into_iter();
        found
            .map(|it| format!("{:?} {}", it.role, it.name))
            .collect()
    }

    #[test]
    fn finds_every_spelling_and_skips_comments() {
        let deck = "*INCLUDE, INPUT=a.inc\r\n** *INCLUDE, INPUT=no\n *include,input = \"b, c.inc\"\n\
                    *Node, nset=all,\n input=d/e.txt , system=R\n*HEADING\nx, input=no\n";
        assert_eq!(
            names(deck, Syntax::Abaqus),
            ["Include a.inc", "Include b, c.inc", "Text d/e.txt"]
        );
    }

    #[test]
    fn a_nastran_name_may_span_lines() {
        let deck = "INCLUDE 'a b.bdf'\n$ INCLUDE 'no'\ninclude '/long/\r\n   path.bdf'\n\
                    INCLUDE bare.dat $ why\nINCLUDES 1\n";
        assert_eq!(
            names(deck, Syntax::Nastran),
            [
                "Include a b.bdf",
                "Include /long/path.bdf",
                "Include bare.dat"
            ]
        );
    }

    #[test]
    fn apdl_gives_a_name_in_parts() {
        let deck = "/input,'mesh',inp,parts ! /INPUT,no\n/PREP7 $ CDREAD,DB,frame\n\
                    *USE,load.mac,2\n*VREAD,a(1,1),wind,txt\nbolt,3\nx=1\n";
        assert_eq!(
            names(deck, Syntax::Ansys),
            [
                "Text parts/mesh.inp",
                "Text frame.cdb",
                "Text CDREAD.mac",
                "Text load.mac",
                "Data wind.txt",
                "Text bolt.mac"
            ]
        );
    }

    #[test]
    fn ls_dyna_names_files_on_the_lines_after_the_keyword() {
        let deck = "*INCLUDE_PATH\nparts\n*INCLUDE\n$ comment\na.k\r\nlong/ +\nname.k\n\
                    *INCLUDE_TRANSFORM\nb.k\n         0\n*NODE\n1\n";
        assert_eq!(
            names(deck, Syntax::LsDyna),
            [
                "Folder parts",
                "Include a.k",
                "Include long/name.k",
                "Include b.k"
            ]
        );
    }
}
