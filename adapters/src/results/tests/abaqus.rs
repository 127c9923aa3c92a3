use super::*;

pub(super) fn increment(step: u32, increment: u32) -> String {
    format!(
        "
                        S T E P       {step}     S T A T I C   A N A L Y S I S

                                INCREMENT     {increment} SUMMARY

 STEP TIME COMPLETED       0.{increment}00    ,  TOTAL TIME COMPLETED        {step}.{increment}0

   THE FOLLOWING TABLE IS PRINTED AT THE INTEGRATION POINTS FOR ELEMENT TYPE S4R AND ELEMENT SET
   DECK

    ELEMENT  PT SEC FOOT-   S11         S22
                 PT NOTE

           8   1   1  OR   -20.00     -3.0000E-01
           8   1   5  OR    25.00       NaN

   THE FOLLOWING TABLE IS PRINTED FOR ALL NODES

       NODE FOOT-   U1          U2          UR3
            NOTE

          2      -{step}.{increment}00      -7.000      1.0000E-03
          3      -1.000                  2.0000E-03

 MAXIMUM          0.000       0.000      2.0000E-03
 AT NODE                 1           1           3

 MINIMUM         -{step}.{increment}00      -7.000       0.000
 AT NODE                 2           2           1

   THE FOLLOWING TABLE IS PRINTED FOR NODES BELONGING TO NODE SET BASE

       NODE FOOT-   RF1
            NOTE

          4       6.000

   THE FOLLOWING TABLE IS PRINTED FOR NODES BELONGING TO NODE SET BASE

       NODE FOOT-   CF1
            NOTE

     ALL VALUES IN THIS TABLE ARE ZERO
1
"
    )
}

fn job() -> String {
    [increment(1, 1), increment(1, 2), increment(2, 1)].concat()
}

fn node(column: &str, conditions: &str) -> String {
    format!("table = 'node', column = '{column}', where = {{ {conditions} }}")
}

#[test]
fn steps_and_increments_default_to_the_last() {
    for (when, expected) in [
        ("", -2.1),
        ("step = 1", -1.2),
        ("step = 1, increment = 1", -1.1),
        ("time = 1.2", -1.2),
    ] {
        assert_eq!(
            value("j.dat", job(), &node("U1", &format!("node = 2, {when}"))),
            expected
        );
    }
    assert_fails(
        "j.dat",
        &job(),
        &node("U1", "node = 2, step = 3"),
        "no such table at step = 3",
    );
}

#[test]
fn a_last_increment_without_tables_is_not_answered_from_an_earlier_one() {
    let last = increment(3, 1);
    let text = job() + &last[..last.find("THE FOLLOWING").unwrap()];
    assert_fails(
        "j.dat",
        &text,
        &node("U1", "node = 2"),
        "last increment (step = 3",
    );
    assert_eq!(
        value("j.dat", &text, &node("U1", "node = 2, step = 2")),
        -2.1
    );
}

#[test]
fn footnotes_blanks_and_footers_do_not_shift_values() {
    let stress =
        "table = 'element', column = 'S11', where = { element = 8, sec = 5, set = 'deck' }";
    assert_eq!(value("j.dat", job(), stress), 25.0);
    assert_eq!(value("j.dat", job(), &node("UR3", "node = 3")), 0.002);
    assert_fails(
        "j.dat",
        &job(),
        &node("U2", "node = 3"),
        "the value is empty",
    );
    assert_eq!(value("j.dat", job(), "column = 'U1', reduce = 'sum'"), -3.1);
    assert_fails("j.dat", &job(), "column = 'S22', reduce = 'min'", "`NaN`");
}

#[test]
fn an_absent_row_is_zero_only_where_the_file_shows_that_it_exists() {
    for (column, conditions) in [
        ("U1", "node = 1"),
        ("U1", "node = 4"),
        ("CF1", "node = 4"),
        ("CF1", "node = 9, set = 'BASE'"),
    ] {
        assert_eq!(
            value("j.dat", job(), &node(column, conditions)),
            0.0,
            "{column} {conditions}"
        );
    }
    for (column, conditions) in [
        ("U1", "node = 99"),
        ("RF1", "node = 2"),
        ("CF1", "node = 2"),
    ] {
        assert_fails(
            "j.dat",
            &job(),
            &node(column, conditions),
            "leaves out rows that are all zero",
        );
    }
    assert_eq!(value("j.dat", job(), "column = 'U1', reduce = 'max'"), 0.0);
    assert_eq!(value("j.dat", job(), "column = 'CF1', reduce = 'sum'"), 0.0);
}

#[test]
fn frequencies_and_buckling_factors() {
    let text = "
                        S T E P       1     C A L C U L A T I O N   O F   E I G E N V A L U E S
                              E I G E N V A L U E    O U T P U T

 MODE NO      EIGENVALUE              FREQUENCY         GENERALIZED MASS   COMPOSITE MODAL DAMPING
                             (RAD/TIME)   (CYCLES/TIME)

       1       39.478         6.2832         1.0000         2.0000         0.0000
       2*      157.91         12.566         2.0000         2.0000         0.0000

                        S T E P       2     C A L C U L A T I O N   O F   E I G E N V A L U E S
                              E I G E N V A L U E    O U T P U T

 BUCKLING LOAD ESTIMATE = (\"DEAD\" LOADS) + EIGENVALUE * (\"LIVE\" LOADS).

 MODE NO      EIGENVALUE

       1      -3.5000
";
    let mode = |column, conditions| {
        format!("table = 'eigenvalue', column = '{column}', where = {{ {conditions} }}")
    };
    assert_eq!(value("j.dat", text, &mode("frequency", "mode = 2")), 2.0);
    assert_eq!(value("j.dat", text, &mode("eigenvalue", "mode = 1")), -3.5);
    assert_eq!(
        value("j.dat", text, &mode("eigenvalue", "mode = 1, step = 1")),
        39.478
    );
    assert_eq!(
        value("j.dat", text, "table = 'buckling', column = 'factor'"),
        -3.5
    );
}
