//! The file that `--require` names.

use std::sync::Arc;

use super::Failure;
use super::inputs::Inputs;
use crate::engine::Snapshot;
use crate::requirement::Requirements;
use crate::source::{Content, Location};

pub(super) struct RequirementsFile {
    pub location: Location,
    pub requirements: Arc<Requirements>,
}

impl RequirementsFile {
    pub async fn read(inputs: &Inputs, name: Option<&str>) -> Result<Option<Self>, Failure> {
        let Some(name) = name else { return Ok(None) };
        let (location, document) = inputs.read(name, Content::Requirements, &Snapshot::default()).await?;
        inputs.warn(&location, &document.warnings);
        Ok(Some(Self { location, requirements: document.requirements.unwrap_or_default() }))
    }
}
