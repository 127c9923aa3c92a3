use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::text::Number;

const DECK: Dialect = Dialect {
    longest: Some(20),
    decimal_comma: false,
};

fn fill_bytes(bytes: &[u8], dialect: Dialect, x: f64) -> Result<Vec<u8>, String> {
    let mut fields = Fields::new(&["x".into(), "σ".into()]);
    let template = Template::parse(bytes, dialect, &mut fields).map_err(|it| it.message)?;
    let texts = fields.spell(&[x, x]).map_err(|it| it.message)?;
    let mut filled = Vec::new();
    template.fill(bytes, &texts, &mut filled).unwrap();
    Ok(filled)
}

fn fill_in(text: &str, dialect: Dialect, x: f64) -> Result<String, String> {
    fill_bytes(text.as_bytes(), dialect, x).map(|bytes| String::from_utf8(bytes).unwrap())
}

fn fill(text: &str, x: f64) -> Result<String, String> {
    fill_in(text, Dialect::default(), x)
}

#[test]
fn formats_spell_as_documented() {
    for (template, x, expected) in [
        ("{{x}}", 210.0, "210.0"),
        ("{{ σ }}", 1e-7, "1.0e-7"),
        ("{{x:.6e}}", 1e7, "1.000000e+07"),
        ("{{x:12.3E}}", -1.5e-120, " -1.500E-120"),
        ("{{x:<8.2f}}|", 2.5, "2.50    |"),
        ("{{x:.3g}} {{x:.8g}}", 12345.678, "1.23e+04 12345.678"),
        ("{{x:4d}}", 11.7, "  12"),
        ("{{x:8}}", 210.0, "   210.0"),
        ("{{x:8}}", 0.123456789, ".1234568"),
        ("{{x:8}}", 2.123456e11, "21235.e7"),
        ("{{x:8}}", 2.1e11, "  2.1e11"),
        ("{{x:8}}", 9999999.7, "    1.e7"),
        ("{{x:8n}}", -2.123456e-9, "-2.123-9"),
    ] {
        assert_eq!(fill(template, x).unwrap(), expected, "{template}");
    }
}

#[test]
fn braces_of_other_languages_stay() {
    let text = r#"int a[2][2] = {{1,2},{x,4}}; {{x, 1}} {{"x": 1}} {{ }} {{"#;
    assert_eq!(fill(text, 1.0).unwrap(), text);
    assert_eq!(fill("{{{x}}} {{'{{'}}x}}", 1.5).unwrap(), "{1.5} {{x}}");
}

#[test]
fn slips_are_refused() {
    for (template, words) in [
        ("{{X}}", "did you mean `x`?"),
        ("{{2*x}}", "[define]"),
        ("{{max(x, 1)}}", "[define]"),
        ("{{x}\n", "one name between"),
        ("{{x:.6q}}", "not a format"),
        ("{{x:8.6e}}", "does not fit in 8 columns"),
    ] {
        let message = fill(template, 1.0).unwrap_err();
        assert!(message.contains(words), "{template}: {message}");
    }
    assert!(fill("{{x:6.2f}}", 1e4).unwrap_err().contains("6 columns"));
}

#[test]
fn no_number_in_a_deck_is_longer_than_calculix_reads() {
    let x = 1.2345678901234568e-5;
    assert_eq!(fill_in("{{x}}", DECK, -x).unwrap(), "-1.23456789012346e-5");
    assert_eq!(fill_in("-{{x}}", DECK, x).unwrap(), "-1.23456789012346e-5");
    assert!(fill_in("{{x:.15e}}", DECK, 1e7).unwrap_err().contains("20"));
}

#[test]
fn every_encoding_keeps_its_bytes() {
    let comma = Dialect {
        decimal_comma: true,
        ..Dialect::default()
    };
    let filled = fill_bytes(b"Tr\xe4ger.\r\n\x83{{{x}}\r\n", comma, 2.5).unwrap();
    assert_eq!(filled, b"Tr\xe4ger.\r\n\x83{2,5\r\n");
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| {
            text.chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect()
        },
    ];
    for encode in encodings {
        for mark in ["\u{feff}", ""] {
            // The two ideographs hold the bytes of braces.
            let template = encode(&format!("{mark}area \u{7b00}\u{7b7b} = {{{{σ}}}}\r\n"));
            let expected = encode(&format!("{mark}area \u{7b00}\u{7b7b} = 2.5\r\n"));
            let filled = fill_bytes(&template, Dialect::default(), 2.5);
            assert_eq!(filled.unwrap(), expected);
            assert_eq!(placeholder_names(&template), ["σ"]);
        }
    }
}

#[test]
fn a_coarse_field_tells_its_resolution() {
    let mut fields = Fields::new(&["x".into()]);
    Template::parse(b"{{x:8}} {{x}} {{x:.2e}} {{x:8}}", DECK, &mut fields).unwrap();
    let written = fields.as_written(&[123.456789]);
    let written: Vec<_> = written.iter().map(|it| (it.value, it.resolution)).collect();
    assert_eq!(written, [(123.4568, 1e-4), (123.456789, 0.0), (123.0, 1.0)]);
}

fn any_number() -> impl Strategy<Value = f64> {
    let ordinary = (-10.0..10.0, -12..12).prop_map(|(m, e): (f64, i32)| m * 10f64.powi(e));
    prop_oneof![prop::num::f64::NORMAL, prop::num::f64::ZERO, ordinary]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_plain_placeholder_reads_back_exactly(x in any_number()) {
        let text = fill("{{x}}", x).unwrap();
        prop_assert!(text.contains('.'));
        prop_assert_eq!(text.parse::<f64>().unwrap().to_bits(), x.to_bits());
    }

    #[test]
    fn a_width_is_filled_as_closely_as_it_can_be(
        x in any_number(), width in 8..26usize, letter in "n?"
    ) {
        prop_assume!(x.abs() < 1e308);
        let format: Format = format!("{width}{letter}").parse().unwrap();
        let spelt = format.spell(x).unwrap();
        prop_assert_eq!(spelt.text.len(), width);
        prop_assert!(spelt.text.contains('.'));
        prop_assert_eq!(Number::parse(&spelt.text).unwrap().value, spelt.value);
        let error = (spelt.value - x).abs();
        prop_assert!(error <= 0.5 * spelt.resolution + x.abs() * f64::EPSILON);
        for digits in 1..width {
            for rival in [format!("{x:.digits$e}"), format!("{x:.digits$}")] {
                let rivals_error = (rival.parse::<f64>().unwrap() - x).abs();
                let is_fair = letter.is_empty() || !rival.contains('e');
                prop_assert!(rival.len() > width || !is_fair || error <= rivals_error, "{}", rival);
            }
        }
    }

    #[test]
    fn no_bytes_cause_a_panic(
        pieces in prop::collection::vec(prop::sample::select(vec![
            &b"{{"[..], b"}}", b"{", b"x", b":", b"8", b".", b"e", b"'", b"\0", b"\n", b"\xff\xfe",
            b"{\0{\0", b"}\0}\0", b"x\0", b"\xcf\x83", b"-",
        ]), 0..24)
    ) {
        let bytes = pieces.concat();
        if let Err(mistake) = Template::parse(&bytes, DECK, &mut Fields::new(&["x".into()])) {
            let shown = excerpt("t".as_ref(), &bytes, mistake.span);
            prop_assert!(shown.text.get(shown.span).is_some());
        }
        let _ = fill_bytes(&bytes, DECK, -1.5);
    }
}
