//! The linear model from a user's own runs.

use super::{analyse, assert_ratio, phi, runs};
use crate::support::{Folder, has_warning};

const VARIABLES: &str = "variables.r = { dist = 'normal', mean = 25, std = 4 }
    variables.s = { dist = 'normal', mean = 10, std = 3 }
    analysis.data = 'runs.csv'\n";

fn with_rows(rest: &str, rows: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::with_study(&format!("{VARIABLES}{rest}"));
    folder.write("runs.csv", rows);
    folder
}

#[test]
fn data_alone_make_a_study_however_a_spreadsheet_saves_them() {
    let plain = "r,s,gap\n25,10,15\n27.5,10,17.5\n25,12,13\n20,8,12\n";
    let european = "\u{feff}Remark;S;R;Gap\r\nfirst;10;25;15\r\n;10;27,5;17,5\r\n\"a; b\";12;25;13\r\n;8;20;12\r\n;;;\r\n";
    let wide = format!("\u{feff}{}", plain.replace(',', "\t"));
    let wide: Vec<u8> = wide.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for rows in [plain.as_bytes(), european.as_bytes(), &wide] {
        let result = analyse(&with_rows("limit_states.g = 'gap - 5'", rows), "mv", &[]).result();
        assert_ratio(&result, "/pf", phi(-2.0), 1e-9);
        assert_eq!(runs(&result), 0.0);
    }
}

#[test]
fn the_fit_is_least_squares_and_scatter_draws_a_warning() {
    // A full factorial: each slope is a difference of averages, and each residual is 1.
    let rows = "r,s,g\n24,9,16\n26,9,16\n24,11,12\n26,11,16\n";
    let result = analyse(&with_rows("limit_states.g = 'r - s'", rows), "mv", &[]).result();
    assert_ratio(&result, "/beta", 3.0, 1e-9);
    assert_ratio(&result, "/linear_limit_state/scatter", 2.0, 1e-9);
    assert!(has_warning(&result, "poor-fit"));
}

#[test]
fn runs_correct_a_model_from_rough_data() {
    let folder = with_rows(
        "define.gap = 'r - s'\nlimit_states.g = 'gap'",
        "r,s,gap\n25,10,16\n26,10,17.2\n25,11,14.8\n",
    );
    let result = analyse(&folder, "amv", &[]).result();
    assert_ratio(&result, "/beta", 3.0, 0.01);
    assert!(runs(&result) <= 3.0);
    assert_ratio(&analyse(&folder, "amv+", &[]).result(), "/beta", 3.0, 1e-6);
}

#[test]
fn bad_data_are_refused_with_the_cause() {
    let cases = [
        ("r,gap\n1,2\n2,3\n3,5\n", "no column is called `s`"),
        (
            "r,s,gap\n25,10,15\n26,10,16\n",
            "takes 3 rows, and it has 2",
        ),
        ("r,s,gap\n1,2,1\n2,4,2\n3,6,4\n", "do not determine a plane"),
        (
            "r,s,gap\n1,0.1,1\n2,0.1,2\n3,0.1,4\n",
            "do not determine a plane",
        ),
        ("r,s,gap\n25,10,15\n26,10,#N/A\n25,11,14\n", "line 3, `gap`"),
        ("r,s,s,gap\n25,10,10,15\n", "two columns are called `s`"),
        ("r,s,gap\n", "runs.csv"),
        ("", "runs.csv"),
    ];
    for (rows, message) in cases {
        analyse(&with_rows("limit_states.g = 'gap'", rows), "mv", &[])
            .exits(2)
            .says(message);
    }
    let folder = with_rows("limit_states.g = 'r - s'", "");
    analyse(&folder, "mv", &["data=absent.csv"])
        .exits(2)
        .says("absent.csv");
    analyse(&folder, "form", &[]).exits(0);
}
