use super::*;

const MODEL: [(&str, &str); 6] = [
    ("deck.inp", "*INCLUDE, INPUT=mesh/a.inc\n{{x}}\n"),
    ("mesh/a.inc", "*include,input=mesh/b.inc\n"),
    ("mesh/b.inc", "*include,input=mesh/a.inc\n{{z}}\n"),
    ("listed/table.txt", "1"),
    ("argument.txt", "2"),
    ("solve.sh", "cat mesh/b.inc"),
];
const TABLE: &str = "templates = ['deck.inp']\nfiles = ['listed']\n\
                     command = 'sh solve.sh --in=argument.txt >>calls.log'";

#[test]
fn the_fingerprint_follows_the_model_and_nothing_else() {
    let study = Study::new(&MODEL);
    let of = |extra: &str| study.command(&format!("{TABLE}\n{extra}")).fingerprint();
    let first = of("");
    for (name, text) in MODEL {
        study.write(name, &format!("{text} "));
        assert_ne!(of(""), first, "{name}");
        study.write(name, text);
    }
    study.write("calls.log", "a run");
    assert_eq!(
        of("timeout = 5\nkeep = true\noutputs.w = { regex = '(a)' }"),
        first
    );
    assert_eq!(Study::new(&MODEL).command(TABLE).fingerprint(), first);
    for change in [
        "version = '2'",
        "environment.A = '1'",
        "decimal_comma = true",
    ] {
        assert_ne!(of(change), first, "{change}");
    }
}

/// A change here would cost every user their cached runs. The binary is no part of it.
#[test]
fn the_fingerprint_is_the_same_in_every_release() {
    let study = Study::new(&[("m.s2k", "{{x}}")]);
    let solver = study.command("templates = ['m.s2k']\ncommand = ['pfail', 'frame', 'm.s2k']");
    let contents = blake3::hash(b"{{x}}");
    let parts: [&[u8]; 16] = [
        b"kind",
        b"command",
        b"words",
        b"",
        b"word",
        b"pfail",
        b"word",
        b"frame",
        b"word",
        b"m.s2k",
        b"template",
        b"m.s2k",
        b"contents",
        contents.as_bytes(),
        b"listed",
        b"m.s2k",
    ];
    let framed = parts.map(|part| [&(part.len() as u64).to_le_bytes(), part].concat());
    assert_eq!(solver.fingerprint(), blake3::hash(&framed.concat()).into());
}

#[tokio::test]
async fn included_files_are_copied_and_filled() {
    let study = Study::new(&MODEL);
    let solver = study.command("templates = ['deck.inp']\ncommand = 'sh solve.sh'");
    assert_eq!(solver.inputs(), ["x", "z"]);
    assert_eq!(run(&solver, 4.0).await, Ok(4.0));
}

#[tokio::test]
async fn an_include_from_a_folder_above_is_found() {
    let deck = ("job/deck.inp", "*INCLUDE, INPUT=../mesh.inc\n");
    let study = Study::new(&[deck, ("mesh.inc", "8")]);
    let command = "echo Job finished; cat $(cut -d= -f2 deck.inp)";
    let table = format!("templates = ['job/deck.inp']\ncommand = '{command}'\n{PRINTED}");
    assert_eq!(run(&study.solver("calculix", &table), 1.0).await, Ok(8.0));
}

#[test]
fn a_missing_include_is_shown_before_any_run() {
    let study = Study::new(&[("deck.inp", "*NODE\n*INCLUDE, INPUT=gone.inc\n")]);
    let error = study.try_solver("calculix", &format!("templates = ['deck.inp']\n{PRINTED}"));
    let excerpt = error.err().unwrap().excerpt.unwrap();
    assert_eq!((excerpt.line, &excerpt.text[excerpt.span]), (2, "gone.inc"));
}

#[tokio::test]
async fn an_edit_during_the_analysis_never_mixes_models() {
    let study = Study::new(&[("in.txt", "{{x}}"), ("solve.sh", "cat in.txt")]);
    let solver = study.command("templates = ['in.txt']\ncommand = 'sh solve.sh'");
    study.write("in.txt", "9{{x}}");
    assert_eq!(run(&solver, 1.0).await, Ok(1.0));
    study.write("solve.sh", "echo 5");
    assert_fails(
        run(&solver, 2.0).await,
        Cause::Environment,
        "solve.sh has changed",
    );
    study.write("solve.sh", "cat in.txt");
    assert_eq!(run(&solver, 2.0).await, Ok(2.0));
}

#[tokio::test]
async fn a_run_during_which_its_script_was_saved_is_repeated() {
    let script = r#"[ -e "$0.old" ] && echo 2 && exit
        mv "$0" "$0.old"; cp "$0.old" "$0"; echo 1"#;
    let study = Study::new(&[("solve.sh", script)]);
    assert_eq!(
        run(&study.command("command = 'sh solve.sh'"), 1.0).await,
        Ok(2.0)
    );
}

#[tokio::test]
async fn runs_share_one_copy_of_a_large_file() {
    let large = "1".repeat(2 << 20);
    let study = Study::new(&[("mesh", &large)]);
    let solver = study.command("keep = true\ncommand = 'ls -i mesh | tr -dc 0-9'");
    let inode = run(&solver, 1.0).await.unwrap();
    study.write("mesh", &large.replace('1', "2"));
    assert_eq!(run(&solver, 2.0).await, Ok(inode));

    let writer = study.command("files = ['mesh']\ncommand = 'echo 3 >>mesh; echo 1'");
    assert_fails(run(&writer, 3.0).await, Cause::Environment, "`templates`");
    assert_eq!(study.path("mesh").metadata().unwrap().len(), 2 << 20);

    let late = study.command("command = 'wc -c <mesh'");
    study.write("mesh", &large);
    assert_fails(
        run(&late, 4.0).await,
        Cause::Environment,
        "mesh has changed",
    );
    late.shut_down().await;
    assert_eq!(study.folders().len(), 2);
}
