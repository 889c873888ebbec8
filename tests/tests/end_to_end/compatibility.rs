//! Databases that released versions wrote.

use std::fs;

use kedge_tests::{Sandbox, repository};
use serde_json::Value;

/// `data/schema-N.sql` is a dump of an unfinished study with every kind of trial, and
/// `data/schema-N.json` is what that release's `kedge trials --format json` printed for it.
const RELEASED_SCHEMAS: [u32; 1] = [1];

#[test]
fn every_released_schema_opens_whole_and_resumes() {
    for version in RELEASED_SCHEMAS {
        let read =
            |kind| fs::read_to_string(repository(&format!("tests/data/schema-{version}.{kind}")));
        let expected: Vec<Value> = serde_json::from_str(&read("json").unwrap()).unwrap();
        let sandbox = Sandbox::new("", "");
        sandbox.write("study.yaml", "database: test.db");
        let database = rusqlite::Connection::open(sandbox.path("test.db")).unwrap();
        database.execute_batch(&read("sql").unwrap()).unwrap();
        drop(database);

        let check = |found: Vec<Value>| {
            assert_eq!(found.len(), expected.len());
            for (found, expected) in found.iter().zip(&expected) {
                for (key, value) in expected.as_object().unwrap() {
                    assert_eq!(&found[key], value, "{key} of trial {}", found["trial"]);
                }
            }
        };
        check(sandbox.trials());
        let _coordinator = sandbox.serve(&[]);
        check(serde_json::from_value(sandbox.query(&["trials", "test"])).unwrap());

        let running = expected.iter().filter(|trial| trial["state"] == "running");
        for trial in running.map(|trial| trial["trial"].to_string()) {
            sandbox.kedge(&["release", "test", &trial]).succeeded();
        }
        sandbox.kedge(&["resume", "test"]).succeeded();
        while let ended @ kedge_tests::Ended { code: Some(0), .. } = sandbox.kedge(&["ask", "test"])
        {
            let trial = ended.json()["trial"].to_string();
            sandbox.kedge(&["tell", "test", &trial, &trial]).succeeded();
        }
        let status = sandbox.status();
        assert_eq!(status["counts"]["evaluated"], status["budget"]);
        assert_eq!(status["warnings"], Value::Array(Vec::new()));
    }
}
