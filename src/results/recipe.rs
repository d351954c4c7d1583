//! What results were made from.

use std::fs::File;
use std::hash::Hasher;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use serde::{Deserialize, Serialize};

/// A scenario, as [`Results`](crate::Results) carry it so that they can be made again.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Recipe {
    /// What it was called.
    pub name: String,
    /// The kind of model.
    pub model: String,
    /// Its whole text, with any changes made.
    pub text: String,
    /// What its paths are relative to, if it has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub folder: Option<String>,
    /// The checksum of each file that it reads; see [`add_input`](Self::add_input).
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<String>,
    /// What a command must have to run it, beyond what is built in, such as `policy least-attained`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub needs: Vec<String>,
}

impl Recipe {
    /// Notes the checksum of a file, so that a later change to it can be noticed.
    pub fn add_input(&mut self, path: &Path) -> io::Result<()> {
        let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
        let mut hasher = fnv::FnvHasher::default();
        while let bytes @ [_, ..] = file.fill_buf()? {
            let length = bytes.len();
            hasher.write(bytes);
            file.consume(length);
        }
        self.inputs.push(format!("{:016x}", hasher.finish()));
        Ok(())
    }
}
