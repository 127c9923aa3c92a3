//! A formula, reached as a conditional variable's mean.
#![no_main]

libfuzzer_sys::fuzz_target!(|formula: &str| {
    let study = format!(
        "[variables]\nk = 2\nx = {{ dist = \"normal\", mean = 1, std = 1 }}\n\
         y = {{ dist = \"normal\", mean = {}, std = 1 }}\n\
         [analysis]\nmethod = \"monte-carlo\"\nsamples = 2",
        toml::Value::from(formula)
    );
    let _ = pfail::analyse(&study, |x| x[1]);
});
