//! The way from a framebuffer to a connector, and the commits that start, change and stop what it carries.
//!
//! Atomic where the driver has it, else the legacy calls. Every function here needs the card's master.

use std::io;

use drm::buffer::DrmFourcc;
use drm::control::atomic::AtomicModeReq;
use drm::control::property::ValueType;
use drm::control::{
    AtomicCommitFlags as Flags, Device as _, Mode, PlaneType, ResourceHandle, connector, crtc, framebuffer, plane,
};

use super::node::{Node, Properties, retry};

/// The CRTCs that could feed this connector and feed no other, the one that does so now first.
pub fn free_crtcs(node: &Node, connector: connector::Handle) -> io::Result<Vec<crtc::Handle>> {
    let resources = retry(|| node.resource_handles())?;
    let mut possible = Vec::from_iter(node.crtc_of(connector)?);
    for encoder in node.connector(connector)?.encoders {
        possible.extend(resources.filter_crtcs(retry(|| node.get_encoder(encoder))?.possible_crtcs()));
    }
    let mut free = Vec::new();
    for crtc in possible {
        if !free.contains(&crtc) && node.connectors_of(crtc)?.iter().all(|fed| *fed == connector) {
            free.push(crtc);
        }
    }
    Ok(free)
}

#[derive(Clone, Default)]
struct Request(AtomicModeReq);

impl Request {
    fn set(&mut self, object: impl ResourceHandle, known: &Properties, values: &[(&str, u64)]) -> io::Result<()> {
        for (name, value) in values {
            let (info, _) = known.get(*name).ok_or_else(|| io::Error::other(format!("the driver lacks {name}")))?;
            self.0.add_raw_property(object.into(), info.handle(), *value);
        }
        Ok(())
    }

    /// Sets those that the driver has, and that are otherwise now.
    fn restore(&mut self, object: impl ResourceHandle, known: &Properties, values: &[(&str, u64)]) -> io::Result<()> {
        let differs = |(name, value): &(&str, u64)| known.get(*name).is_some_and(|(_, now)| now != value);
        self.set(object, known, &values.iter().copied().filter(differs).collect::<Vec<_>>())
    }

    /// Takes every plane off the CRTC, so that nothing that a player left there covers the picture.
    fn clear_planes(&mut self, node: &Node, crtc: crtc::Handle) -> io::Result<()> {
        for plane in retry(|| node.plane_handles())? {
            if retry(|| node.get_plane(plane))?.crtc() == Some(crtc) {
                self.set(plane, &node.properties(plane)?, &[("CRTC_ID", 0), ("FB_ID", 0)])?;
            }
        }
        Ok(())
    }

    /// The kernel refuses a CRTC that runs with no connector, so one that loses its last is shut down.
    fn leave(&mut self, node: &Node, crtc: crtc::Handle, connector: connector::Handle) -> io::Result<()> {
        if node.connectors_of(crtc)? != [connector] {
            return Ok(());
        }
        self.clear_planes(node, crtc)?;
        self.set(crtc, &node.properties(crtc)?, &[("MODE_ID", 0), ("ACTIVE", 0)])
    }

    fn commit(&self, node: &Node, flags: Flags) -> io::Result<()> {
        retry(|| node.atomic_commit(flags, self.0.clone()))
    }
}

fn id(object: impl ResourceHandle) -> u64 {
    Into::<u32>::into(object).into()
}

/// All that a commit must know is looked up beforehand, so that starting takes only the commit.
pub struct Route {
    connector: connector::Handle,
    pub crtc: crtc::Handle,
    mode: Mode,
    atomic: Option<Atomic>,
}

struct Atomic {
    plane: plane::Info,
    /// Clears the CRTC's other planes, and the colour tables and rotation that a player has left.
    base: Request,
    of_plane: Properties,
    of_crtc: Properties,
    of_connector: Properties,
}

impl Route {
    pub fn new(node: &Node, connector: connector::Handle, crtc: crtc::Handle, mode: Mode) -> io::Result<Self> {
        let atomic = || -> io::Result<Atomic> {
            let (plane, of_plane) = primary_plane(node, crtc)?;
            let (of_crtc, of_connector) = (node.properties(crtc)?, node.properties(connector)?);
            let mut base = Request::default();
            base.clear_planes(node, crtc)?;
            base.restore(crtc, &of_crtc, &[("DEGAMMA_LUT", 0), ("CTM", 0), ("GAMMA_LUT", 0)])?;
            base.restore(plane.handle(), &of_plane, &[("rotation", drm_ffi::DRM_MODE_ROTATE_0.into())])?;
            Ok(Atomic { plane, base, of_plane, of_crtc, of_connector })
        };
        Ok(Self { connector, crtc, mode, atomic: node.atomic.then(atomic).transpose()? })
    }

    /// Never by the legacy calls, where a change to a picture's 8 bits would interrupt the signal.
    pub fn takes_ten_bits(&self) -> bool {
        self.atomic.as_ref().is_some_and(|it| it.plane.formats().contains(&(DrmFourcc::Xrgb2101010 as u32)))
    }

    /// Asks whether `start` would work. The legacy calls have no way to.
    pub fn test(&self, node: &Node, buffer: framebuffer::Handle, bits: u8) -> io::Result<()> {
        self.atomic.as_ref().map_or(Ok(()), |atomic| self.set_mode(atomic, node, buffer, bits, Flags::TEST_ONLY))
    }

    pub fn start(&self, node: &Node, buffer: framebuffer::Handle, bits: u8) -> io::Result<()> {
        match &self.atomic {
            Some(atomic) => self.set_mode(atomic, node, buffer, bits, Flags::empty()),
            None => retry(|| node.set_crtc(self.crtc, Some(buffer), (0, 0), &[self.connector], Some(self.mode))),
        }
    }

    /// Changes the picture under the `running` mode, without a gap in the signal.
    pub fn show(&self, node: &Node, buffer: framebuffer::Handle, running: Mode) -> io::Result<()> {
        let Some(atomic) = &self.atomic else {
            retry(|| node.set_crtc(self.crtc, Some(buffer), (0, 0), &[self.connector], Some(running)))?;
            // Only drivers that copy the buffer have this call.
            let _ = retry(|| drm_ffi::mode::dirty_fb(std::os::fd::AsFd::as_fd(node), buffer.into(), &[]));
            return Ok(());
        };
        self.with_picture(atomic, buffer)?.commit(node, Flags::empty())
    }

    fn with_picture(&self, atomic: &Atomic, buffer: framebuffer::Handle) -> io::Result<Request> {
        let (width, height) = (u64::from(self.mode.size().0), u64::from(self.mode.size().1));
        let (plane, known, mut request) = (atomic.plane.handle(), &atomic.of_plane, atomic.base.clone());
        request.set(plane, known, &[("FB_ID", id(buffer)), ("CRTC_ID", id(self.crtc))])?;
        // The source is in 16.16 fixed point.
        request.set(plane, known, &[("SRC_X", 0), ("SRC_Y", 0), ("SRC_W", width << 16), ("SRC_H", height << 16)])?;
        request.set(plane, known, &[("CRTC_X", 0), ("CRTC_Y", 0), ("CRTC_W", width), ("CRTC_H", height)])?;
        Ok(request)
    }

    fn set_mode(
        &self,
        atomic: &Atomic,
        node: &Node,
        buffer: framebuffer::Handle,
        bits: u8,
        flags: Flags,
    ) -> io::Result<()> {
        let mut request = self.with_picture(atomic, buffer)?;
        if let Some(other) = node.crtc_of(self.connector)?.filter(|crtc| *crtc != self.crtc) {
            request.leave(node, other, self.connector)?;
        }
        request.set(self.connector, &atomic.of_connector, &[("CRTC_ID", id(self.crtc))])?;
        if let Some(ValueType::UnsignedRange(least, most)) =
            atomic.of_connector.get("max bpc").map(|it| it.0.value_type())
        {
            request.set(
                self.connector,
                &atomic.of_connector,
                &[("max bpc", u64::from(bits).max(*least).min(*most))],
            )?;
        }
        let blob = retry(|| node.create_property_blob(&self.mode))?.into();
        let outcome = request
            .set(self.crtc, &atomic.of_crtc, &[("MODE_ID", blob), ("ACTIVE", 1)])
            .and_then(|()| request.commit(node, flags | Flags::ALLOW_MODESET));
        outcome.and(node.destroy_property_blob(blob))
    }
}

fn primary_plane(node: &Node, crtc: crtc::Handle) -> io::Result<(plane::Info, Properties)> {
    let resources = retry(|| node.resource_handles())?;
    let mut fitting = Vec::new();
    for handle in retry(|| node.plane_handles())? {
        let plane = retry(|| node.get_plane(handle))?;
        if plane.crtc().is_none_or(|user| user == crtc)
            && resources.filter_crtcs(plane.possible_crtcs()).contains(&crtc)
        {
            let known = node.properties(handle)?;
            if known.get("type").is_some_and(|(_, kind)| *kind == PlaneType::Primary as u64) {
                fitting.push((plane, known));
            }
        }
    }
    // Where any plane fits any CRTC, the nth is the nth CRTC's own, so two panels never choose the same.
    let own = resources.crtcs.iter().position(|it| *it == crtc).filter(|_| fitting.len() == resources.crtcs.len());
    let index = fitting.iter().position(|(plane, _)| plane.crtc().is_some()).or(own).unwrap_or(0);
    fitting.into_iter().nth(index).ok_or_else(|| io::Error::other("the CRTC has no primary plane"))
}

/// Stops whatever the connector sends. A connector that shares its CRTC, as a console's clone does, leaves it running.
pub fn stop(node: &Node, connector: connector::Handle) -> io::Result<()> {
    let Some(crtc) = node.crtc_of(connector)? else { return Ok(()) };
    if !node.atomic {
        let mut others = node.connectors_of(crtc)?;
        others.retain(|other| *other != connector);
        let now = retry(|| node.get_crtc(crtc))?;
        let (buffer, mode) = if others.is_empty() { (None, None) } else { (now.framebuffer(), now.mode()) };
        return retry(|| node.set_crtc(crtc, buffer, now.position(), &others, mode));
    }
    let mut request = Request::default();
    request.leave(node, crtc, connector)?;
    request.set(connector, &node.properties(connector)?, &[("CRTC_ID", 0)])?;
    request.commit(node, Flags::ALLOW_MODESET)
}
