//! Making what a coordinator needs to be reached safely from other machines.

use std::{
    fs::{DirBuilder, File},
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::Path,
};

use anyhow::{Context, Result, bail};

pub fn make(folder: &Path, mut hosts: Vec<String>) -> Result<()> {
    hosts.extend(["localhost", "127.0.0.1", "::1"].map(str::to_owned));
    hosts.extend(nix::unistd::gethostname()?.into_string());
    hosts.sort();
    hosts.dedup();
    let signed = rcgen::generate_simple_self_signed(hosts.clone()).context("--host")?;
    // The generator behind `rand::random` is cryptographically secure.
    let token = || {
        format!(
            "{:032x}{:032x}\n",
            rand::random::<u128>(),
            rand::random::<u128>()
        )
    };
    let files = [
        ("token", token()),
        ("worker-token", token()),
        ("cert.pem", signed.cert.pem()),
        ("key.pem", signed.signing_key.serialize_pem()),
    ]
    .map(|(name, text)| (folder.join(name), text));

    if let Some((path, _)) = files.iter().find(|(path, _)| path.exists()) {
        bail!(
            "{} exists; choose another folder, or remove the old files",
            path.display()
        );
    }
    let private_folder = DirBuilder::new().recursive(true).mode(0o700).create(folder);
    private_folder.with_context(|| format!("cannot make {}", folder.display()))?;
    for (path, text) in &files {
        let file = File::options()
            .write(true)
            .create_new(true)
            .mode(0o600)
            .open(path);
        file.and_then(|mut file| file.write_all(text.as_bytes()))
            .with_context(|| format!("cannot write {}", path.display()))?;
        writeln!(io::stdout(), "{}", path.display())?;
    }
    crate::show::note(&format!(
        "the certificate is valid for {}",
        hosts.join(", ")
    ));
    Ok(())
}
