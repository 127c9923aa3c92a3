//! Text as people and programs save it.

mod encoding;
mod number;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use encoding::decode;
pub(crate) use number::{Cut, power_of_ten};
pub use number::{Decimal, NotANumber, Number};

/// The largest file that [`read`] accepts: 1 GiB.
pub const MAX_FILE_BYTES: u64 = 1 << 30;

/// The text of a file, [decoded](decode), with every line ending turned into `\n`.
pub fn read(path: &Path) -> io::Result<String> {
    Ok(read_noting_guess(path)?.0)
}

/// As [`read`], and whether the file is not Unicode, so that its code page is a guess.
pub fn read_noting_guess(path: &Path) -> io::Result<(String, bool)> {
    Ok(from_bytes(read_bytes(path)?))
}

pub(crate) fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    if size > MAX_FILE_BYTES {
        return Err(too_large());
    }
    // A pipe, or a file that still grows, gives more than its size says.
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(too_large());
    }
    Ok(bytes)
}

/// As [`read_noting_guess`], for the bytes of a file.
pub(crate) fn from_bytes(mut bytes: Vec<u8>) -> (String, bool) {
    let text = match decode(&bytes) {
        Cow::Owned(text) => return (with_unix_line_ends(text), encoding::is_code_page(&bytes)),
        Cow::Borrowed(text) => {
            let mark = bytes.len() - text.len();
            bytes.drain(..mark);
            String::from_utf8(bytes).unwrap_or_default()
        }
    };
    (with_unix_line_ends(text), false)
}

pub(crate) fn too_large() -> io::Error {
    let message = format!(
        "it is larger than the limit of {} GiB",
        MAX_FILE_BYTES >> 30
    );
    io::Error::new(io::ErrorKind::FileTooLarge, message)
}

fn with_unix_line_ends(text: String) -> String {
    if !text.contains('\r') {
        return text;
    }
    // Python's csv module ends its lines in `\r\r\n` on Windows.
    let lines = text
        .split_inclusive('\n')
        .flat_map(|line| match line.strip_suffix('\n') {
            Some(line) => [line.trim_end_matches('\r'), "\n"],
            None => [line, ""],
        });
    let unix = String::from_iter(lines);
    if unix.contains('\r') {
        unix.replace('\r', "\n")
    } else {
        unix
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_line_ending_alike() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for saved in [
            "a\n\nb\n",
            "\u{feff}a\r\n\r\nb\r\n",
            "a\r\rb\r",
            "a\r\r\n\r\r\nb\n",
        ] {
            std::fs::write(&file, saved).unwrap();
            assert_eq!(read(file.path()).unwrap(), "a\n\nb\n");
        }
    }

    #[test]
    fn refuses_a_file_beyond_the_limit() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(MAX_FILE_BYTES + 1).unwrap();
        let error = read(file.path()).unwrap_err();
        assert_eq!(error.to_string(), "it is larger than the limit of 1 GiB");
    }
}
