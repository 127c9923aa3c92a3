//! Abaqus's reports, ANSYS's listings and LS-DYNA's files.

use super::*;

fn report(step: &str, frame: &str, tables: &str) -> String {
    format!(
        "****\nField Output Report, written today\n\n   Step: {step}\n   Frame: {frame}\n\nLoc 1 : Nodal values\n{tables}"
    )
}

fn nodes(part: &str, tip: f64) -> String {
    format!(
        "
Field Output reported at nodes for part: {part}

      Node Label            U.U1            U.U2
                          @Loc 1          @Loc 1
-------------------------------------------------
               1          3.E-03          4.E-03
               2              0.{tip:16}

  Minimum                     0.{tip:16}
         At Node               2               2

           Total          3.E-03            -99.

"
    )
}

pub(super) fn field_report() -> String {
    report(
        "Load",
        "Increment      1: Step Time =   0.5000",
        &nodes("ARM-1", -9.5),
    ) + &report(
        "Push",
        "Increment      4: Step Time =    1.000",
        &(nodes("ARM-1", -2.5) + &nodes("POST-1", -0.5)),
    )
}

#[test]
fn a_field_report_has_frames_and_instances_but_no_footers() {
    let read = |rule| value("u.rpt", field_report(), rule);
    assert_eq!(read("column = 'U.U2', reduce = 'min'"), -2.5);
    assert_eq!(
        read("column = 'U2', where = { node = 2, instance = 'post-1' }"),
        -0.5
    );
    assert_eq!(
        read("column = 'U2', where = { 'Node Label' = 2, step = 'Load' }"),
        -9.5
    );
    assert_eq!(
        read("column = 'U2', where = { node = 2 }, reduce = 'min'"),
        -9.5
    );
    assert_eq!(
        read("column = 'magnitude', where = { node = 1, time = 0.5 }"),
        5e-3
    );
    assert_fails(
        "u.rpt",
        &field_report(),
        "column = 'U2', where = { node = 2 }",
        "add `instance`",
    );
    let text = field_report();
    let cut = &text[..text.rfind("-0.5\n\n  Min").unwrap() + 2];
    assert_fails("u.rpt", cut, "column = 'U2', reduce = 'min'", "cut short");
}

#[test]
fn the_top_and_bottom_of_a_shell_are_rows() {
    let text = report(
        "A",
        "Increment 1: Step Time = 1.0",
        "
Field Output reported at integration points for part: P

  Element    Int    S.S11    S.S11    S.S22    S.S22    S.S12    S.S12
    Label     Pt   @Loc 1   @Loc 2   @Loc 1   @Loc 2   @Loc 1   @Loc 2
----------------------------------------------------------------------
        5      1       2.      -7.       0.       0.       0.       0.

",
    );
    assert_eq!(
        value("s.rpt", &text, "column = 'mises', reduce = 'max'"),
        7.0
    );
    assert_eq!(
        value(
            "s.rpt",
            &text,
            "column = 'S11', where = { element = 5, pt = 1, loc = 1 }"
        ),
        2.0
    );
    assert_eq!(value("s.rpt", &text, "column = 4"), -7.0);
}

pub(super) const XY: &str = "
                                      Reaction of the
                  X           sag          base

                0.             0.           -0.
              500.E-03         1.5        NoValue
              750.E-03       NoValue         6.5
                1.             2.5           4.25


";

#[test]
fn an_xy_report_has_a_column_for_each_curve() {
    assert_eq!(
        value("xy.rpt", XY, "column = 'sag', where = { X = 0.5 }"),
        1.5
    );
    assert_eq!(value("xy.rpt", XY, "column = 'base', reduce = 'peak'"), 6.5);
    assert_eq!(value("xy.rpt", XY, "column = 3, reduce = 'last'"), 4.25);
    assert_fails(
        "xy.rpt",
        XY,
        "column = 'sag', reduce = 'peak'",
        "has not peaked",
    );
}

fn page(title: &str, step: u32, body: &str) -> String {
    format!(
        "1
 *** ANSYS - ENGINEERING ANALYSIS SYSTEM  RELEASE 99 ***
 00000000  VERSION=LINUX x64     10:00:00  JAN 01, 2020 CP=      0.500

  ***** POST1 {title} LISTING *****

  LOAD STEP=     {step}  SUBSTEP=     3
   TIME=    {step}.0000      LOAD CASE=   0

{body}"
    )
}

pub(super) fn listing() -> String {
    let motion = "NODAL DEGREE OF FREEDOM";
    let footer =
        "\n MAXIMUM ABSOLUTE VALUES\n NODE        901         901\n VALUE   0.10000E-001 0.90000\n";
    [
        page(
            motion,
            1,
            &format!("    NODE       UX           UY\n     901  0.10000E-001-0.90000\n{footer}"),
        ),
        page(
            motion,
            2,
            "    NODE       UX           UY\n     901  0.30000E-001-0.40000E-001\n",
        ),
        page(
            motion,
            2,
            &format!(
                "    NODE       UX           UY\n     902   0.0000     -0.20000E-001\n{footer}"
            ),
        ),
        page(
            "TOTAL REACTION SOLUTION",
            2,
            "    NODE       FX           FY
       1  -30.000       40.000
       2                 2.500

 TOTAL VALUES
 VALUE    -30.000       42.500
",
        ),
    ]
    .concat()
}

#[test]
fn a_listing_goes_on_over_pages_and_ends_at_its_footer() {
    let read = |rule| value("file.out", listing(), rule);
    assert_eq!(read("column = 'UY', reduce = 'max-abs'"), 0.04);
    assert_eq!(read("column = 'UY', reduce = 'sum'"), -0.06);
    assert_eq!(
        read("column = 'UY', where = { NODE = 901, step = 1 }"),
        -0.9
    );
    assert_eq!(read("column = 'U.magnitude', where = { node = 901 }"), 0.05);
    assert_eq!(read("column = 'FY', reduce = 'sum'"), 42.5);
    assert_eq!(read("column = 'FX', reduce = 'max'"), -30.0);
    assert_eq!(read("column = 'F.magnitude', reduce = 'min'"), 2.5);
    let nodes = listing() + "\n NODE  X  UY\n  901  1.0  7.0\n";
    assert_eq!(
        value("file.out", nodes, "column = 'UY', reduce = 'max'"),
        -0.02
    );
    let own = listing() + "\n bar force\n 1 7.5\n";
    assert_eq!(value("file.out", own, "column = 'force'"), 7.5);
}

#[test]
fn a_listing_without_its_end_is_not_reduced() {
    let text = listing();
    for end in ["       2  ", "2.500\n\n TOTAL", "00\n\n TOTAL"] {
        let cut = &text[..text.rfind(end).unwrap()];
        assert_fails(
            "file.out",
            cut,
            "column = 'FY', reduce = 'sum'",
            "cut short",
        );
    }
}

#[test]
fn stresses_by_element_have_two_keys() {
    let element = |number, stress| {
        format!(
            "  ELEMENT=       {number}        PLANE182\n    NODE    SX     SY     SXY\n       4  {stress}.0000  0.0000  0.0000\n\n"
        )
    };
    let text = page(
        "ELEMENT NODAL STRESS",
        1,
        &(element(1, 5) + &element(2, -8)),
    );
    assert_eq!(
        value(
            "s.lis",
            &text,
            "column = 'SX', where = { element = 1, node = 4 }"
        ),
        5.0
    );
    assert_eq!(
        value("s.lis", &text, "column = 'mises', reduce = 'max'"),
        8.0
    );
}

#[test]
fn an_element_table_has_no_moment() {
    let text =
        " ***** POST1 ELEMENT TABLE LISTING *****\n\n    STAT     CURRENT\n    ELEM     AXIAL
       1   12.500\n       2  -30.000\n\n MINIMUM VALUES\n ELEM          2\n VALUE   -30.000\n";
    assert_eq!(
        value("e.lis", text, "where = { ELEM = 1 }, column = 'AXIAL'"),
        12.5
    );
    assert_eq!(
        value("e.lis", text, "column = 'AXIAL', reduce = 'sum'"),
        -17.5
    );
}

pub(super) fn nodout() -> String {
    let state = |(cycle, sway): (u32, &str)| {
        let title = format!(
            "\n n o d a l   p r i n t   o u t   f o r   t i m e  s t e p  {cycle}00      ( at time {cycle}.0000000E-02 )\n\n"
        );
        format!(
            "{title} nodal point  x-disp     y-disp      x-vel       y-vel
        5{sway}-4.00000E-02 1.00000E+00 1.00000E+00
        6 1.00000E-02 0.00000E+00 1.00000E+00 1.00000E+00
{title} nodal point  x-rot      x-rot vel
        5 1.00000E-03-2.00000E-03
        6 0.00000E+00 0.00000E+00
"
        )
    };
    [(1, "-7.00000E-02"), (2, " 3.00000E-02")]
        .map(state)
        .concat()
}

pub(super) fn glstat() -> String {
    let state = |(time, energy)| {
        format!(
            "
 dt of cycle  {time} is controlled by shell  7 of part  1

 time...........................   {time}.00000E-01
 internal energy................   {energy}.00000E+00
 stonewall energy...............   2.00000E+00 wall#  1
 energy ratio w/o eroded energy.   1.00000E+00
"
        )
    };
    [(1, 8), (2, 6)].map(state).concat()
}

#[test]
fn ls_dyna_gives_the_last_time_or_the_extreme_of_all() {
    let read = |rule| value("nodout", nodout(), rule);
    assert_eq!(read("where = { node = 5 }, column = 'x-disp'"), 0.03);
    assert_eq!(
        read("where = { node = 5, time = 0.01 }, column = 'x-rot vel'"),
        -2e-3
    );
    assert_eq!(read("column = 'x-disp', reduce = 'max-abs'"), 0.07);
    assert_eq!(read("column = 'x-disp', reduce = 'sum'"), 0.04);
    assert_eq!(
        read("where = { 'nodal point' = 5 }, column = 'disp.magnitude'"),
        0.05
    );
    let read = |rule| value("glstat", glstat(), rule);
    assert_eq!(read("column = 'internal energy'"), 6.0);
    assert_eq!(read("column = 'internal energy', reduce = 'max'"), 8.0);
    assert_eq!(
        read("column = 'internal energy', where = { time = 0.1 }"),
        8.0
    );
    assert_eq!(read("column = 'stonewall energy wall# 1'"), 2.0);
    let unended = value("o", glstat().trim_end(), "column = 'internal energy'");
    assert_eq!(unended, 6.0);
    for (text, rule) in [
        (nodout(), "column = 'x-rot', reduce = 'max'"),
        (glstat(), "column = 'internal energy'"),
    ] {
        for lost in [3, text.lines().last().unwrap().len() + 1] {
            assert_fails("o", &text[..text.len() - lost], rule, "cut short");
        }
    }
}
