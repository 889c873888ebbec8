//! Who is let in, and what they may do.

use std::os::unix::fs::PermissionsExt;

use kedge_client::{Client, Options, v1};
use kedge_tests::{Sandbox, assert_holds, binary};
use tonic::Code;

use crate::{GATED, external, scripted};

const SECURED: [&str; 8] = [
    "--token-file",
    "keys/token",
    "--worker-token-file",
    "keys/worker-token",
    "--tls-cert",
    "keys/cert.pem",
    "--tls-key",
    "keys/key.pem",
];

#[tokio::test]
async fn every_intruder_is_refused_clearly_while_a_study_carries_on() {
    let sandbox = Sandbox::new("local_workers: 1", &scripted("budget: 2", GATED));
    for folder in ["keys", "other"] {
        sandbox
            .kedge(&["credentials", folder, "--host", &sandbox.host])
            .succeeded();
    }
    let coordinator = sandbox.serve(&SECURED);
    let as_worker = ["--ca", "keys/cert.pem", "--token-file", "keys/worker-token"];
    let worker = sandbox.worker(&as_worker);
    sandbox.wait_for(2, "running");

    let attempts: [(&[&str], &str); 5] = [
        (&["--ca", "keys/cert.pem"], "needs a token"),
        (
            &["--ca", "keys/cert.pem", "--token-file", "other/token"],
            "not one of this coordinator's",
        ),
        (&as_worker, "can only lease and report"),
        (
            &["--ca", "other/cert.pem", "--token-file", "keys/token"],
            "invalid peer certificate",
        ),
        (&["--token-file", "keys/token"], "if it uses TLS"),
    ];
    for (flags, cause) in attempts {
        sandbox
            .kedge(&[&["delete", "test", "--patience", "0s"], flags].concat())
            .refused(cause);
    }
    sandbox
        .kedge(&[&["create", "study.yaml"], &as_worker[..]].concat())
        .refused("can only lease");
    sandbox
        .worker(&["--ca", "keys/cert.pem"])
        .wait()
        .refused("needs a token");
    sandbox
        .worker(&["--ca", "other/cert.pem"])
        .wait()
        .refused("invalid peer certificate");

    let mut options = Options::default();
    options.ca = Some(sandbox.path("keys/cert.pem"));
    options.token_file = Some(sandbox.path("keys/worker-token"));
    let client = Client::new(&sandbox.address(), options).unwrap();
    let oversized = v1::ReportRequest {
        lease_id: "x".repeat(5 << 20),
        ..Default::default()
    };
    let refusal = client.evaluation().report(oversized).await.unwrap_err();
    assert_holds(refusal.message(), "the limit is: 4194304 bytes");

    let mut flood = tokio::task::JoinSet::new();
    for _ in 0..600 {
        let request = v1::LeaseRequest {
            study: "test".to_owned(),
            ..Default::default()
        };
        let mut service = client.evaluation();
        flood.spawn(async move { service.lease(request).await });
    }
    for _ in 0..600 - 256 {
        let refusal = flood.join_next().await.unwrap().unwrap().unwrap_err();
        assert_eq!(refusal.code(), Code::ResourceExhausted);
        assert_holds(refusal.message(), "256 a connection");
    }

    sandbox.write("go", "");
    let logs = worker.log() + &coordinator.log();
    worker.wait().succeeded();
    assert_eq!(sandbox.column("state"), ["completed"; 2]);
    for secret in ["keys/token", "keys/worker-token", "other/token"] {
        assert!(!logs.contains(&sandbox.lines(secret)[0]));
        let mode = sandbox
            .path(secret)
            .metadata()
            .unwrap()
            .permissions()
            .mode();
        assert_eq!(mode & 0o077, 0);
    }
    sandbox.kedge(&["credentials", "keys"]).refused("exists");
}

#[test]
fn listening_beyond_loopback_takes_a_token_or_a_flag() {
    let sandbox = Sandbox::new("", "");
    sandbox.write("token", "secret\n");
    let program = binary("coordinator");
    // In a network namespace of its own, "every address" reaches nobody.
    let start = |flags: &[&str]| {
        let isolated = ["--map-root-user", "--net", program.to_str().unwrap()];
        sandbox.spawn("unshare", &[&isolated, flags].concat())
    };
    let open = ["--listen", "0.0.0.0:0", "--dashboard", "off"];
    start(&open).wait().refused("there is no token");
    start(&[&open[..], &["--insecure"]].concat()).wait_for_log("anyone who can reach");
    start(&[&open[..], &["--token-file", "token"]].concat()).wait_for_log("has no TLS");
}

#[test]
fn submitting_a_command_takes_a_token_and_a_willing_worker() {
    let sandbox = Sandbox::new("local_workers: 1", &external("budget: 1"));
    let submitted = format!(
        "study: {{name: job, {}}}",
        scripted("budget: 1", "touch ran; echo 1")
    );
    sandbox.write("job.yaml", submitted);
    sandbox.write("token", "secret");
    let token = ["--token-file", "token"];

    let unguarded = sandbox.serve(&[]);
    sandbox
        .kedge(&["create", "job.yaml"])
        .refused("submitting a command needs a token");
    drop(unguarded);

    let mut guarded = sandbox.serve(&token);
    sandbox
        .kedge(&[&["create", "job.yaml"], &token[..]].concat())
        .succeeded();
    guarded.wait_for_log("no connected worker can evaluate this study");
    assert!(!sandbox.path("ran").exists());
    drop(guarded);

    sandbox.define(
        "local_workers: 1, allow_commands: true",
        &external("budget: 1"),
    );
    let _willing = sandbox.serve(&token);
    sandbox
        .kedge(&[&["watch", "job"], &token[..]].concat())
        .succeeded();
    assert!(sandbox.path("ran").exists());
}

#[test]
fn the_files_own_command_is_not_run_on_another_studys_arguments() {
    let sandbox = Sandbox::new("", &scripted("budget: 1", "echo {x}"));
    let smuggled = "parameters: [{name: x, choices: ['1; touch ran']}]";
    let study = scripted("name: other, budget: 1", "echo {x}").replace(crate::X, smuggled);
    sandbox.write("other.yaml", format!("study: {{{study}}}"));
    sandbox.write("token", "secret");
    let mut coordinator = sandbox.serve(&["--token-file", "token"]);
    sandbox
        .kedge(&["create", "other.yaml", "--token-file", "token"])
        .succeeded();
    coordinator.wait_for_log("no connected worker can evaluate this study");
    sandbox.wait_for(1, "completed");
    assert!(!sandbox.path("ran").exists());
}
