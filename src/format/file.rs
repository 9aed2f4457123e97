//! Reads a [`Source`] from the disk, and refuses a file that is too large or is not text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Place, Problem, Source, quoted};

/// Our choice: a wall of 256 panels, each with every key, takes less than half of it.
const MAX_BYTES: usize = 1 << 20;

impl Source {
    pub fn read(path: &Path) -> Result<Self, Problem> {
        let name = path.to_string_lossy();
        let refuse = |cause: String| Problem::new(format!("can't read {name}: {cause}"), &Place::default());
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| refuse(error.to_string()))?;
        if bytes.len() > MAX_BYTES {
            return Err(refuse(format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20)));
        }
        let source = Self::decode(&name, &bytes);
        if source.text.contains('\0') {
            return Err(refuse(format!("it is not text: it holds the character {}", quoted("\0"))));
        }
        Ok(source)
    }
}
