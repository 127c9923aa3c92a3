use super::*;

pub(super) const RECORDS: &str = r#"File a.s2k was saved
TABLE:  "JOINT DISPLACEMENTS"
   Joint=3   OutputCase="WIND X"   CaseType=LinStatic   U1=1.234   U3=-2.5E-03 _
        R2=0.5
   Joint=3   OutputCase=PUSH   CaseType=NonStatic   StepType=Step   StepNum=1   U1=9
   Joint=3   OutputCase=PUSH   CaseType=NonStatic   StepType=Step   StepNum=2   U1=7

END TABLE DATA
"#;

pub(super) const PRINTED: &str = "SAP2000 v20

Table:  Joint Displacements, Part 1 of 2

       Joint  OutputCase    CaseType    StepType     StepNum          U1          U3
                                                    Unitless           m           m

           3      WIND X   LinStatic                               1.234  -2.500E-03
           3        PUSH   NonStatic        Step    1.000000       9.000       0.000
           3        PUSH   NonStatic        Step    2.000000       7.000       0.000

Table:  Joint Displacements, Part 2 of 2

       Joint  OutputCase          R2
                             Radians

           3      WIND X       0.500
";

fn joint(column: &str, conditions: &str) -> String {
    format!(
        "table = 'Joint Displacements', column = '{column}', where = {{ Joint = 3, {conditions} }}"
    )
}

#[test]
fn both_layouts_read_alike_with_either_decimal_mark() {
    for text in [RECORDS, PRINTED] {
        for text in [
            text.to_owned(),
            text.replace('.', ",").replace('\n', "\r\n"),
        ] {
            for (column, expected) in [("U1", 1.234), ("U3", -0.0025), ("R2", 0.5)] {
                assert_eq!(
                    value("r.txt", &text, &joint(column, "OutputCase = 'wind x'")),
                    expected
                );
            }
            assert_fails(
                "r.txt",
                &text,
                &joint("U1", ""),
                "add `OutputCase` to `where`",
            );
        }
    }
}

#[test]
fn the_last_step_of_a_case_is_meant_unless_another_is_named() {
    for text in [RECORDS, PRINTED] {
        assert_eq!(
            value("r.txt", text, &joint("U1", "OutputCase = 'PUSH'")),
            7.0
        );
        assert_eq!(value("r.txt", text, &joint("U1", "StepNum = 1")), 9.0);
        assert_eq!(
            value(
                "r.txt",
                text,
                &(joint("U1", "StepNum = '*'") + ", reduce = 'max'")
            ),
            9.0
        );
    }
}

#[test]
fn a_record_without_the_key_or_cut_short_is_no_number() {
    assert_fails(
        "r.s2k",
        RECORDS,
        &joint("R2", "OutputCase = 'PUSH'"),
        "the value is empty",
    );
    for lost in ["        R2", "E-03"] {
        let cut = &RECORDS[..RECORDS.find(lost).unwrap()];
        assert_fails("r.s2k", cut, &joint("U3", ""), "cut short");
    }
}
