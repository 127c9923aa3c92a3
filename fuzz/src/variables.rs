//! A study's distributions and correlations, and the messages about them.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let study =
        format!("analysis = {{ method = \"monte-carlo\", samples = 4 }}\n[variables]\n{text}");
    let _ = pfail::analyse(&study, |x| x[0]);
});
