//! The log's entries. The names and ids of their kinds are public: sites alert on them.

use super::code::Code;
use crate::format::plain;

#[derive(Debug, Clone)]
pub struct Entry {
    pub kind: Kind,
    pub message: String,
    pub panel: Option<String>,
    pub fault: Option<Code>,
    /// The value before and after a change.
    pub change: Option<(u64, u64)>,
}

impl Entry {
    /// The message stays one line, whatever a user's text in it holds.
    pub fn new(kind: Kind, message: &str) -> Self {
        Self::of_lines(kind, [message])
    }

    pub fn of_lines<'a>(kind: Kind, lines: impl IntoIterator<Item = &'a str>) -> Self {
        let message = lines.into_iter().map(plain).collect::<Vec<_>>().join("\n");
        Self { kind, message, panel: None, fault: None, change: None }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    Error = 3,
    Warning = 4,
    Notice = 5,
    Info = 6,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Kind {
    pub name: &'static str,
    /// The journal's `MESSAGE_ID`.
    pub id: &'static str,
    pub priority: Priority,
}

macro_rules! kinds {
    ($($constant:ident $name:literal $priority:ident $id:literal)*) => {
        impl Kind {
            $(pub const $constant: Self = Self { name: $name, id: $id, priority: Priority::$priority };)*
        }
    };
}

kinds! {
    STARTED "started" Info "7bdb58949d2b4b82a8ca363d18029b96"
    STOPPED "stopped" Info "4d5ec3f3952546499680396fbfec0ba5"
    RELOADED "reloaded" Info "aa69a93fdb32414f8c2f2fc2425f6f75"
    BAD_CONFIGURATION "bad-configuration" Error "d87124c6034e4243b7ca0113ca8f5a45"
    DOUBTFUL_CONFIGURATION "doubtful-configuration" Warning "d6667cbd44a94c7eb67a72f49055a5d1"
    BOARD_LIMIT "board-limit" Warning "3f0c6b1e8a7d4c52b9e41d70a65c28f3"
    CRASH "crash" Error "ea3a131bdfc74488aad064294b57aa27"
    STATE "state" Info "03290ba6f59d4142989aee15bd816cb7"
    ADOPTED "adopted" Info "172f9fcb5a5745a29e194caed59a6d27"
    EDGE "edge" Info "666605acef894e92893c89ea7ce8f361"
    FAULT "fault" Error "875ac705ef784e28b6e7a42c92bcc472"
    RETRY "retry" Warning "df54d15b72e64af3a4ba52fee976fea3"
    LATCHED "latched" Error "10d374779f1c4be3852665c7227a9ecd"
    CLEARED "cleared" Notice "67bf3871ba9f4b5f91c414309a86f8f0"
    CHATTER "chatter" Warning "7251337b45874d3cb5df8e5f7ed954ff"
    STRAY_SIGNAL "stray-signal" Warning "61cf52c095b1444d9a586a78e3419b64"
    STATE_FILE "state-file" Warning "d4c693816fe546d7b07d4c83bb8ce898"
    BUS_LOST "bus-lost" Warning "aca2a15cd7934b4a8750e3d5e9f1cdbd"
    BUS_JOINED "bus-joined" Info "ce8b3e4b6bad40d881828d2bf374ee91"
    LOG_OVERRUN "log-overrun" Warning "b03f631b95584180b1eed4abe265e109"
    VCOM_KEPT "vcom-kept" Notice "1e166953b558435797ea320c92c014ca"
    VCOM_STORED "vcom-stored" Notice "921d5837ea354e13b13fddcfc2dea3ce"
    VCOM_FAILED "vcom-failed" Error "ae8040aa7f6e45e3a4a98ff4dbf224fe"
    COLD "cold" Warning "c2d5b41bbc364fdab372b52f5c64bd8f"
    OVERTIME "overtime" Warning "37519802ac9d4c53b0547b52361aa4c1"
    CLOCK_UNSET "clock-unset" Warning "fc9f670345704ed887d106f33e50f4da"
    STILL "still" Warning "1813162e0edb41949b4e7f0fa0a71878"
    BLACK "black" Warning "6e03be965a344058ae5d75bf29765074"
    UNWATCHED "unwatched" Warning "1996d4f093574f019e70ed192a780745"
    CONTENT_ACTION "content-action" Notice "e14eee5ad3fd42c7bdb06725d1114701"
    CONTENT_CLEARED "content-cleared" Notice "a832e4671df7445d8693c676ba246853"
    WEAR_RESET "wear-reset" Notice "65a17f16c8684003a8982cf2ba0cab96"
}
