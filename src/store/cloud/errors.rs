//! Turns `object_store` errors into short messages without secrets. Its own messages quote URLs, which may be
//! signed, and response bodies, which can repeat keys and tokens.

use std::error::Error;
use std::io::ErrorKind;

use object_store::client::{HttpError, HttpErrorKind};

use super::clients::Environment;
use crate::store::failure::StoreFailure;
use crate::store::url::Service;

/// A shorter secret is taken for a placeholder and is not masked, because it would match ordinary words.
const SHORTEST_SECRET: usize = 8;

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |&error| error.source())
}

/// Parses the HTTP status out of the error's text, because `object_store` keeps the type that
/// holds it private.
pub(super) fn status_of(error: &object_store::Error) -> Option<u16> {
    error.to_string().split_once("status code: ")?.1.get(..3)?.parse().ok()
}

/// The error code in the store's XML response, such as `NoSuchBucket`.
fn code_in(text: &str) -> Option<&str> {
    let code = text.split_once("<Code>")?.1.split_once("</Code>")?.0;
    (code.len() < 64 && code.bytes().all(|byte| byte.is_ascii_alphanumeric())).then_some(code)
}

pub(super) fn describe(error: &object_store::Error, settings: &Environment) -> StoreFailure {
    let text = error.to_string();
    let innermost = causes(error).last().unwrap_or(error).to_string();
    let (credentials, endpoint) = match settings.service {
        Service::S3 => (
            "check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_SESSION_TOKEN and AWS_REGION, and their rights",
            "check AWS_ENDPOINT_URL, AWS_REGION and the network",
        ),
        Service::Google => (
            "check GOOGLE_APPLICATION_CREDENTIALS, and that account's rights",
            "check GOOGLE_BASE_URL and the network",
        ),
        Service::Azure => (
            "check AZURE_STORAGE_ACCOUNT_NAME, and AZURE_STORAGE_ACCOUNT_KEY or AZURE_STORAGE_SAS_TOKEN",
            "check AZURE_STORAGE_ACCOUNT_NAME, AZURE_STORAGE_ENDPOINT and the network",
        ),
    };
    if let Some(status) = status_of(error) {
        let answer =
            format!("HTTP {status}{}", code_in(&text).map(|code| format!(" {code}")).unwrap_or_default());
        return match (status, code_in(&text)) {
            (404, Some("NoSuchBucket" | "ContainerNotFound")) => {
                StoreFailure::new(ErrorKind::NotFound, "no such bucket")
            }
            (404, _) => StoreFailure::new(ErrorKind::NotFound, format!("not found ({answer})")),
            (401 | 403, _) => {
                StoreFailure::new(ErrorKind::PermissionDenied, format!("access is refused ({answer})"))
                    .help(credentials)
            }
            (400, _) => StoreFailure::other(format!("the store answers {answer}")).help(credentials),
            _ => StoreFailure::other(format!("the store answers {answer}")),
        };
    }
    if let Some(http) = causes(error).find_map(|cause| cause.downcast_ref::<HttpError>()) {
        // Without keys, the library asks the machine's metadata service for some.
        if text.contains("http://169.254.") {
            return StoreFailure::other("no credentials were found").help(credentials);
        }
        return match http.kind() {
            HttpErrorKind::Timeout => StoreFailure::new(ErrorKind::TimedOut, "the store does not answer"),
            _ => StoreFailure::other(format!(
                "the store cannot be reached: {}",
                scrubbed(&innermost, settings.secrets())
            )),
        }
        .help(endpoint);
    }
    if innermost.contains("redirect without LOCATION") {
        return StoreFailure::other("the bucket is in another region")
            .help("set AWS_REGION to the bucket's region");
    }
    match code_in(&text) {
        Some(code) => StoreFailure::other(format!("the store answers {code}")),
        None => StoreFailure::other(scrubbed(&innermost, settings.secrets())),
    }
}

/// The first line, without URLs, markup or the secrets that we know of.
fn scrubbed<'a>(text: &str, secrets: impl Iterator<Item = &'a str>) -> String {
    let secrets = secrets.filter(|secret| secret.len() >= SHORTEST_SECRET);
    let text = secrets.fold(text.to_owned(), |text, secret| text.replace(secret, "(secret)"));
    let words = text.split(['\n', '<']).next().unwrap_or_default().split_whitespace();
    words.map(|word| if word.contains("://") { "(URL)" } else { word }).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_message_loses_its_secrets() {
        let text = "key hunter2hunter2 fails at http://127.0.0.1/a?sig=abc with <Token>xyz</Token>";
        assert_eq!(scrubbed(text, ["hunter2hunter2", "at"].into_iter()), "key (secret) fails at (URL) with");
    }
}
