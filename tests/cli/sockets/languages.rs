//! The workers for Python, C and Fortran.

use std::process::Command;

use super::{assert_as_by_formula, study};
use crate::support::{Folder, Ran, assert_near, number, repository};

const ADD: &str = "lambda x: {'sum': x['a'] + x['b']}";

fn python(call: &str) -> Folder {
    let folder = study("command = ['python3', 'model.py']");
    folder.write("model.py", format!("from pfail_worker import *\n{call}\n"));
    folder
}

#[test]
#[ignore = "needs the Python worker"]
fn the_python_worker_conforms_with_every_offer() {
    let gradient = "gradient=lambda x: {'sum': {'a': 1, 'b': 1}}";
    let columns = "lambda x: {'sum': map(sum, zip(x['a'], x['b']))}";
    for (call, offer) in [
        (format!("serve({ADD})"), "gradients: not offered"),
        (
            format!("serve({ADD}, {gradient}, heartbeat=0.1)"),
            "they agree",
        ),
        (format!("serve_batch({columns}, size=9)"), "up to 9"),
    ] {
        let folder = python(&call);
        let args = [
            "check-worker",
            "-i",
            "a=1",
            "-i",
            "b=2",
            "python3",
            "model.py",
        ];
        folder.pfail(&args).exits(0).prints(&[offer]);
        assert_as_by_formula(folder.run(&[]).result(), &[]);
    }
}

#[test]
#[ignore = "needs the Python worker"]
fn an_exception_fails_only_its_point_even_in_a_batch() {
    let one = "serve(lambda x: {'sum': 1 / (x['a'] < 1)})";
    let many = "serve_batch(lambda x: {'sum': [1 / (a < 1) for a in x['a']]})";
    let [one, many] = [one, many].map(|call| {
        let ran = python(call)
            .run(&[])
            .says("ZeroDivisionError")
            .says("model.py:2");
        number(&ran.json(), "/evaluations/failed")
    });
    assert!(one == many && (1.0..15.0).contains(&one));
}

#[test]
#[ignore = "needs the Python worker"]
fn a_broken_gradient_gives_way_to_finite_differences() {
    for gradient in ["1 / 0", "{'sum': {'a': 1}}"] {
        let folder = python(&format!("serve({ADD}, gradient=lambda x: {gradient})"));
        let ran = folder
            .run(&["--method", "form"])
            .says("left out a derivative");
        assert_near(number(&ran.result(), "/beta"), 2.0_f64.sqrt(), 1e-6);
    }
}

#[test]
#[ignore = "needs cc, c++ and gfortran"]
fn the_c_worker_conforms_from_c_and_fortran() {
    let folder = Folder::new();
    let build = r#"set -e
        cc -std=c99 -Wall -Wextra -pedantic -Werror -fsanitize=undefined -fno-sanitize-recover "$1/beam.c" -o c
        c++ -Wall -Werror -x c++ "$1/beam.c" -o c++
        cc -c -x c -DPFAIL_WORKER_IMPLEMENTATION "$1/pfail_worker.h" -o pfail_worker.o
        gfortran "$1/beam.f90" pfail_worker.o -o fortran"#;
    let mut shell = Command::new("sh");
    shell.args(["-c", build, "sh"]).current_dir(folder.path(""));
    Ran::from(shell.arg(repository().join("protocol/c"))).exits(0);
    for program in ["./c", "./c++", "./fortran"] {
        let check =
            |inputs: &[&str]| folder.pfail(&[&["check-worker"], inputs, &[program]].concat());
        let ran = check(&["-iP=2", "-iL=3", "-iEI=4"]).exits(0);
        let tip = ran.stdout.split("tip = ").nth(1).unwrap().lines().next();
        assert_near(tip.unwrap().parse().unwrap(), 4.5, 1e-15);
        check(&["-iP=2", "-iL=3", "-iEI=0"])
            .exits(1)
            .prints(&["EI is not positive"]);
        check(&["-iP=2", "-iEI=4"])
            .exits(1)
            .prints(&["the worker failed"]);
    }
}
