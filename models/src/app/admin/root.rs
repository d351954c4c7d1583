//! The start of a run, and its result.

use std::rc::Rc;
use std::sync::Arc;

use super::Admin;
use crate::app::application::Application;
use crate::app::error::AppError;
use crate::app::host::Task;
use crate::app::kind::Kind;
use crate::app::message::{Message, decode, encode};
use crate::app::notice::{Ending, EntityId};

/// The entity that a run starts with.
pub(in crate::app) struct Root {
    pub(in crate::app) kind: Arc<Kind>,
    argument: Vec<u8>,
}

impl Root {
    pub(in crate::app) fn new<F: 'static>(
        app: &Application,
        argument: &impl Message,
    ) -> Result<Root, AppError> {
        Ok(Root {
            kind: app.kind_of::<F>().map_err(AppError::Run)?,
            argument: encode(argument, app.message_limit).map_err(AppError::Run)?,
        })
    }

    pub(in crate::app) fn id(&self) -> EntityId {
        EntityId {
            node: 0,
            path: self.kind.name.into(),
        }
    }

    pub(in crate::app) fn result<R: Message>(&self, ending: Ending) -> Result<R, AppError> {
        match ending {
            Ending::Exited(result) => decode(&result).map_err(AppError::Run),
            Ending::Terminated => Err(self.id().failure("it was terminated").into()),
            Ending::Failed(failure) => Err(failure.into()),
        }
    }

    pub(in crate::app) fn start(&self, admin: &Rc<Admin>) -> Task<Ending> {
        admin.create(
            self.id().path,
            Arc::clone(&self.kind),
            None,
            self.argument.clone(),
        )
    }
}
