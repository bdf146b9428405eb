//! The sensitive values of all that a command has read. Every error and warning passes through here on its way out.

use parking_lot::Mutex;

use crate::document::Diagnostic;
use crate::policy::Secrets;

/// A process has one standard error, however many documents it reads.
static SECRETS: Mutex<Option<Secrets>> = Mutex::new(None);

pub(super) fn remember(secrets: &Secrets) {
    if !secrets.is_empty() {
        SECRETS.lock().get_or_insert_default().extend(secrets);
    }
}

/// What a result must not show, unless the user has asked to see it.
pub(super) fn unless(shows_sensitive: bool) -> Secrets {
    SECRETS.lock().clone().filter(|_| !shows_sensitive).unwrap_or_default()
}

pub(super) fn are_any() -> bool {
    SECRETS.lock().is_some()
}

pub(super) fn hide_in(diagnostic: &mut Diagnostic) {
    if let Some(secrets) = &*SECRETS.lock() {
        for text in [&mut diagnostic.message, &mut diagnostic.field].into_iter().chain(&mut diagnostic.advice)
        {
            *text = secrets.shown_message(text).into_owned();
        }
    }
}
