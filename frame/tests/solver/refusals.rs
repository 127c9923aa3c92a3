use super::*;

#[track_caller]
fn assert_refused(model: &str, expected: &str) {
    let message = pfail_frame::solve(model).unwrap_err();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn a_bad_value_is_named_with_its_line() {
    for (good, bad, expected) in [
        ("Area=2", "Area=-2", "line 9: Area must be above zero"),
        ("Area=2", "Area={{A}}", "`{{A}}` is not a number"),
        ("E1=200", "E1=NaN", "line 11: E1"),
        ("E1=200", "E1=1e308", "overflows"),
        ("I33=3", "", "`I33` is missing"),
        ("=General", "=Pipe", "cannot model Shape=Pipe"),
        ("XorR=5 Y=0", "XorR=5 Y=1", "outside the X-Z plane"),
        ("XorR=5", "XorR=0", "has no length"),
        ("Joint=2 XorR", "Joint=1 XorR", "defined twice"),
        ("JointJ=2", "JointJ=9", "JointJ=9 is not defined"),
        ("R2=Yes", "R2=Ja", "must be Yes or No"),
        ("F3=1", "F2=1", "out of the X-Z plane"),
        ("F3=1", "FZ=1", "unknown key `FZ`"),
        ("F3=1", "F3 = 1", "expected fields"),
        (
            "TABLE: \"JOINT LOADS",
            "TABEL: \"JOINT LOADS",
            "expected fields",
        ),
        ("END TABLE DATA", "", "cut short"),
        ("DATA", "DATA\nJoint=2 LoadPat=P F1=1", "records after"),
    ] {
        assert_refused(&cantilever("F3=1").replace(good, bad), expected);
    }
    assert_refused("*NODE\n1, 0, 0\n", "no SAP2000 text model");
}

#[test]
fn what_would_change_the_answer_is_never_skipped() {
    for (table, record, expected) in [
        (
            "CONNECTIVITY - AREA",
            "Area=1",
            "table \"CONNECTIVITY - AREA\"",
        ),
        ("FRAME LOADS - TEMPERATURE", "Frame=1", "TEMPERATURE"),
        (
            "LOAD CASE DEFINITIONS",
            "Case=A Type=NonStatic",
            "Type=NonStatic",
        ),
        (
            "LOAD CASE DEFINITIONS",
            "Case=A Type=LinStatic",
            "has no record",
        ),
        ("LOAD CASE DEFINITIONS", "Case=A RunCase=No", "set to run"),
        (
            "COMBINATION DEFINITIONS",
            "ComboName=A ComboType=Envelope",
            "Envelope",
        ),
        (
            "FRAME RELEASE ASSIGNMENTS 1 - GENERAL",
            "Frame=1 PI=Yes",
            "PI=Yes",
        ),
        (
            "FRAME LOCAL AXES ASSIGNMENTS 1 - TYPICAL",
            "Frame=1 Angle=90",
            "90 degrees",
        ),
        ("FRAME LOADS - POINT", "Frame=1 LoadPat=P Dir=Y", "Dir=Y"),
        (
            "FRAME LOADS - POINT",
            "Frame=1 LoadPat=P Dir=Z RelDist=2 Force=1",
            "outside frame",
        ),
        (
            "JOINT COORDINATES",
            "Joint=3 XorR=2 Z=0",
            "frame 1 at joint 3",
        ),
    ] {
        assert_refused(&beam([FIXED, FREE], &[(table, record)]), expected);
    }
}

#[test]
fn a_mechanism_is_refused_at_any_slope_and_slenderness() {
    for inertia in ["3", "1e-4", "1e-9", "1e5"] {
        for height in 0..40 {
            let model = cantilever("F3=1")
                .replace(FIXED, PINNED)
                .replace("I33=3", &format!("I33={inertia}"))
                .replace(
                    "XorR=5 Y=0 Z=0",
                    &format!("XorR=5 Y=0 Z={}", 0.37 * f64::from(height)),
                );
            assert_refused(&model, "unstable");
        }
    }
    let on_a_pin = beam(
        [PINNED; 2],
        &[
            ("FRAME RELEASE ASSIGNMENTS 1 - GENERAL", "Frame=1 M3J=Yes"),
            ("JOINT LOADS - FORCE", "Joint=2 LoadPat=P M2=1"),
        ],
    );
    assert_refused(&on_a_pin, "resists R2 at joint 2");
}

#[test]
fn no_lost_character_causes_a_panic_or_a_value_that_is_not_finite() {
    let model = cantilever("F1=6 F3=-7");
    for at in 0..model.len() {
        let damaged = format!("{}{}", &model[..at], &model[at + 1..]);
        let results = pfail_frame::solve(&damaged).unwrap_or_default();
        assert!(
            !results.contains("NaN") && !results.contains("inf"),
            "{damaged}"
        );
    }
}
