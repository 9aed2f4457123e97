//! How the bus reaches a panel.

use std::sync::Arc;

use tokio::sync::{Mutex, mpsc, oneshot, watch};

use super::post::{Mail, Post};
use crate::control::{Answer, Code, Error, Event, Refusal, Request, Status};

#[derive(Clone)]
pub struct Handle {
    pub name: String,
    /// Reading it never waits for the panel.
    pub status: watch::Receiver<Status>,
    post: Post,
    raised: Arc<Mutex<mpsc::Receiver<(Code, String)>>>,
}

impl Handle {
    pub(super) fn new(
        name: &str,
        post: &Post,
        status: watch::Receiver<Status>,
        raised: mpsc::Receiver<(Code, String)>,
    ) -> Self {
        Self { name: name.into(), status, post: post.clone(), raised: Arc::new(Mutex::new(raised)) }
    }

    /// The status shows the outcome by the time that this returns.
    pub async fn ask(&self, request: Request) -> Result<Answer, Refusal> {
        let (reply, replied) = oneshot::channel();
        self.post.send(Mail::Request(request, reply));
        replied.await.unwrap_or_else(|_| Err(Error::Stopping.because("the daemon has given this panel up")))
    }

    /// For a request whose answer has no value.
    pub async fn order(&self, request: Request) -> Result<(), Refusal> {
        self.ask(request).await.map(drop)
    }

    pub fn client_left(&self, client: String) {
        self.post.tell(Event::ClientLeft(client));
    }

    /// Each fault that is raised is handed out once. `None` when the panel has ended.
    pub async fn next_fault(&self) -> Option<(Code, String)> {
        self.raised.lock().await.recv().await
    }
}
