//! One open descriptor of a card, and what anybody may read through it.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use drm::control::{self, Device as _, ModeFlags, ResourceHandle, connector, crtc, encoder, from_u32, property};
use drm::{ClientCapability, Device as _};
use drm_ffi::mode::get_connector;

use crate::profile::{Axis, Mode, Polarity};

/// Set to 1, this keeps paneld off a driver's atomic interface.
const LEGACY_SWITCH: &str = "PANELD_DRM_LEGACY";
/// Positive and negative, across and then down.
const SYNC_FLAGS: [(ModeFlags, ModeFlags); 2] =
    [(ModeFlags::PHSYNC, ModeFlags::NHSYNC), (ModeFlags::PVSYNC, ModeFlags::NVSYNC)];

pub struct Node {
    file: File,
    pub atomic: bool,
}

impl AsFd for Node {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl drm::Device for Node {}
impl control::Device for Node {}

/// Repeats a call that a signal or a busy driver broke off, as libdrm does and the drm crate doesn't.
pub fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match call() {
            Err(error) if matches!(error.kind(), io::ErrorKind::Interrupted | io::ErrorKind::WouldBlock) => {}
            outcome => return outcome,
        }
    }
}

/// An object's properties by name, with their values.
pub type Properties = HashMap<String, (property::Info, u64)>;

/// What the kernel last knew of a connector.
pub struct Plug {
    /// Such as `LVDS-1`.
    pub name: String,
    pub encoders: Vec<encoder::Handle>,
    encoder: Option<encoder::Handle>,
    /// A connector that can't tell counts as plugged in.
    pub unplugged: bool,
}

/// What a connector sends, and from which CRTC.
#[derive(Clone, Copy)]
pub struct Scanout {
    pub crtc: crtc::Handle,
    pub mode: control::Mode,
}

impl Node {
    /// On a card that has no master, the new descriptor is it.
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self::from(File::options().read(true).write(true).open(path)?))
    }

    /// Only a master may vouch for a client, so only a master is told that there is no client 0.
    pub fn is_master(&self) -> bool {
        drm_ffi::auth::auth_magic_token(self.as_fd(), 0).is_err_and(|error| error.kind() == io::ErrorKind::InvalidInput)
    }

    pub fn properties(&self, object: impl ResourceHandle) -> io::Result<Properties> {
        let named = |(&id, &value)| {
            let info = retry(|| self.get_property(id))?;
            Ok((info.name().to_string_lossy().into_owned(), (info, value)))
        };
        retry(|| self.get_properties(object))?.iter().map(named).collect()
    }

    /// Never probes: that is slow, and on some boards it blinks. The drm crate's call would, on a connector with no modes.
    pub fn connector(&self, connector: connector::Handle) -> io::Result<Plug> {
        let mut encoders = Vec::new();
        let info =
            retry(|| get_connector(self.as_fd(), connector.into(), None, None, None, Some(&mut encoders), false))?;
        Ok(Plug {
            name: format!("{}-{}", connector::Interface::from(info.connector_type).as_str(), info.connector_type_id),
            encoders: encoders.into_iter().filter_map(from_u32).collect(),
            encoder: from_u32(info.encoder_id),
            unplugged: connector::State::from(info.connection) == connector::State::Disconnected,
        })
    }

    /// Has the driver look at what is plugged in, and read its EDID or its panel's bus format. It takes a master.
    pub fn probe(&self, connector: connector::Handle) -> io::Result<()> {
        // With room for a mode, only the first of drm-ffi's calls probes.
        let mut modes = Vec::with_capacity(1);
        retry(|| get_connector(self.as_fd(), connector.into(), None, None, Some(&mut modes), None, true)).map(drop)
    }

    pub fn crtc_of(&self, connector: connector::Handle) -> io::Result<Option<crtc::Handle>> {
        let Some(encoder) = self.connector(connector)?.encoder else { return Ok(None) };
        Ok(retry(|| self.get_encoder(encoder))?.crtc())
    }

    pub fn connectors_of(&self, crtc: crtc::Handle) -> io::Result<Vec<connector::Handle>> {
        let mut fed = Vec::new();
        for connector in retry(|| self.resource_handles())?.connectors {
            if self.crtc_of(connector)? == Some(crtc) {
                fed.push(connector);
            }
        }
        Ok(fed)
    }

    pub fn scanout(&self, connector: connector::Handle) -> io::Result<Option<Scanout>> {
        let Some(crtc) = self.crtc_of(connector)? else { return Ok(None) };
        let Some(mode) = retry(|| self.get_crtc(crtc))?.mode() else { return Ok(None) };
        // A CRTC that was put to sleep keeps its mode. DPMS counts from 0, which is on.
        let asleep = if self.atomic {
            self.properties(crtc)?.get("ACTIVE").is_some_and(|(_, active)| *active == 0)
        } else {
            self.properties(connector)?.get("DPMS").is_some_and(|(_, level)| *level != 0)
        };
        Ok((!asleep).then_some(Scanout { crtc, mode }))
    }
}

impl From<File> for Node {
    fn from(file: File) -> Self {
        let mut node = Self { file, atomic: false };
        node.atomic = std::env::var_os(LEGACY_SWITCH).is_none_or(|value| value != "1")
            && node.set_client_capability(ClientCapability::Atomic, true).is_ok();
        node
    }
}

impl Scanout {
    pub fn mode(&self) -> Mode {
        let axis = |active: u16, (start, end, total): (u16, u16, u16)| Axis {
            active: active.into(),
            front: start.saturating_sub(active).into(),
            sync: end.saturating_sub(start).into(),
            back: total.saturating_sub(end).into(),
        };
        let sync = |(positive, negative)| {
            let flags = [(negative, Polarity::Negative), (positive, Polarity::Positive)];
            flags.into_iter().find(|(flag, _)| self.mode.flags().contains(*flag)).map(|(_, polarity)| polarity)
        };
        Mode {
            syncs: SYNC_FLAGS.map(sync),
            clock_khz: self.mode.clock(),
            horizontal: axis(self.mode.size().0, self.mode.hsync()),
            vertical: axis(self.mode.size().1, self.mode.vsync()),
            interlaced: self.mode.flags().contains(ModeFlags::INTERLACE),
        }
    }
}

/// `None` if a figure is past the kernel's 16 bits.
pub fn kernel_mode(mode: &Mode) -> Option<control::Mode> {
    let marks = |axis: &Axis| {
        let marks = [axis.active, axis.active + axis.front, axis.total() - axis.back, axis.total()];
        u16::try_from(axis.total()).is_ok().then(|| marks.map(|mark| mark as u16))
    };
    let [hdisplay, hsync_start, hsync_end, htotal] = marks(&mode.horizontal)?;
    let [vdisplay, vsync_start, vsync_end, vtotal] = marks(&mode.vertical)?;
    let syncs = SYNC_FLAGS.into_iter().zip(mode.positive_syncs());
    let mut info = drm_ffi::drm_mode_modeinfo {
        clock: mode.clock_khz,
        hdisplay,
        hsync_start,
        hsync_end,
        htotal,
        vdisplay,
        vsync_start,
        vsync_end,
        vtotal,
        vrefresh: mode.frame_rate().0.round() as u32,
        flags: syncs.map(|((positive, negative), high)| if high { positive } else { negative }.bits()).sum(),
        type_: drm_ffi::DRM_MODE_TYPE_USERDEF,
        ..Default::default()
    };
    for (slot, byte) in info.name.iter_mut().zip(format!("{hdisplay}x{vdisplay}").bytes()) {
        *slot = byte as _;
    }
    Some(info.into())
}
