//! A model for the frame solver.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = pfail_frame::solve(text);
});
