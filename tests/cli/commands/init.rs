use std::fs;

use pfail_adapters::os::is_executable;

use crate::support::{Folder, has_warning, repository};

#[test]
fn each_example_is_written_whole_and_nothing_is_overwritten() {
    let folder = Folder::new();
    let refusal = folder.pfail(&["init", "--example", "?"]).exits(2).stderr;
    let names = refusal
        .split(['[', ']'])
        .nth(1)
        .unwrap()
        .trim_start_matches("possible values: ");
    for name in names.split(',').map(str::trim) {
        folder.pfail(&["init", name, "--example", name]).exits(0);
        for entry in fs::read_dir(repository().join("examples").join(name))
            .unwrap()
            .map(Result::unwrap)
        {
            if entry.path().is_file() {
                let copy = folder.path(name).join(entry.file_name());
                assert_eq!(
                    fs::read(&copy).ok(),
                    fs::read(entry.path()).ok(),
                    "{copy:?}"
                );
                let [theirs, ours] =
                    [entry.path(), copy].map(|path| is_executable(&path.metadata().unwrap()));
                assert!(ours || !theirs);
            }
        }
    }
    folder.write("mine/truss.s2k", "precious");
    folder
        .pfail(&["init", "mine"])
        .exits(2)
        .says("truss.s2k exists already");
    assert_eq!(folder.read("mine/truss.s2k"), "precious");
    assert!(!folder.path("mine/study.toml").exists());
}

#[test]
fn a_scaffold_runs_at_once_but_never_without_a_warning() {
    let folder = Folder::new();
    folder.write(
        "my \"model\".sh",
        "awk 'BEGIN { print \"result =\", {{load}} / {{épaisseur}} }'\n",
    );
    folder
        .pfail(&["init", "my \"model\".sh"])
        .exits(0)
        .prints(&["`command`"]);
    folder.check(&[]).exits(0).prints(&[
        "load",
        "épaisseur",
        "result = 1",
        "guesses of `pfail init`",
    ]);
    assert!(has_warning(
        &folder.run(&["--method", "form"]).json(),
        "unedited-study"
    ));
}

#[test]
fn the_kind_is_recognised() {
    for (example, deck, kind) in [
        ("calculix-truss", "truss.inp", "calculix"),
        ("sap2000", "column.s2k", "sap2000"),
    ] {
        let folder = Folder::with_example(example);
        fs::remove_file(folder.path("study.toml")).unwrap();
        folder.pfail(&["init", deck]).exits(0);
        assert!(
            folder
                .read("study.toml")
                .contains(&format!("kind = \"{kind}\""))
        );
    }
}

#[test]
fn abaqus_parameters_become_variables_in_a_copy_of_the_deck() {
    let folder = Folder::new();
    let deck = "*PARAMETER\nthickness = 0.012\nload = -5.e3\n*SHELL SECTION\n<thickness>\n";
    folder.write("plate.inp", deck);
    folder.pfail(&["init", "plate.inp"]).exits(0);
    assert_eq!(folder.read("plate.inp"), deck);
    assert!(
        folder
            .read("plate-template.inp")
            .contains("thickness = {{thickness")
    );
    let study = folder.read("study.toml");
    for expected in [
        "kind = \"abaqus\"",
        "mean = 0.012",
        "mean = -5000.0",
        "plate-template.inp",
    ] {
        assert!(study.contains(expected), "{study}");
    }
}

#[test]
fn a_deck_with_nothing_to_vary_is_explained() {
    let folder = Folder::new();
    folder.write("plain.inp", "*NODE\n1, 0., 0.\n");
    folder
        .pfail(&["init", "plain.inp"])
        .exits(2)
        .says("{{thickness}}");
    folder
        .pfail(&["init", "absent.inp"])
        .exits(2)
        .says("cannot read absent.inp");
}

#[test]
fn the_decks_of_nastran_ansys_and_ls_dyna_are_recognised() {
    for (name, deck, kind) in [
        (
            "a.dat",
            "SOL 101\nCEND\nBEGIN BULK\nMAT1,1,{{E}},,.3\n",
            "nastran",
        ),
        ("a.inp", "/prep7\n*DO,i,1,2\nMP,EX,1,{{E}}\n", "ansys"),
        (
            "a.txt",
            "*KEYWORD\n*NODE\n*MAT_ELASTIC\n1,1.,{{E}}\n",
            "ls-dyna",
        ),
    ] {
        let folder = Folder::new();
        folder.write(name, deck);
        folder
            .pfail(&["init", name])
            .exits(0)
            .prints(&[&format!("`{kind}`")]);
        let check = [
            "check",
            "study.toml",
            "--set",
            "solvers.model.command='./absent'",
        ];
        folder.pfail(&check).exits(1).prints(&["valid study"]);
    }
}

#[test]
fn parameters_that_are_skipped_are_named() {
    let folder = Folder::new();
    folder.write("a.inp", "*PARAMETER\nwind = 30\n");
    folder
        .pfail(&["init", "a.inp"])
        .exits(2)
        .says("wind = {{wind}}");
    folder.write("a.inp", "*PARAMETER\nwind = 30\nheight = 4.5\n");
    folder
        .pfail(&["init", "a.inp"])
        .exits(0)
        .prints(&["labels: wind."]);
}

#[test]
#[ignore = "needs ccx"]
fn the_drafted_rule_reads_what_a_calculix_deck_asks_for() {
    // A unit cube under a unit stress along z, with E = 1 and no lateral contraction.
    let cube = "*NODE, NSET=N\n1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,1,0,1\n7,1,1,1\n8,0,1,1\n\
        *ELEMENT, TYPE=C3D8, ELSET=E\n1,1,2,3,4,5,6,7,8\n*NSET, NSET=B\n1,2,3,4\n\
        *MATERIAL, NAME=M\n*ELASTIC\n1., 0.\n*SOLID SECTION, ELSET=E, MATERIAL=M\n\
        *BOUNDARY\nB, 1, 3\n*STEP\n*STATIC\n*DLOAD\n1, P2, {{p}}\n";
    for request in [
        "*Node File\nU",
        "*NODE OUTPUT\nRF, U",
        "*EL FILE\nS",
        "*EL PRINT, ELSET=E\nS",
    ] {
        let folder = Folder::new();
        folder.write("cube.inp", format!("{cube}{request}\n*END STEP\n"));
        folder.pfail(&["init", "cube.inp"]).exits(0);
        // The median of the drafted load is 0.995.
        folder.check(&[]).exits(0).prints(&["response  0.99"]);
    }
}
