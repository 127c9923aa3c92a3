use super::*;

pub(super) const TWO_INCREMENTS: &str = "
 displacements (vx,vy,vz) for set NALL and time  0.5000000E+00

         1  0.000000E+00 -9.000000E+00  0.000000E+00
         2  1.000000E+00 -2.000000E+00 -2.946744-105

 stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) for set EALL and time  0.5000000E+00

         7   1  1.000000E+00  2.000000E+00  3.000000E+00  4.000000E+00  5.000000E+00  6.000000E+00 OR1

 displacements (vx,vy,vz) for set NALL and time  0.1000000E+01

         1  0.000000E+00 -1.000000E+00           NaN
         2  2.000000E+00 -4.000000E+00  0.000000E+00

 displacements (vx,vy,vz) for set TIP and time  0.1000000E+01

         2  2.000000E+00 -4.000000E+00  0.000000E+00 L

 total force (fx,fy,fz) for set BASE and time  0.1000000E+01

       -1.000000E-12  7.000000E+00  0.000000E+00
";

pub(super) const MODES: &str = "
     B U C K L I N G   F A C T O R   O U T P U T

 MODE NO       BUCKLING
                FACTOR

      1  -0.2500000E+01
      2   0.8000000E+01

                    E I G E N V A L U E    N U M B E R     1

 displacements (vx,vy,vz) for set TIP and time  0.1000000E+01

         2  1.000000E+00  3.000000E-01  0.000000E+00

                    E I G E N V A L U E    N U M B E R     2

 displacements (vx,vy,vz) for set TIP and time  0.1000000E+01

         2  1.000000E+00  6.000000E-01  0.000000E+00
";

#[test]
fn non_breaking_spaces_hide_no_title() {
    let rule = "table = 'displacements', column = 'vy', where = { node = 2, set = 'NALL' }";
    let later = TWO_INCREMENTS.replace("NALL and time  0.1", "NALL and\u{a0}time  0.1");
    for text in [later, TWO_INCREMENTS.replace(' ', "\u{a0}")] {
        assert_eq!(value("job.dat", text, rule), -4.0);
    }
}

fn tip(conditions: &str) -> String {
    format!("table = 'Displacements', column = 'VY', where = {{ node = 2, {conditions} }}")
}

#[test]
fn the_last_increment_is_meant_unless_another_is_named() {
    let last = reading("j.dat", TWO_INCREMENTS, &tip("")).unwrap();
    assert_eq!((last.value, last.resolution), (-4.0, 1e-6));
    assert_eq!(
        last.origin.unwrap(),
        "j.dat:14: 2 2.000000E+00 -4.000000E+00 0.000000E+00"
    );
    assert_eq!(value("j.dat", TWO_INCREMENTS, &tip("time = 0.5")), -2.0);
    assert_eq!(value("j.dat", TWO_INCREMENTS, &tip("set = 'tip'")), -4.0);
    assert_fails(
        "j.dat",
        TWO_INCREMENTS,
        &tip("time = 0.7"),
        "`time = 1, block = 2`",
    );
    let peak = |when| format!("column = 'vy', reduce = 'max-abs', where = {{ {when} }}");
    assert_eq!(value("j.dat", TWO_INCREMENTS, &peak("")), 4.0);
    assert_eq!(value("j.dat", TWO_INCREMENTS, &peak("time = '*'")), 9.0);
}

#[test]
fn an_earlier_increment_never_stands_in() {
    let stress =
        |when| format!("table = 'stresses', column = 'sxy', where = {{ element = 7, {when} }}");
    assert_fails(
        "j.dat",
        TWO_INCREMENTS,
        &stress(""),
        "in its last increment",
    );
    assert_eq!(
        value("j.dat", TWO_INCREMENTS, &stress("pt = 1, time = 0.5")),
        4.0
    );
}

#[test]
fn a_node_in_two_sets_counts_once() {
    assert_eq!(
        value("j.dat", TWO_INCREMENTS, "column = 'vy', reduce = 'sum'"),
        -5.0
    );
    assert_eq!(
        value(
            "j.dat",
            TWO_INCREMENTS,
            "table = 'total force', column = 'fy'"
        ),
        7.0
    );
}

#[test]
fn odd_and_lost_numbers() {
    let rule = "column = 'vz', where = { node = 2, time = 0.5 }";
    assert_eq!(value("j.dat", TWO_INCREMENTS, rule), -2.946744e-105);
    assert_fails(
        "j.dat",
        TWO_INCREMENTS,
        "column = 'vz', reduce = 'max'",
        "`NaN`",
    );
    let cut = &TWO_INCREMENTS[..TWO_INCREMENTS.find("-105").unwrap()];
    assert_fails("j.dat", cut, rule, "cut short");
}

#[test]
fn a_mode_shape_is_not_taken_for_a_displacement() {
    let text = format!("{TWO_INCREMENTS}{MODES}");
    assert_fails("j.dat", &text, &tip(""), "is a mode shape");
    assert_eq!(value("j.dat", &text, &tip("mode = 1")), 0.3);
    assert_eq!(value("j.dat", &text, &tip("block = 2")), -4.0);
    assert_eq!(
        value(
            "j.dat",
            &text,
            "table = 'buckling', where = { mode = 1 }, column = 'factor'"
        ),
        -2.5
    );
}

#[test]
fn a_harmonic_response_has_two_parts() {
    let table = |vy| {
        format!(" displacements (vx,vy,vz) for set A and time 0.5E+01\n 2 0.0E+00 {vy} 0.0E+00\n")
    };
    let banner = "P A R T I C I P A T I O N   F A C T O R S   F O R   F R E Q U E N C Y  5.0\n";
    let text = format!("{banner}{}{}", table("3.0E+00"), table("4.0E+00"));
    assert_fails("j.dat", &text, &tip(""), "add `part` to `where`");
    assert_eq!(value("j.dat", &text, &tip("part = 'real'")), 3.0);
}

#[test]
fn steps_are_named_where_the_file_prints_them() {
    let step = |step| {
        format!(
            "  S T E P  {step}\n\n  INCREMENT  1\n\n temperatures for set A and time 0.{step}E+01\n 2 {step}.0E+00\n"
        )
    };
    let text = step(1) + &step(2);
    assert_eq!(value("j.dat", &text, "column = 'value'"), 2.0);
    assert_eq!(
        value(
            "j.dat",
            &text,
            "column = 'value', where = { step = 1, increment = 1 }"
        ),
        1.0
    );
}
