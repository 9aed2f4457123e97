//! Notes to the next process, in systemd's descriptor store. They are JSON that a later release must still read.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::systemd::{DescriptorStore, Memo};
use crate::config::{Config, Sources};
use crate::control::Carried;
use crate::control::roster::{Fallbacks, Inheritance};

const CONFIG: &str = ".config";
const CARRIED: &str = ".carried";
const PICTURE: &str = ".picture";
/// Every other name starts with a panel's, and none of those is empty.
pub const FALLBACKS: &str = ".fallbacks";

/// One panel's notes.
pub struct Notes {
    config: Memo,
    carried: Memo,
    picture: Memo,
}

impl Notes {
    pub fn open(store: &DescriptorStore, panel: &str) -> Self {
        let [config, carried, picture] =
            [CONFIG, CARRIED, PICTURE].map(|kind| Memo::open(store, &format!("{panel}{kind}")));
        Self { config, carried, picture }
    }

    pub fn carried(&self) -> Option<Box<Carried>> {
        self.carried.read()
    }

    pub fn carry(&self, carried: &Carried) {
        self.carried.write(carried);
    }

    pub fn note_sources(&self, sources: &Sources) {
        self.config.write(sources);
    }

    pub fn drawn(&self) -> bool {
        self.picture.read() == Some([true])
    }

    /// In an array, since a bare `true` would run into what is left of `false`.
    pub fn note_drawn(&self, drawn: bool) {
        self.picture.write(&[drawn]);
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct FallbackSources {
    lit: Option<Sources>,
    opened: Option<Sources>,
}

pub fn note_fallbacks(store: &DescriptorStore, fallbacks: &Fallbacks) {
    let sources = |config: &Option<Arc<Config>>| config.as_ref().map(|config| config.sources.clone());
    let note = FallbackSources { lit: sources(&fallbacks.lit), opened: sources(&fallbacks.opened) };
    Memo::open(store, FALLBACKS).write(&note);
}

/// What the process before this one left.
pub fn inheritance(store: &DescriptorStore) -> Inheritance {
    let config = |sources: Sources| Config::from_sources(&sources).ok().map(Arc::new);
    let names = store.names();
    let panel = |memo: &String| Some((memo.strip_suffix(CONFIG)?.to_owned(), config(Memo::open(store, memo).read()?)?));
    let note = names.iter().find(|name| *name == FALLBACKS).and_then(|name| Memo::open(store, name).read());
    let fallbacks = note.map(|note: FallbackSources| Fallbacks {
        lit: note.lit.and_then(config),
        opened: note.opened.and_then(config),
    });
    Inheritance { panels: names.iter().filter_map(panel).collect(), fallbacks }
}
