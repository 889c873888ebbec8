//! The objective on the real data set.
#![cfg(feature = "mnist")]

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{env, fs, thread};

use kedge_mnist::{Mnist, MnistError};

fn data() -> PathBuf {
    let default = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../.deps/mnist");
    env::var_os("KEDGE_MNIST_DIR").map_or(default, PathBuf::from)
}

#[test]
fn zero_output_weights_can_only_guess() {
    let mnist = Mnist::load(&data()).unwrap();
    let loss = mnist.evaluate(&[0.0; 100]).unwrap();
    assert!((loss - 10f64.ln()).abs() < 0.005, "{loss}");
    assert!(matches!(mnist.evaluate(&[0.0; 99]), Err(MnistError::Point)));
    assert!(matches!(
        mnist.evaluate(&[f64::NAN; 100]),
        Err(MnistError::Point)
    ));
}

#[test]
fn a_point_has_one_value_alone_and_beside_others() {
    let mnist = Mnist::load(&data()).unwrap();
    let x: Vec<f64> = (0..100).map(|i| f64::from(i * i).sin()).collect();
    let alone = mnist.evaluate(&x).unwrap();
    assert!((0.25..1.0).contains(&alone), "{alone}");
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| assert_eq!(mnist.evaluate(&x).unwrap(), alone));
        }
    });
}

#[test]
fn a_missing_or_damaged_file_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(data()).unwrap().flatten() {
        symlink(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    let labels = folder.path().join("t10k-labels-idx1-ubyte");
    let mut bytes = fs::read(&labels).unwrap();
    let check = |problem: &str| {
        let message = Mnist::load(folder.path()).err().unwrap().to_string();
        assert!(
            message.contains(&format!("t10k-labels-idx1-ubyte: {problem}")),
            "{message}"
        );
    };

    fs::remove_file(&labels).unwrap();
    check("cannot be read");
    fs::write(&labels, &bytes[..5_000]).unwrap();
    check("has 5000 bytes, not 10008");
    bytes[5_000] ^= 1;
    fs::write(&labels, &bytes).unwrap();
    check("is damaged");
}
