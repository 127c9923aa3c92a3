//! JSON over HTTP, and whose fault it is when that fails.

use std::sync::LazyLock;
use std::time::Duration;

use regex::Regex;
use serde_json::Value;
use tokio::time::sleep;
use ureq::Agent;
use ureq::http::Uri;

use crate::files::quote;
use crate::{Cause, Failure};

/// Before each new try to reach a server, which may be starting or restarting.
const PAUSES: [Duration; 4] = [
    Duration::from_millis(10),
    Duration::from_millis(500),
    Duration::from_millis(1500),
    Duration::from_secs(3),
];
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const MOST_LINES_QUOTED: usize = 8;

pub(super) struct Server {
    /// Without a final slash.
    pub url: String,
    agent: Agent,
}

impl Server {
    pub fn new(url: &str, jobs: usize) -> Result<Self, &'static str> {
        let url = url.trim_end_matches('/');
        let parsed = url.parse::<Uri>().ok().filter(|uri| uri.host().is_some());
        match parsed.as_ref().and_then(Uri::scheme_str) {
            Some("http") => {}
            Some("https") => return Err("pfail speaks plain http only; use an SSH tunnel"),
            _ => return Err("expected an address such as \"http://localhost:4242\""),
        }
        // The model's inputs go to the address in the study, and nowhere else.
        let config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .max_idle_connections(jobs)
            .max_idle_connections_per_host(jobs);
        Ok(Self {
            url: url.to_owned(),
            agent: config.build().into(),
        })
    }

    /// Posts `body`, or without one gets.
    pub async fn ask(
        &self,
        path: &str,
        body: Option<Value>,
        timeout: Option<Duration>,
    ) -> Result<Value, Failure> {
        let url = format!("{}/{path}", self.url);
        let body = body.map(|body| body.to_string());
        let mut pauses = PAUSES.iter();
        loop {
            let (agent, to, body) = (self.agent.clone(), url.clone(), body.clone());
            let call = tokio::task::spawn_blocking(move || exchange(&agent, &to, body, timeout));
            let trouble = match call.await.map_err(|_| Failure::interrupted())? {
                Ok((status @ (429 | 502..=504), _)) => format!("status {status}"),
                Ok((status, text)) => return interpret(&url, status, &text),
                Err(ureq::Error::Timeout(ureq::Timeout::Global)) => {
                    let limit = humantime::format_duration(timeout.unwrap_or_default());
                    let message = format!("{url} gave no answer within {limit}");
                    return Err(Failure::new(Cause::Limit, message));
                }
                Err(error) => error.to_string(),
            };
            let Some(&pause) = pauses.next() else {
                let message = format!("cannot reach {url}: {trouble}; is the server running?");
                return Err(Failure::new(Cause::Environment, message));
            };
            sleep(pause).await;
        }
    }
}

fn exchange(
    agent: &Agent,
    url: &str,
    body: Option<String>,
    timeout: Option<Duration>,
) -> Result<(u16, String), ureq::Error> {
    let mut response = match body {
        None => agent
            .get(url)
            .config()
            .timeout_global(timeout)
            .build()
            .call(),
        Some(body) => {
            let request = agent.post(url).config().timeout_global(timeout).build();
            request.content_type("application/json").send(body)
        }
    }?;
    let bytes = response.body_mut().read_to_vec()?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    Ok((response.status().as_u16(), text))
}

fn interpret(url: &str, status: u16, text: &str) -> Result<Value, Failure> {
    let reply = parse(text).unwrap_or_default();
    let error = &reply["error"];
    if status == 200 && reply.is_object() && error.is_null() {
        return Ok(reply);
    }
    // An exception in a Python model is a 500 in plain text.
    let cause = match status == 500 || error["type"] == "InvalidInput" {
        true => Cause::Solver,
        false => Cause::Environment,
    };
    let lines = error["message"].as_str().unwrap_or(text).lines();
    let lines = lines.filter(|line| !line.trim().is_empty());
    let words = quote(lines.take(MOST_LINES_QUOTED));
    let message = format!("{url} answered with status {status}:{words}");
    Err(Failure::new(cause, message))
}

/// The Python server prints numbers that are not finite as Python does, which is not JSON.
fn parse(text: &str) -> Option<Value> {
    static NOT_FINITE: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r"(?i-u)-?\b(nan|inf|infinity)\b").ok());
    let mended = || serde_json::from_str(&NOT_FINITE.as_ref()?.replace_all(text, "null")).ok();
    serde_json::from_str(text).ok().or_else(mended)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn numbers_that_are_not_json_become_null() {
        let reply = interpret("url", 200, r#"{"output": [[nan, -inf, 1.5, Infinity]] }"#);
        assert_eq!(reply, Ok(json!({ "output": [[null, null, 1.5, null]] })));
    }

    #[test]
    fn only_the_models_own_errors_belong_to_the_point() {
        let cause = |status, text| interpret("url", status, text).unwrap_err().cause;
        assert_eq!(cause(500, "500 Internal Server Error"), Cause::Solver);
        let error = r#"{"error": {"type": "ModelNotFound", "message": "gone"}}"#;
        assert_eq!(cause(400, error), Cause::Environment);
        assert_eq!(cause(404, ""), Cause::Environment);
        assert_eq!(cause(200, "<html>"), Cause::Environment);
        assert_eq!(cause(200, "[1]"), Cause::Environment);
    }
}
