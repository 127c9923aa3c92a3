//! The examples on socket workers. Expected values are those of independent solvers.

use crate::support::{Folder, assert_near, number};

#[test]
#[ignore = "needs the Python worker and numpy"]
fn the_ten_storey_building_fails_one_time_in_eight() {
    let folder = Folder::with_example("ten-storey-building");
    folder.check(&[]).exits(0).prints(&["690.49"]);
    let result = folder.run(&["--set", "analysis.samples=5000"]).result();
    let interval = number(&result, "/interval/0")..number(&result, "/interval/1");
    assert!(interval.contains(&0.125), "{interval:?}");
}

#[test]
#[ignore = "needs the Python worker and OpenSeesPy"]
fn the_five_storey_frame_on_opensees() {
    let result = Folder::with_example("five-storey-frame").run(&[]).result();
    assert_near(number(&result, "/beta"), 3.836, 0.005);
}
