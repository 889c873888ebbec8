//! Who may do what.

use std::fmt;

use subtle::ConstantTimeEq;

/// A secret that cannot be printed by accident.
#[derive(Clone)]
pub struct Token(String);

impl Token {
    pub fn new(text: &str) -> Result<Self, &'static str> {
        let text = text.trim_start_matches('\u{feff}').trim();
        if text.is_empty() || text.len() > 1_024 || !text.bytes().all(|b| b.is_ascii_graphic()) {
            return Err("a token is 1 to 1024 ASCII characters, with no spaces");
        }
        Ok(Self(text.to_owned()))
    }

    /// The time taken depends on the lengths alone.
    fn matches(&self, offered: &str) -> bool {
        self.0.as_bytes().ct_eq(offered.as_bytes()).into()
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(..)")
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// May lease, heartbeat, report and release.
    Worker,
    /// May do everything.
    Owner,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Denial {
    #[error("this coordinator needs a token; set KEDGE_TOKEN or pass --token-file")]
    NoToken,
    #[error("the token is not one of this coordinator's")]
    WrongToken,
    #[error("a worker's token can only lease and report; use the coordinator's full token")]
    WrongRole,
}

/// A coordinator's tokens. With none, everyone may do everything but submit a command.
#[derive(Clone, Debug, Default)]
pub struct Access {
    owner: Option<Token>,
    worker: Option<Token>,
}

impl Access {
    pub fn new(owner: Option<Token>, worker: Option<Token>) -> Result<Self, &'static str> {
        match (&owner, &worker) {
            (None, Some(_)) => Err("a worker token needs a full token too; pass --token-file"),
            (Some(owner), Some(worker)) if owner.matches(&worker.0) => {
                Err("the worker token is the same as the full token; make two different ones")
            }
            _ => Ok(Self { owner, worker }),
        }
    }

    pub fn is_guarded(&self) -> bool {
        self.owner.is_some()
    }

    pub fn check(&self, offered: Option<&str>, needed: Role) -> Result<(), Denial> {
        let Some(owner) = &self.owner else {
            return Ok(());
        };
        let offered = offered.ok_or(Denial::NoToken)?;
        let is_worker = (self.worker.as_ref()).is_some_and(|worker| worker.matches(offered));
        match (owner.matches(offered), is_worker, needed) {
            (true, ..) | (_, true, Role::Worker) => Ok(()),
            (_, true, Role::Owner) => Err(Denial::WrongRole),
            _ => Err(Denial::WrongToken),
        }
    }
}

/// The token in the value of an `authorization` header.
pub fn bearer(header: &str) -> Option<&str> {
    let (scheme, token) = header.split_once(' ')?;
    scheme
        .eq_ignore_ascii_case("bearer")
        .then_some(token.trim())
}
