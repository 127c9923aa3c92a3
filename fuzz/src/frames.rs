//! Bytes from a socket, read as either side reads them.
#![no_main]

use pfail_protocol::{FromWorker, ToWorker, frame};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = frame::first_body(bytes, 1 << 16);
    let _ = frame::read_body(&mut &*bytes);
    let _ = ToWorker::from_body(bytes);
    let _ = FromWorker::from_body(bytes);
});
