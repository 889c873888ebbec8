//! The HTTP edge.

use std::sync::Arc;

use axum::{
    Router,
    extract::State,
    http::{HeaderMap, StatusCode, header},
    response::{IntoResponse, Response},
    routing::get,
};

use crate::{
    access::{self, Access, Role},
    engine::Handle,
    metrics::{self, Timings},
};

#[derive(Clone)]
pub struct Site {
    pub engine: Handle,
    pub access: Access,
    pub timings: Arc<Timings>,
}

pub fn router(site: Site) -> Router {
    Router::new()
        .route("/metrics", get(metrics))
        .with_state(site)
}

async fn metrics(State(site): State<Site>, headers: HeaderMap) -> Response {
    let header = headers.get(header::AUTHORIZATION);
    let token = header.and_then(|header| access::bearer(header.to_str().ok()?));
    if let Err(denial) = site.access.check(token, Role::Owner) {
        return (StatusCode::UNAUTHORIZED, denial.to_string()).into_response();
    }
    match metrics::render(&site.engine, &site.timings).await {
        Ok(text) => ([(header::CONTENT_TYPE, metrics::CONTENT_TYPE)], text).into_response(),
        Err(refusal) => (StatusCode::SERVICE_UNAVAILABLE, refusal.to_string()).into_response(),
    }
}
