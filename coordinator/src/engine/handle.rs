//! The way into the engine from async code.

use std::sync::mpsc;

use tokio::sync::oneshot;

use super::{Call, Engine, Refusal};

#[derive(Clone, Debug)]
pub struct Handle(mpsc::Sender<Call>);

impl Handle {
    pub(super) fn new() -> (Self, mpsc::Receiver<Call>) {
        let (sender, receiver) = mpsc::channel();
        (Self(sender), receiver)
    }

    /// Runs `call` on the engine's thread, if that is still there.
    pub fn send(&self, call: impl FnOnce(&mut Engine) + Send + 'static) {
        let _ = self.0.send(Box::new(call));
    }

    /// Runs `call` and gives its result, whatever the state of the disk. `call` must be quick.
    pub async fn read<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut Engine) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.call(call, |_| Ok(())).await
    }

    /// Runs `call`, and gives its result only once all that it has seen is on disk.
    pub async fn write<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut Engine) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        self.call(call, Engine::saved).await
    }

    async fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut Engine) -> Result<T, Refusal> + Send + 'static,
        condition: fn(&Engine) -> Result<(), Refusal>,
    ) -> Result<T, Refusal> {
        let (reply, answer) = oneshot::channel();
        self.send(move |engine| {
            let result = call(engine);
            engine.answers.push(Box::new(move |engine| {
                let _ = reply.send(result.and_then(|value| condition(engine).map(|()| value)));
            }));
        });
        answer.await.unwrap_or(Err(Refusal::Closing))
    }
}
