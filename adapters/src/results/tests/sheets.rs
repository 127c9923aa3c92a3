use super::*;

const WIND: &str = "where = { case = 'wind', bar = 2 }, column = 'N'";

#[test]
fn a_sheet_reads_the_same_however_it_was_saved() {
    for text in [
        "case,bar,N\nwind,1,3.5\nwind,2,-1.25\n",
        "\u{feff}CASE,Bar,n\r\nWind,1,3.5\r\nWIND,2.0,-1.25",
        "case;bar;N\nwind;1;3,5\nwind;2;-1,25\n",
        "sep=;\ncase;bar;N\nwind;2;-1,250\n",
        "case\tbar\tN\nwind\t1\t3,5\nwind\t2\t-1,25\n",
        "Forces, bar by bar, in kN\n\ncase,bar,N\n\nwind,1,3.5\n,,\nwind,2,-1.25\nEnd of report\n",
        "Forces;;\nProject;12;\n;;\ncase;bar;N\n-;-;kN\nwind;1;3,5\nwind;2;-1,25\n",
        "case,bar,N\nname,number,tonnes\nwind,2,-1.25\n",
        "\"case\", \"bar\", \"N [kN]\"\n\"wind\", 2, -1.25,\n",
        "case,bar,N\nwind,1,\"3,5\"\nwind,2,\"-1,25\"\n",
        "# case,bar,N\nwind,2,-1.25\n",
        ",case,bar,N\n0,wind,2,-1.25\n",
    ] {
        for name in ["o.csv", "o.txt"] {
            assert_eq!(
                reading(name, text, WIND).map(|it| it.value),
                Ok(-1.25),
                "{name} {text:?}"
            );
        }
    }
}

#[test]
fn empty_columns_after_the_first_do_not_hide_the_delimiter() {
    for text in [
        "N,note\n1.5,\n2.5,\n",
        "Forces\n\nN;note;by\n1,5;;\n2,5;;\n",
    ] {
        assert_eq!(value("o.csv", text, "column = 'N', reduce = 'sum'"), 4.0);
    }
}

#[test]
fn code_pages_and_utf16_keep_names_and_numbers() {
    let rule = "where = { Fall = 'BÖE' }, column = 'Länge'";
    assert_eq!(value("o.csv", b"Fall;L\xe4nge\nB\xf6e;1,5\n", rule), 1.5);
    let wide = "Fall\tLänge\r\nBöe\t1.5\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes);
    assert_eq!(value("o.csv", Vec::from_iter(wide), rule), 1.5);
}

#[test]
fn a_mark_that_may_separate_thousands_is_settled_or_refused() {
    let first = "column = 'N', reduce = 'first'";
    assert_eq!(value("o.csv", "N\n1,234\n0,5\n", first), 1.234);
    assert_eq!(value("o.csv", "bar;N\n1;1.234,5\n", first), 1234.5);
    assert_fails(
        "o.csv",
        "bar,N\n1,\"1,234\"\n",
        first,
        "set `decimal_comma`",
    );
    assert_fails(
        "o.csv",
        "bar;N\n1;1.234\n2;0,5\n",
        first,
        "may separate thousands",
    );
    assert_eq!(
        value(
            "o.csv",
            "bar,N\n1,\"1,234\"\n",
            "column = 'N', decimal_comma = true"
        ),
        1.234
    );
}

#[test]
fn a_broken_row_is_never_a_number() {
    let max = "column = 'N', reduce = 'max'";
    assert_fails("o.csv", "bar,N\n1,2,5\n2,3,5\n", max, "do not line up");
    assert_fails(
        "o.csv",
        "bar,N\n1,2\n2,\n",
        max,
        "the value is empty, at o.csv:3",
    );
    assert_fails(
        "o.csv",
        "bar,N\n\n\n1,nan\n2,3\n",
        max,
        "not a finite number, at o.csv:4",
    );
    assert_fails(
        "o.csv",
        "bar,N,note\n1,2,\"open\n2,9,x\n",
        max,
        "line 2 is never closed",
    );
    assert_fails(
        "o.txt",
        "bar N M\n1 2 3\n2 3\n3 4 5\n",
        max,
        "do not line up",
    );
}

#[test]
fn a_miss_lists_what_the_sheet_has() {
    let text = "case,bar,N,n\nwind,1,3,4\nsnow,2,5,6\n";
    assert_fails("o.csv", text, "column = 'cas'", "did you mean `case`?");
    assert_fails("o.csv", text, "column = 'N'", "several columns named `N`");
    assert_fails("o.csv", text, "column = 3", "add `case` to `where`");
    assert_fails(
        "o.csv",
        text,
        "column = 3, where = { case = 'ice' }",
        "it has `wind`, `snow`",
    );
    assert_fails(
        "o.csv",
        text,
        "column = 3, where = { bars = 1 }",
        "did you mean `bar`?",
    );
    assert_eq!(value("o.csv", text, "column = 4, where = { bar = 2 }"), 6.0);
}

#[test]
fn a_row_of_totals_is_not_counted_unasked() {
    let text = "bar,N\ntie,2\nstrut,3\nTotal,5\n";
    assert_fails(
        "o.csv",
        text,
        "column = 'N', reduce = 'sum'",
        "looks like a total",
    );
    assert_eq!(
        value("o.csv", text, "column = 'N', where = { bar = 'total' }"),
        5.0
    );
    assert_eq!(
        value(
            "o.csv",
            text,
            "column = 'N', where = { bar = '*' }, reduce = 'max'"
        ),
        5.0
    );
    assert_fails(
        "o.csv",
        text,
        "column = 'N', where = { time = 1 }",
        "`where` names `time`",
    );
}

#[test]
fn columns_need_no_header_and_no_gaps() {
    let text =
        "Solving 2 cases now\n 1-1.000E+00-2.000E+00\n 2 3.000D+00-4.000-105\nDone in 3 ms\n";
    assert_eq!(value("o.out", text, "where = { 1 = 1 }, column = 3"), -2.0);
    assert_eq!(value("o.out", text, "column = 3, reduce = 'last'"), -4e-105);
    assert_eq!(
        value("o.csv", "1,2.5\n2,3.5\n", "column = 2, reduce = 'sum'"),
        6.0
    );
    assert_fails(
        "o.out",
        "1 2.5*******\n",
        "column = 3",
        "overflowed its field",
    );
}

#[test]
fn columns_find_their_header() {
    for text in [
        "# time tip\n0.1 1.0\n0.2 2.5\n",
        "A fine title\n\ntime [s] tip [m]\n---- ---\n0.1 1.0\n# a note\n0.2 2.5\n",
        "time   tip (in m)\n s  m\n0,1   1,0\n0,2   2,5\n",
        "time tip\n0.1 1.0\ntime tip\n0.2 2.5\n",
    ] {
        assert_eq!(
            value("o.dat", text, "where = { time = 0.2 }, column = 'tip'"),
            2.5,
            "{text:?}"
        );
        assert_eq!(
            value("o.dat", text, "column = 2, reduce = 'sum'"),
            3.5,
            "{text:?}"
        );
    }
}

#[test]
fn the_public_reader_gives_headers_and_numbered_rows() {
    let tables = formats::read_csv("Runs\n\nA;g\n1,5;2\n\n\"x\ny\";4\n5;6\n", None).unwrap();
    let table = tables.iter().next().unwrap();
    assert_eq!(
        (table.columns(), table.line()),
        (&["A".to_owned(), "g".to_owned()][..], 3)
    );
    let rows = Vec::from_iter(table.rows().map(|row| (row.line(), row.number(0).ok())));
    assert_eq!(rows, [(4, Some(1.5)), (6, None), (8, Some(5.0))]);
}
