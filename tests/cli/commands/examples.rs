//! Every example runs as it stands.

use std::fs;

use crate::support::{Folder, repository};

/// These need a licensed program, a server or a scheduler, and have tests of their own.
const RUN_ELSEWHERE: &[&str] = &["abaqus", "sap2000-api", "umbridge", "cluster"];

#[test]
#[ignore = "needs CalculiX, Python and OpenSeesPy"]
fn every_example_converges_and_writes_its_report() {
    for entry in fs::read_dir(repository().join("examples"))
        .unwrap()
        .map(Result::unwrap)
    {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() && !RUN_ELSEWHERE.contains(&name.as_str()) {
            println!("{name}");
            let folder = Folder::with_example(&name);
            let result = folder.run(&["--jobs", "2"]).result();
            assert!(
                result["pf"].is_number() || result["cdf"].is_array(),
                "{name}"
            );
            assert!(
                folder
                    .read("study.pfail/report.html")
                    .contains("Reproducing this result")
            );
        }
    }
}
