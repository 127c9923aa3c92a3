//! Cuts a stream of bytes into frames: a 4-byte big-endian length, then that many bytes.

use std::io::{self, Read};

use crate::Malformed;

/// The longest body of a frame. Gradients of 500 outputs by 1,000 inputs fit.
pub const MAX_BODY: usize = 16 << 20;

/// The longest body of a first frame, which comes from someone who has shown no token yet.
pub const MAX_HELLO: usize = 64 << 10;

/// The bytes before each body.
pub const HEADER: usize = 4;

/// The body of the frame that `bytes` starts with, or `None` while some of it is missing.
/// A length over `limit` is refused as soon as the header is there.
pub fn first_body(bytes: &[u8], limit: usize) -> Result<Option<&[u8]>, Malformed> {
    match bytes.split_first_chunk() {
        Some((&header, rest)) => Ok(rest.get(..body_length(header, limit)?)),
        None => Ok(None),
    }
}

/// Waits for the next frame's body. `None` when the stream ends between frames.
pub fn read_body(stream: &mut impl Read) -> io::Result<Option<Vec<u8>>> {
    let mut header = [0; HEADER];
    match stream.read_exact(&mut header[..1]) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
        first_byte => first_byte?,
    }
    stream.read_exact(&mut header[1..])?;
    let length = body_length(header, MAX_BODY)
        .map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))?;
    let mut body = vec![0; length];
    stream.read_exact(&mut body)?;
    Ok(Some(body))
}

/// `body` with its header. One too long for the header gets a length that every reader refuses.
pub fn wrap(body: &[u8]) -> Vec<u8> {
    let length = u32::try_from(body.len()).unwrap_or(u32::MAX);
    [&length.to_be_bytes(), body].concat()
}

fn body_length(header: [u8; HEADER], limit: usize) -> Result<usize, Malformed> {
    let length = u32::from_be_bytes(header);
    usize::try_from(length)
        .ok()
        .filter(|&length| length <= limit)
        .ok_or_else(|| {
            Malformed::new(format!(
                "a frame of {length} bytes, over the limit of {limit} \
                 (a frame starts with its length as 4 big-endian bytes)"
            ))
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_appears_only_when_it_is_whole() {
        let bytes = [0, 0, 0, 2, 7, 8, 9];
        for end in 0..6 {
            assert_eq!(first_body(&bytes[..end], 2), Ok(None));
        }
        assert_eq!(first_body(&bytes, 2), Ok(Some(&bytes[4..6])));
        assert!(first_body(&bytes[..4], 1).is_err());
    }

    #[test]
    fn a_stream_may_end_between_frames_only() {
        assert_eq!(read_body(&mut &[][..]).unwrap(), None);
        assert_eq!(read_body(&mut &wrap(&[5])[..]).unwrap(), Some(vec![5]));
        for bytes in [&[0, 0][..], &[0, 0, 0, 2, 1], &[0xff; 4]] {
            assert!(read_body(&mut &bytes[..]).is_err());
        }
    }
}
