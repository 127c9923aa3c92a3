use super::*;

fn page(subcase: u32, body: &str) -> String {
    format!(
        "1    BRACKET{:>70}\n0{:>100} {subcase}\n{body}\n",
        "PAGE 1", "SUBCASE"
    )
}

fn points(title: &str, rows: &[(u32, f64)]) -> String {
    let row = |(point, t3): &(u32, f64)| {
        format!(
            "{point:14}      G      0.0            0.0         {t3:9.6}E+00   0.0   0.0   0.0\n"
        )
    };
    format!(
        "      {title}\n\n      POINT ID.   TYPE     T1     T2     T3     R1     R2     R3\n{}",
        String::from_iter(rows.iter().map(row))
    )
}

const MOTION: &str = "D I S P L A C E M E N T   V E C T O R";
const END: &str = "1                 * * * END OF JOB * * *\n";

pub(super) fn printout() -> String {
    let solid = "     S T R E S S E S   I N   H E X A H E D R O N   S O L I D   E L E M E N T S   ( H E X A )
  ELEMENT-ID    GRID-ID        NORMAL       SHEAR      PRINCIPAL     PRESSURE       VON MISES";
    let corner = |grid: &str| {
        format!("
0  {grid:>20}  X   3.000000E+00  XY   1.000000E+00   A   4.000000E+00  LX 0.07-0.12-0.99  -1.000000E+00    5.196152E+00
                         Y   0.0           YZ   2.000000E+00   B  -2.000000E+00  LY-0.07 0.99-0.12
                         Z   0.0           ZX   1.000000E+00   C   1.000000E+00  LZ 1.00 0.00 0.00")
    };
    [
        "0     N A S T R A N    E X E C U T I V E    C O N T R O L    E C H O\n".into(),
        page(1, &points(MOTION, &[(7, 1.0)])),
        page(1, &points(MOTION, &[(8, -3.5)])),
        page(2, &points(MOTION, &[(7, 2.0), (8, 0.5)])),
        page(1, "     S T R E S S E S   I N   R O D   E L E M E N T S      ( C R O D )
       ELEMENT       AXIAL       SAFETY      TORSIONAL     SAFETY
            14    2.000000E+04   5.0E-01   -1.500000E+01                15   -3.000000E+04   0.0"),
        page(1, "     S T R E S S E S   I N   Q U A D R I L A T E R A L   E L E M E N T S   ( Q U A D 4 )   OPTION = BILIN
      ID      GRID-ID   DISTANCE   NORMAL-X   NORMAL-Y   SHEAR-XY   ANGLE   MAJOR   MINOR   VON MISES
0         6    CEN/4  -1.250000E-01   1.000000E+00   0.0   0.0   0.0   1.000000E+00   0.0   1.000000E+00
                       1.250000E-01   2.000000E+00   0.0   0.0   0.0   2.000000E+00   0.0   2.000000E+00
                   4  -1.250000E-01   3.000000E+00   0.0   0.0   0.0   3.000000E+00   0.0   3.000000E+00
                       1.250000E-01   4.000000E+00   0.0   0.0   0.0   4.000000E+00   0.0   4.000000E+00"),
        page(1, &format!("{solid}\n0         1           0GRID CS  8 GP{}", corner("CENTER"))),
        page(1, &format!("{solid}{}", corner("2"))),
        page(1, "     S T R E S S E S   I N   L A Y E R E D   C O M P O S I T E   E L E M E N T S   ( Q U A D 4 )
     ID      ID    NORMAL-1     NORMAL-2     SHEAR-12     SHEAR XZ-MAT  SHEAR YZ-MAT  ANGLE    MAJOR        MINOR        SHEAR
0      20    2   3.00000E+04  5.00000E+03  0.0   0.0   0.0    0.00  3.00000E+04  5.00000E+03  1.25000E+04"),
        page(1, "     F O R C E S   I N   S C A L A R   S P R I N G S        ( C E L A S 2 )
      ELEMENT         FORCE            ELEMENT         FORCE
          30      1.000000E+00             31     -2.000000E+00"),
        END.into(),
    ]
    .concat()
}

#[test]
fn subcases_are_named_or_enveloped() {
    let read = |rule| value("job.f06", printout(), rule);
    assert_eq!(
        read("table = 'displacement', where = { point = 8, subcase = 1 }, column = 'T3'"),
        -3.5
    );
    assert_eq!(
        read("where = { subcase = 2 }, column = 'T3', reduce = 'sum'"),
        2.5
    );
    assert_eq!(read("column = 'magnitude', reduce = 'max'"), 3.5);
    assert_fails(
        "job.f06",
        &printout(),
        "where = { ID = 8 }, column = 'T3'",
        "add `subcase`",
    );
    assert_fails(
        "job.f06",
        &printout(),
        "column = 'T3', reduce = 'sum'",
        "several subcases",
    );
}

#[test]
fn elements_share_lines_and_span_them() {
    let read = |rule| value("job.f06", printout(), rule);
    assert_eq!(read("where = { element = 15 }, column = 'axial'"), -3e4);
    assert_eq!(
        read("where = { element = 14 }, column = 'torsional'"),
        -15.0
    );
    assert_eq!(
        read("where = { element = 6, grid = 4, fiber = 1 }, column = 'normal-x'"),
        3.0
    );
    assert_eq!(
        read("where = { element = 6, grid = 'center', fiber = 2 }, column = 'mises'"),
        2.0
    );
    assert!((read("where = { element = 1, grid = 2 }, column = 'tresca'") - 6.0).abs() < 1e-9);
    assert_eq!(
        read("where = { element = 20, ply = 2 }, column = 'normal-2'"),
        5e3
    );
    assert_eq!(read("where = { element = 31 }, column = 'value'"), -2.0);
    let all = reading(
        "job.f06",
        printout(),
        "table = 'stress', column = 'mises', reduce = 'max'",
    )
    .unwrap();
    assert_eq!(all.value, 5.196152);
    assert!(all.doubt().unwrap().contains("left out: `ROD`"));
}

#[test]
fn times_and_modes_are_moments() {
    let at = |time, t3| {
        page(
            1,
            &format!(
                "      TIME =  {time}.000000E-01\n{}",
                points(MOTION, &[(7, t3)])
            ),
        )
    };
    let by_time = [at(1, 5.0), at(2, 3.0), END.into()].concat();
    let by_point = page(
        1,
        &format!(
            "      POINT-ID =         7\n      {MOTION}\n       TIME       TYPE     T1
   1.000000E-01     G      0.0   0.0   5.000000E+00   0.0   0.0   0.0
   2.000000E-01     G      0.0   0.0   3.000000E+00   0.0   0.0   0.0"
        ),
    ) + END;
    for text in [by_time, by_point] {
        assert_eq!(
            value("j.f06", &text, "where = { point = 7 }, column = 'T3'"),
            3.0
        );
        assert_eq!(
            value("j.f06", &text, "where = { time = 0.1 }, column = 'T3'"),
            5.0
        );
        assert_eq!(value("j.f06", &text, "column = 'T3', reduce = 'peak'"), 5.0);
    }
    let shape = |mode| {
        let title = format!(
            "CYCLES =  1.000000E+00         R E A L   E I G E N V E C T O R   N O .          {mode}"
        );
        page(
            1,
            &format!(
                "      EIGENVALUE =  4.000000E+01\n{}",
                points(&title, &[(7, f64::from(mode))])
            ),
        )
    };
    let spectrum = page(1, "     R E A L   E I G E N V A L U E S\n   MODE    EXTRACTION      EIGENVALUE
        1         1        4.000000E+01        6.324555E+00        1.006584E+00        1.000000E+00        4.000000E+01");
    let text = [spectrum, shape(1), shape(2), END.into()].concat();
    assert_eq!(
        value("j.f06", &text, "where = { mode = 1 }, column = 'frequency'"),
        1.006584
    );
    assert_eq!(
        value("j.f06", &text, "where = { mode = 2 }, column = 'T3'"),
        2.0
    );
    assert_fails("j.f06", &text, "column = 'T3'", "is a mode shape");
}

#[test]
fn a_printout_that_is_cut_or_fatal_gives_no_number() {
    let (text, rule) = (printout(), "column = 'T3', reduce = 'max'");
    assert_fails("j.f06", &text[..text.len() / 2], rule, "cut short");
    let fatal = text.replace(
        END,
        &format!(" *** USER FATAL MESSAGE 9050 (SEKRRS)\n{END}"),
    );
    assert_fails("j.f06", &fatal, rule, "FATAL MESSAGE 9050");
}

pub(super) fn punch() -> String {
    let block = |kind: &str, subcase: u32, more: &str, id: &str, items: &[&str]| {
        let mut text = format!(
            "$TITLE   = BRACKET\n${kind}\n$REAL OUTPUT\n$SUBCASE ID = {subcase:11}\n{more}"
        );
        for (at, line) in items.chunks(3).enumerate() {
            text += &format!("{:18}", if at == 0 { id } else { "-CONT-" });
            text.extend(line.iter().map(|item| format!("{item:>18}")));
            text.push('\n');
        }
        text
    };
    let zero = "0.000000E+00";
    let mut solid = vec![zero; 24];
    solid[..5].copy_from_slice(&["0", "GRID", "0", "0", "3.000000E+00"]);
    (solid[5], solid[13], solid[19]) = ("1.000000E+00", "2.000000E+00", "1.000000E+00");
    let mut shell = vec![zero; 16];
    (shell[1], shell[9]) = ("2.000000E+00", "-6.000000E+00");
    let counted = Vec::from_iter((2..=16).map(|code| format!("{code}.0E+00")));
    let counted = Vec::from_iter(counted.iter().map(String::as_str));
    let mut beam = vec![zero; 99];
    (beam[0], beam[90], beam[91], beam[92]) = ("10", "11", "1.0E+00", "4.5E+02");
    let text = [
        block(
            "ELEMENT STRESSES",
            1,
            "$ELEMENT TYPE =   1  ROD\n",
            "        21",
            &counted[..4],
        ),
        block(
            "ELEMENT STRESSES",
            1,
            "$ELEMENT TYPE =  34  BAR\n",
            "        22",
            &counted,
        ),
        block(
            "ELEMENT FORCES",
            1,
            "$ELEMENT TYPE =   2  BEAM\n",
            "        23",
            &beam,
        ),
        block(
            "DISPLACEMENTS",
            1,
            "",
            "         7       G",
            &["1.5E+00", zero, zero, zero, "-2.5E-01", zero],
        ),
        block(
            "ELEMENT STRESSES",
            1,
            "$ELEMENT TYPE =          33  QUAD4\n",
            "         6",
            &shell,
        ),
        block(
            "ELEMENT STRESSES",
            1,
            "$ELEMENT TYPE =          67  HEXA\n",
            "         1",
            &solid,
        ),
        block(
            "ELEMENT FORCES",
            1,
            "$ELEMENT TYPE =          38  GAP\n",
            "         9",
            &[zero, "8.0E+00"],
        ),
        block(
            "DISPLACEMENTS",
            2,
            "",
            "         7       G",
            &["4.5E+00", zero, zero, zero, zero, zero],
        ),
    ];
    let text = text.concat();
    text.lines()
        .zip(1..)
        .map(|(line, number)| format!("{line:72}{number:8}\n"))
        .collect()
}

#[test]
fn a_punch_file_gives_the_same_tables() {
    let read = |rule| value("job.pch", punch(), rule);
    assert_eq!(
        read("table = 'displacement', where = { point = 7, subcase = 1 }, column = 'R2'"),
        -0.25
    );
    assert_eq!(read("column = 'T1', reduce = 'max'"), 4.5);
    assert_eq!(
        read("where = { element = 6, fiber = 2 }, column = 'mises'"),
        6.0
    );
    assert_eq!(
        read("where = { element = 1 }, column = 'mises'"),
        27_f64.sqrt()
    );
    assert_eq!(read("where = { element = 9 }, column = 'item3'"), 8.0);
    // Each item of the rod and the bar holds its own code.
    assert_eq!(read("where = { element = 21 }, column = 'torsional'"), 4.0);
    assert_eq!(read("where = { element = 22 }, column = 'sb-max'"), 14.0);
    assert_eq!(
        read("where = { element = 23, grid = 11 }, column = 'moment-1'"),
        450.0
    );
    let text = punch();
    let unnumbered = Vec::from_iter(text.lines().map(|line| line[..72].trim_end())).join("\n");
    let greatest = value("job.pch", unnumbered, "column = 'T1', reduce = 'max'");
    assert_eq!(greatest, 4.5);
    for lost in [15, 81, 2 * 81] {
        assert_fails(
            "job.pch",
            &text[..text.len() - lost],
            "column = 'T1', reduce = 'max'",
            "cut short",
        );
    }
}
