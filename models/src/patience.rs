//! The end of a wait that has a limit.

use sojourn::{Span, hold, settle};

use crate::rank;

/// Ends after `patience`, once the servers that are free at that instant have chosen whom to serve.
pub(crate) async fn run_out(patience: Span) {
    hold(patience).await;
    settle(rank::PATIENCE_ENDS).await;
}
