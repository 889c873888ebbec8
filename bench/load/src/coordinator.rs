//! A coordinator process to measure.

use std::{env, fs, process::Stdio, time::Duration};

use anyhow::{Context, Result, ensure};
use kedge_client::{Client, Options};
use tempfile::TempDir;
use tokio::process::{Child, Command};

pub const STUDY: &str = "load";

pub struct Coordinator {
    child: Child,
    address: String,
    folder: TempDir,
}

impl Coordinator {
    /// Serves one external study of `dim` parameters, with `settings` as in a study file.
    pub async fn start(dim: usize, settings: &str) -> Result<Self> {
        // The system's temporary folder is often in memory, where a sync costs nothing.
        fs::create_dir_all("runs")?;
        let folder = tempfile::tempdir_in("runs")?;
        let study = format!(
            "study: {{name: {STUDY}, objective: external, {settings}, \
             parameters: [{{name: x, low: -1, high: 1, count: {dim}}}]}}"
        );
        fs::write(folder.path().join("study.yaml"), study)?;
        let mut child = Command::new(env::current_exe()?.with_file_name("coordinator"))
            .args(["--config", "study.yaml", "--serve", "--database", "load.db"])
            .args(["--listen", "127.0.0.1:0", "--dashboard", "off"])
            .args(["--address-file", "address"])
            .current_dir(&folder)
            .env_remove("KEDGE_TOKEN")
            .env("RUST_LOG", "warn")
            .stdout(Stdio::null())
            .kill_on_drop(true)
            .spawn()
            .context("cannot start the coordinator; run `make build`")?;
        let address = loop {
            if let Ok(address) = fs::read_to_string(folder.path().join("address")) {
                break address;
            }
            ensure!(child.try_wait()?.is_none(), "the coordinator did not start");
            tokio::time::sleep(Duration::from_millis(20)).await;
        };
        Ok(Self {
            child,
            address,
            folder,
        })
    }

    /// A client with a connection of its own.
    pub fn connect(&self) -> Result<Client> {
        let mut options = Options::default();
        options.patience = Duration::from_secs(30);
        Ok(Client::new(&self.address, options)?)
    }

    pub fn peak_megabytes(&self) -> Result<f64> {
        let status = self.read_proc("status")?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        let kibibytes = line.context("no VmHWM")?.trim_end_matches("kB").trim();
        Ok(kibibytes.parse::<f64>()? * 1024.0 / 1e6)
    }

    /// User and system time together.
    pub fn cpu_seconds(&self) -> Result<f64> {
        let stat = self.read_proc("stat")?;
        let ticks = stat.split(' ').skip(13).take(2).map(str::parse::<f64>);
        Ok(ticks.sum::<Result<f64, _>>()? / 100.0)
    }

    pub fn database_megabytes(&self) -> Result<f64> {
        Ok(fs::metadata(self.folder.path().join("load.db"))?.len() as f64 / 1e6)
    }

    fn read_proc(&self, file: &str) -> Result<String> {
        let pid = self.child.id().context("the coordinator has ended")?;
        Ok(fs::read_to_string(format!("/proc/{pid}/{file}"))?)
    }
}
