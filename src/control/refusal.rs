//! Why a request is not done.

macro_rules! errors {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// The names are public: each follows `org.paneld.Error.`
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub enum Error {
            $($(#[$doc])* $name,)*
        }

        impl Error {
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)*
                }
            }
        }
    };
}

errors! {
    /// A newer request, or the schedule, asks for something else.
    Overtaken,
    Fault,
    /// Another program holds the screen, or another client tunes.
    Busy,
    InvalidValue,
    /// The board has nothing wired to do it with.
    NotSupported,
    /// The daemon is giving the panel up.
    Stopping,
    NotPowered,
    NotSaved,
    NoVcom,
    OutOfRange,
    NoBus,
    NoChip,
    Transfer,
    ReadBack,
    NoStoreByte,
    BudgetSpent,
    NotTuning,
}

impl Error {
    pub fn because(self, message: impl Into<String>) -> Refusal {
        Refusal { error: self, message: message.into() }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Refusal {
    pub error: Error,
    pub message: String,
}
