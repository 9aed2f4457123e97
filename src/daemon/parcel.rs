//! A descriptor packed into a socket of its own, for systemd's store on a kernel without kcmp.
//!
//! There systemd tells descriptors apart by their inodes, and all line handles share one: it would keep only the first.
//! Every socket has its own, and holds what was sent to it for as long as nobody takes that out.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;

use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
    recvmsg, sendmsg,
};

const SPACE: usize = rustix::cmsg_space!(ScmRights(1));

pub fn pack(descriptor: BorrowedFd<'_>) -> io::Result<OwnedFd> {
    let ((sender, parcel), mut space, content) = (UnixStream::pair()?, [MaybeUninit::uninit(); SPACE], [descriptor]);
    let mut control = SendAncillaryBuffer::new(&mut space);
    control.push(SendAncillaryMessage::ScmRights(&content));
    sendmsg(&sender, &[IoSlice::new(&[0])], &mut control, SendFlags::empty())?;
    Ok(parcel.into())
}

/// A copy of a parcel's content, which stays in it. Any other descriptor comes back as it is.
pub fn unpack(stored: OwnedFd) -> OwnedFd {
    let mut space = [MaybeUninit::uninit(); SPACE];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let flags = RecvFlags::PEEK | RecvFlags::DONTWAIT | RecvFlags::CMSG_CLOEXEC;
    let _ = recvmsg(&stored, &mut [IoSliceMut::new(&mut [0])], &mut control, flags);
    let content = control.drain().find_map(|message| match message {
        RecvAncillaryMessage::ScmRights(mut descriptors) => descriptors.next(),
        _ => None,
    });
    content.unwrap_or(stored)
}
