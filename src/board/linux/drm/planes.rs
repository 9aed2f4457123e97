//! Reads what a connector's planes scan out, whoever put it there. It takes CAP_SYS_ADMIN, so the daemon never does this.
//!
//! A buffer is mapped for one look only: a player that has ended must get its memory back.

use std::io;
use std::ops::Deref;
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;

use drm::Device as _;
use drm::control::property::ValueType;
use drm::control::{Device as _, PlaneType, crtc, framebuffer, from_u32};
use drm_ffi::mode::{dumbbuffer, get_framebuffer2};
use rustix::fs::{SeekFrom, seek};
use rustix::thread::{CapabilitySet, capabilities};

use super::node::{Node, Properties, retry};
use crate::board::process::{map, sync_for_reading};
use crate::picture::scanout::{Blend, Encoding, Frame, Layer, Memory, Placing};

pub struct Planes(Node);

struct Mapped {
    bytes: memmap2::Mmap,
    shared: Option<OwnedFd>,
}

impl Deref for Mapped {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Mapped {
    fn drop(&mut self) {
        let _ = self.shared.as_ref().map(|buffer| sync_for_reading(buffer.as_fd(), true));
    }
}

impl Planes {
    pub fn may_be_read() -> Result<(), String> {
        let may = capabilities(None).is_ok_and(|sets| sets.effective.contains(CapabilitySet::SYS_ADMIN));
        may.then_some(()).ok_or("reading another program's picture takes CAP_SYS_ADMIN; run this as root".into())
    }

    /// Opening a card that has no master makes one its master for an instant, so open it once.
    pub fn open(card: &str) -> io::Result<Self> {
        let node = Node::open(Path::new(card))
            .map_err(|it| io::Error::new(it.kind(), format!("can't open {card:?}: {it}")))?;
        // It fails if another is master, which is as well.
        let _ = node.release_master_lock();
        Ok(Self(node))
    }

    /// An empty name is the card's only connector.
    pub fn read(&self, connector: &str) -> io::Result<Frame> {
        // A player may remove a buffer between its finding and its reading.
        let is_gone = |outcome: &io::Result<_>| outcome.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::NotFound);
        (0..3).map(|_| self.frame(connector)).find(|outcome| !is_gone(outcome)).unwrap_or_else(|| self.frame(connector))
    }

    fn frame(&self, name: &str) -> io::Result<Frame> {
        let node = &self.0;
        for connector in retry(|| node.resource_handles())?.connectors {
            if (name.is_empty() || node.connector(connector)?.name.eq_ignore_ascii_case(name))
                && let Some(scanout) = node.scanout(connector)?
            {
                let size = <[u16; 2]>::from(scanout.mode.size()).map(u32::from);
                let layers = if node.atomic { self.layers(scanout.crtc)? } else { self.primary(scanout.crtc, size)? };
                return Ok(Frame { size, layers });
            }
        }
        Err(io::Error::other("the connector sends no signal"))
    }

    fn layers(&self, crtc: crtc::Handle) -> io::Result<Vec<Layer>> {
        let (node, mut layers) = (&self.0, Vec::new());
        for plane in retry(|| node.plane_handles())? {
            if retry(|| node.get_plane(plane))?.crtc() != Some(crtc) {
                continue;
            }
            let properties = node.properties(plane)?;
            let value = |name: &str| properties.get(name).map(|(_, value)| *value);
            let Some(framebuffer) = value("FB_ID").and_then(|id| from_u32(id as u32)) else { continue };
            let is = |kind: PlaneType| value("type") == Some(kind as u64);
            let depth = (value("zpos"), !is(PlaneType::Primary), is(PlaneType::Cursor));
            layers.push((depth, self.layer(framebuffer, placing(&properties), is(PlaneType::Cursor))?));
        }
        layers.sort_by_key(|(depth, _)| *depth);
        Ok(layers.into_iter().map(|(_, layer)| layer).collect())
    }

    /// A driver that is not atomic doesn't tell where its other planes lie.
    fn primary(&self, crtc: crtc::Handle, [width, height]: [u32; 2]) -> io::Result<Vec<Layer>> {
        let info = retry(|| self.0.get_crtc(crtc))?;
        let source = [info.position().0, info.position().1, width, height].map(|pixels| pixels << 16);
        let placing = Placing::plain(source, [0, 0, width as i32, height as i32]);
        info.framebuffer().into_iter().map(|framebuffer| self.layer(framebuffer, placing, false)).collect()
    }

    fn layer(&self, framebuffer: framebuffer::Handle, placing: Placing, is_cursor: bool) -> io::Result<Layer> {
        // The drm crate's call loses the handles of a format that it doesn't know.
        let info = retry(|| get_framebuffer2(self.0.as_fd(), framebuffer.into()))?;
        let memory = |nth: usize| {
            let (offset, pitch) = (info.offsets[nth] as usize, info.pitches[nth] as usize);
            let rows = info.height.div_ceil(if nth == 0 { 1 } else { 2 }) as usize;
            let bytes =
                self.map_shared(info.handles[nth]).or_else(|_| self.map_own(info.handles[nth], offset + rows * pitch));
            let bytes = bytes.map_err(|error| io::Error::other(format!("the driver won't map a buffer: {error}")))?;
            Ok(Memory { bytes: Box::new(bytes), offset, pitch })
        };
        let memories: io::Result<Vec<_>> =
            (0..4).take_while(|nth| *nth == 0 || info.handles[*nth] != 0).map(memory).collect();
        for handle in info.handles.into_iter().filter_map(from_u32) {
            // Two memories may share a handle, which then is closed already.
            let _ = self.0.close_buffer(handle);
        }
        let modifier = if info.flags & drm_ffi::DRM_MODE_FB_MODIFIERS == 0 { 0 } else { info.modifier[0] };
        Ok(Layer { fourcc: info.pixel_format.to_le_bytes(), modifier, memories: memories?, placing, is_cursor })
    }

    fn map_shared(&self, handle: u32) -> io::Result<Mapped> {
        let buffer =
            self.0.buffer_to_prime_fd(from_u32(handle).ok_or(io::ErrorKind::PermissionDenied)?, drm::CLOEXEC)?;
        let bytes = map(buffer.as_fd(), 0, seek(&buffer, SeekFrom::End(0))? as usize)?;
        retry(|| sync_for_reading(buffer.as_fd(), false))?;
        Ok(Mapped { bytes, shared: Some(buffer) })
    }

    fn map_own(&self, handle: u32, length: usize) -> io::Result<Mapped> {
        let offset = retry(|| dumbbuffer::map(self.0.as_fd(), handle, 0, 0))?.offset;
        Ok(Mapped { bytes: map(self.0.as_fd(), offset, length)?, shared: None })
    }
}

fn placing(properties: &Properties) -> Placing {
    let value = |name: &str| properties.get(name).map(|(_, value)| *value);
    let rectangle = |prefix| ["X", "Y", "W", "H"].map(|side| value(&format!("{prefix}_{side}")).unwrap_or(0));
    // A choice goes by its name, as its number is the driver's own.
    let is = |name: &str, word: &str| {
        properties.get(name).is_some_and(|(info, value)| match info.value_type() {
            ValueType::Enum(choices) => {
                choices.get_value_from_raw_value(*value).is_some_and(|it| it.name().to_string_lossy().contains(word))
            }
            _ => false,
        })
    };
    let plain = Placing::plain(rectangle("SRC").map(|it| it as u32), rectangle("CRTC").map(|it| it as i32));
    let blend =
        [("None", Blend::None), ("Coverage", Blend::Coverage)].into_iter().find(|it| is("pixel blend mode", it.0));
    let encoding =
        [("709", Encoding::Bt709), ("2020", Encoding::Bt2020)].into_iter().find(|it| is("COLOR_ENCODING", it.0));
    Placing {
        rotation: value("rotation").unwrap_or(plain.rotation),
        alpha: value("alpha").map_or(plain.alpha, |alpha| alpha as u16),
        blend: blend.map_or(plain.blend, |it| it.1),
        encoding: encoding.map_or(plain.encoding, |it| it.1),
        full_range: is("COLOR_RANGE", "full"),
        ..plain
    }
}
