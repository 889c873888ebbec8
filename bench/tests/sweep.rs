//! The real `kedge-bench` binary.

use std::path::Path;
use std::process::{Command, Output};

fn sweep(out: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kedge-bench"));
    command
        .args(["run", "--out"])
        .arg(out)
        .args(arguments.split(' '))
        .output()
        .unwrap()
}

fn rows(out: &Path) -> Vec<csv::StringRecord> {
    csv::Reader::from_path(out)
        .unwrap()
        .into_records()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn a_sweep_resumes_without_repeating_a_run() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("results.csv");
    for (arguments, expected) in [
        ("--methods i+xa --seeds 0..1", 2),
        ("--methods I+XA,random --seeds 0..2", 8),
    ] {
        assert!(
            sweep(
                &out,
                &format!("--problems branin --workers 1,4 {arguments}")
            )
            .status
            .success()
        );
        assert_eq!(rows(&out).len(), expected);
    }
}

#[test]
fn auto_takes_the_same_course_whatever_the_objectives_units() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("results.csv");
    assert!(
        sweep(
            &out,
            "--problems hartmann6 --seeds 0..1 --variants plain,shifted,scaled"
        )
        .status
        .success()
    );
    let rows = rows(&out);
    assert_eq!(rows.len(), 3);
    assert!(rows[0][5].parse::<f64>().unwrap() > 0.5);
    assert!(rows.iter().all(|row| row[9] == rows[0][9]), "{rows:?}");
}

#[test]
fn mistakes_are_refused_before_anything_runs() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("results.csv");
    let mistakes = [
        ("--problems branin --methods auto,nope", "unknown method"),
        ("--problems branin,nope", "nope"),
        (
            "--problems branin --variants plain,good-anchor",
            "anchors need",
        ),
    ];
    for (arguments, expected) in mistakes {
        let output = sweep(&out, arguments);
        assert!(!output.status.success() && !out.exists());
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(expected),
            "{output:?}"
        );
    }
}
