//! The hardware clock, as sysfs shows it to anybody.

use std::path::PathBuf;

use jiff::Timestamp;

use super::sysfs;
use crate::care::HardwareClock;

/// The one with the latest time: a board may have one in its processor, with no battery, and a better one beside it.
/// A driver that knows of a lost battery gives no reading.
pub fn read() -> Option<HardwareClock> {
    let clock = |folder: PathBuf| {
        let reads = Timestamp::from_second(sysfs::read(folder.join("since_epoch")).ok()?).ok()?;
        let set_system = sysfs::read::<u8>(folder.join("hctosys")) == Ok(1);
        Some(HardwareClock { reads, system: Timestamp::now(), set_system })
    };
    sysfs::entries("/sys/class/rtc", "rtc").into_iter().filter_map(clock).max_by_key(|clock| clock.reads)
}
